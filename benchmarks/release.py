"""The work of the other benchmarks, in this checkout beside the last release.

Two processes take turns, and each row has the least time of several. Arguments pick rows by a word.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from harness import LAST_RELEASE, ROOT, duration, environment, released, table, timed

Job = Callable[[], float]  # It returns its two-qubit gates, or the figure that it was to find.


def jobs(folder: Path) -> dict[str, tuple[int, Job]]:
    """Each row's repeats and its job, through the public interface alone."""
    import numpy as np
    from qiskit import QuantumCircuit, transpile
    from qiskit.transpiler.passes import HLSConfig

    import qdistill as qd

    state, werner = qd.BellDiagonal(0.7, 0.15, 0.1, 0.05), qd.BellDiagonal.werner
    noise, rows = qd.Noise(two_qubit=0.01, readout=0.01), {}

    def matrices(pairs: int, count: int) -> list[np.ndarray]:
        return [qd.random_matrix(pairs, seed=seed) for seed in range(count)]

    def gates(verb: Callable, inputs: list, **options: object) -> Job:
        return lambda: sum(verb(item, **options).two_qubit_count for item in inputs)

    for pairs, count in ((4, 40), (6, 40), (8, 40), (16, 6), (32, 1)):
        some = matrices(pairs, count)
        rows[f"decompose, n = {pairs}, free order"] = (
            5,
            gates(qd.decompose, some, up_to_permutation=True),
        )
        rows[f"decompose, n = {pairs}, exact"] = 5, gates(qd.decompose, some)
    rows["decompose, n = 256, fast"] = 7, gates(qd.decompose, matrices(256, 2), method="fast")
    cliffords = [QuantumCircuit(8).compose(qd.to_clifford(m)) for m in matrices(8, 10)]
    plugin = {"basis_gates": ["cz", "u"], "hls_config": HLSConfig(clifford=["qdistill"])}
    rows["plugin, n = 8"] = (
        5,
        lambda: sum(
            transpile(c, optimization_level=1, **plugin).count_ops()["cz"] for c in cliffords
        ),
    )
    best = [
        qd.Protocol.from_stabilizers(qd.load(f"best-werner-{n}").stabilizers) for n in (5, 6, 7, 8)
    ]
    rows["compile, best Werner protocols"] = 5, gates(qd.compile, best)
    for pairs in (5, 8):
        line, some = [(k, k + 1) for k in range(pairs - 1)], [*map(qd.Protocol, matrices(pairs, 5))]
        rows[f"compile, n = {pairs}, on a line"] = 5, gates(qd.compile, some, coupling_map=line)
    protocols = {pairs: qd.Protocol(qd.random_matrix(pairs, seed=0)) for pairs in (6, 20, 27)}
    for pairs, repeats in ((20, 51), (27, 3)):
        rows[f"evaluate, n = {pairs}"] = (
            repeats,
            lambda p=protocols[pairs]: qd.evaluate(p, state).fidelity,
        )
    # The release's own circuits, so that both sides evaluate the same gates.
    for pairs, repeats in ((6, 201), (20, 21)):
        if not (path := folder / f"given{pairs}.json").exists():
            qd.save(qd.from_circuit(qd.compile(protocols[pairs]).alice), path)
        compiled = qd.compile(qd.load(path), method="given")
        rows[f"noisy evaluate, n = {pairs}"] = (
            repeats,
            lambda c=compiled: qd.evaluate(c, state, noise=noise).fidelity,
        )
        if pairs == 6:
            rows["verify, n = 6"] = 15, lambda c=compiled: qd.verify(c, state).simulated.fidelity
    command = [sys.executable, "-m", "qdistill", "verify", "dehaene4", "--werner", "0.8", "--json"]
    rows["the first command"] = (
        5,
        lambda: json.loads(subprocess.check_output(command, cwd=folder))["two_qubit_count"],
    )
    for pairs, repeats in ((6, 15), (7, 3)):
        rows[f"search, {pairs} → 1"] = repeats, lambda n=pairs: qd.search(state, n, workers=1).value
    rows["search, 7 → 1, heuristic"] = 2, lambda: qd.search(state, 7, method="heuristic").value
    rows["search, 5 → 1, noisy"] = 2, lambda: qd.search(werner(0.9), 5, noise=noise).value
    rows["plan, asymptotic"] = 1, lambda: qd.plan(werner(0.8)).rate
    rows["plan, 1e-12 in 10 qubits"] = (
        1,
        lambda: qd.plan(werner(0.9875), target_infidelity=1e-12, max_qubits=10).rate,
    )
    rows["recurrence, 50 points"] = (
        5,
        lambda: sum(qd.recurrence(werner(f), "dehaene").rate for f in np.linspace(0.55, 0.95, 50)),
    )
    if not (folder / "alice.qasm").exists():
        qd.save(large := qd.Protocol(qd.random_matrix(80, seed=0)), folder / "large.json")
        np.savetxt(folder / "matrix.txt", large.matrix, fmt="%d")
        qd.export(qd.compile(large, method="fast"), folder, formats=["qasm2", "stim"])
    for name in ("large.json", "matrix.txt"):
        rows[f"read {name}, n = 80"] = 21, lambda name=name: qd.load(folder / name).pairs
    for name in ("alice.qasm", "alice.stim"):
        rows[f"read {name}, n = 80"] = (
            5,
            lambda name=name: qd.load_circuit(folder / name).num_nonlocal_gates(),
        )
    return rows


def serve(folder: Path) -> None:
    """Print the rows' names and repeats, then run each job that standard input names."""
    rows = jobs(folder)
    print(json.dumps({name: repeats for name, (repeats, _) in rows.items()}), flush=True)
    for line in sys.stdin:
        print(json.dumps(timed(rows[json.loads(line)][1])), flush=True)


def compared(trees: list[str], folder: str) -> Iterator[list[str]]:
    workers = []
    for tree in trees:
        places = environment(tree, QDISTILL_CACHE_DIR=folder)
        command, pipe = [sys.executable, __file__, "--serve", folder], subprocess.PIPE
        workers.append(subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=places))
        rows = json.loads(workers[-1].stdout.readline())

    def run(worker: subprocess.Popen, name: str) -> list[float]:
        print(json.dumps(name), file=worker.stdin, flush=True)
        return json.loads(worker.stdout.readline())

    for name, repeats in rows.items():
        if not sys.argv[1:] or any(word in name for word in sys.argv[1:]):
            runs = [[run(worker, name) for worker in workers] for _ in range(repeats + 1)]
            (old, before), (new, after) = (
                min(side, key=lambda r: r[1]) for side in zip(*runs, strict=True)
            )
            yield [name, f"{new:.8g}", f"{old:.8g}", duration(after), f"{after / before:.2f}"]
    for worker in workers:
        worker.communicate()


if __name__ == "__main__":
    if sys.argv[1:2] == ["--serve"]:
        serve(Path(sys.argv[2]))
    else:
        with released(LAST_RELEASE) as old, tempfile.TemporaryDirectory() as scratch:
            header = "what | gates or figure | in the release | time | over the release's"
            table("Beside the last release", header, compared([old, str(ROOT)], scratch))
