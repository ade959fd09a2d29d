"""The ways to begin on raw pairs that are given as a density matrix."""

import contextlib
import functools
import math

import numpy as np

from qdistill.algebra.gf2 import Floats, frozen
from qdistill.errors import InputError
from qdistill.model.density import Complexes, bell_weights
from qdistill.model.filtering import Filtering
from qdistill.model.hashing import Hashing
from qdistill.model.noise import Noise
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
from qdistill.theory.noisy_filters import under_noise
from qdistill.theory.rounds import Rounds

_MAX_ROUNDS = 40
_RETUNINGS = 2
_MARGIN = 1.02  # The errors that gates add change a little with the filter.
_TRIAL_PAIRS = 4  # Axes for bisection are compared on a block of this size.


def is_lopsided(rho: Complexes) -> bool:
    """Whether it is entangled, and a party's own state is not I/2. Otherwise no filter can help."""
    table = correlations(rho)
    return is_entangled(rho) and bool(
        max(np.abs(table[0, 1:]).max(), np.abs(table[1:, 0]).max()) > 1e-9
    )


def starts(rho: Complexes, target: float | None, noise: Noise | None, qubits: int) -> list[Rounds]:
    """The ways to make Bell-diagonal pairs of `rho` in so many qubits. The plain twirl is first.

    The others follow from the most promising down, and each has a higher fidelity than the twirl.
    """
    twirl, filterings = Rounds(BellDiagonal(*bell_weights(rho))), [under_noise(aligned(rho), noise)]
    if qubits > 1 and is_lopsided(rho):
        from qdistill.theory.epl import best_two_pair_filter  # It loads SciPy's optimisers.

        with contextlib.suppress(InputError):  # Not every state has a normal form.
            filterings.append(under_noise(normal_form(rho), noise))
        # The filter for hashing is the same for every target, and suits large rounds.
        filterings += [_partial(rho, aim, noise) for aim in dict.fromkeys([None, target])]
        filterings.append(best_two_pair_filter(rho, noise))
    others: list[Rounds] = []
    for start in map(Rounds.start, filterings):
        is_new = not any(_is_alike(start, other) for other in others)
        if is_new and start.state.fidelity > max(twirl.state.weights) + 1e-9:
            others.append(start)
    return [twirl, *sorted(others, key=lambda start: -_worth(start, target))]


def _worth(start: Rounds, target: float | None) -> float:
    """The start's `promise` per raw pair."""
    return promise(np.array(start.state.weights), target) / start.cost(0)


def _is_alike(first: Rounds, second: Rounds) -> bool:
    ours, theirs = [
        (start.cost(0), start.qubits(0), *start.state.weights) for start in (first, second)
    ]
    return bool(np.allclose(ours, theirs, rtol=1e-7, atol=1e-15))


def _partial(rho: Complexes, target: float | None, noise: Noise | None) -> Filtering:
    """The partial filter with the most promise, allowing for the errors that its gates add."""
    from qdistill.theory.partial_filters import partial_filter

    added = np.zeros(4)
    for _ in range(_RETUNINGS):
        ideal = partial_filter(rho, lambda out: promise(sorted_weights(out) + added, target))
        found = under_noise(ideal, noise)
        change = np.sort(found.state.weights)[::-1] - np.sort(ideal.state.weights)[::-1]
        if target is None or change[0] > added[0] - 1e-10 * target:
            break
        added[:] = _MARGIN * change
    return found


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


def by_bisection(rho: Complexes) -> Plan:
    """Measuring the Hamming weights of untwirled pairs, in the best bases found."""
    from qdistill.theory.bisection import BLOCK_PAIRS, bisection_value
    from qdistill.theory.epl import likely_axes, onto_z

    def value(turns: tuple[Complexes, Complexes]) -> float:
        return round(bisection_value(filtered(rho, *turns)[0], _TRIAL_PAIRS), 12)

    ours, theirs = likely_axes(rho)
    options = [(onto_z(a), onto_z(sign * b)) for a in ours for b in theirs for sign in (1, -1)]
    alice, bob = max(options, key=value)
    left = filtered(rho, alice, bob)[0]
    bob = np.diag([1, np.exp(1j * np.angle(left[0, 3]))]) @ bob  # This makes Φ+ of the coherence.
    left = filtered(rho, alice, bob)[0]
    state = BellDiagonal(*bell_weights(left))
    turned = Filtering(frozen(rho.copy()), frozen(alice), frozen(bob), state, 1.0, twirled=True)
    hashing = Hashing("bisect", BLOCK_PAIRS, bisection_value(left, BLOCK_PAIRS))
    return Plan(state, (), hashing.rate, hashing=hashing, filtering=turned)
