"""The operators and the built-in functions.

Both operands first get a common type, as in C99, and the result wraps around in that type.
"""

import functools
import math
import operator
from collections.abc import Callable

from qiskit.circuit.classical import expr, types

from qdistill.errors import InputError
from qdistill.io.reading.qasm3.values import (
    BIT,
    BOOL,
    FLOAT,
    INT,
    UINT,
    Kind,
    Scalar,
    Type,
    as_float,
    converted,
    fitted,
    wrapped,
)

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
CONSTANTS = {
    **dict.fromkeys(("pi", "π"), math.pi),
    **dict.fromkeys(("tau", "τ"), math.tau),
    **dict.fromkeys(("euler", "ℇ"), math.e),
}
FUNCTIONS: dict[str, Callable[[float], float]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt", "floor")},
    **{f"arc{name}": getattr(math, f"a{name}") for name in ("sin", "cos", "tan")},
    "ceiling": math.ceil,
}

_BITWISE = ("&", "|", "^")
_LARGEST_POWER = 4096


def _quotient(left: int, right: int) -> int:
    """Rounded towards zero."""
    return abs(left) // abs(right) * (-1 if (left < 0) != (right < 0) else 1)


# Each operator on whole numbers, and on Qiskit's expressions where that is supported.
_ON_INTEGERS: dict[str, tuple[Callable[[int, int], int], Callable[..., expr.Expr] | None]] = {
    "+": (operator.add, expr.add),
    "-": (operator.sub, expr.sub),
    "*": (operator.mul, expr.mul),
    "/": (_quotient, None),
    "%": (lambda left, right: left - right * _quotient(left, right), None),
    "**": (operator.pow, None),
    "&": (operator.and_, expr.bit_and),
    "|": (operator.or_, expr.bit_or),
    "^": (operator.xor, expr.bit_xor),
    "==": (operator.eq, expr.equal),
    "!=": (operator.ne, expr.not_equal),
    "<": (operator.lt, expr.less),
    "<=": (operator.le, expr.less_equal),
    ">": (operator.gt, expr.greater),
    ">=": (operator.ge, expr.greater_equal),
}
_ON_FLOATS: dict[str, Callable[[float, float], float]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    **{"%": math.fmod, "**": operator.pow},
}


def binary(sign: str, left: Scalar, right: Scalar) -> Scalar:
    """`left sign right`."""
    kinds = {left.type.kind, right.type.kind}
    if sign in ("&&", "||"):
        return binary(sign[0], converted(left, BOOL), converted(right, BOOL))
    if sign in ("<<", ">>"):
        return _shifted(sign, left, right)
    if Kind.ANGLE in kinds:
        return _on_angles(sign, left, right)
    if sign == "**" and Kind.FLOAT not in kinds and right.is_known and right.number < 0:
        right = converted(right, FLOAT)
    if sign in _BITWISE:
        left, right = _like(left, right.type), _like(right, left.type)
    common = _common_type(sign, left.type, right.type)
    if sign in COMPARISONS and common.kind != Kind.FLOAT and left.is_known != right.is_known:
        known, measured = (left, right) if left.is_known else (right, left)
        if known.number in measured.type.span and known.number >= 0 and common.kind != Kind.UINT:
            common = measured.type  # The same answer, without a cast.
    left, right = converted(left, common), converted(right, common)
    if left.is_known and right.is_known:
        return on_numbers(sign, left.number, right.number, common)
    return _on_bits(sign, left, right)


def _like(operand: Scalar, other: Type) -> Scalar:
    """A plain number as a word of the `other` operand's size, if it fits. Qiskit writes them so."""
    is_word = other.size and other.kind in (Kind.BIT, Kind.UINT)
    is_plain = operand.type == INT and operand.is_known
    return (
        Scalar(other, operand.value)
        if is_word and is_plain and operand.number in other.span
        else operand
    )


