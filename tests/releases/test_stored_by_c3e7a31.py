"""The files that release c3e7a31 stored give the figures that they gave then."""

import copy
import json
import shutil
from pathlib import Path

import pytest
import sinter
from qiskit import qpy
from qiskit_aer.primitives import SamplerV2

import qdistill as qd
from qdistill.circuits.assembly import assemble, realised_by
from qdistill.model.program import Program
from qdistill.model.schedule import schedule_of
from qdistill.synthesis.protocols.at_once import program_matrix

RELEASE = Path(__file__).parent / "c3e7a31"
WERNER = qd.BellDiagonal.werner(0.9)
STATES = [
    qd.BellDiagonal(0.8, 0.1, 0.07, 0.03),
    qd.BellDiagonal(0.7, 0.05, 0.15, 0.1),
    qd.BellDiagonal(0.9, 0.02, 0.03, 0.05),
    qd.BellDiagonal(0.6, 0.2, 0.15, 0.05),
]
NOISE = qd.Noise(two_qubit=0.02, readout=0.01, t2=1, pair_time=0.03)
NOISY_FIDELITY = pytest.approx(0.11963012284316207, abs=1e-12)
needs_qpy = pytest.mark.skipif(qpy.QPY_VERSION < 18, reason="the sample is from a later Qiskit")


def stored_circuits():
    return qd.compile(qd.load(RELEASE / "protocol.json"), method="given")


def test_the_protocol_file():
    compiled = stored_circuits()
    assert compiled.protocol.checks == ("XXXX", "ZZII", "IIZZ", "ZZZZ")
    assert qd.evaluate(compiled, STATES, noise=NOISE).fidelity == NOISY_FIDELITY


@pytest.mark.parametrize("suffix", ["qasm", "qasm3", pytest.param("qpy", marks=needs_qpy), "stim"])
def test_exports_with_arrivals(suffix):
    alice = qd.compile(qd.load(RELEASE / "circuits" / f"alice.{suffix}"), method="given")
    assert qd.evaluate(alice, STATES, noise=NOISE).fidelity == NOISY_FIDELITY
    joint = qd.check(RELEASE / "circuits" / f"joint.{suffix}", STATES, noise=NOISE)
    assert joint.ok
    assert joint.fidelity == NOISY_FIDELITY


def test_a_stim_experiment():
    fidelity = qd.check(RELEASE / "experiment.stim").fidelity
    assert fidelity == pytest.approx(0.8528352621151055, abs=1e-12)


@pytest.mark.parametrize(
    ("name", "state", "options", "fidelity"),
    [
        ("node", WERNER, {"pairs": 5, "max_qubits": 3, "noise": NOISE, "budget": 20_000}, 0.96499),
        ("exhaustive", qd.BellDiagonal(0.7, 0.15, 0.1, 0.05), {"pairs": 4}, 0.875689),
        ("listed", STATES, {"noise": qd.Noise(two_qubit=0.01), "budget": 5000}, 0.931243),
    ],
)
def test_search_checkpoints(name, state, options, fidelity, tmp_path):
    path = shutil.copy(RELEASE / f"checkpoint-{name}.json", tmp_path)
    found = qd.search(state, **options, checkpoint=path)
    assert found.outcome.fidelity == pytest.approx(fidelity, abs=1e-6)


def five_qubit_as_released():
    """The release's default circuits, which are one layer deeper than today's."""
    labels = "XXIII IIXXI IYZII XIIZI IIIZZ IXIIY IIIIY XIIII IXIII IIYII IIIXI"
    code, generators = qd.load("five-qubit"), map(qd.Generator.from_label, labels.split())
    program = Program.at_once(5, tuple(generators), range(5), (4, 0, 1, 2, 3), 1)
    return assemble(
        code, schedule_of(realised_by(code, program_matrix(program)), program, program), None
    )


def test_rows_from_older_default_circuits_are_kept_and_named(tmp_path):
    path = Path(shutil.copy(RELEASE / "samples.csv", tmp_path))
    question = "five-qubit", WERNER, qd.Noise(two_qubit=0.01, readout=0.01), "optimal"
    with pytest.warns(qd.InputWarning, match="3000 shots.*kept but not counted"):
        qd.sample(*question, max_weight=2, shots=100, checkpoint=path)
    resumed = qd.sample(*question, max_weight=2, shots=200, checkpoint=path)
    assert resumed.shots == 200 and "kept but not counted" in resumed.notes[0]
    assert path.read_bytes().startswith((RELEASE / "samples.csv").read_bytes())


def test_a_sampling_checkpoint_answers_without_new_shots(tmp_path):
    path = Path(shutil.copy(RELEASE / "samples.csv", tmp_path))
    surface, expedient = qd.load("surface-3"), qd.compile(qd.load("expedient"), method="given")
    gates = qd.Noise(two_qubit=0.01, readout=0.01)
    waits = qd.Noise(t2=1, pair_time=0.01, pair_probability=0.5, readout=0.02)
    theirs = copy.copy(sinter.BUILT_IN_DECODERS["pymatching"])
    vars(theirs).clear()
    theirs.use_correlated_decoding = False  # Its one option in the sinter that made the file.
    for arguments, options, counts in [
        ((surface, WERNER), {"decoder": "matching"}, (3000, 321)),
        ((stored_circuits(), STATES, NOISE), {}, (1201, 1058)),
        ((five_qubit_as_released(), WERNER, gates, "optimal"), {"max_weight": 2}, (2579, 443)),
        ((surface, WERNER), {"decoder": theirs}, (3000, 330)),
        ((expedient, WERNER, waits), {}, (1452, 64)),
    ]:
        found = qd.sample(*arguments, **options, shots=3000, checkpoint=path)
        assert (found.successes, found.errors) == counts
    assert path.read_bytes() == (RELEASE / "samples.csv").read_bytes()


def test_a_runs_counts():
    found = qd.run_estimate(RELEASE / "counts.json", RELEASE / "run" / "run.json")
    assert (found.fidelity, found.gain, found.success_probability) == pytest.approx(
        (0.86437214611872, 0.1441813671044101, 0.7457627118644068)
    )


@needs_qpy
def test_a_runs_folder_can_still_be_submitted():
    design = json.loads((RELEASE / "run" / "run.json").read_text())
    with (RELEASE / "run" / "circuits.qpy").open("rb") as file:
        pubs = list(zip(qpy.load(file), design["values"], strict=True))
    results = SamplerV2(seed=1).run(pubs, shots=design["shots"]).result()
    low, high = qd.run_estimate(results, RELEASE / "run" / "run.json").fidelity_interval
    assert low < 0.838150 < high
