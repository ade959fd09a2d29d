"""Finite plans beside published schedules, and plans for links that are not Bell-diagonal.

Arguments pick tables by name.
"""

import json
import os
import statistics
import subprocess
import sys
from collections.abc import Iterator

import numpy as np
from harness import LAST_RELEASE, ROOT, duration, print_tables, released, timed
from nodes import NOISE, PUBLISHED, STATE

import qdistill as qd
from qdistill.io.writing.plan_files import plan_fields

sys.path.append(str(ROOT / "tests"))
import noisy_plan_oracle

Rows = Iterator[list[object]]
LOSSY = 0.3 * np.outer([0, 1, 1, 0], [0, 1, 1, 0]) + np.diag([0, 0, 0, 0.4])
QUBITS = 10, 30, 50, 100
# Raw pairs per output at 1e-12 by the method of Pattison, Baranes, Bonilla Ataides, Lukin and Zhou,
# recomputed from their code tables with our count of qubits and no state injection.
CONSTANT_RATE = {
    0.001: (7.54, 2.40, 2.40, 2.10),
    0.01: (18.62, 6.18, 5.07, 3.98),
    0.05: (46.4, 13.84, 13.84, 11.18),
    0.1: (86.2, 26.70, 25.76, 22.52),
    0.15: (159.4, 62.33, 44.09, 32.47),
}


def large() -> Rows:
    """input infidelity | 10 qubits | 30 | 50 | 100 | slowest"""
    ratios = []
    for infidelity, known in CONSTANT_RATE.items():
        state, cells, times = qd.BellDiagonal.werner(1 - infidelity), [], []
        for qubits, other in zip(QUBITS, known, strict=True):
            options = {"target_infidelity": 1e-12, "max_qubits": qubits}
            found, seconds = timed(lambda s=state, o=options: qd.plan(s, **o))
            assert found.infidelity <= 1e-12 and found.qubits <= qubits
            ratios.append(found.cost / other), times.append(seconds)
            cells.append(f"{found.cost:.2f} / {other}")
        yield [f"{infidelity:.1%}", *cells, duration(max(times))]
    mean = f"geometric mean {statistics.geometric_mean(ratios):.3f}"
    yield ["ratios", mean, f"worst {max(ratios):.3f}", "", "", ""]


def small() -> Rows:
    """circuit | qubits | fidelity | its cost | plan | time"""
    pumping = "pumping from 0.95", 3, 1 - 6.9e-4, 12.54
    cases = [(*pumping, qd.BellDiagonal.werner(0.95), qd.Noise(two_qubit=1e-3))]
    cases += [(name, qubits, *figures, STATE, NOISE) for name, qubits, _, *figures in PUBLISHED]
    for name, qubits, fidelity, cost, state, noise in cases:
        options = {"target_fidelity": fidelity - 1e-12, "noise": noise, "max_qubits": qubits}
        found, seconds = timed(lambda s=state, o=options: qd.plan(s, **o))
        ours = f"{found.cost:.3f}" if found.rate else "not reached"
        yield [name, qubits, f"{fidelity:.6f}", f"{cost:.3f}", ours, duration(seconds)]


def damped(gamma: float) -> np.ndarray:
    """Φ+ with Bob's half amplitude-damped."""
    ket = np.array([1, 0, 0, (1 - gamma) ** 0.5]) / 2**0.5
    return np.outer(ket, ket) + np.diag([0, 0, gamma / 2, 0])


def links() -> Rows:
    """state | plan | known | time"""
    ket = np.array([0.9**0.5, 0, 0, 0.1**0.5])
    known = {0.3: 0.390, 0.5: 0.2120, 0.7: 0.1108, 0.9: 0.0331}
    rates = [(f"damped, γ = {gamma}", damped(gamma), rate) for gamma, rate in known.items()]
    for name, rho, rate in [
        *rates,
        ("0.6 Ψ+ and 0.4 of both excited", LOSSY, 0.1246),
        ("pure, with weights 0.9 and 0.1", np.outer(ket, ket), 0.469),
    ]:
        found, seconds = timed(lambda r=rho: qd.plan(r))
        yield [name, f"rate {found.rate:.4f}", f"{rate:.4f}", duration(seconds)]
    for name, rho, target, cost in (
        ("damped, γ = 0.5, to 1e-6", damped(0.5), 1e-6, 8),
        ("0.6 Ψ+ and 0.4 of both excited, to 0.99", LOSSY, 0.01, 11.1),
    ):
        found, seconds = timed(lambda r=rho, t=target: qd.plan(r, target_infidelity=t))
        ours = f"{found.cost:.2f} pairs in {found.qubits} qubits"
        yield [name, ours, f"{cost} in 2", duration(seconds)]


