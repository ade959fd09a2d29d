"""`compile` on the best Werner protocols, and on coupling maps beside Qiskit's routing."""

from collections.abc import Iterator
from functools import partial
from statistics import mean

import numpy as np
from harness import duration, table, timed
from qiskit import transpile
from qiskit.transpiler import CouplingMap

import qdistill as qd
from qdistill.synthesis.node import region_for

Rows = Iterator[list[object]]

# The gates at which a breadth-first search over protocol classes reaches the best fidelity.
BEST = {
    "dejmps": 1,
    "double-selection": 2,
    "dehaene4": 4,
    "best-werner-5": 6,
    "best-werner-6": 7,
    "best-werner-7": 9,
    "best-werner-8": 10,
}


def relabelled(protocol: qd.Protocol, rng: np.random.Generator) -> qd.Protocol:
    """Shuffled pairs, a random Clifford on each, and a random basis; no circuit comes with it."""
    local = np.zeros_like(protocol.matrix)
    for pair, place in enumerate(rng.permutation(protocol.pairs)):
        local[2 * pair : 2 * pair + 2, 2 * place : 2 * place + 2] = qd.random_matrix(1, seed=rng)
    matrix = protocol.matrix @ local % 2
    for _ in range(20 if protocol.pairs > 2 else 0):
        control, target = rng.choice(np.arange(1, protocol.pairs), 2, replace=False)
        matrix[2 * target + 1] ^= matrix[2 * control + 1]
        matrix[2 * control] ^= matrix[2 * target]
    return qd.Protocol.from_stabilizers(qd.Protocol(matrix).stabilizers)


def best_werner() -> Rows:
    rng = np.random.default_rng(0)
    for name, target in BEST.items():
        runs = [timed(partial(qd.compile, relabelled(qd.load(name), rng))) for _ in range(50)]
        worst = max(compiled.two_qubit_count for compiled, _ in runs)
        yield [qd.load(name).pairs, worst, target, duration(np.median([run[1] for run in runs]))]


def coupled() -> Rows:
    for shape in ("line", "ring", "heavy-hex"):
        for pairs in (5, 6, 8):
            edges = {
                "line": CouplingMap.from_line(pairs).get_edges(),
                "ring": CouplingMap.from_ring(pairs).get_edges(),
                "heavy-hex": region_for(CouplingMap.from_heavy_hex(5), pairs).edges,
            }[shape]
            graph = CouplingMap([way for i, j in edges for way in {(i, j), (j, i)}])
            sample = [qd.random_matrix(pairs, seed=1000 * pairs + index) for index in range(20)]
            runs = [timed(partial(qd.compile, qd.Protocol(m), coupling_map=graph)) for m in sample]
            route = partial(
                transpile,
                coupling_map=graph,
                basis_gates=["cz", "rz", "sx", "x"],
                optimization_level=3,
                seed_transpiler=0,
            )
            peer = mean(route(qd.to_clifford(m).to_circuit()).count_ops()["cz"] for m in sample)
            ours = mean(compiled.two_qubit_count for compiled, _ in runs)
            yield [
                shape,
                pairs,
                f"{ours:.1f}",
                f"{peer:.1f}",
                f"{ours / peer:.2f}",
                duration(np.median([run[1] for run in runs])),
            ]


if __name__ == "__main__":
    table(
        "Best Werner protocols, worst of 50 relabellings.",
        "n | gates | target | time",
        best_werner(),
    )
    table(
        "Random n → 1 protocols, mean of 20. Target on a line: 0.35.",
        "graph | n | compile | transpile, level 3 | ratio | time",
        coupled(),
    )
