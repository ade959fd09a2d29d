"""What a user names: a file, two as in hx.alist,hz.alist, or a part as in codes.npz#steane."""

import os
import re
from typing import NamedTuple

from qdistill.errors import InputError
from qdistill.io.reading.archives import ZIP_MAGIC, read_npz
from qdistill.io.reading.arrays import NPY_MAGIC, read_json, read_npy
from qdistill.io.reading.choices import chosen
from qdistill.io.reading.circuits import QPY_MAGIC, language_of
from qdistill.io.reading.code_facts import require_qubit_code
from qdistill.io.reading.decoding import decode, read_bytes, require_within
from qdistill.io.reading.headings import with_headings_applied
from qdistill.io.reading.nodes import Node, Text
from qdistill.io.reading.qubit_lists import read_qecc
from qdistill.io.reading.sections import read_page
from qdistill.io.reading.sparse_text import read_sparse_text
from qdistill.io.reading.tables import MAX_ROWS, rows_of

_MAX_SOURCE = 10_000  # Longer than two paths.
# Checks after their letter. Stim would take them for Pauli gates, again and again on two qubits.
_LABELLED_BITS = re.compile(r"(?:\s*+(?:#[^\n]*+|L?_?[XZ]_?L?(?:[ \t]++[01]\b){3,}+))++\s*+")


class Place(NamedTuple):
    """A file, and the names that lead to a part of it."""

    path: str
    choices: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "#".join([self.path, *self.choices])


class Contents(NamedTuple):
    """What is at a `Place`: a circuit as text or QPY bytes, or else a `node`."""

    node: Node = None
    circuit: str | bytes | None = None
    is_guessed: bool = False  # The code page.


def places_of(source: str) -> list[Place]:
    """The one or two places that `source` names, or none. A file of that very name comes first."""
    if os.path.lexists(source):
        return [Place(source)]
    if len(source) > _MAX_SOURCE:
        return []
    # A shell expands ~ only at the start of a word.
    splits = [
        (source[:index], os.path.expanduser(source[index + 1 :].lstrip()))
        for index, mark in enumerate(source)
        if mark == ","
    ][:20]
    for halves in splits:
        if all(places := [place_of(half) for half in halves]):
            return [place for place in places if place]
    if place := place_of(source):
        return [place]
    for halves in splits:
        if any(map(place_of, halves)):
            missing = next(half for half in halves if not place_of(half))
            raise InputError(
                f"{missing!r} is not a file; a CSS code takes two, as in hx.txt,hz.txt"
            )
    return []


def place_of(source: str) -> Place | None:
    """The longest start of `source` that is a file, and the choices after it."""
    names = source.rsplit("#", 20)
    for count in range(len(names), 0, -1):
        if os.path.lexists(path := "#".join(names[:count])):
            return Place(path, tuple(names[count:]))
    return None


def read_place(place: Place) -> Contents:
    """The contents of the file, or of the part that is chosen."""
    contents = _parsed(read_bytes(place.path), place)
    for number, choice in enumerate(place.choices):
        if contents.circuit is not None:
            raise InputError(f"a circuit has nothing to choose from; leave out #{choice}")
        if isinstance(fields := contents.node, dict):  # What it says of all its codes, or of this.
            require_qubit_code({key: x for key, x in fields.items() if _bears_on(key, x, choice)})
        so_far = str(Place(place.path, place.choices[:number]))
        contents = contents._replace(node=chosen(contents.node, choice, so_far))
    if isinstance(node := contents.node, Text | dict):
        parts = node.values() if isinstance(node, dict) else [node]
        require_within(sum(len(x.rows) for x in parts if isinstance(x, Text)), MAX_ROWS, "rows")
    return contents


def _bears_on(key: str, value: Node, choice: str) -> bool:
    return isinstance(value, int | float) or (
        key.startswith("gauge") and key.endswith(f"_{choice}")
    )


def _is_labelled_bits(text: str, path: str) -> bool:
    return not path.lower().endswith(".stim") and _LABELLED_BITS.fullmatch(text) is not None


def _parsed(data: bytes, place: Place) -> Contents:
    """The whole file. If a part is to be chosen, the limits of one code do not yet apply."""
    path, is_library = place.path, bool(place.choices)
    if data.startswith(QPY_MAGIC):
        return Contents(circuit=data)
    if data.startswith(NPY_MAGIC):
        return Contents(read_npy(data, dimensions=range(1, 4)))
    if data.startswith(ZIP_MAGIC) and (arrays := read_npz(data, *place.choices[:1])):
        return Contents(arrays)
    text, is_guessed = decode(data)
    node: Node = read_json(text, is_library=is_library)  # type: ignore[assignment]  # Lists are invariant.
    if node is None and language_of(text, path) and not _is_labelled_bits(text, path):
        return Contents(circuit=text)
    if node is None:
        node = read_sparse_text(text, path) or read_page(text) or read_qecc(text)
    if node is None:
        node = Text(with_headings_applied(rows_of(text, is_library=is_library)))
    return Contents(node, is_guessed=is_guessed)
