"""Reading circuits. Qiskit and Stim are imported only for a file that needs them."""

from __future__ import annotations

import json
import os
import re
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from qdistill.errors import InputError, shown
from qdistill.files import Source, as_path
from qdistill.io.reading.decoding import at, decode, plain, read_bytes

if TYPE_CHECKING:
    import stim
    from qiskit.circuit import QuantumCircuit

QPY_MAGIC = b"QISKIT"

_QASM = re.compile(
    r'^[ \t]*+(?:OPENQASM\s+\d|include\s*"|qreg\s+\w+\s*\[|qubit\s*\[\w+\]\s*\w+\s*;)', re.MULTILINE
)
_STIM = re.compile(
    r"(?:\s*+#[^\n]*+)*+\s*+(?:TICK\s*\n|QUBIT_COORDS|REPEAT\s+\d+\s*\{|MPP\s+!?[XYZ]\d|"
    r"(?:DEPOLARIZE[12]|PAULI_CHANNEL_[12]|[XYZ]_ERROR)\(|"
    r"(?:[IXYZHSRM]|[MR][XYZR]|[XYZ]?C[XYZ]|CNOT|I?SWAP|S_DAG|(?:SQRT|H|C)_[A-Z_]+)"
    r"(?:[ \t]++\d++)++[ \t]*+(?:#|\n|$))"
)


def load_circuit(path: Source | stim.Circuit) -> QuantumCircuit:
    """The circuit in an OpenQASM 2, OpenQASM 3, QPY or Stim file, or in a `stim.Circuit`.

    It may hold any gates, resets, assignments and conditions, and Stim's noise and detectors. No
    other file is opened: an OpenQASM program may include only the standard gates.
    """
    return read_circuit(path, None)


def read_circuit(path: Source | stim.Circuit, most_operations: int | None) -> QuantumCircuit:
    """`load_circuit`, which stops as soon as loops are seen to pass `most_operations`."""
    if (library := sys.modules.get("stim")) and isinstance(path, library.Circuit):
        return parse_circuit(str(path), "circuit.stim", most_operations)
    name = as_path(path)
    with at(name):
        data = read_bytes(name)
        content = data if data.startswith(QPY_MAGIC) else decode(data)[0]
        return parse_circuit(content, name, most_operations)


def language_of(text: str, path: str) -> str | None:
    """The language, "qasm" or "stim", that the start of `text` or else the extension shows."""
    start, suffix = text[:100_000], os.path.splitext(path)[1].lower()
    if _QASM.search(start):
        return "qasm"
    if _STIM.match(start) or suffix == ".stim":
        return "stim"
    return "qasm" if suffix in (".qasm", ".qasm2", ".qasm3") else None


def parse_circuit(
    content: str | bytes, path: str, most_operations: int | None = None
) -> QuantumCircuit:
    """The circuit in the bytes of a QPY file, or in decoded text."""
    if isinstance(content, bytes):
        from qdistill.io.reading.qpy_reading import read_qpy

        circuit = read_qpy(content)
    elif (language := language_of(content, path)) == "qasm":
        from qdistill.io.reading.qasm_reading import read_qasm

        circuit = read_qasm(plain(content), most_operations)
    elif language == "stim":
        from qdistill.io.reading.stim_reading import read_stim

        circuit = read_stim(plain(content), most_operations)
    else:
        raise InputError("expected a circuit in OpenQASM 2 or 3, QPY or Stim")
    if isinstance(content, str):
        circuit.metadata = circuit.metadata | _facts(content)
    if not circuit.num_qubits:
        raise InputError("the circuit has no qubits")
    if circuit.num_parameters:
        raise InputError(
            f"the circuit's parameter {shown(circuit.parameters[0].name)} has no value"
        )
    return circuit


def _facts(text: str) -> dict[str, object]:
    """The metadata that `export` writes as a run of comments, if the text has it."""
    from qdistill.circuits.channels import EXPERIMENT, EXPERIMENT_KEYS
    from qdistill.circuits.placement import KEYS, PARTS

    lead = r"[ \t]*+(?://|#)[ \t]*+"
    parts = "|".join(PARTS)
    start = re.search(rf'^{lead}qdistill: "({parts})"', text, re.MULTILINE)
    keys: Sequence[str] = KEYS
    if start is None:
        start, keys = re.match(re.escape(f"# {EXPERIMENT}"), text), EXPERIMENT_KEYS
    if start is None:
        return {}
    facts = {}
    for key in keys:
        if line := re.compile(rf"^{lead}{key}:(.*)", re.MULTILINE).search(text, start.start()):
            try:
                facts[key] = json.loads(line[1])
            except (ValueError, RecursionError):
                number = text.count("\n", 0, line.start()) + 1
                raise InputError(f"line {number}: the value of {key} is not valid JSON") from None
    return facts
