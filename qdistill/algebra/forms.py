"""A Clifford unitary held exactly: two-qubit generators, one-qubit frames, and a global phase."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from qdistill.algebra import amplitudes, gf2, symplectic
from qdistill.algebra.frames import PAULIS, Matrix, X, Y, Z, frames, match, rotation
from qdistill.algebra.gf2 import Bits
from qdistill.algebra.moves import Move

SignedMove = tuple[int, int, int, int, int]  # A move, and the sign of its exponent.


@dataclass(frozen=True, slots=True)
class Form:
    """`moves` in time order, then a frame on each qubit, all times e^(i·phase)."""

    moves: tuple[SignedMove, ...]
    frames: tuple[int, ...]
    phase: float = 0.0


def composed(width: int, parts: Iterable[tuple[Form, Sequence[int]]], phase: float = 0.0) -> Form:
    """The form of `parts` in time order, each on its qubits out of `width`."""
    products, pulled = frames().products, frames().pulled
    moves, current = [], [0] * width
    for form, qubits in parts:
        for a, first, b, second, sign in form.moves:
            i, j = qubits[a], qubits[b]
            (p, left), (q, right) = pulled[current[i]][first], pulled[current[j]][second]
            moves.append((i, p, j, q, sign * left * right))
        phase += form.phase
        for qubit, frame in zip(qubits, form.frames, strict=True):
            current[qubit], angle = products[frame][current[qubit]]
            phase += angle
        phase %= math.tau
    return Form(tuple(moves), tuple(current), phase)


def inverse(form: Form) -> Form:
    """The form of the inverse unitary."""
    width, undone = len(form.frames), [frames().inverses[frame] for frame in form.frames]
    first = Form((), tuple(frame for frame, _ in undone), sum(phase for _, phase in undone))
    last = Form(tuple((i, p, j, q, -sign) for i, p, j, q, sign in form.moves[::-1]), (0,) * width)
    return composed(width, [(first, range(width)), (last, range(width))], -form.phase)


def symplectic_matrix(form: Form) -> Bits:
    """The P-orthogonal matrix of the form, which has neither signs nor phase."""
    width = len(form.frames)
    matrix = symplectic.from_transvections(
        width, (((i, p), (j, q)) for i, p, j, q, _ in form.moves)
    )
    last = np.zeros_like(matrix)
    for qubit, frame in enumerate(form.frames):
        images = frames().pulled[frames().inverses[frame][0]]
        for column, code in enumerate((Z, X), 2 * qubit):
            last[2 * qubit : 2 * qubit + 2, column] = divmod(images[code][0], 2)
    return gf2.matmul(last, matrix)


def local_frames(form: Form) -> list[int] | None:
    """The frame on each qubit, if the form is a product of one-qubit gates after all."""
    first = _as_frames(len(form.frames), form.moves)
    if first is None:
        return None
    return [frames().products[b][a][0] for a, b in zip(first, form.frames, strict=True)]


def is_same_gate(first: Form, second: Form) -> bool:
    """Whether two forms are one unitary, up to a global phase."""
    if (width := len(first.frames)) != len(second.frames):
        return False
    difference = composed(width, [(first, range(width)), (inverse(second), range(width))])
    return local_frames(difference) == [0] * width


def with_moves(form: Form, moves: Sequence[Move]) -> Form:
    """The same unitary by other moves, which must equal its own up to one-qubit gates."""
    width, tables = len(form.frames), frames()
    new = tuple((*move, 1) for move in moves)
    difference = [*((*move, -1) for move in reversed(moves)), *form.moves]
    if (rest := _as_frames(width, difference)) is None:
        raise RuntimeError("synthesis did not reproduce the block; please report this input")
    basis, eighths = amplitudes.amplitude(width, map(_as_pauli, difference))
    entries = tables.matrices[rest, [basis >> qubit & 1 for qubit in range(width)], 0]
    eighths -= round(float(np.angle(entries).sum()) * 4 / math.pi)
    first = Form(new, tuple(rest), eighths * math.pi / 4)
    last = Form((), form.frames, form.phase)
    return composed(width, [(first, range(width)), (last, range(width))])


def _as_pauli(move: SignedMove) -> amplitudes.Pauli:
    i, p, j, q, sign = move
    return amplitudes.hermitian((p & 1) << i | (q & 1) << j, p >> 1 << i | q >> 1 << j, sign)


def _as_frames(width: int, moves: Sequence[SignedMove]) -> list[int] | None:
    """The frames that `moves` amount to, if they do. This also checks every synthesis."""
    # U†·σ·U for each qubit's X and Z, one move more at a time.
    images = [
        {X: amplitudes.hermitian(1 << qubit, 0, 1), Z: amplitudes.hermitian(0, 1 << qubit, 1)}
        for qubit in range(width)
    ]
    for i, p, j, q, sign in moves:
        ours, theirs = (
            amplitudes.times((0, 0, 1), amplitudes.times(image[X], image[Z]))
            if code == Y
            else image[code]
            for image, code in ((images[i], p), (images[j], q))
        )
        factor = amplitudes.times((0, 0, -sign), amplitudes.times(ours, theirs))
        for image, code in ((images[i], p), (images[j], q)):
            image.update({k: amplitudes.times(factor, image[k]) for k in (X, Z) if k != code})
    known = {
        tuple(amplitudes.hermitian(code & 1, code >> 1, sign) for code, sign in (row[X], row[Z])): k
        for k, row in enumerate(frames().pulled)
    }
    found = []
    for qubit, image in enumerate(images):
        if any(x | z != 1 << qubit for x, z, _ in image.values()):
            return None
        found.append(known[tuple((x >> qubit, z >> qubit, r) for x, z, r in image.values())])
    return found


def from_matrix(matrix: Matrix) -> Form | None:
    """The shortest form of a unitary on one or two qubits (qubit 0 is the low bit), if Clifford."""
    if not may_be_clifford(matrix):
        return None
    if len(matrix) == 2:
        found = match(matrix, frames().matrices)
        return None if found is None else Form((), found[:1], found[1])
    return _two_qubit_form(matrix, _cosets())


def may_be_clifford(matrix: Matrix) -> bool:
    """A quick test: a Clifford's nonzero entries differ only by powers of i."""
    fourths = matrix[np.abs(matrix) > 1e-9] ** 4
    return bool(len(fourths) and np.abs(fourths - fourths[0]).max() < 1e-9)


