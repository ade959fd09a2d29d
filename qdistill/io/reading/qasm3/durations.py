"""Durations, and the stretches whose lengths only a scheduler knows."""

import operator
from dataclasses import dataclass

from qiskit import circuit as qk
from qiskit.circuit.classical import expr

from qdistill.errors import InputError

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_ON_NUMBERS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_ON_STRETCHES = {"+": expr.add, "-": expr.sub, "*": expr.mul, "/": expr.div}


@dataclass(frozen=True)
class Duration:
    """A time in one of OpenQASM's units; or, without a unit, one of Qiskit's expressions."""

    amount: float | expr.Expr
    unit: str | None = None

    @property
    def length(self) -> float | expr.Expr:
        """The amount as Qiskit takes it, with whole samples."""
        if self.unit == "dt" and self.amount % 1:
            raise InputError(f"a duration in dt must be whole, not {self.amount:g}")
        return int(self.amount) if self.unit == "dt" else self.amount

    @property
    def expression(self) -> expr.Expr:
        """The duration as one of Qiskit's expressions."""
        return expr.lift(getattr(qk.Duration, self.unit)(self.length)) if self.unit else self.amount


def combined(sign: str, left: Duration | float, right: Duration | float) -> Duration | float:
    """A sum or a ratio of two durations, or a multiple of one."""
    if isinstance(left, Duration) and isinstance(right, Duration) and sign in ("+", "-", "/"):
        if left.unit in _SECONDS and right.unit in _SECONDS:
            right = Duration(right.amount * (_SECONDS[right.unit] / _SECONDS[left.unit]), left.unit)
        if left.unit and left.unit == right.unit:
            amount: float = _ON_NUMBERS[sign](left.amount, right.amount)
            return amount if sign == "/" else Duration(amount, left.unit)
        if sign != "/":
            return Duration(_ON_STRETCHES[sign](left.expression, right.expression))
    if sign == "*" and isinstance(right, Duration):
        left, right = right, left
    if sign in ("*", "/") and isinstance(left, Duration) and not isinstance(right, Duration):
        operations = _ON_NUMBERS if left.unit else _ON_STRETCHES
        return Duration(operations[sign](left.amount, float(right)), left.unit)
    raise InputError(f"the operator {sign} is not supported on these durations")
