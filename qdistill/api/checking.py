"""`check`: what a circuit that a user wrote really does."""

from __future__ import annotations

import contextlib
import functools
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import stim
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import SwapGate

from qdistill.api.arguments import as_compiled
from qdistill.api.compiling import compile
from qdistill.api.verification import TOLERANCE
from qdistill.circuits.any_noise import as_noise
from qdistill.circuits.channels import DETECTORS, EXPERIMENT_KEYS, is_noise, without_read_out
from qdistill.circuits.compiled import Compiled
from qdistill.circuits.evaluation import ideal_outcome
from qdistill.circuits.layouts import PairLayout, listed_couples
from qdistill.circuits.noise_models import AnyNoise, idle_error, model_of
from qdistill.circuits.programs import resets_at_barriers
from qdistill.circuits.reading import two_qubit_cost
from qdistill.circuits.recognition import clifford_form
from qdistill.errors import InputError, counted, require_choice, require_int, shown, warn
from qdistill.files import Source
from qdistill.io.reading.circuits import read_circuit
from qdistill.model.inputs import State, behind_filters
from qdistill.model.noise import Noise
from qdistill.model.outcome import Outcome, bell_state_remarks
from qdistill.model.protocol import Protocol
from qdistill.simulation.actions import is_joining
from qdistill.simulation.density import MAX_USUAL_QUBITS, DensityRun, as_outcome
from qdistill.simulation.locc.accepting import Accept, Flag, accepted, flag_cell
from qdistill.simulation.locc.conjugacy import conjugacy, only_changes_bell_state
from qdistill.simulation.locc.doubts import doubts, implausibility
from qdistill.simulation.locc.guessing import Guess, guess
from qdistill.simulation.locc.meaning import QUICK_QUBITS, Meaning
from qdistill.simulation.locc.outputs import FINAL_ROTATIONS
from qdistill.simulation.locc.preparations import PREPARATIONS
from qdistill.simulation.locc.question import Question
from qdistill.simulation.locc.report import IN_DOUBT, Check
from qdistill.simulation.locc.rules import Rule, cell_name
from qdistill.simulation.locc.unrolling import MAX_CHECKED_GATES, Unrolled, unroll
from qdistill.simulation.logic import FALSE, TRUE
from qdistill.simulation.noise import with_noise
from qdistill.simulation.process import Action, Read


def check(
    circuit: QuantumCircuit | stim.Circuit | Source | Protocol | Compiled,
    state: State | None = None,
    *,
    layout: PairLayout | None = None,
    keep: int | None = None,
    kept: Iterable[Sequence[int]] | None = None,
    flag: Flag | None = None,
    accept: Accept | None = None,
    noise: AnyNoise | None = None,
    preparation: str | None = None,
    final_rotations: str | None = None,
) -> Check:
    """Simulate a two-party program on noisy pairs, exactly, and say what protocol it is.

    It may measure and reset anywhere, compute with its bits, branch on them, and loop a fixed
    number of times. What is left out below is inferred by the rules in docs/checking.md, and the
    result says what was used.

    Args:
        circuit: both parties' program, or its file. It may make its own pairs, and read out those
            it keeps. Of a `Protocol`, or the result of `compile` or `search`, `joint()` is taken.
        state: the input pairs, as for `verify`. They take the place of any that the circuit makes;
            without a state those are used, with the noise that follows them.
        layout: pair i is on qubits (i, n + i) for "halves", (2i, 2i + 1) for "interleaved",
            (i, 2n − 1 − i) for "nested"; or list (Alice's qubit, Bob's qubit) for each pair.
            Qubits outside the list start in |0⟩. In a transpiled circuit a name refers to the
            qubits before transpiling, and a list to those of the device.
        keep: how many of the first pairs are outputs, if the circuit measures none or all.
        kept: the outputs, as (Alice's qubit, Bob's qubit) at the end of the circuit.
        flag: a clbit, by number or by name; success means that it ends as 0.
        accept: a function of the final clbits, clbit 0 first, that is true on success; or
            patterns such as "00x,11x"; or an expression such as "c[0] == c[1]".
        noise: as for `verify`, on the gates as they are written. It changes `simulated` alone.
        preparation: where `state` takes the place of a pair that the circuit makes: at the first
            Bell state ("shortest"), or at the last before the next two-qubit gate ("longest").
            With "alice" or "bob" that party's gates complete the pair, even if they are merged
            with others, and all of the other party's belong to the protocol.
        final_rotations: whether the one-qubit gates before the outputs' last measurements belong
            to the "read-out", and are left out with it, or to the "protocol".

    Warns:
        InputWarning: if another reading explains the circuit as well, and gives other figures.

    >>> import qdistill as qd
    >>> from qiskit import QuantumCircuit
    >>> circuit = QuantumCircuit(4, 2)
    >>> _ = circuit.cx([0, 2], [1, 3]), circuit.measure([1, 3], [0, 1])
    >>> result = qd.check(circuit, qd.BellDiagonal.werner(0.7))
    >>> result.ok, result.protocol.stabilizers, round(result.success_probability, 12)
    (True, ('ZZ',), 0.68)
    """
    if isinstance(circuit, Protocol) or any(hasattr(circuit, x) for x in ("realised", "compiled")):
        circuit = as_compiled(circuit).joint()
    if isinstance(circuit, str | os.PathLike | stim.Circuit):
        circuit = read_circuit(circuit, MAX_CHECKED_GATES)
    if not isinstance(circuit, QuantumCircuit):
        raise InputError(
            f"check takes a QuantumCircuit, a stim.Circuit or a path, not {shown(circuit)}"
        )
    noise = as_noise(noise)
    model = None if noise is None or isinstance(noise, Noise) else model_of(noise)
    if is_experiment := (shorter := without_read_out(circuit)) is not circuit:
        circuit, (starts, ends) = shorter, map(circuit.metadata.get, EXPERIMENT_KEYS)
        layout, kept = starts if layout is None else layout, ends if kept is None else kept
    circuit = resets_at_barriers(circuit)
    program = unroll(circuit, None if model is None else functools.partial(idle_error, model))
    outputs = None if kept is None else listed_couples("kept", kept, circuit.num_qubits)
    keep = None if keep is None else require_int("keep", keep, 1)
    if outputs and keep not in (None, len(outputs)):
        raise InputError(f"keep is {keep}, but kept lists {len(outputs)}")
    rule = _given_rule(circuit, program, flag, accept)
    if rule is None and is_experiment and DETECTORS not in circuit.metadata:
        rule = Rule(TRUE, "always")
    if preparation is not None:
        require_choice("preparation", preparation, PREPARATIONS)
    if final_rotations is not None:
        require_choice("final_rotations", final_rotations, FINAL_ROTATIONS)
    question = Question(
        circuit, program, state, keep, outputs, rule, ideal_outcome, preparation, final_rotations
    )
    return _checked(guess(question, layout), noise)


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


