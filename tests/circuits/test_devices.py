import oracle
import pytest
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2 as AerSampler
from qiskit_ibm_runtime import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeBrisbane, FakeGuadalupeV2, FakeTorino

import qdistill as qd
from qdistill.transpiler import postselect

# Alice has a U around Bob's star, so her shortest paths would lead through him.
U_AND_STAR = [(0, 1), (1, 2), (2, 3), (3, 4), (5, 6), (5, 7), (5, 8), (5, 9), (0, 5), (4, 5)]


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("method", ["auto", "fast"])
@pytest.mark.parametrize("keep", [1, 2, 5])
def test_regions_of_different_shapes(keep, method, exact, rng):
    protocol = oracle.random_protocol(5, keep, rng, shift=True, syndromes=2 * (keep == 2))
    compiled = qd.compile(
        protocol,
        coupling_map=U_AND_STAR,
        alice=range(5),
        bob=[9, 8, 7, 6, 5],
        exact=exact,
        method=method,
        effort=0.1,
    )
    assert set(oracle.two_qubit_gates(compiled.joint())) <= set(U_AND_STAR[:8])
    noise = qd.Noise(two_qubit=(0.01, 0.03), idle=0.004) if keep == 1 else None
    assert qd.verify(compiled, oracle.random_states(5, rng), noise=noise).ok


@pytest.mark.parametrize(
    ("device", "alice", "bob"),
    [
        (FakeTorino, [0, 1, 2, 3], [22, 23, 24, 16]),
        (FakeBrisbane, [0, 1, 2, 3, 4], [21, 22, 23, 15]),
        (FakeGuadalupeV2, [0, 1, 2, 4], [10, 12, 13, 14]),
    ],
)
def test_native_circuits(device, alice, bob, rng):
    backend = device()
    compiled = qd.compile(oracle.random_protocol(4, 1, rng), backend=backend, alice=alice, bob=bob)
    joint = compiled.joint()
    for item in joint.data:
        qubits = tuple(joint.find_bit(qubit).index for qubit in item.qubits)
        assert backend.target.instruction_supported(item.name, qubits)
        assert set(qubits) <= set(alice) or set(qubits) <= set(bob)
    states = oracle.random_states(4, rng)
    assert qd.verify(
        compiled, states, noise=qd.Noise(two_qubit=0.01, one_qubit=0.002, idle=0.003)
    ).ok
    on_device = qd.verify(compiled, qd.BellDiagonal.werner(1), noise=backend)
    assert (on_device.ok, on_device.reference) == (True, "ideal")
    assert 0.5 < on_device.simulated.fidelity < 0.999


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_fake_backend_runs_them_and_agrees_with_verify():
    backend = FakeGuadalupeV2()
    compiled = qd.compile(
        qd.load("double-selection"), backend=backend, alice=[0, 1, 2], bob=[12, 13, 14]
    )
    sampler = SamplerV2(backend, options={"simulator": {"seed_simulator": 1}})
    sampled = postselect(sampler.run([compiled.joint()], shots=4000).result())
    unprepared = [[1, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]]
    exact = qd.verify(compiled, unprepared, noise=backend).simulated
    assert sampled.success_probability == pytest.approx(exact.success_probability, abs=0.03)


def test_the_dynamic_form_on_a_device():
    backend = GenericBackendV2(6, coupling_map=CouplingMap.from_line(6), control_flow=True, seed=1)
    compiled = qd.compile(
        qd.load("double-selection"), backend=backend.target, alice=[0, 1, 2], bob=[3, 4, 5]
    )
    circuit = compiled.joint(qd.BellDiagonal.werner(0.7), dynamic=True)
    data = AerSampler(seed=1).run([circuit], shots=500).result()[0].data
    agree = data.alice.array == data.bob.array
    assert 0 < agree.mean() < 1
    assert (data.success.array == agree).all()
    plain = qd.compile(qd.load("dejmps"), backend=FakeGuadalupeV2(), alice=[0, 1], bob=[12, 13])
    with pytest.raises(qd.InputError, match="if_else"):
        plain.joint(dynamic=True)


@pytest.mark.parametrize(
    "target",
    [AerSimulator().target, Target.from_configuration(["rxx", "rx", "ry", "rz", "measure"], 8)],
)
def test_all_to_all_targets(target):
    compiled = qd.compile(qd.load("dehaene4"), backend=target, alice=range(4), bob=range(4, 8))
    assert compiled.two_qubit_count == 4
    assert qd.verify(compiled, qd.BellDiagonal.werner(0.8), noise=qd.Noise(two_qubit=0.01)).ok


def test_a_broken_coupler_is_avoided():
    target = GenericBackendV2(
        6, coupling_map=[[0, 1], [1, 2], [0, 2], [3, 4], [4, 5], [2, 3]], seed=1
    ).target
    target["cx"][0, 1].error = 1
    compiled = qd.compile(
        qd.load("double-selection"), backend=target, alice=[0, 1, 2], bob=[3, 4, 5]
    )
    assert set(oracle.two_qubit_gates(compiled.alice)) == {(0, 2), (1, 2)}


@pytest.mark.parametrize(
    ("alice", "bob", "cause"),
    [
        ([0, 1], [1, 2], "overlap: qubit 1"),
        ([0, 4], [5, 6], "Alice's region is disconnected.* qubit 4"),
        ([0, 1], [6, 7, 8], "Bob's region is disconnected"),
        ([0, 1], [5], "Bob's region is too small"),
        ([0, 1], [5, 99], "not 99"),
        ([0, 0], [5, 6], "qubit 0 twice"),
        ([0, 1], None, "each party's qubits"),
    ],
)
def test_bad_regions(alice, bob, cause):
    with pytest.raises(qd.InputError, match=cause):
        qd.compile(qd.load("dejmps"), coupling_map=U_AND_STAR, alice=alice, bob=bob)


@pytest.mark.parametrize(
    ("broken", "sound", "reverse"), [("cx", "cx", True), ("ecr", "ecr", True), ("cz", "cx", False)]
)
def test_a_broken_gate_beside_a_working_one(broken, sound, reverse):
    gates, target = get_standard_gate_name_mapping(), Target(num_qubits=4)
    for name in ("rz", "sx", "x", "measure"):
        target.add_instruction(gates[name], {(qubit,): None for qubit in range(4)})
    couplers = {broken: {}, sound: {}}
    for edge in [(0, 1), (2, 3)]:
        couplers[broken][edge] = InstructionProperties(error=1)
        couplers[sound][edge[::-1] if reverse else edge] = InstructionProperties(error=0.01)
    for name, properties in couplers.items():
        target.add_instruction(gates[name], properties)
    compiled = qd.compile(qd.load("dejmps"), backend=target, alice=[0, 1], bob=[2, 3])
    report = qd.verify(compiled, qd.BellDiagonal.werner(0.8), noise=target)
    assert report.ok
    assert report.simulated.fidelity > 0.8


def test_errors_name_a_broken_coupler_and_a_misplaced_backend():
    backend = GenericBackendV2(4, coupling_map=[[0, 1], [1, 2], [2, 3]], seed=1)
    backend.target["cx"][0, 1].error = 1
    with pytest.raises(qd.InputError, match=r"couplers \[\(0, 1\)\]"):
        qd.compile(qd.load("dejmps"), backend=backend, alice=[0, 1], bob=[2, 3])
    with pytest.raises(qd.InputError, match="backend="):
        qd.compile(qd.load("dejmps"), coupling_map=backend.target)
