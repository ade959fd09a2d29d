"""Text as rows, whether typed, saved by a spreadsheet or printed by NumPy, MATLAB or LaTeX."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qdistill.errors import InputError, shown
from qdistill.io.reading.decoding import MAX_LINES, MAX_NESTING, at, plain, require_within

MAX_ROWS = 20_000
MAX_ROW_CHARACTERS = 200_000
MAX_TABLE_LINES = 250_000  # NumPy prints a matrix on 1024 pairs in 180,000 lines.

_CHOOSE = "; if the file holds many codes, choose one, as in FILE#1"
# After a number, "%" means per cent. It starts a comment only if it stands apart and words follow.
_COMMENT = re.compile(r"#|//|(?<![\d\\])(?:(?<!\d\s)%|%(?=\s*+[^\W\d]{2}[^=:\d]*+$))")
_CELL_ERROR = re.compile(r"#(?:N/A|NV\b|[A-Z¡¿][A-Z/0]{2,9}[!?])")  # Not a comment.
_ELLIPSIS = re.compile(r"\.\.|\\[clvd]?dots|[⋮⋯⋱]")
_PROSE = re.compile(r"[^[{]*(?![IXYZixyz]{3})[^\W\d_]{3}[^[{]*")  # A title may trail off in dots.
_CODE_PARAMETERS = re.compile(r"\s*\[\[\s*\d+\s*,\s*\d+\s*(,\s*\d+\s*)?\]\]")
_CALL = re.compile(r"(?<![\w.])(?:\w{1,9}\.)?(?:array|[Mm]atrix|DensityMatrix|PauliString)\(")
_TRAILER = re.compile(r"\b(?:dtype|dims|shape)=(?:\([^()]{0,40}\)|[\w.'\"<>]+)")
_LATEX = [
    (re.compile(pattern), replacement)
    for pattern, replacement in [
        (r"\\\\(\[\w{1,9}\])?|\\cr\b", "\0"),
        (r"\\[dt]?frac\{(\d+)\}\{(\d+)\}", r"\1/\2"),
        (r"\\(?:text|math)\w{0,4}\{([^{}]*+)\}", r"\1"),
        (r"\\(?:bar|overline)\s?\{?([XZ])\}?", r"\1L"),
        (r"\\(?:begin|end)\{(?:equation|align|displaymath|center)\*?\}", " "),
        (r"\\begin\{(?:array|tabular)\}\{[clr ]++\|[clr ]++\}", "\0X|Z\0[["),
        (r"\\begin\{(?:array|tabular)\}\{[^{}]*+\}|\\begin\{\w+\}", "[["),
        (r"\\end\{\w+\}", "]]"),
        (r"\\(?:left|right)(?:\\?[][(){}.|])|\\[][,;:! ]|\\q?quad|\\otimes|\\hline|[$~]", " "),
        (r"\\%", "%"),
    ]
]
_BREAK = re.compile(r"([][{}();\0])")
_FILLER = " \t,;&|\"'.:-=+_`$\f\v"


class Row(NamedTuple):
    """One row of a table, a title or a comment, and where it starts.

    It `is_apart` if it follows an empty line, or the bracket that closes a list of rows.
    """

    place: str
    text: str
    comment: str = ""
    is_apart: bool = False

    def error(self, message: str) -> InputError:
        """An error that names this row."""
        return InputError(f"{self.place}: {shown(self.text)} {message}")


_GAP = Row("", "", is_apart=True)


def rows_of(text: str, *, first_line: int = 1, is_library: bool = False) -> list[Row]:
    """The rows that are not empty. A line that is only a comment is a row without text.

    If the text `is_library`, it may have more rows than one table.
    """
    text, most = plain(text), MAX_LINES if is_library else MAX_ROWS
    if not is_library:
        require_within(text.count("\n"), MAX_TABLE_LINES, f"lines in a table{_CHOOSE}")
    rows: list[Row] = []
    is_apart = False
    for row in _split(text, first_line, most):
        has_text = bool(row.text.strip(_FILLER))
        if has_text or row.comment:
            rows.append(row._replace(text=row.text * has_text, is_apart=is_apart))
            if len(row.text) > MAX_ROW_CHARACTERS:
                with at(row.place):
                    require_within(len(row.text), MAX_ROW_CHARACTERS, "characters in a row")
            require_within(len(rows), most, f"rows{_CHOOSE}")
        is_apart = row.is_apart or (is_apart and not has_text and not row.comment)
    return rows


def as_rows(items: Sequence[str]) -> list[Row]:
    """Rows for the strings of a JSON list or an array."""
    require_within(len(items), MAX_ROWS, "rows")
    require_within(max(map(len, items), default=0), MAX_ROW_CHARACTERS, "characters in a row")
    return [Row(f"item {number}", plain(item).strip()) for number, item in enumerate(items, 1)]


def require_no_holes(rows: Sequence[Row]) -> None:
    """Refuse a table whose rows are only equally long because their empty cells were skipped."""
    if not any(_has_hole(row.text) for row in rows):
        return
    shapes: dict[tuple[int, int], tuple[Row, list[int]]] = {}
    for row in rows:
        cells = [cell.strip(' "') for cell in re.split(r"[,;\t]", row.text)]
        filled = [place for place, cell in enumerate(cells) if cell]
        if len(filled) > 1 and all(len(cells[k].removesuffix(".0")) == 1 for k in filled[1:]):
            # Tabs also align text, but then the rows differ in their number of cells.
            shape = len(filled), len(cells) if "\t" in row.text else 0
            first, places = shapes.setdefault(shape, (row, filled))
            if places != filled:
                raise row.error(f"has other empty cells than {first.place}; fill them with 0 or I")


def _has_hole(text: str) -> bool:
    marks = (",,", ";;", "\t\t", ", ,", '""')
    return text.startswith((",", ";", "\t")) or any(mark in text for mark in marks)


def is_counting(cells: Sequence[str]) -> bool:
    """Whether `cells` count up from 0 or 1, as a header or an index column does."""
    return bool(cells) and any(
        all(cell == str(number) for number, cell in enumerate(cells, start)) for start in (0, 1)
    )


def _split(text: str, first_line: int, most_rows: int) -> Iterator[Row]:
    """A row ends with its bracket or its line. Inside two brackets it may go on, as NumPy's do."""
    depth, start, breaks = 0, 0, 0
    pieces: list[str] = []
    for number, whole in enumerate(text.split("\n"), first_line):
        line, comment = _cleaned(whole, number)
        if not pieces and not comment and not whole.strip(' \t,;"'):
            yield _GAP
            continue
        is_whole = not depth and not _opens_array(line)
        for piece in [line.replace("\0", " ")] if is_whole else _BREAK.split(line, 8 * most_rows):
            if is_whole or not _BREAK.fullmatch(piece) or (piece == ";" and not depth):
                if piece and not piece.isspace():
                    start = start if pieces else number
                    pieces.append(piece)
                continue
            depth += (piece in "[{") - (piece in "]}")
            breaks += 1
            require_within(breaks, 7 * most_rows, "brackets and row ends")
            require_within(depth, MAX_NESTING, "nested brackets")
            if depth < 0:
                raise InputError(f"line {number}: a bracket is closed that was never opened")
            if pieces:
                yield Row(f"line {start}", " ".join(pieces).strip(), comment)
                pieces, comment = [], ""
            elif piece in "]}":
                yield _GAP
        if pieces and depth < 2:
            yield Row(f"line {start}", " ".join(pieces).strip(" "), comment)
            pieces = []
        elif comment:
            yield Row(f"line {number}", "", comment)
    if depth:
        raise InputError(f"line {number}: a bracket is still open at the end; is it cut short?")


