"""Each output pair on its own, for rounds that keep too many pairs to list their joint state."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from qdistill.algebra import gf2, ordering
from qdistill.algebra.gf2 import Floats
from qdistill.model.protocol import Protocol, stabilizer_rows
from qdistill.theory.faults import Fault
from qdistill.theory.trellis import Trellis

_PERFECT = 1.0, 0.0, 0.0, 0.0


def marginal_weights(
    protocol: Protocol, states: Floats, outputs: Sequence[int] | None = None
) -> Floats:
    """Weights by [state, output, error], given "all agree", when all inputs are in that state.

    Each output takes a sum of positive terms over at most 2^(n−m+2) entries. The four weights of
    any output add up to the success probability.
    """
    trellis_of, rows = _trellises(protocol), np.tile(states, protocol.pairs)
    chosen = map(trellis_of, range(protocol.keep) if outputs is None else outputs)
    return np.stack([trellis.sums([shift], rows).weights for trellis, shift in chosen], axis=1)


@functools.lru_cache(maxsize=64)
def _trellises(protocol: Protocol) -> Callable[[int], tuple[Trellis, int]]:
    """From an output to its trellis, and the sum of faults that leaves it as Φ+."""
    pairs, kept = protocol.pairs, 2 * protocol.keep
    basis = ordering.closing_basis(stabilizer_rows(protocol), range(pairs))
    table = np.hstack([protocol.matrix, protocol.shift[:, None]])
    checks = (
        gf2.to_ints(gf2.matmul(basis, table[kept + 1 :: 2]).T)
        if len(basis)
        else [0] * (2 * pairs + 1)
    )

    @functools.cache
    def trellis_of(output: int) -> tuple[Trellis, int]:
        codes = (2 * table[2 * output] + table[2 * output + 1]).tolist()
        *effects, shift = (check << 2 | code for check, code in zip(checks, codes, strict=True))
        # The pairs that cannot harm this output go first, while its two bits are not yet open.
        couples = sorted(
            zip(effects[::2], effects[1::2], strict=True), key=lambda c: (c[0] | c[1]) & 3
        )
        return Trellis([Fault(couple, _PERFECT) for couple in couples], 2, len(basis)), shift

    return trellis_of
