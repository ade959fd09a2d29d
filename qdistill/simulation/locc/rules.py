"""Rules of success, and those that a circuit states itself: by detectors, or by a flag."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from qiskit.circuit import QuantumCircuit, Reset

from qdistill.circuits.channels import DETECTORS, OBSERVABLES
from qdistill.errors import InputError, counted, require_int
from qdistill.simulation.actions import is_gate, is_read, listed
from qdistill.simulation.locc.unrolling import Cell, Unrolled
from qdistill.simulation.logic import FALSE, TRUE, Diagrams, Logic
from qdistill.simulation.process import Action, Arrive, Couple

Usual = Callable[[int], int | None]  # A formula's value if nothing goes wrong, where it has one.

_GOOD = re.compile(r"succe|accept|\bok\b|pass|valid|good|keep|agree")
_FLAG = re.compile(rf"flag|fail|herald\b|abort|reject|discard|{_GOOD.pattern}")


@dataclass(frozen=True)
class Rule:
    """Success as a formula and in words.

    Attributes:
        compared: Alice's and Bob's results, where success is their agreement.
        notes: any guess that was made.
        accept: the same rule as a user would give it, if it was guessed.
        is_last_resort: it counts only if it distils, and no other rule does.
    """

    formula: int
    text: str
    compared: Sequence[Couple] = ()
    notes: tuple[str, ...] = ()
    accept: str = ""
    is_last_resort: bool = False


def cell_name(circuit: QuantumCircuit, cell: Cell) -> str:
    """A classical bit as its author knows it."""
    if isinstance(cell, tuple):
        return str(cell[0].name) + f"[{cell[1]}]" * hasattr(cell[0].type, "width")
    for register, index in circuit.find_bit(circuit.clbits[cell]).registers[:1]:
        return f"clbit {cell} ({register.name}{f'[{index}]' * (len(register) > 1)})"
    return f"clbit {cell}"


def cell_term(cell: Cell) -> str:
    """A classical bit as `accept` takes it."""
    return f"{cell[0].name}[{cell[1]}]" if isinstance(cell, tuple) else f"bits[{cell}]"


def annotations(circuit: QuantumCircuit, program: Unrolled) -> tuple[list[int], list[int]]:
    """The formulas of Stim's detectors, and of the bits in its observables."""

    def bits(clbits: Sequence[int]) -> list[int]:
        last = circuit.num_clbits - 1
        return [program.cells.get(require_int("a clbit", k, 0, last), FALSE) for k in clbits]

    try:
        detectors = [program.logic.parity(bits(x)) for x in circuit.metadata.get(DETECTORS, ())]
        return detectors, bits(circuit.metadata.get(OBSERVABLES, ()))
    except TypeError:
        raise InputError(f"the metadata's {DETECTORS} must be lists of clbits") from None


def by_detectors(
    program: Unrolled, detectors: list[int], gone: set[int], usual: Usual
) -> Rule | None:
    """No detector fires, leaving out those on the results that are `gone`."""
    logic = program.logic
    tests = []
    for number, detector in enumerate(detectors):
        if gone.isdisjoint(logic.results_in([detector])):
            if (quiet := usual(detector)) is None:
                raise InputError(
                    f"detector {number} has no fixed value on perfect pairs; is the layout right?"
                )
            tests.append(logic.equals(detector, quiet))
    if not tests:
        return None
    left_out = len(detectors) - len(tests)
    notes = (f"{counted(left_out, 'detector')} on the read-out did not count.",) * bool(left_out)
    text = "the detector is quiet" if len(tests) == 1 else f"all {len(tests)} detectors are quiet"
    return Rule(logic.every(tests), text, notes=notes)


def evident_flags(
    circuit: QuantumCircuit, program: Unrolled, actions: Sequence[Action], party: dict[int, int]
) -> list[Cell]:
    """The bits that nothing reads, and that sum up results: by assignment, or by feed-forward."""
    logic, cells = program.logic, program.cells
    last = [cell for cell in cells if cell in program.unread and cells[cell] > TRUE]
    assigned = [c for c in last if c in program.assigned and len(logic.results_in([cells[c]])) > 1]
    sides = {a.operation.clbit: party.get(a.qubits[0]) for a in actions if is_read(a)}
    steered = {
        result
        for result, causes in causes_of(program, actions).items()
        if any(sides.get(cause) != sides[result] for cause in causes)
    }
    results = {cell: result for result, cell in enumerate(program.targets) if result in sides}
    measured = [cell for cell in last if cell not in program.assigned and cell in results]
    derived = [cell for cell in measured if results[cell] in steered]
    named = [c for c in assigned + derived if _FLAG.search(cell_name(circuit, c).lower())]
    is_one_sided = len({sides[results[cell]] for cell in derived}) == 1
    raw = [sides[results[cell]] for cell in measured if cell not in derived]
    return named or assigned or derived * (is_one_sided and raw.count(0) == raw.count(1))


