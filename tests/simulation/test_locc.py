"""Any LOCC program is simulated exactly."""

import itertools

import locc_oracle as twin
import numpy as np
import oracle
import pytest
import stim
from qiskit import QuantumCircuit, qasm3, transpile
from qiskit.circuit.classical import expr, types
from qiskit.circuit.library import CUGate
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, amplitude_damping_error, depolarizing_error

import qdistill as qd
from qdistill.circuits.preparation import prepare
from qdistill.simulation.locc.expressions import constant, operate
from qdistill.simulation.logic import Logic

STATE = qd.BellDiagonal(0.7, 0.15, 0.1, 0.05)
TIMED = qd.Noise(
    two_qubit=0.02, one_qubit=0.003, idle=0.01, readout=(0.01, 0.03), t1=2, t2=1,
    pair_time=0.01, pair_probability=0.9, two_qubit_time=0.002, readout_time=0.005,
)  # fmt: skip


def weights(result):
    return result.success_probability * result.simulated.probabilities


def random_case(seed):
    rng = np.random.default_rng(seed)
    table = dict(zip(itertools.product((0, 1), repeat=3), rng.random(8) < 0.7, strict=True))
    return twin.random_program(rng), oracle.random_states(2, rng), table.get


@pytest.mark.parametrize("seed", range(9))
def test_random_programs_agree_with_the_slow_twin(seed, tmp_path):
    steps, states, accept = random_case(seed)
    circuit = twin.in_qiskit(steps)
    if seed % 3:
        (path := tmp_path / "p.qasm").write_text(
            twin.in_qasm(steps) if seed % 3 == 1 else qasm3.dumps(circuit)
        )
        circuit = qd.load_circuit(path)
    result = qd.check(circuit, states, layout=twin.LAYOUT, kept=twin.KEPT, accept=accept)
    assert result.local
    assert weights(result) == pytest.approx(twin.bell_weights(steps, states, accept), abs=1e-10)


@pytest.mark.parametrize("seed", [3])
def test_random_programs_agree_with_shots(seed, monkeypatch, shots=2000):
    # The same gate under a name that Aer knows: Qiskit 2.1 leaves this one untranslated.
    monkeypatch.setitem(twin.GATES, "ch", CUGate(np.pi / 2, 0, np.pi, 0))
    steps, states, accept = random_case(seed)
    circuit = QuantumCircuit(twin.QUBITS, twin.CLBITS)
    prepare(circuit, twin.LAYOUT, [np.array(state.weights) for state in states])
    twin.in_qiskit(steps, circuit)
    exact = weights(qd.check(circuit, layout=twin.LAYOUT, kept=twin.KEPT, accept=accept))
    circuit.cx(0, 2), circuit.h(0), circuit.measure_all()
    simulator, seen = AerSimulator(method="statevector", seed_simulator=1), np.zeros(4)
    job = simulator.run(transpile(circuit, simulator, optimization_level=0), shots=shots)
    for key, count in job.result().get_counts().items():
        bits, qubits = ([int(x) for x in part] for part in key[::-1].split())
        seen[2 * qubits[0] + qubits[2]] += count * accept(tuple(bits)) / shots
    assert exact.sum() > 0.1
    assert (np.abs(seen - exact) <= 4 * np.sqrt(exact * (1 - exact) / shots) + 1e-9).all()


@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("ADD", lambda a, b: a + b),
        ("SUB", lambda a, b: a - b),
        ("MUL", lambda a, b: a * b),
        ("SHIFT_LEFT", lambda a, b: a << b),
        ("SHIFT_RIGHT", lambda a, b: a >> b),
        ("LESS_EQUAL", lambda a, b: a <= b),
        ("GREATER", lambda a, b: a > b),
        ("LOGIC_AND", lambda a, b: bool(a and b)),
    ],
)
def test_integer_operations(name, function):
    for a, b in itertools.product(range(8), repeat=2):
        word = operate(Logic(), name, constant(a, 3), constant(b, 3))[:3]
        assert word == constant(function(a, b) % 8, len(word))


