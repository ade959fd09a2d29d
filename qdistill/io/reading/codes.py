"""From the tree of a file to its protocol: a matrix, checks, or a code as libraries name it."""

import contextlib
import functools
import re
from dataclasses import dataclass, replace

from qdistill.errors import InputError, shown, warn
from qdistill.io.reading.archives import is_sparse
from qdistill.io.reading.choices import halves_of, offer, parts_of
from qdistill.io.reading.code_facts import (
    require_qubit_code,
    stated,
    stated_pairs,
    warn_of_other_operators,
    warn_of_other_size,
    with_facts,
)
from qdistill.io.reading.css import from_halves, from_seeds
from qdistill.io.reading.decoding import as_count, at
from qdistill.io.reading.headings import announced, has_entries
from qdistill.io.reading.layouts import Grid, interpret
from qdistill.io.reading.leaves import Leaf, read_leaf, read_operators, read_rows, require_no_gauge
from qdistill.io.reading.nodes import Node, Text, meaning
from qdistill.io.reading.protocol_file import from_fields, is_protocol_file
from qdistill.io.reading.sections import Code, sections_of
from qdistill.io.reading.stabilizers import has_paulis
from qdistill.io.reading.tables import Row
from qdistill.model.protocol import Protocol

_SEED = re.compile(r"seed_?(matrix_?)?[12]", re.IGNORECASE)


@dataclass(frozen=True)
class Request:
    """What the user asked for, and what the file has said on the way to a node.

    Attributes:
        source: how the user names the node, for messages.
        may_guess: False if the node's name says that it is only Hx or Hz.
    """

    source: str
    keep: int | None = None
    layout: str | None = None
    pairs: int | None = None
    may_guess: bool = True
    encoder: bool = False

    def within(self, name: str) -> "Request":
        """The request for the part that has this name."""
        return replace(self, source=f"{self.source}#{name}", may_guess=not meaning(name).side)


def to_protocol(node: Node, request: Request) -> Protocol:
    """The one protocol in `node`. If it has many, the error says how to choose."""
    if isinstance(node, dict) and not is_sparse(node):
        return _from_mapping(node, request)
    if isinstance(node, Text):
        return _from_text(node, request)
    try:
        return _from_leaf(read_leaf(node, request.layout), request)
    except InputError:
        if not (parts := parts_of(node)):
            raise
    return _from_parts(parts, request)


def keeping(protocol: Protocol, keep: int | None, what: str) -> Protocol:
    """`protocol`, if it agrees with the `keep` that was asked for."""
    if keep not in (None, protocol.keep):
        raise InputError(
            f"keep is {shown(keep)}, but {what} keeps {protocol.keep} of its {protocol.pairs} pairs"
        )
    return protocol


def _from_leaf(leaf: Leaf, request: Request, logicals: list[str] | None = None) -> Protocol:
    content = (
        interpret(leaf, request.layout, pairs=request.pairs, may_guess=request.may_guess)
        if isinstance(leaf, Grid)
        else leaf
    )
    if isinstance(content, list):
        return Protocol.from_stabilizers(content, logicals=logicals or None)
    return Protocol(content, request.keep or 1)


def _from_parts(parts: dict[str, Node], request: Request, fault: str = "") -> Protocol:
    """The only part, or two unnamed tables as Hx and Hz. `fault` is why the whole is no code."""
    if len(parts) == 1:
        ((name, part),) = parts.items()
        return to_protocol(part, replace(request.within(name), source=request.source))
    choice = offer(list(parts), request.source)
    if len(parts) == 2 and all(re.fullmatch(r"(arr_)?\d", name) for name in parts):
        try:
            x, z = (read_leaf(part, "xz") for part in parts.values())
            if isinstance(x, Grid) and isinstance(z, Grid) and not (x.order or z.order):
                protocol = from_halves(x, z, request.layout, is_stacked=bool(fault))
                warn(f"the two tables were read as Hx and Hz; for one of them alone, {choice}")
                return protocol
        except InputError as error:
            if str(error) != fault:
                fault += f"{'. ' * bool(fault)}As Hx and Hz: {error}"
    if fault:
        raise InputError(f"{fault}. If it holds {len(parts)} codes or matrices, {choice}")
    raise InputError(f"it holds {len(parts)} codes or matrices; {choice}")


