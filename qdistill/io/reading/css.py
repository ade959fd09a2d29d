"""A CSS code from its two halves, with the slips that files of them are known to have."""

import contextlib
import functools

import numpy as np

from qdistill.algebra import checks, pauli
from qdistill.errors import InputError, shown, warn
from qdistill.io.reading.layouts import Grid, as_labels
from qdistill.io.reading.leaves import Leaf
from qdistill.model.protocol import Protocol


def from_halves(x: Leaf, z: Leaf, layout: str | None, *, is_stacked: bool = False) -> Protocol:
    """The code of the X checks `x` and the Z checks `z`, which in one text `is_stacked`."""
    if isinstance(x, list) or isinstance(z, list) or x.order or z.order:
        labels = side_labels(x, "x") + side_labels(z, "z")
        width = max(map(len, labels), default=0)  # Sparse strings end at their last pair.
        return Protocol.from_stabilizers([label.ljust(width, "I") for label in labels])
    z = _aligned(z, x.columns)
    if is_stacked and _is_padded(x, z):
        if layout != "xz":
            warn("the rows were read as [Hx|0] and [0|Hz], since those halves of them are zero")
        x, z = Grid(np.hsplit(x.bits, 2)[0]), Grid(np.hsplit(z.bits, 2)[1])
    try:
        return Protocol.from_css(x.bits, z.bits)
    except InputError as error:
        if x.may_turn and z.may_turn:
            with contextlib.suppress(InputError):
                protocol = Protocol.from_css(x.bits.T, z.bits.T)
                warn("the alists were read with their rows first, since only that gives a code")
                return protocol
        if x.bits.shape != z.bits.shape or not x.bits.size or "anticommute" not in str(error):
            raise
        labels = as_labels(np.hstack([x.bits, z.bits]), "xz")
        if layout == "xz":
            return Protocol.from_stabilizers(labels)
        if not checks.is_commuting(pauli.from_labels("checks", labels)):
            raise
        raise InputError(
            f"{error}. If the two are the halves of [X|Z], row by row, use --matrix-layout xz"
        ) from None


def from_seeds(first: Leaf, second: Leaf) -> Protocol:
    """The hypergraph product of two classical check matrices."""
    if isinstance(first, list) or isinstance(second, list):
        raise InputError("the seeds of a product must be matrices of bits")
    a, b = first.bits, second.bits
    (rows_a, bits_a), (rows_b, bits_b) = a.shape, b.shape
    checks.require_shape(rows_a * bits_b + bits_a * rows_b, bits_a * bits_b + rows_a * rows_b)
    eye = functools.partial(np.eye, dtype=np.uint8)
    hx = np.hstack([np.kron(a, eye(bits_b)), np.kron(eye(rows_a), b.T)])
    hz = np.hstack([np.kron(eye(bits_a), b), np.kron(a.T, eye(rows_b))])
    warn("the two seed matrices were read as the factors of a hypergraph product")
    return Protocol.from_css(hx, hz)


def side_labels(leaf: Leaf, side: str, pairs: int | None = None) -> list[str]:
    """The Pauli strings of one half. Rows with a bar, or of 2 × `pairs` bits, are [X|Z]."""
    if isinstance(leaf, list):
        return leaf
    checks.require_shape(len(leaf.bits), leaf.bits.shape[1] // 2)
    order = leaf.order or "xz" * (leaf.bits.shape[1] == 2 * (pairs or -1))
    if order == "other" or (order and leaf.bits.shape[1] % 2):
        raise InputError("a row of [X|Z] needs two halves of one length, each in ascending order")
    if order:
        return as_labels(leaf.bits, order)
    return as_labels(np.hstack([leaf.bits, 0 * leaf.bits]), "xz" if side == "x" else "zx")


def _aligned(z: Grid, columns: tuple[str, ...]) -> Grid:
    """Hz with its columns in the order of those of Hx, where both have headings."""
    if (
        len(set(columns)) < len(columns)
        or len(columns) != len(z.columns)
        or not set(columns) & set(z.columns)
    ):
        return z
    if set(columns) != set(z.columns):
        odd = min(set(columns) - set(z.columns))
        raise InputError(f"Hx has a column {shown(odd)}, and Hz has none of that name")
    return z._replace(bits=z.bits[:, [z.columns.index(name) for name in columns]])


def _is_padded(x: Grid, z: Grid) -> bool:
    """Whether the halves are [Hx|0] and [0|Hz] without their bar."""
    half, rest = divmod(x.bits.shape[1], 2)
    if rest or z.bits.shape[1] != 2 * half or not (x.bits.any() and z.bits.any()):
        return False
    return not (x.bits[:, half:].any() or z.bits[:, :half].any())