@functools.cache
def _common_type(sign: str, left: Type, right: Type) -> Type:
    if floats := [kind for kind in (left, right) if kind.kind == Kind.FLOAT]:
        return max(floats, key=lambda kind: kind.width)
    plain = [kind for kind in (left, right) if kind.kind in (Kind.BOOL, Kind.BIT)]
    if len(plain) == 2 and sign in (*_BITWISE, *COMPARISONS):
        return max(plain, key=lambda kind: (kind.width, kind.kind == Kind.BIT))
    # In arithmetic, bits count as the number that they spell.
    numbers = [
        kind if kind not in plain else INT if kind.width < INT.width else Type(Kind.UINT, kind.size)
        for kind in (left, right)
    ]
    return max(numbers, key=lambda kind: (kind.width, kind.kind == Kind.UINT, kind.size or 0))


def on_numbers(sign: str, left: float, right: float, common: Type) -> Scalar:
    """`left sign right`, for known values that both have the type `common`."""
    if sign in COMPARISONS:
        compare: Callable[..., int] = _ON_INTEGERS[sign][0]
        return Scalar(BOOL, int(compare(left, right)))
    if sign in ("/", "%") and not right:
        raise InputError("division by zero")
    if common.kind == Kind.FLOAT:
        if sign not in _ON_FLOATS:
            raise InputError(f"the operator {sign} is not defined on a float")
        return as_float(_ON_FLOATS[sign](left, right), common)
    if sign == "**" and right > _LARGEST_POWER:
        raise OverflowError
    return fitted(_ON_INTEGERS[sign][0](int(left), int(right)), common)


def _on_bits(sign: str, left: Scalar, right: Scalar) -> Scalar:
    common, operate = left.type, _ON_INTEGERS[sign][1]
    if sign == "%" and right.is_known and right.number > 0 and int(right.number).bit_count() == 1:
        return _remainder(left, right)
    if operate is None:
        raise InputError(f"the operator {sign} is not supported on measured bits")
    sides = [left.bits, right.bits]
    if sign in ("<", "<=", ">", ">="):
        word = types.Uint(common.width)
        sides = [side if side.type == word else expr.cast(side, word) for side in sides]
        if common.kind == Kind.INT:  # With its sign flipped, it is in the order of a `uint`.
            sides = [expr.bit_xor(side, expr.lift(-common.span.start, word)) for side in sides]
    return Scalar(BOOL if sign in COMPARISONS else common, operate(*sides))


def _remainder(left: Scalar, power: Scalar) -> Scalar:
    """After division by a power of two. It has the sign of `left`."""
    zero = Scalar(left.type, 0)
    rest = binary("&", left, Scalar(left.type, power.number - 1))
    if left.type.kind != Kind.INT:
        return rest
    is_negative = binary("&&", binary("<", left, zero), binary("!=", rest, zero))
    return binary("-", rest, binary("*", converted(is_negative, left.type), power))


def _shifted(sign: str, word: Scalar, distance: Scalar) -> Scalar:
    if word.type.kind == Kind.FLOAT or distance.type.kind in (Kind.FLOAT, Kind.ANGLE):
        raise InputError(f"the operator {sign} is not defined on {word.type} and {distance.type}")
    if distance.is_known and distance.number < 0:
        raise InputError("a shift must not be negative")
    word = converted(word, INT) if word.type in (BOOL, BIT) else word
    if distance.is_known:
        distance = Scalar(UINT, min(distance.number, word.type.width))
    if word.is_known and distance.is_known:
        number, places = int(word.number), int(distance.number)
        return fitted(number << places if sign == "<<" else number >> places, word.type)
    places = converted(distance, UINT).bits
    if sign == "<<":
        return Scalar(word.type, expr.shift_left(word.bits, places))
    if word.type.kind != Kind.INT:
        return Scalar(word.type, expr.shift_right(word.bits, places))
    top = expr.lift(-word.type.span.start, word.bits.type)  # The sign fills in from the left.
    last = Scalar(UINT, min(distance.number, word.type.width - 1)).bits
    moved = expr.shift_right(expr.bit_xor(word.bits, top), last)
    return Scalar(word.type, expr.sub(moved, expr.shift_right(top, last)))


