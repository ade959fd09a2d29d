"""The value of an expression."""

import math
from collections import ChainMap
from typing import TypeAlias

from openqasm3 import ast
from qiskit.circuit import ClassicalRegister, Clbit, QuantumCircuit, Qubit
from qiskit.circuit.classical import expr

from qdistill.errors import InputError, require_int, shown
from qdistill.io.reading.circuit_limits import MAX_WIRES, require_wires
from qdistill.io.reading.decoding import as_count, require_within
from qdistill.io.reading.qasm3 import durations, operators, values
from qdistill.io.reading.qasm3.durations import Duration
from qdistill.io.reading.qasm3.slips import Slips
from qdistill.io.reading.qasm3.values import (
    BIT,
    BOOL,
    FLOAT,
    INT,
    UINT,
    Kind,
    Scalar,
    Type,
    Value,
    Wires,
)

MAX_EXPRESSION_DEPTH = 400

Index: TypeAlias = ast.DiscreteSet | list[ast.Expression | ast.RangeDefinition]
Scope: TypeAlias = ChainMap[str, Value | None]

_KINDS = {
    **{ast.BoolType: Kind.BOOL, ast.BitType: Kind.BIT, ast.FloatType: Kind.FLOAT},
    **{ast.IntType: Kind.INT, ast.UintType: Kind.UINT, ast.AngleType: Kind.ANGLE},
    ast.DurationType: Kind.DURATION,
}
_UNSUPPORTED = {
    **dict.fromkeys([ast.ComplexType, ast.ImaginaryLiteral], "a complex number"),
    **{ast.DurationOf: "durationof", ast.ExternDeclaration: "extern"},
    **{ast.CalibrationStatement: "cal", ast.CalibrationDefinition: "defcal"},
    **{ast.CalibrationGrammarDeclaration: "defcalgrammar", ast.StretchType: "a stretch here"},
}


def unsupported(node: ast.QASMNode) -> InputError:
    """The refusal of a construct, by its name."""
    return InputError(f"{_UNSUPPORTED.get(type(node), type(node).__name__)} is not supported")


