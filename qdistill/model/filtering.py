"""What Alice and Bob do to raw pairs that are not Bell-diagonal, before any round."""

from dataclasses import dataclass, field

from qdistill.model.columns import with_columns
from qdistill.model.density import Complexes
from qdistill.model.noise import Noise
from qdistill.model.state import BellDiagonal


@dataclass(frozen=True, eq=False, repr=False)
@with_columns("fidelity")
class Filtering:
    """The 2 × 2 operators that Alice and Bob apply to each raw pair, and what they leave.

    With K = alice ⊗ bob, the pair `density_matrix` becomes KρK† with `success_probability`, and
    `state` is the Bell diagonal of the result. Each operator's largest singular value is 1. If it
    is `twirled`, the result is not Bell-diagonal until both parties apply the same random Pauli.
    If `werner`, they then apply `werner_twirl`. `fidelity` is that of `state`. With `noise` on the
    circuits, `state` and `success_probability` include it; the operators do not.
    """

    density_matrix: Complexes
    alice: Complexes
    bob: Complexes
    state: BellDiagonal
    success_probability: float
    twirled: bool = field(default=False, kw_only=True)
    werner: bool = field(default=False, kw_only=True)
    noise: Noise | None = field(default=None, kw_only=True)

    @property
    def fidelity(self) -> float:
        return self.state.fidelity

    @property
    def pairs(self) -> int:
        """The raw pairs that one attempt takes."""
        return int(self.alice.shape[1] // 2)

    @property
    def cost(self) -> float:
        """Raw pairs per pair that passes."""
        return self.pairs / self.success_probability

    @property
    def is_unitary(self) -> bool:
        """Whether the filters only rotate, so that they need no extra qubit and never fail."""
        return self.pairs == 1 and is_rotation(self.alice) and is_rotation(self.bob)

    def __repr__(self) -> str:
        return (
            f"Filtering({'pairs=2, ' * (self.pairs == 2)}fidelity={self.fidelity:.12g}, "
            f"success_probability={self.success_probability:.12g})"
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TwoPairFiltering(Filtering):
    """A filter made of a second raw pair, whose operators are 2 × 4.

    Each party turns both its qubits by `before`, applies a CNOT, measures the target, and turns
    the control by `after`. It succeeds when they have `reads`. Each of those is Alice's, then
    Bob's.
    """

    before: tuple[Complexes, Complexes]
    after: tuple[Complexes, Complexes]
    reads: tuple[int, int]


def is_rotation(operator: Complexes) -> bool:
    """Whether a party's 2 × 2 operator is unitary."""
    return bool(abs((abs(operator) ** 2).sum() - 2) < 1e-12)


def raw_cost(filtering: Filtering | None) -> float:
    """Raw pairs per pair that reaches the first round, with a filter or without."""
    return filtering.cost if filtering else 1.0


def reads_of(filtering: Filtering) -> tuple[int, int]:
    """The bits that Alice and Bob measure when the filter succeeds."""
    return filtering.reads if isinstance(filtering, TwoPairFiltering) else (0, 0)


def attempt_seconds(filtering: Filtering | None) -> float:
    """The time of one attempt's gates and measurements."""
    if filtering is None or filtering.noise is None or filtering.is_unitary:
        return 0.0
    return filtering.noise.two_qubit_time + filtering.noise.readout_time


def raw_gate_seconds(filtering: Filtering | None) -> float:
    """The same for each pair that passes."""
    return attempt_seconds(filtering) / filtering.success_probability if filtering else 0.0
