"""OpenQASM 3 means what its specification says, or is refused by name."""

import numpy as np
import pytest
import qasm_oracle
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit import Duration
from qiskit.circuit.classical import expr
from qiskit.quantum_info import Operator
from scipy.linalg import block_diag

import qdistill as qd

START = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[4] q; bit[2] c;\n'
STATE = qd.BellDiagonal(0.7, 0.1, 0.05, 0.15)
TURNS = "rx(pi/2) q[0]; rx(pi/2) q[2]; rx(-pi/2) q[1]; rx(-pi/2) q[3];\n"
REST = "cx q[0], q[2]; cx q[1], q[3]; c[0] = measure q[2]; c[1] = measure q[3];\n"
FLAG = "bit fail = c[0] ^ c[1];"


@pytest.fixture
def file(tmp_path):
    def write(body, start=START, name="program.qasm"):
        (tmp_path / name).write_text(start + body)
        return tmp_path / name

    return write


@pytest.mark.parametrize("seed", range(40))
def test_classical_programs_agree_with_the_slow_twin(seed, tmp_path):
    verdict = qasm_oracle.verdict(seed, tmp_path / "program.qasm")
    assert verdict == "equal" or (seed == 15 and "if it depends on a measurement" in verdict)


@pytest.mark.parametrize(
    "body",
    [
        "gate X a { U(pi, 0, pi) a; gphase(-pi/2); } gate C a, b { ctrl @ X a, b; }"
        + TURNS
        + REST.replace("cx", "C")
        + FLAG,
        "def turn(float s, qubit a) { rx(s / 2 * pi) a; } turn(1, q[0]); turn(1, q[2]);"
        "turn(-1, q[1]); turn(-1, q[3]);" + REST + FLAG,
        "pragma vendor level=1; mode fast;\n" + TURNS + REST + FLAG,
        "#pragma files /*.qasm {\n" + TURNS + "/* */" + REST + FLAG,
        "@vendor.note a; b /* c\n" + TURNS + "if (true)\n@x {;\n{" + REST + "}" + FLAG,
        TURNS + REST.replace("cx", "ctrl @x") + FLAG,
        TURNS + REST + "bit fail; bit[2] d; d[1] = c[0] ^ c[1]; if (int[2](d) < 0) fail = 1;",
        TURNS + REST + "bit fail; int n = int(c[0]) - int(c[1]); if (n % 2 != 0) fail = 1;",
        "def f(bit b, qubit a) { b = measure a; } qubit s;" + TURNS + REST + "f(c[0], s);" + FLAG,
        TURNS + REST + "for bit b in c { b = 1; }" + FLAG,
        "float[32] t = pi / 2; rx(t) q[{0, 2}]; angle[2] a = -t; rx(a) q[1:2:3];" + REST + FLAG,
    ],
    ids=range(11),
)
def test_dejmps_however_it_is_written(file, body):
    result = qd.check(file(body), STATE, layout=[(0, 1), (2, 3)], flag="fail")
    assert (result.fidelity, result.success_probability) == pytest.approx((0.5125 / 0.745, 0.745))
    assert result.protocol.stabilizers == ("YY",)


@pytest.mark.parametrize(
    ("body", "value"),
    [
        ("int a = -7; a /= 2; float x = a;", -3),
        ("uint[8] k = 1; float x = -k * 0.3;", -0.3),
        ("int[4] k = 5; float x = k[0] * 0.5;", 0.5),
        ("uint[4] k = 13; float x = ~(k & 7);", 10),
        ("int a = -7; float x = a % 2 + mod(a, 4);", -4),
        ("float x = floor(3.5) / 2;", 1.5),
        ("uint[2] a = 3; a += 2; float x = a;", 1),
        ("int[4] a = 7; a += 1; float x = a;", -8),
        ("angle[4] a = 3 * pi / 2; a *= 2; float x = float(a);", np.pi),
        ("def f(int a) -> float { return a; } float x = f(2.9) / 4;", 0.5),
        ("def f() -> int { return 2.9; } float x = f();", 2),
        ("float x; for float a in {1, 2} { x += a / 4; }", 0.75),
        ("float x; for int a in {1.5, 2.5} { x += a; }", 3),
        ("float x; for a in {1.5, 2.5} { x += a; }", 4),
        ("array[float, 2] a = {1, 2}; float x = a[0] / a[1];", 0.5),
        ("array[int, 2] a = {1, 2}; a = a[1:-1:0]; float x = a[0] - a[1];", 1),
        (
            "def f(mutable array[int, #dim = 1] b) { b[0] = sizeof(b); } array[int, 3] a; f(a);"
            "float x = a[0];",
            3,
        ),
        ('int[8] a = 15; a[4:7] = "1010"; float x = uint[8](a);', 0xAF),
        ("duration d = 2 * 250ns + 1us; float x = d / 1us;", 1.5),
        ("float x = 1; gate g a { rz(x) a; } g q[1]; x = 2;", 2),
    ],
)
def test_declared_types_count(file, body, value):
    assert qd.load_circuit(file(body + "rz(x) q[0];")).data[-1].params[0] == pytest.approx(value)


