"""What a protocol leaves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from qdistill.algebra.gf2 import Floats, frozen
from qdistill.algebra.pauli import LETTERS
from qdistill.errors import NeverSucceeds
from qdistill.model.columns import takes_its_columns, with_columns
from qdistill.model.display import html_table
from qdistill.model.state import BELL_NAMES, BellDiagonal, bell_names, heaviest

TWIRLED = "The noise is not Pauli noise, and these figures are for its Pauli twirl."


@takes_its_columns
@dataclass(frozen=True, eq=False, repr=False)
@with_columns("keep", "fidelity", "infidelity", "bell_state", "bell_fidelity")
class Outcome:
    """The state of the m kept pairs given success, and the probability of that success.

    `probabilities` holds the 4^m weights of the Bell products, pair 0 most significant and
    each pair in the order Φ+, Ψ+, Φ−, Ψ−. An outcome can be the input of a further round.

    Attributes:
        twirled: whether these figures are for the Pauli twirl of noise that is not Pauli noise,
            in this round or an earlier one.
        keep: the number of kept pairs, m.
        fidelity: the probability that every kept pair is Φ+.
        infidelity: all other weights summed, which stays accurate where 1 − fidelity is 0.
        bell_state: the likeliest Bell state of the kept pairs, as in "Psi+" or "Phi+ Psi-".
        bell_fidelity: its probability. Paulis on Bob's qubits make that the `fidelity`.
    """

    success_probability: float
    probabilities: Floats
    twirled: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "success_probability", float(self.success_probability))
        object.__setattr__(self, "probabilities", frozen(np.array(self.probabilities, np.float64)))

    @property
    def keep(self) -> int:
        return len(self.probabilities).bit_length() // 2

    @property
    def fidelity(self) -> float:
        return float(self.probabilities[0])

    @property
    def infidelity(self) -> float:
        return float(self.probabilities[1:].sum())

    @property
    def bell_state(self) -> str:
        return bell_names(heaviest(self.probabilities), self.keep)

    @property
    def bell_fidelity(self) -> float:
        return likeliest(self)[0]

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
            f"success_probability={self.success_probability:.12g}"
            f"{other_bell_state(self)}{', twirled=True' * self.twirled})"
        )

    def _repr_html_(self) -> str:
        return html_table(
            "Outcome", outcome_rows([self]), [TWIRLED] * self.twirled + bell_state_remarks(self)
        )


def outcome_rows(outcomes: Sequence[Outcome]) -> list[list[Any]]:
    """Named figures, with one column for each of `outcomes`."""
    names = ("fidelity", "infidelity", "success_probability")
    rows: list[list[Any]] = [
        [name.replace("_", " "), *(getattr(o, name) for o in outcomes)] for name in names
    ]
    if index := heaviest(outcomes[0].probabilities):
        title = f"fidelity to {outcomes[0].bell_state}"
        rows.insert(1, [title, *(float(o.probabilities[index]) for o in outcomes)])
    keep = outcomes[0].keep if all(outcome.success_probability for outcome in outcomes) else 0
    for pair in range(keep):
        for index, name in enumerate(BELL_NAMES):
            title = f"pair {pair} {name}" if keep > 1 else name
            rows.append([title, *(o.marginals[pair].weights[index] for o in outcomes)])
    return rows


def likeliest(outcome: Outcome) -> tuple[float, str]:
    """The largest weight, and the Paulis on Bob's qubits that turn its Bell product into Φ+."""
    index = heaviest(outcome.probabilities)
    paulis = "".join(LETTERS[index >> 2 * k & 3] for k in reversed(range(outcome.keep)))
    return float(outcome.probabilities[index]), paulis


def other_bell_state(outcome: Outcome) -> str:
    """For a `repr`: the likeliest Bell state and its fidelity, unless that is Φ+."""
    if not heaviest(outcome.probabilities):
        return ""
    return f", bell_state={outcome.bell_state!r}, bell_fidelity={outcome.bell_fidelity:.12g}"


def bell_state_remarks(outcome: Outcome) -> list[str]:
    """A sentence, if the largest weight is not that of Φ+."""
    weight, paulis = likeliest(outcome)
    if not paulis.strip("I"):
        return []
    names = outcome.bell_state
    return [
        f"The largest weight is not that of {BELL_NAMES[0]}, but {weight:.6f} on {names}. That is "
        f"the fidelity once Bob applies {paulis} to his kept qubit{'s' * (outcome.keep > 1)}."
    ]


def normalised(weights: Floats) -> Outcome:
    """The outcome whose unnormalised weights are `weights`."""
    success = float(weights.sum())
    if not success > 0:
        raise NeverSucceeds(
            "the success probability is zero: this state never gives an accepted "
            "measurement result, so there is no output state"
        )
    return Outcome(min(success, 1.0), weights / success)
