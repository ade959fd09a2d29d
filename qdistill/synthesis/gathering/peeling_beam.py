"""Beam search on a graph that finishes one qubit in each step: greedy Steiner elimination, widened.

Each state tries several random steps from `peeling_step`. They are judged by the moves so far, and
by the weights of the Paulis that are left.
"""

from typing import NamedTuple

import numpy as np

from qdistill.algebra.gf2 import Floats, Ints
from qdistill.algebra.jit import InPlaceKernel, helper
from qdistill.algebra.moves import as_moves
from qdistill.synthesis.codes.gains import LOGICAL, STABILIZER
from qdistill.synthesis.codes.tableau import WEIGHT, as_tableau, lighten
from qdistill.synthesis.codes.terrain import (
    OUT_OF_REACH,
    Terrain,
    spread,
    terrain_for,
)
from qdistill.synthesis.frontier import mix, offer, seen_table, unpack
from qdistill.synthesis.gathering.peeling_step import (
    CLOCK,
    IN_PLAY,
    LENGTH,
    PAIR,
    UNPLACED,
    X_BITS,
    Z_BITS,
    States,
    finish_a_qubit,
)
from qdistill.synthesis.task import Circuit, Task, with_ys

_CHILDREN = 10  # The steps that each state tries.
_WIDEST = 4000
_FAILED = -1


class _Rules(NamedTuple):
    logicals: int  # The number of logical Paulis, which come first in a tableau.
    pinned: bool
    value: Floats  # [kind, weight]: the moves that such a Pauli is expected to cost.
    hurry: float  # The price of a layer, in moves.


class _Scratch(NamedTuple):
    scores: Floats
    slots: Ints
    live: Ints  # The slots of the level before.
    seen: Ints
    sums: Ints


def peel(
    task: Task, value: Floats, hurry: float, limit: int, work: float, seed: int
) -> Circuit | None:
    """A circuit for a task on a graph, in about `work` steps; None if `limit` moves are too few.

    `value[kind, weight]` is the moves that a Pauli is expected to cost, and `hurry` the price of
    a layer in moves.
    """
    start, pairs = as_tableau(np.vstack([with_ys(task.logicals), task.stabilizers])), task.pairs
    size, levels = start.shape[1], len(task.stabilizers) + max(len(task.logicals) // 2 - 1, 0)
    step = 300 + size * (size + 2 * pairs)
    width = int(np.clip(work / (_CHILDREN * step * levels), 1, _WIDEST))
    slots = 2 * (width + 1)
    states = States(
        tableaus=np.empty((slots, *start.shape), np.int64),
        paths=np.empty((slots, limit), np.int64),
        qubits=np.zeros((slots, CLOCK + 1, pairs), np.int64),
        counts=np.zeros((slots, LENGTH + 1), np.int64),
    )
    everywhere = np.bitwise_or.reduce(1 << np.arange(pairs))
    states.tableaus[0], states.qubits[0, PAIR] = start, np.arange(pairs)
    states.counts[0] = everywhere, everywhere if task.place else 0, 0
    places = np.zeros(width, np.int64)
    scratch = _Scratch(
        np.empty(width), places, places.copy(), seen_table(width, 1), np.empty(size, np.int64)
    )
    rules = _Rules(size - len(task.stabilizers), task.pinned, value, hurry)
    terrain, rng = terrain_for(pairs, task.edges), np.array([seed], np.int64)
    best = _peel(states, levels, rules, terrain, scratch, rng)
    if best == _FAILED:
        return None
    path = states.paths[best, : states.counts[best, LENGTH]].tolist()
    return Circuit(np.argsort(states.qubits[best, PAIR]), as_moves([unpack(m)[2:] for m in path]))


@InPlaceKernel
def _peel(
    states: States, levels: int, rules: _Rules, terrain: Terrain, scratch: _Scratch, rng: Ints
) -> int:
    """The slot of the best state after so many steps from slot 0, or `_FAILED`."""
    scores, slots, live, seen, sums = scratch
    width, size, alive = len(scores), len(sums), 1
    for level in range(levels):
        first, salt = (width + 1) * (1 - level % 2), mix(rng[0])
        for place in range(width):
            scores[place], slots[place] = -np.inf, first + place
        child, left = first + width, max(size - 1, rules.logicals)
        for index in range(alive):
            parent = live[index]
            spare = _spare_qubits(states.counts[parent, IN_PLAY], terrain)
            for _ in range(_CHILDREN * width // alive):
                _inherit(states, parent, child, size)
                if not finish_a_qubit(
                    states, child, rules.logicals, size, spare, rules.pinned, terrain, rng
                ):
                    continue
                region = states.counts[child, IN_PLAY], states.counts[child, UNPLACED]
                lighten(states.tableaus[child], rules.logicals, left, terrain, region, sums, rng)
                score, worst = -_price(states, child, left, rules), slots[0]
                if score > scores[0]:
                    mark = salt + _fingerprint(states, child, left)
                    if offer(scores, slots, seen, score, child, mark):
                        child = worst
        size, alive = left, 0
        for place in range(width):
            if scores[place] > -np.inf:
                live[alive], alive = slots[place], alive + 1
    best, highest = _FAILED if levels else 0, -np.inf
    for place in range(width if levels else 0):
        if scores[place] > highest:
            best, highest = slots[place], scores[place]
    return best


@helper
def _spare_qubits(in_play: int, terrain: Terrain) -> int:
    """The qubits without which the others stay connected, as bits."""
    spare, rest = 0, in_play
    while rest:
        bit = rest & -rest
        rest, others = rest ^ bit, in_play ^ bit
        if spread(others, (others, 0), terrain.around, terrain.memory) < OUT_OF_REACH:
            spare |= bit
    return spare


@helper
def _inherit(states: States, parent: int, child: int, size: int) -> None:
    tableaus, paths, qubits, counts = states
    for line in range(tableaus.shape[1]):
        for k in range(size):
            tableaus[child, line, k] = tableaus[parent, line, k]
    for k in range(counts[parent, LENGTH]):
        paths[child, k] = paths[parent, k]
    for line in (PAIR, CLOCK):
        for qubit in range(qubits.shape[2]):
            qubits[child, line, qubit] = qubits[parent, line, qubit]
    for column in (IN_PLAY, UNPLACED, LENGTH):
        counts[child, column] = counts[parent, column]


@helper
def _price(states: States, slot: int, size: int, rules: _Rules) -> float:
    """The moves and layers so far, and the moves that the Paulis are expected to cost."""
    tableau, price, depth = states.tableaus[slot], float(states.counts[slot, LENGTH]), 0
    for k in range(size):
        kind = LOGICAL if k < rules.logicals else STABILIZER
        price += rules.value[kind, np.uint64(tableau[WEIGHT, k])]
    for qubit in range(states.qubits.shape[2]):
        depth = max(depth, states.qubits[slot, CLOCK, qubit])
    return price + rules.hurry * depth


@helper
def _fingerprint(states: States, slot: int, size: int) -> int:
    tableau, mark = states.tableaus[slot], int(states.counts[slot, LENGTH])
    for k in range(size):
        mark += mix(tableau[Z_BITS, k] | tableau[X_BITS, k])
    return mark
