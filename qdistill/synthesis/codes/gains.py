"""What each move does to the potential: the sum, over a tableau's Paulis, of `value[weight]`.

A move (i, p, j, q) makes a Pauli heavier if it has a letter other than p on i and none on j, and
lighter if it has p on i and a letter other than q on j; likewise with the ends exchanged. So the
change is a term for each end, corrected by the few Paulis that act on both.
"""

from typing import NamedTuple

import numpy as np

from qdistill.algebra.gf2 import Floats, Ints
from qdistill.algebra.jit import helper, lowest_bit
from qdistill.synthesis.codes.tableau import WEIGHT
from qdistill.synthesis.codes.terrain import WHOLE_GRAPH, Terrain, spread
from qdistill.synthesis.frontier import pack, replace_worst

LOGICAL, STABILIZER, URGENT = range(3)  # The rows of `value`.
URGENCY = 1e4  # The value of a unit of weight in a Pauli that must get lighter.


class Scratch(NamedTuple):
    """Working space."""

    letters: Ints  # [Pauli, k]: 4·qubit + code of its k-th letter.
    users: Ints  # [qubit, k]: the k-th Pauli that acts there.
    counts: Ints  # Of users, by qubit.
    cursors: Ints  # By Pauli: how many of its letters are behind.
    kinds: Ints  # By Pauli: its row of `value`.
    ends: Floats  # [qubit, p]: the loss from that end of a move.
    shared: Floats  # [other qubit, 4p + q]: the corrections, with 0 for "any".
    partners: Ints


def scratch_for(pairs: int, paulis: int, edges: int) -> Scratch:
    """Working space for tableaus of this size."""
    ints = [(paulis, pairs), (pairs, paulis), pairs, paulis, paulis, pairs]
    letters, users, counts, cursors, kinds, partners = (np.zeros(shape, np.int64) for shape in ints)
    ends, shared = np.zeros((pairs, 4)), np.zeros((max(pairs, edges), 16))
    return Scratch(letters, users, counts, cursors, kinds, ends, shared, partners)


@helper
def set_kinds(
    tableau: Ints, fixed: int, size: int, value: Floats, stalled: bool, kinds: Ints
) -> float:
    """Choose each Pauli's row of `value`, and return the mean gain from making one lighter.

    If the search has `stalled`, the lightest unfinished stabilizer, or else pair of logicals,
    outweighs all the rest. Some move always makes that one lighter.
    """
    total, unfinished = 0.0, 0
    for k in range(size):
        kinds[k], weight = STABILIZER if k >= fixed else LOGICAL, tableau[WEIGHT, k]
        total += value[kinds[k], weight] - value[kinds[k], weight - 1]
        unfinished += weight > 1
    for span, begin, end in ((1, fixed, size), (3, 0, fixed)):
        lightest, least = -1, 1 << 30
        for first in range(begin, end if stalled else 0, span):
            weight = 0
            for k in range(first, first + span):
                weight += tableau[WEIGHT, k]
            if span < weight < least:
                lightest, least = first, weight
        if lightest >= 0:
            for k in range(lightest, lightest + span):
                kinds[k] = URGENT
            break
    return total / unfinished


