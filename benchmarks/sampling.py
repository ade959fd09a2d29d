"""`sample` beside the exact formulas, and beside plain scripts of Stim and the same decoders.

    python benchmarks/sampling.py [coverage] [surface] [speed] [scale] [memory]

`speed` takes under three minutes, on two idle cores.
"""

import subprocess
import sys
from functools import partial

import ldpc
import numpy as np
import pymatching
import stim
from harness import duration, table, timed
from scipy.sparse import csc_matrix

import qdistill as qd
from qdistill.model.estimate import interval, with_interval
from qdistill.model.inputs import as_weights
from qdistill.simulation.sampler import bposd, osd
from qdistill.simulation.sampler.stim_file import stim_text

BIASED = qd.BellDiagonal(0.82, 0.1, 0.06, 0.02)
GATES = qd.Noise(two_qubit=0.0005, readout=0.001)
# The code, the Werner fidelity, the noise, and the shots of about six seconds on one core.
BICYCLES = [
    ("bicycle-72", 0.93, None, 30_000),
    ("bicycle-72", 0.97, GATES, 2400),
    ("bicycle-144", 0.93, None, 12_000),
    ("bicycle-144", 0.97, GATES, 180),
]
LONGER = 6  # Two workers take so many times the shots, since each needs seconds to start.


def share(errors, shots):
    return with_interval(errors / shots, interval(errors, shots))


def coverage(runs=400, shots=1000):
    gates = qd.Noise(two_qubit=0.02, readout=0.02)
    waits = qd.Noise(two_qubit=0.01, t2=1, pair_time=0.004, pair_probability=0.2)
    for name, node, noise, decoder in [
        ("dehaene4", {}, None, None),
        ("four-two-two", {}, gates, None),
        ("five-qubit", {"max_qubits": 4}, waits, None),
        ("steane", {}, None, "optimal"),
    ]:
        compiled = qd.compile(qd.load(name), **node)
        best = qd.compile(qd.syndromes(compiled, BIASED).accepting()) if decoder else compiled
        exact = qd.throughput(best, BIASED, noise=noise)
        values = exact.outcome.fidelity, exact.outcome.success_probability, 1 / exact.cost
        covered = np.zeros(3)
        for seed in range(runs):
            run = qd.sample(compiled, BIASED, noise, decoder, shots=shots, seed=seed)
            ends = run.fidelity_interval, run.success_interval, run.rate_interval
            covered += [a - 1e-12 <= x <= b + 1e-12 for x, (a, b) in zip(values, ends, strict=True)]
        kind = {None: "none", gates: "gates", waits: "random waits"}[noise]
        yield name, kind, decoder or "none", *(f"{count / runs:.1%}" for count in covered)


def surface(shots=100_000):
    compiled, state = qd.compile(qd.load("surface-5")), qd.BellDiagonal.werner(0.92)
    circuit = stim.Circuit(stim_text(compiled, as_weights(state, compiled.pairs), None))
    fired, flips = circuit.compile_detector_sampler(seed=1).sample(shots, separate_observables=True)
    matching = pymatching.Matching(circuit.detector_error_model(decompose_errors=True))
    yield "PyMatching alone", share((matching.decode_batch(fired) != flips).any(1).sum(), shots)
    for decoder in ("matching", "bposd", "optimal"):
        run = qd.sample(compiled, state, None, decoder, shots=shots, seed=1)
        yield f'`"{decoder}"`', share(run.errors, shots)


