"""Where the pairs may be, if nobody has said: the layouts that are worth a reading."""

import contextlib
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

from qiskit.circuit import AncillaRegister, QuantumCircuit, Reset

from qdistill.circuits.layouts import LAYOUTS, as_couples
from qdistill.circuits.placement import ends
from qdistill.errors import InputError
from qdistill.simulation.actions import is_joining, is_read
from qdistill.simulation.locc.parties import first_uses
from qdistill.simulation.locc.preparations import Preparation
from qdistill.simulation.process import Action, Couple

_MOST_MIRRORS = 12
_MOST_TRIALS = 5000  # Couples from which a mirror image is followed.

_MetInGates = dict[int, list[int]]  # The qubits that each one meets in gates, in that order.


def possible_layouts(
    circuit: QuantumCircuit, actions: Sequence[Action], made: Sequence[Preparation]
) -> list[list[Couple]]:
    """Each once, the most usual first. Pairs that are made come in the order of their making."""
    moments = {frozenset(x.qubits): x.moment for x in reversed(made)}
    used, found = first_uses(actions), dict[frozenset[Couple], list[Couple]]()
    for couples in _layouts(circuit, actions, made):
        busy = [couple for couple in couples if not used.keys().isdisjoint(couple)]
        if busy and all(frozenset(couple) in moments for couple in busy):
            couples = sorted(busy, key=lambda couple: moments[frozenset(couple)])
        if couples:
            found.setdefault(frozenset(couples), couples)
    return list(found.values())


def _layouts(
    circuit: QuantumCircuit, actions: Sequence[Action], made: Sequence[Preparation]
) -> Iterator[list[Couple]]:
    with contextlib.suppress(InputError):
        yield named_layout(circuit, "halves")
    if made:
        yield _prepared_layout(actions, made)
    starts, first = ends(circuit)[0], first_uses(actions)
    spare = {
        circuit.find_bit(qubit).index
        for register in circuit.qregs
        if isinstance(register, AncillaRegister) or re.search("anc|aux|flag", register.name.lower())
        for qubit in register
    }
    spare |= {qubit for qubit, action in first.items() if isinstance(action.operation, Reset)}
    for qubits in ([q for q in starts if q not in spare], starts, sorted(first)):
        for name in LAYOUTS if qubits and not len(qubits) % 2 else ():
            yield _among(qubits, name)
    met = _neighbours(actions)
    measured = {action.qubits[0] for action in actions if is_read(action)}
    alone = [qubit for qubit in sorted(first) if qubit not in met]
    lone = _paired_off([q for q in alone if q in measured])
    lone += _paired_off([q for q in alone if q not in measured])
    idle = _paired_off([qubit for qubit in starts if qubit not in first])
    if len(idle) > len(met) // 4:  # So many are the rest of a device.
        idle = []
    images = filter(None, itertools.islice(_mirrors(met, {}), _MOST_TRIALS))
    for image in itertools.islice(images, _MOST_MIRRORS):
        is_turned = min(image.values()) < min(image)
        joined = [(b, a) if is_turned else (a, b) for a, b in image.items()]
        for couples in (joined + lone, joined, joined + lone + idle):
            yield sorted(couple for couple in couples if spare.isdisjoint(couple))
            yield sorted(couples)


def partners(actions: Sequence[Action], couples: Sequence[Couple]) -> dict[int, int]:
    """Bob's qubit for each of Alice's: by the layout, and for ancillas by their gates."""
    met, found = _neighbours(actions), dict(couples)
    for couple in couples if len(met) > len(met.keys() & {*found, *found.values()}) else ():
        found = (_mirror_image(met, {}, couple) or {}) | found
    return found


def _paired_off(qubits: list[int]) -> list[Couple]:
    return [] if len(qubits) % 2 else _among(qubits, "halves")


def _neighbours(actions: Sequence[Action]) -> _MetInGates:
    """Who meets whom."""
    met: dict[int, dict[int, None]] = {}
    for gate in filter(is_joining, actions):
        for qubit in gate.qubits:
            met.setdefault(qubit, {}).update({q: None for q in gate.qubits if q != qubit})
    return {qubit: list(others) for qubit, others in met.items()}


def _mirror_image(met: _MetInGates, known: dict[int, int], start: Couple) -> dict[int, int] | None:
    """Bob's qubit for each of Alice's, if his gates repeat hers from the couple `start` onwards.

    The k-th qubit that one of hers meets goes with the k-th that its partner meets.
    """
    image, taken, queue = dict(known), {*known, *known.values()}, [start]
    for alice, bob in queue:
        if image.get(alice) == bob:
            continue
        if alice in taken or bob in taken:
            return None
        image[alice] = bob
        taken |= {alice, bob}
        # Gates that join the two, directly or through an ancilla, make the pair or read it out.
        between = {alice, bob} | set(met.get(alice, ())).intersection(met.get(bob, ()))
        hers, his = ([q for q in met.get(x, ()) if q not in between] for x in (alice, bob))
        if len(hers) != len(his):
            return None
        queue += zip(hers, his, strict=True)
    return image


def _mirrors(met: _MetInGates, known: dict[int, int]) -> Iterator[dict[int, int] | None]:
    """Each way to complete a mirror image, and None for each trial that fails."""
    taken = {*known, *known.values()}
    # A qubit that meets only those that are placed is an ancilla of their read-out.
    left = [qubit for qubit in sorted(met) if qubit not in taken and not taken >= {*met[qubit]}]
    if not left:
        yield known
        return
    root = max(left, key=lambda qubit: len(met[qubit]))
    for other in left:
        is_alike = other != root and len(met[other]) == len(met[root])
        image = _mirror_image(met, known, (root, other)) if is_alike else None
        yield from [None] if image is None else _mirrors(met, image)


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


def _prepared_layout(actions: Sequence[Action], made: Sequence[Preparation]) -> list[Couple]:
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
