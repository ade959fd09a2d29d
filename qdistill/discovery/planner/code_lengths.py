"""How many pairs a code with r checks may take, by counting the errors that it can detect.

A good code detects about the n·2^r likeliest errors on its n pairs, and misses one in 2^r of the
others. This only says which codes are worth building.
"""

import functools
import itertools
import math

import numpy as np

from qdistill.algebra.gf2 import Floats, Ints
from qdistill.algebra.jit import InPlaceKernel
from qdistill.discovery.planner.aim import MAX_PAIRS

MAX_CHECKS = 17
SHARE = 0.5  # About this much of the undetected weight, or more, reaches the worst output.
_HEAVIEST = 12
_PATTERNS = np.array(
    [c for c in itertools.product(range(_HEAVIEST + 1), repeat=3) if 0 < sum(c) <= _HEAVIEST]
)


def longest_codes(weights: Floats, room: int, target: float) -> dict[int, int]:
    """For each number of checks, the cheapest number of pairs up to `room` that may do."""
    logs = _PATTERNS @ np.log(np.maximum(weights[1:] / weights[0], 1e-300))
    order, lengths = np.argsort(-logs), np.zeros(MAX_CHECKS + 1, np.int64)
    kernel = _lengths.sized(len(logs) * MAX_CHECKS * room.bit_length())
    kernel(_counts(), order, np.exp(logs[order]), weights[0], room, target / SHARE, lengths)
    return {checks: pairs for checks, pairs in enumerate(lengths.tolist()) if pairs > checks}


@InPlaceKernel
def _lengths(
    counts: Floats, order: Ints, odds: Floats, fidelity: float, room: int, most: float, found: Ints
) -> None:
    """Bisect for the longest code that misses at `most` this weight."""
    for checks in range(2, len(found)):
        low, high = checks, room + 1
        while high - low > 1:
            pairs = (low + high) // 2
            detected, missed = pairs * 2.0**checks, 0.0
            for rank in range(len(order)):
                count = counts[pairs, order[rank]]
                missed += max(count - detected, 0.0) * odds[rank]
                detected = max(detected - count, 0.0)
            if missed <= most * 2.0**checks:
                low = pairs
            else:
                high = pairs
        # A longer code fails more often.
        while low > checks + 1 and 1 - checks / (low - 1) > (1 - checks / low) * fidelity:
            low -= 1
        found[checks] = low


@functools.cache
def _counts() -> Floats:
    """[n, pattern]: the errors on n pairs with so many Xs, Zs and Ys."""
    arrangements = [math.prod(map(math.factorial, pattern)) for pattern in _PATTERNS.tolist()]
    places = [[math.perm(n, k) for k in range(_HEAVIEST + 1)] for n in range(MAX_PAIRS + 1)]
    return np.asarray(np.array(places, np.float64)[:, _PATTERNS.sum(axis=1)] / arrangements)
