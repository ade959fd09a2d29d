import math

import hashing_oracle
import numpy as np
import pytest
from werner_rates import WERNER_RATES

import qdistill as qd
from qdistill.discovery.planner import programs
from qdistill.simulation.monte_carlo import verify_plan
from qdistill.theory.filters import local_filter
from qdistill.theory.rates import upper_bound

werner = qd.BellDiagonal.werner


def replayed(plan):
    """The last round's output and its cost per pair, from the circuits that the steps hand out."""
    blocks, costs = [plan.state], [1 / getattr(plan.filtering, "success_probability", 1)]
    for step in plan.steps:
        spent = qd.throughput(step.compiled, [blocks[s] for s in step.sources], noise=plan.noise)
        attempts = spent.cost * step.protocol.keep / step.protocol.pairs  # Fewer if it stops early.
        costs.append(attempts * sum(costs[s] for s in step.sources))
        blocks.append(spent.outcome)
    return blocks[-1], costs[-1] / getattr(blocks[-1], "keep", 1)


@pytest.mark.parametrize("fidelity", [0.55, 0.9])
def test_the_asymptotic_rate_is_real_and_beats_the_known_schemes(fidelity):
    plan = qd.plan(werner(fidelity))
    dejmps, _, block = WERNER_RATES[fidelity]
    assert max(1.1 * dejmps, block) < plan.rate < upper_bound(plan.state)
    last, cost = replayed(plan)
    weights = last.probabilities if plan.steps else last.weights
    value = hashing_oracle.value(plan.hashing, weights)
    assert plan.rate == pytest.approx(value / plan.hashing.pairs / cost, rel=1e-11)


def test_the_ends_of_the_range():
    assert qd.plan(werner(1)).rate == qd.plan(qd.BellDiagonal(0, 0, 0, 1)).rate == 1
    assert qd.plan(qd.BellDiagonal(0, 0.9, 0.1, 0)).rate == pytest.approx(0.5310044064)
    assert qd.recurrence(werner(0.5001)).rate < qd.plan(werner(0.5001)).rate < 1e-13
    for target in (None, 0.9):
        separable = qd.plan(werner(0.5), target)
        assert (separable.rate, separable.cost) == (0, math.inf)
        assert "separable" in separable.reason


def test_twelve_digits_in_ten_qubits():
    plan = qd.plan(werner(0.9875), 1 - 1e-12, max_qubits=10)
    last, cost = replayed(plan)
    assert max(pair.infidelity for pair in last.marginals) <= 1e-12
    assert plan.cost == pytest.approx(cost) and cost < 18 and plan.qubits <= 10
    report = verify_plan(plan, shots=200_000, seed=0)
    assert report.verdict == "confirmed"


def test_a_noisy_plan_is_scored_on_its_own_circuits():
    noise = qd.Noise(two_qubit=0.005, one_qubit=0.001, idle=0.001, readout=(0.01, 0))
    plan = qd.plan(qd.BellDiagonal(0.02, 0.05, 0.9, 0.03), 0.985, noise=noise, max_qubits=3)
    last, cost = replayed(plan)
    assert (plan.fidelity, plan.cost) == pytest.approx(
        (last.marginals[0].fidelity, cost), rel=1e-12
    )
    assert plan.fidelity >= 0.985 and verify_plan(plan, shots=100_000, seed=0).ok
    for step in plan.steps:
        simulated = qd.verify(step.compiled, list(step.inputs), noise=noise).simulated
        assert simulated.probabilities == pytest.approx(step.outcome.probabilities, abs=1e-10)


def test_running_a_plan_pair_by_pair_gives_its_cost_and_qubits(monkeypatch):
    monkeypatch.setattr(programs, "MAX_NODE_QUBITS", 0)  # Only rounds on whole blocks.
    plan, rng = qd.plan(werner(0.85), 0.99, max_qubits=4), np.random.default_rng(0)
    raw = peak = 0

    def make(source, held):
        """The error on one block from `source`, made while `held` other qubits wait."""
        nonlocal raw, peak
        if not source:
            raw, peak = raw + 1, max(peak, held + 1)
            return [(0, 0), (0, 1), (1, 0), (1, 1)][max(0, int(rng.random() / 0.05) - 16)]
        step, keep = plan.steps[source - 1], plan.steps[source - 1].protocol.keep
        while True:
            errors, waiting = {}, held
            for place in sorted(range(len(step.sources)), key=lambda p: -freed[step.sources[p]]):
                errors[place] = make(step.sources[place], waiting)
                waiting += len(errors[place]) // 2
            bits = step.protocol.matrix @ np.concatenate([errors[p] for p in sorted(errors)]) % 2
            if not bits[2 * keep + 1 :: 2].any():
                return bits[: 2 * keep]

    freed = [0] + [step.qubits - step.protocol.keep for step in plan.steps]
    outputs = np.array([make(len(plan.steps), 0) for _ in range(1500)]).reshape(-1, 2)
    assert peak == plan.qubits <= 4
    assert raw / len(outputs) == pytest.approx(plan.cost, rel=0.06)
    assert outputs.any(axis=1).mean() == pytest.approx(plan.infidelity, abs=0.008)


