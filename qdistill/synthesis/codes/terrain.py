"""The weight of a Pauli on a graph: one more than the moves that gather it on one qubit.

That is one for each qubit of its support, and two for each that it takes to connect them along
a minimum spanning tree. Without a graph it is the usual weight. A pair that has no gate yet may be
left unplaced; it then counts one, as if it will be put next to the rest.
"""

from typing import NamedTuple

import numpy as np

from qdistill.algebra import gf2
from qdistill.algebra.gf2 import Ints
from qdistill.algebra.jit import helper, inline_helper, popcount
from qdistill.synthesis.graphs import Edge

MAX_PAIRS = 64  # On a graph, where a support is one word.
OUT_OF_REACH = 1 << 20  # The weight of a support that the qubits in play do not connect.
_MEMORY_BITS = 15

Region = tuple[int, int]  # As bits: the qubits still in play, and those whose pairs are unplaced.
WHOLE_GRAPH: Region = (-1, 0)


class Terrain(NamedTuple):
    """A graph in the form that kernels use. It has no `edges` if all qubits are coupled."""

    edges: Ints
    numbers: Ints  # [i, j]: the row of `edges`.
    around: Ints  # [byte, its bits]: those qubits and their neighbours.
    memory: Ints  # Rows of a key and its weight. Each thread needs its own.


def terrain_for(pairs: int, edges: tuple[Edge, ...] | None) -> Terrain:
    """The terrain of a graph on at most `MAX_PAIRS` qubits, or of none."""
    ends = np.array(edges or (), np.int64).reshape(-1, 2)
    if edges is None:
        return Terrain(ends, ends, ends, ends)
    numbers, near = np.zeros((pairs, pairs), np.int64), np.eye(MAX_PAIRS, dtype=np.uint8)
    for i, j in (ends.T, ends.T[::-1]):
        numbers[i, j], near[i, j] = np.arange(len(ends)), 1
    masks = gf2.to_words(near).reshape(8, 8)[: (pairs + 7) // 8]
    around = np.zeros((len(masks), 1), np.int64)
    for bit in range(8):
        around = np.hstack([around, around | masks[:, [bit]]])
    return Terrain(ends, numbers, around, np.zeros((1 << _MEMORY_BITS, 2), np.int64))


def heaviest(pairs: int) -> int:
    """A bound on any weight. A minimum spanning tree of a support crosses no edge thrice."""
    return 6 * pairs


@helper
def widened(qubits: int, around: Ints) -> int:
    """These qubits and their neighbours, as bits."""
    wider = 0
    for byte in range(len(around)):
        wider |= around[byte, np.uint64(qubits >> 8 * byte & 255)]
    return wider


@inline_helper
def spread(support: int, region: Region, around: Ints, memory: Ints) -> int:
    """The weight, on a graph, of a Pauli with this support."""
    in_play, unplaced = region
    loose = support & unplaced
    placed, targets = support ^ loose, unplaced if loose else 0
    key = placed ^ ~in_play * 0x5851_F42D_4C95_7F2D ^ targets * 0x1E37_79B9_7F4A_7C15
    slot = np.uint64(key * 0x2545_F491_4F6C_DD1D >> 64 - _MEMORY_BITS & len(memory) - 1)
    if memory[slot, 0] != key:
        memory[slot, 0], memory[slot, 1] = key, _tree_weight(placed, targets, in_play, around)
    return int(memory[slot, 1]) + popcount(loose)


@helper
def _tree_weight(support: int, targets: int, in_play: int, around: Ints) -> int:
    """The weight of a tree that spans `support` and comes next to one of any `targets`."""
    weight, gap = popcount(support), 0
    tree = wave = support & -support
    while tree != support:
        inner, wave = wave, widened(wave, around) & in_play
        reached = wave & support & ~tree
        if reached:
            tree = wave = tree | (reached & -reached if gap else reached)
            weight, gap = weight + 2 * gap, 0
        elif wave == inner:
            return OUT_OF_REACH
        else:
            gap += 1
    wave = widened(support, around) & in_play
    while wave and targets and not wave & targets:
        weight, wave = weight + 2, widened(wave, around) & in_play
    return weight
