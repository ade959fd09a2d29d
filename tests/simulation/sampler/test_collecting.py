import functools
import subprocess
import sys
import tracemalloc
import types
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sinter

import qdistill as qd

STATE = qd.BellDiagonal.werner(0.9)


def run(**options):
    return qd.sample(qd.load("surface-3"), STATE, decoder="matching", **options)


def test_a_seed_repeats_a_run_on_any_executor():
    first = run(max_errors=300, seed=4)
    assert 300 <= first.errors < 600
    with ThreadPoolExecutor(2) as pool:
        assert run(max_errors=300, seed=4, executor=pool) == first
    assert run(max_errors=300, seed=5) != first
    assert run(max_errors=300, shots=100).shots == 100
    with pytest.raises(qd.InputError, match="closed"):
        run(executor=pool)


def test_workers_need_no_guard_in_a_script(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "import qdistill as qd\n"
        "e = qd.sample(qd.load('surface-3'), qd.BellDiagonal.werner(0.9), None, 'optimal', "
        "shots=50_000, workers=2)\n"
        "print(e.shots, e.curve[-1].estimate.successes, e.fidelity)"
    )
    output = subprocess.check_output([sys.executable, script], text=True, timeout=120).split()
    exact = qd.evaluate(qd.syndromes(qd.load("surface-3"), STATE).accepting(), STATE).fidelity
    assert list(map(float, output)) == [50_000, 50_000, pytest.approx(exact, abs=0.008)]


def test_a_checkpoint_resumes_with_fresh_shots(tmp_path):
    path = tmp_path / "runs.csv"
    first = run(shots=3000, seed=1, checkpoint=path)
    assert first == run(shots=3000, seed=1) == run(shots=3000, seed=2, checkpoint=path)
    more = run(shots=6000, seed=1, checkpoint=path)
    assert more.shots == 6000
    assert [c.estimate.successes for c in more.curve] != [
        2 * c.estimate.successes for c in first.curve
    ]
    other = run(shots=500, max_weight=1, checkpoint=path)
    rows = {(r.shots, r.errors, r.discards) for r in sinter.read_stats_from_csv_files(path)}
    assert rows == {(6000, more.errors, 0), (500, other.errors, 500 - other.successes)}


@pytest.mark.parametrize("damage", [lambda text: text[:-9], lambda text: "a,b\n1,2\n", str.upper])
def test_a_damaged_checkpoint_is_left_alone(damage, tmp_path):
    run(shots=100, checkpoint=(path := tmp_path / "runs.csv"))
    path.write_text(text := damage(path.read_text()))
    with pytest.raises(qd.InputError, match="damaged"):
        run(shots=200, checkpoint=path)
    assert path.read_text() == text


def test_memory_does_not_grow_with_the_shots():
    compiled, peaks = qd.compile(qd.load("surface-3")), []
    for shots in (1, 300_000, 3_000_000):
        tracemalloc.start()
        qd.sample(compiled, STATE, shots=shots)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


class Wrapped(sinter.Decoder):
    def __init__(self, options):
        self.options = options

    def compile_decoder_for_dem(self, *, dem):
        name = "vacuous" if "vacuous" in repr(self.options) else "pymatching"
        return sinter.BUILT_IN_DECODERS[name].compile_decoder_for_dem(dem=dem)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda name: {"name": name},
        lambda name: [{name}],
        lambda name: np.array([name]),
        lambda name: types.SimpleNamespace(inner=(name,)),
        lambda name: functools.partial(print, name),
    ],
)
def test_a_checkpoint_tells_decoders_apart_by_all_their_options(wrap, tmp_path):
    def errors(name, seed):
        options = {"shots": 2000, "seed": seed, "checkpoint": tmp_path / "c.csv"}
        return qd.sample("surface-3", 0.9, decoder=Wrapped(wrap(name)), **options).errors

    first = errors("vacuous", 1), errors("pymatching", 1)
    assert first[0] > 2 * first[1]
    assert (errors("vacuous", 2), errors("pymatching", 2)) == first
