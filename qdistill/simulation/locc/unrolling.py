"""A circuit with control flow as one list of actions, each under a condition on the results."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from qiskit import circuit as qk
from qiskit.circuit import Clbit, Operation, QuantumCircuit, Qubit
from qiskit.circuit.classical import expr
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Clifford

from qdistill.circuits.channels import FLIPS, PRODUCT, is_noise
from qdistill.circuits.operations import has_values, is_standard
from qdistill.circuits.reading import is_idle, operation_of
from qdistill.errors import InputError, require_int, require_real, shown
from qdistill.simulation.locc.expressions import Word, constant, operate, value_of, width_of
from qdistill.simulation.locc.setting import as_pairs
from qdistill.simulation.logic import FALSE, TRUE, Logic
from qdistill.simulation.process import Action, Read

MAX_CHECKED_GATES = 20_000  # With loops and definitions written out; each round counts as one.
MAX_GATE_QUBITS = 8  # Of one gate; a channel may have half as many, and one more.
MEASUREMENTS = "measurement"  # In `accept`, the name of all results in the order written.

Cell = int | tuple[expr.Var, int]  # A clbit, or one bit of a variable.
IdleError = Callable[[Operation, Sequence[int]], Operation | None]
_Wires = Mapping[Qubit | Clbit, int]


@dataclass
class Unrolled:
    """What a circuit does. Results are numbered in the order of time.

    Attributes:
        actions: gates, channels, resets, barriers and measurements.
        cells: the last value of each classical bit that was written.
        targets: the cell into which each result went.
        unread: the cells that nothing reads after they are last written.
        assigned: the cells that were last written by an assignment.
    """

    logic: Logic = field(default_factory=Logic)
    actions: list[Action] = field(default_factory=list)
    cells: dict[Cell, int] = field(default_factory=dict)
    targets: list[Cell] = field(default_factory=list)
    unread: set[Cell] = field(default_factory=set)
    assigned: set[Cell] = field(default_factory=set)


def unroll(circuit: QuantumCircuit, idle_error: IdleError | None = None) -> Unrolled:
    """Write out the loops, conditions and wrappers. Idle gates give way to their `idle_error`."""
    for variable in circuit.iter_input_vars():
        raise InputError(f"the circuit's input {shown(variable.name)} has no value")
    walker = _Walker(_flips(circuit), idle_error)
    try:
        walker.block(circuit, range(circuit.num_qubits), range(circuit.num_clbits), TRUE, True)
    except RecursionError:
        raise InputError("the circuit's blocks or expressions are nested too deeply") from None
    return walker.result


def _flips(circuit: QuantumCircuit) -> dict[Cell, float]:
    try:
        return {
            require_int("a clbit", clbit, 0): require_real("a flip's chance", chance)
            for clbit, chance in circuit.metadata.get(FLIPS, ())
        }
    except (TypeError, ValueError):
        raise InputError(
            f"the metadata's {FLIPS} must be couples of a clbit and a chance"
        ) from None


class _Walker:
    def __init__(self, flips: dict[Cell, float], idle_error: IdleError | None) -> None:
        self._idle_error = idle_error
        self.result = Unrolled()
        self._logic, self._flips, self._count, self._origin = self.result.logic, flips, 0, 0
        self._broken = self._skipped = FALSE  # Whether the loop, and its round, were left.

    def block(
        self,
        circuit: QuantumCircuit,
        qubits: Iterable[int],
        clbits: Iterable[int],
        when: int,
        is_open: bool,
    ) -> None:
        """Add `circuit` on these wires. Unless it `is_open`, its parts share their origin."""
        wires = dict(zip([*circuit.qubits, *circuit.clbits], [*qubits, *clbits], strict=True))
        self._spend()
        for item in circuit.data:
            self._spend()
            self._origin += is_open
            now = self._logic.both(when, self._logic.negated(self._skipped))
            on, bits = (tuple(wires[x] for x in part) for part in (item.qubits, item.clbits))
            if now != FALSE:
                self._add(operation_of(item), on, bits, wires, now)

    def _spend(self) -> None:
        self._require_room(1)
        self._count += 1

    def _require_room(self, steps: int) -> None:
        if self._count + steps > MAX_CHECKED_GATES + 1:
            raise InputError(
                f"the circuit is past the limit of {MAX_CHECKED_GATES} gates for a check, with "
                "loops and definitions written out"
            )

    def _add(
        self, op: Operation, on: tuple[int, ...], bits: tuple[int, ...], wires: _Wires, when: int
    ) -> None:
        if isinstance(op, qk.ControlFlowOp):
            self._control(op, on, bits, wires, when)
        elif isinstance(op, qk.BreakLoopOp | qk.ContinueLoopOp):
            self._skipped = self._logic.either(self._skipped, when)
            if isinstance(op, qk.BreakLoopOp):
                self._broken = self._logic.either(self._broken, when)
        elif isinstance(op, qk.Store):
            values = self._value(op.rvalue, wires)
            for cell, value in zip(self._cells(op.lvalue, wires), values, strict=True):
                if cell in self._flips:  # A herald: a result with no qubit behind it.
                    self._write(cell, self._logic.differ(value, self._read(cell, (), when)), when)
                else:
                    self._write(cell, value, when)
                    self.result.assigned.add(cell)
        elif isinstance(op, qk.Measure):
            self._write(bits[0], self._read(bits[0], on, when), when)
        elif not has_values(op):
            raise InputError(
                f"{shown(op.name)} on qubits {list(on)} has an unbound parameter, or one that is "
                "not finite"
            )
        elif (is_idle(op) and not isinstance(op, qk.Barrier)) or op.name.startswith("save_"):
            if self._idle_error and (error := self._idle_error(op, on)):
                self.result.actions.append(Action(error, on, when, self._origin))
        elif len(on) > MAX_GATE_QUBITS and _has_many_controls(op):
            require_int(f"the number of qubits of {shown(op.name)}", len(on), 1, MAX_GATE_QUBITS)
        elif (inner := _opened(op)) is not None:
            self.block(inner, on, bits, when, is_open=len(on) > 2 and op.name != PRODUCT)
        elif bits or not on:
            raise InputError(f"{shown(op.name)} on qubits {list(on)} has no definition to simulate")
        else:
            most = MAX_GATE_QUBITS // 2 + 1 if is_noise(op) else MAX_GATE_QUBITS
            if not is_idle(op):
                require_int(f"the number of qubits of {shown(op.name)}", len(on), 1, most)
            self.result.actions.append(Action(op, on, when, self._origin))

    def _control(
        self, op: Operation, on: Sequence[int], bits: Sequence[int], wires: _Wires, when: int
    ) -> None:
        logic, tests = self._logic, [TRUE]
        if isinstance(op, qk.ForLoopOp | qk.WhileLoopOp):
            return self._loop(op, on, bits, wires, when)
        if isinstance(op, qk.IfElseOp):
            tests = [self._test(op.condition, wires), TRUE]
        elif isinstance(op, qk.SwitchCaseOp):
            word = self._value(expr.lift(op.target), wires)
            tests = [
                logic.some(
                    TRUE if x is qk.CASE_DEFAULT else operate(logic, "EQUAL", word, constant(x))[0]
                    for x in values
                )
                for values, _ in op.cases_specifier()
            ]
        for test, body in zip(tests, op.blocks, strict=False):
            self.block(body, on, bits, logic.both(when, test), True)
            when = logic.both(when, logic.negated(test))

    def _loop(
        self, op: Operation, on: Sequence[int], bits: Sequence[int], wires: _Wires, when: int
    ) -> None:
        outside, self._broken, self._skipped = (self._broken, self._skipped), FALSE, FALSE
        is_counted = isinstance(op, qk.ForLoopOp)
        values, counter, body = op.params if is_counted else (range(2**62), None, op.blocks[0])
        if is_counted and not {"break_loop", "if_else", "switch_case", "box"} & {*body.count_ops()}:
            self._require_room(len(values[: MAX_CHECKED_GATES + 2]) * (1 + len(body.data)))
        for value in values:
            test = TRUE if is_counted else self._test(op.condition, wires)
            if self._broken == TRUE or test == FALSE:
                break
            if test != TRUE or not (is_counted or self._broken == FALSE):
                raise InputError(
                    "a while loop that depends on a measurement has no fixed length; check one "
                    "round, or write a for loop with a condition in it"
                )
            is_used = counter is not None and counter in body.parameters
            self.block(
                body.assign_parameters({counter: value}) if is_used else body, on, bits, when, True
            )
            self._skipped = self._broken
        self._broken, self._skipped = outside

    def _test(self, condition: expr.Expr | tuple[Clbit, int], wires: _Wires) -> int:
        if not isinstance(condition, tuple):
            return self._logic.some(self._value(condition, wires))
        word = self._value(expr.lift(condition[0]), wires)
        return operate(self._logic, "EQUAL", word, constant(int(condition[1])))[0]

    def _value(self, node: expr.Expr, wires: _Wires) -> Word:
        def read(place: expr.Expr) -> Word:
            self.result.unread.difference_update(cells := self._cells(place, wires))
            return [self.result.cells.get(cell, FALSE) for cell in cells]

        return value_of(self._logic, node, read)

    def _cells(self, place: expr.Expr, wires: _Wires) -> list[Cell]:
        if isinstance(place, expr.Index):
            cells, index = self._cells(place.target, wires), self._value(place.index, wires)
            if max(index) > TRUE:
                raise InputError("the bit that is assigned to must not depend on a measurement")
            number = sum(bit << k for k, bit in enumerate(index))
            return [cells[require_int("the index of a bit", number, 0, len(cells) - 1)]]
        if place.standalone:
            return [(place, k) for k in range(width_of(place.type))]
        bits = [place.var] if isinstance(place.var, Clbit) else list(place.var)
        if not all(bit in wires for bit in bits):
            raise InputError("a condition or an assignment uses a clbit that its block lacks")
        return [wires[bit] for bit in bits]

    def _read(self, cell: Cell, on: tuple[int, ...], when: int) -> int:
        number, flip = len(self.result.targets), self._flips.get(cell)
        confusion = np.array([[1 - flip, flip], [flip, 1 - flip]]) if flip else None
        self.result.targets.append(cell)
        self.result.actions.append(Action(Read(number, confusion), on, when, self._origin))
        return self._logic.result(number)

    def _write(self, cell: Cell, value: int, when: int) -> None:
        cells = self.result.cells
        cells[cell] = self._logic.choice(when, value, cells.get(cell, FALSE))
        self.result.unread.add(cell)
        self.result.assigned.discard(cell)


def _has_many_controls(op: Operation) -> bool:
    """Whether its parts are a long synthesis. From a file, only Qiskit's name for it tells."""
    controls = [getattr(x, "num_ctrl_qubits", 0) for x in [op, *getattr(op, "modifiers", ())]]
    return sum(controls) > 1 or re.match(r"mc(x|p|r[xyz]|u)|c\d+[a-z]", op.name) is not None


def _opened(op: Operation) -> QuantumCircuit | None:
    """The parts of a wrapper: one that spans both parties may be local inside."""
    if isinstance(op, Clifford):
        return op.to_circuit()
    if (pairs := as_pairs(op)) is not None:
        return pairs
    if is_standard(op) or is_idle(op) or is_noise(op) or isinstance(op, UnitaryGate):
        return None
    inner = getattr(op, "definition", None)
    if inner is None or op.num_qubits > 2 or not isinstance(op, qk.Gate):
        return inner
    return inner if op.num_qubits == 2 and not inner.num_nonlocal_gates() else None
