"""Runs have independent shots, avoid what is not calibrated, and fit their device."""

import itertools
import statistics

import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime import SamplerV2 as RuntimeSampler
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qdistill as qd
from qdistill.simulation.runs.local import local_sampler, with_pauli_errors


def noisy_node():
    """Aer simulates each shot of it on its own, from that shot's seed."""
    return with_pauli_errors(qd.compile("dejmps", max_qubits=2), qd.Noise(two_qubit=0.3))[0]


def test_neighbouring_seeds_scatter_as_their_intervals_say():
    compiled, fidelities = noisy_node(), []
    pubs = qd.run_circuits(compiled, shots=3000)
    for seed in range(8):
        run = qd.run_estimate(local_sampler(compiled, pubs, seed)[0].run(pubs).result())
        fidelities.append(run.fidelity)
    low, high = run.fidelity_interval
    assert 0.4 < statistics.stdev(fidelities) / ((high - low) / 5.15) < 2


def test_no_row_repeats_the_shots_of_another():
    pubs = qd.run_circuits(noisy_node(), shots=60_000)
    bits = next(iter(SamplerV2(seed=1).run(pubs[:1]).result()[0].data.values()))
    rows = [row.tobytes() for row in bits.array]
    assert all(second[:40] not in first for first, second in itertools.pairwise(rows))


def test_a_qubit_without_calibration_is_avoided_and_never_passes_as_perfect():
    backend = GenericBackendV2(7, coupling_map=CouplingMap.from_line(7), seed=1)
    target = backend.target
    for name in ("cx", "sx", "x", "measure"):
        for qubits in [qubits for qubits in target[name] if {0, 1} & set(qubits)]:
            target.update_instruction_properties(name, qubits, InstructionProperties())
    assert not {0, 1} & {
        q for couple in qd.compile("dejmps", backend=backend).inputs for q in couple
    }
    forced = qd.compile("dejmps", backend=backend, alice=[0, 1], bob=[2, 3])
    with pytest.warns(qd.InputWarning, match="reports no error|gates ideal") as seen:
        qd.evaluate(forced, 0.8, noise=backend)
    assert "reports no error" in str(seen[0].message)


@pytest.mark.parametrize("make", [RuntimeSampler, SamplerV2.from_backend])
def test_circuits_that_do_not_fit_are_not_submitted(make, monkeypatch):
    sampler = make(FakeManilaV2())
    assert qd.run("dejmps", sampler, shots=60).shots == 60
    monkeypatch.setattr(sampler, "run", lambda pubs: pytest.fail("they were submitted"))
    for compiled in (
        qd.compile("dejmps"),
        qd.compile("dejmps", backend=GenericBackendV2(5, seed=1)),
    ):
        with pytest.raises(qd.InputError, match="do not fit"):
            qd.run(compiled, sampler, shots=60)
