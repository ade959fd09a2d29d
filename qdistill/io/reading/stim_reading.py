"""Stim circuits as Qiskit circuits, with one clbit for each entry of the measurement record."""

import re
from collections.abc import Iterator

import stim
from qiskit.circuit import QuantumCircuit

from qdistill.circuits.channels import EXPERIMENT, EXPERIMENT_TICKS
from qdistill.errors import InputError, shown
from qdistill.io.reading.circuit_limits import (
    CONDITION_WEIGHT,
    require_gates,
    require_operations,
    require_wires,
)
from qdistill.io.reading.decoding import MAX_NESTING, require_within
from qdistill.io.reading.stim_building import IDLE, Builder

_REMARK = re.compile(r"(?<=\w)(?<!rec)(?<!sweep)\[[^\]\n]*+\]|#[^\n]*+")  # A tag or a comment.
_NOISE_WEIGHT = 10  # A channel counts as so many gates.


def read_stim(text: str, most_operations: int | None = None) -> QuantumCircuit:
    """The circuit in Stim's text, with its noise as channels and its detectors in the metadata."""
    lines = _REMARK.sub("", text).split("\n")
    depth = 0
    for brace in re.findall("[{}]", "".join(lines)):  # Stim's parser recurses without a limit.
        depth = max(0, depth + (1 if brace == "{" else -1))
        require_within(depth, MAX_NESTING, "nested blocks")
    try:
        parsed = stim.Circuit(text + "\n")
    except (ValueError, IndexError) as error:
        raise InputError(_fault(lines, error, is_open=depth > 0)) from None
    require_wires(parsed.num_qubits, parsed.num_measurements)
    require_gates(_size(parsed))
    require_operations(_operations(parsed), most_operations)
    builder = Builder(parsed.num_qubits, parsed.num_measurements)
    for label in EXPERIMENT_TICKS if text.startswith(f"# {EXPERIMENT}") else ():
        if (tick := next((k for k, x in enumerate(parsed) if x.name == "TICK"), None)) is not None:
            _add(builder, parsed[:tick], lines)
            builder.barrier(label)
            parsed = parsed[tick + 1 :]
    _add(builder, parsed, lines)
    return builder.finished()


def _add(builder: Builder, block: stim.Circuit, lines: list[str]) -> None:
    for step in _steps(block):
        try:
            builder.add(step)
        except InputError as error:
            raise InputError(f"{_place(lines, step)}: {error}") from None


def _size(block: stim.Circuit) -> int:
    size = 0
    for step in block:
        if isinstance(step, stim.CircuitRepeatBlock):
            size += step.repeat_count * _size(step.body_copy())
        elif step.name not in IDLE:
            data, targets = stim.gate_data(step.name), step.targets_copy()
            weight = _NOISE_WEIGHT if data.takes_pauli_targets or step.gate_args_copy() else 1
            size += max(1, weight * len(targets) // (1 + data.is_two_qubit_gate))
            if data.is_unitary:
                size += CONDITION_WEIGHT * sum(t.is_measurement_record_target for t in targets)
    return size


def _operations(block: stim.Circuit) -> int:
    """At least so many gates and channels are written."""
    count = 0
    for step in block:
        if isinstance(step, stim.CircuitRepeatBlock):
            count += step.repeat_count * _operations(step.body_copy())
        elif step.name not in IDLE:
            data = stim.gate_data(step.name)
            if (
                data.is_unitary
                or data.is_reset
                or (data.is_noisy_gate and any(step.gate_args_copy()))
            ):
                count += 0 if step.name == "ELSE_CORRELATED_ERROR" else len(step.target_groups())
    return count


def _steps(block: stim.Circuit) -> Iterator[stim.CircuitInstruction]:
    for step in block:
        if not isinstance(step, stim.CircuitRepeatBlock):
            yield from [step] * (step.name not in IDLE)
        elif body := list(_steps(step.body_copy())):
            for _ in range(step.repeat_count):
                yield from body


def _alone(line: str) -> stim.Circuit:
    """One line without its braces."""
    return stim.Circuit(re.sub(r"(?i)REPEAT\s+0*[1-9]\d{0,17}\s*\{|\}", "\n", line) + "\n")


def _fault(lines: list[str], error: Exception, is_open: bool) -> str:
    """Stim's message, with the first line that it refuses on its own."""
    message = " ".join(str(error).split())[:200]
    for number, line in enumerate(lines, 1):
        try:
            _alone(line)
        except (ValueError, IndexError):
            return f"line {number}: {message}"
    return "a REPEAT block is still open at the end" if is_open else message


def _place(lines: list[str], step: stim.CircuitInstruction) -> str:
    """The line of an instruction, unless Stim has joined it with its neighbours."""
    wanted = step.name, step.targets_copy()
    for number, line in enumerate(lines, 1):
        if any((own.name, own.targets_copy()) == wanted for own in _alone(line)):
            return f"line {number}"
    return shown(str(step))
