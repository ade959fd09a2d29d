"""Running the circuits of a local filter in Aer."""

from dataclasses import dataclass

import numpy as np
from qiskit.circuit import QuantumCircuit

from qdistill.circuits.filters import filter_circuits
from qdistill.model.density import BELL_BASIS, Complexes
from qdistill.model.filtering import Filtering, TwoPairFiltering
from qdistill.model.noise import Noise, rate

_TOLERANCE = 1e-8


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
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import depolarizing_error, pauli_error

    alice, bob = filter_circuits(filtering)
    # Qubit 0 is the lowest bit: Bob's half, Alice's half, then Bob's and Alice's second qubits.
    second, reads, noise = np.diag([1.0, 0, 0, 0]).astype(complex), (0, 0), Noise()
    if isinstance(filtering, TwoPairFiltering):
        second, reads, noise = filtering.density_matrix, filtering.reads, filtering.noise or noise
    circuit = QuantumCircuit(4)
    circuit.set_density_matrix(np.kron(second, filtering.density_matrix))
    for party, (own, qubits) in enumerate(((alice, [1, 3]), (bob, [0, 2]))):
        circuit.compose(own.remove_final_measurements(inplace=False), qubits, inplace=True)
        flip = rate(noise, "readout", party)
        circuit.append(depolarizing_error(rate(noise, "two_qubit", party), 2), qubits)
        circuit.append(pauli_error([("X", flip), ("I", 1 - flip)]), qubits[1:])
    circuit.save_density_matrix()
    result = AerSimulator(method="density_matrix").run(circuit, shots=1).result()
    block = 2 * reads[0] + reads[1]
    kept: Complexes = np.asarray(result.data()["density_matrix"]).reshape(4, 4, 4, 4)[
        block, :, block
    ]
    success = float(np.trace(kept).real)
    kept /= success
    if filtering.is_unitary or filtering.twirled:
        for pauli in (np.array([[0, 1], [1, 0]]), np.diag([1, -1])):
            kept = (kept + np.kron(pauli, pauli) @ kept @ np.kron(pauli, pauli)) / 2
    if filtering.werner:  # The random rotations leave only the likeliest Bell state's weight.
        bell = BELL_BASIS[:, np.diag(BELL_BASIS.T @ kept @ BELL_BASIS).real.argmax()]
        weight, projector = bell @ kept @ bell, np.outer(bell, bell)
        kept = weight * projector + (1 - weight) * (np.eye(4) - projector) / 3
    deviation = float(np.abs(kept - filtering.state.to_density_matrix()).max())
    return FilterReport(success, kept, max(deviation, abs(success - filtering.success_probability)))
