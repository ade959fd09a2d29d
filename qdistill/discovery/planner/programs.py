"""Programs from `search`, which reuse a few qubits and stop at their first failed comparison.

Short searches for the highest fidelity give sources for later rounds. They know neither the target
nor the cap. Where one of those programs comes near the target on its own, a long search then aims
at the target itself.
"""

import functools
import math
import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qdistill.circuits.compiled import Compiled
from qdistill.circuits.evaluation import throughput_under
from qdistill.discovery.planner import codes
from qdistill.discovery.planner.aim import Leader
from qdistill.discovery.planner.sources import Batch, Source, Workshop
from qdistill.discovery.searcher.arguments import MAX_NODE_QUBITS
from qdistill.discovery.searcher.results import Found
from qdistill.discovery.searcher.searching import search
from qdistill.errors import InputWarning
from qdistill.model.filtering import attempt_seconds
from qdistill.model.inputs import as_blocks
from qdistill.model.noise import Noise, with_pair_probability
from qdistill.model.plans import Step
from qdistill.model.state import BellDiagonal
from qdistill.progress import Report

_FEWEST, _FEW, _PAIRS = 3, 6, 13  # Pairs in a program. The last is for effort 1.
_USUAL_QUBITS = 4
_PER_QUBIT = 16  # Each qubit more gets so many times fewer circuits, which are slower to score.
_BUDGET = 4000  # Circuits to try, times the cube of the pairs.
_TRIAL = 32  # A short search has this much less.
_FAR = 1.5  # A long search gains at most about this factor in infidelity,
_DEAR = 1.2  # and this one in cost.
_SPARE_PAIRS = 3
_CHEAPER = 0.96  # A source must cost at most this share of the next better one.
_FAINT = 1e-4  # Noise that adds this share of an infidelity does not steer the search.


class _Question(NamedTuple):
    state: BellDiagonal
    noise: Noise | None
    qubits: int
    pairs: int
    effort: float
    objective: str = "fidelity"
    min_fidelity: float | None = None


