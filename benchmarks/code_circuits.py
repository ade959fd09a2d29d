"""Circuits for structured codes and matrices, beside the best known. Stim checks each of them.

Name the tables to print, or none for all: that takes some six minutes of one core. Pairs and
checks are shuffled, any logicals will do, and a SWAP counts three. mqt.qecc is optional.
"""

import argparse
import importlib.util
import json
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from code_families import CODES
from harness import ROOT, duration, table
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Clifford
from qiskit.synthesis import synth_clifford_depth_lnn
from qiskit.transpiler import CouplingMap

import qdistill as qd
from qdistill.synthesis.node import region_for

sys.path.append(str(ROOT / "tests"))
from stim_check import assert_carries_out, assert_realises

Rows = Iterator[list[object]]

# The grid; then gates and depth there and on heavy-hex, each the best of three routes with release
# 0.1.0: compile on the map, compile after Qiskit's layout, and Qiskit's routing at level 3.
MAPS = {
    "[[15,1,3]] Reed-Muller": ((4, 4), (32, 11), (52, 26)),
    "[[17,1,5]] colour": ((4, 5), (29, 9), (42, 16)),
    "[[23,1,7]] Golay": ((5, 5), (92, 42), (157, 79)),
    "[[25,1,5]] surface": ((5, 5), (44, 16), (97, 37)),
    "[[31,1,7]] colour": ((6, 6), (76, 25), (141, 34)),
    "[[49,1,7]] surface": ((7, 7), (119, 27), (285, 60)),
    "[[72,12,6]] bicycle": ((8, 9), (1117, 319), (1942, 476)),
}
# By graph and steps, the gates of Bravyi, Shaydulin, Hu and Maslov's circuits, as CliffordOpt lists
# them. These are the ones on which release 0.1.0 was behind.
EVOLUTIONS = {
    "path of 15": (CouplingMap.from_line(15, False), {6: 41, 7: 42, 25: 42}),
    "cycle of 15": (CouplingMap.from_ring(15, False), {6: 57, 9: 62, 13: 41, 23: 57}),
    "4 × 4 grid": (CouplingMap.from_grid(4, 4, False), {6: 36, 8: 47}),
    "path of 25": (CouplingMap.from_line(25, False), {11: 82, 12: 78, 19: 81, 23: 78, 28: 73}),
    "cycle of 25": (
        CouplingMap.from_ring(25, False),
        {7: 103, 11: 110, 19: 105, 22: 89, 38: 106, 47: 72},
    ),
}


def shuffled(checks: list[str], seed: int = 1) -> qd.Protocol:
    rng = np.random.default_rng(seed)
    letters = rng.permutation(rng.permutation([list(row) for row in checks]), axis=1)
    return qd.Protocol.from_stabilizers(list(map("".join, letters)))


def run(protocol: qd.Protocol, edges=None, **options) -> tuple[qd.Compiled, float]:
    """The checked circuits, and the seconds of processor time, over all threads."""
    start = time.process_time()
    compiled = qd.compile(
        protocol, coupling_map=edges, any_logicals="exact" not in options, progress=False, **options
    )
    seconds = time.process_time() - start
    assert compiled.protocol.stabilizers == protocol.stabilizers
    assert_carries_out(compiled, edges)
    return compiled, seconds


def size(circuit: QuantumCircuit) -> tuple[int, int]:
    """Two-qubit gates and their layers."""
    return circuit.num_nonlocal_gates(), circuit.depth(lambda gate: len(gate.qubits) == 2)


def greedy(protocol: qd.Protocol) -> object:
    """The gates of mqt.qecc's greedy encoder."""
    if not importlib.util.find_spec("mqt"):
        return "–"
    from mqt.qecc import CSSCode, StabilizerCode
    from mqt.qecc.circuit_synthesis import synthesize_encoding_circuit

    rows = protocol.stabilizers
    halves = [[[c == p for c in row] for row in rows if set(row) <= {p, "I"}] for p in "XZ"]
    is_css = sum(map(len, halves)) == len(rows)
    code = CSSCode(*(np.array(h, np.int8) for h in halves)) if is_css else StabilizerCode([*rows])
    return synthesize_encoding_circuit(code).num_two_qubit_gates()


def codes(chosen: dict, effort: float) -> Rows:
    totals = np.zeros(4, int)
    for name, (checks, gates, depth) in chosen.items():
        protocol = shuffled(checks)
        (short, first), (shallow, second) = (
            run(protocol, effort=effort, objective=objective) for objective in ("gates", "depth")
        )
        figures = [short.two_qubit_count, gates, shallow.depth, depth]
        totals += figures
        yield [name, greedy(protocol), *figures, duration(max(first, second))]
    yield ["all", "", *totals, ""]


def numbering(chosen: dict, effort: float) -> Rows:
    for name in ("[[23,1,7]] Golay", "[[37,1,7]] colour", "[[72,12,6]] bicycle"):
        if name in chosen:
            protocols = [shuffled(chosen[name][0], seed) for seed in range(5)]
            gates = [run(p, effort=effort)[0].two_qubit_count for p in protocols]
            depths = [run(p, effort=effort, objective="depth")[0].depth for p in protocols]
            yield [name, *(f"{min(found)} to {max(found)}" for found in (gates, depths))]


