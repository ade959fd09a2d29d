"""The choice of both parties' qubits from a backend's calibration.

Circuits are made for a few shapes of region. Each is then tried all over the device, first by a
score that adds up, and then by the prediction itself.
"""

from __future__ import annotations

import contextlib
import copy
import itertools
import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from qdistill.circuits.calibration import Calibration, calibration_of, is_calibrated
from qdistill.circuits.devices import Device
from qdistill.circuits.siting.delivery import Courier
from qdistill.circuits.siting.embedding import Embedder
from qdistill.circuits.siting.prediction import CAUGHT, Places, Predictor
from qdistill.circuits.siting.regions import Parties, shapes_of, splits_of
from qdistill.errors import InputError, warn
from qdistill.model.schedule import Schedule
from qdistill.synthesis import graphs

_MAX_SITES = 512
_TRIALS = 450  # Predictions for each circuit and weight, times n^1.5.
_VARIANTS, _VARIED_PAIRS = 6, 6  # Other circuits to try for the best shape, up to this size.
_WEIGHTS = (CAUGHT / 4, CAUGHT, CAUGHT * 5)

Score = tuple[bool, float]  # Whether no path joins the regions, and the predictor's score.
Build = Callable[[Device], Iterator[Schedule]]


def sited(
    device: Device, size: int, build: Build, *, links: Sequence[int] | None, in_order: bool
) -> Iterator[Schedule]:
    """The best schedule found on `device`, and then on demand the others for the same qubits.

    Args:
        device: with the qubits that each party may use.
        size: the most qubits that a party needs.
        build: the synthesis for given regions, the best schedule first.
        links: the only qubits on which pairs may arrive.
        in_order: pair j belongs on a party's j-th qubit, if it was given no more than it needs.
    """
    is_tight = not device.is_open and max(map(len, device.parties)) <= size
    target = device.target
    if target is None or (is_tight and in_order) or not (device.is_open or is_calibrated(target)):
        yield from build(device)
        return
    needed = [*(links or ()), *(itertools.chain(*device.parties) if is_tight else ())]
    if links and max(links) >= device.width:
        raise InputError(f"link qubit {max(links)} is outside the backend")
    calibration = calibration_of(target, device.width, needed)
    if is_open := device.is_open:
        everywhere = list(calibration.qubits)
        device = Device(sorted(calibration.couplers), device.width, (everywhere,) * 2, target)
        splits = splits_of(calibration, size, links)
    else:
        given = next(build(device))  # This also says what is wrong with the regions.
        own = [*given.alice.qubits, *given.bob.qubits]
        if not calibration.qubits.keys() >= set(own):
            calibration = calibration_of(target, device.width, needed + own)
        splits = [device.parties]
    search = _Search(calibration, device, links, splits[0])
    refusals = []

    def add(parties: Parties, is_placed: bool) -> None:
        try:
            schedule = next(build(replace(device, parties=parties)))
        except InputError as error:
            refusals.append(error)
        else:
            search.add(schedule, is_placed)

    if not is_open:
        search.add(given, True)
    for parties in [] if is_tight or links else shapes_of(calibration, device.parties, size):
        add(parties, False)
    for parties in splits if not search.found else ():  # No two copies of a shape fit.
        add(parties, True)
    if not search.found:
        raise refusals[0]
    (is_apart, _), best = min(search.found, key=lambda item: item[0])
    if is_apart and is_open:
        warn("no working couplers join the two regions, so the backend cannot make their pairs")
    if not (is_tight or in_order) and 2 < best.protocol.pairs <= _VARIED_PAIRS:
        best = search.varied(best, _rivals(best, device, build))
    yield best
    with contextlib.suppress(InputError):  # The qubits in use need not be connected.
        yield from build(replace(device, parties=(list(best.alice.qubits), list(best.bob.qubits))))


def _rivals(schedule: Schedule, device: Device, build: Build) -> Iterator[Schedule]:
    """Other circuits for Alice's region, which the synthesis finds if it is numbered otherwise."""
    rng, qubits = random.Random(0), list(schedule.alice.qubits)
    for _ in range(_VARIANTS):
        rng.shuffle(qubits)
        with contextlib.suppress(InputError):
            yield next(build(replace(device, parties=(qubits, qubits))))


class _Search:
    """The best placement of each schedule that is added, if it has any."""

    def __init__(
        self, calibration: Calibration, device: Device, links: Sequence[int] | None, start: Parties
    ) -> None:
        self.calibration, self.device, self.links = calibration, device, links
        self.courier = Courier(calibration)
        self.found: list[tuple[Score, Schedule]] = []
        allowed = calibration.qubits.keys() & itertools.chain(*device.parties)
        if len(allowed) > _MAX_SITES:  # On a huge device, search around `start`.
            near = graphs.walk(graphs.neighbours(calibration.qubits, device.edges), start[0][:1])
            allowed = set([qubit for qubit in near if qubit in allowed][:_MAX_SITES])
        self.sites = sorted(allowed)

    def varied(self, best: Schedule, rivals: Iterable[Schedule]) -> Schedule:
        """`best`, unless a rival that does well on its qubits is better, there or elsewhere."""
        own = list(best.alice.qubits), list(best.bob.qubits)
        near = graphs.walk(
            graphs.neighbours({*self.sites, *own[0], *own[1]}, self.device.edges), own[0] + own[1]
        )
        local = copy.copy(self)
        local.found, local.sites = [], list(near)[: 6 * len(own[0])]
        for rival in rivals:
            local.add(rival, False, _TRIALS / 10)
        for _, schedule in sorted(local.found, key=lambda item: item[0])[:1]:
            self.add(schedule, True)
        return min(self.found, key=lambda item: item[0])[1]

    def add(self, schedule: Schedule, is_placed: bool, trials: float = _TRIALS) -> None:
        """If the schedule `is_placed` in regions that do not overlap, it moves only for a gain."""
        predictor = Predictor(schedule, self.calibration, self.courier)
        programs, distances = (schedule.alice, schedule.bob), self.courier.distances
        ends = list(zip(schedule.alice.inputs, schedule.bob.inputs, strict=True))
        scores: dict[tuple[int, ...], tuple[Score, tuple[Places, Places]]] = {}

        def consider(placements: Iterable[tuple[Places, Places]]) -> None:
            for alice, bob in placements:
                if (key := (*alice.values(), *bob.values())) not in scores:
                    is_joined = all(bob[b] in distances(alice[a]) for a, b in ends)
                    score = predictor.score(alice, bob, deliver=is_joined)
                    scores[key] = (not is_joined, float(f"{score:.9e}")), (alice, bob)

        if is_placed:
            ours, theirs = ({qubit: qubit for qubit in program.qubits} for program in programs)
            consider([(ours, theirs)])
        embedder = Embedder(predictor, self.sites, self.device.parties, self.links)
        count = max(2, int(trials / schedule.protocol.pairs**1.5))
        for caught in _WEIGHTS:
            consider(embedder.placements(caught, count))
        for side in (0, 1):
            for _, both in sorted(scores.values(), key=lambda item: item[0])[:3]:
                if set(both[side].values()) <= set(self.sites):
                    consider(embedder.partners(side, both[side], CAUGHT, count // 3 + 1))
        if scores:
            score, both = min(scores.values(), key=lambda item: item[0])
            alice, bob = (
                program.moved([places.get(q, q) for q in range(program.width)], self.device.width)
                for program, places in zip(programs, both, strict=True)
            )
            self.found.append((score, replace(schedule, alice=alice, bob=bob)))
