"""Timing, table printing and the last release, for the benchmarks."""

import contextlib
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
FIRST_RELEASE, LAST_RELEASE = "7203acc", "c3e7a31"
ROOT = Path(__file__).parents[1]


def timed(job: Callable[[], T], repeats: int = 1) -> tuple[T, float]:
    """The result of `job`, and its median wall time in seconds."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = job()
        seconds.append(time.perf_counter() - start)
    return result, sorted(seconds)[repeats // 2]


def duration(seconds: float) -> str:
    """Seconds, in a unit that suits them."""
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def table(title: str, header: str, rows: Iterable[Iterable[object]]) -> None:
    """Print a Markdown table row by row; `header` separates its titles with " | "."""
    print(f"\n{title}\n\n| {header} |\n|{'---|' * len(header.split(' | '))}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def print_tables(title: str, *parts: Callable[[], Iterable[Iterable[object]]]) -> None:
    """Print the parts that the arguments name, or all. Each has its header as its docstring."""
    for part in parts:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            table(f"{title}: {part.__name__}", part.__doc__, part())


@contextlib.contextmanager
def released(commit: str) -> Iterator[str]:
    """A folder with a release's package, taken from git, to put on PYTHONPATH."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "qdistill"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        yield folder


def environment(tree: str, **more: str) -> dict[str, str]:
    """The variables for a process that imports the package from the folder `tree`."""
    return os.environ | {"PYTHONPATH": tree, "PYTHONDONTWRITEBYTECODE": ""} | more
