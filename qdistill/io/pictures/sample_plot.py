"""Sampled output against input infidelity, as a figure."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from qdistill.errors import InputError, shown
from qdistill.io.pictures import legends
from qdistill.model.estimate import Interval
from qdistill.simulation.sampler.results import Sampled

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_samples(estimates: Iterable[Sampled]) -> Figure:
    """Output against input infidelity, with a line for each protocol and decoder.

    Bars are 99% intervals. A run without errors gives an upper bound, drawn as a triangle, and
    one without successes is left out. Lines of one family of codes cross at its threshold.
    """
    from matplotlib.figure import Figure

    runs = list(estimates) if isinstance(estimates, Iterable) else []
    if not runs or not all(isinstance(run, Sampled) for run in runs):
        raise InputError(f"plot_samples takes a list of results of sample, not {shown(estimates)}")
    lines: dict[tuple[int, str], list[Sampled]] = {}
    for run in sorted((run for run in runs if run.successes), key=_order):
        lines.setdefault((hash(run.protocol), _label(run)), []).append(run)
    figure = Figure(figsize=(6.4, 4.6), layout="constrained")
    axes, handles = figure.subplots(), []
    for number, line in enumerate(lines.values()):
        colour, seen = f"C{number}", [run for run in line if not run.is_bound]
        bars = [
            [high - fidelity for fidelity, (_, high) in map(_fidelity, seen)],
            [fidelity - low for fidelity, (low, _) in map(_fidelity, seen)],
        ]
        handles.append(axes.errorbar(*_points(seen), bars, fmt="o-", color=colour, markersize=4))
        axes.plot(*_points([r for r in line if r.is_bound]), "v", color=colour, fillstyle="none")
    inputs = sorted(1 - run.input_fidelity for run in runs)
    (diagonal,) = axes.plot(inputs, inputs, ":", color="grey")
    legend = axes.legend([*handles, diagonal], ["x"] * (len(lines) + 1))
    legends.label(legend, [*(label for _, label in lines), "one raw pair"])
    axes.set(xlabel="input infidelity", ylabel="output infidelity, all kept pairs together")
    if lines:
        axes.set_yscale("log")
    if inputs[-1] >= 10 * inputs[0] > 0:
        axes.set_xscale("log")
    axes.grid(alpha=0.3)
    return figure


def _order(run: Sampled) -> tuple[int, float]:
    return run.protocol.pairs, -run.input_fidelity


def _label(run: Sampled) -> str:
    name = run.protocol.name or f"{run.protocol.pairs} → {run.protocol.keep}"
    return f"{name[:40]}, {run.decoder or 'post-selected'}"


def _points(runs: list[Sampled]) -> tuple[list[float], list[float]]:
    return [1 - run.input_fidelity for run in runs], [1 - _fidelity(run)[0] for run in runs]


def _fidelity(run: Sampled) -> tuple[float, Interval]:
    """To the Bell state that comes out, as the input's is to the one that goes in."""
    if run.bell_fidelity is None or run.bell_interval is None:
        return run.fidelity, run.fidelity_interval
    return run.bell_fidelity, run.bell_interval
