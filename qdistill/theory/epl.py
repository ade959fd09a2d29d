"""EPL and its relatives: a bilateral CNOT on two untwirled pairs, kept for one pair of results.

Extreme photon loss (Nickerson, Fitzsimons and Benjamin, Phys. Rev. X 4, 041012) keeps the pair
when both parties read 1. A product state in the mixture cannot give that result, so it is removed
altogether. The relatives use other bases, and other results.
"""

import itertools
from collections.abc import Iterable

import numpy as np
from scipy.optimize import minimize

from qdistill.algebra.gf2 import Floats, frozen
from qdistill.model.density import Complexes
from qdistill.model.filter_gates import two_pair_gates
from qdistill.model.filtering import TwoPairFiltering
from qdistill.model.noise import Noise
from qdistill.theory.filters import (
    MIN_FILTER_SUCCESS,
    PAULIS,
    aligned,
    correlations,
    sorted_weights,
)
from qdistill.theory.noisy_filters import passed, two_pairs, under_noise

# [result, control, control and target before]: a CNOT, and then a measurement of its target.
_CHECKS = np.eye(4)[[[0, 3], [1, 2]]]
_PERFECT = 1e-13


def best_two_pair_filter(matrix: Complexes, noise: Noise | None) -> TwoPairFiltering:
    """The bases and the results that leave the lowest infidelity, for this raw pair."""
    rates, unturned = noise or Noise(), PAULIS[0]
    qubits = two_pairs(matrix, rates)

    def kept(before: Iterable[Complexes], reads: tuple[int, int]) -> tuple[Complexes, float]:
        return passed(qubits, [two_pair_gates(turn, unturned) for turn in before], reads, rates)

    def badness(axes: Floats, reads: tuple[int, int]) -> float:
        left, success = kept((onto_z(axes[:3]), onto_z(axes[3:])), reads)
        if success < MIN_FILTER_SUCCESS:
            return 1.0
        return float(np.log(max(sorted_weights(left)[1:].sum(), _PERFECT)) - 1e-3 * np.log(success))

    options = [
        (np.concatenate(axes), reads)
        for axes in itertools.product(*likely_axes(matrix))
        for reads in ((1, 1), (0, 0), (0, 1), (1, 0))
    ]
    axes, reads = min(options, key=lambda option: round(badness(*option), 9))
    refined = minimize(badness, axes, (reads,), "Nelder-Mead", options={"maxfev": 300})
    axes = refined.x if refined.fun < badness(axes, reads) - 1e-6 else axes
    before = frozen(onto_z(axes[:3])), frozen(onto_z(axes[3:]))
    left, success = kept(before, reads)
    turned = aligned(left)
    alice, bob = (
        frozen(after @ _CHECKS[read] @ np.kron(turn, turn))
        for after, read, turn in zip((turned.alice, turned.bob), reads, before, strict=True)
    )
    found = TwoPairFiltering(
        *(frozen(matrix), alice, bob, turned.state, min(success, 1.0)),
        twirled=True,
        before=before,
        after=(turned.alice, turned.bob),
        reads=reads,
    )
    return under_noise(found, noise)


def likely_axes(rho: Complexes) -> list[list[Floats]]:
    """For each party: Z, and the axes that the state and its eigenvectors single out."""
    kets = np.linalg.eigh(rho)[1].T
    tables = [correlations(state) for state in (rho, *(np.outer(k, k.conj()) for k in kets))]
    left, _, right = np.linalg.svd(tables[0][1:, 1:])
    parties = []
    for axes in ([*(t[1:, 0] for t in tables), *left.T], [*(t[0, 1:] for t in tables), *right]):
        distinct = [np.array([0.0, 0.0, 1.0])]
        for axis in (axis / size for axis in axes if (size := np.linalg.norm(axis)) > 1e-9):
            distinct += [axis] * all(abs(axis @ other) < 1 - 1e-15 for other in distinct)
        parties.append(distinct)
    return parties


def onto_z(axis: Floats) -> Complexes:
    """A rotation that takes this axis of the Bloch sphere to Z."""
    vectors = np.linalg.eigh(np.tensordot(-axis, PAULIS[1:], 1))[1]
    largest = vectors[np.abs(vectors).argmax(axis=0), [0, 1]]
    return np.asarray((vectors * np.abs(largest) / largest).conj().T, np.complex128)
