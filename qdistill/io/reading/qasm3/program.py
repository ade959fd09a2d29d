"""Statements. Loops and subroutines are written out; conditions on results stay conditions."""

import functools
from collections.abc import Sequence

from openqasm3 import ast
from qiskit.circuit import Clbit, QuantumCircuit, Qubit
from qiskit.circuit.classical import expr, types

from qdistill.errors import InputError, warn
from qdistill.io.reading.circuit_limits import CONDITION_WEIGHT, importing
from qdistill.io.reading.decoding import MAX_NESTING, require_within
from qdistill.io.reading.qasm3 import operators, values
from qdistill.io.reading.qasm3.blocks import STRAY_JUMP, Block, Leave
from qdistill.io.reading.qasm3.durations import Duration
from qdistill.io.reading.qasm3.expressions import unsupported
from qdistill.io.reading.qasm3.parsing import deep_recursion, parse
from qdistill.io.reading.qasm3.subroutines import Subroutines
from qdistill.io.reading.qasm3.values import (
    BOOL,
    Kind,
    Scalar,
    Value,
    Variable,
)
from qdistill.io.reading.qasm3.work import Work

_MOST_DOUBTS = 3
_NOTHING: Block = []
_NEVER_MEASURED = (Kind.FLOAT, Kind.DURATION)


def read_qasm3(text: str, most_operations: int | None) -> QuantumCircuit:
    """The circuit of a program without comments, pragmas and annotations."""
    tree, runs = parse(text)
    reader = _Reader(runs, Work(most_operations))

    def explain(error: BaseException) -> str:
        causes: dict[type, str] = {
            OverflowError: "a number is out of range",
            ZeroDivisionError: "division by zero",
        }
        cause = causes.get(type(error), error)
        return f"line {reader.line}: {getattr(error, 'message', cause)}"

    with importing(explain), deep_recursion():
        try:
            reader.program(tree.statements)
        except InputError as error:
            raise InputError(explain(error)) from None
    reader.slips.close(reader.line)
    for doubt, line in list(reader.slips.found.items())[:_MOST_DOUBTS]:
        warn(f"line {line}: {doubt}")
    return reader.circuit


