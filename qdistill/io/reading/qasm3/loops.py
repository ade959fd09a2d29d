"""Loops, written out round by round."""

import itertools
from collections.abc import Sequence

from openqasm3 import ast

from qdistill.errors import InputError
from qdistill.io.reading.decoding import require_within
from qdistill.io.reading.qasm3 import operators
from qdistill.io.reading.qasm3.blocks import Block, Blocks, Leave
from qdistill.io.reading.qasm3.effects import Effects
from qdistill.io.reading.qasm3.parsing import Run
from qdistill.io.reading.qasm3.values import (
    INT,
    UINT,
    Kind,
    Scalar,
    Value,
    Variable,
    Wires,
)
from qdistill.io.reading.qasm3.work import Work

MAX_ROUNDS = 20_000  # Of one loop.


class Loops(Blocks):
    """`for` and `while`. Their work is foreseen wherever the text shows the number of rounds."""

    def __init__(self, runs: list[Run], work: Work) -> None:
        super().__init__(runs, work)
        self._around: list[Effects] = []  # Of the loops that are under way.

    def while_loop(self, node: ast.WhileLoop) -> None:
        """Run the block while a condition holds that no measurement bears on."""
        foreseen, is_certain = self._rounds_ahead(node)
        for rounds in itertools.count(1):
            if not (test := self.scalar(node.while_condition)).is_known:
                raise InputError(
                    "a while loop that depends on a measurement has no fixed length; check one "
                    "round, or write a for loop with a condition in it"
                )
            if not test.number:
                return
            require_within(max(rounds, foreseen), MAX_ROUNDS, "rounds of a loop")
            repeats = foreseen if rounds == 1 else 0
            with self.work.repeated(repeats, is_certain=is_certain), self.inside():
                if not self._round(node.block):
                    return

    def _rounds_ahead(self, node: ast.WhileLoop) -> tuple[int, bool]:
        """At least how many rounds it has if it has one; and whether that is so each time."""
        test, effects = node.while_condition, self.effects(node.block)
        names = Effects([test], []).names
        if effects.jumps or effects.has_alias or not all(name in self.scope for name in names):
            return 1, False
        if names.isdisjoint(effects.written) and not effects.calls:
            return MAX_ROUNDS + 1, False  # Nothing can end it.
        if not isinstance(test, ast.BinaryExpression) or test.op.name not in ("<", "<=", "!="):
            return 1, False
        name = str(getattr(test.lhs, "name", ""))
        steps = [x for x in node.block if name in Effects([x], self.runs).written]
        counter = self.scope.get(name)
        is_counting = len(steps) == 1 and _adds_one(steps[0], name) and not effects.calls
        if not (
            is_counting and isinstance(counter, Variable) and self._is_fixed(test.rhs, effects)
        ):
            return 1, False
        start, end = self.as_scalar(counter), self.scalar(test.rhs)
        if not start.is_known or start.type.kind not in (Kind.INT, Kind.UINT):
            return 1, False
        is_fresh = counter.is_as_declared and name in self.scope.maps[0]
        return max(1, int(end.number - start.number)), is_fresh

    def _is_fixed(self, node: ast.QASMNode, effects: Effects) -> bool:
        """Whether an expression stays the same in all rounds, of a block and of those around it."""
        changing = set[str]().union(*map(self.written_by, [*self._around, effects]))

        def is_fixed(name: str) -> bool:
            if not isinstance(named := self.scope.get(name), Variable):
                return isinstance(named, Scalar)
            is_global = self.scope.maps[-2].get(name) is named
            return named.is_constant or (is_global and name not in changing)

        return all(map(is_fixed, Effects([node], []).names))

    def for_loop(self, node: ast.ForInLoop) -> None:
        """Run the block for each item of a range, a set, a register or an array."""
        items, effects = self._items(node.set_declaration), self.effects(node.block)
        is_range = isinstance(node.set_declaration, ast.RangeDefinition)
        is_certain = not effects.jumps and (
            not is_range or self._is_fixed(node.set_declaration, effects)
        )
        for number, item in enumerate(items):
            repeats = 1 if effects.jumps else 0 if number else len(items)
            with self.work.repeated(repeats, is_certain=is_certain), self.inside():
                value = (
                    Scalar(INT if item in INT.span else UINT, item)
                    if isinstance(item, int)
                    else item
                )
                self.pass_value(node.type, node.identifier.name, value, effects)
                if not self._round(node.block):
                    return

    def _items(self, node: ast.QASMNode) -> Sequence[int | Value]:
        """What a loop runs over."""
        if isinstance(node, ast.RangeDefinition):
            numbers = self.counted(node)
            require_within(len(numbers[: MAX_ROUNDS + 1]), MAX_ROUNDS, "rounds of a loop")
            return numbers
        if isinstance(whole := self.value(node), list):
            return whole
        if isinstance(whole, Wires):
            return [Wires((bit,), is_single=True) for bit in whole.bits]
        if isinstance(whole, Scalar) and whole.type.kind == Kind.BIT:
            return [operators.bit_of(whole, place) for place in range(whole.type.width)]
        raise InputError("expected a range such as [0:3], a set such as {0, 2}, bits or an array")

    def _round(self, block: Block) -> bool:
        """Run one round of a loop, and say whether the loop goes on."""
        self.work.spend(1)
        self._around.append(self.effects(block))
        try:
            self.block(block)
        except Leave as leave:
            if not isinstance(leave.node, ast.BreakStatement | ast.ContinueStatement):
                raise
            return isinstance(leave.node, ast.ContinueStatement)
        finally:
            self._around.pop()
        return True


def _adds_one(node: ast.Statement, name: str) -> bool:
    """Whether it is `name += 1` or `name = name + 1`."""
    if not isinstance(node, ast.ClassicalAssignment) or node.lvalue != ast.Identifier(name):
        return False
    if node.op.name == "+=":
        return bool(node.rvalue == ast.IntegerLiteral(1))
    step = ast.BinaryExpression(ast.BinaryOperator["+"], node.lvalue, ast.IntegerLiteral(1))
    return bool(node.op.name == "=" and node.rvalue == step)
