"""One question down every route. `python tests/routes.py 2000` runs the first 2000 questions.

The formula gives the figure that every other route must repeat: to 1e-10 if it is exact, and if it
is sampled, so closely that a right figure fails about once in 10^8. A warning is an error, except
where docs/limits.md says that a format cannot hold something.
"""

import contextlib
import dataclasses
import io
import itertools
import json
import os
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import oracle
import questions
import stim
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer.primitives import SamplerV2
from scipy.stats import binom

import qdistill as qd
from qdistill.cli.app import app
from qdistill.transpiler import BellPair, DistillBellPairs, postselect

SHOTS = 20_000
WIDER = 2.3  # From a 99% interval to one that fails once in 10^8.
COMPARISONS = Counter()


def same(route, got, expected):
    COMPARISONS[route] += 1
    if isinstance(got, qd.Outcome):
        assert oracle.same_outcome(got, expected, 1e-10), f"{route}: {got} is not {expected}"
    else:
        assert np.allclose(got, expected, 1e-10, 1e-10), f"{route}: {got} is not {expected}"


def likely(route, hits, trials, chance):
    COMPARISONS[route] += 1
    chance = min(max(chance, 1e-12), 1 - 1e-12)
    tail = min(binom.cdf(hits, trials, chance), binom.sf(hits - 1, trials, chance))
    assert tail > 5e-9, f"{route}: {hits} of {trials}, where the chance is {chance}"


def within(route, value, ends, expected):
    COMPARISONS[route] += 1
    margin = WIDER * max(value - ends[0], ends[1] - value)
    assert abs(value - expected) <= margin + 1e-12, f"{route}: {value} {ends} is not {expected}"


def checked(route, circuit, states, noise, expected, **options):
    result = qd.check(circuit, states, noise=noise, **options)
    assert result.ok and not result.other_readings, f"{route}: {result.notes}"
    same(route, result.simulated, expected)


def has_random_waits(q):
    return q.noise.pair_probability < 1 and q.compiled.pairs > 1 and q.compiled.qubits > 1


def has_moves(compiled):
    return "swap" in compiled.alice.count_ops()


def without_noise(q, folder):
    """Each function that knows only perfect gates, beside the sum over all Bell products."""
    ideal = qd.evaluate(q.source, q.states)
    success, weights = oracle.bell_sum(q.compiled.protocol, q.states)
    same("oracle", [ideal.success_probability, *ideal.probabilities], [success, *weights])
    same("realised", qd.evaluate(q.compiled.realised, q.states), ideal)
    same("fidelity", qd.fidelity(q.source, q.states), ideal.fidelity)
    chances = {row.syndrome: row.probability for row in qd.syndromes(q.source, q.states)}
    same("syndromes", sum(chances.get(s, 0) for s in q.compiled.protocol.accept), success)
    terms = qd.werner_polynomials(q.source).success_probability
    polynomial = sum(float(term) * 0.8**power for power, term in enumerate(terms))
    same("polynomials", polynomial, qd.evaluate(q.source, 0.8).success_probability)
    same("recompiled", qd.verify(qd.compile(q.source, effort=0.1), q.states).simulated, ideal)


def by_formula(q, folder):
    expected = qd.evaluate(q.compiled, q.states, noise=q.noise)
    same("source", qd.evaluate(q.source, q.states, noise=q.noise), expected)
    spent = qd.throughput(q.source, q.states, noise=q.noise)
    same("throughput", spent.outcome, expected)
    (point,) = qd.sweep(q.source, [q.states], noise=q.noise)
    same("sweep", [point.fidelity, point.cost], [expected.fidelity, spent.cost])
    even = qd.break_even(q.source, q.states, noise=q.noise)
    worst = min(max(pair.weights) for pair in expected.marginals)
    best = max(max(pair.weights) for pair in q.states)
    same("break_even", [even.output_fidelity, even.input_fidelity], [worst, best])
    same("sweep", [point.pair_fidelity, point.input_fidelity], [worst, best])
    again = qd.compile(q.source, method="given")
    same("given", qd.evaluate(again, q.states, noise=q.noise), expected)
    if isinstance(found := q.source, qd.Found):
        same("search", qd.evaluate(found, q.states, noise=found.noise), found.outcome)
        for point in (point for point in found.front if point.compiled.pairs == len(q.states)):
            same("front", qd.evaluate(point, q.states, noise=found.noise).fidelity, point.fidelity)


