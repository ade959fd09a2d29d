"""Generator circuits in standard gates, with each run of one-qubit gates merged."""

import functools
import itertools

from qiskit.circuit import CircuitInstruction, QuantumCircuit, Qubit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Clifford

from qdistill.circuits.gates import GeneratorGate, standard_gates
from qdistill.circuits.reading import as_clifford

_ONE_QUBIT = ("h", "s", "sdg", "sx", "sxdg", "x", "y", "z")


@functools.cache
def _group() -> tuple[list[tuple[str, ...]], dict[tuple[int, str], int]]:
    """A shortest word for each of the 24 one-qubit Cliffords, and what each gate turns it into."""
    gates = get_standard_gate_name_mapping()
    elements, words = [Clifford.from_label("I")], list[tuple[str, ...]]([()])
    index, products = {elements[0].tableau.tobytes(): 0}, {}
    for element, name in itertools.product(range(24), _ONE_QUBIT):
        product = elements[element].compose(gates[name])
        products[element, name] = index.setdefault(product.tableau.tobytes(), len(elements))
        if len(index) > len(elements):
            elements.append(product)
            words.append((*words[element], name))
    return words, products


def in_standard_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    """`lowered`, with every other Clifford gate in H, S, Pauli, CX and SWAP gates as well."""
    result = circuit.copy_empty_like()
    for item in circuit.data:
        known = item.is_standard_gate() and item.name in (*_ONE_QUBIT, "cx", "cz", "swap")
        clifford = (
            None
            if known or isinstance(item.operation, GeneratorGate)
            else as_clifford(item.operation)
        )
        if clifford is None:
            result._append(item)
        else:
            result.compose(clifford.to_circuit(), item.qubits, inplace=True)
    return lowered(result)


def lowered(circuit: QuantumCircuit) -> QuantumCircuit:
    """`circuit` up to a global phase, with CZs for generators and at most two gates between CZs."""
    words, products = _group()
    gates = get_standard_gate_name_mapping()
    result = circuit.copy_empty_like()
    pending: dict[Qubit, int] = {}

    def add(name: str, instruction: CircuitInstruction) -> None:
        if name in _ONE_QUBIT and instruction.is_standard_gate():
            (qubit,) = instruction.qubits
            pending[qubit] = products[pending.get(qubit, 0), name]
            return
        for qubit in circuit.qubits if name == "measure" and pending else instruction.qubits:
            flush(qubit)
        result._append(instruction)

    def flush(qubit: Qubit) -> None:
        for name in words[pending.pop(qubit, 0)]:
            result._append(CircuitInstruction(gates[name], [qubit]))

    for instruction in circuit.data:
        operation = instruction.operation
        if isinstance(operation, GeneratorGate):
            for name, wires in standard_gates(operation.letters, operation.sign):
                add(name, CircuitInstruction(gates[name], [instruction.qubits[k] for k in wires]))
        else:
            add(instruction.name, instruction)
    for qubit in circuit.qubits:
        flush(qubit)
    return result
