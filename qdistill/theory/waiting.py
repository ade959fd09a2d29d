"""Decay between rounds, exactly: a finished block waits while the round's other inputs are made.

How long a block takes to make is random, and correlated with its own errors. So each source is
described by its *discounted signs*: for each Pauli on its output, the mean over its time T of
exp(−κT) times that Pauli's sign. A Pauli on the waiting pairs decays at some such rate κ, and
restarts after failures sum to a geometric series.
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from qdistill.algebra.gf2 import Floats
from qdistill.model.density import bell_weights
from qdistill.model.filtering import Filtering, attempt_seconds, raw_cost
from qdistill.model.noise import Noise, with_pair_probability
from qdistill.model.outcome import Outcome
from qdistill.model.schedule import Schedule
from qdistill.model.werner import werner_weights
from qdistill.theory.channels import decay_rates, stretch_times
from qdistill.theory.cosets import pauli_transform
from qdistill.theory.evaluation import arrival_chances, outcome_of
from qdistill.theory.faults import circuit_faults
from qdistill.theory.noisy_filters import filtered_under
from qdistill.theory.noisy_marginals import NoisyMarginals, flips_of

_HOPELESS = 50  # After so many lifetimes, nothing is left of a sign.
_DEGREES = 4, 8, 16, 32, 64
_CONVERGED = 3e-14  # The last coefficients of an interpolation that is exact up to rounding.


class Round(NamedTuple):
    """A round's programs, its sources, and the order in which those blocks are made.

    If it is `in_lanes`, each pair of its one source has its own lane, and only the marginals of
    its outputs are known. With `twirl`, each block is twirled before it waits.
    """

    schedule: Schedule
    sources: Sequence[int]
    making: Sequence[int]
    in_lanes: bool = False
    twirl: bool = False


def within_round(noise: Noise) -> Noise:
    """The noise of a round whose inputs are all there."""
    return replace(noise, pair_time=0.0, pair_probability=1.0)


def round_seconds(schedule: Schedule, noise: Noise) -> float:
    """The time of a round's gates and measurements."""
    return sum(stretch_times(schedule, noise)) if noise.two_qubit_time or noise.readout_time else 0


def round_marginals(schedule: Schedule, noise: Noise) -> NoisyMarginals:
    """The sums for a round whose inputs are all there."""
    protocol, faults = schedule.protocol, circuit_faults(schedule, within_round(noise))
    return NoisyMarginals(protocol, flips_of(faults, protocol.keep, protocol.pairs - protocol.keep))


def pair_decay_rates(noise: Noise) -> Floats:
    """How fast the mean signs of I, X, Z and Y decay on a stored pair."""
    across, along = np.add(decay_rates(noise, 0), decay_rates(noise, 1))
    return np.array([0, across, along, across])


