"""From Alice's circuit to a protocol."""

from collections.abc import Sequence

from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Clifford

from qdistill.algebra import symplectic
from qdistill.circuits.clifford import from_clifford
from qdistill.circuits.placement import ends, recorded
from qdistill.circuits.reading import generators_of, indexed, is_idle
from qdistill.errors import InputError, require_int, shown, warn
from qdistill.model.generator import Generator, matrix_of, relabelled
from qdistill.model.protocol import Protocol
from qdistill.synthesis.decomposition import merged


def from_circuit(alice: QuantumCircuit | Clifford, *, keep: int | None = None) -> Protocol:
    """The protocol in which Alice runs this Clifford circuit and Bob its complex conjugate.

    Pair j starts on qubit j. If the circuit ends in measurements, the other qubits are kept, in
    order, and the measured ones follow in the order of their clbits. Otherwise the first
    `keep` qubits are kept (one by default). The gates stay with the protocol as its
    `generators`, so `compile(protocol, method="given")` keeps their order.

    A transpiled circuit is read through its layout, and one from `compile` through its metadata.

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
    starts, stops = ends(alice)
    known = recorded(alice)
    if known and known.part == "joint":
        raise InputError(
            "this is a joint circuit of both parties; use check, or give Alice's alone"
        )
    for registers in (alice.qregs, alice.cregs):
        if {"alice", "bob"} <= {register.name.lower() for register in registers}:
            warn("the whole circuit is read as Alice's; use check for a circuit of both parties")
            break
    if known:
        starts, stops = [q for (q,) in known.inputs], [q for (q,) in known.kept + known.measured]
    pairs = require_int("the circuit's number of qubits", len(starts), 1, symplectic.MAX_PAIRS)
    generators, measured = _read(alice, starts)
    for qubit in set(stops).difference(starts):
        raise InputError(f"a pair ends on qubit {qubit}, where no pair starts")
    frame = known.frame if known and known.fits(measured, keep) else None
    kept = [qubit for qubit in stops if qubit not in measured]
    if not kept:
        raise InputError("the circuit measures every qubit, which leaves no pair to keep")
    if measured and keep is not None and keep != len(kept):
        raise InputError(
            f"keep is {shown(keep)}, but the circuit leaves {len(kept)} of its qubits unmeasured"
        )
    matrix = symplectic.select_outputs(
        matrix_of(pairs, generators), map(starts.index, kept + measured)
    )
    circuit = merged(pairs, generators)
    if frame is None:
        keep = len(kept) if measured else 1 if keep is None else keep
        return Protocol(matrix, keep, generators=circuit)
    return Protocol(
        matrix, frame.keep, frame.shift, name=frame.name, accept=frame.accept, generators=circuit
    )


def _read(circuit: QuantumCircuit, starts: Sequence[int]) -> tuple[list[Generator], list[int]]:
    """The generators, with qubit `starts[j]` as pair j, and the qubits measured, by clbit."""
    places = [-1] * circuit.num_qubits
    for pair, qubit in enumerate(starts):
        places[qubit] = pair
    generators: list[Generator] = []
    measured: dict[int, int] = {}
    for operation, qubits, clbits in indexed(circuit):
        if is_idle(operation):
            continue
        for qubit in qubits:
            if qubit in measured or places[qubit] < 0:
                fault = " after it was measured" if qubit in measured else ", where no pair starts"
                raise InputError(f"{shown(operation.name)} acts on qubit {qubit}{fault}")
        if operation.name != "measure" or not clbits:
            generators += generators_of(operation, qubits, len(places))
        elif clbits[0] in measured.values():
            raise InputError(f"clbit {clbits[0]} is written twice, which loses a measurement")
        else:
            measured[qubits[0]] = clbits[0]
    if list(starts) != list(range(len(places))):
        generators = [relabelled(generator, places, len(starts)) for generator in generators]
    return generators, sorted(measured, key=measured.__getitem__)
