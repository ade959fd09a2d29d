"""`transpile(init_method="qdistill")` beside plain `transpile`, release 7203acc and pytket.

    python benchmarks/transpilation.py gates [--maps line grid] [--levels 2] [--rows]
    python benchmarks/transpilation.py time     # 10⁴ to 10⁵ gates
    python benchmarks/transpilation.py short    # the time for the circuits of `gates`

Every result ends in CZ, RZ, SX and X by the same `transpile` call with the same seed, so a SWAP
counts as the CZs that are left of it. Depth counts two-qubit gates; total depth counts everything.
The release comes from this clone's history. pytket is in the extra `benchmark`.
"""

import argparse
import functools
import importlib.util
import json
import math
import os
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean, median

import transpilation_circuits as circuits
from harness import FIRST_RELEASE, duration, released, table, timed
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap

BASIS = ["cz", "rz", "sx", "x"]
MAPS = ("all-to-all", "line", "grid", "heavy-hex")
PYTKET = ("FullPeepholeOptimise", "GreedyPauliSimp")

Size = tuple[int, int, int]  # Two-qubit gates, their depth, and total depth.


def device(name: str, width: int) -> CouplingMap | None:
    """The smallest map of this kind that holds `width` qubits."""
    if name == "line":
        return CouplingMap.from_line(width)
    if name == "grid":
        rows = math.isqrt(width)
        return CouplingMap.from_grid(rows, math.ceil(width / rows))
    if name == "heavy-hex":
        maps = (CouplingMap.from_heavy_hex(distance) for distance in range(3, 99, 2))
        return next(graph for graph in maps if graph.size() >= width)
    return None


def compiled(
    circuit: QuantumCircuit, name: str, level: int, init: str | None, basis: list[str] = BASIS
) -> QuantumCircuit:
    """The one `transpile` call."""
    return transpile(
        circuit,
        basis_gates=basis,
        coupling_map=device(name, circuit.num_qubits),
        optimization_level=level,
        seed_transpiler=1,
        init_method=init,
    )


def size(circuit: QuantumCircuit) -> Size:
    """What is compared."""
    depth = circuit.depth(lambda item: item.name in ("cz", "cx"))
    return sum(circuit.count_ops().get(name, 0) for name in ("cz", "cx")), depth, circuit.depth()


def sizes(some: dict[str, QuantumCircuit], name: str, level: int, init: str | None) -> list[Size]:
    """The size of each circuit."""
    return [size(compiled(circuit, name, level, init)) for circuit in some.values()]


def released_sizes(folder: str, name: str, level: int) -> list[Size]:
    """`sizes` of all circuits, by the release's plugin in a process of its own."""
    command = [sys.executable, __file__, "sizes", "--maps", name, "--levels", str(level)]
    source, found = json.loads(
        subprocess.check_output(command, env=os.environ | {"PYTHONPATH": folder})
    )
    if not Path(source).resolve().is_relative_to(Path(folder).resolve()):
        raise RuntimeError(f"the release was shadowed by {source}")
    return found


def by_pytket(circuit: QuantumCircuit, method: str, swaps: bool) -> QuantumCircuit:
    """Each stretch of gates through a pytket pass; links, measurements and the like part them.

    A permutation that pytket leaves becomes SWAPs, which levels 2 and 3 remove at no cost.
    """
    from pytket import Circuit, OpType, passes

    result, pending = circuit.copy_empty_like(), Circuit(circuit.num_qubits)
    waiting = []  # Other instructions that the pending gates do not follow.

    def flush() -> None:
        nonlocal pending
        if pending.n_gates:
            options = {"allow_swaps": swaps} if method == "FullPeepholeOptimise" else {}
            getattr(passes, method)(**options).apply(pending)
            pending.replace_implicit_wire_swaps()
            passes.AutoRebase({OpType.CX, OpType.SWAP, OpType.U3}).apply(pending)
        for command in pending.get_commands():
            name = {OpType.CX: "cx", OpType.SWAP: "swap", OpType.U3: "u"}[command.op.type]
            angles = [math.pi * float(angle) for angle in command.op.params]
            getattr(result, name)(*angles, *(qubit.index[0] for qubit in command.qubits))
        for item in waiting:
            result.append(item)
        pending = Circuit(circuit.num_qubits)
        waiting.clear()

    for item in circuit.data:
        if not item.is_standard_gate():
            waiting.append(item)
            continue
        if any(set(item.qubits) & set(other.qubits) for other in waiting):
            flush()
        name = {"sdg": "Sdg", "sx": "V", "sxdg": "Vdg"}.get(item.name, item.name.upper())
        getattr(pending, name)(*(circuit.find_bit(qubit).index for qubit in item.qubits))
    flush()
    return result


@functools.cache
def rewritten(method: str, swaps: bool) -> dict[str, QuantumCircuit]:
    """The Clifford-rich circuits after a pytket pass."""
    return {key: by_pytket(c, method, swaps) for key, c in circuits.clifford_rich().items()}


