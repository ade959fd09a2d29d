import itertools
import math

import numpy as np
import pytest
from qiskit.quantum_info import random_density_matrix, random_unitary

import qdistill as qd
from qdistill.discovery.planner.starts import by_bisection
from qdistill.theory.bisection import bisection_value

LOSSY = 0.3 * np.outer([0, 1, 1, 0], [0, 1, 1, 0]) + np.diag([0, 0, 0, 0.4])


def damped(gamma):
    ket = np.array([1, 0, 0, (1 - gamma) ** 0.5]) / 2**0.5
    return np.outer(ket, ket) + np.diag([0, 0, gamma / 2, 0])


def entropy(matrix):
    values = np.linalg.eigvalsh(matrix)
    return -sum(value * math.log2(value) for value in values if value > 1e-15)


def by_matrices(rho, pairs, a, b):
    """The chance of both counts, and that times the block's value, from its density matrix."""
    strings = list(itertools.product((0, 1), repeat=pairs))
    ours, theirs = ([s for s in strings if sum(s) == count] for count in (a, b))
    rows = np.array([2 * np.array(x) + y for x in ours for y in theirs])
    block = rho[rows[:, None], rows].prod(axis=2)
    if (chance := np.trace(block).real) < 1e-30 or pairs == 1:
        return chance, 0.0
    tensor = (block / chance).reshape(len(ours), len(theirs), len(ours), len(theirs))
    own = max(entropy(np.trace(tensor, axis1=k, axis2=k + 2)) for k in (0, 1))
    half, halved = pairs // 2, 0.0
    for x, y in itertools.product(range(half + 1), repeat=2):
        if 0 <= a - x <= half and 0 <= b - y <= half:
            halved += 2 * by_matrices(rho, half, x, y)[1] * by_matrices(rho, half, a - x, b - y)[0]
    return chance, max(chance * (own - entropy(block / chance)), halved)


@pytest.mark.parametrize("noise", [0, 0.02, 0.2])
def test_the_value_is_that_of_the_blocks_density_matrices(noise):
    rho = (1 - noise) * damped(0.3) + noise * random_density_matrix(4, seed=1).data
    phases = [np.diag([1, turn, turn.conjugate(), 1]) for turn in 1j ** np.arange(4)]
    twirled = sum(phase @ rho @ phase.conj() for phase in phases) / 4
    value = sum(by_matrices(twirled, 4, a, b)[1] for a in range(5) for b in range(5))
    assert bisection_value(rho, 4) == pytest.approx(value, rel=1e-10)


def test_two_pairs_are_epl():
    assert bisection_value(damped(0.5), 2) / 2 == pytest.approx(1 / 8)


@pytest.mark.parametrize(
    ("rho", "intact_blocks_alone"),
    [(LOSSY, 0.1246), (damped(0.5), 0.2120), (damped(0.7), 0.1108), (damped(0.9), 0.0331)],
)
def test_lossy_links_in_any_basis(rho, intact_blocks_alone):
    turn = np.kron(random_unitary(2, 1).data, random_unitary(2, 2).data)
    plain, turned = by_bisection(rho + 0j), by_bisection(turn @ rho @ turn.conj().T)
    assert intact_blocks_alone < plain.rate == pytest.approx(turned.rate, rel=1e-9)
    assert qd.verify_plan(turned).ok


def test_plan_takes_it_where_it_wins():
    assert qd.plan(damped(0.9)).hashing.describe() == "bisect"
