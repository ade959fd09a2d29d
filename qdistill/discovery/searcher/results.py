"""What a search returns."""

from __future__ import annotations

from dataclasses import InitVar, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from qdistill.circuits.compiled import Compiled
from qdistill.discovery.searcher.circuit import Circuit
from qdistill.discovery.searcher.realiser import Realiser
from qdistill.model.columns import with_columns
from qdistill.model.display import abridged, html_table
from qdistill.model.outcome import TWIRLED, Outcome, outcome_rows
from qdistill.model.protocol import Protocol, reuses_qubits

if TYPE_CHECKING:
    from qdistill.circuits.noise_models import AnyNoise


@dataclass(frozen=True)
class Tradeoff:
    """A point of the Pareto front. Its `protocol` and `compiled` are built when first read.

    `pairs` counts the input pairs that it spends, and `cost` the raw pairs per output pair.
    """

    fidelity: float
    success_probability: float
    two_qubit_count: int
    pairs: int
    cost: float
    _source: InitVar[tuple[Realiser, Circuit] | None] = None  # No field, and so no column.

    def __post_init__(self, source: tuple[Realiser, Circuit] | None) -> None:
        object.__setattr__(self, "_source", source)

    @property
    def protocol(self) -> Protocol:
        """The protocol, with its generators."""
        return self.compiled.protocol

    @cached_property
    def compiled(self) -> Compiled:
        """The circuits that have these figures."""
        realiser, circuit = vars(self)["_source"]
        compiled: Compiled = realiser.compiled(circuit)
        return compiled


@dataclass(frozen=True, repr=False)
@with_columns(
    "pairs", "keep", "two_qubit_count", "qubits", "fidelity", "success_probability", "twirled"
)
class Found:
    """The result of `search`.

    Attributes:
        protocol: the best protocol, with its generators, and its arrivals if qubits are reused.
        compiled: its circuits, which give `outcome` under `noise`.
        outcome: the exact output state and success probability.
        value: the objective's value: for "rate", perfect pairs per input pair; for "cost", raw
            pairs per output pair; for "throughput", output pairs per second.
        exhaustive: whether the protocol is proven best for the objective. It is never that for a
            density matrix that is not Bell-diagonal.
        interrupted: whether Ctrl-C cut the search short.
        front: the Pareto front of the protocols tried, best fidelity first.
        cost: raw pairs per output pair, starting afresh at the first failed comparison.
        noise: the noise searched for, as `evaluate` and `verify` take it: a model of one node has
            become a model of both.
        notes: what else a reader of these figures should know, in words.
        pairs, keep, two_qubit_count, qubits: those of `compiled`.
        fidelity, success_probability, twirled: those of `outcome`.
    """

    protocol: Protocol
    compiled: Compiled
    outcome: Outcome
    value: float
    exhaustive: bool
    interrupted: bool
    front: tuple[Tradeoff, ...]
    cost: float = field(default=float("nan"), kw_only=True, compare=False)
    noise: AnyNoise | None = field(default=None, kw_only=True, compare=False)
    notes: tuple[str, ...] = field(default=(), kw_only=True, compare=False)

    @property
    def pairs(self) -> int:
        return self.compiled.pairs

    @property
    def keep(self) -> int:
        return self.compiled.keep

    @property
    def two_qubit_count(self) -> int:
        return self.compiled.two_qubit_count

    @property
    def qubits(self) -> int:
        return self.compiled.qubits

    @property
    def fidelity(self) -> float:
        return self.outcome.fidelity

    @property
    def success_probability(self) -> float:
        return self.outcome.success_probability

    @property
    def twirled(self) -> bool:
        return self.outcome.twirled

    def _repr_html_(self) -> str:
        rows: list[list[object]] = [
            ["stabilizers", abridged(self.protocol.stabilizers)],
            ["two-qubit gates per party", self.compiled.two_qubit_count],
            ["qubits per node", self.compiled.qubits],
            ["raw pairs per output pair", self.cost],
            ["exhaustive", self.exhaustive],
            *outcome_rows([self.outcome]),
        ]
        title = f"Found: {self.protocol.pairs} → {self.protocol.keep}"
        return html_table(title, rows, [*self.notes, *[TWIRLED] * self.twirled])

    def __repr__(self) -> str:
        node = f"qubits={self.compiled.qubits}, cost={self.cost:.4g}, "
        return (
            f"Found(pairs={self.protocol.pairs}, keep={self.protocol.keep}, "
            f"fidelity={self.outcome.fidelity:.6f}, "
            f"success_probability={self.outcome.success_probability:.6f}, "
            f"two_qubit_count={self.compiled.two_qubit_count}, "
            f"{node * (reuses_qubits(self.protocol))}exhaustive={self.exhaustive}"
            f"{', twirled=True' * self.outcome.twirled})"
        )
