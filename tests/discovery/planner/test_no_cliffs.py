"""More is never worse, and Ctrl-C loses nothing. `benchmarks/plan_grid.py` asks far more."""

import itertools

import numpy as np
import pytest

import qdistill as qd
from qdistill.discovery.planner import asymptotic, programs, small_rounds

KET = np.array([1, 0, 0, 0.99**0.5]) / 2**0.5
DAMPED = np.outer(KET, KET) + np.diag([0, 0, 0.005, 0])


def assert_never_worse(plans):
    costs = [plan.cost for plan in plans]
    assert all(later <= 1.01 * earlier for earlier, later in itertools.combinations(costs, 2))
    assert costs[-1] < np.inf


@pytest.mark.parametrize("noise", [None, qd.Noise(two_qubit=1e-4)])
def test_more_qubits(noise):
    caps = 2, 3, 5, 8, 9, 16, 17, 30, None
    assert_never_worse(qd.plan(0.99, 1 - 1e-4, noise=noise, max_qubits=cap) for cap in caps)


def test_less_noise():
    noises = [qd.Noise(two_qubit=rate) for rate in (1e-5, 1e-6, 1e-9, 1e-15)]
    noises += [qd.Noise(two_qubit_time=1e-6), qd.Noise(t2=1e12, pair_time=1e-3), None]
    plans = [qd.plan(0.99, 1 - 2e-5, noise=noise, max_qubits=30) for noise in noises]
    assert_never_worse(plans)
    assert plans[3].cost == pytest.approx(plans[-1].cost)


def test_better_pairs_looser_targets_and_more_effort():
    assert_never_worse(qd.plan(f, 1 - 1e-6, max_qubits=20) for f in (0.98, 0.9801, 0.985, 0.99))
    assert_never_worse(qd.plan(0.98, 1 - t, max_qubits=20) for t in (1e-6, 1.1e-6, 3e-6, 1e-5))
    assert_never_worse(qd.plan(0.98, 1 - 1e-5, max_qubits=12, effort=e) for e in (1, 2))


@pytest.mark.parametrize("qubits", [8, 30])
def test_a_density_matrix_costs_no_more_than_its_twirl(qubits):
    states = qd.BellDiagonal.from_density_matrix(DAMPED), DAMPED
    assert_never_worse(qd.plan(state, 1 - 1e-6, max_qubits=qubits) for state in states)


def test_faint_noise_does_not_set_a_filter_aside():
    ket = np.array([0.9**0.5, 0, 0, 0.1**0.5])
    ideal, noisy = (
        qd.plan(np.outer(ket, ket), 0.95, noise=noise, max_qubits=2)
        for noise in (None, qd.Noise(two_qubit=1e-4, one_qubit=1e-5, readout=1e-4))
    )
    assert not noisy.steps and noisy.cost == pytest.approx(ideal.cost, rel=0.01)
    assert qd.verify_plan(noisy).verdict == "confirmed"


def interrupt(*_, **__):
    raise KeyboardInterrupt


def test_ctrl_c_returns_the_best_so_far(monkeypatch, cli):
    monkeypatch.setattr(small_rounds.SmallRounds, "settle", interrupt)
    plan = qd.plan(0.9, 0.999, max_qubits=6)
    assert plan.interrupted and plan.rate > 0 and "interrupted=True" in repr(plan)
    assert qd.verify_plan(plan, shots=100_000, seed=1).verdict == "confirmed"
    assert "when interrupted" in qd.plan(0.9, 0.999, max_qubits=2).reason
    assert cli("plan", "--werner", 0.9, "--target-fidelity", 0.999, "--json")[1]["interrupted"]


def test_ctrl_c_in_a_search_for_programs_or_trees(monkeypatch):
    monkeypatch.setattr("qdistill.discovery.searcher.searching._anneal", interrupt)
    monkeypatch.setattr(asymptotic, "_guided", interrupt)
    programs._searched.cache_clear()
    assert qd.plan(0.9, 0.999, max_qubits=4).interrupted
    plan = qd.plan(0.7)
    assert plan.interrupted and plan.rate == qd.recurrence(0.7).rate
