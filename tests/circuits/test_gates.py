import itertools

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import CXGate, UnitaryGate
from qiskit.quantum_info import Clifford, Operator, Pauli, random_clifford
from scipy.linalg import expm

import qdistill as qd
from qdistill.circuits.lowering import lowered

LETTERS = [*"XYZ", *map("".join, itertools.product("XYZ", repeat=2))]


@pytest.mark.parametrize(("letters", "sign"), list(itertools.product(LETTERS, (1, -1))))
def test_a_generator_is_its_exponential_phase_included(letters, sign):
    gate = qd.GeneratorGate(letters, sign)
    expected = expm(sign * 1j * np.pi / 4 * Pauli(letters[::-1]).to_matrix())
    assert np.allclose(gate.to_matrix(), expected)
    assert np.allclose(Operator(gate.definition).data, expected)
    assert np.allclose(gate.inverse(annotated=False).to_matrix(), expected.conj().T)
    conjugate = qd.Generator(len(letters), tuple(range(len(letters))), letters, sign).conjugate()
    assert np.allclose(Operator(qd.to_circuit([conjugate])).data, expected.conj())


@pytest.mark.parametrize("level", [0, 1, 2, 3])
def test_a_generator_costs_one_cz(level):
    circuit = transpile(
        qd.to_circuit(["XY"]), basis_gates=["cz", "rz", "sx"], optimization_level=level
    )
    assert circuit.count_ops()["cz"] == 1


def test_the_papers_cnot_identity():
    product = Operator(qd.to_circuit(["-IX", "ZX", "-ZI"])).data
    assert np.allclose((1 + 1j) / np.sqrt(2) * product, CXGate().to_matrix())


@pytest.mark.parametrize("pairs", [1, 2, 5])
def test_conversions_agree_with_qiskit(pairs):
    clifford = random_clifford(pairs, seed=pairs)
    matrix = qd.from_clifford(clifford)
    for column in range(2 * pairs):
        unit = Pauli("I" * (pairs - 1 - column // 2) + "ZX"[column % 2] + "I" * (column // 2))
        image = unit.evolve(clifford, frame="s")
        assert np.array_equal(matrix[:, column], np.stack([image.z, image.x], axis=1).ravel())
    assert np.array_equal(qd.to_clifford(matrix).symplectic_matrix, clifford.symplectic_matrix)
    assert np.array_equal(qd.from_clifford(Clifford(qd.to_circuit(qd.decompose(matrix)))), matrix)
    assert (
        qd.from_circuit(clifford.to_circuit()) == qd.from_circuit(clifford) == qd.Protocol(matrix)
    )


def test_lowering_merges_every_run_of_one_qubit_gates():
    circuit = qd.to_circuit(qd.decompose(qd.random_matrix(5, seed=0)))
    plain = lowered(circuit)
    assert Operator(plain).equiv(circuit)
    for qubit in plain.qubits:
        sizes = "".join(str(len(item.qubits)) for item in plain.data if qubit in item.qubits)
        assert "111" not in sizes


def test_measurements_decide_what_is_kept():
    alice = QuantumCircuit(3, 2)
    alice.cx([2, 2], [0, 1])
    alice.rx(np.pi / 2, 1)
    alice.measure([1, 0], [0, 1])
    protocol = qd.from_circuit(alice)
    assert (protocol.keep, protocol.stabilizers) == (1, ("IYZ", "ZIZ"))
    with pytest.raises(qd.InputError, match="leaves 1"):
        qd.from_circuit(alice, keep=2)
    alice.h(0)
    with pytest.raises(qd.InputError, match="qubit 0 after it was measured"):
        qd.from_circuit(alice)


@pytest.mark.parametrize(
    ("add", "cause"),
    [
        (lambda c: c.t(1), "'t' on qubit 1"),
        (lambda c: c.rz(np.pi / 2 + 1e-7, 0), "'rz' on qubit 0"),
        (lambda c: c.rz(Parameter("a"), 0), "'rz'"),
        (lambda c: c.append(UnitaryGate(np.diag([1, np.exp(1e-6j)])), [0]), "'unitary'"),
        (lambda c: c.append(Gate("opaque", 2, []), [0, 1]), r"'opaque' on qubits \[0, 1\]"),
        (lambda c: c.reset(0), "'reset'"),
        (lambda c: c.measure_all(), "no pair to keep"),
    ],
)
def test_what_is_not_a_clifford_circuit(add, cause):
    add(circuit := QuantumCircuit(2))
    with pytest.raises(qd.InputError, match=cause):
        qd.from_circuit(circuit)


def test_a_users_gate_is_not_trusted_by_its_name():
    inner = QuantumCircuit(1, name="h")
    inner.s(0)
    circuit = QuantumCircuit(1)
    circuit.append(inner.to_gate(), [0])
    assert qd.from_circuit(circuit).logicals == ("Y", "Z")
