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
from qdistill.io.reading.leaves import SUBSYSTEM, read_operators
from qdistill.io.reading.nodes import Node, Text, as_whole, meaning
from qdistill.model.protocol import Protocol, own_checks

_PAIRS = ("n", "pairs", "num_qubits", "n_qubits", "physical_qubit_count")
_KEEP = ("k", "keep", "logical_qubit_count")
_FIELDS = ("q", "gf", "field", "field_size", "field_order", "qudit_dimension", "local_dimension")
_QUBIT_FIELDS = ("2", "2.0", "gf2", "gf(2)", "f2", "f_2", "binary", "gf4", "gf(4)", "gf(2^2)")
_CONVENTION = re.compile(
    r"(index_)?base|one_(based|indexed)|indexing|endian(ness)?|(qubit|bit|column)_order(ing)?"
    r"|(matrix_)?layout"
)
_MOST_KEYS = 30  # That are looked into.


def require_qubit_code(fields: dict[str, Node]) -> None:
    """Refuse keys by which the checks mean something else than a stabilizer code on qubits."""
    for key, value in fields.items():
        words = "_".join(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", key).lower()))
        if "gauge" in words and _is_set(value):
            raise InputError(f"{shown(key)} {SUBSYSTEM}; remove that key to do so")
        if not isinstance(value, str | int | float):
            continue
        if words in _FIELDS and str(value).replace(" ", "").lower() not in _QUBIT_FIELDS:
            raise InputError(f"{shown(key)} is {shown(value)}, but only codes on qubits are read")
        if _CONVENTION.fullmatch(words) and value:
            warn(
                f"{shown(key)}: {shown(value)} was not applied. Pair 0 comes first and has the "
                "number 0, and --matrix-layout orders X and Z"
            )


def _is_set(value: Node) -> bool:
    if isinstance(value, dict):
        return any(map(_is_set, value.values()))
    return bool(len(value) if isinstance(value, list | np.ndarray) else value)


def warn_of_other_operators(fields: dict[str, Node], used: Collection[str], pairs: int) -> None:
    """Say so if another key than those `used` holds operators on as many qubits."""
    others = [x for x in fields if x not in used and meaning(x).role != "logicals"]
    if unused := [key for key in others[:_MOST_KEYS] if _holds_operators(fields[key], pairs)]:
        warn(f"the operators under {shown(unused)} were left out; the checks are {shown(used)}")


def _holds_operators(node: Node, pairs: int) -> bool:
    if not isinstance(node, list | np.ndarray | Text) or (
        isinstance(node, list) and not all(isinstance(row, list | str) for row in node)
    ):
        return False
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
        leaf = read_operators(node, pairs, 1, is_vetted=True)
        widths = {len(x) for x in leaf} if isinstance(leaf, list) else {leaf.bits.shape[1]}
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