_Coset = tuple[tuple[SignedMove, ...], Matrix]  # Moves, and the inverse of their product.


def _two_qubit_form(matrix: Matrix, cosets: Sequence[_Coset]) -> Form | None:
    rests = matrix @ np.array([inverse for _, inverse in cosets])
    # A product of one-qubit gates has rank one once each qubit's two indices are joined.
    joined = rests.reshape(-1, 2, 2, 2, 2).transpose(0, 1, 3, 2, 4).reshape(-1, 4, 4)
    best = int(np.linalg.norm(joined @ joined.conj().transpose(0, 2, 1), axis=(1, 2)).argmax())
    found = match(rests[best], _frame_couples())
    return None if found is None else Form(cosets[best][0], divmod(found[0], 24)[::-1], found[1])


@functools.cache
def _frame_couples() -> Matrix:
    matrices = frames().matrices
    return np.asarray(np.einsum("aij,bkl->abikjl", matrices, matrices).reshape(-1, 4, 4))


@functools.cache
def _cosets() -> list[_Coset]:
    """The 20 two-qubit Cliffords that differ by more than their last frames, shortest first."""
    cosets: list[_Coset] = [((), np.eye(4, dtype=complex))]
    for (moves, inverse), (p, q) in (
        (coset, codes) for coset in cosets for codes in itertools.product((X, Z, Y), repeat=2)
    ):
        longer = inverse @ rotation(np.kron(PAULIS[q], PAULIS[p]), -1)
        if len(cosets) < 20 and _two_qubit_form(longer.conj().T, cosets) is None:
            cosets.append(((*moves, (0, p, 1, q, 1)), longer))
    return cosets
