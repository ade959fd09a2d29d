"""A sweep as a figure."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from qdistill.errors import InputError, shown
from qdistill.io.pictures import legends
from qdistill.model.noise import NAMES
from qdistill.model.sweep import Sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DASHES = ("-", "--", "-.", ":")
_LISTED = 24  # The most curves that the legend names.


def plot_sweep(sweep: Sweep) -> Figure:
    """Output fidelity with the break-even line, success probability and cost.

    They are drawn against the input fidelity, or against a noise figure if only that varies.
    """
    from matplotlib.figure import Figure

    if not isinstance(sweep, Sweep):
        raise InputError(f"plot_sweep takes the result of sweep, not {shown(sweep)}")
    columns, points = sweep.columns, sweep.points
    varying = [name for name in ("input_fidelity", *NAMES) if len({*columns.get(name, ())}) > 1]
    along, *others = varying or ["input_fidelity"]
    xs = np.array([np.mean(np.array(value, float)) for value in columns[along]])
    curves: dict[tuple[str, str], list[int]] = {}
    for k in np.argsort(xs, kind="stable").tolist():
        rest = "".join(f", {name}={columns[name][k]}" for name in others)
        curves.setdefault((points[k].protocol, rest), []).append(k)
    names, rests = (list(dict.fromkeys(key[part] for key in curves)) for part in (0, 1))
    is_many = any(abs(point.fidelity - point.pair_fidelity) > 1e-12 for point in points)
    titles = {
        "pair_fidelity": "fidelity of the worst kept pair" if is_many else "output fidelity",
        "success_probability": "success probability",
        "cost": "cost: raw pairs per output pair",
    }
    figure = Figure(figsize=(12, 4.3), layout="constrained")
    panels, xlabel = figure.subplots(1, 3), along.replace("_f", " f")
    for axes, (column, title) in zip(panels, titles.items(), strict=True):
        for number, ((name, rest), own) in enumerate(curves.items()):
            colour = names.index(name) if len(names) > 1 else number
            axes.plot(
                xs[own],
                np.array(columns[column])[own],
                color=f"C{colour}",
                linestyle=_DASHES[rests.index(rest) % len(_DASHES) * (len(names) > 1)],
                marker="o" if len(own) <= 20 else "",
                markersize=4,
            )
        axes.set(xlabel=xlabel, ylabel=title)
        axes.grid(alpha=0.3)
    order, inputs = np.argsort(xs), np.array(columns["input_fidelity"])
    if varying:
        (even,) = panels[0].plot(xs[order], inputs[order], "k:")
    else:
        even = panels[0].axhline(inputs[0], color="k", linestyle=":")
    if np.isfinite(costs := np.array(columns["cost"])).any():
        is_wide = costs[np.isfinite(costs)].max() > 20 * costs.min()
        panels[2].set_yscale("log" if is_wide else "linear")
    lines, labels = panels[1].lines[:_LISTED], [name[:60] + rest for name, rest in curves][:_LISTED]
    legend = figure.legend(
        [*lines, even], ["x"] * (len(lines) + 1), loc="outside lower center", ncols=4, frameon=False
    )
    legends.label(legend, [*labels, "break-even"])
    return figure
