"""Sampling a round with so many checks that hardly any sampled error would pass them all.

Errors are drawn for each half of the pairs on its own. Two draws pass together exactly when their
syndromes are equal, so N draws of each half stand for N² attempts. A good code lets so few errors
by that draws would miss some, so the lightest input errors of each half are all listed instead.

Each noise channel is split into independent flips, one for each Pauli. Those that upset a check
are drawn with the halves. The few that do not are added up exactly, since any one of them is rare.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from qdistill.algebra.gf2 import Bits, Floats, Ints
from qdistill.algebra.pauli import to_codes
from qdistill.errors import OutOfReach
from qdistill.model.protocol import Protocol
from qdistill.simulation.attempts import Attempts
from qdistill.simulation.channels import Relax
from qdistill.simulation.frames import Frames, by_matrix, channel_weights, misreadings
from qdistill.simulation.process import Arrive, Process, Read

_ERRORS_PER_HALF = 2.5  # On the inputs, as they are drawn.
_MOST_LISTED = 8_000_000  # Errors in a half, times the views of all lanes.
_FAULTS_PER_HALF = 0.3  # The least that are drawn of flips, and of errors while waiting.


class Effects(NamedTuple):
    """What some errors do: each one's syndrome, and its error on each view of the outputs."""

    syndromes: Ints
    errors: Bits

    def at(self, index: Ints | slice) -> "Effects":
        return Effects(self.syndromes[index], self.errors[index])

    def times(self, other: "Effects") -> "Effects":
        """The effects of the products of these errors with the `other` ones."""
        return Effects(self.syndromes ^ other.syndromes, self.errors ^ other.errors)

    def followed_by(self, other: "Effects") -> "Effects":
        syndromes = np.concatenate([self.syndromes, other.syndromes])
        return Effects(syndromes, np.concatenate([self.errors, other.errors]))