def causes_of(program: Unrolled, actions: Sequence[Action]) -> dict[int, set[int]]:
    """For each result, those that steered the gates before it."""
    on_qubit: dict[int, set[int]] = defaultdict(set)
    causes = {}
    for action in actions:
        if is_read(action):
            causes[action.operation.clbit] = on_qubit[action.qubits[0]]
        elif isinstance(action.operation, Arrive | Reset) and action.when == TRUE:
            on_qubit |= {qubit: set() for qubit in action.qubits}
        elif is_gate(action):
            merged = program.logic.results_in([action.when]).union(
                *(on_qubit[q] for q in action.qubits)
            )
            on_qubit |= dict.fromkeys(action.qubits, merged)
    return causes


def by_flags(
    circuit: QuantumCircuit, program: Unrolled, flags: list[Cell], usual: Usual
) -> list[Rule]:
    """Each flag ends as it does if nothing goes wrong; or two, one of each party, agree.

    If nothing tells which value of a flag is the good one, the other value is a last resort.
    """
    logic, cells = program.logic, program.cells
    names = {cell: cell_name(circuit, cell) for cell in flags}

    def ends_as(cell: Cell, value: int) -> Rule:
        text, term = f"{names[cell]} ends as {value}", f"{cell_term(cell)} == {value}"
        return Rule(logic.equals(cells[cell], value), text, accept=term)

    tests, open_tests, left = [], [], list(flags)
    while left:
        if (value := usual(cells[cell := left.pop(0)])) is not None:
            tests.append(ends_as(cell, value))
            continue
        parities = {other: logic.differ(cells[cell], cells[other]) for other in left}
        if twins := [other for other, parity in parities.items() if usual(parity) is not None]:
            left.remove(twin := twins[0])
            odd = usual(parities[twin]) or 0
            text = f"{names[cell]} and {names[twin]} {'differ' if odd else 'agree'}"
            term = f"{cell_term(cell)} {'!=' if odd else '=='} {cell_term(twin)}"
            tests.append(Rule(logic.equals(parities[twin], odd), text, accept=term))
            continue
        diagrams, results = Diagrams(logic), logic.results_in([cells[cell]])
        diagram = diagrams.of(cells[cell])
        if_agreeing = [diagrams.at(diagram, ((r, bit) for r in results)) for bit in (0, 1)]
        value = int(bool(_GOOD.search(names[cell].lower())) or all(if_agreeing))
        open_tests.append((ends_as(cell, value), ends_as(cell, 1 - value)))
    note = "Success was taken from the circuit's own bits; flag (--flag) or accept says otherwise."
    likely, unlikely = (
        replace(all_of(logic, tests + [both[k] for both in open_tests]), notes=(note,))
        for k in (0, 1)
    )
    return [replace(unlikely, is_last_resort=True), likely] if open_tests else [likely]


def all_of(logic: Logic, rules: Sequence[Rule]) -> Rule:
    """The rule that holds if each of these does."""
    return Rule(
        logic.every(rule.formula for rule in rules),
        " and ".join(rule.text for rule in rules) or "always",
        [couple for rule in rules for couple in rule.compared],
        tuple(note for rule in rules for note in rule.notes),
        " and ".join(rule.accept for rule in rules) or "true",
    )


def in_words(couples: Sequence[Couple], syndromes: Sequence[str]) -> str:
    """The rule that accepts these `syndromes` of the results on `couples`."""
    if not couples:
        return "always"
    if len(syndromes) > 1:
        return f"the results on {listed(couples)} show a syndrome that is recorded as accepted"
    verbs = defaultdict(list)
    for couple, bit in zip(couples, syndromes[0], strict=True):
        verbs["differ" if int(bit) else "agree"].append(couple)
    return "the results " + " and those ".join(
        f"on {listed(x)} {verb}" for verb, x in verbs.items()
    )