class _Reader(Subroutines):
    def program(self, block: Block) -> None:
        try:
            self.run(block)
        except Leave as leave:
            if not isinstance(leave.node, ast.EndStatement):
                raise InputError(STRAY_JUMP) from None

    def run(self, block: Block) -> None:
        for node in self.statements(block):
            if isinstance(node, ast.QuantumGate | ast.QuantumPhase):
                self.apply(node)
            else:
                self.work.spend(1)
                self._statement(node)

    def _operands(self, nodes: Sequence[ast.QASMNode]) -> list[Qubit]:
        qubits = [qubit for node in nodes for qubit in self.wires(node, Qubit).bits]
        self.work.spend(len(qubits := qubits if nodes else list(self.circuit.qubits)), 1)
        return qubits

    def _start(self, node: ast.QASMNode | None) -> Value | ast.QuantumMeasurement | None:
        return (
            node if node is None or isinstance(node, ast.QuantumMeasurement) else self.value(node)
        )

    def _statement(self, node: ast.Statement) -> None:
        match node:
            case ast.QuantumMeasurementStatement():
                self.measure(node.measure, node.target and self.wires(node.target, Clbit))
            case ast.QuantumReset():
                self.circuit.reset(self._operands([node.qubits]))
            case ast.QuantumBarrier():
                self.circuit.barrier(self._operands(node.qubits))
            case ast.DelayInstruction():
                if not isinstance(time := self.value(node.duration), Duration):
                    raise InputError("a delay needs a duration such as 100ns")
                self.circuit.delay(time.length, self._operands(node.qubits), time.unit)
            case ast.QubitDeclaration():
                self.declare_qubits(node)
            case ast.IODeclaration() if node.io_identifier.name == "input":
                self.bind(node.identifier.name, None)
            case ast.ClassicalDeclaration() | ast.IODeclaration():
                first, name = getattr(node, "init_expression", None), node.identifier.name
                self.declare(node.type, name, self._start(first))
                if isinstance(variable := self.scope[name], Variable):
                    variable.is_as_declared = isinstance(first, ast.IntegerLiteral)
            case ast.ConstantDeclaration():
                value = self.value(node.init_expression)
                self.declare_constant(node.type, node.identifier.name, value)
            case ast.AliasStatement():
                self.bind(node.target.name, self.wires(node.value))
            case ast.ClassicalAssignment():
                self.assign(node.lvalue, node.op.name, self.value(node.rvalue))
            case ast.QuantumGateDefinition():
                self.define(node)
            case ast.SubroutineDefinition():
                self.subroutines[node.name.name] = node
            case ast.ExpressionStatement(expression=ast.FunctionCall(name=name) as call) if (
                name.name in self.subroutines
            ):
                self.call(call)
            case ast.ExpressionStatement():
                self.value(node.expression)
            case ast.Box():
                self.block(node.body)
            case ast.CompoundStatement():
                self.block(node.statements)
            case ast.BranchingStatement():
                self._branch([(self.scalar(node.condition), node.if_block)], node.else_block)
            case ast.SwitchStatement():
                self._switch(node)
            case ast.ForInLoop():
                self.for_loop(node)
            case ast.WhileLoop():
                self.while_loop(node)
            case ast.ReturnStatement():
                result = self._start(node.expression)
                is_measured = isinstance(result, ast.QuantumMeasurement)
                raise Leave(node, self.measure(result, None) if is_measured else result)
            case ast.BreakStatement() | ast.ContinueStatement() | ast.EndStatement():
                raise Leave(node)
            case _ if type(node).__name__ in ("Include", "QuantumNop"):  # Older parsers lack `nop`.
                pass
            case _:
                raise unsupported(node)

    def _switch(self, node: ast.SwitchStatement) -> None:
        target, cases = self.scalar(node.target), []
        if target.type.kind in (Kind.FLOAT, Kind.ANGLE):
            raise InputError(f"a switch takes an integer, not {target.type}")
        for labels, body in node.cases:
            tests = [self.as_scalar(self.binary("==", target, self.value(x))) for x in labels]
            either = functools.partial(operators.binary, "||")
            cases.append((functools.reduce(either, tests), body.statements))
        self._branch(cases, node.default.statements if node.default else _NOTHING)

    def _branch(self, cases: list[tuple[Scalar, Block]], otherwise: Block) -> None:
        """Run the block of the first case that holds."""
        if not cases:
            return self.block(otherwise)
        (test, block), *rest = cases
        if test.is_known:
            with self.work.repeated(1, is_certain=False):
                return self.block(block) if test.number else self._branch(rest, otherwise)
        require_within(len(cases), 4 * MAX_NESTING, "cases in a switch")
        self.work.spend(CONDITION_WEIGHT + self.circuit.num_clbits, 1)
        for body in [*(body for _, body in cases), otherwise]:
            for name in sorted(self.effects(body).written):
                variable = self.scope.get(name)
                if isinstance(variable, Variable) and variable.type.kind not in _NEVER_MEASURED:
                    self.store_in_circuit(variable)
        self.conditions += 1
        try:
            with self.circuit.if_test(_as_condition(test)) as other:
                self.block(block)
            if rest or otherwise:
                with other:
                    self._branch(rest, otherwise)
        except Leave:
            raise InputError(
                "break, continue, return and end cannot depend on a measurement; put what "
                "follows under the opposite condition"
            ) from None
        self.conditions -= 1


def _as_condition(scalar: Scalar) -> expr.Expr | tuple[Clbit, int]:
    """The couple that Qiskit's older tools expect, for a test of one bit or one register."""
    test = scalar.bits
    target, value = test, True
    if isinstance(test, expr.Unary) and test.op == expr.Unary.Op.LOGIC_NOT:
        target, value = test.operand, False
    elif (
        isinstance(test, expr.Binary)
        and test.op == expr.Binary.Op.EQUAL
        and isinstance(test.right, expr.Value)
    ):
        target, value = test.left, test.right.value
    is_wire = isinstance(target, expr.Var) and not target.standalone
    if is_wire and (target.type.kind is types.Bool or not isinstance(value, bool)):
        return target.var, value
    return values.converted(scalar, BOOL).bits
