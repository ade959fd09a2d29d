import errno
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import oracle
import pytest

import qdistill as qd
from qdistill.algebra import jit
from qdistill.algebra.jit import Kernel


def _results():
    protocol = qd.Protocol(qd.random_matrix(4, seed=3), 2)
    state = qd.BellDiagonal(0.7, 0.15, 0.1, 0.05)
    return (
        qd.decompose(protocol.matrix, effort=0.01),
        qd.decompose(qd.random_matrix(34, seed=1), method="fast"),
        qd.compile(
            protocol, coupling_map=oracle.line(4), effort=0.05, objective="depth"
        ).generators,
        qd.evaluate(protocol, state),
        qd.werner_polynomials(protocol),
    )


def test_interpreted_and_compiled_kernels_agree_bit_for_bit(monkeypatch):
    monkeypatch.setattr(Kernel, "sized", lambda self, steps: self)
    compiled = _results()
    monkeypatch.setattr(Kernel, "sized", lambda self, steps: self.interpreted)
    assert _results() == compiled


def test_a_kernel_works_where_it_cannot_be_cached():
    # Numba finds no cache folder for a function without a source file.
    scope = {}
    exec(compile("def total(values):\n    return values[0] + values[1]", "nowhere", "exec"), scope)
    assert Kernel(scope["total"])(np.array([1.0, 2.0])) == pytest.approx(3)


def test_ctrl_c_is_not_mistaken_for_a_system_error():
    def interrupted():
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    kernel = Kernel(interrupted)
    kernel._compiled = interrupted
    with pytest.raises(KeyboardInterrupt):
        kernel()


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Run a kernel as a new process would, and say whether it had to be compiled."""
    (source := tmp_path / "source.py").write_text("def triple(x):\n    return 3 * x\n")
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(jit, "compilation_listeners", [(names := []).append])
    function = runpy.run_path(str(source))["triple"]
    function.__globals__["__name__"] = "builtins"  # Numba imports a cached function's module.

    def run():
        names.clear()
        assert Kernel(function)(14) == 42
        return names == ["triple"]

    return run


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: bytes(len(data)),
        lambda data: data[: len(data) // 2] + bytes(40) + data[len(data) // 2 + 40 :],
    ],
    ids=["empty", "cut", "zeroed", "patched"],
)
def test_a_damaged_cache_is_compiled_afresh_and_mended(start, tmp_path, suffix, damage):
    assert start()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [start(), start()] == [True, False]


def test_a_full_disk_only_costs_a_compilation(start, monkeypatch):
    def full(*paths):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", full)
        assert [start(), start()] == [True, True]
    assert [start(), start()] == [True, False]


def test_an_upgrade_of_a_helper_in_another_file_recompiles_the_kernel(tmp_path):
    package = tmp_path / "qdistill"
    shutil.copytree(Path(qd.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    helper = "from qdistill.algebra.jit import helper\n@helper\ndef factor():\n    return {}\n"
    (package / "user.py").write_text(
        "from qdistill.algebra.jit import Kernel, compilation_listeners\n"
        "from qdistill.part import factor\n"
        "compilation_listeners.append(print)\n"
        "@Kernel\ndef scaled(x):\n    return factor() * x\n"
    )

    def run():
        command = [sys.executable, "-B", "-c", "import qdistill.user as u; print(u.scaled(7))"]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    (package / "part.py").write_text(helper.format(2))
    assert [run(), run()] == [["scaled", "14"], ["14"]]
    (package / "part.py").write_text(helper.format(3))
    assert run() == ["scaled", "21"]


@pytest.mark.parametrize("change", ["module", "attribute"])
def test_kernels_run_without_a_cache_if_numbas_private_api_changes(start, monkeypatch, change):
    from qdistill.algebra import kernel_cache

    if change == "module":
        monkeypatch.setitem(sys.modules, "qdistill.algebra.kernel_cache", None)
    else:
        monkeypatch.setattr(kernel_cache, "FunctionCache", lambda function: object())
    assert [start(), start()] == [True, True]


@pytest.mark.parametrize("has_private_api", [True, False])
def test_helpers_of_helpers_serve_two_kernels(has_private_api, monkeypatch):
    from numba.core.codegen import JITCodeLibrary

    if not has_private_api:
        monkeypatch.setitem(sys.modules, "qdistill.algebra.helper_compiler", None)
    optimise, optimised = JITCodeLibrary._optimize_final_module, []

    def record(library):
        optimised.append(library.name)
        optimise(library)

    monkeypatch.setattr(JITCodeLibrary, "_optimize_final_module", record)
    monkeypatch.setattr(jit, "_unregistered", [])
    scope = {"helper": jit.helper}
    source = (
        "@helper\ndef twice(x):\n    return 2 * x\n"
        "@helper\ndef tenfold(x):\n    return twice(twice(twice(x))) + twice(x)\n"
        "def first(x):\n    return tenfold(x) + twice(x)\n"
        "def second(x):\n    return tenfold(x) - 1\n"
    )
    exec(compile(source, "nowhere", "exec"), scope)
    assert (Kernel(scope["first"])(3), Kernel(scope["second"])(3)) == (36, 29)
    assert ("tenfold" in optimised) != has_private_api and "first" in optimised


def test_ctrl_c_waits_until_numba_has_loaded():
    import signal

    from qdistill.interrupts import interrupts_put_off

    done, handler = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), interrupts_put_off():
            signal.raise_signal(signal.SIGINT)
            done.append("loaded")
    finally:
        signal.signal(signal.SIGINT, handler)
    assert done == ["loaded"]
