"""Adaptive hashing: a tree of moves on a block, written out as Pauli strings.

`parities` finds the moves. Here they get their Pauli strings and their exact value, and what is
left in a branch may be joined with a second copy of itself and searched again.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qdistill.algebra.gf2 import Floats, Ints
from qdistill.discovery.planner.parities import MAX_BLOCK_BITS, Move, best_moves, split
from qdistill.model.hashing import Hashing
from qdistill.theory.rates import entropy
from qdistill.theory.syndromes import pauli_label

_JOIN_SHARE = 0.04  # A branch is searched again if its share of the blocks is above this.


@dataclass(frozen=True)
class _Block:
    """A block whose error is offset + Σ x_i errors[i], up to the Paulis that were measured.

    Paulis are ints with two bits a pair. x_i flips with the commutator of the error and reads[i].
    """

    weights: Floats
    form: Ints
    errors: list[int]
    reads: list[int]
    offset: int
    pairs: int
    left: int

    def joined(self) -> _Block:
        shift = 2 * self.pairs
        return _Block(
            np.outer(self.weights, self.weights).ravel(),
            np.concatenate([self.form, self.form << len(self.form)]),
            self.errors + [error << shift for error in self.errors],
            self.reads + [read << shift for read in self.reads],
            self.offset | self.offset << shift,
            2 * self.pairs,
            2 * self.left,
        )


def adaptive_hashing(
    weights: Floats, width: int, *, pairs: int = 4, rejoin: bool = True
) -> Hashing:
    """The best tree found for blocks with these 4^m weights, joined up to `pairs` at the start."""
    bits = len(weights).bit_length() - 1
    errors, reads = [1 << i for i in range(bits)], [1 << (i ^ 1) for i in range(bits)]
    block = _Block(weights, np.array(reads), errors, reads, 0, bits // 2, bits // 2)
    return _searched(block, width, width / 32 * rejoin, 2 * pairs)


def _searched(block: _Block, width: int, share: float, bits: int = MAX_BLOCK_BITS) -> Hashing:
    """Join copies until the block has nearly `bits` unknown bits, then search it."""
    if 2 * len(block.form) <= bits:
        joined = _searched(block.joined(), width, share, bits)
        if joined.action in ("hash", "discard"):
            return _hashed(block)
        return Hashing("join", block.pairs, joined.value / 2, "", (joined,))
    return _followed(block, best_moves(block.weights, block.form, width)[1], share)


def _hashed(block: _Block) -> Hashing:
    value = block.left - float(entropy(block.weights))
    return Hashing("hash" if value > 0 else "discard", block.pairs, max(value, 0.0))


def _followed(block: _Block, move: Move | None, share: float) -> Hashing:
    options = [_hashed(block)]
    if move is not None:
        options.append(_moved(block, move, share))
    if share > _JOIN_SHARE and 2 * len(block.form) <= MAX_BLOCK_BITS and _is_promising(block):
        options.append(_searched(block, max(4, int(24 * share)), share / 2))
    return max(options, key=lambda option: option.value)


def _is_promising(block: _Block) -> bool:
    """Whether there is anything to measure, and more than a lone separable pair."""
    return bool(block.form.any()) and (len(block.form) > 2 or block.weights.max() > 0.5)


def _moved(block: _Block, move: Move, share: float) -> Hashing:
    halves, forms, bases, pivots = split(
        block.weights[None], block.form[None], np.array([move.vector]), move.measures
    )
    basis, pivot = bases[0].tolist(), int(pivots[0])
    observable = _sum(block.errors if move.measures else block.reads, move.vector)
    # After a measurement x ~ x + r, so each coordinate is read relative to one that r flips.
    kept = [vector & ~pivot for vector in basis]
    dropped = (len(block.weights) - 1) ^ pivot ^ sum(kept)
    reads = [_sum(block.reads, unit | (dropped if unit & move.vector else 0)) for unit in kept]
    errors = [_sum(block.errors, vector) for vector in basis]
    chances = [float(half.sum()) for half in halves]
    value = 0.0 if move.measures else -float(entropy(chances))
    branches = {}
    for result, chance in enumerate(chances):
        offset = block.offset ^ _sum(block.errors, pivot * result)
        branch = Hashing("discard", block.pairs, 0.0)
        if chance:
            weights, left = halves[result][0] / chance, block.left - move.measures
            rest = _Block(weights, forms[0], errors, reads, offset, block.pairs, left)
            branch = _followed(rest, move.after[result], share * chance)
        branches[_anticommutes(observable, offset, block.pairs)] = branch
        value += chance * branch.value
    return Hashing(
        "measure" if move.measures else "learn",
        block.pairs,
        value,
        pauli_label(observable, block.pairs),
        (branches[0], branches[1]),
    )


def _sum(paulis: list[int], selection: int) -> int:
    total = 0
    for index, item in enumerate(paulis):
        total ^= item * (selection >> index & 1)
    return total


def _anticommutes(left: int, right: int, pairs: int) -> int:
    return ((left & right >> 1 ^ left >> 1 & right) & (1 << 2 * pairs) // 3).bit_count() & 1
