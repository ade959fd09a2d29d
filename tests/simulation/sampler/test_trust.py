"""No decoder does worse than correcting nothing, and each corrects what the distance promises."""

import itertools

import numpy as np
import oracle
import pytest

import qdistill as qd
from qdistill.algebra import gf2
from qdistill.api.arguments import as_problem
from qdistill.simulation.emitted import from_compiled
from qdistill.simulation.noise import with_noise
from qdistill.simulation.sampler import bposd, decoding, jobs
from qdistill.simulation.sampler.osd import OrderedStatistics
from qdistill.simulation.sampler.shots import packed, unpacked

GATES = qd.Noise(two_qubit=0.001, readout=0.001)
SETTINGS = [
    (0.8, None),
    (0.99, qd.Noise(two_qubit=0.01, readout=0.01)),
    (0.999, qd.Noise(readout=0.02)),
]


def accepting_jobs(compiled, fidelity, noise):
    process = with_noise(from_compiled(compiled), noise, twirled=True)
    weights = as_problem(compiled, fidelity).weights
    for name in ("matching", "bposd"):
        try:
            yield jobs.job_of(compiled, process, weights, noise, jobs.Choice(name, None, None))
        except qd.InputError:
            assert name == "matching"


def chances(script):
    """By syndrome and flips, summed over all sets of errors."""
    model = decoding.error_model(script)
    bits, index = (
        model.num_observables,
        np.arange(2 ** (model.num_detectors + model.num_observables)),
    )
    table = (index == 0).astype(float)
    for chance, detectors, observables in decoding.errors_of(model):
        table = (1 - chance) * table + chance * table[index ^ (detectors << bits | observables)]
    return table.reshape(-1, 2**bits), model.num_detectors, bits


def single_errors(compiled):
    """The syndrome of each Pauli on each input pair, and what it does to the kept pairs."""
    errors = np.kron(np.eye(compiled.pairs, dtype=np.uint8), np.uint8([[0, 1], [1, 0], [1, 1]]))
    results, kept = errors @ compiled.realised.matrix.T % 2, 2 * compiled.keep
    return results[:, kept + 1 :: 2] @ jobs.check_parities(compiled).T % 2, results[:, :kept]


@pytest.mark.parametrize(("fidelity", "noise"), SETTINGS)
def test_no_decoder_does_worse_than_nothing(fidelity, noise, rng):
    codes = [
        oracle.random_protocol(pairs, keep, rng) for pairs, keep in [(4, 1), (4, 2), (5, 2), (5, 3)]
    ]
    for code in [*codes, "toric-2", "surface-2", "surface-3", "repetition-4"]:
        for job in accepting_jobs(qd.compile(code), fidelity, noise):
            table, checks, bits = chances(job.script)
            seen = np.flatnonzero(table.sum(axis=1) > 0)
            flips = job.rule.decoder.built()(packed(gf2.from_ints(seen.tolist(), checks))).flips
            assert table[seen, gf2.to_ints(unpacked(flips, bits))].sum() > table[:, 0].sum() - 1e-9


@pytest.mark.parametrize("noise", [None, GATES])
@pytest.mark.parametrize("name", ["five-qubit", "steane", "surface-3", "toric-3"])
def test_every_single_input_error_is_corrected(name, noise):
    compiled = qd.compile(name)
    syndromes, wanted = single_errors(compiled)
    for job in accepting_jobs(compiled, 0.95, noise):
        flips = job.rule.decoder.built()(packed(syndromes)).flips
        assert np.array_equal(unpacked(flips, 2 * compiled.keep), wanted)


