"""`verify_plan`: every claim of a plan, tested without the formulas that made it.

What can be settled exactly is in `plan_claims` and `hashing_replay`. The rest is sampled. Each
attempt draws Pauli errors for its input pairs and for every gate and measurement, and follows them
through both parties' gates. A round draws its inputs from what the sampled attempts of its sources
left. Errors are drawn more often than they occur and weighted down to match, so an infidelity of
1e-12 is resolved as well as one of 1e-2. Independent repeats of the whole schedule give the error
bars.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qdistill.algebra.gf2 import Floats
from qdistill.algebra.seeds import Seed, as_rng
from qdistill.errors import InputError, OutOfReach, require_int, shown
from qdistill.model.noise import given, rates_in
from qdistill.model.plans import Plan, Step
from qdistill.model.state import BELL_NAMES
from qdistill.simulation import plan_claims
from qdistill.simulation.filter_check import verify_filter
from qdistill.simulation.frames import digits
from qdistill.simulation.halves import viewed
from qdistill.simulation.hashing_replay import hashing_faults
from qdistill.simulation.plan_report import Estimate, PlanReport, is_scattered
from qdistill.simulation.supplies import Figures, Sampler, views_of

MIN_SHOTS = 20_000
MAX_SHOTS = 100_000_000
_REPEATS = 20
_FALSE_ALARMS = 1e-4  # The chance that any sampled figure of a true plan falls outside its bars.
_UNSEEN = (
    0.02  # Of an infidelity. Its rarest errors may never be drawn, so single weights get this.
)
_LINK = {"pair_time", "pair_probability"}


class _Claim(NamedTuple):
    """A figure, its value in each repeat, and what it may be off by beyond the error bars."""

    name: str
    planned: float
    samples: Floats
    slack: float = 0.0


def verify_plan(plan: Plan, *, shots: int = 1_000_000, seed: Seed = None) -> PlanReport:
    """Test everything that `plan` claims. The report names what is false, and what is unchecked.

    Exactly: that the rounds' inputs are independent where they are taken to be; both parties'
    circuits, signs included; costs, qubits, the rate and the target; any filters, in Aer; and any
    hashing, from its Pauli strings. By `shots` attempts at each round, on its circuits: every
    output's state, success probability, cost and time.

    >>> import qdistill as qd
    >>> verify_plan(qd.recurrence(qd.BellDiagonal.werner(0.7)), seed=1).verdict
    'confirmed'
    """
    if not isinstance(plan, Plan):
        raise InputError(f"expected the result of plan or recurrence, not {shown(plan)}")
    each, rng = require_int("shots", shots, MIN_SHOTS, MAX_SHOTS) // _REPEATS, as_rng(seed)
    findings = _Findings(plan)
    findings.test_rounds()
    can_run = not findings.failures
    if can_run:
        findings.test_figures()
    else:
        findings.unchecked.append("every other claim, since the rounds cannot run as they stand")
    cost = plan.steps[-1].cost if plan.steps else plan.filtering.cost if plan.filtering else 1.0
    estimates = [Estimate(figure, figure, 0.0, True) for figure in (plan.infidelity, cost)]
    if plan.steps:
        unknown = [Estimate(x, math.nan, math.nan, True) for x in (plan.infidelity, cost)]
        estimates = (findings.sample(each, rng) if can_run else None) or unknown
    return PlanReport(
        estimates[0],
        estimates[1],
        each * _REPEATS,
        failures=tuple(findings.failures),
        checked=tuple(findings.checked),
        unchecked=tuple(findings.unchecked),
        is_simulated=bool(plan.steps or (plan.filtering and not plan.hashing)),
    )


class _Findings:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.failures, self.checked, self.unchecked = list[str](), list[str](), list[str]()

    def _test(self, what: str, faults: Iterator[str]) -> None:
        try:
            self.failures += faults
            self.checked.append(what)
        except OutOfReach as cause:
            self.unchecked.append(f"{what}, since {cause}")

    def test_rounds(self) -> None:
        """The claims without which the rounds cannot be run."""
        plan = self._plan
        if plan.steps:
            self._test("the sources and their independence", plan_claims.wiring_faults(plan))
        if any(step.compiled for step in plan.steps):
            self._test("both parties' circuits", plan_claims.circuit_faults(plan))
        if plan.noise is not None and not all(step.compiled for step in plan.steps):
            self.unchecked.append("the noise of rounds that have no circuits")

    def test_figures(self) -> None:
        """The other claims that need no sampling."""
        plan = self._plan
        self._test("costs and qubits", plan_claims.ledger_faults(plan))
        has_target = plan.target_infidelity is not None
        self._test(
            "the rate and the target" if has_target else "the rate", plan_claims.aim_faults(plan)
        )
        if plan.filtering:
            self._test("the filters", self._filter_faults())
        if plan.hashing or plan.one_way:
            self._test("the value of hashing", hashing_faults(plan))

    def _filter_faults(self) -> Iterator[str]:
        filtering, noise = self._plan.filtering, self._plan.noise
        assert filtering is not None
        if not (report := verify_filter(filtering)).ok:
            yield f"in Aer, the filters differ from their figures by {report.max_error:.2g}"
        only_takes_time = noise == rates_in(noise) and given(rates_in(noise)).keys() <= _LINK
        if noise is not None and filtering.noise != noise and not only_takes_time:
            self.unchecked.append(
                "the filters under the plan's noise; they have other errors or none"
            )

    def sample(self, shots: int, rng: np.random.Generator) -> list[Estimate] | None:
        """The last round's worst infidelity and its cost; None if the rounds cannot be sampled."""
        from scipy.special import stdtrit

        try:
            sampler = Sampler(self._plan)
        except OutOfReach as cause:
            self.unchecked.append(f"the figures of a large round, since {cause}")
            return None
        runs = zip(*(sampler.run(shots, rng) for _ in range(_REPEATS)), strict=True)
        rounds = [_claims(step, run) for step, run in zip(self._plan.steps, runs, strict=True)]
        count = sum(len(claims) for kinds in rounds for claims in kinds)
        sigmas = -float(stdtrit(_REPEATS - 1, _FALSE_ALARMS / (2 * count)))
        # Every pair is held to the plan, so the worst cannot hide behind the scatter of the rest.
        outputs, (cost, *_), _ = ([_estimate(c, sigmas) for c in claims] for claims in rounds[-1])
        self.checked.append("each round's states, success, cost and time")
        for number, kinds in enumerate(rounds, 1) if not is_scattered(cost) else ():
            for claim in (claim for claims in kinds for claim in claims):
                if not (found := _estimate(claim, sigmas)).ok:
                    self.failures.append(
                        f"in round {number}, {claim.name} is {found.sampled:.4g} ± "
                        f"{found.error:.1g}, not {found.planned:.4g}"
                    )
                    break
        return [max(outputs, key=lambda output: (not output.ok, output.planned)), cost]


