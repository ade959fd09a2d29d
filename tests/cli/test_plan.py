import dataclasses
import json

import numpy as np
import pytest
from qiskit import qasm2

import qdistill as qd

FINITE = ("plan", "--werner", 0.9, "--target-fidelity", 0.98, "--max-qubits", 3)


@pytest.fixture
def lopsided(tmp_path):
    ket = np.array([0.8**0.5, 0, 0, 0.2**0.5])
    np.save(path := tmp_path / "rho.npy", 0.98 * np.outer(ket, ket) + 0.005 * np.eye(4))
    return path


def test_a_scheme_shows_each_round(cli):
    status, out, _ = cli("plan", "--werner", 0.7, "--scheme", "dejmps")
    assert status == 0 and max(map(len, out.splitlines())) < 80
    assert all(text in out for text in ("0.680000", "2.9412", "0.73529412", "Rate 0.023550036"))


def test_json_holds_the_whole_plan(cli):
    status, fields, _ = cli(*FINITE, "--verify", "--shots", 50_000, "--json")
    assert status == 0 and fields["ok"] and fields["monte_carlo"]["shots"] == 50_000
    assert fields["rate"] == pytest.approx(1 / 5.263470387)
    assert [step["sources"] for step in fields["steps"]] == [[0, 0], [1, 1]]


def test_the_written_circuits_are_the_rounds(cli, tmp_path):
    assert cli(*FINITE, "--out", tmp_path)[0] == 0
    fields = json.loads((tmp_path / "plan.json").read_text())
    state = qd.BellDiagonal(*fields["state"])
    for number, step in enumerate(fields["steps"], 1):
        circuit = qasm2.load(tmp_path / f"round{number}" / "alice.qasm")
        state = qd.evaluate(qd.from_circuit(circuit), state)
        assert state.probabilities == pytest.approx(step["probabilities"])
    status, _, err = cli(*FINITE, "--out", tmp_path)
    assert status == 2 and "--force" in err


def test_a_density_matrix_is_filtered_checked_and_written(cli, lopsided, tmp_path):
    given = ("plan", "--state", lopsided, "--scheme", "dejmps", "--prepare", "filter")
    status, out, _ = cli(*given, "--verify", "--shots", 20_000, "--out", tmp_path / "out")
    assert status == 0 and "Filter each raw pair" in out and "In Aer" in out
    assert qasm2.load(tmp_path / "out" / "filter" / "bob.qasm").num_qubits == 2


def test_a_failed_check_is_status_one(cli, monkeypatch):
    right = qd.recurrence(qd.BellDiagonal.werner(0.7))
    wrong = dataclasses.replace(right, state=qd.BellDiagonal.werner(0.6))
    monkeypatch.setattr(qd, "plan", lambda *_, **__: wrong)
    status, out, _ = cli("plan", "--werner", 0.7, "--verify", "--shots", 100_000)
    assert status == 1 and "FAILED" in out


def test_rate_zero_says_why(cli):
    status, fields, _ = cli("plan", "--werner", 0.4, "--json")
    assert (status, fields["rate"], fields["cost"]) == (0, 0, None)
    assert "separable" in cli("plan", "--werner", 0.4)[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--rounds", 2), "--scheme"),
        (("--scheme", "dejmps", "--target-fidelity", 0.9), "no target"),
        (("--noise", "two_qubit=0.01"), "need a target"),
        (("--format", "qpy"), "--out"),
        (("--prepare", "boil"), "twirl"),
        (("--verify", "--shots", 5), "--shots"),
    ],
)
def test_bad_input(cli, arguments, cause):
    status, out, err = cli("plan", "--werner", 0.8, *arguments)
    assert (status, out) == (2, "") and cause in " ".join(err.split())


def test_a_plan_without_rounds_is_replayed_and_not_called_ok(cli):
    status, out, _ = cli("plan", "--werner", 0.9, "--verify")
    assert status == 0 and "Replayed" in out and "the value of hashing" in out
    assert "OK" not in out and "Monte Carlo" not in out