def decoded(q, folder):
    """Each decoder is between the best fixed correction and the best one for each syndrome."""
    qd.save(q.compiled, path := folder / "decoded.json")
    protocol, chances = qd.load(path), []
    for bits in itertools.product("01", repeat=len(q.compiled.measured)):
        alone = protocol.accepting({"".join(bits): "I" * protocol.keep})
        outcome = qd.evaluate(qd.compile(alone, method="given"), q.states, noise=q.noise)
        chances.append(outcome.success_probability * outcome.probabilities)
    fixed, best = np.sum(chances, axis=0).max(), np.max(chances, axis=1).sum()
    for decoder, least in [("optimal", best), ("bposd", fixed), ("matching", fixed)]:
        try:
            found = qd.sample(q.compiled, q.states, q.noise, decoder, shots=SHOTS, seed=q.rng)
        except qd.InputError as error:
            assert decoder == "matching" and "'bposd'" in str(error)
            continue
        likely(decoder, SHOTS - found.errors, SHOTS, np.clip(found.fidelity, least, best))


def as_a_round(q, folder):
    """The first round of a schedule is a circuit like any other."""
    plan = qd.recurrence(q.states[0], q.source, rounds=1, noise=q.noise)
    (step,) = plan.steps
    spent = qd.throughput(step, q.states[0], noise=q.noise)
    same("recurrence", spent.outcome, step.outcome)
    same("recurrence", spent.cost, step.cost)
    report = qd.verify_plan(plan, shots=40_000, seed=1)
    assert not report.failures, f"verify_plan: {report.failures}"
    assert all("more shots" in claim for claim in report.unchecked), report.unchecked


def by_a_plan(q, folder):
    """A plan's first round, whatever its kind, and then every claim of the plan."""
    (rng,) = q.rng.spawn(1)
    state, qubits = q.states[0], int(rng.choice([2, 3, 7, 20]))
    target = (1 - max(state.weights)) * rng.uniform(0.5, 0.9)
    # Planning takes longer than any other route, and longest for poor pairs.
    if not target or max(state.weights) < 0.8 or rng.random() < 0.5:
        return
    plan = qd.plan(state, target_infidelity=target, noise=q.noise, max_qubits=qubits)
    for step in plan.steps[:1]:
        if step.keep <= 6 and step.pairs <= 10:
            spent = qd.throughput(step, state, noise=q.noise)
            marginals = [[pair.weights for pair in x.marginals] for x in (spent.outcome, step)]
            same("plan", *map(np.ravel, marginals))
            same("plan", spent.cost, step.cost)
    report = qd.verify_plan(plan, shots=40_000, seed=1)
    assert not report.failures, f"verify_plan: {report.failures}"
    assert all("more shots" in claim for claim in report.unchecked), report.unchecked


def in_each_form(q, folder):
    """Generators, CNOTs and a backend's gates, each through the simulators and every file."""
    gates = [["cz", "rz", "sx", "x"], ["ecr", "rz", "sx", "x"], ["cx", "rz", "sx", "x"]]
    width = max(2, q.compiled.alice.num_qubits)
    backend = GenericBackendV2(2 * width, gates[q.rng.integers(3)], seed=1)
    alice, bob = range(width), range(width, 2 * width)
    forms = {
        "generators": q.compiled,
        "cx": qd.compile(q.source, method="given", basis="cx"),
        "native": qd.compile(q.source, method="given", backend=backend, alice=alice, bob=bob),
    }
    expected = qd.evaluate(q.compiled, q.states, noise=q.noise)
    for name, compiled in forms.items():
        own = qd.evaluate(compiled, q.states, noise=q.noise)
        has_same_gates = name != "native" or not has_moves(q.compiled)
        if q.is_form_free and has_same_gates:
            same(name, own, expected)
        report = qd.verify(compiled, q.states, noise=q.noise)
        assert report.ok, f"{name}: {report.notes}"
        same(f"{name} verify", report.analytic if own.twirled else report.simulated, own)
        checked(f"{name} check", compiled.joint(), q.states, q.noise, report.simulated)
        sampled(name, compiled, q.states, q.noise, q.rng)
        (place := folder / name).mkdir()
        exported(q, name, compiled, place, own, report.simulated)
        as_experiment(q, name, compiled, place / "experiment", own)
    under("backend", forms["native"], q, backend, folder / "native")
    under("model", q.compiled, q, q.model, folder / "generators")


def sampled(name, compiled, states, noise, rng):
    spent = qd.throughput(compiled, states, noise=noise)
    found = qd.sample(compiled, states, noise, shots=SHOTS, seed=rng)
    likely(f"{name} sample", found.successes, SHOTS, spent.success_probability)
    likely(f"{name} sample", found.successes - found.errors, found.successes, spent.fidelity)
    within(f"{name} rate", found.rate, found.rate_interval, 1 / spent.cost)
    if spent.seconds_per_pair:
        speed = found.pairs_per_second, found.pairs_per_second_interval
        within(f"{name} speed", *speed, spent.pairs_per_second)
    assert any("twirl" in note for note in found.notes) == spent.twirled