def test_noise_sets_a_ceiling_that_is_stated_and_can_be_reached():
    options = {"noise": qd.Noise(two_qubit=0.01, readout=0.01), "max_qubits": 3}
    stuck = qd.plan(werner(0.9), 0.9999, **options)
    assert stuck.rate == 0 and f"{stuck.fidelity:.6f}" in stuck.reason and "noise" in stuck.reason
    assert 0.98 < stuck.fidelity < 0.9999
    assert qd.plan(werner(0.9), stuck.fidelity - 1e-9, **options).rate > 0


def test_other_syndromes_are_accepted_where_that_pays():
    plan = qd.plan(werner(0.9), 0.98, noise=qd.Noise(readout=(1, 0)), max_qubits=4)
    assert plan.rate > 0 and replayed(plan)[0].fidelity >= 0.98
    assert any("1" in syndrome for step in plan.steps for syndrome in step.protocol.accept)


def test_a_correlated_block_feeds_the_next_round_where_that_pays():
    plan = qd.plan(werner(0.99), 0.9999, max_qubits=5)
    assert plan.steps[-1].inputs[0].keep > 1
    assert plan.cost == pytest.approx(replayed(plan)[1]) and plan.cost < 4  # Two 2 → 1 rounds.


def test_two_qubits_allow_only_pumping():
    plan = qd.plan(werner(0.9), 0.95, max_qubits=2)
    assert [step.sources for step in plan.steps] == [(0, 0), (1, 0)]
    assert "1 qubit per node" in qd.plan(werner(0.9), 0.95, max_qubits=1).reason


def test_pairs_that_are_good_enough_are_left_alone_or_only_relabelled():
    for fidelity in (0.9, 0.7, 0.999999):
        assert qd.plan(werner(fidelity), fidelity).steps == ()
    plan = qd.plan(qd.BellDiagonal(0, 0.05, 0, 0.95), 0.9)
    assert (plan.rate, replayed(plan)[0].fidelity) == (1, 0.95)


def test_a_density_matrix_is_filtered_only_if_that_pays():
    ket = np.array([0.9**0.5, 0, 0, 0.1**0.5])
    plan = qd.plan(np.outer(ket, ket), 0.9999, max_qubits=3)
    assert (plan.rate, plan.qubits, plan.steps) == (pytest.approx(0.2), 2, ())
    assert qd.plan(np.outer(ket, ket), 0.75).filtering is None
    assert qd.plan(local_filter(np.outer(ket, ket))).rate == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("state", "options", "cause"),
    [
        ("0.9", {}, "BellDiagonal"),
        ([werner(0.9)] * 4, {}, "one BellDiagonal"),
        (np.eye(4), {}, "trace"),
        (werner(0.9), {"target_fidelity": 1}, "leave the target out"),
        (werner(0.9), {"target_fidelity": 1.2}, "between"),
        (werner(0.9), {"target_fidelity": math.nan}, "NaN"),
        (werner(0.9), {"target_fidelity": 0.99, "target_infidelity": 0.01}, "not both"),
        (werner(0.9), {"noise": qd.Noise(two_qubit=0.01)}, "need a target"),
        (werner(0.9), {"max_qubits": 4}, "need a target"),
        (werner(0.9), {"target_fidelity": 0.99, "max_qubits": 0}, "max_qubits"),
        (werner(0.9), {"target_fidelity": 0.99, "noise": 0.01}, "Noise"),
        (werner(0.9), {"target_infidelity": 1e-20, "noise": qd.Noise(readout=0.01)}, "1e-13"),
        (werner(0.9), {"effort": -1}, "effort"),
    ],
)
def test_bad_input(state, options, cause):
    with pytest.raises(qd.InputError, match=cause):
        qd.plan(state, **options)


def test_entanglement_that_twirling_destroys():
    vector = np.array([1, 0, 0, 1j])
    turned = 0.48 * np.outer(vector, vector.conj()) + 0.01 * np.eye(4)
    assert qd.plan(turned, 0.96, noise=qd.Noise(two_qubit=0.001)).rate == pytest.approx(1)
    rotated = qd.plan(turned, 0.96, noise=qd.Noise(one_qubit=0.001))
    assert rotated.fidelity == pytest.approx(0.25 + 0.72 * 0.999**2)
    lossy = 0.2 * np.outer([0, 1, 1, 0], [0, 1, 1, 0]) + np.diag([0.6, 0, 0, 0])
    assert "is entangled" in qd.plan(lossy, 0.9, max_qubits=1).reason
    assert "no protocol can" in qd.plan(np.eye(4) / 4).reason
