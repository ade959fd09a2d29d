"""The local permutations of Theorem 1: x → Ax + b."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qdistill.algebra import gf2, pauli, symplectic
from qdistill.algebra.completion import random_matrix
from qdistill.algebra.gf2 import BitMatrix, Bits, BitVector
from qdistill.algebra.seeds import Seed, as_rng
from qdistill.errors import InputError


def as_vector(name: str, vector: BitVector | None, pairs: int) -> Bits:
    """A read-only vector from 2n bits or a Pauli string; `None` is zero."""
    if vector is None:
        return gf2.frozen(np.zeros(2 * pairs, np.uint8))
    if isinstance(vector, str) and not vector.strip()[:1].isdigit():
        bits = pauli.from_labels(name, [vector])[0]
    else:
        bits = gf2.as_bits(name, vector)
    if bits.shape != (2 * pairs,):
        raise InputError(
            f"{name} must be {2 * pairs} bits or a Pauli string of {pairs} letters, "
            f"but has shape {bits.shape} in bits"
        )
    return gf2.frozen(bits)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class AffineMap:
    """A permutation of Bell products that Alice and Bob can realise: x → Ax + b with AᵀPA = P.

    Call it on 2n bits or a Pauli string. `f @ g` applies `g` first.

    >>> f = AffineMap([[0, 1], [1, 0]], shift="X")
    >>> f([0, 1]).tolist()
    [1, 1]
    >>> f.inverse() @ f == AffineMap([[1, 0], [0, 1]])
    True
    """

    matrix: Bits
    shift: Bits

    def __init__(self, matrix: BitMatrix, shift: BitVector | None = None) -> None:
        object.__setattr__(self, "matrix", symplectic.as_matrix(matrix))
        object.__setattr__(self, "shift", as_vector("shift", shift, self.pairs))

    @classmethod
    def random(cls, pairs: int, *, seed: Seed = None) -> AffineMap:
        """A uniformly random map."""
        rng = as_rng(seed)
        return cls(random_matrix(pairs, seed=rng), rng.integers(0, 2, 2 * pairs))

    @property
    def pairs(self) -> int:
        """The number of pairs, n."""
        return len(self.matrix) // 2

    def inverse(self) -> AffineMap:
        """The map that undoes this one."""
        matrix = symplectic.inverse(self.matrix)
        return AffineMap(matrix, gf2.matmul(matrix, self.shift))

    def __call__(self, vector: BitVector) -> Bits:
        return gf2.matmul(self.matrix, as_vector("vector", vector, self.pairs)) ^ self.shift

    def __matmul__(self, first: AffineMap) -> AffineMap:
        if not isinstance(first, AffineMap):
            return NotImplemented
        if first.pairs != self.pairs:
            raise InputError(f"cannot compose maps on {self.pairs} and {first.pairs} pairs")
        return AffineMap(gf2.matmul(self.matrix, first.matrix), self(first.shift))

    def _key(self) -> tuple[bytes, bytes]:
        return self.matrix.tobytes(), self.shift.tobytes()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, AffineMap) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        if self.pairs > 8:
            return f"<AffineMap on {self.pairs} pairs>"
        rows = ["".join(map(str, row)) for row in self.matrix.tolist()]
        return f"AffineMap({rows}, shift={pauli.to_label(self.shift)!r})"
