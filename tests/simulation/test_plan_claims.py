"""`verify_plan` refutes every plan that has been tampered with."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import qdistill as qd

LOSSY = 0.3 * np.outer([0, 1, 1, 0], [0, 1, 1, 0]) + np.diag([0, 0, 0, 0.4])
TIMED = qd.Noise(two_qubit=1e-3, t2=1.0, pair_time=1e-4, two_qubit_time=1e-5)
werner = qd.BellDiagonal.werner
PLANS = {
    "small": lambda: qd.plan(0.9, 0.98, max_qubits=3),
    "large": lambda: qd.plan(0.99, target_infidelity=1e-12, max_qubits=50),
    "timed": lambda: qd.plan(0.95, 0.99, noise=TIMED, max_qubits=3),
    "tree": lambda: qd.plan(0.9),
    "hashed": lambda: qd.recurrence(0.8, "four-two-two", rounds=1),
    "bisected": lambda: qd.plan(LOSSY),
    "filtered": lambda: qd.plan(LOSSY, 0.99, max_qubits=2),
}


@functools.cache
def planned(name):
    return PLANS[name]()


def verified(plan):
    return qd.verify_plan(plan, shots=100_000, seed=1)


def assert_refuted(plan, cause=""):
    report = verified(plan)
    assert (report.verdict, report.ok) == ("refuted", False)
    assert cause in " ".join(report.failures)


def with_step(plan, number=-1, **changes):
    steps = list(plan.steps)
    steps[number] = replace(steps[number], **changes)
    return replace(plan, steps=tuple(steps))


def with_circuit(plan, party, change, number=-1):
    compiled = plan.steps[number].compiled
    circuit = getattr(compiled, party).copy()
    change(circuit)
    return with_step(plan, number, compiled=replace(compiled, **{party: circuit}))


def no_gates(circuit):
    circuit.data = [item for item in circuit.data if item.name == "measure"]


def stray_x(circuit):
    circuit.x(0)
    circuit.data.insert(0, circuit.data.pop())


@pytest.mark.parametrize("name", PLANS)
def test_true_plans_pass(name):
    report = verified(planned(name))
    assert report.ok and not report.unchecked
    assert report.verdict == ("replayed" if name in ("tree", "bisected") else "confirmed")


@pytest.mark.parametrize("name", ["small", "large"])
@pytest.mark.parametrize(
    ("tamper", "cause"),
    [
        (lambda p: with_circuit(p, "alice", no_gates), "circuits of round"),
        (lambda p: with_circuit(p, "bob", stray_x), "wrong sign"),
        (lambda p: replace(p, rate=2 * p.rate), "the rate is"),
        (lambda p: replace(p, target_infidelity=1e-30), "misses the target"),
        (lambda p: replace(p, reason="none"), "has rate 0"),
        (lambda p: with_step(p, qubits=2), "qubits per node, not 2"),
        (lambda p: with_step(p, cost=0.999 * p.cost), "raw pairs per pair"),
        (lambda p: with_step(p, sources=(len(p.steps),) * p.steps[-1].pairs), "earlier rounds"),
        (lambda p: replace(p, state=werner(1 - 1.3 * p.state.infidelity)), "inputs of round 1"),
        (lambda p: replace(p, noise=qd.Noise(two_qubit=0.02)), "in round 1"),
    ],
)
def test_each_false_claim_is_named(name, tamper, cause):
    assert_refuted(tamper(planned(name)), cause)


def test_lanes_cannot_be_replaced_by_whole_blocks():
    plan = planned("large")
    step = plan.steps[-1]
    assert step.lanes == 2
    whole = with_step(plan, apart=False, sources=step.sources[: step.pairs // 2])
    assert_refuted(whole, "correlated blocks")
    one_lane = {"marginals": step.marginals[: step.keep], "lane_successes": step.lane_successes[:1]}
    assert_refuted(with_step(whole, **one_lane), "correlated blocks")


def test_a_block_that_claims_independent_outputs():
    plan = planned("hashed")
    step = plan.steps[0]
    product = np.kron(*(pair.weights for pair in step.marginals))
    outcome = qd.Outcome(step.success_probability, product)
    assert_refuted(
        replace(with_step(plan, outcome=outcome), hashing=None), "the block's infidelity"
    )


def test_hashing_is_replayed():
    tree, bisected = planned("tree"), planned("bisected")
    assert_refuted(replace(tree, rate=0.99), "the rate is")
    for plan in (tree, bisected, planned("hashed")):
        richer = replace(plan.hashing, value=1.001 * plan.hashing.value)
        assert_refuted(replace(plan, hashing=richer, rate=1.001 * plan.rate), "hashing is wrong")
    assert_refuted(replace(tree, state=werner(0.89)), "hashing is wrong")
    assert_refuted(replace(bisected, one_way="alice"), "hashing is wrong")


def test_filters_are_run():
    plan = planned("filtered")
    luckier = replace(plan.filtering, success_probability=0.19)
    assert_refuted(replace(plan, filtering=luckier, rate=0.095), "in Aer")
    assert_refuted(replace(plan, filtering=replace(plan.filtering, reads=(0, 0))), "operators")
    worse = replace(plan.filtering, density_matrix=(1 - 1e-9) * LOSSY + 1e-9 * np.eye(4) / 4)
    assert_refuted(replace(plan, filtering=worse), "the filters leave infidelity")


def test_what_is_not_checked_is_named_and_is_not_ok():
    report = verified(replace(planned("filtered"), noise=qd.Noise(two_qubit=1e-9)))
    assert (report.verdict, report.ok, report.failures) == ("inconclusive", False, ())
    assert "filters" in report.unchecked[0]


def _random_gate(plan, number, rng):
    """Drop a generator or invert it, which adds its Pauli. Either is then no longer undone."""

    def change(circuit):
        place = rng.choice([k for k, item in enumerate(circuit.data) if len(item.qubits) == 2])
        item = circuit.data.pop(place)
        if rng.random() < 0.5:
            circuit.data.insert(place, item.replace(operation=item.operation.inverse()))

    return with_circuit(plan, rng.choice(["alice", "bob"]), change, number)


def _random_figure(plan, number, rng):
    step, factor = plan.steps[number], 1 + rng.choice([-1, 1]) * 10 ** rng.uniform(-6, -1)
    lane, pair = rng.integers(step.lanes), rng.integers(len(step.marginals))
    successes, marginals = list(step.lane_successes), list(step.marginals)
    successes[lane] *= factor
    marginals[pair] = werner(1 - 2 * marginals[pair].infidelity - 1e-12)
    changes = [
        {"cost": step.cost * factor},
        {"qubits": step.qubits + int(rng.choice([-1, 1]))},
        {"lane_successes": tuple(successes)},
        {"marginals": tuple(marginals)},
        {"outcome": replace(step.outcome, success_probability=step.success_probability * factor)},
        {"gate_seconds": 2 * step.gate_seconds + 1e-9},
        {"apart": not step.apart} if step.lanes > 1 else {"sources": step.sources[1:]},
    ]
    return with_step(plan, number, **changes[rng.integers(len(changes))])


def _random_decision(tree, rng):
    """One Pauli string is changed, on a branch that the tree takes."""
    live = [k for k, branch in enumerate(tree.branches) if branch.decisions]
    if tree.pauli and (not live or rng.random() < 0.4):
        place = rng.integers(tree.pairs)
        letter = "I" if tree.pauli[place] != "I" else rng.choice(list("XYZ"))
        return replace(tree, pauli=tree.pauli[:place] + letter + tree.pauli[place + 1 :])
    branches, chosen = list(tree.branches), rng.choice(live)
    branches[chosen] = _random_decision(branches[chosen], rng)
    return replace(tree, branches=tuple(branches))


@pytest.mark.parametrize("seed", range(60))
def test_random_tampering(seed):
    rng = np.random.default_rng(seed)
    plan = planned(("small", "large", "timed", "tree")[seed % 4])
    if plan.hashing:
        return assert_refuted(replace(plan, hashing=_random_decision(plan.hashing, rng)))
    tamper = _random_gate if rng.random() < 0.4 else _random_figure
    assert_refuted(tamper(plan, rng.integers(len(plan.steps)), rng))


def with_hashed_weights(plan, weights):
    """Other weights after the last round, with all that follows from them."""
    step = plan.steps[-1]
    value = step.keep + sum(x * np.log2(x) for x in weights if x > 0)
    plan = with_step(plan, outcome=replace(step.outcome, probabilities=weights), marginals=())
    hashing = replace(plan.hashing, value=value)
    return replace(plan, hashing=hashing, rate=hashing.rate / step.cost)


def test_a_false_joint_state_with_true_marginals_and_products():
    plan, index = planned("hashed"), np.arange(16)
    views = index >> 2, index & 3, index >> 2 ^ index & 3
    table = np.array([view == code for view in views for code in range(4)], float)
    sums = table @ plan.steps[0].outcome.probabilities
    best = np.maximum(linprog(-np.eye(16)[0], A_eq=table, b_eq=sums).x, 0)
    assert_refuted(with_hashed_weights(plan, best), "the block's")


def test_wide_error_bars_confirm_nothing():
    plan = qd.recurrence(0.55)
    weights = 0.8 * plan.steps[-1].outcome.probabilities + [0.2, 0, 0, 0]
    assert not verified(with_hashed_weights(plan, weights)).ok
    report = verified(with_step(qd.recurrence(0.51), gate_seconds=1e6))
    assert not report.ok and "more shots" in report.unchecked[0]


@pytest.mark.parametrize("seed", [15, 20, 39])
def test_errors_that_were_never_drawn_refute_nothing(seed):
    plan = qd.recurrence(0.97, "toric-2", rounds=2)
    assert not qd.verify_plan(plan, shots=100_000, seed=seed).failures


def test_malformed_fields_are_refuted():
    plan, filtered = planned("small"), planned("filtered")
    assert_refuted(with_step(plan, qubits=np.nan), "qubits")
    assert_refuted(replace(plan, target_infidelity=np.nan), "target")
    stray = replace(plan.steps[-1].compiled, kept=((9, 9),))
    assert_refuted(with_step(plan, compiled=stray), "circuits")
    blind = replace(filtered.filtering, alice=0 * filtered.filtering.alice)
    assert_refuted(replace(filtered, filtering=blind), "operators")


def test_relaxation_between_rounds_is_called_twirled():
    assert qd.recurrence(0.9, rounds=2, noise=qd.Noise(t1=0.1, pair_time=1e-3)).twirled
