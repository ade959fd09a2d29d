"""`sample`: estimates where no formula reaches."""

from __future__ import annotations

import contextlib
import typing
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import Executor
from pathlib import Path

import numpy as np

from qdistill.algebra.seeds import Seed, as_seed
from qdistill.api.arguments import AnyProtocol, Problem, as_problem
from qdistill.circuits.compiled import Compiled
from qdistill.errors import InputError, counted, require_int, warn
from qdistill.executors import Client, as_executor
from qdistill.files import Source, as_path
from qdistill.model.estimate import fidelity_from, interval
from qdistill.model.inputs import State, input_pairs, raw_costs
from qdistill.model.noise import Noise, rates_in, takes_time
from qdistill.model.outcome import TWIRLED
from qdistill.model.state import input_fidelity
from qdistill.progress import progress_bar
from qdistill.simulation.emitted import from_compiled
from qdistill.simulation.noise import with_noise
from qdistill.simulation.process import Process
from qdistill.simulation.sampler import collecting, results
from qdistill.simulation.sampler.collecting import Quota, Tallies
from qdistill.simulation.sampler.decoding import require_extra
from qdistill.simulation.sampler.fingerprint import settings_of
from qdistill.simulation.sampler.jobs import Choice, job_of, looks_up
from qdistill.simulation.sampler.judging import Correction, Job, Tally
from qdistill.simulation.sampler.results import Sampled

if typing.TYPE_CHECKING:
    import sinter

    from qdistill.circuits.noise_models import AnyNoise
    from qdistill.simulation.sampler.with_sinter import Checkpoint

DEFAULT_SHOTS = 100_000
MAX_SHOTS = 10**15
MAX_WORKERS = 1024
_SHOTS_FOR_ERRORS = 10**9


def sample(
    protocol: AnyProtocol,
    state: State,
    noise: AnyNoise | None = None,
    decoder: str | sinter.Decoder | None = None,
    *,
    shots: int | None = None,
    seed: Seed = None,
    max_errors: int | None = None,
    max_weight: int | None = None,
    min_confidence: float | None = None,
    workers: int = 1,
    executor: Executor | Client | None = None,
    checkpoint: Source | None = None,
    progress: bool | None = None,
) -> Sampled:
    """Run Alice's and Bob's circuits in Stim, and count what comes out.

    Ctrl-C, or a decoder that fails on the way, ends the run with the shots so far.

    Args:
        protocol: as for `evaluate`. If it brings no circuits, it is compiled first.
        state: as for `evaluate`.
        noise: as for `evaluate`. Of what is not Pauli noise the twirl is sampled, with a note.
        decoder: None keeps the results that the protocol accepts. Otherwise Bob corrects every
            result, by "matching", "bposd", "optimal" or a `sinter.Decoder`.
        shots: the number of runs; 100,000 by default, or at most 10^9 with `max_errors`.
        seed: makes the result repeatable with one version of Stim on one kind of processor.
        max_errors: stop once so many successes have held an error.
        max_weight: discard a shot in which more of the protocol's `checks` fail.
        min_confidence: discard a shot whose correction the decoder thinks less likely to be
            right. With 0 nothing is discarded, and the `curve` is over this threshold.
        workers: processes of sinter's. More than one take no seed.
        executor: a Dask `Client` or a `concurrent.futures.Executor` to run the batches. The
            result is the same as without it.
        checkpoint: a CSV file in sinter's format. Its shots of the same question count towards
            `shots` and `max_errors`, and new ones are added to it.
        progress: show a bar on standard error; by default if that is a terminal.

    >>> import qdistill as qd
    >>> state = qd.BellDiagonal.werner(0.92)
    >>> estimate = qd.sample(qd.load("surface-5"), state, decoder="matching", shots=20_000, seed=1)
    >>> estimate.success_probability, 0.95 < estimate.fidelity < 0.97
    (1.0, True)
    """
    problem = as_problem(protocol, state, noise).bell_diagonal()
    choice, pool = Choice(decoder, max_weight, min_confidence), as_executor(executor)
    quota, workers = (
        _as_quota(shots, max_errors, seed),
        require_int("workers", workers, 1, MAX_WORKERS),
    )
    path = None if checkpoint is None else Path(as_path(checkpoint))
    if workers > 1 and pool is not None:
        raise InputError("give workers or an executor, not both")
    if workers > 1 or path is not None:
        require_extra("a checkpoint" if workers == 1 else "more than one worker", "sinter")
    if workers > 1 and seed is not None:
        warn("sinter's workers take no seed, so this run is not repeatable; an executor's are")
    choice.require_fit(problem.protocol, problem.weights, problem.noise)
    # Perfect gates give the same, however many they are.
    compiled = problem.given.compiled(method="fast") if problem.noise is None else problem.compiled
    errors = problem.simulated_noise
    process = with_noise(from_compiled(compiled), errors, twirled=True)
    job = job_of(compiled, process, problem.weights, errors, choice)
    record = None if path is None else _checkpoint(path, job, compiled, problem, choice)
    tally = Counter[str]() if record is None else record.tally.copy()
    notes = []
    if record is not None and record.unmatched:
        notes.append(
            f"{path} holds {counted(record.unmatched, 'shot')} of this protocol, fidelity, noise "
            "and decoder that are kept but not counted. They come from other circuits, as an "
            "earlier release compiled, or from another state or version of the decoder."
        )
        # Whoever chose the circuits or the decoder's options may well keep several in one file.
        if not tally and problem.given.circuits is None and isinstance(decoder, str | None):
            warn(notes[0])
    tallies = _started(job, quota, tally, workers, pool)
    stop = _gather(tallies, tally, quota, record, progress)
    return _sampled(problem, process, choice, tally, stop, notes)


