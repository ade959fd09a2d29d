"""What a search is asked, and how its candidates are ranked."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from qdistill.discovery.searcher.words import Circuit
from qdistill.errors import InputError, shown
from qdistill.model.noise import Noise
from qdistill.model.outcome import Outcome

Weights = tuple[float, ...]
Objective = str | Callable[[Outcome], float]

# Figures are compared in whole units of 1 / GRID, so that rounding error does not break ties.
GRID = 1e13


class Question(NamedTuple):
    """A search, on pairs that have their largest weight on Φ+."""

    states: tuple[Weights, ...]
    keep: int = 1
    objective: Objective = "fidelity"
    min_fidelity: float = 0.0
    max_gates: int | None = None
    noise: Noise | None = None
    edges: tuple[tuple[int, int], ...] | None = None

    @property
    def pairs(self) -> int:
        return len(self.states)


class Point(NamedTuple):
    """A circuit and its figures. `score` is the rate or the user's function, where asked for."""

    fidelity: float
    success_probability: float
    gates: int
    score: float
    circuit: Circuit


def rounded(value: float) -> float:
    """`value` on the grid."""
    return float(np.rint(value * GRID) / GRID)


def score_of(question: Question, outcome: Outcome) -> float:
    """The objective's value, where fidelity and success probability do not give it."""
    if callable(question.objective):
        value = question.objective(outcome)
        if not isinstance(value, int | float | np.floating | np.integer) or value != value:
            raise InputError(f"the objective must return a number, not {shown(value)}")
        return float(value)
    if question.objective != "rate":
        return 0.0
    weights = outcome.probabilities[outcome.probabilities > 0]
    gain = outcome.keep + float(weights @ np.log2(weights))
    return rounded(outcome.success_probability * gain / question.pairs)


def described(question: Question) -> str:
    """The question as text. A function is known by its name and its values at fixed outcomes."""
    if not callable(question.objective):
        return repr(question)
    probes = []
    for step in range(1, 64):
        weights = (step / 96) ** (2 * np.arange(4**question.keep) ** 0.5)
        probes.append(score_of(question, Outcome((step * 37 % 64) / 64, weights / weights.sum())))
    name = getattr(question.objective, "__qualname__", "")
    return repr(question._replace(objective=f"{name} {probes}"))


def best(question: Question, points: Iterable[Point]) -> Point:
    """The winner, or the highest fidelity if none reaches the floor. The order is total."""

    def rank(point: Point) -> tuple[object, ...]:
        lead = point.success_probability if question.objective == "success" else point.score
        shortfall = max(0.0, rounded(question.min_fidelity) - point.fidelity)
        return shortfall, -lead, *_order(point)

    return min(points, key=rank)


def pareto(points: Iterable[Point]) -> list[Point]:
    """The points that no other matches or beats in all three figures, best fidelity first."""
    front: list[Point] = []
    likeliest: dict[int, float] = {}
    for point in sorted(points, key=_order):
        if all(
            gates > point.gates or success < point.success_probability
            for gates, success in likeliest.items()
        ):
            front.append(point)
            likeliest[point.gates] = point.success_probability
    return front


def survivors(question: Question, points: list[Point]) -> list[Point]:
    """The front and the winner: all that later points can be compared with."""
    return list(dict.fromkeys([*pareto(points), best(question, points)])) if points else []


def _order(point: Point) -> tuple[object, ...]:
    size = len(point.circuit.gates)
    return -point.fidelity, -point.success_probability, point.gates, size, point.circuit