def _from_text(text: Text, request: Request) -> Protocol:
    """The text as one table, or else by its sections."""
    keeps = {row: as_count(match[1]) for row in text.rows if (match := _keep_line(row))}
    if len(set(keeps.values())) > 1:
        raise InputError("the file gives two values for keep")
    request = replace(request, keep=min(keeps.values(), default=request.keep))
    rows = [row for row in text.rows if row not in keeps]
    require_no_gauge(rows)
    facts: dict[str, Node] = dict(announced(rows))
    request = replace(request, pairs=stated_pairs(facts) or request.pairs)
    sections = functools.cache(lambda: [code for _, code in sections_of(rows)])
    has_names = any(re.search("[xzl]", (row.text or row.comment)[:40].lower()) for row in rows)
    if has_names and not any(map(has_paulis, rows)) and _needs_labels(sections(), request):
        return keeping(_from_labelled(facts | sections()[0], request), request.keep, "the file")
    try:
        leaf, logicals = read_rows(rows, request.layout, request.pairs)
        is_bare = isinstance(leaf, Grid) and not leaf.order and len(set(leaf.bits.shape)) > 1
        may_guess = request.may_guess and is_bare and _is_one(sections())
        protocol = _from_leaf(leaf, replace(request, may_guess=may_guess), logicals)
        if request.keep is None and isinstance(leaf, Grid) and protocol.keep == 1:
            _note_titles(rows)
        if facts and len(sections()) <= 1:
            warn_of_other_size(protocol, facts)
    except InputError as error:
        codes = sections()
        is_labelled = len(codes) == 1 and len(codes[0].keys() - {""}) > 1
        if is_labelled and ("hx" in codes[0] or not any(map(has_paulis, rows))):
            protocol = _from_labelled(facts | codes[0], request)
        elif len(parts := parts_of(Text(rows))) > 1:
            protocol = _from_parts(parts, request, str(error))
        else:
            raise
    return keeping(protocol, request.keep, "the file")


def _needs_labels(codes: list[Code], request: Request) -> bool:
    """Whether the rows would be misread as one table. A square one may be a labelled tableau."""
    if len(codes) != 1 or len((code := codes[0]).keys() - {"", "n"}) < 2:
        return False
    if code.keys() & {"lx", "lz", "logicals"}:
        return True
    with contextlib.suppress(InputError):
        x, z = (read_leaf(code.get(key), "xz") for key in ("hx", "hz"))
        if isinstance(x, Grid) and isinstance(z, Grid) and request.layout == "xz":
            return not x.order and len(x.bits) + len(z.bits) != x.bits.shape[1]
    return False


def _from_labelled(code: Code, request: Request) -> Protocol:
    for key in ("", "stabilizers") if code.keys() & {"hx", "hz"} else ():
        if isinstance(table := code.get(key), Text):
            row = next(filter(has_entries, reversed(table.rows)))
            raise row.error("is not labelled X, Z, LX or LZ, as other rows are")
    return _from_mapping(code, request)


def _is_one(codes: list[Code]) -> bool:
    """Whether no heading or gap suggests Hx and Hz, or only one of them."""
    return len(codes) != 2 and not any(code.keys() & {"hx", "hz"} for code in codes)


def _keep_line(row: Row) -> re.Match[str] | None:
    return re.fullmatch(r"keep[\s=:,;]+(\d+)", _bare(row), re.IGNORECASE | re.ASCII)


def _bare(row: Row) -> str:
    return (row.text or row.comment).strip(" \t,;\"'")


