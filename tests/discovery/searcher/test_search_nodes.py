"""Search on nodes that reuse their qubits."""

import dataclasses
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import numpy as np
import oracle
import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error, pauli_error

import qdistill as qd
from qdistill.discovery.searcher import arguments, chains, probing

WERNER = qd.BellDiagonal.werner(0.9)
NOISE = qd.Noise(two_qubit=0.01, readout=0.01)
TIMED = dataclasses.replace(NOISE, t2=1.0, pair_time=0.01)
EVERYTHING = qd.Noise(
    two_qubit=(0.01, 0.002),
    one_qubit=0.001,
    idle=(0.002, 0.001),
    readout=(0.01, 0.003),
    t1=(3.0, 5.0),
    t2=2.0,
    pair_time=0.004,
    pair_probability=0.4,
    two_qubit_time=0.003,
    readout_time=0.005,
)


def node_model():
    """Errors that are mostly Z, and a qubit 0 that is hard to read."""
    model = NoiseModel()
    errors = [("ZI", 0.01), ("IZ", 0.004), ("XY", 0.001), ("II", 0.985)]
    model.add_all_qubit_quantum_error(pauli_error(errors), "cz")
    model.add_all_qubit_quantum_error(depolarizing_error(0.01, 2), "swap")
    model.add_readout_error(ReadoutError([[0.8, 0.2], [0.2, 0.8]]), [0])
    return model


@pytest.mark.parametrize(
    ("noise", "keep", "node"),
    [
        (EVERYTHING, 1, (None, None, None)),
        (EVERYTHING, 2, (None, 4, None)),
        (EVERYTHING, 1, (oracle.line(3), 3, [2])),
        (None, 2, (None, 3, [0])),
        (None, 1, (None, None, None)),
        (node_model(), 1, (None, 3, [1])),
    ],
)
def test_annealing_ranks_by_the_evaluators_figures(noise, keep, node, rng):
    states = [qd.BellDiagonal(*rng.dirichlet([40, 1, 1, 1])) for _ in range(6)]
    realiser = arguments.as_realiser(states, None, keep, noise, *node)
    objective = "throughput" if noise is EVERYTHING else "cost"
    question = arguments.as_question(realiser, objective, 0.999, None)
    clock = probing.clock_of(noise if noise is EVERYTHING else qd.Noise())
    bench = chains.Bench(question, realiser.layout, realiser.tables(question), clock, None)
    start = chains.Circuit((), tuple(range(realiser.node.size)))
    points = [
        point
        for seed in range(3)
        for point in chains.run_chain(bench, chains.Walk(start, 0, 6, 3000, seed, 0.5, 1.0))
    ]
    assert max(point.gates for point in points) >= 3
    for point in points:
        (exact,) = realiser.measure(question, point.circuit)
        assert exact._replace(circuit=0) == pytest.approx(point._replace(circuit=0), rel=1e-10)


@pytest.mark.parametrize(
    ("qubits", "pairs", "fidelity"),
    # The optimised circuits of Krastanov, Albert and Jiang, Quantum 3, 123 (2019), recomputed.
    [(3, 5, 0.984539), (3, 7, 0.990564), (4, 5, 0.985333)],
)
def test_search_reaches_the_published_circuits(qubits, pairs, fidelity):
    found = qd.search(WERNER, pairs, max_qubits=qubits, noise=NOISE, budget=300_000)
    assert found.outcome.fidelity >= fidelity
    assert (found.compiled.qubits, found.protocol.pairs) == (qubits, pairs)
    assert found.outcome == qd.evaluate(found.compiled, WERNER, noise=NOISE)
    assert found.cost == qd.throughput(found.compiled, WERNER, noise=NOISE).cost
    assert qd.verify(found.compiled, WERNER, noise=NOISE).ok


def test_one_link_qubit_on_a_line(tmp_path):
    node = {"max_qubits": 3, "link_qubits": [2], "coupling_map": oracle.line(3)}
    found = qd.search(WERNER, 6, noise=NOISE, budget=200_000, **node)
    assert found.outcome.fidelity > 0.975446  # Nigmatullin's circuit, by the same authors.
    assert set(found.compiled.inputs) == {(2, 2)}
    assert set(oracle.two_qubit_gates(found.compiled.alice)) <= set(oracle.line(3))
    qd.save(found.protocol, tmp_path / "best.json")
    for options in (node, {}):
        again = qd.compile(qd.load(tmp_path / "best.json"), method="given", **options)
        assert again.alice == found.compiled.alice


