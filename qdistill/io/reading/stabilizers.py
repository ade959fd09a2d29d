"""Lists of Pauli strings as people write them."""

import csv
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qdistill.algebra.checks import MAX_CHECKS
from qdistill.algebra.symplectic import MAX_PAIRS
from qdistill.errors import InputError, shown, warn
from qdistill.io.reading.decoding import as_count, at, require_within
from qdistill.io.reading.tables import Row, is_counting, require_no_holes

_DENSE = re.compile(r"[-+]?[IXYZ_]+", re.IGNORECASE | re.ASCII)
_SPARSE = re.compile(r"[-+]?(?:[\s*]*+[IXYZ]_?\d++)++", re.IGNORECASE | re.ASCII)
_TERM = re.compile(r"([IXYZ])_?(\d+)", re.IGNORECASE | re.ASCII)
_LOGICAL = (
    r"logicals?(?: operators?)?(?:[ _]?[xz]_?\d*)?(?: operators?)?|[xz]\d*_?l_?\d*|l_?[xz]_?\d*"
    r"|logical[ _]?\d+|[xz](?:_?bar|[\u0304\u0305])_?\d*"
)
# The start of a longer heading.
_OF_LOGICALS = re.compile(r"(?:the |its )?(?:logicals\b|logical (?:[xz]\b|op|pauli|basis))")
_LABEL = re.compile(
    r"(?P<named>[^=:,;]{1,40}?)\s*[=:]"
    rf"|(?P<word>{_LOGICAL}|stabili[sz]ers?(?: \d+)?|[a-hj-w][a-z]{{0,15}}_?\d+)[\s,;&|]"
    r"|(?P<number>[-+]?\d+)[.)]?[\s,;&|]|[*•]\s",
    re.IGNORECASE,
)


class _Entry(NamedTuple):
    row: Row
    label: str
    strings: list[str]
    is_spaced: bool


def has_paulis(row: Row) -> bool:
    """Whether `row` is one or more Pauli strings, perhaps after a label."""
    return _entry(row) is not None


def named_column(rows: Sequence[Row]) -> list[Row] | None:
    """The column headed "stabilizer" in a table that has other columns too."""
    rows = [row for row in rows if row.text]
    for number, header in enumerate(rows[:10], 1):
        separator = max(",;\t", key=header.text.count)
        names = [cell.strip("\"' ").lower() for cell in header.text.split(separator)]
        columns = [k for k, name in enumerate(names) if re.fullmatch(r"stabili[sz]ers?", name)]
        if len(columns) != 1 or sum(map(bool, names)) < 2 or has_paulis(header):
            continue
        if any(map(is_logical, names)):
            raise header.error('has a column of logicals; list them below, after "logicals:"')
        picked = []
        for row in rows[number:]:
            try:
                cells = next(csv.reader([row.text], delimiter=separator))
            except csv.Error:
                cells = []
            cell = row._replace(text="".join(cells[columns[0] : columns[0] + 1]))
            if not has_paulis(cell):
                raise row.error("has no Pauli string in the column of stabilizers")
            for name, own in zip(names, cells, strict=False):
                if marks_other_rows(name, own):
                    raise no_stabilizer(row, name)
            label = role_among(map(str.strip, cells))
            picked.append(cell._replace(text=f"{label}: {cell.text}") if label else cell)
        return picked
    return None


