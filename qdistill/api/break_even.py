"""Whether distilling with noisy gates is worth it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from qdistill.api.arguments import AnyProtocol, as_problem
from qdistill.circuits.evaluation import noisy_schedule
from qdistill.errors import NeverSucceeds
from qdistill.model.inputs import State, input_pairs
from qdistill.model.noise import Noise, relaxes
from qdistill.model.program import PauliError, Program
from qdistill.model.schedule import Schedule
from qdistill.model.state import BellDiagonal
from qdistill.theory.evaluation import outcome_of

if TYPE_CHECKING:
    from qdistill.circuits.noise_models import AnyNoise

_MARGIN = 1e-13  # A smaller gain is rounding error.


@dataclass(frozen=True)
class BreakEven:
    """The kept pairs beside the best pair that one could have used undistilled.

    Attributes:
        input_fidelity: of the best input pair, to its likeliest Bell state.
        output_fidelity: the same of the worst kept pair, under the noise given.
        gains: whether the output is the better of the two.
        two_qubit: the two-qubit error rate, the same for both parties, at which the gain ends
            while the other rates stay as they are. It is None if perfect two-qubit gates gain
            nothing either, and 1 if the gain never ends.
        input_state, output_state: the names of those two Bell states.
        twirled: as for an `Outcome`.
    """

    input_fidelity: float
    output_fidelity: float
    gains: bool
    two_qubit: float | None
    input_state: str = "Phi+"
    output_state: str = "Phi+"
    twirled: bool = False


def break_even(compiled: AnyProtocol, state: State, *, noise: AnyNoise | None = None) -> BreakEven:
    """Whether compiled circuits beat the best input pair, and up to which gate error.

    Stored qubits decay as `noise` says; the pair to beat is a fresh one, which has not waited.
    Under a noise model or a backend, the rate takes the place of its errors on two-qubit gates.

    >>> import qdistill as qd
    >>> result = qd.break_even(qd.compile(qd.load("dejmps")), qd.BellDiagonal.werner(0.8))
    >>> result.gains, round(result.two_qubit, 4)
    (True, 0.0494)
    """
    problem = as_problem(compiled, state, noise).bell_diagonal()
    best_input = max(input_pairs(problem.blocks), key=lambda pair: pair.bell_fidelity)
    best = best_input.bell_fidelity
    schedule, rates, twirled = noisy_schedule(problem.compiled, problem.simulated_noise)
    others = Schedule(schedule.protocol, *map(_ideal_gates, (schedule.alice, schedule.bob)))

    def worst(schedule: Schedule, rates: Noise) -> BellDiagonal:
        outcome = outcome_of(schedule, problem.weights, rates)
        return min(outcome.marginals, key=lambda pair: pair.bell_fidelity)

    def gains(rate: float) -> bool:
        try:
            return worst(others, replace(rates, two_qubit=rate)).bell_fidelity > best + _MARGIN
        except NeverSucceeds:
            return False

    output, threshold = worst(schedule, rates), None
    if gains(0):
        low, high = 0.0, 1.0
        for high in 2.0 ** np.arange(-8, 1):  # The first crossing, should there be several.
            if not gains(high):
                break
            low = high
        while high - low > 1e-9 * high:
            middle = (low + high) / 2
            low, high = (middle, high) if gains(middle) else (low, middle)
        threshold = float(low)
    fidelity, names = output.bell_fidelity, (best_input.bell_state, output.bell_state)
    twirled |= relaxes(rates) or any(block.twirled for block in problem.blocks)
    return BreakEven(best, fidelity, fidelity > best + _MARGIN, threshold, *names, twirled)


def _ideal_gates(program: Program) -> Program:
    """The program without the errors that a noise model put on its two-qubit gates."""
    steps = (x for x in program.steps if not (isinstance(x, PauliError) and len(x.qubits) == 2))
    return replace(program, steps=tuple(steps))
