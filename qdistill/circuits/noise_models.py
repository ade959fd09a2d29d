"""Which errors an Aer noise model or a backend puts on each instruction of the two circuits.

Aer ignores readout errors when nothing is measured, and says nothing when a model's errors
match no gate. So the errors are looked up here, by Aer's rules.
"""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from qiskit import transpile
from qiskit.circuit import Gate, Operation, QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, QuantumError
from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors

from qdistill.algebra.gf2 import Floats
from qdistill.circuits.calibration import is_reported, is_uncalibrated
from qdistill.circuits.channels import BASIS
from qdistill.circuits.compiled import Compiled
from qdistill.circuits.joint import wires
from qdistill.circuits.lowering import Lowering, rewritten
from qdistill.circuits.operations import is_standard, standard_gate
from qdistill.circuits.reading import Indexed, indexed, is_generator_name, is_idle
from qdistill.circuits.writer import GateWriter, Write
from qdistill.errors import InputError, shown, warn
from qdistill.model.noise import Noise

ModelNoise: TypeAlias = NoiseModel | BackendV2 | Target
AnyNoise: TypeAlias = Noise | ModelNoise
AerError: TypeAlias = QuantumError

NOT_NATIVE = "a backend's noise needs circuits for it: compile(protocol, backend=...)"

_TWO_QUBIT_GATES = ("cz", "cx", "ecr", "cy", "rzz", "rxx", "ryy", "rzx", "iswap")
_ONE_QUBIT_GATES = (
    *("rz", "sx", "sxdg", "x", "y", "z", "h", "s", "sdg"),
    *("rx", "ry", "r", "p", "u", "u1", "u2", "u3"),
)


class Annotated(NamedTuple):
    """An operation, any `error` with the qubits that it is `on`, and any readout `confusion`."""

    item: Indexed
    error: AerError | None = None
    on: tuple[int, ...] = ()
    confusion: Floats | None = None


def model_of(noise: ModelNoise) -> NoiseModel | None:
    """The noise model, or None for a backend whose model depends on the gates in use."""
    if isinstance(noise, AerSimulator):
        return noise.options.noise_model or NoiseModel()
    if isinstance(noise, NoiseModel):
        return noise
    if not isinstance(getattr(noise, "target", noise), Target):
        raise InputError(
            f"noise must be a qdistill.Noise, an Aer NoiseModel or a backend, not {shown(noise)}"
        )
    return None


def all_errors(model: NoiseModel) -> tuple[list[tuple[str, AerError]], list[Floats]]:
    """Every gate error with its gate's name, and every readout matrix, on whichever qubits."""
    errors = list(model._default_quantum_errors.items())
    errors += [(name, e) for name, own in model._local_quantum_errors.items() for e in own.values()]
    readouts = [model._default_readout_error, *model._local_readout_errors.values()]
    return errors, [np.asarray(error.probabilities) for error in readouts if error is not None]


def for_both(model: NoiseModel, width: int) -> NoiseModel:
    """A model of one node with `width` qubits as a model of two, on the qubits of `joint()`."""
    both = NoiseModel(model.basis_gates)
    for name, error in model._default_quantum_errors.items():
        both.add_all_qubit_quantum_error(error, name, warnings=False)
    if model._default_readout_error is not None:
        both.add_all_qubit_readout_error(model._default_readout_error, warnings=False)
    for shift in (0, width):
        for name, errors in model._local_quantum_errors.items():
            for qubits, error in errors.items():
                if max(qubits) < width:
                    both.add_quantum_error(error, name, [q + shift for q in qubits], warnings=False)
        for qubits, error in model._local_readout_errors.items():
            if max(qubits) < width:
                both.add_readout_error(error, [q + shift for q in qubits], warnings=False)
    return both


