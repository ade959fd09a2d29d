"""One table in a file's tree, as bits or as Pauli strings, before anything is made of it."""

import re
from collections.abc import Sequence

import numpy as np

from qdistill.algebra import gf2
from qdistill.algebra.gf2 import Bits
from qdistill.errors import InputError, shown
from qdistill.io.reading.archives import is_sparse, read_sparse
from qdistill.io.reading.headings import has_entries
from qdistill.io.reading.layouts import Grid
from qdistill.io.reading.matrices import has_bits, read_bits
from qdistill.io.reading.nodes import Node, Text, as_whole
from qdistill.io.reading.sparse_text import filled
from qdistill.io.reading.stabilizers import has_paulis, named_column, read_paulis
from qdistill.io.reading.tables import Row, as_rows, rows_of

Leaf = Grid | list[str]

SUBSYSTEM = (
    "makes this a subsystem code, which is not read. Its stabilizers alone would keep the gauge "
    "pairs too"
)

_GAUGE_HEADING = re.compile(r"([xz][ -]?(type)? )?gauge( ?(op|gen|group|check|[xz]\b).*)?")
_GAUGE_LABEL = re.compile(r"(?i)[^,;:=]{0,40}gauge[\w -]*?(?=[,;:=]|$| [01IXYZ]{2})[:=]?")
_NO_SIZE = 'rows that list their qubits need the number of qubits, as a whole number under "n"'


def read_leaf(node: Node, layout: str | None, pairs: int | None = None) -> Leaf:
    """The bits or the Pauli strings in `node`, on `pairs` pairs if the file states that."""
    if isinstance(node, InputError):
        raise node
    if isinstance(node, Grid):
        return node
    if isinstance(node, dict) and is_sparse(node):
        return Grid(read_sparse(node))
    if isinstance(node, Text | str):
        rows = rows_of(node) if isinstance(node, str) else node.rows
        require_no_gauge(rows)
        return _without_logicals(*read_rows(rows, layout, pairs))
    if isinstance(node, np.ndarray) and node.dtype.kind == "U":
        node = node.tolist()
    if isinstance(node, list) and (strings := _strings(node)):
        require_no_gauge(rows := as_rows(strings))
        if any(map(has_paulis, rows)):
            return _without_logicals(*read_paulis(rows, titles=False, pairs=pairs))
        return read_bits(rows, layout, titles=False)
    if not isinstance(node, list | np.ndarray):
        raise InputError(f"expected a list of rows, not {shown(node)}")
    if isinstance(node, list) and any(isinstance(row, str) for row in node):
        raise InputError("the rows must be all text or all lists of numbers")
    bits = gf2.as_bits("matrix", node)  # type: ignore[arg-type]  # It checks what it is given.
    if not 1 <= bits.ndim <= 2:
        raise InputError(f"a matrix must be a list of rows, but has shape {bits.shape}")
    return Grid(np.atleast_2d(bits) if len(bits) or bits.ndim == 2 else bits.reshape(0, 0))


def read_rows(
    rows: Sequence[Row], layout: str | None, pairs: int | None = None
) -> tuple[Leaf, list[str]]:
    """What a table of text holds, and any logicals in it. Call `require_no_gauge` first."""
    rows = named_column(rows) or rows
    for row in rows:
        if re.match(r"\s*(b\s*=|(shift|accept)\s*[=:,;])", row.text):
            raise row.error("needs a JSON protocol file; a table holds a matrix or stabilizers")
        if re.search(r"Pauli(List)?\(", row.text):
            raise row.error("has Qiskit's order, qubit 0 rightmost; list the labels reversed")
    for row in reversed(rows):  # Titles come first, so the last rows tell what the file holds.
        if has_paulis(row):
            return read_paulis(rows, pairs=pairs)
        if has_bits(row):
            return read_bits(rows, layout), []
    for row in reversed(rows):
        if row.text:
            raise row.error("is not a row of bits, a Pauli string of I, X, Y and Z, or a gate")
    raise InputError("the file has no data")


