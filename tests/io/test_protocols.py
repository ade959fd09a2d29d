import io
import json
import sys
from pathlib import Path

import numpy as np
import oracle
import pytest
from qiskit.quantum_info import random_clifford

import qdistill as qd
from qdistill.io.writing.protocol_file import to_json

A = qd.random_matrix(3, seed=4)
ROWS = ["".join(map(str, row)) for row in A]
FIVE = ("XZZXI", "IXZZX", "XIXZZ", "ZXIXZ")
CHECKS = ["10010|01100", "01001|00110", "10100|00011", "01010|10001"]


@pytest.fixture
def load(tmp_path):
    def read(content, name="input.txt", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return qd.load(tmp_path / name, **options)

    return read


def table(separator, cell="{}", end="\n", start="", rows=ROWS):
    return "".join(start + separator.join(map(cell.format, row)) + end for row in rows)


def saved(write, array, **options):
    write(file := io.BytesIO(), array, **options)
    return file.getvalue()


def grouped(separator, convert=str):
    return table(separator, rows=[[convert(r[k : k + 2]) for k in (0, 2, 4)] for r in ROWS])


MATRICES = {
    "packed": table(""),
    "paper": grouped(" "),
    "paper in cells": grouped(","),
    "paper in LaTeX": grouped("\\,"),
    "csv": table(",", end=",,\r\n") + ",,,,\r\n",
    "quoted": table(";", '"{}"'),
    "tsv with old Mac line ends": table("\t", end="\r"),
    "decimal commas": "sep=;\n" + table(";", "{},00"),
    "decimal commas and tabs": table("\t", "{},0"),
    "quoted decimal commas": table(",", '"{},0"'),
    "booleans": table(",").replace("1", "TRUE").replace("0", "FALSE"),
    "savetxt": saved(np.savetxt, A, header="my matrix"),
    "print": str(A),
    "wrapped repr": np.array_repr(A.astype(np.float32), max_line_width=24),
    "python": f"A = np.array({A.tolist()}, dtype=np.uint8)  # three pairs",
    "tuples": str(tuple(map(tuple, A.tolist()))),
    "mathematica": str(A.tolist()).replace("[", "{").replace("]", "}"),
    "matlab": "A = [" + table(" ", end="; ") + "]; % three pairs",
    "matlab lines": "% mine\nA = [\n" + table(", ") + "];",
    "matlab display": "A =\n\n" + table("     ", start="   "),
    "one line": table(" ", end=";"),
    "pmatrix": "$$A = \\begin{pmatrix}" + table(" & ", end=" \\\\ ") + "\\end{pmatrix}$$",
    "array": "\\[ \\left[\\begin{array}{cc|cc|cc}\n"
    + table("&", end="\\\\[2pt]\n")
    + "\\end{array}\\right] \\]",
    "markdown": "|a|b|c|d|e|f|\n|-|-|-|-|-|-|\n" + table(" | ", start="| ", end=" |\n"),
    "json": json.dumps(A.tolist(), indent=2),
    "json rows": json.dumps({"matrix": ROWS}),
    "npy": saved(np.save, np.asfortranarray(A.astype(">f8"))),
    "npy text": saved(np.save, np.array(ROWS)),
    "pandas": ",0,1,2,3,4,5\n" + "".join(f"{k},{','.join(r)}\n" for k, r in enumerate(ROWS)),
    "numbered header": "1 2 3 4 5 6\n" + table(" "),
    "labels": ",z0,x0,z1,x1,z2,x2\n" + "".join(f"r{k},{','.join(r)}\n" for k, r in enumerate(ROWS)),
    "titles": "Table 1\nXYZ\nMy matrix (2024), run 10...\n\n" + table(" ") + "\nEnd of export\n",
    "bom": table(",").encode("utf-8-sig"),
    "utf-16": table("\t", end="\r\n").encode("utf-16"),
    "utf-16 unmarked": table("\t").encode("utf-16-be"),
    "utf-32": table("\t").encode("utf-32"),
    "code page": ("Größe\n" + table(";") + "\x1a").encode("cp1252"),
    "pasted": table("\u00a0", end="\u200b\n"),
}


@pytest.mark.parametrize("form", MATRICES)
def test_every_form_of_a_matrix(load, form):
    assert load(MATRICES[form], "MATRIX.CSV") == qd.Protocol(A, 1)


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(FIVE),
        ", ".join(FIVE),
        " ".join(FIVE).lower(),
        "+XZZX_\n−_XZZX\n- X_XZZ\nzx_xz\n",
        "[[5,1,3]]\nXZZX code\n" + table(" ", rows=FIVE),
        "q0,q1,q2,q3,q4\n" + table(",", rows=FIVE),
        ",0\n" + "".join(f"{k},{s}\n" for k, s in enumerate(FIVE)),
        "".join(f"g_{k} = {' ⊗ '.join(s)}\n" for k, s in enumerate(FIVE, 1)),
        "".join(f"S{k}\t{s}  # check\n" for k, s in enumerate(FIVE, 1)),
        "stabilizers = " + str(list(FIVE)),
        str(np.array(FIVE)),
        json.dumps(FIVE),
        "// mine\n" + json.dumps({"stabilizers": FIVE}),
        "note,Stabilizer,weight\n" + "".join(f'"a, b",{s},4\n' for s in FIVE),
        json.dumps({"stabilizers": FIVE, "keep": 1}),
        "X0 Z1 Z2 X3\n-X1*Z2*Z3*X4\nx0x2z3z4\nZ_{0} X_1 X₃ Z4",
        "\n".join(CHECKS),
        "[[5,1,3]] code\n" + table(" ", start="  [", end="]\n", rows=CHECKS).replace(" | ", "|"),
        "X,Z\n" + table("", rows=CHECKS).replace("|", ","),
        "Z | X\n" + "\n".join("|".join(row.split("|")[::-1]) for row in CHECKS),
        "\\begin{array}{ccccc|ccccc}"
        + table("&", end="\\\\", rows=[row.replace("|", "") for row in CHECKS])
        + "\\end{array}",
    ],
)
def test_every_form_of_stabilizers(load, text):
    assert load(text).stabilizers == FIVE