def read_paulis(
    rows: Sequence[Row], *, titles: bool = True, pairs: int | None = None
) -> tuple[list[str], list[str]]:
    """The stabilizers, and any logicals with X before Z, as dense strings.

    If the file states the number of `pairs`, sparse strings need not name the first and the last.
    """
    entries: list[_Entry] = []
    skipped: list[tuple[Row, int, bool]] = []
    section = ""
    for row in rows:
        heading = (row.text or row.comment).strip(" \t:=,;\"'").lower()
        if titles and re.fullmatch(rf"{_LOGICAL}|stabili[sz]er(s| generators)?", heading):
            section = heading
        elif titles and entries and not _entry(row) and _OF_LOGICALS.match(heading):
            section = "logicals"
        elif entry := _entry(row):
            if is_logical(remark := row.comment.lower()):
                entry = entry._replace(label=remark)
            is_inherited = is_logical(section) and not is_logical(entry.label)
            label = section + " z" * (entry.label[:1] == "z" and "z" not in section)
            entries.append(entry._replace(label=label) if is_inherited else entry)
        elif row.text or not titles:
            # Below a heading, anything but a rule of dashes stands where a string should.
            is_misplaced = bool(section) and not entries and bool(row.text.strip("-=|:+ \t"))
            skipped.append((row, len(entries), is_misplaced or not titles))
    if not entries and not skipped:
        raise InputError("the list of Pauli strings is empty")
    for row, before, is_misplaced in skipped:
        if is_misplaced or 0 < before < len(entries) or _resembles_paulis(row, entries):
            hint = "; if it is a title, start it with #" if titles else ""
            raise row.error(f"is not a Pauli string of I, X, Y and Z{hint}")
    _require_unambiguous(entries)
    require_no_holes([entry.row for entry in entries if len(entry.strings) == 1])
    dense = _as_dense(entries, pairs)
    groups: tuple[list[str], ...] = ([], [], [])
    for entry, strings in zip(entries, dense, strict=True):
        groups[is_logical(entry.label) * (1 + ("z" in entry.label))].extend(strings)
    return groups[0], groups[1] + groups[2]


def sparse_terms(text: str) -> dict[int, str] | None:
    """The letter on each pair of a string such as "-X0 Z3", or None if it is not one."""
    if not _SPARSE.fullmatch(text):
        return None
    terms: dict[int, str] = {}
    for letter, digits in _TERM.findall(text):
        if (pair := as_count(digits)) in terms:
            raise InputError(f"{shown(text)} names pair {pair} twice")
        require_within(pair + 1, MAX_PAIRS, "pairs")
        terms[pair] = letter.upper()
    return terms


def marks_other_rows(heading: str, cell: str) -> bool:
    """Whether a cell, under a heading such as "is_gauge", says that its row is no stabilizer."""
    return re.search("gauge|logical", heading.lower()) is not None and is_affirmed(cell)


def no_stabilizer(row: Row, heading: str) -> InputError:
    """The error for a row whose cell under `heading` marks it as something else."""
    return row.error(f"is marked under {shown(heading)}; list only the stabilizers")


def role_among(cells: Iterable[str]) -> str:
    """The first cell that calls its row a logical or a gauge operator, if any does."""
    return next((x for x in cells if is_logical(x.lower()) or "gauge" in x.lower()), "")


def is_affirmed(text: str) -> bool:
    """Whether text says anything other than no."""
    return text.strip(" \"'").lower() not in ("", "-", "0", "no", "none", "false", "[]")


def is_logical(label: str) -> bool:
    """Whether a label in lower case is that of a logical operator."""
    return re.fullmatch(_LOGICAL, label) is not None


def _entry(row: Row) -> _Entry | None:
    text = re.sub(r"[\"'`⊗]", "", row.text).strip(" \t,;&|")
    label = ""
    if match := _LABEL.match(text):
        label = (match["named"] or match["word"] or match["number"] or "").lower()
        text = text[match.end() :]
    if not re.fullmatch(r"[-+IXYZixyz_\d\s*,;&|.]+", text) or label in ("b", "shift"):
        return None
    text = re.sub(r"(?<![^\s,;])([-+])[\s,;&|]*+", r"\1", text.strip().removesuffix("."))
    cells = [cell.strip() for cell in re.split(r"[,;&|]", text) if cell.strip()]
    if cells and all(_SPARSE.fullmatch(cell) for cell in cells):
        is_spread = all(len(_TERM.findall(cell)) == 1 for cell in cells)  # A term in each cell.
        return _Entry(row, label, [" ".join(cells)] if is_spread else cells, False)
    words = " ".join(cells).replace("*", " ").split()
    if not words or not all(map(_DENSE.fullmatch, words)):
        return None
    if len(words[0].lstrip("+-")) == 1 and all(len(word) == 1 for word in words[1:]):
        return _Entry(row, label, ["".join(words)], False)
    is_quoted = row.text.count("'") + row.text.count('"') >= 2 * len(words)
    return _Entry(row, label, words, len(words) > len(cells) and not is_quoted)


