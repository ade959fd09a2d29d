"""What a layout leaves open: each choice of outputs, their read-out, and what success means."""

import contextlib
import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qdistill.algebra.gf2 import Bits
from qdistill.circuits.placement import ends
from qdistill.errors import InputError, require_int, shown
from qdistill.simulation.actions import is_read, listed
from qdistill.simulation.locc import rules
from qdistill.simulation.locc.comparisons import Measurements
from qdistill.simulation.locc.encoded import decoding
from qdistill.simulation.locc.flows import Flows, NotStabilizerError
from qdistill.simulation.locc.inputs import likeliest_error
from qdistill.simulation.locc.laid_out import LaidOut
from qdistill.simulation.locc.layouts import partners
from qdistill.simulation.locc.outputs import (
    FINAL_ROTATIONS,
    holders,
    paired,
    require_balanced,
)
from qdistill.simulation.locc.preparations import is_pauli
from qdistill.simulation.locc.question import Choice
from qdistill.simulation.locc.rules import Rule
from qdistill.simulation.logic import TRUE
from qdistill.simulation.process import Action, Couple, Process, Read, by_syndrome

# A formula's value on a product of Bell states, unless it is random or the program is not Clifford.
_ValueOn = Callable[[Bits, int], int | None]


class Outputs(NamedTuple):
    """The couples that are kept, and any gates that decode them first."""

    kept: list[Couple]
    decoder: Sequence[Action] = ()


