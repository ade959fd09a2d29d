"""Bell-diagonal states of one pair."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from qdistill.algebra.gf2 import Floats
from qdistill.errors import InputError, require_real, warn
from qdistill.model.density import (
    BELL_BASIS,
    Complexes,
    DensityMatrix,
    as_density_matrix,
    bell_weights,
)

BELL_NAMES = ("Phi+", "Psi+", "Phi-", "Psi-")

# Weights that miss 1 by less than _EXACT are floating-point noise; by less than _ROUNDED, rounding.
_EXACT = 1e-9
_ROUNDED = 2.001e-3
_TIE = 1e-12


@dataclass(frozen=True)
class BellDiagonal:
    """A mixture of Φ+, Ψ+, Φ− and Ψ−, which are the Paulis I, X, Z and Y on one half of Φ+.

    The weights may come in any order of size and are never sorted. If their sum is within
    0.002 of 1 they are renormalised, with a warning.

    >>> BellDiagonal.werner(0.625).weights
    (0.625, 0.125, 0.125, 0.125)
    """

    phi_plus: float
    psi_plus: float
    phi_minus: float
    psi_minus: float

    def __post_init__(self) -> None:
        names = [field.name for field in fields(self)]
        weights = [
            require_real(f"weight {name}", getattr(self, name), 0, math.inf) for name in names
        ]
        total = sum(weights)
        if abs(total - 1) > _ROUNDED:
            raise InputError(f"the four weights must sum to 1, but sum to {total:.6g}")
        if abs(total - 1) > _EXACT:
            warn(f"the four weights sum to {total:.10g}; they were renormalised")
        if abs(total - 1) > 1e-15:
            weights = [weight / total for weight in weights]
        for name, weight in zip(names, weights, strict=True):
            object.__setattr__(self, name, min(weight, 1.0) + 0.0)

    @classmethod
    def werner(cls, fidelity: float) -> BellDiagonal:
        """Φ+ with weight `fidelity`, and the other three equally likely."""
        fidelity = require_real("Werner fidelity", fidelity)
        error = (1 - fidelity) / 3
        return cls(fidelity, error, error, error)

    @classmethod
    def from_density_matrix(cls, rho: DensityMatrix) -> BellDiagonal:
        """The twirled state: the diagonal of a 4 × 4 density matrix in the Bell basis.

        Twirling, in which both parties apply the same random Pauli, removes everything else.
        """
        return cls(*bell_weights(as_density_matrix(rho)))

    def to_density_matrix(self) -> Complexes:
        """The 4 × 4 density matrix in the basis 00, 01, 10, 11."""
        return np.asarray((BELL_BASIS * self.weights) @ BELL_BASIS.T, dtype=np.complex128)

    @property
    def weights(self) -> tuple[float, float, float, float]:
        """The weights of Φ+, Ψ+, Φ− and Ψ−: the paper's p00, p01, p10, p11."""
        return self.phi_plus, self.psi_plus, self.phi_minus, self.psi_minus

    @property
    def fidelity(self) -> float:
        """The weight of Φ+."""
        return self.phi_plus

    @property
    def bell_state(self) -> str:
        """The Bell state with the largest weight: "Phi+", "Psi+", "Phi-" or "Psi-"."""
        return BELL_NAMES[heaviest(self.weights)]

    @property
    def bell_fidelity(self) -> float:
        """The weight of `bell_state`. One Pauli on Bob's qubit makes it the `fidelity`."""
        return self.weights[heaviest(self.weights)]

    @property
    def infidelity(self) -> float:
        """The other three weights summed, which stays accurate where 1 − fidelity is 0."""
        return self.psi_plus + self.phi_minus + self.psi_minus


def heaviest(weights: Sequence[float] | Floats) -> int:
    """The place of the largest weight. Φ+, which comes first, wins a tie."""
    place = int(np.argmax(weights))
    return place if weights[place] > weights[0] + _TIE else 0


def bell_names(product: int, pairs: int) -> str:
    """The Bell state of each pair in the product with this number, as in "Phi+ Psi-"."""
    return " ".join(BELL_NAMES[product >> 2 * k & 3] for k in reversed(range(pairs)))


def input_fidelity(pair: BellDiagonal) -> float:
    """What an output must beat: the largest weight. A Werner pair keeps its F, however low."""
    is_werner = max(pair.weights[1:]) - min(pair.weights[1:]) < _TIE
    return pair.fidelity if is_werner else pair.bell_fidelity
