"""Vectors and matrices over GF(2), as arrays of bits or as Python ints (bit k is entry k)."""

import math
from collections.abc import Iterable, Sequence
from typing import Protocol, TypeVar, cast, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from qdistill.errors import InputError, shown

Bits = NDArray[np.uint8]
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
_Array = TypeVar("_Array", bound=NDArray[np.generic])


@runtime_checkable
class SparseMatrix(Protocol):
    """One of SciPy's sparse matrices or arrays."""

    shape: tuple[int, ...]

    def toarray(self) -> NDArray[np.number | np.bool_]: ...


@runtime_checkable
class Tableau(Protocol):
    """A `stim.Tableau`."""

    def __len__(self) -> int: ...

    def to_numpy(self) -> tuple[NDArray[np.bool_], ...]: ...

    def to_stabilizers(self) -> Sequence[object]: ...


# What users may give: numbers, or text such as "0110".
BitVector = str | Sequence[int] | NDArray[np.number | np.bool_]
BitMatrix = Sequence[BitVector] | NDArray[np.number | np.bool_] | SparseMatrix | Tableau

_MAX_SPARSE_ENTRIES = 2**25  # With its zeros. The checks of the largest code have 20 million.


def frozen(array: _Array) -> _Array:
    """`array` itself, made read-only."""
    array.setflags(write=False)
    return array


def as_bits(name: str, value: BitVector | BitMatrix) -> Bits:
    """A fresh array of bits from numbers, from a string of 0s and 1s, or from a list of those."""
    if isinstance(value, str):
        value = _digits(name, value)
    elif isinstance(value, list | tuple):
        value = [_digits(name, row) if isinstance(row, str) else row for row in value]
    elif not isinstance(value, np.ndarray) and isinstance(value, SparseMatrix):
        if math.prod(value.shape) > _MAX_SPARSE_ENTRIES:
            raise InputError(f"{name} has shape {value.shape}, which is past every limit")
        value = value.toarray()
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        raise InputError(f"{name} has rows of different lengths") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must be an array of 0s and 1s, not {shown(value)}")
    wrong = (array != 0) & (array != 1)
    if wrong.any():
        place = np.argwhere(np.atleast_1d(wrong))[0]
        where = (
            f"row {place[0] + 1}, column {place[1] + 1}"
            if len(place) == 2
            else f"position {place[-1] + 1}"
        )
        raise InputError(f"{name} entries must be 0 or 1, but {where} is {array[wrong].flat[0]}")
    return array.astype(np.uint8, order="C")


def _digits(name: str, text: str) -> list[int]:
    digits = "".join(text.split())
    if not (digits.isascii() and digits.isdigit()) and digits:
        raise InputError(f"{name} entries must be 0 or 1, not {shown(text)}")
    return [int(digit) for digit in digits]


def matmul(left: Bits, right: Bits) -> Bits:
    """The product modulo 2. Sums of bits are exact in float32, which reaches BLAS."""
    product = left.astype(np.float32) @ right.astype(np.float32)
    return np.asarray(product.astype(np.int32) & 1, dtype=np.uint8)


def to_ints(rows: Bits) -> list[int]:
    """Each row as an int."""
    packed = np.packbits(rows, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def from_ints(rows: Sequence[int], width: int) -> Bits:
    """The inverse of `to_ints`."""
    size = (width + 7) // 8
    data = np.frombuffer(b"".join(row.to_bytes(size, "little") for row in rows), np.uint8)
    return np.unpackbits(data.reshape(len(rows), size), axis=1, count=width, bitorder="little")


def to_words(rows: Bits) -> Ints:
    """The last axis packed into 64-bit words, entry k in bit k % 64 of word k // 64."""
    padded = np.zeros((*rows.shape[:-1], -(-rows.shape[-1] // 64) * 64), np.uint8)
    padded[..., : rows.shape[-1]] = rows
    return np.packbits(padded, axis=-1, bitorder="little").view("<i8").astype(np.int64, copy=False)


def span(rows: _Array) -> _Array:
    """Every sum of `rows`, along the first axis. Bit k of its place says whether row k is in it."""
    sums = np.zeros((1, *rows.shape[1:]), rows.dtype)
    for row in rows:
        sums = np.concatenate([sums, sums ^ row])
    return cast(_Array, sums)


def echelon(rows: Iterable[int]) -> list[int]:
    """A basis of the span in which no two rows share their highest bit, in ascending order."""
    basis: dict[int, int] = {}
    for row in rows:
        _extend(basis, row)
    return sorted(basis.values())


def independent(rows: Iterable[int]) -> list[int]:
    """The indices of the rows that are no sum of earlier ones."""
    basis: dict[int, int] = {}
    return [index for index, row in enumerate(rows) if _extend(basis, row)]


def _extend(basis: dict[int, int], row: int) -> bool:
    """Add what is new in `row` to a basis that is keyed by bit length."""
    while row and row.bit_length() in basis:
        row ^= basis[row.bit_length()]
    if row:
        basis[row.bit_length()] = row
    return bool(row)


def dual_basis(rows: Sequence[int]) -> list[int]:
    """For independent `rows`, vectors whose dot product with row j is 1 for the j-th alone."""
    count = len(rows)
    tagged = echelon(row << count | 1 << index for index, row in enumerate(rows))
    duals = [0] * count
    for row in tagged:  # Each row brings one new pivot, which settles its equation.
        vector = row >> count
        pivot = 1 << (vector.bit_length() - 1)
        for index in range(count):
            if ((vector & duals[index]).bit_count() ^ row >> index) & 1:
                duals[index] |= pivot
    return duals
