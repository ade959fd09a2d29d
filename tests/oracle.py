"""Slow, obvious twins of the fast paths. They share no code with the package."""

import itertools

import numpy as np

import qdistill as qd

BITS = {"I": (0, 0), "X": (0, 1), "Z": (1, 0), "Y": (1, 1)}


def vector(label):
    return np.array([bit for letter in label for bit in BITS[letter]], dtype=int)


def product(pairs, labels):
    """The matrix of generators in time order, as a product of I + u uᵀ P."""
    p = np.kron(np.eye(pairs, dtype=int), [[0, 1], [1, 0]])
    matrix = np.eye(2 * pairs, dtype=int)
    for label in labels:
        u = vector(label)
        matrix = (matrix + np.outer(u, u @ p @ matrix)) % 2
    return matrix


def bell_sum(protocol, states):
    """Success probability and output weights, by following each of the 4^n Bell products."""
    n, m = protocol.pairs, protocol.keep
    states = [states] * n if isinstance(states, qd.BellDiagonal) else states
    weights, accept = np.zeros(4**m), protocol.accept
    for codes in itertools.product(range(4), repeat=n):
        x = [bit for code in codes for bit in divmod(code, 2)]
        y = (protocol.matrix.astype(int) @ x + protocol.shift) % 2
        syndrome = "".join(map(str, y[2 * m + 1 :: 2]))
        if syndrome in accept:
            kept = (y[: 2 * m] + vector(accept[syndrome])) % 2
            weight = np.prod([s.weights[code] for s, code in zip(states, codes, strict=True)])
            weights[int("".join(map(str, kept)), 2)] += weight
    return weights.sum(), weights / weights.sum()


def random_states(pairs, rng):
    return [qd.BellDiagonal(*rng.dirichlet([6, 1, 1, 1])) for _ in range(pairs)]


def random_protocol(pairs, keep, rng, *, shift=False, syndromes=0):
    accept = None
    if syndromes:
        every = ["".join(bits) for bits in itertools.product("01", repeat=pairs - keep)]
        chosen = rng.permutation(len(every))[:syndromes]
        accept = {every[i]: "".join(rng.choice(list("IXYZ"), keep)) for i in chosen}
    b = rng.integers(0, 2, 2 * pairs) if shift else None
    return qd.Protocol(qd.random_matrix(pairs, seed=rng), keep, b, accept=accept)


def line(qubits):
    return [(k, k + 1) for k in range(qubits - 1)]


def two_qubit_gates(circuit):
    """The qubits of each gate on more than one, in ascending order."""
    return [
        tuple(sorted(circuit.find_bit(qubit).index for qubit in item.qubits))
        for item in circuit.data
        if len(item.qubits) > 1 and item.name != "barrier"
    ]


def same_outcome(first, second, tolerance=1e-12):
    return abs(first.success_probability - second.success_probability) < tolerance and np.allclose(
        first.probabilities, second.probabilities, rtol=0, atol=tolerance
    )


def two_pair_group():
    """All 720 two-pair matrices, by testing every 4 x 4 matrix of bits."""
    every = (np.arange(2**16)[:, None] >> np.arange(16) & 1).reshape(-1, 4, 4)
    p = np.kron(np.eye(2, dtype=int), [[0, 1], [1, 0]])
    return every[(every.transpose(0, 2, 1) @ p @ every % 2 == p).all(axis=(1, 2))]
