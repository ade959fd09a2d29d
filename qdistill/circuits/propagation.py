"""Circuits that are Clifford as a whole, although some of their gates are not.

Qiskit's optimiser leaves such circuits: rotations by odd angles that cancel across a gate. Each
qubit's X and Z is carried through as a sum of Paulis, which stays short if the angles cancel soon.
"""

from collections import defaultdict

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import PTM, Clifford, Operator

from qdistill.algebra.gf2 import Floats
from qdistill.circuits.lowering import lowered
from qdistill.circuits.reading import has_values, indexed, is_idle
from qdistill.circuits.recognition import clifford_form

_MAX_STEPS = 500_000  # Terms times gates: under a second.
_ROUNDING = 1e-9

# A Pauli has a digit in base 4 for each qubit: I, X, Y, Z, as in Qiskit's transfer matrices.
_Terms = dict[tuple[int, int], float]  # By row of the tableau, and Pauli.


def whole_clifford(circuit: QuantumCircuit) -> Clifford | None:
    """The Clifford that a circuit of gates equals; None if there is none, or it is hard to tell."""
    circuit, width = lowered(circuit), circuit.num_qubits
    gates = [(gate, qubits) for gate, qubits, _ in indexed(circuit) if not is_idle(gate)]
    if all(clifford_form(gate) is not None for gate, _ in gates):
        return Clifford(circuit)
    terms = {(row, (1 if row < width else 3) << 2 * (row % width)): 1.0 for row in range(2 * width)}
    steps = len(terms) * len(gates)
    for gate, qubits in gates:
        is_plain = isinstance(gate, Gate) and has_values(gate) and len(qubits) <= 2
        if steps > _MAX_STEPS or not is_plain:
            return None
        try:
            terms = _carried(terms, PTM(Operator(gate)).data.real, qubits)
        except QiskitError:
            return None
        steps += len(terms) - 2 * width
    if len(terms) != 2 * width:
        return None
    tableau = np.zeros((2 * width, 2 * width + 1), bool)
    for (row, pauli), weight in terms.items():
        digits = [pauli >> 2 * qubit & 3 for qubit in range(width)]
        tableau[row] = [*(d in (1, 2) for d in digits), *(d > 1 for d in digits), weight < 0]
    return Clifford(tableau, validate=False)


def _carried(terms: _Terms, transfer: Floats, qubits: list[int]) -> _Terms:
    spread = [
        sum((index >> 2 * k & 3) << 2 * qubit for k, qubit in enumerate(qubits))
        for index in range(len(transfer))
    ]
    images = {
        before: [(after, x) for after, x in zip(spread, column, strict=True) if abs(x) > 1e-15]
        for before, column in zip(spread, transfer.T.tolist(), strict=True)
    }
    result: _Terms = defaultdict(float)
    for (row, pauli), weight in terms.items():
        for after, factor in images[pauli & spread[-1]]:
            result[row, pauli & ~spread[-1] | after] += weight * factor
    return {key: weight for key, weight in result.items() if abs(weight) > _ROUNDING}
