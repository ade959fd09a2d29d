import itertools
import json
import math
import subprocess
import sys
from types import SimpleNamespace

import device_oracle
import numpy as np
import oracle
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime import SamplerV2 as RuntimeSampler
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qdistill as qd

STATE = qd.BellDiagonal(0.7, 0.17, 0.09, 0.04)
DEJMPS = qd.compile(qd.load("dejmps"))


def ideal():
    return SamplerV2(seed=1, options={"backend_options": {"method": "stabilizer"}})


def covers(ends, value):
    return ends[0] - 1e-12 <= value <= ends[1] + 1e-12


def agrees(estimate, exact):
    return (
        covers(estimate.fidelity_interval, exact.fidelity)
        and covers(estimate.success_interval, exact.success_probability)
        and all(
            covers(ends, weight)
            for own, pair in zip(estimate.marginal_intervals, exact.marginals, strict=True)
            for ends, weight in zip(own, pair.weights, strict=True)
        )
    )


def test_intervals_cover_theorem_2_at_their_rate():
    exact, known, misses, widths = qd.evaluate(DEJMPS, STATE), {}, np.zeros(3), []

    for seed in range(150):
        pubs = qd.run_circuits(DEJMPS, STATE, shots=1200, seed=seed)
        estimate = qd.run_estimate(device_oracle.ideal_counts(pubs, known), pubs)
        misses += [
            not covers(estimate.fidelity_interval, exact.fidelity),
            not covers(estimate.success_interval, exact.success_probability),
            not covers(estimate.gain_interval, exact.fidelity - STATE.fidelity),
        ]
        widths.append((np.ptp(estimate.fidelity_interval), estimate.fidelity))
    assert misses.max() <= 5
    width, spread = np.mean(widths, axis=0)[0], np.std(widths, axis=0)[1]
    assert width < 1.4 * 2 * 2.576 * spread


def test_two_kept_pairs_with_a_shift_and_corrections(rng):
    protocol = oracle.random_protocol(3, 2, rng, shift=True, syndromes=2)
    states = [
        qd.BellDiagonal(0.8, 0.2, 0, 0),
        qd.BellDiagonal(0.7, 0, 0.3, 0),
        qd.BellDiagonal(0.4, 0, 0, 0.6),
    ]
    estimate = qd.run(qd.compile(protocol), ideal(), states, shots=12_000)
    assert agrees(estimate, qd.evaluate(protocol, states))
    assert np.allclose(
        [p.weights for p in estimate.raw_marginals], [p.weights for p in states], atol=0.05
    )
    assert covers(estimate.raw.fidelity_interval, 0.8)


def test_correlated_input_pairs():
    block = qd.Outcome(1, np.eye(4).ravel() * np.repeat([0.6, 0.3, 0.1, 0], 4))
    assert agrees(qd.run(DEJMPS, ideal(), block, shots=2000), qd.evaluate(DEJMPS, block))


@pytest.mark.parametrize(
    "options",
    [
        {"alice": [0, 1, 2], "bob": [4, 5, 6]},
        {"alice": [0, 1, 2], "bob": [3, 4, 5], "exact": True},
        {"alice": [1, 2], "bob": [3, 4], "max_qubits": 2},
        {"alice": [0, 1, 2], "bob": [4, 5, 6], "link_qubits": [0, 6]},
    ],
    ids=["apart", "crossing", "reused", "behind stored qubits"],
)
def test_pairs_reach_their_qubits_and_only_that_joins_the_parties(options):
    backend = GenericBackendV2(7, coupling_map=CouplingMap.from_line(7), seed=1)
    compiled = qd.compile(qd.Protocol.from_stabilizers(["ZZI", "ZIZ"]), backend=backend, **options)
    states = [
        qd.BellDiagonal(0.7, 0.3, 0, 0),
        qd.BellDiagonal(0.8, 0, 0.2, 0),
        qd.BellDiagonal(0.6, 0.4, 0, 0),
    ]
    estimate = qd.run(compiled, ideal(), states, shots=3000)
    assert agrees(estimate, qd.evaluate(compiled, states))
    raw = [pair.weights for pair in estimate.raw_marginals]
    assert np.allclose(raw, [pair.weights for pair in states], atol=0.07)
    for circuit, _, _ in qd.run_circuits(compiled, states):
        for item in circuit.data:
            qubits = tuple(circuit.find_bit(qubit).index for qubit in item.qubits)
            assert item.name == "barrier" or backend.target.instruction_supported(item.name, qubits)
    circuit = qd.run_circuits(compiled)[0][0]
    last = max(k for k, item in enumerate(circuit.data) if item.name == "barrier")
    for item in circuit.data[last + 1 :]:
        qubits = {circuit.find_bit(qubit).index for qubit in item.qubits}
        assert qubits <= set(options["alice"]) or qubits <= set(options["bob"])


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_fake_backend_agrees_with_the_exact_simulation_of_the_same_circuits():
    backend = FakeManilaV2()
    compiled = qd.compile(qd.load("dejmps"), backend=backend, alice=[0, 1], bob=[2, 3])
    sampler = RuntimeSampler(backend, options={"simulator": {"seed_simulator": 2}})
    estimate = qd.run(compiled, sampler, shots=20_000)
    fidelity, success = device_oracle.exact_figures(compiled, NoiseModel.from_backend(backend))
    assert covers(estimate.fidelity_interval, fidelity)
    assert covers(estimate.success_interval, success)
    assert estimate.fidelity_interval[1] < 0.97


