"""One attempt at a better circuit: from an earlier one or afresh, by a tactic and a seed."""

import dataclasses
import enum
from typing import NamedTuple

import numpy as np

from qdistill.algebra.gf2 import Bits, Floats, Ints
from qdistill.algebra.moves import on_qubits
from qdistill.synthesis import graphs, layers
from qdistill.synthesis.codes import terrain
from qdistill.synthesis.codes.basis import light_basis
from qdistill.synthesis.codes.descent import Style
from qdistill.synthesis.codes.gains import URGENCY
from qdistill.synthesis.codes.rebuilding import rebuild
from qdistill.synthesis.gathering.peeling_beam import peel
from qdistill.synthesis.residuals import restore_order
from qdistill.synthesis.rewriting.annealing import anneal
from qdistill.synthesis.routing.placing import circuit_ties, code_ties, place
from qdistill.synthesis.routing.router import routed
from qdistill.synthesis.task import Circuit, Task, as_rows, with_ys

_PLACED_ANEW = 0.8  # The share of the descents on a graph that do not take an earlier placement.
_BY_PAULIS = 0.35  # The share of the routings whose placement follows the Paulis, not the moves.
_WINDOW = 35  # The work of rewriting one window.
_SHALLOW = 0.2  # The share of the windows that go into depth, where gates come first.
# A Pauli of weight w has the potential (w + offset)^power. Steep ones finish the lightest Paulis
# first, which saves moves; gentle ones keep all qubits busy, which saves layers.
_SHAPES = {
    ("gates", False): [(0, -1.0), (0, -2.0), (0, -0.5), (0, -1.0), (8, -8.0)],
    ("depth", False): [(0, 1.0), (0, 0.75), (0, 0.5), (0, 0.25), (0, -0.25)],
    ("gates", True): [(0, 0.5), (0, 0.75), (0, 0.25), (3, -1.0)],
    ("depth", True): [(0, 1.0), (0, 0.75), (0, 0.5)],
}
# On a graph, logicals are heavy until late, and under a gentle potential they drown the rest.
_SHAPES_WITH_LOGICALS = [(0, 0.5), (0, 0.25), (3, -1.0), (10, -2.0), (20, -8.0)]


class Tactic(enum.Enum):
    """How an attempt makes its circuit. It then anneals it."""

    DESCEND = enum.auto()  # A new one, by a beam search over single moves.
    PEEL = enum.auto()  # A new one on a graph, by a beam search over whole stabilizers.
    ROUTE = enum.auto()  # A new one on a graph, from one for all-to-all coupling.
    REBUILD = enum.auto()  # An earlier one, with parts torn out and finished anew.
    ANNEAL = enum.auto()  # An earlier one as it is.

    @property
    def is_fresh(self) -> bool:
        """Whether it needs no earlier circuit."""
        return self not in (Tactic.REBUILD, Tactic.ANNEAL)


class Result(NamedTuple):
    """The circuit of an attempt. Unless it `is_new`, it comes from the parent, and is no worse."""

    circuit: Circuit
    is_new: bool


# The share of an attempt's work that goes into making the circuit. The rest anneals it.
_SEARCHED = 0.85
_SEARCHED_ON_GRAPH = {
    Tactic.DESCEND: 0.6,
    Tactic.PEEL: 0.8,
    Tactic.ROUTE: 0.5,
    Tactic.REBUILD: 0.5,
    Tactic.ANNEAL: 0.0,
}


