"""EPL and its relatives: a bilateral CNOT on two untwirled pairs, kept for one pair of results.

Extreme photon loss (Nickerson, Fitzsimons and Benjamin, Phys. Rev. X 4, 041012) keeps the pair
when both parties read 1. A product state in the mixture cannot give that result, so it is removed
altogether. The relatives use other bases, and other results.
"""

import itertools

import numpy as np
from scipy.optimize import minimize

from qdistill.algebra.gf2 import Floats, frozen
from qdistill.errors import InputError, shown
from qdistill.model.density import Complexes
from qdistill.model.filtering import TwoPairFiltering
from qdistill.model.noise import Noise, given, rate
from qdistill.theory.filters import (
    MIN_FILTER_SUCCESS,
    PAULIS,
    aligned,
    correlations,
    sorted_weights,
)

COVERED = {"two_qubit", "readout", "idle", "pair_time", "pair_probability"}
# [result, control, control and target before]: a CNOT, and then a measurement of its target.
_CHECKS = np.eye(4)[[[0, 3], [1, 2]]]
_PERFECT = 1e-13


def best_two_pair_filter(matrix: Complexes, noise: Noise | None) -> TwoPairFiltering:
    """The bases and the results that leave the lowest infidelity, for this raw pair."""
    rates = noise or Noise()
    if not given(rates).keys() <= COVERED:
        raise InputError(f"epl covers two_qubit and readout errors alone, not {shown(noise)}")

    def badness(axes: Floats, reads: tuple[int, int]) -> float:
        left, success = _kept(matrix, (_onto_z(axes[:3]), _onto_z(axes[3:])), reads, rates)
        if success < MIN_FILTER_SUCCESS:
            return 1.0
        return float(np.log(max(sorted_weights(left)[1:].sum(), _PERFECT)) - 1e-3 * np.log(success))

    options = [
        (np.concatenate(axes), reads)
        for axes in itertools.product(*_likely_axes(matrix))
        for reads in ((1, 1), (0, 0), (0, 1), (1, 0))
    ]
    axes, reads = min(options, key=lambda option: round(badness(*option), 9))
    refined = minimize(badness, axes, (reads,), "Nelder-Mead", options={"maxfev": 300})
    axes = refined.x if refined.fun < badness(axes, reads) - 1e-6 else axes
    before = frozen(_onto_z(axes[:3])), frozen(_onto_z(axes[3:]))
    left, success = _kept(matrix, before, reads, rates)
    turned = aligned(left)
    alice, bob = (
        frozen(after @ _CHECKS[read] @ np.kron(turn, turn))
        for after, read, turn in zip((turned.alice, turned.bob), reads, before, strict=True)
    )
    return TwoPairFiltering(
        *(frozen(matrix), alice, bob, turned.state, min(success, 1.0)),
        twirled=True,
        before=before,
        after=(turned.alice, turned.bob),
        reads=reads,
        noise=noise or None,
    )


def _likely_axes(rho: Complexes) -> list[list[Floats]]:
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


def _onto_z(axis: Floats) -> Complexes:
    """A rotation that takes this axis of the Bloch sphere to Z."""
    vectors = np.linalg.eigh(np.tensordot(-axis, PAULIS[1:], 1))[1]
    largest = vectors[np.abs(vectors).argmax(axis=0), [0, 1]]
    return np.asarray((vectors * np.abs(largest) / largest).conj().T, np.complex128)


def _kept(
    rho: Complexes, before: tuple[Complexes, Complexes], reads: tuple[int, int], noise: Noise
) -> tuple[Complexes, float]:
    """The control pair's state when the parties report `reads`, and the chance of that."""
    turn = np.kron(*before)
    one = (turn @ rho @ turn.conj().T).reshape(2, 2, 2, 2)
    both = np.einsum("abcd,efgh->aecgbfdh", one, one).reshape(16, 16)  # Alice's indices first.
    maps = []
    for party, read in enumerate(reads):
        flip, strength = rate(noise, "readout", party), rate(noise, "two_qubit", party)
        right, wrong = (np.kron(_CHECKS[bit], _CHECKS[bit]) for bit in (read, 1 - read))
        mixed = np.outer(np.eye(2), np.eye(4)) / 4
        maps.append((1 - strength) * ((1 - flip) * right + flip * wrong) + strength * mixed)
    left = (maps[0] @ both @ maps[1].T).reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4)
    success = float(np.trace(left).real)
    return np.asarray(left / max(success, 1e-300), np.complex128), success
