"""Adding rounds to a schedule: what each takes, leaves and costs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from qdistill.algebra.generator import Generator
from qdistill.algebra.gf2 import Floats
from qdistill.errors import InputError
from qdistill.model.filtering import Filtering, raw_cost, raw_gate_seconds
from qdistill.model.hashing import Hashing
from qdistill.model.inputs import State, as_weights, is_list
from qdistill.model.noise import Noise, decays, relaxes
from qdistill.model.outcome import Outcome, normalised
from qdistill.model.plans import Plan, Step, in_lanes, raw_qubits
from qdistill.model.protocol import Protocol
from qdistill.model.schedule import Schedule
from qdistill.model.state import BellDiagonal
from qdistill.model.werner import werner_weights
from qdistill.theory.evaluation import outcome_of
from qdistill.theory.marginals import marginal_weights
from qdistill.theory.rates import block_hashing
from qdistill.theory.reordering import centred, reordered
from qdistill.theory.theorem2 import output_weights
from qdistill.theory.waiting import Round, Waiting, round_marginals, round_seconds

if TYPE_CHECKING:  # For the type alone, since it lies in a higher layer.
    from qdistill.circuits.compiled import Compiled

MAX_ROUNDS = 300
MAX_COST = 1e200
MAX_JOINT_KEEP = 8
_JOINT_BITS = 28  # The most n + m for which a large round without noise gets its joint state.


def peak_qubits(sources: Iterable[tuple[int, int]]) -> int:
    """The qubits per node that it takes to collect blocks, each given as (qubits, pairs).

    Blocks are made one after another and wait in memory. It is best to begin with the one that
    frees most qubits when it is done.
    """
    held = peak = 0
    for qubits, pairs in sorted(sources, key=_lateness):
        peak, held = max(peak, held + qubits), held + pairs
    return peak


def making_order(sources: Sequence[tuple[int, int]]) -> list[int]:
    """The order in which `peak_qubits` makes the blocks; equal ones as they are listed."""
    return sorted(range(len(sources)), key=lambda place: _lateness(sources[place]))


def _lateness(source: tuple[int, int]) -> int:
    return source[1] - source[0]


@dataclass(frozen=True)
class Rounds:
    """A schedule under construction. Source 0 is the raw pairs, source j is round j."""

    state: BellDiagonal
    filtering: Filtering | None = None
    steps: tuple[Step, ...] = ()
    twirled: bool = False  # Whether `state` is the outcome of a round whose noise was twirled.

    @classmethod
    def start(cls, state: State) -> Rounds:
        """No rounds yet, on a user's state."""
        if isinstance(state, Filtering):
            return cls(state.state, state)
        if is_list(state):
            raise InputError(
                "a schedule takes identical raw pairs: give one state (one BellDiagonal or "
                "density matrix), not one per pair"
            )
        twirled = isinstance(state, Outcome) and state.twirled
        return cls(BellDiagonal(*as_weights(state, 1)[0]), twirled=twirled)

    def block(self, source: int) -> Outcome:
        """The state that a source supplies."""
        if source:
            return self.steps[source - 1].outcome
        return Outcome(1.0, np.array(self.state.weights), twirled=self.twirled)

    def cost(self, source: int) -> float:
        """A source's raw pairs per pair."""
        if source:
            return self.steps[source - 1].cost
        return raw_cost(self.filtering)

    def qubits(self, source: int) -> int:
        """The qubits per node that a source needs."""
        return self.steps[source - 1].qubits if source else raw_qubits(self.filtering)

    def gate_seconds(self, source: int) -> float:
        """A source's time of gates and measurements per pair."""
        return self.steps[source - 1].gate_seconds if source else raw_gate_seconds(self.filtering)

    def pair_states(self, source: int) -> Floats:
        """The weights of each of a source's pairs on its own, lane by lane."""
        pairs = self.steps[source - 1].marginals if source else (self.state,)
        return np.array([pair.weights for pair in pairs])

    def then(
        self,
        protocol: Protocol,
        sources: Sequence[int],
        orders: Sequence[int],
        *,
        centre: Sequence[int] = (0,),
        twirl: bool = False,
        compiler: Callable[[Protocol], Compiled] | None = None,
        noise: Noise | None = None,
    ) -> Rounds:
        """One more round, with a source and an order for each block of inputs.

        Pairs from the sources in `centre` first have their largest weight moved to Φ+. With a
        `compiler`, the round is scored on the circuits that it returns.
        """
        inputs, pair_orders, paulis = [], [], []
        for source, order in zip(sources, orders, strict=True):
            block, code = self.block(source), 0
            if source in centre and block.keep == 1:
                code = centred(block.probabilities)[0]
            if twirl:  # Around the Bell state that the Pauli then moves to Φ+.
                block = Outcome(1.0, werner_weights(block.probabilities), twirled=block.twirled)
            inputs.append(block)
            pair_orders += [order] * block.keep
            paulis += [code] * block.keep
        whole, generators = reordered(protocol, pair_orders, paulis)
        compiled = compiler(whole) if compiler else None
        blocks, gate_seconds = [block.probabilities for block in inputs], 0.0
        if not (compiled and noise):
            outcome = normalised(output_weights(whole, blocks))
        elif decays(noise):
            last = Round(compiled.schedule, sources, self._making_order(sources), twirl=twirl)
            outcome = self._waiting(last, noise).outcome()
        else:
            outcome = outcome_of(compiled.schedule, blocks, noise)
        if any(block.twirled for block in inputs) or (compiled and noise and relaxes(noise)):
            outcome = replace(outcome, twirled=True)
        if compiled and noise:
            gate_seconds = sum(self.gate_seconds(s) * self.block(s).keep for s in sources)
            gate_seconds += round_seconds(compiled.schedule, noise)
        spent = sum(self.cost(s) * block.keep for s, block in zip(sources, inputs, strict=True))
        step = Step(
            protocol=whole,
            reordering=generators,
            sources=tuple(sources),
            inputs=tuple(inputs),
            outcome=outcome,
            cost=spent / (whole.keep * outcome.success_probability),
            qubits=peak_qubits((self.qubits(s), self.block(s).keep) for s in sources),
            twirl=twirl,
            compiled=compiled,
            gate_seconds=gate_seconds / (whole.keep * outcome.success_probability),
        )
        return self.with_step(step)

    def then_apart(
        self,
        protocol: Protocol,
        order: int,
        *,
        compiler: Callable[[Protocol], Compiled] | None = None,
        noise: Noise | None = None,
    ) -> Rounds:
        """One more round, whose every input is from another block of the last."""
        source, pairs, keep = len(self.steps), protocol.pairs, protocol.keep
        is_small = pairs <= MAX_JOINT_KEEP or (not noise and pairs + keep <= _JOINT_BITS)
        if len(self.pair_states(source)) == 1 and keep <= MAX_JOINT_KEEP and is_small:
            sources, orders = [source] * pairs, [order] * pairs
            return self.then(protocol, sources, orders, compiler=compiler, noise=noise)
        code = 0 if source else centred(np.array(self.state.weights))[0]
        whole, generators = reordered(protocol, [order] * pairs, [code] * pairs)
        compiled = compiler(whole) if compiler else None
        schedule = compiled.schedule if compiled and noise else None
        return self.then_in_lanes(whole, generators, compiled, schedule, noise or Noise())

    def then_in_lanes(
        self,
        whole: Protocol,
        reordering: tuple[Generator, ...],
        compiled: Compiled | None,
        schedule: Schedule | None,
        noise: Noise,
        *,
        twirled: bool = False,
    ) -> Rounds:
        """The same for a reordered protocol, scored on any `schedule`. It finds only marginals."""
        source, pairs, keep = len(self.steps), whole.pairs, whole.keep
        states = self.pair_states(source)
        if schedule is not None and decays(noise):
            weights = self._waiting(Round(schedule, [source], [], True), noise).marginals()
        else:  # Lanes that are equal by symmetry are summed once.
            _, firsts, lanes = np.unique(np.log(states + 1e-300).round(11), True, True, axis=0)
            if schedule is None:
                weights = marginal_weights(whole, states[firsts])[lanes.ravel()]
            else:
                inputs = np.array([centred(state)[1] for state in states[firsts]])
                weights = round_marginals(schedule, noise).exact(inputs)[lanes.ravel()]
        successes = np.minimum(weights[:, 0].sum(axis=1), 1)
        rows = (weights / weights.sum(axis=2, keepdims=True)).reshape(-1, 4)
        worst, yields = int(rows[:, 1:].sum(axis=1).argmax()), self._yields(source)
        cost = pairs / (keep * float(yields @ successes))
        # The lanes that one block feeds are full at the same moment, and run side by side.
        attempts = float(yields.sum()) / (pairs * (self.steps[-1].keep if source else 1))
        seconds = attempts * round_seconds(schedule, noise) if schedule else 0.0
        was_twirled = self.block(source).twirled
        step = Step(
            protocol=whole,
            reordering=reordering,
            sources=(source,) * pairs,
            inputs=(Outcome(1.0, states[worst // keep], twirled=was_twirled),) * pairs,
            outcome=Outcome(
                successes[worst // keep],
                rows[worst],
                twirled=was_twirled or twirled or relaxes(noise),
            ),
            cost=cost,
            qubits=self.qubits(source) + (pairs - 1) * len(states),
            compiled=compiled,
            apart=len(states) > 1,
            marginals=tuple(BellDiagonal(*row) for row in rows),
            lane_successes=tuple(successes.tolist()),
            gate_seconds=cost * (self.gate_seconds(source) / self.cost(source) + seconds),
        )
        return self.with_step(step)

    def with_step(self, step: Step) -> Rounds:
        """These rounds and `step`."""
        return replace(self, steps=(*self.steps, step))

    def _yields(self, source: int) -> Floats:
        """For each of a source's `marginals`, how many such pairs one raw pair gives."""
        if not source:
            return np.array([1 / self.cost(0)])
        step = self.steps[source - 1]
        if not step.apart:
            return np.full(step.protocol.keep, 1 / (step.cost * step.protocol.keep))
        lanes = self._yields(step.sources[0]) * step.lane_successes / step.protocol.pairs
        return np.repeat(lanes, step.protocol.keep)

    def _making_order(self, sources: Sequence[int]) -> list[int]:
        return making_order([(self.qubits(s), self.block(s).keep) for s in sources])

    def _waiting(self, last: Round, noise: Noise) -> Waiting:
        """These rounds and one more, if blocks decay while the next ones are made."""
        rounds = [
            Round(step.compiled.schedule, step.sources, order, in_lanes(step), step.twirl)
            for step in self.steps
            for order in [self._making_order(step.sources)]
            if step.compiled
        ]
        return Waiting(np.array(self.state.weights), self.filtering, [*rounds, last], noise)

    def hashed(self, hashing: Hashing | None = None) -> Plan:
        """The plan that hashes the last round's output, as a plain block unless told how."""
        last = len(self.steps)
        hashing = hashing or block_hashing(self.block(last))
        rate = hashing.rate / self.cost(last)
        return Plan(self.state, self.steps, rate, hashing=hashing, filtering=self.filtering)