def _u(theta, phi, lam):
    turn = np.exp(1j * theta)
    return 0.5 * np.array(
        [
            [1 + turn, -1j * np.exp(1j * lam) * (1 - turn)],
            [1j * np.exp(1j * phi) * (1 - turn), np.exp(1j * (phi + lam)) * (1 + turn)],
        ]
    )


@pytest.mark.parametrize(
    ("gate", "matrix"),
    [
        ("U(1, 2, 3)", _u(1, 2, 3)),
        ("pow(-1) @ U(1, 2, 3)", _u(1, 2, 3).conj().T),
        ("inv @ U(1, 2, 3)", _u(1, 2, 3).conj().T),
        ("pow(2) @ U(1, 2, 3)", _u(1, 2, 3) @ _u(1, 2, 3)),
        ("u3(1, 2, 3)", np.exp(-3j) * _u(1, 2, 3)),
        ("u2(2, 3)", np.exp(-0.5j * (5 + np.pi / 2)) * _u(np.pi / 2, 2, 3)),
        ("pow(0.5) @ p(3 * pi / 2)", np.diag([1, np.exp(-0.25j * np.pi)])),
        ("pow(0.5) @ p(-pi)", np.diag([1, 1j])),
    ],
)
def test_phases_are_the_specifications(file, gate, matrix):
    start = 'OPENQASM 3; include "stdgates.inc"; qubit a;'
    assert np.allclose(Operator(qd.load_circuit(file(f"{gate} a;", start))).data, matrix)
    for body in (f"ctrl @ {gate} b, a;", f"gate g x {{ {gate} x; }} ctrl @ g b, a;"):
        controlled = Operator(qd.load_circuit(file(body, start + "qubit b;")))
        assert np.allclose(controlled.data, block_diag(np.eye(2), matrix))


def test_qiskits_stretches(file):
    circuit = QuantumCircuit(4, 2)
    circuit.cx([0, 2], [1, 3]), circuit.measure([1, 3], [0, 1])
    wait = circuit.add_stretch("s")
    circuit.delay(wait, 0), circuit.delay(expr.add(expr.mul(wait, 2.0), Duration.ns(5)), 2)
    path = file(qasm3.dumps(circuit), "")
    assert qd.load_circuit(path).count_ops() == circuit.count_ops()
    assert qd.check(path, 0.7, noise=qd.Noise(idle=0.1)).fidelity == pytest.approx(25 / 34)


