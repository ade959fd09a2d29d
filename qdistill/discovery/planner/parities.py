"""A beam search for the parities to learn or measure on a block before it is hashed.

What is still unknown about a block's error is a vector x of d bits. It has a distribution, and
a form that says which vectors anticommute. Two moves shrink it (docs/rates.md derives both):

- learn u·x at the price of its entropy, which leaves d − 1 bits and gains nothing by itself;
- measure the Pauli r at the price of one pair, which reveals whether x anticommutes with r and
  makes x and x + r the same. That leaves d − 2 bits, and gains the entropy removed minus 1.

Every result of a move gets its own continuation. All nodes with equal d are handled in one
batch, with weights that are not normalised, so that gains simply add up.
"""

import functools
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qdistill.algebra.gf2 import Floats, Ints

MAX_BLOCK_BITS = 8
_NEGLIGIBLE = 1e-7  # A branch or a gain this small is not worth a further move.
_RANK_DECAY = 1.5  # The j-th best move of a node has priority j^-_RANK_DECAY.
_TIE = 3e-7
_CHUNK = 1 << 15  # Table entries scored at once: they stay in the cache.


class Move(NamedTuple):
    """Learn the parity `vector`, or measure the Pauli `vector`; `None` continues by hashing."""

    measures: bool
    vector: int
    after: tuple["Move | None", "Move | None"]


@dataclass
class _Level:
    """The nodes with d unknown bits. A link is (measures, parents, vectors, gains, children)."""

    weights: list[Floats] = field(default_factory=list)
    forms: list[Ints] = field(default_factory=list)
    priorities: list[Floats] = field(default_factory=list)
    links: list[tuple[bool, Ints, Ints, Floats, Ints]] = field(default_factory=list)


def best_moves(weights: Floats, form: Ints, width: int) -> tuple[float, Move | None]:
    """The gain over hashing, in pairs per block, of the best tree of moves found, and the tree.

    Bit j of `form[i]` tells whether unit vectors i and j anticommute. About `width` moves are
    tried with 8 unknown bits, and three times as many with each bit less.
    """
    top = len(form)
    levels = [_Level() for _ in range(top + 1)]
    levels[top] = _Level([weights[None]], [form[None]], [np.ones(1)])
    for bits in range(top, 1, -1):
        if levels[bits].weights:
            _expand(levels, bits, width * 3 ** (MAX_BLOCK_BITS - bits))
    values = [np.zeros(sum(map(len, level.weights))) for level in levels]
    totals: dict[tuple[int, bool], Floats] = {}
    for bits, level in enumerate(levels):
        for measures, parents, _, gains, children in level.links:
            totals[bits, measures] = gains + values[bits - 1 - measures][children].sum(axis=0)
            np.maximum.at(values[bits], parents, totals[bits, measures])

    def tree(bits: int, node: int) -> Move | None:
        if values[bits][node] > _NEGLIGIBLE:
            for measures, parents, vectors, _, children in levels[bits].links:
                best = (parents == node) & (totals[bits, measures] == values[bits][node])
                for link in np.flatnonzero(best)[:1]:
                    even, odd = (tree(bits - 1 - measures, child) for child in children[:, link])
                    return Move(measures, int(vectors[link]), (even, odd))
        return None

    return float(values[top][0]), tree(top, 0)


