"""A slow, obvious twin of adaptive hashing. It reads only a tree's actions and Pauli strings."""

import itertools
import math
from collections import defaultdict

LETTERS = "IXZY"


def anticommute(left, right):
    return sum(a != b and "I" not in (a, b) for a, b in zip(left, right, strict=True)) % 2


def times(left, right):
    codes = (LETTERS.index(a) ^ LETTERS.index(b) for a, b in zip(left, right, strict=True))
    return "".join(LETTERS[code] for code in codes)


def entropy(chances):
    return -sum(chance * math.log2(chance) for chance in chances if chance > 0)


def errors_of(weights):
    """Each Pauli string that can be a block's error, with its probability."""
    pairs = round(math.log(len(weights), 4))
    labels = map("".join, itertools.product(LETTERS, repeat=pairs))
    return {label: weight for label, weight in zip(labels, weights, strict=True) if weight > 0}


def value(tree, errors, measured=()):
    """Perfect pairs gained per block. Errors that differ by a measured Pauli share one key."""
    pairs = len(next(iter(errors)))
    if tree.action == "discard":
        return 0.0
    if tree.action == "hash":
        return pairs - len(measured) - entropy(errors.values())
    if tree.action == "join":
        both = {a + b: p * q for a, p in errors.items() for b, q in errors.items()}
        checks = [m + "I" * pairs for m in measured] + ["I" * pairs + m for m in measured]
        return value(tree.branches[0], both, checks) / 2
    assert not any(anticommute(tree.pauli, m) for m in measured), "it was randomised earlier"
    halves = [defaultdict(float), defaultdict(float)]
    if tree.action == "measure":
        measured = [*measured, _reduced(tree.pauli, measured)]
        assert measured[-1].strip("I"), "it was measured before"
    for error, chance in errors.items():
        halves[anticommute(error, tree.pauli)][_reduced(error, measured)] += chance
    chances = [sum(half.values()) for half in halves]
    total = -entropy(chances) if tree.action == "learn" else 0.0
    for branch, half, chance in zip(tree.branches, halves, chances, strict=True):
        if chance:
            total += chance * value(branch, {e: p / chance for e, p in half.items()}, measured)
    return total


def _reduced(label, measured):
    """One fixed member of the coset; each of `measured` is reduced by those before it."""
    for check in measured:
        label = min(label, times(label, check), key=lambda s: [LETTERS.index(c) for c in s])
    return label
