from dataclasses import replace

import pytest

import qdistill as qd
from qdistill.simulation.emitted import from_compiled
from qdistill.simulation.sampler.flows import first_flaw


def flaw(compiled):
    return first_flaw(from_compiled(compiled), compiled.protocol)


def before_measuring(circuit, gate, *qubits):
    changed = circuit.copy_empty_like()
    getattr(changed, gate)(*qubits)
    items = list(circuit.data)
    changed.data = sorted([*items, *changed.data], key=lambda item: item.name == "measure")
    return changed


@pytest.mark.parametrize("node", [{}, {"max_qubits": 5}, {"exact": True}])
@pytest.mark.parametrize("keep", [1, 2, 5])
def test_right_circuits_have_no_flaw(keep, node):
    accept = {"0" * (5 - keep): "X" * keep, "1" * (5 - keep): "Y" * keep}
    protocol = qd.Protocol(qd.random_matrix(5, seed=keep), keep, "XYZZX", accept=accept)
    assert flaw(qd.compile(protocol, **node)) is None


@pytest.mark.parametrize(
    ("gate", "qubits", "both", "cause"),
    [
        ("x", [3], False, "a stabilizer has the wrong sign"),
        ("z", [1], False, "logical X of kept pair 1 has the wrong sign"),
        ("x", [0], False, "logical Z of kept pair 0 has the wrong sign"),
        ("s", [0], True, "kept pair 0 has the wrong logical X"),
        ("h", [3], False, "different Paulis into clbit 1"),
        ("h", [1], False, "different logicals on pair 1"),
        ("h", [3], True, "clbit 1 does not measure a stabilizer"),
        ("swap", [0, 1], True, "kept pair 0 has the wrong logical"),
    ],
)
def test_each_flaw_is_named(gate, qubits, both, cause):
    compiled = qd.compile(qd.load("four-two-two"), exact=True)
    alice = before_measuring(compiled.alice, gate, *qubits) if both else compiled.alice
    bob = before_measuring(compiled.bob, gate, *qubits)
    assert cause in flaw(replace(compiled, alice=alice, bob=bob))


def test_verify_checks_the_stabilizers_where_no_shot_would_succeed():
    compiled, state = qd.compile(qd.load("surface-5"), method="fast"), qd.BellDiagonal.werner(0.6)
    report = qd.verify(compiled, state, simulator="stim")
    assert (report.ok, report.reference, report.simulated) == (True, "stabilizers", None)
    assert report.analytic.success_probability < 1e-5
    assert "too few successes" in report.notes[1]
    bob = before_measuring(compiled.bob, "x", compiled.kept[0][1])
    assert not qd.verify(replace(compiled, bob=bob), state, simulator="stim").ok


def test_verify_past_the_formula_says_what_it_compared():
    compiled, state = qd.compile(qd.load("bicycle-72"), method="fast"), qd.BellDiagonal.werner(0.9)
    report = qd.verify(compiled, state, simulator="stim", noise=qd.Noise(readout=0.01))
    assert (report.ok, report.reference, report.analytic) == (True, "stabilizers", None)
    assert "No fidelity" in report._repr_html_()
    bob = before_measuring(compiled.bob, "z", compiled.kept[7][1])
    report = qd.verify(replace(compiled, bob=bob), state)
    assert not report.ok
    assert "kept pair 7 has the wrong sign" in report.notes[0]
    with pytest.raises(qd.InputError, match="past the limit"):
        qd.verify(compiled, state, simulator="aer")
