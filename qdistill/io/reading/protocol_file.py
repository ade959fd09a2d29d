"""Reading the protocol file, and JSON of that shape which people write."""

import difflib
from collections.abc import Sequence
from typing import Any, TypeGuard

import numpy as np

from qdistill.algebra import pauli, symplectic
from qdistill.algebra.generator import Generator, matrix_of
from qdistill.algebra.gf2 import Bits, BitVector
from qdistill.errors import InputError, require_int, shown, warn
from qdistill.io.reading.decoding import at
from qdistill.io.reading.layouts import Grid, interpret
from qdistill.io.reading.leaves import read_leaf, require_no_gauge
from qdistill.io.reading.nodes import Node, as_whole
from qdistill.io.reading.stabilizers import read_paulis, sparse_terms
from qdistill.io.reading.tables import as_rows
from qdistill.io.writing.protocol_file import FORMAT, VERSION
from qdistill.model.program import Program
from qdistill.model.program_text import MAX_WIDTH, from_lines
from qdistill.model.protocol import Protocol, from_program, own_checks

_KEYS = (
    *("format", "version", "name", "pairs", "keep", "matrix", "shift", "accept", "generators"),
    *("stabilizers", "logicals", "program"),
)


def is_protocol_file(given: dict[str, Node]) -> bool:
    """Whether an object has our keys in our sense, and not in that of a library of codes."""
    fields = {key.strip().lower(): value for key, value in given.items() if value is not None}
    if str(fields.get("format")) == FORMAT or fields.keys() & {"shift", "accept", "program"}:
        return True
    if isinstance(fields.get("matrix"), list | np.ndarray):
        return True
    if _is_text(gates := fields.get("generators")):
        return all(sum(map(gate.upper().count, "XYZ")) <= 2 for gate in gates)
    return _is_text(fields.get("stabilizers")) and "n" not in fields