@pytest.mark.parametrize(
    ("body", "doubt"),
    [
        ("rx(1/2) q[0];", "1 / 2 is 0"),
        ("const float t = -1/2 * pi;", "-1 / 2 is 0"),
        ("if (int[2](c) == 3) x q;", "never reaches 3"),
        ("if (c + 1 == 0) x q;", "does not wrap"),
        ("int[8] a = 100; int sum = a + a;", r"100 \+ 100 is -56"),
        ("for uint i in [0:1] { for uint j in [0:i - 1] { } }", "below zero"),
        ("angle a = 1.0; if (a < 2 * pi) x q;", "wraps around"),
        ("uint[2] a = c; int sum = a + a;", r"wraps around as uint\[2\]"),
        ("bit b = c;", "lowest bits"),
    ],
)
def test_likely_slips_get_a_warning(file, body, doubt):
    with pytest.warns(qd.InputWarning, match=f"line 4.*{doubt}"):
        qd.load_circuit(file(body))


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("complex[float] z = 1;", "complex"),
        ("extern f(int) -> int;", "extern"),
        ("delay[durationof({x q[0];})] q;", "durationof"),
        ("float[20] x = 1;", r"float\[20\]"),
        ("angle a = 1.0; int n = a;", "angle cannot be cast to int"),
        ("angle a = -1.0; rx(a * 0.5) q;", "not defined on angle and float"),
        ("int[8] a; bit[2] b = bit[2](a);", "sizes differ"),
        ("uint n = -1;", "-1 is out of the range of uint"),
        ("int[4] n = 8.5;", r"out of the range of int\[4\]"),
        ("int n = int(c) / 2;", "/ is not supported on measured bits"),
        ("float x; if (c[0]) x = 1;", "'x' cannot be assigned to under a condition"),
        ("int n; def f() { n = 1; } if (c[0]) f();", "'n' cannot be assigned to under"),
        ("const int n = 1; n = 2;", "'n' cannot be assigned"),
        ("def f(readonly array[int, 1] a) { a[0] = 1; } array[int, 1] b; f(b);", "readonly"),
        ("def f(qubit[2] r) { h r; } f(q);", "2 qubits"),
        ("def f() { } int n = f();", "returns no value"),
        ("h q[3:1];", "choose something"),
        ("for int i in [:3] { }", "both its ends"),
        ("def f() { break; } for int i in [0:1] { f(); }", "loop"),
        ("/* h q;", "never closed"),
        ("#pragma braket unitary([[0, 1], [1, 0]]) q[0]", "unitary"),
    ],
)
def test_the_rest_is_refused_by_name(file, body, cause):
    with pytest.raises(qd.InputError, match=f"line 4.*{cause}"):
        qd.load_circuit(file(body))


@pytest.mark.parametrize(
    "body",
    [
        "for int i in [0:9999] { for int j in [0:9999] { h q[0]; } }",
        "def f() { for int j in [0:9999] { h q[0]; } } for int i in [0:9999] { f(); }",
        "int i = 0; while (i < 9999) { i += 1; int j = 0; while (j < 9999) { j += 1; h q[0]; } }",
        "int n = 9999; for int i in [0:n] { for int j in [0:n] { h q[0]; } }",
        "for int i in [0:19999] { if (c[0]) x q[0]; }",
        "while (true) { if (c[0]) x q[0]; }",
    ],
)
def test_long_loops_are_refused_before_they_run(file, body, monkeypatch):
    written = []
    monkeypatch.setattr(QuantumCircuit, "append", lambda *_, **__: written.append(1))
    with pytest.raises(qd.InputError, match="past the limit"):
        qd.load_circuit(file(body))
    assert not written


@pytest.mark.parametrize(
    ("body", "gates"),
    [
        (
            "for int i in [0:9999] { for int j in [0:9999] { h q[0]; break; } if (i == 4) break; }",
            5,
        ),
        ("for int i in [0:1999] { if (i == 0) { for int j in [0:999] { h q[0]; } } }", 1000),
        ("int j = 0; for int i in [0:1999] { while (j < 1000) { j += 1; h q[0]; } }", 1000),
        ("for int i in [0:1999] { for int j in [i:999:999] { h q[0]; } }", 1001),
    ],
)
def test_loops_that_only_look_long_are_run(file, body, gates):
    assert qd.load_circuit(file(body)).count_ops() == {"h": gates}


def test_check_refuses_what_is_past_its_own_limits_on_reading(file):
    with pytest.raises(qd.InputError, match=r"c\.stim: .*20000 gates"):
        qd.check(file("REPEAT 990000 {\nH 0\n}\nCX 0 1 2 3\nM 1 3", "", "c.stim"), STATE)
    circuit = QuantumCircuit(18)
    circuit.mcx(list(range(8)), 8)
    for wide in (circuit, file(qasm2.dumps(circuit), ""), file(qasm3.dumps(circuit), "", "3.qasm")):
        with pytest.raises(qd.InputError, match="between 1 and 8, not 9"):
            qd.check(wide, STATE)
