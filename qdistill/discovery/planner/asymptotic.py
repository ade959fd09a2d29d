"""The schedule with the highest asymptotic rate: 2 → 1 rounds, then adaptive hashing.

The search for a tree is chaotic: the last digit of a weight can lead it to another tree. So it
never sees the state itself. It runs on the nearest rungs of a fixed ladder of fidelities, and the
tree that does best on the true state is kept. Nearby states thus choose among the same trees.
"""

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

from qdistill.algebra.gf2 import Floats
from qdistill.algebra.jit import compilation_listeners
from qdistill.discovery.planner import codes
from qdistill.discovery.planner.adaptive import Source, best_hashing
from qdistill.discovery.planner.aim import EFFORTS
from qdistill.model.plans import Plan
from qdistill.model.state import BellDiagonal
from qdistill.progress import Report
from qdistill.theory.rates import entropy, upper_bound
from qdistill.theory.recurrence import best_repetition, named_scheme
from qdistill.theory.reordering import centred, sorting_order
from qdistill.theory.rounds import Rounds

_RUNGS = 3
_SPACING = 0.1  # Of the rungs, in ln((1 − F) / (F − 1/2)); that is 0.012 in F at most.
_OFFSET = 0.37  # It keeps round fidelities away from the places where the rungs change.
_SHARE_STEPS = 2**20  # The errors' shares of 1 − F are rounded to one in so many.
# The work on one rung, by 1 − H(weights). Good pairs have few promising trees.
_YIELDS, _WORK = (-0.3, 0.1, 0.4, 0.9, 1), (10e6, 7e6, 4e6, 3e6, 1e6)
_ABSORBED = 0, 4, 5  # How many of the last rounds of plain DEJMPS are left to the tree.


def asymptotic_plans(
    start: Rounds, effort: int, report: Report = lambda stage, done: None
) -> Iterator[Plan]:
    """Plans for an entangled state, the simplest first."""
    raw = start.filtering or start.state
    plain, paper = (best_repetition(raw, named_scheme(name)) for name in ("dejmps", "dehaene"))
    yield from (plain, paper)
    if plain.rate * start.cost(0) >= upper_bound(start.state) * (1 - 1e-9):
        return

    def announce(kernel: str) -> None:
        report("Compiling kernels, on the first run only", 0)

    def progress(number: int, done: float) -> None:
        report("Searching for hashing trees", (number + done) / len(searches))

    guides = rungs(np.array(start.state.weights))
    searches = [(guide, step) for step in EFFORTS if step <= effort for guide in guides]
    for number, (guide, step) in enumerate(searches):
        compilation_listeners.append(announce)
        try:
            found = _guided(start, guide, step, functools.partial(progress, number))
        finally:
            compilation_listeners.remove(announce)
        yield found


def rungs(weights: Floats) -> list[Floats]:
    """The nearest states on the ladder: their errors are in the same proportions as these."""
    is_largest = np.arange(4) == weights.argmax()
    errors = np.where(is_largest, 0, weights)
    shares = np.round(errors / errors.sum() * _SHARE_STEPS)
    nearest = round(math.log(errors.sum() / (weights.max() - 0.5)) / _SPACING - _OFFSET)
    places = nearest + _OFFSET + np.arange(_RUNGS) - _RUNGS // 2
    infidelities = 0.5 / (1 + np.exp(-_SPACING * places))
    return [np.where(is_largest, 1 - lost, lost * shares / shares.sum()) for lost in infidelities]


def _guided(start: Rounds, guide: Floats, effort: int, progress: Callable[[float], None]) -> Plan:
    """The plan for `start` whose every choice is made for the weights in `guide`."""
    true, guided = [start], Rounds(BellDiagonal(*guide))
    plain = len(best_repetition(guided.state, named_scheme("dejmps")).steps)
    stops = sorted({0, *(max(0, plain - rounds) for rounds in _ABSORBED)})
    for last in range(stops[-1]):
        order = sorting_order(centred(guided.block(last).probabilities)[1])
        dejmps = codes.parity(2), [last] * 2, [order] * 2
        guided = guided.then(*dejmps)
        true.append(true[-1].then(*dejmps))
    sources = [
        Source(true[n].block(n).probabilities, guided.block(n).probabilities, guided.cost(n))
        for n in stops
    ]
    work = effort * int(np.interp(1 - entropy(guide), _YIELDS, _WORK))
    best, tree = best_hashing(sources, work, progress)
    return true[stops[best]].hashed(tree)
