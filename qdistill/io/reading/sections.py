"""Text that holds more than one table: Hx and Hz, checks and logicals, or many codes."""

import re
from collections.abc import Sequence

from qdistill.errors import InputError
from qdistill.io.reading.decoding import as_count, plain
from qdistill.io.reading.matrices import has_bits
from qdistill.io.reading.nodes import Node, Text, meaning
from qdistill.io.reading.stabilizers import has_paulis
from qdistill.io.reading.tables import Row, is_counting, rows_of

Code = dict[str, Node]

# A word and a number, such as "n: 10" or "Table 1". Three bits or more are a labelled row.
_FACT = re.compile(
    r"(?!(?i:h_?)?[XZxz]\b)((?:[^\W\d]| ){1,40}?)[\s:=,;]++(?![01]{3})(\d++)[\s:,;]*+"
)
_SIDE_LABEL = re.compile(
    r"[\s\"]*+(?:[HS]|(?P<before>L|logical))?[ _]?(?P<side>[XZ])(?:[ _]?(?P<after>L|logical))?"
    r"_?\d*+\"?[\s:=,;]++(?=\"?(?:[-\d?<]|n|inf|true|false))",
    re.IGNORECASE,
)

_STEP = re.compile(r"^[ \t]*+\[\d++\]:[ \t]*+\[\[", re.MULTILINE)
_PAGE = re.compile(r"(?:^|>)[ \t]*+Construction of a \[\[", re.MULTILINE)
_PARAMETERS = re.compile(r"\[\[ *(\d{1,9}), *(\d{1,9})(?:, *\d{1,9})? *\]\]")
_PAGE_FIELD = re.compile(r"quantum\s+code\s+over\s+GF\(([^()\n]{1,20})\)")
_PAGE_MATRIX = re.compile(r"stabili[sz]er\s+matrix:?((?:\s*+\[[\w\s|^]*+\](?!:))++)", re.IGNORECASE)


def sections_of(rows: Sequence[Row]) -> list[tuple[str, Code]]:
    """The codes in a text with their titles. Empty lines, headings and brackets part its tables.

    A code has its tables under "hx", "hz", "lx", "lz", "stabilizers" and "logicals", or else one
    table under "". It has "n" too if a line gives that.
    """
    codes: list[tuple[str, Code]] = []
    headings: list[Row] = []
    table: list[Row] = []
    role = ""
    for row in rows:
        if not _is_data(row):
            headings.append(row)
            continue
        label = _SIDE_LABEL.match(row.text)
        if headings or not codes or (row.is_apart and not role):
            role = next(filter(None, map(_role, reversed(headings))), "")
            known = set(codes[-1][1]) - {"n"} if codes else set()
            is_more = bool(label) and not headings and "" not in known
            joins = role and role not in known and ("" not in known or role[0] == "l")
            if not codes or not (is_more or joins):
                codes.append(_started(headings))
        key = role
        if label and (label["before"] or label["after"] or role == "logicals"):
            key = f"l{label['side'].lower()}"
        elif label and role[:1] != "l":
            key = f"h{label['side'].lower()}"
        text = codes[-1][1].setdefault(key, Text([]))
        assert isinstance(text, Text)
        table = text.rows
        table += [*_to_vet(headings), row._replace(text=row.text[label.end() if label else 0 :])]
        headings = []
    table += _to_vet(headings)
    for _, code in codes:
        if "" in code and code.keys() & {"lx", "lz", "logicals"}:
            code["stabilizers"] = code.pop("")
    return codes


def _is_data(row: Row) -> bool:
    text = row.text.strip(" \t:=,;\"'")
    if len(text) < 2 and not text.isdigit():
        return False
    is_header = is_counting(cells := re.findall(r"\w+", text[:100])[:9]) and len(cells) > 2
    return (has_bits(row) and not is_header and not _FACT.fullmatch(row.text)) or has_paulis(row)


def _role(heading: Row) -> str:
    side, role, rest = meaning(heading.text or heading.comment)
    if rest.count("0") + rest.count("1") > 2 or re.search("[ixyz]{4}", rest):
        return ""  # It may be a damaged row with a label, which must not be skipped.
    if side and (role or not rest):
        return f"{'l' if role == 'logicals' else 'h'}{side}"
    return "" if rest else role


def _started(headings: Sequence[Row]) -> tuple[str, Code]:
    code: Code = {}
    for row in headings:
        if (fact := _FACT.fullmatch(row.text)) and fact[1] == "n":
            code["n"] = as_count(fact[2])
    titles = ((row.text or row.comment).strip(" \t:=,;\"'") for row in headings if not _role(row))
    return next(titles, ""), code


def _to_vet(headings: Sequence[Row]) -> list[Row]:
    """The headings that stay with a table, whose reader refuses one that may be a damaged row."""
    return [row for row in headings if not _role(row) and not _FACT.fullmatch(row.text)]


def read_page(text: str) -> Node:
    """The codes on a page of Grassl's code tables, as text or HTML; None for other text."""
    if "quantum" not in text or not (_PAGE.search(text) or _STEP.search(text)):
        return None
    text = plain(re.sub(r"<[^<>\n]{0,500}+>|&#?\w{1,8};", " ", text))
    codes: list[Node] = []
    start, line = 0, 0
    for matrix in _PAGE_MATRIX.finditer(text):
        heading = text[start : matrix.start(1)]
        line += heading.count("\n")
        codes.append(_page_code(heading, matrix[1], line))
        start, line = matrix.end(), line + matrix[1].count("\n")
    if not codes and "|" not in text and _STEP.search(text):
        raise InputError("this page of the code tables has no stabilizer matrix")
    return codes or None


def _page_code(heading: str, matrix: str, line: int) -> Node:
    for field in _PAGE_FIELD.findall(heading)[-1:]:
        if field.replace(" ", "") not in ("2^2", "4", "2"):
            return InputError(f"the code is over GF({field}), but qubits need GF(2^2)")
    # A long row goes on in the next line, which the outer brackets allow.
    rows = rows_of(f"[{matrix}]", first_line=line + 1)
    code: Code = {"stabilizers": Text(rows)}
    for parameters in list(_PARAMETERS.finditer(heading))[-1:]:
        pairs, keep = int(parameters[1]), int(parameters[2])
        if len(rows) < pairs - keep:
            return InputError(
                f"a {parameters[0]} code has {pairs - keep} stabilizers, but the page has "
                f"{len(rows)}; is it cut short?"
            )
        code |= {"name": parameters[0].replace(" ", ""), "n": pairs, "k": keep}
    return code
