"""What a protocol leaves, and the input states that it takes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qdistill.algebra.gf2 import Floats, frozen
from qdistill.errors import InputError, shown
from qdistill.model.display import html_table
from qdistill.model.state import BELL_NAMES, BellDiagonal


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """The state of the m kept pairs given success, and the probability of that success.

    `probabilities` holds the 4^m weights of the Bell products, pair 0 most significant and
    each pair in the order Φ+, Ψ+, Φ−, Ψ−. An outcome can be the input of a further round.
    """

    success_probability: float
    probabilities: Floats

    def __post_init__(self) -> None:
        object.__setattr__(self, "success_probability", float(self.success_probability))
        object.__setattr__(self, "probabilities", frozen(np.array(self.probabilities, np.float64)))

    @property
    def keep(self) -> int:
        """The number of kept pairs, m."""
        return len(self.probabilities).bit_length() // 2

    @property
    def fidelity(self) -> float:
        """The probability that every kept pair is Φ+."""
        return float(self.probabilities[0])

    @property
    def infidelity(self) -> float:
        """All other weights summed, which stays accurate where 1 − fidelity is 0."""
        return float(self.probabilities[1:].sum())

    @cached_property
    def marginals(self) -> tuple[BellDiagonal, ...]:
        """The state of each kept pair on its own."""
        return tuple(
            BellDiagonal(*self.probabilities.reshape(4**pair, 4, -1).sum(axis=2).sum(axis=0))
            for pair in range(self.keep)
        )

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Outcome)
            and self.success_probability == other.success_probability
            and np.array_equal(self.probabilities, other.probabilities)
        )

    def __hash__(self) -> int:
        return hash((self.success_probability, self.fidelity))

    def __repr__(self) -> str:
        tail = f", infidelity={self.infidelity:.6g}" if self.infidelity < 1e-6 else ""
        return (
            f"Outcome(keep={self.keep}, fidelity={self.fidelity:.12g}{tail}, "
            f"success_probability={self.success_probability:.12g})"
        )

    def _repr_html_(self) -> str:
        return html_table("Outcome", outcome_rows([self]))


def outcome_rows(outcomes: Sequence[Outcome]) -> list[list[Any]]:
    """Named figures, with one column for each of `outcomes`."""
    names = ("fidelity", "infidelity", "success_probability")
    rows: list[list[Any]] = [
        [name.replace("_", " "), *(getattr(o, name) for o in outcomes)] for name in names
    ]
    keep = outcomes[0].keep if all(outcome.success_probability for outcome in outcomes) else 0
    for pair in range(keep):
        for index, name in enumerate(BELL_NAMES):
            title = f"pair {pair} {name}" if keep > 1 else name
            rows.append([title, *(o.marginals[pair].weights[index] for o in outcomes)])
    return rows


State = BellDiagonal | Outcome | Sequence[BellDiagonal | Outcome]


def normalised(weights: Floats) -> Outcome:
    """The outcome whose unnormalised weights are `weights`."""
    success = float(weights.sum())
    if not success > 0:
        raise InputError(
            "the success probability is zero: this state never gives an accepted "
            "measurement result, so there is no output state"
        )
    return Outcome(min(success, 1.0), weights / success)


def as_blocks(state: object, pairs: int) -> list[Floats]:
    """The 4^k weights of each independent block of k consecutive input pairs.

    A `BellDiagonal` is a block of one pair, an `Outcome` one of `keep` correlated pairs. A single
    block is repeated to fill `pairs`; a list must fill them exactly.
    """
    if isinstance(state, BellDiagonal | Outcome):
        block = _block(state)
        copies, rest = divmod(pairs, block_pairs(block))
        if rest:
            raise InputError(
                f"blocks of {block_pairs(block)} pairs cannot fill {pairs} input pairs"
            )
        return [block] * copies
    blocks = (
        [_block(item) for item in state] if isinstance(state, list | tuple) else [_block(state)]
    )
    if (given := sum(map(block_pairs, blocks))) != pairs:
        raise InputError(f"the protocol takes {pairs} pairs, but states for {given} were given")
    return blocks


def block_pairs(block: Floats) -> int:
    """The number of pairs in a block of 4^k weights."""
    return len(block).bit_length() // 2


def _block(item: object) -> Floats:
    if isinstance(item, BellDiagonal):
        return np.array(item.weights)
    if isinstance(item, Outcome):
        weights = item.probabilities
        if weights.shape != (4 ** max(1, item.keep),) or not (
            weights.min() >= 0 and abs(weights.sum() - 1) < 1e-9
        ):
            raise InputError(
                "an outcome used as input needs 4^m weights, none negative, that sum to 1"
            )
        return weights
    raise InputError(
        f"a state must be a BellDiagonal, or a list with one per pair, not {shown(item)}; use "
        "BellDiagonal(p00, p01, p10, p11), .werner(F) or .from_density_matrix(rho)"
    )
