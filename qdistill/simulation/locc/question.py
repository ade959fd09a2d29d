"""What is asked of `check`, and one choice of outputs that may answer it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from qiskit.circuit import QuantumCircuit

from qdistill.model.inputs import Block, State
from qdistill.model.outcome import Outcome
from qdistill.model.protocol import Protocol
from qdistill.simulation.locc.inputs import likeliest_state
from qdistill.simulation.locc.preparations import Preparation, find_preparations
from qdistill.simulation.locc.rules import Rule
from qdistill.simulation.locc.unrolling import Unrolled
from qdistill.simulation.process import Action, Couple, Process


@dataclass(frozen=True)
class Question:
    """What the user gave, and what is known of the circuit under any layout.

    `formula` only ranks the choices of output. It gives none of the figures that are reported.
    """

    circuit: QuantumCircuit
    program: Unrolled
    state: State | None
    keep: int | None
    kept: list[Couple] | None
    rule: Rule | None
    formula: Callable[[Protocol, Sequence[Block]], Outcome]
    notes: tuple[str, ...] = ()

    @cached_property
    def made(self) -> list[Preparation]:
        """What may be the preparation of a pair."""
        return find_preparations(self.program.actions, likeliest_state(self.state))

    def after(
        self, shorten: Callable[[Sequence[Action], Sequence[Preparation]], list[Action]], note: str
    ) -> "Question":
        """The question on fewer actions, with a `note`; or itself, if `shorten` leaves them all."""
        actions = shorten(self.program.actions, self.made)
        if len(actions) == len(self.program.actions):
            return self
        program = replace(self.program, actions=actions)
        return replace(self, program=program, notes=(*self.notes, note))


@dataclass(frozen=True)
class Choice:
    """One choice of outputs. `fixes` are ideal gates that the circuit implies but does not run."""

    process: Process
    rule: Rule
    fixes: tuple[Action, ...]
    crossing: str | None
    notes: tuple[str, ...]

    @property
    def whole(self) -> Process:
        """The process with its corrections."""
        return replace(self.process, actions=self.process.actions + self.fixes)