def maps(chosen: dict, effort: float) -> Rows:
    ratios = []
    for name in filter(chosen.__contains__, MAPS):
        (grid, *known), protocol = MAPS[name], shuffled(chosen[name][0])
        devices = CouplingMap.from_grid(*grid), CouplingMap.from_heavy_hex(5 if grid[0] < 8 else 7)
        free = [run(protocol, objective=objective)[0].alice for objective in ("gates", "depth")]
        for shape, device, before in zip(("grid", "heavy-hex"), devices, known, strict=True):
            edges = region_for(device, protocol.pairs).edges
            graph = CouplingMap([*edges, *(edge[::-1] for edge in edges)])
            routed = transpile(
                free,
                None,
                ["cz", "rz", "sx", "x"],
                graph,
                optimization_level=3,
                seed_transpiler=0,
                num_processes=1,
            )
            gates, depth = np.min([before, *map(size, routed)], axis=0)
            (short, first), (shallow, second) = (
                run(protocol, edges, effort=effort, objective=o) for o in ("gates", "depth")
            )
            ratios.append((short.two_qubit_count / gates, shallow.depth / depth))
            figures = [short.two_qubit_count, gates, shallow.depth, depth]
            yield [name, shape, *figures, duration(max(first, second))]
    gates, depth = (f"{geometric_mean(column):.2f}" for column in zip(*ratios, strict=True))
    yield ["ratio, geometric mean", "", gates, "", depth, "", ""]


def evolutions(chosen: dict, effort: float) -> Rows:
    for name, (graph, published) in EVOLUTIONS.items():
        step = QuantumCircuit(graph.size())
        step.h(step.qubits)
        step.cz(*zip(*graph.get_edges(), strict=True))
        protocols = [qd.Protocol(qd.from_clifford(Clifford(step).power(k))) for k in published]
        runs = [run(protocol, exact=True, effort=effort) for protocol in protocols]
        gates = sum(compiled.two_qubit_count for compiled, _ in runs)
        yield [name, len(runs), gates, sum(published.values()), duration(max(r[1] for r in runs))]


def lines(chosen: dict, effort: float) -> Rows:
    for pairs in (16, 27):
        edges = [(k, k + 1) for k in range(pairs - 1)]
        matrices = [qd.random_matrix(pairs, seed=seed) for seed in range(3)]
        options = {"exact": True, "objective": "depth", "effort": effort}
        runs = [run(qd.Protocol(matrix, pairs), edges, **options) for matrix in matrices]
        ours = np.mean([(c.two_qubit_count, c.depth) for c, _ in runs], axis=0)
        peer = [size(synth_clifford_depth_lnn(qd.to_clifford(m)).decompose()) for m in matrices]
        figures = np.stack([ours, np.mean(peer, axis=0)], axis=1).ravel().round().astype(int)
        yield [pairs, *figures, duration(max(seconds for _, seconds in runs))]


def optima(sets: dict[str, list[dict]], effort: float, words: list[str]) -> Rows:
    """For lists of {"rows", "best_gates" or "best_depth", "up_to_permutation"}."""
    for name, cases in sets.items():
        if not words or any(word in name for word in words):
            excess, start = [], time.process_time()
            for case in cases:
                objective = "depth" if "best_depth" in case else "gates"
                options = {"up_to_permutation": case.get("up_to_permutation", False)}
                found = qd.decompose(case["rows"], effort=effort, objective=objective, **options)
                assert_realises(found, case["rows"])
                ours = found.depth if objective == "depth" else found.two_qubit_count
                excess.append(ours - case[f"best_{objective}"])
            each = duration((time.process_time() - start) / len(cases))
            yield [name, len(cases), sum(e > 0 for e in excess), f"{np.mean(excess):.2f}", each]


TABLES = {
    "codes": (codes, "code | mqt.qecc greedy | gates | best known | depth | best known | CPU"),
    "numbering": (numbering, "code, in five numberings | gates | depth"),
    "maps": (maps, "code | map | gates | best route | depth | best route | CPU"),
    "evolutions": (evolutions, "graph | matrices | gates | published | CPU"),
    "lines": (lines, "pairs | gates | Qiskit | depth | Qiskit | CPU"),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=", ".join(TABLES))
    parser.add_argument("--effort", type=float, default=1)
    parser.add_argument("--only", nargs="+", default=[], help="words that pick the rows")
    parser.add_argument("--codes", type=Path, help="a JSON file of other codes")
    parser.add_argument("--matrices", type=Path, help="a JSON file of matrices with known optima")
    given = parser.parse_args()
    pool = CODES
    if given.codes:
        pool = {
            code["name"]: (code["stabilizers"], code["best_gates"], code["best_depth"])
            for code in json.loads(given.codes.read_text())["codes"]
        }
    pool = {k: v for k, v in pool.items() if not given.only or any(w in k for w in given.only)}
    run(shuffled(CODES["[[15,7,3]] Hamming"][0]), CouplingMap.from_line(15).get_edges(), effort=0.2)
    title = f"Effort {given.effort:g}."
    if given.matrices:
        sets = json.loads(given.matrices.read_text())
        header = "set | matrices | missed | mean excess | CPU each"
        table(title, header, optima(sets, given.effort, given.only))
    for key in given.tables or ([] if given.matrices else TABLES):
        rows, header = TABLES[key]
        table(title, header, rows(pool, given.effort))