def test_noise_in_a_stim_file_agrees_with_stim(shots=200_000):
    circuit = stim.Circuit("""
        R 0 1 2 3 4
        H 0 2
        CX 0 1 2 3
        PAULI_CHANNEL_2(.01,.02,0,.05,0,0,.03,0,0,0,.02,.04,0,0,.01) 0 1 2 3
        SPP Y0*X2 Y1*X3
        E(0.1) X0 Z2
        ELSE_CORRELATED_ERROR(0.2) Y2
        DEPOLARIZE2(0.05) 1 3
        HERALDED_PAULI_CHANNEL_1(0.02, 0.05, 0, 0.1) 0
        HERALDED_ERASE(0.1) 1
        DETECTOR rec[-1]
        MR(0.1) 4
        CY rec[-1] 0 sweep[0] 1
        MPP(0.05) !Z2 Z3
        DETECTOR rec[-1] rec[-2]
        MXX 0 1
        MZZ 0 1
        OBSERVABLE_INCLUDE(1) rec[-2]
        OBSERVABLE_INCLUDE(0) rec[-1]
    """)
    fired, flips = circuit.compile_detector_sampler(seed=1).sample(shots, separate_observables=True)
    seen = np.bincount(flips[~fired.any(axis=1)] @ [1, 2], minlength=4) / shots
    result = qd.check(qd.load_circuit(circuit))
    assert (result.ok, result.kept) == (True, ((0, 1),))
    assert weights(result) == pytest.approx(seen, abs=0.004)


def lenient(rng):
    return qd.Protocol(qd.random_matrix(3, seed=rng), 1, "XYZ", accept={"00": "I", "10": "Y"})


@pytest.mark.parametrize("options", [{}, {"max_qubits": 3, "link_qubits": [0]}])
@pytest.mark.parametrize("kind", ["qasm2", "stim", "dynamic qasm3", "dynamic qpy"])
def test_our_own_files(rng, tmp_path, kind, options):
    protocol, states = lenient(rng), oracle.random_states(3, rng)
    compiled, is_dynamic = qd.compile(protocol, **options), kind.startswith("dynamic")
    path = qd.export(compiled, tmp_path, formats=kind.split()[-1], dynamic=is_dynamic)[2]
    result = qd.check(qd.load_circuit(path), states)
    assert (result.ok, result.conjugate) == (True, True)
    for outcome in (result.simulated, result.analytic):
        assert oracle.same_outcome(outcome, qd.evaluate(protocol, states))


@pytest.mark.parametrize("dynamic", [False, True])
@pytest.mark.parametrize("has_record", [False, True])
def test_pairs_that_arrive_in_turn(rng, dynamic, has_record):
    compiled = qd.compile(qd.Protocol.from_stabilizers(["ZZI", "XXX"]), max_qubits=2)
    states = oracle.random_states(3, rng) if has_record else STATE
    for made, given in [(None, states), (states, None), (qd.BellDiagonal.werner(0.6), states)]:
        circuit = compiled.joint(made, dynamic=dynamic)
        circuit.metadata = circuit.metadata if has_record else {}
        result = qd.check(circuit, given)
        assert (result.ok, len(result.layout)) == (True, 3)
        for outcome in (result.simulated, result.analytic):
            assert oracle.same_outcome(outcome, qd.evaluate(compiled, states))


def test_a_success_bit_that_is_measured():
    circuit = qd.compile(qd.load("bbpssw")).joint()
    spent = circuit.data[-1].qubits[0]
    circuit.add_register(success := type(circuit.cregs[0])(1, "success"))
    circuit.reset(spent)
    with circuit.if_test(expr.equal(*circuit.clbits[:2])):
        circuit.x(spent)
    circuit.measure(spent, success)
    for facts in (circuit.metadata, {}):
        circuit.metadata = facts
        result = qd.check(circuit, STATE)
        assert (result.fidelity, result.analytic.success_probability) == pytest.approx(
            (25 / 34, 0.68)
        )


def model(*names):
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.1, 2), names)
    noise.add_all_qubit_quantum_error(amplitude_damping_error(0.05), ["sx", "measure"])
    noise.add_all_qubit_readout_error([[0.99, 0.01], [0.04, 0.96]])
    return noise


@pytest.mark.parametrize("noise", [TIMED, model("cx", "swap")])
@pytest.mark.parametrize("options", [{}, {"max_qubits": 3, "link_qubits": [0]}])
def test_the_same_noise_as_verify(noise, options):
    compiled = qd.compile(qd.load("double-selection"), **options)
    result = qd.check(compiled.joint(), STATE, noise=noise)
    assert result.ok
    assert oracle.same_outcome(result.simulated, qd.verify(compiled, STATE, noise=noise).simulated)


def test_a_model_keyed_on_a_generator_gate():
    compiled, state, noise = (
        qd.compile(qd.load("bbpssw")),
        qd.BellDiagonal.werner(0.8),
        NoiseModel(),
    )
    noise.add_all_qubit_quantum_error(depolarizing_error(0.1, 2), [compiled.alice.data[0].name])
    expected = qd.evaluate(compiled, state, noise=qd.Noise(two_qubit=0.1))
    assert oracle.same_outcome(qd.evaluate(compiled, state, noise=noise), expected)
    assert oracle.same_outcome(qd.verify(compiled, state, noise=noise).simulated, expected)
    assert oracle.same_outcome(qd.check(compiled.joint(), state, noise=noise).simulated, expected)


