"""The asymptotic last stage of a schedule."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, repr=False)
class Hashing:
    """What is done with each of very many identical blocks, as a tree of decisions.

    Attributes:
        action: "hash" learns all that is left of the block's error; "discard" gives the block
            up; "learn" finds out whether the error anticommutes with `pauli`, paying the entropy
            of that bit; "measure" finds out the same by sacrificing one pair of the block;
            "join" makes one block out of two that got this far; "bisect" measures the Hamming
            weights of a block of untwirled pairs, and then hashes it or does the same to each
            half, whichever yields more.
        pairs: the pairs that went into the block, measured ones included.
        value: the perfect pairs gained per block from here on, net of those spent.
        pauli: the Pauli string of "learn" and "measure", on all `pairs`.
        branches: what follows if the error commutes and if it anticommutes, or after the join.
            A result that cannot occur is followed by "discard".
    """

    action: Literal["hash", "discard", "learn", "measure", "join", "bisect"]
    pairs: int
    value: float
    pauli: str = ""
    branches: tuple[Hashing, ...] = ()

    @property
    def rate(self) -> float:
        """Perfect pairs per pair that went into the block."""
        return self.value / self.pairs

    @property
    def decisions(self) -> int:
        """The number of parities that the tree learns or measures."""
        return bool(self.pauli) + sum(branch.decisions for branch in self.branches)

    def _lines(self, indent: str, prefix: str) -> Iterator[str]:
        yield f"{indent}{prefix}{self.action} {self.pauli}".rstrip()
        for prefix, branch in zip(("even: ", "odd: "), self.branches, strict=False):
            yield from branch._lines(indent + "  ", prefix if self.pauli else "")

    def describe(self) -> str:
        """The tree as indented text, one decision a line."""
        return "\n".join(self._lines("", ""))

    def __repr__(self) -> str:
        return f"Hashing(rate={self.rate:.6g}, decisions={self.decisions})"
