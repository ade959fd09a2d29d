"""The classical types of OpenQASM 3, their values, and the casts between them.

A value is a Python number while it is known on reading. Once a measurement bears on it, it is one
of Qiskit's expressions, which holds its bits: an `int` in two's complement.
"""

import enum
import functools
import math
import struct
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from qiskit.circuit import ClassicalRegister, Clbit, Qubit
from qiskit.circuit.classical import expr, types

from qdistill.errors import InputError, shown
from qdistill.io.reading.qasm3.durations import Duration

MACHINE_BITS = 64  # Of a type without a size.

_FLOAT_FORMATS = {16: "e", 32: "f"}


class Kind(enum.StrEnum):
    BOOL = "bool"
    BIT = "bit"
    INT = "int"
    UINT = "uint"
    FLOAT = "float"
    ANGLE = "angle"
    DURATION = "duration"


class Type(NamedTuple):
    """A kind, with its size if the program gives one."""

    kind: Kind
    size: int | None = None

    @property
    def width(self) -> int:
        """Its number of bits."""
        return self.size or (1 if self.kind in (Kind.BOOL, Kind.BIT) else MACHINE_BITS)

    @property
    def span(self) -> range:
        """The whole numbers that it holds. For an angle they count steps of 2π / 2^width."""
        return _span(self.kind, self.width)

    @property
    def in_qiskit(self) -> types.Type:
        """The type of the expression that holds its bits."""
        if self.kind in (Kind.FLOAT, Kind.DURATION):
            raise InputError(f"a {self.kind} cannot depend on a measurement; bits and integers can")
        return types.Bool() if self.width == 1 and not self.size else types.Uint(self.width)

    def __str__(self) -> str:
        return f"{self.kind}[{self.size}]" if self.size else str(self.kind)


@functools.cache
def _span(kind: Kind, width: int) -> range:
    lowest = -(2 ** (width - 1)) if kind == Kind.INT else 0
    return range(lowest, lowest + 2**width)


BOOL, BIT, INT, UINT, FLOAT = map(Type, (Kind.BOOL, Kind.BIT, Kind.INT, Kind.UINT, Kind.FLOAT))


class Scalar(NamedTuple):
    """A value of a classical type."""

    type: Type
    value: int | float | expr.Expr

    @property
    def is_known(self) -> bool:
        """Whether no measurement bears on it."""
        return isinstance(self.value, int | float)

    @property
    def number(self) -> int | float:
        """The value, which must be known."""
        if not isinstance(self.value, int | float):
            raise InputError("expected a number that depends neither on bits nor on a measurement")
        return self.value

    @property
    def bits(self) -> expr.Expr:
        """The value as one of Qiskit's expressions."""
        kind = self.type.in_qiskit
        if not self.is_known:
            return self.value
        pattern = int(self.number) % 2**self.type.width
        return expr.lift(bool(pattern) if kind.kind is types.Bool else pattern, kind)


@dataclass(frozen=True)
class Wires:
    """Qubits or clbits: one alone if `is_single`, and all of a `register` if it is given."""

    bits: tuple[Qubit | Clbit, ...]
    is_single: bool = False
    register: ClassicalRegister | None = None


@dataclass
class Variable:
    """A named value, or an item of an array.

    Attributes:
        depth: the number of conditions on results around its declaration.
        is_stored: whether the circuit holds it, so that `value` is one of Qiskit's variables.
        is_as_declared: whether it still holds a first value that is written as a number.
    """

    name: str
    type: Type
    value: Scalar | Duration
    depth: int
    is_constant: bool = False
    is_stored: bool = False
    is_as_declared: bool = False


Value: TypeAlias = Scalar | Duration | Wires | Variable | list["Value"]


def held(value: Value) -> Value:
    """What a variable holds now. Any other value is itself."""
    return value.value if isinstance(value, Variable) else value


def wrapped(number: int, kind: Type) -> Scalar:
    """The value of type `kind` that has the lowest bits of `number`."""
    lowest, end = (span := kind.span).start, span.stop
    return Scalar(kind, (number - lowest) % (end - lowest) + lowest)


