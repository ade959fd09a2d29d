"""Local filters on one pair."""

from dataclasses import dataclass

from qdistill.model.density import Complexes
from qdistill.model.state import BellDiagonal


@dataclass(frozen=True, eq=False, repr=False)
class Filtering:
    """The 2 × 2 operators that Alice and Bob apply to each raw pair, and what they leave.

    With K = alice ⊗ bob, the pair `density_matrix` becomes KρK† with `success_probability`, and
    `state` is the Bell diagonal of the result. Each operator's largest singular value is 1.
    """

    density_matrix: Complexes
    alice: Complexes
    bob: Complexes
    state: BellDiagonal
    success_probability: float

    @property
    def is_unitary(self) -> bool:
        """Whether the filters only rotate, so that they need no extra qubit and never fail."""
        return all(
            abs((abs(operator) ** 2).sum() - 2) < 1e-12 for operator in (self.alice, self.bob)
        )

    def __repr__(self) -> str:
        return (
            f"Filtering(fidelity={self.state.fidelity:.12g}, "
            f"success_probability={self.success_probability:.12g})"
        )
