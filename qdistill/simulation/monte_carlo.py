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
from qdistill.model.density import bell_weights
from qdistill.model.noise import has_only_a_link, rates_in
from qdistill.model.plans import Plan, Step
from qdistill.model.state import BELL_NAMES
from qdistill.simulation import plan_claims
from qdistill.simulation.filter_check import verify_filter
from qdistill.simulation.frames import digits
from qdistill.simulation.halves import viewed
from qdistill.simulation.hashing_replay import hashing_flaws
from qdistill.simulation.plan_report import Estimate, PlanReport
from qdistill.simulation.supplies import Figures, Sampler, views_of

MIN_SHOTS = 20_000
MAX_SHOTS = 100_000_000
_REPEATS = 20
_FALSE_ALARMS = 1e-4  # The chance that any sampled figure of a true plan falls outside its bars.
# The rarest errors may never be drawn. These are shares of an output's infidelity:
_SLACK = 0.02  # by which one of its weights may be off,
_UNSEEN = 0.5  # and that the samples of a round of many pairs may lack.
_RESOLUTION = 1e-3  # Of any sampled figure, however narrow its bars.
_NO_SPREAD = 1e-12  # Repeats whose spread is this share of their mean differ by rounding alone.
_ROUNDING = 1e-15  # Of the weights of a noisy plan, which are sums with signs.
# Many rounds from near F = 1/2 amplify sampling errors until the repeats part ways. A run says
# nothing if its standard error is this share of the cost, of the infidelity, or of hashing's yield.
_SCATTERED, _BLURRED, _BLURRED_YIELD = 0.1, 0.2, 0.04
_SAMPLED = "each round's states, success, cost and time"
_TOO_WIDE = "since the samples scatter too widely; use more shots"


class _Claim(NamedTuple):
    """A figure, and its value in each repeat.

    Beyond the error bars, it may be off by `slack`, or the samples may fall short by `unseen`.
    """

    name: str
    planned: float
    samples: Floats
    slack: float = 0.0
    unseen: float = 0.0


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
    cost = plan_claims.last_cost(plan)
    estimates = [Estimate(figure, figure, 0.0, True) for figure in (plan.infidelity, cost)]
    if plan.steps:
        unknown = [Estimate(x, math.nan, math.nan, False) for x in (plan.infidelity, cost)]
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

    def _test(self, what: str, flaws: Iterator[str]) -> None:
        try:
            self.failures += flaws
            self.checked.append(what)
        except OutOfReach as cause:
            self.unchecked.append(f"{what}, since {cause}")

    def test_rounds(self) -> None:
        """The claims without which the rounds cannot be run."""
        plan = self._plan
        if plan.steps:
            self._test("the sources and their independence", plan_claims.wiring_flaws(plan))
        if any(step.compiled for step in plan.steps):
            self._test("both parties' circuits", plan_claims.circuit_flaws(plan))
        if plan.noise is not None and not all(step.compiled for step in plan.steps):
            self.unchecked.append("the noise of rounds that have no circuits")

    def test_figures(self) -> None:
        """The other claims that need no sampling."""
        plan = self._plan
        self._test("costs and qubits", plan_claims.ledger_flaws(plan))
        has_target = plan.target_infidelity is not None
        self._test(
            "the rate and the target" if has_target else "the rate", plan_claims.aim_flaws(plan)
        )
        if plan.filtering:
            self._test("the filters", self._filter_flaws())
        if plan.hashing or plan.one_way:
            self._test("the value of hashing", hashing_flaws(plan))

    def _filter_flaws(self) -> Iterator[str]:
        filtering, noise = self._plan.filtering, self._plan.noise
        assert filtering is not None
        if plan_claims.has_other_operators(filtering):
            yield "the filters' operators are not what their circuits do"
        elif not (report := verify_filter(filtering)).ok:
            yield f"in Aer, the filters differ from their figures by {report.max_error:.2g}"
        else:  # A target may be far below that check's tolerance.
            found, planned = (
                sum(bell_weights(report.density_matrix)[1:]),
                filtering.state.infidelity,
            )
            if found > planned * (1 + 1e-6) + 10 * _ROUNDING / filtering.success_probability:
                yield f"in Aer, the filters leave infidelity {found:.3g}, not {planned:.3g}"
        only_takes_time = noise == rates_in(noise) and has_only_a_link(rates_in(noise))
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
        runs = list(zip(*(sampler.run(shots, rng) for _ in range(_REPEATS)), strict=True))
        rounding = 0.0 if self._plan.noise is None else _ROUNDING
        rounds = [
            _claims(step, run, _UNSEEN if sampler.may_miss_errors(number) else 0.0, rounding)
            for number, (step, run) in enumerate(zip(self._plan.steps, runs, strict=True), 1)
        ]
        count = sum(len(claims) for kinds in rounds for claims in kinds)
        sigmas = -float(stdtrit(_REPEATS - 1, _FALSE_ALARMS / (2 * count)))
        # Every pair is held to the plan, so the worst cannot hide behind the scatter of the rest.
        outputs, (cost, *_), _ = ([_estimate(c, sigmas) for c in claims] for claims in rounds[-1])
        worst = max(outputs, key=lambda output: (not output.ok, output.planned))
        if cost.error > _SCATTERED * cost.sampled:
            self.unchecked.append(f"{_SAMPLED}, {_TOO_WIDE}")
            return [worst, cost]
        self.checked.append(_SAMPLED)
        if (
            worst.error >= _BLURRED * worst.sampled
            and abs(worst.planned - worst.sampled) > rounding
        ):
            self.unchecked.append(f"the last round's infidelity, {_TOO_WIDE}")
        elif (hashing := self._plan.hashing) and hashing.value and runs[-1][0].joint is not None:
            entropy = _estimate(_entropy_claim(self._plan.steps[-1], runs[-1]), sigmas)
            if entropy.error > _BLURRED_YIELD * hashing.rate * self._plan.steps[-1].keep:
                self.unchecked.append(f"the entropy of what is hashed, {_TOO_WIDE}")
        for number, kinds in enumerate(rounds, 1):
            for claim in (claim for claims in kinds for claim in claims):
                if not (found := _estimate(claim, sigmas)).ok:
                    self.failures.append(
                        f"in round {number}, {claim.name} is {found.sampled:.4g} ± "
                        f"{found.error:.1g}, not {found.planned:.4g}"
                    )
                    break
        return [worst, cost]


