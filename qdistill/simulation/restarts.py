"""Samples of the time that a source takes to deliver a block, failed attempts included."""

import numpy as np

from qdistill.algebra.gf2 import Floats, Ints
from qdistill.model.density import bell_weights
from qdistill.model.filtering import Filtering, attempt_seconds
from qdistill.model.noise import Noise
from qdistill.simulation.filter_check import simulated_pairs

FAILED = -1
_TIMES = 4000  # For each error.
_MANY = 50  # The time of more failures than this is drawn from a normal law.
_WAITS = 64  # Quantiles of the wait of a filter's first pair.


def with_restarts(
    weights: Floats, results: Ints, elapsed: Floats, errors: int, rng: np.random.Generator
) -> Floats:
    """For each error, the time up to a success that leaves it. A result is one, or `FAILED`."""

    def resampled(result: int, count: int) -> Floats:
        if not (own := weights[chosen := results == result]).any():
            return np.zeros(count)
        return rng.choice(elapsed[chosen], count, p=own / own.sum())

    failures = rng.geometric(min(weights[results != FAILED].sum() / weights.sum(), 1), _TIMES) - 1
    few, each = np.where(failures > _MANY, 0, failures), resampled(FAILED, _TIMES)
    lost = np.bincount(np.repeat(np.arange(_TIMES), few), resampled(FAILED, few.sum()), _TIMES)
    many = failures - few
    lost = lost + np.maximum(rng.normal(many * each.mean(), np.sqrt(many) * each.std()), 0)
    return np.array([lost + resampled(error, _TIMES) for error in range(errors)])


class RawTimes:
    """The times of raw pairs that have passed any `filtering`."""

    def __init__(self, filtering: Filtering | None, noise: Noise) -> None:
        self._chance = noise.pair_probability
        if filtering is not None and filtering.noise != noise:  # It only makes pairs rarer.
            self._chance /= filtering.cost
            filtering = None
        self._filtering, self._noise = filtering, noise
        # By the attempts at a filter's second pair: the chances of each error, and of failing.
        self._attempts, self._chances = np.zeros(1), np.zeros((1, 5))
        if filtering is None:
            return
        pairs, chance = (
            [filtering.success_probability * filtering.state.to_density_matrix()],
            noise.pair_probability,
        )
        if filtering.pairs == 2:
            self._attempts = np.ones(_WAITS)
            if chance < 1:
                self._attempts = np.ceil(
                    np.log((np.arange(_WAITS) + 0.5) / _WAITS) / np.log1p(-chance)
                )
            pairs *= _WAITS
            if not filtering.werner:
                pairs = simulated_pairs(filtering, self._attempts.tolist())
        passing = [
            np.trace(pair).real * np.array(bell_weights(pair / np.trace(pair))) for pair in pairs
        ]
        self._chances = np.maximum([[*row, 1 - row.sum()] for row in passing], 0)

    def drawn(self, rng: np.random.Generator) -> Floats:
        """Samples for each error."""
        noise = self._noise
        if self._filtering is None:
            return noise.pair_time * rng.geometric(self._chance, (4, _TIMES)).astype(float)
        cells = np.arange(self._chances.size * (_TIMES // len(self._chances))) % self._chances.size
        rows, columns = np.divmod(cells, 5)
        attempts = rng.geometric(noise.pair_probability, len(cells)) + self._attempts[rows]
        elapsed = noise.pair_time * attempts + attempt_seconds(self._filtering)
        results = np.where(columns == 4, FAILED, columns)
        return with_restarts(self._chances[rows, columns], results, elapsed, 4, rng)
