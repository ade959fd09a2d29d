import numpy as np
import oracle
import pytest

import qdistill as qd
from qdistill import syndromes

WERNER = qd.BellDiagonal.werner(0.9)


@pytest.mark.parametrize(("pairs", "keep"), [(1, 1), (2, 1), (2, 2), (3, 1), (4, 2)])
def test_every_syndrome_against_the_sum_over_bell_products(pairs, keep):
    rng = np.random.default_rng(pairs + keep)
    protocol = oracle.random_protocol(pairs, keep, rng, shift=True)
    states = oracle.random_states(pairs, rng)
    table = syndromes(protocol, states)
    assert len(table) == 2 ** (pairs - keep)
    assert [row.fidelity for row in table] == sorted((row.fidelity for row in table), reverse=True)
    for row in table:
        chance, weights = oracle.bell_sum(
            protocol.accepting({row.syndrome: row.correction}), states
        )
        assert row.probability == pytest.approx(chance)
        assert row.outcome.probabilities == pytest.approx(weights)
        assert row.fidelity == pytest.approx(weights.max())


def test_the_five_qubit_code_corrects_deterministically():
    outcome = qd.evaluate(syndromes(qd.load("five-qubit"), WERNER).accepting(), WERNER)
    f, q = 0.9, 0.1 / 3  # The weight enumerator of the errors that the code corrects.
    corrected = f**5 + 15 * f**4 * q + 60 * f**2 * q**3 + 135 * f * q**4 + 45 * q**5
    assert (outcome.success_probability, outcome.fidelity) == pytest.approx((1, corrected))


def test_accepting_stops_at_a_count_or_a_fidelity():
    table = syndromes(qd.load("five-qubit"), WERNER)
    assert table.accepting(1) == qd.load("five-qubit")
    taken = len(table.accepting(min_fidelity=0.97).accept)
    fidelities = [qd.evaluate(table.accepting(n), WERNER).fidelity for n in (taken, taken + 1)]
    assert fidelities[0] >= 0.97 > fidelities[1]
    with pytest.raises(qd.InputError, match="no result reaches"):
        table.accepting(min_fidelity=0.9999)


def test_results_that_cannot_occur_are_left_out():
    table = syndromes(qd.load("bbpssw"), qd.BellDiagonal(0, 0, 1, 0))
    assert [(row.syndrome, row.fidelity) for row in table] == [("0", 1)]


def test_too_many_syndromes_are_refused():
    with pytest.raises(qd.InputError, match="limit"):
        syndromes(qd.Protocol(np.eye(40)), WERNER)
