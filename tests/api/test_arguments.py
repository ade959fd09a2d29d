"""Every function takes every kind of protocol, state and noise."""

import dataclasses
import functools
import pickle
import re

import node_oracle
import numpy as np
import oracle
import pandas as pd
import pytest
from qiskit import QuantumCircuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer.noise import NoiseModel, ReadoutError, amplitude_damping_error, depolarizing_error
from qiskit_aer.primitives import SamplerV2

import qdistill as qd
from qdistill.transpiler import BellPair, DistillBellPairs

WERNER = qd.BellDiagonal.werner(0.8)
NOISE = qd.Noise(two_qubit=0.02, readout=0.01)
PSI = np.array([0, 1, 1, 0]) / 2**0.5
LOSSY = 0.6 * np.outer(PSI, PSI) + 0.4 * np.diag([0, 0, 0, 1.0])


def model(damping=0.0):
    result, error = NoiseModel(), depolarizing_error(0.02, 2)
    if damping:
        error = error.compose(amplitude_damping_error(damping).tensor(amplitude_damping_error(0)))
    result.add_all_qubit_quantum_error(error, ["cz", "swap"])
    result.add_all_qubit_readout_error(ReadoutError([[0.99, 0.01], [0.01, 0.99]]))
    return result


@functools.cache
def found():
    return qd.search(0.8, 2)


def distilled_qubits(source):
    (link := QuantumCircuit(2)).append(BellPair(0.8), [0, 1])
    return DistillBellPairs(source, state=WERNER.to_density_matrix())(link).num_qubits


def saved_fidelity(source, path):
    qd.save(source, path / "again.json")
    return qd.fidelity(path / "again.json", 0.8)


# Each is a 2 → 1 round, and all of those are alike on Werner pairs.
SOURCES = {
    "name": lambda path: "dejmps",
    "path": lambda path: qd.save("dejmps", path / "p.json") or path / "p.json",
    "protocol": lambda path: qd.load("dejmps"),
    "stabilizers": lambda path: ["ZZ"],
    "circuit": lambda path: qd.compile("dejmps").alice,
    "compiled": lambda path: qd.compile("dejmps"),
    "found": lambda path: found(),
    "front": lambda path: found().front[0],
    "step": lambda path: qd.recurrence(0.8, rounds=1).steps[0],
}
IDEAL = 0.838150289017
CNOT = node_oracle.circuit_of("pair 0, pair 1, cx 0 1, measure 1 Z")
NOISY = node_oracle.by_hand(CNOT, [WERNER] * 2, two_qubit=0.02, readout=0.01)[0]
VERBS = {
    "compile": (lambda p, path: qd.compile(p).two_qubit_count, 1),
    "evaluate": (lambda p, path: qd.evaluate(p, 0.8, noise=NOISE).fidelity, NOISY),
    "throughput": (lambda p, path: qd.throughput(p, 0.8).cost, 2 / 0.768888889),
    "fidelity": (lambda p, path: qd.fidelity(p, 0.8), IDEAL),
    "syndromes": (lambda p, path: qd.syndromes(p, 0.8).best_fidelity, IDEAL),
    "polynomials": (lambda p, path: sum(qd.werner_polynomials(p).numerator), 1),
    "break_even": (lambda p, path: qd.break_even(p, 0.8, noise=NOISE).output_fidelity, NOISY),
    "sweep": (lambda p, path: qd.sweep([p], 0.8, noise=NOISE).points[0].fidelity, NOISY),
    "verify": (lambda p, path: qd.verify(p, 0.8, noise=NOISE).fidelity, NOISY),
    "recurrence": (lambda p, path: qd.recurrence(0.8, p, rounds=1).fidelity, IDEAL),
    "sample": (lambda p, path: qd.sample(p, 1, shots=100).successes, 100),
    "run": (lambda p, path: qd.run(p, SamplerV2(seed=1), shots=60).fidelity, 1),
    "export": (lambda p, path: qd.check(qd.export(p, path)[-1], 0.8).fidelity, IDEAL),
    "save": (saved_fidelity, IDEAL),
    "draw": (lambda p, path: len(qd.draw(p).axes), 1),
    "pass": (lambda p, path: distilled_qubits(p), 4),
}


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("verb", VERBS)
def test_every_function_takes_every_kind_of_protocol(verb, source, tmp_path):
    function, expected = VERBS[verb]
    assert function(SOURCES[source](tmp_path), tmp_path) == pytest.approx(expected, abs=1e-6)


def test_check_takes_a_protocol_and_its_circuits():
    for source in (qd.load("dejmps"), qd.compile("dejmps"), qd.search(0.8, pairs=2)):
        assert qd.check(source, 0.8).fidelity == pytest.approx(IDEAL, abs=1e-6)


def test_what_holds_no_single_protocol_is_refused():
    with pytest.raises(qd.InputError, match="steps"):
        qd.evaluate(qd.recurrence(0.8), 0.8)


