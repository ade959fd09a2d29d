"""`evaluate` beside NumPy, `verify` beside plain Aer, and the start-up of the command line."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

import numpy as np
from harness import duration, table, timed
from qiskit import QuantumCircuit, transpile
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qdistill as qd
from qdistill.circuits.lowering import lowered

Rows = Iterator[list[object]]
STATE = qd.BellDiagonal(0.8, 0.1, 0.06, 0.04)


def random_protocol(pairs: int, seed: int = 0) -> qd.Protocol:
    return qd.Protocol(qd.random_matrix(pairs, seed=seed))


def numpy_coset_sum(protocol: qd.Protocol) -> np.ndarray:
    """Theorem 2 on packed vectors: the span by doubling, then one look-up per pair and term."""

    def packed(label: str) -> int:
        return int("".join(str("IXZY".index(letter)) for letter in label), 4)

    span = np.zeros(1, np.int64)
    for label in protocol.stabilizers:
        span = np.concatenate([span, span ^ packed(label)])
    x, z = map(packed, protocol.logicals)
    weights, sums = np.array(STATE.weights), []
    for offset in (0, x, z, x ^ z):
        coset, terms = span ^ offset, np.ones(len(span))
        for pair in range(protocol.pairs):
            terms *= weights[coset >> 2 * pair & 3]
        sums.append(terms.sum())
    return np.array(sums)


def plain_aer(compiled: qd.Compiled, two_qubit: float = 0) -> np.ndarray:
    """The joint circuit handed to Aer gate by gate, post-selected through parity qubits."""
    pairs = len(compiled.inputs)
    circuit = QuantumCircuit(2 * pairs).compose(
        lowered(compiled.joint(STATE)).remove_final_measurements(inplace=False)
    )
    for a, b in compiled.measured:
        circuit.cx(a, pairs + b)
    (a, b), model = compiled.kept[0], NoiseModel()
    circuit.cx(a, pairs + b)
    circuit.h(a)
    if two_qubit:
        model.add_all_qubit_quantum_error(depolarizing_error(two_qubit, 2), "cz")
    simulator = AerSimulator(method="density_matrix", noise_model=model)
    circuit.save_density_matrix([pairs + b, a, *(pairs + q for _, q in compiled.measured)])
    result = simulator.run(
        transpile(circuit, AerSimulator(method="density_matrix"), optimization_level=0), shots=1
    ).result()
    return result.data(0)["density_matrix"].data.diagonal()[:4].real


def weights(outcome: qd.Outcome) -> np.ndarray:
    return outcome.success_probability * outcome.probabilities


def row(
    what: str, ours: tuple[np.ndarray, float], peer: tuple[np.ndarray, float], target: str
) -> list[object]:
    difference = np.abs(ours[0] - peer[0]).max() / peer[0].sum()
    return [
        what,
        duration(ours[1]),
        duration(peer[1]),
        f"{peer[1] / ours[1]:.1f}×",
        target,
        f"{difference:.0e}",
    ]


def side_by_side() -> Rows:
    protocol = random_protocol(20)
    ours = timed(lambda: weights(qd.evaluate(protocol, STATE)), 15)
    yield row(
        "`evaluate`, n = 20, beside NumPy",
        ours,
        timed(partial(numpy_coset_sum, protocol), 5),
        "10×",
    )
    for seed in range(3):
        compiled = qd.compile(random_protocol(6, seed))
        ours = timed(lambda c=compiled: weights(qd.verify(c, STATE).simulated), 3)
        yield row(
            f"`verify`, n = 6, seed {seed}, beside plain Aer",
            ours,
            timed(partial(plain_aer, compiled)),
            "3×",
        )
    compiled = qd.compile(random_protocol(6), exact=True)
    ours = timed(lambda: weights(qd.verify(compiled, STATE).simulated))
    yield row("the same with `exact=True`", ours, timed(partial(plain_aer, compiled)), "3×")
    compiled, noise = qd.compile(random_protocol(6)), qd.Noise(two_qubit=0.01)
    ours = timed(lambda: weights(qd.evaluate(compiled, STATE, noise=noise)), 101)
    yield row(
        "noisy `evaluate`, n = 6, beside plain Aer",
        ours,
        timed(partial(plain_aer, compiled, 0.01)),
        "1000×",
    )
    staged = timed(lambda: weights(qd.verify(compiled, STATE, noise=noise).simulated), 3)
    yield row("the same beside `verify`", ours, staged, "")


def python(*arguments: str, cache: str) -> str:
    environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
    return subprocess.run(
        [sys.executable, *arguments], env=environment, check=True, capture_output=True, text=True
    ).stdout


def processes() -> Rows:
    with tempfile.TemporaryDirectory() as cache:
        run = partial(python, cache=cache)
        verify = partial(run, "-m", "qdistill", "verify", "dehaene4", "--werner", "0.8")
        first, later = timed(verify)[1], timed(verify, 9)[1]
        imports = timed(partial(run, "-c", "import qiskit, qiskit_aer"), 9)[1]
        yield ["`qdistill verify dehaene4 --werner 0.8`, first run", duration(first), ""]
        yield [
            "later runs",
            f"{duration(later)}, {later / imports:.2f}× importing Qiskit and Aer",
            "2×",
        ]
        start = "import qdistill as qd; s = qd.BellDiagonal.werner(0.9); "
        for what, code in {
            "evaluate": "qd.evaluate(qd.Protocol(qd.random_matrix(20)), s)",
            "compile": "qd.compile(qd.load('steane'))",
            "decompose": "qd.decompose(qd.random_matrix(8))",
        }.items():
            cold, warm = (timed(partial(run, "-c", start + code))[1] for _ in range(2))
            yield [f"compiling the kernels of a larger `{what}`, once", duration(cold - warm), ""]
        code = start + (
            "qd.evaluate(qd.Protocol(qd.random_matrix(30, seed=0)), s); "
            "print(open('/proc/self/status').read())"
        )
        status, seconds = timed(partial(run, "-c", code))
        peak = int(status.split("VmHWM:")[1].split()[0]) / 1000
        yield [
            "`evaluate`, n = 30, m = 1, whole process",
            f"{duration(seconds)}, {peak:.0f} MB",
            "300 MB",
        ]
    compiled = qd.compile(random_protocol(20))
    job = partial(qd.evaluate, compiled, STATE, noise=qd.Noise(two_qubit=0.01, readout=0.01))
    yield ["noisy `evaluate`, n = 20", duration(timed(job, 3)[1]), ""]


if __name__ == "__main__":
    table("Side by side.", "what | qdistill | peer | faster | target | difference", side_by_side())
    table("Start-up and size.", "what | measured | target", processes())
