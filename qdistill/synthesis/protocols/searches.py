"""Which searches to run for a protocol, and for a second party that must match the first."""

import dataclasses
from collections.abc import Iterable

import numpy as np

from qdistill.algebra import pauli
from qdistill.algebra.completion import complete
from qdistill.algebra.gf2 import Bits, Ints
from qdistill.algebra.moves import on_qubits
from qdistill.algebra.pauli import LETTERS
from qdistill.model.protocol import Protocol, logical_rows, stabilizer_rows
from qdistill.synthesis import layers
from qdistill.synthesis.codes.basis import light_basis
from qdistill.synthesis.codes.numbering import standard_order
from qdistill.synthesis.gathering.driver import gather_along, is_thorough, searches
from qdistill.synthesis.gathering.support_beam import Goal
from qdistill.synthesis.graphs import Edge
from qdistill.synthesis.improving.driver import GENERATIONS, Search, best_circuit
from qdistill.synthesis.matrices.decomposing import matrix_moves
from qdistill.synthesis.options import Options
from qdistill.synthesis.task import Circuit, Task, as_rows, carried, with_ys

# The mean weight of the stabilizers up to which the attempts far outdo the usual search.
_LIGHT = 8
_FOR_DEPTH = 3  # Generations after a thorough search, which does little for depth.
_SUITED = 0.6  # The share of the moves below which a numbering is no accident.


def task_for(protocol: Protocol, edges: tuple[Edge, ...] | None, any_logicals: bool) -> Task:
    """What a circuit for `protocol` must do."""
    stabilizers = pauli.to_codes(stabilizer_rows(protocol))
    logicals = stabilizers[:0] if any_logicals else pauli.to_codes(logical_rows(protocol))
    return Task(stabilizers, logicals, edges, place=True)


def free_circuit(
    protocol: Protocol, task: Task, options: Options, hints: Iterable[Circuit]
) -> Circuit:
    """The best circuit found for the protocol's `task`. `hints` do it with the pairs in place.

    Searches break ties by number. So unless they are thorough, the task is first put in a standard
    numbering, or keeps its own if that suits the graph far better.
    """
    if options.method != "auto" or is_thorough(task) or _is_mostly_matrix(task):
        return _as_numbered(protocol, task, options, hints)
    checks, order = standard_order(task.stabilizers)
    standard = dataclasses.replace(
        task, stabilizers=task.stabilizers[np.ix_(checks, order)], logicals=task.logicals[:, order]
    )
    if task.edges is not None:
        own, other = (len(gather_along(t, Options("fast")).moves) for t in (task, standard))
        if own < _SUITED * other:
            return _as_numbered(protocol, task, options, hints)
    numbers = np.argsort(order)
    if task.edges is None:
        renumbered = (task.in_place(on_qubits(hint.moves, numbers)) for hint in hints)
        moves = _as_numbered(protocol, standard, options, renumbered).moves
        return task.in_place(on_qubits(moves, order))
    renumbered = (Circuit(order, hint.moves) for hint in hints)
    start, moves = _as_numbered(protocol, standard, options, renumbered)
    return Circuit(start[numbers], moves)


def _is_mostly_matrix(task: Task) -> bool:
    return len(task.logicals) > max(task.pairs, 2)


def _as_numbered(
    protocol: Protocol, task: Task, options: Options, hints: Iterable[Circuit]
) -> Circuit:
    """`free_circuit` without renumbering. A task that is mostly matrix is numbered as given."""
    pairs, edges, is_mostly_matrix = task.pairs, task.edges, _is_mostly_matrix(task)
    thorough = is_thorough(task)
    is_light = False
    if options.method == "auto" and not (thorough or is_mostly_matrix) and len(task.stabilizers):
        light = dataclasses.replace(task, stabilizers=light_basis(task.stabilizers))
        is_light = bool(np.count_nonzero(light.stabilizers) <= _LIGHT * len(light.stabilizers))
        if is_light:
            task = light

    def gathered(options: Options, hurries: bool = False) -> Circuit:
        def finish(logicals: Bits) -> Ints:
            return matrix_moves(as_rows(logicals), None, False, options)

        return gather_along(task, options, finish if edges is None else None, hurries=hurries)

    def as_matrix(options: Options) -> Circuit:
        return task.in_place(matrix_moves(protocol.matrix, edges, False, options))

    def cost(circuit: Circuit) -> tuple[int, int]:
        return layers.cost(circuit.moves, options.objective)

    beams: list[Search] = [] if is_light else [gathered]
    if is_mostly_matrix:
        beams.append(as_matrix)
    answers = {beam: beam(options.usual()) for beam in beams}
    wider = min(answers, key=lambda beam: cost(answers[beam])) if is_mostly_matrix else None
    found = list(answers.values())
    if options.method == "auto" and not thorough:
        found.append(gathered(Options("fast"), hurries=True))

    def generations(first: Circuit) -> int:
        if options.objective != "depth":  # With fewer moves than pairs, there are none to spare.
            return 0 if thorough or len(first.moves) < pairs else GENERATIONS
        if thorough:  # On four qubits, the usual search has tried nearly every choice of layers.
            return 0 if pairs <= 4 or layers.is_packed(first.moves, pairs) else _FOR_DEPTH
        return GENERATIONS

    # With one pair kept, gathering the stabilizers gathers the logicals as well.
    lean = dataclasses.replace(task, logicals=task.logicals[:0]) if protocol.keep == 1 else task
    return best_circuit(lean, min(found, key=cost), options, generations, wider=wider, hints=hints)


def matching_circuit(
    matrix: Bits, keep: int, moves: Ints, edges: tuple[Edge, ...] | None, options: Options
) -> Circuit:
    """A circuit that keeps and measures the very Paulis of `matrix`, as `moves` do elsewhere."""
    task = dataclasses.replace(Task.for_matrix(matrix, edges, False), place=True, sketch=moves)
    codes = task.logicals
    goal = Goal(codes[:0], np.vstack([with_ys(codes[: 2 * keep]), codes[2 * keep + 1 :: 2]]), edges)
    first = task.in_place(matrix_moves(matrix, edges, False, options.usual()))
    generations = 0 if is_thorough(task) else GENERATIONS
    found = [best_circuit(task, first, options, lambda _: generations)]
    if options.method == "auto":
        for step in options.efforts():
            limit = len(found[0].moves)
            found += [Circuit(*item) for item in searches(goal, limit, step, edges is not None)]
    return min(found, key=lambda circuit: layers.cost(circuit.moves, options.objective))


def matrix_for(task: Task, circuit: Circuit) -> Bits:
    """A matrix with the task's stabilizers, and the logicals that `circuit` leaves as X and Z."""
    kept = np.flatnonzero(task.checks(circuit) == 0)
    ends = np.zeros((len(kept), 2, task.pairs), np.uint8)
    ends[np.arange(len(kept)), :, kept] = LETTERS.index("X"), LETTERS.index("Z")
    logicals = carried(ends.reshape(-1, task.pairs), task.in_place(circuit.moves[::-1]))
    return complete(*map(pauli.from_codes, (task.stabilizers, logicals[:, circuit.start])))
