"""The likeliest correction for each syndrome, from the evaluator's exact sums."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from qdistill.algebra import gf2, ordering
from qdistill.algebra.gf2 import Bits, Floats
from qdistill.circuits.evaluation import noisy_schedule
from qdistill.errors import InputError
from qdistill.model.noise import Noise
from qdistill.model.protocol import Protocol, check_rows, logical_rows, stabilizer_rows
from qdistill.model.schedule import Schedule
from qdistill.simulation.sampler import decoding
from qdistill.simulation.sampler.decoding import Decode
from qdistill.theory import narrowing
from qdistill.theory.cosets import MAX_TERMS_LOG2
from qdistill.theory.evaluation import outcome_of
from qdistill.theory.faults import circuit_faults, input_faults
from qdistill.theory.theorem2 import require_keep
from qdistill.theory.trellis import MAX_WIDTH

if TYPE_CHECKING:
    from qdistill.circuits.compiled import Compiled
    from qdistill.circuits.noise_models import AnyNoise


_TOO_FAR = "the decoder 'optimal' reaches only as far as evaluate; use 'bposd' or 'matching'."
_SLOW_PAIRS = 400  # From here, the search for a good order of the pairs takes seconds.
_HOPELESS = MAX_WIDTH + 4  # No circuit or better order brings so many open bits within reach.


def require_reach(protocol: Protocol) -> None:
    """Refuse a code that is far out of reach, before the seconds that it takes to compile it.

    The sum holds a bit for each stabilizer and each logical that spans a cut through the pairs.
    """
    if protocol.pairs + protocol.keep <= MAX_TERMS_LOG2 or protocol.program is not None:
        return
    orders = [order.tolist() for order in ordering.sweep_orders(check_rows(protocol))[:1]]
    if orders and protocol.pairs >= _SLOW_PAIRS:
        orders.append(list(range(protocol.pairs)))
    else:
        orders.append(narrowing.good_order(protocol)[0])
    rows = np.vstack([stabilizer_rows(protocol), logical_rows(protocol)])
    width = min(int(ordering.open_counts(rows, order).max()) for order in orders)
    if width >= _HOPELESS:
        raise InputError(
            f"{_TOO_FAR} Here some {width} stabilizers and logicals are open at once, past the "
            f"limit of {MAX_WIDTH}"
        )


@dataclass(frozen=True)
class Optimal:
    """Sums over all errors and faults that fit a syndrome. Row j of `checks` is detector j."""

    schedule: Schedule
    blocks: tuple[Floats, ...]
    noise: Noise
    checks: Bits
    batch: int = 1 << 12

    @classmethod
    def for_circuits(
        cls, compiled: Compiled, blocks: tuple[Floats, ...], noise: AnyNoise | None, checks: Bits
    ) -> Optimal:
        """The decoder for these circuits under this noise, or its twirl."""
        schedule, rates, _ = noisy_schedule(compiled, noise)
        return cls(schedule, blocks, rates, checks)

    def built(self) -> Decode:
        """The function from packed detectors to guesses."""
        rows, kept = gf2.to_ints(self.checks), 2 * self.schedule.protocol.keep
        basis = gf2.independent(rows)
        causes = gf2.dual_basis([rows[check] for check in basis])
        try:
            weigh = self._weigher([cause << kept for cause in causes])
        except InputError as error:
            raise InputError(f"{_TOO_FAR} Here {str(error).split(';')[0]}") from None

        def decode(syndrome: Bits) -> tuple[int, float]:
            weights = weigh(np.flatnonzero(syndrome[basis]).tolist())
            best, total = int(weights.argmax()), weights.sum()
            flips = int(format(best, f"0{kept}b")[::-1], 2)  # Pair 0 is the most significant.
            return flips, float(weights[best] / total) if total else 0.0

        return decoding.one_by_one(decode, len(rows), kept)

    def _weigher(self, causes: list[int]) -> Callable[[list[int]], Floats]:
        """The function from a choice of `causes` to the kept pairs' weights given their sum."""
        protocol = self.schedule.protocol
        require_keep(protocol)
        kept, compared = 2 * protocol.keep, protocol.pairs - protocol.keep
        faults = [*input_faults(protocol, self.blocks), *circuit_faults(self.schedule, self.noise)]
        routes = [narrowing.along_time(faults, causes, kept, compared)]
        if compared:
            routes += narrowing.other_routes(protocol, faults, causes)
        trellis, images = min(routes, key=lambda r: (r.trellis.width > MAX_WIDTH, r.trellis.terms))
        if trellis.width <= MAX_WIDTH and trellis.terms <= 2**MAX_TERMS_LOG2:
            rows = trellis.weights[None]
            return lambda fired: trellis.sums([_sum(fired, list(images))], rows).weights[0]
        self._over_cosets(0)
        return lambda fired: self._over_cosets(_sum(fired, causes) >> kept)

    def _over_cosets(self, syndrome: int) -> Floats:
        matrix, keep = self.schedule.protocol.matrix, self.schedule.protocol.keep
        text = format(syndrome, f"0{len(matrix) // 2 - keep}b")[::-1]
        alone = replace(self.schedule, protocol=Protocol(matrix, keep, accept={text: "I" * keep}))
        return outcome_of(alone, self.blocks, self.noise).probabilities


def _sum(chosen: list[int], vectors: list[int]) -> int:
    return functools.reduce(int.__xor__, map(vectors.__getitem__, chosen), 0)