USUAL = qd.Noise(two_qubit=0.01, readout=0.01)
# The state, the target, the noise, the cap, and a cost that a plan is known to reach.
QUESTIONS = [
    (0.99, 1e-12, qd.Noise(two_qubit=1e-15), 100, 2.856),
    (0.99, 1e-12, qd.Noise(two_qubit_time=1e-6), 100, 2.856),
    (0.99, 1e-7, qd.Noise(two_qubit=1e-9), 50, 2.175),
    (0.99, 2e-5, qd.Noise(two_qubit=1e-6), 50, 1.797),
    (0.9, 0.0058, USUAL, 4, 35.014),
    (0.9, 0.0058, USUAL, 9, 35.014),
    (0.9, 0.0058, USUAL, None, 35.014),
    (0.9, 1e-12, None, 104, 11.705),
    (damped(0.001), 1e-12, None, 100, 1.267),
]


def warm_up() -> None:
    """Compile the kernels, or load them."""
    qd.plan(STATE, 0.98, noise=NOISE, max_qubits=3)
    qd.plan(STATE, 1 - 1e-7, max_qubits=24)


def in_a_process(number: int, tree: str) -> list[float]:
    """A question's cost and seconds, with the package in `tree` and nothing remembered."""
    command = [sys.executable, __file__, "--answer", str(number)]
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": tree}))


def reachable() -> Rows:
    """state | target | noise | qubits | plan | known | time | the release | its time"""
    with released(LAST_RELEASE) as old:
        for number, (state, target, noise, qubits, known) in enumerate(QUESTIONS):
            (cost, seconds), (before, then) = (in_a_process(number, t) for t in (str(ROOT), old))
            name = f"Werner {state}" if isinstance(state, float) else "damped, γ = 0.001"
            figures = f"{cost:.3f}", known, duration(seconds), f"{before:.3f}", duration(then)
            yield [name, target, noise, qubits, *figures]


def modules() -> Rows:
    """two_qubit | target | raw pairs in 100 qubits | last round | its gates | time"""
    for rate, target in (1e-4, 1e-4), (1e-6, 1e-6), (1e-9, 1e-9), (1e-12, 1e-12):
        options = {"target_infidelity": target, "noise": qd.Noise(two_qubit=rate)}
        found, seconds = timed(lambda o=options: qd.plan(0.99, max_qubits=100, **o))
        last = found.steps[-1]
        shape = f"{last.pairs} → {last.keep} in {last.lanes}"
        yield [
            rate,
            target,
            f"{found.cost:.3f}",
            shape,
            last.compiled.two_qubit_count,
            duration(seconds),
        ]


def twin() -> Rows:
    """kind of round | rounds | largest relative difference from the slow twin | verify_plan"""
    waits = {"t1": 3e5, "t2": 1e5, "pair_time": 1.0, "pair_probability": 0.9}
    slow = qd.Noise(two_qubit=1e-5, two_qubit_time=1.0, readout_time=1.0, **waits)
    gates = qd.Noise(two_qubit=1e-6, one_qubit=1e-7, readout=1e-4)
    for kind, fidelity, target, noise, qubits, ticks in (
        ("large, noisy", 0.99, 2e-5, gates, 50, 1),
        ("in lanes, noisy", 0.95, 1e-4, gates, 40, 1),
        ("large, decaying", 0.99, 1e-3, slow, 16, 600),
        ("in lanes, decaying", 0.95, 2e-3, slow, 24, 1500),
        ("a program and a round, decaying", 0.9, 1.5e-4, slow, 6, 2000),
    ):
        found = qd.plan(fidelity, target_infidelity=target, noise=noise, max_qubits=qubits)
        weights, cost = noisy_plan_oracle.recomputed(plan_fields(found), ticks)
        planned = np.array([pair.weights for pair in found.steps[-1].marginals])
        difference = max(np.abs(planned / weights - 1).max(), abs(found.cost / cost - 1))
        rounds = ", ".join(f"{step.pairs} → {step.keep} in {step.lanes}" for step in found.steps)
        yield [kind, rounds, f"{difference:.0e}", qd.verify_plan(found, seed=0).verdict]


if __name__ == "__main__":
    warm_up()
    if sys.argv[1:2] == ["--answer"]:
        state, target, noise, qubits, _ = QUESTIONS[int(sys.argv[2])]
        state = qd.BellDiagonal.werner(state) if isinstance(state, float) else state
        options = {"target_infidelity": target, "noise": noise, "max_qubits": qubits}
        found, seconds = timed(lambda: qd.plan(state, **options))
        print(json.dumps([found.cost, seconds]))
    else:
        print_tables("Plans", large, small, links, reachable, modules, twin)
