"""Large stabilizer codes for one state's errors: built pair by pair, then improved locally.

They are built for rounded weights, the *guide*, so that nearby states and weak noise share the
very same codes. Nothing here knows the target or the cap.
"""

import functools
import itertools
import math

import numpy as np

from qdistill.algebra.gf2 import Floats
from qdistill.discovery.planner import columns
from qdistill.discovery.planner.columns import Column
from qdistill.discovery.planner.polishing import polished

Guide = tuple[float, ...]

_STEP = 2.0  # Weights are rounded to powers of this.
_LENGTHS = 8  # Drafts are grown in steps of so many pairs.
_DRAFTS = 4  # For each code, in the hope of one that is completed to the right length.


def guide_for(weights: Floats) -> Guide:
    """Descending weights, with the first error and the others' ratios to it on a grid."""
    logs = np.log(np.maximum(weights[1:], 1e-100)) / math.log(_STEP)
    errors = _STEP ** (np.round(logs[0]) + np.round(logs - logs[0]))
    return max(0.5, 1 - errors.sum()), *errors.tolist()


def draft(checks: int, guide: Guide, pairs: int, seed: int = 0) -> list[Column]:
    """Columns whose checks need not commute."""
    return _grown(checks, guide, -(-pairs // _LENGTHS) * _LENGTHS, seed)[:pairs]


@functools.lru_cache(maxsize=4096)
def _grown(checks: int, guide: Guide, pairs: int, seed: int) -> list[Column]:
    return columns.grown(checks, np.array(guide), pairs, seed)


@functools.lru_cache(maxsize=4096)
def built_code(checks: int, guide: Guide, pairs: int, number: int) -> tuple[Column, ...]:
    """One of many codes of this size; empty if no draft leads to one."""
    weights, seeds = np.array(guide), range(number * _DRAFTS, (number + 1) * _DRAFTS)
    for seed, free in itertools.product(seeds, range(pairs, max(0, pairs - checks // 2 - 1), -1)):
        start = draft(checks, guide, pairs, seed)[:free]
        if free + len(columns.commutators(start, checks)) // 2 == pairs:
            whole, _ = columns.completed(columns.drafted(start, checks, weights)[0], weights)
            return polished(whole, checks, weights, seed)
    return ()
