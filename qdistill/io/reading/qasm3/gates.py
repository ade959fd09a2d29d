"""Gates: the standard ones, a program's own, and their modifiers."""

import math
from collections import ChainMap
from collections.abc import Callable, Iterator

import numpy as np
from openqasm3 import ast
from qiskit.circuit import Gate, QuantumCircuit, Qubit
from qiskit.circuit.library import CUGate, UnitaryGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator

from qdistill.errors import InputError, counted, require_int, shown
from qdistill.io.reading.circuit_limits import CONDITION_WEIGHT, require_gates, require_operations
from qdistill.io.reading.decoding import MAX_NESTING, require_within
from qdistill.io.reading.qasm3.effects import Effects
from qdistill.io.reading.qasm3.expressions import Evaluator
from qdistill.io.reading.qasm3.parsing import RUN, Run
from qdistill.io.reading.qasm3.values import FLOAT, Scalar, Value, Wires
from qdistill.io.reading.qasm3.work import Work

MAX_MODIFIED_QUBITS = 4  # `ctrl @` and `pow @` are worked out on reading, at exponential cost.

_DEFINITION_WEIGHT = 10  # Building a gate from its definition counts as so many gates.
_STANDARD = {n: g for n, g in get_standard_gate_name_mapping().items() if isinstance(g, Gate)}
_ALIASES = {"U": "u", "CX": "cx", "cnot": "cx", "phase": "p", "cphase": "cp"}
# The phases by which the specification's gates differ from Qiskit's. They show under `ctrl @`.
_PHASES: dict[str, Callable[..., float]] = {
    "U": lambda theta, phi, lam: theta / 2,
    "u3": lambda theta, phi, lam: -(phi + lam) / 2,
    "u2": lambda phi, lam: -(phi + lam) / 2,
}


