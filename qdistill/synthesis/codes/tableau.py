"""Paulis on their way through a circuit, kept light by multiplying stabilizers into them.

A tableau has one column per Pauli. Its lines are the words of the z bits, those of the x bits,
then `WEIGHT` and `STALE`. The first `fixed` Paulis are logicals: X, Z and Y of each pair in turn.
The stabilizers follow, up to `size`.
"""

import numpy as np

from qdistill.algebra import gf2
from qdistill.algebra.gf2 import Bits, Ints
from qdistill.algebra.jit import helper, inline_helper, lowest_bit, popcount
from qdistill.synthesis.codes.terrain import Region, Terrain, spread
from qdistill.synthesis.frontier import draw

WEIGHT, STALE = -2, -1  # A stale Pauli has changed since it was last tried against the others.


def as_tableau(paulis: Bits) -> Ints:
    """The tableau of rows of codes."""
    lines = [gf2.to_words(np.uint8(bit) & paulis).T for bit in (2, 1)]  # Nonzero packs as 1.
    extra = [np.count_nonzero(paulis, axis=1), np.ones(len(paulis), np.int64)]
    return np.ascontiguousarray(np.vstack([*lines, *extra]), np.int64)


@helper
def apply_move(tableau: Ints, size: int, i: int, p: int, j: int, q: int) -> None:
    """Carry every Pauli through one move."""
    words = len(tableau) // 2 - 1
    zi, xi, zj, xj = i >> 6, words + (i >> 6), j >> 6, words + (j >> 6)
    i, j = i & 63, j & 63
    if zi == zj:  # Within one word no branch is needed, so several Paulis are done at once.
        z_bits, x_bits = (p >> 1) << i | (q >> 1) << j, (p & 1) << i | (q & 1) << j
        zs, xs, weights, stale = tableau[zi], tableau[xi], tableau[WEIGHT], tableau[STALE]
        for k in range(size):
            z, x = zs[k], xs[k]
            flips = popcount(z & x_bits ^ x & z_bits) & 1
            new_z, new_x = z ^ z_bits & -flips, x ^ x_bits & -flips
            zs[k], xs[k] = new_z, new_x
            weights[k] += popcount(new_z | new_x) - popcount(z | x)
            stale[k] |= flips
        return
    for k in range(size):
        a = (tableau[zi, k] >> i & 1) << 1 | tableau[xi, k] >> i & 1
        b = (tableau[zj, k] >> j & 1) << 1 | tableau[xj, k] >> j & 1
        if ((a != 0) & (a != p)) != ((b != 0) & (b != q)):
            tableau[zi, k] ^= (p >> 1) << i
            tableau[xi, k] ^= (p & 1) << i
            tableau[zj, k] ^= (q >> 1) << j
            tableau[xj, k] ^= (q & 1) << j
            tableau[WEIGHT, k] += (a == 0) + (b == 0) - (a == p) - (b == q)
            tableau[STALE, k] = 1


@helper
def lighten(
    tableau: Ints, fixed: int, size: int, terrain: Terrain, region: Region, sums: Ints, rng: Ints
) -> None:
    """Multiply stabilizers into other Paulis for as long as that makes them lighter.

    Some products of equal weight are taken too, at random, which lets the basis wander.
    """
    words = len(tableau) // 2 - 1
    around, memory, on_graph = terrain.around, terrain.memory, len(terrain.edges) > 0
    weights, stale, wander = tableau[WEIGHT], tableau[STALE], 0
    for k in range(size):
        wander += stale[k]
    for k in range(size if on_graph else 0):
        if stale[k]:
            weights[k] = spread(tableau[0, k] | tableau[1, k], region, around, memory)
    a = quiet = 0
    while quiet < size:
        a, quiet = a + 1 if a + 1 < size else 0, quiet + 1
        if not stale[np.uint64(a)]:
            continue
        stale[np.uint64(a)] = quiet = 0
        own, first, partners = weights[np.uint64(a)], (fixed if a < fixed else 0) - 64, 0
        while partners or first + 64 < size:
            if not partners:
                first += 64
                partners = _partners(tableau, a, first, min(size - first, 64), on_graph, sums)
                continue
            b = first + lowest_bit(partners)
            partners &= partners - 1
            product = sums[np.uint64(b - first)]
            if on_graph:
                support = (tableau[0, a] ^ tableau[0, b]) | (tableau[1, a] ^ tableau[1, b])
                product = spread(support, region, around, memory)
            other = weights[np.uint64(b)]
            onto_a = a < fixed or (b >= fixed and 2 * own > 2 * other - draw(rng, 2))
            target, source = (
                (np.uint64(a), np.uint64(b)) if onto_a else (np.uint64(b), np.uint64(a))
            )
            if product > weights[target]:
                continue
            if product == weights[target]:
                if wander <= 0 or draw(rng, 2):
                    continue
                wander -= 1
            for line in range(2 * words):
                tableau[line, target] ^= tableau[line, source]
            weights[target], stale[target] = product, 1
            if onto_a:
                break


@inline_helper
def _partners(tableau: Ints, a: int, first: int, count: int, on_graph: bool, sums: Ints) -> int:
    """Which of `count` Paulis from `first` have a product with Pauli a that may be worth taking.

    The answer is a bit for each. `sums` gets the number of letters of each product.
    """
    words = len(tableau) // 2 - 1
    for word in range(1, words):
        z, x = tableau[word, a], tableau[words + word, a]
        zs, xs = tableau[word, first:], tableau[words + word, first:]
        for k in range(count):
            sums[k] = (sums[k] if word > 1 else 0) + popcount((zs[k] ^ z) | (xs[k] ^ x))
    z, x, own = tableau[0, a], tableau[words, a], tableau[WEIGHT, a]
    zs, xs, weights = tableau[0, first:], tableau[words, first:], tableau[WEIGHT, first:]
    # On a graph, filling a gap with a Pauli that lies apart only seems to help.
    partners, anywhere = 0, 0 if on_graph else 1
    for k in range(count):
        letters = (sums[k] if words > 1 else 0) + popcount((zs[k] ^ z) | (xs[k] ^ x))
        overlaps = (zs[k] | xs[k]) & (z | x) | anywhere != 0
        sums[k] = letters
        partners |= (1 if (letters <= max(own, weights[k])) & overlaps else 0) << k
    return partners & ~(1 << a - first) if 0 <= a - first < 64 else partners


@helper
def retire(tableau: Ints, fixed: int, size: int) -> int:
    """Drop the stabilizers that are on one qubit, which no move may touch again. The new size."""
    for k in range(size - 1, fixed - 1, -1):
        if tableau[WEIGHT, k] == 1:
            size -= 1
            for line in range(len(tableau)):
                tableau[line, k] = tableau[line, size]
    return size
