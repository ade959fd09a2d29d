"""More is never worse: `plan` on a grid of questions, each compared with every harder one.

A question is easier than another if it has no fewer qubits, no worse pairs, no more noise, no
tighter target and no less effort. A density matrix is easier than its own twirl. The easier
question may cost at most 1% more. Arguments pick grids by name; two processes share the work.
"""

import itertools
import math
import os
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

os.environ.setdefault("OMP_NUM_THREADS", "1")

import numpy as np
from harness import duration, table
from plans import LOSSY, damped

import qdistill as qd

TOLERANCE = 1.01


class Question(NamedTuple):
    """Pairs of a `kind` with this much `error`, and the `strength` of a kind of noise."""

    kind: str
    error: float
    noise: str
    strength: float
    target: float
    qubits: int
    effort: int = 1
    twirled: bool = False

    def is_easier_than(self, other: "Question") -> bool:
        return (
            self != other
            and self.kind == other.kind
            and (self.noise == other.noise or not self.strength)
            and self.error <= other.error
            and self.strength <= other.strength
            and self.target >= other.target
            and self.qubits >= other.qubits
            and self.effort >= other.effort
            and self.twirled <= other.twirled
        )


def state_of(question: Question) -> qd.BellDiagonal | np.ndarray:
    error = question.error
    if question.kind == "werner":
        return qd.BellDiagonal.werner(1 - error)
    if question.kind == "biased":
        return qd.BellDiagonal(1 - error, 0.08 * error, 0.9 * error, 0.02 * error)
    ket = np.array([0.8**0.5, 0, 0, 0.2**0.5])
    rho = {
        "damped": damped(error),
        "lossy": (1 - error) * LOSSY + error * np.eye(4) / 4,
        "tilted": (1 - error) * np.outer(ket, ket) + error * np.eye(4) / 4,
    }[question.kind]
    return qd.BellDiagonal.from_density_matrix(rho) if question.twirled else rho


def noise_of(question: Question) -> qd.Noise | None:
    rate = question.strength
    if not rate:
        return None
    if question.noise == "gates":
        return qd.Noise(two_qubit=rate, readout=rate, one_qubit=rate / 10)
    times = {"pair_time": 1e-4, "pair_probability": 0.1, "two_qubit_time": 1e-5}
    return qd.Noise(two_qubit=rate, t1=1e-3 / rate, t2=1e-3 / rate, readout_time=1e-4, **times)


def grid(
    kind: str,
    errors: tuple[float, ...],
    noise: str,
    strengths: tuple[float, ...],
    targets: tuple[float, ...],
    caps: tuple[int, ...],
    efforts: tuple[int, ...] = (1,),
) -> list[Question]:
    twirls = (False,) if kind in ("werner", "biased") else (False, True)
    values = [kind], errors, [noise], strengths, targets, caps, efforts, twirls
    return list(itertools.starmap(Question, itertools.product(*values)))


GRIDS = {
    "caps": grid(
        "werner",
        (0.1,),
        "gates",
        (0,),
        (1e-6, 1e-12),
        (*range(2, 11), 16, 17, 30, 64, 100, 104, 128),
    ),
    "modules": grid(
        "werner", (0.01, 0.0105), "gates", (0, 1e-15, 1e-9, 1e-6), (2e-5, 1e-5, 1e-7), (8, 30, 50)
    ),
    "devices": grid(
        "werner", (0.1, 0.102), "gates", (1e-4, 1e-3, 1e-2), (0.02, 0.012), (2, 3, 4, 6, 9, 128)
    ),
    "biased": grid("biased", (0.05, 0.052), "gates", (0, 1e-9, 1e-4), (1e-3, 1e-6), (3, 5, 12, 40)),
    "decay": grid("werner", (0.03,), "decay", (0, 1e-12, 1e-8, 1e-4), (1e-3, 1e-6), (3, 5, 20, 60)),
    "damped": grid("damped", (0.01, 0.1), "gates", (0, 1e-7), (1e-3, 1e-6), (4, 30)),
    "lossy": grid("lossy", (0.01,), "decay", (0, 1e-4), (0.02, 0.002), (2, 4)),
    "tilted": grid("tilted", (0.02,), "gates", (0, 1e-4), (0.05, 0.01, 1e-3), (3, 20)),
    "effort": grid("werner", (0.05,), "gates", (0, 1e-5), (1e-4,), (4, 24), (1, 2)),
}


def answer(question: Question) -> tuple[float, float]:
    """The cost, and the seconds that it took."""
    began = time.perf_counter()
    found = qd.plan(
        state_of(question),
        target_infidelity=question.target,
        noise=noise_of(question),
        max_qubits=question.qubits,
        effort=question.effort,
    )
    assert not found.rate or found.infidelity <= question.target * (1 + 1e-9)
    assert found.qubits <= question.qubits
    return found.cost, time.perf_counter() - began


def rows(names: list[str]) -> Iterator[list[object]]:
    with ProcessPoolExecutor(2) as pool:
        for name in names:
            answers = dict(
                zip(GRIDS[name], pool.map(answer, GRIDS[name], chunksize=4), strict=True)
            )
            costs = {question: cost for question, (cost, _) in answers.items()}
            ratios = {
                (easy, hard): costs[easy] / costs[hard]
                for easy, hard in itertools.permutations(costs, 2)
                if easy.is_easier_than(hard) and costs[hard] < math.inf
            }
            violations = [couple for couple, ratio in ratios.items() if ratio > TOLERANCE]
            for easy, hard in violations:
                print(f"{easy}: {costs[easy]:.5g}, but {hard}: {costs[hard]:.5g}", file=sys.stderr)
            reached = sum(cost < math.inf for cost in costs.values())
            slowest = duration(max(seconds for _, seconds in answers.values()))
            worst = f"{max(ratios.values()):.4f}"
            yield [name, len(costs), reached, len(ratios), len(violations), worst, slowest]


if __name__ == "__main__":
    header = "grid | questions | reached | comparisons | violations | worst ratio | slowest"
    table("More is never worse", header, rows(sys.argv[1:] or list(GRIDS)))
