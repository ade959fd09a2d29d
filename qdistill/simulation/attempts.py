"""Many weighted attempts at one round, each with its own input errors and faults."""

from typing import NamedTuple

import numpy as np

from qdistill.algebra.gf2 import Bits, Floats, Ints
from qdistill.algebra.pauli import LETTERS, to_codes
from qdistill.model.protocol import Protocol
from qdistill.simulation.channels import Relax, Retry
from qdistill.simulation.frames import Frames, by_matrix, channel_weights, digits, misreadings
from qdistill.simulation.process import Arrive, Process, Read

_ROUNDING = 1e-14


class Results(NamedTuple):
    """For each attempt: the `errors` on its kept pairs, and how many comparisons it passed."""

    errors: Bits
    succeeded: np.typing.NDArray[np.bool_]
    passed: Ints


class Attempts:
    """`shots` attempts. Rare errors are drawn more often than they occur, and weighted down.

    Attributes:
        quiet: for each attempt, the chance that no wait or fault harms it; 0 if one did.
    """

    def __init__(self, shots: int, rng: np.random.Generator) -> None:
        self.weights, self._rng = np.ones(shots), rng
        self.quiet = np.ones(shots)
        self.tries: dict[int, Ints] = {}  # By arrival: the tries at a pair, while others waited.

    def run(self, protocol: Protocol, process: Process | None, inputs: Bits) -> Results:
        """Follow the errors through the circuits, whose shift and `accept` are the protocol's."""
        errors = by_matrix(protocol, inputs) if process is None else self._through(process, inputs)
        errors ^= to_codes(protocol.shift)[:, None]
        kept, compared = errors[: protocol.keep], errors[protocol.keep :] & 1
        succeeded, passed = np.zeros(len(self.weights), bool), np.zeros(len(self.weights), np.int64)
        for syndrome, correction in protocol.accept.items():
            agrees = compared == np.array(list(syndrome), np.uint8)[:, None]
            if process is not None and process.is_staged:
                passed = np.maximum(passed, np.logical_and.accumulate(agrees).sum(axis=0))
            succeeded |= (hit := agrees.all(axis=0))
            kept[:, hit] ^= np.array([[LETTERS.index(letter)] for letter in correction], np.uint8)
        return Results(kept, succeeded, passed)

    def wait(self, errors: Bits, waits: list[Relax], seconds: Floats, boost: float) -> None:
        """Let pairs decay on both sides, for each attempt's own time."""
        for wait in waits if seconds.any() else ():
            chances = wait.chances(seconds / wait.seconds)[:, 1:].cumsum(axis=1)
            chance = chances[:, 2]
            drawn = np.where(chance > 0, np.maximum(chance, boost), 0)
            if_struck, if_not = chance / np.maximum(drawn, 1e-300), (1 - chance) / (1 - drawn)
            for row in errors:
                is_struck = self._rng.random(len(row)) < drawn
                self.weights *= np.where(is_struck, if_struck, if_not)
                self.quiet *= np.where(is_struck, 0, 1 - chance)
                own = chances[struck := np.flatnonzero(is_struck)]
                which = self._rng.random((len(own), 1)) * own[:, 2:] > own[:, :2]
                row[struck] ^= 1 + which.sum(axis=1, dtype=np.uint8)

    def drawn(self, tally: Floats, bias: Floats) -> Ints:
        """Errors for one input block, drawn by `bias`, with the weights put right."""
        drawn = self._rng.choice(len(tally), len(self.weights), p=bias / bias.sum())
        self.weights *= (tally / np.maximum(bias, 1e-300))[drawn]
        return np.asarray(drawn)

    def beside_list(self, is_listed: np.typing.NDArray[np.bool_] | bool) -> tuple[float, Floats]:
        """Share the weight with a list that has some input errors on their own, without faults.

        Returns the chance of no fault, by which the list is to be multiplied, and the weights that
        are left to the attempts, divided by their number.
        """
        is_quiet = self.quiet > 0
        quiet = float(self.quiet[is_quiet].mean()) if is_quiet.any() else 0.0
        shares = np.where(is_quiet & is_listed, quiet / np.where(is_quiet, self.quiet, 1), 0)
        return quiet, self.weights * np.where(abs(1 - shares) < _ROUNDING, 0, 1 - shares) / len(
            shares
        )

    def _through(self, process: Process, inputs: Bits) -> Bits:
        frames, channels = Frames(process, inputs), list(map(channel_weights, process.actions))
        boost = 0.5 / (sum(weights is not None for weights in channels) + 2 * len(inputs))
        arrivals = 0
        for action, weights in zip(process.actions, channels, strict=True):
            if weights is not None:
                if chance := weights[1:].sum():
                    struck = self._struck(chance, boost)
                    paulis = 1 + self._rng.choice(
                        len(weights) - 1, len(struck), p=weights[1:] / chance
                    )
                    for qubit, row in zip(
                        action.qubits, digits(paulis, len(action.qubits)), strict=True
                    ):
                        frames.errors[qubit][struck] ^= row
            elif isinstance(action.operation, Retry):
                tries = self._rng.geometric(action.operation.chance, len(self.weights))
                self.tries[arrivals] = tries
                rows = action.operation.after(tries, self._rng)
                for qubit, row in zip(action.qubits, rows, strict=True):
                    frames.errors[qubit] ^= row
            elif isinstance(action.operation, Arrive):
                arrivals += 1
            elif not isinstance(action.operation, Read):
                frames.apply_gate(action)
        for qubit, chance in misreadings(process):
            frames.errors[qubit][self._struck(chance, boost)] ^= 1
        return frames.outputs()

    def _struck(self, chance: float, boost: float) -> Ints:
        """The attempts in which a fault occurs, drawn with a chance of at least `boost`."""
        if not chance:
            return np.zeros(0, np.int64)
        struck = self._rng.random(len(self.weights)) < max(chance, boost)
        self.quiet *= np.where(struck, 0, 1 - chance)
        if chance < boost:
            self.weights *= np.where(struck, chance / boost, (1 - chance) / (1 - boost))
        return np.flatnonzero(struck)
