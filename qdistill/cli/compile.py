"""`qdistill compile`."""

from pathlib import Path
from typing import Annotated

import typer

import qdistill as qd
from qdistill.cli import devices, options, printing
from qdistill.errors import InputError

Formats = Annotated[
    list[str] | None,
    typer.Option(
        "--format",
        metavar="NAME",
        help=(
            "For --out: qasm2 (the default), qasm3, qpy, stim, text, png, svg or pdf. May "
            "be repeated."
        ),
    ),
]


def compile(
    source: options.Source,
    keep: options.Keep = None,
    matrix_layout: options.MatrixLayout = None,
    encoder: options.Encoder = False,
    exact: options.Exact = False,
    method: options.Method = "auto",
    effort: Annotated[float, typer.Option(metavar="X", help="Scales the work of the search.")] = 1,
    objective: Annotated[str, typer.Option(metavar="NAME", help="gates or depth.")] = "gates",
    any_logicals: Annotated[
        bool, typer.Option("--any-logicals", help="Keep the pairs in whichever basis is cheapest.")
    ] = False,
    noise: options.NoiseText = None,
    werner: options.Werner = None,
    state: options.StateText = None,
    coupling_map: options.Coupling = None,
    max_qubits: options.MaxQubits = None,
    link_qubits: options.LinkQubits = None,
    backend: devices.Backend = None,
    alice: devices.Qubits = None,
    bob: devices.Qubits = None,
    basis: options.Basis = None,
    out: options.Out = None,
    formats: Formats = None,
    layout: options.Layout = None,
    dynamic: Annotated[
        bool, typer.Option("--dynamic", help="Give the joint circuit a success bit.")
    ] = False,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the protocol as a protocol file.")
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Turn a protocol into Alice's and Bob's circuits.

    With --noise, they are the ones found to have the best fidelity under that noise, for the pairs
    of --werner or --state, or else for perfect ones. With such pairs and --format stim,
    joint.stim is the whole experiment, ready for sinter collect.

    \b
    Example:
      qdistill compile five-qubit --coupling-map line --out out --format qasm3
    """
    from qdistill.circuits.cnots import compiled_in_basis
    from qdistill.files import require_writable, write_files
    from qdistill.io.writing import export
    from qdistill.io.writing.protocol_file import to_json

    if out is None and (formats or layout or dynamic):
        raise InputError("--format, --layout and --dynamic describe files, so give --out DIR too")
    kinds = [
        kind for item in formats or ["qasm3" if dynamic else "qasm2"] for kind in item.split(",")
    ]
    require_writable(
        [*(export.paths(out, kinds) if out else []), *([save] if save else [])], force=force
    )
    protocol = options.read_protocol(source, keep, matrix_layout, encoder)
    options.note_program(source, protocol, method)
    rates = options.read_noise(noise)
    pairs = None if werner is None and state is None else options.read_state(werner, state)
    compiled = qd.compile(
        protocol,
        exact=exact,
        **options.read_node(coupling_map, max_qubits, link_qubits, protocol.pairs),
        **devices.read_device(backend, alice, bob),
        method=method,
        effort=effort,
        objective=objective,
        any_logicals=any_logicals,
        noise=rates,
        state=pairs,
    )
    compiled = compiled_in_basis(compiled, basis)
    files: dict[Path, str | bytes] = {}
    if save:  # Arrivals, and logicals that were chosen, are part of what is saved.
        files[save] = to_json(compiled.realised if compiled.reuses_qubits else compiled.protocol)
    if out is not None:
        is_whole = pairs is not None and "stim" in kinds
        files |= export.compiled_files(
            compiled,
            out,
            formats=kinds,
            layout=options.read_layout(layout),
            dynamic=dynamic,
            state=pairs if is_whole else None,
            noise=rates if is_whole else None,
        )
    write_files(files, force=force)
    if as_json:
        circuits = {
            name: export.serialise(getattr(compiled, name), "qasm2") for name in ("alice", "bob")
        }
        printing.print_json(
            {**printing.compiled_fields(compiled), **circuits, "files": list(map(str, files))}
        )
        return
    printing.print_compiled(compiled, circuits=out is None)
    if files:
        printing.print_wrapped(" ".join(map(str, files)), "Wrote:       ")