def require_no_gauge(rows: Sequence[Row]) -> None:
    """Refuse text in which a heading, a label or a remark marks gauge operators."""
    marked = [k for k, row in enumerate(rows) if "gauge" in f"{row.text} {row.comment}".lower()]
    data = [k for k, row in enumerate(rows) if _has_operator(row)] if marked else []
    for place in marked:
        text = f"{rows[place].text} {rows[place].comment}".lower()
        if re.search(r"\b(no|not|without)\b.{0,20}gauge|gauge\w*[\s:=]+(none|no|0)\s*$", text):
            continue
        is_among = bool(data) and data[0] <= place <= data[-1]
        if is_among or (place + 1 in data and _GAUGE_HEADING.fullmatch(text.strip(" \t:=,;\"'"))):
            row = rows[place]
            mark = shown(row.text or row.comment)
            raise InputError(f"{row.place}: {mark} {SUBSYSTEM}; remove those rows to do so")


def _has_operator(row: Row) -> bool:
    """Whether a row is bits or Paulis, apart from any label or cell about a gauge."""
    if "gauge" in (start := row.text[:2000]).lower():
        row = row._replace(text=_GAUGE_LABEL.sub("", start))
    return has_entries(row)


def read_half(node: Node) -> Leaf:
    """Hx or Hz, in a file that holds nothing else."""
    while isinstance(node, dict) and not is_sparse(node):
        if len(node) != 1:
            raise InputError(f"choose one of {shown(list(node))}, by # and its name after the path")
        (node,) = node.values()
    return read_operators(node, None, 1)


def read_operators(node: Node, pairs: int | None, halves: int, *, is_vetted: bool = False) -> Leaf:
    """A leaf with `halves` columns for each pair, whose rows may just list where their ones are.

    If it `is_vetted` later, as logicals are, rows that may be either are taken as bits.
    """
    if halves == 2 and (sides := _sides(node)):
        if pairs is None:
            raise InputError(_NO_SIZE)
        return Grid(np.hstack([_from_supports(side, pairs) for side in sides]), "xz")
    supports = _supports(node)
    if supports is not None:
        lengths = [len(row) for row in supports]
        places = [place for row in supports for place in row]
        is_bits = len(set(lengths)) == 1 and set(places) <= {0, 1}
        if pairs is None and not is_bits:
            raise InputError(_NO_SIZE)
        if pairs is not None and not (is_bits and lengths[0] == halves * pairs):
            return Grid(_from_supports(supports, halves * pairs))
        if pairs is not None and not is_vetted:
            raise InputError(
                f"the row {supports[0]} may be bits, or a list of qubits; write the checks as "
                "Pauli strings"
            )
    return read_leaf(node, "xz", pairs)  # In that layout no column of bits passes for an index.


def _from_supports(supports: list[list[int]], width: int) -> Bits:
    rows = np.repeat(np.arange(len(supports)), list(map(len, supports)))
    places = [max(-1, min(place, 2**31)) for row in supports for place in row]
    return filled((len(supports), width), rows, np.array(places, np.int64))


def _sides(node: Node) -> list[list[list[int]]]:
    """Where the Xs and the Zs are, if each row is like {"X": [0, 3], "Z": [1, 2]}."""
    if not isinstance(node, list):
        return []
    rows = [{k.upper(): v for k, v in row.items()} for row in node if isinstance(row, dict)]
    if len(rows) != len(node) or not set().union(*rows) <= {"X", "Z"}:
        return []
    x, z = (_supports([row.get(side, []) for row in rows]) for side in "XZ")
    return [x, z] if x and z else []


def _supports(node: Node) -> list[list[int]] | None:
    """The rows, if each is a list of whole numbers without repeats."""
    supports = []
    for row in node if isinstance(node, list) else []:
        if not isinstance(row, list):
            return None
        supports.append([place for place in map(as_whole, row) if place is not None])
        if len(set(supports[-1])) < len(row):
            return None
    return supports or None


def _strings(items: list[Node]) -> list[str]:
    """The rows as text, if each is text or a list of text."""
    if all(isinstance(item, str) for item in items):
        return list(map(str, items))
    rows = [row for row in items if isinstance(row, list) and row]
    if len(rows) == len(items) and all(isinstance(cell, str) for row in rows for cell in row):
        return [" ".join(map(str, row)) for row in rows]
    return []


def _without_logicals(leaf: Leaf, logicals: list[str]) -> Leaf:
    if logicals:
        raise InputError('logicals go in a list of their own, under the key "logicals"')
    return leaf
