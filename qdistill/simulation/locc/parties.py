"""Where the pairs are: layouts to try, and each pair's arrival among the actions."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from qiskit.circuit import AncillaRegister, Barrier, QuantumCircuit, Reset
from qiskit.circuit.library import SwapGate

from qdistill.circuits.channels import is_noise
from qdistill.circuits.layouts import LAYOUTS, as_couples
from qdistill.circuits.placement import Placement, ends
from qdistill.errors import InputError
from qdistill.simulation.actions import is_joining, is_read
from qdistill.simulation.locc.preparations import Preparation
from qdistill.simulation.logic import TRUE
from qdistill.simulation.process import Action, Arrive, Couple

_LATER = 2  # Between two arrivals: Alice's reset is 0, Bob's 1, and all else this.


@dataclass(frozen=True)
class Supply:
    """The actions with an `Arrive` for each pair, in the place of any `preparations`.

    `party` is 0 for Alice's qubits and 1 for Bob's.
    """

    actions: list[Action]
    inputs: list[Couple]
    party: dict[int, int]
    preparations: list[Preparation | None]
    is_staged: bool


class _Sides:
    """Groups of qubits, within which it is known who is on the same side."""

    def __init__(self) -> None:
        self._parent: dict[int, tuple[int, int]] = {}

    def find(self, qubit: int) -> tuple[int, int]:
        """The lowest qubit of the group, and 1 if `qubit` is on the other side."""
        side = 0
        while qubit in self._parent:
            qubit, step = self._parent[qubit]
            side ^= step
        return qubit, side

    def join(self, first: int, second: int, apart: int) -> bool:
        """Record that two qubits are `apart` or not, unless the opposite is known."""
        (low, a), (high, b) = sorted((self.find(first), self.find(second)))
        if low != high:
            self._parent[high] = low, a ^ b ^ apart
        return low != high or a ^ b == apart

    def join_gates(self, gates: Iterable[Action]) -> None:
        for gate in gates:
            for qubit in gate.qubits[1:]:
                self.join(gate.qubits[0], qubit, 0)


def named_layout(circuit: QuantumCircuit, name: str) -> list[Couple]:
    """The couples of a layout's name, which refers to the qubits before any transpiling."""
    starts = ends(circuit)[0]
    if len(starts) % 2 or not starts:
        raise InputError(
            f"the circuit has {len(starts)} qubits, which do not make pairs; list the pairs as "
            "the layout"
        )
    return _among(starts, name)


