"""The best few candidates of one level of a beam search, for use inside kernels.

`scores` is a binary min-heap and `moves` holds one packed move beside each score. `seen`
remembers the fingerprints of the states offered so far, at any level, which merges duplicates
and keeps the search from cycling. It is lossy: a fingerprint may push out an older one.
"""

import numpy as np

from qdistill.algebra.gf2 import Floats, Ints
from qdistill.algebra.jit import helper


def seen_table(width: int, levels: int) -> Ints:
    """An empty table of fingerprints for a search of this size."""
    return np.zeros(1 << min(22, (16 * width * min(levels, 16)).bit_length()), np.int64)


@helper
def mix(word: int) -> int:
    """Scramble the bits of an int64."""
    word = (word ^ word >> 31) * 0x2545_F491_4F6C_DD1D
    word = (word ^ word >> 29) * 0x5851_F42D_4C95_7F2D
    return word ^ word >> 32


@helper
def offer(
    scores: Floats, moves: Ints, seen: Ints, score: float, move: int, fingerprint: int
) -> bool:
    """Let a candidate that beats `scores[0]` take its place. False if it was seen before."""
    slot = fingerprint & (len(seen) - 1)
    if seen[slot] == fingerprint:
        return False
    seen[slot] = fingerprint
    replace_worst(scores, moves, score, move)
    return True


@helper
def replace_worst(scores: Floats, moves: Ints, score: float, move: int) -> None:
    """Put a candidate in the place of `scores[0]`."""
    node, child = 0, 1
    while child < len(scores):
        if child + 1 < len(scores) and scores[child + 1] < scores[child]:
            child += 1
        if scores[child] >= score:
            break
        scores[node], moves[node] = scores[child], moves[child]
        node, child = child, 2 * child + 1
    scores[node], moves[node] = score, move


@helper
def pack(parent: int, side: int, i: int, p: int, j: int, q: int) -> int:
    """The move that applies the generator with Pauli p on qubit i and q on j to state `parent`."""
    return parent << 25 | side << 24 | i << 14 | p << 12 | j << 2 | q


@helper
def unpack(move: int) -> tuple[int, int, int, int, int, int]:
    """The inverse of `pack`."""
    i, j = move >> 14 & 1023, move >> 2 & 1023
    return move >> 25, move >> 24 & 1, i, move >> 12 & 3, j, move & 3


def trace(history: Ints, level: int, slot: int) -> tuple[int, Ints]:
    """The first state, and the rows (side, i, p, j, q) that reach `slot` in `level` moves."""
    rows = []
    for moves in history[:level][::-1]:
        slot, *row = unpack(int(moves[slot]))
        rows.append(row)
    return slot, np.array(rows[::-1], np.int64).reshape(-1, 5)


@helper
def draw(rng: Ints, bound: int) -> int:
    """A random int below `bound`. `rng` holds one counter, which starts as the seed."""
    rng[0] += 0x1E37_79B9_7F4A_7C15
    return (mix(rng[0]) & 0x7FFF_FFFF) * bound >> 31


@helper
def uniform(rng: Ints) -> float:
    """A random float between 0 and 1."""
    rng[0] += 0x1E37_79B9_7F4A_7C15
    return ((mix(rng[0]) & 0x7FFF_FFFF) + 0.5) / 0x8000_0000
