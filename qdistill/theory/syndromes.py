"""Theorem 2 for every result of the measurements, not only "all agree"."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import overload

import numpy as np

from qdistill.algebra import gf2, pauli, symplectic
from qdistill.algebra.gf2 import Floats
from qdistill.errors import InputError, require_int, require_real
from qdistill.model.columns import with_columns
from qdistill.model.outcome import Outcome, normalised
from qdistill.model.protocol import Protocol, logical_rows, stabilizer_rows
from qdistill.theory.cosets import coset_sums, require_affordable

MAX_SYNDROME_BITS = 16
MAX_TABLE_BITS = 24


@dataclass(frozen=True)
@with_columns("probability", "fidelity")
class Syndrome:
    """One result of the measurements.

    Attributes:
        syndrome: a 1 at position j if the parties disagree on measured pair j.
        correction: the Pauli string that Bob best applies to the kept pairs.
        outcome: the corrected state; its success probability is that of this syndrome.
        probability: how often this result occurs.
        fidelity: after the correction.
    """

    syndrome: str
    correction: str
    outcome: Outcome

    @property
    def probability(self) -> float:
        return self.outcome.success_probability

    @property
    def fidelity(self) -> float:
        return self.outcome.fidelity


@dataclass(frozen=True, repr=False)
class Syndromes(Sequence[Syndrome]):
    """The results of `protocol` that can occur, highest fidelity first."""

    protocol: Protocol
    rows: tuple[Syndrome, ...]

    @property
    def results(self) -> int:
        """How many there are."""
        return len(self.rows)

    @property
    def best_fidelity(self) -> float:
        """The fidelity of the first."""
        return self.rows[0].fidelity

    @property
    def worst_fidelity(self) -> float:
        """The fidelity of the last."""
        return self.rows[-1].fidelity

    def accepting(self, count: int | None = None, *, min_fidelity: float = 0.0) -> Protocol:
        """The protocol that accepts and corrects the best results, by default all that occur.

        It accepts at most `count`, and no more than keep its output at `min_fidelity` or above.
        """
        rows = self.rows if count is None else self.rows[: require_int("count", count, 1)]
        floor = require_real("min_fidelity", min_fidelity)
        chances = np.array([row.probability for row in rows])
        fidelities = np.cumsum(chances * [row.fidelity for row in rows]) / np.cumsum(chances)
        if not (taken := int((fidelities >= floor - 1e-15).sum())):
            raise InputError(
                f"no result reaches fidelity {floor:.12g}: the best has {rows[0].fidelity:.12g}"
            )
        return self.protocol.accepting({row.syndrome: row.correction for row in rows[:taken]})

    @overload
    def __getitem__(self, index: int) -> Syndrome: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[Syndrome, ...]: ...
    def __getitem__(self, index: int | slice) -> Syndrome | tuple[Syndrome, ...]:
        return self.rows[index]

    def __iter__(self) -> Iterator[Syndrome]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return (
            f"Syndromes(results={self.results}, best_fidelity={self.best_fidelity:.12g}, "
            f"worst_fidelity={self.worst_fidelity:.12g})"
        )


def syndrome_table(protocol: Protocol, blocks: Sequence[Floats]) -> Syndromes:
    """Every result that the measurements can give, with its best correction, for ideal gates."""
    keep, measured = protocol.keep, protocol.pairs - protocol.keep
    if measured > MAX_SYNDROME_BITS or measured + 2 * keep > MAX_TABLE_BITS:
        raise InputError(
            f"2^{measured} syndromes of 4^{keep} weights each are past the limit of "
            f"2^{MAX_SYNDROME_BITS} syndromes and 2^{MAX_TABLE_BITS} weights in all"
        )
    require_affordable(2 * protocol.pairs, f"listing every syndrome of {protocol.pairs} pairs")
    # Row j of the transposed inverse is the input error that sets output bit j alone.
    causes = symplectic.inverse(protocol.matrix).T
    labels = np.vstack([causes[2 * keep + 1 :: 2], logical_rows(protocol)[np.arange(2 * keep) ^ 1]])
    offset = gf2.matmul(protocol.shift[None], causes)
    table = coset_sums(blocks, stabilizer_rows(protocol), labels, offset).reshape(-1, 4**keep)
    rows = []
    for number in np.flatnonzero(table.any(axis=1)).tolist():
        weights = table[number]
        fix = int((weights >= weights.max() * (1 - 1e-13)).argmax())
        outcome = normalised(weights[np.arange(4**keep) ^ fix])
        rows.append(Syndrome(syndrome_label(number, measured), pauli_label(fix, keep), outcome))
    # Rounded, so that results which are equal by symmetry stay in the order of their syndromes.
    rows.sort(key=lambda row: float(f"{row.outcome.infidelity:.11e}"))
    return Syndromes(protocol, tuple(rows))


def syndrome_label(number: int, bits: int) -> str:
    """The syndrome with this index, measured pair 0 most significant."""
    return format(number | 1 << bits, "b")[1:]


def pauli_label(number: int, pairs: int) -> str:
    """The Pauli string with this index among 4^pairs weights."""
    return "".join(pauli.LETTERS[number >> 2 * pair & 3] for pair in reversed(range(pairs)))
