"""The distribution of a sum of faults, holding only what is still open.

Checks are settled one at a time, lowest bit first. A fault is added just before the first check
that it can upset, and a vector holds the weight of each result that the faults so far can have
had. Its length is 2^w for the w checks and kept bits that are open, so at most 4^r for r live
qubits, whatever the number of pairs. Nothing is subtracted, so tiny weights keep their digits.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from qdistill.algebra import gf2
from qdistill.algebra.gf2 import Floats, Ints
from qdistill.algebra.jit import Kernel, helper, lowest_bit, popcount
from qdistill.theory.faults import Fault, Mixture

MAX_WIDTH = 26  # Two vectors of 0.5 GB.
_SLICE = 1 << 28  # Terms per kernel call: Ctrl-C is heard between calls.

# A row of the plan: what to do, the bits open before and after it, and three arguments.
_KIND, _BEFORE, _AFTER, _FIRST, _COUNT, _TABLE = range(6)
_MASK, _PIVOT, _CHECK = _FIRST, _COUNT, _TABLE
_ADD, _SETTLE, _FORK, _JOIN = range(4)


class Sums(NamedTuple):
    """`weights[row, kept]` over all accepted results; `passed[j]` up to check j, for row 0."""

    weights: Floats
    passed: Floats


class Trellis:
    """The plan for faults whose results have `kept` free bits, and then `checks` checked ones.

    Attributes:
        width: the most bits that are open at once. Planning stops if that passes `MAX_WIDTH`.
        terms: the multiplications for one accepted result.
    """

    def __init__(self, faults: Iterable[Fault | Mixture], kept: int, checks: int) -> None:
        self._kept, self.width, self.terms = kept, 0, 0
        self._basis: list[int] = []  # Each is zero at the pivots of those before it.
        self._pivots: list[int] = []
        self._plan: list[tuple[int, int, int, int, int, int]] = []
        self._shifts: list[int] = []
        self._weights: list[float] = []
        self._dropped: list[int] = []  # The basis vector that each check takes away.
        self.columns: dict[int, int] = {}  # Where the weights of fault number k begin.
        due: list[list[tuple[int, Fault | Mixture]]] = [[] for _ in range(checks + 1)]
        for number, fault in enumerate(faults):
            upset = 1 << checks
            for effect in fault.effects:
                upset |= effect >> kept
            due[(upset & -upset).bit_length() - 1].append((number, fault))
        for check, group in enumerate(due):
            for number, fault in group:
                self.columns[number] = len(self._weights)
                self._add(fault) if isinstance(fault, Fault) else self._mix(fault)
                if self.width > MAX_WIDTH:
                    return
            if check < checks:
                self._settle(check)

    @property
    def weights(self) -> Floats:
        """The weights of all faults in one row."""
        return np.array(self._weights)

    def sums(self, accepted: Sequence[int], rows: Floats | None = None) -> Sums:
        """The weights of the kept bits given any of the `accepted` results, which count as zero.

        Each of `rows` is a variant of `weights`. They may be Python's integers, for exact counts.
        """
        rows = self.weights[None] if rows is None else rows
        plan, shifts = (
            np.array(self._plan, np.int64).reshape(-1, 6),
            np.array(self._shifts, np.int64),
        )
        steps = self.terms * len(rows)
        is_exact = rows.dtype == object
        kernel = _sweep.interpreted if is_exact else _sweep.sized(3 * steps * len(accepted))
        places = gf2.span(np.array(self._basis, np.int64))
        checks = len(self._dropped)
        total = np.zeros((len(rows), 1 << self._kept), rows.dtype)
        passed, seen = np.zeros(checks, rows.dtype), set[tuple[int, int]]()
        # A third vector is needed only to fork, and is never touched otherwise.
        vectors = np.zeros((3, 1 << self.width), rows.dtype)
        ends, masses = np.zeros((len(rows), len(places)), rows.dtype), np.zeros_like(passed)
        for result in accepted:
            parities, offset = self._parities(result)
            for first, last in self._slices(plan) if len(rows) == 1 else [(0, len(plan))]:
                kernel(plan, first, last, shifts, rows, parities, vectors, masses, ends)
            total[:, places ^ offset] += ends
            if len(accepted) == 1:
                return Sums(total, masses)
            for check in range(checks):  # Results that begin alike pass the first checks together.
                if (start := (check, result >> self._kept & (2 << check) - 1)) not in seen:
                    seen.add(start)
                    passed[check] += masses[check]
        return Sums(total, passed)

    def _slices(self, plan: Ints) -> list[tuple[int, int]]:
        if self.terms < _SLICE:
            return [(0, len(plan))]
        stride = max(1, _SLICE >> (self.width + 2))
        return [(first, min(first + stride, len(plan))) for first in range(0, len(plan), stride)]

    def _parities(self, result: int) -> tuple[Ints, int]:
        """What each check must find if the sum is to be `result`, and the kept bits' offset."""
        parities = []
        for bit, vector in enumerate(self._dropped, self._kept):
            parities.append(result >> bit & 1)
            result ^= vector * parities[-1]
        return np.array(parities, np.int64), result & (1 << self._kept) - 1

    def _coordinates(self, effect: int) -> int:
        """`effect` in the basis, which grows if it must."""
        found, bit = 0, 1
        for vector, pivot in zip(self._basis, self._pivots, strict=True):
            if effect & pivot:
                effect ^= vector
                found |= bit
            bit <<= 1
        if not effect:
            return found
        self._basis.append(effect)
        self._pivots.append(effect & -effect)
        self.width = max(self.width, len(self._basis))
        return found | bit

    def _add(self, fault: Fault) -> None:
        before, first, table = len(self._basis), len(self._shifts), len(self._weights)
        self._shifts += map(self._coordinates, reversed(fault.effects))
        weights = fault.weights
        self._weights += weights if isinstance(weights, tuple) else weights.tolist()
        self._plan.append((_ADD, before, len(self._basis), first, len(fault.effects), table))
        self.terms += (len(weights) << before) + (1 << len(self._basis))

    def _mix(self, mixture: Mixture) -> None:
        before, table = len(self._basis), len(self._weights)
        self._weights.append(mixture.chance)
        self._plan.append((_FORK, before, before, 0, 0, table))
        for fault in mixture.faults:
            self._add(fault)
        self._plan.append((_JOIN, before, len(self._basis), 0, 0, table))

    def _settle(self, check: int) -> None:
        bit, before = 1 << (self._kept + check), len(self._basis)
        upsetting = [index for index, vector in enumerate(self._basis) if vector & bit]
        mask, pivot, dropped = sum(1 << index for index in upsetting), 0, 0
        if upsetting:  # The last of them is zero at the pivots of the others.
            pivot = upsetting.pop()
            dropped = self._basis.pop(pivot)
            del self._pivots[pivot]
            for index in upsetting:
                self._basis[index] ^= dropped
        self._dropped.append(dropped)
        self._plan.append((_SETTLE, before, len(self._basis), mask, pivot, check))
        self.terms += 1 << before


