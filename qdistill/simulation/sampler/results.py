"""The result of `sample`, and the figures that its counts give."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple, TypedDict

import numpy as np

from qdistill.algebra.gf2 import Floats
from qdistill.model.estimate import Estimate, Interval, fidelity_from, interval, with_interval
from qdistill.model.protocol import Protocol
from qdistill.model.state import bell_names
from qdistill.simulation.sampler.judging import CONFIDENCES, Tally, histogram

_Z_SCORE = 2.5758293035489  # For a two-sided 99% interval.
_SHOWN_PAIRS = 16


class Cut(NamedTuple):
    """What a run would have given with `threshold` as its `max_weight` or `min_confidence`."""

    threshold: float
    estimate: Estimate


@dataclass(frozen=True, kw_only=True, repr=False)
class Sampled(Estimate):
    """The `Estimate` that `sample` gives. Every interval is a 99% interval.

    Attributes:
        protocol: what was sampled.
        input_fidelity: the mean fidelity of its input pairs, each to its likeliest Bell state.
        decoder: the decoder's name, or None for post-selection.
        errors: the successes in which some kept pair was not Φ+.
        pair_fidelities: of each kept pair on its own; a lower bound where it had no error.
        pair_intervals: their intervals.
        rate: output pairs per raw pair. Without a decoder, a node that reuses its qubits starts
            afresh at its first failed comparison, so this is 1 / `Throughput.cost`.
        rate_interval: its interval.
        pairs_per_second: output pairs per second, if the noise gives anything a duration.
        pairs_per_second_interval: its interval.
        curve: with a decoder, fidelity against success probability, strictest threshold first.
            The thresholds are confidences if `min_confidence` was given, or else weights.
        interrupted: whether Ctrl-C or a failure ended the run early; `notes` say which.
        bell_state: the Bell state that the kept pairs were most often in, as in "Psi+".
        bell_fidelity, bell_interval: the fidelity to that state, and its interval. All three are
            None if nothing succeeded, or if errors prevail among more than four kept pairs.
    """

    protocol: Protocol
    input_fidelity: float
    decoder: str | None
    errors: int
    pair_fidelities: tuple[float, ...]
    pair_intervals: tuple[Interval, ...]
    rate: float
    rate_interval: Interval
    pairs_per_second: float | None
    pairs_per_second_interval: Interval | None
    curve: tuple[Cut, ...]
    interrupted: bool
    bell_state: str | None = None
    bell_fidelity: float | None = None
    bell_interval: Interval | None = None

    def _rows(self) -> list[tuple[str, str]]:
        fidelity, success, shots = super()._rows()
        pairs = list(zip(self.pair_fidelities, self.pair_intervals, strict=True))
        rows = [
            (f"pair {pair} fidelity", with_interval(value, ends, value == ends[0] > 0))
            for pair, (value, ends) in enumerate(pairs)
        ]
        if len(rows) > _SHOWN_PAIRS:
            rows = [(f"worst: {name}", text) for name, text in [rows[pairs.index(min(pairs))]]]
        rows = [fidelity, *rows * (len(pairs) > 1), success]
        if self.bell_interval and self.bell_fidelity not in (None, self.fidelity):
            text = with_interval(self.bell_fidelity or 0.0, self.bell_interval)
            rows.insert(1, (f"fidelity to {self.bell_state}", text))
        rows.append(("rate", with_interval(self.rate, self.rate_interval)))
        if self.pairs_per_second is not None and (ends := self.pairs_per_second_interval):
            rows.append(("pairs per second", with_interval(self.pairs_per_second, ends)))
        return [*rows, shots, ("errors", str(self.errors))]


class Figures(TypedDict):
    fidelity: float
    fidelity_interval: Interval
    success_probability: float
    success_interval: Interval
    shots: int
    successes: int
    is_bound: bool


def figures(shots: int, successes: int, errors: int) -> Figures:
    """The fields of an `Estimate`."""
    return {
        "fidelity": fidelity_from(successes - errors, successes),
        "fidelity_interval": interval(successes - errors, successes),
        "success_probability": successes / shots if shots else math.nan,
        "success_interval": interval(successes, shots),
        "shots": shots,
        "successes": successes,
        "is_bound": successes > 0 == errors,
    }


class Likeliest(TypedDict, total=False):
    bell_state: str
    bell_fidelity: float
    bell_interval: Interval


def likeliest_of(tally: Tally, keep: int) -> Likeliest:
    """The fields of `Sampled` for the Bell product that came out most often, if the counts tell."""
    successes, errors = tally["successes"], tally["errors"]
    counts = {0: successes - errors} | histogram(tally, "product")
    product = max(counts, key=counts.__getitem__)
    is_complete = sum(counts.values()) == successes
    if not successes or not (is_complete or counts[0] >= errors):
        return {}
    return {
        "bell_state": bell_names(product, keep),
        "bell_fidelity": fidelity_from(counts[product], successes),
        "bell_interval": interval(counts[product], successes),
    }


def curve_of(tally: Tally, by_confidence: bool) -> tuple[Cut, ...]:
    """One point for each threshold that lets more shots through."""
    levels, wrong = histogram(tally, "level"), histogram(tally, "level errors")
    cuts, successes, errors = [], 0, 0
    for level in sorted(levels, reverse=by_confidence):
        successes, errors = successes + levels[level], errors + wrong.get(level, 0)
        estimate = Estimate(**figures(tally["shots"], successes, errors))
        cuts.append(Cut(float(CONFIDENCES[level]) if by_confidence else level, estimate))
    return tuple(cuts)


def yield_of(tally: Tally, keep: int, spent: Floats) -> tuple[float, Interval]:
    """Output pairs per unit spent, and the interval of that.

    `spent[k]` goes into a shot that fails after k comparisons, and the last entry into any other.
    """
    shots, successes, whole = tally["shots"], tally["successes"], float(spent[-1])
    if not shots:
        return math.nan, (0.0, keep / whole)
    failed, ends = histogram(tally, "failed"), interval(successes, shots)
    costs, counts = spent[list(failed)], np.array(list(failed.values()))
    mean, error = whole, 0.0
    if failed:
        mean = float(np.average(costs, weights=counts))
        error = _Z_SCORE * math.sqrt(float(counts @ (costs - mean) ** 2)) / int(counts.sum())

    def made(success: float, failure_cost: float) -> float:
        return keep * success / (success * whole + (1 - success) * failure_cost)

    # The share of failures and their mean cost are independent, so their errors add in squares.
    share, least = successes / shots, float(spent[0])
    value = made(share, mean)
    below, above = (
        math.hypot(made(end, mean) - value, made(share, cost) - value)
        for end, cost in zip(ends, (mean + error, max(least, mean - error)), strict=True)
    )
    return value, (max(0.0, value - below), value + above)
