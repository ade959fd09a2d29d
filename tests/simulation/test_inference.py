"""What `check` makes of a circuit whose pairs, outputs or rule of success nobody has named."""

import numpy as np
import oracle
import pytest
import stim
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import Initialize
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer.library import SetDensityMatrix, SetStatevector

import qdistill as qd

STATE = qd.BellDiagonal(0.7, 0.15, 0.1, 0.05)
SINGLET = qd.BellDiagonal(0.1, 0.1, 0.1, 0.7)
ONE_ROUND = (25 / 34, 0.68)
NESTED = "cx q[1], q[0]; cx q[2], q[3];"
READ = "c[0] = measure q[0]; c[1] = measure q[3];"
MADE = "h q[0]; cx q[0], q[1]; h q[2]; cx q[2], q[3];"
AFTER = "cx q[0], q[2]; cx q[1], q[3]; c[0] = measure q[2]; c[1] = measure q[3];"


@pytest.fixture
def file(tmp_path):
    def write(body, qubits=4):
        start = f'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[{qubits}] q;\nbit[4] c;\n'
        (path := tmp_path / "circuit").write_text(start + body if ";" in body else body)
        return path

    return write


@pytest.fixture
def check(file):
    return lambda body, state=STATE, qubits=4, **options: qd.check(
        file(body, qubits), state, **options
    )


def figures(result):
    return pytest.approx((result.fidelity, result.success_probability), abs=1e-6)


@pytest.mark.parametrize(
    ("body", "kept", "success"),
    [
        (NESTED + READ, (1, 2), "0:3 agree"),
        (NESTED + READ + "c[2] = c[0] ^ c[1];", (1, 2), "(c[2]) ends as 0"),
        (NESTED + READ + "c[0] ^= c[1];", (1, 2), "(c[0]) ends as 0"),
        (NESTED + READ + "bool same = c[0] == c[1];", (1, 2), "same ends as 1"),
        (NESTED + READ + "if (c[0] != c[1]) c[3] = 1;", (1, 2), "(c[3]) ends as 0"),
        (NESTED + "c[0] = measure q[3]; if (c[0]) x q[0]; c[1] = measure q[0];", (1, 2), "as 0"),
        (NESTED + READ + "if (c[0]) x q[0]; if (c[1]) x q[3];", (1, 2), "0:3 agree"),
        (NESTED + READ + "if (c[0] != c[1]) { reset q[1]; reset q[2]; }", (1, 2), "0:3 agree"),
        ("reset q;" + NESTED + READ, (1, 2), "0:3 agree"),
        (NESTED, (1, 2), "0:3 agree"),
        (NESTED + "c = measure q;", (1, 2), "0:3 agree"),
        (NESTED + "c = measure q; bit f = c[0] ^ c[3];", (1, 2), "(f) ends as 0"),
        (MADE + AFTER, (0, 1), "2:3 agree"),
        (MADE + "x q[1]; barrier q;" + AFTER, (0, 1), "2:3 agree"),
        ("h q; cz q[0], q[1]; cz q[3], q[2]; h q[1]; h q[2];" + AFTER, (0, 1), "2:3 agree"),
        (MADE + AFTER + "cx q[0], q[1]; h q[0]; c[2:3] = measure q[0:1];", (0, 1), "2:3 agree"),
        (MADE + AFTER + "h q[1]; cz q[0], q[1]; h q[0:1]; c[2:3] = measure q[0:1];", (0, 1), "2:3"),
        ("H 0 2\nCX 0 1 2 3 0 2 1 3\nM 2 3\nMY 0 1\nDETECTOR rec[-3] rec[-4]", (0, 1), "quiet"),
        ("H 0 2\nCX 0 1 2 3 0 2 1 3\nM 2 3\nMPP Y0*Y1 X0*X1", (0, 1), "2:3 agree"),
        (MADE + AFTER + "reset q[2:3]; h q[2]; cx q[2], q[3];", (0, 1), "2:3 agree"),
        (MADE + AFTER + "h q[2]; cx q[2], q[3];", (0, 1), "2:3 agree"),
        ("H 0 2\nCX 0 1 2 3\nSWAP 1 2\nCX 0 1 2 3\nM 1 3", (0, 2), "1:3 agree"),
        ("H 0 2\nCX 0 1 2 3 0 2 1 3\nM 2 3\nRX 6\nCX 0 5 1 5 6 0 6 1\nM 5\nMX 6", (0, 1), "2:3"),
        ("H 5 2\nCX 5 9 2 7 5 2 9 7\nMR 2 7", (5, 9), "2:7 agree"),
    ],
)
def test_one_round_however_it_is_written(check, body, kept, success):
    result = check(body)
    assert (result.ok, result.kept) == (True, (kept,))
    assert success in result.success
    assert oracle.same_outcome(result.simulated, qd.evaluate(qd.load("bbpssw"), STATE))
    assert "reset q[1]" in body or oracle.same_outcome(result.analytic, result.simulated)