def _planned(meaning: Meaning, actions: Sequence[Action]) -> DensityRun:
    process = replace(meaning.choice.process, actions=(*actions, *meaning.choice.fixes))
    return DensityRun(process, meaning.reading.inputs.blocks)


def _planned_with(meaning: Meaning, noise: AnyNoise | None) -> DensityRun:
    noise = behind_filters(noise, meaning.reading.inputs.blocks)
    return _planned(meaning, with_noise(meaning.choice.process, noise, twirled=False).actions)


def _is_noisy(meaning: Meaning, noise: AnyNoise | None) -> bool:
    return noise is not None or any(
        is_noise(a.operation) or getattr(a.operation, "confusion", None) is not None
        for a in meaning.choice.process.actions
    )


def _analytic(meaning: Meaning) -> Outcome | None:
    if (protocol := meaning.analysis.protocol) is not None:
        with contextlib.suppress(InputError):  # It never succeeds, or is past the formula's limits.
            return ideal_outcome(protocol, meaning.reading.inputs.blocks)
    return None


def _figures(rival: Meaning, noise: AnyNoise | None) -> Outcome | None:
    """The outcome of a reading that was not used, if it can be had quickly."""
    if not _is_noisy(rival, noise) and (analytic := _analytic(rival)):
        return analytic
    with contextlib.suppress(InputError):
        if (run := _planned_with(rival, noise)).qubits <= QUICK_QUBITS:
            return as_outcome(run.run(only_aer=False))[0]
    return None


def _checked(guessed: Guess, noise: AnyNoise | None) -> Check:
    meaning, rivals, reasons, is_unaided = guessed
    choice, protocol = meaning.choice, meaning.analysis.protocol
    notes = [*meaning.reading.notes, *reasons, *choice.notes]
    is_noisy, run = _is_noisy(meaning, noise), _planned_with(meaning, noise)
    analytic, method, gap = _analytic(meaning), "aer", 0.0
    if analytic and not is_noisy and run.qubits > MAX_USUAL_QUBITS:
        simulated, method = analytic, "formula"
        notes.append(f"{run.size}, so the figures are Theorem 2's alone.")
    else:
        run.require_memory()
        simulated = ideal = as_outcome(run.run(only_aer=False))[0]
        if analytic and is_noisy:
            noiseless = _planned(meaning, _ideal(choice.process.actions))
            ideal = as_outcome(noiseless.run(only_aer=False))[0]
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
    count, shorter, advice = _shortened(meaning)
    notes += remarks + [f"Theorem 2 and the simulation differ by {gap:.1e}."] * int(gap > TOLERANCE)
    notes += advice + bell_state_remarks(simulated)
    if is_noisy:
        notes.append("The simulated figures include the noise; all else is for ideal gates.")
    is_conjugate = conjugate is not False or only_changes_bell_state(meaning)
    is_sound = choice.crossing is None and is_conjugate and gap <= TOLERANCE
    others, doubt = doubts(meaning, simulated, rivals, lambda rival: _figures(rival, noise))
    if is_unaided and not others and is_sound and simulated.success_probability:
        doubt = implausibility(meaning, simulated)
    if doubt:
        warn(doubt)
        notes.append(f"{IN_DOUBT} {' '.join(doubt.splitlines())}")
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
        other_readings=tuple(others),
    )


def _shortened(meaning: Meaning) -> tuple[int | None, Compiled | None, list[str]]:
    """The costlier party's CZs; circuits with fewer for the same node, if found; and a note.

    Where pairs arrive in turn, a SWAP is a move and counts as one gate, as it does in `compile`.
    """
    supply, protocol = meaning.reading.supply, meaning.analysis.protocol
    gates = list(filter(is_joining, meaning.choice.process.actions))
    if not meaning.analysis.is_clifford or any(clifford_form(a.operation) is None for a in gates):
        return None, None, []
    costs = [0, 0]
    for operation, qubits, *_ in gates:
        is_move = supply.is_staged and isinstance(operation, SwapGate)
        costs[supply.party.get(qubits[0], 0)] += 1 if is_move else two_qubit_cost(operation)
    node = list(supply.party.values()).count(0) if supply.is_staged else None
    if protocol is not None and (count := max(costs)):
        with contextlib.suppress(InputError):  # No circuit was found for so small a node.
            best = compile(protocol, max_qubits=node)
            if best.interrupted:
                raise KeyboardInterrupt
            if best.two_qubit_count < count:
                fewer = counted(best.two_qubit_count, "two-qubit gate")
                return count, best, [f"The same outcome takes {fewer} per party, not {count}."]
    return max(costs), None, []
