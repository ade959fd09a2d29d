"""Gates for pairs that arrive in a given order: each stabilizer is measured once it is complete.

A beam search gathers it on one qubit. Every way to do so takes about as many gates, so the choice
goes by how light it leaves the stabilizers that come next, and by whether it frees a link qubit.
"""

from __future__ import annotations

import itertools
import threading
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qdistill.algebra import gf2, ordering, pauli
from qdistill.algebra.generator import Generator, relabelled
from qdistill.algebra.gf2 import Bits
from qdistill.algebra.pauli import LETTERS
from qdistill.model.program import Arrival, Measurement, Move, Program, Step, as_operation
from qdistill.synthesis import graphs
from qdistill.synthesis.decomposition import close
from qdistill.synthesis.graphs import Edge
from qdistill.synthesis.matrices.decomposing import matrix_moves
from qdistill.synthesis.node import Node
from qdistill.synthesis.options import Options

_Z = LETTERS.index("Z")
_OUTLOOK = ((2, 0.35), (5, 0.25), (12, 0.1))  # So many rows ahead, each letter counts this much.
_FINALISTS = 3

Column = tuple[int, int]  # The rows that have a Z bit on a qubit, and those with an X bit.
History = tuple["History", Step] | None


class _State(NamedTuple):
    """`columns` has None on free qubits. `row` is being gathered, along `tree` on a graph."""

    cost: int
    columns: tuple[Column | None, ...]
    history: History
    row: int = 0
    tree: tuple[Edge, ...] = ()

    def letters(self) -> dict[int, int]:
        """The code of `row` on each qubit of its support."""
        row = self.row
        return {
            qubit: 2 * bool(column[0] & row) + bool(column[1] & row)
            for qubit, column in enumerate(self.columns)
            if column and (column[0] | column[1]) & row
        }


def streamed(
    stabilizers: Bits,
    logicals: Bits,
    order: Sequence[int],
    node: Node,
    width: int,
    options: Options,
) -> Program:
    """A program on `node`, which must have enough qubits for this `order` of arrival."""
    checks = len(stabilizers)
    rows = np.vstack(
        [gf2.matmul(ordering.closing_basis(stabilizers, order), stabilizers), logicals]
    )
    columns, closed = gf2.to_ints(rows.T), ordering.closed_counts(stabilizers, order).tolist()
    # With one pair kept, gathering the stabilizers gathers the logicals as well.
    search = _Search(node, width, len(rows) if len(logicals) > 2 else checks, options.stop)
    beam = [_State(0, (None,) * node.size, None)]
    for number, (pair, complete) in enumerate(zip(order, closed, strict=True), 1):
        beam = search.arrived(beam, pair, (columns[2 * pair], columns[2 * pair + 1]))
        search.expects_pairs = number < len(order)
        while search.measured < complete:
            beam = search.compared(beam, (1 << complete) - 1)
    finished = (_finished(state, checks, node, options) for state in beam[:_FINALISTS])
    return min(finished, key=lambda program: program.two_qubit_count)


