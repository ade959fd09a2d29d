"""Gathering stabilizers and logicals: peel until the rest is small, then search."""

import copy
from collections.abc import Callable, Iterator

import numpy as np

from qdistill.algebra.gf2 import Bits, Ints
from qdistill.algebra.moves import on_qubits
from qdistill.synthesis import graphs, layers
from qdistill.synthesis.gathering.peeling import Peeler
from qdistill.synthesis.gathering.support_beam import Goal, gather
from qdistill.synthesis.options import Options
from qdistill.synthesis.task import Circuit, Task, with_ys

_BEAM_WORK = 3e7  # Steps for one beam search at effort 1, some 0.1 s.
_NARROWEST = 4
_CHECKPOINTS = 5


def gather_along(
    task: Task,
    options: Options,
    finish: Callable[[Bits], Ints] | None = None,
    *,
    hurries: bool = False,
) -> Circuit:
    """A circuit for `task`.

    Without a graph, `finish` must give the moves for logicals that are left without stabilizers.
    `hurries` is as for `Peeler`.
    """
    stabilizers, logicals, edges, pinned = task.stabilizers, task.logicals, task.edges, task.pinned
    order = np.arange(stabilizers.shape[1])
    peeler = Peeler(stabilizers, logicals, edges, hurries)
    searching = options.method == "auto"
    alone = _needs_only_stabilizers(task)
    checkpoints: list[Peeler] = []
    while len(peeler.active) > 1 and (peeler.rank or (finish is None and peeler.homes)):
        options.report("Searching", 1 - len(peeler.active) / len(order))
        searching &= not options.stop.is_set()
        affordable = searching and _width(_goal(peeler, alone, pinned)) * max(1, options.effort)
        if affordable >= _NARROWEST and len(checkpoints) < _CHECKPOINTS:
            checkpoints.append(copy.deepcopy(peeler))
        if peeler.rank:
            peeler.peel_stabilizer(1e7 * options.effort if searching else 1e6)
        else:
            peeler.peel_logical(pinned)
    greedy = peeler.moves
    if len(peeler.homes) > 1 and finish is not None:
        greedy = np.vstack(
            [greedy, on_qubits(finish(peeler.table[peeler.active].T), peeler.active)]
        )
    found = [(order, greedy)]
    for checkpoint in checkpoints:  # A search that stalls may get through from a later start.
        head, goal = checkpoint.moves, _goal(checkpoint, alone, pinned)
        placing = task.place and edges is not None and len(checkpoint.active) == len(order)
        for start, moves in searches(goal, len(greedy) - len(head), options, placing):
            moves = np.vstack([head, on_qubits(moves, checkpoint.active)])
            found.append((start if placing else order, moves))
        if len(found) > 1 or edges is None:
            break
    if searching:
        found = [(start, layers.compact(moves)) for start, moves in found]
    return Circuit(*min(found, key=lambda item: layers.cost(item[1], options.objective)))


def is_thorough(task: Task) -> bool:
    """Whether the usual work pays for a beam so wide that other searches seldom save a move.

    The width that this takes grows about fourfold with each pair.
    """
    cosets = task.logicals[:0] if _needs_only_stabilizers(task) else with_ys(task.logicals)
    width = _affordable_width(Goal(task.stabilizers, cosets, task.edges))
    return width >= 1 << 2 * max(task.pairs - 3, 0)


def _needs_only_stabilizers(task: Task) -> bool:
    """With one pair kept, gathering the stabilizers gathers the logicals as well."""
    return len(task.logicals) == 2 and not task.pinned


def searches(
    goal: Goal, limit: int, options: Options, place: bool = False
) -> Iterator[tuple[Ints, Ints]]:
    """The answers of a few differently tuned beam searches, none longer than `limit`."""
    usual = _width(goal)
    if not usual or not limit:
        return
    width = options.width(usual)
    if not len(goal.group):
        bases = (0.9, 0.96 if goal.pairs > 6 else 0.7)
    elif len(goal.cosets):
        bases = (0.6, 0.35 if goal.edges is None else 0.85)
    else:
        bases = (0.55, 0.35 if goal.edges is None else 0.45)
    for base in bases:
        if limit >= 0 and (answer := gather(goal, width, limit, base, place=place)) is not None:
            yield answer
            limit = len(answer[1]) - (options.objective == "gates")
    for hurry in (0.1, 0.3) if options.objective == "depth" else ():
        if answer := gather(goal, width, limit + limit // 2, bases[0], hurry=hurry, place=place):
            yield answer


def _width(goal: Goal) -> float:
    """The beam width that the usual work pays for, up to what so few qubits can use."""
    return min(_affordable_width(goal), 4.0 ** min(goal.pairs - 2 + len(goal.cosets) // 4, 5))


def _affordable_width(goal: Goal) -> float:
    levels = goal.pairs * (goal.pairs + len(goal.cosets)) / (6 if goal.edges is None else 4)
    return _BEAM_WORK / (goal.work() * levels)


def _goal(peeler: Peeler, alone: bool, pinned: bool) -> Goal:
    """What `peeler` has still to do, on its active qubits."""
    rows = peeler.table[peeler.active].T
    homes = np.searchsorted(peeler.active, peeler.homes).repeat(3) if pinned else None
    edges = None if peeler.edges is None else graphs.induced(peeler.edges, peeler.active)
    return Goal(
        rows[: peeler.rank], rows[:0] if alone else with_ys(rows[peeler.rank :]), edges, homes
    )
