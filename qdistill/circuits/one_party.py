"""From Alice's circuit to a protocol."""

import numpy as np
from qiskit.circuit import ControlFlowOp, Operation, QuantumCircuit, Store
from qiskit.quantum_info import Clifford

from qdistill.algebra import symplectic
from qdistill.algebra.generator import Generator, matrix_of, relabelled
from qdistill.algebra.gf2 import Bits, Tableau
from qdistill.circuits.channels import measured_products, without_noise
from qdistill.circuits.clifford import from_clifford
from qdistill.circuits.encoders import why_joint, without_resets
from qdistill.circuits.gates import GeneratorGate
from qdistill.circuits.placement import Placement, ends, recorded
from qdistill.circuits.programs import is_staged, resets_at_barriers
from qdistill.circuits.propagation import whole_clifford
from qdistill.circuits.reading import generators_of, indexed, measured_last
from qdistill.circuits.reuse import read_arrivals
from qdistill.errors import InputError, require_int, shown, warn
from qdistill.model.program import Program
from qdistill.model.protocol import Protocol, from_program
from qdistill.synthesis.decomposition import merged

_Gate = tuple[Operation, list[int]]


def from_circuit(
    alice: QuantumCircuit | Clifford | Tableau, *, keep: int | None = None, encoder: bool = False
) -> Protocol:
    """The protocol in which Alice runs this Clifford circuit and Bob its complex conjugate.

    Pair j starts on qubit j. If the circuit ends in measurements, the other qubits are kept, in
    order, and the measured ones follow in the order of their clbits. Otherwise the first
    `keep` qubits are kept (one by default). The gates stay with the protocol as its
    `generators`, so `compile(protocol, method="given")` keeps their order.

    In a circuit that reuses its qubits, each reset is the arrival of the next pair, after any
    pairs on qubits that are used without one, and a SWAP with a free qubit moves a pair. Those
    steps stay with the protocol as its `program`.

    With `encoder`, the circuit encodes a message on its first `keep` qubits, or on those that it
    does not reset first, and Alice runs its inverse.

    A transpiled circuit is read through its layout, and one from `compile` through its metadata.
    If it is Clifford only as a whole, or routes through other qubits, there are no `generators`.

    >>> from qiskit import QuantumCircuit
    >>> alice = QuantumCircuit(2, 1)
    >>> _ = alice.cx(0, 1), alice.measure(1, 0)
    >>> from_circuit(alice)
    Protocol(pairs=2, keep=1, stabilizers=['ZZ'])
    """
    if isinstance(alice, Clifford | Tableau):
        matrix = from_clifford(alice)
        return Protocol(
            symplectic.inverse(matrix) if encoder else matrix, 1 if keep is None else keep
        )
    if not isinstance(alice, QuantumCircuit):
        raise InputError(f"expected a QuantumCircuit or a Clifford, not {shown(alice)}")
    alice = resets_at_barriers(without_noise(alice))
    if encoder:
        return _from_encoder(alice, keep)
    if stabilizers := measured_products(alice):
        return Protocol.from_stabilizers(stabilizers)
    known = recorded(alice)
    if known and known.part == "joint":
        raise InputError(
            "this is a joint circuit of both parties; use check, or give Alice's alone"
        )
    if known is None and (reason := why_joint(alice)):
        warn(
            f"the whole circuit is read as Alice's, although {reason}; use check for a circuit of "
            "both parties"
        )
    if is_staged(alice) and (known or "measure" in alice.count_ops()):
        return _framed(_with_arrivals(alice, known, keep), known)
    if known:
        starts, stops = [q for (q,) in known.inputs], [q for (q,) in known.kept + known.measured]
    else:
        starts, stops = ends(alice)
    require_int("the circuit's number of qubits", len(starts), 1, symplectic.MAX_PAIRS)
    gates, measured = _split(alice)
    for qubit in set(measured).difference(stops):
        raise InputError(f"qubit {qubit} is measured, but no pair ends there")
    if known and not known.fits(measured, keep):
        known = None
    kept = [qubit for qubit in stops if qubit not in measured]
    if not kept:
        raise InputError("the circuit measures every qubit, which leaves no pair to keep")
    if measured and keep is not None and keep != len(kept):
        raise InputError(
            f"keep is {shown(keep)}, but the circuit leaves {len(kept)} of its qubits unmeasured"
        )
    matrix, circuit = _action(gates, starts, kept + measured)
    if known is None:
        keep = len(kept) if measured else 1 if keep is None else keep
        return Protocol(matrix, keep, generators=circuit)
    if circuit is None:
        return _framed(Protocol(matrix, known.frame.keep), known)
    width = alice.num_qubits
    placed = (relabelled(generator, starts, width) for generator in circuit)
    program = Program.at_once(width, placed, starts, kept + measured, len(kept), known.order)
    return _framed(from_program(program), known)