class Waiting:
    """The last of `rounds`, on raw pairs with the weights `raw` that have passed any `filtering`.

    Source 0 is the raw pairs, and source j is round j. Its discounted signs have a row for its
    whole block, or one for each pair if it is in lanes.
    """

    def __init__(
        self, raw: Floats, filtering: Filtering | None, rounds: Sequence[Round], noise: Noise
    ) -> None:
        self._raw, self._filtering, self._rounds, self._noise = raw, filtering, rounds, noise
        self._rates = pair_decay_rates(noise)
        self._discounted = functools.cache(self._discounted_afresh)
        self._curve = functools.cache(self._curve_afresh)
        self._marginals = functools.cache(lambda k: round_marginals(rounds[k - 1].schedule, noise))

    def outcome(self) -> Outcome:
        """What the last round leaves of whole blocks."""
        return self._on_blocks(len(self._rounds), 0.0)[0]

    def marginals(self) -> Floats:
        """If it is in lanes: weights by [lane, output, error] that add up to a lane's success."""
        return self._in_lanes(len(self._rounds), 0.0)[0]

    def _signs(self, source: int, rates: Floats) -> Floats:
        """The discounted signs for each of `rates`."""
        if self._rounds[-1].in_lanes and (curve := self._curve(source)) is not None:
            return curve(rates)
        return np.array([self._discounted(source, float(f"{rate:.14e}")) for rate in rates])

    def _curve_afresh(self, source: int) -> Callable[[Floats], Floats] | None:
        """A large round needs thousands of rates. The signs are smooth, so a few give the rest."""
        top = self._rates.max() * sum(len(r.schedule.alice.inputs) for r in self._rounds[source:])
        for degree in _DEGREES:
            nodes = -np.cos(np.pi * (np.arange(degree + 1) / degree))
            values = np.array([self._discounted(source, top * (1 + x) / 2) for x in nodes])
            terms = chebyshev.chebfit(nodes, (values - values[0]).reshape(degree + 1, -1), degree)
            if np.abs(terms[-2:]).max() < _CONVERGED:
                break
        else:
            return None

        def curve(rates: Floats) -> Floats:
            changes = chebyshev.chebvander(2 * rates / top - 1, degree) @ terms
            changes[rates == 0] = 0
            return np.asarray(values[0] + changes.reshape(-1, *values.shape[1:]))

        return curve

    def _discounted_afresh(self, source: int, rate: float) -> Floats:
        own = self._rounds[source - 1] if source else None
        if rate * self._noise.pair_time > _HOPELESS:
            return np.zeros_like(self._discounted(source, 0.0))
        if own is None:
            return self._from_link(rate)
        if own.in_lanes:
            weights, discounts = self._in_lanes(source, rate)
            lucky = (weights * discounts[:, None, None]).reshape(-1, 4)
            return _restarted(lucky, np.repeat(discounts, weights.shape[1]))
        attempt = self._by_program if own.schedule.alice.staged else self._on_blocks
        outcome, lucky_discount, discount = attempt(source, rate)
        lucky = outcome.probabilities * (outcome.success_probability * lucky_discount)
        return _restarted(lucky[None], discount)

    def _from_link(self, rate: float) -> Floats:
        """The raw pairs' signs. An attempt at a filter takes its pairs, and then its gates."""
        filtering, chance = self._filtering, self._noise.pair_probability
        if filtering is None or filtering.noise != self._noise:
            # As in `evaluate`, a filter from elsewhere only makes an attempt less likely to work.
            discount, _ = _weighted_link(self._noise, chance / raw_cost(filtering), rate)
            return _restarted(discount * self._raw[None], discount)
        discount, link = _weighted_link(self._noise, chance, rate)
        lucky = self._raw * filtering.success_probability
        if rate:  # How long its first pair waited matters.
            left, success = filtered_under(filtering, link)
            weights = np.array(bell_weights(left))
            lucky = success * (werner_weights(weights) if filtering.werner else weights)
        discount = discount**filtering.pairs * math.exp(-rate * attempt_seconds(filtering))
        return _restarted(discount * lucky[None], discount)

    def _on_blocks(self, number: int, rate: float) -> tuple[Outcome, float, float]:
        """One attempt with long waits weighted down; and that weight, if it succeeds and in all."""
        schedule, sources, making, _, twirl = self._rounds[number - 1]
        signs, speeds = np.ones(()), np.full((), rate)
        for place in making:
            distinct, which = np.unique(speeds, return_inverse=True)
            rows = self._signs(sources[place], distinct)[:, 0]
            if twirl:
                weights = (werner_weights(pauli_transform(row)) / len(row) for row in rows)
                rows = np.array([pauli_transform(row) for row in weights])
            own = functools.reduce(np.add.outer, [self._rates] * (rows.shape[1].bit_length() // 2))
            signs = signs[..., None] * rows[which.reshape(speeds.shape)]
            speeds = speeds[..., None] + own.ravel()
        joint = np.maximum(pauli_transform(signs.transpose(np.argsort(making)).ravel()), 0)
        outcome = outcome_of(schedule, [joint / joint.sum()], within_round(self._noise))
        discount = float(signs.flat[0]) * math.exp(-rate * round_seconds(schedule, self._noise))
        return outcome, discount, discount

    def _by_program(self, number: int, rate: float) -> tuple[Outcome, float, float]:
        """The same for a program on raw pairs, which stops at its first failed comparison."""
        schedule = self._rounds[number - 1].schedule
        passing = self._filtering.success_probability if self._filtering else 1.0
        arrival, link = _weighted_link(self._noise, self._noise.pair_probability * passing, rate)
        blocks = [self._raw] * schedule.protocol.pairs
        outcome = outcome_of(schedule, blocks, link)
        discounts = np.cumprod(arrival * np.exp(-rate * np.array(stretch_times(schedule, link))))
        ends = -np.diff(arrival_chances(schedule, blocks, link), append=0)
        return outcome, float(discounts[-1]), float(ends @ discounts)

    def _in_lanes(self, number: int, rate: float) -> tuple[Floats, Floats]:
        """The weights of one attempt in each lane, as in `_on_blocks`, and each lane's weight."""
        schedule, (source, *_), *_ = self._rounds[number - 1]
        pairs, (_, across, along, _) = schedule.protocol.pairs, self._rates
        counts = np.arange(pairs)
        speeds = np.where(
            np.add.outer(counts, counts) < pairs, np.add.outer(counts * across, counts * along), 0
        )
        distinct, which = np.unique(speeds, return_inverse=True)
        # Without their signs, they are those of pairs whose largest weight is moved to Φ+.
        signs = np.maximum(np.abs(_each_pair(self._signs(source, rate + distinct))), 1e-300)
        weights = []
        for lane in signs.transpose(1, 0, 2):
            state = np.maximum(pauli_transform(lane[0] / lane[0, 0]), 0) / 4
            waits = np.log(lane / lane[0])[which.reshape(speeds.shape)]
            weights.append(self._marginals(number).after_waiting(state, waits))
        gates = math.exp(-rate * round_seconds(schedule, self._noise))
        return np.array(weights), signs[0, :, 0] ** pairs * gates


def _weighted_link(noise: Noise, chance: float, rate: float) -> tuple[float, Noise]:
    """The mean of exp(−rate·T) for one pair, and the link on which T has that weighted law."""
    lost = -math.expm1(-rate * noise.pair_time)
    quicker = min(1.0, chance + (1 - chance) * lost)
    return chance * (1 - lost) / quicker, with_pair_probability(noise, quicker)


def _restarted(lucky: Floats, discount: float | Floats) -> Floats:
    """The signs of attempts that are repeated until one succeeds, with the weights in `lucky`."""
    signs = np.array([pauli_transform(row) for row in lucky])
    return np.asarray(signs / (1 - discount + signs[:, 0])[:, None])


def _each_pair(signs: Floats) -> Floats:
    """From [rate, block, Pauli on the block] to [rate, pair, Pauli]."""
    places = np.arange(signs.shape[2].bit_length() // 2)[::-1, None]
    return signs[:, :, np.arange(4) << 2 * places].reshape(len(signs), -1, 4)
