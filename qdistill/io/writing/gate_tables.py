"""OpenQASM 2 and Stim text, through explicit tables: a name may mean something else there."""

import re

from qiskit import qasm2
from qiskit.circuit import Barrier, Delay, Measure, QuantumCircuit, Reset

from qdistill.circuits.lowering import lowered
from qdistill.circuits.operations import is_standard
from qdistill.circuits.programs import is_staged
from qdistill.circuits.reading import indexed, not_clifford
from qdistill.errors import InputError, shown

# The gates on one or two qubits that Qiskit writes as if they were in qelib1.inc, and are not.
_QASM2_GATES = {
    "u": "gate u(theta,phi,lambda) a { u3(theta,phi,lambda) a; }",
    "p": "gate p(lambda) a { u1(lambda) a; }",
    "sx": "gate sx a { sdg a; h a; sdg a; }",
    "sxdg": "gate sxdg a { s a; h a; s a; }",
    "swap": "gate swap a,b { cx a,b; cx b,a; cx a,b; }",
    "rzz": "gate rzz(theta) a,b { cx a,b; u1(theta) b; cx a,b; }",
    "rxx": "gate rxx(theta) a,b { h a; h b; cx a,b; u1(theta) b; cx a,b; h a; h b; }",
    "cp": "gate cp(lambda) a,b { cu1(lambda) a,b; }",
    "crx": "gate crx(theta) a,b { h b; crz(theta) a,b; h b; }",
    "cry": "gate cry(theta) a,b { ry(theta/2) b; cx a,b; ry(-theta/2) b; cx a,b; }",
    "csx": "gate csx a,b { h b; cu1(pi/2) a,b; h b; }",
    "cu": "gate cu(theta,phi,lambda,gamma) a,b { u1(gamma) a; cu3(theta,phi,lambda) a,b; }",
}
# All that `lowered` leaves of a Clifford circuit. Stim's R, RX, RY and RZ are resets.
_STIM_GATES = {
    "h": "H",
    "s": "S",
    "sdg": "S_DAG",
    "sx": "SQRT_X",
    "sxdg": "SQRT_X_DAG",
    "x": "X",
    "y": "Y",
    "z": "Z",
    "cx": "CX",
    "cz": "CZ",
    "swap": "SWAP",
}
_STIM_INSTRUCTIONS = {Measure: "M", Reset: "R", Delay: "I", Barrier: "TICK"}


def to_qasm2(circuit: QuantumCircuit) -> str:
    """Text that needs nothing beyond the original qelib1.inc."""
    version, include, body = qasm2.dumps(circuit).split("\n", 2)
    used = set(re.findall(r"(?:^|[{;] )(\w+)", body, re.MULTILINE))  # In definitions too.
    definitions = [text for name, text in _QASM2_GATES.items() if name in used]
    return "\n".join([version, include, *definitions, body])


def to_stim(circuit: QuantumCircuit) -> str:
    """Stim's text. Its record is in the order of the clbits, or of time if qubits are reused."""
    lines = [f"I {circuit.num_qubits - 1}"]  # The first line sets the width.
    measured: dict[int, str] = {}
    is_reusing = is_staged(circuit)
    for operation, qubits, clbits in indexed(lowered(circuit)):
        if is_standard(operation):
            name = _STIM_GATES.get(operation.name)
        else:
            name = _STIM_INSTRUCTIONS.get(getattr(operation, "base_class", type(operation)))
        if name is None:
            raise InputError(
                f"Stim cannot express {shown(operation.name)} on qubits {shown(qubits)}, which "
                f"{not_clifford(operation)}"
            )
        line = name if name == "TICK" else " ".join([name, *map(str, qubits)])
        if clbits and not is_reusing:
            measured[clbits[0]] = line
        else:
            lines.append(line)
    return "\n".join([*lines, *(measured[clbit] for clbit in sorted(measured))]) + "\n"
