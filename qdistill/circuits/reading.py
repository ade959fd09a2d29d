"""From users' Clifford circuits to generators and protocols."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np
from qiskit.circuit import Barrier, Delay, Gate, Operation, QuantumCircuit
from qiskit.circuit.library import GlobalPhaseGate, IGate, get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator

from qdistill.algebra import symplectic
from qdistill.circuits.clifford import from_clifford
from qdistill.circuits.gates import GeneratorGate
from qdistill.errors import InputError, require_int, shown
from qdistill.model.generator import Generator, matrix_of, relabelled
from qdistill.model.protocol import Protocol
from qdistill.synthesis.decomposition import merged
from qdistill.synthesis.matrices import decompose

_MAX_MATRIX_QUBITS = 4  # A larger gate counts as Clifford only if all of its parts are.


def as_clifford(operation: Operation) -> Clifford | None:
    """The Clifford that `operation` is, up to a global phase, or None.

    Only Qiskit's own gates are known by name; a user's gate called "h" may be anything.
    """
    if isinstance(operation, Clifford):
        return operation
    if isinstance(operation, GeneratorGate):
        return _known(operation.letters, (operation.sign,))
    if (
        getattr(operation, "is_parameterized", bool)()
        or not operation.num_qubits
        or operation.num_clbits
    ):
        return None
    standard = _standard_gates().get(operation.name)
    if (
        isinstance(operation, Gate)
        and standard is not None
        and operation.base_class is standard.base_class
    ):
        return _known(operation.name, tuple(float(angle) for angle in operation.params))
    if operation.num_qubits <= _MAX_MATRIX_QUBITS and isinstance(operation, Gate):
        return _from_matrix(operation)
    if (definition := getattr(operation, "definition", None)) is None:
        return _from_matrix(operation) if operation.num_qubits <= _MAX_MATRIX_QUBITS else None
    whole = Clifford(QuantumCircuit(operation.num_qubits))
    for instruction in definition.data:
        if not is_idle(instruction.operation):
            if (part := as_clifford(instruction.operation)) is None:
                return None
            whole = whole.compose(part, [definition.find_bit(q).index for q in instruction.qubits])
    return whole


def is_idle(operation: Operation) -> bool:
    """Whether `operation` is one of Qiskit's instructions that do nothing."""
    return isinstance(operation, Barrier | Delay | IGate | GlobalPhaseGate)


_standard_gates = functools.cache(get_standard_gate_name_mapping)


@functools.lru_cache(maxsize=4096)
def _known(name: str, parameters: tuple[float, ...]) -> Clifford | None:
    if name.isupper():
        return _from_matrix(GeneratorGate(name, int(parameters[0])))
    return _from_matrix(_standard_gates()[name].base_class(*parameters))


def _from_matrix(operation: Operation) -> Clifford | None:
    """Qiskit rounds a nearly Clifford matrix silently, so its answer is checked."""
    try:
        matrix = Operator(operation).data
        clifford = Clifford.from_matrix(matrix)
    except (QiskitError, TypeError, ValueError):
        return None
    exact = clifford.to_matrix()
    phase = np.vdot(exact, matrix) / len(matrix)
    return clifford if np.abs(matrix - phase * exact).max() < 1e-12 else None


def generators_of(operation: Operation, qubits: Sequence[int], width: int) -> tuple[Generator, ...]:
    """Generators that equal a Clifford gate on `qubits`, up to a Pauli."""
    if is_idle(operation):
        return ()
    if isinstance(operation, GeneratorGate):
        local = (
            Generator(len(qubits), tuple(range(len(qubits))), operation.letters, operation.sign),
        )
        return tuple(relabelled(generator, qubits, width) for generator in local)
    clifford = as_clifford(operation)
    if clifford is None:
        where = f"qubit {qubits[0]}" if len(qubits) == 1 else f"qubits {shown(list(qubits))}"
        raise InputError(f"{shown(operation.name)} on {where} is not a Clifford gate")
    blocks = _decomposed(clifford.symplectic_matrix.tobytes(), clifford.num_qubits)
    return tuple(relabelled(generator, qubits, width) for generator in blocks)


