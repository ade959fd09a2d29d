"""Circuits as text and as pictures."""

from __future__ import annotations

import io
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from qiskit.circuit import QuantumCircuit

from qdistill.errors import require_choice
from qdistill.io.pictures.diagram import Diagram, Kind, Mark, diagram_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LINES = {Kind.MEASUREMENT: ("║", "╫"), Kind.ARRIVAL: ("┊", "┊")}  # Between wires, and across.
_PLAIN = str.maketrans("─│┼║╫┊●⊕×«»⊗π†√…", "-|+##:*Xx<>*p'S~")


def picture_of(circuit: QuantumCircuit) -> Figure:
    """A Matplotlib figure of one circuit."""
    from qdistill.io.pictures.painting import paint

    return paint(diagram_of(circuit))


def as_text(
    circuit: QuantumCircuit, width: int = 79, encoding: str | None = "utf-8", legend: bool = True
) -> str:
    """A drawing of at most `width` columns, in ASCII if `encoding` has no box characters."""
    diagram = diagram_of(circuit)
    rows = diagram.rows
    lead = max((len(row.start) for row in rows), default=0)
    room = width - lead - 3 - max((len(row.end) for row in rows), default=0)
    folds = [[""] * (2 * len(rows))]
    for column in range(len(diagram.columns)):
        strip = _strip(diagram, column)
        if folds[-1][0] and len(folds[-1][0]) + len(strip[0]) > room:
            folds.append([""] * len(strip))
        folds[-1] = [before + part for before, part in zip(folds[-1], strip, strict=True)]
    lines, is_joint = [], len({row.party for row in rows}) > 1
    for fold in folds:
        for place, row in enumerate(rows):
            if is_joint and (place == 0 or row.party != rows[place - 1].party):
                above = fold[2 * place - 1] if place else ""
                bare = "".join(c if c in "│║┊" else " " for c in above)
                lines.append(row.party.ljust(max(lead, 5) + 1) + bare)
            wire = "«" * (fold is not folds[0]) + fold[2 * place][fold is not folds[0] :]
            tail = "─" * row.held[-1] + f" {row.end}" if fold is folds[-1] else "»"
            margin = max(lead, 5 * is_joint)
            lines += [
                f"{row.start:>{margin}} {wire}{tail}",
                " " * (margin + 1) + fold[2 * place + 1],
            ]
    texts = ["\n".join(line.rstrip() for line in lines), " ".join(diagram.legend) * legend]
    try:
        "".join(texts).encode(encoding or "utf-8")
    except UnicodeEncodeError:
        plain = (text.replace("iπ/4·", "i*pi/4*").translate(_PLAIN) for text in texts)
        texts = [text.encode("ascii", "replace").decode() for text in plain]
    return f"{texts[0]}\n{textwrap.fill(texts[1], width)}".rstrip()


def _strip(diagram: Diagram, column: int) -> list[str]:
    """One column as text: for each row its wire, and the gap below it."""
    marks = diagram.columns[column]
    sizes = [len(_cell(mark, text)) for mark in marks for text in mark.cells.values()]
    left = 1 + max(sizes) // 2
    right = max((max(sizes) + 1) // 2, *(len(mark.note) + 1 for mark in marks))
    centres = [""] * (2 * len(diagram.rows))
    notes = centres.copy()
    for mark in marks:
        between, across = _LINES.get(mark.kind, ("│", "┼"))
        for row in mark.span:
            crossing = across if diagram.rows[row].held[column] else between
            centres[2 * row] = _cell(mark, mark.cells[row]) if row in mark.cells else crossing
            centres[2 * row + 1] = between * (row < mark.span[-1])
        if len(mark.cells) > 1:
            notes[2 * mark.span[0] + 1] = mark.note
    strip = []
    for place, (centre, note) in enumerate(zip(centres, notes, strict=True)):
        held = diagram.rows[place // 2].held[column : column + 2]
        before, after = ("─" if is_held and place % 2 == 0 else " " for is_held in held)
        strip.append(
            (before * (left - len(centre) // 2) + centre + note).ljust(left + right + 1, after)
        )
    return strip


def _cell(mark: Mark, text: str) -> str:
    if mark.kind is Kind.SYMBOLS:
        return text
    if mark.kind is Kind.GENERATOR:
        return f"({text})"
    return f"[M {text}]" if mark.kind is Kind.MEASUREMENT else f"[{text}]"


def picture_kind(option: str, path: Path) -> str:
    """The format that a picture's file name asks for."""
    return require_choice(f"the ending of {option}", path.suffix[1:].lower(), ("png", "svg", "pdf"))


def figure_bytes(figure: Figure, kind: str, dpi: int = 130) -> bytes:
    """A figure as a file's contents, with no date in it."""
    from matplotlib import rc_context

    dateless = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with rc_context({"svg.hashsalt": "qdistill"}):
        figure.savefig(
            buffer := io.BytesIO(), format=kind, dpi=dpi, bbox_inches="tight", metadata=dateless
        )
    return buffer.getvalue()


def as_picture(circuit: QuantumCircuit, kind: str) -> bytes:
    """A "png", "svg" or "pdf" picture. It opens no window and leaves no figure behind."""
    return figure_bytes(picture_of(circuit), kind, dpi=90)
