"""The one conversion from what a user gives as `state` to independent blocks of input pairs."""

import functools
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeGuard, TypeVar

import numpy as np
from numpy.typing import NDArray

from qdistill.algebra.gf2 import Floats
from qdistill.errors import InputError, require_real, shown, warn
from qdistill.model.density import (
    BELL_BASIS,
    Complexes,
    DensityMatrix,
    as_density_matrix,
    bell_weights,
)
from qdistill.model.filtering import Filtering
from qdistill.model.noise import Noise, decays
from qdistill.model.outcome import Outcome
from qdistill.model.state import BellDiagonal

Pairs = float | BellDiagonal | Outcome | Filtering | DensityMatrix
State = Pairs | Sequence[Pairs]

_ROUNDING = 1e-14

_OtherNoise = TypeVar("_OtherNoise")


@dataclass(frozen=True)
class Block:
    """Input pairs that are independent of all others.

    Attributes:
        weights: of its 4^k Bell products.
        coherent: its density matrix, if that is not Bell-diagonal.
        cost: the raw pairs that go into each of its pairs; more than one after a filter.
        twirled: whether it is the `Outcome` of a round whose noise was twirled.
    """

    weights: Floats
    coherent: Complexes | None = None
    cost: float = 1.0
    twirled: bool = False

    @property
    def pairs(self) -> int:
        """The number of pairs, k."""
        return block_pairs(self.weights)

    def density_matrix(self) -> Complexes:
        """The state, with the qubits from the left in the order Alice 0, Bob 0, Alice 1, …"""
        if self.coherent is not None:
            return self.coherent
        basis = functools.reduce(np.kron, [BELL_BASIS] * self.pairs)
        return np.asarray((basis * self.weights) @ basis.T, np.complex128)


def as_blocks(state: State, pairs: int) -> list[Block]:
    """The blocks that fill `pairs` consecutive input pairs.

    An `Outcome` is a block of `keep` correlated pairs, and anything else one pair. A number is the
    fidelity of a Werner pair, and a `Filtering` stands for a pair that passed it. A single block is
    repeated; a list must fill them exactly.
    """
    if not is_list(state):
        block = _block(state)
        copies, rest = divmod(pairs, block.pairs)
        if rest:
            raise InputError(f"blocks of {block.pairs} pairs cannot fill {pairs} input pairs")
        return [block] * copies
    _refuse_one_state(state)
    blocks = [_block(item) for item in state]
    if (given := sum(block.pairs for block in blocks)) != pairs:
        raise InputError(f"the protocol takes {pairs} pairs, but states for {given} were given")
    return blocks


def as_weights(state: State, pairs: int) -> list[Floats]:
    """The Bell weights of `as_blocks`, with a warning if that leaves anything out."""
    return weights_of(as_blocks(state, pairs))


def weights_of(blocks: Sequence[Block]) -> list[Floats]:
    """The Bell weights of `blocks`, with a warning if that leaves anything out."""
    if any(block.coherent is not None for block in blocks):
        warn("the density matrix is not Bell-diagonal; its twirled form, the Bell weights, is used")
    return [block.weights for block in blocks]


def as_one_pair(state: State) -> Complexes:
    """The density matrix of the one pair that `state` describes."""
    if is_list(state):
        raise InputError("expected one state for identical raw pairs, not one per pair")
    if isinstance(state, Filtering):
        raise InputError("a filter takes raw pairs, and these are filtered; pass .density_matrix")
    return as_density_matrix(state) if is_matrix(state) else as_blocks(state, 1)[0].density_matrix()


def input_pairs(blocks: Sequence[Block]) -> list[BellDiagonal]:
    """The state of each input pair on its own."""
    known = {id(block): block for block in blocks}
    marginals = {key: Outcome(1, block.weights).marginals for key, block in known.items()}
    return [pair for block in blocks for pair in marginals[id(block)]]


