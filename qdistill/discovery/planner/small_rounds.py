"""The search over rounds of up to eight pairs, cheapest first.

Each narrow band of cost keeps only the sources that beat, on one of `merits`, everything cheaper
that needs no more qubits. A round may draw on three different sources, which covers pumping and
checks made with cheaper pairs.
"""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from qdistill.algebra.gf2 import Floats, Ints
from qdistill.discovery.planner import codes
from qdistill.discovery.planner.aim import Bands, Leader
from qdistill.discovery.planner.sources import Batch, Source, Workshop, merits
from qdistill.model.protocol import Protocol
from qdistill.theory.rounds import MAX_COST, MAX_ROUNDS, peak_qubits

MAX_ROUND_PAIRS = 8
MAX_ROUND_KEEP = 6
_PARTNERS_OF_TWO, _PARTNERS_OF_THREE = 60, 16  # In 2 → 1 rounds, and in 3 → 1 rounds.
_PUMPING_NODE = 5  # A source that needs more qubits gets a third of those partners.
_SMALL_NODE = 4  # In so few qubits, a round may mix three sources.
_PROGRESS = 1 + 3e-4  # A merit must grow by this factor to count as better.
_FAR_BELOW = 16  # With so many qubits to spare,
_TWO_QUBITS = 1.1  # a source gives way to one with two qubits more and this factor in every merit.

Choice = tuple[Source, ...]