def from_fields(given: dict[str, Node], keep: int | None, layout: str | None) -> Protocol:
    """The protocol in a JSON object. `keep` applies if the object does not settle it."""
    fields = _known(given)
    for key in (key for key, value in fields.items() if isinstance(value, np.ndarray)):
        fields[key] = fields[key].tolist()  # From an .npz file.
    if "format" in fields:
        for key in {"matrix", "keep"}.difference(fields):
            raise InputError(f'the protocol file lacks "{key}"')
        if layout == "xz":
            raise InputError("a protocol file is in the paper's layout; drop --matrix-layout xz")
        layout = "paper"
    pairs = fields.get("pairs")
    if pairs is not None:
        pairs = require_int("pairs", pairs, 1, symplectic.MAX_PAIRS)
    program = _program(fields) if "program" in fields else None
    content: Bits | list[str] | None = None
    if "matrix" in fields:
        with at("matrix"):
            leaf = read_leaf(fields["matrix"], layout)
            content = interpret(leaf, layout) if isinstance(leaf, Grid) else leaf
        if "format" in fields and isinstance(content, list):
            raise InputError("matrix must be square, 2n x 2n for n pairs")
    elif "stabilizers" in fields:
        content = _paulis(fields, "stabilizers", pairs)
    elif program is not None:
        content, keep = from_program(program).matrix, len(program.kept)
    elif not fields.get("generators"):
        raise InputError(
            'expected one of the keys "matrix", "stabilizers", "generators" and "program"'
        )
    checks: Sequence[str] | None = _paulis(fields, "checks", pairs) if "checks" in fields else None
    if isinstance(content, list):
        width = len(content[0]) if content else pairs
        logicals = _paulis(fields, "logicals", width) if "logicals" in fields else None
        code = Protocol.from_stabilizers(content, logicals=logicals)
        content, keep, checks = code.matrix, code.keep, own_checks(code)
        if fields.get("keep", keep) != keep:
            raise InputError(f"keep is {shown(fields['keep'])}, but the stabilizers leave {keep}")
    if content is not None and (pairs := pairs or len(content) // 2) != len(content) // 2:
        raise InputError(f"pairs is {pairs}, but the protocol has {len(content) // 2}")
    generators = _generators(fields["generators"], pairs) if "generators" in fields else None
    if content is None and generators:
        content = matrix_of(generators[0].pairs, generators)
    assert content is not None
    protocol = Protocol(
        content,
        fields.get("keep", keep or 1),
        _shift(fields.get("shift")),
        name=fields.get("name"),
        accept=fields.get("accept"),
        generators=generators,
        program=program,
        checks=checks,
    )
    is_code = "stabilizers" in fields and "matrix" not in fields
    for key in () if is_code else sorted(fields.keys() & {"stabilizers", "logicals"}):
        strings = tuple(pauli.split_sign(string)[1] for string in _paulis(fields, key, pairs))
        if strings != getattr(protocol, key):
            raise InputError(f'"{key}" is not what the rest of the file gives; remove one')
    return protocol


def _is_text(items: Node) -> TypeGuard[list[str]]:
    return isinstance(items, list) and all(isinstance(item, str) for item in items)


def _known(given: dict[str, Node]) -> dict[str, Any]:
    """The fields that have a value, once the format and the version are known to be ours.

    They may still hold anything; whatever takes one checks it.
    """
    fields = {key.strip().lower(): value for key, value in given.items()}
    if len(fields) < len(given):
        raise InputError("two keys differ only in letter case or spaces")
    version = 1
    if "format" in fields or "version" in fields:
        if str(fields.get("format")) != FORMAT:
            raise InputError(f'"format" must be "{FORMAT}", not {shown(fields.get("format"))}')
        if (version := require_int("version", _whole(fields.get("version")), 1)) > VERSION:
            raise InputError(
                f"the file has format version {shown(version)}, but this qdistill reads up to "
                f"version {VERSION}; upgrade qdistill"
            )
    # Elsewhere "checks" is other tools' word, and may hold anything.
    keys = (*_KEYS, "checks") if version > 1 else _KEYS
    if "program" in fields:
        keys = (*keys, "at_once", "width")
    unknown = [key for key in fields if key not in keys]
    for key in unknown[:100]:
        for meant in difflib.get_close_matches(key[:40], keys, 1, 0.75):
            raise InputError(f'unknown key {shown(key)}; did you mean "{meant}"?')
    if unknown and fields.keys() & {"matrix", "stabilizers", "generators", "program"}:
        warn(f"these keys mean nothing in a protocol file, and were ignored: {shown(unknown)}")
    for key in fields.keys() & {"pairs", "keep"}:
        fields[key] = _whole(fields[key])
    return {key: value for key, value in fields.items() if key in keys and value is not None}


def _whole(value: Node) -> Node:
    """A whole number as an int; anything else stays, for the message that refuses it."""
    return value if (number := as_whole(value)) is None else number


def _shift(value: BitVector | None) -> BitVector | None:
    if isinstance(value, list | str) and len(value) > 8 * symplectic.MAX_PAIRS:
        raise InputError("shift is longer than any protocol's")
    return value


def _paulis(fields: dict[str, Node], key: str, pairs: int | None) -> list[str]:
    with at(key):
        if not _is_text(strings := fields[key]):
            raise InputError(f"expected a list of Pauli strings, not {shown(strings)}")
        require_no_gauge(rows := as_rows(strings))
        return read_paulis(rows, titles=False, pairs=pairs)[0] if strings else []


def _program(fields: dict[str, Node]) -> Program:
    if "generators" in fields:
        raise InputError('"program" holds the generators; remove "generators"')
    with at("program"):
        if not _is_text(lines := fields["program"]):
            raise InputError(f"expected a list of steps, not {shown(lines)}")
        if not isinstance(at_once := fields.get("at_once", False), bool):
            raise InputError(f"at_once must be true or false, not {shown(at_once)}")
        width = require_int("width", _whole(fields.get("width", 1)), 1, MAX_WIDTH)
        return from_lines(lines, staged=not at_once, width=width)


def _generators(labels: Node, pairs: int | None) -> list[Generator]:
    if not _is_text(labels):
        raise InputError(f"generators must be a list of Pauli strings, not {shown(labels)}")
    known: dict[str, Generator] = {}
    for label in dict.fromkeys(labels):
        if (terms := sparse_terms(label.strip())) is None:
            symplectic.require_size(len(label.strip("+- ")))
            known[label] = Generator.from_label(label)
            continue
        qubits = tuple(sorted(terms))
        if pairs is None:
            raise InputError(f'a sparse generator such as {shown(label)} needs the key "pairs"')
        if len(qubits) > 2 or qubits[-1] >= pairs or "I" in terms.values():
            raise InputError(f"generator {shown(label)} must act on one or two of {pairs} pairs")
        letters = "".join([terms[qubit] for qubit in qubits])
        known[label] = Generator(pairs, qubits, letters, -1 if "-" in label else 1)
    if any(generator.pairs != (pairs or generator.pairs) for generator in known.values()):
        raise InputError(f"generators must all have length {pairs}")
    return [known[label] for label in labels]
