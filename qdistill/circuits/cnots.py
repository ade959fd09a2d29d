"""Circuits in the form that papers use: CNOTs, with few one-qubit gates between them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from qiskit.circuit import QuantumCircuit

from qdistill.algebra.frames import frames
from qdistill.circuits.compiled import Compiled
from qdistill.circuits.lowering import Lowering, rewritten
from qdistill.circuits.reading import indexed
from qdistill.circuits.writer import GateWriter, Write
from qdistill.errors import require_choice

BASES = ("cx",)

# The frame to end an output with, given its number (the kept pairs, then the clbits) and its own.
Ending = Callable[[int, int], int]


def compiled_in_basis(compiled: Compiled, basis: str | None) -> Compiled:
    """`compiled` as it is, or for "cx" with one CNOT for each generator. A move stays a SWAP.

    A Pauli that both parties would apply last to one pair changes no outcome, and is left out.
    So are phases just before a measurement, unless the matrix itself was asked for. The result
    is in no backend's gates.
    """
    if basis is None or require_choice("basis", basis, BASES) == compiled.basis:
        return compiled
    tables, chosen = frames(), dict[int, int]()
    paulis = [0, *(tables.named[name] for name in "xyz")]

    def party(side: int, circuit: QuantumCircuit) -> QuantumCircuit:
        names = ("sdg", "z", "s") if side else ("s", "z", "sdg")
        phases = [0, *(tables.named[name] for name in names)]

        def ending(output: int, frame: int) -> int:
            is_free = output >= len(compiled.kept) and compiled.realised is not compiled.protocol
            ways = [
                (pauli, tables.products[phase][tables.products[pauli][frame][0]][0])
                for pauli in ([chosen[output]] if output in chosen else paulis)
                for phase in (phases if is_free else [0])
            ]
            chosen[output], best = min(ways, key=lambda way: len(tables.words[way[1]]))
            return best

        kept = [couple[side] for couple in compiled.kept]
        return rewritten(
            circuit,
            lambda write: _Ending(_cnot_writer(write, circuit, mirrored=side == 1), kept, ending),
        )

    alice, bob = party(0, compiled.alice), party(1, compiled.bob)
    result = replace(compiled, alice=alice, bob=bob, target=None, basis=basis)
    vars(result)["blueprint"] = compiled.blueprint
    return result


def in_basis(circuit: QuantumCircuit, basis: str | None) -> QuantumCircuit:
    """The same for any one circuit, which stays equal up to a global phase."""
    if basis is None:
        return circuit
    require_choice("basis", basis, BASES)
    return rewritten(circuit, lambda write: Lowering(_cnot_writer(write, circuit, mirrored=False)))


def _cnot_writer(write: Write, circuit: QuantumCircuit, mirrored: bool) -> GateWriter:
    """Of a CNOT's two directions with as few gates, the one whose target is measured first."""
    measured_at = {
        qubits[0]: place
        for place, (operation, qubits, _) in enumerate(indexed(circuit))
        if operation.name == "measure"
    }
    return GateWriter(
        write, "cx", mirrored=mirrored, lateness=lambda qubit: measured_at.get(qubit, len(circuit))
    )


class _Ending(Lowering):
    """Lets `ending` choose the last one-qubit gates of each output."""

    def __init__(self, writer: GateWriter, kept: Sequence[int], ending: Ending) -> None:
        super().__init__(writer)
        self._kept, self._ending = kept, ending

    def measure(self, qubit: int, clbit: int) -> None:
        self._end(qubit, len(self._kept) + clbit)

    def finish(self) -> None:
        for output, qubit in enumerate(self._kept):
            self._end(qubit, output)
        super().finish()

    def _end(self, qubit: int, output: int) -> None:
        self.writer.pending[qubit] = self._ending(output, self.writer.pending.get(qubit, 0))
        self.writer.flush([qubit])
