"""What a simulator runs: the emitted gates of both parties, their noise, and what is read out.

Everything here is read off the circuits themselves. Nothing comes from the protocol's matrix.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import ControlFlowOp, QuantumCircuit
from qiskit.quantum_info import Operator

from qdistill.algebra.gf2 import Floats
from qdistill.circuits.compiled import Compiled
from qdistill.circuits.gates import GeneratorGate
from qdistill.circuits.joint import wires
from qdistill.circuits.reading import Indexed, has_values, indexed, measured_last
from qdistill.errors import InputError, shown
from qdistill.model.density import Complexes
from qdistill.model.noise import Noise, rate

Couple = tuple[int, int]


class Depolarize(NamedTuple):
    """Aer's depolarizing channel with this λ, on as many qubits as its step has."""

    strength: float


class Step(NamedTuple):
    """A Qiskit operation, an Aer error or a `Depolarize`, on qubits of the joint circuit."""

    operation: Any
    qubits: tuple[int, ...]


@dataclass(frozen=True)
class Experiment:
    """Pairs arrive on `inputs`, `steps` run, the `measured` couples are compared, `kept` remain.

    `confusion[qubit][value, reported]` is the readout of a qubit, where it is not perfect.
    """

    steps: tuple[Step, ...]
    inputs: tuple[Couple, ...]
    kept: tuple[Couple, ...]
    measured: tuple[Couple, ...]
    accept: dict[str, str]
    confusion: dict[int, Floats] = field(default_factory=dict)


def unitary_of(gate: Any) -> Complexes:
    """A gate's matrix. For a generator it comes from the definition, which is what is exported."""
    return np.asarray(Operator(gate.definition if isinstance(gate, GeneratorGate) else gate).data)


def split(operations: Iterable[Indexed]) -> tuple[list[Step], dict[int, int]]:
    """The gates among `operations`, and the qubit measured into each clbit at the end."""
    steps: list[Step] = []
    measured: dict[int, int] = {}
    for operation, qubits, clbits in measured_last(operations):
        if operation.name == "measure" and clbits:
            measured[clbits[0]] = qubits[0]
        elif clbits or not qubits or isinstance(operation, ControlFlowOp):
            raise InputError(
                f"{shown(operation.name)} on qubits {list(qubits)} uses classical bits; only gates "
                "followed by measurements can be simulated exactly"
            )
        elif not has_values(operation):
            raise InputError(
                f"{shown(operation.name)} on qubits {list(qubits)} has an unbound parameter, or "
                "one that is not finite"
            )
        else:
            steps.append(Step(operation, tuple(qubits)))
    return steps, measured


def from_compiled(
    compiled: Compiled, circuits: Sequence[QuantumCircuit] | None = None
) -> Experiment:
    """The experiment of `compiled`'s two circuits, or of two translations of them."""
    places = wires(compiled)
    steps: list[Step] = []
    readouts = []
    for side, circuit in enumerate(circuits or (compiled.alice, compiled.bob)):
        if circuit.num_qubits > len(places):
            raise InputError(
                f"a party's circuit has {circuit.num_qubits} qubits, not {len(places)}"
            )
        gates, measured = split(
            (op, [places[q][side] for q in qubits], clbits)
            for op, qubits, clbits in indexed(circuit)
        )
        if sorted(measured) != list(range(len(compiled.measured))):
            raise InputError(
                f"{('Alice', 'Bob')[side]}'s circuit must measure into clbits 0 to "
                f"{len(compiled.measured) - 1}, but measures into {sorted(measured)}"
            )
        steps += gates
        readouts.append([measured[clbit] for clbit in sorted(measured)])
    inputs, kept = (
        tuple((places[a][0], places[b][1]) for a, b in c) for c in (compiled.inputs, compiled.kept)
    )
    return Experiment(
        tuple(steps), inputs, kept, tuple(zip(*readouts, strict=True)), compiled.accept
    )


def with_noise(experiment: Experiment, noise: Noise) -> Experiment:
    """`experiment` with the channels and readout errors that `Noise` describes."""
    party = {couple[side]: side for couple in experiment.inputs for side in (0, 1)}
    layer = dict.fromkeys(party, 0)
    steps: list[Step] = []

    def depolarize(name: str, qubits: tuple[int, ...], times: int = 1) -> None:
        if strength := rate(noise, name, party[qubits[0]]):
            steps.extend([Step(Depolarize(strength), qubits)] * times)

    for step in experiment.steps:
        if len(step.qubits) > 2 or not party.keys() >= set(step.qubits):
            raise InputError(
                "Noise covers one- and two-qubit gates on the pairs, not "
                f"{shown(step.operation.name)} on qubits {list(step.qubits)}"
            )
        if len(step.qubits) == 2:
            start = max(layer[qubit] for qubit in step.qubits)
            for qubit in step.qubits:
                depolarize("idle", (qubit,), start - layer[qubit])
                layer[qubit] = start + 1
        steps.append(step)
        if step.operation.name != "rz":
            depolarize("two_qubit" if len(step.qubits) == 2 else "one_qubit", step.qubits)
    ends = [max(layer[qubit] for qubit in party if party[qubit] == side) for side in (0, 1)]
    for qubit, side in party.items():
        depolarize("idle", (qubit,), ends[side] - layer[qubit])
    flips = {qubit: rate(noise, "readout", side) for qubit, side in party.items()}
    confusion = {qubit: np.array([[1 - p, p], [p, 1 - p]]) for qubit, p in flips.items() if p}
    return replace(experiment, steps=tuple(steps), confusion=confusion)
