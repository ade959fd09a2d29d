"""Instructions that set the state of several qubits at once, as the making of each pair."""

import itertools

import numpy as np
from qiskit.circuit import Operation, QuantumCircuit
from qiskit.circuit.library import Initialize
from qiskit.quantum_info import DensityMatrix, Kraus, partial_trace

from qdistill.errors import InputError, shown
from qdistill.model.density import bell_weights

MAX_SET_QUBITS = 12

_SETTERS = (
    "set_density_matrix",
    "set_statevector",
)  # QPY keeps their names, but not their classes.
_ROUNDING = 1e-9


def as_pairs(op: Operation) -> QuantumCircuit | None:
    """A circuit that makes the state that `op` sets pair by pair, if it is such an instruction."""
    if op.name in _SETTERS and len(getattr(op, "params", ())) == 1:
        if op.num_qubits <= MAX_SET_QUBITS and (circuit := _made(DensityMatrix(op.params[0]))):
            return circuit
        raise InputError(
            f"{shown(op.name)} must set a product of pairs on at most {MAX_SET_QUBITS} qubits; "
            "leave it out, and give the state"
        )
    is_vector = isinstance(op, Initialize) and len(op.params) == 2**op.num_qubits
    if is_vector and 2 < op.num_qubits <= MAX_SET_QUBITS:
        return _made(DensityMatrix(np.array(op.params, complex)))
    return None


def _made(rho: DensityMatrix) -> QuantumCircuit | None:
    left = list(range(rho.num_qubits))
    circuit = QuantumCircuit(len(left))
    circuit.reset(left)
    while left:
        # The first qubit that is left, alone or with any other.
        for places in ([0], *([0, k] for k in range(1, len(left)))):
            others = [k for k in range(len(left)) if k not in places]
            part, rest = partial_trace(rho, others), partial_trace(rho, places)
            if _is_product(rho, part, rest, places + others):
                break
        else:
            return None
        _prepare(circuit, part, [left[k] for k in places])
        rho, left = rest, [left[k] for k in others]
    circuit.barrier()
    return circuit


def _is_product(
    rho: DensityMatrix, low: DensityMatrix, high: DensityMatrix, order: list[int]
) -> bool:
    """Whether `rho`, with its qubits in `order`, is `low` and then `high`."""
    axes = [len(order) - 1 - qubit for qubit in reversed(order)]
    turned = rho.data.reshape([2] * 2 * len(order)).transpose(axes + [len(order) + k for k in axes])
    return np.allclose(turned.reshape(rho.data.shape), np.kron(high.data, low.data), 0, _ROUNDING)


def _prepare(circuit: QuantumCircuit, rho: DensityMatrix, qubits: list[int]) -> None:
    """Gates for a pure state. A mixed pair is its likeliest Bell state, followed by noise."""
    weights, vectors = np.linalg.eigh(rho.data)
    if weights[-1] > 1 - _ROUNDING:
        circuit.unitary(vectors[:, ::-1], qubits)
        return
    if len(qubits) == 2:
        phase, flip = divmod(int(bell_weights(rho.data).argmax()), 2)
        for qubit in itertools.compress(qubits, (phase, flip)):
            circuit.x(qubit)
        circuit.h(qubits[0])
        circuit.cx(*qubits)
    roots = (vectors * np.sqrt(weights.clip(0))).T
    circuit.append(Kraus([np.outer(x, row) for x in roots for row in np.eye(len(roots))]), qubits)
