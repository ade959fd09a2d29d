"""From a search's circuit to a protocol for the user's own pairs, and its exact figures."""

from __future__ import annotations

import itertools
import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from qdistill.algebra import gf2, pauli
from qdistill.circuits.assembly import assemble
from qdistill.circuits.compiled import Compiled
from qdistill.circuits.evaluation import throughput
from qdistill.discovery.searcher import probing
from qdistill.discovery.searcher.circuit import Circuit
from qdistill.discovery.searcher.question import Point, Question, own_score, rounded, score_of
from qdistill.discovery.searcher.unfolding import Layout, layout_of, tape_of
from qdistill.errors import InputError, InputWarning
from qdistill.model.noise import Noise
from qdistill.model.outcome import Outcome
from qdistill.model.program import Arrival, Measurement, Program, Step
from qdistill.model.protocol import Protocol, from_program
from qdistill.model.schedule import schedule_of
from qdistill.model.state import BellDiagonal
from qdistill.model.throughput import Throughput
from qdistill.synthesis.node import Node
from qdistill.theory.evaluation import outcome_of, throughput_of
from qdistill.theory.rates import entropy
from qdistill.theory.sweeps import Tables
from qdistill.theory.tapes import unpacked
from qdistill.theory.theorem2 import output_weights

if TYPE_CHECKING:
    from qdistill.circuits.noise_models import AnyNoise


@dataclass(frozen=True)
class Realiser:
    """The user's pairs and node.

    Attributes:
        is_listed: whether each pair was given its own state. Without reuse of qubits a protocol
            then keeps an input for every pair, so that the list still fits it.
        noise: a `Noise`, or a model on the qubits of a joint circuit.
    """

    states: tuple[BellDiagonal, ...]
    keep: int
    node: Node
    staged: bool = False
    is_listed: bool = False
    noise: AnyNoise | None = field(default=None, compare=False)

    @cached_property
    def layout(self) -> Layout:
        """The node, for kernels."""
        return layout_of(self.node, self.staged)

    def tables(self, question: Question) -> Tables:
        """The noise, for kernels."""
        waits = self.noise if isinstance(self.noise, Noise) else Noise()
        alike = self.noise is None or isinstance(self.noise, Noise) or not self.noise.noise_qubits
        probe = replace(self, noise=probing.timeless(waits)) if waits else self

        def on_perfect_pairs(program: Program) -> Outcome:
            states = (BellDiagonal(1, 0, 0, 0),) * len(program.arrivals)
            placed = self.node.placed(program)
            return probe._figures(from_program(placed), placed, states).outcome

        return probing.tables_of(
            question.states, self.node, on_perfect_pairs if self.noise else None, alike, waits
        )

    def compiled(self, circuit: Circuit) -> Compiled:
        """Exactly the gates that were scored."""
        program, states = self._program(circuit, padded=self.is_listed and not self.staged)
        protocol = self._protocol(program, states)
        if bystanders := len(states) - len(circuit.touched(self.keep)) if not self.staged else 0:
            first = "0" * (len(states) - self.keep - bystanders)
            results = itertools.product("01", repeat=bystanders)
            protocol = protocol.accepting({first + "".join(r): "I" * self.keep for r in results})
        return assemble(protocol, schedule_of(protocol, program, program))

    def figures(self, circuit: Circuit) -> Throughput:
        """The exact outcome and cost, without the pairs that no gate touches."""
        program, states = self._program(circuit, padded=False)
        return self._figures(self._protocol(program, states), program, states)

    def measure(self, question: Question, circuit: Circuit) -> list[Point]:
        """The circuit as a point; nothing if it never succeeds, or cannot run on the node."""
        try:
            program, states = self._program(circuit, padded=False)
            spent = self._figures(self._protocol(program, states), program, states)
        except InputError:
            return []
        outcome = spent.outcome
        if callable(question.objective):
            score = own_score(question, outcome)
        else:
            gain = outcome.keep - float(entropy(outcome.probabilities))
            score = score_of(question, gain, len(states), spent.cost, spent.seconds_per_pair or 0)
        figures = rounded(outcome.fidelity), rounded(outcome.success_probability)
        return [Point(*figures, program.two_qubit_count, score, circuit, len(states), spent.cost)]

    def _figures(
        self, protocol: Protocol, program: Program, states: tuple[BellDiagonal, ...]
    ) -> Throughput:
        schedule, noise = schedule_of(protocol, program, program), self.noise or Noise()
        if not isinstance(noise, Noise):
            # A model that misses the winner's gates gets its warning then.
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                return throughput(assemble(protocol, schedule), states, noise=noise)
        blocks = [np.array(state.weights) for state in states]
        return throughput_of(schedule, blocks, noise, outcome_of(schedule, blocks, noise))

    def _program(self, circuit: Circuit, padded: bool) -> tuple[Program, tuple[BellDiagonal, ...]]:
        """The circuit's program on the user's qubits, and the states of its input pairs."""
        if (tape := tape_of(circuit, self.keep, self.layout)) is None:
            raise InputError("the circuit cannot run on the node")
        steps: list[Step] = unpacked(tape, self.node.size)
        used = [step.pair for step in steps if isinstance(step, Arrival)]
        if padded:  # Arriving first, the other pairs keep nobody waiting.
            others = [pair for pair in range(len(self.states)) if pair not in used]
            steps[:0] = [Arrival(pair, pair) for pair in others]
            steps += [Measurement(q, k) for k, q in enumerate(others, len(used) - self.keep)]
            used = sorted(used + others)
        steps = [
            replace(s, pair=used.index(s.pair)) if isinstance(s, Arrival) else s for s in steps
        ]
        program = Program(self.node.size, tuple(steps), circuit.outputs[: self.keep], self.staged)
        if not self.staged and self.node.width is None:  # All qubits are alike: close the gaps.
            places = [sum(q < qubit for q in used) for qubit in range(self.node.size)]
            program = program.moved(places, len(used))
        else:
            program = self.node.placed(program)
        return program, tuple(self.states[pair] for pair in used)

    def _protocol(self, program: Program, states: tuple[BellDiagonal, ...]) -> Protocol:
        """The program's protocol, with Bob's Paulis that put the largest weights on Φ+."""
        plain, keep = from_program(program), self.keep
        codes = np.array([np.argmax(state.weights) for state in states], np.uint8)
        if not codes.any() and min(state.fidelity for state in states) > 0.5:
            return plain
        shift = gf2.matmul(plain.matrix, pauli.from_codes(codes))
        shift[2 * keep :: 2] = 0  # A Z just before a measurement does nothing.
        if min(max(state.weights) for state in states) <= 0.5:
            blocks = [np.array(state.weights) for state in states]
            heaviest = int(output_weights(Protocol(plain.matrix, keep, shift), blocks).argmax())
            shift[: 2 * keep] ^= (heaviest >> np.arange(2 * keep)[::-1] & 1).astype(np.uint8)
        return Protocol(
            plain.matrix, keep, shift, generators=plain.generators, program=plain.program
        )
