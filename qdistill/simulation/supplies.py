"""One sampled pass over a schedule, in which each round draws on what its sources left."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qdistill.algebra.gf2 import Bits, Floats, Ints
from qdistill.errors import InputError
from qdistill.model.filtering import raw_cost, raw_gate_seconds
from qdistill.model.inputs import block_pairs
from qdistill.model.noise import (
    Noise,
    decays,
    lifetimes,
    rates_in,
    with_pair_probability,
)
from qdistill.model.plans import Plan, Step, in_lanes, is_program, raw_qubits
from qdistill.model.protocol import Protocol, is_plain
from qdistill.simulation.attempts import Attempts, Results
from qdistill.simulation.channels import Relax
from qdistill.simulation.emitted import from_compiled
from qdistill.simulation.frames import digits
from qdistill.simulation.halves import LargeRoundSampler, viewed
from qdistill.simulation.noise import with_noise
from qdistill.simulation.process import Process, rewired
from qdistill.simulation.restarts import FAILED, RawTimes, with_restarts

_MOST_DRAWN_WHOLE = 8  # Pairs in a round.
_MOST_WELL_DRAWN = 4  # With more, the errors that pass may be too heavy to be drawn.
_WAIT_BOOST = 0.16  # Shared among a round's pairs.


class Figures(NamedTuple):
    """What one pass finds of a round.

    Attributes:
        weights: the four weights of each of its `views`, lane by lane.
        successes: in each lane.
        joint: the weights of a whole block, if they were tallied.
    """

    weights: Floats
    successes: Floats
    cost: float
    gate_seconds: float
    joint: Floats | None


class _Blocks(NamedTuple):
    """Independent blocks, as a round's input.

    Attributes:
        tally: the chances of a block's errors.
        per_raw: how many one raw pair gives.
        times: for each error, samples of the time that a block took; only if it is needed.
    """

    tally: Floats
    per_raw: float
    times: Floats | None = None


class _Supply(NamedTuple):
    """A source's blocks, if they are known; each of its pairs; and its gates' time per raw pair."""

    whole: _Blocks | None
    singles: list[_Blocks]
    gate_seconds: float


def views_of(step: Step) -> Bits:
    """Rows that pick outputs: each on its own, and then products that show their correlations."""
    alone = np.eye(step.keep, dtype=np.uint8)
    if in_lanes(step) or step.keep == 1:
        return alone
    return np.vstack([alone, alone[1:] | alone[:-1], np.ones((1, step.keep), np.uint8)])


class Sampler:
    """Passes over a plan whose rounds fit together."""

    def __init__(self, plan: Plan) -> None:
        self._plan, noise = plan, rates_in(plan.noise)
        self._processes = [_process_of(step, plan) for step in plan.steps]
        self._waits = [Relax(*lifetimes(noise, p), 1.0, True) for p in (0, 1) if decays(noise)]
        self._raw_times = RawTimes(plan.filtering, noise) if self._waits else None
        self._large = {
            number: LargeRoundSampler(
                _as_run(step), self._processes[number - 1], views_of(step), step.lanes
            )
            for number, step in enumerate(plan.steps, 1)
            if self._suits_halves(number)
        }
        # A large round takes its inputs' errors to a high power, and their scatter with them.
        self._listed = {
            number: _without_faults(step)
            for number, step in enumerate(plan.steps, 1)
            if number < max(self._large, default=0) and number not in self._large
            if step.pairs <= _MOST_DRAWN_WHOLE and not (is_program(step) or step.twirl)
        }

    def may_miss_errors(self, number: int) -> bool:
        """Whether a round, or one before it, passes errors that are too rare to be sure to draw."""
        steps = enumerate(self._plan.steps[:number], 1)
        return any(step.pairs > _MOST_WELL_DRAWN and k not in self._listed for k, step in steps)

    def run(self, shots: int, rng: np.random.Generator) -> list[Figures]:
        """Each round's figures."""
        plan, found = self._plan, []
        times = self._raw_times.drawn(rng) if self._raw_times else None
        raw = _Blocks(np.array(plan.state.weights), 1 / raw_cost(plan.filtering), times)
        supplies = [_Supply(raw, [raw], raw_gate_seconds(plan.filtering) * raw.per_raw)]
        for number, step in enumerate(plan.steps, 1):
            with np.errstate(invalid="ignore", divide="ignore"):
                if number in self._large or in_lanes(step):
                    supply, weights, successes = self._in_lanes(number, supplies, shots, rng)
                else:
                    supply, weights, successes = self._on_blocks(number, supplies, shots, rng)
            if not (successes > 0).all():
                raise InputError(
                    f"round {number} never succeeded in {shots} attempts: use more shots"
                )
            supplies.append(supply)
            cost = 1 / sum(single.per_raw for single in supply.singles)
            joint = supply.whole.tally if supply.whole else None
            found.append(Figures(weights, successes, cost, cost * supply.gate_seconds, joint))
        return found

    def _later(self, number: int) -> list[Step]:
        return [step for step in self._plan.steps if number in step.sources]

    def _suits_halves(self, number: int) -> bool:
        """Halves give neither a block's joint state nor its time, which later rounds may need."""
        step, later = self._plan.steps[number - 1], self._later(number)
        is_large = in_lanes(step) or (step.pairs > _MOST_DRAWN_WHOLE and not is_program(step))
        takes_singles = len(step.sources) == step.pairs and len(set(step.sources)) == 1
        is_simple = is_plain(step.protocol.accept.items()) and not step.twirl
        needs_more = (self._waits and later) or (step.keep > 1 and not all(map(in_lanes, later)))
        is_hashed_whole = self._plan.hashing and not later and not in_lanes(step) and step.keep > 1
        return is_large and takes_singles and is_simple and not (needs_more or is_hashed_whole)

    def _in_lanes(
        self, number: int, supplies: list[_Supply], shots: int, rng: np.random.Generator
    ) -> tuple[_Supply, Floats, Floats]:
        """A round on independent single pairs, in each of its lanes."""
        step, process = self._plan.steps[number - 1], self._processes[number - 1]
        source, singles, rows = supplies[step.sources[0]], list[_Blocks](), []
        for lane in source.singles:
            if number in self._large:
                weights = self._large[number].sampled(
                    lane.tally, lane.times, self._waits, shots, rng
                )
                times: list[Floats | None] = [None] * step.keep
            else:
                attempts, results, elapsed = self._attempted(
                    number, [lane] * step.pairs, shots, rng
                )
                kept = self._successes(number, [lane] * step.pairs, attempts, results)
                weights = _tallies(*kept, views_of(step)) / shots
                times = [_times(attempts, results, row, 4, elapsed, rng) for row in results.errors]
            per_raw = lane.per_raw * weights[0].sum() / step.pairs
            singles += [
                _Blocks(w / w.sum(), per_raw, t) for w, t in zip(weights, times, strict=False)
            ]
            rows.append(weights)
        # The lanes that one block feeds run their gates side by side.
        together = self._plan.steps[step.sources[0] - 1].keep if step.sources[0] else 1
        runs = sum(lane.per_raw for lane in source.singles) / (together * step.pairs)
        seconds = source.gate_seconds + runs * (sum(process.seconds) if process else 0)
        supply = _Supply(singles[0] if len(singles) == 1 else None, singles, seconds)
        weights = np.concatenate(rows)
        return supply, weights / weights.sum(axis=1)[:, None], np.array(rows)[:, 0].sum(axis=1)

    def _on_blocks(
        self, number: int, supplies: list[_Supply], shots: int, rng: np.random.Generator
    ) -> tuple[_Supply, Floats, Floats]:
        """A round on whole blocks. A program takes no further pair after a failed comparison."""
        step, process = self._plan.steps[number - 1], self._processes[number - 1]
        own = [whole for source in step.sources if (whole := supplies[source].whole)]
        attempts, results, elapsed = self._attempted(number, own, shots, rng)
        before = [count for _, count in process.arrivals()] if process and is_program(step) else []
        reached = [attempts.weights[results.passed >= count].sum() / shots for count in before]
        total = 1.0 if number in self._listed else attempts.weights.mean()
        reached = reached or [total] * step.pairs
        spent = [share / blocks.per_raw for blocks, share in zip(own, reached, strict=False)]
        seconds = sum(
            raw * supplies[s].gate_seconds for raw, s in zip(spent, step.sources, strict=True)
        )
        seconds += sum(np.multiply(process.seconds, reached)) if process and process.seconds else 0
        kept, counts = self._successes(number, own, attempts, results)
        places = 4 ** np.arange(step.keep)[::-1]
        tally = np.bincount(places @ kept, counts, 4**step.keep) / shots
        weights, success = _tallies(kept, counts, views_of(step)) / shots, tally.sum()
        later, per_raw = self._later(number), success / sum(spent)
        for_singles = elapsed if any(map(in_lanes, later)) or step.keep == 1 else None
        singles = [
            _Blocks(row / success, per_raw, _times(attempts, results, errors, 4, for_singles, rng))
            for row, errors in zip(weights, results.errors, strict=False)
        ]
        whole = singles[0]
        if step.keep > 1:
            for_whole = None if all(map(in_lanes, later)) else elapsed
            times = _times(attempts, results, places @ results.errors, len(tally), for_whole, rng)
            whole = _Blocks(tally / success, per_raw, times)
        supply = _Supply(whole, singles, seconds / sum(spent))
        return supply, weights / success, np.array([success / total])

    def _successes(
        self, number: int, own: list[_Blocks], attempts: Attempts, results: Results
    ) -> tuple[Bits, Floats]:
        """The errors that successes leave on the kept pairs, and how many attempts leave each."""
        if (listed := self._listed.get(number)) is None:
            return results.errors, attempts.weights * results.succeeded
        quiet, weights = attempts.beside_list(True)
        chances = np.array([quiet])
        for blocks in own:
            chances = np.outer(chances, blocks.tally).ravel()
        errors = np.hstack([listed.errors, results.errors])
        chances = np.concatenate([chances * listed.succeeded, weights * results.succeeded])
        return errors, chances * len(attempts.weights)

    def _attempted(
        self, number: int, own: list[_Blocks], shots: int, rng: np.random.Generator
    ) -> tuple[Attempts, Results, Floats | None]:
        """Attempts on these inputs; and how long each took, if a later round waits for it."""
        step, process = self._plan.steps[number - 1], self._processes[number - 1]
        attempts, share, elapsed = Attempts(shots, rng), min(0.3, 1.6 / len(own)), np.zeros(shots)
        drawn, inputs = [], []
        for tally, *_ in own:
            flat = (tally > 0) / np.count_nonzero(tally)
            drawn.append(blocks := attempts.drawn(tally, (1 - share) * tally + share * flat))
            if step.twirl:  # A random rotation cycles the Bell states other than the likeliest.
                turned = (centre := tally.argmax()) ^ rng.integers(1, 4, shots)
                blocks = np.where(blocks == centre, blocks, turned)
            inputs.append(digits(blocks, block_pairs(tally)))
        if process and self._waits and not is_program(step):
            raw = raw_qubits(self._plan.filtering)
            needs = [self._plan.steps[s - 1].qubits if s else raw for s in step.sources]
            # From the block that is made last to the first, which frees most qubits.
            for place in sorted(range(len(own)), key=lambda k: len(inputs[k]) - needs[k])[::-1]:
                times = own[place].times
                assert times is not None
                attempts.wait(inputs[place], self._waits, elapsed, _WAIT_BOOST / max(8, step.pairs))
                elapsed = elapsed + times[drawn[place], rng.integers(times.shape[1], size=shots)]
            elapsed += sum(process.seconds)
        results = attempts.run(_as_run(step), process, np.vstack(inputs))
        if process and is_program(step):
            elapsed = self._program_times(process, attempts, results, rng)
        return attempts, results, elapsed if self._waits and self._later(number) else None

    def _program_times(
        self, process: Process, attempts: Attempts, results: Results, rng: np.random.Generator
    ) -> Floats:
        """How long each attempt at a program took, up to its first failed comparison."""
        elapsed, link = np.zeros(len(attempts.weights)), _link_noise(self._plan)
        stretches = zip(process.arrivals(), process.seconds, strict=False)
        for arrival, ((_, before), seconds) in enumerate(stretches):
            tries = attempts.tries.get(arrival)
            if tries is None:  # No stored qubit waited for this pair.
                tries = rng.geometric(link.pair_probability, len(elapsed))
            elapsed += (results.passed >= before) * (tries * link.pair_time + seconds)
        return elapsed


