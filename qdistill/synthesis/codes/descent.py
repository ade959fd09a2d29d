"""Finish a circuit from a given beginning, by a beam search that lowers a tableau's potential.

A step adds a few moves on distinct qubits, or a whole layer of them. Each state tries several
steps, drawn at random from its best moves, and each is judged after the basis has been re-chosen.
"""

from typing import NamedTuple

import numpy as np

from qdistill.algebra.gf2 import Floats, Ints
from qdistill.algebra.jit import helper
from qdistill.synthesis.codes.gains import (
    LOGICAL,
    STABILIZER,
    URGENCY,
    Scratch,
    along_edges,
    anywhere,
    set_kinds,
)
from qdistill.synthesis.codes.tableau import WEIGHT, apply_move, lighten, retire
from qdistill.synthesis.codes.terrain import WHOLE_GRAPH, Terrain
from qdistill.synthesis.frontier import mix, offer, uniform, unpack

SIZE, LENGTH = range(2)  # Columns of `Beam.counts`: Paulis left, and moves made.
POTENTIAL, RECORD = range(2)  # Columns of `Beam.potentials`: now, and the lowest before.
_NEVER = 1 << 30


class Style(NamedTuple):
    """How one search goes about it."""

    layered: bool  # A step is a layer.
    stride: int  # The most moves in a step.
    width: int  # The states that are kept.
    children: int  # The steps that each of them tries.
    noise: float  # How far, in mean gains, a move's gain is blurred when a step is drawn.
    value: Floats  # [kind, weight]: the potential of one Pauli, which is 0 at weight 1.


class Beam(NamedTuple):
    """The states of two levels, one in each half of these arrays."""

    fixed: int  # The number of logical Paulis.
    tableaus: Ints
    paths: Ints  # Packed moves.
    clocks: Ints  # The layer that each qubit has reached.
    counts: Ints
    potentials: Floats
    seen: Ints


class Shortlists(NamedTuple):
    """Working space: the best children of a level, and the best moves of one state."""

    scores: Floats
    slots: Ints
    live: Ints  # The slots of the level before.
    gains: Floats
    moves: Ints
    keys: Floats  # The gains, blurred.


def shortlists_for(style: Style) -> Shortlists:
    """Working space for searches in this style."""
    scores, gains = np.empty(style.width), np.empty(4 * style.stride + style.children + 4)
    slots, moves = np.empty(len(scores), np.int64), np.empty(len(gains), np.int64)
    return Shortlists(scores, slots, slots.copy(), gains, moves, gains.copy())


@helper
def descend(
    beam: Beam,
    limit: int,
    style: Style,
    terrain: Terrain,
    scratch: Scratch,
    shortlists: Shortlists,
    rng: Ints,
) -> tuple[int, int]:
    """The slot of a state that finishes slot 0, or −1, and the work done.

    It may have `limit` moves, or layers if the style is layered.
    """
    fixed, tableaus, paths, clocks, counts, potentials, seen = beam
    layered, stride, width, children, noise, value = style
    scores, slots, live, gains, moves, keys = shortlists
    choices = len(moves)
    live[0], alive, level, work, settled = 0, 1, 0, 0, 0
    for qubit in range(clocks.shape[1] if layered else 0):
        settled = max(settled, clocks[0, qubit])
    potentials[0, RECORD] = np.inf
    potentials[0, POTENTIAL] = _potential(tableaus[0], fixed, counts[0, SIZE], value)[0]
    best = 0 if potentials[0, POTENTIAL] == 0 else -1
    while best < 0 and alive and (level < limit or not layered):
        child, salt = len(clocks) // 2 * (1 - level % 2), mix(rng[0] + level)
        for slot in range(width):
            scores[slot] = -np.inf
        for index in range(alive):
            parent = live[index]
            tableau, size, length = tableaus[parent], counts[parent, SIZE], counts[parent, LENGTH]
            room = min(stride, (paths.shape[1] if layered else limit) - length)
            potential, record = potentials[parent, POTENTIAL], potentials[parent, RECORD]
            stalled = potential >= record and level > settled
            blur = noise * set_kinds(tableau, fixed, size, value, stalled, scratch.kinds)
            for k in range(choices):
                gains[k], moves[k] = -blur if layered else -URGENCY / 2, -1
            clock, now = clocks[parent], level if layered else _NEVER
            if len(terrain.edges):
                work += along_edges(
                    tableau, size, clock, now, value, terrain, scratch, gains, moves
                )
            else:
                work += anywhere(tableau, size, clock, now, value, scratch, gains, moves)
            for _ in range(children):
                for k in range(choices):
                    keys[k] = gains[k] + blur * (2 * uniform(rng) - 1) if moves[k] >= 0 else -np.inf
                taken = _draw_step(
                    keys, moves, room, layered, scratch.counts, paths[child, length:]
                )
                if not taken and not layered:
                    break
                _inherit(beam, parent, child)
                for k in range(length, length + taken):
                    advance(tableaus, paths, clocks, counts, child, paths[child, k])
                lighten(tableaus[child], fixed, size, terrain, WHOLE_GRAPH, scratch.cursors, rng)
                if not len(terrain.edges):  # On a graph, other Paulis may have to pass through.
                    counts[child, SIZE] = retire(tableaus[child], fixed, size)
                new, mark = _potential(tableaus[child], fixed, counts[child, SIZE], value)
                potentials[child, POTENTIAL] = new
                potentials[child, RECORD] = min(record, potential * (1 - 1e-12))
                work += 80 + choices + size * (len(tableau) + 4 * min(taken, 4) + taken)
                if new == 0 and (best < 0 or length + taken < counts[best, LENGTH]):
                    best = child
                if -new > scores[0]:
                    offer(scores, slots, seen, -new, child, mark + salt)
                child += 1
        alive, level = 0, level + 1
        for slot in range(width - 1, -1, -1):
            if scores[slot] > -np.inf:
                live[alive], alive = slots[slot], alive + 1
    return best, work


