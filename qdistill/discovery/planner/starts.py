"""The ways to begin on raw pairs that are given as a density matrix."""

import contextlib
import functools
import math

import numpy as np

from qdistill.algebra.gf2 import Floats
from qdistill.errors import InputError
from qdistill.model.density import Complexes, bell_weights
from qdistill.model.hashing import Hashing
from qdistill.model.noise import Noise, given
from qdistill.model.plans import Plan
from qdistill.model.state import BellDiagonal
from qdistill.theory.filters import (
    aligned,
    correlations,
    filtered,
    is_entangled,
    normal_form,
    sorted_weights,
)
from qdistill.theory.rounds import Rounds

_MAX_ROUNDS = 40
_CLOSE = 2.0  # A start is planned in full if it looks at most so many times dearer than the best.
_MOST = 3


def is_lopsided(rho: Complexes) -> bool:
    """Whether it is entangled, and a party's own state is not I/2. Otherwise no filter can help."""
    table = correlations(rho)
    return is_entangled(rho) and bool(
        max(np.abs(table[0, 1:]).max(), np.abs(table[1:, 0]).max()) > 1e-9
    )


def starts(
    rho: Complexes, target: float | None, noise: Noise | None, max_qubits: int | None
) -> tuple[list[Rounds], list[Rounds]]:
    """The promising ways to make Bell-diagonal pairs of `rho`, simplest first; and the others."""
    found = [Rounds(BellDiagonal(*bell_weights(rho)))]
    # Rotations are one-qubit gates, so they are perfect unless those are noisy.
    filterings = [] if noise and noise.one_qubit else [aligned(rho)]
    if max_qubits != 1 and is_lopsided(rho):
        from qdistill.theory.epl import COVERED, best_two_pair_filter
        from qdistill.theory.partial_filters import partial_filter

        if not noise or given(noise).keys() <= {"pair_time", "pair_probability"}:
            with contextlib.suppress(InputError):  # Not every state has a normal form.
                filterings.append(normal_form(rho))
            filterings.append(partial_filter(rho, lambda out: promise(sorted_weights(out), target)))
        if not noise or given(noise).keys() <= COVERED:
            filterings.append(best_two_pair_filter(rho, noise))
    for filtering in filterings:
        if filtering.state.fidelity > max(found[0].state.weights) + 1e-9:
            found.append(Rounds.start(filtering))
    worths = [promise(np.array(start.state.weights), target) / start.cost(0) for start in found]
    least = max(sorted(worths)[-_MOST:][0], max(worths) / _CLOSE if max(worths) > 0 else -math.inf)
    chosen = [start for start, worth in zip(found, worths, strict=True) if worth >= least]
    return chosen, [start for start, worth in zip(found, worths, strict=True) if worth < least]


def promise(weights: Floats, target: float | None) -> float:
    """The rate of 2 → 1 rounds up to `target`, or to hashing; below 0, how far from entangled."""
    d, c, b, a = sorted(weights.tolist())
    if a <= 0.5:
        return float(a) - 0.5
    share, best = 1.0, 0.0
    for _ in range(_MAX_ROUNDS):
        if target is None:
            best = max(best, share * (1 + sum(p * math.log2(p) for p in (a, b, c, d) if p > 0)))
        elif b + c + d <= target * (1 - 1e-9):
            return share
        success = (a + d) ** 2 + (b + c) ** 2
        d, c, b, a = sorted(
            p / success for p in (a * a + d * d, b * b + c * c, 2 * a * d, 2 * b * c)
        )
        if (share := share * success / 2) < best:
            break
    return best


def one_way(rho: Complexes) -> Plan:
    """Hashing the untwirled pairs after the best filter found, at their coherent information."""
    from qdistill.theory.partial_filters import coherent_information, partial_filter

    filtering = partial_filter(rho, lambda result: coherent_information(result)[0])
    value, sender = coherent_information(filtered(rho, filtering.alice, filtering.bob)[0])
    hashing = Hashing("hash", 1, min(1.0, max(value, 0.0)))
    plan = functools.partial(Plan, filtering.state, (), hashing.value / filtering.cost)
    return plan(hashing=hashing, filtering=filtering, one_way=sender)
