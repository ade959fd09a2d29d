"""What a file says of a code beside its checks: n, k, a name, logicals and conventions."""

import contextlib
import re
import warnings
from collections.abc import Collection

import numpy as np

from qdistill.algebra import checks, symplectic
from qdistill.errors import InputError, require_int, shown, warn
from qdistill.io.reading.archives import is_sparse
from qdistill.io.reading.choices import halves_of
from qdistill.io.reading.css import side_labels
from qdistill.io.reading.layouts import as_labels
from qdistill.io.reading.leaves import SUBSYSTEM, read_leaf, read_operators
from qdistill.io.reading.nodes import Node, Text, as_whole, meaning
from qdistill.io.reading.stabilizers import is_affirmed
from qdistill.model.protocol import Protocol, own_checks

_PAIRS = ("n", "pairs", "num_qubits", "n_qubits", "physical_qubit_count")
_KEEP = ("k", "keep", "logical_qubit_count")
_FIELDS = ("q", "gf", "field", "field_size", "field_order", "qudit_dimension", "local_dimension")
# Keys that state a convention, with the values by which it is not ours.
_CONVENTIONS = {
    r"(index_)?base|one_(based|indexed)|indexing": r"1|true|one.*|1\W.*",
    r"endian(ness)?|(qubit|bit|column)_order(ing)?": r"little.*|revers.*|qiskit.*|desc.*|\[.*",
    r"matrix_layout": r".+",
}
_MOST_KEYS = 30  # That are looked into.


def require_qubit_code(fields: dict[str, Node]) -> None:
    """Refuse keys by which the checks mean something else than a stabilizer code on qubits."""
    for key, value in fields.items():
        words = "_".join(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", key).lower()))
        if re.search(r"gauge(?!_fix)|subsystem", words) and _is_set(value):
            raise InputError(f"{shown(key)} {SUBSYSTEM}; remove that key to do so")
        if words.startswith(("meta", "info", "param", "prop")) and isinstance(value, dict):
            require_qubit_code(value)
        if words in _FIELDS and not _is_for_qubits(words, str(value)):
            raise InputError(f"{shown(key)} is {shown(value)}, but only codes on qubits are read")
        is_in_order = isinstance(value, list) and value == list(range(len(value)))
        for keys, others in _CONVENTIONS.items():
            if (
                re.fullmatch(keys, words)
                and re.fullmatch(others, str(value).lower())
                and not is_in_order
            ):
                warn(
                    f"{shown(key)}: {shown(value)} was not applied. Pair 0 comes first and has "
                    "the number 0, and --matrix-layout orders X and Z"
                )


def _is_for_qubits(key: str, size: str) -> bool:
    """Whether a field or a dimension suits qubits. Their codes are also written over GF(4)."""
    match = re.fullmatch(r"(?i)(?:GF|F|Z)?[_ (]?([0-9]{1,9})(?:\.0|\^[0-9])?\)?", size.strip())
    return not match or int(match[1]) <= 2 or (int(match[1]) == 4 and key in ("gf", "field"))


def _is_set(value: Node) -> bool:
    if isinstance(value, dict):
        return any(map(_is_set, value.values()))
    if isinstance(value, str):
        return is_affirmed(value)
    return bool(len(value) if isinstance(value, list | np.ndarray) else value)


def warn_of_other_operators(fields: dict[str, Node], used: Collection[str], pairs: int) -> None:
    """Say so if another key than those `used` holds operators on as many qubits."""
    others = [x for x in fields if x not in used and meaning(x).role != "logicals"]
    if unused := [key for key in others[:_MOST_KEYS] if _holds_operators(key, fields[key], pairs)]:
        warn(f"the operators under {shown(unused)} were left out; the checks are {shown(used)}")


def _holds_operators(key: str, node: Node, pairs: int) -> bool:
    has_rows = isinstance(node, list) and all(isinstance(row, list | str) for row in node)
    if not (has_rows or isinstance(node, np.ndarray | Text)):
        return False
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
        if len(key) <= 3:
            leaf = read_operators(node, pairs, 1, is_vetted=True)
        else:  # Lists of qubits are then as likely to be the edges of a graph.
            leaf = read_leaf(node, "xz", pairs)
        widths = {len(row) for row in (leaf if isinstance(leaf, list) else leaf.bits)}
        return widths in ({pairs}, {2 * pairs})
    return False


def stated_pairs(fields: dict[str, Node]) -> int | None:
    """n, if one of the keys gives it."""
    symplectic.require_size((pairs := stated(fields, _PAIRS)) or 0)
    return pairs or None


def warn_of_other_size(code: Protocol, fields: dict[str, Node]) -> None:
    """Say so if the file gives another n or k than its checks do."""
    pairs, keep = stated_pairs(fields), stated(fields, _KEEP)
    if pairs not in (None, code.pairs) or keep not in (None, code.keep):
        warn(
            f"the file announces a [[{pairs or 'n'},{'k' if keep is None else keep}]] code, but "
            f"its checks make a [[{code.pairs},{code.keep}]] code"
        )


def with_facts(code: Protocol, fields: dict[str, Node], layout: str | None) -> Protocol:
    """`code` with the file's name for it, and its logicals if they come in conjugate couples."""
    warn_of_other_size(code, fields)
    name = fields.get("name")
    name = name if isinstance(name, str) else code.name
    try:
        if logicals := _logicals(fields, code.pairs, layout):
            return Protocol.from_stabilizers(code.checks, logicals=logicals, name=name)
    except InputError as error:
        warn(f"the file's logicals were left out, and valid ones chosen: {error}")
    return Protocol(code.matrix, code.keep, name=name, checks=own_checks(code))


def _logicals(fields: dict[str, Node], pairs: int, layout: str | None) -> list[str]:
    if sides := halves_of(fields, "logicals").get(""):
        leaves = {
            side: read_operators(fields[sides[side]], pairs, 1, is_vetted=True) for side in "xz"
        }
        return [label for side in "xz" for label in side_labels(leaves[side], side, pairs)]
    for key in (key for key in fields if meaning(key) == ("", "logicals", "")):
        if isinstance(node := fields[key], dict) and not is_sparse(node):
            return _logicals(
                {f"logical {side}": part for side, part in node.items()}, pairs, layout
            )
        if isinstance(node, int | float | None):
            continue
        if isinstance(leaf := read_operators(node, pairs, 2, is_vetted=True), list):
            return leaf
        checks.require_shape(len(leaf.bits), 0)
        if leaf.bits.shape[1] != 2 * pairs:
            raise InputError(f"they have {leaf.bits.shape[1]} columns, not {2 * pairs}")
        return as_labels(leaf.bits, leaf.order or layout or "xz")
    return []


def stated(fields: dict[str, Node], keys: tuple[str, ...]) -> int | None:
    """The whole number under one of `keys`."""
    for key, value in fields.items():
        if key.lower() in keys and (number := as_whole(value)) is not None:
            return require_int(key, number, 0, 10**9)
    return None
