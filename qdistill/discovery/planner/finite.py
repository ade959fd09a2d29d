"""The cheapest finite schedule that reaches a fidelity.

Every round raises the cost, so sources are settled in order of cost, as in Dijkstra's algorithm.
Costs are grouped into narrow bands. A band keeps only the sources that beat, on one of `merits`,
everything cheaper that needs no more qubits. A round may draw on two different sources, which
covers pumping and checks made with cheaper pairs.
"""

import functools
from collections.abc import Iterator

import numpy as np

from qdistill.algebra.gf2 import Floats
from qdistill.discovery.planner import codes
from qdistill.discovery.planner.sources import Batch, Source, Workshop, merits
from qdistill.model.noise import Noise
from qdistill.model.protocol import Protocol
from qdistill.theory.reordering import centred
from qdistill.theory.rounds import MAX_COST, MAX_ROUNDS, Rounds

MAX_ROUND_PAIRS = 8
MAX_ROUND_KEEP = 6
_BANDS = 40  # Bands per factor e in 4 + log2(cost): about 15% wide at a cost of 16.
_PARTNERS = 12
_PROGRESS = 1 + 3e-4  # A merit must grow by this factor to count as better.


def best_finite(
    start: Rounds, target: float, noise: Noise | None, max_qubits: int | None, effort: int
) -> Rounds:
    """The cheapest rounds found that reach infidelity `target`, or those that come closest."""
    workshop = Workshop(start, noise)
    if max_qubits is None or max_qubits > MAX_ROUND_PAIRS:
        # Without a cap there is less to keep apart, and the answer may well fit.
        free = _Search(start, workshop, target, None, effort).run()
        if max_qubits is None or free.qubits(len(free.steps)) <= max_qubits:
            return free
    return _Search(start, workshop, target, max_qubits, effort).run()