def annotated(
    compiled: Compiled, noise: ModelNoise
) -> list[tuple[QuantumCircuit, list[Annotated]]]:
    """Each party's circuit in the gates that `noise` knows, and its operations with their errors.

    A model numbers the qubits as `compiled.joint()` does; the result, as each party does.
    """
    circuits, model = [compiled.alice, compiled.bob], model_of(noise)
    if model is None and compiled.target is None:
        raise InputError(NOT_NATIVE)
    if model is None:
        model = device_model(noise, [item for circuit in circuits for item in indexed(circuit)])
    elif has_generators(name for circuit in circuits for name in circuit.count_ops()):
        circuits = [rewritten(c, functools.partial(ModelLowering, model)) for c in circuits]
    places = wires(compiled)
    sited = [
        [(item, [places[q][side] for q in item[1]]) for item in indexed(circuit)]
        for side, circuit in enumerate(circuits)
    ]
    parties = [[_look_up(model, *each) for each in party] for party in sited]
    _warn_of_misses(model, parties[0] + parties[1], [on for _, on in sited[0] + sited[1]])
    return list(zip(circuits, parties, strict=True))


def errors_on(items: list[Indexed], noise: ModelNoise, has_channels: bool) -> list[Annotated]:
    """The errors of each operation of a joint circuit, as it is written.

    If it `has_channels`, those may be the errors that `idle_error` found.
    """
    model = model_of(noise) or device_model(noise, items)
    found = [
        Annotated(item, _error(model, "reset", item[1]), tuple(item[1]))
        if item[0].name == "reset"
        else _look_up(model, item, item[1])
        for item in items
    ]
    if not (has_channels and set(model.noise_instructions) <= {"id", "delay"}):
        _warn_of_misses(model, found, [qubits for _, qubits, _ in items])
    return found


def idle_error(model: NoiseModel, gate: Operation, qubits: Iterable[int]) -> Operation | None:
    """The channel that a model puts on an identity gate or a delay."""
    error = _error(model, getattr(gate, "label", None) or gate.name, qubits)
    return None if error is None else error.to_instruction()


class ModelLowering(Lowering):
    """Writes generators in the gates that a model has errors for.

    A generator or a SWAP stays one gate if the model has an error for it, and so does any gate
    with a label.
    """

    def __init__(self, model: NoiseModel, write: Write) -> None:
        super().__init__(GateWriter(self._translate))
        self._model, self._write, self._noisy = model, write, set(model.noise_instructions)
        basis = [next((name for name in _TWO_QUBIT_GATES if name in self._noisy), "cz")]
        basis += [name for name in (*_ONE_QUBIT_GATES, "swap") if name in self._noisy]
        self._basis = (*basis, *([] if {"u", "u3"} & set(basis) else ["rz", "sx"]))

    def take(self, gate: Operation, qubits: Sequence[int]) -> bool:
        if not isinstance(gate, Gate) or is_idle(gate) or gate.label is not None:
            return False
        if _generator_key(gate.name, self._model) in self._noisy:
            return False
        if not super().take(gate, qubits):
            self.writer.flush(qubits)
            self._translate(gate, qubits)
        return True

    def _translate(self, gate: Gate, qubits: Sequence[int]) -> None:
        if is_standard(gate) and not gate.params:
            parts = _named_in_basis(gate.name, self._basis)
        else:
            parts = _in_basis(gate, self._basis)
        for part, places, _ in parts:
            self._write(part, [qubits[place] for place in places])


def has_generators(names: Iterable[str]) -> bool:
    """Whether gates of these names need a `ModelLowering`. Others meet a model as they are."""
    return any(map(is_generator_name, set(names)))


def _in_basis(gate: Gate, basis: tuple[str, ...]) -> list[Indexed]:
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return list(indexed(transpile(circuit, basis_gates=list(basis), optimization_level=0)))


@functools.lru_cache(maxsize=1024)
def _named_in_basis(name: str, basis: tuple[str, ...]) -> list[Indexed]:
    return _in_basis(standard_gate(name), basis)


def _generator_key(name: str, model: NoiseModel) -> str | None:
    """A generator has the error of its inverse, which Bob applies, unless it has its own."""
    if not is_generator_name(name):
        return None
    inverse = name[:-2] if name.endswith("dg") else name + "dg"
    return name if name in model.noise_instructions else inverse


