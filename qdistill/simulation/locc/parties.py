"""Under one layout: whose each qubit is, and where among the actions each pair arrives."""

from collections.abc import Sequence
from dataclasses import dataclass

from qiskit.circuit import Barrier, Reset
from qiskit.circuit.library import SwapGate

from qdistill.circuits.channels import is_noise
from qdistill.circuits.placement import Placement
from qdistill.errors import InputError
from qdistill.simulation.actions import is_joining, is_read
from qdistill.simulation.locc.dependence import histories, side_by_side
from qdistill.simulation.locc.preparations import Preparation
from qdistill.simulation.locc.question import Question
from qdistill.simulation.locc.unrolling import Unrolled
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


def first_uses(actions: Sequence[Action]) -> dict[int, Action]:
    """The first gate, measurement or reset of each qubit."""
    return {
        qubit: action
        for action in reversed(actions)
        if not (isinstance(action.operation, Barrier) or is_noise(action.operation))
        for qubit in action.qubits
    }


def supply(question: Question, couples: list[Couple], known: Placement | None) -> Supply:
    """Mark the arrival of each pair. `known` is what the circuit records.

    A pair is there from the start, unless the circuit prepares it. If every couple is reset before
    its first use and none is prepared, each reset of a couple is an arrival.
    """
    actions: Sequence[Action] = question.program.actions
    made = question.made
    party = {couple[side]: side for couple in couples for side in (0, 1)}
    if known and known.arrivals:  # A transpiler that drops the moves lets pairs arrive on these.
        party = {q: side for c in known.kept + known.measured for side, q in enumerate(c)} | party
    _assign_ancillas(actions, {x.moment for x in made}, party)
    made = [x for x in made if {party.get(qubit) for qubit in x.qubits} == {0, 1}]
    arrivals, links = known.arrivals if known else None, dict[int, Couple]()
    if not made:
        actions, links = _in_step(question.program, party, couples, arrivals)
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
    dropped = {place for x in made for place in x.places}
    if question.state is not None:
        dropped |= {place for x in made for place in x.shared}
    completing = int(question.preparation == "bob")
    frames = {x.moment: [a for a in x.frames if party[a.qubits[0]] == completing] for x in made}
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
            result += [next(arriving), *frames.get(place, ())]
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
    program: Unrolled,
    party: dict[int, int],
    couples: Sequence[Couple],
    arrivals: Sequence[int] | None,
) -> tuple[Sequence[Action], dict[int, Couple]]:
    """The actions with the two resets of each arrival side by side, however the text mixes them.

    The k-th reset of a qubit goes with the k-th of its partner. Where the circuit records its
    `arrivals`, Alice's k-th goes with Bob's, and their places are given too. Nothing changes if
    the resets do not match, or if the parties wait for each other in between.
    """
    actions, times = program.actions, []
    most = len(actions) if arrivals is None else len(arrivals)
    resets: tuple[list[int], list[int]] = [], []
    for place, action in enumerate(actions):
        sides = {party.get(qubit) for qubit in action.qubits}
        side = sides.pop() if len(sides) == 1 else None
        is_reset = isinstance(action.operation, Reset) and action.when == TRUE
        if side is not None and is_reset and len(resets[side]) < most:
            resets[side].append(place)
            times.append((len(resets[side]), side))
        else:
            times.append((len(resets[side or 0]), _LATER))
    groups = [resets]
    if not arrivals:
        hers, his = (histories([actions[place] for place in own]) for own in resets)
        groups = [
            ([resets[0][k] for k in hers[a]], [resets[1][k] for k in his[b]]) for a, b in couples
        ]
    twins = {a: b for x, y in groups if len(x) == len(y) for a, b in zip(x, y, strict=True)}
    if not twins or (order := side_by_side(actions, program.logic, twins, times)) is None:
        return actions, {}
    marks = {
        place + 1: (actions[old].qubits[0], actions[twins[old]].qubits[0])
        for place, old in enumerate(order)
        if arrivals and old in twins
    }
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
