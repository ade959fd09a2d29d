"""Commands with no compiled kernels, beside the last release, and again after `precompile`."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator

from harness import LAST_RELEASE, ROOT, duration, environment, released, table, timed

COMMANDS = (
    "compile steane --objective depth",
    "compile surface-3",
    "plan --werner 0.8",
    "search --werner 0.9 --pairs 4 --max-qubits 3 --noise two_qubit=0.01",
)


def seconds(tree: str, command: str, cache: str) -> str:
    words = [sys.executable, "-m", "qdistill", *command.split()]
    places = environment(tree, NUMBA_CACHE_DIR=cache, QDISTILL_CACHE_DIR=cache)
    return duration(timed(lambda: subprocess.check_output(words, cwd=cache, env=places))[1])


def first(tree: str, command: str) -> str:
    with tempfile.TemporaryDirectory() as cache:
        return seconds(tree, command, cache)


def rows(old: str, cache: str) -> Iterator[list[str]]:
    new = str(ROOT)
    yield ["precompile", "", seconds(new, "precompile", cache), seconds(new, "precompile", cache)]
    for command in COMMANDS:
        yield [command, first(old, command), first(new, command), seconds(new, command, cache)]


if __name__ == "__main__":
    with released(LAST_RELEASE) as tree, tempfile.TemporaryDirectory() as folder:
        header = "qdistill | first run, in the release | first run | after `precompile`"
        table("First and later runs", header, rows(tree, folder))
