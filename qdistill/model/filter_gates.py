"""The gates with which each party carries out a filter, as plain values.

Qubit 0 is the party's half of the pair. Qubit 1 is an ancilla in |0⟩, or its half of a second
pair, and is measured last.
"""

from typing import NamedTuple

import numpy as np

from qdistill.model.density import Complexes
from qdistill.model.filtering import Filtering, TwoPairFiltering, is_rotation

_CX = np.eye(4, dtype=np.complex128)[[0, 1, 3, 2]]
_CZ = np.diag([1, 1, 1, -1]).astype(np.complex128)


class FilterGate(NamedTuple):
    """A gate "u3", "ry", "cx" or "cz". In its `matrix`, qubit 0 is the more significant."""

    name: str
    qubits: tuple[int, ...]
    matrix: Complexes


def filter_gates(filtering: Filtering) -> list[list[FilterGate]]:
    """Alice's gates and Bob's, in time order."""
    if isinstance(filtering, TwoPairFiltering):
        return list(map(two_pair_gates, filtering.before, filtering.after))
    return [_one_pair_gates(filtering.alice), _one_pair_gates(filtering.bob)]


def two_pair_gates(before: Complexes, after: Complexes) -> list[FilterGate]:
    """A CNOT, with both qubits turned `before` it and the control `after`."""
    is_turned = np.abs(before - np.eye(2)).max() > 1e-14
    turns = [FilterGate("u3", (qubit,), before) for qubit in (0, 1) if is_turned]
    return [*turns, FilterGate("cx", (0, 1), _CX), FilterGate("u3", (0,), after)]


def _one_pair_gates(operator: Complexes) -> list[FilterGate]:
    """operator = U diag(1, s) V: between V and U, a 1 leaves the ancilla at 0 with amplitude s."""
    after, (_, amplitude), before = np.linalg.svd(operator)
    if is_rotation(operator):
        return [FilterGate("u3", (0,), after @ before)]
    cos, sin = np.cos(half := np.arccos(amplitude) / 2), np.sin(half)
    turn = np.array([[cos, -sin], [sin, cos]], np.complex128)
    return [
        FilterGate("u3", (0,), before),
        FilterGate("ry", (1,), turn),
        FilterGate("cz", (0, 1), _CZ),
        FilterGate("ry", (1,), turn.T),
        FilterGate("u3", (0,), after),
    ]