def _claims(
    step: Step, runs: tuple[Figures, ...], unseen: float, rounding: float
) -> tuple[list[_Claim], ...]:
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
    weights, successes, costs, seconds, joints = map(np.array, zip(*runs, strict=True))
    lost, found = planned[:, 1:].sum(axis=1), weights[:, :, 1:].sum(axis=2)
    outputs = [
        _Claim(f"the infidelity of {names[k]}", lost[k], found[:, k], rounding, unseen * lost[k])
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
            f"the {BELL_NAMES[code]} weight of {name}", planned[k, code], weights[:, k, code]
        )._replace(slack=_SLACK * lost[k] + rounding, unseen=unseen * lost[k])
        for k, name in enumerate(names)
        for code in (1, 2, 3)
    ]
    if step.keep > 1 and runs[0].joint is not None:
        whole, found = step.outcome.infidelity, joints[:, 1:].sum(axis=1)
        totals.append(_Claim("the block's infidelity", whole, found, rounding, unseen * whole))
        totals.append(
            _entropy_claim(step, runs)._replace(
                unseen=unseen * _entropy(step.outcome.probabilities)
            )
        )
    return outputs, totals, singles


def _entropy(weights: Floats) -> float:
    return float(-weights[weights > 0] @ np.log2(weights[weights > 0]))


def _entropy_claim(step: Step, runs: tuple[Figures, ...]) -> _Claim:
    """What hashing would spend on a block. Samples tend to have a little less entropy."""
    planned = _entropy(step.outcome.probabilities)
    samples = np.array([_entropy(run.joint) for run in runs if run.joint is not None])
    return _Claim("the block's entropy", planned, samples, _SLACK * planned + 100 * _ROUNDING)


def _estimate(claim: _Claim, sigmas: float) -> Estimate:
    """Rounds multiply their errors, so positive figures are averaged as logarithms too."""
    planned, samples, root = float(claim.planned), claim.samples, math.sqrt(len(claim.samples))
    mean, spread = float(samples.mean()), float(samples.std(ddof=1)) / root
    low, high = mean - sigmas * spread, mean + sigmas * spread
    if samples.min() > 0 and spread > _NO_SPREAD * mean:
        logs = np.log(samples)
        share = float(logs.std(ddof=1)) / root
        ends = np.exp(logs.mean() + np.array([-sigmas, sigmas]) * share)
        low, high = float(ends[0]), max(high, float(ends[1]))
        mean, spread = math.exp(logs.mean()), math.exp(logs.mean()) * share
    margin = claim.slack + _RESOLUTION * planned
    return Estimate(
        planned, mean, spread, bool(low - margin <= planned <= high + margin + claim.unseen)
    )
