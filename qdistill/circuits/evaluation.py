"""The formula for compiled circuits under any noise, on arguments that are already converted.

Qiskit is not imported for a plain `Protocol`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from qdistill.model.inputs import Block, behind_filters, raw_costs
from qdistill.model.noise import Noise
from qdistill.model.outcome import Outcome, normalised
from qdistill.model.protocol import Protocol
from qdistill.model.schedule import Schedule
from qdistill.model.throughput import Throughput
from qdistill.theory.evaluation import outcome_of, throughput_of
from qdistill.theory.theorem2 import output_weights

if TYPE_CHECKING:
    from qdistill.circuits.compiled import Compiled
    from qdistill.circuits.noise_models import AnyNoise


def ideal_outcome(protocol: Protocol, blocks: Sequence[Block]) -> Outcome:
    """Theorem 2, on the blocks' Bell weights."""
    outcome = normalised(output_weights(protocol, [block.weights for block in blocks]))
    return _marked(outcome, blocks, False)


def outcome_under(compiled: Compiled, blocks: Sequence[Block], noise: AnyNoise | None) -> Outcome:
    """What these very circuits make of the blocks' Bell weights."""
    if noise is None or noise == Noise():
        return ideal_outcome(compiled.protocol, blocks)
    schedule, rates, twirled = noisy_schedule(compiled, noise)
    weights = [block.weights for block in blocks]
    return _marked(outcome_of(schedule, weights, behind_filters(rates, blocks)), blocks, twirled)


def throughput_under(
    compiled: Compiled, blocks: Sequence[Block], noise: AnyNoise | None
) -> Throughput:
    """The same with the raw pairs and the time that it takes."""
    schedule, rates, twirled = noisy_schedule(compiled, noise)
    return schedule_throughput(schedule, blocks, rates, twirled)


def schedule_throughput(
    schedule: Schedule, blocks: Sequence[Block], noise: Noise, twirled: bool = False
) -> Throughput:
    """`throughput_under`, for what `noisy_schedule` gives."""
    weights, noise = [block.weights for block in blocks], behind_filters(noise, blocks)
    outcome = _marked(outcome_of(schedule, weights, noise), blocks, twirled)
    return throughput_of(schedule, weights, noise, outcome, raw_costs(blocks))


def _marked(outcome: Outcome, blocks: Sequence[Block], twirled: bool) -> Outcome:
    is_twirled = twirled or any(block.twirled for block in blocks)
    return replace(outcome, twirled=True) if is_twirled else outcome


def noisy_schedule(compiled: Compiled, noise: AnyNoise | None) -> tuple[Schedule, Noise, bool]:
    """The programs with a model's errors in them, the other noise, and if a twirl was taken."""
    if noise is None or isinstance(noise, Noise):
        return compiled.schedule, noise or Noise(), False
    from qdistill.circuits.twirling import twirled_schedule

    schedule, twirled = twirled_schedule(compiled, noise)
    return schedule, Noise(), twirled
