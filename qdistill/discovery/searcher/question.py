"""What a search is asked, and how its candidates are ranked."""

from __future__ import annotations

import functools
import heapq
import math
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qdistill.discovery.searcher.circuit import Circuit
from qdistill.errors import InputError, shown
from qdistill.model.noise import Noise
from qdistill.model.outcome import Outcome
from qdistill.synthesis.graphs import all_edges
from qdistill.synthesis.node import Node
from qdistill.theory.sweeps import Tables

if TYPE_CHECKING:
    from qdistill.circuits.noise_models import AnyNoise

Weights = tuple[float, ...]
Objective = str | Callable[[Outcome], float]

# Figures are compared in whole units of 1 / GRID, so that rounding error does not break ties.
GRID = 1e13
_COST_GRID = 1e11  # Likewise for the logarithm of a cost.


_ELITE = 4  # Circuits kept for each number of pairs, for later generations to start from.


class Question(NamedTuple):
    """A search, on pairs that have their largest weight on Φ+.

    `node` is needed for annealing alone. If `staged`, its qubits are reused, the pairs arrive in
    the order of `states`, and not all of them need be spent.
    """

    states: tuple[Weights, ...]
    keep: int = 1
    objective: Objective = "fidelity"
    min_fidelity: float = 0.0
    max_gates: int | None = None
    noise: AnyNoise | None = None
    node: Node | None = None
    staged: bool = False

    @property
    def pairs(self) -> int:
        return len(self.states)


class Point(NamedTuple):
    """A circuit and its figures. `score` is the objective, where the first two do not give it."""

    fidelity: float
    success_probability: float
    gates: int
    score: float
    circuit: Circuit
    pairs: int
    cost: float


Order = tuple[float, float, int, int, int, Circuit]
Lead = tuple[float, float, float]
Rank = tuple[Lead, Order]
Shard = Callable[[], list[Point]]


def rounded(value: float) -> float:
    """`value` on the grid."""
    return float(np.rint(value * GRID) / GRID)


def score_of(question: Question, gain: float, pairs: int, cost: float, seconds: float) -> float:
    """A named objective's score, from the output's m − H, the pairs used, and cost and time."""
    if question.objective == "rate":
        # Pairs that are all there at once are one batch, whether or not each is spent.
        share = 1 if question.staged else pairs / question.pairs
        return rounded(share * gain / (question.keep * cost))
    if question.objective == "cost":
        return -float(f"{cost:.11e}")
    if question.objective == "throughput":  # A circuit that takes no time at all comes first.
        return float(f"{1 / seconds:.11e}") if seconds else math.inf
    return 0.0


def own_score(question: Question, outcome: Outcome) -> float:
    """The value of the user's function."""
    assert callable(question.objective)
    value = question.objective(outcome)
    if not isinstance(value, int | float | np.floating | np.integer) or value != value:
        raise InputError(f"the objective must return a number, not {shown(value)}")
    return float(value)


def described(question: Question, tables: Tables | None) -> str:
    """The question as text, which checkpoints record: what a release wrote must stay the same.

    A function is known by its name and its values at fixed outcomes, a noise model by its tables.
    """
    objective, noise, node = question.objective, repr(question.noise), question.node
    if callable(objective):
        probes = []
        for step in range(1, 64):
            weights = (step / 96) ** (2 * np.arange(4**question.keep) ** 0.5)
            probes.append(
                own_score(question, Outcome((step * 37 % 64) / 64, weights / weights.sum()))
            )
        objective = f"{getattr(objective, '__qualname__', '')} {probes}"
    if tables is not None and not isinstance(question.noise, Noise | None):
        noise = str([(table.round(12) + 0.0).tolist() for table in tables])
    edges = None if node is None or node.width is None else node.edges or all_edges(node.size)
    reuse = f", node={node!r}" * question.staged
    return (
        f"Question(states={question.states!r}, keep={question.keep}, objective={objective!r}, "
        f"min_fidelity={question.min_fidelity!r}, max_gates={question.max_gates}, noise={noise}, "
        f"edges={edges!r}{reuse})"
    )


def best(question: Question, points: Iterable[Point]) -> Point:
    """The winner, or the highest fidelity if none reaches the floor. The order is total."""
    leads = [(_lead(question, point), point) for point in points]
    top = min(lead for lead, _ in leads)
    return min((point for lead, point in leads if lead == top), key=_order)


def rank(question: Question, point: Point) -> Rank:
    """The key that sorts the best point first."""
    return _lead(question, point), _order(point)


def _lead(question: Question, point: Point) -> Lead:
    lead = point.success_probability if question.objective == "success" else point.score
    floor = question.min_fidelity and rounded(question.min_fidelity)
    return max(0.0, floor - point.fidelity), -lead, -point.fidelity


def pareto(points: Iterable[Point]) -> list[Point]:
    """The points that no other matches or beats in all three figures, best fidelity first."""
    front: list[Point] = []
    likeliest: dict[int, float] = {}
    for point in sorted(points, key=_order):
        for gates, success in likeliest.items():
            if gates <= point.gates and success >= point.success_probability:
                break
        else:
            front.append(point)
            likeliest[point.gates] = point.success_probability
    return front


def survivors(question: Question, points: list[Point]) -> list[Point]:
    """The front and the winner: all that later points can be compared with.

    Where qubits are reused, the best few for each number of pairs stay as well.
    """
    kept = [*pareto(points), best(question, points)] if points else []
    for pairs in sorted({point.pairs for point in points}) if question.staged else ():
        alike = sorted((point for point in points if point.pairs == pairs), key=_order)
        distinct = {point.fidelity: point for point in reversed(alike)}
        kept += [best(question, alike), *sorted(distinct.values(), key=_order)[:_ELITE]]
        kept += heapq.nsmallest(_ELITE, distinct.values(), key=functools.partial(rank, question))
    return list(dict.fromkeys(kept))


def _order(point: Point) -> Order:
    size, cost = len(point.circuit.gates), int(math.log(point.cost) * _COST_GRID)
    return -point.fidelity, -point.success_probability, point.gates, cost, size, point.circuit
