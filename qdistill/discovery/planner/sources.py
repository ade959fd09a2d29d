"""Sources of pairs for a finite schedule, and the new sources that one more round makes of them."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qdistill.algebra.gf2 import Floats, Ints
from qdistill.circuits.evaluation import outcome_under
from qdistill.discovery.planner import codes
from qdistill.discovery.planner.gates import as_given, own_schedule, robust
from qdistill.discovery.planner.templates import Template, after_dejmps
from qdistill.model.inputs import as_blocks, block_pairs
from qdistill.model.noise import Noise, decays, has_only_a_link
from qdistill.model.plans import Step
from qdistill.model.protocol import Protocol
from qdistill.theory.reordering import WORDS, centred, lookups
from qdistill.theory.rounds import Rounds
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
        if noise and has_only_a_link(noise):
            noise, by_time = None, False  # Time is then in proportion to raw pairs.
        self.start, self.noise, self.by_time = start, noise, by_time
        self.pair_seconds = noise.pair_time / noise.pair_probability if noise else 0.0
        self.decay = pair_decay_rates(noise) if noise and decays(noise) else None
        self._templates: dict[Protocol, Template] = {}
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

    def harm(self, *names: str) -> tuple[float, float]:
        """What these figures of the noise alone do to a 2 → 1 round on perfect pairs.

        Returns the chance that it fails, and the infidelity that it leaves.
        """
        if self.noise is None:
            return 0.0, 0.0
        part = Noise(**{name: getattr(self.noise, name) for name in names})
        weights = Workshop(self.start, part).template(codes.parity(2)).apply([np.eye(1, 4)] * 2)
        success = max(float(weights.sum()), 1e-300)
        return 1 - success, float(weights[..., 1:].sum()) / success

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

    def ordered(self, sources: Sequence[Source], waits: Floats) -> Floats:
        """By [source, order]: the weights of blocks of one size, after a wait and that order."""
        return self.in_each_order(self.waited(np.array([s.weights for s in sources]), waits))

    def waited(self, blocks: Floats, waits: Floats) -> Floats:
        """Rows of weights, each after its wait. Small weights keep their digits."""
        if self.decay is None:
            return blocks
        across, along = -np.expm1(-self.decay[1:3, None] * waits)
        flip, phase = along / 4, np.maximum(across / 2 - along / 4, 0)
        errors = np.stack([1 - 2 * flip - phase, flip, phase, flip], axis=1)
        channels, rows = errors[:, None, np.arange(4)[:, None] ^ np.arange(4)], blocks
        for pair in range(block_pairs(blocks[0])):
            rows = channels @ rows.reshape(len(blocks), 4**pair, 4, -1)
        return rows.reshape(blocks.shape)

    def in_each_order(self, blocks: Floats) -> Floats:
        """By [row, order]: rows of weights after that order on every pair."""
        pairs, kept = block_pairs(blocks[0]), self._survival[:, None, None, None]
        rows = blocks[:, lookups(pairs)]
        for pair in range(pairs if self.noise and self.noise.one_qubit else 0):
            rows = rows.reshape(len(blocks), len(WORDS), 4**pair, 4, -1)
            rows = kept * rows + (1 - kept) * rows.mean(axis=3, keepdims=True)
        return rows.reshape(len(blocks), len(WORDS), -1)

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
        figures = np.array([[(s.cost, s.seconds, s.qubits, s.keep) for s in c] for c in choices])
        costs, seconds, needs, sizes = figures[:, list(pattern)].transpose(2, 0, 1)
        qubits, waits = _qubits_and_waits(needs, sizes, seconds * sizes)
        # A member that is a raw Werner pair in every choice needs one order only.
        ways = (
            1 if workshop.decay is None and _is_werner({*members}) else len(WORDS)
            for members in zip(*choices, strict=True)
        )
        self._orders = np.array(list(itertools.product(*map(range, ways))))
        blocks: dict[int, Floats] = {}
        for place, member in enumerate(pattern):
            if (first := place if workshop.decay is not None else pattern.index(member)) == place:
                rows = workshop.ordered([choice[member] for choice in choices], waits[:, place])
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
        spent = (costs * sizes).sum(axis=1)
        each = len(self._orders) * self._variants
        self.costs = np.repeat(spent, each) / (protocol.keep * success)
        self._seconds = np.zeros(len(success))
        if workshop.pair_seconds or template.seconds:
            times = template.seconds + (seconds * sizes).sum(axis=1)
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


def _qubits_and_waits(needs: Floats, sizes: Floats, seconds: Floats) -> tuple[Ints, Floats]:
    """For rows of input blocks: `peak_qubits`, and how long each block waits for later ones.

    These waits are means. Only `built` counts them exactly.
    """
    order, rows = np.argsort(sizes - needs, axis=1, kind="stable"), np.arange(len(needs))[:, None]
    held, elapsed = sizes[rows, order].cumsum(axis=1), seconds[rows, order].cumsum(axis=1)
    waits = np.empty_like(seconds)
    waits[rows, order] = elapsed[:, -1:] - elapsed
    return (held + (needs - sizes)[rows, order]).max(axis=1).astype(np.int64), waits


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
