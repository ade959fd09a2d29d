import pytest

import qdistill as qd


def test_search_writes_what_it_reports(cli, tmp_path):
    saved, plot = tmp_path / "best.json", tmp_path / "front.png"
    arguments = ("search", "--werner", 0.7, "--pairs", 4, "--save", saved, "--plot", plot)
    status, fields, _ = cli(*arguments, "--json")
    assert (status, fields["exhaustive"]) == (0, True)
    outcome = qd.evaluate(qd.load(saved), qd.BellDiagonal.werner(0.7))
    assert outcome.fidelity == fields["fidelity"] == pytest.approx(19 / 22)
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert cli(*arguments)[0] == 2
    assert "optimal" in cli(*arguments, "--force")[1]


def test_separable_input(cli):
    status, _, error = cli("search", "--werner", 0.4, "--pairs", 3)
    assert status == 2
    assert "not distillable" in error
