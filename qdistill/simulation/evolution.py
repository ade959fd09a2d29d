"""Gates and channels on a density matrix, applied by Aer."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from qiskit.circuit import Gate, Instruction, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, SuperOp
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveDensityMatrix
from qiskit_aer.noise import depolarizing_error

from qdistill.errors import InputError, shown
from qdistill.model.density import Complexes
from qdistill.simulation.actions import unitary_of
from qdistill.simulation.channels import Depolarize, Relax, Retry
from qdistill.simulation.matrices import conjugated
from qdistill.simulation.process import Action

_NEGLIGIBLE = 1e-18
_FUSING = 8  # Qubits from which multiplying two small maps is cheaper than applying one.
_MULTIPLYING = 10  # Qubits from which a product of matrices beats two of Aer's gates.
_PARTY = 7  # The most qubits in such a product.

Map: TypeAlias = Operator | SuperOp
Placed = tuple[Map, tuple[int, ...]]


def as_map(action: Action) -> Map:
    """The matrix of a gate or a channel. A custom gate is what its definition says it is."""
    operation = action.operation
    if isinstance(operation, Depolarize):
        return _depolarizing(operation.strength, len(action.qubits))
    if isinstance(operation, Relax):
        return SuperOp(operation.superoperator())
    try:
        if isinstance(operation, Gate) or not isinstance(operation, Instruction):
            if not hasattr(operation, "to_quantumchannel"):
                return Operator(unitary_of(operation))
            operation = operation.to_quantumchannel()
        return SuperOp(operation)
    except QiskitError:
        raise InputError(f"{shown(operation.name)} has no definition to simulate") from None


@functools.lru_cache(maxsize=64)
def _depolarizing(strength: float, qubits: int) -> SuperOp:
    return depolarizing_error(strength, qubits).to_quantumchannel()


def evolve(
    rho: Complexes, steps: Sequence[tuple[Map | Retry, tuple[int, ...]]], alive: list[int]
) -> Complexes:
    """`rho`, whose leftmost qubit is `alive[0]` and whose trace may be below 1, after `steps`."""
    for is_random, run in itertools.groupby(steps, lambda step: isinstance(step[0], Retry)):
        if not is_random:
            rho = _through_aer(rho, list(run), alive)
        for retry, qubits in run if is_random else ():
            rho = _after_retries(rho, retry, qubits, alive)
    return rho


def evolve_quickly(
    rho: Complexes, steps: Sequence[tuple[Map | Retry, tuple[int, ...]]], alive: list[int]
) -> Complexes:
    """`evolve`; but on a wide state, many gates on a few qubits are one product of matrices."""
    wires = sorted({wire for _, qubits in steps for wire in qubits}, key=alive.index, reverse=True)
    is_long = len(alive) >= _MULTIPLYING and sum(len(qubits) > 1 for _, qubits in steps) > 1
    if not is_long or len(wires) > _PARTY or not all(isinstance(x, Operator) for x, _ in steps):
        return evolve(rho, steps, alive)
    whole = Operator(np.eye(2 ** len(wires)))
    for part, qubits in steps:
        whole = whole.compose(part, [wires.index(qubit) for qubit in qubits])
    return conjugated(rho, whole.data, [alive.index(wire) for wire in reversed(wires)])


def _after_retries(
    rho: Complexes, retry: Retry, qubits: Sequence[int], alive: list[int]
) -> Complexes:
    """The mean over the number of attempts. Each pass doubles the numbers that the sum covers."""

    def waited(rho: Complexes, attempts: int) -> Complexes:
        channels = [SuperOp(wait.superoperator(attempts)) for wait in retry.waits]
        return _through_aer(rho, [(c, (q,)) for c, q in zip(channels, qubits, strict=True)], alive)

    total, attempts = retry.chance * waited(rho, 1), 1
    while (longer := math.exp(attempts * math.log1p(-retry.chance))) > _NEGLIGIBLE:
        total, attempts = total + longer * waited(total, attempts), 2 * attempts
    return total


def _fused(steps: list[Placed]) -> list[Placed]:
    """The same map, with each step multiplied into a neighbour that has all its qubits."""
    for is_backwards in (False, True):
        fused, last = list[Placed](), dict[int, int]()
        for part, qubits in steps:
            place = max(last.get(qubit, -1) for qubit in qubits)
            if place >= 0 and set(qubits) <= set(fused[place][1]) and len(fused[place][1]) <= 2:
                whole, wires = fused[place]
                whole = SuperOp(whole) if isinstance(part, SuperOp) else whole
                inner = [wires.index(qubit) for qubit in qubits]
                fused[place] = whole.compose(part, inner, front=is_backwards), wires
            else:
                last |= dict.fromkeys(qubits, len(fused))
                fused.append((part, qubits))
        steps = fused[::-1]
    return steps


@functools.cache
def _simulator() -> AerSimulator:
    return AerSimulator(method="density_matrix", enable_truncation=False, fusion_enable=False)


def _through_aer(rho: Complexes, steps: list[Placed], alive: list[int]) -> Complexes:
    circuit = QuantumCircuit(len(alive))
    # Aer's own constructor would diagonalise the state to validate it, which takes minutes.
    circuit.append(
        Instruction("set_density_matrix", len(alive), 0, [rho]), circuit.qubits, copy=False
    )
    for part, qubits in _fused(steps) if len(alive) >= _FUSING else steps:
        name = "superop" if isinstance(part, SuperOp) else "unitary"
        places = [len(alive) - 1 - alive.index(qubit) for qubit in qubits]
        circuit.append(Instruction(name, len(qubits), 0, [part.data]), places, copy=False)
    circuit.append(SaveDensityMatrix(len(alive)), circuit.qubits)
    result = _simulator().run(circuit, shots=1).result()
    if not result.success:  # Aer reports a lack of memory this way, not by raising.
        raise InputError(f"Aer could not run {len(alive)} qubits: {result.status}")
    return np.asarray(result.data(0)["density_matrix"].data)
