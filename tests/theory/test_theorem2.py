from fractions import Fraction

import numpy as np
import oracle
import pytest

import qdistill as qd
from qdistill.theory import cosets

SIZES = [(n, m) for n in range(1, 6) for m in range(1, n + 1)]


@pytest.mark.parametrize(("pairs", "keep"), SIZES)
@pytest.mark.parametrize("syndromes", [0, 3])
def test_against_the_sum_over_all_bell_products(pairs, keep, syndromes, rng):
    protocol = oracle.random_protocol(pairs, keep, rng, shift=True, syndromes=syndromes)
    states = oracle.random_states(pairs, rng)
    success, weights = oracle.bell_sum(protocol, states)
    outcome = qd.evaluate(protocol, states)
    assert oracle.same_outcome(outcome, qd.Outcome(success, weights), 1e-14)
    assert qd.fidelity(protocol, states) == pytest.approx(weights[0], abs=1e-12)
    last = weights.reshape(-1, 4).sum(axis=0)
    assert outcome.marginals[-1].weights == pytest.approx(last, abs=1e-14)


def test_dejmps_gives_the_formula_of_deutsch_et_al():
    a, c, d, b = 0.7, 0.15, 0.1, 0.05  # Their A, B, C, D weigh Φ+, Ψ−, Ψ+, Φ−.
    outcome = qd.evaluate(qd.load("dejmps"), qd.BellDiagonal(a, c, d, b))
    expected = np.array([a * a + b * b, c * c + d * d, 2 * a * b, 2 * c * d])
    assert outcome.success_probability * outcome.probabilities == pytest.approx(expected)


def test_unsorted_weights_with_a_zero():
    # From an independent sum over all 256 Bell products.
    outcome = qd.evaluate(qd.load("dehaene4"), qd.BellDiagonal(0.1, 0.6, 0, 0.3))
    assert outcome.success_probability == pytest.approx(0.2098, abs=1e-14)
    assert outcome.probabilities[[0, 2]] == pytest.approx([0.3093422306959, 0.65633937082936])


def test_tiny_infidelities_keep_their_relative_accuracy():
    # The five-qubit code has 30 logical errors of weight three.
    outcome = qd.evaluate(qd.load("five-qubit"), qd.BellDiagonal(1, 1e-15, 1e-15, 1e-15))
    assert outcome.infidelity == pytest.approx(30e-45, rel=1e-12, abs=0)
    assert outcome.marginals[0].infidelity == outcome.infidelity


def test_a_correlated_block_as_input(rng):
    first, second = oracle.random_protocol(3, 2, rng), oracle.random_protocol(3, 1, rng)
    states = oracle.random_states(4, rng)
    # Both rounds as one protocol, with the pair measured first moved to the end.
    one = np.eye(8, dtype=int)
    one[:6, :6] = first.matrix
    two = np.eye(8, dtype=int)
    two[:6, :6] = second.matrix
    both = qd.Protocol(two @ one[[0, 1, 2, 3, 6, 7, 4, 5]] % 2)
    outcome = qd.evaluate(second, [qd.evaluate(first, states[:3]), states[3]])
    assert outcome.probabilities == pytest.approx(oracle.bell_sum(both, states)[1])


def test_large_sums_agree_by_three_routes(rng, monkeypatch):
    protocol, state = oracle.random_protocol(22, 2, rng), qd.BellDiagonal.werner(0.8)
    outcome, exact = qd.evaluate(protocol, state), qd.werner_polynomials(protocol)
    success = sum(c * Fraction(4, 5) ** k for k, c in enumerate(exact.success_probability))
    assert outcome.success_probability == pytest.approx(float(success), rel=1e-13)
    assert qd.fidelity(protocol, state) == pytest.approx(outcome.fidelity, rel=1e-12)
    monkeypatch.setattr(cosets, "_SLICE_BITS", 15)
    assert oracle.same_outcome(qd.evaluate(protocol, state), outcome, 1e-14)


def test_fidelity_alone_reaches_many_kept_pairs():
    protocol, state = qd.Protocol.from_stabilizers(["Z" * 100]), qd.BellDiagonal(0.99, 0.01, 0, 0)
    assert qd.fidelity(protocol, state) == pytest.approx(0.99**100 / ((1 + 0.98**100) / 2))
    with pytest.raises(qd.InputError, match="limit"):
        qd.evaluate(protocol, state)


def test_rare_success_does_not_cancel_in_the_cheaper_route():
    states = [qd.BellDiagonal(0.9, 0, 0.1, 0), qd.BellDiagonal(1e-18, 1, 0, 0)]
    assert qd.fidelity(qd.load("bbpssw"), states) == pytest.approx(0.9)


@pytest.mark.parametrize("route", [qd.evaluate, qd.fidelity])
def test_bad_input(route):
    perfect, flipped = qd.BellDiagonal(1, 0, 0, 0), qd.BellDiagonal(0, 1, 0, 0)
    for state, cause in [
        ([perfect, flipped], "success probability is zero"),
        ([perfect], "takes 2 pairs, but states for 1"),
        ("0.8", "BellDiagonal"),
        (qd.Outcome(1, [1, 1, 1, 1]), "sum to 1"),
    ]:
        with pytest.raises(qd.InputError, match=cause):
            route(qd.load("bbpssw"), state)
    with pytest.raises(qd.InputError, match="limit of 2\\^36"):
        route(qd.Protocol(qd.random_matrix(50, seed=1)), perfect)


@pytest.mark.parametrize(("pairs", "keep"), [(1, 1), (3, 1), (5, 2)])
def test_werner_polynomials_against_the_full_sum(pairs, keep, rng):
    protocol = oracle.random_protocol(pairs, keep, rng, shift=True, syndromes=2)
    found = qd.werner_polynomials(protocol)
    for f in (0.3, 0.8):
        success, weights = oracle.bell_sum(protocol, qd.BellDiagonal.werner(f))
        values = [
            sum(c * f**k for k, c in enumerate(p))
            for p in (found.success_probability, found.numerator)
        ]
        assert values == pytest.approx([success, success * weights[0]])


def test_weight_enumerators_of_known_codes():
    assert qd.werner_polynomials(qd.load("five-qubit")).weight_enumerator == (1, 0, 0, 0, 15, 0)
    assert qd.werner_polynomials(qd.load("steane")).weight_enumerator == (1, 0, 0, 0, 21, 0, 42, 0)
