"""Warnings of likely mistakes in a program's arithmetic, such as 1/2 * pi, which is 0."""

import math
import operator

from qdistill.io.reading.qasm3 import operators, values
from qdistill.io.reading.qasm3.values import INT, UINT, Kind, Scalar, Type

_RING = ("+", "-", "*", "**")  # Their lowest bits are the same at any width.
_ANGLE_AND_FLOAT = {Kind.ANGLE, Kind.FLOAT}
_EXACT = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_PLAIN = ("+", "-", "*", "%", *operators.COMPARISONS)
_WHOLE = (Kind.INT, Kind.UINT)


class Slips:
    """Runs the operators, and notes each likely slip with the line on which it first stands."""

    def __init__(self) -> None:
        self.found: dict[str, int] = {}
        self._new: list[str] = []
        # The latest results that were rounded or wrapped, and what to say if that comes to matter.
        self._rounded: tuple[Scalar, str] | None = None
        self._wrapped: tuple[Scalar, str] | None = None
        self._may_wrap: Scalar | None = None  # The same, if a measurement bears on it.

    def binary(self, sign: str, left: Scalar, right: Scalar) -> Scalar:
        """`left sign right`."""
        if self._rounded or self._wrapped:
            self.used_as(left, right.type, is_exact=sign not in _RING)
            self.used_as(right, left.type, is_exact=sign not in _RING)
        are_whole = left.type.kind in _WHOLE and right.type.kind in _WHOLE
        if are_whole and left.is_known and right.is_known:
            return self._on_whole_numbers(sign, left, right)
        result = operators.binary(sign, left, right)
        if not result.is_known:
            self._note_measured(sign, left, right)
            if are_whole and sign in _RING and result.type.width <= INT.width // 4:
                self._may_wrap = result
        elif (
            sign in operators.COMPARISONS and {left.type.kind, right.type.kind} == _ANGLE_AND_FLOAT
        ):
            for bound in (x.number for x in (left, right) if x.type.kind == Kind.FLOAT):
                if not 0 <= bound < math.tau:
                    self._new.append(f"{bound:g} wraps around when it is compared with an angle")
        return result

    def _on_whole_numbers(self, sign: str, left: Scalar, right: Scalar) -> Scalar:
        if left.type == right.type == INT and sign in _PLAIN:  # As in most indices: be quick.
            return operators.on_numbers(sign, left.number, right.number, INT)
        are_small = left.number in INT.span and right.number in INT.span
        if UINT in (left.type, right.type) and are_small and sign in (*_RING, "/", "%"):
            result = self._on_machine_uint(sign, left, right)
        else:
            result = operators.binary(sign, left, right)
        a, b = left.number, right.number
        if sign == "/" and result.number * b != a:
            advice = "make one a float for the fraction"
            self._rounded = result, f"{a} / {b} is {result.number} in OpenQASM 3; {advice}"
        elif sign in _EXACT and result.number != _EXACT[sign](a, b):
            advice = "cast to a wider type for more"
            self._wrapped = result, f"{a} {sign} {b} is {result.number} as {result.type}; {advice}"
        return result

    def _on_machine_uint(self, sign: str, left: Scalar, right: Scalar) -> Scalar:
        """A `uint` without a size has no agreed way to wrap, so the result may be an `int`."""
        result = operators.binary(sign, values.converted(left, INT), values.converted(right, INT))
        if result.number < 0 and min(left.number, right.number) >= 0:
            self._new.append("a uint without a size was let go below zero; a machine would wrap it")
        is_unsigned = result.type == INT and result.number >= 0
        return values.converted(result, UINT) if is_unsigned else result

    def _note_measured(self, sign: str, left: Scalar, right: Scalar) -> None:
        for word, other in ((left, right), (right, left)):
            if word.is_known or not word.type.size or word.type.kind == Kind.ANGLE:
                continue
            if sign in operators.COMPARISONS and word.type.kind in _WHOLE and other.is_known:
                if other.type.kind in _WHOLE and other.number >= word.type.span.stop:
                    self._new.append(f"{word.type} never reaches {other.number}")
            elif sign in _RING and word.type.kind == Kind.BIT and word.type.width > 1:
                self._new.append(f"{word.type} was taken as an int, so {sign} does not wrap around")

    def used_as(self, value: Scalar, kind: Type, *, is_exact: bool = False) -> None:
        """Note that `value` meets this type. If `is_exact`, more than its lowest bits matter."""
        if self._rounded and value is self._rounded[0] and kind.kind in (Kind.FLOAT, Kind.ANGLE):
            self._new.append(self._rounded[1])
        is_wider = kind.kind == Kind.FLOAT or kind.width > value.type.width
        if self._wrapped and value is self._wrapped[0] and (is_exact or is_wider):
            self._new.append(self._wrapped[1])

    def converted(self, value: Scalar, kind: Type) -> Scalar:
        """`value` as it is assigned to, or passed as, this type."""
        self.used_as(value, kind)
        if value is self._may_wrap and kind.width > value.type.width:
            self._new.append(f"the result wraps around as {value.type} before it becomes {kind}")
        result = values.converted(value, kind)
        if kind.kind == Kind.BIT and value.type.kind != Kind.ANGLE:
            is_longer = value.type.kind == Kind.BIT and value.type.width > kind.width
            if is_longer or (value.is_known and value.number >= kind.span.stop):
                self._new.append(f"only the lowest bits of {value.type} fit into {kind}")
        return result

    def close(self, line: int) -> None:
        """Put what has been noted down to this line, whose statement is over."""
        self._rounded = self._wrapped = None
        while self._new:
            self.found.setdefault(self._new.pop(), line)
