"""The paper's Figure 1: what one perfect pair costs, against the fidelity of Werner pairs."""

import io
import math
from collections.abc import Mapping, Sequence

from qdistill.discovery.planner.asymptotic import best_asymptotic
from qdistill.model.state import BellDiagonal
from qdistill.theory.rates import hashing_rate, upper_bound
from qdistill.theory.recurrence import recurrence
from qdistill.theory.rounds import Rounds

MAX_POINTS = 10_000
FORMATS = ("png", "svg", "pdf")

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
        scheme: [(fidelity, recurrence(state, scheme).rate) for fidelity, state in grid]
        for scheme in ("bbpssw", "dehaene", "dejmps")
    }
    curves["plan"] = [(f, best_asymptotic(Rounds(states[f]), 1).rate) for f in planned]
    curves["hashing"] = [(fidelity, hashing_rate(state)) for fidelity, state in grid]
    curves["bound"] = [(fidelity, upper_bound(state)) for fidelity, state in grid]
    return curves


def draw(curves: Curves, kind: str) -> bytes:
    """The picture in one of `FORMATS`: log10 of 1 / rate, and below it each rate over DEJMPS."""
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
    figure.savefig(buffer := io.BytesIO(), format=kind, dpi=130)
    return buffer.getvalue()
