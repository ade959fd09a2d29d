import math
from dataclasses import replace

import pytest

import qdistill as qd

BIASED = qd.BellDiagonal(0.82, 0.1, 0.06, 0.02)
GATES = qd.Noise(two_qubit=(0.01, 0.03), one_qubit=0.004, idle=0.002, readout=(0.03, 0.01))
WAITS = qd.Noise(t1=2, t2=1, pair_time=0.004, pair_probability=0.2, two_qubit_time=0.01)


def near(exact, ends):
    """Within twice the 99% interval, which no version of Stim's random numbers will miss."""
    return abs(exact - sum(ends) / 2) <= ends[1] - ends[0]


def agrees(estimate, outcome):
    pairs = zip(outcome.marginals, estimate.pair_intervals, strict=True)
    return (
        near(outcome.fidelity, estimate.fidelity_interval)
        and near(outcome.success_probability, estimate.success_interval)
        and all(near(pair.weights[0], ends) for pair, ends in pairs)
    )


@pytest.mark.parametrize("noise", [None, GATES, WAITS])
@pytest.mark.parametrize(
    ("name", "node"),
    [
        ("four-two-two", {}),
        ("five-qubit", {"max_qubits": 4}),
        ("expedient", {"method": "given"}),
        ("dehaene4", {"coupling_map": [(0, 1), (1, 2), (2, 3)]}),
    ],
)
def test_post_selection_agrees_with_the_formula(name, node, noise):
    compiled = qd.compile(qd.load(name), **node)
    estimate = qd.sample(compiled, BIASED, noise, shots=60_000, seed=1)
    exact = qd.throughput(compiled, BIASED, noise=noise)
    assert agrees(estimate, exact.outcome)
    assert near(1 / exact.cost, estimate.rate_interval)
    if noise is WAITS:
        assert near(exact.pairs_per_second, estimate.pairs_per_second_interval)
        assert "twirl" in estimate.notes[0]
    else:
        assert estimate.pairs_per_second is None


def test_accepted_syndromes_are_corrected_and_cost_what_the_formula_says():
    protocol = qd.syndromes(qd.load("five-qubit"), BIASED).accepting(5)
    compiled = qd.compile(protocol, max_qubits=4)
    estimate, exact = qd.sample(compiled, BIASED, seed=2), qd.throughput(compiled, BIASED)
    assert agrees(estimate, exact.outcome)
    assert near(1 / exact.cost, estimate.rate_interval)


def test_unequal_and_correlated_inputs():
    block = qd.evaluate(qd.load("four-two-two"), qd.BellDiagonal(0.6, 0.2, 0.15, 0.05))
    state = [BIASED, block, qd.BellDiagonal(0.2, 0.1, 0, 0.7)]
    protocol = qd.Protocol(qd.random_matrix(4, seed=3), 2, "XZYI")
    assert agrees(qd.sample(protocol, state, seed=3), qd.evaluate(protocol, state))
    best = qd.evaluate(qd.syndromes(protocol, state).accepting(), state)
    estimate = qd.sample(protocol, state, decoder="optimal", seed=3)
    assert near(best.fidelity, estimate.fidelity_interval)


@pytest.mark.parametrize("decoder", [None, "matching", "bposd", "optimal"])
def test_a_protocol_that_measures_nothing(decoder):
    protocol = qd.Protocol(qd.random_matrix(2, seed=1), 2)
    estimate = qd.sample(protocol, BIASED, decoder=decoder, shots=5000, seed=1)
    assert estimate.success_probability == 1
    assert near(0.82**2, estimate.fidelity_interval)


def test_intervals_cover_about_99_percent():
    compiled = qd.compile(qd.load("dejmps"))
    exact = qd.evaluate(compiled, BIASED).fidelity
    runs = [qd.sample(compiled, BIASED, shots=100, seed=seed) for seed in range(200)]
    assert sum(low <= exact <= high for low, high in (r.fidelity_interval for r in runs)) >= 192
    assert len({run.fidelity for run in runs}) > 20


@pytest.mark.parametrize("decoder", [None, "matching", "bposd", "optimal"])
def test_no_error_gives_a_bound(decoder):
    estimate = qd.sample(qd.load("surface-3"), qd.BellDiagonal.werner(1), None, decoder, shots=1000)
    assert (estimate.errors, estimate.is_bound) == (0, True)
    assert estimate.fidelity == estimate.fidelity_interval[0] == pytest.approx(0.005**0.001)
    assert "fidelity>=0.9947" in repr(estimate)


def test_no_success_leaves_the_fidelity_unknown():
    estimate = qd.sample(qd.load("bicycle-72"), qd.BellDiagonal.werner(0.6), shots=500)
    assert (estimate.successes, estimate.rate, estimate.fidelity_interval) == (0, 0, (0, 1))
    assert math.isnan(estimate.fidelity)
    assert "No shot succeeded" in estimate._repr_html_()


def test_the_circuits_are_run_and_not_the_matrix():
    compiled = qd.compile(qd.load("surface-3"))
    bob = compiled.bob.copy()
    bob.z(compiled.kept[0][1])
    for decoder in (None, "matching"):
        broken = qd.sample(replace(compiled, bob=bob), BIASED, None, decoder, shots=2000, seed=1)
        assert broken.fidelity < 0.2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"shots": 0}, "shots must be"),
        ({"seed": -1}, "seed must be"),
        ({"max_errors": 0.5}, "whole number"),
        ({"decoder": "mwpm"}, "matching, bposd, optimal"),
        ({"max_weight": 1}, "give a decoder"),
        ({"decoder": "optimal", "min_confidence": 2}, "between 0 and 1"),
        ({"noise": 0.01}, "qdistill.Noise"),
        ({"workers": 0}, "workers must be"),
        ({"executor": "dask"}, "Client"),
        ({"checkpoint": 3}, "path"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(qd.InputError, match=cause):
        qd.sample(qd.load("dejmps"), BIASED, **arguments)
