"""What a block of OpenQASM 3 may do, such as write a variable, found without running it."""

from collections.abc import Iterable

from openqasm3 import ast
from openqasm3.visitor import QASMVisitor

from qdistill.io.reading.qasm3.parsing import RUN, Run


class Effects(QASMVisitor):  # type: ignore[misc]
    """A survey of some nodes.

    Attributes:
        names: all that they mention, outside plain gates.
        written: the names that they assign to or measure into.
        has_alias: whether they may write under another name.
        calls: whether they call a function.
        jumps: how often they hold `break`, `continue`, `return` or `end`.
    """

    def __init__(self, nodes: Iterable[ast.QASMNode], runs: list[Run]) -> None:
        self._runs = runs
        self.names: set[str] = set()
        self.written: set[str] = set()
        self.has_alias, self.calls, self.jumps = False, False, 0
        for node in nodes:
            self.visit(node)

    def visit(self, node: ast.QASMNode, context: None = None) -> None:
        match node:
            case ast.Identifier():
                self.names.add(node.name)
            case (
                ast.ClassicalAssignment(lvalue=target)
                | ast.QuantumMeasurementStatement(target=target)
            ) if target:
                self.written.add(getattr(target.name, "name", target.name))
            case ast.QuantumGate(name=ast.Identifier(name=name)) if name.startswith(RUN):
                for _, statement in self._runs[int(name.removeprefix(RUN))]:
                    if isinstance(statement, ast.QuantumMeasurementStatement):
                        self.visit(statement)
            case ast.FunctionCall():
                self.calls = True
            case ast.AliasStatement():
                self.has_alias = True
            case (
                ast.BreakStatement()
                | ast.ContinueStatement()
                | ast.ReturnStatement()
                | ast.EndStatement()
            ):
                self.jumps += 1
            case ast.SwitchStatement():
                for _, body in node.cases:
                    self.visit(body)
        self.generic_visit(node)
