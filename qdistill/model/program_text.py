"""A program as lines of text, as the protocol file and the catalogue hold it."""

import re
from collections.abc import Iterable
from dataclasses import replace

from qdistill.algebra.generator import Generator
from qdistill.errors import InputError, shown
from qdistill.model.program import (
    Arrival,
    Measurement,
    Move,
    Operation,
    Program,
    Step,
    as_operation,
    qubits_of,
)

MAX_WIDTH = 65536
_NUMBER = r"([0-9]{1,5})"
_FORMS = "'pair 0 on 1', '+Z0 X1', 'move 2 to 1', 'measure 1' or 'keep 0'"


def to_lines(program: Program) -> list[str]:
    """A program of arrivals, generators, moves and measurements as text, one step a line."""
    lines = []
    for step in program.steps:
        if isinstance(step, Arrival):
            lines.append(f"pair {step.pair} on {step.qubit}")
        elif isinstance(step, Move):
            lines.append(f"move {step.source} to {step.target}")
        elif isinstance(step, Measurement):
            lines.append(f"measure {step.qubit}")
        elif isinstance(step, Operation):
            lines += [generator.sparse_label for generator in step.generators]
    return lines + [f"keep {qubit}" for qubit in program.kept]


def from_lines(lines: Iterable[str], *, staged: bool = True, width: int = 1) -> Program:
    """The inverse of `to_lines`. Measurements take the clbits in turn.

    The program has `width` qubits, or more if its steps name more.
    """
    steps: list[Step] = []
    kept: list[int] = []
    clbits = 0
    for line in lines:
        text = " ".join(line.split()) if isinstance(line, str) else ""
        if match := re.fullmatch(f"pair {_NUMBER} on {_NUMBER}", text):
            steps.append(Arrival(int(match[1]), int(match[2])))
        elif match := re.fullmatch(f"move {_NUMBER} to {_NUMBER}", text):
            steps.append(Move(int(match[1]), int(match[2])))
        elif match := re.fullmatch(f"measure {_NUMBER}", text):
            steps.append(Measurement(int(match[1]), clbits))
            clbits += 1
        elif match := re.fullmatch(f"keep {_NUMBER}", text):
            kept.append(int(match[1]))
        elif match := re.fullmatch(f"([+-]?)([XYZ]){_NUMBER}(?: ([XYZ]){_NUMBER})?", text):
            terms = sorted((int(match[k + 1]), match[k]) for k in (2, 4) if match[k])
            qubits, letters = zip(*terms, strict=True)
            sign = -1 if match[1] == "-" else 1
            steps.append(as_operation(Generator(0, qubits, "".join(letters), sign)))
        else:
            raise InputError(f"a step of a program reads like {_FORMS}, not {shown(line)}")
        if steps and len(set(qubits_of(steps[-1]))) < len(qubits_of(steps[-1])):
            raise InputError(f"the step {shown(line)} names one qubit twice")
    width = 1 + max(width - 1, 0, *kept, *(qubit for step in steps for qubit in qubits_of(step)))
    if width > MAX_WIDTH:
        raise InputError(f"qubit {width - 1} is past the limit of {MAX_WIDTH} qubits")
    program = Program(width, tuple(steps), tuple(kept), staged)
    return program.with_generators(lambda generator: replace(generator, pairs=width))
