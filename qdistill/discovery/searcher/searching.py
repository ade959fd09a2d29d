"""`search`: the best protocol for given input pairs."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from qdistill.algebra.seeds import Seed, as_seed
from qdistill.circuits.any_noise import target_of
from qdistill.circuits.cnots import BASES
from qdistill.circuits.evaluation import outcome_under
from qdistill.discovery.searcher import arguments, exhaustive, heuristic, ladder, probing
from qdistill.discovery.searcher.arguments import MAX_BUDGET, MAX_WORKERS, Client
from qdistill.discovery.searcher.chains import Bench
from qdistill.discovery.searcher.circuit import Circuit
from qdistill.discovery.searcher.classes import Unfinished, classes
from qdistill.discovery.searcher.question import (
    Objective,
    best,
    described,
    own_score,
    pareto,
    rounded,
)
from qdistill.discovery.searcher.realiser import Realiser
from qdistill.discovery.searcher.results import Found, Tradeoff
from qdistill.discovery.searcher.running import Run
from qdistill.errors import InputError, require_choice, require_int, shown, warn
from qdistill.executors import cores
from qdistill.model.inputs import State
from qdistill.model.noise import rates_in
from qdistill.progress import Report, progress_bar
from qdistill.synthesis import graphs
from qdistill.synthesis.graphs import Coupling
from qdistill.theory.rates import entropy

if TYPE_CHECKING:
    from qdistill.circuits.noise_models import AnyNoise

_SLACK = 1e-12  # Between two evaluations of one circuit.
_TWIRLED_STATE = (
    "The search saw only the Bell weights of the density matrix. Filtering the pairs first, by "
    "local_filter or epl, may do better than any protocol here; plan tries both."
)


def search(
    state: State,
    pairs: int | None = None,
    keep: int = 1,
    *,
    objective: Objective = "fidelity",
    min_fidelity: float | None = None,
    max_gates: int | None = None,
    noise: AnyNoise | None = None,
    coupling_map: Coupling | None = None,
    max_qubits: int | None = None,
    link_qubits: Sequence[int] | None = None,
    basis: str | None = None,
    method: str = "auto",
    budget: int | None = None,
    seed: Seed = 0,
    workers: int | None = None,
    executor: Executor | Client | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Found:
    """The best protocol from `pairs` pairs to `keep`, compiled. Ctrl-C returns the best so far.

    Args:
        state: one state for all pairs, or a list with one per pair, as for `evaluate`.
        pairs: the most input pairs to spend, n. A list of states implies it.
        keep: m.
        objective: "fidelity"; "rate" for perfect pairs per input pair after hashing; a function
            from an `Outcome` to the number to maximise; or, at `min_fidelity`, "success" for the
            success probability, "cost" for the fewest raw pairs per output pair, or "throughput"
            for the most output pairs per second.
        min_fidelity: a floor for any objective. If nothing reaches it, the result is the
            highest fidelity, with a warning.
        max_gates: the most two-qubit gates per party.
        noise: a `Noise`, or an Aer `NoiseModel` for one node, under which circuits are scored.
            With a backend, its mean rates steer a search on a line of qubits, or on
            `coupling_map`. The best circuits are then compiled for it, and scored under its noise.
        coupling_map: each party's connections, as for `compile`.
        max_qubits: the qubits per node, which are then reused. Listed states arrive in order.
        link_qubits: the only qubits on which pairs can arrive.
        basis: "cx" writes the best circuits with CNOTs, and scores them in that form.
        method: "exhaustive", which is refused if too large; "heuristic"; or "auto", which is
            exhaustive unless it is given noise, a node or a budget.
        budget: the circuits that the heuristic tries.
        seed: fixes the heuristic's choices.
        workers: threads; all cores by default. The answer does not depend on them.
        executor: a Dask `Client` or a `concurrent.futures.Executor` to run the shards.
        checkpoint: a file that records progress, and from which the same call resumes.
        progress: show a bar on standard error; by default, if that is a terminal.

    >>> from qdistill import BellDiagonal
    >>> search(BellDiagonal(0.7, 0.15, 0.1, 0.05), pairs=2).outcome
    Outcome(keep=1, fidelity=0.788, success_probability=0.625)
    """
    users = arguments.as_realiser(state, pairs, keep, noise, coupling_map, max_qubits, link_qubits)
    if basis is not None:
        if target_of(noise) is not None:
            raise InputError("a backend's noise acts on its own gates, so it takes no basis")
        users = replace(users, basis=require_choice("basis", basis, BASES))
    realiser = users.guide()
    question = arguments.as_question(realiser, objective, min_fidelity, max_gates)
    pool, seed = arguments.as_executor(executor), as_seed(seed)
    complete = arguments.is_exhaustive(question, method, budget, pool is not None)
    if budget is None:
        budget = (ladder if question.staged else heuristic).default_budget(question)
    budget = require_int("budget", budget, 1, MAX_BUDGET)
    threads = require_int("workers", cores() if workers is None else workers, 1, MAX_WORKERS)
    if checkpoint is not None and not isinstance(checkpoint, str | os.PathLike):
        raise InputError(f"checkpoint must be a path, not {shown(checkpoint)}")
    tables = None if complete else realiser.tables(question)
    identity = checkpoint and (
        [pair.weights for pair in realiser.states],
        described(question._replace(noise=rates_in(users.noise) or question.noise), tables),
    )
    plan = "exhaustive" if complete else (budget, seed)
    path = None if checkpoint is None else Path(checkpoint)
    run, interrupted = Run(question, path, (identity, plan), realiser.measure), False
    try:
        with progress_bar(progress) as report:
            report("Preparing", 0)
            if tables is None:
                size = question.pairs, question.keep
                codes = classes(*size, threads, lambda done: report("Classifying codes", done))
                run.finish(exhaustive.shards(question, codes), pool, threads, report)
            else:
                clock = probing.clock_of(rates_in(realiser.noise))
                bench = Bench(question, realiser.layout, tables, clock, realiser.measure)
                _anneal(run, bench, _idle(realiser), budget, seed, pool, threads, report)
    except KeyboardInterrupt as stop:
        interrupted = True
        if complete and isinstance(stop, Unfinished):
            run.sample(exhaustive.samples(question, stop.codes))
    if not complete:  # Every figure that is reported comes from the evaluator.
        circuits = dict.fromkeys(point.circuit for point in run.points)
        run.points = [point for c in circuits for point in realiser.measure(question, c)]
    run.points = run.points or realiser.measure(question, _idle(realiser))
    if users is not realiser:
        _rescore(users, run)
    # A function may tell apart the relabellings of several kept pairs, which are not all tried.
    proven = complete and not interrupted and not (callable(objective) and question.keep > 1)
    # The search is of the Bell weights alone, and counts every pair alike.
    proven &= all(block.coherent is None for block in users.blocks)
    proven &= objective not in ("cost", "rate") or len({b.cost for b in users.blocks}) == 1
    return _found(users, run, proven, interrupted)


def _rescore(users: Realiser, run: Run) -> None:
    """Score the best circuits as they are handed out: in their gates, and with filters' costs."""
    question, cap = run.question, run.question.max_gates
    finalists = (*pareto(run.points), best(question, run.points))
    circuits = dict.fromkeys([*(point.circuit for point in finalists), _idle(users)])
    points = [point for circuit in circuits for point in users.measure(question, circuit)]
    run.points = [point for point in points if cap is None or point.gates <= cap]
    if not run.points:
        users.compiled(_idle(users))  # This says why nothing fits.


