"""Which couples a circuit leaves as its output, and any final read-out of them."""

import itertools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from qiskit.circuit import Reset
from qiskit.circuit.library import CXGate, SwapGate
from qiskit.quantum_info import Operator, Pauli

from qdistill.circuits.channels import BASIS, is_noise
from qdistill.errors import InputError, shown
from qdistill.model.density import Complexes
from qdistill.simulation.actions import is_gate, is_joining, is_read, is_rotation, unitary_of
from qdistill.simulation.evolution import as_map
from qdistill.simulation.locc.dependence import histories
from qdistill.simulation.logic import TRUE
from qdistill.simulation.process import Action, Arrive, Couple

FINAL_ROTATIONS = ("read-out", "protocol")  # Whose the gates before a last measurement are.

_MOST_TURNS = 8  # One-qubit gates on each qubit that may begin a Bell measurement.
_MOST_ANCILLAS = 3  # One for each of XX, YY and ZZ.


def holders(actions: Sequence[Action]) -> list[int]:
    """The qubits on which a pair arrived, or was moved by a SWAP, and was not measured or reset."""
    holds: dict[int, bool] = {}
    for action in actions:
        operation, qubits, is_certain = action.operation, action.qubits, action.when == TRUE
        if isinstance(operation, Arrive):
            holds |= dict.fromkeys(qubits, True)
        elif is_read(action) or (isinstance(operation, Reset) and is_certain):
            holds[qubits[0]] = False
        elif isinstance(operation, SwapGate) and is_certain:
            holds |= {
                q: holds.get(other, False) for q, other in zip(qubits, qubits[::-1], strict=True)
            }
    return [qubit for qubit, is_held in holds.items() if is_held]


def paired(
    qubits: Sequence[int], couples: Sequence[Couple], party: dict[int, int]
) -> tuple[list[int], list[int]]:
    """Alice's and Bob's among `qubits`, in the order of `couples`."""
    order = dict.fromkeys([*itertools.chain(*couples), *sorted(qubits)])
    alice, bob = ([q for q in order if q in qubits and party.get(q) == side] for side in (0, 1))
    return alice, bob


def require_balanced(alice: list[int], bob: list[int]) -> None:
    """Refuse outputs that do not make pairs."""
    if len(alice) != len(bob):
        raise InputError(
            f"Alice is left with qubits {shown(alice)} and Bob with {shown(bob)}, which do not "
            "make pairs; is the layout right, and does the circuit hold both parties? If so, "
            "name the outputs with kept (--kept)"
        )