def _cleaned(line: str, number: int) -> tuple[str, str]:
    """The line without markup, and its comment. A null character stands for LaTeX's row end."""
    comment = ""
    if ("#" in line or "/" in line or "%" in line) and (mark := _COMMENT.search(line)):
        if fault := _CELL_ERROR.match(line, mark.start()):
            raise InputError(
                f"line {number}: {fault[0]} is a spreadsheet's error; format the cells as text if "
                "they start with a sign, and enter the value again"
            )
        line, comment = line[: mark.start()], line[mark.end() :][:1000].strip("#%/ \t")
    gap = _ELLIPSIS.search(line) if ".." in line or "\\" in line or not line.isascii() else None
    if gap and not _PROSE.fullmatch(line[: gap.start()][:200]):
        raise InputError(
            f"line {number}: {gap[0]!r} stands for entries that were left out; save the whole "
            "array, for example with numpy.savetxt"
        )
    if "[" in line:
        line = re.sub(r"^\s*+- ++(?=\[)", "", line)  # An item of a list in YAML.
    if "{" in line:
        line = re.sub(r"([_^])\{([^{}]{0,20})\}", r"\1\2", line)
    if "\\" in line or "$" in line:
        for pattern, replacement in _LATEX:
            line = pattern.sub(replacement, line)
    if "(" in line:
        line = re.sub(r"\(([-+.\de]{1,60}j)\)", r"\1", _CALL.sub("(", line))
    if "=" in line:
        line = _TRAILER.sub("", line)
    return line, comment


def _opens_array(line: str) -> bool:
    """Whether brackets in this line belong to data, as in "A = [", and not to a title."""
    first = min((place for mark in "[{()]}\0" if (place := line.find(mark)) >= 0), default=None)
    if first is None:
        return False
    before = line[:first].strip(" \t\",'")
    code = _CODE_PARAMETERS.match(line, first)
    if code and not re.match(r"[\s,;]*[][]", line[code.end() :]):
        return False
    return not before or before.endswith(("=", ":")) or line[first] == "\0"