@helper
def advance(tableaus: Ints, paths: Ints, clocks: Ints, counts: Ints, slot: int, move: int) -> None:
    """Add a move to a state."""
    _, _, i, p, j, q = unpack(move)
    apply_move(tableaus[slot], counts[slot, SIZE], i, p, j, q)
    clocks[slot, i] = clocks[slot, j] = max(clocks[slot, i], clocks[slot, j]) + 1
    paths[slot, counts[slot, LENGTH]] = move
    counts[slot, LENGTH] += 1


@helper
def _draw_step(keys: Floats, moves: Ints, most: int, layered: bool, busy: Ints, step: Ints) -> int:
    """Write to `step` the moves of highest key on distinct qubits, and return their number.

    Only the first, and none in a layer, may have a key below zero.
    """
    for qubit in range(len(busy)):
        busy[qubit] = 0
    for taken in range(most):
        best, highest = -1, 0.0 if layered or taken else -np.inf
        for k in range(len(keys)):
            if keys[k] > highest:
                _, _, i, _, j, _ = unpack(moves[k])
                if busy[i] | busy[j]:
                    keys[k] = -np.inf
                else:
                    best, highest = k, keys[k]
        if best < 0:
            return taken
        _, _, i, _, j, _ = unpack(moves[best])
        step[taken], busy[i], busy[j] = moves[best], 1, 1
    return max(most, 0)


@helper
def _inherit(beam: Beam, parent: int, child: int) -> None:
    tableaus, paths, clocks, counts = beam.tableaus, beam.paths, beam.clocks, beam.counts
    for line in range(tableaus.shape[1]):
        for k in range(counts[parent, SIZE]):
            tableaus[child, line, k] = tableaus[parent, line, k]
    for k in range(counts[parent, LENGTH]):
        paths[child, k] = paths[parent, k]
    for qubit in range(clocks.shape[1]):
        clocks[child, qubit] = clocks[parent, qubit]
    counts[child, SIZE], counts[child, LENGTH] = counts[parent, SIZE], counts[parent, LENGTH]


@helper
def _potential(tableau: Ints, fixed: int, size: int, value: Floats) -> tuple[float, int]:
    """The potential, and a fingerprint of the supports."""
    words = len(tableau) // 2 - 1
    potential, mark = 0.0, 0
    for k in range(size):
        potential += value[STABILIZER if k >= fixed else LOGICAL, tableau[WEIGHT, k]]
        support = 0
        for word in range(words):
            support = mix(support + (tableau[word, k] | tableau[words + word, k]))
        mark += support
    return potential, mark
