"""Alice's and Bob's circuits side by side in one."""

import typing
from collections.abc import Callable, Iterator, Sequence

from qiskit.circuit import (
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    QuantumCircuit,
    QuantumRegister,
    Qubit,
)
from qiskit.transpiler import Target

from qdistill.algebra.gf2 import Floats
from qdistill.circuits import heralding, placement
from qdistill.circuits.devices import native
from qdistill.circuits.layouts import PairLayout, as_couples
from qdistill.circuits.preparation import prepare
from qdistill.circuits.programs import is_arrival, is_staged
from qdistill.errors import InputError
from qdistill.model.inputs import State, as_weights, block_pairs
from qdistill.model.protocol import Protocol
from qdistill.synthesis.graphs import MAX_DEVICE_QUBITS

Couples = tuple[tuple[int, int], ...]
Deliver = Callable[[Sequence[int], Sequence[tuple[Qubit, Qubit]]], None]


class Parties(typing.Protocol):
    """What is needed here of a `Compiled`."""

    @property
    def alice(self) -> QuantumCircuit: ...
    @property
    def bob(self) -> QuantumCircuit: ...
    @property
    def inputs(self) -> Couples: ...
    @property
    def kept(self) -> Couples: ...
    @property
    def measured(self) -> Couples: ...
    @property
    def arrivals(self) -> tuple[int, ...]: ...
    @property
    def realised(self) -> Protocol: ...
    @property
    def shared_device(self) -> bool: ...
    @property
    def target(self) -> Target | None: ...


def wires(compiled: Parties, layout: PairLayout | None = None) -> list[tuple[int, int]]:
    """Entry k is where qubit k of Alice's circuit, and of Bob's, is in the joint circuit."""
    width = compiled.alice.num_qubits
    if compiled.shared_device:
        if layout is not None:
            raise InputError("circuits for one device keep its qubit numbers and take no layout")
        return [(qubit, qubit) for qubit in range(width)]
    couples = as_couples("halves" if layout is None else layout, width, MAX_DEVICE_QUBITS)
    if len(couples) != width:
        raise InputError(
            f"the layout lists {len(couples)} pairs, but each party has {width} qubits"
        )
    return couples


def join(
    compiled: Parties, state: State | None, layout: PairLayout | None, dynamic: bool
) -> QuantumCircuit:
    """The circuit that `Compiled.joint` describes."""
    ours, theirs = zip(*wires(compiled, layout), strict=True)
    bits = [ClassicalRegister(len(compiled.measured), name) for name in ("alice", "bob")]
    circuit = QuantumCircuit(
        QuantumRegister(max(ours + theirs) + 1, "q"), *filter(len, bits), name="joint"
    )
    inputs, outputs = (
        [[ours[a], theirs[b]] for a, b in couples]
        for couples in (compiled.inputs, compiled.kept + compiled.measured)
    )
    circuit.metadata = placement.metadata(
        "joint", compiled.realised, inputs, outputs, compiled.arrivals, is_staged(compiled.alice)
    )
    deliver = None if state is None else delivery(circuit, as_weights(state, len(inputs)))
    qubits = [[circuit.qubits[qubit] for qubit in party] for party in (ours, theirs)]
    add_parties(circuit, compiled, (compiled.alice, compiled.bob), qubits, bits, deliver)
    if dynamic:
        if not compiled.measured:
            raise InputError(
                "the protocol measures nothing, so it always succeeds and has no dynamic form"
            )
        circuit.add_register(success := ClassicalRegister(1, "success"))
        spent = _herald_qubit(circuit, compiled, ours, outputs[: len(compiled.kept)])
        tail = circuit.copy_empty_like()
        tail.global_phase = 0
        accept, target = compiled.realised.accept, compiled.target
        heralding.correct(tail, bits[0], bits[1], accept, [theirs[b] for _, b in compiled.kept])
        can_assign = target is None or "store" in target.operation_names
        heralding.herald(tail, bits[0], bits[1], accept, spent, success[0], can_assign=can_assign)
        circuit.compose(_for_target(tail, target), inplace=True)
        heralding.record(circuit, "", accept)
    return circuit


