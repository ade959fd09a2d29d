"""Input states for simulation, which need not be Bell-diagonal."""

import functools
from dataclasses import dataclass

import numpy as np

from qdistill.model.density import BELL_BASIS, Complexes, as_density_matrix, bell_weights
from qdistill.model.outcome import Outcome, as_blocks
from qdistill.model.state import BellDiagonal


@dataclass(frozen=True)
class Source:
    """One independent block of input pairs: its twirled state, and all of it if there is more."""

    twirled: Outcome
    coherent: Complexes | None = None

    def density_matrix(self) -> Complexes:
        """The state, with the qubits from the left in the order Alice 0, Bob 0, Alice 1, …"""
        if self.coherent is not None:
            return self.coherent
        basis = functools.reduce(np.kron, [BELL_BASIS] * self.twirled.keep)
        return np.asarray((basis * self.twirled.probabilities) @ basis.T, np.complex128)


def as_sources(state: object, pairs: int) -> list[Source]:
    """The blocks that fill `pairs` pairs, from states, outcomes and 4 × 4 density matrices."""
    if isinstance(state, np.ndarray) and state.ndim == 3:
        state = list(state)
    single = _is_matrix(state) or not isinstance(state, list | tuple)
    items = state if isinstance(state, list | tuple) and not single else [state]
    matrices = [as_density_matrix(item) if _is_matrix(item) else None for item in items]
    twirled = [
        item if rho is None else BellDiagonal(*bell_weights(rho))
        for item, rho in zip(items, matrices, strict=True)
    ]
    blocks = as_blocks(twirled[0] if single else twirled, pairs)
    sources = []
    for block, rho in zip(blocks, matrices * len(blocks) if single else matrices, strict=True):
        source = Source(Outcome(1, block))
        is_more = rho is not None and np.abs(rho - source.density_matrix()).max() > 1e-14
        sources.append(Source(source.twirled, rho) if is_more else source)
    return sources


def _is_matrix(value: object) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and all(
            isinstance(row, list | tuple | np.ndarray)
            and np.iterable(row)
            and all(map(np.isscalar, row))
            for row in value
        )
    return hasattr(value, "__array__")
