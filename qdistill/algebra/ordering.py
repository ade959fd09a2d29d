"""Orders of the pairs in which few stabilizers span any cut.

Such an order makes an exact sum cheap, and lets a small node measure its pairs early. The best one
is NP-hard to find, so these are candidates, whatever basis and numbering the stabilizers came in.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from qdistill.algebra import gf2
from qdistill.algebra.gf2 import Bits, Floats, Ints

_DIRECTIONS = 12  # Sweeps across the plane of the two smoothest modes of a code's graph.
_SIFTED = 3


def in_order(rows: Bits, order: Sequence[int]) -> list[int]:
    """Each Pauli as an int, with pair `order[k]` in bits 2k and 2k + 1."""
    return gf2.to_ints(rows[:, (2 * np.array(order)[:, None] + (0, 1)).ravel()])


def closed_counts(rows: Bits, order: Sequence[int]) -> Ints:
    """Entry k: how many independent stabilizers lie within the first k + 1 pairs of `order`."""
    ends = [(row.bit_length() - 1) // 2 for row in gf2.echelon(in_order(rows, order))]
    return np.cumsum(np.bincount(np.array(ends, np.int64), minlength=len(order)))


def open_counts(rows: Bits, order: Sequence[int]) -> Ints:
    """Entry k: the fewest stabilizers of any basis that are open while pair k is added."""
    ahead = np.append(closed_counts(rows, order[::-1])[-2::-1], 0)
    return np.asarray(len(rows) - ahead - np.append(0, closed_counts(rows, order)[:-1]))


def closing_basis(rows: Bits, order: Sequence[int]) -> Bits:
    """Combinations of `rows`, such that each is complete as early in `order` as it can be."""
    count = len(rows)
    tagged = gf2.echelon(row << count | 1 << k for k, row in enumerate(in_order(rows, order)))
    return gf2.from_ints([row & (1 << count) - 1 for row in tagged], count)


def candidate_orders(rows: Bits) -> Iterator[list[int]]:
    """Orders for the group of `rows`, the quickest to find first. They depend on nothing else."""
    pairs = rows.shape[1] // 2
    yield list(range(pairs))
    if not len(rows) or pairs < 4:
        return
    rng = np.random.default_rng(0)
    light = _lightened(rows, rng)
    for _ in range(2):
        yield _nearest_first(light, rng)
    for order in sweep_orders(light)[:_SIFTED]:
        yield _sifted(_touches(light), order).tolist()


def sweep_orders(rows: Bits) -> list[Ints]:
    """Orders along straight lines through a drawing of these very rows, the best first.

    There are none if the rows are too dense for their graph to say anything.
    """
    touches = _touches(rows)
    if touches.sum() > 16 * touches.shape[1]:
        return []
    return sorted(_sweeps(touches), key=lambda order: _burden(touches, order))


def _touches(rows: Bits) -> Bits:
    return (rows[:, 0::2] | rows[:, 1::2]).astype(bool)


def _planes(rows: Bits) -> Ints:
    return gf2.to_words(np.stack([rows[:, 0::2], rows[:, 1::2]], axis=1)).view(np.uint64)


def _weights(planes: Ints) -> Ints:
    return np.asarray(np.bitwise_count(planes[:, 0] | planes[:, 1]).sum(axis=1, dtype=np.int64))


def _shorten(planes: Ints) -> None:
    """Multiply rows by one another, in place, for as long as that makes them lighter."""
    weights, is_changing = _weights(planes), True
    while is_changing:
        is_changing = False
        for row in np.argsort(weights, kind="stable").tolist():
            products = _weights(planes ^ planes[row])
            products[row] = weights[row]
            if (lighter := products < weights).any():
                planes[lighter] ^= planes[row]
                weights[lighter], is_changing = products[lighter], True


def _rows(planes: Ints, pairs: int) -> Bits:
    bits = np.unpackbits(planes.view(np.uint8), axis=2, count=pairs, bitorder="little")
    return bits.transpose(0, 2, 1).reshape(len(planes), -1)


def _eliminate(planes: Ints, pair: int, free: list[int]) -> None:
    """Clear `pair` from all rows but up to two of the `free` ones, which leave that list."""
    for plane in (0, 1):
        hit = (planes[:, plane, pair // 64] >> np.uint64(pair % 64) & np.uint64(1)).astype(bool)
        if (pivot := next((row for row in free if hit[row]), None)) is not None:
            free.remove(pivot)
            hit[pivot] = False
            planes[hit] ^= planes[pivot]


def _lightened(rows: Bits, rng: np.random.Generator) -> Bits:
    """A basis of low weight: the lightest independent rows of a few reduced echelon forms."""
    pairs, planes = rows.shape[1] // 2, _planes(rows)
    pool = [planes.copy()]
    for _ in range(3):
        free = list(range(len(rows)))
        for pair in rng.permutation(pairs).tolist():
            _eliminate(planes, pair, free)
        if pairs > 64 and _weights(planes).min() > pairs // 8:  # No light row is to be had.
            break
        _shorten(planes)
        pool.append(planes.copy())
    planes = np.concatenate(pool)
    every = _rows(planes[np.argsort(_weights(planes), kind="stable")], pairs)
    basis: dict[int, int] = {}
    chosen = []
    for index, row in enumerate(gf2.to_ints(every)):
        while row and row.bit_length() in basis:
            row ^= basis[row.bit_length()]
        if row:
            basis[row.bit_length()] = row
            chosen.append(index)
    return every[chosen]


def _nearest_first(rows: Bits, rng: np.random.Generator) -> list[int]:
    """Again and again, complete the stabilizer that lacks the fewest pairs."""
    pairs = rows.shape[1] // 2
    planes = _planes(rows[rng.permutation(len(rows))])
    touched = np.full(len(planes), -1.0)  # When each last lost a pair; the latest wins a tie.
    order: list[int] = []
    while len(planes):
        weights = _weights(planes)
        row = int(np.argmin(weights - touched / (2 * pairs)))
        needed = planes[row, 0] | planes[row, 1]
        order += np.flatnonzero(np.unpackbits(needed.view(np.uint8), bitorder="little")).tolist()
        planes &= ~needed
        left = _weights(planes)
        changed = np.flatnonzero((left < weights) & (left > 0))
        touched[changed] = len(order)
        for other in changed[np.argsort(left[changed], kind="stable")[:8]].tolist():
            lighter = _weights(planes ^ planes[other]) < _weights(planes)
            lighter[other] = False
            planes[lighter] ^= planes[other]
        planes, touched = planes[alive := _weights(planes) > 0], touched[alive]
    return order + sorted(set(range(pairs)).difference(order))


def _sweeps(touches: Bits) -> list[Ints]:
    """The pairs sorted along straight lines, in a drawing of the graph by its lowest modes."""
    weighted = touches / np.maximum(touches.sum(axis=1, keepdims=True), 2)
    links = weighted.T @ weighted
    values, modes = np.linalg.eigh(np.diag(links.sum(axis=1)) - links)
    parts = int((values < 1e-9).sum())
    # Modes of value zero are constant on each connected part, which therefore stays together.
    part = np.unique((modes[:, :parts] @ np.arange(1, parts + 1)).round(7), return_inverse=True)[1]
    plane = modes[:, np.minimum([parts, parts + 1], len(values) - 1)]
    angles = np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS
    return [np.lexsort((plane @ (np.cos(angle), np.sin(angle)), part)) for angle in angles]


def _spans(touches: Bits) -> tuple[Ints, Ints]:
    """The first and the last column of each row."""
    return touches.argmax(axis=1), touches.shape[1] - 1 - touches[:, ::-1].argmax(axis=1)


def _spanning(first: Ints, last: Ints, cuts: int) -> Ints:
    """For each cut k, before column k, the number of rows with columns on both sides."""
    changes = np.bincount(first + 1, minlength=cuts + 1) - np.bincount(last + 1, minlength=cuts + 1)
    return np.cumsum(changes)[:cuts]


def _cost(counts: Ints) -> Floats:
    return np.asarray(1.3 ** np.minimum(counts, 1000))


def _burden(touches: Bits, order: Ints) -> float:
    return float(_cost(_spanning(*_spans(touches[:, order]), len(order))).sum())


def _sifted(touches: Bits, order: Ints) -> Ints:
    """`order`, after each pair in turn has moved to its best place, until none gains."""
    pairs, places = len(order), np.argsort(order)
    rows, columns = np.nonzero(touches)
    starts = np.flatnonzero(np.diff(rows, prepend=-1))
    burden = np.inf
    for _ in range(max(2, 3000 // pairs)):
        for pair in np.argsort(places).tolist():
            places -= places > places[pair]
            is_own, mine = columns == pair, touches[:, pair]
            first = np.minimum.reduceat(np.where(is_own, pairs, places[columns]), starts)
            last = np.maximum.reduceat(np.where(is_own, -1, places[columns]), starts)
            mine, first, last = mine[last >= 0], first[last >= 0], last[last >= 0]
            # The cuts between the other pairs, if this one lies after them or before them.
            before = _cost(_spanning(first, np.where(mine, pairs - 1, last), pairs))
            after = _cost(_spanning(np.where(mine, -1, first), last, pairs))
            totals = np.cumsum(before) + np.cumsum(after[::-1])[::-1]
            place = int(np.flatnonzero(totals <= totals.min() * (1 + 1e-12))[-1])
            places += places >= place
            places[pair] = place
        if totals[place] > burden * 0.995:
            break
        burden = totals[place]
    return np.argsort(places)