def _as_quota(shots: int | None, max_errors: int | None, seed: Seed) -> Quota:
    if shots is None:
        shots = DEFAULT_SHOTS if max_errors is None else _SHOTS_FOR_ERRORS
    return Quota(
        require_int("shots", shots, 1, MAX_SHOTS),
        None if max_errors is None else require_int("max_errors", max_errors, 1),
        divmod(as_seed(seed), 2**32),
    )


def _checkpoint(
    path: Path, job: Job, compiled: Compiled, problem: Problem, choice: Choice
) -> Checkpoint:
    from qdistill.simulation.sampler.with_sinter import Checkpoint

    noise = Noise() if problem.noise is None else problem.noise
    facts: dict[str, str | float | None] = {
        "name": compiled.protocol.name,
        "pairs": compiled.protocol.pairs,
        "keep": compiled.protocol.keep,
        "input_fidelity": _mean(pair.fidelity for pair in input_pairs(problem.blocks)),
        "noise": repr(noise) if isinstance(noise, Noise) else type(noise).__name__,
        "max_weight": choice.max_weight,
        "min_confidence": choice.min_confidence,
    }
    settings = {} if isinstance(choice.decoder, str | None) else settings_of(choice.decoder)
    question = repr((job.script, compiled.accept, choice.name, settings, facts))
    if isinstance(job.rule, Correction) and job.rule.expected[0].any():
        question += " by failed checks"  # Older rows counted those from the likeliest input.
    if isinstance(job.rule, Correction) and looks_up(job.rule.decoder):
        question += " with a look-up table"  # Older rows have other corrections.
    return Checkpoint(path, question, choice.name or "postselection", facts)


def _started(job: Job, quota: Quota, before: Tally, workers: int, pool: Executor | None) -> Tallies:
    """The counts of the shots that `before` lacks, from seeds that it has not used."""
    errors = None if quota.errors is None else quota.errors - before["errors"]
    rest = Quota(quota.shots - before["shots"], errors, (*quota.seed, before["shots"]))
    if rest.shots <= 0 or (errors is not None and errors <= 0):
        return
    if pool is not None:
        yield from collecting.on_executor(job, rest, pool)
    elif workers == 1:
        yield from collecting.in_process(job, rest)
    else:
        from qdistill.simulation.sampler.with_sinter import on_workers

        yield from on_workers(job, rest, workers)


def _gather(
    tallies: Tallies, total: Tally, quota: Quota, record: Checkpoint | None, progress: bool | None
) -> str | None:
    """Add counts to `total` until the quota is met, or else return what stopped that."""
    whole = total.copy()  # Ctrl-C in the middle of a sum must not leave half a batch.
    try:
        with contextlib.closing(tallies), progress_bar(progress) as report:
            for tally in tallies:
                whole = whole + tally
                if record is not None:
                    record.add(tally)
                errors = whole["errors"] / quota.errors if quota.errors else 0
                report("Sampling", min(1, max(whole["shots"] / quota.shots, errors)))
                if errors >= 1:
                    break
    except KeyboardInterrupt:
        return "it was interrupted"
    except InputError as error:
        if not whole["shots"]:
            raise
        warn(f"{error}; the result is for the {counted(whole['shots'], 'shot')} before that")
        return str(error)
    finally:
        total |= whole
        if record is not None:
            record.save()
    return None


def _mean(fidelities: Iterable[float]) -> float:
    return round(float(np.mean(list(fidelities))), 14)


def _sampled(
    problem: Problem,
    process: Process,
    choice: Choice,
    tally: Tally,
    stop: str | None,
    notes: list[str],
) -> Sampled:
    protocol, successes, noise = problem.protocol, tally["successes"], rates_in(problem.noise)
    pairs, before = zip(*process.arrivals(), strict=True)
    costs = raw_costs(problem.blocks)[list(pairs)]
    # The latest arrival before each comparison, and then the last of all.
    latest = np.searchsorted(before, np.arange(len(process.compared) + 1), "right") - 1
    rate, speed = results.yield_of(tally, protocol.keep, np.cumsum(costs)[latest]), None
    if takes_time(noise):
        clock = np.cumsum(noise.pair_time / noise.pair_probability * costs + process.seconds)
        speed = results.yield_of(tally, protocol.keep, clock[latest]) if clock[-1] else None
    if stop is not None:
        notes = [f"The run ended early, since {stop}.", *notes]
    if tally["shots"] and not successes:
        advice = "a decoder" if choice.decoder is None else "a looser threshold"
        notes.append(f"No shot succeeded, so the fidelity is unknown; try more shots or {advice}.")
    is_twirled = process.is_twirled or any(block.twirled for block in problem.blocks)
    goods = [successes - tally[f"wrong {pair}"] for pair in range(protocol.keep)]
    return Sampled(
        **results.figures(tally["shots"], successes, tally["errors"]),
        notes=(*notes, *[TWIRLED] * is_twirled),
        **results.likeliest_of(tally, protocol.keep),
        protocol=protocol,
        input_fidelity=_mean(map(input_fidelity, input_pairs(problem.blocks))),
        decoder=choice.name,
        errors=tally["errors"],
        pair_fidelities=tuple(fidelity_from(good, successes) for good in goods),
        pair_intervals=tuple(interval(good, successes) for good in goods),
        rate=rate[0],
        rate_interval=rate[1],
        pairs_per_second=speed[0] if speed else None,
        pairs_per_second_interval=speed[1] if speed else None,
        curve=results.curve_of(tally, choice.min_confidence is not None),
        interrupted=stop is not None,
    )