@pytest.mark.parametrize("name", qd.catalogue())
def test_every_built_in_protocol_has_gates_of_its_own(name):
    compiled = qd.compile(name, method="given")
    assert compiled.protocol == qd.load(name)
    assert qd.verify(compiled, qd.BellDiagonal(0.85, 0.1, 0.03, 0.02), simulator="stim").ok


@pytest.mark.parametrize(
    "state", [0.8, np.float32(0.8), np.array(0.8), [0.8, 0.8], np.array([0.8, 0.8]), (0.8, WERNER)]
)
def test_a_number_is_a_werner_fidelity(state):
    assert qd.evaluate("dejmps", state).fidelity == pytest.approx(IDEAL)


@pytest.mark.parametrize("state", [[0.7, 0.1, 0.1, 0.1], [0.5**0.5, 0, 0, 0.5**0.5], True])
def test_weights_are_not_mistaken_for_four_fidelities(state):
    with pytest.raises(qd.InputError, match="BellDiagonal"):
        qd.evaluate("dehaene4", state)


def test_a_filter_brings_its_cost_and_its_time():
    filtering, noise = qd.epl(LOSSY), qd.Noise(readout=0.01, pair_time=0.001)
    spent = qd.throughput("dejmps", filtering, noise=noise)
    assert spent.cost == pytest.approx(2 / 0.18 * 2 / spent.success_probability)
    assert spent.seconds_per_pair == pytest.approx(0.001 * spent.cost)
    assert qd.sweep("dejmps", filtering).points[0].cost == pytest.approx(200 / 9)
    assert qd.throughput("dejmps", [filtering, 1.0]).cost == pytest.approx(100 / 9 + 1)
    low, high = qd.sample("dejmps", filtering, noise, seed=1).rate_interval
    assert low < 1 / spent.cost < high
    best = qd.search(filtering, 2)
    assert [best.cost, best.front[0].cost] == pytest.approx([100 / 9] * 2)


def test_a_filter_takes_no_filtered_pairs():
    with pytest.raises(qd.InputError, match="filtered"):
        qd.local_filter(qd.epl(LOSSY))


def test_a_search_scores_the_basis_that_it_hands_out():
    noise = qd.Noise(one_qubit=0.01, two_qubit=0.01)
    best = qd.search(0.85, 3, noise=noise, basis="cx", budget=200)
    for point in (best, *best.front):
        spent = qd.throughput(point, 0.85, noise=noise)
        assert point.compiled.basis == "cx"
        assert (spent.fidelity, spent.cost) == pytest.approx((point.fidelity, point.cost))


def test_stored_pairs_wait_for_the_filter_too():
    damped = np.diag([0.5, 0, 0.15, 0.35]) + 0.5 * 0.7**0.5 * np.fliplr(np.diag([1, 0, 0, 1]))
    filtering, noise = qd.epl(damped), qd.Noise(t2=1, pair_time=0.01)
    slower = dataclasses.replace(noise, pair_probability=1 / filtering.cost)
    report = qd.verify("dejmps", filtering, noise=noise)
    assert oracle.same_outcome(
        report.simulated, qd.evaluate("dejmps", filtering.state, noise=slower)
    )
    (step,) = qd.recurrence(filtering.state, rounds=1, noise=slower).steps
    with pytest.warns(qd.InputWarning, match="filters are taken to be perfect"):
        assert qd.recurrence(filtering, rounds=1, noise=noise).steps[0].outcome == step.outcome


def test_a_depolarizing_model_is_the_same_noise_everywhere(tmp_path):
    for function in (
        lambda noise: dataclasses.astuple(qd.break_even("dejmps", 0.8, noise=noise))[:4],
        lambda noise: qd.recurrence(0.8, noise=noise).rate,
        lambda noise: qd.plan(0.8, 0.88, noise=noise, max_qubits=3).cost,
        lambda noise: qd.search(0.8, 3, noise=noise, budget=2000).fidelity,
        lambda noise: (
            qd.check(
                qd.export("dejmps", tmp_path, formats="stim", state=0.8, noise=noise, force=True)[
                    -1
                ]
            ).fidelity
        ),
    ):
        assert function(model()) == pytest.approx(function(NOISE))


@pytest.mark.parametrize("kind", ["model", "backend"])
def test_the_figures_of_plans_and_searches_are_those_of_their_circuits(kind):
    noise = model(0.03) if kind == "model" else GenericBackendV2(8, seed=1)
    best = qd.search(0.8, 3, noise=noise, budget=2000)
    assert best.twirled
    assert qd.evaluate(best, 0.8, noise=best.noise) == best.outcome
    for plan in (qd.plan(0.8, 0.86, noise=noise, max_qubits=3), qd.recurrence(0.8, noise=noise)):
        assert plan.twirled
        assert plan.rate > 0
        assert plan.infidelity <= (plan.target_infidelity or 0.2)
        for step in plan.steps:
            assert qd.evaluate(step, step.inputs, noise=noise) == step.outcome
        assert qd.verify_plan(plan, shots=200_000, seed=1).verdict == "confirmed"


