import itertools

import numpy as np
import oracle
import pytest

import qdistill as qd
from qdistill.theory.reordering import centred, lookups, reordered, sorting_order


@pytest.mark.parametrize("weights", list(itertools.permutations([0.6, 0.25, 0.1, 0.05])))
def test_generators_and_a_pauli_sort_any_state(weights):
    code, moved = centred(np.array(weights))
    protocol, generators = reordered(qd.Protocol(np.eye(2)), [sorting_order(moved)], [code])
    assert len(generators) <= 2
    assert (oracle.product(1, [g.label for g in generators]) == protocol.matrix).all()
    result = oracle.bell_sum(protocol, qd.BellDiagonal(*weights))[1]
    assert result == pytest.approx([0.6, 0.25, 0.1, 0.05])


@pytest.mark.parametrize("order", range(6))
def test_lookups_are_what_the_generators_do_to_a_block(order):
    block = qd.Outcome(1, np.random.default_rng(order).dirichlet(np.ones(16)))
    protocol, _ = reordered(qd.Protocol(np.eye(4), 2), [order] * 2, [0, 0])
    moved = qd.evaluate(protocol, block).probabilities
    assert moved == pytest.approx(block.probabilities[lookups(2)[order]])
