"""The twirl that turns any pair into a Werner pair, as BBPSSW has it before each round."""

from dataclasses import replace

import numpy as np

from qdistill.algebra.gf2 import Floats
from qdistill.model.filtering import Filtering
from qdistill.model.inputs import Pairs, State, as_blocks, block_pairs, is_list
from qdistill.model.outcome import Outcome
from qdistill.model.state import BellDiagonal


def werner_twirl(state: State) -> State:
    """What is left of `state` once both parties turn each pair by matching random rotations.

    The likeliest Bell state keeps its weight, and the other three become equally likely. BBPSSW
    does this before each round, and `load("bbpssw")` is only the CNOT that follows. The rotations
    are taken to be perfect.

    One pair gives a `BellDiagonal`, and a list a list. An `Outcome` or the result of a filter
    comes back with only its state changed.

    >>> import qdistill as qd
    >>> state = qd.werner_twirl(qd.BellDiagonal(0.7, 0.3, 0, 0))
    >>> round(qd.evaluate("bbpssw", state).fidelity, 6)
    0.735294
    """
    if is_list(state):
        as_blocks(state, sum(item.keep if isinstance(item, Outcome) else 1 for item in state))
        return [_twirled(item) for item in state]
    return _twirled(state)


def _twirled(item: State) -> Pairs:
    (block,) = as_blocks(item, item.keep if isinstance(item, Outcome) else 1)
    weights = werner_weights(block.weights)
    if isinstance(item, Outcome):
        return replace(item, probabilities=weights)
    pair = BellDiagonal(*weights)
    return replace(item, state=pair, werner=True) if isinstance(item, Filtering) else pair


def werner_weights(weights: Floats) -> Floats:
    """A block's weights after a twirl of each pair about its likeliest Bell state."""
    for pair in range(block_pairs(weights)):
        table = weights.reshape(4**pair, 4, -1).copy()
        others = np.arange(4) != table.sum(axis=(0, 2)).argmax()
        table[:, others] = table[:, others].mean(axis=1, keepdims=True)
        weights = table.ravel()
    return weights