class _Search:
    def __init__(self, node: Node, width: int, rows: int, stop: threading.Event) -> None:
        self._node, self._width, self._rows, self._stop = node, width, rows, stop
        self.measured, self.expects_pairs = 0, True

    def arrived(self, beam: list[_State], pair: int, column: Column) -> list[_State]:
        """The best states once `pair` is there."""
        children = []
        for state in beam:
            free = {qubit for qubit, held in enumerate(state.columns) if held is None}
            for moves, link in self._node.landings(free.__contains__):
                child = state
                for move in moves:
                    child = _moved(child, move)
                children.append(_after(child, Arrival(pair, link), 0, {link: column}))
        return self._best(children)

    def compared(self, beam: list[_State], complete: int) -> list[_State]:
        """The best states once one more of the rows in the mask `complete` is measured."""
        beam, done = [aim for state in beam for aim in self._aims(state, complete)], []
        while beam:
            children: list[_State] = []
            for state in self._best(beam):
                if len(letters := state.letters()) == 1:
                    done.append(self._read(state, *letters.popitem()))
                else:
                    children += self._steps(state, letters)
            beam = children
        self.measured += 1
        return self._best(done)

    def _aims(self, state: _State, complete: int) -> Iterator[_State]:
        """The state with each product of its complete rows, two at most, to gather."""
        present = 0
        for column in filter(None, state.columns):
            present |= (column[0] | column[1]) & complete
        low = present & -present
        aims = [state._replace(row=row) for row in (low, present ^ low) if row]
        if len(aims) == 2:
            columns = tuple(
                column and (_added(column[0], low, present), _added(column[1], low, present))
                for column in state.columns
            )
            aims.append(state._replace(columns=columns, row=present ^ low))
        for aim in aims:
            if self._node.edges is None:
                yield aim
                continue
            support = list(aim.letters())
            for root in dict.fromkeys([support[0], support[-1]]):
                yield aim._replace(tree=tuple(graphs.steiner_tree(self._node.graph, root, support)))

    def _steps(self, state: _State, letters: dict[int, int]) -> Iterator[_State]:
        """Each gate or move that takes the row off one qubit, or prepares to."""
        if self._node.edges is None:
            ends = list(letters)
            few = ends if len(ends) <= 6 else ends[-3:]
            couples = [(leaf, other) for leaf in few for other in ends if leaf != other]
        else:
            degrees = list(itertools.chain(*state.tree))
            both_ways = [*state.tree, *((b, a) for a, b in state.tree)]
            couples = [(leaf, other) for leaf, other in both_ways if degrees.count(leaf) == 1]
        for leaf, other in couples:
            shorter = state._replace(tree=tuple(edge for edge in state.tree if leaf not in edge))
            if other in letters:
                for code in {1, 2, 3} - {letters[other]}:
                    yield _gate(shorter, leaf, letters[leaf], other, code)
            elif state.columns[other] is None:
                yield _moved(shorter, Move(leaf, other))
            else:  # The row has to pass through a pair that it does not act on.
                for own, code in itertools.product({1, 2, 3} - {letters[leaf]}, (1, 2, 3)):
                    yield _gate(state, leaf, own, other, code)

    def _read(self, state: _State, qubit: int, code: int) -> _State:
        if code != _Z:
            turn = Generator(self._node.size, (qubit,), LETTERS[code ^ _Z])
            state = _after(state, as_operation(turn), 0, {})
        return _after(state, Measurement(qubit, self.measured), 0, {qubit: None})._replace(row=0)

    def _best(self, states: list[_State]) -> list[_State]:
        masks = [
            ((1 << min(self._rows, self.measured + ahead)) - 1, worth) for ahead, worth in _OUTLOOK
        ]

        def score(state: _State) -> float:
            used = [column[0] | column[1] for column in state.columns if column]
            total: float = state.cost + sum([1 for rows in used if rows & state.row])
            for mask, worth in masks:
                mask &= ~state.row
                total += worth * sum([(rows & mask).bit_count() for rows in used])
            for qubit in {qubit for edge in state.tree for qubit in edge}:
                column = state.columns[qubit]
                total += 1 if column is None else 2 * (not (column[0] | column[1]) & state.row)
            links = (state.columns[link] for link in self._node.links)
            return total + (self.expects_pairs and not state.row and all(links))

        distinct = {(s.columns, s.row, s.tree): s for s in sorted(states, key=lambda s: -s.cost)}
        return sorted(distinct.values(), key=score)[: 1 if self._stop.is_set() else self._width]


def _added(rows: int, low: int, both: int) -> int:
    """A column's bits after the row `low` is added to the other row of `both`."""
    return rows ^ both ^ low if rows & low else rows


def _after(state: _State, step: Step, cost: int, changes: dict[int, Column | None]) -> _State:
    columns = list(state.columns)
    for qubit, column in changes.items():
        columns[qubit] = column
    return _State(state.cost + cost, tuple(columns), (state.history, step), state.row, state.tree)


def _moved(state: _State, move: Move) -> _State:
    return _after(state, move, 1, {move.target: state.columns[move.source], move.source: None})


def _gate(state: _State, first: int, own: int, second: int, other: int) -> _State:
    factors = [
        (q, code, state.columns[q] or (0, 0)) for q, code in sorted([(first, own), (second, other)])
    ]
    clash = 0
    for _, code, (z, x) in factors:
        clash ^= (z if code & 1 else 0) ^ (x if code & 2 else 0)
    changes: dict[int, Column | None] = {
        q: (z ^ clash if code & 2 else z, x ^ clash if code & 1 else x)
        for q, code, (z, x) in factors
    }
    letters = LETTERS[factors[0][1]] + LETTERS[factors[1][1]]
    return _after(
        state, as_operation(Generator(len(state.columns), tuple(changes), letters)), 1, changes
    )


def _finished(state: _State, checks: int, node: Node, options: Options) -> Program:
    """The program, with the gates that leave each logical pair on a qubit of its own."""
    live = [qubit for qubit, column in enumerate(state.columns) if column]
    is_mixed = any((c[0] | c[1]).bit_count() > 2 for c in state.columns if c)
    while is_mixed and node.edges:  # Gates between the kept pairs need them side by side.
        joined = graphs.walk(graphs.neighbours(live, node.edges), live[:1])
        if not (apart := [qubit for qubit in live if qubit not in joined]):
            break
        path = min((node.path(qubit, joined) for qubit in apart), key=len)
        state = _moved(state, Move(path[0], path[1]))
        live[live.index(path[0])] = path[1]
    columns = [rows >> checks for qubit in live for rows in state.columns[qubit] or ()]
    matrix = pauli.times_p(gf2.from_ints(columns, len(columns)).T)
    edges = graphs.induced(node.edges, live) if is_mixed and node.edges else None
    last = close(matrix, matrix_moves(matrix, edges, False, options), len(live))
    steps: list[Step] = []
    history = state.history
    while history:
        history, step = history
        steps.append(step)
    ending = (as_operation(relabelled(g, live, node.size)) for g in last.generators)
    return Program(node.size, (*steps[::-1], *ending), tuple(live[q] for q in last.permutation))