def _from_encoder(encoder: QuantumCircuit, keep: int | None) -> Protocol:
    """The protocol in which Alice undoes `encoder`."""
    circuit, blank = without_resets(encoder)
    starts, stops = ends(encoder)
    require_int("the circuit's number of qubits", len(starts), 1, symplectic.MAX_PAIRS)
    message = [qubit for qubit in starts if qubit not in blank]
    if blank and message:
        if keep not in (None, len(message)):
            raise InputError(
                f"keep is {shown(keep)}, but the encoder resets all but {len(message)} qubits"
            )
        starts, keep = message + [qubit for qubit in starts if qubit in blank], len(message)
    matrix = symplectic.inverse(_action(_split(circuit)[0], starts, stops)[0])
    return Protocol(matrix, 1 if keep is None else keep)


def _framed(plain: Protocol, known: Placement | None) -> Protocol:
    """`plain` with the name, the shift and the accepted syndromes that its circuit records."""
    if known is None:
        return plain
    frame = known.frame
    protocol = Protocol(
        plain.matrix,
        frame.keep,
        frame.shift,
        name=frame.name,
        accept=frame.accept,
        generators=plain.generators,
        program=plain.program,
    )
    known.confirm(protocol)
    return protocol


def _with_arrivals(circuit: QuantumCircuit, known: Placement | None, keep: int | None) -> Protocol:
    """The protocol of a circuit with resets."""
    read = read_arrivals(circuit, known)
    if keep not in (None, len(read.kept)):
        raise InputError(
            f"keep is {shown(keep)}, but the circuit leaves {len(read.kept)} unmeasured"
        )
    matrix, generators = _action(read.gates, list(range(read.pairs)), read.kept + read.measured)
    program = read.program if generators is not None else None
    return Protocol(matrix, len(read.kept), generators=generators, program=program)


def _split(circuit: QuantumCircuit) -> tuple[list[_Gate], list[int]]:
    """The gates, and the measured qubits in the order of their clbits."""
    gates: list[_Gate] = []
    measured: dict[int, int] = {}
    for operation, qubits, clbits in measured_last(indexed(circuit)):
        if operation.name == "measure" and clbits:
            measured[qubits[0]] = clbits[0]
        else:
            gates.append((operation, qubits))
    return gates, sorted(measured, key=measured.__getitem__)


def _action(
    gates: list[_Gate], inputs: list[int], outputs: list[int]
) -> tuple[Bits, tuple[Generator, ...] | None]:
    """The matrix from `inputs` to `outputs`; and the gates as generators, if they are such."""
    spare = sorted(set(outputs).union(*(qubits for _, qubits in gates)).difference(inputs))
    places = {qubit: place for place, qubit in enumerate(inputs + spare)}
    symplectic.require_size(width := len(places))
    generators: list[Generator] | None
    try:
        generators = [
            g for gate, qubits in gates for g in generators_of(gate, qubits, width, places)
        ]
        matrix = matrix_of(width, generators)
    except InputError:
        if (whole := _as_a_whole(gates, places)) is None:
            raise
        generators, matrix = None, from_clifford(whole)
    matrix = symplectic.select_outputs(matrix, map(places.__getitem__, outputs))
    for column in np.flatnonzero(matrix[:, 2 * len(inputs) :].any(axis=0))[:1]:
        raise InputError(f"the outputs depend on qubit {spare[column // 2]}, where no pair starts")
    matrix = matrix[:, : 2 * len(inputs)]
    if spare or generators is None:
        return matrix, None
    if any(isinstance(gate, GeneratorGate) for gate, _ in gates):  # They stay gate for gate.
        return matrix, tuple(generators)
    return matrix, merged(width, generators)


def _as_a_whole(gates: list[_Gate], places: dict[int, int]) -> Clifford | None:
    circuit = QuantumCircuit(len(places))
    for gate, qubits in gates:
        if gate.num_clbits or isinstance(gate, ControlFlowOp | Store):
            return None
        circuit.append(gate, [places[qubit] for qubit in qubits], copy=False)
    return whole_clifford(circuit)
