"""`check` on flagged circuits, its memory, its refusals, and OpenQASM 3 beside Qiskit's importer.

Times are processor seconds on one thread. Linux only.

    python benchmarks/checking.py
"""

import os

os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import duration, table
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit.classical import expr

import qdistill as qd

STATE = qd.BellDiagonal(0.7, 0.15, 0.1, 0.05)
START = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[8] q;\nbit[8] c;\n'


def spent(job):
    start = time.process_time()
    return job(), time.process_time() - start


def flagged(pairs, gates, is_clifford=True):
    """Nested pairs, the innermost kept. Without `gates`, it is checked by each other in turn."""
    circuit, rng, last = QuantumCircuit(2 * pairs, 3), np.random.default_rng(pairs), 2 * pairs - 1
    flag, a, b = circuit.clbits

    def both(first, second):
        circuit.h([first, last - first])
        if not is_clifford:
            circuit.t(first), circuit.tdg(last - first)
        circuit.cx([first, last - first], [second, last - second])

    for _ in range(gates):
        both(*rng.choice(pairs, 2, replace=False).tolist())
    for pair in range(pairs - 1):
        both(pairs - 1, pair)
        circuit.measure([pair, last - pair], [a, b])
        circuit.store(flag, expr.bit_or(flag, expr.bit_xor(a, b)))
    return circuit


def one_check(pairs, gates, is_clifford, is_noisy):
    """Run in a process of its own, so that its peak memory is that of one check."""
    qd.check(flagged(3, 3), STATE, flag=0)
    circuit, noise = flagged(pairs, gates, is_clifford), qd.Noise(two_qubit=0.01 * is_noisy)
    result, seconds = spent(lambda: qd.check(circuit, STATE, flag=0, noise=noise))
    if not result.ok or result.method != "aer":
        raise SystemExit(f"not checked in Aer: {result}")
    peak = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    print(duration(seconds), f"{peak * 1024 / 1e9:.2f} GB", sep="|")


def checks():
    for name, *arguments in [
        ("6 pairs, one after another", 6, 0, 1, 0),
        ("6 pairs, 25 gates a party, all 12 qubits alive", 6, 20, 1, 0),
        ("the same with T gates", 6, 20, 0, 0),
        ("the same with T gates and gate noise", 6, 20, 0, 1),
        ("32 pairs, one after another", 32, 0, 1, 0),
    ]:
        output = subprocess.check_output(
            [sys.executable, __file__, *map(str, arguments)], text=True
        )
        yield [name, *output.strip().split("|")]


def loaded(text):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "circuit.qasm")).write_text(text)
        return qd.load_circuit(path)


def reading():
    rng = np.random.default_rng(0)
    lines = {
        "Clifford gates": lambda a, b: f"h q[{a}];\ncx q[{a}], q[{b}];\n",
        "gates with angles": lambda a, b: f"rz({rng.random()}) q[{a}];\ncx q[{a}], q[{b}];\n",
        "conditioned gates": lambda a, b: f"if (c[{a}]) {{ x q[{a}]; cx q[{a}], q[{b}]; }}\n",
    }
    loaded(START + "if (c[0]) x q[0];"), qasm3.loads(START + "if (c[0]) x q[0];")
    for name, line in lines.items():
        text = START + "".join(line(*rng.choice(8, 2, replace=False)) for _ in range(500))
        ours, theirs = spent(lambda t=text: loaded(t)), spent(lambda t=text: qasm3.loads(t))
        if ours[0].count_ops() != theirs[0].count_ops():
            raise SystemExit(f"the two readers differ on {name}")
        yield [
            name,
            duration(ours[1] / 1000),
            duration(theirs[1] / 1000),
            f"{theirs[1] / ours[1]:.3g}",
        ]


def refusals():
    wide = "".join(f"h q[2]; t q[2]; r[{k}] = measure q[2];" for k in range(20)) + "cx q[2], q[0];"
    bodies = {
        "2^20 branches": f"bit[20] r; {wide} for bit b in r {{ if (b) h q[0]; }}",
        "a loop of 10^12 rounds": "for int i in [1:1000000000000] { x q[0]; }",
        "a loop until success": "while (!c[0]) { h q[2]; c[0] = measure q[2]; }",
        "two loops of 10^4 rounds": "for int i in [0:9999] { for int j in [0:9999] { h q[0]; } }",
        "the same, the inner up to i": "for int i in [0:9999] { for int j in [0:i] { h q[0]; } }",
        "a condition in an endless loop": "while (true) { if (c[0]) x q[0]; }",
    }
    programs = {name: START + body for name, body in bodies.items()}
    programs["a Stim REPEAT of 990,000"] = "REPEAT 990000 {\nH 0\n}\nCX 0 1 2 3\nM 1 3"
    (mcx := QuantumCircuit(18)).mcx(list(range(8)), 8)
    programs["a nine-qubit `mcx`"] = qasm3.dumps(mcx)
    with tempfile.TemporaryDirectory() as folder:
        for name, text in programs.items():
            (path := Path(folder, "program")).write_text(text)
            start = time.process_time()
            try:
                qd.check(path, STATE, layout=[(0, 1)], accept="true")
            except qd.InputError:
                yield [name, duration(time.process_time() - start)]
            else:
                raise SystemExit(f"{name} was not refused")


if __name__ == "__main__" and len(sys.argv) > 1:
    one_check(*map(int, sys.argv[1:]))
elif __name__ == "__main__":
    table(
        "`check` with a flag. Target: six pairs in a few seconds.",
        "circuit | time | peak memory",
        checks(),
    )
    table(
        "Reading OpenQASM 3, per gate. Target: ten times as fast.",
        "1000 gates | qdistill | `qasm3.loads` | ratio",
        reading(),
    )
    table("Past a limit. Target: under a second.", "program | refused in", refusals())
