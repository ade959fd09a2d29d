"""From a party's program to its circuit, and back for circuits that others wrote or translated."""

import itertools
from collections.abc import Iterable, Sequence

from qiskit.circuit import Barrier, CircuitInstruction, QuantumCircuit, Qubit, Reset
from qiskit.circuit.library import SwapGate

from qdistill.circuits.gates import append_generators
from qdistill.circuits.reading import Indexed, generators_of, indexed, is_idle
from qdistill.errors import InputError
from qdistill.model.program import (
    Arrival,
    Flip,
    Measurement,
    Move,
    Operation,
    PauliError,
    Program,
    Step,
)


def to_party_circuit(program: Program, name: str, node: Sequence[int]) -> QuantumCircuit:
    """The circuit of `program`. A marked arrival is a barrier across `node`, and a reset."""
    circuit = QuantumCircuit(program.width, len(program.outputs) - len(program.kept), name=name)
    for kind, run in itertools.groupby(program.steps, type):
        steps = list(run)
        if kind is Operation:
            gates = (step for step in steps if isinstance(step, Operation))
            append_generators(circuit, (g for step in gates for g in step.generators))
            continue
        for step in steps:
            if isinstance(step, Measurement):
                circuit.measure(step.qubit, step.clbit)
            elif isinstance(step, Move):
                circuit.swap(step.source, step.target)
            elif isinstance(step, Flip):
                getattr(circuit, step.letter.lower())(step.qubit)
            elif isinstance(step, Arrival) and program.staged:
                circuit.barrier(node)
                circuit.reset(step.qubit)
    return circuit


def is_arrival(item: CircuitInstruction) -> bool:
    """Whether a pair arrives here, if this is a party's circuit."""
    return item.name == "reset" and isinstance(item.operation, Reset)


def is_staged(circuit: QuantumCircuit) -> bool:
    """Whether a party's circuit marks its arrivals."""
    return "reset" in circuit.count_ops() and any(map(is_arrival, circuit.data))


def resets_at_barriers(circuit: QuantumCircuit) -> QuantumCircuit:
    """`circuit` with each reset straight after the barrier that comes before it on its qubit.

    An arrival is a barrier and a reset. Qiskit's passes may list other qubits' gates between the
    two, but those are behind the barrier, and so run after the wait for the pair.
    """
    if not {"reset", "barrier"} <= circuit.count_ops().keys():
        return circuit
    items = list(circuit.data)
    times = list(range(len(items)))
    barriers: dict[Qubit, int] = {}  # The qubits whose latest instruction is a barrier.
    for place, item in enumerate(items):
        if is_arrival(item) and item.qubits[0] in barriers:
            times[place] = barriers[item.qubits[0]]
        for qubit in item.qubits:
            if isinstance(item.operation, Barrier):
                barriers[qubit] = place
            else:
                barriers.pop(qubit, None)
    if times == sorted(times):
        return circuit
    result = circuit.copy_empty_like()
    for place in sorted(range(len(items)), key=times.__getitem__):
        result._append(items[place])
    return result


def steps_of(
    operations: Iterable[Indexed | PauliError], width: int, arrivals: Sequence[int]
) -> list[Step]:
    """One step for each operation that does something. Reset k delivers pair `arrivals[k]`."""
    steps: list[Step] = []
    pairs, held = iter(arrivals), set[int]()
    for item in operations:
        if isinstance(item, PauliError):
            steps.append(item)
            continue
        operation, qubits, clbits = item
        if isinstance(operation, Reset):
            if (pair := next(pairs, None)) is None:
                raise InputError(f"the circuit has more resets than its {len(arrivals)} arrivals")
            steps.append(Arrival(pair, qubits[0]))
            held.add(qubits[0])
        elif operation.name == "measure" and clbits:
            steps.append(Measurement(qubits[0], clbits[0]))
            held.discard(qubits[0])
        elif isinstance(operation, SwapGate) and len(held.intersection(qubits)) == 1:
            steps.append(Move(*(qubits if qubits[0] in held else qubits[::-1])))
            held.symmetric_difference_update(qubits)
        elif not is_idle(operation):
            generators = generators_of(operation, qubits, width)
            steps.append(Operation(tuple(qubits), generators, operation.name != "rz"))
    if next(pairs, None) is not None:
        raise InputError(f"the circuit has fewer resets than its {len(arrivals)} arrivals")
    return steps


def program_of(
    circuit: QuantumCircuit,
    inputs: Sequence[int],
    kept: Sequence[int],
    arrivals: Sequence[int],
    operations: Iterable[Indexed | PauliError] | None = None,
) -> Program:
    """The program of a party's circuit, or of its `operations` with errors among them."""
    staged, width = is_staged(circuit), circuit.num_qubits
    first = [] if staged else [Arrival(pair, inputs[pair]) for pair in arrivals]
    steps = steps_of(operations or indexed(circuit), width, arrivals if staged else ())
    return Program(width, (*first, *steps), tuple(kept), staged)