def plain_script(text, shots):
    """The errors of Stim and ldpc on their own, with the settings of "bposd".

    ldpc's own converter merges errors that differ only in their observables, and so fails more
    often under gate noise. Here each error keeps its column.
    """
    circuit = stim.Circuit(text)
    errors = [line for line in circuit.detector_error_model() if line.type == "error"]
    checks = np.zeros((circuit.num_detectors, len(errors)), np.uint8)
    logicals = np.zeros((circuit.num_observables, len(errors)), np.uint8)
    for column, error in enumerate(errors):
        for target in error.targets_copy():
            (checks if target.is_relative_detector_id() else logicals)[target.val, column] = 1
    decoder = ldpc.BpOsdDecoder(
        csc_matrix(checks),
        error_channel=[error.args_copy()[0] for error in errors],
        osd_method="osd_cs",
        osd_order=osd.ORDER,
        **bposd.SETTINGS,
    )
    fired, flips = circuit.compile_detector_sampler(seed=1).sample(shots, separate_observables=True)
    guesses = (logicals @ decoder.decode(row) % 2 for row in fired.astype(np.uint8))
    return sum((guess != true).any() for guess, true in zip(guesses, flips, strict=True))


def speed():
    """Both sides start from compiled circuits, and all their setting up is counted."""
    qd.sample(qd.load("steane"), BIASED, GATES, "bposd", shots=1)
    for name, fidelity, noise, shots in BICYCLES:
        compiled, state = qd.compile(qd.load(name)), qd.BellDiagonal.werner(fidelity)
        errors, seconds = timed(
            partial(
                plain_script, stim_text(compiled, as_weights(state, compiled.pairs), noise), shots
            )
        )
        ours = partial(qd.sample, compiled, state, noise, "bposd")
        one, alone = timed(partial(ours, shots=shots, seed=2))
        two, together = timed(partial(ours, shots=LONGER * shots, workers=2))
        rates = share(errors, shots), share(one.errors + two.errors, one.shots + two.shots)
        ratios = f"{seconds / alone:.2f}", f"{LONGER * seconds / together:.2f}"
        yield name, fidelity, "yes" if noise else "no", *rates, f"{shots / seconds:.0f}", *ratios


def scale():
    """From a code's name, so loading and compiling it are counted."""
    for name, fidelity, two_qubit, decoder, shots in [
        ("repetition-16", 0.99, 0.001, "matching", 10),  # These two load the libraries.
        ("bicycle-72", 0.999, 0.0001, "bposd", 10),
        *((f"repetition-{pairs}", 0.99, 0.001, "matching", 1000) for pairs in (100, 256, 1024)),
        ("bicycle-288", 0.999, 0.0001, "bposd", 10),
    ]:
        noise = qd.Noise(two_qubit=two_qubit)
        seconds = timed(partial(qd.sample, name, fidelity, noise, decoder, shots=shots))[1]
        yield name, two_qubit, decoder, shots, duration(seconds)


def memory():
    program = (
        "import resource, qdistill as qd; "
        "qd.sample(qd.load('{}'), qd.BellDiagonal.werner(0.99), None, {!r}, shots={}); "
        "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)"
    )
    for name, decoder, shots in [("bicycle-144", None, 10**6), ("bicycle-72", "bposd", 20_000)]:
        lines = (program.format(name, decoder, count) for count in (shots, 10 * shots))
        peaks = (int(subprocess.check_output([sys.executable, "-c", line])) for line in lines)
        yield name, decoder or "none", shots, *(f"{peak} MiB" for peak in peaks)


TABLES = {
    "coverage": (
        "Seeded runs whose 99% interval covers the exact value",
        "protocol | noise | decoder | fidelity | success | rate",
        coverage,
    ),
    "surface": ("surface-5, Werner 0.92, ideal gates", "decoder | error rate", surface),
    "speed": (
        "Error rates, and shots per second as a multiple of the plain script's on one core",
        "code | F | gate noise | plain errors | our errors | plain /s | one core | two workers",
        speed,
    ),
    "scale": ("Whole runs under gate noise", "code | gate error | decoder | shots | time", scale),
    "memory": ("Peak memory", "code | decoder | shots | peak | at ten times the shots", memory),
}

if __name__ == "__main__":
    for key in sys.argv[1:] or TABLES:
        title, header, rows = TABLES[key]
        table(title, header, rows())
