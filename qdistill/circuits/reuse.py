"""Reading one party's circuit in which pairs arrive on qubits that were used before."""

import contextlib
from typing import NamedTuple

from qiskit.circuit import Operation, QuantumCircuit, Reset
from qiskit.circuit.library import SwapGate

from qdistill.algebra import symplectic
from qdistill.circuits.placement import Placement, ends
from qdistill.circuits.programs import steps_of
from qdistill.circuits.reading import Indexed, indexed, is_idle
from qdistill.errors import InputError, shown, warn
from qdistill.model.program import Program, one_generator_each, unrolled


class Unrolled(NamedTuple):
    """The gates on a wire for each of the `pairs`, and on further wires for free qubits.

    `program` is the circuit as it was written, unless a gate other than a SWAP meets a free qubit.
    """

    pairs: int
    gates: list[tuple[Operation, list[int]]]
    kept: list[int]
    measured: list[int]
    program: Program | None


def read_arrivals(circuit: QuantumCircuit, known: Placement | None) -> Unrolled:
    """The circuit, whose resets are arrivals, as one that has all its pairs from the start."""
    items = _marked(circuit, is_recorded=known is not None)
    pairs = sum(isinstance(operation, Reset) for operation, *_ in items)
    symplectic.require_size(pairs)
    arrivals = tuple(range(pairs))
    if known is not None and len(arrivals := known.arrivals or ()) != pairs:
        raise InputError(
            f"the circuit has {pairs} resets, but was written for {len(arrivals)} arrivals"
        )
    upcoming, fresh = (
        iter(arrivals),
        iter(range(pairs, pairs + 2 * len(items) + circuit.num_qubits)),
    )
    wires: dict[int, int] = {}
    gates, read = [], dict[int, int]()
    for operation, qubits, clbits in items:
        if isinstance(operation, Reset):
            wires[qubits[0]] = next(upcoming)
            continue
        wires |= {qubit: next(fresh) for qubit in qubits if qubit not in wires}
        if operation.name == "measure" and clbits:
            if clbits[0] in read:
                raise InputError(f"clbit {clbits[0]} is written twice, which loses a measurement")
            read[clbits[0]] = wires.pop(qubits[0])
        elif isinstance(operation, SwapGate) and max(wires[q] for q in qubits) >= pairs:
            wires[qubits[0]], wires[qubits[1]] = wires[qubits[1]], wires[qubits[0]]
        else:
            gates.append((operation, [wires[qubit] for qubit in qubits]))
    kept = [q for q in ends(circuit)[1] if wires.get(q, pairs) < pairs]
    kept = [qubit for (qubit,) in known.kept] if known else kept
    if not kept:
        raise InputError("the circuit measures every pair, which leaves none to keep")
    if len(kept) + len(read) != pairs or not wires.keys() >= set(kept):
        raise InputError(
            f"{pairs} pairs arrive, one at each reset, but {len(read)} are measured and pairs are "
            f"left on qubits {shown(kept)}; a reset needs a free qubit, and a measurement a pair"
        )
    program = None
    with contextlib.suppress(InputError):
        steps = tuple(steps_of(items, circuit.num_qubits, arrivals))
        unrolled(written := one_generator_each(Program(circuit.num_qubits, steps, tuple(kept))))
        program = written
    return Unrolled(
        pairs, gates, [wires[q] for q in kept], [read[c] for c in sorted(read)], program
    )


def _marked(circuit: QuantumCircuit, is_recorded: bool) -> list[Indexed]:
    """The operations that do something, with a reset for every pair and for nothing else."""
    everything = list(indexed(circuit))
    items = [item for item in everything if not is_idle(item[0])]
    if is_recorded:
        return items
    last = {qubit: number for number, (_, qubits, _) in enumerate(items) for qubit in qubits}
    items = [x for k, x in enumerate(items) if not (isinstance(x[0], Reset) and last[x[1][0]] == k)]
    first: dict[int, Operation] = {}
    for operation, qubits, _ in items:
        first |= {qubit: operation for qubit in qubits if qubit not in first}
    # Where the first arrivals have their marks too, a pair may move onto a qubit never used.
    free = (Reset, SwapGate) if any(isinstance(op, Reset) for op in first.values()) else Reset
    present = sorted(qubit for qubit, op in first.items() if not isinstance(op, free))
    names = [operation.name for operation, *_ in everything]
    is_conventional = all(
        number and names[number - 1] == "barrier" for number, x in enumerate(names) if x == "reset"
    )
    if present or not is_conventional or len(items) < sum(not is_idle(x[0]) for x in everything):
        before = f", after those on qubits {shown(present)}" * bool(present)
        warn(f"each reset that a gate or a measurement follows is read as a new pair{before}")
    return [(Reset(), [qubit], []) for qubit in present] + items
