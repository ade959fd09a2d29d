"""The pass that distils the links of a distributed circuit."""

import itertools
from collections.abc import Sequence

from qiskit.circuit import (
    AnnotatedOperation,
    CircuitInstruction,
    ClassicalRegister,
    ControlFlowOp,
    Instruction,
    Operation,
    QuantumCircuit,
    QuantumRegister,
    Qubit,
)
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit

from qdistill.api.arguments import AnyProtocol, as_given, as_problem
from qdistill.circuits import heralding
from qdistill.circuits.joint import add_parties, delivery
from qdistill.circuits.lowering import lowered
from qdistill.circuits.operations import LINK, LINK_REGISTER, is_link
from qdistill.circuits.preparation import prepare
from qdistill.errors import InputError, warn
from qdistill.model.inputs import State, as_weights
from qdistill.model.protocol import is_plain
from qdistill.transpiler.base import Pass


class BellPair(Instruction):  # type: ignore[misc]
    """A link: it turns |00⟩ on (Alice's qubit, Bob's qubit) into Φ+.

    With a `state` the link is noisy, and only a simulator can run it. Left undistilled it
    unrolls to one raw pair, so the same circuit serves as the baseline.
    """

    def __init__(self, state: State | None = None, *, label: str | None = None) -> None:
        self._blocks = [] if state is None else as_weights(state, 1)
        super().__init__(LINK, 2, 0, [], label=label)

    def _define(self) -> None:
        circuit = QuantumCircuit(QuantumRegister(2, LINK_REGISTER))
        prepare(circuit, [(0, 1)], self._blocks)
        self.definition = circuit


class DistillBellPairs(Pass):
    """Replace each `BellPair` by n raw pairs and a protocol that leaves one pair in its place.

    Link k gains the qubit registers `link{k}_alice` and `link{k}_bob`, and the clbit registers
    `herald{k}_alice` and `herald{k}_bob`, which agree on success. If the protocol accepts other
    results too, control flow applies its corrections and sets `herald{k}_success`. Give the
    results to `postselect`.

    Args:
        protocol: as for `evaluate`; it must keep one pair. With the circuits of
            `compile(protocol, max_qubits=3)`, each end of a link gains only two qubits.
        state: the raw pairs' state, as for `evaluate`. By default each is a copy of the link.

    >>> import qdistill as qd
    >>> from qiskit import QuantumCircuit
    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.append(BellPair(), [0, 1])
    >>> DistillBellPairs(qd.load("dehaene4"))(circuit).num_qubits
    8
    """

    def __init__(self, protocol: AnyProtocol, *, state: State | None = None) -> None:
        super().__init__()
        self._compiled = compiled = (given := as_given(protocol)).compiled()
        pairs, keep = len(compiled.inputs), len(compiled.kept)
        if keep != 1 or pairs < 2:
            raise InputError(
                "a link needs a protocol that turns several pairs into one, not "
                f"{pairs} into {keep}"
            )
        if compiled.shared_device:
            raise InputError(
                "the pass runs before layout, so compile the protocol without a device"
            )
        self._blocks = None if state is None else as_problem(given, state).bell_diagonal().weights

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Run the pass on `dag`."""
        old = dag_to_circuit(dag)
        new = old.copy_empty_like()
        taken = {register.name.partition("_")[0] for register in old.qregs + old.cregs}
        numbers = (k for k in itertools.count() if not {f"link{k}", f"herald{k}"} & taken)
        for item in old.data:
            if _is_link(item.operation):
                self._distil(new, item, next(numbers))
            elif _hides_link(item.operation):
                raise InputError(
                    f"a BellPair inside {item.name!r} cannot be distilled; mark links at "
                    "the top level"
                )
            else:
                new.append(item)
        if new.num_clbits == old.num_clbits:
            warn("the circuit has no BellPair to distil")
        return circuit_to_dag(new)

    def _distil(self, circuit: QuantumCircuit, link: CircuitInstruction, number: int) -> None:
        compiled, checks = self._compiled, len(self._compiled.measured)
        wires, bits, spent, spare = [], [], [], max(1, compiled.alice.num_qubits - 1)
        for side, party in enumerate(("alice", "bob")):
            circuit.add_register(added := QuantumRegister(spare, f"link{number}_{party}"))
            circuit.add_register(heralds := ClassicalRegister(checks, f"herald{number}_{party}"))
            kept = compiled.kept[0][side]
            wires.append(
                [*added[:kept], link.qubits[side], *added[kept:]][: compiled.alice.num_qubits]
            )
            bits.append(heralds)
            spent.append(added[0])

        def copy_link(_: Sequence[int], couples: Sequence[tuple[Qubit, Qubit]]) -> None:
            for couple in couples:
                circuit.compose(link.operation.definition, couple, inplace=True)

        deliver = copy_link if self._blocks is None else delivery(circuit, self._blocks)
        halves = lowered(compiled.alice), lowered(compiled.bob)
        add_parties(circuit, compiled, halves, wires, bits, deliver)
        if not is_plain(compiled.accept.items()):
            circuit.add_register(success := ClassicalRegister(1, f"herald{number}_success"))
            heralding.correct(circuit, bits[0], bits[1], compiled.accept, link.qubits[1:])
            heralding.herald(circuit, bits[0], bits[1], compiled.accept, spent[0], success[0])
            heralding.record(circuit, f"herald{number}_", compiled.accept)
        circuit.barrier(link.qubits)


def _is_link(operation: Operation) -> bool:
    return isinstance(operation, BellPair) or is_link(operation)


def _hides_link(operation: Operation) -> bool:
    if isinstance(operation, AnnotatedOperation):
        parts = [operation.base_op]
    elif isinstance(operation, ControlFlowOp):
        parts = [item.operation for body in operation.blocks for item in body.data]
    elif getattr(operation, "base_class", type(operation)).__module__.startswith(
        "qiskit.circuit.library."
    ):
        parts = []  # These hold no link, and a definition may take a long synthesis.
    else:
        parts = [item.operation for item in getattr(operation, "definition", None) or ()]
    return any(_is_link(part) or _hides_link(part) for part in parts)