def raw_costs(blocks: Sequence[Block]) -> Floats:
    """For each input pair, the raw pairs that go into it."""
    return np.repeat([block.cost for block in blocks], [block.pairs for block in blocks])


def behind_filters(noise: Noise | _OtherNoise, blocks: Sequence[Block]) -> Noise | _OtherNoise:
    """`noise`, in which an attempt gives a pair only if the filter passes it too.

    Only a `Noise` has attempts, so any other kind stays as it is.
    """
    if not isinstance(noise, Noise):
        return noise
    costs = {block.cost for block in blocks}
    if max(costs) == 1 or not noise.pair_time:
        return noise
    if len(costs) > 1 and decays(noise):
        warn("the pairs' filters differ, so stored pairs wait for each as long as for the slowest")
    return replace(noise, pair_probability=noise.pair_probability / max(costs))


def block_pairs(weights: Floats) -> int:
    """The number of pairs in a block of 4^k weights."""
    return len(weights).bit_length() // 2


def is_list(state: State) -> TypeGuard[Sequence[Pairs]]:
    """Whether `state` lists the blocks, where it might give one for all."""
    if isinstance(state, np.ndarray):
        return state.ndim == 3 or _is_fidelities(state)
    return isinstance(state, list | tuple) and not is_matrix(state)


def is_matrix(state: State) -> TypeGuard[DensityMatrix]:
    """Whether `state` is meant as a density matrix."""
    if isinstance(state, list | tuple):
        return bool(state) and all(
            isinstance(row, list | tuple | np.ndarray)
            and np.iterable(row)
            and all(map(np.isscalar, row))
            for row in state
        )
    if isinstance(state, np.ndarray):
        return not (_is_fidelities(state) or state.ndim == 0)
    return hasattr(state, "__array__") and not isinstance(state, numbers.Real)


def _is_fidelities(array: NDArray[np.generic]) -> bool:
    return array.ndim == 1 and array.dtype.kind in "iuf"


def _refuse_one_state(items: Sequence[Pairs]) -> None:
    """Four numbers may be one pair's weights or amplitudes, and no list of fidelities."""
    values = np.array([item for item in items if isinstance(item, numbers.Real)], float)
    if len(values) == len(items) == 4 and min(abs((values**k).sum() - 1) for k in (1, 2)) < 0.01:
        raise InputError(
            f"{shown(values.tolist())} looks like one pair's state; use BellDiagonal for four "
            "weights, Qiskit's Statevector for four amplitudes, or BellDiagonal.werner(F) for each "
            "of four pairs"
        )


def _block(item: State) -> Block:
    if isinstance(item, BellDiagonal):
        return Block(np.array(item.weights))
    if isinstance(item, Filtering):
        return replace(_block(item.state), cost=item.cost)
    if isinstance(item, np.ndarray) and item.ndim == 0:
        return _block(item.item())
    if isinstance(item, numbers.Real) and not isinstance(item, bool):
        return _block(BellDiagonal.werner(require_real("Werner fidelity", item)))
    if isinstance(item, Outcome):
        weights = item.probabilities
        if weights.shape != (4 ** max(1, item.keep),) or not (
            weights.min() >= 0 and abs(weights.sum() - 1) < 1e-9
        ):
            raise InputError(
                "an outcome used as input needs 4^m weights, none negative, that sum to 1"
            )
        return Block(weights, twirled=item.twirled)
    if is_matrix(item):
        rho = as_density_matrix(item)
        twirled = Block(bell_weights(rho))
        is_more = np.abs(rho - twirled.density_matrix()).max() > _ROUNDING
        return Block(twirled.weights, rho) if is_more else twirled
    raise InputError(
        "a state must be a Werner fidelity, a BellDiagonal, a 4 x 4 density matrix, a Statevector, "
        f"or a list with one per pair, not {shown(item)}; use BellDiagonal(p00, p01, p10, p11) "
        "for four weights"
    )
