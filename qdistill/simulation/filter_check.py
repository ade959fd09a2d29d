"""Running the circuits of a local filter in Aer."""

from dataclasses import dataclass

import numpy as np
from qiskit.circuit import QuantumCircuit

from qdistill.circuits.filters import filter_circuits
from qdistill.model.density import Complexes
from qdistill.model.filtering import Filtering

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
    """Run both parties' filter circuits on the raw pair, and keep the part where both read 0.

    The whole density matrix is compared with the promised Bell-diagonal state. If the filters
    only rotate, twirling is yet to come, and is applied to Aer's result first.

    >>> from qdistill.theory.filters import local_filter
    >>> psi = np.array([0.8**0.5, 0, 0, 0.2**0.5])
    >>> verify_filter(local_filter(np.outer(psi, psi))).ok
    True
    """
    from qiskit_aer import AerSimulator

    alice, bob = filter_circuits(filtering)
    # Qubit 0 is the lowest bit: Bob's half, Alice's half, then the two ancillas.
    start = np.zeros((16, 16), np.complex128)
    start[:4, :4] = filtering.density_matrix
    circuit = QuantumCircuit(4)
    circuit.set_density_matrix(start)
    for party, qubits in ((alice, [1, 2]), (bob, [0, 3])):
        circuit.compose(party.remove_final_measurements(inplace=False), qubits, inplace=True)
    circuit.save_density_matrix()
    result = AerSimulator(method="density_matrix").run(circuit, shots=1).result()
    kept: Complexes = np.asarray(result.data()["density_matrix"])[:4, :4]
    success = float(np.trace(kept).real)
    kept /= success
    if filtering.is_unitary:
        for pauli in (np.array([[0, 1], [1, 0]]), np.diag([1, -1])):
            kept = (kept + np.kron(pauli, pauli) @ kept @ np.kron(pauli, pauli)) / 2
    deviation = float(np.abs(kept - filtering.state.to_density_matrix()).max())
    return FilterReport(success, kept, max(deviation, abs(success - filtering.success_probability)))