def _idle(realiser: Realiser) -> Circuit:
    """The circuit without gates, whose pairs stay as near to a link qubit as they can."""
    node = realiser.node
    nearest = graphs.walk(node.graph, node.links) if realiser.staged else range(node.size)
    return Circuit((), tuple(nearest))


def _anneal(
    run: Run,
    bench: Bench,
    idle: Circuit,
    budget: int,
    seed: int,
    pool: Executor | None,
    threads: int,
    report: Report,
) -> None:
    question = run.question
    starts = bench.measure(question, idle)
    run.points += starts
    if not question.staged:
        for circuit in heuristic.concatenations(question, threads):
            if heuristic.fits(question, circuit):
                starts += (points := bench.measure(question, circuit))
                run.points += points
        circuits = [point.circuit for point in (best(question, starts), *pareto(starts))]
        run.finish(heuristic.shards(bench, circuits[:4], budget, seed), pool, threads, report)
        return
    count = ladder.generations(question)
    while run.generation < count:
        shards = ladder.shards(bench, budget, seed, run.generation, run.parents or starts)
        run.finish(
            shards,
            pool,
            threads,
            lambda stage, done: report(stage, (run.generation + done) / count),
        )
        run.advance()


def _found(realiser: Realiser, run: Run, proven: bool, interrupted: bool) -> Found:
    question = run.question
    winner = best(question, run.points)
    compiled, name = realiser.compiled(winner.circuit), str(question.objective)
    outcome = outcome_under(compiled, realiser.inputs_of(compiled), realiser.noise)
    spent = realiser.figures(winner.circuit)
    value = {
        "fidelity": outcome.fidelity,
        "success": outcome.success_probability,
        "cost": spent.cost,
        "throughput": 1 / spent.seconds_per_pair if spent.seconds_per_pair else math.inf,
        "rate": (question.keep - float(entropy(outcome.probabilities)))
        / (question.keep * spent.cost),
    }.get(name, 0.0)
    if callable(question.objective):
        value = own_score(question, outcome)
    if min(winner.fidelity, rounded(outcome.fidelity + _SLACK)) < rounded(question.min_fidelity):
        warn(
            f"fidelity {question.min_fidelity:.12g} was not reached: the highest "
            f"{'possible' if proven else 'found'} is {outcome.fidelity:.12g}, which is returned"
        )
    elif name == "rate" and value <= 0:
        value = 0.0
        warn("no protocol tried leaves pairs that hashing can use; try qdistill.plan for rounds")
    front = tuple(
        Tradeoff(*point[:3], point.pairs, point.cost, (realiser, point.circuit))
        for point in pareto(run.points)
    )
    is_twirled = any(block.coherent is not None for block in realiser.blocks)
    return Found(
        compiled.protocol,
        compiled,
        outcome,
        value,
        proven,
        interrupted,
        front,
        cost=spent.cost,
        noise=realiser.noise,
        notes=(_TWIRLED_STATE,) if is_twirled else (),
    )
