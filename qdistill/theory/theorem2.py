"""Theorem 2: the outcome of a protocol with ideal gates."""

import math
from collections.abc import Sequence

import numpy as np

from qdistill.algebra import pauli
from qdistill.algebra.gf2 import Floats
from qdistill.errors import InputError, OutOfReach
from qdistill.model.outcome import normalised
from qdistill.model.protocol import (
    Protocol,
    accepted_errors,
    logical_rows,
    stabilizer_rows,
)
from qdistill.theory.cosets import MAX_TERMS_LOG2, coset_sums, pauli_transform
from qdistill.theory.faults import Fault, accepted_results, input_faults
from qdistill.theory.narrowing import QUICK_TERMS, Route, along_pairs, good_order, too_costly
from qdistill.theory.trellis import MAX_WIDTH

MAX_KEEP = 12


def require_keep(protocol: Protocol) -> None:
    """Refuse to store 4^m weights past the limit."""
    if protocol.keep > MAX_KEEP:
        raise OutOfReach(
            f"keeping {protocol.keep} pairs gives 4^{protocol.keep} output weights, past the "
            f"limit of {MAX_KEEP} kept pairs{_advice(protocol)}"
        )


def require_evaluable(protocol: Protocol) -> None:
    """Refuse, before any circuit is made for it, a protocol whose sum is past the limits."""
    _route(protocol, [np.ones(4)] * protocol.pairs)


def output_weights(protocol: Protocol, blocks: Sequence[Floats]) -> Floats:
    """The numerators of Theorem 2: for each y, the weight of the coset S + PAᵀPȳ.

    The cosets are moved by each of the protocol's accepted errors.
    """
    if route := _route(protocol, blocks):
        return np.asarray(route.sums().weights[0])
    labels = logical_rows(protocol)[np.arange(2 * protocol.keep) ^ 1]
    return coset_sums(blocks, stabilizer_rows(protocol), labels, accepted_errors(protocol))


def _route(protocol: Protocol, blocks: Sequence[Floats]) -> Route | None:
    """The sum along the pairs, or None if the one over cosets is cheaper."""
    require_keep(protocol)
    dense = protocol.pairs + protocol.keep + math.log2(len(protocol.accept))
    if dense <= math.log2(QUICK_TERMS):
        return None
    faults, kept = input_faults(protocol, blocks), 2 * protocol.keep
    route = along_pairs(protocol, faults, accepted_results(protocol), kept)
    if math.log2(route.terms) <= min(dense, MAX_TERMS_LOG2):
        return route
    if dense > MAX_TERMS_LOG2:
        task = f"evaluating {protocol.pairs} pairs, keeping {protocol.keep},"
        raise too_costly(task, dense, route.trellis.width, _advice(protocol))
    return None


def _advice(protocol: Protocol) -> str:
    terms = protocol.pairs - protocol.keep + math.log2(len(protocol.accept))
    is_cheap = terms <= MAX_TERMS_LOG2 or good_order(protocol)[1] < MAX_WIDTH - 1
    return "; fidelity(protocol, state), or --fidelity-only, needs fewer terms" * is_cheap


def scalar_routes(
    protocol: Protocol, faults: Sequence[Fault], slowness: float = 1
) -> tuple[Route, Route] | None:
    """Routes to success × fidelity and to success, or None if 2^(n−m) terms are cheaper.

    `slowness` is what one term of a route costs beside one of those.
    """
    checks = protocol.pairs - protocol.keep
    dense = checks + math.log2(len(protocol.accept))
    if dense <= math.log2(QUICK_TERMS):
        return None
    accepted = accepted_results(protocol)
    good, success = (along_pairs(protocol, faults, accepted, 0, k) for k in (0, 2 * protocol.keep))
    if math.log2(slowness * (good.terms + success.terms)) <= min(dense, MAX_TERMS_LOG2):
        return good, success
    if dense > MAX_TERMS_LOG2:
        raise too_costly(f"measuring {checks} pairs", dense, good.trellis.width)
    return None


def fidelity_alone(protocol: Protocol, blocks: Sequence[Floats]) -> float:
    """The fidelity by the paper's cheaper route, 2^(n−m) Σ_S p / Σ_S s, without the 4^m weights."""
    if routes := scalar_routes(protocol, input_faults(protocol, blocks)):
        good, success = (float(route.sums().weights[0, 0]) for route in routes)
        return normalised(np.array([good, max(0.0, success - good)])).fidelity
    span, errors = stabilizer_rows(protocol), accepted_errors(protocol)
    # One more bit per vector carries the sign (−1)^(vᵀPe) that selects the syndrome of e.
    tables = [*map(pauli_transform, blocks), np.array([1.0, -1.0])]
    zero = np.zeros((1, span.shape[1] + 1), np.uint8)
    success = 0.0
    for error in errors:
        signed = np.hstack([span, pauli.anticommutation(span, error[None])])
        success += coset_sums(tables, signed, zero[:0], zero)[0] / 2 ** len(span)
    if success < 1e-4:  # The signed sum may have cancelled: compare with the size of its terms.
        sizes = coset_sums([np.abs(table) for table in tables], signed, zero[:0], zero)[0]
        if success < 1e-4 * len(errors) * sizes / 2 ** len(span):
            return _fidelity_without_cancellation(protocol, blocks)
    return min(1.0, float(coset_sums(blocks, span, span[:0], errors)[0] / success))


def _fidelity_without_cancellation(protocol: Protocol, blocks: Sequence[Floats]) -> float:
    try:
        weights = output_weights(protocol, blocks)
    except InputError:
        raise InputError(
            "the success probability is zero, or too small to find accurately from 2^(n-m) "
            "terms, and the protocol is too large for the full sum"
        ) from None
    return normalised(weights).fidelity