def test_readout_correction_undoes_the_last_measurement_only():
    model = NoiseModel()
    model.add_all_qubit_readout_error(ReadoutError([[0.98, 0.02], [0.1, 0.9]]))
    sampler = SamplerV2(seed=1, options={"backend_options": {"noise_model": model}})
    estimate = qd.run(DEJMPS, sampler, STATE, shots=60_000, correct_readout=True)
    exact = qd.verify(DEJMPS, STATE, noise=model).simulated
    assert agrees(estimate.corrected, exact)
    assert covers(estimate.corrected.raw.fidelity_interval, 0.7)
    assert estimate.fidelity_interval[1] < exact.fidelity - 0.05


@pytest.mark.parametrize(("shots", "total"), [(6, 6), (1000, 1000), (4096, 4096), (10_007, 9990)])
def test_shots_are_the_total_and_equal_for_all_circuits(shots, total):
    pubs = qd.run_circuits(DEJMPS, shots=shots)
    assert len({each for _, _, each in pubs}) == 1
    assert sum(len(rows) * each for _, rows, each in pubs) == total


def test_the_seed_decides_the_paulis():
    first, again, fresh = (qd.run_circuits(DEJMPS, STATE, seed=s)[0][1] for s in (3, 3, None))
    assert first == again != fresh


def test_gain_and_significance():
    gaining = qd.run(
        DEJMPS, StatevectorSampler(seed=1), qd.BellDiagonal(0.7, 0.3, 0, 0), shots=3000
    )
    assert gaining.p_value < 1e-4 < gaining.gain_interval[0]
    perfect = qd.run(DEJMPS, ideal(), shots=600)
    assert (perfect.fidelity, perfect.gain, perfect.p_value) == (1, 0, 0.5)
    assert "best raw pair" in perfect._repr_html_()


def test_the_two_halves_in_two_processes(tmp_path):
    pubs = qd.run_circuits(DEJMPS, STATE, shots=600)
    results = ideal().run(pubs).result()
    estimate = qd.run_estimate(results)
    assert (
        estimate
        == qd.run(DEJMPS, ideal(), STATE, shots=600)
        == qd.run_estimate(list(results)[::-1])
    )
    estimate.save(tmp_path / "run.json")
    script = "import qdistill as qd; print(qd.run_estimate('run.json').fidelity)"
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)
    assert float(printed) == estimate.fidelity


def test_results_from_other_circuits_are_refused():
    pubs = qd.run_circuits(DEJMPS, STATE, shots=60)
    results = ideal().run(pubs).result()
    other = qd.run_circuits(qd.compile(qd.load("bbpssw")), STATE, shots=60)
    for circuits in (other, qd.run_circuits(DEJMPS, STATE, shots=60, seed=1)):
        with pytest.raises(qd.InputError, match="from other circuits"):
            qd.run_estimate(results, circuits)
    plain = QuantumCircuit(1)
    plain.measure_all()
    for wrong in (ideal().run([plain]).result(), list(results)[:1], 3, [[{"0": 1}]]):
        with pytest.raises(qd.InputError, match=r"other\s+circuits|results must"):
            qd.run_estimate(wrong)


def test_damaged_records_are_refused(tmp_path):
    qd.run(DEJMPS, ideal(), shots=60).save(path := tmp_path / "run.json")
    fields = json.loads(path.read_text())
    for key, value in itertools.product(
        fields.keys() - {"name", "tag"}, [None, -1, "x", [], [[1]], {"a": 1}]
    ):
        path.write_text(json.dumps(fields | {key: value}))
        with pytest.raises(qd.InputError):
            qd.run_estimate(path)


def test_no_success_leaves_the_other_figures():
    states = [qd.BellDiagonal(1, 0, 0, 0), qd.BellDiagonal(0, 1, 0, 0)]
    with pytest.warns(qd.InputWarning, match="no shot succeeded"):
        estimate = qd.run(DEJMPS, ideal(), states, shots=300)
    assert math.isnan(estimate.fidelity)
    assert (estimate.success_probability, estimate.raw.fidelity) == (0, 1)
    assert "unknown" in estimate._repr_html_()


def test_a_sampler_that_fails_loses_nothing():
    def fail(*_):
        raise RuntimeError("out of credit")

    with pytest.raises(qd.InputError, match=r"refused.*out of credit") as caught:
        qd.run(DEJMPS, SimpleNamespace(run=fail))
    assert len(caught.value.circuits) == 2
    job = SimpleNamespace(result=fail, job_id=lambda: "j7")
    with pytest.raises(qd.InputError, match="job j7 failed") as caught:
        qd.run(DEJMPS, SimpleNamespace(run=lambda pubs: job))
    assert caught.value.job is job
    with pytest.raises(qd.InputError, match="other circuits") as caught:
        qd.run(DEJMPS, SimpleNamespace(run=lambda pubs: ideal().run(pubs[:1])), shots=60)
    assert len(caught.value.results) == 1


def test_bad_arguments():
    apart = GenericBackendV2(4, coupling_map=[[0, 1], [2, 3]], seed=1)
    stranded = qd.compile(qd.load("dejmps"), backend=apart, alice=[0, 1], bob=[2, 3])
    for arguments, options, cause in [
        ((3, ideal()), {}, "a name, a path"),
        ((DEJMPS, AerSimulator()), {}, "not a sampler"),
        ((DEJMPS, SamplerV2), {}, "SamplerV2 object"),
        ((DEJMPS, ideal()), {"shots": 5}, "at least 6"),
        ((stranded, ideal()), {}, "cannot make their pair"),
    ]:
        with pytest.raises(qd.InputError, match=cause):
            qd.run(*arguments, **options)
