"""What a synthesis is asked to minimise, and how hard it tries."""

import contextlib
import time
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace

from qdistill.algebra.jit import compilation_listeners
from qdistill.errors import require_choice, require_real
from qdistill.progress import Report, is_wanted, progress_bar

METHODS = ("auto", "fast", "paper")
OBJECTIVES = ("gates", "depth")
MAX_EFFORT = 1000
_STEPS = (1, 2, 5, 10, 30, 100, 300, 1000)
_PATIENCE = 1.0  # Seconds before a bar appears unasked.


def _silent(stage: str, done: float) -> None:
    pass


@dataclass(frozen=True)
class Options:
    """Checked options. Work is counted in steps, never in time, so results are repeatable."""

    method: str = "auto"
    effort: float = 1.0
    objective: str = "gates"
    any_logicals: bool = False
    # Neither of these changes the result: the threads, and who is told a stage and how far it is.
    workers: int | None = field(default=None, compare=False)
    report: Report = field(default=_silent, compare=False)

    def width(self, usual: float) -> int:
        """The beam width for a search whose width at effort 1 is `usual`."""
        return max(1, min(round(usual * self.effort), 200_000))

    def efforts(self) -> list["Options"]:
        """The options for each run of a search that may end worse with more effort.

        More effort keeps the runs of less, and adds others.
        """
        if self.effort <= 1 or self.method != "auto":
            return [self]
        return [replace(self, effort=step) for step in _STEPS if step <= self.effort]

    def quiet(self) -> "Options":
        """The same without reports, for another thread."""
        return replace(self, report=_silent)


def as_effort(effort: object) -> float:
    """`effort`, as every function takes it."""
    return require_real("effort", effort, 0, MAX_EFFORT)


def as_options(
    method: object, effort: object, objective: object, methods: Collection[str] = METHODS
) -> Options:
    """Options from what a user passed."""
    return Options(
        require_choice("method", method, methods),
        as_effort(effort),
        require_choice("objective", objective, OBJECTIVES),
    )


@contextlib.contextmanager
def showing_progress(options: Options, progress: bool | None) -> Iterator[Options]:
    """`options` with a bar that also announces kernels; for None, on a terminal once slow."""
    if not is_wanted(progress):
        yield options
        return
    due, bars = time.monotonic() + (0 if progress else _PATIENCE), list[Report]()
    with contextlib.ExitStack() as stack:

        def show(stage: str, done: float) -> None:
            if not bars:
                bars.append(stack.enter_context(progress_bar(True)))
            bars[0](stage, done)

        def report(stage: str, done: float) -> None:
            if bars or time.monotonic() >= due:
                show(stage, done)

        def announce(kernel: str) -> None:
            show("Compiling kernels, on the first run only", 0)

        compilation_listeners.append(announce)
        try:
            yield replace(options, report=report)
        finally:
            compilation_listeners.remove(announce)
