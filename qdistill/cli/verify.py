"""`qdistill verify`."""

import dataclasses
from pathlib import Path
from typing import Annotated

import typer

import qdistill as qd
from qdistill.cli import options, printing
from qdistill.cli.compilation import DEFAULTS, Compilation, read_given
from qdistill.errors import warn

_SHOTS = 1_000_000


def verify(
    source: options.Source,
    werner: options.Werner = None,
    state: options.StateText = None,
    twirl: options.Twirl = False,
    keep: options.Keep = None,
    matrix_layout: options.MatrixLayout = None,
    encoder: options.Encoder = False,
    compilation: Compilation = DEFAULTS,
    simulator: Annotated[
        str, typer.Option(metavar="NAME", help="aer (exact), stim (sampled), or auto.")
    ] = "auto",
    shots: Annotated[int, typer.Option(metavar="N", help="Runs, if Stim samples.")] = _SHOTS,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed for those runs.")] = 0,
    out: options.Out = None,
    formats: options.Formats = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Simulate the circuits and compare with the formula.

    With --backend they run under its noise, unless --noise gives another. --out writes the very
    circuits that were simulated, and with --format stim the whole experiment.

    \b
    Example:
      qdistill verify dehaene4 --werner 0.8
    """
    from qdistill.api.exporting import exported_files
    from qdistill.files import require_writable, write_files
    from qdistill.io.writing import export
    from qdistill.model.inputs import as_blocks
    from qdistill.theory.theorem2 import require_evaluable

    kinds = options.read_formats(formats, out)
    require_writable(export.paths(out, kinds) if out else [], force=force)
    pairs, rates = options.read_state(werner, state, twirl), compilation.rates
    given = read_given(source, keep, matrix_layout, encoder)
    twirled = [qd.Outcome(1, block.weights) for block in as_blocks(pairs, given.protocol.pairs)]
    if compilation.max_qubits is None and simulator == "aer":
        require_evaluable(given.protocol)
    errors, compiled = compilation.errors(), compilation.compiled(given, twirled)
    report = qd.verify(compiled, pairs, noise=errors, simulator=simulator, shots=shots, seed=seed)
    if simulator == "aer" and (shots, seed) != (_SHOTS, 0):
        warn("--shots and --seed have no effect in Aer, which is exact")
    analytic, simulated = report.analytic, report.simulated
    even = qd.break_even(compiled, twirled, noise=errors) if errors and simulated else None
    spent = qd.throughput(compiled, twirled, noise=errors) if analytic else None
    files: dict[Path, str | bytes] = {}
    if out is not None and "stim" in kinds:
        files = exported_files(compiled, out, kinds, state=twirled, noise=errors)
    elif out is not None:
        files = exported_files(compiled, out, kinds)
    write_files(files, force=force)
    if as_json:
        names = (
            "ok",
            "max_error",
            "method",
            "reference",
            "notes",
            "shots",
            "fidelity_interval",
            "success_interval",
        )
        printing.print_json(
            {name: getattr(report, name) for name in names}
            | {
                name: printing.outcome_fields(outcome) if outcome else None
                for name, outcome in (("analytic", analytic), ("simulated", simulated))
            }
            | {"break_even": dataclasses.asdict(even) if even else None}
            | (
                printing.throughput_fields(spent)
                if spent
                else {"cost": None, "pairs_per_second": None}
            )
            | printing.compiled_fields(compiled)
            | {"files": list(map(str, files))}
        )
    else:
        printing.print_compiled(compiled)
        print()
        title = "Aer (exact)" if report.shots is None else f"Stim ({report.shots} shots)"
        columns = {
            "formula" if rates or report.reference == "twirl" else "Theorem 2": analytic,
            title: simulated,
        }
        if analytic:
            printing.print_outcomes({name: outcome for name, outcome in columns.items() if outcome})
            print()
        for name, ends in (
            ("fidelity", report.fidelity_interval),
            ("success probability", report.success_interval),
        ):
            if ends:
                print(f"99% confidence interval of the {name}: {ends[0]:.6f} to {ends[1]:.6f}")
        notes = [*report.notes, *printing.untwirled_text(given.protocol, twirled)]
        if even and spent:
            notes += [printing.throughput_text(spent)]
            notes += [printing.break_even_text(even), *printing.recompiled_text(compiled)]
        for note in notes:
            printing.print_wrapped(note)
        if files:
            printing.print_wrapped(" ".join(map(str, files)), "Wrote: ")
        if report.reference != "stabilizers":
            print(printing.verdict_text(report))
        else:
            print("OK: the stabilizers and logicals are right." if report.ok else "FAILED.")
    if not report.ok:
        raise typer.Exit(1)
