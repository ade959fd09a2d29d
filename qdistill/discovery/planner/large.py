"""Ending a schedule with one large round: a code of a family, or one made for the state at hand.

A formula says how long a code with r checks may be. Such codes are tried from the cheapest up,
and each must pass three sieves: the weight of the errors that it misses; a quick sum for each
output; and the exact figures of the whole schedule, which alone count.
"""

import contextlib
import functools
import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from qdistill.algebra.gf2 import Floats
from qdistill.discovery.planner import columns, streams
from qdistill.discovery.planner.aim import MAX_PAIRS, Leader
from qdistill.discovery.planner.built_codes import built_code, draft, guide_for
from qdistill.discovery.planner.code_lengths import SHARE, longest_codes
from qdistill.discovery.planner.columns import Column
from qdistill.discovery.planner.families import Code, families
from qdistill.discovery.planner.sources import Workshop
from qdistill.discovery.planner.streams import Stream
from qdistill.discovery.planner.variants import RoundCode, Variant
from qdistill.errors import OutOfReach
from qdistill.theory.noisy_marginals import ROUNDING

_LUCK = 4.0  # The best codes miss up to so many times less than the formula says.
_SEEDS = 2  # Further codes of one size, at effort 1,
_NEAR = 1.5  # if the first lets at most so many times more through than the sieve allows.
_GAIN = 0.998  # Only a cost below this share of the leader's is worth the work.
_WORK = 100  # At effort 1. A unit is a long code with few checks; 17 checks make it five.
_SAFE = 32  # As the second half of that is spent, the first sieve tightens by this factor.
_LOWEST_FLOOR = 0.666  # No round leaves less of the infidelity that a 2 → 1 round's gate does.
_GATES = 0.35  # A circuit has at least about so many for each output and check.
_MOST_TERMS = 2**25  # The outputs of all lanes, times the syndromes.


