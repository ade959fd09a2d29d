"""What kind of thing an action is, and what a gate's matrix is."""

import functools
from collections.abc import Iterable

import numpy as np
from qiskit.circuit import Barrier, Operation, Reset
from qiskit.quantum_info import Operator

from qdistill.circuits.channels import FRAME, is_noise
from qdistill.circuits.gates import GeneratorGate
from qdistill.errors import shown
from qdistill.model.density import Complexes
from qdistill.simulation.logic import TRUE
from qdistill.simulation.process import Action, Arrive, Couple, Read


def is_read(action: Action) -> bool:
    """Whether a qubit is measured."""
    return isinstance(action.operation, Read) and bool(action.qubits)


def is_gate(action: Action) -> bool:
    """Whether it is a unitary."""
    operation = action.operation
    return not (isinstance(operation, Read | Arrive | Reset | Barrier) or is_noise(operation))


def is_joining(action: Action) -> bool:
    """Whether it is a gate on several qubits."""
    return len(action.qubits) > 1 and is_gate(action)


def is_rotation(action: Action) -> bool:
    """Whether it is a gate on one qubit that always runs."""
    return len(action.qubits) == 1 and action.when == TRUE and is_gate(action)


def is_frame(action: Action) -> bool:
    """Whether it only changes the basis in which a pair is given, and so has no noise."""
    return getattr(action.operation, "label", None) == FRAME and action.origin < 0


def unitary_of(gate: Operation) -> Complexes:
    """A gate's matrix. For a generator it comes from the definition, which is what is exported."""
    if not isinstance(gate, GeneratorGate):
        return np.asarray(Operator(gate).data)
    if gate._definition is None:  # Nobody has looked at it, let alone changed it.
        return _as_defined(gate.letters, gate.sign).copy()
    return np.asarray(Operator(gate.definition).data)


@functools.cache
def _as_defined(letters: str, sign: int) -> Complexes:
    return np.asarray(Operator(GeneratorGate(letters, sign).definition).data)


def named(action: Action) -> str:
    """A gate with its qubits, in words."""
    qubits = action.qubits
    return (
        f"{shown(action.operation.name)} on qubit{'s' * (len(qubits) > 1)} "
        f"{', '.join(map(str, qubits))}"
    )


def listed(couples: Iterable[Couple], between: str = ",") -> str:
    """Couples as the command line takes them."""
    return between.join(f"{a}:{b}" for a, b in couples)
