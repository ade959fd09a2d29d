"""Declarations, assignments and measurements."""

import math

from openqasm3 import ast
from qiskit.circuit import ClassicalRegister, QuantumRegister, Qubit
from qiskit.circuit.classical import expr

from qdistill.errors import InputError, require_int, shown
from qdistill.io.reading.circuit_limits import require_wires
from qdistill.io.reading.qasm3 import operators, values
from qdistill.io.reading.qasm3.durations import Duration
from qdistill.io.reading.qasm3.expressions import Index
from qdistill.io.reading.qasm3.gates import GateReader
from qdistill.io.reading.qasm3.values import INT, Kind, Scalar, Type, Value, Variable, Wires

_STORE_WEIGHT = 10  # An assignment counts as so many gates.


class Storage(GateReader):
    """A variable is a plain number until a measurement bears on it; bits are always clbits."""

    conditions = 0  # Those on results, around the present statement.

    def bind(self, name: str, value: Value | None) -> None:
        """Give a new name in the innermost scope."""
        if name in self.scope.maps[0]:
            raise InputError(f"{shown(name)} is declared twice")
        self.scope[name] = value

    def declare_qubits(self, node: ast.QubitDeclaration) -> None:
        """Add a qubit or a register."""
        size = 1 if node.size is None else require_int("a size", self.integer(node.size), 0)
        require_wires(self.circuit.num_qubits + size, 0)
        if node.size is None:
            self.circuit.add_bits(bits := [Qubit()])
        else:
            self.circuit.add_register(bits := QuantumRegister(size, self.unique(node.qubit.name)))
        self.bind(node.qubit.name, Wires(tuple(bits), node.size is None))

    def new_bits(self, name: str, size: int | None) -> Wires:
        """Add a register. One of a single bit keeps that bit's name."""
        require_wires(0, self.circuit.num_clbits + (count := 1 if size is None else size))
        self.circuit.add_register(register := ClassicalRegister(count, self.unique(name)))
        return Wires(tuple(register), size is None, register)

    def declare(
        self, kind: ast.ClassicalType, name: str, start: Value | ast.QuantumMeasurement | None
    ) -> None:
        """Add bits, a variable, an array or a stretch, with any first value."""
        if isinstance(kind, ast.BitType):
            size = None if kind.size is None else require_int("a size", self.integer(kind.size), 0)
            self.bind(name, wires := self.new_bits(name, size))
            if isinstance(start, ast.QuantumMeasurement):
                self.measure(start, wires)
            elif start is not None and not (isinstance(start, Scalar) and start.value == 0):
                self._set(wires, start)
            return
        if isinstance(start, ast.QuantumMeasurement):
            start = self.measure(start, None)
        if isinstance(kind, ast.StretchType):
            stretch = start or Duration(self.circuit.add_stretch(self.unique(name)))
            return self.bind(name, self.typed(stretch, Type(Kind.DURATION)))
        sizes = []
        if isinstance(kind, ast.ArrayType):
            sizes = [require_int("a size", self.integer(size), 0) for size in kind.dimensions]
            self.work.spend(math.prod(max(size, 1) for size in sizes))
            kind = kind.base_type
        declared = self._variables(name, self.type_of(kind), sizes)
        if start is not None:
            self._set(declared, start)
        self.bind(name, declared)

    def _variables(self, name: str, kind: Type, sizes: list[int]) -> Value:
        """One variable that is zero, or an array of them."""
        if sizes:
            return [self._variables(name, kind, sizes[1:]) for _ in range(sizes[0])]
        if kind.kind == Kind.DURATION:
            return Variable(name, kind, Duration(0, "dt"), self.conditions)
        zero = values.as_float(0, kind) if kind.kind == Kind.FLOAT else Scalar(kind, 0)
        return Variable(name, kind, zero, self.conditions)

    def declare_constant(self, kind: ast.ClassicalType, name: str, value: Value) -> None:
        """Give a name to a value that never changes."""
        held = self.typed(value, declared := self.type_of(kind))
        if isinstance(held, Scalar) and not held.is_known:
            raise InputError(f"the constant {shown(name)} cannot depend on bits")
        self.bind(name, Variable(name, declared, held, self.conditions, is_constant=True))

    def typed(self, value: Value, kind: Type) -> Scalar | Duration:
        """`value` as one of this type."""
        held = values.held(value)
        if isinstance(held, Duration) and kind.kind == Kind.DURATION:
            return held
        if isinstance(held, Duration):
            raise InputError(f"duration cannot be cast to {kind}")
        return self.slips.converted(self.as_scalar(held), kind)

    def measure(self, node: ast.QuantumMeasurement, target: Wires | None) -> Wires:
        """Measure into `target`, or into new bits."""
        qubits = self.wires(node.qubit, Qubit)
        target = target or self.new_bits("result", None if qubits.is_single else len(qubits.bits))
        if len(target.bits) != len(qubits.bits):
            raise InputError(f"{len(qubits.bits)} qubits are measured into {len(target.bits)} bits")
        self.work.spend(len(qubits.bits), len(qubits.bits))
        self.circuit.measure(list(qubits.bits), list(target.bits))
        return target

    def assign(
        self, target: ast.Identifier | ast.IndexedIdentifier, sign: str, value: Value
    ) -> None:
        """`target sign value`, where `sign` is = or such as ^=."""
        if sign == "~=":
            raise InputError("the operator ~= is not supported")
        if sign != "=":
            value = self.binary(sign[:-1], self.value(target), value)
        is_whole = isinstance(target, ast.Identifier)
        name, indices = (target.name, []) if is_whole else (target.name.name, target.indices)
        place = self.named(name)
        for index in indices:
            if isinstance(place, Variable) and index is indices[-1]:
                return self._set_bits(place, index, self.as_scalar(value))
            place = self.indexed(place, index)
        if isinstance(place, Scalar | Duration):
            raise InputError(f"{shown(name)} cannot be assigned to")
        self._set(place, self._copied(value) if isinstance(value, list) else value)

    def _set_bits(self, variable: Variable, index: Index, value: Scalar) -> None:
        """Assign to some bits of a variable."""
        chosen, *more = index if isinstance(index, list) else [index]
        if more or variable.type.kind in (Kind.FLOAT, Kind.DURATION):
            raise InputError(f"{shown(variable.name)} has no such bits")
        places, _ = self.places(chosen, variable.type.width)
        value = values.converted(value, Type(Kind.BIT, len(places)))
        word, kind = self.as_scalar(variable), Type(Kind.BIT, variable.type.width)
        mask = Scalar(kind, sum(1 << k for k in set(places)))
        result = operators.binary("&", values.converted(word, kind), operators.unary("~", mask))
        value = self.reusable(value) if len(places) > 1 else value
        for number, place in enumerate(places):
            bit = values.converted(operators.bit_of(value, number), kind)
            result = operators.binary("|", result, operators.binary("<<", bit, Scalar(INT, place)))
        self._set(variable, result)

    def _set(self, place: Value, value: Value) -> None:
        if isinstance(place, list):
            if not isinstance(value, list) or len(value) != len(place):
                raise InputError(f"expected an array of {len(place)} items")
            self.work.spend(len(place))
            for item, new in zip(place, value, strict=True):
                self._set(item, new)
        elif isinstance(place, Variable):
            self._set_variable(place, self.typed(value, place.type))
        else:
            target = self.as_scalar(place)
            self._store(target.bits, self.slips.converted(self.as_scalar(value), target.type))

    def _set_variable(self, variable: Variable, value: Scalar | Duration) -> None:
        if variable.is_constant:
            raise InputError(f"{shown(variable.name)} cannot be assigned to")
        if variable.depth < self.conditions and not variable.is_stored:
            raise InputError(
                f"{shown(variable.name)} cannot be assigned to under a condition on a measurement; "
                "bits and integers can, outside arrays and subroutines"
            )
        self.forget_gates(variable.name)
        variable.is_as_declared = False
        if isinstance(value, Duration) or (value.is_known and not variable.is_stored):
            variable.value = value
            return
        self.store_in_circuit(variable)
        self._store(self.as_scalar(variable).bits, value)

    def store_in_circuit(self, variable: Variable) -> None:
        """Make a variable one of the circuit's, since a measurement is about to bear on it."""
        if not (variable.is_stored or variable.is_constant or variable.depth < self.conditions):
            stored = self.circuit.add_var(self.unique(variable.name), self.as_scalar(variable).bits)
            variable.value, variable.is_stored = Scalar(variable.type, stored), True

    def _store(self, target: expr.Expr, value: Scalar) -> None:
        self.work.spend(_STORE_WEIGHT, 1)
        self.circuit.store(target, value.bits)

    def _copied(self, value: Value) -> Value:
        """The values that an array holds now, so that assigning to part of it changes none."""
        if isinstance(value, list):
            return list(map(self._copied, value))
        held = values.held(value)
        if isinstance(held, Scalar) and not held.is_known:
            return held._replace(value=self.circuit.add_var(self.unique("value"), held.bits))
        return held
