"""The paper's Figure 1: what one perfect pair costs, against the fidelity of Werner pairs."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from qdistill.discovery.planner.asymptotic import asymptotic_plans
from qdistill.errors import InputError, require_int, require_real
from qdistill.model.state import BellDiagonal
from qdistill.theory.rates import hashing_rate, upper_bound
from qdistill.theory.recurrence import best_repetition, named_scheme
from qdistill.theory.rounds import Rounds

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_POINTS = 10_000

# For each curve: (fidelity, rate) in ascending order of fidelity.
Curves = Mapping[str, Sequence[tuple[float, float]]]

_STYLES = {
    "bbpssw": ("BBPSSW, then hashing", "#999999", "-."),
    "dehaene": ("the paper's 4 → 1 scheme", "#D55E00", "-"),
    "dejmps": ("DEJMPS, then hashing", "#0072B2", "--"),
    "plan": ("qdistill plan", "#009E73", "-"),
    "hashing": ("hashing alone", "#CC79A7", "-"),
    "bound": ("upper bound 1 − h(F)", "black", ":"),
}


def rate_curves(fidelities: Sequence[float], planned: Sequence[float]) -> Curves:
    """The schemes, hashing and the bound at `fidelities`, and the planner at `planned`."""
    states = {fidelity: BellDiagonal.werner(fidelity) for fidelity in (*fidelities, *planned)}
    # The schemes are known at the planner's points too, so that the two can be divided.
    grid = sorted(states.items())
    curves = {
        scheme: [
            (fidelity, best_repetition(state, named_scheme(scheme)).rate)
            for fidelity, state in grid
        ]
        for scheme in ("bbpssw", "dehaene", "dejmps")
    }
    curves["plan"] = [
        (f, max(p.rate for p in asymptotic_plans(Rounds(states[f]), 1))) for f in planned
    ]
    curves["hashing"] = [(fidelity, hashing_rate(state)) for fidelity, state in grid]
    curves["bound"] = [(fidelity, upper_bound(state)) for fidelity, state in grid]
    return curves


def spaced_curves(low: float, high: float, points: int, plan_points: int) -> Curves:
    """`rate_curves` at evenly spaced fidelities."""
    if not 0.5 < require_real("low (--from)", low) < require_real("high (--to)", high):
        raise InputError(
            "low (--from) must be above 0.5, where the rates vanish, and below high "
            f"(--to), but they are {low:g} and {high:g}"
        )
    counts = (
        require_int("--points", points, 2, MAX_POINTS),
        require_int("--plan-points", plan_points, 0, MAX_POINTS),
    )
    return rate_curves(*(np.linspace(low, high, count).tolist() for count in counts))


def plot_rates(
    *, low: float = 0.55, high: float = 1.0, points: int = 200, plan_points: int = 10
) -> Figure:
    """The paper's Figure 1 for Werner fidelities from `low` to `high`, with `plan` and the bound.

    Each scheme is computed at `points` fidelities, and the planner, which takes a second or
    two for each, at `plan_points`.
    """
    return draw(spaced_curves(low, high, points, plan_points))


def draw(curves: Curves) -> Figure:
    """log10 of 1 / rate, and below it each rate over that of DEJMPS."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 6.6), layout="constrained")
    costs, ratios = figure.subplots(2, sharex=True, height_ratios=(5, 2))
    dejmps = dict(curves["dejmps"])
    for name, (label, colour, dashes) in _STYLES.items():
        points = [(fidelity, rate) for fidelity, rate in curves[name] if rate > 0]
        if not points:
            continue
        marker = "o" if name == "plan" else ""
        style = {"color": colour, "linestyle": dashes, "marker": marker, "markersize": 3}
        fidelities = [fidelity for fidelity, _ in points]
        costs.plot(fidelities, [-math.log10(rate) for _, rate in points], label=label, **style)
        if name in ("dehaene", "dejmps", "plan"):
            ratios.plot(fidelities, [rate / dejmps[f] for f, rate in points], **style)
    highest = max(-math.log10(rate) for _, rate in curves["dehaene"] if rate > 0)
    costs.set(ylabel="log₁₀ (raw pairs per perfect pair)", ylim=(0, 1.05 * highest + 0.01))
    costs.set_title("Distilling Werner pairs (lower is better)")
    costs.legend(frameon=False)
    ratios.set(xlabel="fidelity F of the raw pairs", ylabel="rate / DEJMPS rate", ylim=(0, None))
    for axes in (costs, ratios):
        axes.grid(alpha=0.25)
        axes.margins(x=0.01)
    return figure
