"""What is scored is what is handed out: the cases that `routes.py` seldom or never draws."""

import itertools
import json
import math

import numpy as np
import oracle
import pytest
import stim
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator
from qiskit_aer.noise import NoiseModel, amplitude_damping_error

import qdistill as qd
from qdistill.circuits.lowering import lowered
from qdistill.circuits.recognition import clifford_form, plain_form
from qdistill.transpiler import postselect

STATE = qd.BellDiagonal(0.9, 0.05, 0.03, 0.02)
DECAY = qd.Noise(t2=1, pair_time=0.03)


def is_clifford(matrix):
    """Whether it turns each Pauli into one Pauli."""
    labels = map("".join, itertools.product("IXYZ", repeat=len(matrix).bit_length() - 1))
    paulis = np.array([Operator.from_label(label).data for label in labels])
    overlaps = np.einsum("aij,bij->ab", paulis.conj(), matrix @ paulis @ matrix.conj().T)
    return np.allclose(np.abs(overlaps).max(axis=0), len(matrix))


def test_a_gate_is_clifford_exactly_if_its_matrix_is():
    angles = (0, math.pi / 2, math.pi, 0.3, -0.3)
    for standard in get_standard_gate_name_mapping().values():
        if not hasattr(standard, "control") or not 0 < standard.num_qubits < 3:
            continue
        for values in itertools.product(angles, repeat=len(standard.params)):
            gate = standard.base_class(*values)
            form = clifford_form(gate)
            assert (form is not None) == is_clifford(Operator(gate).data), gate
            assert plain_form(gate) == (form if gate.label is None else None)
            (circuit := QuantumCircuit(gate.num_qubits)).append(gate, range(gate.num_qubits))
            assert form is None or Operator(lowered(circuit)).equiv(gate)


def test_a_generator_from_a_file_is_lowered_as_in_memory():
    circuit = qd.to_circuit(["-XY", "ZI", "YZ", "-IY"])
    assert lowered(qasm2.loads(qasm2.dumps(circuit))) == lowered(circuit)


def test_no_gate_crosses_an_arrival_on_a_backend():
    plain = qd.compile("expedient", method="given")
    backend = GenericBackendV2(6, seed=1)
    native = qd.compile(plain, method="given", backend=backend, alice=[0, 1, 2], bob=[3, 4, 5])
    assert qd.evaluate(native, STATE, noise=DECAY).fidelity == pytest.approx(0.947895191125)
    names = [item.name for item in native.alice.data]
    assert {after for name, after in itertools.pairwise(names) if name == "barrier"} == {"reset"}


def test_arrivals_are_found_without_barriers_or_a_record():
    compiled = qd.compile("dehaene4", max_qubits=3)
    circuit = QuantumCircuit(6, 6)
    for side, half in enumerate((compiled.alice, compiled.bob)):  # All of Alice's comes first.
        half.data = [item for item in half.data if item.name != "barrier"]
        wires = range(3 * side, 3 * side + 3)
        circuit.compose(
            transpile(half, basis_gates=["cz", "rz", "sx"], optimization_level=0),
            wires,
            wires,
            inplace=True,
        )
    assert oracle.same_outcome(qd.check(circuit, STATE).simulated, qd.evaluate("dehaene4", STATE))


def test_a_measured_qubit_keeps_its_state_under_damping():
    damping, model = amplitude_damping_error(0.1), NoiseModel()
    model.add_all_qubit_quantum_error(damping.tensor(damping), "cx")
    alice = QuantumCircuit(2, 1)
    alice.reset([0, 1]), alice.cx(0, 1), alice.measure(1, 0), alice.swap(0, 1)
    with pytest.warns(qd.InputWarning, match="new pair"):
        protocol = qd.from_circuit(alice)
    device = {"backend": GenericBackendV2(4, seed=1), "alice": [0, 1], "bob": [2, 3]}
    compiled = qd.compile(protocol, method="given", **device)
    state = qd.BellDiagonal(0.8, 0.1, 0.07, 0.03)
    checked = qd.check(compiled, state, noise=model).simulated
    assert oracle.same_outcome(qd.verify(compiled, state, noise=model).simulated, checked)


