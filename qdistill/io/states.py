"""Reading states."""

import os
from pathlib import Path

from qdistill.model.state import BellDiagonal


def parse_state(text: str) -> BellDiagonal:
    """The state that `text` describes."""
    return BellDiagonal(*map(float, text.split(",")))


def load_state(source: str | os.PathLike[str]) -> BellDiagonal:
    """The state in a file."""
    return parse_state(Path(source).read_text())
