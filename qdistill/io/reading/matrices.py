"""Tables of bits in text, with their titles, headers and labels."""

import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qdistill.algebra import checks, symplectic
from qdistill.errors import InputError, shown
from qdistill.io.reading.decoding import as_count
from qdistill.io.reading.layouts import Grid, flat_side
from qdistill.io.reading.tables import Row, is_counting, require_no_holes

_SEPARATORS = str.maketrans(dict.fromkeys(",;&|\"'", " "))
_DECIMAL_COMMA = re.compile(r"[01],0+(e[-+]0+)?", re.IGNORECASE)
_MISSING = re.compile(r"(?:[-+]?inf|nan|n/?a|null|none)\b|<NA>|\?", re.IGNORECASE)
_NUMBER = re.compile(
    rf"[-+]?(\d+\.?\d*+|\.\d+)(e[-+]?\d+)?|true|false|{_MISSING.pattern}", re.IGNORECASE | re.ASCII
)
_CORNER = re.compile(r'("")?[,;\t]|(index|row|check)\b', re.IGNORECASE)
_STRIPPED = "a spreadsheet drops leading zeros unless each bit has its own cell, or cells are text"


class _Line(NamedTuple):
    row: Row
    label: str  # The first cell, which may turn out to be a label or an index.
    bits: str | None  # The other cells, if they are all bits.
    bar: int | None  # The number of bits after a single bar.


def has_bits(row: Row) -> bool:
    """Whether `row` is numbers, perhaps after a label."""
    cells = _cells(row.text[:2000])[:20]
    numbers = sum(_NUMBER.fullmatch(cell) is not None for cell in cells)
    return numbers >= max(1, len(cells) - 1)


