"""Noise and annotations that a user's circuit brings with it."""

from qiskit.circuit import Operation, QuantumCircuit

from qdistill.circuits.reading import indexed
from qdistill.errors import warn

# Keys of the metadata in which a Stim file keeps what Qiskit has no instruction for.
DETECTORS = "detectors"  # For each, its clbits.
OBSERVABLES = "observables"  # The clbits that any of them includes.
FLIPS = "flips"  # Couples of a clbit and the chance that it is recorded wrongly.
BASIS = "basis"  # The label of a gate that is part of a measurement in X or Y.
FRAME = "frame"  # The label of a gate that `check` adds to change a basis. It has no noise.
PRODUCT = "stim_mpp"  # The name of a measurement of several qubits; its label has the Paulis.

# The first comment of an exported experiment. Its TICKs are read as barriers with these labels:
# after the making of the pairs, after the gates, and before the perfect read-out of the outputs.
EXPERIMENT = "Detector j is check j of the code, which Alice and Bob compare."
PAIRS_MADE, _, READ_OUT = EXPERIMENT_TICKS = ("pairs made", "gates done", "read-out")
EXPERIMENT_KEYS = ("input qubits", "kept qubits")  # Its further comments: a couple for each pair.


def is_noise(operation: Operation) -> bool:
    """Whether `operation` is one of Qiskit's or Aer's channels."""
    return getattr(operation, "name", None) in ("kraus", "quantum_channel", "superop")


def without_noise(circuit: QuantumCircuit) -> QuantumCircuit:
    """One party's circuit without its channels, with a warning if it had noise."""
    if not (circuit.metadata.get(FLIPS) or any(map(is_noise, circuit.data))):
        return circuit
    warn("the noise in the circuit was left out; give rates as noise (--noise), or use check")
    clean = circuit.copy()
    clean.data = [item for item in circuit.data if not is_noise(item)]
    return clean


def measured_products(circuit: QuantumCircuit) -> list[str]:
    """The Pauli strings of a circuit that only measures products, as Stim's `MPP` does."""
    if PRODUCT not in circuit.count_ops() or set(circuit.count_ops()) - {PRODUCT, "measure"}:
        return []
    strings = []
    for operation, qubits, _ in indexed(circuit):
        letters = dict(zip(qubits, operation.label or "Z" * len(qubits), strict=True))
        strings.append("".join(letters.get(qubit, "I") for qubit in range(circuit.num_qubits)))
    return strings


def without_read_out(circuit: QuantumCircuit) -> QuantumCircuit:
    """An exported experiment up to the measurement of its outputs; any other circuit as it is."""
    labels = (item.name == "barrier" and item.label == READ_OUT for item in circuit.data)
    if (end := next((place for place, is_end in enumerate(labels) if is_end), None)) is None:
        return circuit
    result = circuit.copy()
    del result.data[end:]
    result.metadata = {key: x for key, x in circuit.metadata.items() if key != OBSERVABLES}
    return result
