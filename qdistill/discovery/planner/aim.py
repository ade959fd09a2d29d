"""The target and limits of a finite plan, and the cheapest schedule so far that meets them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qdistill.algebra.gf2 import Floats, Ints
from qdistill.model.noise import Noise
from qdistill.theory.rounds import MAX_COST, Rounds

EFFORTS = 1, 2, 4, 8  # A search runs at each of these, up to the effort that is asked for.
MAX_PAIRS = 128  # In one round.
USUAL_QUBITS = 128  # Where no cap is given.
_BANDS = 40  # Bands per factor e in 4 + log2(cost): about 15% wide at a cost of 16.


class Aim(NamedTuple):
    """A target infidelity, the node, and whether time counts or raw pairs.

    Without `allows_lanes`, every round is small and takes whole blocks.
    """

    target: float
    noise: Noise | None
    max_qubits: int | None
    effort: int
    by_time: bool = False
    allows_lanes: bool = True

    @property
    def qubits(self) -> int:
        """The qubits per node that a schedule may take."""
        return self.max_qubits or USUAL_QUBITS


class Bands(NamedTuple):
    """Narrow ranges of cost, numbered from 0 at a cost of 1. More `effort` makes them narrower."""

    effort: int

    def of(self, costs: Floats | float) -> Ints:
        """The band of each cost."""
        return np.asarray(_BANDS * self.effort * np.log1p(np.log2(costs) / 4)).astype(np.int64)

    def ceiling(self, band: int) -> float:
        """The cost at which the next band begins."""
        return float(2 ** (4 * math.expm1((band + 1) / (_BANDS * self.effort))))


class Leader:
    """The cheapest rounds so far that meet the aim; until there are any, those that come closest.

    Attributes:
        limit: the cost to beat, in raw pairs or in the time that one takes.
    """

    def __init__(self, aim: Aim, start: Rounds) -> None:
        self.aim, self.limit = aim, MAX_COST
        self._best: Rounds | None = None
        self._closest: Callable[[], Rounds] = lambda: start
        self._closest_infidelity, self._closest_cost = start.state.infidelity, start.cost(0)

    @property
    def has_arrived(self) -> bool:
        """Whether any rounds have met the aim."""
        return self._best is not None

    def rounds(self) -> Rounds:
        """The best so far."""
        return self._best or self._closest()

    def offer(self, rounds: Rounds) -> bool:
        """Take exactly evaluated `rounds` if they lead. Returns whether they meet the aim."""
        last, (target, noise, *_) = len(rounds.steps), self.aim
        cost, infidelity = rounds.cost(last), rounds.pair_states(last)[:, 1:].sum(axis=1).max()
        if noise and self.aim.by_time:
            cost += rounds.gate_seconds(last) * noise.pair_probability / noise.pair_time
        if rounds.qubits(last) > self.aim.qubits:
            return False
        # A target of 0.9 is met by a state of 0.9, although 1 − 0.9 is rounded.
        is_raw = all(step.pairs == 1 for step in rounds.steps)
        if infidelity > target + (2e-16 if is_raw and target > 1e-14 else 0):
            self.note(infidelity, cost, lambda: rounds)
            return False
        if cost < self.limit:
            self._best, self.limit = rounds, cost * (1 - 1e-11)
        return True

    def note(self, infidelity: float, cost: float, build: Callable[[], Rounds]) -> None:
        """Remember what comes closest; of two that are nearly equal, the cheaper."""
        old = self._closest_infidelity
        if infidelity < old - (1e-3 * min(old, abs(0.5 - old)) if cost > self._closest_cost else 0):
            self._closest, self._closest_infidelity, self._closest_cost = build, infidelity, cost