class LargeRounds:
    """Last rounds for streams.

    Attributes:
        waiting: a heap of what to try, by the cost that it would have.
    """

    def __init__(self, workshop: Workshop, leader: Leader, effort: int) -> None:
        self._workshop, self._leader, self._effort = workshop, leader, effort
        floor = workshop.harm("two_qubit", "t1", "t2", "two_qubit_time", "readout_time")[1]
        self._allowed = leader.aim.target - _LOWEST_FLOOR * floor
        self._per_gate, self._per_check = (
            sum(workshop.harm("two_qubit")),
            workshop.harm("readout")[0],
        )
        self._code = functools.lru_cache(32)(functools.partial(RoundCode, noise=workshop.noise))
        self._work: dict[int, float] = defaultdict(float)
        self._counted, self._numbers = set[Hashable](), itertools.count()
        self.waiting: list[tuple[float, int, Callable[[], None]]] = []

    def add(self, fresh: Sequence[Stream]) -> None:
        """Queue the codes that may take each stream to the target."""
        for stream in fresh if self._allowed > 0 else ():
            room = min(stream.room(self._leader.aim.qubits), MAX_PAIRS)
            longest = longest_codes(self._with_gate(stream.weights), room, _LUCK * self._allowed)
            for checks, pairs in longest.items():
                most = checks + (_MOST_TERMS >> checks) // stream.lanes
                self._queue(stream, min(pairs, most), checks, self._try_built)
            for code in families():
                pairs, most = len(code.columns), min(2 * longest.get(code.checks, 0), room)
                if pairs <= most and stream.lanes * pairs << code.checks <= _MOST_TERMS:
                    attempt = functools.partial(self._try_family, code)
                    self._queue(stream, pairs, code.checks, attempt)

    def try_up_to(self, ceiling: float) -> None:
        """Try what would cost less than `ceiling`, and less than the leader."""
        while self.waiting and self.waiting[0][0] < ceiling:
            cost, _, attempt = heapq.heappop(self.waiting)
            if cost < _GAIN * self._leader.limit:
                with contextlib.suppress(OutOfReach):  # Noise so strong needs small rounds.
                    attempt()

    def _queue(
        self, stream: Stream, pairs: int, checks: int, attempt: Callable[[Stream, int, int], None]
    ) -> None:
        if (cost := self._cost(stream, pairs, checks)) < self._leader.limit:
            job: Callable[[], None] = functools.partial(attempt, stream, pairs, checks)
            heapq.heappush(self.waiting, (cost, next(self._numbers), job))

    def _spend(self, what: Hashable, stream: Stream, pairs: int, checks: int, times: float) -> None:
        """Count work as a share of all that there is. What is remembered counts once."""
        if (key := (what, size := _size_class(stream, pairs))) not in self._counted:
            self._counted.add(key)
            units = min(1, 0.3 + (pairs / 32) ** 2) + 2.0 ** (checks - 15)
            self._work[size] += times * units / (_WORK * self._effort)

    def _cost(self, stream: Stream, pairs: int, checks: int) -> float:
        """About the cost after one more round, if its gates are few and take no time."""
        if pairs <= checks:
            return math.inf
        fidelity = stream.fidelity * self._waited(stream, pairs)[0] / stream.weights[0]
        success = max(fidelity, 0.25) ** pairs * math.exp(-self._fewest_faults(pairs, checks))
        return float(stream.cost * pairs / ((pairs - checks) * success))

    def _fewest_faults(self, pairs: int, checks: int) -> float:
        gates = max(pairs - 1, _GATES * (pairs - checks) * checks)
        return min(gates * self._per_gate + checks * self._per_check, 100)

    def _with_gate(self, weights: Floats) -> Floats:
        """For the sieves: the faults of a pair's first gates act like errors that it came with."""
        return np.asarray(weights + self._per_gate * (0.25 - weights) / 2)

    def _waited(self, stream: Stream, pairs: int) -> Floats:
        wait = np.array([stream.seconds * (pairs - 1) / 2])
        return np.asarray(self._workshop.waited(stream.weights[None], wait)[0])

    def _try_family(self, code: Code, stream: Stream, pairs: int, checks: int) -> None:
        for letters in itertools.permutations((1, 2, 3)):
            if self._work[_size_class(stream, pairs)] < 1:
                self._try(stream, columns.turned(code.columns, letters), checks, code.name)

    def _try_built(self, stream: Stream, pairs: int, checks: int) -> None:
        """Try codes of this size, and queue shorter ones."""
        if (work := self._work[_size_class(stream, pairs)]) >= 1:
            return self._queue(stream, pairs - 1, checks, self._try_built)
        letters = _likeliest_first(weights := self._waited(stream, pairs))
        guide = guide_for(descending := weights[[0, *letters]])
        # A code is seldom much better than a draft whose checks need not commute.
        undetected = columns.drafted(
            draft(checks, guide, pairs), checks, self._with_gate(descending)
        )[1]
        most = self._allowed / SHARE * _NEAR / _SAFE ** max(0, 2 * work - 1)
        if too_many := int((undetected > most * weights[0] ** np.arange(pairs + 1)).sum()):
            return self._queue(stream, pairs - too_many, checks, self._try_built)
        for number in range(1 + _SEEDS * self._effort):
            self._spend(size := (checks, guide, pairs, number), stream, pairs, checks, 1)
            if code := columns.turned(built_code(*size), letters):
                excess = self._try(stream, code, checks, f"searched {pairs},{pairs - checks}")
                if (
                    excess > _NEAR
                    or self._cost(stream, pairs, checks) >= _GAIN * self._leader.limit
                ):
                    break
        self._queue(stream, pairs - 1, checks, self._try_built)

    def _try(self, stream: Stream, code: tuple[Column, ...], checks: int, name: str) -> float:
        """Offer the schedule that ends in `code`, if it passes the sieves.

        Returns how many times more it lets through than the first sieve allows.
        """
        leader, pairs = self._leader, len(code)
        weights, cost = self._waited(stream, pairs), self._cost(stream, pairs, checks)
        if weights[0] <= 0.5 or cost >= _GAIN * leader.limit:
            return math.inf
        undetected = columns.drafted(code, columns.check_bits(code), self._with_gate(weights))[
            0
        ].undetected
        excess = float(undetected / weights[0] ** pairs * SHARE / self._allowed)
        if excess > 1:
            return excess
        found = self._code(code, _likeliest_first(weights), name)
        if _may_meet(found.ideal, weights, self._allowed):
            for variant in self._variants(found, stream, weights, cost):
                self._spend(object(), stream, pairs, checks, stream.lanes * (pairs - checks) / 8)
                rounds = streams.built(self._workshop, stream)
                if leader.offer(self._workshop.then_apart(rounds, variant.protocol, 0)):
                    break
        return excess

    def _variants(
        self, code: RoundCode, stream: Stream, weights: Floats, cost: float
    ) -> list[Variant]:
        """The circuits with which `code` seems to meet the target, cheapest first."""
        workshop, target = self._workshop, self._leader.aim.target
        if not workshop.noise:
            return [code.ideal]
        pairs, keep = code.ideal.protocol.pairs, code.ideal.protocol.keep

        def price(variant: Variant) -> float:
            outputs = stream.lanes * keep
            gates = variant.seconds / (outputs * workshop.pair_seconds) if workshop.by_time else 0
            return (cost + gates) * math.exp(
                variant.faults - self._fewest_faults(pairs, pairs - keep)
            )

        self._spend(code, stream, pairs, pairs - keep, 0.6)
        if code.lowest_floor.floor > target or not _may_meet(code.lowest_floor, weights, target):
            return []
        found = [code.lowest_floor]
        if cost < _GAIN * price(code.lowest_floor) and _may_meet(code.short, weights, target):
            found.append(code.short)
        return sorted((v for v in found if price(v) < _GAIN * self._leader.limit), key=price)


def _size_class(stream: Stream, pairs: int) -> int:
    """Each doubling of the qubits has its own work, so that larger rounds do not starve smaller."""
    return (stream.qubits + (pairs - 1) * stream.lanes - 1).bit_length()


def _likeliest_first(weights: Floats) -> tuple[int, ...]:
    """The codes of the three errors. Near ties are ties, so that faint noise changes nothing."""
    sizes = np.log((weights[1:] + 1e-300) / (weights[1:].max() + 1e-300)).round(2)
    return tuple((np.argsort(-sizes, kind="stable") + 1).tolist())


def _may_meet(variant: Variant, weights: Floats, target: float) -> bool:
    """Whether no output is past `target`, on inputs that all have these `weights`."""
    marginals, pairs = variant.marginals, variant.protocol.pairs
    is_sharp = ROUNDING * pairs * weights[1:].sum() < 1e-3 * target
    for output in np.argsort(-marginals.flips.undetected(), kind="stable").tolist():
        sums = [marginals.estimate] if is_sharp else [marginals.ideal, marginals.change]
        row = np.sum([part(weights[None], [output])[0, 0] for part in sums], axis=0)
        if row[1:].sum() > target * row.sum():
            return False
    return True