def two_qubit_cost(operation: Operation) -> int:
    """The CZs that a Clifford gate takes: the fewest possible on two qubits, so 3 for a SWAP."""
    width = operation.num_qubits
    if width > 2:
        parts = operation.to_circuit() if isinstance(operation, Clifford) else operation.definition
        if parts is not None and all(
            len(item.qubits) < 2 or is_idle(item.operation) or as_clifford(item.operation)
            for item in parts.data
        ):
            return sum(two_qubit_cost(item.operation) for item in parts.data)
    return (
        sum(len(g.qubits) == 2 for g in generators_of(operation, range(width), width))
        if width > 1
        else 0
    )


@functools.lru_cache(maxsize=1024)
def _decomposed(table: bytes, pairs: int) -> tuple[Generator, ...]:
    matrix = symplectic.from_xz_layout(np.frombuffer(table, np.uint8).reshape(2 * pairs, -1))
    return decompose(matrix, method="auto" if pairs <= 3 else "fast").generators


def indexed(circuit: QuantumCircuit) -> Iterator[tuple[Operation, list[int], list[int]]]:
    """Each operation of `circuit` with the indices of its qubits and clbits."""
    qubits = {bit: index for index, bit in enumerate(circuit.qubits)}
    clbits = {bit: index for index, bit in enumerate(circuit.clbits)}
    for item in circuit.data:
        yield item.operation, [qubits[q] for q in item.qubits], [clbits[c] for c in item.clbits]


def from_circuit(alice: QuantumCircuit | Clifford, *, keep: int | None = None) -> Protocol:
    """The protocol in which Alice runs this Clifford circuit and Bob its complex conjugate.

    Pair j starts on qubit j. If the circuit ends in measurements, the other qubits are kept, in
    order, and the measured ones follow in the order of their clbits. Otherwise the first
    `keep` qubits are kept (one by default). The gates stay with the protocol as its
    `generators`, so `compile(protocol, method="given")` keeps their order.

    >>> from qiskit import QuantumCircuit
    >>> alice = QuantumCircuit(2, 1)
    >>> _ = alice.cx(0, 1), alice.measure(1, 0)
    >>> from_circuit(alice)
    Protocol(pairs=2, keep=1, stabilizers=['ZZ'])
    """
    if isinstance(alice, Clifford):
        return Protocol(from_clifford(alice), 1 if keep is None else keep)
    if not isinstance(alice, QuantumCircuit):
        raise InputError(f"expected a QuantumCircuit or a Clifford, not {shown(alice)}")
    pairs = require_int("the circuit's number of qubits", alice.num_qubits, 1, symplectic.MAX_PAIRS)
    generators: list[Generator] = []
    measured: dict[int, int] = {}
    for operation, qubits, clbits in indexed(alice):
        if is_idle(operation):
            continue
        for qubit in measured.keys() & qubits:
            raise InputError(f"{shown(operation.name)} acts on qubit {qubit} after it was measured")
        if operation.name != "measure" or not clbits:
            generators += generators_of(operation, qubits, pairs)
        elif clbits[0] in measured.values():
            raise InputError(f"clbit {clbits[0]} is written twice, which loses a measurement")
        else:
            measured[qubits[0]] = clbits[0]
    kept = [qubit for qubit in range(pairs) if qubit not in measured]
    if not kept:
        raise InputError("the circuit measures every qubit, which leaves no pair to keep")
    if measured and keep is not None and keep != len(kept):
        raise InputError(
            f"keep is {shown(keep)}, but the circuit leaves {len(kept)} of its qubits unmeasured"
        )
    order = kept + sorted(measured, key=measured.__getitem__)
    matrix = symplectic.select_outputs(matrix_of(pairs, generators), order)
    keep = len(kept) if measured else 1 if keep is None else keep
    return Protocol(matrix, keep, generators=merged(pairs, generators))
