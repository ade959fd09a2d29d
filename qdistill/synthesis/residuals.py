"""What moves leave of a matrix, and finishing that in the right order."""

import numpy as np

from qdistill.algebra import gf2, pauli, symplectic
from qdistill.algebra.gf2 import Bits, Ints
from qdistill.algebra.jit import Kernel
from qdistill.algebra.moves import PAULIS, QUBITS, on_qubits


def residual(rows: Bits, moves: Ints) -> Bits:
    """What is left of (some rows of) a matrix A once `moves` have run: A·T₁·T₂⋯"""
    columns = gf2.to_words(rows.T)
    _apply.sized(10 * len(moves) * columns.shape[1])(columns, np.array(moves, order="C"))
    return np.unpackbits(columns.view(np.uint8), axis=1, count=len(rows), bitorder="little").T


@Kernel
def _apply(columns: Ints, moves: Ints) -> None:
    for move in range(len(moves)):
        i, p, j, q = moves[move, 0], moves[move, 1], moves[move, 2], moves[move, 3]
        for word in range(columns.shape[1]):
            image = (columns[2 * i, word] & -(p >> 1)) ^ (columns[2 * i + 1, word] & -(p & 1))
            image ^= (columns[2 * j, word] & -(q >> 1)) ^ (columns[2 * j + 1, word] & -(q & 1))
            columns[2 * i, word] ^= image & -(p & 1)
            columns[2 * i + 1, word] ^= image & -(p >> 1)
            columns[2 * j, word] ^= image & -(q & 1)
            columns[2 * j + 1, word] ^= image & -(q >> 1)


def children(states: Ints, moves: Ints) -> Ints:
    """Every state after every move. Entry (qubit, code) of a state is that Pauli's image."""
    i, p, j, q = moves.T
    moved = np.zeros((len(moves), *states.shape[-2:]), np.int64)
    for qubit, code in ((i, p), (j, q)):
        moved[np.arange(len(moves)), qubit, 1:] = np.arange(1, 4) != code[:, None]
    images = states[..., i, p] ^ states[..., j, q]
    return np.asarray(states[..., None, :, :] ^ images[..., None, None] * moved)


def places(reduced: Bits) -> tuple[Ints, Bits]:
    """For rows of a residual that each touch one qubit: that qubit, and the row's Pauli there."""
    codes = pauli.to_codes(pauli.times_p(reduced))
    if np.count_nonzero(codes) != len(codes) or not codes.any(axis=1).all():
        raise RuntimeError("synthesis did not reproduce the matrix; please report this input")
    return codes.argmax(axis=1), codes.max(axis=1)


def join_sides(matrix: Bits, before: Ints, after: Ints) -> Ints:
    """One time-ordered list from moves peeled off the start of `matrix` and off its end."""
    if not len(after):
        return before
    core = symplectic.inverse(residual(symplectic.inverse(residual(matrix, before)), after))
    qubits, codes = places(core)
    frames = np.stack([0 * codes[::2], codes[::2], codes[1::2], codes[::2] ^ codes[1::2]], axis=1)
    pulled = on_qubits(after[::-1], qubits[::2])
    pulled[:, PAULIS] = frames[after[::-1, QUBITS], after[::-1, PAULIS]]
    return np.vstack([before, pulled])


def restore_order(matrix: Bits, moves: Ints) -> Ints:
    """Moves that leave output j on qubit j, from `moves` that leave it anywhere.

    A SWAP is three moves, and any move can be one of the three. So a SWAP merged into a move
    costs one more, and it is merged wherever that splits a cycle of the permutation.
    """
    sources = places(residual(matrix, moves))[0][::2]
    restored = np.empty((len(moves) + 3 * len(sources), 4), np.int64)
    merge = _merge_swaps.sized(20 * len(restored))
    return restored[: merge(np.ascontiguousarray(moves), np.argsort(sources), restored)]


@Kernel
def _merge_swaps(moves: Ints, target: Ints, out: Ints) -> int:
    """`target[k]` is where the content of qubit k must end. Returns the rows written to `out`."""
    n = len(target)
    where, cycle = np.empty(n, np.int64), np.empty(n, np.int64)
    frame = np.empty((n, 4), np.int64)
    for k in range(n):
        where[k], cycle[k] = k, -1
        frame[k, 1], frame[k, 2], frame[k, 3] = 1, 2, 3
    for k in range(n):
        node = k
        while cycle[node] < 0:
            cycle[node], node = k, target[node]
    count = 0
    for move in range(len(moves)):
        a, b = moves[move, 0], moves[move, 2]
        i, p, j, q = where[a], frame[a, moves[move, 1]], where[b], frame[b, moves[move, 3]]
        merged = cycle[i] == cycle[j]
        for turn in range(1 if merged else 0, 3 if merged else 1):
            out[count, 0], out[count, 1] = i, (p + turn - 1) % 3 + 1
            out[count, 2], out[count, 3] = j, (q + turn - 1) % 3 + 1
            count += 1
        if merged:
            where[a], where[b], target[i], target[j] = j, i, target[j], target[i]
            for code in range(1, 4):
                frame[a, code] = (frame[a, code] + q - p + 2) % 3 + 1
                frame[b, code] = (frame[b, code] + p - q + 2) % 3 + 1
            node = i
            while cycle[node] != n + move:
                cycle[node], node = n + move, target[node]
    for i in range(n):
        while target[i] != i:
            j = target[i]
            for code in range(1, 4):
                out[count, 0], out[count, 1], out[count, 2], out[count, 3] = i, code, j, code
                count += 1
            target[i], target[j] = target[j], j
    return count
