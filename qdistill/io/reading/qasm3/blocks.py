"""Blocks of statements: their scopes, the values passed into them, and the ways out of them."""

import contextlib
from collections.abc import Iterator

from openqasm3 import ast
from qiskit.circuit import Qubit

from qdistill.io.reading.qasm3.effects import Effects
from qdistill.io.reading.qasm3.expressions import Scope
from qdistill.io.reading.qasm3.parsing import UNTYPED, Run
from qdistill.io.reading.qasm3.storage import Storage
from qdistill.io.reading.qasm3.values import (
    Scalar,
    Value,
    Variable,
    Wires,
    held,
)
from qdistill.io.reading.qasm3.work import Work

STRAY_JUMP = "break and continue must be in a loop, and return in a subroutine"

Block = list[ast.Statement]


class Leave(Exception):
    """`break`, `continue`, `return` or `end`, on its way out of the blocks."""

    def __init__(self, node: ast.Statement, value: Value | None = None) -> None:
        self.node, self.value = node, value


class Blocks(Storage):
    """What loops, branches and subroutines share."""

    def __init__(self, runs: list[Run], work: Work) -> None:
        super().__init__(runs, work)
        self.subroutines: dict[str, ast.SubroutineDefinition] = {}
        self._surveyed: dict[int, Effects] = {}

    def run(self, block: Block) -> None:
        """Run statements in the present scope."""
        raise NotImplementedError

    @contextlib.contextmanager
    def inside(self, scope: Scope | None = None) -> Iterator[None]:
        """A new scope, within the present one or within `scope`."""
        outside, self.scope = self.scope, (scope or self.scope).new_child()
        try:
            yield
        finally:
            self.scope = outside

    def block(self, block: Block) -> None:
        """Run statements in a scope of their own."""
        with self.inside():
            self.run(block)

    def effects(self, block: Block) -> Effects:
        """What a block may do."""
        if id(block) not in self._surveyed:
            self._surveyed[id(block)] = Effects(block, self.runs)
        return self._surveyed[id(block)]

    def pass_value(
        self, kind: ast.ClassicalType, name: str, value: Value, effects: Effects
    ) -> None:
        """Give the variable of a loop or a subroutine its own copy of a value."""
        value = held(value)
        is_qubit = isinstance(value, Wires) and any(isinstance(x, Qubit) for x in value.bits)
        if isinstance(kind, UNTYPED) or is_qubit:
            if not isinstance(value, Scalar):
                return self.bind(name, value)
            return self.bind(name, Variable(name, value.type, value, self.conditions))
        if not isinstance(kind, ast.BitType) or name in effects.written or effects.has_alias:
            return self.declare(kind, name, value)
        # Bits that nothing writes to need no copy, and so keep their names.
        declared = self.type_of(kind)
        is_same = isinstance(value, Wires) and len(value.bits) == declared.width
        own = value if is_same else self.typed(value, declared)
        if self._may_change(own, effects):
            return self.declare(kind, name, value)
        self.bind(
            name, Variable(name, declared, own, self.conditions) if isinstance(own, Scalar) else own
        )

    def written_by(self, effects: Effects) -> set[str]:
        """The names that a block may write to, also by way of subroutines."""
        routines = self.subroutines.values() if effects.calls else ()
        return effects.written.union(*(self.effects(routine.body).written for routine in routines))

    def _may_change(self, value: Value, effects: Effects) -> bool:
        """Whether a block writes to anything that `value` may be made of."""
        written = [self.scope.get(name) for name in self.written_by(effects)]
        if isinstance(value, Wires):
            return any(isinstance(x, Wires) and set(x.bits) & set(value.bits) for x in written)
        return isinstance(value, Scalar) and not value.is_known and any(written)
