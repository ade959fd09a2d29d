"""A cut that sweeps through a circuit, in a random order that respects its wires.

Rewriting the moves behind the cut leaves one-qubit gates and changes of place over. They travel
with the cut, as `frame` and `who`, and are applied to each move as it is passed.

Depth is felt through the sum, over all paths through the circuit, of growth^length. That sum
splits at the cut into a factor behind and one ahead of each qubit, so a rewrite updates it at once.
"""

from typing import NamedTuple

import numpy as np

from qdistill.algebra.gf2 import Floats, Ints
from qdistill.algebra.jit import inline_helper
from qdistill.synthesis.frontier import draw

NONE = -1  # No move. As an index it finds a last entry of 1 in `ahead` and `behind`.
LINKS = 4  # After a move's four columns: its neighbour on either wire, away from the cut.
# Columns of a wire's end. Columns 1 to 3 say which Pauli each code stands for there.
ROLE, LABEL = 0, 4
# Lines of `Cut.wires`. By wire ahead: its next move and its qubit. By qubit: its last move and
# its wire ahead. Then a stack of the moves that the cut can pass.
HEAD, WHERE, TOP, WHO, READY = range(5)


class Cut(NamedTuple):
    """The circuit on both sides."""

    coming: Ints  # Moves in time order, on wires.
    passed: Ints  # Moves in time order, on qubits. One that was rewritten has the qubit NONE.
    ahead: Floats  # By coming move: the sum over the paths from it.
    behind: Floats  # By passed move: the sum over the paths to it.
    wires: Ints
    frame: Ints  # [qubit, code]: the Pauli that this is on its wire ahead.


def cut_for(moves: Ints, pairs: int) -> Cut:
    """A cut before `moves`, with room for them to grow."""
    coming = np.zeros((2 * len(moves) + 16, LINKS + 2), np.int64)
    coming[: len(moves), :LINKS] = moves
    passed = np.zeros((4 * len(coming), LINKS + 2), np.int64)
    wires, frame = np.zeros((READY + 1, pairs), np.int64), np.zeros((pairs, 4), np.int64)
    return Cut(coming, passed, np.ones(len(coming) + 1), np.ones(len(passed) + 1), wires, frame)


@inline_helper
def begin(cut: Cut, length: int, ends: Ints, growth: float) -> tuple[int, float]:
    """Link the coming moves. Returns how many are ready, and the sum over paths."""
    coming, _, ahead, _, wires, frame = cut
    for w in range(len(ends)):
        wires[HEAD, w], wires[TOP, w], wires[WHERE, w], wires[WHO, w] = NONE, NONE, w, w
    for g in range(length - 1, -1, -1):
        a, b = coming[g, 0], coming[g, 2]
        coming[g, LINKS], coming[g, LINKS + 1] = wires[HEAD, a], wires[HEAD, b]
        ahead[g] = growth * (ahead[wires[HEAD, a]] + ahead[wires[HEAD, b]])
        wires[HEAD, a] = wires[HEAD, b] = g
    ready, paths = 0, 0.0
    for w in range(len(ends)):
        g = wires[HEAD, w]
        paths += ahead[g]
        for code in range(1, 4):
            frame[w, code] = code if g != NONE else ends[w, code]
        if g != NONE and coming[g, 0] == w and wires[HEAD, coming[g, 2]] == g:
            wires[READY, ready], ready = g, ready + 1
    return ready, paths


@inline_helper
def pass_move(cut: Cut, ready: int, count: int, ends: Ints, growth: float, rng: Ints) -> int:
    """Make a ready move row `count` of the passed ones, and return how many are ready then.

    It is mostly one that follows the last, since neighbours are what can be rewritten.
    """
    coming, passed, _, behind, wires, frame = cut
    dice = draw(rng, 8 * ready)
    pick, ready = ready - 1 if dice & 6 else dice >> 3, ready - 1
    g = wires[READY, pick]
    wires[READY, pick] = wires[READY, ready]
    for half in range(2):
        leg = half ^ dice & 1
        w, letter, after = coming[g, 2 * leg], coming[g, 2 * leg + 1], coming[g, LINKS + leg]
        x = wires[WHERE, w]
        passed[count, 2 * leg], passed[count, LINKS + leg] = x, wires[TOP, x]
        passed[count, 2 * leg + 1] = 1 + (frame[x, 2] == letter) + 2 * (frame[x, 3] == letter)
        wires[TOP, x], wires[HEAD, w] = count, after
        if after == NONE:
            for code in range(1, 4):
                frame[x, code] = ends[w, frame[x, code]]
        elif wires[HEAD, coming[after, 0]] == wires[HEAD, coming[after, 2]]:
            wires[READY, ready], ready = after, ready + 1
    behind[count] = growth * (behind[passed[count, LINKS]] + behind[passed[count, LINKS + 1]])
    return ready


@inline_helper
def turn_back(cut: Cut, count: int, ends: Ints) -> int:
    """At the end of a sweep: update `ends`, and make the passed moves come in reverse order."""
    coming, passed, _, _, wires, frame = cut
    for x in range(len(ends)):
        wires[HEAD, x], wires[TOP, x] = ends[wires[WHO, x], ROLE], ends[wires[WHO, x], LABEL]
    for x in range(len(ends)):
        ends[x, ROLE], ends[x, LABEL] = wires[HEAD, x], wires[TOP, x]
        for code in range(1, 4):
            ends[x, code] = frame[x, code]
    length = 0
    for g in range(count - 1, -1, -1):
        if passed[g, 0] != NONE:
            for column in range(LINKS):
                coming[length, column] = passed[g, column]
            length += 1
    return length