class Evaluator:
    """Expressions, in the `scope` of names, on the wires of `circuit`.

    Attributes:
        line: that of the last statement begun.
        slips: it runs the arithmetic.
    """

    def __init__(self) -> None:
        self.circuit, self.line = QuantumCircuit(), 1
        self.slips = Slips()
        constants = {name: Scalar(FLOAT, x) for name, x in operators.CONSTANTS.items()}
        self.scope: Scope = ChainMap({}, dict(constants))
        self._depth, self._is_physical = 0, False
        self._taken: dict[str, int] = {}

    def call(self, node: ast.FunctionCall) -> Value | None:
        """The value of a subroutine."""
        raise NotImplementedError

    def unique(self, name: str) -> str:
        """`name`, with a number if a register or a variable has had it."""
        while name in self._taken:
            self._taken[name] += 1
            name = f"{name}_{self._taken[name]}"
        self._taken[name] = 0
        return name

    def value(self, node: ast.QASMNode) -> Value:
        """Any value. Of a variable, it is what that holds now."""
        self._depth += 1
        try:
            require_within(self._depth, MAX_EXPRESSION_DEPTH, "nested operators")
            return values.held(self._value(node))
        finally:
            self._depth -= 1

    def _value(self, node: ast.QASMNode) -> Value:
        match node:
            case ast.Identifier():
                return self.named(node.name)
            case ast.IndexedIdentifier():
                whole = self.named(node.name.name)
                for index in node.indices:
                    whole = self.indexed(whole, index)
                return whole
            case ast.IndexExpression():
                return self.indexed(self.value(node.collection), node.index)
            case ast.IntegerLiteral():
                if (width := node.value.bit_length()) <= INT.width:
                    return Scalar(INT if width < INT.width else UINT, node.value)
                require_int("the bits of a number", width, 0, MAX_WIRES)
                return Scalar(Type(Kind.UINT, width), node.value)
            case ast.FloatLiteral():
                return values.as_float(node.value)
            case ast.BooleanLiteral():
                return Scalar(BOOL, int(node.value))
            case ast.BitstringLiteral():
                require_wires(0, node.width)
                return Scalar(Type(Kind.BIT, node.width), node.value)
            case ast.DurationLiteral():
                return Duration(node.value, node.unit.name)
            case ast.ArrayLiteral() | ast.DiscreteSet():
                return [self.value(item) for item in node.values]
            case ast.Concatenation():
                return self._joined(self.value(node.lhs), self.value(node.rhs))
            case ast.UnaryExpression():
                if (
                    isinstance(operand := self.value(node.expression), Duration)
                    and node.op.name == "-"
                ):
                    return self.binary("*", operand, Scalar(INT, -1))
                return operators.unary(node.op.name, self.as_scalar(operand))
            case ast.BinaryExpression():
                return self._binary(node)
            case ast.Cast():
                self.slips.used_as(
                    operand := self.scalar(node.argument), kind := self.type_of(node.type)
                )
                return values.cast(operand, kind)
            case ast.SizeOf():
                return self._size(node)
            case ast.FunctionCall():
                return self._function(node)
        raise unsupported(node)

    def _binary(self, node: ast.BinaryExpression) -> Value:
        sign, left = node.op.name, self.value(node.lhs)
        if sign in ("&&", "||") and isinstance(left, Scalar) and left.is_known:
            if bool(left.number) == (sign == "||"):
                return values.converted(left, BOOL)
            return values.converted(self.scalar(node.rhs), BOOL)
        return self.binary(sign, left, self.value(node.rhs))

    def binary(self, sign: str, left: Value, right: Value) -> Scalar | Duration:
        """`left sign right`."""
        if isinstance(left, Duration) or isinstance(right, Duration):
            first, second = (
                x if isinstance(x, Duration) else self.as_scalar(x).number for x in (left, right)
            )
            result = durations.combined(sign, first, second)
            return result if isinstance(result, Duration) else values.as_float(result)
        left, right = self.as_scalar(left), self.as_scalar(right)
        return self.slips.binary(sign, self.reusable(left) if sign == "%" else left, right)

    def reusable(self, word: Scalar) -> Scalar:
        """`word`, in a variable if it is a long expression that would be written several times."""
        inner = word.value.operand if isinstance(word.value, expr.Cast) else word.value
        if word.is_known or isinstance(inner, expr.Var):
            return word
        return word._replace(value=self.circuit.add_var(self.unique("value"), word.bits))

    def _function(self, node: ast.FunctionCall) -> Value:
        match node.name.name, node.arguments:
            case "popcount", [word]:
                return operators.popcount(self.reusable(self.scalar(word)))
            case "rotl" | "rotr" as name, [word, distance]:
                places = self.integer(distance) * (1 if name == "rotl" else -1)
                return operators.rotated(self.reusable(self.scalar(word)), places)
            case "mod", [left, right]:
                return self.binary("%", self.value(left), self.value(right))
            case name, [argument] if name in operators.FUNCTIONS:
                number = values.converted(self.scalar(argument), FLOAT).number
                try:
                    return values.as_float(operators.FUNCTIONS[name](number))
                except ValueError:
                    raise InputError(f"{name} is not defined at {number:g}") from None
        if (result := self.call(node)) is None:
            raise InputError(f"{shown(node.name.name)} returns no value")
        return result

    def _size(self, node: ast.SizeOf) -> Scalar:
        array = self.value(node.target)
        for _ in range(
            0 if node.index is None else require_int("a dimension", self.integer(node.index), 0, 7)
        ):
            array = array[0] if isinstance(array, list) and array else Scalar(INT, 0)
        if not isinstance(array, list):
            raise InputError("sizeof takes an array, and one of its dimensions")
        return Scalar(UINT, len(array))

    def _joined(self, left: Value, right: Value) -> Value:
        if not isinstance(left, Wires) or not isinstance(right, Wires):
            raise InputError("++ is supported on qubits and bits, and not on arrays")
        require_wires(len(bits := left.bits + right.bits), 0)
        if len(set(bits)) < len(bits) or len({isinstance(bit, Clbit) for bit in bits}) > 1:
            raise InputError("++ must join different qubits, or different bits")
        return Wires(bits)

    def named(self, name: str) -> Value:
        """What a name stands for."""
        if name.startswith("$"):
            if self.circuit.num_qubits and not self._is_physical:
                raise InputError("physical qubits cannot be mixed with declared ones")
            require_wires((number := as_count(name[1:])) + 1, 0)
            if number >= self.circuit.num_qubits:
                self.circuit.add_bits([Qubit() for _ in range(self.circuit.num_qubits, number + 1)])
            self._is_physical = True
            return Wires((self.circuit.qubits[number],), is_single=True)
        value = next((names[name] for names in self.scope.maps if name in names), None)
        if value is None:
            raise InputError(
                f"{shown(name)} {'has no value' if name in self.scope else 'is not defined'}"
            )
        return value

    def indexed(self, whole: Value, index: Index) -> Value:
        """Items of an array, wires of a register, or bits of a value."""
        first, *inner = index if isinstance(index, list) else [index]
        if isinstance(whole, list):
            places, is_single = self.places(first, len(whole))
            items = [self.indexed(whole[k], inner) if inner else whole[k] for k in places]
            return items[0] if is_single else items
        if inner:
            raise InputError("only an array has several dimensions")
        if isinstance(whole, Wires):
            places, is_single = self.places(first, len(whole.bits))
            return Wires(tuple(whole.bits[k] for k in places), is_single)
        word = self.as_scalar(whole)
        places, is_single = self.places(first, word.type.width)
        if is_single:
            return operators.bit_of(word, places[0])
        word = self.reusable(word)
        return operators.packed([operators.bit_of(word, k) for k in places])

    def places(self, node: ast.QASMNode, length: int) -> tuple[list[int], bool]:
        """The places from 0 that an index chooses among so many, and whether it is one number."""

        def place(part: ast.QASMNode) -> int:
            return require_int("an index", self.integer(part), -length, length - 1) % length

        if isinstance(node, ast.DiscreteSet):
            places = list(map(place, node.values))
        elif isinstance(node, ast.RangeDefinition):
            step = self._step(node)
            first, last = (0, length - 1) if step > 0 else (length - 1, 0)
            start = first if node.start is None else place(node.start)
            end = last if node.end is None else self.integer(node.end)
            places = list(
                range(start, _past(end + length if end < 0 else end, step), step)[: length + 1]
            )
            for k in places[-1:]:
                require_int("an index", k, 0, length - 1)
        else:
            return [place(node)], True
        if not places:
            raise InputError("an index must choose something; a range includes both its ends")
        return places, False

    def counted(self, node: ast.RangeDefinition) -> range:
        """The range of a loop, with both its ends."""
        if node.start is None or node.end is None:
            raise InputError("the range of a loop needs both its ends")
        step = self._step(node)
        return range(self.integer(node.start), _past(self.integer(node.end), step), step)

    def _step(self, node: ast.RangeDefinition) -> int:
        if (step := 1 if node.step is None else self.integer(node.step)) == 0:
            raise InputError("the step of a range must not be zero")
        return step

    def wires(self, node: ast.QASMNode, kind: type | None = None) -> Wires:
        """Qubits or clbits, of this `kind` if it is given."""
        wires = self.value(node)
        if not isinstance(wires, Wires) or (
            kind and wires.bits and not isinstance(wires.bits[0], kind)
        ):
            is_result = kind is Clbit
            raise InputError(
                "a result must be measured into bits" if is_result else "expected qubits"
            )
        return wires

    def scalar(self, node: ast.QASMNode) -> Scalar:
        """A number, or an expression in measured bits."""
        return self.as_scalar(self.value(node))

    def as_scalar(self, value: Value) -> Scalar:
        """`value`, with clbits as an expression."""
        if isinstance(value := values.held(value), Scalar):
            return value
        if not (isinstance(value, Wires) and value.bits and isinstance(value.bits[0], Clbit)):
            raise InputError("expected a number or bits")
        if value.is_single:
            return Scalar(BIT, expr.lift(value.bits[0]))
        if (register := value.register) is None:
            register = ClassicalRegister(name=self.unique("slice"), bits=value.bits)
            self.circuit.add_register(register)
        return Scalar(Type(Kind.BIT, len(register)), expr.lift(register))

    def integer(self, node: ast.QASMNode) -> int:
        """An integer that is known on reading."""
        if isinstance(node, ast.IntegerLiteral):  # By far the most common, so it is quick.
            number = node.value
        elif (scalar := self.scalar(node)).type.kind == Kind.ANGLE:
            raise InputError("a size, an index or a count cannot be an angle")
        elif (number := scalar.number) == math.floor(number):
            number = int(number)
        return require_int("a size, an index or a count", number, INT.span.start, UINT.span.stop)

    def angle(self, node: ast.QASMNode) -> float:
        """The parameter of a gate, which is known on reading."""
        self.slips.used_as(scalar := self.scalar(node), FLOAT)
        return values.radians(scalar)

    def type_of(self, node: ast.ClassicalType) -> Type:
        """The type of a single value."""
        if (kind := _KINDS.get(type(node))) is None:
            raise unsupported(node)
        if (size := getattr(node, "size", None)) is None:
            return Type(kind)
        require_wires(0, width := self.integer(size))
        return Type(kind, require_int("a size", width, 1))


def _past(end: int, step: int) -> int:
    return end + 1 if step > 0 else end - 1
