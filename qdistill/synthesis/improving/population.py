"""An evolutionary search: a few good circuits are kept, and each generation tries to beat them."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import Executor

import numpy as np

from qdistill.synthesis.improving.attempts import Attempts
from qdistill.synthesis.improving.merits import Merits
from qdistill.synthesis.task import Circuit

_BROOD = 4  # Attempts in a generation.
_KEPT, _HOPE = 8, 1.25  # The most circuits that are kept, and their cost over the best one's.
_FAVOUR = 5  # A parent's rank is a uniform number to this power, so mostly the best.


class Population:
    """The best circuits so far. With `starts_fresh`, the first generation makes only new ones.

    Attributes:
        circuits: those circuits, with the lowest `cost` first.
        lowest_new_cost: the fewest gates, or layers, that any new circuit began with.
    """

    def __init__(
        self,
        attempts: Attempts,
        circuits: Iterable[Circuit],
        cost: Callable[[Circuit], tuple[int, int]],
        starts_fresh: bool,
    ) -> None:
        self.circuits, self.lowest_new_cost = sorted(circuits, key=cost), math.inf
        self._attempts, self._cost = attempts, cost
        self._merits, self._rng = Merits(attempts.tactics, starts_fresh), np.random.default_rng(0)

    def advance(self, threads: Executor) -> None:
        """Run one generation. A new circuit joins the others, and any other replaces its parent."""
        circuits, cost, rng = self.circuits, self._cost, self._rng
        tactics = self._merits.drawn(_BROOD, rng)
        ranks = (len(circuits) * rng.random(_BROOD) ** _FAVOUR).astype(int).tolist()
        parents, seeds = [circuits[rank] for rank in ranks], rng.integers(1 << 62, size=_BROOD)
        results = list(threads.map(self._attempts, tactics, parents, seeds))
        record = min(cost(circuit)[0] for circuit in [circuits[0], *(r.circuit for r in results)])
        for tactic, rank, parent, result in zip(tactics, ranks, parents, results, strict=True):
            if tactic.is_fresh and not result.is_new:
                self._merits.note_failure(tactic)
            else:
                self._merits.note(tactic, cost(parent)[0], cost(result.circuit)[0], record)
            if result.is_new:
                circuits.append(result.circuit)
                self.lowest_new_cost = min(self.lowest_new_cost, cost(result.circuit)[0])
            else:
                circuits[rank] = min(result.circuit, circuits[rank], key=cost)
        hopeful = [circuit for circuit in circuits if cost(circuit)[0] <= _HOPE * record + 1]
        self.circuits = sorted(hopeful, key=cost)[:_KEPT]
