"""`save`: a protocol, with any circuit that it brings, as a protocol file."""

from pathlib import Path

from qdistill.api.arguments import AnyProtocol, as_given
from qdistill.errors import warn
from qdistill.files import Source, as_path, require_writable, write_files
from qdistill.io.writing.protocol_file import to_json


def save(protocol: AnyProtocol, path: Source, *, force: bool = False) -> None:
    """Write a JSON file from which `load` gets back the same protocol, name, circuit and checks.

    Of compiled circuits, the `realised` protocol is saved with Alice's generators, their qubits
    and the order of arrival. `compile(load(path), method="given")` gives those circuits again; a
    warning says so if it would not. The file appears whole or not at all, and replaces an
    existing one only with `force`.
    """
    require_writable([target := Path(as_path(path))], force=force)
    write_files({target: saved_text(protocol)}, force=force)


def saved_text(source: AnyProtocol, *, as_asked: bool = False) -> str:
    """What `save` writes; or `as_asked`, the protocol that was compiled with the same gates."""
    given = as_given(source)
    if (compiled := given.circuits) is None:
        return to_json(given.protocol)
    from qdistill.circuits.assembly import asked_with_own_gates, is_mirrored, with_own_gates

    if compiled.target is not None or compiled.basis is not None:
        option = "backend" if compiled.basis is None else "basis"
        warn(
            "a protocol file holds generators, not their translation: compile it with this "
            f"{option} again, or export the circuits themselves"
        )
    elif not is_mirrored(compiled):
        warn(
            "a protocol file holds Alice's gates alone, and Bob's differ from them: export the "
            "circuits to keep both"
        )
    return to_json(asked_with_own_gates(compiled) if as_asked else with_own_gates(compiled))
