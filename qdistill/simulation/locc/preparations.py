"""The gates by which a circuit makes its own pairs, and the noise that follows them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from qiskit.circuit import Barrier, Reset
from qiskit.circuit.library import XGate, YGate, ZGate
from qiskit.quantum_info import DensityMatrix

from qdistill.circuits.channels import PAIRS_MADE, is_noise
from qdistill.model.density import Complexes, bell_weights
from qdistill.simulation.actions import is_gate, is_joining
from qdistill.simulation.evolution import as_map
from qdistill.simulation.logic import TRUE
from qdistill.simulation.process import Action, Couple, Read

_ROUNDING = 1e-9
_MOST_GATES = 8  # After the entangling gate, to reach a Bell state.


@dataclass(frozen=True)
class Preparation:
    """The actions at `places` turn |00⟩ on `qubits` into a pair; the one at `moment` entangles.

    `shared` are the places of channels that follow and also touch other pairs. Unless it
    `is_reset`, the qubits were only measured before.
    """

    qubits: Couple
    moment: int
    places: tuple[int, ...]
    shared: tuple[int, ...]
    is_reset: bool = True


def state_of(actions: Iterable[Action], couple: Couple) -> Complexes:
    """What `actions` make of |00⟩, with the couple's first qubit on the left."""
    rho = DensityMatrix.from_label("00")
    for action in actions:
        rho = rho.evolve(as_map(action), [1 - couple.index(qubit) for qubit in action.qubits])
    return np.asarray(rho.data)


def bell_index(actions: Iterable[Action], couple: Couple) -> int | None:
    """Which Bell state the gates among `actions` make of |00⟩, if any."""
    weights = bell_weights(state_of(filter(is_gate, actions), couple))
    return int(weights.argmax()) if weights.max() > 1 - _ROUNDING else None


def histories(actions: Sequence[Action]) -> dict[int, list[int]]:
    """The places of each qubit's actions."""
    places = defaultdict(list)
    for place, action in enumerate(actions):
        for qubit in action.qubits:
            places[qubit].append(place)
    return places


def find_preparations(actions: Sequence[Action], expected: int) -> list[Preparation]:
    """Every gate that entangles two qubits on which nothing but their own gates has yet run.

    A couple that held such a pair may also get the next after a measurement, without a reset.
    Paulis that follow belong to it if a barrier ends them, or if they lead to the Bell state
    numbered `expected`.
    """
    fresh: dict[int, list[int] | None] = defaultdict(list)
    history, found = histories(actions), []
    links, measured = set[frozenset[int]](), set[int]()
    for place, action in enumerate(actions):
        operation, qubits = action.operation, action.qubits
        is_certain = action.when == TRUE
        pasts = [past for qubit in qubits if (past := fresh[qubit]) is not None]
        if isinstance(operation, Barrier) or (is_noise(operation) and len(qubits) > 1):
            continue
        if (
            is_certain
            and len(qubits) == len(pasts) == 1
            and (is_gate(action) or is_noise(operation))
        ):
            pasts[0].append(place)
            continue
        is_blank = measured.isdisjoint(qubits) or frozenset(qubits) in links
        if is_certain and is_blank and len(qubits) == len(pasts) == 2 and is_joining(action):
            couple, places = (qubits[0], qubits[1]), sorted([*pasts[0], *pasts[1], place])
            if _is_entangled(state_of(filter(is_gate, (actions[k] for k in places)), couple)):
                later = [[k for k in history[qubit] if k > place] for qubit in couple]
                made = _extended(actions, couple, places, later, expected)
                found.append(replace(made, is_reset=measured.isdisjoint(couple)))
                links.add(frozenset(couple))
        for qubit in qubits:
            is_cleared = is_certain and isinstance(operation, Reset | Read)
            fresh[qubit] = [] if is_cleared else None
            (measured.add if isinstance(operation, Read) else measured.discard)(qubit)
    return found


def _ends_noise(action: Action) -> bool:
    """Whether channels after this action are no longer part of a pair's state."""
    return not isinstance(action.operation, Barrier) or action.operation.label == PAIRS_MADE


def _is_entangled(pure: Complexes) -> bool:
    half = np.einsum("abcb->ac", pure.reshape(2, 2, 2, 2))
    return bool(np.linalg.det(half).real > _ROUNDING)


def _extended(
    actions: Sequence[Action], couple: Couple, places: list[int], later: list[list[int]], aim: int
) -> Preparation:
    """The preparation with the gates that complete it, and the noise up to the next gate."""
    moment = places[-1]

    def run(kinds: type | tuple[type, ...]) -> list[int]:
        """The next one-qubit gates of these kinds, up to anything else but noise."""
        taken = []
        for rest in later:
            for k in (k for k in rest if k not in places and not is_noise(actions[k].operation)):
                action = actions[k]
                is_plain = is_gate(action) and len(action.qubits) == 1 and action.when == TRUE
                if not (is_plain and isinstance(action.operation, kinds)):
                    break
                taken.append(k)
        return sorted(taken)

    def index(more: list[int]) -> int | None:
        return bell_index((actions[k] for k in sorted(places + more)), couple)

    def shortest(steps: list[int], wanted: Sequence[int]) -> list[int]:
        starts = (steps[:count] for count in range(min(len(steps), _MOST_GATES) + 1))
        return next((start for start in starts if index(start) in wanted), [])

    def is_fenced(steps: list[int]) -> bool:
        ahead = ([actions[k].operation for k in rest if k not in places + steps] for rest in later)
        nexts = (next((op for op in ops if not is_noise(op)), None) for ops in ahead)
        return all(isinstance(op, Barrier) for op in nexts)

    places += shortest(run(object), range(4))
    paulis = run((XGate, YGate, ZGate))
    places += paulis if is_fenced(paulis) else shortest(paulis, [aim] if aim else [])
    noise = set()
    for rest in later:
        for k in rest:
            if is_noise(actions[k].operation) and actions[k].when == TRUE:
                noise.add(k)
            elif k not in places and _ends_noise(actions[k]):
                break
    own = {k for k in noise if set(actions[k].qubits) <= set(couple)}
    # A channel on both qubits counts only if neither has had a gate of the protocol before it.
    first = min(
        (k for rest in later for k in rest if k not in places and is_gate(actions[k])),
        default=len(actions),
    )
    own = {k for k in own if len(actions[k].qubits) == 1 or k < first}
    return Preparation(couple, moment, tuple(sorted({*places, *own})), tuple(sorted(noise - own)))
