"""The three principles by which `check` reads a circuit."""

import numpy as np
import oracle
import pytest
import rewrites
import stim
from qiskit import QuantumCircuit, qpy
from qiskit_aer.library import SetDensityMatrix

import qdistill as qd

STATE = qd.BellDiagonal(0.7, 0.15, 0.1, 0.05)
ONE_ROUND, DEJMPS = (25 / 34, 0.68), (0.788, 0.625)
GATES = "cx q[0], q[1]; cx q[2], q[3];"
ROUND = GATES + "c[0] = measure q[1]; c[1] = measure q[3];"
BY_CZ = "h q; cz q[0], q[2]; cz q[1], q[3];"
ALICE, BOB = "rx(pi/2) q[0:1];", "rx(-pi/2) q[2:3];"
MERGED = BY_CZ + ALICE + "U(pi/2, 0, pi/2) q[2:3];" + ROUND
OUT = "c[2] = measure q[0]; c[3] = measure q[2];"


@pytest.fixture
def file(tmp_path):
    def write(body, qubits=4):
        start = f'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[{qubits}] q;\nbit[6] c;\n'
        (path := tmp_path / "circuit.qasm").write_text(start + body)
        return path

    return write


def figures(result):
    return pytest.approx((result.fidelity, result.success_probability), abs=1e-6)


@pytest.mark.parametrize("seed", [*range(12), 904])
def test_rewritten_programs_keep_their_figures_or_warn(seed):
    assert set(rewrites.verdicts(seed).values()) <= rewrites.SOUND


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (BY_CZ + ALICE + "h q[2:3];" + BOB + ROUND, DEJMPS),
        (BY_CZ + "h q[2:3];" + ALICE + BOB + ROUND, DEJMPS),
        ("rx(pi/2) q[0:2:2]; rx(-pi/2) q[1:2:3]; cx q[0], q[2]; cx q[1], q[3];", DEJMPS),
        (ROUND + "barrier q; ry(-pi/4) q[2];" + OUT, ONE_ROUND),
        (ROUND + "sdg q[0:2:2]; h q[0:2:2]; barrier q;" + OUT, ONE_ROUND),
        ("x q[2:3];" + ROUND + "x q[2]; barrier q; h q[0];" + OUT, ONE_ROUND),
        ("x q[2:3];" + ROUND + "x q[2];" + OUT, ONE_ROUND),
        (ROUND + "barrier q; h q[0:2:2];" + OUT, ONE_ROUND),
        (GATES + "c[0] = measure q[3]; if (c[0]) x q[1]; c[1] = measure q[1];"
         "if (c[1]) reset q[0];", ONE_ROUND),
    ],
)  # fmt: skip
def test_one_reading_explains_it_best(file, body, expected):
    result = qd.check(file(body), STATE)
    assert (figures(result), result.ok, result.other_readings) == (expected, True, ())


def test_a_reading_that_drops_gates_loses(file):
    def level(kept, spent, clbit):
        gates = f"cx q[{kept}], q[{spent}]; cx q[{kept + 1}], q[{spent + 1}];"
        return gates + f"c[{clbit}:{clbit + 1}] = measure q[{spent}:{spent + 1}];"

    path = file(level(4, 6, 0) + level(0, 2, 2) + level(0, 4, 4), 8)
    result = qd.check(path, STATE)
    assert (result.kept, figures(result)) == (((0, 1),), (0.655642, 0.4112))


def test_a_read_out_goes_with_its_rotation(file):
    result = qd.check(file(ROUND + "h q[0]; h q[2];" + OUT), STATE, kept=[(0, 2)])
    assert oracle.same_outcome(result.simulated, qd.evaluate("bbpssw", STATE))
    turned = qd.check(
        file(ROUND + "h q[0]; h q[2];" + OUT), STATE, kept=[(0, 2)], final_rotations="protocol"
    )
    assert turned.simulated.probabilities == pytest.approx(
        result.simulated.probabilities[[0, 2, 1, 3]]
    )