def exported(q, name, compiled, folder, formula, exact):
    qd.export(compiled, folder, formats=["qasm2", "qasm3", "qpy", "stim"])
    for suffix in ("qasm", "qasm3", "qpy", "stim"):
        joint, alice = (opened(folder / f"{part}.{suffix}") for part in ("joint", "alice"))
        # Stim has neither generators nor a backend's gates, so it spells those its own way.
        if suffix != "stim" or name == "cx" or q.is_form_free:
            checked(f"{name} {suffix}", joint, q.states, q.noise, exact)
        protocol = qd.load(alice)
        same(
            f"{name} alice.{suffix}",
            qd.evaluate(protocol, q.states),
            qd.evaluate(compiled, q.states),
        )
        if name == "native" and has_moves(q.compiled):
            continue
        if q.is_form_free or (name == "generators" and suffix != "stim"):
            again = qd.compile(protocol, method="given")
            same(f"{name} alice.{suffix}", qd.evaluate(again, q.states, noise=q.noise), formula)


def opened(path):
    """qdistill reads QPY in a child process, which takes a second. Qiskit reads the same."""
    if path.suffix != ".qpy":
        return path
    with path.open("rb") as file:
        return qpy.load(file)[0]


def as_experiment(q, name, compiled, folder, expected):
    is_whole = len(compiled.accept) == 1
    with warnings.catch_warnings(record=True) as seen:
        warnings.filterwarnings("always", "Stim has no wait|joint.stim holds only", qd.InputWarning)
        *_, path = qd.export(compiled, folder, formats="stim", state=q.states, noise=q.noise)
    assert any("holds only" in str(warning.message) for warning in seen) != is_whole
    if seen:
        assert has_random_waits(q) or not is_whole
        return
    sampler = stim.Circuit.from_file(path).compile_detector_sampler(seed=q.rng.integers(2**62))
    detectors, observables = sampler.sample(SHOTS, separate_observables=True)
    passed = ~detectors.any(axis=1)
    likely(f"{name} plain Stim", passed.sum(), SHOTS, expected.success_probability)
    good = (~observables[passed].any(axis=1)).sum()
    likely(f"{name} plain Stim", good, passed.sum(), expected.fidelity)
    checked(f"{name} experiment", path, q.states if q.rng.random() < 0.5 else None, None, expected)


