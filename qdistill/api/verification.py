"""`verify`: run the emitted circuits, and hold the result against the formula."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qdistill.algebra.gf2 import frozen
from qdistill.algebra.seeds import Seed, as_seed
from qdistill.api.arguments import AnyProtocol, Problem, as_problem
from qdistill.circuits.compiled import Compiled
from qdistill.circuits.evaluation import outcome_under
from qdistill.circuits.noise_models import AnyNoise
from qdistill.errors import InputError, InputWarning, OutOfReach, require_choice, require_int
from qdistill.model.columns import with_columns
from qdistill.model.density import Complexes
from qdistill.model.display import html_table
from qdistill.model.estimate import interval
from qdistill.model.inputs import Block, State
from qdistill.model.noise import Noise
from qdistill.model.outcome import Outcome, outcome_rows
from qdistill.simulation.density import MAX_QUBITS, MAX_USUAL_QUBITS, DensityRun, as_outcome
from qdistill.simulation.emitted import from_compiled
from qdistill.simulation.noise import with_noise
from qdistill.simulation.process import Process

TOLERANCE = 1e-10
MAX_SHOTS = 10**9
_USUAL_SHOTS = 1_000_000
_FEWEST_SUCCESSES = 100
_LEAST_SUCCESS = 1e-9


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
@with_columns("fidelity", "success_probability")
class Verification:
    """Formula beside simulation.

    Attributes:
        analytic: what `evaluate` gives; None past its reach.
        simulated: what the emitted circuits gave; None if `reference` is "stabilizers".
        max_error: the largest difference in the success probability or in any comparable entry
            of the output density matrix. For stabilizers it is 0 if `ok`, or else 1.
        ok: whether they agree: to 1e-10 in Aer, within sampling error in Stim. If `reference`
            is "ideal", whether they agree once the noise is taken away; if it is "twirl", once
            the simulation takes the twirl too.
        method: "aer" (exact) or "stim" (sampled).
        reference: "exact"; "ideal" if `analytic` leaves out a noise model that the simulation has;
            "twirl" if it has the Pauli twirl of the noise, which Aer runs as it is; or
            "stabilizers" if only those and the logicals could be compared, with their signs.
        notes: what was and was not compared, in words.
        density_matrix: from Aer, the kept pairs' state in the Bell basis.
        shots: from Stim, the number of runs.
        fidelity_interval: from Stim, the 99% confidence interval.
        success_interval: the same for the success probability.
        fidelity, success_probability: those of `simulated`, or None.
    """

    analytic: Outcome | None
    simulated: Outcome | None
    max_error: float
    ok: bool
    method: str
    reference: str = "exact"
    notes: tuple[str, ...] = ()
    density_matrix: Complexes | None = None
    shots: int | None = None
    fidelity_interval: tuple[float, float] | None = None
    success_interval: tuple[float, float] | None = None

    @property
    def fidelity(self) -> float | None:
        return None if self.simulated is None else self.simulated.fidelity

    @property
    def success_probability(self) -> float | None:
        return None if self.simulated is None else self.simulated.success_probability

    def __bool__(self) -> bool:
        return self.ok

    def _repr_html_(self) -> str:
        if self.analytic is None or self.simulated is None:
            return html_table("Stabilizers verified" if self.ok else "FAILED", [], self.notes)
        title = (
            f"{'Verified' if self.ok else 'FAILED'}: the largest difference is {self.max_error:.1e}"
        )
        rows = [
            ["", f"formula ({self.reference})", self.method],
            *outcome_rows([self.analytic, self.simulated]),
        ]
        return html_table(title, rows, self.notes)

    def __repr__(self) -> str:
        reference = "" if self.reference == "exact" else f", reference={self.reference!r}"
        return (
            f"Verification(ok={self.ok}, method={self.method!r}{reference}, "
            f"max_error={self.max_error:.1e}, simulated={self.simulated})"
        )


def verify(
    protocol: AnyProtocol,
    state: State,
    *,
    noise: AnyNoise | None = None,
    simulator: str = "auto",
    shots: int = _USUAL_SHOTS,
    seed: Seed = 0,
) -> Verification:
    """Simulate Alice's and Bob's circuits on noisy pairs, and compare with `evaluate`.

    Past the reach of `evaluate`, or where a million shots would hardly ever succeed, this checks
    the circuits' stabilizers and logicals instead.

    Args:
        protocol: as for `evaluate`. If it brings no circuits, it is compiled first.
        state: as for `evaluate`; any pair may also be a 4 × 4 density matrix.
        noise: a `Noise`, which the formula covers; or an Aer `NoiseModel` on the
            qubits of `joint()`, or a backend.
        simulator: "aer" is exact, and costs 16^k for the k pairs alive at once. "stim" samples.
            "auto" takes Aer up to k = 6, which covers every protocol of six pairs.
        shots: the number of runs, if Stim samples.
        seed: for those runs.

    >>> import qdistill as qd
    >>> report = qd.verify(qd.load("dehaene4"), qd.BellDiagonal.werner(0.8))
    >>> report.ok, report.method, round(report.simulated.fidelity, 12)
    (True, 'aer', 0.953488372093)
    """
    require_choice("simulator", simulator, ("auto", "aer", "stim"))
    shots, seed = require_int("shots", shots, 1, MAX_SHOTS), as_seed(seed)
    problem = as_problem(protocol, state, noise)
    compiled, blocks, noise = problem.compiled, problem.blocks, problem.simulated_noise
    is_model = noise is not None and not isinstance(noise, Noise)
    try:
        analytic = outcome_under(compiled, blocks, None if is_model else problem.noise)
    except OutOfReach as error:
        if simulator == "aer":
            raise
        return _by_stabilizers(compiled, None, str(error).split(";")[0])
    clean = from_compiled(compiled)
    run = DensityRun(process := with_noise(clean, noise, twirled=not is_model), blocks)
    most = MAX_QUBITS if is_model else MAX_USUAL_QUBITS
    if simulator == "aer" or (simulator == "auto" and run.qubits <= most):
        report = _exactly(run, blocks, analytic)
        if is_model:
            return _under_model(
                problem, report, _exactly(DensityRun(clean, blocks), blocks, analytic)
            )
        if not process.is_twirled:
            return report
        relaxing = DensityRun(with_noise(clean, noise, twirled=False), blocks)
        return _beside_twirl(_exactly(relaxing, blocks, analytic), report)
    if is_model:
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # Given just now.
            process = with_noise(clean, noise, twirled=True)
            analytic = outcome_under(compiled, blocks, noise)
    if shots >= _USUAL_SHOTS and (cause := _too_rare(analytic, shots)):
        return _by_stabilizers(compiled, analytic, cause)
    report = _by_sampling(process, blocks, analytic, shots, seed)
    if process.is_twirled:
        note = "Stim sampled the Pauli twirl of the noise; only Aer can run the noise itself."
        report = replace(report, reference="twirl", notes=(*report.notes, note))
    if simulator == "auto":
        cause = run.refusal or run.size
        reason = f"{cause[0].upper()}{cause[1:]}, so Stim sampled the circuits instead."
        report = replace(report, notes=(reason, *report.notes))
    return report


def _by_stabilizers(compiled: Compiled, analytic: Outcome | None, cause: str) -> Verification:
    from qdistill.simulation.sampler.flows import first_flaw

    flaw = first_flaw(from_compiled(compiled), compiled.protocol)
    verdict = "measure the right stabilizers and keep the right logicals, signs included"
    notes = (
        f"Without noise, the circuits {f'are WRONG: {flaw}' if flaw else verdict}.",
        f"No fidelity, success probability or effect of noise was compared, since {cause}."
        + " sample estimates them." * (analytic is None),
    )
    return Verification(
        analytic=analytic,
        simulated=None,
        max_error=float(flaw is not None),
        ok=flaw is None,
        method="stim",
        reference="stabilizers",
        notes=notes,
    )


def _beside_twirl(true: Verification, twirl: Verification) -> Verification:
    assert true.simulated is not None and twirl.analytic is not None
    gap = true.simulated.fidelity - twirl.analytic.fidelity
    note = (
        "The formula is for the Pauli twirl of relaxation, and Aer ran relaxation itself: its "
        f"fidelity differs by {gap:+.1e}, and no figure by more than {true.max_error:.1e}. Given "
        f"the twirl, Aer {'agrees' if twirl.ok else 'DISAGREES'} with the formula, to "
        f"{twirl.max_error:.1e}."
    )
    return replace(true, ok=twirl.ok, reference="twirl", notes=(note, *true.notes))


def _exactly(run: DensityRun, blocks: Sequence[Block], analytic: Outcome) -> Verification:
    if analytic.success_probability < _LEAST_SUCCESS:
        raise InputError(
            f"the success probability, {analytic.success_probability:.2g}, is too small to "
            "verify in floating point"
        )
    simulated, rho = as_outcome(run.run())
    difference = np.abs(rho - np.diag(analytic.probabilities))
    notes = []
    if any(block.coherent is not None for block in blocks):
        notes.append(
            "The input is not Bell-diagonal. The success probability and the Bell weights depend "
            "on its twirled form alone and were compared; Theorem 2 says nothing of the output's "
            "coherences, the largest of which is "
            f"{np.abs(rho - np.diag(rho.diagonal())).max():.3g}."
        )
        difference = difference.diagonal()
    tolerance = max(TOLERANCE, 1e-15 / analytic.success_probability)
    if tolerance > TOLERANCE:
        notes.append(f"Success is so rare that rounding allows agreement to {tolerance:.1e} only.")
    error = max(
        float(difference.max()), abs(simulated.success_probability - analytic.success_probability)
    )
    return Verification(
        analytic=analytic,
        simulated=simulated,
        max_error=error,
        ok=error <= tolerance,
        method="aer",
        notes=tuple(notes),
        density_matrix=frozen(rho),
    )


def _too_rare(analytic: Outcome, shots: int) -> str | None:
    """Why so many shots would show nothing, if that is so."""
    success = analytic.success_probability
    if shots * success >= _FEWEST_SUCCESSES:
        return None
    return (
        f"with success probability {success:.2g}, {shots} shots give too few successes; that "
        f"takes at least {_FEWEST_SUCCESSES / success:.1e} shots"
    )


def _by_sampling(
    process: Process, blocks: Sequence[Block], analytic: Outcome, shots: int, seed: int
) -> Verification:
    from qdistill.simulation.sampler.counting import is_plausible, product_counts

    if cause := _too_rare(analytic, shots):
        raise InputError(cause)
    counts = product_counts(process, [block.weights for block in blocks], shots, seed)
    kept = int(counts.sum())
    simulated = Outcome(kept / shots, counts / max(kept, 1))
    errors = np.append(
        simulated.probabilities - analytic.probabilities,
        kept / shots - analytic.success_probability,
    )
    coherent = any(block.coherent is not None for block in blocks)
    return Verification(
        analytic=analytic,
        simulated=simulated,
        max_error=float(np.abs(errors).max()),
        ok=is_plausible(counts, shots, analytic.success_probability, analytic.probabilities),
        method="stim",
        notes=("The input is not Bell-diagonal; Stim sampled its twirled form.",) * coherent,
        shots=shots,
        fidelity_interval=interval(int(counts[0]), kept),
        success_interval=interval(kept, shots),
    )


def _under_model(problem: Problem, report: Verification, clean: Verification) -> Verification:
    """Aer's `report` under a model, held against the formula with the model and without it."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # They were just given.
        formula = outcome_under(
            problem.compiled, [Block(w) for w in problem.weights], problem.noise
        )
    assert report.simulated is not None
    gap = max(
        abs(formula.success_probability - report.simulated.success_probability),
        float(np.abs(formula.probabilities - report.simulated.probabilities).max()),
    )
    is_right = formula.twirled or gap <= max(TOLERANCE, 1e-15 / formula.success_probability)
    notes = (
        "The analytic side is only the ideal reference, so max_error is what the noise costs. "
        f"Without the noise the circuits {'agree' if clean.ok else 'DISAGREE'} with it, to "
        f"{clean.max_error:.1e}. Idle qubits had no noise.",
        f"With this noise, evaluate {'takes its Pauli twirl' if formula.twirled else 'is exact'}: "
        f"fidelity {formula.fidelity:.12g}, and no weight further from Aer's than {gap:.1e}.",
    )
    return replace(report, ok=clean.ok and is_right, reference="ideal", notes=notes + report.notes)
