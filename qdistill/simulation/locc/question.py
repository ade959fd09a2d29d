"""What is asked of `check`, and one choice of outputs that may answer it."""

import contextlib
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from qiskit.circuit import QuantumCircuit

from qdistill.errors import InputError
from qdistill.model.inputs import Block, State, as_blocks, is_list
from qdistill.model.outcome import Outcome
from qdistill.model.protocol import Protocol
from qdistill.simulation.locc.preparations import Preparation, find_preparations
from qdistill.simulation.locc.rules import Rule
from qdistill.simulation.locc.unrolling import Unrolled
from qdistill.simulation.process import Action, Couple, Process


@dataclass(frozen=True)
class Question:
    """What the user gave, and what is known of the circuit under any layout.

    `formula` only ranks the readings. It gives none of the figures that are reported.
    """

    circuit: QuantumCircuit
    program: Unrolled
    state: State | None
    keep: int | None
    kept: list[Couple] | None
    rule: Rule | None
    formula: Callable[[Protocol, Sequence[Block]], Outcome]
    preparation: str | None = None
    final_rotations: str | None = None
    notes: tuple[str, ...] = ()

    @cached_property
    def expected(self) -> int:
        """The likeliest Bell state of the first pair."""
        if (state := self.state) is not None:
            with (
                contextlib.suppress(InputError, IndexError),
                warnings.catch_warnings(action="ignore"),
            ):
                return int(as_blocks(state[0] if is_list(state) else state, 1)[0].weights.argmax())
        return 0

    @cached_property
    def made(self) -> list[Preparation]:
        """What may be the preparation of a pair."""
        # The circuit's own pairs give the same figures wherever their preparation ends.
        ending = "shortest" if self.state is None else self.preparation or "shortest"
        return find_preparations(self.program.actions, self.expected, ending)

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
    """One choice of outputs, of their read-out and of the rule of success.

    Attributes:
        fixes: ideal gates that the circuit implies but does not run.
        crossings: all that joins the parties, in words.
        unexplained: the gates that were left out as a Bell measurement, but read only one parity.
    """

    process: Process
    rule: Rule
    fixes: tuple[Action, ...]
    crossings: tuple[str, ...]
    unexplained: int
    notes: tuple[str, ...]

    @property
    def crossing(self) -> str | None:
        """The first thing that joins the parties."""
        return next(iter(self.crossings), None)

    @property
    def whole(self) -> Process:
        """The process with its corrections."""
        return replace(self.process, actions=self.process.actions + self.fixes)
