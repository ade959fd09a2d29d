"""Which parities of a Clifford program the Bell states of its inputs decide.

Measurements are put off to the end, so that the program is one Clifford. An observable that is
pulled back through it is certain if Alice and Bob have the same Pauli on each input pair, and no
ancilla has an X. A Pauli under a condition only adds that condition to the parities that it flips.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from qiskit.circuit import Operation, QuantumCircuit
from qiskit.quantum_info import Pauli

from qdistill.algebra import gf2
from qdistill.algebra.forms import local_frames
from qdistill.algebra.frames import frames
from qdistill.algebra.gf2 import Bits
from qdistill.algebra.pauli import anticommutation
from qdistill.circuits.channels import is_noise
from qdistill.circuits.propagation import whole_clifford
from qdistill.circuits.reading import not_clifford
from qdistill.circuits.recognition import clifford_form
from qdistill.errors import shown
from qdistill.simulation.actions import is_gate, named
from qdistill.simulation.logic import FALSE, TRUE, Diagrams
from qdistill.simulation.process import Process, Read, rewired

MAX_FLOW_WIRES = 1024


class NotStabilizerError(Exception):
    """The program is not a stabilizer protocol. The message says why."""


@dataclass(frozen=True)
class Parity:
    """An observable reads `offset` + `known` + 1 if `pauli` anticommutes with the input error.

    `known` is a formula of the results, and `pauli` has (z, x) for each input pair.
    """

    pauli: Bits
    offset: int
    known: int


class _Span:
    """Vectors as integers, each with a tag that adds up as they do."""

    def __init__(self) -> None:
        self._rows: dict[int, tuple[int, int]] = {}

    def reduce(self, vector: int, tag: int = 0) -> tuple[int, int]:
        while (row := self._rows.get(vector.bit_length())) is not None:
            vector, tag = vector ^ row[0], tag ^ row[1]
        return vector, tag

    def add(self, vector: int, tag: int) -> None:
        self._rows[vector.bit_length()] = vector, tag

    def without_tags(self) -> "_Span":
        span = _Span()
        span._rows = {top: (vector, 0) for top, (vector, _) in self._rows.items()}
        return span


class Flows:
    """The analysis of a process without its noise, for each of `qubits` at its end.

    Attributes:
        checks: independent parities that are certain, by the last result in each. In `diagrams`
            the number `syndrome(result)` stands for such a parity, and every other result that is
            left for a fair coin.
        random: those other results.
        is_plain: whether it touches no qubit outside the pairs.
    """

    def __init__(self, process: Process, qubits: list[int]) -> None:
        self._logic = process.logic
        self._compile(process, qubits)
        self.checks: dict[int, Parity] = {}
        self.random: list[int] = []
        self._defects, paulis, meaning = _Span(), _Span(), dict[int, int]()
        for result, wire in self._results.items():
            if wire is None:
                meaning[result] = FALSE
                continue
            defect, tag = self._defects.reduce(self._defect(self._pulled(0, 1 << wire)), 1 << wire)
            if defect:
                self._defects.add(defect, tag)
                self.random.append(result)
                continue
            parity = self._parity(0, tag, tag ^ 1 << wire)
            rest, earlier = paulis.reduce(gf2.to_ints(parity.pauli[None])[0])
            if rest:
                paulis.add(rest, earlier | 1 << result)
                self.checks[result] = parity
                value = self._logic.result(syndrome(result))
            else:
                parts = (
                    self._logic.equals(self._logic.result(syndrome(k)), not check.offset)
                    for k, check in self.checks.items()
                    if earlier >> k & 1
                )
                value = self._logic.parity([parity.offset, *parts])
            meaning[result] = self._logic.differ(value, parity.known)
        self.diagrams = Diagrams(self._logic, meaning)

    def _compile(self, process: Process, qubits: list[int]) -> None:
        actions = [a for a in process.actions if not is_noise(a.operation)]
        for action in actions:
            if action.when != TRUE and not is_gate(action):
                raise NotStabilizerError("a measurement or a reset depends on a result")
        wired = rewired(
            replace(process, actions=tuple(actions), kept=tuple((q, q) for q in qubits))
        )
        self._ends = {qubit: wire for qubit, (wire, _) in zip(qubits, wired.kept, strict=True)}
        self._inputs = np.array(wired.inputs)
        last = {wire: k for k, action in enumerate(wired.actions) for wire in action.qubits}
        self.is_plain = set(last) <= set(self._inputs.flat)
        used = [*last, *self._ends.values(), *self._inputs.ravel().tolist()]
        fresh = itertools.count(max(used) + 1)
        self._results: dict[int, int | None] = {}
        self._formulas: dict[int, int] = {}  # What Z is on the wire of a result or a condition.
        self._sources: dict[int, int] = {}
        gates: list[tuple[str | Operation, tuple[int, ...]]] = []
        for place, action in enumerate(wired.actions):
            operation, on = action.operation, action.qubits
            if isinstance(operation, Read):
                self._results[operation.clbit] = wire = None
                if on:
                    self._results[operation.clbit] = wire = next(fresh)
                    self._formulas[wire] = self._logic.result(operation.clbit)
                    self._sources[operation.clbit] = on[0] if last[on[0]] == place else -1
                    gates.append(("cx", (on[0], wire)))
            elif action.when == TRUE:
                gates.append((operation, on))
            elif (letters := as_pauli(operation)) is None:
                raise NotStabilizerError(
                    f"{shown(operation.name)} depends on a result, and is no Pauli"
                )
            else:
                self._formulas[wire := next(fresh)] = action.when
                gates += [
                    (f"c{x}", (wire, q)) for x, q in zip(letters, on, strict=True) if x != "i"
                ]
        self._width = next(fresh)
        if self._width > MAX_FLOW_WIRES:
            raise NotStabilizerError(f"it has over {MAX_FLOW_WIRES} qubits, results and conditions")
        circuit = QuantumCircuit(self._width)
        for gate, on in gates:
            getattr(circuit, gate)(*on) if isinstance(gate, str) else circuit.append(gate, on)
        if (whole := whole_clifford(circuit)) is None:
            odd = next(a for a in actions if is_gate(a) and clifford_form(a.operation) is None)
            raise NotStabilizerError(f"{named(odd)} {not_clifford(odd.operation)}")
        self._inverse = whole.adjoint()
        self._ancillas = np.setdiff1d(range(self._width), self._inputs)

    def _pulled(self, x: int, z: int) -> Pauli:
        """The Hermitian Pauli with these masks of wires, moved from the end to the start."""
        bits = [np.array([mask >> w & 1 for w in range(self._width)], bool) for mask in (z, x)]
        return Pauli((*bits, 0)).evolve(self._inverse, frame="s")

    def _halves(self, pauli: Pauli) -> list[Bits]:
        return [
            np.stack([pauli.z[w], pauli.x[w]], 1).ravel().astype(np.uint8) for w in self._inputs.T
        ]

    def _defect(self, pauli: Pauli) -> int:
        alice, bob = self._halves(pauli)
        return gf2.to_ints(np.append(alice ^ bob, pauli.x[self._ancillas])[None])[0]

    def _parity(self, x: int, z: int, results: int) -> Parity:
        pauli = self._pulled(x, z)
        alice = self._halves(pauli)[0]
        # YY is −1 on Φ+.
        offset = int(pauli.phase // 2 + (alice[::2] & alice[1::2]).sum()) & 1
        measured = set(self._results.values())
        known = [
            formula
            for wire, formula in self._formulas.items()
            if (results >> wire & 1 if wire in measured else pauli.z[wire])
        ]
        return Parity(alice, offset, self._logic.parity(known))

    def _masks(self, letter: str, qubits: tuple[int, ...]) -> tuple[int, int]:
        mask = sum(1 << self._ends[qubit] for qubit in qubits)
        return mask * (letter != "Z"), mask * (letter != "X")

    def output(self, letter: str, *qubits: int) -> Parity | None:
        """The parity of this Pauli on all of `qubits` at the end, if results make it certain."""
        x, z = self._masks(letter, qubits)
        defect, results = self._defects.reduce(self._defect(self._pulled(x, z)))
        return None if defect else self._parity(x, z ^ results, results)

    def holds_entanglement(self, qubit: int) -> bool:
        """Whether a qubit ends entangled with others."""
        return all(self.output(letter, qubit) is None for letter in "XYZ")

    def certain_paulis(self, qubits: Sequence[int]) -> list[str]:
        """Independent Paulis on `qubits` at the end, whose values the results make certain."""
        span, found = self._defects.without_tags(), []
        for place, (qubit, letter) in enumerate(itertools.product(qubits, "XZ")):
            defect = self._defect(self._pulled(*self._masks(letter, (qubit,))))
            rest, tag = span.reduce(defect, 1 << place)
            if rest:
                span.add(rest, tag)
            else:
                found.append("".join("IXZY"[tag >> 2 * k & 3] for k in range(len(qubits))))
        return found

    def used_for_output(self, letter: str, qubit: int) -> Bits:
        """The input Paulis, of either party, that end as this Pauli on `qubit`."""
        return np.bitwise_or(*self._halves(self._pulled(*self._masks(letter, (qubit,)))))

    def used_for_result(self, result: int, letter: str = "Z") -> Bits:
        """The same for the Z that a result measures, or for the X beside it."""
        wire = 1 << (self._results[result] or 0)
        source = 1 << self._sources[result] if self._sources.get(result, -1) >= 0 else 0
        masks = (0, wire) if letter == "Z" else (wire | source, 0)
        return np.bitwise_or(*self._halves(self._pulled(*masks)))

    def value(self, formula: int, error: Bits) -> int | None:
        """The value of a formula on the Bell product `error`, unless that is left to chance."""
        parities = (
            (
                syndrome(result),
                check.offset ^ int(anticommutation(check.pauli[None], error[None])[0, 0]),
            )
            for result, check in self.checks.items()
        )
        value = self.diagrams.at(self.diagrams.of(formula), parities)
        return value if value <= TRUE else None


def syndrome(result: int) -> int:
    """The number that stands for the parity that ends with `result`."""
    return -2 - result


def as_pauli(gate: Operation) -> str | None:
    """The letters of a gate, in lower case, if it is a Pauli."""
    form = clifford_form(gate)
    if form is None or (parts := local_frames(form)) is None:
        return None
    letters = {0: "i"} | {frames().named[name]: name for name in "xyz"}
    return "".join(letters[frame] for frame in parts) if letters.keys() >= set(parts) else None