class SmallRounds:
    """The sources that are settled, and those that wait for their band.

    Attributes:
        waiting: band → (family, qubits, kind of merit) → (worth, all merits, source).
    """

    def __init__(self, workshop: Workshop, leader: Leader, bands: Bands) -> None:
        self._workshop, self._leader, self._bands = workshop, leader, bands
        self._cap, self._raw = min(leader.aim.qubits, MAX_ROUNDS), workshop.raw()
        self._records = np.zeros((MAX_ROUND_KEEP * MAX_ROUND_PAIRS, self._cap + 1, 3))
        self._singles: list[Source] = []
        self.waiting: dict[int, dict[tuple[int, int, int], tuple[float, Floats, Source]]] = {}
        self.add([self._raw, *self._plain_rounds()], 0)

    def add(self, sources: Sequence[Source], first_band: int) -> None:
        """Queue single pairs that were made in another way."""
        for source in sources:
            self._note(source)
            band = max(first_band, int(self._bands.of(source.cost)))
            waiting = self.waiting.setdefault(band, {})
            waiting[0, source.qubits, -1 - len(waiting)] = (
                0,
                merits(source.weights[None])[0],
                source,
            )

    def settle(self, band: int) -> list[Source]:
        """The sources of `band` that set a record. What one more round makes of them is queued."""
        fresh = []
        entries = sorted(self.waiting.pop(band, {}).items(), key=lambda entry: entry[1][2].cost)
        for (family, qubits, _), (_, scores, source) in entries:
            if (scores > self._to_beat(family, qubits)).any():
                # A single pair can stand in for any block, but a block only for its own family.
                records = self._records[family or slice(None), qubits:]
                np.maximum(records, scores, out=records)
                fresh.append(source)
                self._note(source)
        self._singles += [source for source in fresh if source.keep == 1]
        for batch in self._batches(fresh):
            self._offer(batch, band + 1)
        return fresh

    def _to_beat(self, family: int, qubits: int | Ints) -> Floats:
        """The merits that a source must pass. Far below the cap, two qubits are worth little."""
        roomier = self._records[family, np.minimum(qubits + 2, self._cap)] / _TWO_QUBITS
        is_far_below = np.asarray(qubits <= self._cap - _FAR_BELOW)[..., None]
        own = self._records[family, qubits] * _PROGRESS
        return np.asarray(np.maximum(own, roomier * is_far_below))

    @property
    def _limit(self) -> float:
        """The end of the leader's band, so that what a band keeps does not depend on the leader."""
        return self._bands.ceiling(int(self._bands.of(self._leader.limit)))

    def _plain_rounds(self) -> Iterator[Source]:
        """Plain 2 → 1 rounds, which gain too slowly near F = 1/2 to set records."""
        source = self._raw
        while source.qubits < self._cap and source.infidelity > self._leader.aim.target:
            batch = Batch(self._workshop, codes.parity(2), (0, 0), [(source,)])
            better = batch.source(int(batch.infidelities.argmin()))
            if better.infidelity >= source.infidelity or better.cost > MAX_COST:
                return
            yield (source := better)

    def _note(self, source: Source) -> None:
        """Offer a source that seems to meet the target, once it is evaluated afresh."""
        leader, build = self._leader, functools.partial(self._workshop.built, source)
        if source.infidelity > leader.aim.target:
            leader.note(source.infidelity, source.cost, build)
        elif source.cost < leader.limit:
            leader.offer(build())

    def _batches(self, fresh: list[Source]) -> Iterator[Batch]:
        limit = self._limit
        for keep in sorted({source.keep for source in fresh}):
            for protocol in _protocols(keep):
                choices = [
                    (source,)
                    for source in fresh
                    if source.keep == keep
                    and source.cost * protocol.pairs / protocol.keep < limit
                    and source.qubits + protocol.pairs - keep <= self._cap
                ]
                if choices:
                    # With fewer checks than kept pairs, no error can be located.
                    correct = keep == 1 and protocol.pairs >= 2 * protocol.keep + 1
                    copies = [0] * (protocol.pairs // keep)
                    yield Batch(self._workshop, protocol, copies, choices, correct=correct)
        for protocol, pattern, mixes in self._mixed([s for s in fresh if s.keep == 1]):
            possible = [
                choice
                for choice in mixes
                if sum(choice[member].cost for member in pattern) < limit
                and (
                    max(source.qubits for source in choice) + len(pattern) <= self._cap + 1
                    or peak_qubits((choice[member].qubits, 1) for member in pattern) <= self._cap
                )
            ]
            if possible:
                yield Batch(self._workshop, protocol, pattern, possible)

    def _mixed(self, fresh: list[Source]) -> list[tuple[Protocol, Sequence[int], list[Choice]]]:
        """Rounds on unequal sources: the protocol, which member each input is, and the choices."""
        two, three, double = codes.single_output()[:3]
        couples: list[Choice] = [
            (a, b) for a in fresh for b in self._partners(a, _PARTNERS_OF_THREE)
        ]
        # The last check takes a pair that is made in the one or two qubits still free.
        narrow = [source for source in self._singles if source.qubits <= _SMALL_NODE - 2]
        triples: list[Choice] = [
            (a, b, last)
            for last in dict.fromkeys([self._raw, *narrow[-1:]])
            for a, b in couples
            if last not in (a, b)
            and peak_qubits((source.qubits, 1) for source in (a, b, last)) <= _SMALL_NODE
        ]
        return [
            (two, (0, 1), [(a, b) for a in fresh for b in self._partners(a, _PARTNERS_OF_TWO)]),
            (three, (0, 1, 1), couples),
            (double, (0, 1, 1), couples),
            (double, (0, 0, 1), couples),
            (double, (0, 1, 2), triples),
            (double, (1, 0, 2), triples),
        ]

    def _partners(self, source: Source, most: int) -> list[Source]:
        """Earlier sources to combine with `source`: the raw one, and more of the later ones.

        They are drawn for each number of qubits apart, so that the cap does not change the draw.
        """
        found, most = list[Source](), most if source.qubits <= _PUMPING_NODE else most // 3
        for more, count in ((-2, most // 2), (-1, most), (0, most)):
            usable = [
                s for s in self._singles if s is not source and s.qubits <= source.qubits + more
            ]
            steps = np.arange(min(len(usable), count * self._bands.effort))
            back = steps + (steps / max(len(steps) - 1, 1)) ** 2 * (len(usable) - len(steps))
            found += [usable[-1 - step] for step in back.astype(int).tolist()]
        found += [s for s in self._singles if s.qubits == source.qubits + 1][-most // 4 :]
        return list(dict.fromkeys(found))

    def _offer(self, batch: Batch, first_band: int) -> None:
        """Queue the candidates that may set a record, and offer any that reach the target."""
        arrived = np.where(batch.infidelities <= self._leader.aim.target, batch.costs, np.inf)
        if arrived.min() < self._leader.limit:
            self._note(batch.source(int(arrived.argmin())))
        live = np.flatnonzero((batch.costs < self._limit) & (batch.infidelities < 0.5))
        family, scores, qubits = (
            _family(batch.protocol),
            merits(batch.worst[live]),
            batch.qubits[live],
        )
        bands = np.maximum(self._bands.of(batch.costs[live]), first_band)
        better = scores > self._to_beat(family, qubits)
        cells = bands * self._records.shape[1] + qubits
        # A band keeps the highest merit of each kind, and the highest per raw pair.
        worth = np.hstack([scores, scores / batch.costs[live, None]])
        source_of = functools.cache(batch.source)
        for kind in range(6):
            rows = np.flatnonzero(better[:, kind % 3])
            if not len(rows):
                continue
            rows = rows[np.argsort(-worth[rows, kind], kind="stable")]
            for row in rows[np.unique(cells[rows], return_index=True)[1]].tolist():
                waiting = self.waiting.setdefault(int(bands[row]), {})
                key = family, int(qubits[row]), kind
                if key not in waiting or worth[row, kind] > waiting[key][0]:
                    waiting[key] = worth[row, kind], scores[row], source_of(int(live[row]))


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
