"""Pauli noise on gates, idle qubits and readout."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qdistill.errors import InputError, require_real, shown

RATES = ("two_qubit", "one_qubit", "idle", "readout")


@dataclass(frozen=True, kw_only=True, repr=False)
class Noise:
    """Error rates between 0 and 1, each a number for both parties or a couple (Alice's, Bob's).

    Attributes:
        two_qubit: λ of Aer's `depolarizing_error(λ, 2)`, after each two-qubit gate.
        one_qubit: λ of `depolarizing_error(λ, 1)`, after each one-qubit gate of the emitted
            circuit except `rz`, which devices apply in software.
        idle: λ of `depolarizing_error(λ, 1)` on each of a party's qubits, in each layer of that
            party's two-qubit gates that leaves it out. Gates run as early as they can, and
            all measurements come last.
        readout: the probability that a measured bit is flipped.

    >>> Noise(two_qubit=0.01, readout=(0.01, 0.03)).bob
    Noise(two_qubit=0.01, readout=0.03)
    """

    two_qubit: float | tuple[float, float] = 0.0
    one_qubit: float | tuple[float, float] = 0.0
    idle: float | tuple[float, float] = 0.0
    readout: float | tuple[float, float] = 0.0

    def __post_init__(self) -> None:
        for name in RATES:
            value = getattr(self, name)
            value = value.tolist() if isinstance(value, np.ndarray) else value
            both = value if isinstance(value, tuple | list) else (value, value)
            if len(both) != 2:
                raise InputError(
                    f"{name} must be one rate or two (Alice's, Bob's), not {shown(value)}"
                )
            alice, bob = (require_real(f"the {name} error rate", rate) for rate in both)
            object.__setattr__(self, name, alice if alice == bob else (alice, bob))

    @property
    def alice(self) -> Noise:
        """Alice's rates, as plain numbers."""
        return Noise(**{name: rate(self, name, 0) for name in RATES})

    @property
    def bob(self) -> Noise:
        """Bob's rates, as plain numbers."""
        return Noise(**{name: rate(self, name, 1) for name in RATES})

    def __bool__(self) -> bool:
        return any(getattr(self, name) for name in RATES)

    def __repr__(self) -> str:
        given = (f"{name}={getattr(self, name)}" for name in RATES if getattr(self, name))
        return f"Noise({', '.join(given)})"


def rate(noise: Noise, name: str, party: int) -> float:
    """One of `RATES` for Alice (party 0) or Bob (party 1)."""
    value = getattr(noise, name)
    return float(value[party] if isinstance(value, tuple) else value)