def device_model(
    backend: BackendV2 | Target,
    items: list[Indexed],
    *,
    resets: bool = False,
    change: Callable[[AerError], AerError] | None = None,
) -> NoiseModel:
    """What `NoiseModel.from_backend` builds, for the gates in use only: that takes seconds less.

    Errors of `resets` are left out unless asked for, and each error may undergo a `change`.
    """
    target = getattr(backend, "target", backend)
    used: dict[str, set[tuple[int, ...]]] = {}
    for operation, qubits, _ in items:
        if is_idle(operation) or (operation.name == "reset" and not resets):
            continue
        if operation.name != "measure" and not target.instruction_supported(
            operation.name, tuple(qubits)
        ):
            raise InputError(f"the backend has no {shown(operation.name)} on qubits {qubits}")
        used.setdefault(operation.name, set()).add(tuple(qubits))
    unknown = [
        f"{name} on qubits {list(qubits)}"
        for name, places in used.items()
        for qubits in sorted(places)
        if is_uncalibrated(target, name, qubits)
    ]
    if unknown:
        more = f" and {len(unknown) - 1} more" if unknown[1:] else ""
        warn(f"the backend reports no error for {unknown[0]}{more}, so the figures are too good")
    part = Target(num_qubits=target.num_qubits, qubit_properties=target.qubit_properties)
    for name, places in used.items():
        known = target[name] if name in target.operation_names else {}
        if properties := {q: _as_reported(known[q]) for q in places if known.get(q)}:
            part.add_instruction(target.operation_from_name(name), properties)
    model = NoiseModel()
    for qubits, error in basic_device_readout_errors(target=part):
        model.add_readout_error(error, qubits)
    for name, qubits, error in basic_device_gate_errors(
        target=part, thermal_relaxation=bool(target.qubit_properties)
    ):
        model.add_quantum_error(change(error) if change else error, name, qubits)
    return model


def _as_reported(properties: InstructionProperties) -> InstructionProperties:
    """With 0 for a figure that is missing, which Aer's readout errors cannot take."""
    figures = properties.duration, properties.error
    return InstructionProperties(*(figure if is_reported(figure) else 0.0 for figure in figures))


def _error(model: NoiseModel, name: str, qubits: Iterable[int]) -> AerError | None:
    """An error on these very qubits overrides one on all qubits. Aer has no public look-up."""
    local = model._local_quantum_errors.get(name, {})
    return local.get(tuple(qubits), model._default_quantum_errors.get(name))


def _look_up(model: NoiseModel, item: Indexed, sites: list[int]) -> Annotated:
    operation, qubits, _ = item
    if is_idle(operation) or operation.name == "reset":  # The link overwrites a reset's result.
        return Annotated(item)
    if operation.name == "measure":
        readout = model._local_readout_errors.get(tuple(sites), model._default_readout_error)
        confusion = None if readout is None else np.asarray(readout.probabilities)
        return Annotated(item, _error(model, "measure", sites), tuple(qubits), confusion)
    label = getattr(operation, "label", None)
    name = operation.name if label in (None, BASIS) else label
    name = _generator_key(name, model) or name
    # These are the same gate either way round, though Aer does not take their errors so.
    for step in (1, -1) if name in ("cz", "swap") else (1,):
        if (error := _error(model, name, sites[::step])) is not None:
            return Annotated(item, error, tuple(qubits[::step]))
    return Annotated(item)


def _warn_of_misses(model: NoiseModel, found: list[Annotated], sites: list[list[int]]) -> None:
    gates = [
        (item[0].name, qubits, error is not None)
        for (item, error, *_), qubits in zip(found, sites, strict=True)
        if not (is_idle(item[0]) or item[0].name in ("measure", "reset"))
    ]
    is_read_badly = any(
        x.item[2] and (x.error is not None or x.confusion is not None) for x in found
    )
    on_gates = sorted(set(model.noise_instructions) - {"measure"})
    missed = [f"{name} on qubits {q}" for name, q, is_hit in gates if len(q) == 2 and not is_hit]
    if gates and not any(is_hit for *_, is_hit in gates) and (on_gates or not is_read_badly):
        warn(
            f"the noise model touches no gate: it has errors for {on_gates}, and the "
            f"circuits use {sorted({name for name, *_ in gates})}"
        )
    elif missed and any(name in _TWO_QUBIT_GATES or is_generator_name(name) for name in on_gates):
        warn(f"the noise model leaves {len(missed)} two-qubit gates ideal, such as {missed[0]}")