def test_bits_that_are_overwritten(check):
    body = """
        cx q[2], q[1]; cx q[3], q[4]; c[0] = measure q[1]; c[1] = measure q[4]; {}
        h q[2:3]; cx q[2], q[0]; cx q[3], q[5]; c[0] = measure q[0]; c[1] = measure q[5]; {}
    """
    for flags in [("c[2] = c[0] ^ c[1];", "c[3] = c[2] | (c[0] ^ c[1]);"), ("", "")]:
        assert figures(check(body.format(*flags), qubits=6)) == (0.781596, 0.451)


@pytest.mark.parametrize("move", ["SWAP 1 2 4 5", "CX 1 2 2 1 1 2 4 5 5 4 4 5"])
def test_a_measured_qubit_is_used_again(check, move):
    result = check(f"CX 0 1 3 4\nM 1 4\n{move}\nCX 0 1 3 4\nM 1 4")
    assert figures(result) == (0.7, 0.52)
    assert result.protocol.stabilizers == ("ZZI", "ZIZ")


def test_detectors_are_quiet_on_perfect_pairs(check):
    result = check("CZ 0 1 2 3\nMY 1 3\nDETECTOR rec[-1] rec[-2]")
    assert (result.ok, figures(result)) == (True, (0.761538, 0.65))
    assert "likeliest input is rejected" in " ".join(check("CZ 0 1 2 3\nMY 1 3").notes)


def test_the_noise_after_a_preparation_is_the_state(check):
    body = "H 0 2\nCX 0 1 2 3\nTICK\nPAULI_CHANNEL_1({}) 0 2\nCX 0 2 1 3\n{}M 2 3"
    assert figures(check(body.format("0.15,0.05,0.1", ""), None)) == ONE_ROUND
    assert figures(check(body.format("0.3,0,0", ""))) == ONE_ROUND
    noisy = check(body.format("0.15,0.05,0.1", "DEPOLARIZE2(0.09375) 0 2 1 3\n"), None)
    expected = qd.evaluate(qd.compile(qd.load("bbpssw")), STATE, noise=qd.Noise(two_qubit=0.1))
    assert (oracle.same_outcome(noisy.simulated, expected), figures(noisy.analytic)) == (
        True,
        ONE_ROUND,
    )
    with pytest.raises(qd.InputError, match="give their state"):
        check(NESTED + READ, None)


@pytest.mark.parametrize("reset", ["reset q[2:3];", ""])
def test_a_fresh_pair_on_a_measured_couple(check, reset):
    result = check(MADE + AFTER + reset + "h q[2]; cx q[2], q[3];" + AFTER)
    assert ("without a reset" in " ".join(result.notes)) == (not reset)
    assert (figures(result), result.layout) == ((0.7, 0.52), ((0, 1), (2, 3), (2, 3)))


def test_an_x_check_is_not_taken_for_a_preparation(check):
    result = check("H 0 2\nCX 0 1 2 3\nM 1 3")
    assert (result.layout, result.protocol.stabilizers) == (((0, 2), (1, 3)), ("XZ",))


@pytest.mark.parametrize("bob", ["SQRT_X_DAG", "SQRT_Y"])
def test_rotations_are_not_taken_for_a_preparation(check, bob):
    result = check(f"SQRT_X 2\n{bob} 3\nCX 2 0 3 5 2 1 3 4\nM 0 5 1 4")
    assert (result.layout, result.ok) == (((0, 5), (1, 4), (2, 3)), bob == "SQRT_X_DAG")


def test_the_layout_that_makes_it_a_protocol_wins(check):
    body = "CX 2 1 3 4 0 1 5 4\nCZ 0 2 5 3\nM 0 5 2 3\n"
    assert check(body, accept="c0 == c1 and c2 == c3").layout == ((0, 5), (1, 4), (2, 3))


def test_results_compare_as_on_the_pairs_that_are_made(check):
    result = check("H 0 1\nCX 0 2 1 3\nCZ 0 1 2 3\nMY 1 3")
    assert (result.ok, result.success) == (True, "the results on 1:3 differ")
    assert figures(result) == (0.761538, 0.65)


