"""Nothing in a code's file that changes its meaning is ignored."""

import csv
import io
import json
from pathlib import Path
from xml.dom import minidom

import numpy as np
import pytest

import qdistill as qd

HX = "q0,q1,q2,q3,q4\n1,1,1,1,0\n"
CHECKS = ("XXXXI", "ZZIII")
FOUR = {"n": 4, "hx": [[1, 1, 1, 1]], "hz": [[1, 1, 1, 1]]}


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Load the contents as the file `f`, or as `f,g`."""
    monkeypatch.chdir(tmp_path)

    def read(*contents, part="", **options):
        for name, content in zip("fg", contents, strict=False):
            content = json.dumps(content) if isinstance(content, dict) else content
            Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        return qd.load(",".join("fg"[: len(contents)]) + part, **options)

    return read


def archive(**arrays):
    np.savez(file := io.BytesIO(), **arrays)
    return file.getvalue()


@pytest.mark.parametrize(
    "contents",
    [
        [HX, "q2,q3,q0,q1,q4\n0,0,1,1,0"],
        [HX, "q4 q3 q2 q1 q0\n0 0 0 1 1"],
        [HX, "# q4 q3 q2 q1 q0\n00011"],
        [HX, '"";"Qubit 5";"Qubit 4";"Qubit 3";"Qubit 2";"Qubit 1"\n"s1";0;0;0;1;1'],
        [HX, "q[4]\tq[3]\tq[2]\tq[1]\tq[0]\nrow1\t0\t0\t0\t1\t1"],
        [HX, 'q0,q1,q2,q3,q4,note\n1,1,0,0,0,"checked, twice"'],
        [HX, "q0,q1,q2,q3,q4,sign\n1,1,0,0,0,1"],
        [HX, "name,weight,q0,q1,q2,q3,q4\nfirst,2,1,1,0,0,0"],
        [HX, "q0 q1 q2 q3 q4 note\n1 1 0 0 0 from the paper"],
        ["a,b,c,d,e\n1,1,1,1,0", "e,d,c,b,a\n0,0,0,1,1"],
        ["q0,q1,q2,q3,anc\n1,1,1,1,0", "q1,q2,q0,q3,anc\n1,0,1,0,0"],
        ["type,q4,q3,q2,q1,q0\nX,0,1,1,1,1\nZ,0,0,0,1,1"],
        ["q0,q1,q2,q3,q4,type\n1,1,1,1,0,X\n1,1,0,0,0,Z"],
        [f"Hx\n{HX}\nHz\nq2,q3,q0,q1,q4\n0,0,1,1,0"],
        ["q4,q3,q2,q1,q0\nI,X,X,X,X\nI,I,I,Z,Z"],
        ["q4,q3,q2,q1,q0,,,\nI,X,X,X,X,,,\nI,I,I,Z,Z,,,"],
        ["| q4 | q3 | q2 | q1 | q0 |\n|-|-|-|-|-|\n| I | X | X | X | X |\n|I|I|I|Z|Z|"],
        ["name,4,3,2,1,0\ns1,I,X,X,X,X\ns2,I,I,I,Z,Z"],
        ["# order: q4, q3, q2, q1, q0\nIXXXX\nIIIZZ"],
        ["q0,q1,q2,q3,q4,type\nX,X,X,X,I,X\nZ,Z,I,I,I,Z"],
        ["q1,q0,anc,q2,q3\nX,X,X,X,I\nZ,Z,I,I,I"],
        ["# p0 p1 p2 are kept\nXXXXI\nZZIII"],
        ["# g2 g1\n# n 5, k 3, even\nXXXXI\n# it commutes with the logical operators\nZZIII"],
        ["4 3 2 1 0\nI X X X X\nI I I Z Z"],
    ],
)
def test_columns_are_read_by_their_headings(load, contents):
    assert load(*contents).checks == CHECKS


@pytest.mark.parametrize(
    "content",
    [
        "type,q0,q1,q2,q3\nX,1,1,1,1\nZ,1,1,0,0\nZ,0,0,1,1\nLX,1,1,0,0\nLZ,1,0,1,0",
        "X 1 1 1 1\nX_L 1 1 0 0\nZ 1 1 0 0\nZ 0 0 1 1\nZ_L 1 0 1 0",
        "SX1: 1111\nSZ1: 1100\nSZ2: 0011\nlogical X: 1100\nlogical Z: 1010",
        "Hx\n1111\nHz\n1100\n0011\nlogicals\nX 1100\nZ 1010",
        "XXXX\nZZII\nIIZZ\nXbar = XXII\nZ1_L: ZIZI",
        "q3,q2,q1,q0,role\nX,X,X,X,check\nI,I,Z,Z,check\nZ,Z,I,I,check\nI,I,X,X,LX\nI,Z,I,Z,LZ",
        "XXXX\nZZII\nIIZZ\nXXII # logical X\nZIZI # logical Z",
        "XXXX\nZZII\nIIZZ\n# the logical operators of this code\nXXII\nZIZI",
    ],
)
@pytest.mark.parametrize("layout", [None, "xz"])
def test_labelled_logicals(load, content, layout):
    code = load(content, matrix_layout=layout)
    assert (code.checks, code.logicals) == (("XXXX", "ZZII", "IIZZ"), ("XXII", "ZIZI"))


def test_a_title_is_no_header(load):
    assert load("3,2,1\nZ,Z,I").checks == ("ZZI",)


def test_a_header_ends_with_its_code(load):
    assert load("# a\nq2,q1,q0\nZ,Z,I\n\n# b\nX,X,I", part="#2").checks == ("XXI",)


def test_labels_go_before_the_layout(load):
    assert load("X,1,1,0,0\nZ,1,1,1,1", matrix_layout="xz").checks == ("XXII", "ZZZZ")


@pytest.mark.parametrize("title", ["4,2,2", "4 2 2", "[[4,2,2]]", "n,k,d\n4,2,2", '"4";"2";"2";;'])
def test_a_title_with_n_k_and_d(load, title):
    for rows in ("11110000\n00001111", "XXXX\nZZZZ"):
        assert load(f"{title}\n{rows}", matrix_layout="xz").checks == ("XXXX", "ZZZZ")
    with pytest.warns(qd.InputWarning, match=r"announces a \[\[4,2\]\]"):
        load(f"{title}\n11110000", matrix_layout="xz")


def test_limits_apply_to_the_part_that_is_chosen(load):
    tables = "4,2,2\n11110000\n00001111\n\n" * 10_000 + "3,1,1\n000110\n000011\n"
    assert load(tables, part="#10001", matrix_layout="xz").checks == ("ZZI", "IZZ")
    with pytest.raises(qd.InputError, match=r"20,000 rows.*choose one"):
        load(tables)
    with pytest.raises(qd.InputError, match="20,000 rows"):
        load("XX\n\n" + "ZZ\n" * 20_001, part="#2")
    large = np.zeros((1, 7_900_000), np.int64)
    np.savez_compressed(file := io.BytesIO(), a=large, b=large, c=large, hx_4=[1] * 4, hz_4=[1] * 4)
    assert load(file.getvalue(), part="#4").checks == ("XXXX", "ZZZZ")


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ([{"n": 2, "checks": {"X": [], "Z": [[0, 1]]}}], "bits, or a list of qubits"),
        ([{"n": 4, "stabilizers": ["XXXX", "ZZZZ"], "gauge_ops": ["XXII"]}], "subsystem"),
        ([{"stabilizers": ["XXXX", "ZZZZ"], "gaugeOperators": ["XXII"]}], "subsystem"),
        ([{"code": FOUR | {"num_gauge_qubits": 1}}], "subsystem"),
        ([archive(**FOUR, gauge_x=[[1, 1, 0, 0]])], "subsystem"),
        (["XXXX\nZZZZ\n# gauge operators\nXXII"], "line 3.*subsystem"),
        (["XXXX\nZZZZ\ngauge: XXII"], "line 3.*subsystem"),
        (["stabilizer,kind\nXXXX,check\nXXII,gauge"], "line 3.*subsystem"),
        (["XXXX\nZZZZ\n# X-type gauge operators of the code\nXXII"], "line 3.*subsystem"),
        ([{"stabilizers": ["XXXX", "X-type gauge: XXII"]}], "item 2.*subsystem"),
        ([FOUR | {"meta": {"is_subsystem": True}}], "subsystem"),
        (["q0,q1,q2,q3,is_logical\nZ,Z,Z,Z,no\nX,X,I,I,yes"], "line 3.*'is_logical'"),
        (["q0,q1,anc\nX,X,X\nZ,Z,l"], "line 3"),
        ([FOUR | {"q": 3}], "only codes on qubits"),
        ([{"n": 3, "hz": [[1, 1, 0], [0, 1, 1]]}], "hx is missing"),
        ([{"n": 4, "hx": [[0, 1], [2, 3]]}], "hz is missing"),
        (["type,q0,q1,q2,q3\nX,NaN,1,1,1\nZ,1,1,1,1"], "line 2.*'NaN'"),
        (["X,about 1,1,0,0\nX,0,0,1,1\nZ,1,1,1,1"], "line 1.*'about'"),
        (["X,1,1,1,1\nZ,1,1,NA,NA"], "line 2.*'NA'"),
        (["s1,nan,nan,1,1\ns2,1,1,1,1", "1,1,1,1"], "line 1.*'nan'"),
        (["X,1,1,1,1\nZ,1,1,1,1\nY,1,1,0,0"], "line 3.*not labelled X, Z"),
        (["1,1,,\n,,1,1", "1,1,,\n,,1,1"], "line 2.*empty cells"),
        (["X,X,,\n,,Z,Z"], "line 2.*empty cells"),
        (["q0,q1,q2\n1,,1", "q0,q1,q2\n1,,1"], "line 2.*'q1'"),
        ([HX, "q1,q2,q3,q4,q5\n1,1,0,0,0"], "'q0'"),
        ([HX, "q1,q0,q2,q3,q4\n1,1,0,0"], "line 2"),
        (["r1,0,1,0,0\nr0,1,0,0,0\nr2,0,0,1,0\nr3,0,0,0,1"], "line 1.*out of order"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_refusal_names_its_cause(load, contents, cause):
    with pytest.raises(qd.InputError, match=cause):
        load(*contents)


@pytest.mark.parametrize(
    "more", [{"gx": [[1, 1, 0, 0]]}, {"extra": ["XXII"]}, {"index_base": 1}, {"endian": "little"}]
)
def test_what_is_left_out_is_named(load, more):
    with pytest.warns(qd.InputWarning, match=next(iter(more))):
        assert load(FOUR | more).checks == ("XXXX", "ZZZZ")


def test_what_changes_nothing_is_no_cause_for_alarm(load):
    facts = {"gauge_ops": [], "q": 2, "tags": ["CSS"], "weights": [4, 4, 4, 4], "index_base": 0}
    facts |= {"gauge": "none", "field": "F4", "layout": "square", "edges": [[0, 1], [2, 3]]}
    assert load(FOUR | facts).checks == ("XXXX", "ZZZZ")
    assert load({"n": 3, "hx": [], "hz": [[1, 1, 0], [0, 1, 1]]}).checks == ("ZZI", "IZZ")
    assert load("# 2024 1 15\n# not a gauge code\nXXXX\nZZZZ").checks == ("XXXX", "ZZZZ")


def test_rows_of_a_comparison_are_named_after_their_files(load, cli):
    for name, text in [("one.txt", "ZZ"), ("a/two.txt", "XX"), ("b/two.txt", "YY")]:
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    names = ["one.txt", "a/two.txt", "b/two.txt", "dejmps"]
    assert [point.protocol for point in qd.sweep(names, 0.8).points] == names
    for more in ([], ["--noise", "two_qubit=0.01"]):
        points = cli("evaluate", *names, "--werner", "0.8", "--json", *more)[1]["points"]
        assert [point["protocol"] for point in points] == names
    runs = cli("sample", *names, "--werner", "0.8", "--shots", "100", "--json")[1]["runs"]
    assert [run["name"] for run in runs] == names


@pytest.mark.parametrize("name", ["a\x1b[31mb", "a\ud800", r"_$\frac$ <b>&"])
def test_names_stay_text(load, cli, name):
    load({"name": name, "stabilizers": ["ZZ"]})
    clean = "".join(letter if letter.isprintable() else "?" for letter in name)
    for command, *more in (["sample", "--shots", "100"], ["evaluate", "--csv", "table.csv"]):
        status, out, _ = cli(command, "f", "--werner", "0.7,0.8", "--plot", f"{command}.svg", *more)
        assert (status, clean in out) == (0, True)
        minidom.parse(f"{command}.svg")
    assert len(list(csv.reader(Path("table.csv").read_text().splitlines()))) == 3
    for figure in (
        qd.plot_samples([qd.sample("f", 0.8, shots=100)]).axes[0].get_legend(),
        qd.plot_sweep(qd.sweep("f", [0.7, 0.8])).legends[0],
    ):
        assert figure.texts[0].get_text().startswith(clean)
    assert qd.load("f")._repr_html_().encode()
