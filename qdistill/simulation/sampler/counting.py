"""Counts of every Bell product, for `verify` to hold against the formula."""

import math
from collections.abc import Sequence

import numpy as np

from qdistill.algebra.gf2 import Floats, Ints
from qdistill.simulation.process import Process
from qdistill.simulation.sampler.circuit import script_of
from qdistill.simulation.sampler.judging import Accepted
from qdistill.simulation.sampler.shots import Source, unpacked

_FALSE_ALARM = 1e-6


def product_counts(process: Process, blocks: Sequence[Floats], shots: int, seed: int) -> Ints:
    """How many of `shots` succeed and leave each of the 4^m Bell products."""
    accepted, bits = Accepted(process.accept), 2 * len(process.kept)
    counts, places = np.zeros(1 << bits, np.int64), 1 << np.arange(bits)[::-1]
    for batch in Source(script_of(process, blocks)).batches(shots, seed):
        np.add.at(counts, unpacked(accepted.applied(*batch)[1], bits) @ places, 1)
    return counts


def is_plausible(counts: Ints, shots: int, success: float, probabilities: Floats) -> bool:
    """Whether the counts fit the prediction. A right prediction fails at most once in a million.

    The number of successes and each count among them are held to Chernoff's bound.
    """
    kept = int(counts.sum())
    hits, trials = np.append(counts, kept), np.append(np.full(len(counts), kept), shots)
    chance = np.clip(np.append(probabilities, success), 1e-15, 1 - 1e-15)
    surprise = sum(
        k * np.log(np.maximum(k, 1) / (np.maximum(trials, 1) * p))
        for k, p in ((hits, chance), (trials - hits, 1 - chance))
    )
    return bool(np.max(surprise) <= math.log(2 * len(hits) / _FALSE_ALARM))
