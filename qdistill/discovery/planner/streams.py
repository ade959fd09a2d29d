"""Rounds that draw single pairs from different blocks, so that their inputs are independent.

Pair j of every block goes to lane j, and each lane runs the next round on its own. That takes
memory for every lane, but keeps high-rate codes from meeting the errors that one block shares.
A *stream* is what such rounds deliver, summed up by its worst lane.
"""

from __future__ import annotations

import functools
import heapq
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qdistill.algebra.gf2 import Floats, Ints
from qdistill.discovery.planner import families
from qdistill.discovery.planner.aim import USUAL_QUBITS, Leader
from qdistill.discovery.planner.sources import Source, Workshop, merits
from qdistill.discovery.planner.variants import RoundCode, Variant
from qdistill.errors import OutOfReach
from qdistill.model.noise import Noise
from qdistill.model.outcome import Outcome
from qdistill.model.protocol import Protocol
from qdistill.theory.rounds import Rounds

MAX_SINGLE_LANE_QUBITS = 16  # Up to here, blocks are passed on whole.
_EVEN_WEIGHT = (2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 32, 48, 64)
_MIDDLE_TERMS = 40_000  # The most that the marginals of a family's code may take.
_PROGRESS = 0.02  # A merit must grow by this share to count as better, at effort 1.
_COARSE = 0.1  # Past the usual node, lanes and qubits within this share count as equal.
_PROBE = np.array([[0.9, 0.06, 0.027, 0.013]])


@dataclass(frozen=True, eq=False)
class Stream:
    """The pairs of a source, or those that `protocol` makes of another stream in an `order`.

    Attributes:
        weights: the largest weight of each error in any lane.
        fidelity: the mean over the lanes.
        cost: as for a `Source`.
        seconds: the mean time from one of a lane's pairs to the next.
        is_one_block: whether all lanes get their pairs at the same moment.
    """

    weights: Floats
    fidelity: float
    cost: float
    seconds: float
    lanes: int
    qubits: int
    origin: Source | Stream
    protocol: Protocol | None = None
    order: int = 0
    is_one_block: bool = True

    def room(self, cap: int) -> int:
        """The most pairs that a further round can take, in `cap` qubits."""
        return (cap - self.qubits) // self.lanes + 1


def built(workshop: Workshop, stream: Stream) -> Rounds:
    """The rounds that make `stream`, evaluated afresh."""
    if isinstance(stream.origin, Source):
        return workshop.built(stream.origin)
    assert stream.protocol is not None
    return workshop.then_apart(built(workshop, stream.origin), stream.protocol, stream.order)


def _worst_of(marginals: Floats) -> Floats:
    """The largest weight of each error along the last axis but one."""
    worst = marginals.max(axis=-2)
    worst[..., 0] = 1 - worst[..., 1:].sum(axis=-1)
    return np.asarray(worst)


