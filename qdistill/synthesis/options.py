"""What a synthesis is asked to minimise, and how hard it tries."""

import contextlib
import signal
import threading
import time
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace

from qdistill.algebra.jit import compilation_listeners
from qdistill.errors import require_choice, require_real
from qdistill.interrupts import interrupts_sent_to
from qdistill.progress import Report, is_wanted, progress_bar

METHODS = ("auto", "fast", "paper")
OBJECTIVES = ("gates", "depth")
MAX_EFFORT = 1000
_STEPS = (1, 2, 5, 10, 30, 100, 300, 1000)
_PATIENCE = 1.0  # The seconds after which a run counts as slow.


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
    # Once this is set, every search hurries to the best answer that it has.
    stop: threading.Event = field(default_factory=threading.Event, compare=False)

    def width(self, usual: float) -> int:
        """The beam width for a search whose width at effort 1 is `usual`."""
        effort = min(self.effort, 1) if self.stop.is_set() else self.effort
        return max(1, min(round(usual * effort), 200_000))

    def usual(self) -> "Options":
        """The options for the first run of a search, which have an effort of 1 at most."""
        return next(self.efforts())

    def efforts(self) -> Iterator["Options"]:
        """The options for each run of a search that may end worse with more effort.

        More effort keeps the runs of less, and adds others. After `stop` no further run starts.
        """
        if self.effort <= 1 or self.method != "auto":
            yield self
            return
        for step in _STEPS:
            if step == 1 or (step <= self.effort and not self.stop.is_set()):
                yield replace(self, effort=step)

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


@contextlib.contextmanager
def stopping_on_interrupt(options: Options) -> Iterator[None]:
    """Make the first Ctrl-C of a long run set `options.stop`. A second one raises as usual.

    So does the first, early in a run of the usual effort: it is meant for a loop over such runs.
    """
    is_long_from = time.monotonic() + (0 if options.effort > 1 else _PATIENCE)

    def listen() -> None:
        if options.stop.is_set() or time.monotonic() < is_long_from:
            raise KeyboardInterrupt
        options.stop.set()

    is_ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    with interrupts_sent_to(listen) if is_ours else contextlib.nullcontext():
        yield
