"""What success means where the user has not said: detectors, a flag, or results that agree."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from qiskit.circuit import QuantumCircuit, Reset

from qdistill.circuits.channels import DETECTORS, OBSERVABLES
from qdistill.errors import InputError, counted, require_int, shown
from qdistill.simulation.actions import is_gate, is_joining, is_read, listed
from qdistill.simulation.locc.unrolling import Cell, Unrolled
from qdistill.simulation.logic import FALSE, TRUE, Diagrams
from qdistill.simulation.process import Action, Arrive, Couple

Usual = Callable[[int], int | None]  # A formula's value if nothing goes wrong, where it has one.

_GOOD = re.compile(r"succe|accept|\bok\b|pass|valid|good|keep|agree")
_FLAG = re.compile(rf"flag|fail|herald\b|abort|reject|discard|{_GOOD.pattern}")


@dataclass(frozen=True)
class Rule:
    """Success as a formula and in words; the results `compared`, if that is how; any guess made."""

    formula: int
    text: str
    compared: Sequence[Couple] = ()
    notes: tuple[str, ...] = ()


def cell_name(circuit: QuantumCircuit, cell: Cell) -> str:
    """A classical bit as its author knows it."""
    if isinstance(cell, tuple):
        return str(cell[0].name) + f"[{cell[1]}]" * hasattr(cell[0].type, "width")
    for register, index in circuit.find_bit(circuit.clbits[cell]).registers[:1]:
        return f"clbit {cell} ({register.name}{f'[{index}]' * (len(register) > 1)})"
    return f"clbit {cell}"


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
        for result, causes in _causes(program, actions).items()
        if any(sides.get(cause) != sides[result] for cause in causes)
    }
    results = {cell: result for result, cell in enumerate(program.targets) if result in sides}
    measured = [cell for cell in last if cell not in program.assigned and cell in results]
    derived = [cell for cell in measured if results[cell] in steered]
    named = [c for c in assigned + derived if _FLAG.search(cell_name(circuit, c).lower())]
    is_one_sided = len({sides[results[cell]] for cell in derived}) == 1
    raw = [sides[results[cell]] for cell in measured if cell not in derived]
    return named or assigned or derived * (is_one_sided and raw.count(0) == raw.count(1))


def _causes(program: Unrolled, actions: Sequence[Action]) -> dict[int, set[int]]:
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
) -> Rule | None:
    """Each flag ends as it does if nothing goes wrong; or two, one of each party, agree."""
    logic, formulas = program.logic, [program.cells[cell] for cell in flags]
    names, values = [cell_name(circuit, cell) for cell in flags], list(map(usual, formulas))
    note = "Success was taken from the circuit's own bits; flag (--flag) or accept says otherwise."
    if values == [None, None] and (odd := usual(logic.parity(formulas))) is not None:
        text = f"{names[0]} and {names[1]} {'differ' if odd else 'agree'}"
        return Rule(logic.equals(logic.parity(formulas), odd), text, notes=(note,))
    diagrams, tests, texts = Diagrams(logic), [], []
    for name, formula, value in zip(names, formulas, values, strict=True):
        if value is None:
            diagram, results = diagrams.of(formula), logic.results_in([formula])
            if_agreeing = [diagrams.at(diagram, ((r, bit) for r in results)) for bit in (0, 1)]
            value = int(bool(_GOOD.search(name.lower())) or all(if_agreeing))
        tests.append(logic.equals(formula, value))
        texts.append(f"{name} ends as {value}")
    return Rule(logic.every(tests), " and ".join(texts), notes=(note,)) if flags else None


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


def comparisons(
    circuit: QuantumCircuit,
    program: Unrolled,
    actions: Sequence[Action],
    couples: Sequence[Couple],
    party: dict[int, int],
) -> tuple[list[Couple], tuple[str, ...]]:
    """Alice's results beside Bob's, less those that only steer corrections; and a note on those."""
    logic, reads = program.logic, [action for action in actions if is_read(action)]
    steering = logic.results_in(action.when for action in actions)
    last = {q: k for k, a in enumerate(actions) if is_read(a) or is_joining(a) for q in a.qubits}
    spent = {a.qubits[0] for a in reads}
    conditioned = [(k, action) for k, action in enumerate(actions) if action.when != TRUE]
    is_final = all(last.get(q, -1) < k for k, a in conditioned for q in a.qubits)
    correcting = logic.results_in(
        a.when for _, a in conditioned if is_gate(a) and spent.isdisjoint(a.qubits)
    )
    qubit = {a.operation.clbit: a.qubits[0] for a in reads}
    cells = dict(enumerate(program.targets))
    if all(isinstance(cells.get(r), int) for r in qubit) and len({cells[r] for r in qubit}) == len(
        qubit
    ):
        qubit = dict(sorted(qubit.items(), key=lambda item: cells[item[0]]))
    for ignored in (correcting if is_final else set(), steering):
        alice, bob = (
            [r for r, q in qubit.items() if party.get(q) == side and r not in ignored]
            for side in (0, 1)
        )
        if len(alice) == len(bob):
            break
    else:
        raise InputError(
            f"Alice measures qubits {shown([qubit[r] for r in alice])} and Bob "
            f"{shown([qubit[r] for r in bob])}, which cannot be compared one to one; is the layout "
            "right, and does the circuit hold both parties? If so, give flag or accept"
        )
    for stray in {q for r, q in qubit.items() if r not in ignored}.difference(party):
        raise InputError(
            f"qubit {stray} is measured, but belongs to neither party; give flag or accept"
        )
    partner = dict(couples)
    wanted = [partner.get(qubit[result], -1) for result in alice]
    by_register = [register.name for register in circuit.cregs][:2] == ["alice", "bob"]
    if not by_register and sorted(wanted) == sorted(qubit[result] for result in bob):
        on_qubit = {q: iter(sorted(r for r in bob if qubit[r] == q)) for q in wanted}
        matches = {a: next(on_qubit[partner[qubit[a]]]) for a in sorted(alice)}
        bob = [matches[result] for result in alice]
    note = "Results that steer other gates were not compared; accept (--accept) says otherwise."
    return list(zip(alice, bob, strict=True)), (note,) * bool(ignored)
