"""Aer noise models and backends, as channels in an experiment.

Aer ignores readout errors when nothing is measured, and says nothing when a model's errors
match no gate. So the errors are looked up here, by Aer's rules, and inserted as steps.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit import transpile
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors

from qdistill.circuits.compiled import Compiled
from qdistill.circuits.lowering import lowered
from qdistill.errors import InputError, shown, warn
from qdistill.simulation.experiment import Experiment, Step, from_compiled

_TWO_QUBIT_GATES = ("cz", "cx", "ecr", "cy", "rzz", "rxx", "ryy", "rzx", "iswap")
_ONE_QUBIT_GATES = (
    "rz",
    "sx",
    "sxdg",
    "x",
    "y",
    "z",
    "h",
    "s",
    "sdg",
    "rx",
    "ry",
    "r",
    "p",
    "u",
    "u1",
    "u2",
    "u3",
)


def with_noise_model(compiled: Compiled, noise: object) -> Experiment:
    """The experiment of `compiled` under a `NoiseModel`, a backend or a `Target`.

    Qubits are numbered as in `compiled.joint()`.
    """
    model = noise if isinstance(noise, NoiseModel) else None
    if isinstance(noise, AerSimulator):
        model = noise.options.noise_model or NoiseModel()
    if model is None:
        experiment = from_compiled(compiled)
        return _attach(experiment, _device_model(noise, compiled, experiment))
    if compiled.target is not None:
        return _attach(from_compiled(compiled), model)
    noisy = model.noise_instructions
    basis = [next((name for name in _TWO_QUBIT_GATES if name in noisy), "cz")]
    basis += [name for name in _ONE_QUBIT_GATES if name in noisy]
    basis += [] if {"u", "u3"} & set(basis) else ["rz", "sx"]
    circuits = [
        transpile(lowered(c), basis_gates=basis, optimization_level=0)
        for c in (compiled.alice, compiled.bob)
    ]
    return _attach(from_compiled(compiled, circuits), model)


def _device_model(backend: object, compiled: Compiled, experiment: Experiment) -> NoiseModel:
    """What `NoiseModel.from_backend` builds, for the gates in use only: that takes seconds less."""
    target = backend if isinstance(backend, Target) else getattr(backend, "target", None)
    if not isinstance(target, Target):
        raise InputError(
            f"noise must be a qdistill.Noise, an Aer NoiseModel or a backend, not {shown(backend)}"
        )
    if compiled.target is None:
        raise InputError(
            "a backend's noise needs circuits for it: compile(protocol, backend=..., "
            "alice=..., bob=...)"
        )
    used: dict[str, set[tuple[int, ...]]] = {
        "measure": {(q,) for couple in experiment.measured for q in couple}
    }
    for operation, qubits in experiment.steps:
        if not target.instruction_supported(operation.name, qubits):
            raise InputError(f"the backend has no {shown(operation.name)} on qubits {list(qubits)}")
        used.setdefault(operation.name, set()).add(qubits)
    part = Target(num_qubits=target.num_qubits, qubit_properties=target.qubit_properties)
    for name, places in used.items():
        known = target[name] if name in target.operation_names else {}
        if properties := {qubits: known[qubits] for qubits in places if known.get(qubits)}:
            part.add_instruction(target.operation_from_name(name), properties)
    model = NoiseModel()
    for qubits, error in basic_device_readout_errors(target=part):
        model.add_readout_error(error, qubits)
    for name, qubits, error in basic_device_gate_errors(
        target=part, thermal_relaxation=bool(target.qubit_properties)
    ):
        model.add_quantum_error(error, name, qubits)
    return model


def _error(model: NoiseModel, name: str, qubits: Iterable[int]) -> Any:
    """An error on these very qubits overrides one on all qubits. Aer has no public look-up."""
    local = model._local_quantum_errors.get(name, {})
    return local.get(tuple(qubits), model._default_quantum_errors.get(name))


def _attach(experiment: Experiment, model: NoiseModel) -> Experiment:
    steps, missed = [], []
    for step in experiment.steps:
        steps.append(step)
        name = getattr(step.operation, "label", None) or step.operation.name
        # CZ is the same gate either way round, though Aer does not take its errors so.
        orders = [step.qubits, step.qubits[::-1]] if name == "cz" else [step.qubits]
        errors = [
            Step(e, order) for order in orders if (e := _error(model, name, order)) is not None
        ]
        steps += errors[:1]
        if not errors and len(step.qubits) == 2:
            missed.append(f"{name} on qubits {list(step.qubits)}")
    touched, confusion = len(steps) > len(experiment.steps), {}
    for qubit in (qubit for couple in experiment.measured for qubit in couple):
        if (error := _error(model, "measure", [qubit])) is not None:
            steps.append(Step(error, (qubit,)))
        if (
            readout := model._local_readout_errors.get((qubit,), model._default_readout_error)
        ) is not None:
            confusion[qubit] = np.asarray(readout.probabilities)
    on_gates = sorted(set(model.noise_instructions) - {"measure"})
    if not touched and (on_gates or not (confusion or len(steps) > len(experiment.steps))):
        have = sorted({step.operation.name for step in experiment.steps})
        warn(
            f"the noise model touches no gate: it has errors for {on_gates}, and the "
            f"circuits use {have}"
        )
    elif missed and set(on_gates) & set(_TWO_QUBIT_GATES):
        warn(f"the noise model leaves {len(missed)} two-qubit gates ideal, such as {missed[0]}")
    return replace(experiment, steps=tuple(steps), confusion=confusion)
