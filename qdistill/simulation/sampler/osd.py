"""Ordered-statistics decoding with a combination sweep (OSD-CS), on bit-packed rows.

The method is that of Roffe, White, Burton and Campbell, Phys. Rev. Research 2, 043423 (2020).
Gaussian elimination takes the most suspect errors that are independent, and explains the syndrome
by them alone. Then each other error is tried on top, and each two of the most suspect others.

The package ldpc has the same on linked lists. Under gate noise the rows fill up, and it then needs
seconds for one syndrome of a few hundred checks.
"""

import numpy as np

from qdistill.algebra.gf2 import Bits, Floats, Ints
from qdistill.algebra.jit import InPlaceKernel, helper, lowest_bit

ORDER = 7  # The errors among which every two are tried.
_NONE = -1


class OrderedStatistics:
    """A solver for a matrix with a row for each check, and a column for each error and weight."""

    def __init__(self, matrix: Bits, weights: Floats) -> None:
        checks, errors = matrix.shape
        columns, self._checks = map(np.ascontiguousarray, np.nonzero(matrix.T))
        self._starts, self._weights = np.searchsorted(columns, np.arange(errors + 1)), weights
        self._rows = np.empty((checks, errors // 64 + 1), np.int64)
        self._pivots, self._costs = np.empty(checks, np.int64), np.empty(errors + 1)

    def solve(self, syndrome: Bits, order: Ints) -> Bits:
        """The lightest errors found for `syndrome`. `order` lists the most suspect first."""
        chosen, rows = np.zeros(len(order), np.uint8), self._rows
        steps = len(self._checks) + rows.size * (len(rows) + 32)
        _solve.sized(steps)(
            self._starts,
            self._checks,
            self._weights[order],
            order,
            syndrome,
            rows,
            self._pivots,
            self._costs,
            chosen,
        )
        return chosen


@InPlaceKernel
def _solve(
    starts: Ints,
    checks: Ints,
    weights: Floats,
    order: Ints,
    syndrome: Bits,
    rows: Ints,
    pivots: Ints,
    costs: Floats,
    chosen: Bits,
) -> None:
    """Column k of `rows` is error `order[k]`, of weight `weights[k]`. The last is the syndrome."""
    last = len(order)
    for row in range(len(rows)):
        for word in range(rows.shape[1]):
            rows[row, word] = 0
        rows[row, last >> 6] = np.int64(syndrome[row]) << (last & 63)
    for column in range(last):
        for entry in range(starts[order[column]], starts[order[column] + 1]):
            rows[checks[entry], column >> 6] |= np.int64(1) << (column & 63)
    rank = _eliminate(rows, last, pivots)
    first, second = _best_additions(rows, rank, last, pivots, weights, costs)
    for row in range(rank):
        if _is_needed(rows, row, last, first, second):
            chosen[order[pivots[row]]] = 1
    for column in (first, second):
        if column != _NONE:
            chosen[order[column]] = 1


@helper
def _bit(rows: Ints, row: int, column: int) -> int:
    return 0 if column == _NONE else int(rows[row, column >> 6] >> (column & 63) & 1)


@helper
def _is_needed(rows: Ints, row: int, last: int, first: int, second: int) -> int:
    """Whether the row's pivot is part of the solution that also has these two errors."""
    return _bit(rows, row, last) ^ _bit(rows, row, first) ^ _bit(rows, row, second)


@helper
def _eliminate(rows: Ints, last: int, pivots: Ints) -> int:
    """Reduce `rows`, with pivots in the earliest columns before `last`. Returns the rank."""
    rank = 0
    for word in range(rows.shape[1]):
        while rank < len(rows):
            left = np.int64(0)
            for row in range(rank, len(rows)):
                left |= rows[row, word]
            column = 64 * word + lowest_bit(left)
            if not left or column >= last:
                break
            lead = rank
            while not _bit(rows, lead, column):
                lead += 1
            source, other = rows[rank, word:], rows[lead, word:]
            for k in range(len(source)):
                source[k], other[k] = other[k], source[k]
            for row in range(len(rows)):
                if row != rank and _bit(rows, row, column):
                    target = rows[row, word:]
                    for k in range(len(source)):
                        target[k] ^= source[k]
            pivots[rank], rank = column, rank + 1
    return rank


@helper
def _best_additions(
    rows: Ints, rank: int, last: int, pivots: Ints, weights: Floats, costs: Floats
) -> tuple[int, int]:
    """The errors, up to two, that lower the solution's weight most when they are added to it."""
    for column in range(last):
        costs[column] = weights[column]
    for row in range(rank):
        change = weights[pivots[row]] * (1 - 2 * _bit(rows, row, last))
        for word in range(rows.shape[1]):
            bits = rows[row, word]
            while bits:
                costs[np.uint64(64 * word + lowest_bit(bits))] += change
                bits ^= np.int64(1) << lowest_bit(bits)
    for row in range(rank):
        costs[pivots[row]] = np.inf
    lowest, first, second, end, others = -1e-9, _NONE, _NONE, 0, 0
    for column in range(last):
        if costs[column] < np.inf and others < ORDER:
            end, others = column + 1, others + 1
        if costs[column] < lowest:
            lowest, first = costs[column], column
    for b in range(end):
        for a in range(b if costs[b] < np.inf else 0):
            cost = costs[a] + costs[b]
            for row in range(rank if cost < np.inf else 0):
                if _bit(rows, row, a) & _bit(rows, row, b):  # It changes twice, so not at all.
                    cost -= 2 * weights[pivots[row]] * (1 - 2 * _bit(rows, row, last))
            if cost < lowest:
                lowest, first, second = cost, a, b
    return first, second
