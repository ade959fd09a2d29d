"""Recognising Clifford gates: what an operation does, and whether it may be rewritten.

`clifford_form` alone decides whether something is Clifford, by its class and its contents. A name
proves nothing, since a user's gate called "h" may be anything. Neither does a matrix, since a
delay's is the identity.

A gate is *plain* if it is known to be an ordinary unitary. A label marks a gate for a noise model,
so a labelled gate is not plain; nor is one that holds anything that is not. The transpiler passes
rewrite only plain gates.
"""

import functools
import math

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    Delay,
    Gate,
    Instruction,
    Operation,
    QuantumCircuit,
)
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator

from qdistill.algebra import forms
from qdistill.algebra.forms import Form
from qdistill.algebra.frames import Matrix, quarter_turn
from qdistill.algebra.pauli import LETTERS
from qdistill.circuits.gates import GeneratorGate
from qdistill.circuits.operations import (
    MAX_MATRIX_QUBITS,
    has_values,
    is_dense,
    is_link,
    is_standard,
    standard_gate,
    unannotated,
)

_Recipe = tuple[tuple[str, tuple[float, ...], tuple[int, ...]], ...]  # Names, angles and qubits.


def clifford_form(operation: Operation) -> Form | None:
    """The exact form of a Clifford gate, global phase included, and None for anything else."""
    if isinstance(operation, GeneratorGate):
        return generator_form(operation.letters, operation.sign)
    if isinstance(operation, Clifford):
        return _from_parts(operation.to_circuit())
    is_small = operation.num_qubits <= MAX_MATRIX_QUBITS
    if isinstance(operation, AnnotatedOperation) and not is_small:
        operation = unannotated(operation)
    if isinstance(operation, AnnotatedOperation):
        return _by_matrix(operation) if is_small and has_values(operation.base_op) else None
    if operation.num_clbits or isinstance(operation, Barrier | Delay) or not has_values(operation):
        return None
    if is_standard(operation):
        return standard_form(operation.name, *map(float, operation.params))
    parts = _parts(operation)
    if parts is not None and (recipe := _recipe(parts)) is not None:
        return _from_recipe(parts.num_qubits, float(parts.global_phase), recipe)
    if parts is not None and (form := _from_parts(parts)) is not None:
        return form
    return _by_matrix(operation) if is_small else None


def plain_form(operation: Operation) -> Form | None:
    """`clifford_form`, for a plain gate only."""
    return clifford_form(operation) if _is_plain(operation) else None


@functools.lru_cache(maxsize=4096)
def standard_form(name: str, *angles: float) -> Form | None:
    """`clifford_form` for one of Qiskit's own gates."""
    if not all(map(math.isfinite, angles)):
        return None
    # The first angle sets the sizes of the entries. Later ones may be anything, as in u(0, a, −a).
    if angles and name != "global_phase" and not is_eighth_turn(angles[0]):
        return None
    return _by_matrix(standard_gate(name, *angles))


def is_eighth_turn(angle: float) -> bool:
    """Whether `angle` is a multiple of π/4, up to rounding."""
    return abs(math.remainder(angle, math.pi / 4)) < 1e-9


@functools.cache
def generator_form(letters: str, sign: int) -> Form:
    """The form of a `GeneratorGate`."""
    codes = [LETTERS.index(letter) for letter in letters]
    if len(codes) == 2:
        return Form(((0, codes[0], 1, codes[1], sign),), (0, 0))
    frame, phase = quarter_turn(codes[0], sign)
    return Form((), (frame,), phase)


def _is_plain(operation: Operation) -> bool:
    if isinstance(operation, AnnotatedOperation):
        return _is_plain(operation.base_op)
    is_sub_circuit = type(operation) is Instruction and not operation.num_clbits
    if not (isinstance(operation, Gate) or (is_sub_circuit and not is_link(operation))):
        return isinstance(operation, Clifford)
    if operation.label is not None or not has_values(operation):
        return False
    if (parts := _parts(operation)) is None:
        return isinstance(operation, Gate)
    return all(
        item.label is None if item.is_standard_gate() else _is_plain(item.operation)
        for item in parts.data
    )


def _parts(operation: Instruction) -> QuantumCircuit | None:
    """The definition, unless the gate is its matrix or the definition would take a synthesis."""
    is_matrix = is_standard(operation) or isinstance(operation, UnitaryGate | GeneratorGate)
    if is_matrix or (operation.num_qubits > MAX_MATRIX_QUBITS and is_dense(operation)):
        return None
    return getattr(operation, "definition", None)


def _recipe(circuit: QuantumCircuit) -> _Recipe | None:
    """A small circuit of plain standard gates as a key, since users' gates recur many times."""
    if circuit.num_qubits > MAX_MATRIX_QUBITS or circuit.num_parameters:
        return None
    items, qubits = list(circuit.data), circuit.qubits
    if not all(item.is_standard_gate() and item.label is None for item in items):
        return None
    return tuple(
        (item.name, tuple(map(float, item.params)), tuple(map(qubits.index, item.qubits)))
        for item in items
    )


@functools.lru_cache(maxsize=256)
def _from_recipe(width: int, phase: float, recipe: _Recipe) -> Form | None:
    circuit = QuantumCircuit(width, global_phase=phase)
    for name, angles, qubits in recipe:
        if not all(map(math.isfinite, angles)):
            return None
        circuit.append(standard_gate(name, *angles), qubits)
    return _from_parts(circuit) or matrix_form(Operator(circuit).data)


def _from_parts(circuit: QuantumCircuit) -> Form | None:
    if circuit.parameters:
        return None
    parts = []
    for item in circuit.data:
        if isinstance(item.operation, Barrier | Delay):
            continue
        if (form := clifford_form(item.operation)) is None:
            return None
        parts.append((form, [circuit.find_bit(qubit).index for qubit in item.qubits]))
    return forms.composed(circuit.num_qubits, parts, float(circuit.global_phase))


def _by_matrix(operation: Operation) -> Form | None:
    try:
        is_matrix = isinstance(operation, UnitaryGate)
        matrix = operation.to_matrix() if is_matrix else Operator(operation).data
    except (QiskitError, AttributeError, TypeError, ValueError):  # An opaque gate.
        return None
    return matrix_form(matrix)


def matrix_form(matrix: Matrix) -> Form | None:
    """The exact form of a unitary on up to four qubits, if it is Clifford."""
    return _from_bytes(np.ascontiguousarray(matrix, complex).tobytes(), len(matrix))


@functools.lru_cache(maxsize=4096)
def _from_bytes(entries: bytes, size: int) -> Form | None:
    matrix = np.frombuffer(entries, complex).reshape(size, size)
    if size == 1:
        return Form((), (), float(np.angle(matrix[0, 0])))
    if size <= 4:
        return forms.from_matrix(matrix)
    if not forms.may_be_clifford(matrix) or (clifford := _matrix_clifford(matrix)) is None:
        return None
    circuit = clifford.to_circuit()
    circuit.global_phase += np.angle(np.vdot(Operator(circuit).data, matrix))
    return _from_parts(circuit)


def _matrix_clifford(matrix: Matrix) -> Clifford | None:
    """The Clifford with this matrix, or None. Qiskit would round a near miss silently."""
    try:
        clifford = Clifford.from_matrix(matrix)
    except (QiskitError, TypeError, ValueError):
        return None
    exact = clifford.to_matrix()
    phase = np.vdot(exact, matrix) / len(matrix)
    return clifford if np.abs(matrix - phase * exact).max() < 1e-12 else None
