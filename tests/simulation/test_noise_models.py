import numpy as np
import oracle
import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.noise import (
    NoiseModel,
    ReadoutError,
    depolarizing_error,
    pauli_error,
    thermal_relaxation_error,
)
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qdistill as qd
from qdistill.circuits.lowering import lowered
from qdistill.transpiler import postselect

STATE = qd.BellDiagonal(0.7, 0.15, 0.1, 0.05)


@pytest.mark.parametrize("gate", ["cz", "cx", "ecr"])
def test_a_model_on_any_two_qubit_gate_matches_the_exact_formula(gate):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.02, 2), gate)
    model.add_all_qubit_quantum_error(pauli_error([("X", 0.03), ("I", 0.97)]), "measure")
    compiled = qd.compile(qd.load("dehaene4"))
    report = qd.verify(
        compiled, STATE, noise=AerSimulator(noise_model=model) if gate == "cx" else model
    )
    expected = qd.evaluate(compiled, STATE, noise=qd.Noise(two_qubit=0.02, readout=0.03))
    assert oracle.same_outcome(report.simulated, expected)
    assert (report.ok, report.reference) == (True, "ideal")
    assert "only the ideal reference" in report.notes[0]


def test_asymmetric_readout_uses_both_parties_confusion():
    model = NoiseModel()
    model.add_readout_error(ReadoutError([[0.99, 0.01], [0.2, 0.8]]), [1])
    model.add_readout_error(ReadoutError([[0.9, 0.1], [0.3, 0.7]]), [3])
    report = qd.verify(qd.Protocol(np.eye(4)), qd.BellDiagonal.werner(1), noise=model)
    agree = (0.99 * 0.9 + 0.01 * 0.1 + 0.2 * 0.3 + 0.8 * 0.7) / 2
    assert report.simulated.success_probability == pytest.approx(agree)


def test_relaxation_agrees_with_aers_own_sampling():
    relax = thermal_relaxation_error(10, 8, 3)
    model = NoiseModel()
    model.add_all_qubit_quantum_error(relax.expand(thermal_relaxation_error(50, 50, 1)), "cz")
    model.add_all_qubit_readout_error(ReadoutError([[0.98, 0.02], [0.15, 0.85]]))
    compiled = qd.compile(qd.load("double-selection"))
    circuit = lowered(compiled.joint(STATE))
    counts = (
        AerSimulator(method="density_matrix", noise_model=model, seed_simulator=2)
        .run(circuit, shots=200_000)
        .result()
        .get_counts()
    )
    exact = qd.verify(compiled, STATE, noise=model).simulated.success_probability
    assert postselect(counts, circuit).success_probability == pytest.approx(exact, abs=0.004)


def test_a_backend_is_its_noise_model():
    backend = FakeManilaV2()
    compiled = qd.compile(qd.load("dejmps"), backend=backend, alice=[0, 1], bob=[3, 4])
    direct, whole = (
        qd.verify(compiled, STATE, noise=n).simulated
        for n in (backend, NoiseModel.from_backend(backend))
    )
    assert oracle.same_outcome(direct, whole)
    with pytest.raises(qd.InputError, match="backend="):
        qd.verify(qd.compile("dejmps"), STATE, noise=backend)


def test_cz_noise_attaches_either_way_round():
    model = NoiseModel()
    for qubits in ([1, 0], [3, 2]):
        model.add_quantum_error(depolarizing_error(0.05, 2), "cz", qubits)
    compiled = qd.compile(qd.load("dejmps"))
    expected = qd.evaluate(compiled, STATE, noise=qd.Noise(two_qubit=0.05))
    assert oracle.same_outcome(qd.verify(compiled, STATE, noise=model).simulated, expected)


@pytest.mark.parametrize(
    ("gate", "qubits", "message"),
    [
        ("gyy", [0, 1], "touches no gate"),
        ("cx", [1, 0], "touches no gate"),
        ("cz", [0, 2], "touches no gate"),
        ("id", [0], "touches no gate"),
        ("cz", [0, 1], r"ideal, such as cz on qubits \[2, 3\]"),
    ],
)
def test_noise_that_does_not_attach_gets_a_warning(gate, qubits, message):
    model = NoiseModel()
    model.add_quantum_error(depolarizing_error(0.05, len(qubits)), gate, qubits)
    with pytest.warns(qd.InputWarning, match=message):
        qd.verify(qd.load("bbpssw"), STATE, noise=model)


def biased_model():
    model = NoiseModel()
    errors = [("ZI", 0.03), ("IX", 0.01), ("YZ", 0.004), ("II", 0.956)]
    model.add_all_qubit_quantum_error(pauli_error(errors), "cz")
    model.add_quantum_error(pauli_error([("XY", 0.05), ("II", 0.95)]), "cz", [2, 1])
    model.add_all_qubit_quantum_error(pauli_error([("Y", 0.002), ("I", 0.998)]), "sx")
    model.add_readout_error(ReadoutError([[0.97, 0.03], [0.03, 0.97]]), [2])
    return model


@pytest.mark.parametrize("node", [{}, {"max_qubits": 3}, {"max_qubits": 3, "link_qubits": [2]}])
def test_the_formula_is_exact_for_biased_pauli_noise(node):
    compiled, model = qd.compile(qd.load("dehaene4"), **node), biased_model()
    outcome, report = (
        qd.evaluate(compiled, STATE, noise=model),
        qd.verify(compiled, STATE, noise=model),
    )
    assert not outcome.twirled
    assert report.ok
    assert oracle.same_outcome(outcome, report.simulated)


def test_an_error_strikes_the_qubit_that_aer_says():
    model = NoiseModel()
    model.add_quantum_error(pauli_error([("IZ", 0.25), ("II", 0.75)]), "cx", [0, 1])
    model.add_quantum_error(depolarizing_error(1e-8, 2), "cx", [2, 3])
    backend = GenericBackendV2(4, ["cx", "rz", "sx", "x"], coupling_map=[[0, 1], [2, 3]], seed=1)
    compiled = qd.compile(qd.load("bbpssw"), backend=backend, alice=[0, 1], bob=[2, 3], exact=True)
    circuit = compiled.joint(qd.BellDiagonal.werner(1)).remove_final_measurements(inplace=False)
    circuit.save_density_matrix(list(compiled.kept[0]))
    rho = AerSimulator(method="density_matrix", noise_model=model).run(circuit).result().data()
    outcome = qd.evaluate(compiled, qd.BellDiagonal.werner(1), noise=model)
    assert outcome.fidelity == pytest.approx(0.75)
    theirs = qd.BellDiagonal.from_density_matrix(rho["density_matrix"]).weights
    assert outcome.probabilities == pytest.approx(theirs, abs=1e-7)


def test_a_backend_is_twirled_and_says_so():
    backend = FakeManilaV2()
    compiled = qd.compile(qd.load("dejmps"), backend=backend, alice=[0, 1], bob=[3, 4])
    outcome, report = (
        qd.evaluate(compiled, STATE, noise=backend),
        qd.verify(compiled, STATE, noise=backend),
    )
    assert outcome.twirled
    assert outcome.fidelity == pytest.approx(report.simulated.fidelity, abs=1e-3)
    assert outcome.fidelity < report.analytic.fidelity - 0.005
