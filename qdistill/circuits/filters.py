"""Local filters as circuits."""

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import CXGate, CZGate, U3Gate
from qiskit.synthesis import OneQubitEulerDecomposer

from qdistill.errors import InputError, shown
from qdistill.model.filter_gates import FilterGate, filter_gates
from qdistill.model.filtering import Filtering


def filter_circuits(filtering: Filtering) -> tuple[QuantumCircuit, QuantumCircuit]:
    """Alice's and Bob's circuits for the result of `local_filter` or `epl`.

    Qubit 0 is the party's half of the pair and qubit 1 an ancilla in |0⟩, which is measured.
    The filter succeeds if both parties read 0. Each circuit has at most one two-qubit gate; a
    party without one only rotates, and its result does not count.
    For `epl`, qubit 1 is the party's half of a second pair, and they must have its `reads`.

    >>> from qdistill.theory.filters import local_filter
    >>> psi = np.array([0.8**0.5, 0, 0, 0.2**0.5])
    >>> alice, bob = filter_circuits(local_filter(np.outer(psi, psi)))
    >>> alice.num_nonlocal_gates() + bob.num_nonlocal_gates()
    1
    """
    if not isinstance(filtering, Filtering):
        raise InputError(f"expected the result of local_filter or epl, not {shown(filtering)}")
    alice, bob = map(_circuit, ("alice", "bob"), filter_gates(filtering))
    return alice, bob


def _circuit(name: str, gates: list[FilterGate]) -> QuantumCircuit:
    circuit = QuantumCircuit(2, 1, name=name)
    for kind, qubits, matrix in gates:
        if kind == "u3":  # The standard library of OpenQASM 2 has no u.
            circuit.append(U3Gate(*OneQubitEulerDecomposer("U3").angles(matrix)), qubits)
        elif kind == "ry":
            circuit.ry(2 * np.arctan2(matrix[1, 0].real, matrix[0, 0].real), qubits)
        else:
            circuit.append(CXGate() if kind == "cx" else CZGate(), qubits)
    circuit.measure(1, 0)
    return circuit