def test_knowing_t2_pays():
    blind, aware = (
        qd.search(WERNER, 5, max_qubits=3, noise=n, budget=200_000) for n in (NOISE, TIMED)
    )
    assert aware.outcome.fidelity > qd.evaluate(blind.compiled, WERNER, noise=TIMED).fidelity
    assert qd.verify(aware.compiled, WERNER, noise=TIMED).ok


def test_cost_and_throughput_at_a_floor():
    options = {"max_qubits": 3, "min_fidelity": 0.9804997, "budget": 200_000}
    cheap = qd.search(WERNER, 7, objective="cost", noise=NOISE, **options)
    assert cheap.outcome.fidelity >= 0.9804997
    assert cheap.value == cheap.cost < 8.448  # EXPEDIENT
    noise = dataclasses.replace(NOISE, pair_time=1e-3, readout_time=2e-3)
    fast = qd.search(WERNER, 7, objective="throughput", noise=noise, **options)
    speeds = [
        qd.throughput(f.compiled, WERNER, noise=noise).pairs_per_second for f in (fast, cheap)
    ]
    assert fast.value == pytest.approx(speeds[0])
    assert speeds[0] >= speeds[1] * (1 - 1e-9)


@pytest.mark.parametrize("keep", [1, 2])
def test_a_roomy_node_finds_the_proven_optimum_of_any_state(keep):
    state = qd.BellDiagonal(0.05, 0.15, 0.7, 0.1)
    for objective in ("fidelity", lambda out: out.fidelity * out.success_probability**0.02):
        found = qd.search(state, 4, keep, objective=objective, max_qubits=4, budget=150_000)
        assert found.value == pytest.approx(qd.search(state, 4, keep, objective=objective).value)


def test_rate_and_listed_states():
    states = [qd.BellDiagonal.werner(f) for f in (0.8, 0.85, 0.75, 0.9)]
    found = qd.search(states, objective="rate", max_qubits=3, budget=30_000)
    spent = qd.throughput(found.compiled, states[: found.protocol.pairs])
    weights = spent.outcome.probabilities
    assert found.value == pytest.approx((1 + weights @ np.log2(weights)) / spent.cost)
    assert found.value > 0.1


def test_a_model_of_the_node_steers_the_search():
    found = qd.search(WERNER, 4, max_qubits=3, noise=node_model(), budget=60_000)
    assert all(alice != 0 for alice, _ in found.compiled.measured)
    assert oracle.same_outcome(
        qd.verify(found.compiled, WERNER, noise=found.noise).simulated, found.outcome
    )


def test_the_largest_node():
    found = qd.search(WERNER, 64, max_qubits=6, noise=NOISE, budget=3000)
    assert found.outcome.fidelity > 0.94
    assert found.compiled.qubits <= 6


class Impatient(Executor):
    """Presses Ctrl-C instead of running shard number `limit` + 1."""

    def __init__(self, limit):
        self.limit = limit

    def submit(self, function, *arguments):
        self.limit -= 1
        if self.limit < 0:
            raise KeyboardInterrupt
        (future := Future()).set_result(function(*arguments))
        return future


def test_the_answer_survives_interrupts_and_any_workers(tmp_path):
    options = {"max_qubits": 3, "noise": NOISE, "budget": 20_000, "checkpoint": tmp_path / "run"}
    assert qd.search(WERNER, 7, executor=Impatient(30), **options).interrupted
    resumed = qd.search(WERNER, 7, executor=(rest := Impatient(1000)), **options)
    whole = qd.search(WERNER, 7, workers=3, **options | {"checkpoint": None})
    assert (resumed.front, resumed.outcome) == (whole.front, whole.outcome)
    assert 1000 - rest.limit == 16 * 8 - 24  # Three generations of sixteen were done.
    with pytest.raises(qd.InputError, match="different question"):
        qd.search(WERNER, 7, link_qubits=[0], **options)


def test_a_closed_executor_is_named():
    (pool := ThreadPoolExecutor(1)).shutdown()
    with pytest.raises(qd.InputError, match="was closed"):
        qd.search(WERNER, 3, executor=pool)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"max_qubits": 1}, "max_qubits"),
        ({"max_qubits": 7}, "limit of 6"),
        ({"pairs": 65}, "between 2 and 64"),
        ({"keep": 3}, "keep must be between 1 and 2"),
        ({"link_qubits": [3]}, "outside the node"),
        ({"objective": "cost"}, "floor"),
        ({"objective": "throughput", "min_fidelity": 0.95, "noise": NOISE}, "need a time"),
        ({"method": "exhaustive"}, "max_qubits"),
        ({"noise": GenericBackendV2(6, seed=1), "link_qubits": [0]}, "no link_qubits"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(qd.InputError, match=cause):
        qd.search(WERNER, **{"pairs": 9, "max_qubits": 3, **options})
