"""Links that are not Bell-diagonal."""

import json

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import (
    DensityMatrix,
    entropy,
    partial_trace,
    random_density_matrix,
    random_unitary,
)

import qdistill as qd
from qdistill.discovery.planner.starts import one_way, starts
from qdistill.theory.filters import aligned, sorted_weights

LOSSY = 0.3 * np.outer([0, 1, 1, 0], [0, 1, 1, 0]) + np.diag([0, 0, 0, 0.4])
KET = np.array([0.9**0.5, 0, 0, 0.1**0.5])


def damped(gamma):
    ket = np.array([1, 0, 0, (1 - gamma) ** 0.5]) / 2**0.5
    return (np.outer(ket, ket) + np.diag([0, 0, gamma / 2, 0])).astype(complex)


def turned(rho, seed):
    turn = np.kron(random_unitary(2, seed).data, random_unitary(2, seed + 1).data)
    return turn @ rho @ turn.conj().T


@pytest.mark.parametrize("seed", [None, 1])
@pytest.mark.parametrize(
    ("rho", "target", "cost"), [(damped(0.5), 1e-6, 8), (LOSSY, 0.01, 2 / 0.18)]
)
def test_epl_makes_perfect_pairs_in_two_qubits(rho, target, cost, seed):
    plan = qd.plan(
        rho if seed is None else turned(rho, seed), target_infidelity=target, max_qubits=2
    )
    assert (plan.cost, plan.qubits, plan.filtering.pairs) == (pytest.approx(cost), 2, 2)
    assert plan.infidelity < 1e-12
    assert qd.verify_filter(plan.filtering).ok
    assert qd.verify_plan(plan, shots=20_000, seed=0).ok


def test_epl_is_a_cnot_that_is_kept_when_both_read_1():
    filtering = qd.epl(LOSSY)
    assert filtering.reads == (1, 1)
    assert [item.name for item in qd.filter_circuits(filtering)[0].data] == ["cx", "u3", "measure"]


@pytest.mark.parametrize("seed", range(3))
def test_noisy_epl_agrees_with_aer_on_any_state(seed):
    rho = 0.7 * turned(LOSSY, seed) + 0.3 * random_density_matrix(4, seed=seed).data
    assert qd.verify_filter(
        qd.epl(rho, noise=qd.Noise(two_qubit=(0.02, 0.05), readout=(0.03, 0.01)))
    ).ok
    assert sorted_weights(rho) == pytest.approx(aligned(rho).state.weights)


def test_a_noisy_plan_counts_the_noise_of_epl():
    plan = qd.plan(LOSSY, 0.95, noise=qd.Noise(two_qubit=0.005, readout=0.005), max_qubits=2)
    assert plan.filtering.noise == plan.noise
    assert 0.95 <= plan.fidelity < 0.995


@pytest.mark.parametrize(
    ("rho", "known"),
    [
        (damped(0.3), 0.390),
        (damped(0.5), 0.2),
        (damped(0.7), 0.1),
        (damped(0.9), 0.028),
        (np.outer(KET, KET), 0.4689),
    ],
)
def test_one_way_hashing_after_a_filter(rho, known):
    plan = one_way(turned(rho, 3))
    both = np.kron(plan.filtering.alice, plan.filtering.bob)
    left = DensityMatrix(both @ plan.filtering.density_matrix @ both.conj().T)
    success, left = left.trace().real, left / left.trace()
    # Qiskit's qubit 0 is Bob's here. What counts is the entropy of the party that receives.
    receiver = partial_trace(left, [int(plan.one_way == "alice")])
    assert plan.rate == pytest.approx(success * (entropy(receiver) - entropy(left)))
    assert plan.rate >= known
    assert qd.verify_filter(plan.filtering).ok


def test_a_partial_filter_stops_at_the_target():
    plan = qd.plan(np.outer(KET, KET), 0.95, max_qubits=2)
    assert (plan.fidelity, plan.steps) == (pytest.approx(0.95, abs=1e-6), ())
    assert plan.rate > 0.35  # The full filter passes 0.2.


def test_only_separable_states_are_called_hopeless(cli, tmp_path):
    np.save(path := tmp_path / "rho.npy", damped(0.9))
    for options in (["--prepare", "twirl"], ["--scheme", "dejmps"]):
        reason = cli("plan", "--state", path, *options, "--json")[1]["reason"]
        assert "entangled" in reason and "no protocol" not in reason
    with pytest.warns(qd.InputWarning, match="twirled"):
        assert "entangled" in qd.recurrence(damped(0.9)).reason
    assert "no protocol can" in qd.plan(np.diag([0.6, 0.1, 0.1, 0.2])).reason


def test_the_command_writes_epls_circuits(cli, tmp_path):
    np.save(path := tmp_path / "rho.npy", LOSSY)
    command = "plan", "--state", path, "--target-fidelity", 0.99, "--prepare", "epl", "--verify"
    status, out, _ = cli(*command, "--shots", 20_000, "--out", tmp_path)
    assert status == 0
    assert "Alice reads 1 and Bob 1" in " ".join(out.split())
    assert json.loads((tmp_path / "plan.json").read_text())["filtering"]["pairs"] == 2
    assert "cx" in (tmp_path / "filter" / "bob.qasm").read_text()


EXPERIMENT = qd.Noise(
    two_qubit=(0.01, 0.02),
    one_qubit=(0.002, 0.001),
    readout=0.01,
    t1=(2.0, 3.0),
    t2=0.5,
    pair_time=1e-5,
    pair_probability=1e-3,
    two_qubit_time=5e-3,
    readout_time=1e-2,
)


@pytest.mark.parametrize("seed", range(3))
def test_every_filter_agrees_with_aer_under_all_noise(seed):
    rho = 0.8 * turned(damped(0.4), seed) + 0.2 * random_density_matrix(4, seed=seed).data
    every = starts(rho, 0.01, EXPERIMENT, 2)[1:]
    assert len(every) >= 4
    for start in every:
        assert start.filtering.noise == EXPERIMENT
        assert qd.verify_filter(start.filtering).ok


def test_epl_under_all_noise_is_what_check_finds_for_its_circuits():
    filtering, circuit = qd.epl(LOSSY, noise=EXPERIMENT), QuantumCircuit(4, 2)
    for party, own in enumerate(qd.filter_circuits(filtering)):
        circuit.compose(own, [2 * party, 2 * party + 1], [party], inplace=True)
    pairs = [(0, 2), (1, 3)]
    found = qd.check(circuit, LOSSY, noise=EXPERIMENT, layout=pairs, accept="c[0] & c[1]").simulated
    assert found.success_probability == pytest.approx(filtering.success_probability, rel=1e-9)
    assert found.probabilities == pytest.approx(filtering.state.weights, rel=1e-7)


def test_a_single_photon_experiment_plans_with_epl():
    plan = qd.plan(LOSSY, 0.85, noise=EXPERIMENT, max_qubits=2)
    assert (plan.filtering.pairs, plan.steps) == (2, ())
    seconds = (2 * 0.01 + 0.015) / plan.filtering.success_probability
    assert plan.pairs_per_second == pytest.approx(1 / seconds)
    assert qd.verify_plan(plan).verdict == "confirmed"
