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

        It is "refuted" if a claim is false, and "inconclusive" if some are `unchecked`, as when
        more shots are needed. Otherwise it is "confirmed"; or "replayed" if there is nothing to
        simulate, as in a plan that is all hashing, whose figures were only worked out again.
        """
        if self.failures:
            return "refuted"
        if self.unchecked:
            return "inconclusive"
        if not self.ok:
            return "refuted"
        return "confirmed" if self.is_simulated else "replayed"
