"""The evaluator: a protocol's or a program's exact outcome, by the cheapest of the sums."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qdistill.algebra import gf2
from qdistill.algebra.gf2 import Floats
from qdistill.model.noise import Noise, relaxes, takes_time
from qdistill.model.outcome import Outcome, normalised
from qdistill.model.program import Arrival, Measurement
from qdistill.model.schedule import Schedule
from qdistill.model.throughput import Throughput
from qdistill.theory import narrowing
from qdistill.theory.channels import stretch_times
from qdistill.theory.cosets import MAX_TERMS_LOG2, coset_sums, walsh_transform
from qdistill.theory.faults import Fault, Mixture, accepted_results, circuit_faults, input_faults
from qdistill.theory.narrowing import QUICK_TERMS, Faults, Route
from qdistill.theory.theorem2 import output_weights, require_keep

_SMALL_BITS = 10  # Up to this n + m, no sum is quicker than the trellis.
_FAINT = 1e-7  # A figure below this has lost half its digits in a signed sum.


def outcome_of(schedule: Schedule, blocks: Sequence[Floats], noise: Noise) -> Outcome:
    """What the programs make of input blocks with these weights."""
    protocol, faults = schedule.protocol, circuit_faults(schedule, noise)
    if faults:
        outcome = normalised(_noisy_weights(schedule, [*input_faults(protocol, blocks), *faults]))
    else:
        outcome = normalised(output_weights(protocol, blocks))
    return replace(outcome, twirled=True) if relaxes(noise) else outcome


def throughput_of(
    schedule: Schedule, blocks: Sequence[Floats], noise: Noise, outcome: Outcome, costs: Floats
) -> Throughput:
    """The pairs and the time that go into `outcome`, starting afresh at a failed comparison.

    Each input pair `costs` so many raw pairs. `noise` has the wait for the dearest of them.
    """
    protocol, chances = schedule.protocol, arrival_chances(schedule, blocks, noise)
    costs = costs[list(schedule.alice.arrivals)]
    made, seconds = protocol.keep * outcome.success_probability, None
    if takes_time(noise):
        making = noise.pair_time / noise.pair_probability * costs / costs.max()
        lengths = making + np.array(stretch_times(schedule, noise))
        seconds = float(chances @ lengths) / made
    return Throughput(outcome, float((chances * costs).sum()) / made, seconds)


def arrival_chances(schedule: Schedule, blocks: Sequence[Floats], noise: Noise) -> Floats:
    """For each arrival in turn, the chance that no comparison has failed before it."""
    protocol = schedule.protocol
    compared, before = 0, []  # How many comparisons come before each arrival.
    for step in schedule.alice.steps:
        compared += isinstance(step, Measurement)
        before += [compared] * isinstance(step, Arrival)
    if not before[-1]:
        return np.ones(protocol.pairs)
    faults = [*input_faults(protocol, blocks), *circuit_faults(schedule, noise)]
    route = narrowing.without_kept(
        faults, accepted_results(protocol), 2 * protocol.keep, protocol.pairs - protocol.keep
    )
    if route.terms > 2**MAX_TERMS_LOG2:
        task = "the chance of each comparison in turn"
        raise narrowing.too_costly(task, math.inf, route.trellis.width)
    return np.append(1.0, route.sums().passed)[before]


def _noisy_weights(schedule: Schedule, faults: Faults) -> Floats:
    protocol = schedule.protocol
    require_keep(protocol)
    kept, checks = 2 * protocol.keep, protocol.pairs - protocol.keep
    accepted, plain = accepted_results(protocol), [f for f in faults if isinstance(f, Fault)]
    dense_log2 = kept + checks + math.log2(len(accepted) * max(1, len(faults) / 16))
    if any(isinstance(fault, Mixture) for fault in faults):
        dense_log2 = math.inf  # A mixture is no product of small tables.
    dense = 2 ** min(dense_log2, 1000)
    if not schedule.alice.staged and kept + checks > _SMALL_BITS and dense <= QUICK_TERMS:
        weights = _over_cosets(plain, accepted, kept, checks)
        if min(weights.sum(), weights[1:].sum()) > _FAINT:
            return weights
        dense = math.inf
    routes: list[Route] = [narrowing.along_time(faults, accepted, kept, checks)]
    if routes[0].terms > QUICK_TERMS:
        routes += narrowing.other_routes(protocol, faults, accepted)
    route = min(routes, key=lambda route: route.terms)
    if route.terms <= min(max(dense, QUICK_TERMS), 2**MAX_TERMS_LOG2):
        return np.asarray(route.sums().weights[0])
    if dense_log2 > MAX_TERMS_LOG2:
        task = f"evaluating {protocol.pairs} noisy pairs, keeping {protocol.keep},"
        advice = "; sample it"
        if not schedule.alice.staged:
            advice += ", or compile it with max_qubits (--max-qubits): few live qubits sum quickly"
        raise narrowing.too_costly(task, dense_log2, route.trellis.width, advice)
    return _over_cosets(plain, accepted, kept, checks)


def _over_cosets(
    faults: Sequence[Fault], accepted: Sequence[int], kept: int, checks: int
) -> Floats:
    """The same sum after a Walsh transform, in which adding faults is multiplying their tables.

    Each parity of the result's bits reads one entry of every table, and which one is linear in
    the parity. So this is again a sum of products over cosets, but with signs.
    """
    tables = [*(walsh_transform(np.asarray(f.weights)) for f in faults), np.array([1.0, -1.0])]
    effects = [effect for fault in faults for effect in fault.effects]
    rows = gf2.from_ints([*effects, 0], kept + checks).T
    spectrum = np.zeros(1 << kept)
    for result in accepted:
        rows[:, -1] = gf2.from_ints([result], kept + checks)[0]
        spectrum += coset_sums(tables, rows[kept:], rows[:kept][::-1], 0 * rows[:1])
    weights = walsh_transform(spectrum) / 2 ** (kept + checks)
    # The signed sum leaves rounding error where the true weight is zero.
    return np.where((weights > 0) & (weights.sum() > 1e-15), weights, 0.0)