@helper
def anywhere(
    tableau: Ints,
    size: int,
    clock: Ints,
    now: int,
    value: Floats,
    scratch: Scratch,
    gains: Floats,
    moves: Ints,
) -> int:
    """Offer to the heap `gains`, `moves` each move on qubits whose `clock` is at most `now`.

    Returns the steps taken.
    """
    letters, users, counts, cursors, kinds, ends, shared, partners = scratch
    words, steps = len(tableau) // 2 - 1, 0
    for i in range(len(counts)):
        counts[i] = 0
        ends[i, 0] = ends[i, 1] = ends[i, 2] = ends[i, 3] = 0.0
    for k in range(size):
        length, weight = 0, tableau[WEIGHT, k]
        up = value[kinds[k], weight + 1] - value[kinds[k], weight]
        for word in range(words):
            z, x = tableau[word, k], tableau[words + word, k]
            support = z | x
            while support:
                bit = lowest_bit(support)
                support &= support - 1
                qubit, a = np.uint64(64 * word + bit), (z >> bit & 1) << 1 | x >> bit & 1
                if clock[qubit] <= now:
                    letters[k, np.uint64(length)] = 4 * (64 * word + bit) + a
                    users[qubit, np.uint64(counts[qubit])] = k
                    length, counts[qubit] = length + 1, counts[qubit] + 1
                    ends[qubit, 0] += up
                    ends[qubit, np.uint64(a)] -= up
        cursors[k] = length
    for i in range(len(counts) - 1, 0, -1):
        found = 0
        for user in range(counts[i]):
            row = np.uint64(users[i, user])
            cursors[row] -= 1
            a = 4 * (letters[row, np.uint64(cursors[row])] & 3)
            kind, weight = np.uint64(kinds[row]), tableau[WEIGHT, row]
            now_worth = value[kind, np.uint64(weight)]
            up = value[kind, np.uint64(weight + 1)] - now_worth
            down = now_worth - value[kind, np.uint64(weight - 1)]
            steps += cursors[row] + 2
            for place in range(cursors[row]):
                other, b = np.uint64(letters[row, place] >> 2), letters[row, place] & 3
                partners[np.uint64(found)] = other
                found += shared[other, 0] == 0
                shared[other, 0] += 2 * up
                shared[other, np.uint64(a)] += down - up
                shared[other, np.uint64(b)] += down - up
                shared[other, np.uint64(a + b)] -= 2 * down
        steps += 4 * found
        for index in range(found):
            j = np.uint64(partners[index])
            both = shared[j, 0] - ends[i, 0] - ends[j, 0]
            for p in range(1, 4):
                first = both + shared[j, 4 * p] - ends[i, p]
                for q in range(1, 4):
                    gain = first + shared[j, q] + shared[j, 4 * p + q] - ends[j, q]
                    if gain > gains[0]:
                        replace_worst(gains, moves, gain, pack(0, 0, i, p, partners[index], q))
            for cell in range(16):
                shared[j, cell] = 0.0
    return steps


@helper
def along_edges(
    tableau: Ints,
    size: int,
    clock: Ints,
    now: int,
    value: Floats,
    terrain: Terrain,
    scratch: Scratch,
    gains: Floats,
    moves: Ints,
) -> int:
    """The same on a graph, where a Pauli's change in weight depends on the qubit."""
    edges, numbers, around, memory = terrain
    kinds, shared = scratch.kinds, scratch.shared
    free = active = 0
    steps = 8 * len(edges)
    for qubit in range(len(clock)):
        free |= (1 if clock[qubit] <= now else 0) << qubit
    for k in range(size):
        z, x, kind = tableau[0, k], tableau[1, k], np.uint64(kinds[k])
        support, worth = z | x, value[kind, tableau[WEIGHT, k]]
        active |= support if tableau[WEIGHT, k] > 1 else 0
        rest = support & free
        while rest:
            i = lowest_bit(rest)
            rest &= rest - 1
            a = (z >> i & 1) << 1 | x >> i & 1
            others = around[i >> 3, 1 << (i & 7)] & free & ~(1 << i)
            down = 0.0
            if others & support:
                lighter = spread(support ^ 1 << i, WHOLE_GRAPH, around, memory)
                down = worth - value[kind, np.uint64(lighter)]
            while others:
                j = lowest_bit(others)
                others &= others - 1
                edge, b = np.uint64(numbers[i, j]), (z >> j & 1) << 1 | x >> j & 1
                own = 4 * a if i < j else a
                if b:
                    shared[edge, np.uint64(own)] += down
                    shared[edge, np.uint64(own + (b if i < j else 4 * b))] -= down
                else:
                    heavier = spread(support | 1 << j, WHOLE_GRAPH, around, memory)
                    up = value[kind, np.uint64(heavier)] - worth
                    shared[edge, 0] -= up
                    shared[edge, np.uint64(own)] += up
                steps += 4
    for number in range(len(edges)):
        i, j = edges[number, 0], edges[number, 1]
        if (active >> i | active >> j) & free >> i & free >> j & 1:
            for p in range(1, 4):
                first = shared[number, 0] + shared[number, 4 * p]
                for q in range(1, 4):
                    gain = first + shared[number, q] + shared[number, 4 * p + q]
                    if gain > gains[0]:
                        replace_worst(gains, moves, gain, pack(0, 0, i, p, j, q))
        for cell in range(16):
            shared[number, cell] = 0.0
    return steps
