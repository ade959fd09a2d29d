"""What each release offered and wrote still works. Never edit a release's samples.

The folder 0.1.0 is from commit 7203acc, and each later one is named after its commit.
"""

import json
import shutil
from pathlib import Path

import interface
import oracle
import pytest
from qiskit import qpy

import qdistill as qd
from qdistill.discovery.searcher import classes

RELEASE = Path(__file__).parent / "0.1.0"
RELEASES = [RELEASE, RELEASE.with_name("c3e7a31")]
JSON_KEYS = {
    (release.name, command): keys
    for release in RELEASES
    for command, keys in json.loads((release / "json-keys.json").read_text()).items()
}
STATE = qd.BellDiagonal(0.7, 0.15, 0.1, 0.05)
COMMAND = "$ qdistill "


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def snapshot(request):
    return json.loads((request.param / "interface.json").read_text())


def test_every_call_that_worked_still_binds(snapshot):
    current = interface.signatures()
    for name, old in snapshot.items():
        if name.startswith(COMMAND):
            continue
        assert name in current
        if old is None:
            continue
        new = {
            parameter[0]: (place, *parameter[1:]) for place, parameter in enumerate(current[name])
        }
        for place, (parameter, kind, default) in enumerate(old):
            new_place, new_kind, new_default = new.pop(parameter)
            assert kind == "KEYWORD_ONLY" or (new_place, new_kind) == (place, kind), name
            assert default in (None, new_default), name
        assert all(default is not None for _, _, default in new.values()), name


def test_every_flag_keeps_its_default(snapshot):
    current = interface.flags()
    for name, old in snapshot.items():
        if name.startswith(COMMAND):
            assert old.items() <= current[name.removeprefix(COMMAND)].items()


@pytest.mark.parametrize(("release", "command"), JSON_KEYS)
def test_json_output_keeps_its_keys(release, command, cli, monkeypatch):
    monkeypatch.chdir(RELEASE.with_name(release))
    status, fields, _ = cli(*command.split(), "--json")
    assert status == 0
    assert set(JSON_KEYS[release, command]) <= interface.keys(fields)


@pytest.mark.parametrize("suffix", ["qasm", "qasm3", "qpy", "stim"])
def test_exported_circuits(suffix, rng):
    if suffix == "qpy" and qpy.QPY_VERSION < 18:
        pytest.skip("the sample is from a later Qiskit")
    states = oracle.random_states(4, rng)
    expected = qd.evaluate(qd.load(RELEASE / "protocol.json"), states)
    alice = qd.load(RELEASE / "circuits" / f"alice.{suffix}")
    assert (alice.name, len(alice.accept)) == ("sample", 2)
    assert oracle.same_outcome(qd.evaluate(alice, states), expected)
    joint = qd.check(qd.load_circuit(RELEASE / "circuits" / f"joint.{suffix}"), states)
    assert joint.ok
    assert oracle.same_outcome(joint.simulated, expected)


def test_an_unfinished_checkpoint_resumes(tmp_path):
    path = shutil.copy(RELEASE / "checkpoint-exhaustive.json", tmp_path)
    resumed, whole = qd.search(STATE, 5, checkpoint=path), qd.search(STATE, 5)
    assert resumed.exhaustive
    assert (resumed.outcome, resumed.front) == (whole.outcome, whole.front)


def test_finished_checkpoints_give_their_results(tmp_path):
    path = shutil.copy(RELEASE / "checkpoint-annealing.json", tmp_path)
    noise = qd.Noise(two_qubit=0.01, readout=0.01)
    found = qd.search(qd.BellDiagonal.werner(0.9), 4, noise=noise, budget=200_000, checkpoint=path)
    assert found.outcome.fidelity == pytest.approx(0.980728704128, abs=1e-12)


def test_the_class_cache_is_used(tmp_path, monkeypatch):
    monkeypatch.setenv(
        "QDISTILL_CACHE_DIR", str(shutil.copytree(RELEASE / "cache", tmp_path / "c"))
    )
    measured, orbit_size = [], classes.orbit_size
    monkeypatch.setattr(classes, "orbit_size", lambda *a: measured.append(a) or orbit_size(*a))
    assert (len(classes.classes(5, 1)), len(measured)) == (36, 0)
    assert (len(classes.classes(6, 1)), len(measured)) == (115, 115 - 20)