class Streams:
    """Keeps the streams that beat, on one merit, all that are as cheap, as narrow and as small."""

    def __init__(self, workshop: Workshop, leader: Leader, effort: int) -> None:
        self._workshop, self._leader, self._cap = workshop, leader, leader.aim.qubits
        self._progress, levels = 1 + _PROGRESS / effort, int(_level(self._cap)) + 1
        self._records, self._numbers = np.zeros((levels, levels, 3)), itertools.count()
        self.waiting: list[tuple[float, int, Floats, Stream]] = []

    def settle(self, sources: Sequence[Source], ceiling: float) -> list[Stream]:
        """The streams of `sources`, and others below `ceiling`, that are kept and can go on."""
        for source in sources:
            marginals = np.array([pair.weights for pair in Outcome(1, source.weights).marginals])
            figures = marginals[:, 0].mean(), source.cost, source.seconds * source.keep
            stream = Stream(_worst_of(marginals), *figures, source.keep, source.qubits, source)
            self._queue(stream, merits(stream.weights[None])[0])
        settled = []
        while self.waiting and self.waiting[0][0] < ceiling:
            fresh = list(self._setting_records(ceiling))
            for middle in _middle_rounds(self._workshop.noise) if fresh else ():
                self._run(middle, fresh)
            settled += fresh
        return settled

    def _queue(self, stream: Stream, scores: Floats) -> None:
        if stream.lanes > 1 and self._cap <= MAX_SINGLE_LANE_QUBITS:
            return
        # Lanes that fill at different moments would wait for one another's gates.
        noise = self._workshop.noise
        has_slow_gates = noise is not None and bool(noise.two_qubit_time or noise.readout_time)
        if has_slow_gates and self._workshop.decay is not None and not stream.is_one_block:
            return
        if stream.room(self._cap) > 1:
            heapq.heappush(self.waiting, (stream.cost, next(self._numbers), scores, stream))

    def _setting_records(self, ceiling: float) -> Iterator[Stream]:
        while self.waiting and self.waiting[0][0] < ceiling:
            cost, _, scores, stream = heapq.heappop(self.waiting)
            records = self._records[_level(stream.lanes) :, _level(stream.qubits) :]
            if cost < self._leader.limit and (scores > records[0, 0] * self._progress).any():
                np.maximum(records, scores, out=records)
                yield stream

    def _run(self, middle: _Middle, streams: list[Stream]) -> None:
        """Queue what a code makes of each stream, in the orders that are best by one merit."""
        protocol, leader, workshop = middle.variant.protocol, self._leader, self._workshop
        pairs, keep = protocol.pairs, protocol.keep
        streams = [
            stream
            for stream in streams
            if pairs <= stream.room(self._cap) and stream.cost * pairs / keep < leader.limit
        ]
        if not streams:
            return
        table = np.array([(s.cost, s.seconds, s.lanes, s.qubits) for s in streams])
        costs, seconds, lanes, qubits = table.T
        states = workshop.waited(np.array([s.weights for s in streams]), seconds * (pairs - 1) / 2)
        states = workshop.in_each_order(states).reshape(-1, 4)
        states[is_lost := states[:, 0] <= 0.5] = _PROBE  # Nothing comes of these.
        weights = middle.weights(states)
        success = np.maximum(weights[:, 0].sum(axis=1), 1e-300)
        weights = (weights / success[:, None, None]).reshape(len(streams), -1, keep, 4)
        worst, success = _worst_of(weights), success.reshape(len(streams), -1)
        scores = merits(np.maximum(worst, 0).reshape(-1, 4)).reshape(*success.shape, -1)
        spent = costs * pairs
        if workshop.by_time:
            spent = spent + middle.variant.seconds / (lanes * workshop.pair_seconds)
        cost = np.where(is_lost.reshape(success.shape), np.inf, spent[:, None] / (keep * success))
        lanes, qubits = (lanes * keep).astype(int), (qubits + (pairs - 1) * lanes).astype(int)
        is_best = np.zeros(success.shape, bool)
        np.put_along_axis(is_best, scores.argmax(axis=1), True, axis=1)
        is_better = scores > self._records[_level(lanes), _level(qubits), None] * self._progress
        has_arrived = weights[..., 1:].sum(axis=-1).max(axis=-1) <= leader.aim.target
        chosen = (is_best & is_better.any(axis=2) | has_arrived) & (cost < leader.limit)
        for row, order in np.argwhere(chosen & (worst[..., 0] > 0.5)).tolist():
            stream = Stream(
                weights=worst[row, order],
                fidelity=weights[row, order, :, 0].mean(),
                cost=cost[row, order],
                seconds=(seconds[row] * pairs + middle.variant.seconds) / success[row, order],
                lanes=int(lanes[row]),
                qubits=int(qubits[row]),
                origin=streams[row],
                protocol=protocol,
                order=order,
                is_one_block=streams[row].lanes == 1,
            )
            if not has_arrived[row, order]:
                self._queue(stream, scores[row, order])
            elif stream.cost < leader.limit:
                leader.offer(built(workshop, stream))


def _level(counts: int | Ints) -> Ints:
    """The place of a number of lanes or qubits among the records."""
    past = np.ceil(np.log(np.maximum(counts / USUAL_QUBITS, 1)) / _COARSE)
    return np.asarray(np.minimum(counts, USUAL_QUBITS) + past, np.int64)


class _Middle(NamedTuple):
    """A code of middling size. Without noise, output j is as good as `distinct[which[j]]`."""

    variant: Variant
    distinct: list[int]
    which: Ints

    def weights(self, states: Floats) -> Floats:
        marginals = self.variant.marginals
        ideal = marginals.ideal(states, self.distinct)[:, self.which]
        return np.maximum(ideal + marginals.change(states, range(len(self.which))), 0)


@functools.lru_cache(maxsize=8)
def _middle_rounds(noise: Noise | None) -> list[_Middle]:
    small = [families.even_weight(pairs, False) for pairs in _EVEN_WEIGHT]
    small += [families.even_weight(pairs, True) for pairs in _EVEN_WEIGHT[2:] if pairs % 2 == 0]
    small += [
        c for c in families.families() if len(c.columns) ** 2 << c.checks + 2 <= _MIDDLE_TERMS
    ]
    try:
        variants = [
            RoundCode(code.columns, (1, 2, 3), code.name, noise).lowest_floor for code in small
        ]
    except OutOfReach:  # The noise is so strong that only small rounds can be scored.
        return []
    middles = []
    for variant in variants:
        probed = variant.marginals.ideal(_PROBE)[0].round(13)
        _, distinct, which = np.unique(probed, True, True, axis=0)
        middles.append(_Middle(variant, distinct.tolist(), which.ravel()))
    return middles