def _tallies(errors: Bits, counts: Floats, views: Bits) -> Floats:
    """For each view, how many attempts succeed with each error."""
    return np.array([np.bincount(row, counts, 4) for row in viewed(views, errors)])


def _without_faults(step: Step) -> Results:
    """What a small round makes of every error of its inputs."""
    process = from_compiled(step.compiled) if step.compiled else None
    inputs = digits(np.arange(4**step.pairs), step.pairs)
    return Attempts(inputs.shape[1], np.random.default_rng(0)).run(_as_run(step), process, inputs)


def _times(
    attempts: Attempts,
    results: Results,
    errors: Bits | Ints,
    count: int,
    elapsed: Floats | None,
    rng: np.random.Generator,
) -> Floats | None:
    if elapsed is None or not results.succeeded.any():
        return None
    ends = np.where(results.succeeded, errors.astype(np.int64), FAILED)
    return with_restarts(attempts.weights, ends, elapsed, count, rng)


def _as_run(step: Step) -> Protocol:
    """The protocol in terms of the bits that its circuits measure."""
    return step.protocol if step.compiled is None else step.compiled.realised


def _link_noise(plan: Plan) -> Noise:
    """The noise, in which an attempt gives a pair only if any filter passes it."""
    noise = rates_in(plan.noise)
    return with_pair_probability(noise, noise.pair_probability / raw_cost(plan.filtering))


def _process_of(step: Step, plan: Plan) -> Process | None:
    """The round's circuits with their noise, if any were made."""
    if step.compiled is None:
        return None
    noise = plan.noise
    if isinstance(noise, Noise):  # Only a program waits for its pairs; other rounds have them all.
        noise = _link_noise(plan) if is_program(step) else replace(noise, pair_time=0.0)
    return rewired(with_noise(from_compiled(step.compiled), noise, twirled=True), reads_last=True)
