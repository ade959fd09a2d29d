"""Schedules of several rounds, as `recurrence` and `plan` return them."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING

from qdistill.algebra.generator import Generator
from qdistill.errors import InputError
from qdistill.model.columns import with_columns
from qdistill.model.display import html_table
from qdistill.model.filtering import Filtering, raw_gate_seconds
from qdistill.model.hashing import Hashing
from qdistill.model.noise import ErrorSource, Noise, takes_time
from qdistill.model.outcome import Outcome
from qdistill.model.protocol import Protocol
from qdistill.model.state import BellDiagonal
from qdistill.model.throughput import NO_TIME

if TYPE_CHECKING:  # For the type alone, since it lies in a higher layer.
    from qdistill.circuits.compiled import Compiled


@dataclass(frozen=True, repr=False)
@with_columns("name", "pairs", "keep", "lanes", "success_probability", "fidelity", "infidelity")
class Step:
    """One round, repeated until it succeeds.

    Attributes:
        protocol: the whole round, reordering included.
        reordering: the one-pair generators with which `protocol` starts.
        sources: where each block of input pairs comes from: 0 is the raw pairs, j is round j,
            counting from 1.
        inputs: the state of each of those blocks, as `evaluate` takes them.
        outcome: what the round leaves. Of a round in several lanes, or of a large round whose
            joint state is out of reach, it is the worst output pair on its own.
        cost: the mean number of raw pairs per output pair so far.
        qubits: the qubits per node that this round and its sources need.
        twirl: whether each input is first made a Werner pair by a random bilateral rotation.
        compiled: the round's circuits, as from `compile`. It is None for `recurrence` without
            noise. If they mark arrivals, a failed comparison stops the round before it
            takes more pairs.
        apart: whether each input pair comes from a different block. Entry j of the source's
            `marginals` then goes to lane j, and every lane runs this round on its own pairs.
        marginals: each output pair on its own, lane by lane.
        lane_successes: the success probability in each lane.
        gate_seconds: the mean time of gates and measurements per output pair so far.
        name, pairs, keep: those of `protocol`.
        lanes: the number of lanes.
        success_probability: the probability that one attempt succeeds.
        fidelity, infidelity: of the worst output pair; `outcome` has those of all together.
    """

    protocol: Protocol
    reordering: tuple[Generator, ...]
    sources: tuple[int, ...]
    inputs: tuple[Outcome, ...]
    outcome: Outcome
    cost: float
    qubits: int
    twirl: bool = False
    compiled: Compiled | None = field(default=None, compare=False)
    _: KW_ONLY
    apart: bool = False
    marginals: tuple[BellDiagonal, ...] = ()
    lane_successes: tuple[float, ...] = ()
    gate_seconds: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "marginals", self.marginals or self.outcome.marginals)
        object.__setattr__(
            self, "lane_successes", self.lane_successes or (self.success_probability,)
        )

    @property
    def name(self) -> str | None:
        return self.protocol.name

    @property
    def pairs(self) -> int:
        return self.protocol.pairs

    @property
    def keep(self) -> int:
        return self.protocol.keep

    @property
    def lanes(self) -> int:
        return len(self.lane_successes)

    @property
    def success_probability(self) -> float:
        return self.outcome.success_probability

    @property
    def fidelity(self) -> float:
        return self.state.fidelity

    @property
    def infidelity(self) -> float:
        return self.state.infidelity

    @property
    def state(self) -> BellDiagonal:
        """The state of the worst output pair on its own."""
        return max(self.outcome.marginals, key=lambda pair: pair.infidelity)

    def __repr__(self) -> str:
        lanes = f"lanes={len(self.lane_successes)}, " * self.apart
        return (
            f"Step({self.protocol.name or 'protocol'!r}, pairs={self.protocol.pairs}, "
            f"keep={self.protocol.keep}, {lanes}infidelity={self.state.infidelity:.6g}, "
            f"success_probability={self.success_probability:.6g}, cost={self.cost:.6g})"
        )


@dataclass(frozen=True, repr=False)
@with_columns("rounds", "cost", "fidelity", "infidelity", "qubits", "twirled")
class Plan:
    """Rounds that lead to hashing, or to a target fidelity.

    Attributes:
        state: the pairs that the first round takes.
        steps: the rounds. The last one's output is hashed, or is the product.
        rate: output pairs per raw pair. It is 0 if the aim cannot be met.
        reason: why the rate is 0, and otherwise empty. If a target is out of reach, `steps`
            are those that come closest.
        hashing: the last stage of an asymptotic schedule.
        target_infidelity: the aim of a finite schedule, for each output pair.
        noise: the errors with which the rounds' circuits were scored.
        filtering: the filters that make `state` out of raw pairs, if there are any.
        one_way: "alice" or "bob" if the filtered pairs are hashed untwirled, with messages from
            that party alone. The value of `hashing` is then their coherent information.
        interrupted: whether Ctrl-C cut the search short.
        rounds: the number of `steps`.
        cost: raw pairs per output pair, which is 1 / rate.
        fidelity: of the worst pair after the last round, before any hashing.
        infidelity: 1 − `fidelity`, accurate however small.
        qubits: the qubits per node that the rounds need; hashing needs arbitrarily many.
        twirled: whether the figures are for the Pauli twirl of `noise`.
    """

    state: BellDiagonal
    steps: tuple[Step, ...]
    rate: float
    reason: str = ""
    hashing: Hashing | None = None
    target_infidelity: float | None = None
    noise: Noise | ErrorSource | None = None
    filtering: Filtering | None = None
    one_way: str = ""
    interrupted: bool = field(default=False, kw_only=True)

    @property
    def rounds(self) -> int:
        return len(self.steps)

    @property
    def cost(self) -> float:
        return 1 / self.rate if self.rate else math.inf

    @property
    def fidelity(self) -> float:
        return self._output.fidelity

    @property
    def infidelity(self) -> float:
        return self._output.infidelity

    @property
    def qubits(self) -> int:
        return self.steps[-1].qubits if self.steps else raw_qubits(self.filtering)

    @property
    def twirled(self) -> bool:
        return any(step.outcome.twirled for step in self.steps)

    @property
    def _output(self) -> BellDiagonal:
        return self.steps[-1].state if self.steps else self.state

    @property
    def pairs_per_second(self) -> float:
        """Output pairs per second. Asking for it without any time is an `InputError`."""
        if not isinstance(self.noise, Noise) or not takes_time(self.noise):
            raise InputError(NO_TIME)
        seconds = (
            self.cost * self.noise.pair_time / self.noise.pair_probability
            if self.rate
            else math.inf
        )
        seconds += self.steps[-1].gate_seconds if self.steps else raw_gate_seconds(self.filtering)
        return 1 / seconds if seconds else math.inf

    def _repr_html_(self) -> str:
        rows: list[list[object]] = [["round", "pairs", "infidelity", "success probability", "cost"]]
        for step in self.steps:
            size = f"{step.protocol.pairs} → {step.protocol.keep}"
            figures = step.state.infidelity, step.success_probability, step.cost
            rows.append([step.protocol.name or "protocol", size, *(f"{x:.6g}" for x in figures)])
        notes = [self.reason] if self.reason else ["Hashing follows."] * (self.hashing is not None)
        return html_table(f"Plan: rate {self.rate:.6g}", rows, notes)

    def __repr__(self) -> str:
        parts = [f"rate={self.rate:.6g}", f"rounds={len(self.steps)}"]
        if self.reason:
            parts.append(f"reason={self.reason!r}")
        elif self.target_infidelity is not None:
            parts += [f"infidelity={self.infidelity:.3g}", f"qubits={self.qubits}"]
        if self.twirled:
            parts.append("twirled=True")
        if self.interrupted:
            parts.append("interrupted=True")
        return f"Plan({', '.join(parts)})"


def raw_qubits(filtering: Filtering | None) -> int:
    """The qubits per node that one raw pair takes: a filter needs an ancilla, or a second pair."""
    return 1 if filtering is None or filtering.is_unitary else 2


def in_lanes(step: Step) -> bool:
    """Whether the round takes single pairs, and has only the marginals of its outputs."""
    return step.apart or step.outcome.keep < step.keep


def is_program(step: Step) -> bool:
    """Whether the round takes its pairs one at a time, and stops at a failed comparison."""
    return step.compiled is not None and step.compiled.reuses_qubits


def is_untwirled(plan: Plan) -> bool:
    """Whether the last stage takes the filtered pairs as they are, and not their Bell diagonal."""
    return bool(plan.one_way) or (plan.hashing is not None and plan.hashing.action == "bisect")
