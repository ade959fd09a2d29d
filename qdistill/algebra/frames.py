"""The 24 one-qubit Cliffords, by number, with exact global phases. Number 0 is the identity."""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.complex128]

X, Z, Y = 1, 2, 3  # The codes of `pauli.LETTERS`.
PAULIS: Matrix = np.array(
    [[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]]
)
_S, _SX = np.diag([1, 1j]), np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2
_GATES = {
    "h": (PAULIS[X] + PAULIS[Z]) / math.sqrt(2),
    "s": _S,
    "sdg": _S.conj(),
    "sx": _SX,
    "sxdg": _SX.conj(),
    "x": PAULIS[X],
    "y": PAULIS[Y],
    "z": PAULIS[Z],
}
GATE_NAMES = tuple(_GATES)
_TOLERANCE = 1e-12

Phased = tuple[int, float]  # A frame, times e^(i·phase).


@dataclass(frozen=True)
class Frames:
    """Tables of the group.

    Attributes:
        words: a shortest list of gates for each frame, in time order.
        matrices: the products of those gates.
        named: the frame of each gate.
        products: entry [a][b] is a·b, in which b acts first.
        inverses: each frame's inverse.
        pulled: entry [a][σ] is the code and the sign of a†·σ·a.
    """

    words: list[tuple[str, ...]]
    matrices: Matrix
    named: dict[str, int]
    products: list[list[Phased]]
    inverses: list[Phased]
    pulled: list[list[tuple[int, int]]]


def match(matrix: Matrix, candidates: Matrix) -> Phased | None:
    """The number of the candidate that `matrix` equals up to a phase, and that phase."""
    overlaps = candidates.reshape(len(candidates), -1) @ matrix.conj().ravel()
    best = int(np.abs(overlaps).argmax())
    phase = -float(np.angle(overlaps[best]))
    is_equal = np.abs(matrix - np.exp(1j * phase) * candidates[best]).max() < _TOLERANCE
    return (best, phase) if is_equal else None


def rotation(pauli: Matrix, sign: int) -> Matrix:
    """The matrix exp(sign·iπ/4·σ)."""
    return (np.eye(len(pauli)) + 1j * sign * pauli) / math.sqrt(2)


@functools.cache
def frames() -> Frames:
    """The tables, built on first use."""
    words, found = list[tuple[str, ...]]([()]), PAULIS[:1]
    for frame, name in itertools.product(range(24), _GATES):
        if len(found) < 24 and match(product := _GATES[name] @ found[frame], found) is None:
            words.append((*words[frame], name))
            found = np.concatenate([found, [product]])

    def looked_up(matrices: Matrix, among: Matrix) -> list[list[Phased]]:
        overlaps = np.einsum("kij,abij->abk", among.conj(), matrices)
        best = np.abs(overlaps).argmax(axis=2)
        eighths = np.angle(np.take_along_axis(overlaps, best[..., None], 2)[..., 0]) * 4 / math.pi
        phases = np.round(eighths) * math.pi / 4
        return [
            list(zip(*row, strict=True)) for row in zip(best.tolist(), phases.tolist(), strict=True)
        ]

    adjoints = found.conj().transpose(0, 2, 1)
    images = looked_up(adjoints[:, None] @ PAULIS @ found[:, None], PAULIS)
    return Frames(
        words,
        found,
        {name: words.index((name,)) for name in _GATES},
        looked_up(found[:, None] @ found, found),
        looked_up(adjoints[None], found)[0],
        [[(code, -1 if phase else 1) for code, phase in row] for row in images],
    )


@functools.cache
def quarter_turn(code: int, sign: int) -> Phased:
    """The frame and the phase of exp(sign·iπ/4·σ), for the Pauli with this code."""
    found = match(rotation(PAULIS[code], sign), frames().matrices)
    if found is None:
        raise RuntimeError("a quarter turn is not among the frames; please report this")
    return found
