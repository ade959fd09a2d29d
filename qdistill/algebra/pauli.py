"""Pauli strings as vectors: two bits (z, x) per pair, pair 0 first.

The *code* of a one-qubit Pauli is 2z + x, its index in `LETTERS` and in a state's weights.
"""

import numpy as np

from qdistill.algebra.gf2 import Bits, matmul
from qdistill.errors import InputError, shown

LETTERS = "IXZY"


def split_sign(text: object) -> tuple[int, str]:
    """The sign and the upper-case letters of a Pauli string such as "-xz_Y"."""
    if not isinstance(text, str):
        raise InputError(f"a Pauli string must be text such as 'XZIY', not {shown(text)}")
    body = text.strip()
    sign = -1 if body.startswith("-") else 1
    body = body[1:] if body.startswith(("+", "-")) else body
    wrong = body.strip("IXYZixyz_")
    if wrong or not body:
        found = f"contains {wrong[0]!r}" if wrong else "is empty"
        raise InputError(f"Pauli string {shown(text)} {found}; its letters must be I, X, Y or Z")
    return sign, body.upper().replace("_", "I")


def from_labels(name: str, labels: object, pairs: int | None = None) -> Bits:
    """One row for each Pauli string. Signs are dropped: both parties see the same one."""
    if isinstance(labels, str) or not hasattr(labels, "__iter__"):
        raise InputError(f"{name} must be a list of Pauli strings, not {shown(labels)}")
    bodies = [split_sign(label)[1] for label in labels]
    if pairs is None:
        pairs = len(bodies[0]) if bodies else 0
    for body in bodies:
        if len(body) != pairs:
            raise InputError(
                f"{name} must all have length {pairs}, but {shown(body)} has length {len(body)}"
            )
    text = "".join(bodies).encode().translate(bytes.maketrans(LETTERS.encode(), bytes(range(4))))
    return from_codes(np.frombuffer(text, np.uint8).reshape(len(bodies), pairs))


def to_label(vector: Bits) -> str:
    """The Pauli string of a vector."""
    return "".join(LETTERS[code] for code in to_codes(vector).tolist())


def to_codes(vectors: Bits) -> Bits:
    """One code per pair, along the last axis."""
    return (2 * vectors[..., 0::2] + vectors[..., 1::2]).astype(np.uint8)


def from_codes(codes: Bits) -> Bits:
    """The inverse of `to_codes`."""
    bits = np.stack([codes >> 1, codes & 1], axis=-1).astype(np.uint8)
    return bits.reshape(*codes.shape[:-1], 2 * codes.shape[-1])


def times_p(vectors: Bits) -> Bits:
    """Row vectors times P: the two bits of every pair exchanged."""
    return vectors[..., np.arange(vectors.shape[-1]) ^ 1]


def anticommutation(left: Bits, right: Bits) -> Bits:
    """Entry (i, j) is 1 where row i of `left` anticommutes with row j of `right`."""
    return matmul(times_p(left), right.T)