def _among(qubits: Sequence[int], name: str) -> list[Couple]:
    return [(qubits[a], qubits[b]) for a, b in as_couples(name, len(qubits) // 2, len(qubits))]


def prepared_layout(actions: Sequence[Action], made: Sequence[Preparation]) -> list[Couple]:
    """The couples on which the circuit makes pairs. The lowest qubit is Alice's."""
    sides, moments = _Sides(), {preparation.moment for preparation in made}
    gates = [a for place, a in enumerate(actions) if is_joining(a) and place not in moments]
    links = {frozenset(preparation.qubits) for preparation in made}
    last = {qubit: set(gate.qubits) for gate in gates for qubit in gate.qubits}
    paired = set().union(*links)
    # A gate with an ancilla, or after which its qubits meet no others, may be a read-out.
    sides.join_gates(
        gate
        for gate in gates
        if frozenset(gate.qubits) not in links
        and paired.issuperset(gate.qubits)
        and any(last[q] != set(gate.qubits) for q in gate.qubits)
    )
    couples = [x.qubits for x in made if sides.join(*x.qubits, 1)]
    sides.join_gates(gates)
    return sorted({(b, a) if sides.find(a)[1] else (a, b) for a, b in couples})


def other_layouts(circuit: QuantumCircuit, actions: Sequence[Action]) -> Iterator[list[Couple]]:
    """Named layouts, with and without spare qubits; then two sides that repeat each other."""
    starts, sides = ends(circuit)[0], _Sides()
    spare = {
        circuit.find_bit(qubit).index
        for register in circuit.qregs
        if isinstance(register, AncillaRegister) or re.search("anc|aux|flag", register.name.lower())
        for qubit in register
    }
    first = first_uses(actions)
    spare |= {qubit for qubit, action in first.items() if isinstance(action.operation, Reset)}
    for qubits in ([q for q in starts if q not in spare], starts, sorted(first)):
        for name in LAYOUTS if qubits and not len(qubits) % 2 else ():
            yield _among(qubits, name)
    gates = list(filter(is_joining, actions))
    sides.join_gates(gates)
    orders: dict[int, dict[int, None]] = defaultdict(dict)
    for gate in gates:
        orders[sides.find(gate.qubits[0])[0]] |= dict.fromkeys(gate.qubits)
    if len(orders) == 2:
        alice, bob = (orders[root] for root in sorted(orders))
        if len(alice) == len(bob):
            yield sorted(
                couple for couple in zip(alice, bob, strict=True) if spare.isdisjoint(couple)
            )


def first_uses(actions: Sequence[Action]) -> dict[int, Action]:
    """The first gate, measurement or reset of each qubit."""
    return {
        qubit: action
        for action in reversed(actions)
        if not (isinstance(action.operation, Barrier) or is_noise(action.operation))
        for qubit in action.qubits
    }


def supply(
    actions: Sequence[Action],
    couples: list[Couple],
    made: Sequence[Preparation],
    known: Placement | None,
    replaces_noise: bool,
) -> Supply:
    """Mark the arrival of each pair. `known` is what the circuit records.

    A pair is there from the start, unless the circuit prepares it. If every couple is reset before
    its first use and none is prepared, each reset of a couple is an arrival.
    """
    party = {couple[side]: side for couple in couples for side in (0, 1)}
    if known and known.arrivals:  # A transpiler that drops the moves lets pairs arrive on these.
        party = {q: side for c in known.kept + known.measured for side, q in enumerate(c)} | party
    _assign_ancillas(actions, {x.moment for x in made}, party)
    made = [x for x in made if {party.get(qubit) for qubit in x.qubits} == {0, 1}]
    arrivals, links = known.arrivals if known else None, dict[int, Couple]()
    if not made:
        actions, links = _in_step(actions, party, couples, arrivals)
    first = first_uses(actions)
    openers = {id(actions[place]) for x in made for place in x.places}
    blank = {q for q, a in first.items() if isinstance(a.operation, Reset) or id(a) in openers}
    present = [couple for couple in couples if not blank.issuperset(couple)]
    is_linked = arrivals is not None or (
        any(map(blank.issuperset, couples))
        and all(isinstance(first[q].operation, SwapGate) for c in present for q in c if q in first)
    )
    if not is_linked:  # Only after a reset can a pair be made beside those that are given.
        present = couples
        made = [x for x in made if all(_was_reset(actions, q, x.moment) for q in x.qubits)]
    marks = {x.moment: x.qubits for x in made}
    dropped = {place for x in made for place in x.places + x.shared * replaces_noise}
    if is_linked:
        present = [
            c for c in present if arrivals is None and not made and not any(q in first for q in c)
        ]
        marks = marks or links or _resets(actions, couples, arrivals is not None)
    marks = {place: (b, a) if party[a] else (a, b) for place, (a, b) in marks.items()}
    inputs = present + list(marks.values())
    numbers = list(range(len(inputs)))
    is_staged = arrivals is not None or sorted(inputs) != sorted(couples)
    if arrivals is not None and len(numbers := list(arrivals)) != len(inputs):
        raise InputError(
            f"{len(inputs)} pairs arrive in the circuit, but it was written for {len(arrivals)}"
        )
    if not is_staged:
        numbers = [couples.index(couple) for couple in inputs]
    arriving = iter(Action(Arrive(n), couple) for n, couple in zip(numbers, inputs, strict=True))
    result = [next(arriving) for _ in present]
    for place, action in enumerate(actions):
        if place in marks:
            result.append(next(arriving))
        elif place not in dropped and not isinstance(action.operation, Barrier):
            result.append(action)
    if known and not is_staged:  # A transpiler may have listed the pairs' own gates in any order.
        ranks = {pair: rank for rank, pair in enumerate(known.order or range(len(inputs)))}
        result.sort(key=lambda a: ranks[a.operation.pair] if _is_arrival(a) else len(ranks))
    order = sorted(range(len(inputs)), key=numbers.__getitem__)
    prepared = [made[k - len(present)] if made and k >= len(present) else None for k in order]
    return Supply(_tidied(result), [inputs[k] for k in order], party, prepared, is_staged)


def _is_arrival(action: Action) -> bool:
    return isinstance(action.operation, Arrive)


def _in_step(
    actions: Sequence[Action],
    party: dict[int, int],
    couples: Sequence[Couple],
    arrivals: Sequence[int] | None,
) -> tuple[Sequence[Action], dict[int, Couple]]:
    """The actions with each party's k-th reset beside the other's, however the text mixes them.

    Where the circuit records its `arrivals`, those resets are they, and their places are given too.
    Nothing changes if the resets do not match, or if the parties wait for each other in between.
    """
    most = len(actions) if arrivals is None else len(arrivals)
    resets: tuple[list[int], list[int]] = [], []
    times = []
    for action in actions:
        sides = {party.get(qubit) for qubit in action.qubits}
        side = sides.pop() if len(sides) == 1 and action.when == TRUE else None
        if side is None:
            if len(resets[0]) != len(resets[1]) and not isinstance(action.operation, Barrier):
                return actions, {}
            times.append((len(resets[0]), _LATER))
        elif isinstance(action.operation, Reset) and len(resets[side]) < most:
            resets[side].append(action.qubits[0])
            times.append((len(resets[side]), side))
        else:
            times.append((len(resets[side]), _LATER))
    links = list(zip(*resets, strict=False))
    if len(resets[0]) != len(resets[1]) or not (arrivals or set(links) <= set(couples)):
        return actions, {}
    order = sorted(range(len(actions)), key=times.__getitem__)
    places = [place for place, old in enumerate(order) if times[old][1] == 1]
    marks = dict(zip(places, links, strict=True)) if arrivals else {}
    return [actions[old] for old in order], marks


def _was_reset(actions: Sequence[Action], qubit: int, moment: int) -> bool:
    return any(isinstance(a.operation, Reset) and qubit in a.qubits for a in actions[:moment])


def _resets(
    actions: Sequence[Action], couples: Sequence[Couple], is_recorded: bool
) -> dict[int, Couple]:
    """Where both qubits of a couple have been reset, and something is yet to be done with them."""
    marks, blank = dict[int, Couple](), set[int]()
    last = {q: k for k, a in enumerate(actions) if is_joining(a) or is_read(a) for q in a.qubits}
    for place, action in enumerate(actions):
        if isinstance(action.operation, Reset) and action.when == TRUE:
            blank.update(action.qubits)
            for couple in dict.fromkeys(filter(blank.issuperset, couples)):
                is_used = is_recorded or any(last.get(q, 0) > place for q in couple)
                if is_used or couple not in marks.values():
                    marks[place] = couple
                blank.difference_update(couple)
        elif not (isinstance(action.operation, Barrier) or is_noise(action.operation)):
            blank.difference_update(action.qubits)
    return marks


def _tidied(actions: list[Action]) -> list[Action]:
    """`actions` without the resets that an arrival overwrites."""
    arriving, result = set[int](), []
    for action in reversed(actions):
        if isinstance(action.operation, Arrive):
            arriving.update(action.qubits)
        elif isinstance(action.operation, Reset) and action.qubits[0] in arriving:
            continue
        else:
            arriving.difference_update(action.qubits)
        result.append(action)
    return result[::-1]


def _assign_ancillas(actions: Sequence[Action], skipped: set[int], party: dict[int, int]) -> None:
    """A qubit outside the pairs starts in |0⟩ and belongs to the first party that it meets."""
    gates = [(place in skipped, a.qubits) for place, a in enumerate(actions) if is_joining(a)]
    for with_skipped in (False, True):
        known = 0
        while known < len(party):
            known = len(party)
            for is_skipped, qubits in gates:
                sides = [
                    party[q] for q in qubits if q in party and (with_skipped or not is_skipped)
                ]
                for qubit in qubits if sides else ():
                    party.setdefault(qubit, sides[0])
