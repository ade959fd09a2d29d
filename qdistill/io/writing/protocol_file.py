"""Writing the protocol file: JSON with a format version."""

import json

from qdistill.algebra import pauli
from qdistill.model.program_text import to_lines
from qdistill.model.protocol import Protocol, check_rows, is_plain, own_checks

FORMAT = "qdistill-protocol"
VERSION = 3
# A file states the lowest version that can hold it, so that older releases read what they can.
_VERSIONS = {"program": 2, "checks": 2, "at_once": 3, "width": 3}


def to_json(protocol: Protocol) -> str:
    """The text of the protocol file, which is ASCII and the same on every machine."""
    fields: dict[str, object] = {
        "format": FORMAT,
        "version": 1,
        "name": protocol.name,
        "pairs": protocol.pairs,
        "keep": protocol.keep,
        "matrix": [row.tobytes().decode() for row in protocol.matrix + ord("0")],
        "shift": pauli.to_label(protocol.shift),
    }
    if not is_plain(protocol.accept.items()):
        fields["accept"] = protocol.accept
    if protocol.program is not None:
        fields["program"] = to_lines(program := protocol.program)
        # Version 2 has only programs with marked arrivals, and with this very matrix.
        if not program.staged or protocol.generators is None:
            fields["at_once"] = not program.staged
        if program.width > 1 + max(program.qubits):
            fields["width"] = program.width
    elif protocol.generators is not None:
        fields["generators"] = [generator.sparse_label for generator in protocol.generators]
    if own_checks(protocol) is not None:
        fields["checks"] = [pauli.to_sparse_label(row) for row in check_rows(protocol)]
    fields["version"] = max(_VERSIONS.get(key, 1) for key in fields)
    return json.dumps(fields, indent=1) + "\n"