def test_a_models_error_on_an_identity_gate_is_the_link():
    circuit, noise = QuantumCircuit(2), NoiseModel()
    circuit.h(0), circuit.cx(0, 1), circuit.id(1)
    noise.add_all_qubit_quantum_error(depolarizing_error(0.4, 1), "id")
    assert qd.check(circuit, noise=noise).fidelity == pytest.approx(0.7)


def test_a_conditioned_gate_is_noisy_only_if_it_runs():
    circuit = QuantumCircuit(4, 1)
    circuit.measure(1, 0)
    with circuit.if_test((0, 1)):
        circuit.x([0, 2])
    options = {"kept": [(0, 2)], "noise": qd.Noise(one_qubit=(0.4, 0))}
    found = [
        qd.check(circuit, qd.BellDiagonal.werner(1), accept=x, **options).fidelity for x in "01"
    ]
    assert found == pytest.approx([1, 0.7])


def test_loops_with_counters_and_breaks():
    circuit = QuantumCircuit(3, 1)
    count = circuit.add_var("count", expr.lift(0, types.Uint(4)))
    with circuit.while_loop(expr.less(count, 2)):
        circuit.store(count, expr.add(count, 1))
        circuit.t(0)
    with circuit.for_loop(range(1, 4)) as angle:
        circuit.ry(angle, 2), circuit.measure(2, 0)
        with circuit.if_test((0, 1)):
            circuit.break_loop()
    result = qd.check(circuit, qd.BellDiagonal.werner(1), layout=[(0, 1)], flag=0)
    never = np.prod(np.cos([0.5, 1, 1.5]) ** 2)
    assert (result.fidelity, result.success_probability) == pytest.approx((0.5, never))


def test_branches_merge():
    circuit = QuantumCircuit(3, 2)
    with circuit.for_loop(range(60)):
        circuit.ry(0.3, 2), circuit.measure(2, 0), circuit.reset(2)
        circuit.store(circuit.clbits[1], expr.bit_xor(*circuit.clbits))
    result = qd.check(circuit, STATE, layout=[(0, 1)], flag=1)
    assert result.success_probability == pytest.approx((1 + np.cos(0.3) ** 60) / 2, abs=1e-12)


def test_limits_refuse_at_once():
    endless, long, wide = QuantumCircuit(3, 1), QuantumCircuit(3, 1), QuantumCircuit(3, 14)
    endless.measure(2, 0)
    with endless.while_loop((0, 0)):
        endless.measure(2, 0)
    with long.for_loop(range(10**12)):
        long.x(0)
    for clbit in range(14):
        wide.h(2), wide.t(2), wide.measure(2, clbit)
    wide.cx(2, 0)
    for clbit in range(14):
        with wide.if_test((clbit, 1)):
            wide.h(0)
    for circuit, cause in [
        (endless, "fixed length"),
        (long, "20000 gates"),
        (wide, "4096 branches"),
    ]:
        with pytest.raises(qd.InputError, match=cause):
            qd.check(circuit, STATE, layout=[(0, 1)], accept="true")


def test_a_lack_of_memory_is_a_message(monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr("qdistill.simulation.density.tensor", exhausted)
    with pytest.raises(qd.InputError, match=r"not enough memory.*GB"):
        qd.check(QuantumCircuit(2), STATE)
    monkeypatch.setattr("qdistill.simulation.density._memory", lambda: 1e3)
    with pytest.raises(qd.InputError, match=r"not enough memory.*of 1e-06 GB"):
        qd.check(QuantumCircuit(2), STATE)


def test_a_wide_state_is_multiplied_out(rng):
    protocol, states = oracle.random_protocol(5, 1, rng), oracle.random_states(5, rng)
    result = qd.check(qd.compile(protocol, method="paper").joint(), states)
    assert result.method == "aer"
    assert oracle.same_outcome(result.simulated, qd.evaluate(protocol, states))


def test_a_wide_stabilizer_protocol_has_the_formula_alone(rng):
    protocol = oracle.random_protocol(8, 1, rng)
    result = qd.check(qd.compile(protocol, method="paper").joint(), STATE)
    assert result.method == "formula"
    assert oracle.same_outcome(result.simulated, qd.evaluate(protocol, STATE))