@pytest.mark.parametrize(
    "end", ["", "MPP X0*X1*X4*X5\nOBSERVABLE_INCLUDE(0) rec[-1]"], ids=["open", "observed"]
)
def test_an_output_that_stays_encoded(check, end):
    checks = "MPP X0*X1*X2*X3 X4*X5*X6*X7 Z0*Z1*Z2*Z3 Z4*Z5*Z6*Z7\n"
    result = check(checks + end)
    assert (result.ok, figures(result)) == (True, (0.672287, 0.35805))
    assert "decoded" in " ".join(result.notes)


def test_a_faulty_circuit_keeps_its_unmeasured_pairs(check):
    result = check("CX 1 0 5 3\nM 2 3", layout="nested")
    assert (result.ok, result.kept) == (False, ((0, 5), (1, 4)))


def test_a_state_that_is_set_at_once(rng):
    states, circuit = oracle.random_states(2, rng), QuantumCircuit(4, 2)
    low, high = (state.to_density_matrix() for state in states)
    circuit.append(SetDensityMatrix(np.kron(high, low)), [0, 2, 1, 3])
    circuit.cx([0, 2], [1, 3]), circuit.measure([1, 3], [0, 1])
    expected = qd.evaluate(qd.load("bbpssw"), states)
    assert oracle.same_outcome(qd.check(circuit, accept="00,11").simulated, expected)
    halves = np.eye(4).ravel() / 2
    circuit.data[0] = circuit.data[0].replace(operation=Initialize(halves), qubits=circuit.qubits)
    assert figures(qd.check(circuit, STATE)) == ONE_ROUND
    ghz = np.eye(16)[[0, 15]].sum(axis=0) / np.sqrt(2)
    circuit.data[0] = circuit.data[0].replace(operation=SetStatevector(ghz))
    with pytest.raises(qd.InputError, match="product of pairs"):
        qd.check(circuit, STATE)


def test_a_function_of_more_bits_than_results(check):
    copies = (
        "bit[30] d; d[0] = c[0]; for int i in [1:29] { d[i] = d[i - 1] ^ (c[0] & c[1]) ^ c[0]; }"
    )
    result = check(NESTED + READ + copies, accept=lambda bits: bits[5] == bits[1])
    assert result.success_probability == pytest.approx(0.84)  # All but 01.


def test_pairs_made_by_initialize_or_in_a_devices_gates():
    for is_transpiled in (False, True):
        circuit = QuantumCircuit(4, 2)
        for couple in ([0, 1], [2, 3]):
            circuit.initialize(np.array([1, 0, 0, 1]) / np.sqrt(2), couple)
        circuit.barrier(), circuit.cx([0, 1], [2, 3]), circuit.measure([2, 3], [0, 1])
        if is_transpiled:
            circuit = transpile(circuit, basis_gates=["ecr", "rz", "sx", "x", "reset"])
        assert oracle.same_outcome(
            qd.check(circuit, STATE).simulated, qd.evaluate(qd.load("bbpssw"), STATE)
        )


def test_protocols_for_singlets(check):
    turned = check(
        "y q[0:1]; cx q[0], q[1]; cx q[2], q[3]; c[0] = measure q[1]; c[1] = measure q[3];", SINGLET
    )
    assert (turned.ok, figures(turned)) == (True, ONE_ROUND)
    made = check(MADE + "y q[0]; y q[2];" + AFTER, SINGLET)
    assert made.ok
    assert "0.735294 on Psi+" in made.notes[-1]
    assert "Psi- pairs" in check("Y 0 1\nCX 0 1 2 3\nM 1 3").notes[1]
    assert "mostly Phi+" in " ".join(check(MADE + "y q[0]; y q[2]; barrier q;" + AFTER).notes)


def test_an_output_that_was_plainly_not_meant(check):
    result = check(NESTED, layout="nested", keep=1)
    assert (figures(result), "--kept 1:2" in result.notes[0]) == ((0.7, 0.8), True)
    idle = "cx q[2], q[1]; cx q[3], q[4]; c[0] = measure q[1]; c[1] = measure q[4];"
    with pytest.warns(qd.InputWarning, match="--layout 1:4,2:3 gives fidelity 0.735294"):
        assert "--kept 2:3" in " ".join(check(idle, qubits=6).notes)
    dropped = check(idle, qubits=6, kept=[(2, 3)])
    assert (figures(dropped), figures(dropped.analytic)) == (ONE_ROUND, ONE_ROUND)


def test_a_layout_without_a_name_and_an_ancilla(check):
    odd = check("CX 0 1 1 2 4 5 5 3\nM 1 2 5 3")
    assert (odd.ok, odd.layout) == (True, ((0, 4), (1, 5), (2, 3)))
    helped = check("R 4 5\nCX 0 1 2 3 1 4 3 5\nM 4 5")
    assert (figures(helped), helped.protocol.stabilizers) == (ONE_ROUND, ("ZZ",))


