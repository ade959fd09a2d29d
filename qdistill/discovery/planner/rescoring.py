"""Plans under a noise model or a backend.

The planner scores millions of rounds that have no qubits yet, so it is steered by depolarizing
errors of the same mean strength. The rounds that it chooses are then scored under the real noise,
and those are the figures of the plan.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from qdistill.circuits.any_noise import as_rates, target_of
from qdistill.circuits.assembly import with_own_gates
from qdistill.circuits.compiled import Compiled
from qdistill.circuits.compiler import compile_protocol
from qdistill.circuits.devices import find_device
from qdistill.circuits.evaluation import noisy_schedule, throughput_under
from qdistill.discovery.planner.gates import shortest
from qdistill.errors import warn
from qdistill.model.filtering import Filtering
from qdistill.model.inputs import Block, State
from qdistill.model.noise import Noise
from qdistill.model.plans import Plan, Step, in_lanes
from qdistill.model.werner import werner_weights
from qdistill.synthesis.node import Limits
from qdistill.synthesis.options import Options
from qdistill.theory.rounds import Rounds

if TYPE_CHECKING:
    from qdistill.circuits.noise_models import AnyNoise

_FAINT = Noise(two_qubit=1e-15)  # Under any noise, the planner makes circuits for every round.
_TOO_NOISY = "under this noise, the entropy is too high for hashing to yield anything"


def guiding_rates(noise: AnyNoise) -> Noise:
    """The `Noise` that steers the choice of rounds."""
    return as_rates(noise) or _FAINT


def note_perfect_filters(state: State, noise: Noise | None) -> None:
    """Warn if `state` passed filters that were worked out without this noise."""
    if isinstance(state, Filtering) and noise and state.noise != noise:
        warn("the noise applies to the rounds alone: the filters are taken to be perfect")


def rescored(plan: Plan, noise: AnyNoise) -> Plan:
    """`plan` with the figures that its rounds have under `noise`, even if they miss its target."""
    rounds = Rounds(plan.state, plan.filtering)
    for step in plan.steps:
        if in_lanes(step):
            schedule, rates, twirled = noisy_schedule(compiled := _circuits(step, noise), noise)
            rounds = rounds.then_in_lanes(
                step.protocol, step.reordering, compiled, schedule, rates, twirled=twirled
            )
            continue
        inputs = [rounds.block(source) for source in step.sources]
        if step.twirl:
            inputs = [replace(x, probabilities=werner_weights(x.probabilities)) for x in inputs]
        blocks = [
            Block(block.probabilities, cost=rounds.cost(source), twirled=block.twirled)
            for block, source in zip(inputs, step.sources, strict=True)
        ]
        spent = throughput_under(compiled := _circuits(step, noise), blocks, noise)
        step = replace(
            step,
            inputs=tuple(inputs),
            outcome=spent.outcome,
            cost=spent.cost,
            compiled=compiled,
            marginals=(),
            lane_successes=(),
        )
        rounds = rounds.with_step(step)
    if plan.hashing is None:
        rate = 1 / rounds.cost(len(rounds.steps))
        return replace(plan, steps=rounds.steps, rate=rate, noise=noise)
    hashed = rounds.hashed()
    return replace(hashed, noise=noise, reason="" if hashed.rate else plan.reason or _TOO_NOISY)


def _circuits(step: Step, noise: AnyNoise) -> Compiled:
    compiled = step.compiled or shortest(step.protocol)
    if (target := target_of(noise)) is None:
        return compiled
    limits = Limits(max(2, compiled.qubits), None) if compiled.reuses_qubits else None
    device = find_device(None, target, None, None)
    return compile_protocol(with_own_gates(compiled), Options(), device=device, limits=limits)