class Programs:
    """The searches for one start.

    Attributes:
        waiting: the short searches still to run, by the fewest new pairs and the most pairs.
    """

    def __init__(self, workshop: Workshop, leader: Leader, effort: int) -> None:
        self._workshop, self._leader, self._effort = workshop, leader, effort
        start, self._most = workshop.start, _PAIRS + 3 * (effort - 1)
        self._qubits = min(leader.aim.qubits + 1 - start.qubits(0), MAX_NODE_QUBITS)
        # A program's decay is exact if pairs come by independent attempts of one length.
        filtering = start.filtering
        is_uneven = filtering is not None and (filtering.pairs > 1 or attempt_seconds(filtering))
        if is_uneven and workshop.decay is not None:
            self._qubits = 0
        self._found: list[Source] = []
        self.waiting = [(_FEWEST, _FEW), (_FEW + 1, self._most)]

    def up_to(self, cost: float) -> list[Source]:
        """The sources from short searches whose programs may cost less than `cost`."""
        fresh: list[Source] = []
        while self.waiting and self.waiting[0][0] * self._workshop.start.cost(0) < cost:
            pairs = self.waiting.pop(0)[1]
            # In two qubits a program can only pump, as rounds do.
            for qubits in range(3, min(self._qubits, _USUAL_QUBITS) + 1):
                infidelity = self._workshop.raw().infidelity
                found = _searched(self._question(qubits, pairs, infidelity))
                fresh += self._sources(_cheapest(found))
        self._found += fresh
        return fresh

    def tune(self, report: Report) -> None:
        """Offer the leader the programs of long searches for the target itself."""
        sizes = range(self._qubits, 1, -1)  # What a larger node finds often spares the smaller.
        for done, qubits in enumerate(sizes):
            report("Searching programs", done / len(sizes))
            if self._tune(qubits):
                break

    def _tune(self, qubits: int) -> bool:
        """Search one node. Returns whether a full search missed, so that no smaller node can do."""
        leader, workshop = self._leader, self._workshop
        target = leader.aim.target
        pairs = int(min(self._most, leader.limit / workshop.start.cost(0)))
        is_hopeless = self._found and not self._is_near(self._found, _FAR**2)
        if is_hopeless or pairs < max(_FEWEST, qubits):
            return False
        question = self._question(qubits, pairs, target)._replace(
            objective="throughput" if workshop.by_time else "cost", min_fidelity=1 - target
        )
        full = self._effort / _PER_QUBIT ** max(0, qubits - _USUAL_QUBITS)
        for effort in (min(full, self._effort / _TRIAL), full):
            found = _searched(question._replace(effort=effort))
            sources = self._sources([found.compiled])
            for source in sources:
                leader.offer(workshop.built(source))
            if not self._is_near(sources, _FAR):
                break
            # Many more pairs will not be cheaper, nor help where the best program left them unused.
            more = 1 if sources[0].infidelity <= target else _SPARE_PAIRS
            question = question._replace(pairs=min(pairs, found.pairs + more))
        else:
            return qubits <= _USUAL_QUBITS and sources[0].infidelity > target
        return False

    def _is_near(self, sources: list[Source], far: float) -> bool:
        target, limit = self._leader.aim.target, self._leader.limit
        return any(s.infidelity <= far * target and s.cost < _DEAR * limit for s in sources)

    def _question(self, qubits: int, pairs: int, infidelity: float) -> _Question:
        """A short search under the noise, unless that is faint beside `infidelity`."""
        workshop = self._workshop
        is_faint = not workshop.by_time and self._strength <= _FAINT * infidelity
        noise = None if is_faint else self._link_noise
        return _Question(workshop.start.state, noise, qubits, pairs, self._effort / _TRIAL)

    @functools.cached_property
    def _strength(self) -> float:
        """The chance that a 2 → 1 round on perfect pairs fails, or leaves an error."""
        raw = self._workshop.raw()
        perfect = replace(raw, weights=np.eye(1, 4)[0], cost=1.0)
        workshop = Workshop(self._workshop.start, self._workshop.noise)
        batch = Batch(workshop, codes.parity(2), (0, 0), [(perfect,)])
        return float(1 - 2 / batch.costs[0] + batch.infidelities[0])

    @functools.cached_property
    def _link_noise(self) -> Noise | None:
        """The noise, in which an attempt gives a pair only if any filter passes it."""
        noise, cost = self._workshop.noise, self._workshop.start.cost(0)
        if noise is None or not noise.pair_time:
            return noise
        return with_pair_probability(noise, noise.pair_probability / cost)

    def _sources(self, programs: list[Compiled]) -> list[Source]:
        steps = (self._step(compiled) for compiled in programs if compiled.pairs > 1)
        return [self._workshop.from_program(step) for step in steps]

    def _step(self, compiled: Compiled) -> Step:
        start, noise, size = self._workshop.start, self._link_noise, compiled.pairs
        spent = throughput_under(compiled, as_blocks(start.state, size), noise)
        waiting = spent.cost * noise.pair_time / noise.pair_probability if noise else 0
        gates = max(0.0, (spent.seconds_per_pair or 0) - waiting)
        return Step(
            protocol=compiled.protocol,
            reordering=(),
            sources=(0,) * size,
            inputs=(start.block(0),) * size,
            outcome=replace(spent.outcome, twirled=spent.twirled or start.twirled),
            cost=spent.cost * start.cost(0),
            qubits=compiled.qubits - 1 + start.qubits(0),
            compiled=compiled,
            gate_seconds=gates + spent.cost * start.gate_seconds(0),
        )


def _cheapest(found: Found) -> list[Compiled]:
    """Each program that is cheaper than all of a higher fidelity."""
    chosen, cheapest = [], math.inf
    for point in found.front:  # The best fidelity comes first.
        if point.pairs >= _FEWEST and point.cost < _CHEAPER * cheapest:
            chosen.append(point.compiled)
            cheapest = point.cost
    return chosen


@functools.lru_cache(maxsize=64)
def _searched(question: _Question) -> Found:
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # See `Plan.reason`.
        found = search(
            question.state,
            question.pairs,
            objective=question.objective,
            min_fidelity=question.min_fidelity,
            noise=question.noise,
            max_qubits=question.qubits,
            budget=max(1, int(question.effort * _BUDGET * question.pairs**3)),
            progress=False,
        )
    if found.interrupted:
        raise KeyboardInterrupt
    return found
