"""A protocol's outcome on Werner pairs, as exact polynomials in their fidelity."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from qdistill.algebra import gf2, pauli
from qdistill.algebra.gf2 import Bits, Ints
from qdistill.algebra.jit import Kernel, lowest_bit, popcount
from qdistill.model.protocol import Protocol, accepted_errors, require_protocol, stabilizer_rows
from qdistill.theory.cosets import require_affordable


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


def werner_polynomials(protocol: Protocol) -> WernerPolynomials:
    """Theorem 2 for Werner pairs in rational arithmetic, from 2^(n−m) terms.

    >>> import qdistill as qd
    >>> print(qd.werner_polynomials(qd.load("bbpssw")))
    success probability = (8 F^2 - 4 F + 5)/9
    fidelity * success probability = (10 F^2 - 2 F + 1)/9
    """
    pairs, span = require_protocol(protocol).pairs, stabilizer_rows(protocol)
    errors = accepted_errors(protocol)
    require_affordable(
        len(span) + math.log2(len(errors) * -(-pairs // 64)), f"measuring {len(span)} pairs"
    )
    perfect, signed = np.zeros(pairs + 1, np.int64), np.zeros(pairs + 1, np.int64)
    count = _count.sized(10 * len(errors) * 2.0 ** len(span))
    for error in errors:
        signs = pauli.anticommutation(span, error[None])[:, 0].astype(np.int64)
        count(_planes(span), _planes(error[None])[0], signs, perfect, signed)
    numerator, success = [0] * (pairs + 1), [0] * (pairs + 1)
    for weight in np.flatnonzero(perfect | signed).tolist():
        rest = 3 ** (pairs - weight)
        for k in range(weight + 1):
            # The terms of F^(n−w)·((1−F)/3)^w, and of s^w with s = (4F − 1)/3, times 3^n.
            numerator[pairs - weight + k] += (
                int(perfect[weight]) * rest * math.comb(weight, k) * (-1) ** k
            )
            success[k] += (
                int(signed[weight]) * rest * math.comb(weight, k) * 4**k * (-1) ** (weight - k)
            )
    return WernerPolynomials(
        tuple(Fraction(term, 3**pairs << len(span)) for term in success),
        tuple(Fraction(term, 3**pairs) for term in numerator),
        tuple(perfect.tolist()),
    )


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
