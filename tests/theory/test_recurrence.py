import math

import numpy as np
import oracle
import pytest
from werner_rates import WERNER_RATES

import qdistill as qd
from qdistill.theory.rounds import peak_qubits

werner = qd.BellDiagonal.werner


@pytest.mark.parametrize("fidelity", WERNER_RATES)
def test_the_papers_schemes_on_werner_pairs(fidelity):
    rates = [qd.recurrence(werner(fidelity), scheme).rate for scheme in ("dejmps", "dehaene")]
    assert rates == pytest.approx(WERNER_RATES[fidelity][:2], rel=1e-8)


def test_bbpssw_follows_the_closed_recursion_of_werner_fidelities():
    fidelity, cost = 0.7, 1
    for step in qd.recurrence(werner(fidelity), "bbpssw", rounds=5).steps:
        other = (1 - fidelity) / 3
        success = (fidelity + other) ** 2 + 4 * other**2
        fidelity, cost = (fidelity**2 + other**2) / success, 2 * cost / success
        assert step.twirl
        assert (step.fidelity, step.success_probability) == pytest.approx((fidelity, success))
        assert step.cost == pytest.approx(cost)


@pytest.mark.parametrize("scheme", ["dejmps", "dehaene", "double-selection"])
def test_each_round_is_a_real_protocol(scheme):
    state, cost = qd.BellDiagonal(0.1, 0.05, 0.62, 0.23), 1
    result = qd.recurrence(state, scheme)
    assert any(step.reordering for step in result.steps)
    for step in result.steps:
        success, weights = oracle.bell_sum(step.protocol, state)
        state, cost = qd.BellDiagonal(*weights), cost * step.protocol.pairs / success
        assert step.state.weights == pytest.approx(state.weights)
    assert result.rate == pytest.approx((1 + weights @ np.log2(weights)) / cost)


@pytest.mark.parametrize("scheme", ["dejmps", "dehaene", "bbpssw"])
def test_the_order_of_the_weights_does_not_matter(scheme):
    rates = [
        qd.recurrence(qd.BellDiagonal(*weights), scheme).rate
        for weights in ([0.65, 0.2, 0.1, 0.05], [0.05, 0.1, 0.2, 0.65])
    ]
    assert rates[0] == pytest.approx(rates[1]) and rates[0] > 0


def test_a_users_protocol_gets_its_best_order():
    result = qd.recurrence(werner(0.7), qd.Protocol.from_stabilizers(["XX"]))
    assert result.rate == pytest.approx(WERNER_RATES[0.7][0])


def test_the_switch_to_hashing_is_the_best_one():
    fixed = [qd.recurrence(werner(0.65), rounds=rounds).rate for rounds in range(8)]
    assert qd.recurrence(werner(0.65)).rate == max(fixed) > fixed[-1]


def test_correlated_blocks_feed_the_next_round():
    first, second = qd.recurrence(werner(0.8), "four-two-two", rounds=2).steps
    weights = np.zeros(16)
    for index, chance in enumerate(np.kron(*[first.outcome.probabilities] * 2)):
        bits = second.protocol.matrix @ [int(bit) for bit in f"{index:08b}"] % 2
        weights[bits[:4] @ [8, 4, 2, 1]] += chance * (not bits[5::2].any())
    assert second.outcome.probabilities == pytest.approx(weights / weights.sum())
    assert second.cost == pytest.approx(first.cost * 2 / weights.sum())
    assert (first.qubits, second.qubits) == (4, 6)


def test_a_block_is_hashed_whole():
    result = qd.recurrence(werner(0.8), "four-two-two")
    assert result.rate == pytest.approx(WERNER_RATES[0.8][2])


@pytest.mark.parametrize("weights", [(0.5, 0.5, 0, 0), (0.25,) * 4, werner(0.5).weights])
def test_separable_states_have_rate_zero_and_a_reason(weights):
    result = qd.recurrence(qd.BellDiagonal(*weights))
    assert (result.rate, result.cost, result.steps) == (0, math.inf, ())
    assert "separable" in result.reason


@pytest.mark.parametrize("scheme", ["dejmps", "dehaene", "bbpssw"])
def test_the_ends_of_the_range(scheme):
    assert qd.recurrence(werner(1), scheme).rate == 1
    assert qd.recurrence(qd.BellDiagonal(0.9, 0, 0, 0.1), scheme).rate == pytest.approx(0.5310044)
    assert 0 < qd.recurrence(werner(0.5001), scheme).rate < 1e-13


def test_a_protocol_that_gains_nothing_ends():
    result = qd.recurrence(werner(0.7), qd.Protocol.from_stabilizers(["IZ"]))
    assert result.rate == 0 and "entropy" in result.reason


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        (("0.8",), {}, "BellDiagonal"),
        ((werner(0.8), "nope"), {}, "dejmps"),
        ((werner(0.8), 3), {}, "a name, a path"),
        ((werner(0.8),), {"rounds": -1}, "rounds"),
        ((werner(0.8), qd.Protocol.from_stabilizers(["YYY"])), {"rounds": 2}, "cannot fill"),
    ],
)
def test_bad_input(arguments, options, cause):
    with pytest.raises(qd.InputError, match=cause):
        qd.recurrence(*arguments, **options)


def test_the_hungriest_source_goes_first():
    assert peak_qubits([(1, 1), (5, 1), (1, 1)]) == 5
    assert peak_qubits([(4, 2), (4, 2), (4, 2)]) == 8


def test_rounding_error_is_no_rate():
    barely = qd.BellDiagonal(0.5 + 1e-9, 0.5 - 1e-9, 0, 0)
    assert qd.recurrence(barely).rate <= 2e-18 / np.log(2) * (1 + 1e-5)  # 1 − h(F)
