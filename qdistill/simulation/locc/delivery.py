"""Pairs that a circuit makes and then sends to their places, or makes and never uses."""

from collections.abc import Sequence

from qiskit.circuit.library import SwapGate

from qdistill.simulation.actions import is_joining, is_read
from qdistill.simulation.locc.preparations import Preparation
from qdistill.simulation.logic import TRUE
from qdistill.simulation.process import Action


def without_spares(actions: Sequence[Action], made: Sequence[Preparation]) -> list[Action]:
    """`actions` without the pairs that refill a used couple when nothing more is to be done."""
    last = {q: k for k, a in enumerate(actions) if is_joining(a) or is_read(a) for q in a.qubits}
    used, spare = set[frozenset[int]](), set[int]()
    for preparation in made:
        couple = frozenset(preparation.qubits)
        if couple in used and all(last[qubit] == preparation.moment for qubit in couple):
            spare.update(preparation.places)
        used.add(couple)
    return [action for place, action in enumerate(actions) if place not in spare]


def delivered(actions: Sequence[Action], made: Sequence[Preparation]) -> list[Action]:
    """`actions` with each pair made where the SWAPs before its first use take it."""
    moments = {preparation.moment for preparation in made}
    busy, renamed = set[int](), set[int]()
    for place, action in enumerate(actions):
        is_move = isinstance(action.operation, SwapGate) and action.when == TRUE
        if is_move and busy.isdisjoint(action.qubits):
            renamed.add(place)
        elif is_read(action) or (is_joining(action) and place not in moments):
            busy.update(action.qubits)
    ends, result = dict[int, int](), []
    for place, action in reversed(list(enumerate(actions))):
        qubits = tuple(ends.get(qubit, qubit) for qubit in action.qubits)
        if place in renamed:
            ends |= zip(action.qubits, qubits[::-1], strict=True)
        else:
            result.append(action._replace(qubits=qubits))
    return result[::-1]