def _note_titles(rows: list[Row]) -> None:
    """Warn of a title such as "m = 2" on a matrix of which one pair is kept by default."""
    for row in (row for row in rows if "=" in _bare(row)):
        match = re.search(r"(?<![\w-])(?:m|keep) ?= ?(\d{1,9})\b", _bare(row)[:200])
        if match and (number := int(match[1])) != 1:
            warn(
                f"{row.place} was read as a title, and one pair is kept; to keep {number}, "
                f"write keep = {number} on a line of its own, or give --keep"
            )


def _from_mapping(fields: dict[str, Node], request: Request) -> Protocol:
    if is_protocol_file(fields):
        require_qubit_code(fields)
        return from_fields(fields, request.keep, request.layout)
    request = replace(request, pairs=stated_pairs(fields) or request.pairs)
    if found := _named_code(fields, request):
        require_qubit_code(fields)
        warn_of_other_operators(fields, found[1], found[0].pairs)
        return with_facts(found[0], fields, request.layout)
    if not (parts := parts_of(fields)):
        return from_fields(fields, request.keep, request.layout)
    keep = stated(fields, ("keep",))
    if len(parts) == 1 and fields.keys() >= parts.keys():
        require_qubit_code({key: value for key, value in fields.items() if key not in parts})
        _require_both_halves(*next(iter(parts.items())), request)
    protocol = _from_parts(parts, replace(request, keep=keep or request.keep))
    if len(parts) == 1 < len(fields) and fields.keys() >= parts.keys():
        warn(f"only {shown(min(parts))} was read, of the keys {shown(list(fields))}")
    return keeping(protocol, keep, "the file")


def _require_both_halves(key: str, node: Node, request: Request) -> None:
    """Refuse a table of bits that is only Hx or Hz."""
    side, role, _ = meaning(key)
    if not side or (isinstance(node, dict) and not is_sparse(node)):
        return
    with at(key):
        leaf = read_operators(node, request.pairs, 1, is_vetted=True)
    if isinstance(leaf, list) or leaf.order:
        return
    if leaf.bits.shape[1] == request.pairs or (role == "stabilizers" and not request.layout):
        other = "hz" if side == "x" else "hx"
        raise InputError(
            f"there is {shown(key)}, but {other} is missing; give both, with an empty list as "
            f"{other} if the code has no such checks"
        )


def _named_code(fields: dict[str, Node], request: Request) -> tuple[Protocol, list[str]] | None:
    """The code under keys such as "hx" and "hz", or "stabilizer_matrix"; and those keys."""
    halves = halves_of(fields)
    if sides := halves.get(""):
        leaves = []
        for key in (sides["x"], sides["z"]):
            with at(key):
                leaves.append(read_operators(fields[key], request.pairs, 1))
        # Rows as wide as the stated number of pairs are not [Hx|0] and [0|Hz].
        is_wide = isinstance(leaves[0], Grid) and leaves[0].bits.shape[1] != request.pairs
        is_text = isinstance(fields[sides["x"]], Text) and is_wide
        code = from_halves(leaves[0], leaves[1], request.layout, is_stacked=is_text)
        return code, [sides["x"], sides["z"]]
    if len(seeds := [key for key in fields if _SEED.fullmatch(key)]) == 2:
        factors = []
        for key in sorted(seeds):
            with at(key):
                factors.append(read_operators(fields[key], None, 1))
        return from_seeds(*factors), seeds
    keys = [key for key in fields if meaning(key) == ("", "stabilizers", "")]
    keys = [key for key in keys if not isinstance(fields[key], int | float | None)]
    if len(keys) != 1:
        return None
    node = fields[keys[0]]
    if isinstance(node, dict) and not is_sparse(node):
        return _from_mapping(node, request.within(keys[0])), keys
    return _from_leaf(read_operators(node, request.pairs, 2), request), keys
