"""The schemes of the paper's last section, which repeat one round and then hash."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from qdistill.errors import InputError, require_int
from qdistill.model.catalogue import built_in
from qdistill.model.inputs import State
from qdistill.model.noise import Noise
from qdistill.model.plans import Plan
from qdistill.model.protocol import Protocol
from qdistill.theory.rates import obstacle
from qdistill.theory.reordering import centred, lookups, sorting_order
from qdistill.theory.rounds import MAX_COST, MAX_ROUNDS, Rounds
from qdistill.theory.theorem2 import output_weights

if TYPE_CHECKING:  # For the type alone, since it lies in a higher layer.
    from qdistill.circuits.compiled import Compiled

SCHEMES = ("dehaene", "dejmps", "bbpssw")
_LEAST_GAIN = 1e-6
_built_in = functools.cache(built_in)


class Scheme(NamedTuple):
    """A protocol to repeat, its name if it is one of `SCHEMES`, and any noise on its circuits."""

    protocol: Protocol
    name: str = ""
    noise: Noise | None = None
    compiler: Callable[[Protocol], Compiled] | None = None


def named_scheme(name: str) -> Scheme:
    """One of `SCHEMES`, with perfect gates."""
    return Scheme(_built_in("dehaene4" if name == "dehaene" else name), name)


def best_repetition(state: State, scheme: Scheme, rounds: int | None = None) -> Plan:
    """So many `rounds` of the scheme, or else the best number of them, and then hashing."""
    start = Rounds.start(state)
    if rounds is not None:
        best = _exactly(start, scheme, require_int("rounds", rounds, 0, MAX_ROUNDS))
    elif obstacle(start.state):
        best = start.hashed()
    else:
        best = _optimal(start, scheme)
    best = replace(best, noise=scheme.noise)
    if reason := obstacle(start.state, state):
        return replace(best, rate=0.0, reason=reason)
    if not best.rate:
        when = "after any number of rounds" if rounds is None else "after so few rounds"
        reason = f"{when} of this scheme, the entropy is too high for hashing to yield anything"
    return replace(best, reason=reason)


def _optimal(start: Rounds, scheme: Scheme) -> Plan:
    best = start.hashed()
    for schedule in _repeated(start, scheme):
        if best.rate * schedule.cost(len(schedule.steps)) >= 1:  # Hashing yields at most 1.
            break
        endings = [schedule]
        if scheme.name == "dehaene":
            last = scheme._replace(protocol=_built_in("dejmps"), name="dejmps")
            endings.append(_extended(schedule, last))
        for ending in endings:
            if (found := ending.hashed()).rate > best.rate * (1 + 1e-12):
                best = found
        if scheme.noise and _has_stalled(schedule):
            break
    return best


def _has_stalled(schedule: Rounds) -> bool:
    """Whether the last two rounds, under noise, have together gained next to nothing."""
    losses = [1 - step.state.bell_fidelity for step in schedule.steps[-3:]]
    return len(losses) == 3 and min(losses[1:]) > losses[0] * (1 - _LEAST_GAIN)


def _exactly(start: Rounds, scheme: Scheme, rounds: int) -> Plan:
    for schedule in _repeated(start, scheme):
        if len(schedule.steps) == rounds:
            return schedule.hashed()
    protocol = scheme.protocol
    if protocol.pairs % protocol.keep:
        cause = f"blocks of {protocol.keep} pairs cannot fill {protocol.pairs} input pairs"
    else:
        cause = f"the next one never succeeds, or costs more than {MAX_COST:g} raw pairs"
    raise InputError(f"this scheme ends after round {len(schedule.steps)}: {cause}")


def _repeated(schedule: Rounds, scheme: Scheme) -> Iterator[Rounds]:
    """The schedule with no round, one round, and so on for as long as they can be run."""
    yield schedule
    for done in range(MAX_ROUNDS):
        if scheme.protocol.pairs % schedule.block(done).keep:
            return
        extended = _extended(schedule, scheme)
        if extended is schedule or extended.cost(done + 1) > MAX_COST:
            return
        yield (schedule := extended)


def _extended(schedule: Rounds, scheme: Scheme) -> Rounds:
    """One more round on the last one's output, or `schedule` itself if that cannot succeed."""
    last, protocol, name = len(schedule.steps), scheme.protocol, scheme.name
    block = schedule.block(last)
    copies, weights, order = protocol.pairs // block.keep, block.probabilities, 0
    if block.keep == 1:
        weights = centred(weights)[1]
        order = 0 if name == "bbpssw" else sorting_order(weights)
    if name not in SCHEMES:
        results = [output_weights(protocol, [row] * copies) for row in weights[lookups(block.keep)]]
        odds = [row[1:].sum() / row.sum() if row.sum() > 0 else 2.0 for row in results]
        if min(odds) > 1:
            return schedule
        if min(odds) < odds[order] * (1 - 1e-12):
            order = odds.index(min(odds))
    return schedule.then(
        protocol,
        [last] * copies,
        [order] * copies,
        centre=[last],
        twirl=name == "bbpssw",
        compiler=scheme.compiler,
        noise=scheme.noise,
    )
