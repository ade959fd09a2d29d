import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import qdistill as qd

COVERAGE = """
import importlib, pkgutil, qdistill
from qdistill.algebra import jit
from qdistill.cli.warm_ups import WARM_UPS, warm_up

for module in pkgutil.walk_packages(qdistill.__path__, "qdistill."):
    if "Kernel" in open(module.module_finder.find_spec(module.name).origin).read():
        importlib.import_module(module.name)
compiled = sum(map(warm_up, range(len(WARM_UPS))))
print(compiled, len(jit.kernels) > 20, [k.module for k in jit.kernels if k.versions != 1])
"""


def python(*arguments, **variables):
    places = {"PYTHONPATH": str(Path(qd.__file__).parents[1])}
    command = [sys.executable, "-P", *arguments]
    return subprocess.run(
        command, capture_output=True, text=True, env=os.environ | places | variables
    )


def test_afterwards_every_kernel_is_on_disk():
    run = python("-m", "qdistill", "precompile")
    assert (run.returncode, run.stderr) == (0, "") and "All kernels" in run.stdout
    assert python("-c", COVERAGE).stdout == "0 True []\n"


@pytest.mark.skipif(
    not hasattr(numba.config, "CACHE_LOCATOR_CLASSES"), reason="this Numba finds another folder"
)
def test_a_cache_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "file").touch()
    run = python(
        *("-m", "qdistill", "precompile", "--workers", "1"),
        NUMBA_CACHE_DIR=str(tmp_path / "file" / "cache"),
        NUMBA_CACHE_LOCATOR_CLASSES="UserProvidedCacheLocator",
    )
    assert run.returncode == 2 and "NUMBA_CACHE_DIR" in run.stderr


def test_the_workers_are_checked(cli):
    status, _, err = cli("precompile", "--workers", "0")
    assert status == 2 and "--workers must be at least 1" in err
