from dataclasses import replace

import pytest

import qdistill as qd
from qdistill import syndromes
from qdistill.simulation.monte_carlo import verify_plan
from qdistill.theory.rounds import Rounds

STATE = qd.BellDiagonal(0.1, 0.75, 0.12, 0.03)


def given(protocol):
    return qd.compile(protocol, method="given")


def noisy_plan(noise):
    """The paper's round twice, accepting three results, and once with unequal inputs."""
    protocol = syndromes(qd.load("dehaene4"), qd.BellDiagonal.werner(0.9)).accepting(3)
    rounds = Rounds(qd.BellDiagonal(0.01, 0.02, 0.94, 0.03))
    for sources in ([0, 0, 0, 0], [1, 0, 1, 1]):
        rounds = rounds.then(protocol, sources, [0, 1, 4, 2], compiler=given, noise=noise)
    return replace(rounds.hashed(), noise=noise)


@pytest.mark.parametrize("scheme", ["dejmps", "dehaene", "bbpssw", "four-two-two"])
def test_the_schemes_are_confirmed(scheme):
    report = verify_plan(qd.recurrence(STATE, scheme, rounds=2), shots=100_000, seed=1)
    assert report.verdict == "confirmed"


@pytest.mark.parametrize("kind", ["two_qubit", "one_qubit", "idle", "readout"])
def test_each_kind_of_noise_is_confirmed_and_missed_if_left_out(kind):
    plan = noisy_plan(qd.Noise(**{kind: (0.04, 0.002)}))
    assert verify_plan(plan, shots=200_000, seed=2).ok
    assert not verify_plan(replace(plan, noise=None), shots=200_000, seed=2).ok


def test_a_tiny_infidelity_is_resolved():
    plan = qd.recurrence(qd.BellDiagonal.werner(0.9875), rounds=5)
    report = verify_plan(plan, shots=200_000, seed=3)
    assert report.verdict == "confirmed" and 0 < report.infidelity.sampled < 1e-13


def test_a_cost_that_is_three_percent_too_low_is_caught():
    plan = qd.recurrence(STATE, rounds=1)
    cheap = replace(plan, steps=(replace(plan.steps[0], cost=0.97 * plan.steps[0].cost),))
    report = verify_plan(cheap, shots=200_000, seed=4)
    assert report.infidelity.ok and report.verdict == "refuted"


def test_a_run_that_cannot_tell_says_so():
    plan = qd.recurrence(qd.BellDiagonal.werner(0.5001))
    assert verify_plan(plan, shots=20_000, seed=5).verdict == "inconclusive"


def test_perfect_pairs_and_no_rounds():
    for rounds in (0, 1):
        report = verify_plan(qd.recurrence(qd.BellDiagonal.werner(1), rounds=rounds), shots=20_000)
        assert report.ok and (report.infidelity.sampled, report.cost.sampled) == (0, 2**rounds)


def test_bad_input():
    with pytest.raises(qd.InputError, match="result of plan"):
        verify_plan(STATE)
    with pytest.raises(qd.InputError, match="shots"):
        verify_plan(qd.recurrence(STATE), shots=10)