class _Search:
    def __init__(
        self, start: Rounds, workshop: Workshop, target: float, cap: int | None, effort: int
    ) -> None:
        self._workshop, self._target, self._cap, self._effort = workshop, target, cap, effort
        weights = centred(np.array(start.state.weights))[1]
        self._raw = Source(weights, 1, start.cost(0), start.qubits(0), weights[1:].sum())
        # Waiting sources: band → (family, qubits, kind of merit) → (worth, all merits, source).
        self._waiting: dict[int, dict[tuple[int, int, int], tuple[float, Floats, Source]]] = {}
        self._records = np.zeros((MAX_ROUND_KEEP * MAX_ROUND_PAIRS, (cap or 0) + 1, 3))
        self._records[:, self._raw.qubits if cap else 0 :] = merits(weights[None])
        self._singles = [self._raw]
        self._closest = self._raw
        self._arrivals: list[Source] = []
        self._best: Rounds | None = None
        self._limit = MAX_COST

    def run(self) -> Rounds:
        self._follow_plain_rounds()
        fresh, band = [self._raw], -1
        while True:
            for batch in self._batches(fresh):
                self._offer(batch, band + 1)
            self._confirm()
            if not self._waiting:
                return self._best or self._workshop.built(self._closest)
            band = min(self._waiting)
            fresh = self._settled(band)

    def _follow_plain_rounds(self) -> None:
        """Plain 2 → 1 rounds give a first bound on the cost, which the result never exceeds."""
        source = self._raw
        for _ in range(min(MAX_ROUNDS, (self._cap or 2 * MAX_ROUNDS) - source.qubits)):
            batch = Batch(self._workshop, codes.parity(2), (0, 0), [(source,)])
            better = batch.source(int(batch.infidelities.argmin()))
            if better.infidelity >= source.infidelity or better.cost > MAX_COST:
                break
            self._note(source := better)
            if source.infidelity <= self._target:
                self._arrivals.append(source)
                break
        self._confirm()

    def _note(self, source: Source) -> None:
        """Remember the source that comes closest; of two that are nearly equal, the cheaper."""
        new, old = source.infidelity, self._closest.infidelity
        if new < old - (1e-3 * min(old, 0.5 - old) if source.cost > self._closest.cost else 0):
            self._closest = source

    def _confirm(self) -> None:
        """Take the cheapest arrival that also reaches the target when it is evaluated afresh."""
        for source in sorted(self._arrivals, key=lambda source: source.cost):
            if source.cost < self._limit:
                rounds = self._workshop.built(source)
                if rounds.steps[-1].state.infidelity <= self._target:
                    self._best, self._limit = rounds, source.cost * (1 - 1e-12)
        self._arrivals.clear()

    def _batches(self, fresh: list[Source]) -> Iterator[Batch]:
        for keep in sorted({source.keep for source in fresh}):
            for protocol in _protocols(keep):
                copies = protocol.pairs // keep
                choices = [
                    (source,)
                    for source in fresh
                    if source.keep == keep
                    and source.cost * protocol.pairs / protocol.keep < self._limit
                    and self._fits(source.qubits + protocol.pairs - keep)
                ]
                if choices:
                    # With fewer checks than kept pairs, no error can be located.
                    correct = keep == 1 and protocol.pairs >= 2 * protocol.keep + 1
                    yield Batch(self._workshop, protocol, [0] * copies, choices, correct=correct)
        two, three, double = codes.single_output()[:3]
        mixed = [(two, (0, 1)), (three, (0, 1, 1)), (double, (0, 1, 1)), (double, (0, 0, 1))]
        couples = [(a, b) for a in fresh if a.keep == 1 for b in self._partners(a)]
        for protocol, pattern in mixed:
            firsts, seconds = pattern.count(0), pattern.count(1)
            possible = [
                (a, b)
                for a, b in couples
                if firsts * a.cost + seconds * b.cost < self._limit
                and self._fits(max(a.qubits + firsts - 1, b.qubits + seconds - 1, len(pattern)))
            ]
            if possible:
                yield Batch(self._workshop, protocol, pattern, possible)

    def _fits(self, qubits: int) -> bool:
        return self._cap is None or qubits <= self._cap

    def _partners(self, source: Source) -> list[Source]:
        """Earlier sources to combine with `source`: the raw one, and more of the later ones."""
        usable = [
            other
            for other in self._singles
            if other is not source and self._fits(min(other.qubits, source.qubits) + 1)
        ]
        back = np.linspace(0, 1, _PARTNERS * self._effort) ** 2 * (len(usable) - 1)
        return [usable[-1 - step] for step in sorted(set(back.astype(int))) if usable]

    def _offer(self, batch: Batch, first_band: int) -> None:
        """Queue the candidates that may set a record, and note those that reach the target."""
        allowed = (batch.costs < self._limit) & (batch.qubits <= (self._cap or np.inf))
        arrived = allowed & (batch.infidelities <= self._target)
        if arrived.any():
            self._arrivals.append(
                batch.source(int(np.where(arrived, batch.costs, np.inf).argmin()))
            )
        live = np.flatnonzero(allowed & (batch.infidelities < 0.5))
        family, scores = _family(batch.protocol), merits(batch.worst[live])
        qubits = batch.qubits[live] * (self._cap is not None)
        bands = _BANDS * self._effort * np.log1p(np.log2(batch.costs[live]) / 4)
        bands = np.maximum(bands.astype(int), first_band)
        better = scores > self._records[family, qubits] * _PROGRESS
        cells = bands * self._records.shape[1] + qubits
        # A band keeps the highest merit of each kind, and the highest per raw pair.
        worth = np.hstack([scores, scores / batch.costs[live, None]])
        for kind in range(6):
            rows = np.flatnonzero(better[:, kind % 3])
            if not len(rows):
                continue
            rows = rows[np.argsort(-worth[rows, kind], kind="stable")]
            for row in rows[np.unique(cells[rows], return_index=True)[1]].tolist():
                waiting = self._waiting.setdefault(int(bands[row]), {})
                key = family, int(qubits[row]), kind
                if key not in waiting or worth[row, kind] > waiting[key][0]:
                    waiting[key] = worth[row, kind], scores[row], batch.source(int(live[row]))

    def _settled(self, band: int) -> list[Source]:
        """The sources of one band that set a record."""
        fresh = []
        entries = sorted(self._waiting.pop(band).items(), key=lambda entry: entry[1][2].cost)
        for (family, qubits, _), (_, scores, source) in entries:
            if (
                source.cost < self._limit
                and (scores > self._records[family, qubits] * _PROGRESS).any()
            ):
                # A single pair can stand in for any block, but a block only for its own family.
                records = self._records[family or slice(None), qubits:]
                np.maximum(records, scores, out=records)
                fresh.append(source)
                self._note(source)
        self._singles += [source for source in fresh if source.keep == 1]
        return fresh


def _family(protocol: Protocol) -> int:
    """0 for single pairs. Blocks from rounds of other shapes are correlated in other ways."""
    return (protocol.keep - 1) * MAX_ROUND_PAIRS + (protocol.pairs - 1) * (protocol.keep > 1)


@functools.cache
def _protocols(keep: int) -> tuple[Protocol, ...]:
    """The protocols that whole blocks of `keep` pairs can feed."""
    every = codes.single_output() + codes.block_output()
    if keep == 1:
        return every
    parallel = [
        codes.side_by_side(protocol, keep)
        for protocol in every
        if protocol.pairs * keep <= MAX_ROUND_PAIRS and protocol.keep * keep <= MAX_ROUND_KEEP
    ]
    return (*parallel, *(protocol for protocol in every if protocol.pairs % keep == 0))
