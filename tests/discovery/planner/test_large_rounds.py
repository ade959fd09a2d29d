import dataclasses
import itertools
import json

import numpy as np
import oracle
import plan_oracle
import pytest

import qdistill as qd
from qdistill.discovery.planner import columns, families
from qdistill.discovery.planner.polishing import polished
from qdistill.discovery.planner.standard_form import StandardForm
from qdistill.io.writing.plan_files import plan_fields
from qdistill.theory.marginals import marginal_weights
from qdistill.theory.rounds import Rounds

STATE = qd.BellDiagonal(0.97, 0.004, 0.02, 0.006)


def family(name):
    code = next(code for code in families.families() if code.name == name)
    return StandardForm(code.columns, (2, 3, 1), name).protocol()


def assert_recomputes(plan):
    infidelity, cost, qubits = plan_oracle.recomputed(json.loads(json.dumps(plan_fields(plan))))
    assert (plan.infidelity, plan.cost) == pytest.approx((infidelity, cost), rel=1e-9, abs=0)
    assert plan.qubits == qubits


def as_plan(rounds):
    return qd.Plan(rounds.state, rounds.steps, 1 / rounds.steps[-1].cost)


def test_marginals_are_those_of_the_joint_state(rng):
    protocol = oracle.random_protocol(6, 3, rng, shift=True)
    outcome, weights = (
        qd.evaluate(protocol, STATE),
        marginal_weights(protocol, np.array([STATE.weights])),
    )
    expected = [
        np.multiply(pair.weights, outcome.success_probability) for pair in outcome.marginals
    ]
    assert weights[0] == pytest.approx(np.array(expected), rel=1e-12)


@pytest.mark.parametrize(
    ("name", "distance"),
    [("Gottesman 16,10", 3), ("Hamming 21,15", 3), ("Hamming 15,7", 3), ("Reed-Muller 16,6", 4)],
)
def test_the_families_have_their_distances(name, distance):
    faint = np.array([qd.BellDiagonal.werner(1 - error).weights for error in (1e-6, 1e-7)])
    errors = marginal_weights(family(name), faint)[..., 1:].sum(axis=2).max(axis=1)
    assert np.log10(errors[0] / errors[1]) == pytest.approx(distance, abs=1e-3)


def test_bch_codes_detect_four_flips():
    code = next(code for code in families.families() if code.name == "BCH 31,21")
    syndromes = [0, *(x for x, _ in code.columns)]
    assert len({a ^ b for a, b in itertools.combinations(syndromes, 2)}) == 32 * 31 // 2


@pytest.mark.parametrize("checks", [5, 8])
def test_a_searched_code_commutes_and_lets_through_what_it_says(checks):
    weights = np.sort(STATE.weights)[::-1].copy()
    draft = columns.drafted(columns.grown(checks, weights, 9, 0), checks, weights)[0]
    whole, rough = columns.completed(draft, weights)
    whole = polished(whole, checks, weights, 0)
    undetected = columns.drafted(whole, checks, weights)[0].undetected
    assert undetected <= rough * (1 + 1e-12)
    protocol = StandardForm(whole, (1, 2, 3), "code").protocol()  # Its checks must commute.
    success = qd.evaluate(protocol, qd.BellDiagonal(*weights)).success_probability
    assert protocol.pairs - protocol.keep == checks
    assert undetected == pytest.approx(success - weights[0] ** protocol.pairs, rel=1e-8)


def test_two_rounds_of_dejmps_and_gottesmans_code():
    rounds = Rounds(qd.BellDiagonal.werner(0.99))
    rounds = rounds.then(qd.load("dejmps"), [0, 0], [0, 0]).then(qd.load("dejmps"), [1, 1], [0, 0])
    plan = as_plan(rounds.then_apart(family("Gottesman 32,25"), 0))
    assert (round(plan.cost, 2), plan.qubits) == (5.27, 34)
    assert_recomputes(plan)


def test_lanes_recompute_and_sample():
    rounds = Rounds(qd.BellDiagonal(0.02, 0.97, 0.004, 0.006)).then_apart(family("Hamming 7,4"), 1)
    rounds = rounds.then_apart(qd.load("four-two-two"), 0).then_apart(family("Hamming 7,3"), 2)
    plan = as_plan(rounds)
    assert [len(step.lane_successes) for step in plan.steps] == [1, 4, 8]
    assert (plan.qubits, plan.steps[-1].apart) == (7 + 3 * 4 + 6 * 8, True)
    assert_recomputes(plan)
    assert qd.verify_plan(plan, shots=100_000, seed=1).verdict == "confirmed"
    last = plan.steps[-1]
    better = tuple(qd.BellDiagonal.werner(1 - pair.infidelity / 3) for pair in last.marginals)
    wrong = dataclasses.replace(
        plan, steps=(*plan.steps[:-1], dataclasses.replace(last, marginals=better))
    )
    assert qd.verify_plan(wrong, shots=100_000, seed=1).verdict == "refuted"


def test_a_large_node_takes_fewer_pairs_than_concatenated_tables():
    plan = qd.plan(qd.BellDiagonal.werner(0.99), target_infidelity=1e-12, max_qubits=30)
    assert plan.infidelity <= 1e-12 and plan.qubits <= 30
    assert plan.cost < 6.18  # By the method of Pattison, Baranes, Bonilla Ataides, Lukin and Zhou.
    assert_recomputes(plan)
    assert qd.verify_plan(plan, shots=200_000, seed=1).verdict == "confirmed"
