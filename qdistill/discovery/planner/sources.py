"""Sources of pairs for a finite schedule, and the new sources that one more round makes of them."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qdistill.algebra.gf2 import Floats, Ints
from qdistill.circuits.evaluation import outcome_under
from qdistill.discovery.planner.gates import as_given, own_schedule, robust
from qdistill.discovery.planner.templates import Template, after_dejmps
from qdistill.model.inputs import as_blocks
from qdistill.model.noise import Noise, decays, given
from qdistill.model.plans import Step
from qdistill.model.protocol import Protocol
from qdistill.theory.cosets import pauli_transform
from qdistill.theory.reordering import WORDS, centred, lookups
from qdistill.theory.rounds import Rounds, making_order, peak_qubits
from qdistill.theory.syndromes import pauli_label, syndrome_label
from qdistill.theory.waiting import pair_decay_rates, within_round


@dataclass(frozen=True, eq=False)
class Source:
    """Blocks of `keep` pairs: raw ones, or those that `protocol` makes of `inputs` in `orders`.

    `cost` is what the plan minimises, in raw pairs or in the time that one takes. A `program` is a
    round on raw pairs that `search` found.
    """

    weights: Floats
    keep: int
    cost: float
    qubits: int
    infidelity: float
    protocol: Protocol | None = None
    accept: dict[str, str] | None = None
    inputs: tuple[Source, ...] = ()
    orders: tuple[int, ...] = ()
    seconds: float = 0.0  # Per pair.
    program: Step | None = None


class Workshop:
    """Runs rounds on sources, under one noise model."""

    def __init__(self, start: Rounds, noise: Noise | None, by_time: bool = False) -> None:
        if noise and given(noise).keys() <= {"pair_time", "pair_probability"}:
            noise, by_time = None, False  # Time is then in proportion to raw pairs.
        self.start, self.noise, self.by_time = start, noise, by_time
        self.pair_seconds = noise.pair_time / noise.pair_probability if noise else 0.0
        self.decay = pair_decay_rates(noise) if noise and decays(noise) else None
        self._templates: dict[Protocol, Template] = {}
        self._ordered: dict[Source, Floats] = {}
        # One-qubit noise depolarizes, so that of a reordering is one number: what survives.
        self._survival = np.ones(len(WORDS))
        if noise and noise.one_qubit:
            for order, word in enumerate(WORDS[1:], 1):
                circuits = as_given(Protocol.from_generators(list(word)))
                left = outcome_under(circuits, as_blocks(1.0, 1), within_round(noise))
                self._survival[order] = 1 - left.infidelity * 4 / 3

    def template(self, protocol: Protocol) -> Template:
        """Under noise, the template is tied to one circuit, which the plan then hands out."""
        if protocol not in self._templates:
            if not self.noise:
                return self._templates.setdefault(protocol, Template(protocol))
            fixed = robust(protocol, self.noise)
            self._templates[protocol] = Template(
                fixed, own_schedule(fixed), within_round(self.noise)
            )
        return self._templates[protocol]

    def raw(self) -> Source:
        """The raw pairs, with their largest weight on Φ+."""
        weights, cost = centred(np.array(self.start.state.weights))[1], self.start.cost(0)
        seconds = cost * self.pair_seconds + self.start.gate_seconds(0)
        cost = seconds / self.pair_seconds if self.by_time else cost
        return Source(weights, 1, cost, self.start.qubits(0), weights[1:].sum(), seconds=seconds)

    def from_program(self, step: Step) -> Source:
        """The pairs that a round from `search` makes."""
        seconds = step.cost * self.pair_seconds + step.gate_seconds
        cost = seconds / self.pair_seconds if self.by_time else step.cost
        figures = step.outcome.probabilities, 1, cost, step.qubits, step.outcome.infidelity
        return Source(*figures, seconds=seconds, program=step)

    def ordered(self, source: Source, wait: float = 0) -> Floats:
        """The source's weights after a `wait` and then each order."""
        if wait or source not in self._ordered:
            weights = source.weights
            if wait and self.decay is not None:
                left = functools.reduce(np.kron, [np.exp(-wait * self.decay)] * source.keep)
                weights = np.maximum(pauli_transform(pauli_transform(weights) * left), 0) / len(
                    left
                )
            rows, kept = weights[lookups(source.keep)], self._survival[:, None, None, None]
            for pair in range(source.keep):
                rows = rows.reshape(len(WORDS), 4**pair, 4, -1)
                rows = kept * rows + (1 - kept) * rows.mean(axis=2, keepdims=True)
            if wait:
                return rows.reshape(len(WORDS), -1)
            self._ordered[source] = rows.reshape(len(WORDS), -1)
        return self._ordered[source]

    def waited(self, pairs: Floats, waits: Floats) -> Floats:
        """Rows of four weights, each after its wait. Small weights keep their digits."""
        if self.decay is None:
            return pairs
        lost = -np.expm1(-waits[:, None] * self.decay[1:3])
        flip, phase = lost[:, 1] / 4, np.maximum(lost[:, 0] / 2 - lost[:, 1] / 4, 0)
        errors = np.stack([1 - 2 * flip - phase, flip, phase, flip], axis=1)
        return np.asarray(
            (pairs[:, np.arange(4)[:, None] ^ np.arange(4)] @ errors[..., None])[..., 0]
        )

    def in_each_order(self, pairs: Floats) -> Floats:
        """By [row, order]: rows of four weights after that order."""
        kept = self._survival[:, None]
        return np.asarray(kept * pairs[:, lookups(1)] + (1 - kept) / 4)

    def then_apart(self, rounds: Rounds, protocol: Protocol, order: int) -> Rounds:
        """`rounds` and one more on single pairs; under noise, on the protocol's own gates."""
        compiler = as_given if self.noise else None
        return rounds.then_apart(protocol, order, compiler=compiler, noise=self.noise)

    def built(self, source: Source) -> Rounds:
        """The rounds that make `source`, evaluated afresh, and under noise on their circuits."""
        rounds, numbers = self.start, dict[Source, int]()
        pending = [source]
        while pending:
            top = pending[-1]
            if waiting := [item for item in top.inputs if item not in numbers]:
                pending += waiting
            elif pending.pop() not in numbers:
                if top.program is not None:
                    rounds = rounds.with_step(top.program)
                elif top.protocol is not None:
                    rounds = rounds.then(
                        top.protocol.accepting(top.accept),
                        [numbers[item] for item in top.inputs],
                        top.orders,
                        compiler=as_given if self.noise else None,
                        noise=self.noise,
                    )
                numbers[top] = len(rounds.steps) if top.protocol or top.program else 0
        return rounds