def test_decoders_take_a_noise_model():
    five = qd.load("five-qubit")
    runs = [qd.sample(five, 0.95, x, "optimal", seed=1) for x in (model(), NOISE)]
    assert runs[0].fidelity == pytest.approx(runs[1].fidelity, abs=0.006)


def test_recurrence_takes_noise():
    plan = qd.recurrence(0.8, "dejmps", rounds=2, noise=NOISE)
    assert plan.steps[0].fidelity == pytest.approx(NOISY, abs=1e-6)
    assert plan.fidelity < qd.recurrence(0.8, "dejmps", rounds=2).fidelity
    assert qd.verify_plan(plan, shots=200_000, seed=1).verdict == "confirmed"
    hopeless = qd.recurrence(0.6, noise=qd.Noise(two_qubit=0.2, t2=1, pair_time=0.01))
    assert (hopeless.rate, "entropy" in hopeless.reason) == (0, True)


def test_a_twirl_is_remembered_in_later_rounds():
    first = qd.evaluate("dejmps", 0.8, noise=qd.Noise(t1=1, pair_time=0.1))
    assert qd.evaluate("dejmps", first).twirled
    assert qd.throughput("dejmps", first, noise=NOISE).twirled
    assert qd.recurrence(first, rounds=1).twirled


@pytest.mark.parametrize("seed", [None, 0, 2**70, np.int64(3), np.random.default_rng(1)])
def test_every_seed_is_taken_everywhere(seed):
    assert qd.verify("dejmps", 0.8, simulator="stim", shots=1000, seed=seed).shots == 1000
    assert qd.sample("dejmps", 0.8, shots=10, seed=seed).shots == 10
    assert qd.search(0.8, 2, budget=100, seed=seed).fidelity == pytest.approx(IDEAL)
    assert len(qd.run_circuits("dejmps", 0.8, shots=60, seed=seed)) == 2
    assert qd.verify_plan(qd.recurrence(0.8), shots=20_000, seed=seed).shots == 20_000
    assert qd.AffineMap.random(2, seed=seed).pairs == 2


def test_effort_and_progress_mean_the_same_everywhere():
    assert qd.plan(0.9, 0.95, effort=0.5).cost == qd.plan(0.9, 0.95).cost
    for call in (qd.compile, qd.decompose):
        with pytest.raises(qd.InputError, match="progress"):
            call(qd.load("dejmps"), progress="no")
    with pytest.raises(qd.InputError, match="progress"):
        qd.sample("dejmps", 0.8, progress="no")


def results():
    node = qd.search([0.05, 0.9, 0.9], max_qubits=2, budget=200)
    plan = qd.plan(0.9, 0.98, max_qubits=3)
    psi, table = qd.BellDiagonal(0.05, 0.85, 0.05, 0.05), qd.syndromes("five-qubit", 0.9)
    return [
        *(qd.evaluate("dejmps", psi), qd.throughput("dejmps", psi, noise=qd.Noise(pair_time=1))),
        *(node, node.front[0], node.compiled, qd.verify("dejmps", 0.8), table[0]),
        *(qd.check(qd.compile("dejmps"), 0.8), qd.sample("dejmps", 0.8, shots=100), plan),
        *(plan.steps[0], qd.run("dejmps", SamplerV2(seed=1), shots=60), qd.epl(LOSSY)),
        *(qd.break_even("dejmps", psi), table, table.accepting(), node.protocol.program),
        *(qd.recurrence(0.8).hashing, qd.decompose(qd.load("dejmps"))),
    ]


def test_whatever_a_repr_shows_is_an_attribute():
    for result in results():
        text = repr(result)
        inside = re.sub(r"\w*\([^()]*\)|'[^']*'", "", text[text.index("(") + 1 : -1])
        names = re.findall(r"(\w+)>?=", inside)
        assert names
        assert all(not callable(getattr(result, name)) for name in names), text


def test_results_make_tables_and_survive_a_pickle():
    for result in results()[:13]:
        table = pd.DataFrame([result, pickle.loads(pickle.dumps(result))])
        figure = "two_qubit_count" if isinstance(result, qd.Compiled) else "fidelity"
        assert list(table[figure]) == [getattr(result, figure)] * 2
        assert not any(name.startswith("_") for name in table.columns)
    assert list(pd.DataFrame(qd.sweep("dejmps", [0.7, 0.8]))["input_fidelity"]) == [0.7, 0.8]
    assert pd.DataFrame(qd.syndromes("dejmps", 0.8))["probability"].sum() == pytest.approx(1)
    assert qd.Outcome(**dataclasses.asdict(found().outcome)) == found().outcome
    assert dataclasses.replace(found().front[0], cost=1).compiled.pairs == 2