def test_corrections_are_not_comparisons(check):
    teleported = "R 2 3\nH 2\nCX 2 3 0 2\nH 0\nM 0 2\nCZ rec[-2] 3\nCX rec[-1] 3"
    result = check(teleported, layout=[(0, 1)])
    assert (result.kept, result.success, figures(result)) == (((3, 1),), "always", (0.7, 1))
    with pytest.warns(qd.InputWarning, match="other reading"):  # So corrected, nothing is gained.
        one_way = check("CX 0 1 2 3\nM 1 3\nCX rec[-1] 2 rec[-2] 2")
    assert (one_way.success, one_way.protocol.accept) == ("always", {"0": "I", "1": "X"})


@pytest.mark.parametrize(
    "accept",
    [
        lambda bits: bits[0] == bits[1] == 1,
        "11xx",
        ["1100"],
        "c[0] && c1",
        "c == 3",
        "!!c0 + c[1] > 1",
    ],
)
def test_epl_accepts_single_results(check, accept):
    psi = np.array([0, 1, 1, 0]) / np.sqrt(2)
    rho = 0.6 * np.outer(psi, psi) + np.diag([0.4, 0, 0, 0])
    result = check(NESTED + READ, rho, accept=accept)
    assert (result.ok, result.protocol) == (True, None)
    assert (result.simulated.probabilities[1], result.success_probability) == pytest.approx(
        (1, 0.18)
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"flag": 4}, "between 0 and 3"),
        ({"flag": "d[0]"}, "a name such as"),
        ({"flag": 0, "accept": "11xx"}, "not both"),
        ({"accept": "11"}, "each of the 4 clbits"),
        ({"accept": "__import__('os')"}, "cannot use"),
        ({"accept": "c[9]"}, "cannot use"),
        ({"accept": "c[0] =="}, "patterns"),
        ({"accept": 3}, "takes a function"),
        ({"accept": lambda bits: bits[7]}, "4 clbits"),
        ({"kept": [1, 2]}, "kept must be"),
        ({"kept": [(0, 1)]}, "one party's"),
        ({"kept": [(1, 2)], "keep": 2}, "kept lists 1"),
    ],
)
def test_bad_options(check, options, cause):
    with pytest.raises(qd.InputError, match=cause):
        check(NESTED + READ, layout="nested", **options)


def test_the_command_prints_what_it_used(cli, file):
    path = file(NESTED + READ + "c[2] = c[0] ^ c[1];")
    status, out, _ = cli("check", path, "--werner", "0.7")
    assert status == 0
    for line in (
        "Pairs on: 0:3 1:2",
        "Kept on: 1:2",
        "Success: clbit 2 (c[2]) ends as 0",
        "(nested)",
    ):
        assert line in " ".join(out.split())
    for rule in (["--flag", "2"], ["--flag", "c[2]"], ["--accept", "00xx,11xx"]):
        fields = cli("check", path, "--werner", "0.7", "--kept", "1:2", *rule, "--json")[1]
        assert (fields["kept"], fields["success_probability"]) == ([[1, 2]], pytest.approx(0.68))


def test_outputs_that_share_a_qubit(check):
    with pytest.raises(qd.InputError, match="share a qubit"):
        check("H 0\nCX 0 1\nR 1\nH 2\nCX 2 1", keep=2)


def test_the_command_takes_a_backends_noise(cli, file, monkeypatch):
    backend, path = GenericBackendV2(4, seed=1), file(NESTED + READ)
    monkeypatch.setattr("qdistill.cli.devices.named", lambda _: backend)
    fields = cli("check", path, "--werner", "0.7", "--backend", "fake", "--json")[1]
    noisy = qd.check(path, qd.BellDiagonal.werner(0.7), noise=backend)
    assert fields["fidelity"] == pytest.approx(noisy.fidelity)
    assert noisy.fidelity < noisy.analytic.fidelity


def test_a_stim_object():
    assert figures(qd.check(stim.Circuit("CX 0 1 2 3\nM 1 3"), STATE)) == ONE_ROUND


def test_listed_states_go_to_the_pairs_in_the_order_of_their_making(tmp_path):
    states = [qd.BellDiagonal(0.9 - x, x, 0.06, 0.04) for x in (0, 0.05, 0.1, 0.2)]
    compiled = qd.compile(qd.load("dehaene4"), max_qubits=3)
    assert compiled.arrivals != (0, 1, 2, 3)
    *_, joint = qd.export(compiled, tmp_path, formats="stim", state=states)
    assert qd.check(joint, states).fidelity == pytest.approx(qd.evaluate(compiled, states).fidelity)
