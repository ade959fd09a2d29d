"""`best_circuit`: the usual search, then generations of attempts to beat it, on several threads.

More effort only adds searches and generations to those that less effort runs, so it never gives a
worse circuit. Each depends on its number and on earlier generations alone, so the threads change
nothing but the time.
"""

import concurrent.futures
import math
import threading
from collections.abc import Callable, Iterable

import numpy as np

from qdistill.executors import cores
from qdistill.synthesis import layers
from qdistill.synthesis.options import Options
from qdistill.synthesis.task import Circuit, Task

GENERATIONS = 10  # At effort 1, where they are worth their time.
WINDOWS = 1000  # Likewise, per move, to lower the depth of the usual search's answer.
_MORE_GENERATIONS = 2.5  # For each further unit of effort.
_BROOD = 4  # Attempts in a generation.
_KEPT, _HOPE = 8, 1.25  # The most circuits that are kept, and their cost over the best one's.
_FAVOUR = 5  # A parent's rank is a uniform number to this power, so mostly the best.
_USUAL_MOVES = 50_000  # Moves times generations at effort 1: a very long circuit gains little.
_MOST_MOVES = 100_000
_WORK, _MOST_WORK = 1.6e4, 1.8e7  # Steps in one attempt: per pair squared, and at most, some 0.1 s.
_DEAR_WORK = 9e6  # Cheaper attempts than this get up to twice the generations.
_MOST_WINDOWS = 2e4  # For the first circuit's depth, some 3 ms.
_POLL = 0.1  # Seconds between looks at `Options.stop`.


def best_circuit(
    task: Task,
    search: Callable[[Options], Circuit],
    options: Options,
    usual: Callable[[Circuit], int],
    widen: bool = True,
    hints: Iterable[Circuit] = (),
    windows: int = WINDOWS,
) -> Circuit:
    """The best circuit found for `task`.

    Args:
        task: what the circuit must do.
        search: the usual search, which starts from nothing.
        options: the method, effort and objective.
        usual: for that search's answer, the generations that are worth their time at effort 1.
        widen: whether that search is worth running again at more effort.
        hints: other circuits for the task, to be improved as well.
        windows: the work, per move, that first goes into the depth of that search's answer.
    """
    effort, (narrow, *wide) = options.effort, options.efforts()
    first = search(narrow)
    if options.method != "auto" or task.pairs <= 3 or len(first.moves) <= 1:
        return first
    is_manageable = len(first.moves) <= _MOST_MOVES
    if is_manageable:
        first = _shallower(task, first, options.objective, windows * narrow.effort)
    if len(first.moves) <= 1:
        return first
    work = min(_WORK * task.pairs**2, 2e5 * len(first.moves), _MOST_WORK)
    affordable = usual(first) * min(max(_DEAR_WORK / work, 1), 2)
    generations = int(min(affordable, _USUAL_MOVES / len(first.moves)) * narrow.effort)
    generations += math.ceil(_MORE_GENERATIONS * max(effort - 1, 0))
    if not generations or options.stop.is_set():
        return first
    # Small jobs never get here, and start sooner without these modules.
    from qdistill.synthesis.improving.attempts import Attempts
    from qdistill.synthesis.improving.merits import Merits

    def cost(circuit: Circuit) -> tuple[int, int]:
        return layers.cost(circuit.moves, options.objective)

    attempt = Attempts(task, options.objective, first, work)

    def again(options: Options) -> Circuit:
        return attempt(attempt.tactics[0], search(options.quiet()), round(options.effort))

    wider = _in_background(again, wide if widen else [])
    if not is_manageable:
        generations = 0
    stages = generations + len(wider)
    lineages, rng = sorted([first, *hints], key=cost), np.random.default_rng(0)
    # New circuits start well behind the usual search on a whole matrix, and ahead of it otherwise.
    merits = Merits(attempt.tactics, starts_fresh=len(task.stabilizers) > 0)
    threads = concurrent.futures.ThreadPoolExecutor(options.workers or cores())
    try:
        for generation in range(generations):
            if options.stop.is_set():
                break
            options.report("Improving", generation / stages)
            tactics = merits.drawn(_BROOD, rng)
            ranks = (len(lineages) * rng.random(_BROOD) ** _FAVOUR).astype(int).tolist()
            parents, seeds = [lineages[rank] for rank in ranks], rng.integers(1 << 62, size=_BROOD)
            children = list(threads.map(attempt, tactics, parents, seeds))
            record = min(cost(circuit)[0] for circuit in [lineages[0], *children])
            for tactic, rank, parent, child in zip(tactics, ranks, parents, children, strict=True):
                merits.note(tactic, cost(parent)[0], cost(child)[0], record)
                if tactic.is_fresh:
                    lineages.append(child)
                else:
                    lineages[rank] = min(child, lineages[rank], key=cost)
            hopeful = [circuit for circuit in lineages if cost(circuit)[0] <= _HOPE * record + 1]
            lineages = sorted(hopeful, key=cost)[:_KEPT]
        for done, future in enumerate(wider, generations):
            options.report("Improving", done / stages)
            while not (future.done() or options.stop.is_set()):
                concurrent.futures.wait([future], _POLL)
            if future.done():
                lineages.append(future.result())
    finally:
        for future in wider:
            future.cancel()
        threads.shutdown(wait=False, cancel_futures=True)
    return min(first, *lineages, key=cost)


def _shallower(task: Task, circuit: Circuit, objective: str, windows: float) -> Circuit:
    """`circuit`, or a better one from annealing its depth with at most `windows` per move."""
    moves = len(circuit.moves)
    if layers.is_packed(circuit.moves, task.pairs):
        return circuit
    from qdistill.synthesis.rewriting.annealing import anneal

    # A short circuit has few forms, and then needs no compiled kernel.
    windows = min(moves * min(windows, moves**3), _MOST_WINDOWS)
    annealed = anneal(task, circuit, "depth" if objective == "depth" else "shallow", windows, 0)
    return min(circuit, annealed, key=lambda found: layers.cost(found.moves, objective))


def _in_background(
    job: Callable[[Options], Circuit], steps: list[Options]
) -> list[concurrent.futures.Future[Circuit]]:
    """Run `job` for each step in turn, on a thread that Python does not wait for at its exit.

    A wide search may spend minutes in one kernel, which nothing can interrupt.
    """
    futures = [concurrent.futures.Future[Circuit]() for _ in steps]

    def run() -> None:
        for step, future in zip(steps, futures, strict=True):
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(job(step))
                except Exception as error:
                    future.set_exception(error)

    if steps:
        threading.Thread(target=run, daemon=True).start()
    return futures
