"""What every simulator runs: both parties' gates, channels and measurements, in time order.

`emitted` reads a process off compiled circuits, and `locc` off a user's own. `noise` adds the
channels. Aer, Stim and the sampler of plans then take the same process.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from qiskit.circuit import Reset
from qiskit.circuit.library import SwapGate, XGate, ZGate

from qdistill.algebra.gf2 import Floats
from qdistill.simulation.channels import Depolarize
from qdistill.simulation.logic import FALSE, TRUE, Logic

Couple = tuple[int, int]


@dataclass(frozen=True)
class Arrive:
    """Input pair `pair` takes the place of whatever its action's two qubits held."""

    pair: int


@dataclass(frozen=True)
class Read:
    """The action's qubit is measured, as result number `clbit`.

    `confusion[value, reported]` is its readout, if that is not perfect.
    """

    clbit: int
    confusion: Floats | None = None


class Action(NamedTuple):
    """A Qiskit operation, an Aer error, a channel, an `Arrive` or a `Read`, on `qubits`.

    It happens `when` a formula of the results holds. `origin` numbers the user's instructions.
    """

    operation: Any
    qubits: tuple[int, ...]
    when: int = TRUE
    origin: int = -1


@dataclass(frozen=True)
class Process:
    """Pairs arrive on `inputs`, other qubits start in |0⟩, `actions` run, and `kept` remain.

    Attributes:
        success: a formula in `logic`, which must hold.
        party: 0 for each of Alice's qubits, and 1 for Bob's.
        is_staged: whether pairs arrive between the gates, and not all before them.
        compared: Alice's and Bob's results for each bit of a syndrome.
        accept: if there is one, the syndrome must be among its keys too. Bob then applies its
            correction, without noise.
        seconds: once there is noise, the time from each arrival until both parties are done.
        is_twirled: whether the channels are only the Pauli twirl of that noise.
    """

    logic: Logic
    actions: tuple[Action, ...]
    inputs: tuple[Couple, ...]
    kept: tuple[Couple, ...]
    success: int = TRUE
    party: Mapping[int, int] = field(default_factory=dict)
    is_staged: bool = False
    compared: tuple[Couple, ...] = ()
    accept: Mapping[str, str] = field(default_factory=dict)
    seconds: tuple[float, ...] = ()
    is_twirled: bool = False

    def comparisons(self) -> list[tuple[Action, Action]]:
        """Alice's and Bob's measurement for each bit of the syndrome."""
        reads = {a.operation.clbit: a for a in self.actions if isinstance(a.operation, Read)}
        return [(reads[alice], reads[bob]) for alice, bob in self.compared]

    def arrivals(self) -> list[tuple[int, int]]:
        """Each input pair as it arrives, with the number of comparisons made before it."""
        found, reads = [], 0
        for operation, *_ in self.actions:
            if isinstance(operation, Arrive):
                found.append((operation.pair, reads // 2))
            elif isinstance(operation, Read):
                reads += 1
        return found


def with_corrections(process: Process) -> Process:
    """The same process with `accept` written out, as a formula and as gates under conditions."""
    if not process.accept:
        return process
    accepted, fixes = by_syndrome(process.logic, process.compared, process.accept, process.kept)
    success = process.logic.both(process.success, accepted)
    return replace(process, actions=(*process.actions, *fixes), success=success, accept={})


def by_syndrome(
    logic: Logic, compared: Sequence[Couple], accept: Mapping[str, str], kept: Sequence[Couple]
) -> tuple[int, list[Action]]:
    """Whether the `compared` results show an accepted syndrome, and Bob's corrections."""
    bits = [logic.differ(logic.result(a), logic.result(b)) for a, b in compared]

    def among(syndromes: list[str], start: int = 0) -> int:
        if len(syndromes) < 2:
            tests = (map(logic.equals, bits[start:], map(int, s[start:])) for s in syndromes)
            return logic.some(map(logic.every, tests))
        parts = [[s for s in syndromes if s[start] == value] for value in "10"]
        return logic.choice(bits[start], *(among(part, start + 1) for part in parts))

    success = among(list(accept))
    fixes = [
        Action(gate, (bob,), among([s for s, fix in accept.items() if fix[pair] in letters]))
        for pair, (_, bob) in enumerate(kept)
        for gate, letters in ((XGate(), "XY"), (ZGate(), "ZY"))
    ]
    return success, [fix for fix in fixes if fix.when != FALSE]


def rewired(process: Process, *, reads_last: bool = False) -> Process:
    """The same process with a new wire at each arrival and reset, so that none is used twice.

    A SWAP becomes a renaming. With `reads_last` it stays a gate, and a measured wire is left
    alone, so that all measurements may be put off to the end. Its qubit goes on as a new wire in
    the fully mixed state, which changes no outcome under Pauli noise.
    """
    if reads_last and not process.is_staged:
        return process
    fresh, wire, measured = itertools.count(), dict[int, int](), set[int]()
    inputs, actions = list(process.inputs), list[Action]()

    def of(qubit: int) -> int:
        if qubit not in wire:
            wire[qubit] = next(fresh)
            if qubit in measured:
                actions.append(Action(Depolarize(1), (wire[qubit],)))
        return wire[qubit]

    for action in process.actions:
        operation, qubits, is_certain = action.operation, action.qubits, action.when == TRUE
        if isinstance(operation, Arrive | Reset) and is_certain:
            wire |= {qubit: next(fresh) for qubit in qubits}
            if isinstance(operation, Arrive):
                inputs[operation.pair] = wire[qubits[0]], wire[qubits[1]]
                if reads_last:
                    actions.append(action._replace(qubits=inputs[operation.pair]))
        elif isinstance(operation, SwapGate) and is_certain and not reads_last:
            wire[qubits[0]], wire[qubits[1]] = of(qubits[1]), of(qubits[0])
        else:
            wires = tuple(map(of, qubits))
            actions.append(action._replace(qubits=wires))
            if reads_last and isinstance(operation, Read):
                del wire[qubits[0]]
                measured.add(qubits[0])
    kept = tuple((of(a), of(b)) for a, b in process.kept)
    return replace(process, actions=tuple(actions), inputs=tuple(inputs), kept=kept, party={})