class Batch:
    """One protocol on several choices of inputs, in every order, as arrays over candidates.

    `pattern` says which member of a choice supplies each input block. With `correct`, every
    number of accepted syndromes, best ones first, is a candidate too.
    """

    def __init__(
        self,
        workshop: Workshop,
        protocol: Protocol,
        pattern: Sequence[int],
        choices: Sequence[Sequence[Source]],
        *,
        correct: bool = False,
    ) -> None:
        template = workshop.template(protocol)
        self.protocol, self._pattern, self._choices = template.protocol, pattern, choices
        inputs = [[choice[member] for member in pattern] for choice in choices]
        # A member that is a raw Werner pair in every choice needs one order only.
        ways = (
            1 if workshop.decay is None and _is_werner({*members}) else len(WORDS)
            for members in zip(*choices, strict=True)
        )
        self._orders = np.array(list(itertools.product(*map(range, ways))))
        waits = [
            _mean_waits(row) if workshop.decay is not None else [0.0] * len(row) for row in inputs
        ]
        blocks: dict[int, Floats] = {}
        for place, member in enumerate(pattern):
            if (first := place if workshop.decay is not None else pattern.index(member)) == place:
                rows = np.array(
                    [
                        workshop.ordered(r[place], w[place])
                        for r, w in zip(inputs, waits, strict=True)
                    ]
                )
                blocks[place] = rows[:, self._orders[:, member]].reshape(-1, rows.shape[-1])
            blocks[place] = blocks[first]
        joint = template.apply(list(blocks.values()), every_syndrome=correct)
        self._ranking: tuple[Ints, Ints] | None = None
        if correct:
            fixes = joint.argmax(axis=2)
            joint = np.take_along_axis(joint, np.arange(joint.shape[2]) ^ fixes[..., None], 2)
            odds = (joint[..., 1:].sum(axis=2) + 1e-300) / (joint[..., 0] + 1e-300)
            self._ranking = np.argsort(odds, axis=1, kind="stable"), fixes
            joint = np.take_along_axis(joint, self._ranking[0][..., None], 1).cumsum(axis=1)
        self._variants = joint.shape[1]
        weights = joint.reshape(-1, joint.shape[2])
        success = np.maximum(weights.sum(axis=1), 1e-30)
        self.weights = weights / success[:, None]
        spent = [sum(source.cost * source.keep for source in row) for row in inputs]
        qubits = [peak_qubits((source.qubits, source.keep) for source in row) for row in inputs]
        each = len(self._orders) * self._variants
        self.costs = np.repeat(spent, each) / (protocol.keep * success)
        self._seconds = np.zeros(len(success))
        if workshop.pair_seconds or template.seconds:
            times = [template.seconds + sum(s.seconds * s.keep for s in row) for row in inputs]
            self._seconds = np.repeat(times, each) / (protocol.keep * success)
            self.costs = self._seconds / workshop.pair_seconds if workshop.by_time else self.costs
        self.qubits = np.repeat(qubits, each)
        marginals = (self.weights @ _marginalising(protocol.keep)).reshape(len(weights), -1, 4)
        errors = marginals[..., 1:].sum(axis=2)
        self.infidelities = np.where(success > 1e-30, errors.max(axis=1), 1.0)
        self.worst = marginals[np.arange(len(weights)), errors.argmax(axis=1)]

    def source(self, index: int) -> Source:
        """Candidate number `index`."""
        row, variant = divmod(index, self._variants)
        choice, orders = divmod(row, len(self._orders))
        keep, accept = self.protocol.keep, None
        if self._ranking is not None:
            ranked, fixes = (table[row].tolist() for table in self._ranking)
            measured = self.protocol.pairs - keep
            accept = {
                syndrome_label(number, measured)[::-1]: pauli_label(fixes[number], keep)
                for number in ranked[: variant + 1]
            }
        return Source(
            self.weights[index].copy(),
            keep,
            float(self.costs[index]),
            int(self.qubits[index]),
            float(self.infidelities[index]),
            self.protocol,
            accept,
            tuple(self._choices[choice][member] for member in self._pattern),
            tuple(int(self._orders[orders, member]) for member in self._pattern),
            float(self._seconds[index]),
        )


