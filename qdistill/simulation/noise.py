"""Adding the errors of a `Noise`, a noise model or a backend to a `Process`."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from qiskit.circuit import Measure
from qiskit.quantum_info import Kraus
from qiskit_aer.noise import QuantumError

from qdistill.algebra.gf2 import Floats
from qdistill.circuits.channels import is_noise
from qdistill.circuits.noise_models import (
    AnyNoise,
    ModelLowering,
    ModelNoise,
    errors_on,
    has_generators,
    model_of,
)
from qdistill.circuits.reading import indexed, is_idle
from qdistill.errors import InputError
from qdistill.model.noise import Noise, rate, relaxes
from qdistill.simulation.actions import is_frame, is_gate, is_read, named
from qdistill.simulation.channels import ROUNDING, PauliChannel
from qdistill.simulation.logic import TRUE
from qdistill.simulation.process import Action, Arrive, Process, Read
from qdistill.simulation.timeline import Nodes


def with_noise(process: Process, noise: AnyNoise | None, *, twirled: bool) -> Process:
    """`process` with the errors of `noise`, on top of any that it has.

    If they are to be `twirled`, each is replaced by its Pauli twirl, as Stim needs it.
    """
    if noise is None or noise == Noise():
        return process
    if isinstance(noise, Noise):
        return _under_rates(process, noise, twirled)
    noisy = replace(process, actions=tuple(_under_model(process.actions, noise)))
    return _twirled(noisy) if twirled else noisy


def _under_rates(process: Process, noise: Noise, twirled: bool) -> Process:
    actions = [part for action in process.actions for part in _narrow(action)]
    if not process.is_staged and all(action.when == TRUE for action in actions):
        last = {qubit: action for action in actions for qubit in action.qubits}
        actions = sorted(actions, key=lambda a: is_read(a) and last[a.qubits[0]] is a)
    party = defaultdict(int, process.party)
    nodes = Nodes(noise, party, twirled, reads_last=not process.is_staged)
    stretches = [(nothing := Action(None, ()), list[Action]())]
    for action in actions:
        if isinstance(action.operation, Arrive):
            stretches.append((action, []))
        elif is_read(action) and (p := rate(noise, "readout", party[action.qubits[0]])):
            stretches[-1][1].append(_misread(action, np.array([[1 - p, p], [p, 1 - p]])))
        else:
            stretches[-1][1].append(action)
    noisy = tuple(a for stretch in stretches for a in nodes.run(*stretch) if a is not nothing)
    is_twirled = twirled and relaxes(noise)
    return replace(process, actions=noisy, seconds=tuple(nodes.seconds[1:]), is_twirled=is_twirled)


def _twirled(process: Process) -> Process:
    """A model's errors as Pauli channels, and each readout with the mean of its two errors."""
    twirls: dict[int, tuple[PauliChannel, bool]] = {}
    actions, is_lopsided = [], False
    for action in process.actions:
        operation = action.operation
        if isinstance(operation, QuantumError):
            if id(operation) not in twirls:
                twirls[id(operation)] = PauliChannel.twirl_of(Kraus(operation).data)
            operation = twirls[id(operation)][0]
        elif isinstance(operation, Read) and (confusion := operation.confusion) is not None:
            is_lopsided |= bool(abs(confusion[0, 1] - confusion[1, 0]) > ROUNDING)
            operation = Read(operation.clbit, (confusion + confusion[::-1, ::-1]) / 2)
        actions.append(action._replace(operation=operation))
    is_twirled = is_lopsided or any(differs for _, differs in twirls.values())
    return replace(process, actions=tuple(actions), is_twirled=is_twirled)


def _narrow(action: Action) -> Iterator[Action]:
    """A gate on three or more qubits as its definition."""
    if not is_gate(action) or len(action.qubits) <= 2:
        yield action
        return
    if (definition := getattr(action.operation, "definition", None)) is None:
        raise InputError(f"Noise covers one- and two-qubit gates, not {named(action)}")
    for operation, inner, _ in indexed(definition):
        if not is_idle(operation):
            qubits = tuple(action.qubits[k] for k in inner)
            yield from _narrow(action._replace(operation=operation, qubits=qubits))


def _misread(read: Action, confusion: Floats) -> Action:
    own = read.operation.confusion
    return read._replace(
        operation=replace(read.operation, confusion=confusion if own is None else confusion @ own)
    )


def _under_model(actions: Sequence[Action], noise: ModelNoise) -> Iterator[Action]:
    actions = list(_translated(actions, noise))
    items = {
        place: (Measure(), list(a.qubits), [0]) if is_read(a) else (a.operation, list(a.qubits), [])
        for place, a in enumerate(actions)
        if a.qubits
        and not (isinstance(a.operation, Arrive) or is_noise(a.operation) or is_frame(a))
    }
    has_channels = any(is_noise(action.operation) for action in actions)
    found = dict(zip(items, errors_on(list(items.values()), noise, has_channels), strict=True))
    for place, action in enumerate(actions):
        _, error, on, confusion = found.get(place, (None, None, (), None))
        errors = [] if error is None else [Action(error, on, action.when)]
        action = action if confusion is None else _misread(action, confusion)
        yield from [*errors, action] if is_read(action) else [action, *errors]


def _translated(actions: Sequence[Action], noise: ModelNoise) -> Sequence[Action]:
    """A circuit of our generators in the gates that the model knows."""
    model = model_of(noise)
    if model is None or not has_generators(a.operation.name for a in actions if is_gate(a)):
        return actions
    result: list[Action] = []
    lowering = ModelLowering(model, lambda gate, on: result.append(Action(gate, tuple(on))))
    for action in actions:
        operation, qubits = action.operation, action.qubits
        if not (is_gate(action) and action.when == TRUE and lowering.take(operation, qubits)):
            lowering.writer.flush(None if isinstance(operation, Arrive) else qubits)
            result.append(action)
    lowering.finish()
    return result