class Reading(LaidOut):
    """A circuit under one layout, with the outputs and the rules of success that it allows."""

    @cached_property
    def outputs(self) -> list[Outputs]:
        """The outputs that the user or the circuit names; or, if that is open, each in turn."""
        question, keep = self.question, self.question.keep
        if self.known:
            return [Outputs([(a, b) for a, b in self.known.kept])]
        if question.kept is not None:
            for a, b in question.kept:
                if self._owners.get(a, -1) == self._owners.get(b, -2):
                    raise InputError(f"qubits {a} and {b} are one party's; is the layout right?")
            return [Outputs([(b, a) if self._owners.get(a) else (a, b) for a, b in question.kept])]
        if self._reads and (left := self._left()):
            left, decoder = self._decoded(left)
            if keep not in (None, len(left)):
                raise InputError(
                    f"keep is {shown(keep)}, but the circuit leaves {len(left)} of its pairs "
                    f"unmeasured, on {listed(left)}; name the outputs with kept (--kept)"
                )
            return [Outputs(left, decoder)]
        candidates, is_evident = self._candidates() if self._reads else (self._finals, False)
        keep = len(candidates) if is_evident and keep is None else keep
        keep = require_int("keep", 1 if keep is None else keep, 1, len(candidates))
        if keep > 1:
            return [Outputs(candidates[:keep])]
        if question.keep is not None:
            return [Outputs([couple]) for couple in candidates]
        late = self._read_outs.read_last(candidates) if self._reads else []
        singles = [Outputs([couple]) for couple in sorted(late or candidates)]
        return [*singles, Outputs(late)] if len(late) > 1 else singles

    def measured_outputs(self) -> list[Outputs]:
        """Couples that may be read out although ancillas take part, or other pairs are left."""
        is_open = self.question.kept is None and self.question.keep in (None, 1) and not self.known
        if not (is_open and self._reads and len(self._owners) > 2 * len(self.couples)):
            return []
        offered, outs = [outputs.kept for outputs in self.outputs], self._read_outs
        couples = sorted(partners(self._actions, self._finals).items())
        read = [c for c in couples if outs.places(c) and [c] not in offered]
        return [Outputs([c]) for c in read if self._used.isdisjoint(outs.results(outs.places(c)))]

    def _left(self) -> list[Couple]:
        """The couples that are not measured."""
        measured = {action.qubits[0] for action in self._reads}
        read_out = {q for couple in self._finals if self._read_outs.joint(couple) for q in couple}
        starts, stops = ends(self.question.circuit)
        if starts != stops and not self.supply.is_staged:  # A transpiler has moved the qubits.
            live = [q for couple in self._finals for q in couple if q not in measured | read_out]
        else:
            live = [qubit for qubit in holders(self._actions) if qubit not in read_out]
            with contextlib.suppress(NotStabilizerError):  # Teleported, or moved by three CXs.
                entangled = list(filter(self._final_flows.holds_entanglement, self._owners))
                alice, bob = paired(entangled, self._finals, self._owners)
                if len(alice) == len(bob) > 0 and self._may_move:
                    live = entangled
        alice, bob = paired(live, self._finals, self._owners)
        whole = [couple for couple in self._finals if set(couple) <= set(live)]
        if len(alice) != len(bob) and whole and (self.question.rule or self._flags):
            return whole
        require_balanced(alice, bob)
        return list(zip(alice, bob, strict=True))

    @cached_property
    def _may_move(self) -> bool:
        """Whether it is local, and does more than run gates on the pairs and measure some last."""
        last = {qubit: action for action in self._actions for qubit in action.qubits}
        is_plain = (
            not self.supply.is_staged
            and len(last) == 2 * len(self.couples)
            and all(last[read.qubits[0]] is read for read in self._reads)
        )
        return not is_plain and not self._crossings(self._actions)

    @cached_property
    def _final_flows(self) -> Flows:
        return self._flows(self._actions, list(self._owners))

    def _decoded(self, left: list[Couple]) -> tuple[list[Couple], list[Action]]:
        """The outputs, and the gates that decode them if `left` holds a code."""
        if len(left) > 1 and self._may_move:
            with contextlib.suppress(NotStabilizerError):
                keep, decoder = decoding(self._final_flows, left)
                return left[:keep], decoder
        return left, []

    def _candidates(self) -> tuple[list[Couple], bool]:
        """The couples whose last measurement may be a read-out, and whether all evidently are."""
        outs = self._read_outs
        results = {couple: outs.results(outs.places(couple)) for couple in self._finals}
        free = [couple for couple, own in results.items() if own and own.isdisjoint(self._used)]
        if not free:
            raise InputError(
                "the circuit measures every pair, and uses the results; name the outputs with "
                "kept (--kept)"
            )
        observed, detected = map(self._logic.results_in, (self._observed, self._detectors))
        unchecked = [couple for couple in free if detected and results[couple].isdisjoint(detected)]
        joint = [couple for couple in free if outs.joint(couple)]
        complete = [couple for couple in joint if len(results[couple]) > 1]
        evident = [c for c in free if results[c] & observed] or unchecked or complete or joint
        return evident or free, bool(evident)

    def _read_out(self, outputs: Outputs) -> list[Couple]:
        """The outputs whose last measurements only read them out."""
        outs = self._read_outs
        places = {} if outputs.decoder else {couple: outs.places(couple) for couple in outputs.kept}
        return [c for c, own in places.items() if own and self._used.isdisjoint(outs.results(own))]

    def final_rotations(self, outputs: Outputs) -> Sequence[str]:
        """Those of `FINAL_ROTATIONS` that are open, and may give different fidelities."""
        if self.question.final_rotations or self.known:
            return [self.question.final_rotations or "protocol"]
        outs, couples = self._read_outs, self._read_out(outputs)
        turns = list(map(outs.turns, couples))
        if all(is_pauli(turn) for both in turns for turn in both):  # They choose no basis.
            return FINAL_ROTATIONS[1:]
        if self.turns_bell_state(outputs):
            return FINAL_ROTATIONS
        is_noisy = any(map(outs.has_noisy_rotations, couples))
        return FINAL_ROTATIONS[::-1] if is_noisy else FINAL_ROTATIONS[:1]

    def turns_bell_state(self, outputs: Outputs) -> bool:
        """Whether Bob's final rotations differ from the conjugate of Alice's."""
        turns = map(self._read_outs.turns, self._read_out(outputs))
        return any(abs(np.trace(alice @ bob.T)) < 2 - 1e-9 for alice, bob in turns)

    def choices(self, outputs: Outputs, final_rotations: str) -> list[Choice]:
        """The circuit with these outputs, under each rule of success that suits it."""
        kept, decoder = outputs
        if len(set().union(*kept)) < 2 * len(kept):
            raise InputError(
                f"the pairs on {listed(kept)} share a qubit; name the outputs with kept (--kept)"
            )
        outs, notes, dropped = self._read_outs, [], set[int]()
        if decoder:
            notes.append(
                f"The output is encoded on {listed(self._left())}. It was decoded without noise, "
                "in a logical basis of qdistill's choice."
            )
        for couple in (read_out := self._read_out(outputs)):
            rotations = outs.rotations(couple) if final_rotations == "read-out" else set()
            dropped |= outs.places(couple) | rotations
            kind = "Bell measurement" if outs.joint(couple) else "measurement"
            also = ", with the rotations before it" if rotations else ""
            notes.append(
                f"The final {kind} of {listed([couple])} was taken as a read-out, and left "
                f"out{also}."
            )
        actions = [action for place, action in enumerate(self._actions) if place not in dropped]
        measured = [(a, b) for a, b in self.known.measured] if self.known else self._finals
        if not self._reads and not self.question.rule:
            rest = [
                q for couple in measured if set(couple).isdisjoint(sum(kept, ())) for q in couple
            ]
            first = len(self.question.program.targets)
            actions += [Action(Read(first + k), (qubit,)) for k, qubit in enumerate(rest)]
            if rest and not self.known:
                notes.append("The circuit measures nothing, so its other pairs were measured in Z.")
        supply, crossings = self.supply, self._crossings(actions)
        process = Process(
            self._logic,
            tuple(actions),
            tuple(supply.inputs),
            tuple(kept),
            TRUE,
            supply.party,
            supply.is_staged,
        )
        unexplained = sum(map(outs.is_partial, read_out))
        found, fixes = self._rules(actions, kept, outs.results(dropped) | self._gone)
        return [
            Choice(
                replace(process, success=rule.formula),
                rule,
                (*decoder, *fixes),
                crossings,
                unexplained,
                (*notes, *rule.notes),
            )
            for rule in found
        ]

    def _rules(
        self, actions: list[Action], kept: list[Couple], gone: set[int]
    ) -> tuple[list[Rule], list[Action]]:
        """The rules of success, the likeliest first; and the corrections that a record adds."""
        question, circuit, program = self.question, self.question.circuit, self.question.program
        if question.rule:
            return [question.rule], []
        if self._reads and not self.known:
            value_on = self._value_on(actions)
            quiet = functools.partial(value_on, self.inputs.prepared)
            if rule := rules.by_detectors(program, self._detectors, gone, quiet):
                return [rule], []
            usual = functools.partial(value_on, likeliest_error(self.inputs.blocks))
            syndrome = functools.partial(self._syndrome, value_on)
            measurements = Measurements(
                question, actions, self._finals, self._owners, usual, syndrome
            )
            flags = [
                x
                for x in self._flags
                if gone.isdisjoint(self._logic.results_in([program.cells[x]]))
            ]
            return measurements.guessed_rules(flags), []
        reads = {a.operation.clbit: a.qubits[0] for a in actions if is_read(a)}
        compared = list(zip(list(reads)[::2], list(reads)[1::2], strict=False))
        if self._reads:
            order = [read.operation.clbit for read in self._recorded_reads()]
            compared = list(zip(order[: len(order) // 2], order[len(order) // 2 :], strict=True))
            if (herald := self._herald()) in program.cells:
                text = f"{rules.cell_name(circuit, herald)} ends as 1"
                return [Rule(program.cells[herald], text, compared)], []
        accept = self.known.frame.accept if self.known else {"0" * len(compared): "I" * len(kept)}
        formula, fixes = by_syndrome(self._logic, compared, accept, kept)
        text = rules.in_words([(reads[a], reads[b]) for a, b in compared], list(accept))
        return [Rule(formula, text, compared)], fixes

    def _syndrome(self, value_on: _ValueOn, compared: Sequence[Couple]) -> str:
        """Results should agree, unless they differ on the circuit's own pairs and on the input."""
        if not all(self.supply.preparations):
            return "0" * len(compared)
        blocks, prepared, _ = self.inputs
        is_alike = (prepared.reshape(-1, 2) == prepared[:2]).all()  # Else it has errors.
        errors = prepared * is_alike, likeliest_error(blocks)
        logic = self._logic
        parities = [logic.parity(map(logic.result, both)) for both in compared]
        return "".join(
            "01"[all(value_on(error, parity) for error in errors)] for parity in parities
        )

    def _flows(self, actions: Sequence[Action], qubits: list[int]) -> Flows:
        return Flows(
            Process(self._logic, tuple(actions), tuple(self.supply.inputs), (), TRUE), qubits
        )

    def _value_on(self, actions: list[Action]) -> _ValueOn:
        """`Flows.value` for these actions, which are analysed only if it is called."""

        @functools.cache
        def flows() -> Flows | None:
            with contextlib.suppress(NotStabilizerError):
                return self._flows(actions, [])
            return None

        def value_on(error: Bits, formula: int) -> int | None:
            return None if (known := flows()) is None else known.value(formula, error)

        return value_on