class LargeRoundSampler:
    """A round that accepts "all agree". Row j of `views` says which outputs view j multiplies."""

    def __init__(
        self, protocol: Protocol, process: Process | None, views: Bits, lanes: int
    ) -> None:
        self._pairs, self._keep, self._views = protocol.pairs, protocol.keep, views
        inputs = np.kron(np.eye(protocol.pairs), np.arange(4)).astype(np.uint8)
        if process is None:
            outputs, chances = by_matrix(protocol, inputs), np.zeros(0)
        else:
            outputs, chances = _followed(process, inputs)
        effects = self._effects(outputs)
        self._inputs, flips = (
            effects.at(slice(4 * self._pairs)),
            effects.at(slice(4 * self._pairs, None)),
        )
        self._shift = self._effects(to_codes(protocol.shift)[:, None])
        self._halves = np.array_split(np.arange(self._pairs), 2)
        most = _MOST_LISTED // (lanes * len(views))
        self._listed = [self._lightest(own, most) for own in self._halves]
        loud, silent = np.flatnonzero(flips.syndromes), np.flatnonzero(flips.syndromes == 0)
        self._loud = [(flips.at(half), chances[half]) for half in (loud[0::2], loud[1::2])]
        logs = np.log1p(-2 * chances[silent])
        self._silent = [-np.expm1(logs @ (flips.errors[silent] == code)) / 2 for code in (1, 2, 3)]

    def _effects(self, outputs: Bits) -> Effects:
        syndromes = (1 << np.arange(self._pairs - self._keep)) @ (outputs[self._keep :] & 1)
        return Effects(syndromes, viewed(self._views, outputs[: self._keep]).T)

    def sampled(
        self,
        state: Floats,
        times: Floats | None,
        waits: list[Relax],
        shots: int,
        rng: np.random.Generator,
    ) -> Floats:
        """For each view, the chances that the round succeeds and leaves each error.

        Every input has the errors `state`. `times[error]` has samples of how long one takes.
        """
        centre, halves = int(state.argmax()), []
        for half, own in enumerate(self._halves):
            attempts, earlier = Attempts(shots, rng), np.arange(own[0])
            drawn, counts = self._drawn(attempts, state, times, waits, own, earlier, rng)
            _add_flips(drawn, attempts, *self._loud[half], rng)
            listed, letters = self._listed[half]
            quiet, weights = attempts.beside_list(counts <= len(own) - letters[:, 0].min())
            powers = state[np.arange(4) ^ centre, None] ** np.arange(len(own) + 1)
            chances = quiet * math.prod(powers[code, letters[:, code]] for code in range(4))
            usual = functools.reduce(Effects.times, map(self._inputs.at, 4 * own[:, None] + centre))
            both = listed.followed_by(drawn).times(usual if half else usual.times(self._shift))
            halves.append((both, np.concatenate([chances, weights])))
        shared = np.intersect1d(halves[0][0].syndromes, halves[1][0].syndromes)
        both = np.einsum("osa,osb->oab", *(_tallied(shared, *half) for half in halves))
        codes = np.arange(4)
        weights = np.stack([both[:, codes, codes ^ code].sum(axis=1) for code in codes], axis=1)
        for code, chances in enumerate(self._silent, 1):
            weights = (1 - chances[:, None]) * weights + chances[:, None] * weights[:, codes ^ code]
        return np.asarray(weights)

    def _drawn(
        self,
        attempts: Attempts,
        state: Floats,
        times: Floats | None,
        waits: list[Relax],
        own: Ints,
        earlier: Ints,
        rng: np.random.Generator,
    ) -> tuple[Effects, Ints]:
        """The errors of the pairs `own` and of all waiting while they are made; and how many."""
        shots, centre = len(attempts.weights), int(state.argmax())
        errors = np.zeros((len(earlier) + len(own), shots), np.uint8)
        elapsed, boost, share = np.zeros(shots), 0.0, 2 * _ERRORS_PER_HALF / self._pairs
        if times is not None:  # Whichever of the two kinds of error is likelier gets more draws.
            mean = float(state @ times.mean(axis=1)) * self._pairs / 2
            decayed = sum(wait.chances(mean / wait.seconds)[1:].sum() for wait in waits)
            part = np.sqrt(decayed) / max(np.sqrt(decayed) + np.sqrt(1 - state[centre]), 1e-300)
            count = max(_FAULTS_PER_HALF, part * _ERRORS_PER_HALF)
            boost, share = min(0.2, count / (2 * len(errors))), share * max(0.2, 1 - part)
        bias = _tilted(state, min(0.5, share))
        for row in range(len(errors))[len(earlier) :][::-1]:
            errors[row] = (codes := attempts.drawn(state, bias)) ^ centre
            if times is not None:
                attempts.wait(errors[row : row + 1], waits, elapsed, boost)
                elapsed = elapsed + times[codes, rng.integers(times.shape[1], size=shots)]
        attempts.wait(errors[: len(earlier)], waits, elapsed, boost)
        total = self._inputs.at(np.zeros(shots, np.int64))
        for pair, found in zip([*earlier, *own], errors, strict=True):
            struck = np.flatnonzero(found)
            syndromes, images = self._inputs.at(4 * pair + found[struck].astype(np.int64))
            total.syndromes[struck] ^= syndromes
            total.errors[struck] ^= images
        return total, np.count_nonzero(errors, axis=0)

    def _lightest(self, own: Ints, most: int) -> tuple[Effects, Ints]:
        """Every error on these pairs up to some weight, with its numbers of I, X, Z and Y."""
        counts = np.cumsum([math.comb(len(own), k) * 3.0**k for k in range(len(own) + 1)])
        heaviest = max(0, int((counts <= most).sum()) - 1)
        found, letters = self._inputs.at(np.zeros(1, np.int64)), np.array([[len(own), 0, 0, 0]])
        for pair in own.tolist():
            light = np.flatnonzero(letters[:, 0] > len(own) - heaviest)
            rows, codes = np.tile(light, 3), np.repeat([1, 2, 3], len(light))
            found = found.followed_by(found.at(rows).times(self._inputs.at(4 * pair + codes)))
            changes = np.eye(4, dtype=np.int64) - [1, 0, 0, 0]
            letters = np.concatenate([letters, letters[rows] + changes[codes]])
        return found, letters