class ReadOuts:
    """The measurements with which a circuit ends, on each couple."""

    def __init__(self, actions: Sequence[Action], barriers: Sequence[Action]) -> None:
        self._actions, self._history, self._barriers = actions, histories(actions), barriers
        self._joint: dict[Couple, set[int]] = {}
        # Several pairs that never meet, or that all have one parity read, show a wrong layout.
        links = {frozenset(a.qubits) for a in actions if isinstance(a.operation, Arrive)}
        gates = {frozenset(a.qubits) for a in actions if is_joining(a)}
        self._may_join = len(links) == 1 or not links >= gates
        self._met: dict[int, set[int]] = defaultdict(set)  # The qubits that each ancilla meets.
        held = set().union(*links)
        for gate in gates:
            for qubit in gate - held:
                self._met[qubit] |= gate - {qubit}
        couples = [(min(link), max(link)) for link in links]
        if len(links) > 1 and all(len(self.results(self.joint(c))) == 1 for c in couples):
            self._may_join = False

    def places(self, couple: Couple) -> set[int]:
        """The places of the couple's read-out: a Bell measurement, or one of each qubit."""
        if joint := self.joint(couple):
            return joint
        tails = [self._single(qubit) for qubit in couple]
        return set().union(*tails) if all(tails) else set()

    def rotations(self, couple: Couple) -> set[int]:
        """The places of the one-qubit gates that choose the bases of the couple's read-out.

        They are all since the last gate with another qubit, or since a barrier among them. Their
        noise goes with them. A Bell measurement has its own bases, and so takes no such gates.
        """
        if self.joint(couple) or not (own := self.places(couple)):
            return set()
        actions, runs = self._actions, []
        for qubit in couple:
            before = reversed([k for k in self._tail(qubit, {qubit}) if k not in own])
            runs.append(list(itertools.takewhile(self._may_rotate, before))[::-1])
        gates = [k for run in runs for k in run if is_gate(actions[k])]

        for barrier in self._barriers:
            fenced = [k for k in gates if actions[k].qubits[0] in barrier.qubits]
            if any(actions[k].origin > barrier.origin for k in fenced):
                gates = [k for k in gates if k not in fenced or actions[k].origin > barrier.origin]
        tails = (itertools.dropwhile(lambda k: k not in gates, run) for run in runs)
        return {k for tail in tails for k in tail if len(actions[k].qubits) == 1}

    def _may_rotate(self, place: int) -> bool:
        return is_rotation(self._actions[place]) or is_noise(self._actions[place].operation)

    def turns(self, couple: Couple) -> list[Complexes]:
        """The product of Alice's `rotations`, and that of Bob's."""
        products = {qubit: np.eye(2, dtype=complex) for qubit in couple}
        for action in filter(is_gate, (self._actions[k] for k in sorted(self.rotations(couple)))):
            products[action.qubits[0]] = unitary_of(action.operation) @ products[action.qubits[0]]
        return list(products.values())

    def has_noisy_rotations(self, couple: Couple) -> bool:
        """Whether channels would be left out with the `rotations`."""
        return any(is_noise(self._actions[k].operation) for k in self.rotations(couple))

    def read_last(self, couples: Sequence[Couple]) -> list[Couple]:
        """Those that are measured only after a barrier, which follows all gates and the others."""
        actions = self._actions
        places = {couple: self.places(couple) for couple in couples}
        last_gate = max((a.origin for a in actions if is_joining(a)), default=-1)
        for barrier in (x for x in self._barriers if x.origin > last_gate):
            late = [
                c for c in couples if all(actions[k].origin > barrier.origin for k in places[c])
            ]
            if 0 < len(late) < len(couples) and all(map(set(barrier.qubits).issuperset, couples)):
                return late
        return []

    def is_partial(self, couple: Couple) -> bool:
        """Whether a gate joins the two qubits, as for a Bell measurement, but one is never read."""
        joint = self.joint(couple)
        is_whole_instruction = len({self._actions[k].origin for k in joint}) == 1
        return len(self.results(joint)) == 1 and not is_whole_instruction

    def results(self, places: set[int]) -> set[int]:
        """The results that are reported at `places`."""
        return {self._actions[k].operation.clbit for k in places if is_read(self._actions[k])}

    def _tail(self, qubit: int, among: set[int]) -> list[int]:
        """The last places of a qubit, back to an arrival or a gate with any not `among`."""

        def is_inside(place: int) -> bool:
            action = self._actions[place]
            is_outside = is_joining(action) and not among.issuperset(action.qubits)
            return not (is_outside or isinstance(action.operation, Arrive))

        return list(itertools.takewhile(is_inside, reversed(self._history[qubit])))[::-1]

    def _single(self, qubit: int) -> set[int]:
        tail, actions = self._tail(qubit, {qubit}), self._actions
        reads = [k for k, place in enumerate(tail) if is_read(actions[place])]
        if not reads:
            return set()
        start = reads[0]
        while start and getattr(actions[tail[start - 1]].operation, "label", None) == BASIS:
            start -= 1
        return set(tail[start:])

    def joint(self, couple: Couple) -> set[int]:
        """The places of a read-out that joins the two qubits, and measures XX, YY or ZZ.

        It may go through ancillas that meet these two qubits and no others.
        """
        if couple not in self._joint:
            self._joint[couple] = self._find_joint(couple)
        return self._joint[couple] if self._may_join else set()

    def _find_joint(self, couple: Couple) -> set[int]:
        ancillas = [qubit for qubit, met in self._met.items() if met == set(couple)]
        wires, actions = [*couple, *ancillas], self._actions
        tails = [self._tail(qubit, set(wires)) for qubit in couple]
        own = {place for qubit in ancillas for place in self._history[qubit]}
        shared = own | set(tails[0]).intersection(tails[1])
        joining = sorted(k for k in shared if is_joining(actions[k]))
        is_last = set(joining) <= {*tails[0], *tails[1]}
        if not (joining and is_last and self._may_join and len(ancillas) <= _MOST_ANCILLAS):
            return set()
        core = set(own)
        for tail in filter(None, tails):
            first = next((k for k in tail if k in joining), tail[-1])
            core |= {k for k in tail if k >= first or actions[k].origin == actions[first].origin}
        turns = [[k for k in tail if k not in core][-_MOST_TURNS:] for tail in tails]
        counts = itertools.product(*(range(len(turn) + 1) for turn in turns))
        found = set[int]()
        for count in sorted(counts, key=sum):
            places = core.union(
                *(turn[len(turn) - n :] for turn, n in zip(turns, count, strict=True))
            )
            if (reports := self._on_phi_plus(sorted(places), wires)) is not None:
                # A CNOT needs no more. In other gates, Φ+ is the state that reads all zero.
                if not any(reports) or isinstance(actions[joining[0]].operation, CXGate):
                    return places
                found = found or places
        return found

    def _on_phi_plus(self, places: list[int], wires: list[int]) -> list[bool] | None:
        """What these actions report on Φ+, if they measure only XX, YY or ZZ."""
        so_far, reports = Operator(np.eye(2 ** len(wires))), []
        for action in (self._actions[place] for place in places):
            if is_gate(action):
                so_far = so_far.compose(as_map(action), [wires.index(q) for q in action.qubits])
            elif is_read(action):
                z = Pauli("".join("IZ"[q in action.qubits] for q in reversed(wires))).to_matrix()
                seen = (so_far.data.conj().T @ z @ so_far.data)[:4, :4]  # Ancillas start as 0.
                if max(abs(np.vdot(Pauli(2 * x).to_matrix(), seen)) for x in "XYZ") < 4 - 1e-9:
                    return None
                reports.append(bool(seen[::3, ::3].sum().real < 0))
        return reports or None
