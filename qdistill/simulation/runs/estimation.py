"""From a run's counts to its figures."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import InitVar, dataclass, replace
from pathlib import Path

import numpy as np

from qdistill.algebra.gf2 import Bits, Floats
from qdistill.errors import warn
from qdistill.files import Source, as_path, write_files
from qdistill.model.columns import with_columns
from qdistill.model.estimate import Estimate, Interval, interval, with_interval
from qdistill.model.state import BELL_NAMES, BellDiagonal, heaviest
from qdistill.simulation.runs.records import Record
from qdistill.simulation.runs.tomography import SIGMAS, UNKNOWN, Figure, Shots, Tomography

_DISTILLED, _RAW, _READOUT = range(3)
_LEAST_CONTRAST = 0.1  # Between reading 0 and reading 1. With less, a correction is only noise.


@dataclass(frozen=True, kw_only=True, repr=False)
@with_columns("bell_state", "bell_fidelity")
class RunEstimate(Estimate):
    """An `Estimate` from a sampler, beside the raw pairs of the same job.

    The fidelity is worked out from three bases, so it is 1 if no error was seen, and never a bound.

    Attributes:
        marginals: the Bell weights of each kept pair; empty if too few shots succeeded.
        marginal_intervals: a 99% interval for each of those weights.
        raw_marginals: the Bell weights of each input pair.
        raw: the best input pair, whose fidelity is that to its likeliest Bell state.
        gain: `bell_fidelity` less the fidelity of `raw`.
        gain_interval: its 99% interval.
        p_value: the chance of so large a gain if there were none, in the normal approximation.
        corrected: the same figures without the errors of reading the pairs out, if asked for.
            Errors in the protocol's own comparisons are part of it, and stay.
        bell_state: the likeliest Bell state of each kept pair, as in "Psi+", or None if unknown.
        bell_fidelity: the fidelity of the worst kept pair to that state; NaN if unknown.
    """

    marginals: tuple[BellDiagonal, ...]
    marginal_intervals: tuple[tuple[Interval, ...], ...]
    raw_marginals: tuple[BellDiagonal, ...]
    raw: Estimate
    gain: float
    gain_interval: Interval
    p_value: float
    corrected: RunEstimate | None = None
    _record: InitVar[Record | None] = None  # No field, and so no column.

    def __post_init__(self, record: Record | None) -> None:
        object.__setattr__(self, "_record", record)

    @property
    def bell_state(self) -> str | None:
        return " ".join(pair.bell_state for pair in self.marginals) or None

    @property
    def bell_fidelity(self) -> float:
        return min((pair.bell_fidelity for pair in self.marginals), default=math.nan)

    def save(self, path: Source, *, force: bool = False) -> None:
        """Write the counts as a JSON file, from which `run_estimate` gives these figures again."""
        write_files({Path(as_path(path)): vars(self)["_record"].to_json()}, force=force)

    def _rows(self) -> list[tuple[str, str]]:
        corrected = figures_of(self.corrected) if self.corrected else []
        corrected = [row for row in corrected if row[0].startswith(("fidelity", "best", "gain"))]
        return [
            *figures_of(self),
            *((f"{name}, readout corrected", text) for name, text in corrected),
            ("shots", f"{self.shots} in all"),
        ]


def figures_of(run: RunEstimate) -> list[tuple[str, str]]:
    """Named figures with their intervals, as text."""
    rows = [
        ("fidelity", with_interval(run.fidelity, run.fidelity_interval)),
        ("best raw pair", with_interval(run.raw.fidelity, run.raw.fidelity_interval)),
        ("gain", with_interval(run.gain, run.gain_interval)),
        ("p-value of a gain", "unknown" if math.isnan(run.gain) else f"{run.p_value:.2g}"),
        ("success probability", with_interval(run.success_probability, run.success_interval)),
    ]
    if run.marginals and any(heaviest(state.weights) for state in run.marginals):
        worst = min(range(len(run.marginals)), key=lambda k: run.marginals[k].bell_fidelity)
        own = run.marginal_intervals[worst][heaviest(run.marginals[worst].weights)]
        rows.insert(1, (f"fidelity to {run.bell_state}", with_interval(run.bell_fidelity, own)))
    for pair, (state, ends) in enumerate(zip(run.marginals, run.marginal_intervals, strict=True)):
        lead = f"pair {pair} " * (len(run.marginals) > 1)
        rows += [
            (lead + name, with_interval(weight, own))
            for name, weight, own in zip(BELL_NAMES, state.weights, ends, strict=True)
        ]
    return rows


def estimate_of(record: Record) -> RunEstimate:
    """The figures of a run, with a warning for each that its counts cannot give."""
    design = record.design
    checks, kept = len(design.inputs) - len(design.kept), []
    passed = trials = successes = 0.0
    for bases, bits, counts, draws in _settings(record, _DISTILLED):
        syndromes = (bits[:, :checks] ^ bits[:, checks : 2 * checks]) + ord("0")
        fixes = [design.accept.get(row.tobytes().decode()) for row in syndromes]
        is_accepted = np.array([fix is not None for fix in fixes])
        # Bob's correction is a Pauli, so it is applied by reading the other outcome.
        flips = [
            [p not in ("I", b) for p, b in zip(fix, bases, strict=True)] for fix in fixes if fix
        ]
        signs = np.array(flips, bool).reshape(-1, len(bases))
        kept.append(Shots(bases, bits[is_accepted, 2 * checks :], draws[is_accepted], signs))
        passed, trials = passed + draws[is_accepted].sum(), trials + draws.sum()
        successes += counts[is_accepted].sum()
    raw = [
        Shots(basis * len(design.inputs), bits, draws, np.zeros_like(bits[:, ::2], bool))
        for basis, bits, _, draws in _settings(record, _RAW)
    ]
    shots = [sum(sum(row.values()) for row in rows) for rows in record.counts]
    passed = trials if successes == shots[_DISTILLED] else passed

    def figures(misreads: dict[int, Floats], variances: dict[int, Floats]) -> RunEstimate:
        output, inputs = (
            Tomography(
                settings,
                *(
                    np.array([known.get(q, (0.0, 0.0)) for couple in couples for q in couple])
                    for known in (misreads, variances)
                ),
            )
            for settings, couples in ((kept, design.kept), (raw, design.inputs))
        )
        before = [inputs.only(pair) for pair in range(len(design.inputs))]
        after = [p for p in map(output.only, range(len(design.kept))) if p.is_complete]
        after = after if len(after) == len(design.kept) else []
        best = max(pair.figure(int(pair.weights().argmax())) for pair in before)
        leading = [pair.figure(heaviest(pair.weights())) for pair in after]
        gain = _difference(min(leading, default=UNKNOWN), best)
        spread = abs(gain.ends[gain.value < 0] - gain.value) / SIGMAS
        return RunEstimate(
            fidelity=(joint := output.figure()).value,
            fidelity_interval=joint.ends,
            success_probability=float(passed / trials),
            success_interval=interval(passed, trials),
            shots=sum(shots),
            successes=int(successes),
            marginals=tuple(BellDiagonal(*pair.weights()) for pair in after),
            marginal_intervals=tuple(tuple(p.figure(k).ends for k in range(4)) for p in after),
            raw_marginals=tuple(BellDiagonal(*pair.weights()) for pair in before),
            raw=Estimate(
                fidelity=best.value,
                fidelity_interval=best.ends,
                success_probability=1.0,
                success_interval=interval(shots[_RAW], shots[_RAW]),
                shots=shots[_RAW],
                successes=shots[_RAW],
            ),
            gain=gain.value,
            gain_interval=gain.ends,
            p_value=math.erfc(gain.value / max(spread, 1e-300) / math.sqrt(2)) / 2,
            _record=record,
        )

    result, notes = figures({}, {}), []
    if math.isnan(result.fidelity):
        lack = "no shot succeeded" + " in one of the settings" * bool(successes)
        notes.append(f"{lack}, so the fidelity is unknown; the other figures stand")
    if len(design.parts) > _READOUT:
        misreads, variances = _readout(record)
        if deaf := [qubit for qubit, both in misreads.items() if sum(both) > 1 - _LEAST_CONTRAST]:
            notes.append(f"qubit {deaf[0]} reads 0 and 1 almost alike, so readout is not corrected")
        else:
            result = replace(result, corrected=figures(misreads, variances))
    for note in notes:
        warn(note)
    return replace(result, notes=tuple(f"{note[0].upper()}{note[1:]}." for note in notes))


def _settings(record: Record, part: int) -> Iterator[tuple[str, Bits, Floats, Floats]]:
    """Each setting's distinct results, with how often each came and the draws that it stands for.

    If a row has fewer shots than were planned, the whole setting counts for less in proportion.
    """
    merged: dict[str, dict[str, list[float]]] = {}
    scales: dict[str, float] = {}
    _, settings, draws = record.design.parts[part]
    for setting, weight, row in zip(settings, draws, record.counts[part], strict=True):
        shots = sum(row.values())
        scales[setting] = min(scales.get(setting, 1.0), shots / weight)
        for bits, count in row.items():
            sums = merged.setdefault(setting, {}).setdefault(bits, [0.0, 0.0])
            sums[:] = sums[0] + count, sums[1] + count * weight / shots
    for setting, results in merged.items():
        text = np.frombuffer("".join(results).encode(), np.uint8).reshape(len(results), -1)
        counts, weights = np.array(list(results.values())).T
        yield setting, text[:, ::-1] - np.uint8(ord("0")), counts, weights * scales[setting]


def _readout(record: Record) -> tuple[dict[int, Floats], dict[int, Floats]]:
    """Each qubit's chances of misreading 0 and 1, and their variances."""
    chances, variances = np.zeros((2, len(record.design.read_qubits), 2))
    for setting, bits, counts, _ in _settings(record, _READOUT):
        wrong, shots = counts @ (bits ^ int(setting)), counts.sum()
        chances[:, int(setting)] = wrong / shots
        variances[:, int(setting)] = (wrong + 1) * (shots - wrong + 1) / (shots + 2) ** 3
    qubits = record.design.read_qubits
    return dict(zip(qubits, chances, strict=True)), dict(zip(qubits, variances, strict=True))


def _difference(first: Figure, second: Figure) -> Figure:
    """Of two independent figures. Their margins add in quadrature, on each side."""
    if math.isnan(value := first.value - second.value):
        return Figure(value, (-1.0, 1.0))
    below = math.hypot(first.value - first.ends[0], second.ends[1] - second.value)
    above = math.hypot(first.ends[1] - first.value, second.value - second.ends[0])
    return Figure(value, (value - below, value + above))
