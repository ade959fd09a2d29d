"""Codes made for one state, as the syndromes of each pair's errors: its columns.

Pairs are added one by one, each on the syndromes that the errors so far are least likely to have.
The last few are chosen so that the checks commute. This is the greedy construction behind the
Gilbert-Varshamov bound, with probabilities in place of distances.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qdistill.algebra import gf2
from qdistill.algebra.gf2 import Floats, Ints
from qdistill.algebra.jit import InPlaceKernel, helper

Column = tuple[int, int]  # The syndromes of X and of Z on one pair.
_JITTER = 1.5
_STRIDE = 40_503  # Odd, so that each pair meets the random factors in another order.
_BRANCHES = 4
_DETOURS = 4  # The most that the ranks of a completion's choices may add up to.


class Draft(NamedTuple):
    """Columns, the chance of each syndrome, and that of an error which has none."""

    columns: tuple[Column, ...]
    chances: Floats
    undetected: float


def drafted(columns: Sequence[Column], checks: int, weights: Floats) -> tuple[Draft, Floats]:
    """The draft of `columns` on pairs in the state `weights`, and `undetected` after each pair."""
    chances, undetected = np.zeros((2, 1 << checks)), np.zeros(len(columns) + 1)
    table = np.array(columns, np.int64).reshape(-1, 2)
    _add_pairs.sized(len(columns) * (4 << checks))(table, weights, chances, undetected)
    return Draft(tuple(columns), chances[len(columns) & 1], undetected[-1]), undetected


@helper
def _add_pair(x: int, z: int, weights: Floats, before: Floats, after: Floats) -> float:
    """The chances with one more pair, and the weight of the errors on it that go undetected."""
    for syndrome in range(len(before)):
        after[syndrome] = (
            weights[0] * before[syndrome]
            + weights[1] * before[np.uint64(syndrome ^ x)]
            + weights[2] * before[np.uint64(syndrome ^ z)]
            + weights[3] * before[np.uint64(syndrome ^ x ^ z)]
        )
    return float(weights[1] * before[x] + weights[2] * before[z] + weights[3] * before[x ^ z])


@InPlaceKernel
def _add_pairs(columns: Ints, weights: Floats, chances: Floats, undetected: Floats) -> None:
    chances[0, 0] = 1
    for pair in range(len(columns)):
        x, z = columns[pair, 0], columns[pair, 1]
        added = _add_pair(x, z, weights, chances[pair & 1], chances[~pair & 1])
        undetected[pair + 1] = weights[0] * undetected[pair] + added


def grown(checks: int, weights: Floats, pairs: int, seed: int) -> list[Column]:
    """Columns whose checks need not commute, for `weights` that descend. More only add to them.

    With a `seed` above 0, near ties fall at random.
    """
    columns, chances = np.zeros((pairs, 2), np.int64), np.zeros((2, 1 << checks))
    jitter = np.random.default_rng(seed).uniform(1, _JITTER if seed else 1, 1 << checks)
    _grow.sized(pairs * (8 << checks))(columns, weights, chances, jitter)
    return [(x, z) for x, z in columns.tolist()]


@InPlaceKernel
def _grow(columns: Ints, weights: Floats, chances: Floats, jitter: Floats) -> None:
    """X gets one of the two rarest syndromes, and Z the one that then adds least."""
    chances[0, 0], size = 1, len(jitter)
    for pair in range(len(columns)):
        before, turn = chances[pair & 1], pair * _STRIDE & size - 1
        lowest, first = np.inf, -1
        for _ in range(2):
            rarest, x = np.inf, 0
            for syndrome in range(size):
                chance = before[syndrome] * jitter[np.uint64(syndrome ^ turn)]
                if chance < rarest and syndrome != first:
                    rarest, x = chance, syndrome
            first = x
            for z in range(size):
                added = weights[2] * before[z] + weights[3] * before[np.uint64(z ^ x)]
                added = weights[1] * rarest + added * jitter[np.uint64(z ^ turn)]
                if added < lowest:
                    lowest, columns[pair, 0], columns[pair, 1] = added, x, z
        _add_pair(columns[pair, 0], columns[pair, 1], weights, before, chances[~pair & 1])


def _columns(chances: Floats, weights: Floats, count: int) -> Iterator[tuple[float, Column]]:
    """Columns that add little undetected weight, with that weight.

    The two syndromes of each have product 1 under the standard symplectic form.
    """
    index = np.arange(len(chances))
    scores = np.where(index > 0, chances, np.inf)
    for _ in range(min(count, len(index) - 1)):
        scores[x := int(scores.argmin())] = np.inf
        added = weights[2] * chances + weights[3] * chances[index ^ x]
        added[np.bitwise_count(index & _swapped(x)) & 1 == 0] = np.inf
        z = int(added.argmin())
        yield weights[1] * chances[x] + added[z], (x, z)


def _swapped(vector: int) -> int:
    return (vector & 0x5555_5555) << 1 | vector >> 1 & 0x5555_5555


def commutators(columns: Sequence[Column], checks: int) -> list[int]:
    """The columns, X and Z in turn, of the fewest more pairs that make the checks commute.

    The checks' commutators are Σ x ∧ z over the columns. That is a sum of as many terms as half
    its rank, and any symplectic basis of their span cancels it.
    """
    form = [0] * checks
    for x, z in columns:
        form = _wedged(form, x, z)
    basis: list[int] = []
    while row := next(filter(None, form), 0):
        basis += [row, form[(row & -row).bit_length() - 1]]
        form = _wedged(form, *basis[-2:])
    return basis


def completed(draft: Draft, weights: Floats) -> tuple[tuple[Column, ...], float]:
    """The draft with the best such pairs found, and its undetected weight. `weights` descend."""
    basis = commutators(draft.columns, len(draft.chances).bit_length() - 1)
    chances = draft.chances[gf2.span(np.array(basis, np.int64))]
    undetected, columns = _cancelled(chances, basis, draft.undetected, weights)
    return draft.columns + columns, undetected


def _wedged(form: list[int], x: int, z: int) -> list[int]:
    return [row ^ z * (x >> k & 1) ^ x * (z >> k & 1) for k, row in enumerate(form)]


def _cancelled(
    chances: Floats,
    basis: list[int],
    undetected: float,
    weights: Floats,
    bound: float = np.inf,
    detours: int = _DETOURS,
) -> tuple[float, tuple[Column, ...]]:
    """The best symplectic basis found for the span of `basis`, to which `chances` are confined."""
    if not basis:
        return undetected, ()
    best: tuple[float, tuple[Column, ...]] = bound, ()
    actual = gf2.span(np.array(basis, np.int64))
    choices = _columns(chances, weights, min(_BRANCHES, detours + 1))
    for rank, (added, (x, z)) in enumerate(sorted(choices)):
        total = weights[0] * undetected + added
        if total * weights[0] ** (len(basis) // 2 - 1) >= best[0]:
            break
        rest = _complement(x, z, len(basis))
        inside = gf2.span(np.array(rest, np.int64))
        left = weights @ chances[inside ^ np.array([0, x, z, x ^ z])[:, None]]
        value, columns = _cancelled(
            left, actual[rest].tolist(), total, weights, best[0], detours - rank
        )
        if value < best[0]:
            best = value, ((int(actual[x]), int(actual[z])), *columns)
    return best


@functools.lru_cache(maxsize=4096)
def _complement(x: int, z: int, bits: int) -> list[int]:
    """A symplectic basis of what commutes with both `x` and `z`."""

    def product(a: int, b: int) -> int:
        return (a & _swapped(b)).bit_count() & 1

    vectors, basis = [1 << bit for bit in range(bits)], list[int]()
    while True:
        vectors = [w for v in vectors if (w := v ^ x * product(v, z) ^ z * product(v, x))]
        if not vectors:
            return basis
        x, z = vectors[0], next(v for v in vectors if product(vectors[0], v))
        basis += [x, z]


def turned(columns: Sequence[Column], letters: Sequence[int]) -> tuple[Column, ...]:
    """The code that treats the Paulis `letters` as this one treats X, Z and Y."""
    x, z = letters.index(1), letters.index(2)
    return tuple(((a, b, a ^ b)[x], (a, b, a ^ b)[z]) for a, b in columns)


def check_bits(columns: Sequence[Column]) -> int:
    """The length of the syndromes. Some of those checks may depend on the others."""
    return max(x | z for x, z in columns).bit_length()