def viewed(views: Bits, errors: Bits) -> Bits:
    """For each view, the product of its outputs' `errors`."""
    return np.array([np.bitwise_xor.reduce(errors[view > 0]) for view in views], np.uint8)


def _followed(process: Process, inputs: Bits) -> tuple[Bits, Floats]:
    """The outputs' errors for each of `inputs`, and then for each flip; and the flips' chances."""
    channels = list(map(channel_weights, process.actions))
    reads = [(qubit, chance) for qubit, chance in misreadings(process) if chance]
    chances = [_flip_chances(tuple(w)) for w in channels if w is not None]
    chances.append(np.array([chance for _, chance in reads]))
    every, shot = np.concatenate(chances), inputs.shape[1]
    if not (every < 0.5).all():
        raise OutOfReach("its gates or its readout are no better than a coin toss")
    frames = Frames(process, np.pad(inputs, ((0, 0), (0, len(every)))))
    for action, weights in zip(process.actions, channels, strict=True):
        if weights is not None:
            paulis = np.arange(1, len(weights))
            for place, qubit in enumerate(reversed(action.qubits)):
                frames.errors[qubit][shot : shot + len(paulis)] = paulis >> 2 * place & 3
            shot += len(paulis)
        elif not isinstance(action.operation, Arrive | Read):
            frames.apply_gate(action)
    for column, (qubit, _) in enumerate(reads, shot):
        frames.errors[qubit][column] = 1
    return frames.outputs(), every


@functools.lru_cache(maxsize=256)
def _flip_chances(weights: tuple[float, ...]) -> Floats:
    """The chance of each flip. Some may be below 0, which only gives their draws a negative weight.

    A parity's mean sign is the product of 1 − 2·chance over the flips that it sees.
    """
    paulis = np.arange(1, len(weights))
    sees = (np.bitwise_count(paulis[:, None] & paulis) & 1).astype(np.float64)
    with np.errstate(invalid="ignore", divide="ignore"):
        logs = np.linalg.solve(sees, np.log1p(-2 * sees @ weights[1:]))
    return np.asarray(-np.expm1(logs) / 2)


def _add_flips(
    total: Effects, attempts: Attempts, flips: Effects, chances: Floats, rng: np.random.Generator
) -> None:
    """Draw every flip in every shot, all with one chance, and put the weights right."""
    if not len(chances):
        return
    shots, drawn = (
        len(attempts.weights),
        min(0.25, max(chances.mean(), _FAULTS_PER_HALF / len(chances))),
    )
    cells = shots * len(chances)
    struck, which = np.divmod(rng.choice(cells, rng.binomial(cells, drawn), False), len(chances))
    attempts.weights *= np.prod((1 - chances) / (1 - drawn))
    attempts.quiet *= np.prod(1 - chances)
    attempts.quiet[struck] = 0
    np.multiply.at(attempts.weights, struck, (chances / (1 - chances) * (1 - drawn) / drawn)[which])
    np.bitwise_xor.at(total.syndromes, struck, flips.syndromes[which])
    np.bitwise_xor.at(total.errors, struck, flips.errors[which])


def _tilted(weights: Floats, share: float) -> Floats:
    """Chances with errors `share` of the time, in which rare kinds are less rare."""
    errors = np.where(np.arange(4) == weights.argmax(), 0, weights) ** (1 / 3)
    if not errors.any() or 1 - weights.max() > share:
        return weights
    return np.asarray(
        share * errors / errors.sum() + (1 - share) * (np.arange(4) == weights.argmax())
    )


def _tallied(shared: Ints, drawn: Effects, weights: Floats) -> Floats:
    """The weights by [view, shared syndrome, error]."""
    counts = np.isin(drawn.syndromes, shared)
    cells, weights = 4 * np.searchsorted(shared, drawn.syndromes[counts]), weights[counts]
    tallies = [np.bincount(cells + row, weights, 4 * len(shared)) for row in drawn.errors[counts].T]
    return np.array(tallies, np.float64).reshape(len(tallies), -1, 4)
