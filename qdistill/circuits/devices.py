"""Where the two parties' qubits are, and the gates that their device offers."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.providers import BackendV2
from qiskit.transpiler import PassManager, Target, TranspilerError
from qiskit.transpiler.passes import BasisTranslator, GateDirection, Optimize1qGatesDecomposition

from qdistill.circuits.calibration import entangling_gates, is_broken, working_couplers
from qdistill.circuits.entanglers import on_couplers
from qdistill.circuits.lowering import lowered
from qdistill.circuits.quarter_turns import in_quarter_turns
from qdistill.errors import InputError, require_int, shown
from qdistill.synthesis import graphs
from qdistill.synthesis.graphs import Coupling, Edge

T = TypeVar("T")

_ROOMY = 64  # The qubits considered of a target that does not say how many it has.
_FENCE = "qdistill-fence"


@dataclass(frozen=True)
class Device:
    """One device of `width` qubits that holds both parties, and each party's qubits on it.

    If it `is_open`, the parties have no qubits yet.
    """

    edges: list[Edge]
    width: int
    parties: tuple[list[int], list[int]]
    target: Target | None = None
    is_open: bool = False

    def regions(self, choose: Callable[[list[int], str], T]) -> tuple[T, T]:
        """What `choose` makes of each party's qubits, given the name to call them by."""
        regions = []
        for owner, qubits in zip(("Alice's region", "Bob's region"), self.parties, strict=True):
            try:
                regions.append(choose(qubits, owner))
            except InputError as error:
                whole = None if self.target is None else self.target.build_coupling_map()
                lost = set(graphs.as_edges([] if whole is None else whole)[0]).difference(
                    self.edges
                )
                if broken := sorted(edge for edge in lost if set(edge) <= set(qubits)):
                    raise InputError(
                        f"{error}; no gate works on the couplers {shown(broken)}"
                    ) from None
                raise
        return regions[0], regions[1]


def as_target(backend: BackendV2 | Target) -> Target:
    """The `Target` of a backend, or the target itself."""
    target = backend if isinstance(backend, Target) else getattr(backend, "target", None)
    if not isinstance(target, Target):
        raise InputError(f"backend must be a Qiskit backend or Target, not {shown(backend)}")
    return target


def find_device(
    coupling_map: Coupling | None,
    backend: BackendV2 | Target | None,
    alice: Iterable[int] | None,
    bob: Iterable[int] | None,
) -> Device | None:
    """The device that `compile`'s arguments describe; None if each party has its own node."""
    if backend is not None and coupling_map is not None:
        raise InputError("give either a backend or a coupling map, not both")
    if backend is None and alice is None and bob is None:
        return None
    target = None if backend is None else as_target(backend)
    if target is not None and alice is None and bob is None:
        return Device([], target.num_qubits or _ROOMY, ([], []), target, is_open=True)
    if alice is None or bob is None:
        raise InputError(
            "name each party's qubits on the device, as in alice=[0, 1], bob=[2, 3]"
            + ", or neither's, to have them chosen" * (target is not None)
        )
    if coupling_map is None and target is None:
        raise InputError(
            "alice= and bob= name qubits of a device, so give a backend or a coupling map"
        )
    device = None if coupling_map is None else graphs.as_edges(coupling_map)
    width = device[1] if device else getattr(target, "num_qubits", None) or graphs.MAX_DEVICE_QUBITS
    ours, theirs = as_parties(alice, bob, width)
    edges = device[0] if device else sorted(working_couplers(target, ours, theirs))
    if target is not None and target.build_coupling_map() is None:
        width = max(ours + theirs) + 1
    return Device(edges, width, (ours, theirs), target)


def as_parties(alice: Iterable[int], bob: Iterable[int], width: int) -> tuple[list[int], list[int]]:
    """Two disjoint lists of qubits out of `width`."""
    parties = []
    for owner, qubits in (("Alice", alice), ("Bob", bob)):
        if isinstance(qubits, str) or not isinstance(qubits, Iterable):
            raise InputError(f"{owner}'s qubits must be a list of numbers, not {shown(qubits)}")
        numbers: dict[int, None] = {}
        for qubit in qubits:
            if (number := require_int(f"a qubit of {owner}'s", qubit, 0, width - 1)) in numbers:
                raise InputError(f"{owner}'s qubits list qubit {number} twice")
            numbers[number] = None
        parties.append(list(numbers))
    if both := sorted(set(parties[0]) & set(parties[1])):
        raise InputError(f"the parties overlap: qubit {both[0]} belongs to both Alice and Bob")
    return parties[0], parties[1]


def _working(target: Target, circuit: QuantumCircuit) -> Target:
    """The target without its broken gates: a coupler may have a working one beside them."""
    used = {circuit.find_bit(qubit).index for item in circuit.data for qubit in item.qubits}
    gates = (item for name in entangling_gates(target) for item in target[name].items())
    if not any(is_broken(*item) and used.issuperset(item[0]) for item in gates):
        return target
    working = Target(num_qubits=target.num_qubits)
    for name in target:
        if isinstance(operation := target.operation_from_name(name), type):
            working.add_instruction(operation, name=name)
        elif sound := {q: p for q, p in target[name].items() if not is_broken(q, p)}:
            working.add_instruction(operation, sound, name=name)
    return working


def _in_same_order(
    circuit: QuantumCircuit, translate: Callable[[QuantumCircuit], QuantumCircuit]
) -> QuantumCircuit:
    """`translate(circuit)`, in which nothing passes a measurement or an arrival."""
    if "reset" not in circuit.count_ops():
        return translate(circuit)
    used = list(dict.fromkeys(qubit for item in circuit.data for qubit in item.qubits))
    fenced = circuit.copy_empty_like()
    for item in circuit.data:
        fenced._append(item)
        if item.name in ("measure", "reset"):
            fenced.barrier(used, label=_FENCE)
    result = translate(fenced)
    result.data = [item for item in result.data if item.label != _FENCE]
    return result


def native(circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
    """A circuit on the target's edges, in its gates. No qubit moves, so nothing can cross."""
    target = _working(target, circuit)
    translate = BasisTranslator(SessionEquivalenceLibrary, list(target.operation_names), target)
    passes = [
        translate,
        GateDirection(None, target),
        translate,
        Optimize1qGatesDecomposition(target=target),
    ]
    if target.build_coupling_map() is None:
        del passes[1:3]
    circuit = on_couplers(lowered(circuit), target)
    try:
        return in_quarter_turns(_in_same_order(circuit, PassManager(passes).run), target)
    except TranspilerError as error:
        raise InputError(
            f"the backend's gates cannot express the circuit: {error.message}"
        ) from None
