"""Anneal a circuit: sweep a cut forth and back, and rewrite a window after each move it passes.

Most windows get a random shortest circuit, and some a longer one, which opens other windows. At
the two ends a window may use what the task leaves free: where the pairs start and end, the basis
of the stabilizers, and the logicals.
"""

from typing import NamedTuple

import numpy as np

from qdistill.algebra.gf2 import Ints
from qdistill.algebra.jit import InPlaceKernel, helper
from qdistill.algebra.moves import PAULIS, QUBITS, on_qubits
from qdistill.synthesis import graphs, layers
from qdistill.synthesis.frontier import uniform
from qdistill.synthesis.rewriting.cut import (
    LABEL,
    LINKS,
    READY,
    ROLE,
    Cut,
    begin,
    cut_for,
    pass_move,
    turn_back,
)
from qdistill.synthesis.rewriting.tables import FREE, MEASURED, MOVABLE, PINNED, Tables, Z, tables
from qdistill.synthesis.rewriting.window import (
    LONGEST,
    QUBIT,
    Window,
    added_paths,
    choose_trio,
    find_heirs,
    gather,
    new_window,
    propose,
    replace,
)
from qdistill.synthesis.task import Circuit, Task

# The share of windows that take a detour, which falls to a fifth. A graph offers fewer ways back.
_DETOURS, _DETOURS_ON_GRAPH = 0.025, 0.08
_TENSION = 0.25  # For depth: the price of an e-fold sum over paths, in moves per qubit,
_TEMPERATURE = 0.6  # and the rise in that price that is usual to accept.
_SPARE_MOVES = 2  # The detours that a circuit may hold at once while it is made "shallow".
_INTERPRETED_WINDOW = 250  # A window takes as long as so many steps of other kernels in Python.
_RANGE = 900  # The bits that this sum may take.
_START, _END, _BEST_START = range(3)


class _Rules(NamedTuple):
    around: Ints  # [qubit]: the number of its neighbours, and then those.
    distances: Ints
    inner: int  # The role of a wire that has not ended.
    growth: float
    detours: float
    tension: float  # 0 if only the moves count.
    by_depth: bool  # Depth comes before the moves.
    is_aimless: bool  # Depth does not even break ties.
    longest: int  # The most moves on the way.


def anneal(task: Task, circuit: Circuit, objective: str, windows: float, seed: int) -> Circuit:
    """The best circuit for `task` that is met in about this many windows, from `circuit`.

    Beside "gates" and "depth" there are two more objectives. "shallow" ranks circuits as "gates"
    does, but spends its work on their depth. "any" gives the last met with the fewest gates.
    """
    pairs, moves = task.pairs, circuit.moves
    if pairs < 3 or not len(moves):
        return circuit
    loose = task.edges is None and not task.pinned  # The qubits' names then mean nothing.
    ends = np.tile(np.arange(LABEL + 1), (3, pairs, 1))
    ends[:, :, LABEL] = np.argsort(circuit.start)
    ends[_START, :, ROLE] = MOVABLE if loose or task.place else PINNED
    ends[_END, :, ROLE] = PINNED if task.pinned else MOVABLE if len(task.logicals) else FREE
    for end, letter in zip(ends[_END], task.checks(circuit).tolist(), strict=True):
        if letter:
            end[ROLE], end[Z], end[letter] = MEASURED, letter, Z
    distances = graphs.distances(pairs, task.edges)
    around = np.c_[(distances == 1).sum(axis=1), np.argsort(distances != 1, axis=1, kind="stable")]
    tension = _TENSION * pairs if objective in ("depth", "shallow") else 0.0
    growth = 2.0 ** min(1, _RANGE / layers.depth(moves) - 1) if tension else 0.5
    detours = _DETOURS if task.edges is None else _DETOURS_ON_GRAPH
    cut, rounds = cut_for(moves, pairs), 1 + int(windows / (2 * len(moves)))
    rules = _Rules(
        around,
        distances,
        MOVABLE if loose else PINNED,
        growth,
        detours,
        tension,
        objective == "depth",
        objective == "any",
        len(moves) + _SPARE_MOVES if objective == "shallow" else len(cut.coming),
    )
    best, rng = cut.coming[:, :LINKS].copy(), np.array([seed], np.int64)
    run = _anneal.sized(_INTERPRETED_WINDOW * 2 * rounds * len(moves))
    moves = best[: run(cut, len(moves), ends, rounds, rules, tables(), new_window(), best, rng)]
    moves[:, PAULIS] = ends[_BEST_START][moves[:, QUBITS], moves[:, PAULIS]]
    labels = ends[_BEST_START, :, LABEL]
    return task.in_place(on_qubits(moves, labels)) if loose else Circuit(np.argsort(labels), moves)


@InPlaceKernel
def _anneal(
    cut: Cut,
    length: int,
    ends: Ints,
    rounds: int,
    rules: _Rules,
    tables: Tables,
    window: Window,
    best: Ints,
    rng: Ints,
) -> int:
    """Write the best moves to `best` and their start to `ends`, and return their number."""
    coming, clock = cut.coming, cut.wires[READY]
    record, best_length = (1 << 30, 0), 0
    for done in range(rounds + 1):
        depth = 0
        for qubit in range(len(clock)):
            clock[qubit] = 0
        for k in range(length):
            i, j = coming[k, 0], coming[k, 2]
            clock[i] = clock[j] = max(clock[i], clock[j]) + 1
            depth = max(depth, clock[i])
        cost = (depth, length) if rules.by_depth else (length, 0 if rules.is_aimless else depth)
        if cost <= record:
            record, best_length = cost, length
            for k in range(length):
                for column in range(LINKS):
                    best[k, column] = coming[k, column]
            for qubit in range(len(clock)):
                for column in range(LABEL + 1):
                    ends[_BEST_START, qubit, column] = ends[_START, qubit, column]
        detours = rules.detours * (1 - 0.8 * (done + 1) / rounds)
        for side in range(_END, _START - 1 if done < rounds else _END, -1):
            length = _sweep(cut, length, ends[side], detours, rules, tables, window, rng)
    return best_length


@helper
def _sweep(
    cut: Cut,
    length: int,
    ends: Ints,
    detours: float,
    rules: _Rules,
    tables: Tables,
    window: Window,
    rng: Ints,
) -> int:
    """Sweep towards `ends`, and return the new number of moves."""
    around, distances, inner, growth, _, tension, _, _, longest = rules
    trio, room = window.trio, len(cut.coming)
    ready, paths = begin(cut, length, ends, growth)
    count = 0
    while ready:
        ready = pass_move(cut, ready, count, ends, growth, rng)
        count += 1
        if count + LONGEST + room > len(cut.passed):
            continue
        if not choose_trio(cut.passed, cut.wires, count - 1, around, trio, rng):
            continue
        old, roles = gather(cut, window, ends, inner)
        detour = 1 if uniform(rng) < detours else 0
        if old == 1 and not detour and roles == inner * 0b010101:
            continue
        edges = 2 + (distances[trio[QUBIT, 0], trio[QUBIT, 2]] == 1)
        new = propose(window, tables, edges, roles, detour, rng)
        if new < 0 or length + new - old > longest:
            continue
        checks = find_heirs(trio, window.images)
        rise, more = float(new - old - detour), paths
        if tension:
            more = max(paths + added_paths(cut, window, new, growth), 1e-6 * paths)
            rise += tension * np.log(more / paths)
        if rise <= 0 or rise < -_TEMPERATURE * np.log(uniform(rng)):
            count = replace(cut, window, count, old, new, checks, growth)
            length, paths = length + new - old, more
    return turn_back(cut, count, ends)
