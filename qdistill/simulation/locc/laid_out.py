"""A circuit under one layout: its inputs, its parties, and how well the layout suits it."""

from collections.abc import Sequence
from functools import cached_property

from qiskit.circuit import Barrier

from qdistill.circuits.layouts import is_mirrored
from qdistill.circuits.placement import Placement, ends
from qdistill.errors import InputError, require_int
from qdistill.simulation.actions import is_joining, is_read, named
from qdistill.simulation.locc import rules
from qdistill.simulation.locc.encoded import without_logical_reads
from qdistill.simulation.locc.inputs import Inputs, input_blocks
from qdistill.simulation.locc.outputs import (
    ReadOuts,
)
from qdistill.simulation.locc.parties import supply
from qdistill.simulation.locc.preparations import Preparation
from qdistill.simulation.locc.question import Question
from qdistill.simulation.process import Action, Couple

MAX_CHECKED_PAIRS = 32


class LaidOut:
    """The circuit with its pairs on `couples`, and `known` as its record if that applies."""

    def __init__(self, question: Question, couples: list[Couple], known: Placement | None) -> None:
        self.question, self.couples, self._logic = question, couples, question.program.logic
        self.supply = supply(question, couples, known)
        inputs, self._actions = self.supply.inputs, self.supply.actions
        require_int("the number of pairs in a checked circuit", len(inputs), 1, MAX_CHECKED_PAIRS)
        moved = dict(zip(*ends(question.circuit), strict=True))
        self._finals = [(moved.get(a, a), moved.get(b, b)) for a, b in dict.fromkeys(inputs)]
        self._owners = self.supply.party | {q: s for c in self._finals for s, q in enumerate(c)}
        self._detectors, self._observed = rules.annotations(question.circuit, question.program)
        conditions = [action.when for action in self._actions]
        asked = [question.rule.formula] if question.rule else self._detectors
        self._actions, self._gone = without_logical_reads(
            self._actions,
            self._logic.results_in(self._observed) - self._logic.results_in(conditions + asked),
            self._finals,
        )
        barriers = [a for a in question.program.actions if isinstance(a.operation, Barrier)]
        self._read_outs = ReadOuts(self._actions, barriers)
        self._reads = [action for action in self._actions if is_read(action)]
        self.known = known if known and self._fits(known) else None
        self._flags = rules.evident_flags(
            question.circuit, question.program, self._actions, self._owners
        )
        flags = [
            question.program.cells[cell]
            for cell in self._flags
            if cell in question.program.assigned
        ]
        self._used = self._logic.results_in(
            conditions + ([question.rule.formula] if question.rule else flags)
        )

    @cached_property
    def inputs(self) -> Inputs:
        """The state of the pairs."""
        return input_blocks(self.question, self.supply)

    @property
    def notes(self) -> list[str]:
        """What was guessed, whichever the outputs are."""
        gone = ["The final measurements of observables were left out."] if self._gone else []
        return [*self.inputs.notes, *self.question.notes, *gone]

    @property
    def made(self) -> list[Preparation]:
        """The preparations of those pairs that the circuit makes."""
        return [preparation for preparation in self.supply.preparations if preparation]

    def _herald(self) -> int | None:
        """The clbit in which the dynamic form of a compiled circuit reports success."""
        circuit = self.question.circuit
        bits = [register[0] for register in circuit.cregs if register.name == "success"]
        return int(circuit.find_bit(bits[0]).index) if bits else None

    def _recorded_reads(self) -> list[Action]:
        """Alice's measurements, then Bob's, without that of the success bit."""
        cells = self.question.program.targets
        reads = [read for read in self._reads if cells[read.operation.clbit] != self._herald()]
        reads.sort(key=lambda read: str(cells[read.operation.clbit]).zfill(9))
        if self.supply.is_staged:  # Stim numbers the results in the order of time.
            reads.sort(key=lambda read: self._owners.get(read.qubits[0], 0))
        return reads

    def _fits(self, known: Placement) -> bool:
        read, kept = [action.qubits[0] for action in self._recorded_reads()], self.question.kept
        is_moved = self.supply.is_staged and self.question.circuit.layout is not None
        if is_moved and len(read) == 2 * len(known.measured):
            read = []  # The layout tells where qubits end, not where they were. The checksum stays.
        return kept in (None, known.kept) and known.fits(read, self.question.keep)

    @cached_property
    def _inner_actions(self) -> list[Action]:
        """The actions without any Bell measurement at the end."""
        left_out = set[int]().union(*map(self._read_outs.joint, self._finals))
        return [action for place, action in enumerate(self._actions) if place not in left_out]

    @property
    def may_be_local(self) -> bool:
        """Whether only a Bell measurement at the end joins the parties."""
        return not self._crossings(self._inner_actions)

    @cached_property
    def is_mirrored(self) -> bool:
        """Whether both parties join and measure the same pairs."""
        uses = [
            ("measure" if is_read(action) else action.operation.name, action.qubits)
            for action in self._inner_actions
            if is_read(action) or is_joining(action)
        ]
        return is_mirrored(self.couples, uses)

    @property
    def leaves_gates_unexplained(self) -> bool:
        """Whether it makes a pair that is no Bell state, or may end in half a Bell measurement."""
        is_partial = any(map(self._read_outs.is_partial, self._finals))
        return is_partial or not all(preparation.reaches_bell for preparation in self.made)

    @property
    def has_mirrored_gates(self) -> bool:
        """Whether the parties' own gates join the same pairs, and some do."""
        party = self.supply.party
        uses = [
            (action.operation.name, action.qubits)
            for action in filter(is_joining, self._actions)
            if len(set(map(party.get, action.qubits))) == 1
        ]
        return bool(uses) and is_mirrored(self.couples, uses)

    def explained(self, error: InputError) -> InputError:
        """A refusal of this reading, with any gate that is not local in it."""
        if not (crossings := self._crossings(self._actions)):
            return error
        return InputError(f"{error}. In this layout, {crossings[0]} joins Alice and Bob")

    def _crossings(self, actions: Sequence[Action]) -> tuple[str, ...]:
        """All that joins the parties, in words."""
        party = self.supply.party
        gates = filter(is_joining, actions)
        found = [named(a) for a in gates if len({party.get(qubit) for qubit in a.qubits}) > 1]
        # A qubit that only those SWAPs touched has no owner, and so joins nobody.
        if any((party.get(a, 0), party.get(b, 1)) != (0, 1) for a, b in self._finals):
            found.append("a SWAP that the transpiler turned into a final layout")
        return tuple(found)
