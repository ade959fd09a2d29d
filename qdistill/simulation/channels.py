"""The channels of noise, as the simulators see them."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qdistill.algebra.gf2 import Floats, Ints
from qdistill.model.density import Complexes

ROUNDING = 1e-12
_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])
_CONJUGATIONS = np.array([np.kron(pauli.conj(), pauli).real for pauli in _PAULIS])


@dataclass(frozen=True)
class Depolarize:
    """Aer's depolarizing channel with this λ, on as many qubits as its step has."""

    strength: float


@dataclass(frozen=True)
class PauliChannel:
    """A random Pauli with 4^k `weights`, in the order I, X, Z, Y. The first qubit varies least."""

    weights: tuple[float, ...]

    @classmethod
    def twirl_of(cls, kraus: Sequence[Complexes]) -> tuple[PauliChannel, bool]:
        """The twirl of a channel in Qiskit's order of qubits, and whether it differs from it."""
        size = len(kraus[0])
        products = itertools.product(_PAULIS, repeat=size.bit_length() - 1)
        paulis = np.array([functools.reduce(np.kron, factors[::-1]) for factors in products])
        parts = np.einsum("pij,kij->pk", paulis.conj(), np.array(kraus)) / size
        overlaps = parts @ parts.conj().T
        weights = overlaps.diagonal().real
        differs = bool(np.abs(overlaps - np.diag(weights)).max() > ROUNDING)
        return cls(tuple((weights / weights.sum()).tolist())), differs


@dataclass(frozen=True)
class Relax:
    """One qubit waits for `seconds`: relaxation towards |0⟩ and dephasing, or their Pauli twirl."""

    t1: float
    t2: float
    seconds: float
    twirled: bool

    def superoperator(self, times: float = 1) -> Floats:
        """The matrix that acts on (ρ00, ρ10, ρ01, ρ11), for so many such waits in a row."""
        excited, coherent = (math.exp(-times * self.seconds / t) for t in (self.t1, self.t2))
        matrix = np.diag([1, coherent, coherent, excited])
        matrix[0, 3] = 1 - excited
        return (_CONJUGATIONS @ matrix @ _CONJUGATIONS).mean(axis=0) if self.twirled else matrix

    def chances(self, times: float | Floats = 1) -> Floats:
        """The twirl's chances of I, X, Z and Y along the last axis, for each of `times`."""
        # Sampling checkpoints are keyed by these very digits.
        excited, coherent = (
            np.exp(-np.asarray(times) * self.seconds / t) for t in (self.t1, self.t2)
        )
        sums = [1 + excited + 2 * coherent, 1 - excited, 1 + excited - 2 * coherent, 1 - excited]
        return np.asarray(np.maximum(np.stack(sums, axis=-1), 0) / 4)


@dataclass(frozen=True)
class Retry:
    """Each qubit of the step has its wait once per attempt, until one has this `chance` of luck."""

    chance: float
    waits: tuple[Relax, ...]

    def drawn(self, shots: int, rng: np.random.Generator) -> list[np.typing.NDArray[np.uint8]]:
        """For each qubit, the code of its Pauli error in each shot."""
        return self.after(rng.geometric(self.chance, shots), rng)

    def after(self, tries: Ints, rng: np.random.Generator) -> list[np.typing.NDArray[np.uint8]]:
        """The same, if each shot took so many attempts."""
        attempts, shots = tries.astype(float), len(tries)
        return [
            (rng.random((shots, 1)) > wait.chances(attempts).cumsum(axis=1)[:, :3]).sum(1, np.uint8)
            for wait in self.waits
        ]
