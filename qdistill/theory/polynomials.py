"""A protocol's outcome on Werner pairs, as exact polynomials in their fidelity."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from qdistill.algebra import gf2, pauli
from qdistill.algebra.gf2 import Bits, Ints
from qdistill.algebra.jit import Kernel, lowest_bit, popcount
from qdistill.errors import InputError
from qdistill.model.protocol import Protocol, accepted_errors, stabilizer_rows
from qdistill.theory.cosets import require_affordable
from qdistill.theory.faults import input_faults
from qdistill.theory.theorem2 import scalar_routes

_PYTHON_SLOWNESS = 200  # Of a term in Python's integers, beside one in a kernel.
_MAX_BYTES = 1 << 30


@dataclass(frozen=True, repr=False)
class WernerPolynomials:
    """The success probability and the fidelity on Werner pairs, exactly.

    Attributes:
        success_probability: the coefficients of F⁰, F¹, …, Fⁿ.
        numerator: the same for success probability × fidelity.
        weight_enumerator: entry w counts the Bell products with w errors that end as all Φ+,
            so the numerator is Σ weight_enumerator[w]·F^(n−w)·((1−F)/3)^w.
    """

    success_probability: tuple[Fraction, ...]
    numerator: tuple[Fraction, ...]
    weight_enumerator: tuple[int, ...]

    def __str__(self) -> str:
        return (
            f"success probability = {_written(self.success_probability)}\n"
            f"fidelity * success probability = {_written(self.numerator)}"
        )

    def __repr__(self) -> str:
        return (
            f"WernerPolynomials(success_probability={_written(self.success_probability)}, "
            f"numerator={_written(self.numerator)})"
        )


def polynomials_of(protocol: Protocol) -> WernerPolynomials:
    """Theorem 2 for Werner pairs in rational arithmetic."""
    pairs = protocol.pairs
    error = _Variable(pairs // 4 + 1)  # No count is above 4^n.
    faults = input_faults(protocol, [np.array([1, error, error, error])] * pairs)
    if routes := scalar_routes(protocol, faults, _PYTHON_SLOWNESS + pairs**2 / 30):
        if (pairs * error.size << routes[0].trellis.width) > _MAX_BYTES:
            raise InputError(
                f"2^{routes[0].trellis.width} polynomials of degree {pairs} are past the limit of "
                f"{_MAX_BYTES >> 20} MiB; evaluate gives the figures for one state"
            )
        perfect, passing = (error.coefficients(r.sums().weights[0, 0], pairs) for r in routes)
        success = _expanded(passing, (0, 3), (1, -1), 3**pairs)
    else:
        perfect, signed = _over_stabilizers(protocol)
        success = _expanded(signed, (3, 0), (-1, 4), 3**pairs << (pairs - protocol.keep))
    return WernerPolynomials(success, _expanded(perfect, (0, 3), (1, -1), 3**pairs), tuple(perfect))


@dataclass(frozen=True)
class _Variable:
    """The variable of polynomials that are packed in one integer, `size` bytes a coefficient."""

    size: int

    def __mul__(self, polynomial: int) -> int:
        return polynomial << 8 * self.size

    def coefficients(self, polynomial: int, degree: int) -> list[int]:
        data = polynomial.to_bytes(self.size * (degree + 1), "little")
        starts = range(0, len(data), self.size)
        return [int.from_bytes(data[start : start + self.size], "little") for start in starts]


def _expanded(
    counts: list[int], right: tuple[int, int], wrong: tuple[int, int], denominator: int
) -> tuple[Fraction, ...]:
    """Σ counts[w]·right^(n−w)·wrong^w in powers of F, where a couple (a, b) is a + bF."""
    total, power = np.zeros((2, len(counts)), object)
    power[0] = 1
    for count in counts:
        total = right[0] * total + right[1] * np.roll(total, 1) + count * power
        power = wrong[0] * power + wrong[1] * np.roll(power, 1)
    return tuple(Fraction(term, denominator) for term in total)


def _over_stabilizers(protocol: Protocol) -> tuple[list[int], list[int]]:
    """By weight: the errors that end as all Φ+, and the stabilizers with their signs."""
    span, errors = stabilizer_rows(protocol), accepted_errors(protocol)
    words = -(-protocol.pairs // 64)
    require_affordable(len(span) + math.log2(len(errors) * words), f"measuring {len(span)} pairs")
    perfect, signed = np.zeros((2, protocol.pairs + 1), np.int64)
    count = _count.sized(10 * len(errors) * 2.0 ** len(span))
    for error in errors:
        signs = pauli.anticommutation(span, error[None])[:, 0].astype(np.int64)
        count(_planes(span), _planes(error[None])[0], signs, perfect, signed)
    return perfect.tolist(), signed.tolist()


def _planes(vectors: Bits) -> Ints:
    return gf2.to_words(np.stack([vectors[:, 0::2], vectors[:, 1::2]], axis=1))


@Kernel
def _count(span: Ints, error: Ints, signs: Ints, perfect: Ints, signed: Ints) -> None:
    """Count by weight: the elements of S + error, and those of S with their signs."""
    words = span.shape[2]
    element, sign = np.zeros((2, words), np.int64), 0
    for index in range(1 << len(span)):
        own = moved = 0
        row = lowest_bit(index) if index else 0
        for word in range(words):
            if index:
                element[0, word] ^= span[row, 0, word]
                element[1, word] ^= span[row, 1, word]
            z, x = element[0, word], element[1, word]
            own += popcount(z | x)
            moved += popcount((z ^ error[0, word]) | (x ^ error[1, word]))
        sign ^= signs[row] if index else 0
        perfect[moved] += 1
        signed[own] += 1 - 2 * sign


def _written(coefficients: tuple[Fraction, ...]) -> str:
    denominator = math.lcm(*(c.denominator for c in coefficients))
    text = ""
    for power, coefficient in reversed(list(enumerate(coefficients))):
        if term := int(coefficient * denominator):
            factor = "" if abs(term) == 1 and power else str(abs(term))
            variable = {0: "", 1: "F"}.get(power, f"F^{power}")
            text += f" {'-' if term < 0 else '+'} {f'{factor} {variable}'.strip()}"
    text = "-" + text[3:] if text.startswith(" -") else text[3:] or "0"
    return text if denominator == 1 else f"({text})/{denominator}"