class Attempts:
    """Attempts at one task, each of about `work` steps. `known` is a circuit for it.

    Attributes:
        tactics: those that apply to the task.
    """

    def __init__(self, task: Task, objective: str, known: Circuit, work: float) -> None:
        self._task = dataclasses.replace(task, stabilizers=light_basis(task.stabilizers))
        self._objective, self._known, self._work = objective, known, work
        # Rebuilding loses the order of the outputs, which annealing has made cheap.
        self.tactics = [Tactic.ANNEAL] if task.pinned else [Tactic.REBUILD]
        if task.edges is None:
            self.tactics += [Tactic.DESCEND]
        elif task.pairs > terrain.MAX_PAIRS:
            self.tactics = [Tactic.ANNEAL, Tactic.ROUTE]
        else:
            self.tactics += [Tactic.PEEL, Tactic.ROUTE]
            self.tactics += [] if task.pinned else [Tactic.ANNEAL, Tactic.DESCEND]

    def __call__(self, tactic: Tactic, parent: Circuit, seed: int) -> Result:
        """One attempt. If the tactic finds nothing, all its work goes into annealing `parent`."""
        task, rng, found = self._task, np.random.default_rng(seed), None
        work = self._work * (_SEARCHED if task.edges is None else _SEARCHED_ON_GRAPH[tactic])
        if tactic is Tactic.PEEL:
            found = self._peeled(work, rng)
        elif tactic is Tactic.ROUTE:
            found = self._routed(work, rng)
        elif tactic is Tactic.DESCEND:
            start = parent.start
            if task.edges is not None and task.place and rng.random() < _PLACED_ANEW:
                start = self._placement(self._pauli_ties(), rng)
            found = self._search(task, start, None, work, rng)
        elif tactic is Tactic.REBUILD:
            found = self._search(task, parent.start, parent, work, rng)
        rest = self._work - work if found else self._work
        circuit = self._anneal(found or parent, rest, rng)
        is_new = tactic.is_fresh and found is not None
        circuits = [circuit] if is_new else [circuit, parent]
        compacted = [Circuit(start, layers.compact(moves)) for start, moves in circuits]
        best = min(compacted + circuits, key=lambda c: layers.cost(c.moves, self._objective))
        return Result(best, is_new)

    def _anneal(self, circuit: Circuit, work: float, rng: np.random.Generator) -> Circuit:
        windows = work / _WINDOW
        if self._objective == "depth":
            return anneal(self._task, circuit, "depth", windows, _seed(rng))
        circuit = anneal(self._task, circuit, "gates", (1 - _SHALLOW) * windows, _seed(rng))
        return anneal(self._task, circuit, "shallow", _SHALLOW * windows, _seed(rng))

    def _peeled(self, work: float, rng: np.random.Generator) -> Circuit | None:
        task = self._task
        value = rng.uniform(0.4, 1) * _potential(task.pairs, 0, rng.choice([-0.3, 0.3, 1]))
        share = rng.uniform(0.1, 0.5) if len(task.stabilizers) else 1.0
        hurry = rng.uniform(1, 4) if self._objective == "depth" else 0.2
        limit = 2 * len(self._known.moves) + 8
        return peel(task, np.stack([share * value, value]), hurry, limit, work, _seed(rng))

    def _routed(self, work: float, rng: np.random.Generator) -> Circuit | None:
        task, sketch, start = self._task, self._sketch(work / 3, rng), self._known.start
        if task.place and rng.random() < _BY_PAULIS:
            start = self._placement(self._pauli_ties(), rng)
        elif task.place:
            start = self._placement(circuit_ties(sketch, task.pairs, rng.uniform(0.8, 1)), rng)
        return routed(task, sketch, start, self._objective, 2 * work / 3, rng)

    def _sketch(self, work: float, rng: np.random.Generator) -> Ints:
        """Moves that do the task if all qubits are coupled."""
        task = self._task
        loose, sketch = dataclasses.replace(task, edges=None, pinned=False), task.sketch
        if sketch is None:
            if found := self._search(loose, np.arange(task.pairs), None, work, rng):
                return found.moves
            sketch = on_qubits(self._known.moves, np.argsort(self._known.start))
        return anneal(
            loose, task.in_place(sketch), self._objective, work / _WINDOW, _seed(rng)
        ).moves

    def _pauli_ties(self) -> Floats:
        return code_ties(np.vstack([self._task.stabilizers, self._task.logicals]))

    def _placement(self, ties: Floats, rng: np.random.Generator) -> Ints:
        """A qubit for each pair, near those to which it has strong `ties`."""
        return place(ties, graphs.distances(self._task.pairs, self._task.edges), _seed(rng))

    def _search(
        self, task: Task, start: Ints, parent: Circuit | None, work: float, rng: np.random.Generator
    ) -> Circuit | None:
        """Rebuild `parent`, or a new circuit; None if that fails or is beyond this work."""
        stabilizers, logicals = (
            rows[:, np.argsort(start)] for rows in (task.stabilizers, task.logicals)
        )
        style, known = self._style(task, rng), self._known.moves
        moves = None if parent is None else parent.moves
        limits = (
            2 * max(len(known), 0 if moves is None else len(moves)) + 8,
            2 * layers.depth(known) + 2,
        )
        once = _work_of(
            np.vstack([stabilizers, with_ys(logicals)]), style, len(known), task.edges is not None
        )
        if once > 4 * self._work:
            return None
        if moves is None:
            wide = style._replace(width=int(np.clip(work / 3 / once, 1, 200)))
            moves = rebuild(stabilizers, logicals, task.edges, None, wide, limits, 0, _seed(rng))
            work *= 2 / 3
        if moves is not None and once < work:
            moves = rebuild(
                stabilizers, logicals, task.edges, moves, style, limits, work, _seed(rng)
            )
        if moves is None:
            return None
        return Circuit(start, restore_order(as_rows(logicals), moves) if task.pinned else moves)

    def _style(self, task: Task, rng: np.random.Generator) -> Style:
        layered, on_graph = self._objective == "depth", task.edges is not None
        shapes = _SHAPES[self._objective, on_graph]
        if on_graph and not layered and len(task.logicals):
            shapes = _SHAPES_WITH_LOGICALS
        value = _potential(task.pairs, *shapes[rng.integers(len(shapes))])
        share = rng.choice([0.1, 0.3, 0.6]) if len(task.stabilizers) else 1.0
        return Style(
            layered=layered,
            stride=task.pairs // 2 if layered else int(rng.integers(1, 2 + task.pairs // 16)),
            width=1,
            children=int(rng.choice([4, 12] if layered or on_graph else [3, 4])),
            noise=float(rng.choice([0.5, 1.0, 1.5])),
            value=np.stack([share * value, value, URGENCY * np.arange(len(value))]),
        )


def _potential(pairs: int, offset: int, power: float) -> Floats:
    """By weight: 0 at weight 1, and rising strictly, by 1 from weight 3 to 4."""
    weights = np.maximum(np.arange(terrain.heaviest(pairs) + 2), 1.0)
    value = (weights + offset) ** power
    return np.asarray((value - value[1]) / (value[4] - value[3]) + 1e-8 * (weights - 1))


def _work_of(paulis: Bits, style: Style, moves: int, on_graph: bool) -> float:
    """About the work of one greedy search for a circuit of so many moves."""
    size, pairs = paulis.shape
    weights = np.count_nonzero(paulis, axis=1)
    scan = 8 * weights.sum() + 12 * pairs if on_graph else (weights**2).sum() / 3 + 20 * pairs
    child = 80 + 4 * style.stride + size * (8 + style.stride)
    return float(moves / style.stride * (1 + style.layered) * (scan + style.children * child))


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(1 << 62))
