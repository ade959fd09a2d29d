"""Subroutines, written out at each call."""

from collections import ChainMap

from openqasm3 import ast
from qiskit.circuit import Clbit

from qdistill.errors import InputError, counted, shown
from qdistill.io.reading.circuit_limits import CONDITION_WEIGHT
from qdistill.io.reading.decoding import MAX_NESTING, require_within
from qdistill.io.reading.qasm3.blocks import STRAY_JUMP, Leave
from qdistill.io.reading.qasm3.effects import Effects
from qdistill.io.reading.qasm3.loops import Loops
from qdistill.io.reading.qasm3.parsing import Run
from qdistill.io.reading.qasm3.values import (
    Value,
    Variable,
    Wires,
)
from qdistill.io.reading.qasm3.work import Work


class Subroutines(Loops):
    """Calls, with their arguments and results cast to the declared types."""

    def __init__(self, runs: list[Run], work: Work) -> None:
        super().__init__(runs, work)
        self._calls = 0

    def call(self, node: ast.FunctionCall) -> Value | None:
        if (routine := self.subroutines.get(node.name.name)) is None:
            raise InputError(
                f"the function {shown(node.name.name)} is not defined for these arguments"
            )
        if len(node.arguments) != len(routine.arguments):
            raise InputError(
                f"{shown(node.name.name)} takes {counted(len(routine.arguments), 'argument')}"
            )
        given, effects = list(map(self.value, node.arguments)), self.effects(routine.body)
        ends_in_return = sum(isinstance(last, ast.ReturnStatement) for last in routine.body[-1:])
        self._calls += 1
        require_within(self._calls, MAX_NESTING, "nested calls")
        self.work.spend(CONDITION_WEIGHT // 10)
        try:
            with self.inside(ChainMap(*self.scope.maps[-2:])):
                for argument, value in zip(routine.arguments, given, strict=True):
                    self._argument(argument, value, effects)
                with self.work.repeated(1, is_certain=effects.jumps <= ends_in_return):
                    self.run(routine.body)
        except Leave as leave:
            if isinstance(leave.node, ast.EndStatement):
                raise
            if not isinstance(leave.node, ast.ReturnStatement):
                raise InputError(STRAY_JUMP) from None
            if leave.value is None or routine.return_type is None:
                return leave.value
            return self.typed(leave.value, self.type_of(routine.return_type))
        finally:
            self._calls -= 1
        return None

    def _argument(
        self, node: ast.ClassicalArgument | ast.QuantumArgument, value: Value, effects: Effects
    ) -> None:
        """Qubits and arrays are passed by reference, and all else by value."""
        name = node.name.name
        if isinstance(node, ast.QuantumArgument):
            if not isinstance(value, Wires) or any(isinstance(x, Clbit) for x in value.bits):
                raise InputError(f"{shown(name)} must be given qubits")
            if node.size is not None and len(value.bits) != (size := self.integer(node.size)):
                raise InputError(f"{shown(name)} must be given {counted(size, 'qubit')}")
            return self.bind(name, value)
        if not isinstance(node.type, ast.ArrayReferenceType):
            return self.pass_value(node.type, name, value, effects)
        item, kind = value, self.type_of(node.type.base_type)
        while isinstance(item, list) and item:
            item = item[0]
        if not isinstance(value, list) or (isinstance(item, Variable) and item.type != kind):
            raise InputError(f"{shown(name)} must be given an array of {kind}")
        if name in effects.written and node.access != ast.AccessControl.mutable:
            raise InputError(f"{shown(name)} is readonly")
        self.bind(name, value)
