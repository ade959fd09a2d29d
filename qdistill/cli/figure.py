"""`qdistill figure`."""

from pathlib import Path
from typing import Annotated

import typer

from qdistill.cli import options, printing
from qdistill.errors import InputError, require_choice, require_int, require_real


def figure(
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The picture: a .png, .svg or .pdf file.")
    ] = Path("figure1.png"),
    low: Annotated[float, typer.Option("--from", metavar="F", help="The lowest fidelity.")] = 0.55,
    high: Annotated[float, typer.Option("--to", metavar="F", help="The highest fidelity.")] = 1.0,
    points: Annotated[int, typer.Option(metavar="N", help="Points on each curve.")] = 200,
    plan_points: Annotated[
        int, typer.Option(metavar="N", help="Points for the planner, a second or two each.")
    ] = 10,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Draw the paper's Figure 1, with the planner, hashing and the upper bound.

    \b
    Example:
      qdistill figure --out figure1.png
    """
    import numpy as np

    from qdistill.io import rate_plot
    from qdistill.io.writing import require_writable, write_files

    kind = require_choice("the ending of --out", out.suffix[1:].lower(), rate_plot.FORMATS)
    if not 0.5 < require_real("--from", low) < require_real("--to", high):
        raise InputError(
            f"--from must be above 0.5, where the rates vanish, and below --to, but they are "
            f"{low:g} and {high:g}"
        )
    grids = [
        np.linspace(low, high, require_int(name, count, least, rate_plot.MAX_POINTS)).tolist()
        for name, count, least in (("--points", points, 2), ("--plan-points", plan_points, 0))
    ]
    require_writable([out], force=force)
    curves = rate_plot.rate_curves(*grids)
    write_files({out: rate_plot.draw(curves, kind)}, force=force)
    if as_json:
        printing.print_json({"files": [str(out)], "curves": curves})
    else:
        printing.print_wrapped(str(out), "Wrote: ")