def _expand(levels: list[_Level], bits: int, width: int) -> None:
    """Choose the most promising moves of one level, and add their results to the lower ones."""
    level = levels[bits]
    weights, forms = np.vstack(level.weights), np.vstack(level.forms)
    priorities = np.concatenate(level.priorities)
    masses = weights.sum(axis=1)
    live = np.flatnonzero((masses > _NEGLIGIBLE) & forms.any(axis=1))
    if not len(live):
        return
    parts = np.array_split(live, min(len(live), 1 + len(live) * 4**bits // _CHUNK))
    scored = [_scores(weights[part], span(forms[part])) for part in parts]
    for measures in (True, False):
        scores = np.vstack([both[measures] for both in scored])
        order = np.argsort(-scores, axis=1, kind="stable")
        ranked = np.take_along_axis(scores, order, axis=1)
        # Moves with equal scores are nearly always images of each other under a symmetry.
        fresh = np.isfinite(ranked)
        fresh[:, 1:] &= ranked[:, 1:] < ranked[:, :-1] - _TIE * masses[live, None]
        rows, columns = np.nonzero(fresh)
        ranks, parents = fresh.cumsum(axis=1)[rows, columns], live[rows]
        inherited = priorities[parents] * ranks**-_RANK_DECAY
        chosen = np.argsort(-inherited * masses[parents], kind="stable")[: width >> measures]
        if not len(chosen):
            continue
        parents, vectors = parents[chosen], order[rows, columns][chosen]
        below = levels[bits - 1 - measures]
        first = sum(map(len, below.weights))
        halves, form, _, _ = split(weights[parents], forms[parents], vectors, measures)
        below.weights += halves
        below.forms += [form, form]
        below.priorities += [inherited[chosen]] * 2
        children = first + np.arange(2 * len(chosen)).reshape(2, -1)
        gains = ranked[rows, columns][chosen] * measures
        level.links.append((measures, parents, vectors, gains, children))


def split(
    weights: Floats, forms: Ints, vectors: Ints, measures: bool
) -> tuple[list[Floats], Ints, Ints, Ints]:
    """For one move on each node: both results' weights, their form, their basis, and the pivot.

    The even result holds the span of the basis, the odd one that span plus the pivot.
    """
    count, bits = forms.shape
    rows, units = np.arange(count)[:, None], 1 << np.arange(bits)
    parities = span(forms)[rows[:, 0], vectors] if measures else vectors
    pivots = parities & -parities
    others = vectors & ~pivots
    dropped = pivots | (others & -others) * measures
    basis = units | pivots[:, None] * (parities[:, None] & units > 0)
    basis = basis[dropped[:, None] & units == 0].reshape(count, bits - 1 - measures)
    even, halves = span(basis), []
    for places in (even, even ^ pivots[:, None]):
        merged = weights[rows, places ^ vectors[:, None]] if measures else 0
        halves.append(weights[rows, places] + merged)
    gram = np.bitwise_count(span(forms)[rows, basis][:, :, None] & basis[:, None, :]) & 1
    return halves, gram @ units[: basis.shape[1]], basis, pivots


def span(basis: Ints) -> Ints:
    """For each row of vectors, all their sums: bit i of the column number selects vector i."""
    sums = np.zeros((len(basis), 1), np.int64)
    for column in basis.T:
        sums = np.hstack([sums, sums ^ column[:, None]])
    return sums


def _scores(weights: Floats, parities: Ints) -> tuple[Floats, Floats]:
    """What learning u and then measuring once can gain, and what measuring r gains at once."""
    sums, signs = tables(weights.shape[1])
    rows = np.arange(len(weights))[:, None]
    spectrum = weights @ signs
    mass, own = spectrum[:, :1], spectrum[rows, parities]
    merging = _eta(weights)[:, None, :] - _eta(weights[:, None, :] + weights[:, sums]) / 2
    merging = merging @ signs  # [node, r, u]: the entropy that x ~ x + r removes, signed by u·x.
    measuring = merging[:, :, 0] + _eta((mass + own) / 2) + _eta((mass - own) / 2)
    measuring = np.where(parities > 0, measuring - _eta(mass) - mass, -np.inf)
    known = np.abs(spectrum) > mass * (1 - 1e-13)
    # The rest only ranks moves, for which single precision is enough, and twice as fast.
    spectrum, merging = spectrum.astype(np.float32), merging.astype(np.float32)
    mass, own = spectrum[:, :1], spectrum[rows, parities]
    cross = spectrum[rows[:, :, None], sums[parities]]
    allowed = (signs > 0) & (parities > 0)[:, :, None]
    learning = np.zeros_like(weights)
    for sign in (1, -1):
        half = (mass + sign * spectrum)[:, None, :] / 2
        bias = (own[:, :, None] + sign * cross) / 4
        gains = (merging[:, :, :1] + sign * merging) / 2
        gains += _eta(half / 2 + bias) + _eta(half / 2 - bias) - (_eta(half) + half)
        learning += (gains * allowed).max(axis=1)
    learning[known | (weights.shape[1] == 4)] = -np.inf
    return learning, measuring


def _eta(weights: Floats) -> Floats:
    return np.asarray(-weights * np.log2(np.maximum(weights, 1e-37)))


@functools.cache
def tables(size: int) -> tuple[Ints, Floats]:
    """x + y and (−1)^(x·y) for all vectors below `size`."""
    vectors = np.arange(size)
    return vectors[:, None] ^ vectors, 1 - 2.0 * (np.bitwise_count(vectors[:, None] & vectors) & 1)