SECOND = "cx q[0], q[4]; cx q[2], q[5]; c[2] = measure q[4]; c[3] = measure q[5];"
MADE = "h q[0:1]; cx q[0], q[2]; cx q[1], q[3];"


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (ROUND + f"if (c[0] == c[1]) {{ {SECOND} }}", (0.7, 0.52)),
        (ROUND + "if (c[0] == c[1]) { h q[0]; h q[2]; }" + SECOND, (0.781596, 0.451)),
        (MADE + ROUND + "swap q[0], q[4]; swap q[2], q[5]; c[2:3] = measure q[4:5];", ONE_ROUND),
        (MADE + GATES + "cx q[1], q[4]; cx q[3], q[5]; c[0:1] = measure q[4:5];" + OUT, ONE_ROUND),
    ],
)
def test_later_rounds_and_ancillas(file, body, expected):
    assert figures(qd.check(file(body, 6), STATE)) == expected


def test_noise_is_not_left_out_with_a_rotation_in_silence():
    circuit = stim.Circuit("CX 0 1 2 3\nM 1 3\nH 0 2\nDEPOLARIZE1(0.75) 0\nM 0 2")
    with pytest.warns(qd.InputWarning, match="--final-rotations read-out gives fidelity 0.735294"):
        assert qd.check(circuit, STATE, kept=[(0, 2)]).fidelity == pytest.approx(0.25)


def test_a_pauli_before_a_check_may_be_an_error_that_was_put_in(file):
    with pytest.warns(
        qd.InputWarning, match=r"== bits\[1\]' gives fidelity 0.0+, success probability 0.0"
    ):
        qd.check(file(MADE + GATES + "x q[3]; c[0] = measure q[1]; c[1] = measure q[3];"))


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        (MADE + ROUND + "if (c[0] != c[1]) swap q[0], q[4];", "only when the protocol fails"),
        (MADE + ROUND + "cx q[0], q[4];", "no Bell pair"),
        (MADE + GATES + "cx q[1], q[3]; c[0] = measure q[3];" + OUT, "read out by one parity"),
    ],
)
def test_a_poor_reading_gets_a_warning_even_without_a_rival(file, body, fault):
    with pytest.warns(qd.InputWarning, match=fault):
        qd.check(file(body, 5), STATE)


def test_a_teleported_gate_never_fails(file):
    body = """h q[0]; cx q[0], q[1]; c[0] = measure q[1]; if (c[0]) x q[2];
        cx q[2], q[3]; h q[2]; c[1] = measure q[2]; if (c[1]) z q[0];"""
    result = qd.check(file(body), 0.9, layout=[(1, 2)])
    assert (result.success, result.kept, figures(result)) == ("always", ((0, 3),), (0.9, 1))


@pytest.mark.parametrize(
    ("body", "used", "other"),
    [
        (MERGED, DEJMPS, ONE_ROUND),
        (ROUND + "if (c[0]) z q[0]; if (c[1]) z q[2];", (0.55, 1), ONE_ROUND),
        (ROUND + "if (c[0] != c[1]) x q[0]; c[0] = 0;", (0.61, 1), ONE_ROUND),
        (GATES + "c[0] = measure q[3]; if (c[0]) x q[1]; c[1] = measure q[1]; if (c[1]) x q[0];",
         ONE_ROUND, (0.61, 1)),
    ],
)  # fmt: skip
def test_doubt_is_shown_with_the_options_that_settle_it(file, body, used, other):
    with pytest.warns(qd.InputWarning, match=rf"Or: --.*{other[0]:.6f}.*{other[1]:.6f}"):
        result = qd.check(file(body), STATE)
    (reading,) = result.other_readings
    assert (figures(result), figures(reading.outcome)) == (used, other)
    assert figures(qd.check(file(body), STATE, **reading.options)) == other