def fitted(number: int, kind: Type) -> Scalar:
    """`wrapped`, if the type has a size. Without one, machines overflow in different ways."""
    if kind in (INT, UINT) and number not in kind.span:
        raise InputError(f"{shown(number)} is out of the range of {kind}")
    return wrapped(number, kind)


def as_float(number: float, kind: Type = FLOAT) -> Scalar:
    """`number`, rounded as IEEE 754 does."""
    if isinstance(number, complex) or not math.isfinite(number):
        raise OverflowError
    if form := _FLOAT_FORMATS.get(kind.width):
        return as_float(struct.unpack(form, struct.pack(form, number))[0])._replace(type=kind)
    if kind.width < MACHINE_BITS:
        raise InputError(f"{kind} is no type of IEEE 754; use float[16], float[32] or float[64]")
    return Scalar(kind, float(number))


def converted(scalar: Scalar, target: Type) -> Scalar:
    """`scalar` as a value of type `target`. An integer that does not fit keeps its lowest bits."""
    source = scalar.type
    if source == target:
        return scalar
    kinds = {source.kind, target.kind}
    is_refused = (source.kind, target.kind) == (Kind.FLOAT, Kind.BIT) or (
        source.kind == Kind.ANGLE and target.kind in (Kind.INT, Kind.UINT)
    )
    is_misfit = kinds == {Kind.ANGLE, Kind.BIT} and source.width != target.width
    if is_refused or is_misfit or Kind.DURATION in kinds:
        raise InputError(f"{source} cannot be cast to {target}")
    if not scalar.is_known:
        return Scalar(target, _converted_bits(scalar, target))
    number = scalar.number
    if target.kind == Kind.BOOL:
        return Scalar(target, int(number != 0))
    if target.kind == Kind.FLOAT:
        is_angle = source.kind == Kind.ANGLE
        return as_float(number / 2**source.width * math.tau if is_angle else number, target)
    if target.kind == Kind.ANGLE and source.kind != Kind.BIT:
        turn = Fraction(2**source.width if source.kind == Kind.ANGLE else math.tau)
        return wrapped(round(Fraction(number) / turn * 2**target.width), target)
    if source.kind == Kind.FLOAT and int(number) not in target.span:
        raise InputError(f"{shown(number)} is out of the range of {target}")
    return fitted(int(number), target)


def _converted_bits(scalar: Scalar, target: Type) -> expr.Expr:
    source, bits, kind = scalar.type, scalar.bits, target.in_qiskit
    if target.kind == Kind.ANGLE and source.kind != Kind.BIT:
        raise InputError(f"{source} cannot be cast to {target} if it depends on a measurement")
    if target == BIT and source.width > 1:
        return expr.index(bits, 0)
    if source.kind == Kind.INT and target.width > source.width:
        sign = 2 ** (source.width - 1)
        shifted = expr.cast(expr.bit_xor(bits, expr.lift(sign, bits.type)), kind)
        return expr.sub(shifted, expr.lift(sign, kind))
    return bits if bits.type == kind else expr.cast(bits, kind)


def cast(scalar: Scalar, target: Type) -> Scalar:
    """`converted`, where the program asks for it. Bits may then neither be lost nor made up."""
    source = scalar.type
    if Kind.BIT in (source.kind, target.kind) and source.size and target != BOOL:
        is_extended = source.kind == Kind.INT and target.width > source.width
        is_cut = target.width < source.width and target.kind != Kind.UINT  # Qiskit writes that one.
        if is_cut or is_extended:
            raise InputError(f"{source} cannot be cast to {target}, since their sizes differ")
    return converted(scalar, target)


def radians(scalar: Scalar) -> float:
    """The angle of a gate. A short float that is a multiple of π/4, rounded, counts as that."""
    value = float(
        scalar.number if scalar.type.kind != Kind.ANGLE else converted(scalar, FLOAT).number
    )
    if scalar.type.kind == Kind.FLOAT and scalar.type.width == 32:
        nearest = round(value / (math.pi / 4)) * (math.pi / 4)
        if abs(value) < 100 and as_float(nearest, scalar.type) == scalar:
            return nearest
    return value
