"""Improving a code by local search: a Clifford gate on three of its pairs at a time.

Such a gate keeps the checks commuting. It replaces the three pairs' columns by another symplectic
basis of their span, and up to one-pair gates there are 1120 of those. What each lets through
follows from the chances of the 64 syndromes in that span, once the three pairs are taken out.
"""

import functools
import itertools
from collections.abc import Sequence

import numpy as np

from qdistill.algebra.gf2 import Floats, Ints
from qdistill.algebra.jit import InPlaceKernel, helper
from qdistill.discovery.planner.columns import Column, drafted

_MOST_TRIPLES = 6000  # In one sweep.
_SWEEPS = 3
_GAIN = 1e-3  # Of the undetected weight. Less is not worth a change.
_FAINTEST, _ROUNDING = 1e-4, 1e-14
_SPAN = 64


def polished(
    columns: Sequence[Column], checks: int, weights: Floats, seed: int
) -> tuple[Column, ...]:
    """Columns that miss no more errors than these, for `weights` that descend."""
    table, rng = np.array(columns, np.int64), np.random.default_rng(seed)
    weights = _resolvable(weights)
    triples = rng.permutation(_triples(len(table)))[: _SWEEPS * _MOST_TRIPLES]
    signs = np.array([[1, 1, 1, 1], [1, -1, 1, -1], [1, 1, -1, -1], [1, -1, -1, 1]])
    undoing = signs @ (1 / (signs @ weights)) / 4  # The "weights" that take a pair out again.
    planes, bases = _symplectic_bases()
    scratch = np.zeros(_SPAN, np.int64), np.zeros((2, _SPAN)), planes.copy(), np.zeros(len(planes))
    left = _SWEEPS * min(len(triples), _MOST_TRIPLES)
    for _ in range(2 * len(table)):
        draft = drafted([(x, z) for x, z in table.tolist()], checks, weights)[0]
        tried = _improve.sized(len(triples) * len(bases))(
            table,
            triples[:left],
            draft.chances,
            np.array([weights, undoing]),
            _GAIN * draft.undetected + _ROUNDING * weights[1] ** 2,
            bases,
            *scratch,
        )
        if not tried:
            break
        triples, left = np.roll(triples, -tried, axis=0), left - tried
    return tuple((x, z) for x, z in table.tolist())


def _resolvable(weights: Floats) -> Floats:
    """Taking a pair out subtracts, so tiny weights are raised to a power that keeps their order."""
    errors = weights[1:] ** min(1.0, np.log(_FAINTEST) / np.log(weights[1]))
    return np.array([max(0.6, 1 - errors.sum()), *errors])


@functools.lru_cache(maxsize=16)
def _triples(pairs: int) -> Ints:
    return np.array([*itertools.combinations(range(pairs), 3)], np.int64).reshape(-1, 3)


@functools.cache
def _symplectic_bases() -> tuple[Ints, Ints]:
    """On three pairs: every X, Z and Y that one pair could have, and each three that commute."""
    index = np.arange(_SPAN)
    swapped = (index & 0b010101) << 1 | index >> 1 & 0b010101
    clash = np.bitwise_count(index[:, None] & swapped) & 1
    planes = np.array([(x, z, x ^ z) for x, z in np.argwhere(clash) if x < z < x ^ z])
    apart = np.triu(~clash[planes[:, None, :, None], planes[:, None]].any(axis=(2, 3)))
    bases = [(a, b, c) for a, b in np.argwhere(apart) for c in np.flatnonzero(apart[a] & apart[b])]
    return planes, np.array(bases)


@helper
def _take_out(chances: Floats, undoing: Floats) -> None:
    """Row 1 of `chances` becomes row 0 without the errors of the three pairs."""
    for pair in range(3):
        before, after = chances[pair & 1], chances[~pair & 1]
        for vector in range(_SPAN):
            after[vector] = 0
            for error in range(4):
                after[vector] += undoing[error] * before[vector ^ error << 2 * pair]


@helper
def _sort_plane(plane: Ints, rest: Floats, weights: Floats) -> float:
    """Give the likeliest error the rarest syndrome. Returns what the pair then misses alone."""
    for place in (0, 1, 0):
        if rest[plane[place]] > rest[plane[place + 1]]:
            plane[place], plane[place + 1] = plane[place + 1], plane[place]
    return float(
        weights[1] * rest[plane[0]] + weights[2] * rest[plane[1]] + weights[3] * rest[plane[2]]
    )


@helper
def _missed(planes: Ints, basis: Ints, rest: Floats, weights: Floats) -> float:
    """The weight of the undetected errors that touch any of the three pairs."""
    total = 0.0
    for errors in range(1, _SPAN):
        weight, vector = 1.0, 0
        for pair in range(3):
            error = errors >> 2 * pair & 3
            weight *= weights[error]
            vector ^= planes[basis[pair], error - 1] if error else 0
        total += weight * rest[vector]
    return total


@InPlaceKernel
def _improve(
    columns: Ints,
    triples: Ints,
    chances: Floats,
    kernels: Floats,
    gain: float,
    bases: Ints,
    span: Ints,
    local: Floats,
    planes: Ints,
    alone: Floats,
) -> int:
    """Change the first triple that can `gain` so much. Returns how many it tried, or else 0."""
    weights, rest = kernels[0], local[1]
    for number in range(len(triples)):
        triple = triples[number]
        for bit in range(6):
            for vector in range(1 << bit):
                span[vector | 1 << bit] = span[vector] ^ columns[triple[bit >> 1], bit & 1]
        for vector in range(_SPAN):
            local[0, vector] = chances[span[vector]]
        _take_out(local, kernels[1])
        lowest, best = -gain, -1
        for vector in range(1, _SPAN):
            weight = weights[vector & 3] * weights[vector >> 2 & 3] * weights[vector >> 4]
            lowest += weight * rest[vector]
        for plane in range(len(planes)):
            alone[plane] = weights[0] ** 2 * _sort_plane(planes[plane], rest, weights)
        for choice in range(len(bases)):
            if alone[bases[choice, 0]] + alone[bases[choice, 1]] + alone[bases[choice, 2]] < lowest:
                missed = _missed(planes, bases[choice], rest, weights)
                if missed < lowest:
                    lowest, best = missed, choice
        if best >= 0:
            for bit in range(6):
                columns[triple[bit >> 1], bit & 1] = span[planes[bases[best, bit >> 1], bit & 1]]
            return number + 1
    return 0
