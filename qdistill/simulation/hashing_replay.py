"""The value of a plan's last stage, worked out again from the plan alone.

A tree is replayed on a table of the block's errors, each a Pauli string as an int with two bits a
pair. Errors that differ by a measured Pauli share one entry. That hashing reaches these values in
the limit of many blocks is a theorem, which no simulation can test.
"""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from qdistill.algebra.pauli import LETTERS
from qdistill.errors import OutOfReach
from qdistill.model.density import Complexes
from qdistill.model.hashing import Hashing
from qdistill.model.inputs import block_pairs
from qdistill.model.plans import Plan, in_lanes
from qdistill.simulation.filter_check import simulated_pairs
from qdistill.simulation.plan_claims import block_of

_ROUNDING = 1e-9  # In perfect pairs per block.
_MOST_ERRORS = 2**20
_BISECTED = 2, 4, 8, 16, 32, 64


class _Flaw(Exception):
    """What is wrong with the last stage."""


class _Block(NamedTuple):
    chances: dict[int, float]
    pairs: int
    measured: tuple[int, ...] = ()  # Each is reduced by those before it, as every error is.


def hashing_flaws(plan: Plan) -> Iterator[str]:
    """The first false claim of the last stage, in words."""
    tree, weights = plan.hashing, block_of(plan, len(plan.steps))
    if tree is None:
        if plan.one_way:
            yield "one-way hashing is named, but the plan does not end in hashing"
        return
    try:
        if plan.one_way or tree.action == "bisect":
            _require(tree, _untwirled_value(plan, tree))
        elif plan.steps and in_lanes(plan.steps[-1]):
            raise _Flaw("it needs the joint state of a block, which the last round lacks")
        else:
            chances = {error: weight for error, weight in enumerate(weights.tolist()) if weight}
            _replayed(tree, _Block(chances, block_pairs(weights)))
    except _Flaw as flaw:
        yield f"the hashing is wrong: {flaw}"


def _require(tree: Hashing, value: float) -> float:
    if not abs(tree.value - value) <= _ROUNDING * (1 + abs(value)):
        move = f"{tree.action} {tree.pauli}".strip()
        raise _Flaw(f"'{move}' yields {value:.9g} pairs per block, not {tree.value:.9g}")
    return value


def _entropy(chances: Iterable[float]) -> float:
    return -sum(chance * math.log2(chance) for chance in chances if chance > 0)


def _replayed(tree: Hashing, block: _Block) -> float:
    """The perfect pairs per block. Every value on the way must be the tree's own."""
    chances, pairs, measured = block
    branches = {"hash": 0, "discard": 0, "join": 1, "learn": 2, "measure": 2}.get(tree.action)
    if (tree.pairs, len(tree.branches)) != (pairs, branches):
        raise _Flaw(f"'{tree.action}' does not fit a block of {pairs} pairs")
    if tree.action == "discard":
        return _require(tree, 0.0)
    if tree.action == "hash":
        return _require(tree, pairs - len(measured) - _entropy(chances.values()))
    if tree.action != "join":
        return _require(tree, _decided(tree, block))
    if len(chances) ** 2 > _MOST_ERRORS:
        raise OutOfReach(f"a block of its tree has more than {_MOST_ERRORS} errors")
    couples = itertools.product(chances.items(), repeat=2)
    both = {a << 2 * pairs | b: p * q for (a, p), (b, q) in couples}
    checks = (*measured, *(check << 2 * pairs for check in measured))
    return _require(tree, _replayed(tree.branches[0], _Block(both, 2 * pairs, checks)) / 2)


def _decided(tree: Hashing, block: _Block) -> float:
    chances, pairs, measured = block
    if len(tree.pauli) != pairs or set(tree.pauli) - set(LETTERS):
        raise _Flaw(f"'{tree.pauli}' is no Pauli string on {pairs} pairs")
    codes = [LETTERS.index(letter) for letter in tree.pauli]
    pauli = functools.reduce(lambda word, code: word << 2 | code, codes)
    # An error anticommutes with the Pauli if it shares an odd number of bits with this.
    reads = functools.reduce(lambda word, code: word << 2 | code >> 1 | (code & 1) << 1, codes, 0)
    if any((check & reads).bit_count() & 1 for check in measured):
        raise _Flaw(f"{tree.pauli} anticommutes with a Pauli that was measured before")
    merged = 0
    if tree.action == "measure":
        merged = functools.reduce(lambda rest, check: min(rest, rest ^ check), measured, pauli)
        if not merged:
            raise _Flaw(f"{tree.pauli} is measured twice")
        measured = (*measured, merged)
    results: list[dict[int, float]] = [defaultdict(float), defaultdict(float)]
    for error, chance in chances.items():
        results[(error & reads).bit_count() & 1][min(error, error ^ merged)] += chance
    shares = [sum(result.values()) for result in results]
    value = 0.0 if merged else -_entropy(shares)
    for branch, result, share in zip(tree.branches, results, shares, strict=True):
        if share:
            left = {error: chance / share for error, chance in result.items()}
            value += share * _replayed(branch, _Block(left, pairs, measured))
    return value


