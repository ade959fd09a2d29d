"""Choosing the order and the basis of the checks that make a trellis narrow."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qdistill.algebra import gf2, ordering, pauli
from qdistill.algebra.gf2 import Bits
from qdistill.errors import OutOfReach
from qdistill.model.protocol import Protocol, stabilizer_rows
from qdistill.theory.cosets import MAX_TERMS_LOG2
from qdistill.theory.faults import Fault, Mixture, result_rows
from qdistill.theory.trellis import MAX_WIDTH, Sums, Trellis

QUICK_TERMS = 2**24  # A sum this short takes less time than the search for a shorter one.

Faults = Sequence[Fault | Mixture]


class Route(NamedTuple):
    """A trellis, and the accepted results in its basis of the checks."""

    trellis: Trellis
    accepted: Sequence[int]

    @property
    def terms(self) -> float:
        """Its multiplications; infinite if it is too wide to hold."""
        fits = self.trellis.width <= MAX_WIDTH
        return self.trellis.terms * len(self.accepted) if fits else math.inf

    def sums(self) -> Sums:
        """Run it."""
        return self.trellis.sums(self.accepted)


def good_order(protocol: Protocol) -> tuple[list[int], int]:
    """The best order found for the pairs, and the most stabilizers that are then open at once."""
    own = protocol.program.arrivals if protocol.program else ()
    return _good_order(stabilizer_rows(protocol).tobytes(), protocol.pairs, own)


@functools.lru_cache(maxsize=8)
def _good_order(table: bytes, pairs: int, own: tuple[int, ...]) -> tuple[list[int], int]:
    rows = np.frombuffer(table, np.uint8).reshape(-1, 2 * pairs)
    best = math.inf, list(range(pairs)), 0
    for orders in ([list(own)] if own else [], ordering.candidate_orders(rows)):
        for order in orders:
            counts = ordering.open_counts(rows, order)
            terms = float((2.0 ** np.minimum(counts, 1000)).sum())
            best = min(best, (terms, order, int(counts.max())))
            if 16 * terms <= QUICK_TERMS:
                return best[1:]
    return best[1:]


def along_pairs(
    protocol: Protocol, faults: Faults, accepted: Sequence[int], kept: int, skipped: int = 0
) -> Route:
    """The route that takes the pairs in a good order.

    Of the result's bits, the lowest `skipped` are ignored, the next `kept` are left free, and the
    others are checked.
    """
    paulis = pauli.times_p(protocol.matrix[result_rows(protocol)[skipped + kept :]])
    basis = ordering.closing_basis(paulis, good_order(protocol)[0])
    return _rebased(faults, accepted, basis, kept, skipped)


def along_time(faults: Faults, accepted: Sequence[int], kept: int, checks: int) -> Route:
    """The route that takes the comparisons as they are made."""
    return Route(Trellis(faults, kept, checks), accepted)


def other_routes(protocol: Protocol, faults: Faults, accepted: Sequence[int]) -> Iterator[Route]:
    """Routes for a noisy circuit whose measurements come in a poor order."""
    kept, rows = 2 * protocol.keep, stabilizer_rows(protocol)
    yield along_pairs(protocol, faults, accepted, kept)
    # A readout error upsets one measured bit, so the circuit's own basis may be narrower.
    lengths = [row.bit_length() for row in ordering.in_order(rows, good_order(protocol)[0])]
    sorting = np.eye(len(rows), dtype=np.uint8)[np.argsort(lengths, kind="stable")]
    yield _rebased(faults, accepted, sorting, kept, 0)


def without_kept(faults: Faults, accepted: Sequence[int], kept: int, checks: int) -> Route:
    """`along_time` for the comparisons alone."""
    lookup = {effect: effect >> kept for effect in _all_effects(faults)}
    return along_time(_replaced(faults, lookup), [r >> kept for r in accepted], 0, checks)


def too_costly(task: str, dense_log2: float, width: int, advice: str = "") -> OutOfReach:
    """The error for a sum that is past the limits in either form."""
    shown = f"{width}" if width != MAX_WIDTH + 1 else f"over {MAX_WIDTH}"
    dense = f"takes 2^{dense_log2:.0f} terms over cosets, and " * math.isfinite(dense_log2)
    return OutOfReach(
        f"{task} {dense}keeps {shown} bits open in the best order found: past the limit of "
        f"2^{MAX_TERMS_LOG2} terms or {MAX_WIDTH} open bits{advice}"
    )


def _rebased(
    faults: Faults, accepted: Sequence[int], basis: Bits, kept: int, skipped: int
) -> Route:
    """The route whose check j is the sum of the checks in row j of `basis`."""
    values = list({*accepted, *_all_effects(faults)})
    bits = gf2.from_ints([value >> skipped for value in values], kept + len(basis) or 1)
    bits[:, kept : kept + len(basis)] = gf2.matmul(bits[:, kept : kept + len(basis)], basis.T)
    lookup = dict(zip(values, gf2.to_ints(bits), strict=True))
    return along_time(_replaced(faults, lookup), [lookup[r] for r in accepted], kept, len(basis))


def _all_effects(faults: Faults) -> Iterator[int]:
    return (effect for fault in faults for effect in fault.effects)


def _replaced(faults: Faults, lookup: dict[int, int]) -> list[Fault | Mixture]:
    def changed(fault: Fault) -> Fault:
        return Fault(tuple(map(lookup.__getitem__, fault.effects)), fault.weights)

    return [
        changed(item)
        if isinstance(item, Fault)
        else Mixture(item.chance, tuple(map(changed, item.faults)))
        for item in faults
    ]
