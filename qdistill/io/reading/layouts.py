"""What a grid of bits stands for: a protocol's matrix, whole or on one line, or a code's checks."""

import math
from typing import NamedTuple

import numpy as np

from qdistill.algebra import checks, gf2, pauli, symplectic
from qdistill.algebra.gf2 import Bits
from qdistill.errors import InputError, counted, warn

LAYOUTS = ("paper", "xz")

_CHOICE = "choose with --matrix-layout (matrix_layout=) paper or xz"
_PAIR = "If it is Hx or Hz of a CSS code, give both, as in hx.txt,hz.txt or h.txt,h.txt"
_TELLING_RANK = 4  # That many random rows commute once in 64 times.


class Grid(NamedTuple):
    """Rows of bits.

    Attributes:
        order: of the columns, if the file marks it: "paper", "xz", "zx" or "other".
        may_turn: whether some writers of this format exchange rows and columns.
        may_alternate: whether some write the columns as x0 z0 x1 z1, as QDistRnd does.
        columns: their headings, if there are any.
    """

    bits: Bits
    order: str = ""
    may_turn: bool = False
    may_alternate: bool = False
    columns: tuple[str, ...] = ()


def interpret(
    grid: Grid, layout: str | None, *, pairs: int | None = None, may_guess: bool = True
) -> Bits | list[str]:
    """The matrix or the checks in `grid`. `pairs` is n, if the file states it."""
    bits, order = grid.bits, grid.order
    is_open = not order and bits.shape[1] != 2 * (pairs or 0)
    if is_open and (matrix := _unflattened(bits, layout)) is not None:
        return matrix
    height, width = bits.shape
    checks.require_shape(height, width // 2)
    if layout == "xz" and width == height + 1 and height % 2 == 0:
        bits, width = bits[:, :-1], height  # A tableau's signs, which both parties share.
    if order == "other" and not width % 2:
        raise InputError("the header must order the bits as z0 x0 z1 x1 ... or as x0 x1 ... z0 z1")
    if bits.size and not width % 2:
        stated = order or layout
        if not stated and may_guess and _is_plainly_xz(bits, pairs):
            warn(f"the {counted(height, 'row')} of bits were read as the checks [X|Z]; {_CHOICE}")
            stated = "xz"
        if not stated and may_guess and grid.may_alternate and height != width:
            halves = np.hstack([bits[:, ::2], bits[:, 1::2]])
            if _is_plainly_xz(halves, pairs):
                warn("the columns were read as x0 z0 x1 z1 ..., as QDistRnd writes them")
                return as_labels(halves, "xz")
        is_marked = bool(order) and height != width
        if stated and (is_marked or 2 * height <= width or _commutes(bits, stated)):
            return as_labels(bits, stated)
        if height == width:
            return _matrix(bits, layout, order)
    found = f"found {counted(height, 'row')} of {width} bits"
    if width % 2 or not 0 < 2 * height <= width:
        hint = "; for a tableau with its signs, use --matrix-layout xz" * (width == height + 1)
        raise InputError(
            f"{found}, but a matrix is 2n x 2n, and checks are commuting rows of 2n that take a "
            f"bar or --matrix-layout{hint}. {_PAIR}"
        )
    raise InputError(
        f"{found}, so this is not a whole matrix. If the rows are stabilizers, put a bar between "
        "the halves of [X|Z], or use --matrix-layout xz for [X|Z] or paper for (z, x) pair by "
        f"pair. {_PAIR}"
    )


def as_labels(bits: Bits, order: str) -> list[str]:
    """The Pauli string of each row."""
    return [pauli.to_label(row) for row in _vectors(bits, order)]


def flat_side(length: int) -> int:
    """2n, if `length` bits may be a flattened matrix on two or more pairs; otherwise 0."""
    side = math.isqrt(length)
    return side if side * side == length and side >= 4 and side % 2 == 0 else 0


def flat_readings(row: Bits) -> dict[str, Bits]:
    """For each layout in which `row` is a flattened P-orthogonal matrix, that matrix."""
    if not (side := flat_side(len(row))):
        return {}
    square = symplectic.as_square(row.reshape(side, side))
    readings = {"paper": square, "xz": symplectic.from_xz_layout(square)}
    return {name: matrix for name, matrix in readings.items() if symplectic.is_p_orthogonal(matrix)}


def _unflattened(bits: Bits, layout: str | None) -> Bits | None:
    """The matrix, if `bits` is one row or column that holds all its rows."""
    if 1 not in bits.shape:
        if len(bits) and len(bits) != bits.shape[1] and all(map(flat_readings, bits)):
            raise InputError(f"each of the {len(bits)} rows is a whole matrix on one line")
        return None
    if not (side := flat_side(bits.size)):
        return None
    what = f"the {bits.size} bits, as the rows of a {side} x {side} matrix,"
    readings = flat_readings(bits.ravel())
    if layout in readings:
        return readings[layout]
    if not readings:
        if layout is None or len(bits) > 1:
            raise InputError(
                f"{what} are P-orthogonal in neither layout. If they are one stabilizer, put a "
                f"bar between the halves of [X|Z]. {_PAIR}"
            )
        warn(f"{what} are not P-orthogonal, so they were read as one stabilizer")
        return None
    if layout is not None:
        raise InputError(f"{what} are P-orthogonal only with --matrix-layout {min(readings)}")
    if len({matrix.tobytes() for matrix in readings.values()}) == 1:
        chosen, reason = min(readings), "in which they are P-orthogonal"
    else:
        joining = [name for name, matrix in readings.items() if _joins_pairs(matrix)]
        if len(joining) != 1:
            raise InputError(f"{what} are valid in both layouts; {_CHOICE}")
        chosen, reason = joining[0], "since the other has no gate between pairs"
    warn(f"{what} were read in the layout {chosen}, {reason}; {_CHOICE}")
    return readings[chosen]


def _joins_pairs(matrix: Bits) -> bool:
    pairs = len(matrix) // 2
    return bool(matrix.reshape(pairs, 2, pairs, 2).any(axis=(1, 3)).sum() > pairs)


def _matrix(bits: Bits, layout: str | None, order: str) -> Bits:
    if layout == "xz":
        return symplectic.from_xz_layout(symplectic.as_square(bits))
    if layout is None and order in ("xz", "zx"):
        raise InputError(
            "the matrix is square, but a bar or its header parts X from Z; use --matrix-layout xz "
            "for Qiskit's layout or --matrix-layout paper. As checks, its rows do not commute"
        )
    matrix = symplectic.as_matrix(bits)
    other = symplectic.from_xz_layout(matrix)
    is_open = layout is None and not order and (other != matrix).any()
    if is_open and symplectic.is_p_orthogonal(other):
        warn(
            "the matrix is valid both in the paper's layout, which was used, and in Qiskit's "
            f"[x | z] layout; {_CHOICE}"
        )
    return matrix


def _is_plainly_xz(bits: Bits, pairs: int | None) -> bool:
    """Whether unmarked rows commute as [X|Z], and neither by chance nor for another reason."""
    if not _commutes(bits, "xz"):
        return False
    x, z = np.hsplit(bits, 2)
    is_css = x.any() and z.any() and not (x.any(axis=1) & z.any(axis=1)).any()
    is_plain = is_css or not _commutes(bits, "paper")
    if pairs == x.shape[1] or not is_plain:
        return bool(is_plain)
    basis = bits[gf2.independent(gf2.to_ints(bits))]
    may_be_both_halves = not is_css and not gf2.matmul(basis, basis.T).any()
    return _TELLING_RANK <= len(basis) < x.shape[1] and not may_be_both_halves


def _commutes(bits: Bits, order: str) -> bool:
    # The first rows settle it at once for most grids.
    return all(checks.is_commuting(_vectors(rows, order)) for rows in (bits[:32], bits))


def _vectors(bits: Bits, order: str) -> Bits:
    if order == "paper":
        return bits
    x, z = np.hsplit(bits, 2)[:: 1 if order == "xz" else -1]
    return pauli.from_codes(2 * z + x)
