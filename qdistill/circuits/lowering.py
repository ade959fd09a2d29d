"""A circuit's Clifford gates in standard gates, by way of the gate writer.

No gate crosses a barrier, a reset or any other instruction on its qubit. So every stored qubit
waits for the next pair in the very basis in which the original circuit leaves it.
"""

from collections.abc import Callable, Sequence

from qiskit.circuit import CircuitInstruction, Gate, Operation, QuantumCircuit, Reset

from qdistill.circuits.operations import is_standard
from qdistill.circuits.reading import indexed
from qdistill.circuits.recognition import clifford_form
from qdistill.circuits.writer import GateWriter, Write

_ENTANGLERS = ("cz", "cx")


class Lowering:
    """Takes a circuit's gates in turn, and hands standard gates to the writer's `write`."""

    def __init__(self, writer: GateWriter) -> None:
        self.writer = writer

    def take(self, gate: Operation, qubits: Sequence[int]) -> bool:
        """Rewrite `gate`, or else say that it has to stay as it is."""
        stays = ("swap", *_ENTANGLERS) if self.writer.entangler == "definition" else ("swap",)
        if gate.name in stays and is_standard(gate):  # A SWAP may move a pair, as one gate.
            return False
        if (form := clifford_form(gate)) is not None:
            self.writer.add(form, qubits)
        return form is not None

    def measure(self, qubit: int, clbit: int) -> None:
        """Write what comes before a measurement."""
        self.writer.flush([qubit])

    def finish(self) -> None:
        """Write what is left."""
        self.writer.flush()


def lowered(circuit: QuantumCircuit) -> QuantumCircuit:
    """`circuit` up to a global phase, with its Clifford gates in H, S, √X, Paulis, CZ, CX and SWAP.

    A generator takes one CZ, and each run of one-qubit gates at most two gates.
    """
    return rewritten(circuit, lambda write: Lowering(GateWriter(write)))


def rewritten(circuit: QuantumCircuit, start: Callable[[Write], Lowering]) -> QuantumCircuit:
    """`circuit` after the `Lowering` that `start` makes. Measurements that came last still do."""
    result, wires = circuit.copy_empty_like(), circuit.qubits
    waiting: dict[int, CircuitInstruction] = {}  # The latest measurements, by qubit.

    def write(gate: Gate, qubits: Sequence[int]) -> None:
        result._append(CircuitInstruction(gate, [wires[qubit] for qubit in qubits]))

    def write_measurements() -> None:
        for item in waiting.values():
            result._append(item)
        waiting.clear()

    lowering = start(write)
    for item, (operation, qubits, clbits) in zip(circuit.data, indexed(circuit), strict=True):
        is_measurement = item.name == "measure" and bool(clbits)
        if not is_measurement or qubits[0] in waiting:
            write_measurements()
        if is_measurement:
            lowering.measure(qubits[0], clbits[0])
            waiting[qubits[0]] = item
        elif not lowering.take(operation, qubits):
            lowering.writer.flush(None if isinstance(operation, Reset) else qubits)
            is_swap = item.name == "swap" and not item.is_standard_gate()  # As a file defined it.
            result._append(item.replace(operation=operation) if is_swap else item)
    lowering.finish()
    write_measurements()
    return result