def _on_angles(sign: str, left: Scalar, right: Scalar) -> Scalar:
    """An angle is computed with as the `uint` that counts its steps."""
    angles = [side.type for side in (left, right) if side.type.kind == Kind.ANGLE]
    common = max(angles, key=lambda kind: kind.width)
    steps = Type(Kind.UINT, common.width)
    refusal = InputError(f"the operator {sign} is not defined on {left.type} and {right.type}")
    is_ratio = sign == "/" and len(angles) == 2
    if sign in ("+", "-", *_BITWISE, *COMPARISONS) or is_ratio:
        result = binary(sign, *(converted(x, common)._replace(type=steps) for x in (left, right)))
        return result if sign in COMPARISONS or is_ratio else result._replace(type=common)
    if sign == "*" and left.type.kind != Kind.ANGLE:
        left, right = right, left
    if sign not in ("*", "/") or right.type.kind == Kind.ANGLE:
        raise refusal
    if right.type.kind == Kind.FLOAT:
        if left.number > 2 ** (common.width - 1):  # It may have been meant as a negative one.
            raise refusal
        return binary(sign, converted(left, FLOAT), right)
    if sign == "*":
        return binary(sign, left._replace(type=steps), converted(right, steps))._replace(
            type=common
        )
    if right.number <= 0:
        raise InputError("an angle can only be divided by a whole number above zero")
    return wrapped(int(left.number // right.number), common)


def unary(sign: str, value: Scalar) -> Scalar:
    """`sign value`."""
    kind = value.type
    if sign == "-" and kind.kind == Kind.FLOAT:
        return Scalar(kind, -value.number)
    if sign == "-":  # As in C99, a short `uint` is first promoted.
        is_promoted = kind == UINT or (kind.kind == Kind.UINT and kind.width < INT.width)
        value = converted(value, INT) if is_promoted else value
        return binary("-", Scalar(value.type, 0), value)
    if sign == "!" or kind in (BOOL, BIT):
        value = converted(value, BOOL if sign == "!" else kind)
        return value._replace(
            value=1 - value.number if value.is_known else expr.logic_not(value.bits)
        )
    if kind.kind == Kind.FLOAT:
        raise InputError("the operator ~ is not defined on a float")
    return (
        wrapped(~int(value.number), kind)
        if value.is_known
        else Scalar(kind, expr.bit_not(value.bits))
    )


def bit_of(word: Scalar, place: int) -> Scalar:
    """One bit of a value, the lowest being 0."""
    if word.type.kind == Kind.FLOAT:
        raise InputError("a float has no bits to index")
    if word.is_known:
        return Scalar(BIT, int(word.number) >> place & 1)
    return Scalar(BIT, word.bits if word.type in (BOOL, BIT) else expr.index(word.bits, place))


def packed(bits: list[Scalar]) -> Scalar:
    """The `bit[n]` that has these bits, the lowest first."""
    kind = Type(Kind.BIT, len(bits))
    parts = [binary("<<", converted(x, kind), Scalar(INT, k)) for k, x in enumerate(bits)]
    return _folded("|", parts)


def popcount(word: Scalar) -> Scalar:
    """The number of bits that are set."""
    return _folded("+", [converted(bit_of(word, k), UINT) for k in range(word.type.width)])


def rotated(word: Scalar, places: int) -> Scalar:
    """The bits turned so many places to the left."""
    if word.type.kind not in (Kind.BIT, Kind.UINT, Kind.ANGLE) or not word.type.size:
        raise InputError(f"rotl and rotr take a bit[n], uint[n] or angle[n], not {word.type}")
    up, down = (Scalar(INT, x % word.type.width) for x in (places, -places))
    return binary("|", binary("<<", word, up), binary(">>", word, down))


def _folded(sign: str, parts: list[Scalar]) -> Scalar:
    half = len(parts) // 2
    return (
        binary(sign, _folded(sign, parts[:half]), _folded(sign, parts[half:])) if half else parts[0]
    )