def _herald_qubit(
    circuit: QuantumCircuit, compiled: Parties, ours: Sequence[int], kept: Sequence[Sequence[int]]
) -> int:
    """The qubit off which the success bit is measured: a spent one, or else a spare or new one."""
    outputs = {alice for alice, _ in compiled.kept}
    used = (compiled.alice.find_bit(q).index for item in compiled.alice.data for q in item.qubits)
    for qubit in (*(alice for alice, _ in compiled.measured), *used):
        if qubit not in outputs:
            return ours[int(qubit)]
    for spare in sorted(set(range(circuit.num_qubits)).difference(*kept)):
        return spare
    if compiled.target is not None and compiled.target.num_qubits == circuit.num_qubits:
        raise InputError("every qubit of the backend ends with a pair, so none can report success")
    circuit.add_register(QuantumRegister(1, "herald"))
    return int(circuit.num_qubits) - 1


def delivery(circuit: QuantumCircuit, blocks: Sequence[Floats]) -> Deliver:
    """What prepares, in `circuit`, the input pairs with these numbers on these couples."""
    pairs = sum(map(block_pairs, blocks))

    def deliver(numbers: Sequence[int], couples: Sequence[tuple[Qubit, Qubit]]) -> None:
        if len(numbers) < pairs and len(blocks) < pairs:
            raise InputError(
                "a circuit cannot prepare correlated pairs that arrive one at a time; evaluate "
                "and verify take them"
            )
        prepare(circuit, couples, blocks if len(numbers) == pairs else [blocks[numbers[0]]])

    return deliver


def add_parties(
    circuit: QuantumCircuit,
    compiled: Parties,
    halves: Sequence[QuantumCircuit],
    qubits: Sequence[Sequence[Qubit]],
    clbits: Sequence[Sequence[Clbit]],
    deliver: Deliver | None,
) -> None:
    """Append both `halves` on each party's `qubits` and `clbits`, in step at every arrival.

    A barrier after each delivery keeps later passes from merging gates across the link.
    """
    couples = [(qubits[0][a], qubits[1][b]) for a, b in compiled.inputs]
    if not is_staged(halves[0]):
        if deliver:
            deliver(range(len(couples)), couples)
            circuit.barrier([qubit for couple in couples for qubit in couple])
        for half, own, bits in zip(halves, qubits, clbits, strict=True):
            circuit.compose(half, own, bits, inplace=True)
        return
    parts = [list(_stretches(*party)) for party in zip(halves, qubits, clbits, strict=True)]
    nodes = list(dict.fromkeys(q for party in parts for _, node in party for q in node))
    circuit.global_phase += sum(half.global_phase for half in halves)
    for pair, *both in zip((None, *compiled.arrivals), *parts, strict=True):
        if pair is not None:
            circuit.barrier(nodes)
            circuit.reset(couples[pair])
            if deliver:
                deliver([pair], [couples[pair]])
                circuit.barrier(nodes)
        for items, _ in both:
            for item in items:
                circuit._append(item)


def _stretches(
    half: QuantumCircuit, qubits: Sequence[Qubit], clbits: Sequence[Clbit]
) -> Iterator[tuple[list[CircuitInstruction], list[Qubit]]]:
    """What lies between the arrivals, on new wires, and the qubits of the barriers among it."""
    places = dict(zip([*half.qubits, *half.clbits], [*qubits, *clbits], strict=True))
    items: list[CircuitInstruction] = []
    node: list[Qubit] = []
    for item in half.data:
        if is_arrival(item):
            yield items, node
            items, node = [], []
        elif item.name == "barrier":
            node += [places[qubit] for qubit in item.qubits]
        else:
            items.append(
                item.replace(
                    qubits=[places[q] for q in item.qubits], clbits=[places[c] for c in item.clbits]
                )
            )
    yield items, node


def _for_target(tail: QuantumCircuit, target: Target | None) -> QuantumCircuit:
    if target is None:
        return tail
    for name in ("if_else", "reset"):
        if name in tail.count_ops() and name not in target.operation_names:
            raise InputError(f"the backend has no {name} instruction, which the dynamic form needs")
    return native(tail, target)
