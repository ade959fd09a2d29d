import json
import os

import numpy as np
import pytest


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    os.environ["QDISTILL_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["MPLBACKEND"] = "agg"


@pytest.fixture
def rng():
    return np.random.default_rng(2002)


@pytest.fixture
def cli(capsys):
    """Run the command line in this process: its status, standard output and standard error."""
    from qdistill.cli.app import app

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            app([str(argument) for argument in arguments], prog_name="qdistill")
        out, err = capsys.readouterr()
        return stop.value.code, json.loads(out) if "--json" in arguments and out else out, err

    return run


@pytest.fixture(autouse=True)
def _one_version_of_each_kernel():
    """`qdistill precompile` meets each kernel once, so no caller may bring other types."""
    yield
    from qdistill.algebra.jit import kernels

    own = [kernel for kernel in kernels if str(kernel.module).startswith("qdistill.")]
    assert [kernel.module for kernel in own if kernel.versions > 1] == []
