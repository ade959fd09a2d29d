"""What the lines above a table say of it: the order of its columns, and a title n,k,d."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qdistill.errors import shown
from qdistill.io.reading.matrices import has_bits
from qdistill.io.reading.nodes import meaning
from qdistill.io.reading.stabilizers import (
    has_paulis,
    marks_other_rows,
    no_stabilizer,
    role_among,
)
from qdistill.io.reading.tables import Row

_NUMBERED = re.compile(r"((?:[^\W\d]| ){0,30}?)[ _\[]?([0-9]{1,9})\]?")
_HAS_NUMBERED = re.compile(r"[^\W\d][ _\[]?[0-9]")
_OF_ROWS = re.compile(r"g|s|r|row|gen(erator)?|stab(ili[sz]er)?")  # Numbered, but not qubits.
_ASIDE = re.compile(
    r"(note|comment|remark|description|weight|sign|phase|index|id|row|name|no|label|type|kind|role)"
    r"s?\.?|#|(is[ _])?(gauge|logical)",
    re.IGNORECASE,
)
_SIDE = re.compile(r"[HS]?_?[XZ]_?[0-9]*", re.IGNORECASE)
_ENTRY = re.compile(r"[-+.,\deE]+|[IXYZ_]|true|false|nan", re.IGNORECASE)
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
        if has_entries(row):
            break
    return {}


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


def _parameters(text: str) -> re.Match[str] | None:
    bare = text[:2000].replace('"', "").strip(" \t,;:")
    return _PARAMETERS.fullmatch(bare)


def _is_title(row: Row, below: Sequence[Row]) -> bool:
    """Whether three numbers are n, k and d of the table `below`, which has n or 2n columns."""
    match, first = _parameters(row.text or row.comment), next(filter(has_entries, below), None)
    if match is None or first is None or not 1 < int(match[1]) > int(match[2]):
        return False
    if has_bits(first):
        bare = re.sub(r"^\W*[^\W\d]\w*|[.,]0+e[-+]0+|\.0+", "", first.text)  # Less any label.
        width = bare.count("0") + bare.count("1")
    else:
        width = len(re.findall("[IXYZixyz_]", first.text))
    return width in (int(match[1]), 2 * int(match[1]))


def has_entries(row: Row) -> bool:
    """Whether `row` is bits or Pauli strings, perhaps after a label."""
    return bool(row.text) and (has_bits(row) or has_paulis(row))


def _tables(rows: Sequence[Row]) -> Iterator[tuple[_Header | None, list[Row]]]:
    """Each header with its rows. They end at a gap, if a title or another width follows."""
    header, table = None, list[Row]()
    for place, row in enumerate(rows):
        if (found := _header(row, rows[place + 1 : place + 4])) is not None:
            yield header, table
            header, table = found, []
        elif header and row.is_apart and table and not _goes_on(row, header):
            yield header, table
            header, table = None, [row]
        else:
            table.append(row)
    yield header, table


def _goes_on(row: Row, header: _Header) -> bool:
    side, role, _ = meaning(row.text or row.comment)
    return _fitted(row, header) is not None or (bool(side or role) and not has_entries(row))


def _header(row: Row, below: Sequence[Row]) -> _Header | None:
    """The row as a header, if it numbers qubits. A comment must do nothing else."""
    text = (row.text or re.sub(r"^[a-z ]{1,20}:", "", row.comment)).strip(" |")
    has_names = _HAS_NUMBERED.search(text[:200]) is not None
    if not has_names and not (
        row.text and re.search("[2-9]", text[:200]) and any(map(has_paulis, below))
    ):
        return None
    separator = max(",;\t|", key=text.count) if re.search("[,;\t|]", text) else None
    cells = _cells(text.rstrip(" ,;\t"), separator)
    found = {k: match for k, cell in enumerate(cells) if (match := _NUMBERED.fullmatch(cell))}
    found = {k: match for k, match in found.items() if bool(match[1]) == has_names}
    others, prefixes = len(cells) - len(found), {match[1].lower() for match in found.values()}
    if (
        len(found) < max(2, others)
        or (others and not row.text)
        or has_paulis(row._replace(text=text))
    ):
        return None
    numbers = {k: int(match[2]) for k, match in found.items()}
    is_range = sorted(numbers.values()) in ([*range(len(found))], [*range(1, len(found) + 1)])
    if any(map(_OF_ROWS.fullmatch, prefixes)) or not (has_names or is_range):
        return None
    is_sortable = len(prefixes) == 1 and len(set(numbers.values())) == len(numbers)
    qubits = sorted(numbers, key=numbers.__getitem__) if is_sortable else list(numbers)
    return _Header(row, cells, qubits, separator)


def _cells(text: str, separator: str | None) -> list[str]:
    if separator is None:
        return text.split()
    try:
        cells = next(csv.reader([text.strip(" |")], delimiter=separator), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _fitted(row: Row, header: _Header) -> list[str] | None:
    """A label that has no heading, or nothing; and then a cell for each heading."""
    cells, count = _cells(row.text, header.separator), len(header.cells)
    is_packed = row.text.strip().isalnum() and len(row.text.strip()) == count == len(header.qubits)
    if len(cells) == 1:
        cells = list(row.text.strip()) if is_packed else row.text.split()
    while len(cells) > count and not cells[-1]:
        cells.pop()
    if max(header.qubits) < len(cells) < count:  # The last remarks are missing.
        cells += [""] * (count - len(cells))
    if len(cells) > count and count - 1 not in header.qubits and header.separator is None:
        cells = cells[:count]  # A remark of several words.
    if len(cells) == count:
        cells.insert(0, "")
    elif len(cells) != count + 1 or count - 1 not in header.qubits:
        return None
    entries = [cells[k + 1] for k in header.qubits]
    return cells if any(_ENTRY.fullmatch(x) and x.strip("-") for x in entries) else None


def _arranged(header: _Header, table: list[Row]) -> list[Row]:
    """The header and its rows with the qubits in order, a label first, and remarks left out."""
    names, qubits = header.cells, header.qubits
    for row in table if header.separator else ():
        if _HOLE.search(row.text) and (cells := _fitted(row, header)) is not None:
            for name in (names[k] for k in qubits if not cells[k + 1]):
                raise row.error(f"has an empty cell under {shown(name)}; fill it with 0 or I")
    if qubits == list(range(len(names) - len(qubits), len(names))) and qubits[0] <= 1:
        return [header.row, *table]
    fitted = {k: _fitted(row, header) for k, row in enumerate(table) if row.text}
    rows = {k: cells for k, cells in fitted.items() if cells is not None}
    # A qubit with a name of its own, such as "anc", stays where it is.
    named = [
        k
        for k, name in enumerate(names)
        if k not in qubits and name and not _ASIDE.fullmatch(name)
        if any(_ENTRY.fullmatch(cells[k + 1]) for cells in rows.values())
    ]
    ordered = iter(qubits)
    order = [k if k in named else next(ordered) for k in sorted(qubits + named)]
    if order == list(range(len(names))) or not (
        rows or (header.row.text and qubits != sorted(qubits))
    ):
        return [header.row, *table]
    for row in (table[k] for k in fitted if k not in rows and has_entries(table[k])):
        raise row.error(f"does not have the {len(names)} columns of {header.row.place}")
    text = "\t".join(names[k] for k in order)
    result = [
        header.row._replace(text=text) if header.row.text else header.row._replace(comment=text)
    ]
    for place, row in enumerate(table):
        if place in rows:
            own, *cells = rows[place]
            entries = row._replace(text="\t".join(cells[k] for k in order))
            remarks = [(names[k], x) for k, x in enumerate(cells) if k not in order]
            label = _label(row, [("", own), *remarks], has_bits(entries))
            row = entries._replace(text=f"{label}\t{entries.text}") if label else entries
        result.append(row)
    return result


def _label(row: Row, remarks: list[tuple[str, str]], is_bits: bool) -> str:
    """Among the cells beside a row's entries, with their headings, one that says what it is."""
    for heading, cell in remarks:
        is_unclear = cell.lower().startswith("destab") or (is_bits and cell.lower() == "logical")
        if is_unclear or marks_other_rows(heading, cell):
            raise no_stabilizer(row, heading)
    sides = (x for _, x in remarks if is_bits and _SIDE.fullmatch(x))
    label = role_among(cell for _, cell in remarks) or next(sides, "")
    return f"{label}:" if label else ""
