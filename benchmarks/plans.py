"""Finite plans beside published schedules, and plans for links that are not Bell-diagonal.

Arguments pick tables by name.
"""

import statistics
from collections.abc import Iterator

import numpy as np
from harness import duration, print_tables, timed
from nodes import NOISE, PUBLISHED, STATE

import qdistill as qd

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
    known = {0.3: 0.390, 0.5: 0.189, 0.7: 0.075, 0.9: 0.025}
    rates = [(f"damped, γ = {gamma}", damped(gamma), rate) for gamma, rate in known.items()]
    for name, rho, rate in [
        *rates,
        ("pure, with weights 0.9 and 0.1", np.outer(ket, ket), 0.469),
    ]:
        found, seconds = timed(lambda r=rho: qd.plan(r))
        yield [name, f"rate {found.rate:.4f}", f"{rate:.3f}", duration(seconds)]
    for name, rho, target, cost in (
        ("damped, γ = 0.5, to 1e-6", damped(0.5), 1e-6, 8),
        ("0.6 Ψ+ and 0.4 of both excited, to 0.99", LOSSY, 0.01, 11.1),
    ):
        found, seconds = timed(lambda r=rho, t=target: qd.plan(r, target_infidelity=t))
        ours = f"{found.cost:.2f} pairs in {found.qubits} qubits"
        yield [name, ours, f"{cost} in 2", duration(seconds)]


if __name__ == "__main__":
    qd.plan(STATE, 0.96, noise=NOISE, max_qubits=3)  # Compiles the kernels.
    qd.plan(STATE, 0.9999, max_qubits=20)
    print_tables("Plans", large, small, links)
