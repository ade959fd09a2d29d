"""Memories that decay, links that take time, and what a pair then costs."""

import dataclasses
import math

import node_oracle
import numpy as np
import oracle
import pytest
from qiskit.quantum_info import SuperOp
from qiskit_aer.noise import thermal_relaxation_error

import qdistill as qd
from qdistill.simulation.channels import Relax

WERNER = qd.BellDiagonal.werner(0.9)
PERFECT = qd.BellDiagonal.werner(1)
EVERYTHING = qd.Noise(
    two_qubit=(0.01, 0.02),
    one_qubit=0.003,
    idle=(0.004, 0.001),
    readout=(0.02, 0.005),
    t2=(1.0, 0.4),
    pair_time=0.01,
    pair_probability=0.3,
    two_qubit_time=0.007,
    readout_time=0.02,
)


def test_a_waiting_pair_dephases():
    waits = qd.compile(qd.Protocol(np.eye(4), 2))
    outcome = qd.evaluate(waits, PERFECT, noise=qd.Noise(t2=2.0, pair_time=0.1))
    flip = (1 - math.exp(-0.1)) / 2
    assert outcome.marginals[0].weights == pytest.approx((1 - flip, 0, flip, 0))
    assert (outcome.marginals[1].fidelity, outcome.twirled) == (1, False)


@pytest.mark.parametrize("chance", [1, 0.4])
def test_a_random_wait_damps_all_stored_pairs_together(chance, rng):
    protocol = qd.Protocol(qd.random_matrix(4, seed=3), 2)
    compiled, states = (
        qd.compile(protocol, max_qubits=4, link_qubits=[0]),
        oracle.random_states(4, rng),
    )
    noise = qd.Noise(two_qubit=0.01, readout=0.02, t2=1, pair_time=0.08, pair_probability=chance)
    spent, arriving = (
        qd.throughput(compiled, states, noise=noise),
        [states[j] for j in compiled.arrivals],
    )
    expected = node_oracle.by_hand(compiled.alice, arriving, 0.01, 0.02, 0.08, chance)
    figures = spent.outcome.fidelity, spent.outcome.success_probability, spent.cost
    assert figures == pytest.approx(expected, abs=1e-12)
    assert spent.pairs_per_second == pytest.approx(chance / (0.08 * spent.cost))


def test_a_rare_link_keeps_its_digits():
    waits = qd.compile(qd.Protocol(np.eye(4), 2))
    noise = qd.Noise(t2=1e20, pair_time=1.0, pair_probability=1e-6)
    assert qd.evaluate(waits, PERFECT, noise=noise).infidelity == pytest.approx(1e-14, rel=1e-9)


@pytest.mark.parametrize("node", [{}, {"max_qubits": 3}, {"max_qubits": 3, "link_qubits": [1]}])
@pytest.mark.parametrize("simulator", ["aer", "stim"])
def test_the_formula_agrees_with_the_simulators(node, simulator, rng):
    plain = qd.load("dehaene4")
    compiled = qd.compile(
        qd.Protocol(plain.matrix, 1, "ZIII", accept={"000": "I", "010": "X"}), **node
    )
    states = oracle.random_states(4, rng)
    report = qd.verify(compiled, states, noise=EVERYTHING, simulator=simulator, shots=200_000)
    assert (report.ok, report.reference) == (True, "exact")


def test_relaxation_is_twirled_and_says_so():
    compiled, noise = (
        qd.compile(qd.load("expedient"), max_qubits=3),
        dataclasses.replace(EVERYTHING, t1=0.6),
    )
    report = qd.verify(compiled, WERNER, noise=noise)
    assert (report.ok, report.reference, report.analytic.twirled) == (True, "twirl", True)
    assert "twirled=True" in repr(report.analytic)
    assert 1e-5 < report.max_error < 0.05
    assert f"{report.max_error:.1e}" in report.notes[0]


@pytest.mark.parametrize(("t1", "t2"), [(2, 1), (2, 3.5), (math.inf, 1)])
def test_the_simulated_relaxation_is_aers(t1, t2):
    theirs = SuperOp(thermal_relaxation_error(t1, t2, 0.3)).data
    assert np.allclose(Relax(t1, t2, 0.3, twirled=False).superoperator(), theirs)


def test_gates_and_readout_take_time():
    compiled = qd.compile(qd.load("dejmps"))
    noise = qd.Noise(pair_time=1e-3, pair_probability=0.5, two_qubit_time=1e-4, readout_time=3e-4)
    success = qd.evaluate(compiled, WERNER).success_probability
    spent = qd.throughput(compiled, WERNER, noise=noise)
    assert (spent.cost, spent.pairs_per_second) == pytest.approx((2 / success, success / 4.4e-3))


def test_cost_counts_a_result_that_two_accepted_syndromes_begin_with_once(rng):
    plain = qd.load("expedient")
    everything = {f"{number:04b}": "I" for number in range(16)}
    compiled = qd.compile(plain.accepting(everything), max_qubits=3)
    assert qd.throughput(
        compiled, oracle.random_states(5, rng), noise=EVERYTHING
    ).cost == pytest.approx(5)


def test_decay_lowers_the_break_even_error():
    compiled = qd.compile(qd.load("expedient"), max_qubits=3)
    fresh, stale = (
        qd.break_even(compiled, WERNER, noise=qd.Noise(t2=t2, pair_time=1)) for t2 in (1e4, 50)
    )
    assert stale.two_qubit < fresh.two_qubit
    noise = qd.Noise(t2=50, pair_time=1, two_qubit=stale.two_qubit)
    assert qd.evaluate(compiled, WERNER, noise=noise).fidelity == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("figures", "cause"),
    [
        ({"t1": 1, "t2": 2.1}, "t2 cannot exceed 2"),
        ({"t1": (1, 0.2), "t2": 1}, "t2 cannot exceed 2"),
        ({"t2": 0}, "above 0"),
        ({"t1": -1}, "t1 must not be negative"),
        ({"pair_time": -1}, "pair_time must not be negative"),
        ({"readout_time": math.inf}, "finite"),
        ({"pair_probability": 0}, "pair_probability"),
        ({"pair_probability": 1.5}, "between 0 and 1"),
    ],
)
def test_bad_times(figures, cause):
    with pytest.raises(qd.InputError, match=cause):
        qd.Noise(**figures)


def test_a_rate_needs_a_time():
    with pytest.warns(qd.InputWarning, match="nothing decays"):
        spent = qd.throughput(qd.compile(qd.load("dejmps")), WERNER, noise=qd.Noise(t2=1))
    with pytest.raises(qd.InputError, match="pair_time"):
        _ = spent.pairs_per_second
