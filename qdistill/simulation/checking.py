"""`check`: what a circuit that a user wrote really does."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from qiskit.circuit import QuantumCircuit

from qdistill.circuits.channels import is_noise
from qdistill.circuits.evaluation import evaluate
from qdistill.circuits.layouts import PairLayout, listed_couples
from qdistill.circuits.noise_models import AnyNoise, idle_error, model_of
from qdistill.circuits.programs import resets_at_barriers
from qdistill.errors import InputError, require_int
from qdistill.model.inputs import State
from qdistill.model.noise import Noise
from qdistill.model.outcome import Outcome, bell_state_remarks
from qdistill.simulation.density import MAX_USUAL_QUBITS, DensityRun, as_outcome
from qdistill.simulation.locc.accepting import Accept, Flag, accepted, flag_cell
from qdistill.simulation.locc.findings import conjugacy, shortened
from qdistill.simulation.locc.guessing import Meaning, meaning_of
from qdistill.simulation.locc.question import Question
from qdistill.simulation.locc.report import Check
from qdistill.simulation.locc.rules import Rule, cell_name
from qdistill.simulation.locc.unrolling import Unrolled, unroll
from qdistill.simulation.logic import FALSE
from qdistill.simulation.noise import with_noise
from qdistill.simulation.process import Action, Read
from qdistill.simulation.verification import TOLERANCE


def check_circuit(
    circuit: QuantumCircuit,
    state: State | None,
    *,
    layout: PairLayout | None,
    keep: int | None,
    kept: Iterable[Sequence[int]] | None,
    flag: Flag | None,
    accept: Accept | None,
    noise: AnyNoise | None,
) -> Check:
    """`check`, once its circuit is read."""
    model = None if noise is None or isinstance(noise, Noise) else model_of(noise)
    circuit = resets_at_barriers(circuit)
    program = unroll(circuit, None if model is None else functools.partial(idle_error, model))
    outputs = None if kept is None else listed_couples("kept", kept, circuit.num_qubits)
    keep = None if keep is None else require_int("keep", keep, 1)
    if outputs and keep not in (None, len(outputs)):
        raise InputError(f"keep is {keep}, but kept lists {len(outputs)}")
    rule = _given_rule(circuit, program, flag, accept)
    question = Question(circuit, program, state, keep, outputs, rule)
    return _checked(meaning_of(question, layout), None if noise == Noise() else noise)


def _given_rule(
    circuit: QuantumCircuit, program: Unrolled, flag: Flag | None, accept: Accept | None
) -> Rule | None:
    if flag is None:
        return None if accept is None else Rule(*accepted(circuit, program, accept))
    if accept is not None:
        raise InputError("give either flag or accept, not both")
    name = cell_name(circuit, cell := flag_cell(circuit, program, flag))
    notes = (f"Nothing is written to {name}, so every run succeeds.",) * (cell not in program.cells)
    return Rule(
        program.logic.negated(program.cells.get(cell, FALSE)), f"{name} ends as 0", notes=notes
    )


def _ideal(actions: Sequence[Action]) -> list[Action]:
    """`actions` without the noise that the circuit brings. A herald then reports 0."""
    return [
        a._replace(operation=Read(a.operation.clbit)) if isinstance(a.operation, Read) else a
        for a in actions
        if not is_noise(a.operation)
    ]


def _checked(meaning: Meaning, noise: AnyNoise | None) -> Check:
    reading, choice, protocol = meaning.reading, meaning.choice, meaning.analysis.protocol
    notes, actions = [*reading.notes, *choice.notes], choice.process.actions

    def planned(actions: Sequence[Action]) -> DensityRun:
        process = replace(choice.process, actions=(*actions, *choice.fixes))
        return DensityRun(process, reading.blocks)

    is_noisy = noise is not None or any(
        is_noise(a.operation) or getattr(a.operation, "confusion", None) is not None
        for a in actions
    )
    run = planned(with_noise(choice.process, noise, twirled=False).actions)
    analytic, method, gap = None, "aer", 0.0
    if protocol is not None:
        with contextlib.suppress(InputError):  # It never succeeds, or is past the formula's limits.
            analytic = evaluate(protocol, [Outcome(1, block.weights) for block in reading.blocks])
    if analytic and not is_noisy and run.qubits > MAX_USUAL_QUBITS:
        simulated, method = analytic, "formula"
        notes.append(f"{run.size}, so the figures are Theorem 2's alone.")
    else:
        run.require_memory()
        simulated = ideal = as_outcome(run.run(only_aer=False))[0]
        if analytic and is_noisy:
            ideal = as_outcome(planned(_ideal(actions)).run(only_aer=False))[0]
        if analytic:
            weights = [x.success_probability * x.probabilities for x in (analytic, ideal)]
            gap = np.abs(weights[0] - weights[1]).max()
    if not simulated.success_probability:
        notes.append(f"No run succeeds on this state; success means: {choice.rule.text}.")
    if choice.crossing:
        notes.append(
            f"The circuit is not local: {choice.crossing} joins Alice and Bob. Check the layout."
        )
    conjugate, remarks = conjugacy(meaning)
    count, shorter, advice = shortened(meaning)
    notes += remarks + [f"Theorem 2 and the simulation differ by {gap:.1e}."] * int(gap > TOLERANCE)
    notes += advice + bell_state_remarks(simulated)
    if is_noisy:
        notes.append("The simulated figures include the noise; all else is for ideal gates.")
    is_sound = choice.crossing is None and conjugate is not False and gap <= TOLERANCE
    return Check(
        simulated=simulated,
        local=choice.crossing is None,
        crossing=choice.crossing,
        conjugate=conjugate,
        protocol=protocol,
        analytic=analytic,
        two_qubit_count=count,
        shorter=shorter,
        ok=bool(is_sound and simulated.success_probability > 0),
        notes=tuple(notes),
        layout=choice.process.inputs,
        kept=choice.process.kept,
        success=choice.rule.text,
        method=method,
    )