@pytest.mark.parametrize(
    "text",
    [
        "ZZ\nlogicals:\nXX\nZI",
        "ZZ\n# logicals\nXX, ZI",
        "S1: ZZ\nZ_L: ZI\nX_L: XX",
        "ZZ\nLogicals\nZ1 = ZI\nX1 = XX",
        '{"stabilizers": ["Z0 Z1"], "logicals": ["XX", "ZI"]}',
    ],
)
def test_logicals_are_not_stabilizers(load, text):
    protocol = load(text)
    assert (protocol.stabilizers, protocol.logicals) == (("ZZ",), ("XX", "ZI"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (table("", rows=[[int(row)] for row in ROWS]), r"line \d has \d bits.*leading zeros"),
        (grouped(",", int), "leading zeros"),
        ("1.01E+11\n1.1E+11\n", "line 1.*leading zeros"),
        (str(np.eye(64, dtype=int)), "line 1.*left out"),
        ("XXXX\n...\nZZZZ", "line 2.*left out"),
        ("['XXXX',\n'ZZZZ',", "still open"),
        (table("", rows=ROWS[:2]), "not a whole matrix"),
        (table("", rows=ROWS[:5]), "5 rows of 6 bits"),
        ("1 0\n0 2\n", "line 2.*'2'"),
        ("1O010|01100\n" + "\n".join(CHECKS[1:]), "line 1.*1O010"),
        ("11|00\n00|11\n11|11\n10|00", "square.*--matrix-layout"),
        ("x0,x1,z0,z1\n" + table(",", rows=np.eye(4, dtype=int)), "--matrix-layout"),
        ("x0,z0,x1,z1\n" + table(",", rows=np.eye(4, dtype=int)), "header must order"),
        ("111|00000\n0000|1111", "line 1.*middle"),
        ("XZZQI\n" + "\n".join(FIVE[1:]), "line 1.*XZZQI"),
        ("\n".join(FIVE[:3]) + "\nZX1XZ", "line 4"),
        ("XXXX\nsee below\nZZZZ", "line 2"),
        ("XXXX first\nZZZZ", "line 1"),
        ("XYZ\n" + "\n".join(FIVE), "line 1 has 3.*title"),
        ("XX II\nII XX", "line 1.*groups"),
        ("iXX\nZZZ", "phase"),
        ("XXXX\n#NAME?", "line 2.*spreadsheet"),
        ("g1,unknown\ng2,ZZZZ", "line 1"),
        ("name,stabilizer\nfirst,unknown\nsecond,ZZZZ", "line 2"),
        ("z1,x1,z0,x0\n" + table(",", rows=np.eye(4, dtype=int)), "header must order"),
        ("X1 X2 X3 X4\nZ1 Z2 Z3 Z4", "counted from 1"),
        ("X0 Z0 X1", "pair 0 twice"),
        ("Z0, Z1", "one Pauli string or several"),
        ("PauliList(['XXI', 'IZZ'])", "rightmost"),
        ("b = 01\n10\n01", "JSON"),
        ('{"matrix": ["10", "01"], "kepp": 1}', 'mean "keep"'),
        ('{"keep": 1, "keep": 2}', "twice"),
        ('{"matrix": ["10",\n "01"', "line 2.*JSON"),
        ('{"format": "qdistill-protocol", "version": 4, "new": 1}', "version 4.*upgrade"),
        ('{"matrix": ["1000","0100","0010","0001"], "stabilizers": ["XX"]}', "remove one"),
        (saved(np.savez, A)[:-9], "zip"),
        (saved(np.save, np.array([{}])), "pickle"),
        (saved(np.save, A)[:-1], "cut short"),
        (" \n", "empty"),
        ("# nothing\n", "no data"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_doubt_is_refused(load, content, cause):
    with pytest.raises(qd.InputError, match=r"input\.txt: .*" + cause):
        load(content)


@pytest.mark.parametrize(
    "text", ["0,1\n1,1\n0,1", ",0,1\n0,1,1\n1,0,1", "1,1,1\n2,0,1", "1,1\n0,1"]
)
def test_header_and_index_on_one_pair(load, text):
    assert load(text, matrix_layout="paper").matrix.tolist() == [[1, 1], [0, 1]]


def test_a_title_in_pauli_letters_is_noted(load):
    with pytest.warns(qd.InputWarning, match="line 1.*title"):
        load("Xyz\nZZI")


def test_layouts(load):
    clifford = random_clifford(3, seed=1)
    for array in (clifford.symplectic_matrix, clifford.tableau):
        matrix = load(str(array), matrix_layout="xz").matrix
        assert np.array_equal(matrix, qd.from_clifford(clifford))
    with pytest.raises(qd.InputError, match="--matrix-layout xz"):
        load(str(clifford.symplectic_matrix))
    swap = "0010\n0001\n1000\n0100"  # In Qiskit's layout, H on both qubits.
    with pytest.warns(qd.InputWarning, match="both"):
        assert load(swap).stabilizers == ("ZI",)
    assert load(swap, matrix_layout="paper").stabilizers == ("ZI",)
    assert load(swap, matrix_layout="xz").stabilizers == ("IX",)
    assert load("11 11 00 01", matrix_layout="paper").stabilizers == ("YYIX",)
    assert load("11 11 00 01", matrix_layout="xz").stabilizers == ("XXXY",)


def test_keep(load):
    assert load(table(""), keep=2).keep == load("# keep = 2\n" + table("")).keep == 2
    for content in ("XXXX\nZZZZ", "keep: 2\n" + table(""), to_json(qd.Protocol(A, 2))):
        assert load(content, keep=2).keep == 2
        with pytest.raises(qd.InputError, match="keep is 1"):
            load(content, keep=1)
    with pytest.raises(qd.InputError, match="keep is 2"):
        qd.load("steane", keep=2)


def test_names_and_paths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert qd.load("DEJMPS").name == "dejmps"
    with pytest.raises(qd.InputError, match=r"bbpssw.*did you mean steane"):
        qd.load("stean")
    for source in (tmp_path, None, 3, "", "a\0b", "x" * 5000):
        with pytest.raises(qd.InputError):
            qd.load(source)
    Path("dejmps").write_text("XX")
    with pytest.warns(qd.InputWarning, match="built-in"):
        assert qd.load("dejmps").stabilizers == ("YY",)
    assert qd.load("./dejmps").stabilizers == qd.load(Path("dejmps")).stabilizers == ("XX",)


def test_version_1_stays_readable():
    protocol = qd.load(Path(__file__).parents[1] / "releases" / "0.1.0" / "version1.json")
    assert np.array_equal(protocol.matrix, oracle.product(2, ["ZZ", "ZI", "IZ"]))
    assert (protocol.name, protocol.keep) == ("sample Φ+", 1)
    assert protocol.shift.tolist() == [0, 1, 0, 0]
    assert protocol.accept == {"0": "I", "1": "Z"}
    assert list(map(str, protocol.generators)) == ["+ZZ", "-ZI", "-IZ"]


@pytest.mark.parametrize("name", [None, "", '"];\n[[[ # \\ \0 \ud800 − =1+1', "[" * 99])
def test_round_trip(tmp_path, rng, name):
    for pairs, keep in [(1, 1), (3, 3), (4, 1), (33, 30)]:
        labels = ["-" + "Y".rjust(pairs, "I"), "XZ"[:pairs].ljust(pairs, "I")]
        plain = oracle.random_protocol(pairs, keep, rng, shift=True, syndromes=3)
        for matrix, generators in [
            (plain.matrix, None),
            (np.eye(2 * pairs), ()),
            (qd.Protocol.from_generators(labels).matrix, labels),
        ]:
            given = qd.Protocol(
                matrix, keep, plain.shift, name=name, accept=plain.accept, generators=generators
            )
            qd.save(given, tmp_path / "p.json", force=True)
            back = qd.load(tmp_path / "p.json")
            assert (back, back.name, back.generators) == (given, name, given.generators)


def test_save_does_not_overwrite(tmp_path):
    qd.save(qd.load("dejmps"), tmp_path / "p.json")
    with pytest.raises(qd.InputError, match="--force"):
        qd.save(qd.load("steane"), tmp_path / "p.json")
    assert qd.load(tmp_path / "p.json").name == "dejmps"


def test_wrapped_print_of_a_large_matrix(load):
    matrix = qd.random_matrix(40, seed=1)
    assert np.array_equal(load(np.array2string(matrix, threshold=sys.maxsize)).matrix, matrix)


@pytest.mark.parametrize("first", ["stabilizer\nsee below", "\x1b[31mXZZXI\x1b[0m and more words"])
def test_a_damaged_first_stabilizer_does_not_pass_as_a_title(first, tmp_path):
    (tmp_path / "code.csv").write_text(first + "\nIXZZX\nXIXZZ\nZXIXZ\n")
    with pytest.raises(qd.InputError, match="not a Pauli string"):
        qd.load(tmp_path / "code.csv")


@pytest.mark.parametrize("title", ["m = 2", "# n=3, m=2", "Protocol with keep=2"])
def test_a_title_that_names_m_is_noted(load, title):
    rows = "\n".join(" ".join(map(str, row)) for row in qd.random_matrix(3, seed=0))
    with pytest.warns(qd.InputWarning, match="keep = 2"):
        assert load(f"{title}\n{rows}\n").keep == 1