class GateReader(Evaluator):
    """Statements that apply or define gates."""

    def __init__(self, runs: list[Run], work: Work) -> None:
        super().__init__()
        self.runs, self.work = runs, work
        self._definitions: dict[
            str, tuple[ast.QuantumGateDefinition, int, int]
        ] = {}  # Size, depth.
        self._mentioned: set[str] = set()  # The names in all definitions.
        self._built: dict[tuple[str, tuple[float, ...]], Gate] = {}

    def forget_gates(self, changed: str) -> None:
        """Build each definition anew if one of them uses the variable that has `changed`."""
        if changed in self._mentioned:
            self._built.clear()

    def statements(self, block: list[ast.Statement]) -> Iterator[ast.Statement]:
        """The statements of a block, with each run written out."""
        for node in block:
            name = node.name.name if isinstance(node, ast.QuantumGate) else ""
            if name.startswith(RUN):
                for self.line, statement in self.runs[int(name.removeprefix(RUN))]:  # noqa: B020
                    yield statement
                    self.slips.close(self.line)
            else:
                self.line = node.span.start_line if node.span else self.line
                yield node
                self.slips.close(self.line)

    def define(self, node: ast.QuantumGateDefinition) -> None:
        """Note a definition, which is built when it is used."""
        if node.name.name in self._definitions:
            raise InputError(f"the gate {shown(node.name.name)} is defined twice")
        size = depth = 1
        for part in self.statements(node.body):
            if not isinstance(part, ast.QuantumGate | ast.QuantumPhase | ast.QuantumBarrier):
                raise InputError("a gate's definition may hold only gates")
            if isinstance(part, ast.QuantumGate):
                if part.name.name not in self._definitions:
                    self._standard(part.name.name)
                _, inner, below = self._definitions.get(part.name.name, (None, 1, 0))
                size, depth = size + inner * _weight(part), max(depth, below + 1)
        require_gates(size)
        self._mentioned |= Effects(node.body, self.runs).names
        require_within(depth, MAX_NESTING, "nested gate definitions")
        self._definitions[node.name.name] = node, size, depth

    def apply(self, node: ast.QuantumGate | ast.QuantumPhase) -> None:
        """Append a gate, once for each qubit of any register among its operands."""
        operands, size = [self.wires(operand, Qubit) for operand in node.qubits], 1
        phase = 0.0
        if isinstance(node, ast.QuantumPhase):
            gate = QuantumCircuit(global_phase=self.angle(node.argument)).to_gate()
        else:
            size = self._definitions.get(node.name.name, (None, 1))[1]
            gate = self._gate(
                name := node.name.name, angles := list(map(self.angle, node.arguments))
            )
            if name in _PHASES and name not in self._definitions:
                phase = _PHASES[name](*angles)
        lengths = {len(wires.bits) for wires in operands if not wires.is_single} or {1}
        if len(lengths) > 1:
            raise InputError("the registers under one gate differ in length")
        require_operations(size, self.work.most_operations)
        self.work.spend(size * _weight(node) * max(lengths), max(lengths) if operands else 0)
        modifiers = list(node.modifiers)
        if phase and modifiers and gate.name == "u" and _is_one_control(modifiers[-1]):
            gate, modifiers = CUGate(*gate.params, phase), modifiers[:-1]
        elif phase and modifiers:
            gate = _with_phase(gate, phase)
        elif phase:
            self.circuit.global_phase += phase * max(lengths)
        for modifier in reversed(modifiers):
            gate = self._modified(gate, modifier)
        if not gate.num_qubits:
            self.circuit.global_phase += gate.definition.global_phase
            return
        if len({wires.bits for wires in operands}) < len(operands):
            raise InputError(f"{shown(gate.name)} is given the same qubit twice")
        if gate.num_qubits != len(operands):
            raise InputError(f"{shown(gate.name)} takes {counted(gate.num_qubits, 'qubit')}")
        for k in range(max(lengths)):
            qubits = [wires.bits[0 if wires.is_single else k] for wires in operands]
            self.circuit.append(gate, qubits, copy=False)

    def _standard(self, name: str) -> Gate:
        if (gate := _STANDARD.get(_ALIASES.get(name, name))) is None:
            raise InputError(f"the gate {shown(name)} is not defined")
        return gate

    def _gate(self, name: str, angles: list[float]) -> Gate:
        node = self._definitions.get(name, (None,))[0]
        wanted = len(node.arguments if node else self._standard(name).params)
        if len(angles) != wanted or not all(map(math.isfinite, angles)):
            raise InputError(f"{shown(name)} takes {counted(wanted, 'finite angle')}")
        if node is None:
            return self._standard(name).base_class(*angles) if angles else self._standard(name)
        if (key := (name, tuple(angles))) not in self._built:
            with self.work.repeated(0):  # It is built only once.
                self._built[key] = self._build(node, angles)
        return self._built[key]

    def _build(self, node: ast.QuantumGateDefinition, angles: list[float]) -> Gate:
        self.work.spend(_DEFINITION_WEIGHT)
        outside = self.circuit, self.scope, self._definitions, self.line
        self.circuit = body = QuantumCircuit(len(node.qubits))
        wires = [Wires((qubit,), is_single=True) for qubit in body.qubits]
        given: list[Value] = [*(Scalar(FLOAT, angle) for angle in angles), *wires]
        names = zip(node.arguments + node.qubits, given, strict=True)
        self.scope = ChainMap({name.name: value for name, value in names}, *self.scope.maps[-2:])
        # A later definition of a standard gate's name does not reach back.
        earlier = list(self._definitions)[: list(self._definitions).index(node.name.name)]
        self._definitions = {name: self._definitions[name] for name in earlier}
        for part in self.statements(node.body):
            if not isinstance(part, ast.QuantumBarrier):
                self.apply(part)
        self.circuit, self.scope, self._definitions, self.line = outside
        gate = Gate(node.name.name, body.num_qubits, angles)
        gate.definition = body
        return gate

    def _modified(self, gate: Gate, node: ast.QuantumGateModifier) -> Gate:
        kind = node.modifier.name
        if kind == "inv":
            return gate.inverse()
        controls = (
            0 if kind == "pow" else 1 if node.argument is None else self.integer(node.argument)
        )
        require_within(gate.num_qubits + controls, MAX_MODIFIED_QUBITS, "qubits under ctrl or pow")
        if kind == "pow":
            return _power(gate, self.angle(node.argument))
        state = 2 ** require_int("the number of controls", controls, 1) - 1 if kind == "ctrl" else 0
        return gate.control(controls, ctrl_state=state, annotated=False)


def _is_one_control(node: ast.QuantumGateModifier) -> bool:
    return bool(node.modifier.name == "ctrl" and node.argument is None)


def _with_phase(gate: Gate, phase: float) -> Gate:
    body = QuantumCircuit(gate.num_qubits, global_phase=phase, name=f"phased_{gate.name}")
    body.append(gate, body.qubits)
    return body.to_gate()


def _power(gate: Gate, exponent: float) -> Gate:
    """The principal power, in which each eigenvalue has its angle in (−π, π]."""
    if gate.num_qubits and exponent.is_integer():
        return gate.power(exponent)
    from scipy.linalg import schur

    diagonal, basis = schur(Operator(gate).data, output="complex")
    angles = np.angle(diagonal.diagonal())
    angles[angles < 1e-9 - math.pi] = math.pi
    matrix = basis * np.exp(1j * exponent * angles) @ basis.conj().T
    if not gate.num_qubits:
        return QuantumCircuit(global_phase=exponent * angles[0]).to_gate()
    own = gate.power(exponent)  # It may be a standard gate, which noise models know.
    return own if np.allclose(Operator(own).data, matrix, 0, 1e-12) else UnitaryGate(matrix)


def _weight(node: ast.QuantumGate | ast.QuantumPhase) -> int:
    costly = sum(modifier.modifier.name != "inv" for modifier in node.modifiers)
    return int(CONDITION_WEIGHT ** min(costly, 2))