def read_bits(rows: Sequence[Row], layout: str | None, *, titles: bool = True) -> Grid:
    """The bits, and their order if a bar or a header marks it."""
    rows = [row for row in rows if row.text or not titles]
    if len(rows) == 1 and all(len(part) > 1 for part in rows[0].text.strip("; ").split(";")):
        rows = [rows[0]._replace(text=part) for part in rows[0].text.strip("; ").split(";")]
    checks.require_shape(len(rows) - 100, 0)  # The exact test follows, without the titles.
    lines = [_line(row) for row in rows]
    order, has_corner, header = "", False, list[str]()
    if titles:
        lines, order, has_corner, header = _without_titles(lines)
    require_no_holes([line.row for line in lines])
    labels = [line.label for line in lines]
    is_labelled = all(line.bits != "" for line in lines) and (
        _is_index(labels, lines[0].bits or "", layout)
        or (has_corner and is_counting(labels))
        or not any(map(_NUMBER.match, labels))
    )
    if is_labelled and not any(map(_bits, labels)) and len(lines) == len(lines[0].bits or ""):
        if (down := _order(labels)) in ("xz", "zx") and layout is None:
            raise InputError(
                "the matrix is square, but its labels part X from Z; use --matrix-layout xz for "
                "Qiskit's layout or --matrix-layout paper"
            )
        order = order or down
    texts = [_row_bits(line, is_labelled) for line in lines]
    _require_one_width(lines, texts)
    symplectic.require_size((flat_side(len(texts[0])) or len(texts[0])) // 2)
    bits = np.frombuffer("".join(texts).encode(), np.uint8).reshape(len(texts), -1) & np.uint8(1)
    if any(line.bar is not None for line in lines):
        for line in lines:
            if len(texts) != len(texts[0]) and 2 * (line.bar or 0) != len(texts[0]):
                raise line.row.error("must have its bar in the middle, as every row of [X|Z] does")
        order = order or "xz"
    if is_labelled and len(texts) == len(texts[0]):
        _require_rows_in_order(lines)
    columns = header[-len(texts[0]) :] if 0 <= len(header) - len(texts[0]) <= 1 else []
    return Grid(bits, order, columns=tuple(columns))


def _require_rows_in_order(lines: Sequence[_Line]) -> None:
    """The rows of a protocol's matrix have a meaning by their place, unlike checks."""
    found = [re.fullmatch(r"([a-z_]+)([0-9]{1,9})", line.label.lower()) for line in lines]
    if all(found) and len({match[1] for match in found if match}) == 1:
        numbers = [int(match[2]) for match in found if match]
        for line, number, wanted in zip(lines, numbers, sorted(numbers), strict=True):
            if number != wanted:
                raise line.row.error(
                    "is out of order by its label; sort the rows of a square table"
                )


def _cells(text: str) -> list[str]:
    if "," in text and re.search(r"[01],0", text):
        words = re.split(r'[\s;]+|"+,?"*', text.strip(' \t;"'), maxsplit=4 * symplectic.MAX_PAIRS)
        if len(words) > 1 and all("," not in w or _DECIMAL_COMMA.fullmatch(w) for w in words):
            text = " ".join(words).replace(",", ".")
    return text.translate(_SEPARATORS).split()


@functools.lru_cache(maxsize=64)
def _bits(cell: str) -> str | None:
    """The bits in a cell such as "0110", "1.0" or "TRUE"."""
    if not cell.strip("01"):
        return cell
    if not _NUMBER.fullmatch(cell) or _MISSING.fullmatch(cell) or re.match(r"[-+]?\d\d", cell):
        return None
    value = float(cell.lower() == "true" if cell.isalpha() else cell)
    return {0.0: "0", 1.0: "1"}.get(value)


def _line(row: Row) -> _Line:
    label, *cells = _cells(row.text) or [""]
    if cells[:1] in (["="], [":"]):
        del cells[0]
    values = {cell: _bits(cell) or "" for cell in set(cells)}
    if not all(values.values()):
        return _Line(row, label, None, None)
    bits = "".join(map(values.__getitem__, cells))
    halves = row.text.strip("| \t").split("|")
    bar = len("".join(_bits(c) or "" for c in _cells(halves[1]))) if len(halves) == 2 else None
    return _Line(row, label, bits, bar)


def _without_titles(lines: list[_Line]) -> tuple[list[_Line], str, bool, list[str]]:
    """The lines of data; the header's order of bits, its room for an index, and its cells."""
    is_data = [bool(line.bits or (line.bits == "" and _bits(line.label))) for line in lines]
    if not any(is_data):
        return [line for line in lines if has_bits(line.row)] or lines, "", False, []
    first, end = is_data.index(True), len(lines) - is_data[::-1].index(True)
    width = len(lines[end - 1].bits or "")
    longest = (width + 1) // 2 if _NUMBER.match(lines[end - 1].label) else (width - 1) // 2
    while first < end - 1 and (
        (lines[first].label[:2].isalpha() and _is_caption(lines[first], longest))
        or (is_counting(_cells(lines[first].row.text)) and end - first == 3 and width <= 2)
    ):
        first = is_data.index(
            True, first + 1
        )  # "Table 1", or the header "0 1" above a matrix on one pair.
    order = ""
    for line in lines[:first] + lines[end:]:
        cells = _cells(line.row.text)
        order = _order(cells) or order
        if is_counting(cells) or is_counting(cells[1:]) or _order(cells):
            continue
        if sorted(cells) == sorted(map(str, (end - first, width + len(lines[end - 1].label)))):
            continue  # The numbers of rows and columns.
        marks = re.sub(r"[\W_]", "", line.row.text)
        bits = marks.count("0") + marks.count("1")
        entries = sum(_bits(cell) in ("0", "1") or bool(_MISSING.fullmatch(cell)) for cell in cells)
        is_damaged = entries >= max(3, width)
        if is_damaged or all(map(_NUMBER.fullmatch, cells)) or 2 * bits > max(len(marks), width):
            _row_bits(line, is_damaged and not _NUMBER.fullmatch(line.label))
    header = lines[first - 1].row.text if first else ""
    has_corner = bool(_CORNER.match(header)) and len(_cells(header)) - header[:2].isalpha() == width
    return lines[first:end], order, has_corner, _cells(header)


def _is_caption(line: _Line, longest: int) -> bool:
    return _bits(line.label) is None and len(line.bits or "") <= longest


def _order(cells: Sequence[str]) -> str:
    """The order of bits that labels such as "X Z" or "z0 x0 z1 x1" give, or nothing."""
    found = [re.fullmatch(r"(?:h_?)?([xz])_?([0-9]*)", cell.lower()) for cell in cells]
    letters = "".join(match[1] for match in found if match)
    if not letters or len(letters) % 2 or not all(found[1:]):
        return ""
    for letter in "xz":
        numbers = [as_count(match[2]) for match in found if match and match[1] == letter]
        if numbers != sorted(numbers):
            return "other"
    half = len(letters) // 2
    if letters == "zx" * half and (half > 1 or cells[-1][-1].isdigit()):
        return "paper"
    return {"x" * half + "z" * half: "xz", "z" * half + "x" * half: "zx"}.get(letters, "other")


def _is_index(labels: Sequence[str], bits: str, layout: str | None) -> bool:
    """A column 0, 1 could be data; it is an index only if that leaves a square."""
    if not is_counting(labels):
        return False
    return len(labels) > 2 or labels[-1] == "2" or (len(labels) == len(bits) and layout != "xz")


def _row_bits(line: _Line, is_labelled: bool) -> str:
    first = "" if is_labelled else _bits(line.label)
    if first is not None and line.bits is not None:
        return first + line.bits
    cells = _cells(line.row.text)[is_labelled:]
    wrong = next(cell for cell in cells if _bits(cell) is None)
    hint = "" if has_bits(line.row) else "; if the line is a title, start it with #"
    if _NUMBER.fullmatch(wrong):
        hint = f"; {_STRIPPED}" if re.search(r"[eE]\+?0*[1-9]|^[01]{2,}\.", wrong) else ""
    raise InputError(f"{line.row.place}: entries must be 0 or 1, not {shown(wrong)}{hint}")


def _require_one_width(lines: Sequence[_Line], texts: Sequence[str]) -> None:
    widths = [len(text) for text in texts]
    usual = len(texts) if len(texts) in widths else max(widths)
    for line, width in zip(lines, widths, strict=True):
        if width != usual or not width:
            other = lines[widths.index(usual)].row
            is_packed = any(len(cell) > 1 and cell.isdigit() for cell in _cells(other.text))
            raise InputError(
                f"{line.row.place} has {width} bits, but {other.place} has {usual}"
                + f"; {_STRIPPED}" * (is_packed and width < usual)
            )
