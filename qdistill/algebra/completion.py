"""Symplectic Gram-Schmidt: a full matrix from stabilizers, or at random.

Rows 2k and 2k + 1 of AP, counting from 0, are the Paulis that A sends to X and Z on pair k.
"""

import numpy as np

from qdistill.algebra import gf2
from qdistill.algebra.gf2 import Bits
from qdistill.algebra.pauli import anticommutation, times_p, to_label
from qdistill.algebra.seeds import Seed, as_rng
from qdistill.algebra.symplectic import MAX_PAIRS, identity
from qdistill.errors import InputError, require_int


class _Basis:
    """A growing list of anticommuting couples, each commuting with all the others."""

    def __init__(self, pairs: int) -> None:
        self.rows: list[int] = []
        self._swapped: list[int] = []
        self._even = ((1 << 2 * pairs) - 1) // 3

    def swap(self, vector: int) -> int:
        return (vector & self._even) << 1 | (vector >> 1) & self._even

    def anticommute(self, left: int, right: int) -> int:
        return (left & self.swap(right)).bit_count() & 1

    def add(self, first: int, second: int) -> None:
        self.rows += [first, second]
        self._swapped += [self.swap(second), self.swap(first)]

    def project(self, vector: int) -> int:
        """The part of `vector` that commutes with every row."""
        for row, partner in zip(self.rows, self._swapped, strict=True):
            if (vector & partner).bit_count() & 1:
                vector ^= row
        return vector


def random_matrix(pairs: int, *, seed: Seed = None) -> Bits:
    """A P-orthogonal matrix drawn uniformly from the whole group.

    Each couple of rows is uniform among those that commute with the earlier ones, which is
    how the paper counts the group.

    >>> random_matrix(3, seed=1).shape
    (6, 6)
    """
    pairs = require_int("pairs", pairs, 1, MAX_PAIRS)
    rng = as_rng(seed)
    basis = _Basis(pairs)

    def draw() -> int:
        return basis.project(int.from_bytes(rng.bytes(pairs // 4 + 1), "little") % 4**pairs)

    for _ in range(pairs):
        while not (first := draw()):
            pass
        while not basis.anticommute(first, second := draw()):
            pass
        basis.add(first, second)
    return gf2.from_ints(basis.rows, 2 * pairs)


def complete(stabilizers: Bits, logicals: Bits | None = None) -> Bits:
    """A matrix that sends `stabilizers` to Z on the last pairs and `logicals` to the first.

    The stabilizers are independent and commute, as those from `stabilizers_among` do.
    The logicals are X0, X1, …, Z0, Z1, … or X0, Z0, X1, Z1, …; which commute tells the two apart.
    """
    pairs = stabilizers.shape[1] // 2
    keep = pairs - len(stabilizers)
    known = [] if logicals is None else gf2.to_ints(_interleaved(logicals, stabilizers, keep))
    checks = gf2.to_ints(stabilizers)
    basis = _Basis(pairs)
    for first, second in zip(known[::2], known[1::2], strict=True):
        basis.add(first, second)
    partners = gf2.dual_basis([basis.swap(check) for check in checks])
    for partner, check in zip(partners, checks, strict=True):
        basis.add(basis.project(partner), check)
    measured = basis.rows[len(known) :]
    if logicals is None:
        known = _complement(basis, pairs)
    return np.ascontiguousarray(times_p(gf2.from_ints(known + measured, 2 * pairs)))


def with_css_logicals(matrix: Bits, keep: int) -> Bits:
    """The `complete` of a CSS code, with an H on each kept pair whose logical X is made of Zs."""
    order = np.arange(len(matrix))
    order[: 2 * keep] ^= np.repeat(matrix[: 2 * keep : 2, 1::2].any(axis=1), 2)
    return matrix[order]


def _complement(basis: _Basis, pairs: int) -> list[int]:
    """Couples that fill up `basis`, as close as may be to X and Z on the first pairs."""
    start = len(basis.rows)
    units = [1 << (index ^ 1) for index in range(2 * pairs)]
    for index, unit in enumerate(units):
        while len(basis.rows) < 2 * pairs and (first := basis.project(unit)):
            partner = next(other for other in units[index:] if basis.anticommute(first, other))
            basis.add(first, basis.project(partner))
    return basis.rows[start:]


def _interleaved(logicals: Bits, stabilizers: Bits, keep: int) -> Bits:
    """Valid `logicals`, in the order X0, Z0, X1, Z1, …"""
    if len(logicals) != 2 * keep:
        raise InputError(f"keeping {keep} pairs takes {2 * keep} logicals, not {len(logicals)}")
    for logical, check in np.argwhere(anticommutation(logicals, stabilizers))[:1]:
        raise InputError(
            f"logical {_name(logicals[logical])} anticommutes with stabilizer "
            f"{_name(stabilizers[check])}, but must commute with every stabilizer"
        )
    if not anticommutation(logicals[:1], logicals[1:2]).any():
        logicals = logicals[np.arange(2 * keep).reshape(2, keep).T.ravel()]
    faults = anticommutation(logicals, logicals) ^ times_p(identity(keep))
    for first, second in np.argwhere(faults)[:1]:
        raise InputError(
            f"logicals {_name(logicals[first])} and {_name(logicals[second])} "
            f"{'commute' if first ^ second == 1 else 'anticommute'}, but each logical X must "
            "anticommute with its own Z alone; give every X, then every Z"
        )
    return logicals


def _name(vector: Bits) -> str:
    label = to_label(vector)
    return label if len(label) <= 20 else label[:17] + "..."
