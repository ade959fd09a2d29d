"""The instructions of a circuit, with their qubits by number and their gates as generators."""

import functools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    Delay,
    Operation,
    QuantumCircuit,
)
from qiskit.circuit.library import GlobalPhaseGate, IGate
from qiskit.quantum_info import Clifford

from qdistill.algebra import forms
from qdistill.algebra.forms import Form, SignedMove
from qdistill.algebra.generator import Generator, relabelled
from qdistill.circuits.gates import GeneratorGate
from qdistill.circuits.operations import has_values as has_values
from qdistill.circuits.operations import (
    standard_gate,
    unannotated,
)
from qdistill.circuits.recognition import clifford_form
from qdistill.errors import InputError, shown
from qdistill.synthesis.matrices.decomposing import decompose

Indexed = tuple[Operation, list[int], list[int]]  # With its qubits and clbits.


def is_idle(operation: Operation) -> bool:
    """Whether `operation` is one of Qiskit's instructions that do nothing."""
    return isinstance(operation, Barrier | Delay | IGate | GlobalPhaseGate)


def generators_of(
    operation: Operation, qubits: Sequence[int], width: int, places: Mapping[int, int] | None = None
) -> tuple[Generator, ...]:
    """Generators that equal a Clifford gate on `qubits`, up to a Pauli, renumbered by `places`."""
    wires = qubits if places is None else [places[qubit] for qubit in qubits]
    if is_idle(operation):
        return ()
    if isinstance(operation, GeneratorGate):
        local = (
            Generator(len(qubits), tuple(range(len(qubits))), operation.letters, operation.sign),
        )
        return tuple(relabelled(generator, wires, width) for generator in local)
    if (form := clifford_form(operation)) is None:
        where = f"qubit {qubits[0]}" if len(qubits) == 1 else f"qubits {shown(list(qubits))}"
        raise InputError(f"{shown(operation.name)} on {where} {not_clifford(operation)}")
    blocks = _decomposed(form.moves, form.frames)
    return tuple(relabelled(generator, wires, width) for generator in blocks)


def not_clifford(operation: Operation) -> str:
    """The words for a gate that is not Clifford, with a hint if its angle looks rounded."""
    if not has_values(operation):
        return "has a parameter without a finite value"
    angles = [a for a in getattr(operation, "params", ()) if isinstance(a, float)]
    misses = [abs(math.remainder(angle, math.pi / 2)) for angle in angles]
    is_rounded = 0 < max(misses, default=0) < 5e-3
    return "is not a Clifford gate" + " (write its angle exactly, as in pi/2)" * is_rounded


def two_qubit_cost(operation: Operation) -> int:
    """The CZs that a Clifford gate takes: the fewest possible on two qubits, so 3 for a SWAP."""
    operation, width = unannotated(operation), operation.num_qubits
    if width > 2:
        is_tableau = isinstance(operation, Clifford)
        parts = operation.to_circuit() if is_tableau else getattr(operation, "definition", None)
        if parts is not None and all(
            len(item.qubits) < 2 or is_idle(item.operation) or clifford_form(item.operation)
            for item in parts.data
        ):
            return sum(two_qubit_cost(item.operation) for item in parts.data)
    return (
        sum(len(g.qubits) == 2 for g in generators_of(operation, range(width), width))
        if width > 1
        else 0
    )


@functools.lru_cache(maxsize=1024)
def _decomposed(moves: tuple[SignedMove, ...], ends: tuple[int, ...]) -> tuple[Generator, ...]:
    matrix, pairs = forms.symplectic_matrix(Form(moves, ends)), len(ends)
    return decompose(matrix, method="auto" if pairs <= 3 else "fast").generators


def indexed(circuit: QuantumCircuit) -> Iterator[Indexed]:
    """Each operation of `circuit` with the indices of its qubits and clbits."""
    qubits = {bit: index for index, bit in enumerate(circuit.qubits)}
    clbits = {bit: index for index, bit in enumerate(circuit.clbits)}
    for item in circuit.data:
        yield operation_of(item), [qubits[q] for q in item.qubits], [clbits[c] for c in item.clbits]


def is_generator_name(name: str) -> bool:
    """Whether a gate is named as a `GeneratorGate` is, which outlasts its class in a file."""
    return re.fullmatch("g[xyz]{1,2}(dg)?", name) is not None


def operation_of(item: CircuitInstruction) -> Operation:
    """Its operation; or our own SWAP or generator, where a file had to define one for itself."""
    operation = unannotated(item.operation)
    if item.is_standard_gate() or isinstance(operation, GeneratorGate):
        return operation
    name = operation.name
    if name == "swap":
        emitted = standard_gate("swap")
    elif is_generator_name(name):
        emitted = GeneratorGate(name[1:].removesuffix("dg").upper(), -1 if "dg" in name else 1)
    else:
        return operation
    form, wanted = clifford_form(operation), clifford_form(emitted)
    is_same = form is not None and wanted is not None and forms.is_same_gate(form, wanted)
    return emitted if is_same and getattr(operation, "label", None) is None else operation


def measured_last(operations: Iterable[Indexed]) -> Iterator[Indexed]:
    """The operations that do something, refusing any that would spoil an earlier measurement."""
    read: set[int] = set()
    written: set[int] = set()
    for operation, qubits, clbits in operations:
        if is_idle(operation):
            continue
        for qubit in read.intersection(qubits):
            raise InputError(f"{shown(operation.name)} acts on qubit {qubit} after it was measured")
        if operation.name == "measure" and clbits:
            if clbits[0] in written:
                raise InputError(f"clbit {clbits[0]} is written twice, which loses a measurement")
            read.add(qubits[0])
            written.add(clbits[0])
        yield operation, qubits, clbits
