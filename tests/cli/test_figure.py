import pytest
from werner_rates import WERNER_RATES


def test_the_figure_and_its_numbers(cli, tmp_path):
    path = tmp_path / "figure.svg"
    grid = ("--from", 0.9, "--to", 1, "--points", 3, "--plan-points", 1)
    status, fields, _ = cli("figure", "--out", path, *grid, "--json")
    assert status == 0 and "upper bound" in path.read_text()
    first = {name: curve[0][1] for name, curve in fields["curves"].items()}
    assert first["hashing"] == first["dehaene"] == pytest.approx(WERNER_RATES[0.9][1])
    assert first["hashing"] < first["plan"] < first["bound"] == pytest.approx(0.5310044)
    assert cli("figure", "--out", path)[0] == 2


def test_a_range_where_hashing_alone_yields_nothing(cli, tmp_path):
    path = tmp_path / "figure.png"
    assert cli("figure", "--out", path, "--to", 0.7, "--points", 4, "--plan-points", 0)[0] == 0
    assert path.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "arguments", [("--from", 0.5), ("--to", 0.52), ("--to", 2), ("--points", 1), ("--out", "a.gif")]
)
def test_bad_input_writes_nothing(cli, tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(tmp_path)
    status, _, err = cli("figure", *arguments)
    assert status == 2 and arguments[0] in err and not list(tmp_path.iterdir())