@helper
def _convolve(step: Ints, shifts: Ints, weights: Floats, source: Floats, target: Floats) -> None:
    target[: 1 << step[_AFTER]] = 0
    shift = 0
    for count in range(1 << step[_COUNT]):  # In Gray's order, one bit changes at a time.
        if count:
            shift ^= shifts[step[_FIRST] + lowest_bit(count)]
        weight = weights[step[_TABLE] + (count ^ count >> 1)]
        if weight != 0:
            for index in range(1 << step[_BEFORE]):
                target[np.uint64(index ^ shift)] += weight * source[np.uint64(index)]


@helper
def _select(step: Ints, parity: int, source: Floats, target: Floats) -> None:
    """Keep the entries whose bits under the mask have this parity, and drop the pivot bit."""
    if not step[_MASK]:  # No fault upsets this check.
        for index in range(1 << step[_AFTER]):
            target[index] = 0 if parity else source[index]
        return
    low = (1 << step[_PIVOT]) - 1
    for index in range(1 << step[_AFTER]):
        spread = index & low | (index & ~low) << 1
        odd = (popcount(spread & step[_MASK]) ^ parity) & 1
        target[np.uint64(index)] = source[np.uint64(spread | odd << step[_PIVOT])]


@Kernel
def _sweep(
    plan: Ints,
    first: int,
    last: int,
    shifts: Ints,
    rows: Floats,
    parities: Ints,
    vectors: Floats,
    masses: Floats,
    ends: Floats,
) -> None:
    """Run steps `first` to `last` for each row of weights. Step k reads `vectors[k % 2]`."""
    forked = vectors[2]
    for row in range(len(rows)):
        if not first:
            vectors[0, 0] = 1
        for number in range(first, last):
            step, source, target = plan[number], vectors[number & 1], vectors[~number & 1]
            size = 1 << step[_AFTER]
            if step[_KIND] == _ADD:
                _convolve(step, shifts, rows[row], source, target)
            elif step[_KIND] == _SETTLE:
                _select(step, parities[step[_CHECK]], source, target)
                if not row:
                    masses[step[_CHECK]] = target[:size].sum()
            elif step[_KIND] == _FORK:
                for index in range(size):
                    forked[index] = target[index] = source[index]
            else:
                chance = rows[row, step[_TABLE]]
                for index in range(size):
                    target[index] = chance * source[index]
                for index in range(1 << step[_BEFORE]):
                    target[index] += (1 - chance) * forked[index]
        for index in range(ends.shape[1] if last == len(plan) else 0):
            ends[row, index] = vectors[last & 1, index]
