"""A Monte Carlo run of a whole schedule, which shares no logic with the formulas.

Each attempt draws Pauli errors for its input pairs and for every gate and measurement, and
follows them through both parties' gates. A round draws its inputs from what the sampled attempts
of its sources left. Errors are drawn more often than they occur and weighted down to match, so an
infidelity of 1e-12 is resolved as well as one of 1e-2. Independent repeats of the whole schedule
give the error bars.
"""

import math
from dataclasses import dataclass

import numpy as np

from qdistill.algebra.gf2 import Floats
from qdistill.algebra.seeds import Seed, as_rng
from qdistill.errors import InputError, require_int, shown
from qdistill.model.plans import Plan
from qdistill.simulation.supplies import round_process, sampled_pass

MIN_SHOTS = 20_000
MAX_SHOTS = 100_000_000
_REPEATS = 20
_SIGMAS = 5  # With 19 degrees of freedom, a true figure falls outside once in 12,000 checks.


@dataclass(frozen=True)
class Estimate:
    """A sampled figure with its standard error, beside the plan's own."""

    planned: float
    sampled: float
    error: float
    ok: bool


@dataclass(frozen=True)
class PlanReport:
    """The worst output pair's infidelity, and the raw pairs per pair, after the last round."""

    infidelity: Estimate
    cost: Estimate
    shots: int

    @property
    def ok(self) -> bool:
        """Whether both figures are within five standard errors of the plan's."""
        return self.infidelity.ok and self.cost.ok

    @property
    def verdict(self) -> str:
        """One of "confirmed", "refuted", and "inconclusive" if more shots are needed to tell.

        Many rounds from near F = 1/2 amplify sampling errors until the repeats part ways, which
        shows in their costs. Such a run says nothing either way.
        """
        if self.cost.error > 0.1 * self.cost.sampled:
            return "inconclusive"
        if not self.ok:
            return "refuted"
        planned, sampled = self.infidelity.planned, self.infidelity.sampled
        sharp = self.infidelity.error < 0.2 * sampled or planned == sampled
        return "confirmed" if sharp else "inconclusive"


def verify_plan(plan: Plan, *, shots: int = 1_000_000, seed: Seed = None) -> PlanReport:
    """Sample every round of `plan` on its circuits, with `shots` attempts at each.

    Hashing is a limit of infinitely many pairs, so the run ends where it would begin. Filters are
    checked by `verify_filter`; here the raw pairs are those that passed them.

    >>> import qdistill as qd
    >>> verify_plan(qd.recurrence(qd.BellDiagonal.werner(0.7)), seed=1).ok
    True
    """
    if not isinstance(plan, Plan):
        raise InputError(f"expected the result of plan or recurrence, not {shown(plan)}")
    each = require_int("shots", shots, MIN_SHOTS, MAX_SHOTS) // _REPEATS
    rng = as_rng(seed)
    rounds = [round_process(step, plan.noise) for step in plan.steps]
    runs = [sampled_pass(plan, rounds, each, rng) for _ in range(_REPEATS)]
    infidelities, costs = np.array([run[0] for run in runs]), np.array([run[1] for run in runs])
    # Every pair is held to the plan, so the worst one cannot hide behind the scatter of the rest.
    pairs = plan.steps[-1].marginals if plan.steps else (plan.state,)
    estimates = [_estimate(p.infidelity, row) for p, row in zip(pairs, infidelities.T, strict=True)]
    raw = plan.filtering.cost if plan.filtering else 1.0
    return PlanReport(
        max(estimates, key=lambda estimate: (not estimate.ok, estimate.planned)),
        _estimate(plan.steps[-1].cost if plan.steps else raw, raw * costs),
        each * _REPEATS,
    )


def _estimate(planned: float, samples: Floats) -> Estimate:
    """Rounds multiply their errors, so positive figures are averaged as logarithms."""
    if planned > 0 and samples.min() > 0:
        logs = np.log(samples)
        mean, spread = float(logs.mean()), float(logs.std(ddof=1)) / math.sqrt(len(logs))
        ok = abs(mean - math.log(planned)) <= _SIGMAS * spread + 1e-9
        return Estimate(planned, math.exp(mean), math.exp(mean) * spread, ok)
    mean, spread = float(samples.mean()), float(samples.std(ddof=1)) / math.sqrt(len(samples))
    return Estimate(planned, mean, spread, abs(mean - planned) <= _SIGMAS * spread + 1e-15)
