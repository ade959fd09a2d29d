"""One way to understand a circuit (layout, outputs and rule of success), and how well it fits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qdistill.errors import InputError, NeverSucceeds
from qdistill.model.inputs import Block, as_blocks
from qdistill.model.outcome import Outcome
from qdistill.model.state import BellDiagonal
from qdistill.simulation.actions import is_joining
from qdistill.simulation.density import DensityRun, as_outcome
from qdistill.simulation.locc.question import Choice
from qdistill.simulation.locc.reading import Outputs, Reading
from qdistill.simulation.locc.stabilizers import Analysis, analyse

QUICK_QUBITS = 10  # Alive at once, up to which readings are compared by simulation.

_PROBE = 0.9  # The fidelity of the Werner pairs on which a protocol should gain.
_DIGITS = 9  # Of a gain that counts.


@dataclass(frozen=True, eq=False)
class Meaning:
    """A layout with its outputs, their read-out and a rule of success."""

    reading: Reading
    outputs: Outputs
    final_rotations: str
    choice: Choice

    @cached_property
    def analysis(self) -> Analysis:
        """What protocol it is, if it is local."""
        if self.choice.crossing:
            return Analysis(is_clifford=False)
        return analyse(self.choice, self.reading.supply.party)

    @property
    def treats_parties_alike(self) -> bool:
        """Whether something speaks for the layout: mirrored gates, made pairs or a protocol."""
        return self.reading.is_mirrored or bool(self.reading.made or self.analysis.protocol)

    @property
    def joins_pairs(self) -> bool:
        """Whether any gate on several qubits is left, so that there is a protocol to check."""
        return any(map(is_joining, self.choice.process.actions))

    @property
    def unexplained(self) -> int:
        """How many gates on several qubits it cannot account for.

        Those make a pair that is no Bell state, begin a Bell measurement that reads one parity,
        or act on qubits that belong to neither party.
        """
        process = self.choice.process
        ownerless = [
            a for a in process.actions if is_joining(a) and a.qubits[0] not in process.party
        ]
        odd_pairs = [made for made in self.reading.made if not made.reaches_bell]
        return len(odd_pairs) + self.choice.unexplained + len(ownerless)

    @cached_property
    def _on_werner_pairs(self) -> Outcome | None:
        """The outcome for Werner pairs around the Bell state that the input has most of."""
        return self._probed([1, 2, 3])

    def _probed(self, errors: list[int]) -> Outcome | None:
        """The outcome for pairs with equal shares of these errors; 1, 2 and 3 are X, Z and Y."""
        weights, expected = np.zeros(4), self.reading.question.expected
        weights[[expected ^ error for error in errors]] = (1 - _PROBE) / len(errors)
        weights[expected] = _PROBE
        return self._outcome(as_blocks(BellDiagonal(*weights), len(self.choice.process.inputs)))

    @property
    def gain(self) -> float:
        """How much the largest weight grows on Werner pairs; 0 if it takes long to find out."""
        if (outcome := self._on_werner_pairs) is None:
            return 0
        return round(outcome.bell_fidelity - _PROBE**outcome.keep, _DIGITS)

    @cached_property
    def distils(self) -> bool:
        """Whether the largest weight grows, on Werner pairs or on the input; true if unknown."""
        if self._on_werner_pairs is None or self.gain > 0:
            return True
        blocks = self.reading.inputs.blocks
        if any(block.pairs > 1 for block in blocks) or (outcome := self._outcome(blocks)) is None:
            return False
        best = sorted(float(block.weights.max()) for block in blocks)[-outcome.keep :]
        return round(outcome.bell_fidelity - math.prod(best), _DIGITS) > 0

    @property
    def removes_errors(self) -> bool:
        """Whether it distils, or would if the pairs had only one kind of error."""
        outcomes = (self._probed([error]) for error in (1, 2, 3))
        return self.distils or any(x and x.bell_fidelity > _PROBE**x.keep + 1e-9 for x in outcomes)

    @property
    def gives_usual_state(self) -> bool:
        """Whether most of the output is Φ+, or the Bell state that went in."""
        if (outcome := self._on_werner_pairs) is None:
            return True
        same = sum(self.reading.question.expected * 4**pair for pair in range(outcome.keep))
        return int(outcome.probabilities.argmax()) in (0, same)

    def _outcome(self, blocks: Sequence[Block]) -> Outcome | None:
        try:
            if self.analysis.protocol:
                return self.reading.question.formula(self.analysis.protocol, blocks)
        except NeverSucceeds:
            return Outcome(0, np.zeros(4 ** len(self.outputs.kept)))
        except InputError:  # Past the formula's limits.
            return None
        run = DensityRun(self.choice.whole, blocks)
        return as_outcome(run.run(only_aer=False))[0] if run.qubits <= QUICK_QUBITS else None