def test_a_gate_fault_that_is_likelier_than_an_input_error_wins():
    """No correction serves both, so even the optimal decoder then leaves that input error."""
    compiled, noise = qd.compile("five-qubit"), qd.Noise(two_qubit=0.01, readout=0.01)
    syndromes, wanted = single_errors(compiled)
    process = with_noise(from_compiled(compiled), noise, twirled=True)
    weights, choice = as_problem(compiled, 0.9999).weights, jobs.Choice("optimal", None, None)
    job = jobs.job_of(compiled, process, weights, noise, choice)
    decode, (table, checks, bits) = job.rule.decoder.built(), chances(job.script)
    flips = unpacked(decode(packed(syndromes)).flips, bits)
    rows = table[gf2.to_ints(syndromes)]
    assert (flips != wanted).any() and checks == 4
    assert rows[np.arange(15), gf2.to_ints(flips)] == pytest.approx(rows.max(axis=1), rel=1e-3)


def test_steane_and_the_toric_code():
    steane = qd.sample("steane", 0.95, decoder="bposd", seed=1)
    assert steane.fidelity_interval[0] < 0.9655 < steane.fidelity_interval[1]
    for name in ("toric-2", "surface-5"):
        assert (
            qd.sample(name, 1, qd.Noise(readout=0.02), "matching", shots=20_000, seed=1).errors == 0
        )


def test_ordered_statistics_by_trying_every_candidate(rng):
    for checks, errors in [(3, 3), (4, 9), (5, 12)]:
        matrix, weights = (
            rng.integers(2, size=(checks, errors), dtype=np.uint8),
            rng.uniform(1, 3, errors),
        )
        solver, order = OrderedStatistics(matrix, weights), rng.permutation(errors)
        others = np.delete(order, gf2.independent(gf2.to_ints(matrix.T[order])))[:7]
        every = np.array(list(itertools.product((0, 1), repeat=errors)), np.uint8)
        tried = every[every[:, others].sum(axis=1) <= 2]
        for syndrome in np.unique(every @ matrix.T % 2, axis=0):
            found = solver.solve(syndrome, order)
            assert np.array_equal(matrix @ found % 2, syndrome)
            assert found @ weights == pytest.approx(
                min(tried[(tried @ matrix.T % 2 == syndrome).all(1)] @ weights)
            )


@pytest.mark.parametrize("errors", [63, 64, 65, 128])
def test_ordered_statistics_find_any_single_error(errors, rng):
    matrix = rng.integers(2, size=(20, errors), dtype=np.uint8)
    solver = OrderedStatistics(matrix, np.ones(errors))
    for column in matrix.T.copy():
        found = solver.solve(column, rng.permutation(errors))
        assert found.sum() == 1 and np.array_equal(matrix @ found, column)


def test_a_long_repetition_code_under_gate_noise():
    """PyMatching never returned from the long paths in this code's faults."""
    compiled, noise = qd.compile("repetition-300"), qd.Noise(two_qubit=1e-5)
    flips = qd.BellDiagonal(0.9, 0.1, 0, 0)
    assert qd.sample(compiled, flips, noise, "matching", shots=500, seed=1).fidelity > 0.97
    assert qd.evaluate(
        "repetition-40", 0.99, noise=qd.Noise(two_qubit=0.001)
    ).fidelity == pytest.approx(0.8741, abs=1e-4)


def test_refusals_come_before_the_long_work(monkeypatch):
    monkeypatch.setattr("qdistill.api.arguments.Given.compiled", None)
    for name, noise in [("surface-31", None), ("bicycle-72", GATES), ("toric-10", GATES)]:
        with pytest.raises(qd.InputError, match=r"as far as evaluate.*stabilizers and logicals"):
            qd.sample(name, 0.99, noise, "optimal")
    with pytest.raises(qd.InputError, match="upsets 3"):
        qd.sample("bicycle-72", 0.99, GATES, "matching")


@pytest.mark.parametrize("limit", ["_MOST_SQUARES", "_MOST_GATES_TIMES_CHECKS"])
def test_bposd_says_what_to_change(limit, monkeypatch):
    monkeypatch.setattr(bposd, limit, 10)
    with pytest.raises(qd.InputError, match="leave out the noise of the gates"):
        qd.sample("steane", 0.99, GATES, "bposd")