def test_results_that_a_flag_leaves_out_are_a_doubt(file):
    body = """cx q[0], q[1]; cx q[3], q[4]; c[0] = measure q[1]; c[1] = measure q[4];
        c[2] = c[0] ^ c[1];
        h q[0:3:3]; cx q[0], q[2]; cx q[3], q[5]; c[3] = measure q[2]; c[4] = measure q[5];"""
    with pytest.warns(qd.InputWarning, match=r"bits\[3\] == bits\[4\]"):
        result = qd.check(file(body, 6), STATE)
    assert figures(result) == (0.781596, 0.451)


def test_the_order_of_unequal_pairs_is_a_doubt_where_the_text_decides_it(file):
    states, made = [STATE, qd.BellDiagonal.werner(0.9)], "h q[{0}]; cx q[{0}], q[{0} + 2];"
    turned = "h q[0:2:2];" + ROUND
    expected = qd.check(file(made.format(0) + made.format(1) + turned), states)
    with pytest.warns(qd.InputWarning, match="Or: --layout 0:2,1:3"):
        result = qd.check(file(made.format(1) + made.format(0) + turned), states)
    assert oracle.same_outcome(result.other_readings[0].outcome, expected.simulated)


def test_resets_are_matched_by_couple_and_not_by_their_order(file):
    def side(kept, spent, clbit, order):
        fresh = "".join(f"reset q[{qubit}];" for qubit in (kept, spent)[::order])
        check = f"cx q[{kept}], q[{spent}]; c[{{}}] = measure q[{spent}];"
        return fresh + check.format(clbit) + f"reset q[{spent}];" + check.format(clbit + 2)

    assert figures(qd.check(file(side(0, 1, 0, 1) + side(2, 3, 1, -1)), STATE)) == (0.7, 0.52)


def test_a_state_that_is_placed_inside_a_gate_adds_no_noise(file):
    noise = qd.Noise(one_qubit=0.01, two_qubit=0.02)
    plain = qd.check(file(ALICE + BOB + ROUND), STATE, noise=noise)
    merged = qd.check(file(MERGED), STATE, noise=noise, preparation="bob")
    assert oracle.same_outcome(merged.simulated, plain.simulated)


def test_the_output_may_be_any_bell_state(file):
    result = qd.check(file(ROUND + "x q[2];"), STATE)
    assert (result.ok, result.conjugate, result.bell_state) == (True, False, "Psi+")
    assert not qd.check(file("x q[3];" + ROUND), STATE).ok
    singlets = qd.BellDiagonal(0.05, 0.1, 0.15, 0.7)
    assert qd.check(file("y q[0:1]; cx q[1], q[0]; cx q[3], q[2]; z q[1];"), singlets).kept == (
        (1, 3),
    )


def test_a_density_matrix_is_set_from_qpy_as_in_memory(tmp_path):
    pair, circuit = qd.BellDiagonal.werner(0.85).to_density_matrix(), QuantumCircuit(4, 2)
    circuit.append(SetDensityMatrix(np.kron(pair, pair)), range(4))
    circuit.cx([0, 1], [2, 3]), circuit.measure([2, 3], [0, 1])
    with (path := tmp_path / "circuit.qpy").open("wb") as stream:
        qpy.dump(circuit, stream)
    for form in (circuit, path):
        assert figures(qd.check(form)) == (0.884146, 0.82)


@pytest.mark.parametrize("option", ["preparation", "final_rotations"])
def test_the_options_name_their_choices(file, option):
    with pytest.raises(qd.InputError, match=f"{option} must be one of"):
        qd.check(file(ROUND), STATE, **{option: "other"})


def test_the_command_lists_the_readings(cli, file):
    arguments = "check", file(MERGED), "--state", "0.7,0.15,0.1,0.05"
    status, out, error = cli(*arguments)
    assert (status, "other readings" in out) == (0, True)
    assert "Or: --preparation shortest gives fidelity 0.735294" in " ".join(error.split())
    assert cli(*arguments, "--json")[1]["other_readings"][0]["options"] == {
        "preparation": "shortest"
    }
    _, fields, error = cli(*arguments, "--preparation", "bob", "--json")
    assert (fields["fidelity"], error) == (pytest.approx(0.788), "")
