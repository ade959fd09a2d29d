"""What `verify_plan` returns."""

from dataclasses import KW_ONLY, dataclass


@dataclass(frozen=True)
class Estimate:
    """A sampled figure with its standard error, beside the plan's own."""

    planned: float
    sampled: float
    error: float
    ok: bool


@dataclass(frozen=True)
class PlanReport:
    """Which of a plan's claims hold.

    Attributes:
        infidelity: of the worst output pair after the last round.
        cost: the raw pairs per pair there. Without rounds, neither figure is sampled. If the
            rounds are too wrong to run, their `sampled` is NaN.
        shots: the attempts at each round.
        failures: each claim that is false, in words.
        checked: the kinds of claim that were tested.
        unchecked: the claims that could not be.
        is_simulated: whether any circuit or round was run.
    """

    infidelity: Estimate
    cost: Estimate
    shots: int
    _: KW_ONLY
    failures: tuple[str, ...] = ()
    checked: tuple[str, ...] = ()
    unchecked: tuple[str, ...] = ()
    is_simulated: bool = True

    @property
    def ok(self) -> bool:
        """Whether every claim was tested, and none was found false."""
        return self.infidelity.ok and self.cost.ok and not self.failures and not self.unchecked

    @property
    def verdict(self) -> str:
        """The result in one word.

        It is "refuted" if a claim is false, and "inconclusive" if some are `unchecked` or more
        shots are needed to tell. Otherwise it is "confirmed"; or "replayed" if there is nothing to
        simulate, as in a plan that is all hashing, so that its figures were only worked out again.
        """
        if self.failures:
            return "refuted"
        if is_scattered(self.cost):
            return "inconclusive"
        if not (self.infidelity.ok and self.cost.ok):
            return "refuted"
        planned, sampled = self.infidelity.planned, self.infidelity.sampled
        if self.unchecked or not (self.infidelity.error < 0.2 * sampled or planned == sampled):
            return "inconclusive"
        return "confirmed" if self.is_simulated else "replayed"


def is_scattered(cost: Estimate) -> bool:
    """Many rounds from near F = 1/2 amplify sampling errors until the repeats part ways.

    That shows in their costs, and such a run says nothing either way.
    """
    return cost.error > 0.1 * cost.sampled
