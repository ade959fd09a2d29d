"""From a search's circuit to a protocol for the user's own pairs, and its exact figures."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from qdistill.algebra import gf2, pauli
from qdistill.circuits.any_noise import as_rates, target_of
from qdistill.circuits.assembly import assemble, with_own_gates
from qdistill.circuits.cnots import compiled_in_basis
from qdistill.circuits.compiled import Compiled
from qdistill.circuits.compiler import compile_protocol
from qdistill.circuits.devices import find_device
from qdistill.circuits.evaluation import schedule_throughput, throughput_under
from qdistill.discovery.searcher import probing
from qdistill.discovery.searcher.circuit import Circuit
from qdistill.discovery.searcher.question import Point, Question, own_score, rounded, score_of
from qdistill.discovery.searcher.unfolding import Layout, layout_of, tape_of
from qdistill.errors import InputError, InputWarning
from qdistill.model.inputs import Block, as_blocks, behind_filters, raw_costs
from qdistill.model.noise import Noise, decays, rates_in
from qdistill.model.outcome import Outcome
from qdistill.model.program import Arrival, Measurement, Program, Step
from qdistill.model.protocol import Protocol, from_program
from qdistill.model.schedule import schedule_of
from qdistill.model.state import BellDiagonal
from qdistill.model.throughput import Throughput
from qdistill.synthesis.node import Limits, Node
from qdistill.synthesis.options import Options
from qdistill.theory.rates import entropy
from qdistill.theory.sweeps import Tables
from qdistill.theory.tapes import unpacked
from qdistill.theory.theorem2 import output_weights

if TYPE_CHECKING:
    from qdistill.circuits.noise_models import AnyNoise


@dataclass(frozen=True, eq=False)
class Realiser:
    """The user's pairs and node.

    Attributes:
        is_listed: whether each pair was given its own state. Without reuse of qubits a protocol
            then keeps an input for every pair, so that the list still fits it.
        noise: a `Noise`, a model on the qubits of a joint circuit, or a backend. For a backend,
            each circuit is compiled again, onto the qubits that suit it best.
        basis: as for `compile`.
    """

    blocks: tuple[Block, ...]
    keep: int
    node: Node
    staged: bool = False
    is_listed: bool = False
    noise: AnyNoise | None = None
    basis: str | None = None

    @cached_property
    def states(self) -> tuple[BellDiagonal, ...]:
        """The Bell weights of each pair."""
        return tuple(BellDiagonal(*block.weights) for block in self.blocks)

    def guide(self) -> Realiser:
        """What the search itself works with: generators, pairs of cost 1, noise for any qubits."""
        noise = self.noise
        if isinstance(noise, Noise):
            noise = behind_filters(noise, self.blocks)
        elif target_of(noise) is not None:
            noise = as_rates(noise) or None
        if noise is self.noise and self.basis is None and {b.cost for b in self.blocks} == {1}:
            return self
        return replace(
            self, blocks=tuple(replace(b, cost=1.0) for b in self.blocks), noise=noise, basis=None
        )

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
            placed = self.node.placed(program)
            return probe._figures(
                from_program(placed), placed, as_blocks(1.0, program.pairs)
            ).outcome

        return probing.tables_of(
            question.states, self.node, on_perfect_pairs if self.noise else None, alike, waits
        )

    def compiled(self, circuit: Circuit) -> Compiled:
        """Exactly the gates that were scored."""
        program, blocks = self._program(circuit, padded=self.is_listed and not self.staged)
        protocol = self._protocol(program, blocks)
        if bystanders := len(blocks) - len(circuit.touched(self.keep)) if not self.staged else 0:
            first = "0" * (len(blocks) - self.keep - bystanders)
            results = itertools.product("01", repeat=bystanders)
            protocol = protocol.accepting({first + "".join(r): "I" * self.keep for r in results})
        compiled = self._on_backend(assemble(protocol, schedule_of(protocol, program, program)))
        return compiled_in_basis(compiled, self.basis)

    def figures(self, circuit: Circuit) -> Throughput:
        """The exact outcome and cost, without the pairs that no gate touches."""
        return self._scored(circuit)[0]

    def _scored(self, circuit: Circuit) -> tuple[Throughput, int, int]:
        """The circuit's `figures`, the pairs that it spends, and its two-qubit gates."""
        program, blocks = self._program(circuit, padded=False)
        if target_of(self.noise) is None and self.basis is None:
            spent = self._figures(self._protocol(program, blocks), program, blocks)
            return spent, len(blocks), program.two_qubit_count
        compiled = self.compiled(circuit)
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # As in `_figures`.
            spent = throughput_under(compiled, self.inputs_of(compiled), self.noise)
        share = raw_costs(blocks).sum() / raw_costs(self.inputs_of(compiled)).sum()
        return replace(spent, cost=spent.cost * float(share)), len(blocks), compiled.two_qubit_count

    def inputs_of(self, compiled: Compiled) -> Sequence[Block]:
        """The pairs that circuits from `compiled` take."""
        return self.blocks[: compiled.pairs]

    def _on_backend(self, compiled: Compiled) -> Compiled:
        if (target := target_of(self.noise)) is None:
            return compiled
        limits = Limits(self.node.size, None) if self.staged else None
        device = find_device(None, target, None, None)
        own = with_own_gates(compiled)
        return compile_protocol(own, Options("given"), device=device, limits=limits)

    def measure(self, question: Question, circuit: Circuit) -> list[Point]:
        """The circuit as a point; nothing if it never succeeds, or cannot run on the node."""
        try:
            spent, pairs, gates = self._scored(circuit)
        except InputError:
            return []
        outcome = spent.outcome
        if callable(question.objective):
            score = own_score(question, outcome)
        else:
            gain = outcome.keep - float(entropy(outcome.probabilities))
            score = score_of(question, gain, pairs, spent.cost, spent.seconds_per_pair or 0)
        figures = rounded(outcome.fidelity), rounded(outcome.success_probability)
        return [Point(*figures, gates, score, circuit, pairs, spent.cost)]

    def _figures(self, protocol: Protocol, program: Program, blocks: Sequence[Block]) -> Throughput:
        schedule, noise = schedule_of(protocol, program, program), self.noise or Noise()
        if not isinstance(noise, Noise):
            # A model that misses the winner's gates gets its warning then.
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                return throughput_under(assemble(protocol, schedule), blocks, noise)
        return schedule_throughput(schedule, blocks, noise)

    def _program(self, circuit: Circuit, padded: bool) -> tuple[Program, list[Block]]:
        """The circuit's program on the user's qubits, and its input pairs."""
        if (tape := tape_of(circuit, self.keep, self.layout)) is None:
            raise InputError("the circuit cannot run on the node")
        steps: list[Step] = unpacked(tape, self.node.size)
        staged, used = self.staged, [step.pair for step in steps if isinstance(step, Arrival)]
        if padded:  # Arriving first, the other pairs keep nobody waiting.
            others = [pair for pair in range(len(self.states)) if pair not in used]
            reads = [Measurement(q, k) for k, q in enumerate(others, len(used) - self.keep)]
            arrivals = [Arrival(pair, pair) for pair in others]
            # Nor may their measurements: if there is no other, they precede the other pairs.
            noise, is_alone = rates_in(self.noise), len(used) == self.keep
            staged = bool(others and is_alone and noise.readout_time and decays(noise))
            steps = [*arrivals, *reads, *steps] if staged else [*arrivals, *steps, *reads]
            used = sorted(used + others)
        steps = [
            replace(s, pair=used.index(s.pair)) if isinstance(s, Arrival) else s for s in steps
        ]
        program = Program(self.node.size, tuple(steps), circuit.outputs[: self.keep], staged)
        if not self.staged and self.node.width is None:  # All qubits are alike: close the gaps.
            places = [sum(q < qubit for q in used) for qubit in range(self.node.size)]
            program = program.moved(places, len(used))
        else:
            program = self.node.placed(program)
        return program, [self.blocks[pair] for pair in used]

    def _protocol(self, program: Program, blocks: Sequence[Block]) -> Protocol:
        """The program's protocol, with Bob's Paulis that put the largest weights on Φ+."""
        plain, keep = from_program(program), self.keep
        codes = np.array([np.argmax(block.weights) for block in blocks], np.uint8)
        if not codes.any() and min(block.weights[0] for block in blocks) > 0.5:
            return plain
        shift = gf2.matmul(plain.matrix, pauli.from_codes(codes))
        shift[2 * keep :: 2] = 0  # A Z just before a measurement does nothing.
        if min(block.weights.max() for block in blocks) <= 0.5:
            weights = [block.weights for block in blocks]
            heaviest = int(output_weights(Protocol(plain.matrix, keep, shift), weights).argmax())
            shift[: 2 * keep] ^= (heaviest >> np.arange(2 * keep)[::-1] & 1).astype(np.uint8)
        return Protocol(
            plain.matrix, keep, shift, generators=plain.generators, program=plain.program
        )
