"""The schedule with the highest asymptotic rate: rounds, then adaptive hashing.

A beam search over the rounds is steered by a closed formula, the best rate of further 2 → 1
rounds and the interpolation of Vollbrecht and Verstraete. The most promising places to stop then
get the costly search of `adaptive`. Plain block hashing after every code is tried throughout.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from qdistill.algebra.gf2 import Floats
from qdistill.discovery.planner import codes
from qdistill.discovery.planner.adaptive import adaptive_hashing
from qdistill.discovery.planner.templates import Template, after_dejmps
from qdistill.model.plans import Plan
from qdistill.model.protocol import Protocol
from qdistill.theory.rates import entropy, interpolation_rate
from qdistill.theory.recurrence import recurrence
from qdistill.theory.reordering import WORDS, centred, lookups
from qdistill.theory.rounds import MAX_COST, MAX_ROUNDS, Rounds

_BEAM = 4
_FINALISTS = 4


@dataclass(frozen=True)
class _Stop:
    """The pairs after the rounds in `path`, each a protocol and an order."""

    weights: Floats
    cost: float
    path: tuple[tuple[Protocol, int], ...]


def best_asymptotic(start: Rounds, effort: int) -> Plan:
    """The best plan found for an entangled state."""
    stops, chain = _stops(centred(np.array(start.state.weights))[1])
    raw = start.filtering or start.state
    plans = [recurrence(raw, "dejmps"), recurrence(raw, "dehaene")]
    plans.append(_built(start, _best_block(stops + chain)).hashed())
    weights, costs = np.array([stop.weights for stop in stops]), np.array([s.cost for s in stops])

    def hashed(stop: _Stop, pairs: int) -> Plan:
        rounds = _built(start, stop)
        last = rounds.block(len(rounds.steps)).probabilities
        return rounds.hashed(adaptive_hashing(last, 32 * effort, pairs=pairs, rejoin=pairs > 2))

    # On two pairs the search is exhaustive, so it includes the interpolation.
    plans.append(hashed(stops[int((_outlook(weights, 0) / costs).argmax())], 2))
    # A block of four holds up to two more rounds, so stopping before the formula's best can pay.
    promise = np.maximum(_outlook(weights, 0), 0.9 * _outlook(weights, 1)) / costs
    finalists = [stops[i] for i in np.argsort(-promise)[: _FINALISTS * effort] if promise[i] > 0]
    finalists.sort(key=lambda s: -adaptive_hashing(s.weights, 10, rejoin=False).rate / s.cost)
    # The trial above joins no branches, which is how such an early stop makes most of its gain.
    plain = len(plans[0].steps)
    early = chain[max(0, plain - 1 - effort) : max(1, plain - (effort == 1))]
    distinct = {round(math.log(stop.cost), 9): stop for stop in early + finalists[:effort]}
    plans += [hashed(stop, 4) for stop in distinct.values()]
    highest = max(found.rate for found in plans)
    return next(found for found in plans if found.rate >= highest * (1 - 1e-14))


def _stops(weights: Floats) -> tuple[list[_Stop], list[_Stop]]:
    """The places that the beam reaches, and those of plain 2 → 1 rounds."""
    beam = [_Stop(weights, 1.0, ())]
    stops, chain = list(beam), list(beam)
    best = float(_outlook(weights[None], MAX_ROUNDS)[0])
    for _ in range(MAX_ROUNDS):
        limit = MAX_COST if best <= 1 / MAX_COST else 1 / best
        if chain[-1].cost < limit:
            chain.append(max(_after(chain[-1:], codes.parity(2)), key=lambda s: s.weights[0]))
        options = [stop for code in codes.single_output()[:5] for stop in _after(beam, code)]
        options = [stop for stop in options if stop.cost < limit and stop.weights.max() > 0.5]
        if not options:
            break
        outlook = _outlook(np.array([stop.weights for stop in options]), MAX_ROUNDS)
        outlook /= [stop.cost for stop in options]
        best = max(best, outlook.max())
        # Equal outlooks belong to states that differ only in their order.
        _, distinct = np.unique(np.log(outlook + 1 / MAX_COST).round(8), return_index=True)
        beam = [options[index] for index in distinct[::-1][:_BEAM]]
        stops += beam
    return stops, chain


def _outlook(weights: Floats, rounds: int) -> Floats:
    """The best rate of up to `rounds` 2 → 1 rounds and the interpolation, for each row."""
    best, share = np.maximum(interpolation_rate(weights), 0), np.ones(len(weights))
    for _ in range(rounds):
        weights, success = after_dejmps(weights)
        share = share * success / 2
        if (share <= np.maximum(best, 1 / MAX_COST)).all():
            break
        if weights.max() > 0.7:
            best = np.maximum(best, share * interpolation_rate(weights))
    return best


@functools.cache
def _template(protocol: Protocol) -> Template:
    return Template(protocol)


def _after(stops: list[_Stop], protocol: Protocol) -> list[_Stop]:
    """What `protocol` makes of each stop in each order."""
    inputs = np.array([stop.weights for stop in stops])[:, lookups(1)].reshape(-1, 4)
    results = []
    for row, weights in enumerate(_template(protocol).apply([inputs] * protocol.pairs)[:, 0]):
        stop, success = stops[row // len(WORDS)], weights.sum()
        cost = stop.cost * protocol.pairs / (protocol.keep * success)
        results.append(_Stop(weights / success, cost, (*stop.path, (protocol, row % len(WORDS)))))
    return results


def _best_block(stops: list[_Stop]) -> _Stop:
    """The best code after any stop, for an output that is hashed as a block."""
    ripe = [stop for stop in stops if stop.weights.max() > 0.7] or stops
    options = [
        option for code in codes.block_output() if code.pairs <= 6 for option in _after(ripe, code)
    ]

    def rate(stop: _Stop) -> float:
        return (1 - float(entropy(stop.weights)) / stop.path[-1][0].keep) / stop.cost

    return max(options, key=rate)


def _built(rounds: Rounds, stop: _Stop) -> Rounds:
    for source, (protocol, order) in enumerate(stop.path):
        rounds = rounds.then(protocol, [source] * protocol.pairs, [order] * protocol.pairs)
    return rounds
