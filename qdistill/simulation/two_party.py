"""Reading a user's two-party circuit as an experiment."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from qiskit.circuit import ControlFlowOp, QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Clifford

from qdistill.circuits.layouts import as_couples
from qdistill.circuits.reading import indexed, is_idle
from qdistill.errors import InputError, require_int, shown
from qdistill.simulation.experiment import Couple, Experiment, Step, split

MAX_CHECKED_PAIRS = 32
MAX_CHECKED_GATES = 20_000


def read_two_party(
    circuit: QuantumCircuit, layout: object, keep: int | None
) -> tuple[Experiment, dict[int, int]]:
    """The experiment, and the party of each qubit: 0 for Alice, 1 for Bob."""
    width = circuit.num_qubits
    if isinstance(layout, str) and (width % 2 or not width):
        raise InputError(
            f"the circuit has {width} qubits, which do not make pairs; list the pairs as the layout"
        )
    inputs = as_couples(layout, width // 2, width)
    require_int("the number of pairs in a checked circuit", len(inputs), 1, MAX_CHECKED_PAIRS)
    party = {couple[side]: side for couple in inputs for side in (0, 1)}
    operations = list(
        itertools.islice(
            _flattened(circuit, range(width), range(circuit.num_clbits), party),
            MAX_CHECKED_GATES + 1,
        )
    )
    if len(operations) > MAX_CHECKED_GATES:
        raise InputError(f"the circuit is past the limit of {MAX_CHECKED_GATES} gates for a check")
    steps, readout = split(operations)
    _assign_ancillas(steps, party)
    kept, measured = _outputs(circuit, inputs, readout, party, keep)
    accept = {"0" * len(measured): "I" * len(kept)}
    return Experiment(tuple(steps), tuple(inputs), tuple(kept), tuple(measured), accept), party


def _flattened(
    circuit: QuantumCircuit, qubits: Sequence[int], clbits: Sequence[int], party: dict[int, int]
) -> Iterator[tuple[Any, list[int], list[int]]]:
    """The operations, with wrappers opened: one that spans both parties may be local inside."""
    for item, (operation, inner, bits) in zip(circuit.data, indexed(circuit), strict=True):
        wires, targets = [qubits[k] for k in inner], [clbits[k] for k in bits]
        is_wrapper = not (
            item.is_standard_gate()
            or is_idle(operation)
            or isinstance(operation, UnitaryGate | ControlFlowOp)
        )
        is_wide = len(wires) > 2 or targets or len({party.get(wire) for wire in wires}) > 1
        definition = operation.to_circuit() if isinstance(operation, Clifford) else None
        if definition is None and is_wrapper and is_wide:
            definition = getattr(operation, "definition", None)
        if definition is None:
            yield operation, wires, targets
        else:
            yield from _flattened(definition, wires, targets, party)


def _assign_ancillas(steps: list[Step], party: dict[int, int]) -> None:
    """A qubit outside the pairs starts in |0⟩ and belongs to the first party that it meets."""
    known = 0
    while known < len(party):
        known = len(party)
        for step in steps:
            sides = [party[qubit] for qubit in step.qubits if qubit in party]
            for qubit in step.qubits if sides else ():
                party.setdefault(qubit, sides[0])


def _outputs(
    circuit: QuantumCircuit,
    inputs: list[Couple],
    readout: dict[int, int],
    party: dict[int, int],
    keep: int | None,
) -> tuple[list[Couple], list[Couple]]:
    """The kept and the compared couples."""
    read = [readout[clbit] for clbit in sorted(readout)]
    left = [[couple[side] for couple in inputs if couple[side] not in read] for side in (0, 1)]
    if not read or (not any(left) and keep is not None and len(read) == 2 * len(inputs)):
        keep = require_int("keep", 1 if keep is None else keep, 1, len(inputs))
        return inputs[:keep], inputs[keep:]
    if not any(left):
        raise InputError(
            "the circuit measures every pair; give keep to say how many of the first "
            "pairs are outputs"
        )
    for qubit in set(read).difference(party):
        raise InputError(f"qubit {qubit} is measured, but belongs to neither party")
    alice, bob = ([qubit for qubit in read if party[qubit] == side] for side in (0, 1))
    if len(alice) != len(bob) or len(left[0]) != len(left[1]):
        raise InputError(
            f"Alice measures qubits {shown(alice)} and Bob {shown(bob)}, which cannot be compared "
            "one to one; is the layout right?"
        )
    if keep is not None and keep != len(left[0]):
        raise InputError(
            f"keep is {shown(keep)}, but the circuit leaves {len(left[0])} of its pairs unmeasured"
        )
    partner = dict(inputs)
    by_register = [register.name for register in circuit.cregs] == ["alice", "bob"]
    if not by_register and {partner.get(qubit) for qubit in alice} == set(bob):
        bob = [partner[qubit] for qubit in alice]
    return list(zip(*left, strict=True)), list(zip(alice, bob, strict=True))
