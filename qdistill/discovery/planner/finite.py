"""The cheapest finite schedule that reaches a fidelity: one search over every kind of round.

Every round raises the cost, so schedules are settled in order of cost, as in Dijkstra's algorithm,
and the search ends when the next would cost more than the best that meets the target. In each
narrow band of cost, four parts take their turn:

- `programs` offers what `search` finds for a few reused qubits,
- `small_rounds` runs small codes on whole blocks,
- `streams` runs codes of middling size on single pairs, in lanes, and
- `large` tries to end each stream with one large code.

A candidate gives way only to one that costs no more and needs no more qubits, and none is made
with the cap or the target in mind. So a larger cap or a looser target should not cost more. That is
measured, not proven: `search` is random, `large` has a budget of work, and candidates far below
the cap are thinned.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from qdistill.discovery.planner.aim import EFFORTS, Bands, Leader
from qdistill.discovery.planner.gates import as_given
from qdistill.discovery.planner.large import LargeRounds
from qdistill.discovery.planner.programs import Programs
from qdistill.discovery.planner.small_rounds import SmallRounds
from qdistill.discovery.planner.sources import Workshop
from qdistill.discovery.planner.streams import Streams
from qdistill.model.protocol import Protocol
from qdistill.model.state import BellDiagonal
from qdistill.progress import Report
from qdistill.theory.rates import upper_bound
from qdistill.theory.rounds import Rounds


def search_finite(starts: Sequence[Rounds], leader: Leader, report: Report) -> None:
    """Offer `leader` the schedules from each of `starts`."""
    for start in starts:
        _offer_unchanged(start, leader)
    for effort in (effort for effort in EFFORTS if effort <= leader.aim.effort):
        searches = [
            _search_rounds(start, leader, effort, report)
            for start in starts
            if _least_cost(start, leader.aim.target) < leader.limit
        ]
        for programs in searches:
            programs.tune(report)


def _offer_unchanged(start: Rounds, leader: Leader) -> None:
    """The pairs as they are, or with a Pauli that moves their largest weight to Φ+."""
    if not leader.offer(start) and np.argmax(start.state.weights):
        relabel, noise = Protocol(np.eye(2), name="pauli", generators=[]), leader.aim.noise
        leader.offer(
            start.then(relabel, [0], [0], compiler=as_given if noise else None, noise=noise)
        )


def _least_cost(start: Rounds, target: float) -> float:
    """No schedule gains entanglement, as `upper_bound` measures it."""
    has, needs = upper_bound(start.state), upper_bound(BellDiagonal.werner(1 - min(target, 0.5)))
    return start.cost(0) * max(1.0, needs / has) if has else math.inf


def _search_rounds(start: Rounds, leader: Leader, effort: int, report: Report) -> Programs:
    """Settle the bands. The result can go on to tune whole programs."""
    bands, workshop = Bands(effort), Workshop(start, leader.aim.noise, leader.aim.by_time)
    programs, small = Programs(workshop, leader, effort), SmallRounds(workshop, leader, bands)
    streams, large = Streams(workshop, leader, effort), LargeRounds(workshop, leader, effort)
    for band in itertools.count(int(bands.of(start.cost(0)))):
        ceiling, last = bands.ceiling(band), int(bands.of(leader.limit))
        if band > last or not (
            small.waiting or streams.waiting or large.waiting or programs.waiting
        ):
            break
        report("Planning rounds", band / (last + 1))
        small.add(programs.up_to(ceiling), band)
        sources = small.settle(band)
        if leader.aim.allows_lanes:
            large.add(streams.settle(sources, ceiling))
            large.try_up_to(ceiling)
    return programs