def _is_werner(sources: set[Source]) -> bool:
    return all(s.keep == 1 and not s.protocol and not np.ptp(s.weights[1:]) for s in sources)


def _mean_waits(inputs: Sequence[Source]) -> list[float]:
    """How long each block waits for those made after it. Only `built` counts this exactly."""
    waits, later = [0.0] * len(inputs), 0.0
    for place in reversed(making_order([(source.qubits, source.keep) for source in inputs])):
        waits[place], later = later, later + inputs[place].seconds * inputs[place].keep
    return waits


def merits(weights: Floats) -> Floats:
    """For rows of 4 weights: log(F / (1 − F)) now, and after one and two ideal 2 → 1 rounds.

    The later ones favour errors that are nearly all of one kind, which are cheap to remove.
    """
    states = [weights]
    for _ in range(2):
        states.append(after_dejmps(states[-1] + 1e-150)[0])
    rows = np.stack(states, axis=1)
    return np.asarray(np.log((rows[..., 0] + 1e-300) / (rows[..., 1:].sum(axis=2) + 1e-300)))


@functools.cache
def _marginalising(pairs: int) -> Floats:
    """The matrix from a block's weights to the four weights of each of its pairs."""
    codes = np.arange(4**pairs)[:, None] >> 2 * np.arange(pairs) & 3
    return np.asarray(codes[..., None] == np.arange(4), np.float64).reshape(4**pairs, -1)
