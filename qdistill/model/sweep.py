"""The table that `sweep` gives."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from qdistill.errors import counted
from qdistill.model.display import html_table
from qdistill.model.noise import NAMES, Each, Noise, given
from qdistill.model.outcome import TWIRLED
from qdistill.model.state import BELL_NAMES

Cell = str | Each | None


class Point(NamedTuple):
    """One protocol's figures for one input and one noise.

    Attributes:
        protocol: its name, or its number if it has none.
        input_fidelity: of the best input pair, to its likeliest Bell state.
        noise: its figures, which are empty for a noise model or a backend.
        fidelity: of all kept pairs together, to Φ+; NaN if the protocol never succeeds.
        pair_fidelity: of the worst kept pair, to its likeliest Bell state. It has to beat the
            input.
        cost: raw pairs per output pair.
        pairs_per_second: None unless the noise gives something a duration.
    """

    protocol: str
    input_fidelity: float
    noise: Noise
    fidelity: float
    pair_fidelity: float
    success_probability: float
    cost: float
    pairs_per_second: float | None


@dataclass(frozen=True, repr=False)
class Sweep:
    """The `points`, by protocol, then noise, then input; `twirled` as for an `Outcome`.

    `bell_states` has the likeliest output of each point, or None where nothing succeeds. Iterating
    gives the points.
    """

    points: tuple[Point, ...]
    twirled: bool = False
    bell_states: tuple[str | None, ...] = ()

    def __iter__(self) -> Iterator[Point]:
        return iter(self.points)

    @property
    def columns(self) -> dict[str, list[Cell]]:
        """The points as a table, with a column for each noise figure. A DataFrame takes this."""
        used = {name for point in self.points for name in given(point.noise)}
        table: dict[str, list[Cell]] = {}
        for field, values in zip(Point._fields, zip(*self.points, strict=True), strict=True):
            if field == "noise":
                table |= {n: [getattr(noise, n) for noise in values] for n in NAMES if n in used}
            elif any(value is not None for value in values):
                table[field] = list(values)
        if any(name != BELL_NAMES[0] for own in self.bell_states for name in (own or "").split()):
            table["bell_state"] = list(self.bell_states)
        return table

    def to_csv(self) -> str:
        """The table as CSV text. A name that a spreadsheet would interpret starts with a '."""
        writer = csv.writer(text := io.StringIO(), lineterminator="\n")
        writer.writerow(columns := self.columns)
        writer.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))
        return text.getvalue()

    def __repr__(self) -> str:
        names = list(dict.fromkeys(point.protocol for point in self.points))
        return f"Sweep({counted(len(self.points), 'point')} of {', '.join(names)})"

    def _repr_html_(self) -> str:
        rows = [list(columns := self.columns), *zip(*columns.values(), strict=True)]
        notes = [f"… ({len(self.points)} in all)"] * (len(rows) > 61) + [TWIRLED] * self.twirled
        return html_table("Sweep", rows[:61], notes)


def _cell(value: Cell) -> str:
    if isinstance(value, str):
        text = "".join(c if c.isprintable() else " " for c in value)
        # Some spreadsheets also split at a semicolon, and then see a second cell.
        return "'" * (not text[:1].isalpha()) + text.replace(";", ";'")
    if isinstance(value, tuple):
        return "'" + ":".join(map(_cell, value))
    return "" if value is None or not math.isfinite(value) else f"{value:.15g}"
