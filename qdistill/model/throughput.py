"""What a protocol costs in raw pairs and in time."""

from dataclasses import dataclass

from qdistill.errors import InputError
from qdistill.model.columns import with_columns
from qdistill.model.outcome import Outcome, other_bell_state

NO_TIME = (
    "pairs per second need a time: give Noise a pair_time, two_qubit_time or readout_time, "
    "in seconds"
)


@dataclass(frozen=True, repr=False)
@with_columns("fidelity", "success_probability", "twirled", "bell_state", "bell_fidelity")
class Throughput:
    """Means over many runs, each of which starts afresh at its first failed comparison.

    Attributes:
        outcome: what a successful run leaves.
        cost: raw pairs per output pair, with those that filters spend.
        seconds_per_pair: the time per output pair; None if the noise gives nothing a duration.
        fidelity, success_probability, twirled, bell_state, bell_fidelity: those of `outcome`.
    """

    outcome: Outcome
    cost: float
    seconds_per_pair: float | None

    @property
    def fidelity(self) -> float:
        return self.outcome.fidelity

    @property
    def success_probability(self) -> float:
        return self.outcome.success_probability

    @property
    def twirled(self) -> bool:
        return self.outcome.twirled

    @property
    def bell_state(self) -> str:
        return self.outcome.bell_state

    @property
    def bell_fidelity(self) -> float:
        return self.outcome.bell_fidelity

    @property
    def pairs_per_second(self) -> float:
        """Output pairs per second. Asking for it without any time is an `InputError`."""
        if not self.seconds_per_pair:
            raise InputError(NO_TIME)
        return 1 / self.seconds_per_pair

    def __repr__(self) -> str:
        speed = f", pairs_per_second={self.pairs_per_second:.6g}" if self.seconds_per_pair else ""
        twirled = ", twirled=True" * self.outcome.twirled
        figures = f"fidelity={self.outcome.fidelity:.6f}, cost={self.cost:.6g}"
        figures += other_bell_state(self.outcome)
        return f"Throughput({figures}{speed}{twirled})"