def under(name, compiled, q, noise, folder):
    """A noise model or a backend: the formula and Stim take its twirl, and Aer itself."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the noise model touches no gate")
        formula = qd.evaluate(compiled, q.states, noise=noise)
        report = qd.verify(compiled, q.states, noise=noise)
        assert report.ok, f"{name}: {report.notes}"
        if not formula.twirled:
            same(f"{name} verify", report.simulated, formula)
        checked(f"{name} check", compiled, q.states, noise, report.simulated)
        suffix = q.rng.choice(["qasm", "qasm3", "qpy"])
        checked(
            f"{name} file", opened(folder / f"joint.{suffix}"), q.states, noise, report.simulated
        )
        sampled(name, compiled, q.states, noise, q.rng)


def saved(q, folder):
    qd.save(q.source, path := folder / "saved.json")
    again = qd.compile(path, method="given")
    for noise in (q.noise, q.model):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the noise model touches no gate")
            both = (qd.evaluate(x, q.states, noise=noise) for x in (again, q.compiled))
            same("save", *both)
    same("save", qd.evaluate(path, q.states), qd.evaluate(q.compiled, q.states))


def transpiled(q, folder):
    exact = qd.verify(q.compiled, q.states, noise=q.noise).simulated
    ideal, basis = qd.evaluate(q.compiled, q.states), ["cz", "rz", "sx"]
    layout = str(q.rng.choice(["halves", "interleaved", "nested"]))
    joint = q.compiled.joint(layout=layout)
    checked("layout", joint, q.states, q.noise, exact)
    checked("own pairs", q.compiled.joint(q.states), None, q.noise, exact)
    # Under "bob" the first state's likeliest Bell state stands for the Φ+ that is made.
    for ending in ["shortest"] if np.argmax(q.states[0].weights) else ["shortest", "bob"]:
        checked(ending, q.compiled.joint(1.0), q.states, q.noise, exact, preparation=ending)
    if q.compiled.measured:
        checked("dynamic", q.compiled.joint(dynamic=True), q.states, None, ideal)
    plain = transpile(joint, basis_gates=[*basis, "swap"], optimization_level=0)
    if q.is_form_free:
        checked("transpile", plain, q.states, q.noise, exact)
    options = {"optimization_level": int(q.rng.integers(1, 4)), "seed_transpiler": 1}
    checked("optimise", transpile(joint, basis_gates=basis, **options), q.states, None, ideal)
    alice = transpile(q.compiled.alice, basis_gates=basis, **options)
    same("optimise alice", qd.evaluate(alice, q.states), ideal)


def on_a_sampler(q, folder):
    ideal, shots = qd.evaluate(q.compiled, q.states), 600
    sampler = SamplerV2(seed=int(q.rng.integers(2**62)))
    joint = q.compiled.joint(q.states).decompose(["g*"])
    if q.compiled.measured:
        kept = postselect(sampler.run([joint], shots=shots).result())
        likely("postselect", sum(kept.counts.values()), shots, ideal.success_probability)
    if q.compiled.keep > 1 or q.compiled.pairs < 2:
        return
    link = QuantumCircuit(2)
    link.append(BellPair(), [0, 1])
    link.cx(0, 1)
    link.h(0)
    link.measure_all()
    distilled = DistillBellPairs(q.source, state=q.states)(link)
    counts = postselect(sampler.run([distilled], shots=shots).result(), distilled).counts
    likely("pass", sum(counts.values()), shots, ideal.success_probability)
    likely("pass", counts.get("00", 0), sum(counts.values()), ideal.fidelity)


def command(*arguments):
    with (
        contextlib.redirect_stdout(out := io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()) as err,
    ):
        try:
            app([*map(str, arguments), "--json"], prog_name="qdistill")
        except SystemExit as stop:
            assert not stop.code, f"{arguments}: {err.getvalue()}"
    return json.loads(out.getvalue())


def at_the_command_line(q, folder):
    qd.save(q.source, protocol := folder / "protocol.json")
    rows = (",".join(map(repr, state.weights)) for state in q.states)
    (state := folder / "state.csv").write_text("\n".join(["phi+,psi+,phi-,psi-", *rows]))
    figures = ((name, x) for name, x in dataclasses.asdict(q.noise).items() if x)
    noise = ",".join(f"{name}={':'.join(map(str, np.ravel(x)))}" for name, x in figures)
    basis = str(q.rng.choice(["cx", ""]))
    compiled = qd.compile(q.source, method="given", basis=basis or None)
    options = [protocol, "--method", "given", "--state", state, "--noise", noise]
    options += ["--basis", basis] if basis else []
    spent = qd.throughput(compiled, q.states, noise=q.noise)
    out = command("evaluate", *options)
    same("cli evaluate", [out["fidelity"], out["cost"]], [spent.fidelity, spent.cost])
    out = command("verify", *options, "--out", folder / "shown")
    same("cli verify", out["analytic"]["probabilities"], spent.outcome.probabilities)
    found = command("check", folder / "shown" / "joint.qasm", "--state", state, "--noise", noise)
    same("cli check", found["simulated"]["probabilities"], out["simulated"]["probabilities"])
    command("compile", *options, "--no-fit-noise", "--out", folder / "compiled")
    for part in ("alice.qasm", "bob.qasm"):
        assert (folder / "compiled" / part).read_text() == (folder / "shown" / part).read_text()
    seed = q.rng.integers(2**62)
    out = command("sample", *options, "--shots", SHOTS, "--seed", seed)
    likely("cli sample", out["successes"] - out["errors"], out["successes"], spent.fidelity)
    if not has_random_waits(q):
        out = command("run", *options, "--shots", 900, "--seed", seed)
        success = out["success_probability"], out["success_interval"]
        within("cli run", *success, spent.success_probability)
        if out["fidelity"] is not None:
            within("cli run", out["fidelity"], out["fidelity_interval"], spent.fidelity)


ROUTES = [
    without_noise,
    by_formula,
    as_a_round,
    by_a_plan,
    in_each_form,
    saved,
    transpiled,
    on_a_sampler,
    at_the_command_line,
    decoded,
]


def failures(seed):
    """The faults of one question, as text, and how many figures were compared."""
    found = []
    COMPARISONS.clear()
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
        warnings.simplefilter("error", qd.InputWarning)
        question = questions.draw(seed)
        for route in ROUTES:
            try:
                route(question, Path(folder))
            except Exception as error:
                lines = [
                    x for x in traceback.extract_tb(error.__traceback__) if x.filename == __file__
                ]
                place = ", ".join(str(line.lineno) for line in lines[1:])
                found.append(f"question {seed}, {route.__name__}, lines {place}: {error!r}")
    return found, COMPARISONS.total()


if __name__ == "__main__":
    seeds, faults, compared = range(*map(int, sys.argv[1:])), 0, 0
    os.environ["OMP_NUM_THREADS"] = os.environ["RAYON_NUM_THREADS"] = "1"
    with ProcessPoolExecutor() as pool:
        for found, count in pool.map(failures, seeds):
            faults, compared = faults + len(found), compared + count
            print(*found, sep="\n", end="\n" if found else "", flush=True)
    print(f"{len(seeds)} questions, {compared} comparisons, {faults} faults")
    sys.exit(faults > 0)
