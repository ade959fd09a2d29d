"""`plan`: the best schedule of rounds for a state."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from qdistill.circuits.any_noise import as_noise, target_of
from qdistill.discovery.planner.aim import EFFORTS, USUAL_QUBITS, Aim, Leader
from qdistill.discovery.planner.asymptotic import asymptotic_plans
from qdistill.discovery.planner.finite import search_finite
from qdistill.discovery.planner.gates import quickest, shortest
from qdistill.discovery.planner.rescoring import guiding_rates, note_perfect_filters, rescored
from qdistill.discovery.planner.starts import by_bisection, is_lopsided, one_way, starts
from qdistill.errors import (
    InputError,
    counted,
    require_choice,
    require_int,
    require_real,
    warn,
)
from qdistill.model.density import as_density_matrix, bell_weights
from qdistill.model.inputs import State, is_matrix
from qdistill.model.noise import Noise
from qdistill.model.plans import Plan
from qdistill.model.state import BellDiagonal
from qdistill.progress import Report, progress_bar
from qdistill.synthesis.options import as_effort
from qdistill.theory.rates import obstacle, upper_bound
from qdistill.theory.rounds import Rounds

if TYPE_CHECKING:
    from qdistill.circuits.noise_models import AnyNoise

MAX_EFFORT = max(EFFORTS)
MAX_NODE_QUBITS = 10_000
MIN_INFIDELITY = 1e-60
MIN_NOISY_INFIDELITY = 1e-13
_TOO_CLOSE = "the largest weight is too close to 1/2 to tell from rounding"
_MOST_TRIES = 4  # Of plans for a noise model,
_TIGHTER = 0.99  # each of which aims at least this much higher.


def plan(
    state: State,
    target_fidelity: float | None = None,
    *,
    target_infidelity: float | None = None,
    noise: AnyNoise | None = None,
    max_qubits: int | None = None,
    effort: float = 1,
    objective: str = "cost",
    progress: bool | None = None,
) -> Plan:
    """The schedule with the most output pairs per raw pair that the search finds.

    Without a target the schedule is asymptotic: rounds, then adaptive hashing to perfect pairs.
    With one it is finite, and every output pair on its own reaches the target. The rate is exact
    for the schedule returned, but a better schedule may exist. If the aim cannot be met, the
    rate is 0 and `reason` says why. Ctrl-C returns the best so far.

    Args:
        state: a `BellDiagonal`, the result of `local_filter` or `epl`, or a 4 × 4 density
            matrix. For a matrix, twirling, filters, EPL, one-way hashing and bisection all compete.
        target_fidelity: the fidelity that each output pair must have.
        target_infidelity: the same as 1 − fidelity, for targets too close to 1 for a float.
        noise: errors of the circuits of a finite schedule. With its times and lifetimes,
            pairs decay while they wait, between rounds too. Of a noise model or a backend, the
            mean rates steer the search, and the rounds are then scored under its Pauli twirl.
        max_qubits: the most qubits that a node may hold at once, in a finite schedule.
        effort: widens the search, at 2, 4 and 8. More effort also runs the searches of less.
        objective: "cost" for the fewest raw pairs, or "throughput" for the most output pairs per
            second, which needs a target and a `pair_time`.
        progress: show a bar on standard error; by default, if that is a terminal.

    >>> from qdistill import BellDiagonal
    >>> found = plan(BellDiagonal.werner(0.9), target_fidelity=0.98, max_qubits=3)
    >>> found.fidelity >= 0.98, found.qubits, round(found.cost, 2)
    (True, 3, 5.26)
    """
    target = _as_target(target_fidelity, target_infidelity)
    width, errors = _as_width(effort), as_noise(noise)
    noise = None if errors is None else guiding_rates(errors)
    if max_qubits is not None:
        max_qubits = require_int("max_qubits", max_qubits, 1, MAX_NODE_QUBITS)
    if target is None and (noise or max_qubits):
        raise InputError(
            "noise and a cap on qubits need a target fidelity: without one the schedule ends in "
            "hashing, which takes perfect gates and arbitrarily many qubits"
        )
    if noise and target is not None and target < MIN_NOISY_INFIDELITY:
        raise InputError(
            f"under noise the target infidelity must be at least {MIN_NOISY_INFIDELITY:g}, not "
            f"{target:g}: noisy weights are accurate to about 1e-16"
        )
    is_timed = require_choice("objective", objective, ("cost", "throughput")) == "throughput"
    if is_timed and not (noise and noise.pair_time):
        raise InputError("a plan for pairs per second needs a time: give Noise a pair_time")
    with progress_bar(progress) as report:
        if target is None:
            return with_circuits(_asymptotic(state, width, report))
        # A device's couplers would make a large round far noisier than it was planned.
        aim = Aim(target, noise, max_qubits, width, is_timed, target_of(errors) is None)
        if errors is None or isinstance(errors, Noise):
            return with_circuits(_finite(state, aim, report))
        return _under_model(state, aim, errors, report)


def _under_model(state: State, aim: Aim, noise: AnyNoise, report: Report) -> Plan:
    """Plan for the mean rates, and aim higher for as long as the real noise does more harm."""
    target, found = aim.target, list[Plan]()
    for _ in range(_MOST_TRIES):
        planned = _finite(state, aim, report)
        found.append(replace(rescored(planned, noise), target_infidelity=target, reason=""))
        if found[-1].infidelity <= target or (not planned.steps and not planned.reason):
            if planned.filtering and planned.filtering is not state:
                warn(f"the filters are scored under the mean error rates, here {aim.noise}")
            return found[-1]
        if planned.reason or planned.interrupted:
            break
        ratio = min(1.0, target / found[-1].infidelity)
        aim = aim._replace(target=max(_TIGHTER * ratio * planned.infidelity, MIN_NOISY_INFIDELITY))
    best = replace(min(found, key=lambda plan: plan.infidelity), interrupted=planned.interrupted)
    reason = obstacle(best.state, state) or _shortfall(best, aim._replace(target=target))
    return replace(best, rate=0.0, reason=reason)


def _asymptotic(state: State, effort: int, report: Report) -> Plan:
    """The highest rate over all ways to start."""
    rho = as_density_matrix(state) if is_matrix(state) else None
    twirl = Rounds.start(state) if rho is None else Rounds(BellDiagonal(*bell_weights(rho)))
    plans, interrupted = [twirl.hashed()], False
    try:
        for start in [twirl] if rho is None else starts(rho, None, None, USUAL_QUBITS):
            if upper_bound(start.state) > max(found.rate for found in plans) * start.cost(0):
                for found in asymptotic_plans(start, effort, report):
                    plans.append(found)  # One by one, so that Ctrl-C loses none.
        if rho is not None and is_lopsided(rho):
            plans.append(one_way(rho))
            plans.append(by_bisection(rho))
    except KeyboardInterrupt:
        interrupted = True
    highest = max(found.rate for found in plans)
    found = next(found for found in plans if found.rate >= highest * (1 - 1e-11))
    reason = "" if found.rate else obstacle(found.state, state) or _TOO_CLOSE
    if interrupted and reason == _TOO_CLOSE:
        reason = "the search was interrupted before it found a schedule"
    return replace(found, reason=reason, interrupted=interrupted)


def _finite(state: State, aim: Aim, report: Report) -> Plan:
    """The lowest cost over all ways to start. They share one leader, which cuts each short."""
    rho = as_density_matrix(state) if is_matrix(state) else None
    first = _start(state, aim) if rho is None else Rounds(BellDiagonal(*bell_weights(rho)))
    leader, interrupted = Leader(aim, first), False
    try:
        every = [first] if rho is None else starts(rho, aim.target, aim.noise, aim.qubits)
        search_finite(every, leader, report)
    except KeyboardInterrupt:
        interrupted = True
    rounds = leader.rounds()
    found = Plan(
        state=rounds.state,
        steps=rounds.steps,
        rate=1 / rounds.cost(len(rounds.steps)),
        target_infidelity=aim.target,
        noise=aim.noise,
        filtering=rounds.filtering,
        interrupted=interrupted,
    )
    if leader.has_arrived:
        return found
    return replace(found, rate=0.0, reason=obstacle(found.state, state) or _shortfall(found, aim))


def _as_width(effort: float) -> int:
    width = max(1, round(as_effort(effort)))
    if width > MAX_EFFORT:
        warn(f"the search of a plan is as wide as it gets at effort {MAX_EFFORT}, which is used")
    return min(width, MAX_EFFORT)


def with_circuits(found: Plan) -> Plan:
    """`found`, with `compiled` filled in for every round."""
    steps, interrupted = [], found.interrupted
    for step in found.steps:
        try:
            compiled = step.compiled or (quickest if interrupted else shortest)(step.protocol)
        except KeyboardInterrupt:
            compiled, interrupted = quickest(step.protocol), True
        steps.append(replace(step, compiled=compiled))
    return replace(found, steps=tuple(steps), interrupted=interrupted)


def _as_target(fidelity: float | None, infidelity: float | None) -> float | None:
    if fidelity is not None and infidelity is not None:
        raise InputError("give a target fidelity or a target infidelity, not both")
    if fidelity is not None:
        target = 1 - require_real("the target fidelity", fidelity)
    elif infidelity is not None:
        target = require_real("the target infidelity", infidelity)
    else:
        return None
    if target < MIN_INFIDELITY:
        raise InputError(
            f"the target infidelity must be at least {MIN_INFIDELITY:g}, not {target:g}; "
            "leave the target out for the asymptotic rate of perfect pairs"
        )
    return target


def _start(state: State, aim: Aim) -> Rounds:
    """The start for pairs that are Bell-diagonal, or that the user has filtered."""
    start = Rounds.start(state)
    if start.qubits(0) > aim.qubits:
        raise InputError("a filter needs an ancilla, so max_qubits must be at least 2")
    note_perfect_filters(state, aim.noise)
    return start


def _shortfall(found: Plan, aim: Aim) -> str:
    """Why `found` is the best that could be done."""
    target, noise, max_qubits = aim[:3]
    cap = f"{counted(max_qubits or 0, 'qubit')} per node"
    limits = ["this noise"] * bool(noise) + [cap] * bool(max_qubits)
    digits = max(6, 3 - int(math.log10(max(found.infidelity, 1e-16))))
    cause = f"with {' and '.join(limits) or 'this state'}"
    cause = "when interrupted" if found.interrupted else cause
    return (
        f"{cause}, the best schedule found stops at fidelity "
        f"{found.fidelity:.{min(digits, 16)}f} (infidelity {found.infidelity:.3g}), short of the "
        f"target infidelity {target:.3g}"
    )
