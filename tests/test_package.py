import subprocess
import sys

import pytest

import qdistill as qd
import qdistill.transpiler

HEAVY = ("numba", "qiskit_aer", "stim", "matplotlib")


def loaded_by(code):
    script = f"import sys\n{code}\nprint(*(name for name in {HEAVY} if name in sys.modules))"
    return subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()


def test_importing_the_package_and_its_plugins_loads_nothing_heavy():
    assert loaded_by("import qdistill, qdistill.transpiler.plugins") == []


def test_the_first_command_does_without_numba():
    assert loaded_by(
        "import qdistill as qd; assert qd.verify(qd.load('dehaene4'), qd.BellDiagonal.werner(0.8))"
    ) == ["qiskit_aer"]


@pytest.mark.parametrize("package", [qd, qdistill.transpiler])
def test_every_public_name_is_documented(package):
    for name in package.__all__:
        value = getattr(package, name)
        assert callable(value), name
        assert value.__doc__, name


def test_names_stay_text_in_notebooks():
    protocol = qd.Protocol.from_stabilizers(["ZZ"], name="<script>")
    for value in (protocol, qd.compile(protocol)):
        assert "&lt;script&gt;" in value._repr_html_()
        assert "<script>" not in value._repr_html_()
    assert "0.68" in qd.verify(protocol, qd.BellDiagonal.werner(0.7))._repr_html_()