def test_the_order_of_arrival_travels(tmp_path):
    fields = {"program": ["pair 1 on 1", "pair 0 on 0", "+Y0 X1", "+X1", "measure 1", "keep 0"]}
    (path := tmp_path / "p.json").write_text(json.dumps(fields | {"at_once": True}))
    compiled, states = qd.compile(path, method="given"), [STATE, qd.BellDiagonal(0.7, 0.1, 0, 0.2)]
    expected = qd.evaluate(compiled, states, noise=DECAY)
    in_order = qd.Protocol(compiled.protocol.matrix, generators=compiled.generators)
    assert not oracle.same_outcome(qd.evaluate(in_order, states, noise=DECAY), expected, 1e-4)
    alice, _, joint = qd.export(compiled, tmp_path)
    qd.save(compiled, again := tmp_path / "again.json")
    assert json.loads(again.read_text())["version"] == 3
    for source in (alice, again):
        assert oracle.same_outcome(qd.evaluate(source, states, noise=DECAY), expected)
    assert oracle.same_outcome(qd.check(joint, states, noise=DECAY).simulated, expected)


def test_a_file_says_what_it_cannot_hold(tmp_path):
    edges = [(0, 1), (1, 2), (2, 3), (4, 5), (4, 6), (4, 7)]
    for options, cause in [
        ({"basis": "cx"}, "this basis"),
        ({"backend": GenericBackendV2(8, seed=1)}, "this backend"),
        ({"coupling_map": edges, "alice": range(4), "bob": range(4, 8), "exact": True}, "Bob's"),
    ]:
        with pytest.warns(qd.InputWarning, match=cause):
            qd.save(qd.compile("dehaene4", **options), tmp_path / "p.json", force=True)
    qd.save(qd.compile("dehaene4", max_qubits=3), tmp_path / "p.json", force=True)
    with pytest.warns(qd.InputWarning, match="compiled afresh"):
        qd.evaluate(tmp_path / "p.json", STATE, noise=DECAY)


def test_the_command_line_saves_the_protocol_asked_for_with_its_gates(cli, tmp_path):
    cli("compile", "five-qubit", "--coupling-map", "line", "--save", path := tmp_path / "p.json")
    assert qd.load(path) == qd.load("five-qubit")
    line = qd.compile("five-qubit", coupling_map=oracle.line(5))
    for options in ({}, {"coupling_map": oracle.line(5)}):
        assert qd.compile(path, method="given", **options).alice == line.alice


def test_a_singlet_source_keeps_errors_rare_for_a_decoder(tmp_path):
    singlet = qd.BellDiagonal(0.05, 0.1, 0.05, 0.8)
    *_, path = qd.export(qd.search(singlet, 2), tmp_path, formats="stim", state=singlet)
    model = stim.Circuit.from_file(path).detector_error_model(approximate_disjoint_errors=True)
    assert max(error.args_copy()[0] for error in model if error.type == "error") < 0.3


def test_postselect_says_when_corrections_are_missing():
    joint = qd.compile(qd.load("dejmps").accepting({"1": "X"})).joint()
    assert postselect({"0 1": 3, "1 1": 1}, joint).success_probability == 0.75
    joint.measure_all()
    with pytest.warns(qd.InputWarning, match="dynamic"):
        postselect({"0000 0 1": 1}, joint)


def test_a_success_bit_without_a_spent_qubit():
    compiled = qd.compile(["ZZII", "IZZI"], max_qubits=2)
    checked = qd.check(compiled.joint(dynamic=True), STATE)
    assert oracle.same_outcome(checked.simulated, qd.evaluate(compiled, STATE))


def test_pairs_that_are_not_spent_cost_no_fidelity():
    states = [STATE, qd.BellDiagonal(0.88, 0.02, 0.06, 0.04), qd.BellDiagonal(0.5, 0.2, 0.2, 0.1)]
    noise = qd.Noise(t2=1, readout_time=0.03)
    found = qd.search(states, noise=noise, objective="success", min_fidelity=0.89, budget=600)
    assert qd.verify(found, states, noise=noise).fidelity == pytest.approx(0.9)


def test_max_weight_counts_the_checks_that_fail():
    states = [qd.BellDiagonal(0.05, 0.85, 0.06, 0.04), *[qd.BellDiagonal(0.8, 0.1, 0.07, 0.03)] * 3]
    run = qd.sample("repetition-4", states, decoder="optimal", max_weight=0, seed=1)
    low, high = run.success_interval
    assert low < qd.evaluate("repetition-4", states).success_probability < high


def test_paulis_that_only_serve_the_rule_of_success_are_no_fault_on_other_pairs(tmp_path):
    protocol = qd.Protocol(qd.load("bbpssw").matrix, shift="IX", accept={"1": "I"})
    states = [qd.BellDiagonal(0.1, 0.7, 0.1, 0.1), qd.BellDiagonal(0.7, 0.1, 0.1, 0.1)]
    *_, path = qd.export(protocol, tmp_path, formats="stim", state=states)
    result = qd.check(path)
    assert result.ok, result.notes
    assert result.success_probability == pytest.approx(0.32)
