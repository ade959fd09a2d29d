"""A schedule as plain data, and as a folder of circuits."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qdistill.algebra import pauli
from qdistill.circuits.assembly import own_program
from qdistill.circuits.filters import filter_circuits
from qdistill.errors import InputError
from qdistill.io.writing import export
from qdistill.model.filtering import TwoPairFiltering
from qdistill.model.hashing import Hashing
from qdistill.model.noise import NAMES, Noise, rates_in, takes_time
from qdistill.model.plans import Plan, Step, is_untwirled
from qdistill.model.program_text import to_lines


def plan_fields(plan: Plan) -> dict[str, Any]:
    """Everything about a plan but its circuits, in values that JSON can hold."""
    filtering = plan.filtering and {
        "success_probability": plan.filtering.success_probability,
        "pairs": plan.filtering.pairs,
        "twirled": plan.filtering.twirled and not is_untwirled(plan),
        **{
            party: {"real": operator.real.tolist(), "imag": operator.imag.tolist()}
            for party, operator in (("alice", plan.filtering.alice), ("bob", plan.filtering.bob))
        },
    }
    return {
        "rate": plan.rate,
        "cost": plan.cost if math.isfinite(plan.cost) else None,
        "reason": plan.reason,
        "fidelity": plan.fidelity,
        "infidelity": plan.infidelity,
        "qubits": plan.qubits,
        "target_infidelity": plan.target_infidelity,
        "noise": _noise_fields(rates) if (rates := rates_in(plan.noise)) else None,
        "state": plan.state.weights,
        "filtering": filtering,
        "twirled": plan.twirled,
        "steps": [_step_fields(step) for step in plan.steps],
        "one_way": plan.one_way,
        "interrupted": plan.interrupted,
        "pairs_per_second": _speed(plan),
        "hashing": plan.hashing and _hashing_fields(plan.hashing),
    }


def plan_files(plan: Plan, folder: Path, formats: Sequence[str]) -> dict[Path, str | bytes]:
    """`plan.json`, a subfolder of circuits for each round, and one for any filters."""
    files: dict[Path, str | bytes] = {folder / "plan.json": json.dumps(plan_fields(plan)) + "\n"}
    if plan.filtering:
        if "stim" in formats:
            raise InputError("Stim cannot express a filter, which is not a Clifford circuit")
        facts: dict[str, object] = {"pair": 0, "ancilla": 1, "success": "both parties read 0"}
        if isinstance(plan.filtering, TwoPairFiltering):
            success = "Alice reads {} and Bob {}".format(*plan.filtering.reads)
            facts = {"pair": 0, "second pair": 1, "success": success}
        for circuit in filter_circuits(plan.filtering):
            for kind in formats:
                path = folder / "filter" / (circuit.name + export.SUFFIXES[kind])
                files[path] = export.serialise(circuit, kind, facts)
    for number, step in enumerate(plan.steps, 1):
        if step.compiled is not None:
            files |= export.compiled_files(
                step.compiled, folder / f"round{number}", formats=formats
            )
    return files


def _speed(plan: Plan) -> float | None:
    speed = plan.pairs_per_second if takes_time(rates_in(plan.noise)) else math.inf
    return speed if math.isfinite(speed) else None


def _noise_fields(noise: Noise) -> dict[str, float | list[float | None] | None]:
    """JSON has no infinity, so a lifetime without end is null."""
    return {
        name: [x if x < math.inf else None for x in value] if isinstance(value, tuple) else value
        for name in NAMES
        for value in [getattr(noise, name)]
    }


def _step_fields(step: Step) -> dict[str, Any]:
    return {
        "name": step.protocol.name,
        "pairs": step.protocol.pairs,
        "keep": step.protocol.keep,
        "stabilizers": step.protocol.stabilizers,
        "logicals": step.protocol.logicals,
        "shift": pauli.to_label(step.protocol.shift),
        "program": step.protocol.program and to_lines(step.protocol.program),
        "circuit": step.compiled and to_lines(own_program(step.compiled)),
        "accept": step.protocol.accept,
        "reordering": [str(generator) for generator in step.reordering],
        "twirl": step.twirl,
        "sources": step.sources,
        "success_probability": step.success_probability,
        "fidelity": step.fidelity,
        "infidelity": step.state.infidelity,
        "state": step.state.weights,
        "probabilities": step.outcome.probabilities.tolist(),
        "apart": step.apart,
        "marginals": [pair.weights for pair in step.marginals],
        "lane_successes": step.lane_successes,
        "cost": step.cost,
        "qubits": step.qubits,
        "gate_seconds": step.gate_seconds,
    }


def _hashing_fields(hashing: Hashing) -> dict[str, Any]:
    return {
        "action": hashing.action,
        "pairs": hashing.pairs,
        "value": hashing.value,
        "pauli": hashing.pauli,
        "branches": [_hashing_fields(branch) for branch in hashing.branches],
    }