def _untwirled_value(plan: Plan, tree: Hashing) -> float:
    """The value of a stage that takes the pairs as Aer finds them behind the filters."""
    if plan.filtering is None or plan.steps:
        raise _Flaw("untwirled pairs must come straight from the filters")
    (pair,) = simulated_pairs(plan.filtering, [None])
    pair = pair / np.trace(pair).real
    if not plan.one_way:
        if tree.pairs not in _BISECTED:
            raise _Flaw(f"bisection cannot halve a block of {tree.pairs} pairs")
        return _bisected(pair, tree.pairs)
    if plan.one_way not in ("alice", "bob") or (tree.action, tree.pairs) != ("hash", 1):
        raise _Flaw("one-way hashing takes single pairs, from 'alice' or 'bob'")
    sender = ("alice", "bob").index(plan.one_way)
    receiver = np.trace(pair.reshape(2, 2, 2, 2), axis1=sender, axis2=sender + 2)
    return max(0.0, _entropy(np.linalg.eigvalsh(receiver)) - _entropy(np.linalg.eigvalsh(pair)))


def _bisected(pair: Complexes, pairs: int) -> float:
    """By recursion over the size of a block and both parties' Hamming weights."""
    populations = np.maximum(pair.diagonal().real, 0).tolist()
    intact = populations[0] * populations[3]
    coherence = Fraction(min(1.0, float(abs(pair[0, 3]) ** 2 / intact)) if intact else 0)

    @functools.cache
    def sectors(size: int, a: int, b: int) -> list[tuple[float, float]]:
        """For each number of pairs in |11⟩: its chance, and the entropy within it."""
        found = []
        for both in range(max(0, a + b - size), min(a, b) + 1):
            counts = size - a - b + both, b - both, a - both, both
            places = math.comb(size, counts[1]) * math.comb(size - counts[1], counts[2])
            whole = counts[0] + both
            chance = places * math.comb(whole, both) * math.prod(map(pow, populations, counts))
            if chance:
                own = _dephased(whole, min(both, counts[0]), coherence)
                found.append((chance, math.log2(places) + own))
        return found

    @functools.cache
    def chance_and_gain(size: int, a: int, b: int) -> tuple[float, float]:
        chance = sum(share for share, _ in sectors(size, a, b))
        if size == 1 or not chance:
            return chance, 0.0
        entropy = sum(p / chance * (own - math.log2(p / chance)) for p, own in sectors(size, a, b))
        hashed = math.log2(max(math.comb(size, a), math.comb(size, b))) - entropy
        half = size // 2
        halved = 2 * sum(
            chance_and_gain(half, x, y)[1] * chance_and_gain(half, a - x, b - y)[0]
            for x in range(max(0, a - half), min(a, half) + 1)
            for y in range(max(0, b - half), min(b, half) + 1)
        )
        return chance, max(chance * hashed, halved)

    weights = itertools.product(range(pairs + 1), repeat=2)
    return sum(chance_and_gain(pairs, a, b)[1] for a, b in weights)


@functools.lru_cache(maxsize=2048)
def _dephased(pairs: int, ones: int, coherence: Fraction) -> float:
    """The entropy of intact pairs of one weight, by Eberlein's polynomials in exact fractions."""
    comb, total = math.comb, 0.0
    for k in range(ones + 1):
        value = Fraction(0)
        for d in reversed(range(ones + 1)):
            terms = (
                (-1) ** j * comb(k, j) * comb(ones - k, d - j) * comb(pairs - ones - k, d - j)
                for j in range(min(d, k) + 1)
            )
            value = value * coherence + sum(terms)
        times = comb(pairs, k) - (comb(pairs, k - 1) if k else 0)
        total += times * _entropy([float(value / comb(pairs, ones))])
    return total
