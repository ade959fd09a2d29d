"""Showing users' text, so that it stays text: in pictures, tables and HTML for notebooks."""

import html
from collections.abc import Iterable, Sequence


def printable(text: str) -> str:
    """`text` with a ? for each control character, and for anything else that cannot be shown."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def html_table(title: str, rows: Iterable[Sequence[object]], notes: Iterable[str] = ()) -> str:
    """A table whose first column holds headings, with `notes` below it."""
    lines = [f"<p><b>{_text(title)}</b></p><table>"]
    for heading, *values in rows:
        cells = "".join(f'<td style="text-align:left"><code>{_text(v)}</code></td>' for v in values)
        lines.append(f'<tr><th style="text-align:left">{_text(heading)}</th>{cells}</tr>')
    return "\n".join([*lines, "</table>", *(f"<p>{_text(note)}</p>" for note in notes)])


def abridged(items: Sequence[object], most: int = 24) -> str:
    """The first of `items`, separated by spaces."""
    words = [str(item)[:64] + "…" * (len(str(item)) > 64) for item in items[:most]]
    return " ".join(words) + (f" … ({len(items)} in all)" if len(items) > most else "")


def _text(value: object) -> str:
    return html.escape(f"{value:.12g}" if isinstance(value, float) else printable(str(value)))
