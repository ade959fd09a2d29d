import functools

import hashing_oracle
import numpy as np
import pytest

import qdistill as qd
from qdistill.discovery.planner.asymptotic import asymptotic_plans, rungs
from qdistill.theory.rounds import Rounds

werner = qd.BellDiagonal.werner


@functools.cache
def planned(fidelity):
    return qd.plan(werner(fidelity))


def test_poor_pairs_yield_twice_what_dejmps_does_with_no_round_first():
    plan = planned(0.7)
    assert plan.steps == () and plan.rate > 1.9 * qd.recurrence(plan.state).rate
    assert plan.rate == pytest.approx(hashing_oracle.rate(plan, plan.state), rel=1e-11)


def test_no_neighbours_plan_is_better():
    plans = [planned(fidelity) for fidelity in (0.7, 0.715, 0.73)]
    for own in plans:
        best = max(hashing_oracle.rate(plan, own.state, free=True) for plan in plans)
        assert best <= 1.01 * own.rate


def test_the_last_bit_of_a_weight_changes_nothing():
    plan, (largest, error, *_) = planned(0.7), werner(0.7).weights
    nudged = qd.plan(qd.BellDiagonal(largest + 1e-16, error, error - 1e-16, error + 2e-17))
    assert nudged.state.weights != plan.state.weights
    assert nudged.hashing.describe() == plan.hashing.describe()
    assert nudged.rate == pytest.approx(plan.rate, rel=1e-12)


def test_rounds_before_the_tree_are_replayed_on_unsorted_weights():
    state = qd.BellDiagonal(0.07, 0.52, 0.29, 0.12)
    plan = qd.plan(state)
    assert plan.steps and plan.rate > 1.5 * qd.recurrence(state).rate
    assert plan.rate == pytest.approx(hashing_oracle.rate(plan, state), rel=1e-10)


@pytest.mark.parametrize("fidelity", [0.5 + 1e-9, 0.55, 0.75, 0.95, 1 - 1e-12])
def test_rungs_surround_the_state_and_keep_its_proportions(fidelity):
    shares = np.array([0.5, 0, 0, 0.5])
    found = rungs(np.array([0, 0, fidelity, 0]) + (1 - fidelity) * shares)
    assert found[0][2] > fidelity > found[-1][2]
    for rung in found:
        assert rung.sum() == pytest.approx(1) and rung[0] == rung[3] and rung[1] == 0


def test_nearby_states_share_their_rungs():
    first, second = (rungs(np.array(werner(fidelity).weights)) for fidelity in (0.7, 0.701))
    assert np.array_equal(first, second)


def test_progress_is_reported_in_order():
    done = []
    list(asymptotic_plans(Rounds(werner(0.95)), 1, lambda stage, share: done.append(share)))
    assert done == sorted(done) and done[0] < 0.1 and 0.8 < done[-1] <= 1
