"""A `Noise`, a noise model or a backend, as channels among a user's actions."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from qiskit.circuit import Measure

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
from qdistill.model.noise import Noise, rate
from qdistill.simulation.experiment import Arrive
from qdistill.simulation.locc.actions import is_gate, is_read, named
from qdistill.simulation.locc.parties import Supply
from qdistill.simulation.logic import TRUE
from qdistill.simulation.process import Action
from qdistill.simulation.timeline import Nodes


def with_noise(actions: Sequence[Action], supply: Supply, noise: AnyNoise) -> list[Action]:
    """`actions` with the errors of `noise`, on top of any that they have."""
    if not isinstance(noise, Noise):
        return list(_under_model(actions, noise))
    actions = [part for action in actions for part in _narrow(action)]
    if not supply.is_staged and all(action.when == TRUE for action in actions):
        last = {qubit: action for action in actions for qubit in action.qubits}
        actions = sorted(actions, key=lambda a: is_read(a) and last[a.qubits[0]] is a)
    party = defaultdict(int, supply.party)
    nodes = Nodes(noise, party, twirled=False, reads_last=not supply.is_staged)
    stretches = [(nothing := Action(None, ()), list[Action]())]
    for action in actions:
        if isinstance(action.operation, Arrive):
            stretches.append((action, []))
        elif is_read(action) and (p := rate(noise, "readout", party[action.qubits[0]])):
            stretches[-1][1].append(_misread(action, np.array([[1 - p, p], [p, 1 - p]])))
        else:
            stretches[-1][1].append(action)
    return [a for stretch in stretches for a in nodes.run(*stretch) if a is not nothing]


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
        if a.qubits and not (isinstance(a.operation, Arrive) or is_noise(a.operation))
    }
    found = dict(zip(items, errors_on(list(items.values()), noise), strict=True))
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
