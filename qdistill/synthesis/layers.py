"""The depth of a list of moves, and lowering it by reordering moves that commute."""

import numpy as np

from qdistill.algebra.gf2 import Ints
from qdistill.algebra.moves import QUBITS


def depth(moves: Ints) -> int:
    """The number of layers when each move runs as early as its qubits allow."""
    clock = [0] * (int(moves[:, QUBITS].max(initial=0)) + 1)
    for i, j in moves[:, QUBITS].tolist():
        clock[i] = clock[j] = max(clock[i], clock[j]) + 1
    return max(clock)


def is_packed(moves: Ints, pairs: int) -> bool:
    """Whether so many moves on so many qubits cannot fit in fewer layers."""
    return (depth(moves) - 1) * (pairs // 2) < len(moves)


def compact(moves: Ints) -> Ints:
    """The same product, with each move in the first free layer that it commutes back to."""
    size = int(moves[:, QUBITS].max(initial=0)) + 1
    letter, ready, taken = [0] * size, [0] * size, [0] * size
    layers = []
    for i, p, j, q in moves.tolist():
        for qubit, code in ((i, p), (j, q)):
            if letter[qubit] != code:
                letter[qubit], ready[qubit] = code, taken[qubit].bit_length()
        start = max(ready[i], ready[j])
        used = (taken[i] | taken[j]) >> start
        layer = start + (~used & (used + 1)).bit_length() - 1
        taken[i] |= 1 << layer
        taken[j] |= 1 << layer
        layers.append(layer)
    return moves[np.argsort(layers, kind="stable")] if layers else moves


def cost(moves: Ints, objective: str) -> tuple[int, int]:
    """What `objective` minimises, then the tie-break."""
    return (depth(moves), len(moves)) if objective == "depth" else (len(moves), depth(moves))


def best(candidates: list[Ints], objective: str) -> Ints:
    """The cheapest of `candidates`; the earliest of equals."""
    if objective == "gates":
        fewest = min(map(len, candidates))
        candidates = [moves for moves in candidates if len(moves) == fewest]
    if len(candidates) == 1:
        return candidates[0]
    return min(candidates, key=lambda moves: cost(moves, objective))
