import dataclasses

import numpy as np
import oracle
import pytest
from qiskit.quantum_info import DensityMatrix, Operator, random_density_matrix

import qdistill as qd
from qdistill.model.density import BELL_BASIS

STATE = qd.BellDiagonal(0.7, 0.15, 0.1, 0.05)
NOISE = qd.Noise(
    two_qubit=(0.02, 0.01), one_qubit=(0.003, 0.02), idle=(0.01, 0.004), readout=(0.01, 0.04)
)


@pytest.mark.parametrize("name", qd.catalogue())
def test_the_catalogue_verifies(name):
    report = qd.verify(
        qd.load(name), STATE, simulator="auto" if qd.load(name).pairs < 7 else "stim", shots=100_000
    )
    assert report.ok
    assert report.max_error < (1e-12 if report.method == "aer" else 0.02)


@pytest.mark.parametrize("noise", [None, NOISE])
@pytest.mark.parametrize("syndromes", [0, 3])
@pytest.mark.parametrize(("pairs", "keep"), [(1, 1), (2, 2), (3, 1), (4, 2), (5, 1)])
def test_random_protocols_in_both_simulators(pairs, keep, syndromes, noise, rng):
    compiled = qd.compile(oracle.random_protocol(pairs, keep, rng, shift=True, syndromes=syndromes))
    states = oracle.random_states(pairs, rng)
    report = qd.verify(compiled, states, noise=noise)
    assert (report.ok, report.method, report.reference) == (True, "aer", "exact")
    assert np.allclose(
        report.density_matrix, np.diag(report.analytic.probabilities), rtol=0, atol=1e-12
    )
    assert qd.verify(compiled, states, noise=noise, simulator="stim", shots=50_000).ok


def _without_a_gate(circuit):
    broken = circuit.copy()
    del broken.data[1]
    return broken


def _measuring_the_kept_pair(circuit):
    broken = circuit.copy()
    broken.data[-1] = broken.data[-1].replace(qubits=[broken.qubits[0]])
    return broken


@pytest.mark.parametrize("simulator", ["aer", "stim"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda c: {"bob": c.alice},
        lambda c: {"bob": _without_a_gate(c.bob)},
        lambda c: {"alice": _without_a_gate(c.alice), "bob": _without_a_gate(c.bob)},
        lambda c: {
            "alice": _measuring_the_kept_pair(c.alice),
            "bob": _measuring_the_kept_pair(c.bob),
        },
        lambda c: {"kept": c.measured[:1]},
    ],
    ids=[
        "bob copies alice",
        "bob drops a gate",
        "both drop a gate",
        "wrong pair measured",
        "wrong pair kept",
    ],
)
def test_wrong_circuits_fail(damage, simulator):
    compiled = qd.compile(qd.load("dehaene4"), exact=True)
    report = qd.verify(
        dataclasses.replace(compiled, **damage(compiled)), STATE, simulator=simulator, shots=50_000
    )
    assert not report.ok
    assert report.max_error > 0.01


def test_input_that_is_not_bell_diagonal():
    pairs = [random_density_matrix(4, seed=seed) for seed in range(2)]
    compiled = qd.compile(qd.load("dejmps"), exact=True)
    report = qd.verify(compiled, pairs)
    assert report.ok
    assert "not Bell-diagonal" in report.notes[0]
    # The whole output, by plain linear algebra on qubits (Bob 1, Alice 1, Bob 0, Alice 0).
    rho = DensityMatrix(pairs[1].tensor(pairs[0]))
    for circuit, qubits in ((compiled.alice, [0, 2]), (compiled.bob, [1, 3])):
        rho = rho.evolve(Operator(circuit.remove_final_measurements(inplace=False)), qubits)
    kept = DensityMatrix(rho.data[:4, :4] + rho.data[12:, 12:]).reverse_qargs().data
    expected = BELL_BASIS.T @ kept @ BELL_BASIS / np.trace(kept)
    assert np.abs(expected[0, 1:]).max() > 0.01
    assert np.allclose(report.density_matrix, expected, atol=1e-12)


@pytest.mark.parametrize("simulator", ["aer", "stim"])
def test_correlated_input(simulator, rng):
    block = qd.evaluate(oracle.random_protocol(3, 2, rng), oracle.random_states(3, rng))
    assert qd.verify(
        oracle.random_protocol(3, 2, rng), [STATE, block], simulator=simulator, shots=100_000
    ).ok


def test_past_aers_reach_stim_samples(rng):
    compiled, state = (
        qd.compile(oracle.random_protocol(16, 1, rng), method="paper"),
        qd.BellDiagonal.werner(0.85),
    )
    report = qd.verify(compiled, state, shots=100_000)
    assert (report.ok, report.method, report.shots) == (True, "stim", 100_000)
    assert "GB" in report.notes[0]
    low, high = report.success_interval
    assert low < report.analytic.success_probability < high < low + 0.005
    with pytest.raises(qd.InputError, match="GB"):
        qd.verify(compiled, state, simulator="aer")
    with pytest.raises(qd.InputError, match="too few successes"):
        qd.verify(compiled, state, shots=100)
