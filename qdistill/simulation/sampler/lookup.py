"""A look-up table of the likeliest sets of errors, which answers before a decoder does.

Matching and belief propagation both look for the likeliest set of errors that explains a syndrome,
and both can miss it, even when it is one error. Listing the sets in order of probability misses
nothing: whatever is not listed is less likely than all that is.
"""

import functools
import heapq
import math
import operator
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from qdistill.algebra import gf2
from qdistill.algebra.gf2 import Bits
from qdistill.simulation.sampler.decoding import Decode, Error, Guesses, confidence_of
from qdistill.simulation.sampler.shots import keys, packed

_SETS = 1 << 14  # Listing them takes some 50 ms.


def with_lookup(
    decode: Decode, errors: Sequence[Error], checks: int, bits: int, is_rated: bool
) -> Decode:
    """`decode`, except on the syndromes of the likeliest sets of `errors`.

    With `is_rated`, the decoder's confidence is kept wherever the table agrees with it.
    """
    odds: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    least = 1.0
    for least, detectors, observables in _likeliest_sets(errors):
        odds[detectors][observables] += least
    best, gaps = [], []
    for classes in odds.values():
        first, *others = sorted(classes, key=lambda flips: (-classes[flips], flips))
        best.append(first)
        gaps.append(math.log(classes[first] / max([least, *map(classes.__getitem__, others[:1])])))
    syndromes = keys(packed(gf2.from_ints(list(odds), checks)))
    order = np.argsort(syndromes)
    syndromes, answers = syndromes[order], packed(gf2.from_ints(best, bits))[order]
    reach = functools.reduce(operator.or_, (error.observables for error in errors), 0)
    at_risk = packed(gf2.from_ints([reach], bits))  # No guess flips what no error flips.
    confidences = confidence_of(np.array(gaps)[order])

    def decode_all(detectors: Bits) -> Guesses:
        seen = keys(detectors)
        rows = np.minimum(np.searchsorted(syndromes, seen), len(syndromes) - 1)
        is_listed, flips = syndromes[rows] == seen, answers[rows]
        if not is_rated:
            if not is_listed.all():
                flips[~is_listed] = decode(detectors[~is_listed]).flips & at_risk
            return Guesses(flips)
        own = decode(detectors)
        is_overruled = is_listed & (flips != own.flips).any(axis=1)
        return Guesses(
            np.where(is_overruled[:, None], flips, own.flips & at_risk),
            np.where(is_overruled, confidences[rows], np.asarray(own.confidence)),
        )

    return decode_all


def _likeliest_sets(errors: Sequence[Error]) -> Iterator[tuple[float, int, int]]:
    """The odds of each set against no error, and what it flips, the likeliest first.

    With the errors in order, each set comes from one that is likelier: by adding the error after
    its last, or by putting that in the last one's place.
    """
    errors = sorted((error for error in errors if error.chance), reverse=True)[:_SETS]
    odds = [min(error.chance / (1 - min(error.chance, 0.5)), 1.0) for error in errors]
    yield 1.0, 0, 0
    # Each entry is minus the odds, the last error, and the odds and flips of the others.
    waiting = [(-odds[0], 0, 1.0, 0, 0)] if errors else []
    for _ in range(_SETS):
        if not waiting or not waiting[0][0]:
            return
        minus, last, before, detectors, observables = heapq.heappop(waiting)
        flips = detectors ^ errors[last].detectors, observables ^ errors[last].observables
        yield -minus, *flips
        if (after := last + 1) < len(errors):
            heapq.heappush(waiting, (minus * odds[after], after, -minus, *flips))
            heapq.heappush(waiting, (-before * odds[after], after, before, detectors, observables))
