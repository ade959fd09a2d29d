"""A progress bar on standard error."""

import contextlib
import datetime
import sys
import time
from collections.abc import Callable, Iterator

from qdistill.errors import InputError, shown

Report = Callable[[str, float], None]


def is_wanted(progress: bool | None) -> bool:
    """Whether to show a bar for this value of `progress`. None means: on a terminal."""
    if progress not in (None, True, False):
        raise InputError(f"progress must be True, False or None, not {shown(progress)}")
    return bool(sys.stderr and (sys.stderr.isatty() if progress is None else progress))


@contextlib.contextmanager
def progress_bar(progress: bool | None) -> Iterator[Report]:
    """A function that shows a stage and the fraction of it done, on standard error."""
    if not is_wanted(progress):
        yield lambda stage, done: None
        return
    starts: dict[str, tuple[float, float]] = {}
    drawn = 0.0

    def report(stage: str, done: float) -> None:
        nonlocal drawn
        now, fresh = time.monotonic(), stage not in starts
        began, resumed = starts.setdefault(stage, (now, done))
        if fresh or now > drawn + 0.2:
            drawn, line = now, f"{stage} [{'#' * int(30 * done):-<30}] {done:4.0%}"
            if done > resumed:
                seconds = round((now - began) * (1 - done) / (done - resumed))
                line += f"  {datetime.timedelta(seconds=seconds)} left"
            print(f"\r{line:<79}", end="", file=sys.stderr, flush=True)

    try:
        yield report
    finally:
        print(f"\r{'':<79}\r", end="", file=sys.stderr, flush=True)
