"""Reading circuits."""

import os
from pathlib import Path

from qiskit import QuantumCircuit, qasm2, qasm3


def load_circuit(path: str | os.PathLike[str]) -> QuantumCircuit:
    """The circuit in a file."""
    text = Path(path).read_text()
    if "OPENQASM 3" in text:
        return qasm3.loads(text)
    return qasm2.loads(text, include_path=(), custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
