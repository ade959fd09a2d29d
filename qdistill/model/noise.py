"""The errors and the timing of a node: gates, readout, memories and the link."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from typing import Protocol

import numpy as np

from qdistill.errors import InputError, require_real, shown

RATES = ("two_qubit", "one_qubit", "idle", "readout")
LIFETIMES = ("t1", "t2")
DURATIONS = ("pair_time", "two_qubit_time", "readout_time")
MIN_PAIR_PROBABILITY = 1e-12

Each = float | tuple[float, float]  # One number for both parties, or Alice's and Bob's.


class _Model(Protocol):
    @property
    def noise_instructions(self) -> list[str]: ...


class _Backend(Protocol):
    @property
    def operation_names(self) -> Collection[str]: ...


ErrorSource = _Model | _Backend  # An Aer `NoiseModel`, or a Qiskit backend or `Target`.


@dataclass(frozen=True, kw_only=True, repr=False)
class Noise:
    """Error rates between 0 and 1, and times in seconds.

    Each rate and lifetime is a number for both parties, or a couple (Alice's, Bob's).

    Attributes:
        two_qubit: λ of Aer's `depolarizing_error(λ, 2)`, after each two-qubit gate.
        one_qubit: λ of `depolarizing_error(λ, 1)`, after each one-qubit gate of the emitted
            circuit except `rz`, which devices apply in software.
        idle: λ of `depolarizing_error(λ, 1)` on each of a party's qubits, in each layer of that
            party's two-qubit gates that leaves it out.
        readout: the probability that a measured bit is flipped.
        t1: whenever a time t passes, the Z component of every stored qubit decays by
            exp(−t/t1). The formula takes the Pauli twirl of that relaxation.
        t2: the same for its X and Y components; at most 2·t1, which is the default. On its own
            it is dephasing, for which the formula is exact.
        pair_time: one attempt to make a pair. Pairs are made one after another.
        pair_probability: the chance that an attempt succeeds.
        two_qubit_time: a two-qubit gate or a move. One-qubit gates take no time.
        readout_time: a measurement.

    Between two arrivals, each gate and measurement starts as soon as its qubits are ready. The
    next pair is begun when both parties have finished.

    >>> Noise(two_qubit=0.01, readout=(0.01, 0.03)).bob
    Noise(two_qubit=0.01, readout=0.03)
    """

    two_qubit: Each = 0.0
    one_qubit: Each = 0.0
    idle: Each = 0.0
    readout: Each = 0.0
    t1: Each | None = None
    t2: Each | None = None
    pair_time: float = 0.0
    pair_probability: float = 1.0
    two_qubit_time: float = 0.0
    readout_time: float = 0.0

    def __post_init__(self) -> None:
        values: dict[str, Each | None] = {}
        for name in RATES:
            both = _both(name, getattr(self, name), "rate")
            values[name] = _merged(*(require_real(f"the {name} error rate", x) for x in both))
        for name in LIFETIMES:
            lifetime = _merged(
                *(_lifetime(name, x) for x in _both(name, getattr(self, name), "time"))
            )
            values[name] = None if lifetime == math.inf else lifetime
        for name in DURATIONS:
            values[name] = require_real(name, getattr(self, name), 0, math.inf)
        values["pair_probability"] = require_real("pair_probability", self.pair_probability)
        for name, value in values.items():
            object.__setattr__(self, name, value)
        if self.pair_probability < MIN_PAIR_PROBABILITY:
            raise InputError(
                f"pair_probability must be at least {MIN_PAIR_PROBABILITY:g}, not "
                f"{self.pair_probability:g}: no pair would ever arrive"
            )
        for t1, t2 in (lifetimes(self, 0), lifetimes(self, 1)):
            if t2 > 2 * t1:
                raise InputError(f"t2 cannot exceed 2 * t1, but t2 is {t2:g} and t1 is {t1:g}")

    @property
    def alice(self) -> Noise:
        """Alice's figures, as plain numbers."""
        return self._party(0)

    @property
    def bob(self) -> Noise:
        """Bob's figures, as plain numbers."""
        return self._party(1)

    def _party(self, party: int) -> Noise:
        couples = {name: x[party] for name, x in given(self).items() if isinstance(x, tuple)}
        return replace(self, **couples)

    def __bool__(self) -> bool:
        return bool(given(self))

    def __repr__(self) -> str:
        return f"Noise({', '.join(f'{name}={value}' for name, value in given(self).items())})"


def given(noise: Noise) -> dict[str, Each]:
    """The figures that differ from their defaults."""
    values = ((field.name, getattr(noise, field.name), field.default) for field in _FIELDS)
    return {name: value for name, value, default in values if value != default}


def has_only_a_link(noise: Noise) -> bool:
    """Whether nothing is given but the time and the probability of an attempt at a pair."""
    return given(noise).keys() <= {"pair_time", "pair_probability"}


def with_pair_probability(noise: Noise, chance: float) -> Noise:
    """`noise` with a derived `pair_probability`, raised if need be to the least that it takes."""
    return replace(noise, pair_probability=max(chance, MIN_PAIR_PROBABILITY))


def rate(noise: Noise, name: str, party: int) -> float:
    """One of `RATES` for Alice (party 0) or Bob (party 1)."""
    value = getattr(noise, name)
    return float(value[party] if isinstance(value, tuple) else value)


def lifetimes(noise: Noise, party: int) -> tuple[float, float]:
    """T1 and T2 of one party, infinite where nothing decays."""
    t1 = math.inf if noise.t1 is None else rate(noise, "t1", party)
    return t1, 2 * t1 if noise.t2 is None else rate(noise, "t2", party)


def takes_time(noise: Noise) -> bool:
    """Whether anything has a duration."""
    return bool(noise.pair_time or noise.two_qubit_time or noise.readout_time)


def decays(noise: Noise) -> bool:
    """Whether time passes, and harms the stored qubits."""
    return takes_time(noise) and (noise.t1 is not None or noise.t2 is not None)


def relaxes(noise: Noise) -> bool:
    """Whether qubits relax, so that Pauli errors are only the twirl of the noise."""
    return takes_time(noise) and noise.t1 is not None


_FIELDS = fields(Noise)
NAMES = tuple(field.name for field in _FIELDS)


def _both(name: str, value: Each, kind: str) -> tuple[float, float]:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(value, tuple | list):
        return value, value
    if len(value) != 2:
        raise InputError(f"{name} must be one {kind} or two (Alice's, Bob's), not {shown(value)}")
    return value[0], value[1]


def _merged(alice: float, bob: float) -> Each:
    return alice if alice == bob else (alice, bob)


def _lifetime(name: str, value: float | None) -> float:
    if value is None or (isinstance(value, float) and value == math.inf):
        return math.inf
    if not (seconds := require_real(name, value, 0, math.inf)):
        raise InputError(f"{name} must be above 0; leave it out if the qubits do not decay")
    return seconds


def rates_in(noise: Noise | ErrorSource | None) -> Noise:
    """`noise` if it is a `Noise`, and else no rates at all. A model or a backend has no times."""
    return noise if isinstance(noise, Noise) else Noise()
