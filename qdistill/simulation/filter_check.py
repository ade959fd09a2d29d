"""Running the circuits of a local filter in Aer."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, SuperOp

from qdistill.circuits.filters import filter_circuits
from qdistill.circuits.reading import indexed
from qdistill.model.density import BELL_BASIS, Complexes
from qdistill.model.filtering import Filtering, reads_of
from qdistill.model.noise import Noise, lifetimes, rate
from qdistill.simulation.channels import Relax

_TOLERANCE = 1e-8
_NEGLIGIBLE = 1e-15


@dataclass(frozen=True, eq=False, repr=False)
class FilterReport:
    """What Aer finds for a filter's circuits, and its largest deviation from the formula."""

    success_probability: float
    density_matrix: Complexes
    max_error: float

    @property
    def ok(self) -> bool:
        """Whether simulation and formula agree."""
        return self.max_error <= _TOLERANCE

    def __repr__(self) -> str:
        return f"FilterReport(ok={self.ok}, max_error={self.max_error:.2g})"


def verify_filter(filtering: Filtering) -> FilterReport:
    """Run both parties' filter circuits on raw pairs, and keep the part that succeeds.

    The whole density matrix is compared with the promised Bell-diagonal state. If twirling is
    yet to come, it is applied to Aer's result first.

    >>> from qdistill.theory.filters import local_filter
    >>> psi = np.array([0.8**0.5, 0, 0, 0.2**0.5])
    >>> verify_filter(local_filter(np.outer(psi, psi))).ok
    True
    """
    (kept,) = simulated_pairs(filtering, [None])
    success = float(np.trace(kept).real)
    kept = kept / max(success, 1e-300)
    if filtering.is_unitary or filtering.twirled:
        for pauli in (np.array([[0, 1], [1, 0]]), np.diag([1, -1])):
            kept = (kept + np.kron(pauli, pauli) @ kept @ np.kron(pauli, pauli)) / 2
    if filtering.werner:  # The random rotations leave only the likeliest Bell state's weight.
        bell = BELL_BASIS[:, np.diag(BELL_BASIS.T @ kept @ BELL_BASIS).real.argmax()]
        weight, projector = bell @ kept @ bell, np.outer(bell, bell)
        kept = weight * projector + (1 - weight) * (np.eye(4) - projector) / 3
    deviation = float(np.abs(kept - filtering.state.to_density_matrix()).max())
    return FilterReport(success, kept, max(deviation, abs(success - filtering.success_probability)))


def simulated_pairs(filtering: Filtering, attempts: Sequence[float | None]) -> list[Complexes]:
    """The part of the pair that passes, untwirled, for each number of `attempts` at a second pair.

    None stands for the mean over that number.
    """
    from qiskit_aer import AerSimulator

    # Qubit 0 is the lowest bit: Bob's half, Alice's half, then Bob's and Alice's second qubits.
    parties = list(zip(filter_circuits(filtering), ([1, 3], [0, 2]), strict=True))
    first, noise, circuits = filtering.density_matrix, filtering.noise or Noise(), []
    measures = [own.num_nonlocal_gates() > 0 for own, _ in parties]
    gates = QuantumCircuit(4)
    for party, (own, qubits) in enumerate(parties):
        gates.compose(_with_noise(own, noise, party, any(measures)), qubits, inplace=True)
    for count in attempts:
        circuits.append(circuit := QuantumCircuit(4))
        if filtering.pairs == 2:
            circuit.set_density_matrix(np.kron(first, _waited(first, noise, count)))
        else:
            circuit.set_density_matrix(np.kron(np.diag([1, 0, 0, 0j]), first))
        circuit.compose(gates, inplace=True)
        circuit.save_density_matrix()
    result = AerSimulator(method="density_matrix").run(circuits, shots=1).result()
    reads = reads_of(filtering)
    block = 2 * reads[0] + reads[1]
    states = (np.asarray(result.data(k)["density_matrix"]) for k in range(len(circuits)))
    return [state.reshape(4, 4, 4, 4)[block, :, block] for state in states]


def _with_noise(own: QuantumCircuit, noise: Noise, party: int, takes_time: bool) -> QuantumCircuit:
    """A party's gates with their errors. One that only rotates reads nothing, and waits."""
    from qiskit_aer.noise import depolarizing_error, pauli_error, phase_amplitude_damping_error

    def wait(seconds: float, qubits: Sequence[int]) -> None:
        excited, coherent = (math.exp(-seconds / time) for time in lifetimes(noise, party))
        dephased = max(0.0, excited - coherent**2)
        for qubit in qubits if coherent < 1 else ():
            circuit.append(phase_amplitude_damping_error(1 - excited, dephased, 0, False), [qubit])

    circuit = QuantumCircuit(2)
    for gate, qubits, _ in indexed(own.remove_final_measurements(inplace=False)):
        circuit.append(gate, qubits)
        strength = rate(noise, "two_qubit" if len(qubits) == 2 else "one_qubit", party)
        circuit.append(depolarizing_error(strength, len(qubits)), qubits)
        wait(noise.two_qubit_time if len(qubits) == 2 else 0, qubits)
    if own.num_nonlocal_gates():
        flip = rate(noise, "readout", party)
        circuit.append(pauli_error([("X", flip), ("I", 1 - flip)]), [1])
        wait(noise.readout_time, [0])
    elif takes_time:
        wait(noise.two_qubit_time + noise.readout_time, [0])
    return circuit


def _waited(rho: Complexes, noise: Noise, attempts: float | None) -> Complexes:
    """The first pair, once the second is there."""

    def after(state: DensityMatrix, count: float) -> DensityMatrix:
        for party in (0, 1):
            wait = Relax(*lifetimes(noise, party), noise.pair_time, False)
            state = state.evolve(SuperOp(wait.superoperator(count)), [1 - party])
        return state

    state, more = after(DensityMatrix(rho), attempts or 1), 1
    # Each pass doubles the numbers of failed attempts that are summed.
    while attempts is None and (odds := (1 - noise.pair_probability) ** more) > _NEGLIGIBLE:
        state, more = (state + odds * after(state, more)) / (1 + odds), 2 * more
    return np.asarray(state.data)
