"""Many weighted attempts at one round, as Pauli errors followed through both parties' gates.

A Pauli is the code 2z + x, so products are XORs.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from qdistill.algebra.gf2 import Bits, Floats, Ints
from qdistill.circuits.reading import generators_of
from qdistill.model import plans
from qdistill.simulation.channels import Depolarize, PauliChannel, Relax, Retry
from qdistill.simulation.process import Action, Arrive, Process, Read

_CODES = {"I": 0, "X": 1, "Z": 2, "Y": 3}
_WAIT_BOOST = 0.02


def digits(blocks: Ints, pairs: int) -> Bits:
    """One row of Pauli codes for each pair of a block, pair 0 first."""
    return np.array([blocks >> 2 * (pairs - 1 - pair) & 3 for pair in range(pairs)], np.uint8)


def _by_matrix(step: plans.Step, errors: Bits) -> Bits:
    bits = np.stack([errors >> 1, errors & 1], axis=1).reshape(2 * len(errors), -1)
    bits = step.protocol.matrix @ bits & 1
    return np.asarray(2 * bits[0::2] + bits[1::2], np.uint8)


class Attempts:
    """`shots` attempts. Rare errors are drawn more often than they occur, and weighted down."""

    def __init__(self, shots: int, rng: np.random.Generator) -> None:
        self.weights, self._rng = np.ones(shots), rng
        self.results = np.full(shots, -1)
        self._frame: dict[int, Bits] = defaultdict(lambda: np.zeros(shots, np.uint8))

    def run(
        self, step: plans.Step, process: Process | None, drawn: list[Bits]
    ) -> tuple[Floats, list[float]]:
        """The weight of the successes by kept error, and of the attempts that reach each block.

        Afterwards `results` has each attempt's kept error, or -1 if it failed.
        """
        errors, protocol, keep = np.vstack(drawn), step.protocol, step.protocol.keep
        compared = [0] * len(errors)  # The comparisons before each pair arrives.
        if process is None or step.compiled is None:  # No circuits were made: follow the matrix.
            errors = _by_matrix(step, errors)
        else:
            protocol = step.compiled.realised
            errors, compared = self._through(process, errors)
        errors ^= (2 * protocol.shift[0::2] + protocol.shift[1::2])[:, None]
        blocks = 4 ** np.arange(keep)[::-1] @ errors[:keep]
        tally, passed = np.zeros(4**keep), np.zeros(len(blocks), np.int64)
        for syndrome, correction in protocol.accept.items():
            agrees = errors[keep:] & 1 == np.array(list(syndrome), np.uint8)[:, None]
            hit = agrees.all(axis=0)
            if any(compared):
                passed = np.maximum(passed, np.logical_and.accumulate(agrees).sum(axis=0))
            fix = sum(_CODES[letter] << 2 * place for place, letter in enumerate(correction[::-1]))
            self.results[hit] = blocks[hit] ^ fix
            tally += np.bincount(blocks[hit] ^ fix, self.weights[hit], len(tally))
        firsts = np.cumsum([0, *map(len, drawn[:-1])])
        return tally, [float(self.weights[passed >= compared[pair]].sum()) for pair in firsts]

    def wait(self, errors: Bits, waits: list[Relax], seconds: Floats) -> None:
        """Let a block's pairs decay on both sides, for each attempt's own time."""
        for row, wait in itertools.product(errors, waits):
            chances = wait.chances(seconds / wait.seconds)[:, 1:].cumsum(axis=1)
            chance = chances[:, 2]
            boost = np.where(chance > 0, np.maximum(chance, _WAIT_BOOST), 0)
            struck = self._rng.random(len(row)) < boost
            self.weights *= np.where(
                struck, chance / np.maximum(boost, 1e-300), (1 - chance) / (1 - boost)
            )
            which = self._rng.random((len(row), 1)) * chance[:, None] > chances[:, :2]
            row ^= struck * (1 + which.sum(axis=1, dtype=np.uint8))

    def images(self, step: plans.Step, process: Process | None) -> Bits:
        """[output, pair, code]: what ideal gates make of one error. It takes 4n attempts."""
        errors = np.kron(np.eye(step.protocol.pairs), np.arange(4)).astype(np.uint8)
        moved = _by_matrix(step, errors) if process is None else self._through(process, errors)[0]
        return moved.reshape(len(errors), -1, 4)

    def drawn(self, tally: Floats, blocks: int, twirl: bool) -> Bits:
        """Errors for one input block, rare ones too, with the weights put right."""
        flat = (tally > 0) / np.count_nonzero(tally)
        share = min(0.3, 1.6 / blocks)
        bias = (1 - share) * tally + share * flat
        drawn = self._rng.choice(len(tally), len(self.weights), p=bias / bias.sum())
        self.weights *= tally[drawn] / bias[drawn]
        if twirl:  # A random rotation cycles the three Bell states other than the likeliest.
            centre = tally.argmax()
            turned = centre ^ self._rng.integers(1, 4, len(drawn))
            drawn = np.where(drawn == centre, drawn, turned)
        return digits(drawn, len(tally).bit_length() // 2)

    def _through(self, process: Process, errors: Bits) -> tuple[Bits, list[int]]:
        """The errors on the output pairs, and the comparisons made before each input arrives."""
        frame, compared = self._frame, [count for _, count in sorted(process.arrivals())]
        frame |= {bob: row.copy() for (_, bob), row in zip(process.inputs, errors, strict=True)}
        faults = sum(
            isinstance(step.operation, Depolarize | Relax | PauliChannel)
            for step in process.actions
        )
        boost = 0.5 / (faults + 2 * len(errors))
        for step in process.actions:
            if not isinstance(step.operation, Arrive | Read):
                self._apply(step, boost)
        comparisons = process.comparisons()
        for read, (qubit,), *_ in itertools.chain(*comparisons):
            flip = 0 if read.confusion is None else read.confusion[0, 1]
            frame[qubit][self._struck(flip, boost)] ^= 1
        measured = [(alice.qubits[0], bob.qubits[0]) for alice, bob in comparisons]
        # An error on either half of a Bell pair has the same effect.
        outputs = [frame[a] ^ frame[b] for a, b in (*process.kept, *measured)]
        return np.array(outputs), compared

    def _apply(self, step: Action, boost: float) -> None:
        frame, (operation, qubits, *_) = self._frame, step
        if isinstance(operation, Depolarize):
            struck = self._struck(operation.strength, boost)
            for qubit in qubits:
                frame[qubit][struck] ^= self._rng.integers(0, 4, len(struck), np.uint8)
        elif isinstance(operation, Relax):
            if chance := (chances := operation.chances()[1:]).sum():
                struck = self._struck(chance, boost)
                codes = self._rng.choice(
                    np.arange(1, 4, dtype=np.uint8), len(struck), p=chances / chance
                )
                frame[qubits[0]][struck] ^= codes
        elif isinstance(operation, PauliChannel):
            if chance := (chances := np.array(operation.weights[1:])).sum():
                struck = self._struck(chance, boost)
                paulis = 1 + self._rng.choice(len(chances), len(struck), p=chances / chance)
                for qubit, row in zip(qubits, digits(paulis, len(qubits)), strict=True):
                    frame[qubit][struck] ^= row
        elif isinstance(operation, Retry):
            for qubit, codes in zip(
                qubits, operation.drawn(len(self.weights), self._rng), strict=True
            ):
                frame[qubit] ^= codes
        else:
            for generator in generators_of(operation, qubits, max(qubits) + 1):
                self._conjugate(zip(generator.qubits, generator.letters, strict=True))

    def _conjugate(self, factors: Iterable[tuple[int, str]]) -> None:
        """A generator multiplies an error that anticommutes with it by its own Pauli."""
        frame, codes = self._frame, {qubit: _CODES[letter] for qubit, letter in factors}
        clash: NDArray[np.bool_] = np.zeros(len(self.weights), bool)
        for qubit, code in codes.items():
            clash ^= (frame[qubit] != 0) & (frame[qubit] != code)
        for qubit, code in codes.items():
            frame[qubit] ^= clash * np.uint8(code)

    def _struck(self, chance: float, boost: float) -> Ints:
        """The attempts in which a fault occurs, drawn with a chance of at least `boost`."""
        if not chance:
            return np.zeros(0, np.int64)
        struck = self._rng.random(len(self.weights)) < max(chance, boost)
        if chance < boost:
            self.weights *= np.where(struck, chance / boost, (1 - chance) / (1 - boost))
        return np.flatnonzero(struck)