def _claims(step: Step, runs: tuple[Figures, ...]) -> tuple[list[_Claim], ...]:
    """A round's infidelities; its cost, time and successes; and its single weights."""
    planned, views = np.array([pair.weights for pair in step.marginals]), views_of(step)
    names = [f"output {k}" for k in range(len(planned))]
    if len(views) > step.keep:
        errors = viewed(views[step.keep :], digits(np.arange(4**step.keep), step.keep))
        products = [np.bincount(row, step.outcome.probabilities, 4) for row in errors]
        planned = np.vstack([planned, products])
        names += [
            f"the product of outputs {np.flatnonzero(v).tolist()}" for v in views[step.keep :]
        ]
    weights, successes, costs, seconds = map(np.array, zip(*runs, strict=True))
    outputs = [
        _Claim(f"the infidelity of {names[k]}", planned[k, 1:].sum(), weights[:, k, 1:].sum(axis=1))
        for k in range(len(step.marginals))
    ]
    totals = [
        _Claim("the cost", step.cost, costs),
        _Claim("the gates' time", step.gate_seconds, seconds),
    ]
    totals += map(
        _Claim, ["the success probability"] * step.lanes, step.lane_successes, successes.T
    )
    singles = [
        _Claim(
            f"the {BELL_NAMES[code]} weight of {name}",
            row[code],
            weights[:, k, code],
            _UNSEEN * row[1:].sum(),
        )
        for k, (name, row) in enumerate(zip(names, planned, strict=True))
        for code in (1, 2, 3)
    ]
    return outputs, totals, singles


def _estimate(claim: _Claim, sigmas: float) -> Estimate:
    """Rounds multiply their errors, so positive figures are averaged as logarithms."""
    planned, samples, root = float(claim.planned), claim.samples, math.sqrt(len(claim.samples))
    mean, spread = float(samples.mean()), float(samples.std(ddof=1)) / root
    ok = abs(mean - planned) <= sigmas * spread + claim.slack + 1e-9 * planned
    if planned > 0 and samples.min() > 0:
        logs = np.log(samples)
        mean, share = math.exp(logs.mean()), float(logs.std(ddof=1)) / root
        spread = mean * share
        ok = (
            abs(math.log(mean / planned))
            <= sigmas * share + math.log1p(claim.slack / planned) + 1e-9
        )
        ok = ok or abs(mean - planned) <= claim.slack
    elif not samples.any():
        ok = ok or planned <= 1e-15  # Signed sums leave so much where the true weight is 0.
    return Estimate(planned, mean, spread, ok)
