"""Ranges and lists in `qdistill evaluate`: reading them, and showing the table."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import qdistill as qd
from qdistill.cli import options, printing
from qdistill.errors import InputError, shown
from qdistill.model.display import printable

if TYPE_CHECKING:
    from qdistill.model.inputs import State
    from qdistill.model.noise import Noise
    from qdistill.model.sweep import Cell, Sweep

Csv = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the table as CSV.")]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw the table, as .png, .svg or .pdf.")
]

_HEADINGS = {
    "input_fidelity": "input",
    "pair_fidelity": "worst pair",
    "bell_state": "comes out as",
    "success_probability": "success",
    "pairs_per_second": "per second",
}


def read_states(werner: str | None, state: str | None, twirl: bool) -> list[State]:
    """The inputs of --werner, which may list values and ranges, or the one of --state."""
    if werner is None or state is not None:
        return [options.read_state(werner, state, twirl)]
    return [options.read_state(f, None) for f in _values("--werner", werner, options.read_number)]


def read_noises(text: str | None) -> list[Noise | None]:
    """Every combination of the figures of --noise, each of which may list values and ranges."""
    from qdistill.api.sweeping import require_points

    if text is None:
        return [None]
    choices = []
    for item in re.split(r",(?=[^,]*=)", text):
        name, equals, values = item.partition("=")
        read = options.reader_of(name.strip().replace("-", "_"))
        choices.append([name + equals + value for value in _values(name, values, read)])
    require_points(math.prod(map(len, choices)))
    return [options.read_noise(",".join(items)) for items in itertools.product(*choices)]


def _values(name: str, text: str, read: Callable[[str, str], float]) -> list[str]:
    """Each item of a list, with FIRST:LAST:COUNT written out."""
    from qdistill.api.sweeping import require_points

    values = []
    for item in text.split(","):
        parts = item.split(":")
        if len(parts) == 1 or (len(parts) == 2 and name != "--werner"):  # Alice's and Bob's.
            values.append(item)
            continue
        if len(parts) != 3 or not re.fullmatch(" *[0-9]{1,9} *", parts[2]) or int(parts[2]) < 2:
            raise InputError(
                f"a range of {name} is FIRST:LAST:COUNT with a count of 2 or more, as in "
                f"0.6:0.95:8, not {shown(item)}"
            )
        first, last, count = read(name, parts[0]), read(name, parts[1]), int(parts[2])
        require_points(len(values) + count)
        values += [f"{first + (last - first) * k / (count - 1):.14g}" for k in range(count - 1)]
        values.append(parts[1])
    return values


def require_outputs(csv: Path | None, plot: Path | None, force: bool) -> None:
    """Refuse bad file names before any work is done."""
    from qdistill.files import require_writable

    if plot:
        from qdistill.io.pictures.drawing import picture_kind

        picture_kind("--plot", plot)
    if csv and plot and csv.resolve() == plot.resolve():
        raise InputError("--csv and --plot name the same file")
    require_writable(filter(None, (csv, plot)), force=force)


def report(sweep: Sweep, csv: Path | None, plot: Path | None, force: bool, as_json: bool) -> None:
    """Write the files, and print the table."""
    from qdistill.files import write_files
    from qdistill.model.outcome import TWIRLED

    files: dict[Path, str | bytes] = {csv: sweep.to_csv()} if csv else {}
    if plot:
        from qdistill.io.pictures.drawing import figure_bytes, picture_kind

        files[plot] = figure_bytes(qd.plot_sweep(sweep), picture_kind("--plot", plot))
    write_files(files, force=force)
    columns = sweep.columns
    if as_json:
        rows = zip(*columns.values(), strict=True)
        points = [dict(zip(columns, map(printing.finite, row), strict=True)) for row in rows]
        printing.print_json(
            {"points": points, "twirled": sweep.twirled, "files": list(map(str, files))}
        )
        return
    if not any(abs(point.fidelity - point.pair_fidelity) > 1e-12 for point in sweep.points):
        del columns["pair_fidelity"]
    cells = ([_HEADINGS.get(name, name), *map(_text, own)] for name, own in columns.items())
    printing.print_table(zip(*cells, strict=True))
    if sweep.twirled:
        printing.print_wrapped(TWIRLED)
    if files:
        printing.print_wrapped(" ".join(map(str, files)), "Wrote: ")


def _text(value: Cell) -> str:
    if isinstance(value, str):
        return printable(value)
    if isinstance(value, tuple):
        return ":".join(map(_text, value))
    return "-" if value is None or math.isnan(value) else f"{value:.7g}"