def ratios(found: list[Size], plain: list[Size], field: int) -> list[float]:
    """One field of each size, as a multiple of plain `transpile`'s."""
    return [ours[field] / theirs[field] for ours, theirs in zip(found, plain, strict=False)]


def gates(maps: list[str], levels: list[int], rows: bool) -> None:
    """Gate counts and depths, as multiples of plain `transpile`'s."""
    rich = circuits.clifford_rich()
    every = rich | circuits.others()
    peers = PYTKET if importlib.util.find_spec("pytket") else ()
    means, worst = [], []
    with released(FIRST_RELEASE) as folder:
        for name, level in ((name, level) for name in maps for level in levels):
            plain = sizes(every, name, level, None)
            found = [sizes(every, name, level, "qdistill"), released_sizes(folder, name, level)]
            for peer in peers:
                found.append(sizes(rewritten(peer, level > 1), name, level, None))
            mean = [geometric_mean(ratios(f, plain, 0)[: len(rich)]) for f in found]
            means.append([name, level, *(f"{x:.3f}" for x in mean)])
            most = (" / ".join(f"{max(ratios(f, plain, k)):.2f}" for k in range(3)) for f in found)
            worst.append([name, level, *most])
            if rows:
                columns = [
                    [f"{s[0]} ({s[1]})" for s in f] + [""] * len(every) for f in [plain, *found]
                ]
                header = " | ".join(["circuit", "plain", "qdistill", FIRST_RELEASE, *peers])
                table(
                    f"{name}, level {level}: gates (depth)",
                    header,
                    zip(every, *columns, strict=False),
                )
    header = " | ".join(["map", "level", "qdistill", FIRST_RELEASE, *peers])
    table(f"Two-qubit gates of {len(rich)} Clifford-rich circuits, geometric mean", header, means)
    title = (
        f"The worst of {len(every)} circuits ({len(rich)} for pytket): gates / depth / total depth"
    )
    table(title, header, worst)


def time_row(circuit: QuantumCircuit, name: str, level: int, basis: list[str]) -> list[str]:
    """The median time of three runs each, after one that loads everything."""
    counts, seconds = [], []
    for init in (None, "qdistill"):
        job = functools.partial(afresh, circuit, name, level, init, basis)
        counts.append(size(job())[0])
        seconds.append(timed(job, 3)[1])
    shares = f"{seconds[1] / seconds[0]:.2f}", f"{counts[1] / counts[0]:.3f}"
    return [*map(duration, seconds), *shares]


def afresh(
    circuit: QuantumCircuit, name: str, level: int, init: str | None, basis: list[str]
) -> QuantumCircuit:
    """`compiled`, without the blocks that earlier calls have synthesised."""
    from qdistill.synthesis.budget import _synthesised  # The release has no such module.

    _synthesised.cache_clear()
    return compiled(circuit, name, level, init, basis)


def short_row(name: str, level: int, basis: list[str]) -> list[str]:
    """The median and the longest time over the circuits whose gates are counted."""
    every, cells = (circuits.clifford_rich() | circuits.others()).values(), []
    for init in (None, "qdistill"):
        afresh(circuits.brickwork(10, 10), name, level, init, basis)  # Loads the kernels.
        seconds = [timed(functools.partial(afresh, c, name, level, init, basis))[1] for c in every]
        cells.append(f"{duration(median(seconds))}, {duration(max(seconds))}")
    return cells


def times(maps: list[str], levels: list[int], basis: list[str]) -> None:
    """Time on long circuits."""
    table(
        f"Time on long circuits, to {', '.join(basis)}",
        "circuit | map | level | plain | qdistill | time ratio | gate ratio",
        (
            [key, name, level, *time_row(circuit, name, level, basis)]
            for key, circuit in circuits.long().items()
            for name in maps
            for level in levels
        ),
    )


def main() -> None:
    """Run the part that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=["gates", "time", "short", "sizes"])
    parser.add_argument("--maps", nargs="+", choices=MAPS, default=MAPS)
    parser.add_argument("--levels", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--basis", nargs="+", default=BASIS, help="for the times")
    parser.add_argument("--rows", action="store_true", help="print each circuit's gates")
    options = parser.parse_args()
    if options.part == "gates":
        gates(options.maps, options.levels, options.rows)
    elif options.part == "time":
        times(options.maps, options.levels, options.basis)
    elif options.part == "short":
        cases = [(name, level) for name in options.maps for level in options.levels]
        rows = ([*case, *short_row(*case, options.basis)] for case in cases)
        table("Time on short circuits: median, longest", "map | level | plain | qdistill", rows)
    else:
        every = circuits.clifford_rich() | circuits.others()
        found = sizes(every, options.maps[0], options.levels[0], "qdistill")
        print(json.dumps([circuits.qd.__file__, found]))


if __name__ == "__main__":
    main()
