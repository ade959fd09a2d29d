"""`qdistill compile`."""

from pathlib import Path
from typing import Annotated

import typer

from qdistill.cli import options, printing
from qdistill.cli.compilation import DEFAULTS, Compilation, read_given
from qdistill.errors import InputError, warn


def compile(
    source: options.Source,
    keep: options.Keep = None,
    matrix_layout: options.MatrixLayout = None,
    encoder: options.Encoder = False,
    compilation: Compilation = DEFAULTS,
    werner: options.Werner = None,
    state: options.StateText = None,
    twirl: options.Twirl = False,
    out: options.Out = None,
    formats: options.Formats = None,
    layout: options.Layout = None,
    dynamic: Annotated[
        bool, typer.Option("--dynamic", help="Give the joint circuit a success bit.")
    ] = False,
    save: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the protocol with its gates, as JSON."),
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
    from qdistill.api.exporting import exported_files
    from qdistill.api.saving import saved_text
    from qdistill.files import require_writable, write_files
    from qdistill.io.writing import export
    from qdistill.model.inputs import as_blocks

    if out is None and (formats or layout or dynamic):
        raise InputError("--format, --layout and --dynamic describe files, so give --out DIR too")
    kinds = options.read_formats(formats, out, "qasm3" if dynamic else "qasm2")
    require_writable(
        [*(export.paths(out, kinds) if out else []), *([save] if save else [])], force=force
    )
    given = read_given(source, keep, matrix_layout, encoder)
    pairs = options.read_optional_state(werner, state, twirl)
    fits = compilation.noise is not None if compilation.fit_noise is None else compilation.fit_noise
    is_whole = pairs is not None and "stim" in kinds
    if pairs is not None:
        as_blocks(pairs, given.protocol.pairs)
    if not (fits or is_whole) and (pairs is not None or compilation.noise is not None):
        warn(
            "the pairs and the noise have no effect: they serve --fit-noise, and together "
            "--format stim"
        )
    compiled = compilation.compiled(given, pairs, is_run=is_whole, fits=fits, is_last=True)
    files: dict[Path, str | bytes] = {}
    if save:
        files[save] = saved_text(compiled, as_asked=not compiled.reuses_qubits)
    if out is not None:
        files |= exported_files(
            compiled,
            out,
            kinds,
            layout=options.read_layout(layout),
            dynamic=dynamic,
            state=pairs if is_whole else None,
            noise=compilation.errors() if is_whole else None,
        )
    write_files(files, force=force)
    if as_json:
        circuits = {
            name: export.serialise(getattr(compiled, name), "qasm2") for name in ("alice", "bob")
        }
        ending = {"interrupted": compiled.interrupted, "files": list(map(str, files))}
        printing.print_json(printing.compiled_fields(compiled) | circuits | ending)
        return
    printing.print_compiled(compiled, circuits=out is None)
    if compiled.interrupted:
        print("The search was interrupted, so these are only the best circuits that it had found.")
    if fits:
        printing.print_wrapped(
            "These circuits were chosen for the noise. evaluate, verify, sample and run take the "
            "same ones with --fit-noise."
        )
    if files:
        printing.print_wrapped(" ".join(map(str, files)), "Wrote:       ")
