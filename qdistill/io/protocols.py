"""Loading and saving protocols."""

import json
import os
from pathlib import Path

from qdistill.io.writing import write_files
from qdistill.model.catalogue import built_in, catalogue
from qdistill.model.protocol import Protocol


def load(
    source: str | os.PathLike[str], *, keep: int | None = None, matrix_layout: str | None = None
) -> Protocol:
    """A built-in protocol by name, or the protocol in a file."""
    if source in catalogue() or not os.path.exists(source):
        return built_in(str(source))
    if Path(source).suffix in (".qasm", ".qpy"):
        from qdistill.circuits.reading import from_circuit
        from qdistill.io.circuits import load_circuit

        return from_circuit(load_circuit(source), keep=keep)
    text = Path(source).read_text()
    if text.startswith("{"):
        fields = json.loads(text)
        del fields["format"], fields["version"]
        return Protocol(**fields)
    if "1" in text:
        return Protocol(text.strip().splitlines(), 1 if keep is None else keep)
    return Protocol.from_stabilizers(text.split())


def to_json(protocol: Protocol) -> str:
    """The text of a protocol file."""
    fields = {
        "format": "qdistill-protocol",
        "version": 1,
        "name": protocol.name,
        "keep": protocol.keep,
        "matrix": ["".join(map(str, row)) for row in protocol.matrix.tolist()],
        "shift": "".join(map(str, protocol.shift.tolist())),
        "accept": protocol.accept,
        "generators": protocol.generators and list(map(str, protocol.generators)),
    }
    return json.dumps(fields, indent=2) + "\n"


def save(protocol: Protocol, path: str | os.PathLike[str], *, force: bool = False) -> None:
    """Write a protocol file."""
    write_files({Path(path): to_json(protocol)}, force=force)
