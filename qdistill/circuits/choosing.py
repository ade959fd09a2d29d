"""Among circuits with the same ideal outcome, the one with the best fidelity under given noise."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from qdistill.algebra.gf2 import Floats
from qdistill.circuits.assembly import assemble, realised_by
from qdistill.circuits.cnots import compiled_in_basis
from qdistill.circuits.devices import Device
from qdistill.circuits.evaluation import noisy_schedule
from qdistill.errors import InputError
from qdistill.model.noise import Noise
from qdistill.model.protocol import reuses_qubits
from qdistill.model.schedule import Schedule, mirrored_parts, schedule_of
from qdistill.model.state import heaviest
from qdistill.synthesis.options import Options
from qdistill.synthesis.protocols.slides import Programs, reordered
from qdistill.theory import narrowing
from qdistill.theory.evaluation import outcome_of
from qdistill.theory.faults import accepted_results, circuit_faults

if TYPE_CHECKING:  # Importing it loads Aer.
    from qdistill.circuits.noise_models import AnyNoise

_WORK = 1e9  # Terms of the evaluator's sums at effort 1, a second or two.
_FAULT = 3e4  # The terms that take as long as preparing one fault,
_TRANSLATED = 20  # and how much longer that takes by way of Qiskit's circuits.
_MOST_TRIES = 600
_FINALISTS = 4


class Judge:
    """The infidelity that schedules leave, and how many of them the effort pays for.

    The infidelity is that to whichever Bell state comes out.
    """

    def __init__(
        self,
        blocks: Sequence[Floats],
        noise: AnyNoise,
        device: Device | None,
        basis: str | None = None,
    ) -> None:
        self._blocks, self._noise, self._device, self._basis = blocks, noise, device, basis
        is_native = device is not None and device.target is not None
        self._is_plain = isinstance(noise, Noise) and not is_native and basis is None

    def _noisy(self, schedule: Schedule) -> tuple[Schedule, Noise]:
        if self._is_plain and isinstance(self._noise, Noise):
            return schedule, self._noise
        compiled = assemble(schedule.protocol, schedule, self._device)
        return noisy_schedule(compiled_in_basis(compiled, self._basis), self._noise)[:2]

    def tries(self, schedule: Schedule, effort: float) -> int:
        """The evaluations to spend on schedules like this. It raises what evaluating it would."""
        schedule, noise = self._noisy(schedule)
        outcome_of(schedule, self._blocks, noise)
        protocol, faults = schedule.protocol, circuit_faults(schedule, noise)
        kept, checks = 2 * protocol.keep, protocol.pairs - protocol.keep
        size = len(faults) + protocol.pairs
        terms = min(
            narrowing.along_time(faults, accepted_results(protocol), kept, checks).terms,
            size * 2.0 ** min(kept + checks - 3, 40),
        )
        price = terms + _FAULT * size * (1 if self._is_plain else _TRANSLATED)
        return 2 + int(effort * min(_WORK / price, _MOST_TRIES))

    def __call__(self, schedule: Schedule) -> float:
        try:
            schedule, noise = self._noisy(schedule)
            weights = outcome_of(schedule, self._blocks, noise).probabilities
        except InputError:  # It never succeeds, or costs too much to evaluate.
            return math.inf
        return float(np.delete(weights, heaviest(weights)).sum())


def most_faithful(schedules: Iterable[Schedule], judge: Judge, options: Options) -> Schedule:
    """The best of `schedules` and of their reorderings; the first, unless another is better.

    Half of the tries go to the schedules, which may be endless, and half to reordering the best.
    """
    scored: list[tuple[float, Schedule]] = []
    tries = 0
    for schedule in schedules:
        tries = tries or judge.tries(schedule, options.effort)
        options.report("Choosing", len(scored) / tries)
        scored.append((judge(schedule), schedule))
        if 2 * len(scored) > tries or options.stop.is_set():
            break
    lowest, best = scored[0]
    distinct = {f"{loss:.9e}": (loss, schedule) for loss, schedule in scored[::-1]}
    finalists = sorted(distinct.values(), key=lambda item: item[0])[:_FINALISTS]
    for number, (_, schedule) in enumerate(finalists):
        options.report("Choosing", 0.5 + number / (2 * len(finalists)))
        share = (tries - len(scored)) // len(finalists)
        schedule = in_best_order(schedule, judge, share, options.stop)
        if (loss := judge(schedule)) < lowest * (1 - 1e-9):
            lowest, best = loss, schedule
    return best


def in_best_order(
    schedule: Schedule, judge: Judge, tries: int, stop: threading.Event | None = None
) -> Schedule:
    """`schedule` with its commuting gates in the best order that this many evaluations find."""

    protocol, (theirs, fix) = schedule.protocol, mirrored_parts(schedule)

    def with_programs(programs: Programs) -> Schedule:
        return schedule_of(protocol, programs[0], programs[-1], fix)

    def loss(programs: Programs) -> float:
        return math.inf if stop is not None and stop.is_set() else judge(with_programs(programs))

    programs = (theirs,) if schedule.alice == theirs else (schedule.alice, theirs)
    best = with_programs(reordered(programs, loss, tries))
    if not reuses_qubits(protocol) or best.alice == schedule.alice:
        return best
    return replace(best, protocol=realised_by(protocol, protocol.matrix, best.alice))
