"""Which results are compared, where the circuit and the user leave success open.

Alice's results are compared with Bob's. A result that already holds both, because one party's bit
steered a gate before the other's measurement, is a finished parity and is tested alone. A result
that only steers a correction is not compared.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

from qiskit.circuit import Reset
from qiskit.circuit.library import XGate, YGate, ZGate

from qdistill.errors import InputError, shown
from qdistill.simulation.actions import is_gate, is_joining, is_read
from qdistill.simulation.locc import rules
from qdistill.simulation.locc.flows import as_pauli
from qdistill.simulation.locc.layouts import partners
from qdistill.simulation.locc.question import Question
from qdistill.simulation.locc.rules import Rule
from qdistill.simulation.locc.unrolling import MEASUREMENTS, Cell
from qdistill.simulation.logic import TRUE
from qdistill.simulation.process import Action, Arrive, Couple, by_syndrome

_STEERING = "Results that steer other gates were not compared; accept (--accept) says otherwise."


class Measurements:
    """The measurements among `actions`, with the pairs on `couples`.

    Args:
        usual: a formula's value on the likeliest input, unless it is left to chance or the
            program is not Clifford.
        syndrome: for compared results, the bits that say which should differ.
    """

    def __init__(
        self,
        question: Question,
        actions: Sequence[Action],
        couples: Sequence[Couple],
        party: dict[int, int],
        usual: rules.Usual,
        syndrome: Callable[[Sequence[Couple]], str],
    ) -> None:
        self._circuit, self._program = question.circuit, question.program
        self._logic, self._actions = question.program.logic, actions
        self._couples, self._party, self._usual, self._syndrome = couples, party, usual, syndrome
        qubits = {a.operation.clbit: a.qubits[0] for a in actions if is_read(a)}
        cells = {result: self._program.targets[result] for result in qubits}
        if all(isinstance(x, int) for x in cells.values()) and len({*cells.values()}) == len(cells):
            qubits = dict(sorted(qubits.items(), key=lambda item: cells[item[0]]))
        self._qubit = qubits  # In the order of the clbits, if each has its own; else of time.
        self._causes = rules.causes_of(self._program, actions)
        self._trace_steering()

    def _trace_steering(self) -> None:
        """Sort the results by what they steer.

        A correction is a Pauli on a qubit that is in use, or any gate after the qubit's last use.
        """
        actions = self._actions
        last = {
            q: k for k, a in enumerate(actions) if is_read(a) or is_joining(a) for q in a.qubits
        }
        in_use, correcting, other, sent = set[int](), set[int](), set[int](), set[int]()
        self._early = set[int]()  # They steer a qubit that takes part in more.
        # The other party's results that have steered each qubit since its last use.
        received: dict[int, set[int]] = {}
        self._finishing: dict[int, set[int]] = {}  # The same for each measurement.
        for place, action in enumerate(actions):
            results, qubits = self._logic.results_in([action.when]), action.qubits
            if results and is_gate(action) and len(qubits) == 1:
                is_last = last.get(qubit := qubits[0], -1) < place
                if qubit in in_use:
                    (correcting if is_last or as_pauli(action.operation) else other).update(results)
                if not is_last:
                    self._early |= results
                theirs = {
                    r
                    for r in results & self._qubit.keys()
                    if self._side(r) != self._party.get(qubit)
                }
                received[qubit] = received.get(qubit, set()) | theirs
                sent |= theirs
            elif is_joining(action) or is_read(action) or not in_use.isdisjoint(qubits):
                other |= results
            if is_read(action) and not results:
                self._finishing[action.operation.clbit] = received.get(qubits[0], set())
            is_end = not results and (is_read(action) or isinstance(action.operation, Reset))
            if is_end or isinstance(action.operation, Arrive) or is_joining(action):
                (in_use.difference_update if is_end else in_use.update)(qubits)
                received |= {qubit: set() for qubit in qubits}
        self._correcting, self._sent = correcting - other, sent - other

    def _side(self, result: int) -> int | None:
        return self._party.get(self._qubit[result])

    @cached_property
    def _is_clifford(self) -> bool:
        return self._usual(TRUE) is not None

    def guessed_rules(self, flags: list[Cell]) -> list[Rule]:
        """The likeliest rule, and any others that explain the results as well."""
        if flags:
            return self._with_flags(flags)
        finished = list(filter(self._is_finished, self._qubit))
        raw = self._others(set(finished))
        needed = [result for result in raw if result not in self._correcting]
        optional = self._matched([result for result in raw if result in self._correcting]) or []
        optional = [couple for couple in optional if self._is_decided(couple)]
        if (compared := self._matched(needed)) is None:
            return [self._rule(finished, self._despite_imbalance(raw))]
        plain = self._rule([r for r in finished if r not in self._correcting], compared)
        if not self._correcting.isdisjoint(raw + finished):
            plain = replace(plain, notes=(_STEERING,))
        full = self._rule(finished, compared + optional)
        if full.formula == plain.formula:
            return [plain, *self._despite_errors(finished, compared)]
        # A parity that reaches a last correction has been used. Any other may still be tested.
        both = set(itertools.chain(*optional))
        is_used = not optional or (bool(both & self._sent) and not both & self._early)
        full = replace(full, is_last_resort=is_used)
        return [plain, full] if optional else [full, plain]

    def _with_flags(self, flags: list[Cell]) -> list[Rule]:
        """The flags with the results that none takes in, if those can be compared; and alone."""
        found = rules.by_flags(self._circuit, self._program, flags, self._usual)
        rest = self._others(self._logic.results_in(self._program.cells[cell] for cell in flags))
        compared = self._matched([result for result in rest if result not in self._correcting])
        if compared and all(map(self._is_decided, compared)):
            more = self._rule([], compared)
            whole = (
                replace(rules.all_of(self._logic, [x, more]), is_last_resort=x.is_last_resort)
                for x in found
            )
            return [*whole, *found]
        return found

    def _despite_errors(self, finished: list[int], compared: list[Couple]) -> list[Rule]:
        """Agreement, where results differ by a Pauli gate. It may be an error, put in to test."""
        has_paulis = any(isinstance(a.operation, XGate | YGate | ZGate) for a in self._actions)
        if not (has_paulis and "1" in self._syndrome(compared)):
            return []
        return [self._rule(finished, compared, "0" * len(compared))]

    def _others(self, results: set[int]) -> list[int]:
        """All results but these, and those that were sent to steer them."""
        causes = set[int]().union(*(self._causes.get(result, ()) for result in results))
        taken = results | (causes & self._sent)
        return [result for result in self._qubit if result not in taken]

    def _is_finished(self, result: int) -> bool:
        if self._causes[result].isdisjoint(self._sent):
            return False
        if self._is_clifford:
            return self._usual(self._logic.result(result)) is not None
        return not self._sent.isdisjoint(self._finishing.get(result, ()))

    def _is_decided(self, couple: Couple) -> bool:
        """Whether the input decides the parity of two results, as far as can be told."""
        parity = self._logic.parity(map(self._logic.result, couple))
        return not self._is_clifford or self._usual(parity) is not None

    def _despite_imbalance(self, raw: list[int]) -> list[Couple]:
        """Couples among all of `raw`, or else among those that steer nothing."""
        steering = self._logic.results_in(action.when for action in self._actions)
        every = self._matched(raw)
        if every is not None and all(map(self._is_decided, every)):
            return every
        rest = [result for result in raw if result not in steering]
        if (compared := self._matched(rest)) is not None:
            return compared
        alice, bob = ([self._qubit[r] for r in rest if self._side(r) == side] for side in (0, 1))
        if len(alice) == len(bob):
            stray = next(self._qubit[result] for result in rest if self._side(result) is None)
            raise InputError(
                f"qubit {stray} is measured, but belongs to neither party; give flag or accept"
            )
        raise InputError(
            f"Alice measures qubits {shown(alice)} and Bob {shown(bob)}, which cannot be compared "
            "one to one; is the layout right, and does the circuit hold both parties? If so, give "
            "flag or accept"
        )

    @cached_property
    def _partners(self) -> dict[int, int]:
        return partners(self._actions, self._couples)

    def _matched(self, results: list[int]) -> list[Couple] | None:
        """Each of Alice's results with one of Bob's, if they go one to one."""
        alice, bob = ([r for r in results if self._side(r) == side] for side in (0, 1))
        if not len(alice) == len(bob) == len(results) / 2:
            return None
        orders = [bob]
        wanted = {result: self._partners.get(self._qubit[result], -1) for result in sorted(alice)}
        if sorted(wanted.values()) == sorted(self._qubit[result] for result in bob):
            on = {q: iter(sorted(r for r in bob if self._qubit[r] == q)) for q in wanted.values()}
            twins = {result: next(on[qubit]) for result, qubit in wanted.items()}
            orders.insert(0, [twins[result] for result in alice])
        if len(alice) > 1 and orders != [bob, bob]:  # In doubt, the parities tell.
            left, by_parity = list(bob), []
            for own in alice:
                left.sort(key=lambda result: not self._is_decided((own, result)))
                by_parity.append(left.pop(0))
            decided = (
                x
                for x in [*orders, by_parity]
                if all(map(self._is_decided, zip(alice, x, strict=True)))
            )
            orders.insert(0, next(decided, orders[0]))
        return list(zip(alice, orders[0], strict=True))

    def _rule(self, finished: list[int], compared: list[Couple], syndrome: str = "") -> Rule:
        logic, parts = self._logic, []
        for result in finished:
            value = self._usual(logic.result(result)) or 0
            text = f"the parity that is measured on qubit {self._qubit[result]} is {value}"
            term = f"{self._term(result)} == {value}"
            parts.append(Rule(logic.equals(logic.result(result), value), text, accept=term))
        if compared:
            syndrome = syndrome or self._syndrome(compared)
            terms = (
                f"{self._term(a)} {'!=' if int(bit) else '=='} {self._term(b)}"
                for (a, b), bit in zip(compared, syndrome, strict=True)
            )
            text = rules.in_words(
                [(self._qubit[a], self._qubit[b]) for a, b in compared], [syndrome]
            )
            formula = by_syndrome(logic, compared, {syndrome: ""}, ())[0]
            parts.append(Rule(formula, text, compared, accept=" and ".join(terms)))
        return rules.all_of(logic, parts)

    def _term(self, result: int) -> str:
        """A result as `accept` takes it: by its bit, unless that is written again."""
        cell = self._program.targets[result]
        is_kept = self._program.cells[cell] == self._logic.result(result)
        return rules.cell_term(cell) if is_kept else f"{MEASUREMENTS}[{result}]"
