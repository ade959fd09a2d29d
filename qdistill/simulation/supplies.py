"""One sampled pass over a schedule, in which each round draws on what its sources left."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qdistill.algebra.gf2 import Floats
from qdistill.errors import InputError
from qdistill.model.noise import ErrorSource, Noise, decays, lifetimes, rates_in
from qdistill.model.plans import Plan, Step, raw_qubits
from qdistill.model.protocol import reuses_qubits
from qdistill.simulation.attempts import Attempts, digits
from qdistill.simulation.channels import Relax
from qdistill.simulation.emitted import from_compiled
from qdistill.simulation.halves import sampled_marginals
from qdistill.simulation.noise import with_noise
from qdistill.simulation.process import Process, rewired

_TIMES = 4000
_MOST_DRAWN_WHOLE = 8  # Pairs in a round.


class _Supply(NamedTuple):
    """What a source was seen to give.

    Attributes:
        tally: the chances of its blocks' errors, unless they are too many.
        marginals: those of each of its pairs.
        yields: for each of them, how many one raw pair gives.
        times: for each error of a block, samples of the time that it took; only if pairs decay.
    """

    tally: Floats
    marginals: Floats
    yields: Floats
    times: Floats | None = None


def sampled_pass(
    plan: Plan, rounds: list[Process | None], shots: int, rng: np.random.Generator
) -> tuple[list[float], float]:
    """One pass over the schedule: each output pair's infidelity, and the cost per pair."""
    raw, times = np.array(plan.state.weights), None
    if decays(noise := rates_in(plan.noise)):
        chance = noise.pair_probability / (plan.filtering.cost if plan.filtering else 1)
        times = noise.pair_time * rng.geometric(chance, (4, _TIMES)).astype(float)
    supplies = [_Supply(raw, raw[None], np.ones(1), times)]
    for number, (step, process) in enumerate(zip(plan.steps, rounds, strict=True), 1):
        is_large = len(step.marginals) > step.outcome.keep or step.apart
        is_large |= step.protocol.pairs > _MOST_DRAWN_WHOLE and not _is_program(step)
        with np.errstate(invalid="ignore", divide="ignore"):
            if is_large:
                supplies.append(_in_halves(step, process, supplies[step.sources[0]], shots, rng))
            else:
                supplies.append(_whole(plan, step, process, supplies, shots, rng))
        if not (supplies[-1].yields > 0).all():
            raise InputError(f"round {number} never succeeded in {shots} attempts: use more shots")
    last = supplies[-1]
    return last.marginals[:, 1:].sum(axis=1).tolist(), 1 / float(last.yields.sum())


def _in_halves(
    step: Step, process: Process | None, source: _Supply, shots: int, rng: np.random.Generator
) -> _Supply:
    """A round with independent inputs and ideal gates, in each of its lanes."""
    pairs, keep = step.protocol.pairs, step.protocol.keep
    images = Attempts(4 * pairs, rng).images(step, process)
    protocol = step.protocol if step.compiled is None else step.compiled.realised
    lanes = np.array([sampled_marginals(protocol, images, w, shots, rng) for w in source.marginals])
    successes = lanes[:, 0].sum(axis=1)
    marginals = (lanes / successes[:, None, None]).reshape(-1, 4)
    return _Supply(marginals[0], marginals, np.repeat(source.yields * successes / pairs, keep))


def _whole(
    plan: Plan,
    step: Step,
    process: Process | None,
    supplies: list[_Supply],
    shots: int,
    rng: np.random.Generator,
) -> _Supply:
    """A round on whole blocks."""
    attempts, keep, own = (
        Attempts(shots, rng),
        step.protocol.keep,
        [supplies[s] for s in step.sources],
    )
    drawn = [attempts.drawn(supply.tally, len(own), step.twirl) for supply in own]
    elapsed = None
    if process and decays(noise := rates_in(plan.noise)) and not _is_program(step):
        waits = [Relax(*lifetimes(noise, party), 1.0, True) for party in (0, 1)]
        needs = [
            plan.steps[s - 1].qubits if s else raw_qubits(plan.filtering) for s in step.sources
        ]
        elapsed = np.zeros(shots)
        # From the block that is made last to the first, which frees most qubits.
        for place in sorted(range(len(own)), key=lambda k: len(drawn[k]) - needs[k])[::-1]:
            blocks, times = 4 ** np.arange(len(drawn[place]))[::-1] @ drawn[place], own[place].times
            assert times is not None
            attempts.wait(drawn[place], waits, elapsed)
            elapsed = elapsed + times[blocks, rng.integers(_TIMES, size=shots)]
        elapsed += sum(process.seconds)
    tally, reached = attempts.run(step, process, drawn)
    spent = sum(share / supply.yields[0] for supply, share in zip(own, reached, strict=True))
    errors = digits(np.arange(4**keep), keep)
    marginals = np.array([np.bincount(row, tally, 4) for row in errors]) / tally.sum()
    times = (
        None
        if elapsed is None or not tally.any()
        else _with_restarts(attempts, elapsed, 4**keep, rng)
    )
    return _Supply(tally / tally.sum(), marginals, np.full(keep, tally.sum() / spent), times)


def _with_restarts(
    attempts: Attempts, elapsed: Floats, errors: int, rng: np.random.Generator
) -> Floats:
    """For each error, samples of the time up to the success that leaves it, failures included."""

    def resampled(result: int, count: int) -> Floats:
        weights = attempts.weights * (attempts.results == result)
        return (
            rng.choice(elapsed, count, p=weights / weights.sum())
            if weights.any()
            else np.zeros(count)
        )

    success = attempts.weights[attempts.results >= 0].sum() / attempts.weights.sum()
    failures = rng.geometric(min(success, 1), _TIMES) - 1
    lost = np.bincount(
        np.repeat(np.arange(_TIMES), failures), resampled(-1, failures.sum()), _TIMES
    )
    return np.array([lost + resampled(error, _TIMES) for error in range(errors)])


def _is_program(step: Step) -> bool:
    return reuses_qubits(step.protocol)


def round_process(step: Step, noise: Noise | ErrorSource | None) -> Process | None:
    """The round's circuits with their noise, if any were made."""
    if step.compiled is None:
        return None
    if isinstance(noise, Noise) and not _is_program(step):  # Its inputs are all there.
        noise = replace(noise, pair_time=0.0)
    return rewired(with_noise(from_compiled(step.compiled), noise, twirled=True), reads_last=True)
