"""Circuits as text and as pictures."""

import io

from qiskit.circuit import Gate, QuantumCircuit

from qdistill.circuits.gates import GeneratorGate
from qdistill.errors import InputError

MAX_DRAWN_GATES = 600


def _labelled(circuit: QuantumCircuit) -> QuantumCircuit:
    """A copy in which each generator shows its sign and its Paulis, top wire first."""
    if len(circuit.data) > MAX_DRAWN_GATES:
        raise InputError(
            f"a circuit of {len(circuit.data)} gates is past the limit of {MAX_DRAWN_GATES} "
            "for a drawing"
        )
    copy = circuit.copy_empty_like()
    copy.global_phase = 0
    for item in circuit.data:
        gate = item.operation
        if isinstance(gate, GeneratorGate):
            gate = Gate(
                "generator",
                gate.num_qubits,
                [],
                label=("+" if gate.sign > 0 else "-") + gate.letters,
            )
        copy.append(gate, item.qubits, item.clbits)
    return copy


def as_text(circuit: QuantumCircuit, width: int = 79, encoding: str | None = "utf-8") -> str:
    """A drawing of at most `width` columns, in ASCII if `encoding` has no box characters."""
    drawing = _labelled(circuit).draw("text", fold=width, idle_wires=circuit.num_qubits <= 16)
    text = "\n".join(line.rstrip() for line in drawing.lines())
    try:
        text.encode(encoding or "utf-8")
    except UnicodeEncodeError:
        plain = (
            dict.fromkeys("─", "-")
            | dict.fromkeys("═", "=")
            | dict.fromkeys("│║├┤", "|")
            | {"«": "<", "»": ">"}
        )
        return "".join(c if c.isascii() else plain.get(c, "+") for c in text)
    return text


def as_picture(circuit: QuantumCircuit, kind: str) -> bytes:
    """A "png", "svg" or "pdf" picture. It opens no window and leaves no figure behind."""
    from matplotlib import pyplot, rc_context

    labelled = _labelled(circuit)
    style = {
        "displaycolor": {item.label: ("#dbe7f6", "#000000") for item in labelled.data if item.label}
    }
    with pyplot.ioff(), rc_context({"svg.hashsalt": "qdistill"}):
        figure = labelled.draw("mpl", style=style, fold=30, idle_wires=circuit.num_qubits <= 16)
        try:
            dateless = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
            figure.savefig(
                buffer := io.BytesIO(), format=kind, dpi=80, bbox_inches="tight", metadata=dateless
            )
        finally:
            pyplot.close(figure)
    return buffer.getvalue()
