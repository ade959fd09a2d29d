"""A Qiskit `Clifford` as generators, exactly: signs included."""

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Clifford

from qdistill.algebra import symplectic
from qdistill.circuits import signs
from qdistill.circuits.clifford import from_clifford
from qdistill.circuits.gates import to_circuit
from qdistill.synthesis.graphs import Edge
from qdistill.synthesis.matrices import decompose
from qdistill.synthesis.options import Options


def synthesize_clifford(
    clifford: Clifford, options: Options, edges: tuple[Edge, ...] | None = None
) -> QuantumCircuit:
    """Generators, on `edges` if given, then Paulis, equal to `clifford` up to a global phase."""
    pairs = clifford.num_qubits
    decomposition = decompose(
        from_clifford(clifford),
        method=options.method,
        effort=options.effort,
        objective=options.objective,
        coupling_map=edges,
    )
    wanted = np.stack([clifford.stab_phase, clifford.destab_phase], axis=1).ravel().astype(np.uint8)
    circuit = to_circuit(decomposition)
    for qubit, letter in enumerate(
        signs.repair(symplectic.identity(pairs), decomposition.generators, wanted)
    ):
        if letter != "I":
            getattr(circuit, letter.lower())(qubit)
    return circuit
