"""`compile` on random protocols beside the last release. Two processes take turns on each.

    python benchmarks/effort.py [examples] [few_kept] [many_kept] [small]

Times are on the clock, with all cores. All four tables take about thirteen minutes.
"""

import contextlib
import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from harness import LAST_RELEASE, ROOT, duration, environment, print_tables, released, timed

SHAPES = ("line", "ring", "grid", "heavy-hex", "all-to-all")
Case = tuple[str, int, int, int]  # The shape, the pairs in and kept, and the seed.
Side = Callable[[Case, float], list[float]]  # At this effort: gates, depth and seconds.


def edges_of(shape: str, pairs: int) -> list[tuple[int, int]] | None:
    from qiskit.transpiler import CouplingMap

    from qdistill.synthesis.node import region_for

    rows = int(pairs**0.5)
    device = {
        "line": CouplingMap.from_line(pairs),
        "ring": CouplingMap.from_ring(pairs),
        "grid": CouplingMap.from_grid(rows, -(-pairs // rows)),
        "heavy-hex": CouplingMap.from_heavy_hex(5),
    }.get(shape)
    return device and region_for(device, pairs).edges


def serve() -> None:
    import qdistill as qd

    for line in sys.stdin:
        edges, pairs, keep, seed, effort = json.loads(line)
        protocol = qd.Protocol(qd.random_matrix(pairs, seed=seed), keep=keep)
        compiled, seconds = timed(partial(qd.compile, protocol, coupling_map=edges, effort=effort))
        print(json.dumps([compiled.two_qubit_count, compiled.depth, seconds]), flush=True)


@contextlib.contextmanager
def side(tree: str) -> Iterator[Side]:
    command, pipe = [sys.executable, __file__, "--serve"], subprocess.PIPE
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, text=True, env=environment(tree)
    ) as worker:

        def ask(case: Case, effort: float) -> list[float]:
            request = [edges_of(*case[:2]), *case[1:], effort]
            print(json.dumps(request), file=worker.stdin, flush=True)
            return json.loads(worker.stdout.readline())

        for case in (("line", 13, 2, 0), ("all-to-all", 13, 8, 0), ("line", 7, 4, 0)):
            ask(case, 1)  # These compile or load the kernels.
        yield ask


def ratios(ours: np.ndarray, theirs: np.ndarray) -> list[str]:
    """Of gates, depth and time: the geometric means. Then the worst in gates."""
    each = np.maximum(ours, 1e-9) / np.maximum(theirs, 1e-9)
    return [f"{x:.3f}" for x in (*np.exp(np.log(each).mean(axis=0)), each[:, 0].max())]


def examples() -> Iterator[list[object]]:
    """map | n → m | gates / depth, over three protocols | time each"""
    sizes = [
        ("line", 10, 2),
        ("line", 12, 3),
        ("line", 13, 3),
        ("grid", 12, 2),
        ("all-to-all", 10, 2),
        ("line", 20, 4),
    ]
    for shape, pairs, keep in sizes:
        gates, depth, seconds = np.sum([new((shape, pairs, keep, s), 1) for s in (70, 71, 72)], 0)
        yield [shape, f"{pairs} → {keep}", f"{gates:.0f} / {depth:.0f}", duration(seconds / 3)]


def few_kept() -> Iterator[list[object]]:
    """map | default: gates | depth | time | worst | effort 10: gates | depth | time | worst"""
    return beside_effort_10(dict.fromkeys((8, 10, 12, 14, 17, 20), (1, 5)))


def many_kept() -> Iterator[list[object]]:
    """map | default: gates | depth | time | worst | effort 10: gates | depth | time | worst"""
    return beside_effort_10({pairs: (5, pairs) for pairs in (8, 11, 14, 18)})


def beside_effort_10(sizes: dict[int, tuple[int, int]]) -> Iterator[list[object]]:
    """For each number of pairs, one protocol on each shape. It keeps a number in this range."""
    rng, runs = np.random.default_rng(1), []
    for shape in SHAPES:
        cases = [
            (shape, pairs, int(rng.integers(*kept)), int(rng.integers(10**6)))
            for pairs, kept in sizes.items()
        ]
        runs.append(np.array([[old(case, 10), new(case, 1), new(case, 10)] for case in cases]))
        yield [shape, *(x for k in (1, 2) for x in ratios(runs[-1][:, k], runs[-1][:, 0]))]
    every = np.concatenate(runs)
    yield ["all", *(x for k in (1, 2) for x in ratios(every[:, k], every[:, 0]))]


def small() -> Iterator[list[object]]:
    """n | protocols | gates | depth | time | worst gates | deeper"""
    for pairs in range(3, 8):
        cases = [
            (shape, pairs, keep, 10 * k + keep)
            for k, shape in enumerate(SHAPES)
            for keep in range(1, pairs)
        ]
        runs = np.array(
            [[[side(case, 1) for side in (new, old)] for _ in range(2)] for case in cases]
        )
        ours, theirs = runs.min(axis=1).transpose(1, 0, 2)
        yield [pairs, len(cases), *ratios(ours, theirs), (ours[:, 1] > theirs[:, 1]).sum()]


if __name__ == "__main__":
    if sys.argv[1:] == ["--serve"]:
        serve()
    else:
        with released(LAST_RELEASE) as tree, side(tree) as old, side(str(ROOT)) as new:
            title = "Beside the release, which has effort 10 from 8 pairs"
            print_tables(title, examples, few_kept, many_kept, small)
