"""`plan`: the best schedule of rounds for a state."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from qdistill.circuits.any_noise import as_noise
from qdistill.discovery.planner.asymptotic import best_asymptotic
from qdistill.discovery.planner.finite import Aim, best_finite
from qdistill.discovery.planner.gates import as_given, shortest
from qdistill.discovery.planner.rescoring import guiding_rates, note_perfect_filters, rescored
from qdistill.discovery.planner.starts import is_lopsided, one_way, starts
from qdistill.errors import (
    InputError,
    counted,
    require_choice,
    require_int,
    require_real,
    warn,
)
from qdistill.model.density import as_density_matrix
from qdistill.model.inputs import State, is_matrix
from qdistill.model.noise import Noise
from qdistill.model.plans import Plan
from qdistill.model.protocol import Protocol
from qdistill.progress import Report, progress_bar
from qdistill.synthesis.options import as_effort
from qdistill.theory.rates import obstacle
from qdistill.theory.rounds import Rounds

if TYPE_CHECKING:
    from qdistill.circuits.noise_models import AnyNoise

MAX_EFFORT = 8
MAX_NODE_QUBITS = 10_000
MIN_INFIDELITY = 1e-60
MIN_NOISY_INFIDELITY = 1e-13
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
    rate is 0 and `reason` says why.

    Args:
        state: a `BellDiagonal`, the result of `local_filter` or `epl`, or a 4 × 4 density
            matrix. For a matrix, twirling, filters, EPL and one-way hashing are all tried.
        target_fidelity: the fidelity that each output pair must have.
        target_infidelity: the same as 1 − fidelity, for targets too close to 1 for a float.
        noise: errors of the circuits of a finite schedule. With its times and lifetimes,
            pairs decay while they wait, between rounds too. Of a noise model or a backend, the
            mean rates steer the search, and the rounds are then scored under its Pauli twirl.
        max_qubits: the most qubits that a node may hold at once, in a finite schedule.
        effort: scales the width of the search, in whole steps from 1 to 8.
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
            return with_circuits(_best(state, None, width, report))
        aim = Aim(target, noise, max_qubits, width, is_timed)
        if errors is None or isinstance(errors, Noise):
            return with_circuits(_best(state, aim, width, report))
        return _under_model(state, aim, errors, report)


def _under_model(state: State, aim: Aim, noise: AnyNoise, report: Report) -> Plan:
    """Plan for the mean rates, and aim higher for as long as the real noise does more harm."""
    target, found = aim.target, list[Plan]()
    for _ in range(_MOST_TRIES):
        planned = _best(state, aim, aim.effort, report)
        found.append(replace(rescored(planned, noise), target_infidelity=target, reason=""))
        if found[-1].infidelity <= target or (not planned.steps and not planned.reason):
            return found[-1]
        if planned.reason:
            break
        ratio = min(1.0, target / found[-1].infidelity)
        aim = aim._replace(target=max(_TIGHTER * ratio * planned.infidelity, MIN_NOISY_INFIDELITY))
    best = min(found, key=lambda plan: plan.infidelity)
    reason = obstacle(best.state, state) or _shortfall(best, aim._replace(target=target))
    return replace(best, rate=0.0, reason=reason)


def _best(state: State, aim: Aim | None, effort: int, report: Report) -> Plan:
    """The best plan over all ways to start; without an `aim`, the asymptotic one."""
    target, noise, max_qubits = (None, None, None) if aim is None else aim[:3]
    rho = as_density_matrix(state) if is_matrix(state) else None
    if rho is None:
        first, others = [_start(state, noise, max_qubits)], list[Rounds]()
    else:
        first, others = starts(rho, target, noise, max_qubits)
    if aim is None:
        plans = [_asymptotic(start, effort, report) for start in first]
        plans += [one_way(rho)] if rho is not None and is_lopsided(rho) else []
    else:
        plans = []
        for start in first + others:
            best = max((found.rate for found in plans), default=0)
            if best * start.cost(0) < 1 and not (best and start in others):
                plans.append(_finite(start, aim, report))

    def merit(found: Plan) -> tuple[float, float]:
        speed = found.pairs_per_second if aim and aim.by_time else found.rate
        return float(f"{speed:.10e}"), 0 if found.rate else -found.infidelity

    found = max(plans, key=merit)
    if found.reason:
        found = replace(found, reason=obstacle(found.state, state) or found.reason)
    return found


def _as_width(effort: float) -> int:
    width = max(1, round(as_effort(effort)))
    if width > MAX_EFFORT:
        warn(f"the search of a plan is as wide as it gets at effort {MAX_EFFORT}, which is used")
    return min(width, MAX_EFFORT)


def with_circuits(found: Plan) -> Plan:
    """`found`, with `compiled` filled in for every round."""
    steps = (
        replace(step, compiled=step.compiled or shortest(step.protocol)) for step in found.steps
    )
    return replace(found, steps=tuple(steps))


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


def _start(state: State, noise: Noise | None, max_qubits: int | None) -> Rounds:
    """The start for pairs that are Bell-diagonal, or that the user has filtered."""
    start = Rounds.start(state)
    if max_qubits is not None and start.qubits(0) > max_qubits:
        raise InputError("a filter needs an ancilla, so max_qubits must be at least 2")
    note_perfect_filters(state, noise)
    return start


def _asymptotic(start: Rounds, effort: int, report: Report) -> Plan:
    if reason := obstacle(start.state):
        return replace(start.hashed(), rate=0.0, reason=reason)
    found = best_asymptotic(start, effort, report)
    reason = "" if found.rate else "the largest weight is too close to 1/2 to tell from rounding"
    return replace(found, reason=reason)


def _finite(rounds: Rounds, aim: Aim, report: Report) -> Plan:
    target, noise = aim[:2]

    def result(rounds: Rounds) -> Plan:
        rate = 1 / rounds.cost(len(rounds.steps))
        return Plan(rounds.state, rounds.steps, rate, "", None, target, noise, rounds.filtering)

    options = [result(rounds)]
    if np.argmax(rounds.state.weights):
        relabel = Protocol(np.eye(2), name="pauli", generators=[])
        compiler = as_given if noise else None
        options.append(result(rounds.then(relabel, [0], [0], compiler=compiler, noise=noise)))
    # A target of 0.9 is met by a state of 0.9, although 1 − 0.9 is rounded.
    slack = 2e-16 if target > 1e-14 else 0
    if met := [option for option in options if option.infidelity <= target + slack]:
        return met[0]
    if reason := obstacle(rounds.state):
        return replace(options[0], rate=0.0, reason=reason)
    options.append(result(best_finite(rounds, aim, report)))
    found = min(options, key=lambda option: option.infidelity)
    if found.infidelity <= target:
        return found
    return replace(found, rate=0.0, reason=_shortfall(found, aim))


def _shortfall(found: Plan, aim: Aim) -> str:
    """Why `found` is the best that could be done."""
    target, noise, max_qubits = aim[:3]
    cap = f"{counted(max_qubits or 0, 'qubit')} per node"
    limits = ["this noise"] * bool(noise) + [cap] * bool(max_qubits)
    digits = max(6, 3 - int(math.log10(found.infidelity)))
    return (
        f"with {' and '.join(limits) or 'this state'}, the best schedule found stops at fidelity "
        f"{found.fidelity:.{min(digits, 16)}f} (infidelity {found.infidelity:.3g}), short of the "
        f"target infidelity {target:.3g}"
    )
