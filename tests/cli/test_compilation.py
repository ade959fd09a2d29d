"""The options for the node, the noise and the compilation are one group."""

import dataclasses

import interface
import pytest
import stim

import qdistill as qd
from qdistill.cli.compilation import Compilation

COMMANDS = ["compile", "evaluate", "verify", "sample", "run"]
QUESTION = [
    "dehaene4",
    "--state",
    "0.05,0.85,0.06,0.04",
    "--noise",
    "t2=1,pair_time=0.03",
    "--max-qubits",
    "3",
    "--basis",
    "cx",
]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_that_compiles_has_the_whole_group(command):
    group = {"--" + field.name.replace("_", "-") for field in dataclasses.fields(Compilation)}
    assert group <= interface.flags()[command].keys()


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    "option",
    [
        "--method=x",
        "--objective=x",
        "--basis=x",
        "--effort=-1",
        "--coupling-map=0-1",
        "--fit-noise",
    ],
)
def test_no_option_is_ignored(cli, command, option):
    assert cli(command, "dehaene4", "--werner", 0.8, option)[0] == 2


@pytest.mark.parametrize(
    "arguments",
    [
        "compile dejmps --werner 0.8",
        "compile dejmps --method fast --effort 3",
        "evaluate dejmps --werner 0.8 --syndromes --exact",
        "plan --werner 0.8 --scheme dejmps --effort 2",
        "plan --werner 0.8 --scheme dejmps --seed 2",
    ],
)
def test_an_option_without_effect_gets_a_warning(cli, arguments):
    status, _, err = cli(*arguments.split())
    assert status == 0
    assert "no effect" in " ".join(err.split())


@pytest.mark.parametrize("fit", ["--fit-noise", "--no-fit-noise"])
def test_verify_shows_the_circuit_that_compile_exports(cli, tmp_path, fit):
    report = cli("verify", *QUESTION, fit, "--out", tmp_path / "v", "--json")[1]
    cli("compile", *QUESTION, fit, "--out", tmp_path / "c", "--format", "qasm2,stim")
    assert (tmp_path / "v/joint.qasm").read_text() == (tmp_path / "c/joint.qasm").read_text()
    expected = report["simulated"]["probabilities"]
    checked = cli("check", tmp_path / "v/joint.qasm", *QUESTION[1:5], "--json")[1]
    assert checked["simulated"]["probabilities"] == pytest.approx(expected, abs=1e-12)
    assert qd.check(tmp_path / "c/joint.stim").simulated.probabilities == pytest.approx(expected)
    sampler = stim.Circuit.from_file(tmp_path / "c/joint.stim").compile_detector_sampler(seed=1)
    detectors, observables = sampler.sample(200_000, separate_observables=True)
    passed = observables[~detectors.any(axis=1)]
    shares = [(passed @ [2, 1] == code).mean() for code in range(4)]
    assert shares == pytest.approx(expected, abs=0.006)


def test_a_scheme_takes_noise(cli):
    arguments = [
        "plan",
        "--werner",
        "0.8",
        "--scheme",
        "dejmps",
        "--noise",
        "two_qubit=0.01",
        "--json",
    ]
    assert cli(*arguments)[1]["rate"] == qd.recurrence(0.8, noise=qd.Noise(two_qubit=0.01)).rate


@pytest.mark.parametrize("exact", [False, True])
def test_a_z_before_a_measurement_neither_appears_nor_vanishes(exact, cli, tmp_path):
    paper = qd.load("dehaene4")
    protocol = qd.Protocol(paper.matrix, shift="XZIZ", generators=paper.generators)
    compiled = qd.compile(protocol, exact=exact)
    assert compiled.bob.count_ops().get("z", 0) == 2 * exact
    qd.save(protocol, asked := tmp_path / "asked.json")
    cli("compile", asked, *["--exact"] * exact, "--save", saved := tmp_path / "saved.json")
    for source in (compiled, saved):
        assert qd.compile(source, method="given").bob == compiled.bob
