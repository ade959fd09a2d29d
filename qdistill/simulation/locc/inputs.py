"""The state of the input pairs: the one given, or the one that the circuit makes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qdistill.algebra import pauli
from qdistill.algebra.gf2 import Bits
from qdistill.circuits.channels import is_noise
from qdistill.errors import InputError
from qdistill.model.inputs import Block, as_blocks
from qdistill.model.state import BELL_NAMES
from qdistill.simulation.locc.parties import Supply
from qdistill.simulation.locc.preparations import bell_index, state_of
from qdistill.simulation.locc.question import Question


def likeliest_error(blocks: Sequence[Block]) -> Bits:
    """The likeliest Bell product, as (z, x) for each pair."""
    codes = [
        int(block.weights.argmax()) >> 2 * k & 3
        for block in blocks
        for k in reversed(range(block.pairs))
    ]
    return pauli.from_codes(np.array(codes, np.uint8))


class Inputs(NamedTuple):
    """The input pairs; the Bell product that the circuit's own gates make, or Φ+; and notes."""

    blocks: list[Block]
    prepared: Bits
    notes: list[str]


def input_blocks(question: Question, supply: Supply) -> Inputs:
    """The given state, or else the one that the circuit makes."""
    actions, state = question.program.actions, question.state
    made = [
        ([actions[place] for place in preparation.places], couple)
        for preparation, couple in zip(supply.preparations, supply.inputs, strict=True)
        if preparation is not None
    ]
    pairs, indices = len(supply.inputs), [bell_index(*each) for each in made]
    if any(preparation and preparation.frames for preparation in supply.preparations):
        indices = [question.expected] * len(made)
    is_noisy = any(is_noise(action.operation) for steps, _ in made for action in steps) or any(
        preparation and preparation.shared for preparation in supply.preparations
    )
    codes = [index or 0 for index in indices] if len(made) == pairs else [0] * pairs
    prepared = pauli.from_codes(np.array(codes, np.uint8))
    names = " and ".join(
        dict.fromkeys("no Bell state" if k is None else BELL_NAMES[k] for k in indices)
    )
    share = "its" if len(made) == pairs else f"{len(made)} of its"
    lead = f"The circuit makes {share} own pairs ({names})"
    notes = ["Measured qubits get a new pair without a reset; they were taken as reset."] * any(
        preparation and not preparation.is_reset for preparation in supply.preparations
    )
    if state is None:
        if len(made) < pairs:
            raise InputError(
                "the circuit does not make all its pairs, so give their state (--werner or --state)"
            )
        how = "with the noise that follows them there" if is_noisy else "without any noise"
        blocks = as_blocks([state_of(*each) for each in made], pairs)
        return Inputs(blocks, prepared, [f"{lead}, and they were used {how}.", *notes])
    blocks = as_blocks(state, pairs)
    if prepared.any() and not likeliest_error(blocks).any():
        notes.append(
            f"The given state is mostly {BELL_NAMES[0]}, unlike those pairs; --state takes the "
            f"weights of {', '.join(BELL_NAMES)}."
        )
    if made:
        also = ", and that of their noise" * is_noisy
        notes.insert(0, f"{lead}; the given state took their place{also}.")
    return Inputs(blocks, prepared, notes)


def are_alike(blocks: Sequence[Block]) -> bool:
    """Whether all pairs have the same Bell weights, so that their order does not matter."""
    return all(x.pairs == 1 and np.allclose(x.weights, blocks[0].weights, 0) for x in blocks)
