"""What the lines above a table say of it: the order of its columns, and a title n,k,d."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qdistill.errors import shown
from qdistill.io.reading.matrices import has_bits
from qdistill.io.reading.stabilizers import has_paulis
from qdistill.io.reading.tables import Row

ROLE = re.compile(r"gauge|logical", re.IGNORECASE)  # Words that change what a row is.

_NUMBERED = re.compile(r"([^\W\d]{0,20}+)[ _\[]?([0-9]{1,9})\]?")
_HAS_NUMBERED = re.compile(r"[^\W\d][ _\[]?[0-9]")
_ASIDE = re.compile(
    r"(note|comment|remark|description|weight|sign|phase|index|id|row|name|no)s?\.?|#|",
    re.IGNORECASE,
)
_SIDE = re.compile(r"[HLS]?_?[XZ]_?L?[0-9]*", re.IGNORECASE)
_ENTRY = re.compile(r"[-+.,\deE]+|[IXYZ_]|true|false|nan|", re.IGNORECASE)
_HOLE = re.compile(r'(?:^|[,;\t])[ "]*(?:[,;\t]|$)')
_PARAMETERS = re.compile(
    r"(?:\[\[)? *([0-9]{1,4})[ ,;\t]+([0-9]{1,4})[ ,;\t]+[1-9][0-9]{0,3} *(?:\]\])?"
)


class _Header(NamedTuple):
    """`qubits` are the places of the numbered columns, in the order of their numbers."""

    row: Row
    cells: list[str]
    qubits: list[int]
    separator: str | None


def announced(rows: Sequence[Row]) -> dict[str, int]:
    """n and k, if a title above the first row of data is n,k,d or [[n,k,d]]."""
    for place, row in enumerate(rows):
        match = _parameters(row.text or row.comment)
        if match and ("[[" in match[0] or _is_title(row, rows[place + 1 : place + 3])):
            return {"n": int(match[1]), "k": int(match[2])}
        if _is_data(row):
            break
    return {}


def _parameters(text: str) -> re.Match[str] | None:
    return (
        _PARAMETERS.fullmatch(text.replace('"', "").strip(" \t,;:")) if len(text) < 2000 else None
    )


def with_headings_applied(rows: Sequence[Row]) -> list[Row]:
    """The rows with titles n,k,d as comments, and columns as their headings order them."""
    rows = list(rows)
    for place, row in enumerate(rows):
        if _parameters(row.text) and _is_title(row, rows[place + 1 : place + 3]):
            rows[place] = row._replace(text="", comment=row.text.replace('"', "").strip(" \t,;:"))
    result: list[Row] = []
    for header, table in _tables(rows):
        result += table if header is None else _arranged(header, table)
    return result


def _is_title(row: Row, below: Sequence[Row]) -> bool:
    """Whether three numbers are n, k and d of the table `below`, which has n or 2n columns."""
    match, first = _parameters(row.text or row.comment), next(filter(_is_data, below), None)
    if match is None or first is None or not 1 < int(match[1]) > int(match[2]):
        return False
    entries = (
        re.sub(r"^\W*[^\W\d]\w*|[.,]0+(e[-+]0+)?\b", "", first.text)
        if has_bits(first)
        else first.text
    )
    width = len(re.findall("[01]" if has_bits(first) else "[IXYZixyz_]", entries))
    return width in (int(match[1]), 2 * int(match[1]))


def _is_data(row: Row) -> bool:
    return bool(row.text) and (has_bits(row) or has_paulis(row))


def _tables(rows: Sequence[Row]) -> Iterator[tuple[_Header | None, list[Row]]]:
    """Each header with the rows below it, up to the next one."""
    header, table = None, list[Row]()
    for place, row in enumerate(rows):
        if (found := _header(row, rows[place + 1 : place + 2])) is not None:
            yield header, table
            header, table = found, []
        elif (
            header
            and row.is_apart
            and table
            and len(_cells(row.text, header.separator)) != len(header.cells)
            and _is_data(row)
        ):
            yield header, table
            header, table = None, [row]
        else:
            table.append(row)
    yield header, table


def _header(row: Row, below: Sequence[Row]) -> _Header | None:
    text = row.text or row.comment
    is_plain_numbers = any(map(has_paulis, below)) and re.fullmatch(r"[\d\s,;\"]{3,}", text[:200])
    if not (is_plain_numbers or _HAS_NUMBERED.search(text[:200])):
        return None
    separator = max(",;\t", key=text.count) if re.search("[,;\t]", text) else None
    cells = _cells(text, separator)
    found = {k: match for k, cell in enumerate(cells) if (match := _NUMBERED.fullmatch(cell))}
    found = {k: match for k, match in found.items() if bool(match[1]) != bool(is_plain_numbers)}
    if len(found) < 2 or 2 * len(found) < len(cells) or has_paulis(row._replace(text=text)):
        return None
    numbers = {k: int(match[2]) for k, match in found.items()}
    prefixes = {match[1].lower() for match in found.values()}
    is_range = max(numbers.values()) - min(numbers.values()) == len(numbers) - 1
    if is_plain_numbers and not (is_range and min(numbers.values()) <= 1):
        return None
    is_sortable = len(prefixes) == 1 and len(set(numbers.values())) == len(numbers)
    qubits = sorted(numbers, key=numbers.__getitem__) if is_sortable else list(numbers)
    return _Header(row, cells, qubits, separator)


def _cells(text: str, separator: str | None) -> list[str]:
    if separator is None:
        return text.split()
    try:
        return [cell.strip() for cell in next(csv.reader([text], delimiter=separator), [])]
    except csv.Error:
        return []


def _arranged(header: _Header, table: list[Row]) -> list[Row]:
    """The header and its rows with the qubits in order, labels first, and remarks left out."""
    names, qubits = header.cells, header.qubits
    for row in table if header.separator else ():
        if _HOLE.search(row.text) and (cells := _fitted(row, header)) is not None:
            for name in (names[k] for k in qubits if not cells[k + 1]):
                raise row.error(f"has an empty cell under {shown(name)}; fill it with 0 or I")
    if qubits == list(range(len(names) - len(qubits), len(names))) and qubits[0] <= 1:
        return [header.row, *table]
    split = {k: _fitted(row, header) for k, row in enumerate(table) if row.text}
    rows = {k: cells for k, cells in split.items() if cells is not None}
    labels, others = [], []
    for column in (k for k in range(len(names)) if k not in qubits):
        cells = [own[column + 1] for own in rows.values()]
        if any(map(ROLE.search, cells)) or all(map(_SIDE.fullmatch, cells)):
            labels.append(column)
        elif all(map(_ENTRY.fullmatch, cells)) and not _ASIDE.fullmatch(names[column]):
            others.append(column)  # A qubit with a name of its own stays where it is.
    ordered = iter(qubits)
    order = labels + [k if k in others else next(ordered) for k in sorted(qubits + others)]
    if order == list(range(len(names))):
        return [header.row, *table]
    for row in (table[k] for k in split if k not in rows and _is_data(table[k])):
        raise row.error(f"does not have the {len(names)} columns of {header.row.place}")
    heading = "\t".join(names[k] for k in order)
    result = [
        header.row._replace(text=heading)
        if header.row.text
        else header.row._replace(comment=heading)
    ]
    for place, row in enumerate(table):
        if place in rows:
            label, *cells = rows[place]
            row = row._replace(
                text="\t".join([label, *(cells[k] for k in order)]).removeprefix("\t")
            )
        result.append(row)
    return result


def _fitted(row: Row, header: _Header) -> list[str] | None:
    """A label that has no heading, or nothing; and then a cell for each heading."""
    cells, count = _cells(row.text, header.separator), len(header.cells)
    if len(words := row.text.split()) == 1 and words[0].isalnum() and len(words[0]) == count:
        cells = list(words[0])  # Without gaps between them.
    elif len(cells) == 1:
        cells = words
    if max(header.qubits) < len(cells) < count:  # The last remarks are missing.
        cells += [""] * (count - len(cells))
    if len(cells) == count + 1 and count - 1 in header.qubits:
        return cells
    if len(cells) > count and count - 1 not in header.qubits and header.separator is None:
        cells = cells[:count]  # A remark of several words.
    is_data = len(cells) == count and any(
        cells[k] and _ENTRY.fullmatch(cells[k]) for k in header.qubits
    )
    return ["", *cells] if is_data else None
