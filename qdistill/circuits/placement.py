"""Where the pairs are in a circuit, by its own metadata and by the transpiler's layout.

Gates alone do not say which input pair starts on which qubit, that Bob applies a shift, or which
syndromes are accepted. Emitted circuits carry those facts, so they read back as the same protocol.
"""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit

from qdistill.algebra import pauli, symplectic
from qdistill.errors import InputError, require_choice, require_int, shown, warn
from qdistill.model.protocol import Protocol

PARTS = ("alice", "bob", "joint")
KEYS = (
    "qdistill",
    "protocol",
    "inputs",
    "kept",
    "measured",
    "shift",
    "accept",
    "checksum",
    "arrivals",
    "order",
)

_STALE = (
    "unless you changed it yourself, it has lost its transpiler layout, as in a second pass, and "
    "its pairs are read from the wrong qubits"
)

Qubits = tuple[int, ...]  # A pair's qubit in one party's circuit, or its two in a joint one.


class Placement(NamedTuple):
    """The facts in an emitted circuit's metadata. `frame` holds its name, shift and syndromes."""

    part: str
    inputs: list[Qubits]
    kept: list[Qubits]
    measured: list[Qubits]
    frame: Protocol
    checksum: int | None
    arrivals: tuple[int, ...] | None = None  # Only where a reset marks each.
    order: tuple[int, ...] | None = None  # Of pairs that all come first, unless it is 0, 1, 2, …

    def fits(self, read: Sequence[int], keep: int | None) -> bool:
        """Whether the outputs still apply to a circuit that measures `read`, in that order."""
        expected = [qubit for party in zip(*self.measured, strict=True) for qubit in party]
        if list(read) in ([], expected) and keep in (None, len(self.kept)):
            return True
        warn(
            f"the circuit was written to keep {len(self.kept)} and measure qubits "
            f"{shown(expected)}, which differs, so its shift and accepted syndromes are not used; "
            + _STALE
        )
        return False

    def confirm(self, protocol: Protocol) -> None:
        """Warn if the gates do not make the protocol that the circuit was written for."""
        if self.checksum not in (None, _checksum(protocol)):
            warn(f"the circuit is no longer the protocol that it was written for; {_STALE}")


def metadata(
    part: str,
    realised: Protocol,
    inputs: Sequence[int | list[int]],
    outputs: Sequence[int | list[int]],
    arrivals: Sequence[int],
    is_staged: bool,
) -> dict[str, object]:
    """The facts for one of `PARTS`, as plain JSON values."""
    values = (
        part,
        realised.name,
        list(inputs),
        list(outputs[: realised.keep]),
        list(outputs[realised.keep :]),
        pauli.to_label(realised.shift),
        realised.accept,
        _checksum(realised),
    )
    facts: dict[str, object] = dict(zip(KEYS[:-2], values, strict=True))
    if is_staged:
        facts["arrivals"] = list(arrivals)
    elif list(arrivals) != sorted(arrivals):
        facts["order"] = list(arrivals)
    return facts


def _checksum(protocol: Protocol) -> int:
    """The CRC-32 of the Paulis that are kept and measured, which both parties share."""
    kept = 2 * protocol.keep
    return zlib.crc32(protocol.matrix[:kept].tobytes() + protocol.matrix[kept + 1 :: 2].tobytes())


def ends(circuit: QuantumCircuit) -> tuple[list[int], list[int]]:
    """For each qubit of the circuit before any transpiling, where it now starts and ends."""
    if (layout := circuit.layout) is None:
        return list(range(circuit.num_qubits)), list(range(circuit.num_qubits))
    try:
        starts = layout.initial_index_layout(filter_ancillas=True)
        stops = layout.final_index_layout(filter_ancillas=True)
        present = set(range(circuit.num_qubits))
        if all(len(present.intersection(p)) == len(p) == len(starts) for p in (starts, stops)):
            return starts, stops
    except (LookupError, TypeError, ValueError):
        pass
    raise InputError("the circuit's transpiler layout does not fit its qubits")


def recorded(circuit: QuantumCircuit) -> Placement | None:
    """The placement that `compile` wrote into the circuit, if it came from there."""
    facts = circuit.metadata
    if not isinstance(facts, dict) or "qdistill" not in facts:
        return None
    starts, stops = ends(circuit)
    try:
        part = require_choice("qdistill", facts["qdistill"], PARTS)
        inputs, kept, measured = (
            _qubits(name, facts.get(name), part, places)
            for name, places in (("inputs", starts), ("kept", stops), ("measured", stops))
        )
        arrivals, order = (
            _arrivals(name, facts.get(name), len(inputs), len(kept + measured))
            for name in ("arrivals", "order")
        )
        if arrivals is None:
            before = sorted(starts.index(qubit) for pair in inputs for qubit in pair)
            after = sorted(stops.index(qubit) for pair in kept + measured for qubit in pair)
            if before != after or len(set(before)) < len(before):
                raise InputError("inputs must list each qubit once, and so must kept with measured")
        frame = Protocol(
            symplectic.identity(len(inputs)),
            len(kept),
            facts.get("shift"),
            name=facts.get("protocol"),
            accept=facts.get("accept"),
        )
    except InputError as error:
        raise InputError(
            f"the circuit's qdistill comments (in QPY, its metadata) do not fit it: {error}"
        ) from None
    return Placement(part, inputs, kept, measured, frame, facts.get("checksum"), arrivals, order)


def _arrivals(name: str, items: object, pairs: int, outputs: int) -> tuple[int, ...] | None:
    if items is None:
        return None
    if not isinstance(items, list) or outputs != pairs:
        raise InputError(f"{name}, inputs, and kept with measured must be lists of one length")
    order = tuple(require_int(f"a pair in {name}", pair, 0) for pair in items)
    if sorted(order) != list(range(pairs)):
        raise InputError(f"{name} must list each of the {pairs} input pairs once")
    return order


def _qubits(name: str, items: object, part: str, places: Sequence[int]) -> list[Qubits]:
    if not isinstance(items, list):
        raise InputError(f"{name} must be a list, not {shown(items)}")
    symplectic.require_size(len(items))
    pairs = items if part == "joint" else [[item] for item in items]
    if not all(isinstance(pair, list) and len(pair) == 1 + (part == "joint") for pair in pairs):
        raise InputError(f"{name} must list two qubits for each pair, not {shown(items)}")
    return [
        tuple(places[require_int(f"a qubit in {name}", q, 0, len(places) - 1)] for q in pair)
        for pair in pairs
    ]