def _resembles_paulis(row: Row, entries: Sequence[_Entry]) -> bool:
    """Whether a line may be a mistyped stabilizer, which must not pass as a title."""
    if not entries:
        return True
    words = re.findall(r"\w+", row.text)
    if is_counting(words):
        return False
    labels = {re.sub(r"\d+", "0", entry.label) for entry in (entries[0], entries[-1])}
    if len(words) > 1 and re.sub(r"\d+", "0", words[0].lower()) in labels - {""}:
        return True
    width = len(entries[0].strings[0].lstrip("+-"))
    is_sparse = _SPARSE.fullmatch(entries[0].strings[0])
    for word in words:
        if _SPARSE.fullmatch(word) if is_sparse else len(word) == width and _DENSE.fullmatch(word):
            return True
    if width > 3 and re.search(f"[IXYZ]{{{width}}}", row.text):  # Wrapped in something, then.
        return True
    letters = "".join(words)
    paulis = len(re.findall(r"[IXYZixyz_]", letters))
    if not letters.strip("01") or (len(letters) == width and 2 * paulis >= width):
        return True
    return 2 * paulis > len(letters)


def _require_unambiguous(entries: Sequence[_Entry]) -> None:
    numbered = [entry for entry in entries if entry.label.isdigit()]
    are_signs = {entry.label for entry in entries} == {"1", "-1"}
    if numbered and not are_signs and not is_counting([entry.label for entry in numbered]):
        raise numbered[-1].row.error("starts with a number that does not count the rows")
    if len(entries) == len(entries[0].strings) == 1 and re.search(
        r"[IXYZ]_?\d+\W*[,;]\W*[IXYZ]", entries[0].row.text, re.IGNORECASE
    ):
        raise entries[0].row.error("may be one Pauli string or several; give each its own line")
    for entry in entries:
        if entry.is_spaced and len(entries) > 1 and not entry.label[:1].isalpha():
            raise entry.row.error(
                "may be one Pauli string in groups, or several; remove the spaces, or use commas"
            )
        if any(re.fullmatch(r"[-+]?i_*[IXYZ][IXYZ_]*", string) for string in entry.strings):
            raise entry.row.error("starts with i, which may be a phase or the identity I")
    first, *others = ("".join(entry.strings) for entry in entries)
    if others and not first.isupper() and all(map(str.isupper, others)):
        row = entries[0].row
        warn(f"{row.place}: {shown(row.text)} was read as a stabilizer; start a title with #")


def _as_dense(entries: Sequence[_Entry], stated: int | None) -> list[list[str]]:
    require_within(sum(len(entry.strings) for entry in entries), MAX_CHECKS, "Pauli strings")
    parsed: list[list[str | dict[int, str]]] = []
    width, highest, lowest = 0, -1, MAX_PAIRS
    for entry in entries:
        parsed.append([])
        for string in entry.strings:
            with at(entry.row.place):
                terms = sparse_terms(string)
                body = string.lstrip("+-")
                require_within(0 if terms else len(body), MAX_PAIRS, "pairs")
            parsed[-1].append(terms or body)
            if terms:
                highest, lowest = max(highest, *terms), min(lowest, *terms)
            elif len(body) != (width := width or len(body)):
                raise entry.row.error(
                    f"has {len(body)} letters, but {entries[0].row.place} has {width}; "
                    "if one of them is a title, start it with #"
                )
    if highest >= (stated or 0) and lowest > 0:
        raise InputError(
            f"{entries[0].row.place}: no string names pair 0, so the pairs may be counted from 1; "
            "count from 0, and write I0 if pair 0 is left alone"
        )
    if highest >= width > 0:
        raise InputError(f"a sparse string names pair {highest}, but the others have {width} pairs")
    pairs = range(width or max(highest + 1, stated or 0))
    return [
        [s if isinstance(s, str) else "".join(s.get(pair, "I") for pair in pairs) for s in strings]
        for strings in parsed
    ]
