"""Greedy synthesis that finishes one qubit at a time. It works on any graph and always ends."""

import itertools

import numpy as np

from qdistill.algebra.gf2 import Bits, Floats, Ints
from qdistill.algebra.moves import Move, as_moves
from qdistill.synthesis import graphs
from qdistill.synthesis.graphs import Edge

_ANTICOMMUTES = np.array([[a != b and a * b > 0 for b in range(4)] for a in range(4)])
_A, _B = np.divmod(np.arange(16), 4)
# [p, q, 4a + b]: the codes (a, b) after the move (p, q), and the weight that this adds.
_FLIPS = _ANTICOMMUTES[:, None, _A] ^ _ANTICOMMUTES[None, :, _B]
_NEW_A = (_A ^ _FLIPS * np.arange(4)[:, None, None]).astype(np.uint8)
_NEW_B = (_B ^ _FLIPS * np.arange(4)[None, :, None]).astype(np.uint8)
_GROWTH = np.sign(_NEW_A).astype(int) + np.sign(_NEW_B) - np.sign(_A) - np.sign(_B)


class Peeler:
    """Paulis on their way through a growing circuit, and the qubits not yet finished.

    `table[qubit, k]` is the code of Pauli k. The first `rank` Paulis are stabilizers, which may
    be multiplied into one another and into the rest: the logical X and Z of each pair in turn.
    One that `hurries` takes, of equally light stabilizers, the one whose qubits are free first.
    """

    def __init__(
        self,
        stabilizers: Bits,
        logicals: Bits,
        edges: tuple[Edge, ...] | None,
        hurries: bool = False,
    ) -> None:
        self.table = np.ascontiguousarray(np.vstack([stabilizers, logicals]).T)
        self.rank = len(stabilizers)
        self.active = list(range(len(self.table)))
        self.homes = list(range(len(logicals) // 2))
        self.edges = edges
        self._moves: list[Move] = []
        self._rng = np.random.default_rng(0)
        self._hurries, self._clock = hurries, np.zeros(len(self.table), np.int32)

    @property
    def moves(self) -> Ints:
        """The circuit so far."""
        return as_moves(self._moves)

    def peel_stabilizer(self, work: float) -> None:
        """Gather a light stabilizer on one qubit, looking for it for about `work` steps."""
        graph = None if self.edges is None else graphs.neighbours(self.active, self.edges)
        tries = work / (self.rank**2 * len(self.active) + 3e4 * self.rank)
        best: tuple[int, Bits, int, int | None] | None = None
        # With less work than one try, only a share of the steps choose a new basis.
        renews = tries < 1 and self._rng.random() < tries + (not self._moves)
        # In a hurry, the old basis stays unless the new one has a lighter stabilizer.
        for attempt in range(1 + min(int(tries), 32) + (renews and self._hurries)):
            if attempt or (renews and not self._hurries):
                self._reduce_basis(graph, thorough=tries >= 1)
            weights = np.count_nonzero(self.table[:, : self.rank], axis=0)
            for k in self._lightest(weights)[: 1 if graph is None else 3].tolist():
                price, root = (
                    (int(weights[k]), None) if graph is None else self._best_root(graph, [k])
                )
                if best is None or price < best[0]:
                    best = price, self.table[:, : self.rank].copy(), k, root
        assert best is not None
        _, self.table[:, : self.rank], k, root = best
        root = self._gather(k, graph, root)
        self.table[root] = 0  # What commutes with the stabilizer has I there, or can be given it.
        self.table = np.delete(self.table, k, axis=1)
        self.rank -= 1
        self.active.remove(root)

    def _lightest(self, weights: Ints) -> Ints:
        """The stabilizers in order of their `weights`."""
        ready = np.zeros(self.rank, np.int32)
        if self._hurries:
            tied = np.flatnonzero(weights == weights.min())
            ready[tied] = ((self.table[:, tied] != 0) * self._clock[:, None]).max(axis=0)
        return np.lexsort((ready, weights))

    def peel_logical(self, pinned: bool) -> None:
        """Gather one pair's logical X and Z on one qubit: its own, if `pinned`. For graphs only."""
        graph = graphs.neighbours(self.active, self.edges or ())
        if pinned:
            options = [(self.homes.index(root), [root]) for root in graphs.spare_qubits(graph)]
        else:
            weights = np.count_nonzero(self.table, axis=0).reshape(-1, 2).sum(axis=1)
            lightest = np.argsort(weights, kind="stable")[:4].tolist()
            options = [(pair, graphs.spare_qubits(graph)) for pair in lightest]
        (_, root), pair = min(
            (self._best_root(graph, [2 * pair, 2 * pair + 1], roots), pair)
            for pair, roots in options[:8]
        )
        self._gather(2 * pair, graph, root)
        self._gather(2 * pair + 1, graph, root, keep=int(self.table[root, 2 * pair]))
        self.table = np.delete(self.table, [2 * pair, 2 * pair + 1], axis=1)
        del self.homes[pair]
        self.active.remove(root)

    def _best_root(
        self, graph: graphs.Neighbours, paulis: list[int], roots: list[int] | None = None
    ) -> tuple[int, int]:
        """The fewest moves to gather `paulis` on a qubit that can be spared, and that qubit."""
        supports = [np.flatnonzero(self.table[:, k]).tolist() for k in paulis]
        roots = graphs.spare_qubits(graph) if roots is None else roots
        nearest = [qubit for qubit in graphs.walk(graph, supports[0]) if qubit in roots][:2]
        return min(
            (sum(2 * len(graphs.steiner_tree(graph, root, s)) - len(s) for s in supports), root)
            for root in nearest
        )

    def _reduce_basis(self, graph: graphs.Neighbours | None, thorough: bool) -> None:
        """Echelon form on random qubits (neighbouring ones, on a graph), which makes rows light."""
        rows = np.ascontiguousarray(self.table[:, : self.rank].T)
        order = self._rng.permutation(self.active).tolist()
        free = np.ones(self.rank, bool)
        for qubit, bit in itertools.product(
            order if graph is None else graphs.walk(graph, order[:1]), (1, 2)
        ):
            hit = (rows[:, qubit] & bit) != 0
            if (hit & free).any():
                pivot = (hit & free).argmax()
                hit[pivot] = free[pivot] = False
                rows[hit] ^= rows[pivot]
        for k in range(self.rank if thorough else 0):
            sums = rows ^ rows[k]
            lighter = np.count_nonzero(sums, axis=1) < np.count_nonzero(rows, axis=1)
            lighter[k] = False
            rows[lighter] = sums[lighter]
        self.table[:, : self.rank] = rows.T

    def _gather(
        self, k: int, graph: graphs.Neighbours | None, root: int | None, keep: int = 0
    ) -> int:
        """Bring Pauli k to one qubit and return it. The Pauli `keep` on `root` is left alone."""
        column = self.table[:, k]
        weights = np.count_nonzero(self.table, axis=0)
        care = 1 / (1.0 + weights - weights.min()) ** 2  # The light Paulis are the next to go.
        queue = np.flatnonzero(column).tolist()
        if graph is None or root is None:
            while len(queue) > 1:  # The survivor waits its turn, which keeps the depth low.
                couples = [
                    c
                    for other in queue[1 : 4 if len(column) < 200 else 2]
                    for c in ((queue[0], other), (other, queue[0]))
                ]
                i, j = self._apply_best(
                    [move for i, j in couples for move in _clearing(column, i, j)], care
                )
                queue.remove(i)
                queue.remove(j)
                queue.append(j)
            return int(queue[0])
        for child, parent in graphs.steiner_tree(graph, root, queue):
            if not column[parent]:
                self._apply_best(
                    [
                        (child, p, parent, q)
                        for p in (1, 2, 3)
                        for q in (1, 2, 3)
                        if p != column[child]
                    ],
                    care,
                )
            options = _clearing(column, child, parent)
            self._apply_best(
                [move for move in options if not keep or parent != root or move[3] == keep], care
            )
        return root

    def _apply_best(self, options: list[Move], care: Floats) -> tuple[int, int]:
        """Apply the move that adds least weight to the other Paulis, and return its qubits."""
        patterns = {
            couple: 4 * self.table[couple[0]] + self.table[couple[1]]
            for couple in {move[::2] for move in options}
        }
        growth = {
            couple: (_GROWTH * np.bincount(codes, care, 16)).sum(axis=2)
            for couple, codes in patterns.items()
        }
        i, p, j, q = min(options, key=lambda move: growth[move[::2]][move[1::2]])
        apply_move(self.table, i, p, j, q)
        self._moves.append((i, p, j, q))
        self._clock[[i, j]] = self._clock[[i, j]].max() + 1
        return i, j


def apply_move(table: Bits, i: int, p: int, j: int, q: int) -> None:
    """Carry Paulis, with one row of codes for each qubit, through a move."""
    patterns = 4 * table[i] + table[j]
    table[i], table[j] = _NEW_A[p, q].take(patterns), _NEW_B[p, q].take(patterns)


def _clearing(column: Bits, i: int, j: int) -> list[Move]:
    """The two moves that take a Pauli off qubit i, given that it also acts on j."""
    return [(i, int(column[i]), j, q) for q in (1, 2, 3) if q != column[j]]
