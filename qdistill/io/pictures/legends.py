"""Legends that hold names from users."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from qdistill.model.display import printable

if TYPE_CHECKING:
    from matplotlib.legend import Legend


def label(legend: Legend, names: Sequence[str]) -> None:
    """Write `names` into a legend as plain text. Matplotlib would read $ and a leading _."""
    for text, name in zip(legend.texts, names, strict=True):
        text.set(text=printable(name), parse_math=False, usetex=False)
