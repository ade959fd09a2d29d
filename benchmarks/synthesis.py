"""`decompose` and the Clifford plugin beside CliffordOpt and Qiskit, on uniformly random matrices.

Needs `pip install ".[benchmark]"`. About eight minutes, nearly all of them CliffordOpt's.
"""

from collections.abc import Iterator
from functools import partial
from statistics import mean

import cliffordopt
import numpy as np
from harness import duration, table, timed
from qiskit import QuantumCircuit, transpile
from qiskit.synthesis import synth_clifford_full
from qiskit.transpiler.passes import HLSConfig

import qdistill as qd

Rows = Iterator[list[object]]


def matrices(pairs: int, count: int) -> list[np.ndarray]:
    return [qd.random_matrix(pairs, seed=1_000_000 * pairs + index) for index in range(count)]


def cliffordopt_greedy(matrix: np.ndarray) -> int:
    """Its greedy method with the vector heuristic. It counts no permutation."""
    settings = cliffordopt.paramObj()
    vars(settings).update(mode="Sp", hv=1, hl=1, ht=1, hi=1, hr=3, minDepth=False, wMax=0)
    return len(
        cliffordopt.csynth_greedy(
            qd.to_clifford(matrix).symplectic_matrix.astype(np.int64), settings
        )[0]
    )


def free_permutation() -> Rows:
    ours = partial(qd.decompose, up_to_permutation=True)
    for pairs, count in [(3, 200), (4, 200), (5, 100), (6, 100), (8, 60), (16, 10), (32, 2)]:
        ours(warm := qd.random_matrix(pairs, seed=0), effort=10 if pairs < 32 else 1)
        cliffordopt_greedy(warm if pairs < 16 else qd.random_matrix(4, seed=0))
        runs = [
            (*timed(partial(ours, m)), *timed(partial(cliffordopt_greedy, m)))
            for m in matrices(pairs, count)
        ]
        gates, seconds = mean(r[0].two_qubit_count for r in runs), mean(r[1] for r in runs)
        peer_gates, peer_seconds = mean(r[2] for r in runs), mean(r[3] for r in runs)
        yield [
            pairs,
            count,
            f"{gates:.2f}",
            f"{peer_gates:.2f}",
            f"{1 - gates / peer_gates:.1%}",
            duration(seconds),
            f"{peer_seconds / seconds:.0f}×",
        ]


def exact() -> Rows:
    for pairs, count in [(3, 400), (4, 200), (5, 100), (6, 100), (8, 60), (16, 10), (32, 4)]:
        sample = matrices(pairs, count)
        runs = [timed(partial(qd.decompose, m)) for m in sample]
        counts = [synth_clifford_full(qd.to_clifford(m)).count_ops() for m in sample]
        gates, peer = (
            mean(r[0].two_qubit_count for r in runs),
            mean(c.get("cx", 0) + 3 * c.get("swap", 0) for c in counts),
        )
        depths = [
            mean(qd.decompose(m, objective=o).depth for m in sample[:10])
            for o in ("gates", "depth")
        ]
        yield [
            pairs,
            count,
            f"{gates:.2f}",
            f"{peer:.2f}",
            f"{1 - gates / peer:.1%}",
            duration(np.median([r[1] for r in runs])),
            f"{depths[0]:.1f} → {depths[1]:.1f}",
        ]


def fast() -> Rows:
    for pairs in (128, 256):
        (matrix,) = matrices(pairs, 1)
        job = partial(qd.decompose, matrix, method="fast")
        found, seconds = timed(job, 9)
        whole = timed(lambda job=job: qd.to_circuit(job()), 5)[1]
        circuit, peer = timed(partial(synth_clifford_full, qd.to_clifford(matrix)), 9)
        gates = circuit.count_ops()
        yield [
            pairs,
            found.two_qubit_count,
            f"{gates['cx']} + {gates['swap']} SWAPs",
            duration(seconds),
            f"{peer / seconds:.1f}×",
            duration(whole),
            f"{peer / whole:.1f}×",
        ]


def plugin() -> Rows:
    def czs(matrix: np.ndarray, plugin: str, level: int) -> int:
        circuit = QuantumCircuit(len(matrix) // 2)
        circuit.append(qd.to_clifford(matrix), circuit.qubits)
        lowered = transpile(
            circuit,
            basis_gates=["cz", "rz", "sx", "x"],
            hls_config=HLSConfig(clifford=[(plugin, {"up_to_permutation": level > 1})]),
            optimization_level=level,
            seed_transpiler=0,
        )
        return lowered.count_ops()["cz"]

    for pairs in range(4, 13):
        row: list[object] = [pairs]
        for level in (1, 2):
            ours, peer = (
                mean(czs(m, name, level) for m in matrices(pairs, 30))
                for name in ("qdistill", "default")
            )
            row += [f"{ours:.1f} / {peer:.1f}", f"{ours / peer:.2f}"]
        yield row


if __name__ == "__main__":
    table(
        "Exact matrix; Qiskit's SWAP counts 3. Target: 25% fewer from n = 4.",
        "n | matrices | auto | Qiskit | fewer | time | depth, by objective",
        exact(),
    )
    table(
        "Fast. Target: 5× faster, no more gates.",
        "n | gates | Qiskit's CX | time | faster | with the circuit | faster",
        fast(),
    )
    table(
        "Plugin / default, in CZs. Target: 0.75. Level 2 drops final SWAPs on both sides.",
        "n | level 1 | ratio | level 2 | ratio",
        plugin(),
    )
    table(
        "Free output permutation. Target: 10% fewer and 100× faster from n = 8; never more below.",
        "n | matrices | auto | CliffordOpt | fewer | time | faster",
        free_permutation(),
    )
