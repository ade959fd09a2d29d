"""`best_circuit`: how much work goes into beating the usual search's circuit, and on which threads.

More effort only adds searches and generations to those that less effort runs, so it never gives a
worse circuit. Each depends on its number and on earlier generations alone, so the threads change
nothing but the time.
"""

import concurrent.futures
import functools
import math
import threading
from collections.abc import Callable, Iterable
from typing import NamedTuple

from qdistill.executors import cores
from qdistill.synthesis import layers
from qdistill.synthesis.options import Options
from qdistill.synthesis.task import Circuit, Task

GENERATIONS = 10  # At effort 1, where they are worth their time.
WINDOWS = 1000  # Likewise, per move, to lower the depth of the usual search's answer.
_MORE_GENERATIONS = 2.5  # For each further unit of effort.
_USUAL_MOVES = 50_000  # Moves times generations at effort 1: a very long circuit gains little.
_MOST_MOVES = 100_000
_WORK, _MOST_WORK = 1.6e4, 1.8e7  # Steps in one attempt: per pair squared, and at most, some 0.1 s.
_DEAR_WORK = 9e6  # Cheaper attempts than this get up to twice the generations.
_MOST_WINDOWS = 2e4  # For the first circuit's depth, some 3 ms.
_POLL = 0.1  # Seconds between looks at `Options.stop`.

Search = Callable[[Options], Circuit]


class _Generations(NamedTuple):
    usual: int  # Those that effort 1 runs too.
    more: int
    work: float  # The steps in each attempt.


def best_circuit(
    task: Task,
    first: Circuit,
    options: Options,
    usual: Callable[[Circuit], int],
    *,
    wider: Search | None = None,
    hints: Iterable[Circuit] = (),
    windows: int = WINDOWS,
) -> Circuit:
    """The best circuit found for `task`.

    Args:
        task: what the circuit must do.
        first: the answer of the usual search, with `options.usual()`.
        options: the method, effort and objective.
        usual: for that answer, the generations that are worth their time at effort 1.
        wider: the search to run again at each higher step of effort, if that looks promising.
        hints: other circuits for the task, to be improved as well.
        windows: the work, per move, that goes into the depth of `first` before anything else.
    """
    if options.method != "auto" or task.pairs <= 3:
        return first
    share = options.usual().effort
    if len(first.moves) <= _MOST_MOVES:
        first = _shallower(task, first, options.objective, windows * share)
    if len(first.moves) <= 1 or options.stop.is_set():
        return first
    work = min(_WORK * task.pairs**2, 2e5 * len(first.moves), _MOST_WORK)
    affordable = usual(first) * min(max(_DEAR_WORK / work, 1), 2)
    generations = _Generations(
        usual=int(min(affordable, _USUAL_MOVES / len(first.moves)) * share),
        more=math.ceil(_MORE_GENERATIONS * max(options.effort - 1, 0)),
        work=work,
    )
    if not (generations.usual or generations.more):
        return first
    if len(first.moves) > _MOST_MOVES:  # Only the wider searches are then worth their time.
        generations = generations._replace(more=0)
    return _improved(task, first, hints, options, generations, wider)


def _improved(
    task: Task,
    first: Circuit,
    hints: Iterable[Circuit],
    options: Options,
    generations: _Generations,
    wider: Search | None,
) -> Circuit:
    """The best of `first`, of the generations, and of the `wider` searches."""
    # Small jobs never get here, and start sooner without these modules.
    from qdistill.synthesis.improving.attempts import Attempts
    from qdistill.synthesis.improving.population import Population

    def cost(circuit: Circuit) -> tuple[int, int]:
        return layers.cost(circuit.moves, options.objective)

    attempts = Attempts(task, options.objective, first, generations.work)
    # New circuits start well behind the usual search on a whole matrix, and ahead of it otherwise.
    population = Population(attempts, [first, *hints], cost, len(task.stabilizers) > 0)
    workers, total = options.workers or cores(), generations.usual + generations.more
    steps = [] if wider is None else list(options.efforts())[1:]
    stages, others = total + len(steps), list[Circuit]()
    futures: list[concurrent.futures.Future[Circuit]] = []
    threads = concurrent.futures.ThreadPoolExecutor(workers)

    def advance(numbers: range) -> None:
        for number in numbers:
            if options.stop.is_set():
                break
            options.report("Improving", number / stages)
            population.advance(threads)

    def polished(search: Search, step: Options) -> Circuit:
        return attempts(attempts.tactics[0], search(step.quiet()), round(step.effort)).circuit

    try:
        advance(range(generations.usual))
        # A search is worth widening only if no attempt that started afresh has done as well.
        if wider and steps and cost(first)[0] < population.lowest_new_cost:
            futures = _in_background(functools.partial(polished, wider), steps, workers)
        advance(range(generations.usual, total))
        for done, future in enumerate(futures, total):
            options.report("Improving", done / stages)
            while not (future.done() or options.stop.is_set()):
                concurrent.futures.wait([future], _POLL)
            if future.done():
                others.append(future.result())
    finally:
        for future in futures:
            future.cancel()
        threads.shutdown(wait=False, cancel_futures=True)
    return min(first, *population.circuits, *others, key=cost)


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
    job: Search, steps: list[Options], workers: int
) -> list[concurrent.futures.Future[Circuit]]:
    """Run `job` for each step, on threads that Python does not wait for at its exit.

    A wide search may spend minutes in one kernel, which nothing can interrupt.
    """
    futures = [concurrent.futures.Future[Circuit]() for _ in steps]
    both = list(zip(steps, futures, strict=True))

    def run(share: list[tuple[Options, concurrent.futures.Future[Circuit]]]) -> None:
        for step, future in share:
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(job(step))
                except Exception as error:
                    future.set_exception(error)

    # The last step takes longer than all the others together, so a third thread would save nothing.
    for share in (both[:-1], both[-1:]) if workers > 1 else (both,):
        threading.Thread(target=run, args=[share], daemon=True).start()
    return futures
