"""Programs that measure a code's checks and leave their output encoded, as Stim's often do."""

import itertools
from collections.abc import Sequence

from qdistill.circuits.channels import is_noise
from qdistill.circuits.clifford import to_clifford
from qdistill.circuits.reading import indexed
from qdistill.model.protocol import Protocol
from qdistill.simulation.actions import is_joining, is_read
from qdistill.simulation.locc.flows import Flows
from qdistill.simulation.process import Action, Couple


def without_logical_reads(
    actions: Sequence[Action], observed: set[int], couples: Sequence[Couple]
) -> tuple[list[Action], set[int]]:
    """`actions` without the last products that are only `observed`; and the results of those.

    A product on one of the `couples` stays, since it marks that couple as the output.
    """
    links = set(map(frozenset, couples))
    later, gone, result = set[int](), set[int](), list[Action]()
    for _, group in itertools.groupby(reversed(actions), lambda action: action.origin):
        parts = list(group)
        qubits = frozenset(q for a in parts if not is_noise(a.operation) for q in a.qubits)
        results = {action.operation.clbit for action in parts if is_read(action)}
        is_product = bool(results) and any(map(is_joining, parts)) and qubits not in links
        if is_product and results <= observed and later.isdisjoint(qubits):
            gone |= results
        else:
            later |= qubits
            result += parts
    return result[::-1], gone


def decoding(flows: Flows, couples: Sequence[Couple]) -> tuple[int, list[Action]]:
    """How many pairs the `couples` encode, and gates that bring those to the first couples.

    There are no gates if the pairs are not encoded.
    """
    alice, bob = zip(*couples, strict=True)
    checks = flows.certain_paulis(alice)
    if not 0 < len(checks) < len(couples):
        return len(couples), []
    code, gates = Protocol.from_stabilizers(checks), []
    for gate, on, _ in indexed(to_clifford(code.matrix).to_circuit()):
        # Qiskit's gates here are symmetric up to a sign, so the inverse is the conjugate.
        gates += [
            Action(gate, tuple(alice[k] for k in on)),
            Action(gate.inverse(), tuple(bob[k] for k in on)),
        ]
    return code.keep, gates
