import functools

import hashing_oracle
import numpy as np
import pytest

import qdistill as qd
from qdistill.discovery.planner.adaptive import adaptive_hashing
from qdistill.discovery.planner.parities import best_moves
from qdistill.theory.rates import entropy, interpolation_rate

BLOCKS = {
    "werner": np.array(qd.BellDiagonal.werner(0.8).weights),
    "unsorted": np.array([0.02, 0.13, 0.8, 0.05]),
    "a zero": np.array([0.8, 0.12, 0, 0.08]),
    "two correlated": np.random.default_rng(0).dirichlet([60] + [1] * 15),
    "three correlated": np.random.default_rng(1).dirichlet([120] + [1] * 63),
}


@pytest.mark.parametrize("name", BLOCKS)
def test_the_value_of_a_tree_follows_from_its_pauli_strings(name):
    weights = BLOCKS[name]
    tree = adaptive_hashing(weights, 8)
    assert tree.value > max(0, tree.pairs - entropy(weights))
    twin = hashing_oracle.value(tree, hashing_oracle.errors_of(weights))
    assert tree.value == pytest.approx(twin, abs=1e-12)


def test_the_search_knows_the_value_of_what_it_returns():
    weights = np.array([0.9, 0.05, 0.03, 0.02])
    gain, _ = best_moves(functools.reduce(np.kron, [weights] * 4), 1 << (np.arange(8) ^ 1), 4)
    tree = adaptive_hashing(weights, 4, rejoin=False)
    assert tree.value == pytest.approx(1 - entropy(weights) + gain / 4, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_two_pairs_do_at_least_as_well_as_the_interpolation(seed):
    weights = np.random.default_rng(seed).dirichlet([30, 1, 1, 1])
    tree = adaptive_hashing(weights, 32, pairs=2, rejoin=False)
    assert tree.rate >= interpolation_rate(weights) - 1e-12


@pytest.mark.parametrize(
    ("weights", "rate"),
    [([0.8, 0, 0.2, 0], 0.2780719051126377), ([0.5, 0.2, 0.2, 0.1], 0), ([0.5, 0.5, 0, 0], 0)],
)
def test_nothing_is_gained_where_the_upper_bound_forbids_it(weights, rate):
    assert adaptive_hashing(np.array(weights), 8).rate == pytest.approx(rate, abs=1e-12)
