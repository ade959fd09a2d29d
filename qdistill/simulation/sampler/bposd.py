"""Belief propagation, by the package ldpc, and ordered statistics where that does not settle."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from qdistill.algebra import gf2
from qdistill.algebra.gf2 import Bits, Floats
from qdistill.errors import InputError
from qdistill.simulation.sampler import decoding
from qdistill.simulation.sampler.decoding import Decode
from qdistill.simulation.sampler.lookup import with_lookup
from qdistill.simulation.sampler.osd import OrderedStatistics
from qdistill.simulation.sampler.shots import Script

SETTINGS = {"bp_method": "minimum_sum", "ms_scaling_factor": 0.5, "max_iter": 30}
# ldpc builds its graph in a time that goes with the sum of each check's errors squared. This much
# takes some ten seconds, in which it does not hear Ctrl-C.
_MOST_SQUARES = 5e9
_MOST_GATES_TIMES_CHECKS = 3e6  # Past this, merely listing the faults may take a minute.
_ADVICE = "leave out the noise of the gates, take a smaller code, or post-select without a decoder"


def require_size(gates: int, checks: int) -> None:
    """Refuse noisy circuits that are too large, before their faults are listed."""
    if gates * checks > _MOST_GATES_TIMES_CHECKS:
        raise InputError(
            f"the decoder 'bposd' cannot take {gates} noisy gates with {checks} checks; {_ADVICE}"
        )


@dataclass(frozen=True)
class BpOsd:
    """Decodes every error of Stim's model, so it needs no structure in the code.

    With `is_rated` it also decodes once more for each observable, forced the other way, and
    compares the weights of the corrections.
    """

    script: Script
    is_rated: bool
    batch: int = 1 << 12

    def built(self) -> Decode:
        """The function from packed detectors to guesses."""
        model = decoding.error_model(self.script)
        every = decoding.errors_of(model)
        errors = [error for error in every if error.detectors]
        checks, bits = model.num_detectors, model.num_observables
        if not errors:
            return decoding.one_by_one(lambda syndrome: (0, 1.0), checks, bits)
        matrix = gf2.from_ints([error.detectors for error in errors], checks).T
        _require_sparse(matrix)
        effects = [error.observables for error in errors]
        chances = np.clip([error.chance for error in errors], 1e-30, 1 - 1e-12)
        weights, solve = np.log((1 - chances) / chances), _solver(matrix, chances)
        rivals = _rivals(matrix, effects, bits, chances) if self.is_rated else {}

        def decode(syndrome: Bits) -> tuple[int, float]:
            chosen, flips = np.flatnonzero(solve(syndrome)), 0
            for error in chosen.tolist():
                flips ^= effects[error]
            if not rivals:
                return flips, 1.0
            nearest = min(
                weights @ rival(np.append(syndrome, np.uint8(~flips >> bit & 1)))
                for bit, rival in rivals.items()
            )
            return flips, float(decoding.confidence_of(nearest - weights[chosen].sum()))

        decode_all = decoding.one_by_one(decode, checks, bits)
        return with_lookup(decode_all, every, checks, bits, self.is_rated)


def _rank(matrix: Bits) -> int:
    return len(gf2.echelon(gf2.to_ints(matrix)))


def _require_sparse(matrix: Bits) -> None:
    degrees = np.count_nonzero(matrix, axis=1)
    if (degrees**2.0).sum() > _MOST_SQUARES:
        raise InputError(
            f"the decoder 'bposd' cannot take {matrix.shape[1]} different faults, of which up to "
            f"{degrees.max()} upset one check; {_ADVICE}"
        )


def _solver(matrix: Bits, chances: Floats) -> Callable[[Bits], Bits]:
    from ldpc import BpDecoder
    from scipy.sparse import csc_matrix

    beliefs = BpDecoder(
        csc_matrix(matrix), error_channel=chances.tolist(), input_vector_type="syndrome", **SETTINGS
    )
    statistics = OrderedStatistics(matrix, np.log((1 - chances) / chances))

    def solve(syndrome: Bits) -> Bits:
        settled: Bits = beliefs.decode(syndrome)
        if beliefs.converge:
            return settled
        return statistics.solve(syndrome, np.argsort(beliefs.log_prob_ratios, kind="stable"))

    return solve


def _rivals(
    matrix: Bits, effects: Sequence[int], bits: int, chances: Floats
) -> dict[int, Callable[[Bits], Bits]]:
    """For each observable that the syndrome leaves open, a solver with it as one more check."""
    rank = _rank(matrix)
    forced = (np.vstack([matrix, row]) for row in gf2.from_ints(effects, bits).T)
    return {bit: _solver(rows, chances) for bit, rows in enumerate(forced) if _rank(rows) > rank}
