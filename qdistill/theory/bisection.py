"""Distilling lossy pairs by measuring Hamming weights, and halving the block where that pays.

Both parties count the 1s among their halves of n pairs. A loss makes the counts differ, and equal
counts leave nearly log₂ C(n, w) perfect pairs. docs/rates.md derives the rate.

Random phases, opposite for the two parties, first leave only a pair's four populations and the
coherence between |00⟩ and |11⟩.
"""

import functools
import math

import numpy as np
from scipy.signal import convolve2d

from qdistill.algebra.gf2 import Floats
from qdistill.model.density import Complexes
from qdistill.theory.rates import entropy

BLOCK_PAIRS = 32


def bisection_value(rho: Complexes, pairs: int) -> float:
    """The perfect pairs per block of `pairs` pairs, a power of two, in the state `rho`."""
    populations = np.maximum(rho.diagonal().real, 0)
    intact = populations[0] * populations[3]
    coherence = min(1.0, abs(rho[0, 3]) ** 2 / intact) if intact else 0.0
    mixedness = _mixedness(pairs, coherence)
    # By Alice's count and Bob's: their chance, and that times the block's value.
    chances, gains = populations.reshape(2, 2), np.zeros((2, 2))
    while (size := 2 * (len(chances) - 1)) <= pairs:
        halved = 2 * convolve2d(gains, chances)
        chances = convolve2d(chances, chances)
        gains = np.maximum(halved, chances * _hashed(size, populations, mixedness))
    return float(gains.sum())


def _hashed(pairs: int, populations: Floats, mixedness: Floats) -> Floats:
    """By both counts: the coherent information of a block, in the better direction."""
    alice, bob, both = np.ogrid[: pairs + 1, : pairs + 1, : pairs + 1]
    # With `both` pairs in |11⟩, these many are in |00⟩, |01⟩, |10⟩ and |11⟩.
    counts = np.array(
        np.broadcast_arrays(pairs - alice - bob + both, bob - both, alice - both, both)
    )
    is_possible, counts = (counts >= 0).all(axis=0), np.clip(counts, 0, pairs)
    logs = _log_factorials(pairs)
    weights = np.tensordot(np.log2(np.maximum(populations, 1e-300)), counts, 1)
    weights = np.where(is_possible, weights - logs[counts].sum(axis=0), -np.inf)
    shares = np.exp2(weights - weights.max(axis=2, keepdims=True))
    shares /= shares.sum(axis=2, keepdims=True)
    intact = np.minimum(counts[0] + counts[3], pairs)
    places = logs[pairs] - logs[intact] - logs[counts[1]] - logs[counts[2]]
    whole = entropy(shares) + (shares * (places + mixedness[intact, counts[3]])).sum(axis=2)
    own = logs[pairs] - logs - logs[::-1]
    return np.asarray(np.maximum(np.maximum.outer(own, own) - whole, 0))


def _mixedness(pairs: int, coherence: float) -> Floats:
    """[m, w]: the entropy of m intact pairs, w of them in |11⟩. `coherence` is c².

    The state's entry for two strings is c to the power of their distance. Its eigenvalue k, up to
    min(w, m − w), occurs C(m, k) − C(m, k − 1) times, and is in proportion to
    (1 − c²)^k · Σ_i C(w − k, i) C(m − w − k, i) c^(2i).
    """
    binomials, index = _binomials(pairs), np.arange(pairs + 1)
    sums = (binomials * coherence**index) @ binomials.T
    table = np.zeros((pairs + 1, pairs + 1))
    for m in range(pairs + 1):
        w, k = index[: m + 1, None], index[: m // 2 + 1]
        values = (1 - coherence) ** k * sums[np.maximum(w - k, 0), np.maximum(m - w - k, 0)]
        values = np.where(k <= np.minimum(w, m - w), values / binomials[m, w], 0)
        times = np.diff(binomials[m, k], prepend=0)
        table[m, : m + 1] = entropy(values[..., None]) @ times
    return table


@functools.cache
def _binomials(pairs: int) -> Floats:
    return np.array([[math.comb(n, k) for k in range(pairs + 1)] for n in range(pairs + 1)], float)


@functools.cache
def _log_factorials(pairs: int) -> Floats:
    return np.array([math.log2(math.factorial(n)) for n in range(pairs + 1)])
