"""`qdistill sample`."""

from __future__ import annotations

import contextlib
import itertools
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import qdistill as qd
from qdistill.cli import options, printing, search, sweeps
from qdistill.cli.compilation import DEFAULTS, Compilation, read_given
from qdistill.errors import InputError, counted
from qdistill.model.display import printable

if TYPE_CHECKING:
    from qdistill.model.estimate import Estimate
    from qdistill.simulation.sampler.results import Sampled

Json = None | bool | float | str | tuple["Json", ...] | list["Json"] | dict[str, "Json"]

_ESTIMATE = (
    "fidelity fidelity_interval is_bound success_probability success_interval shots successes"
)
_SAMPLED = (
    "input_fidelity decoder errors pair_fidelities pair_intervals rate rate_interval "
    "pairs_per_second pairs_per_second_interval interrupted notes bell_state bell_fidelity "
    "bell_interval"
)

Sources = Annotated[
    list[str],
    typer.Argument(
        metavar="PROTOCOL...",
        help="One or more built-in names, codes such as surface-5 or bicycle-144, or files.",
        show_default=False,
    ),
]


def sample(
    sources: Sources,
    werner: Annotated[
        str | None, typer.Option(metavar="F,...", help="Werner fidelities, or FIRST:LAST:COUNT.")
    ] = None,
    state: options.StateText = None,
    twirl: options.Twirl = False,
    keep: options.Keep = None,
    matrix_layout: options.MatrixLayout = None,
    encoder: options.Encoder = False,
    compilation: Compilation = DEFAULTS,
    decoder: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="matching, bposd or optimal; by default post-select."),
    ] = None,
    max_weight: Annotated[
        int | None, typer.Option(metavar="N", help="Discard a shot if more checks fail.")
    ] = None,
    min_confidence: Annotated[
        float | None, typer.Option(metavar="P", help="Discard a shot if the decoder is less sure.")
    ] = None,
    curve: Annotated[
        bool, typer.Option("--curve", help="Show fidelity against success, by threshold.")
    ] = False,
    shots: Annotated[int | None, typer.Option(metavar="N", help="Runs; 100000 by default.")] = None,
    max_errors: Annotated[
        int | None, typer.Option(metavar="N", help="Stop after so many errors.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Makes a run repeatable.")] = None,
    workers: Annotated[int, typer.Option(metavar="W", help="Processes.")] = 1,
    scheduler: search.Scheduler = None,
    checkpoint: search.Checkpoint = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw output against input infidelity.")
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Estimate the output with Stim, with or without a decoder.

    \b
    Example:
      qdistill sample surface-5 --werner 0.92 --decoder matching
    """
    from qdistill.files import require_writable, write_files
    from qdistill.io.pictures import drawing
    from qdistill.model.inputs import as_blocks
    from qdistill.simulation.sampler.jobs import Choice

    choice = Choice(decoder, max_weight, min_confidence)
    if curve and decoder is None:
        raise InputError("--curve varies what a decoder discards, so give --decoder too")
    kind = drawing.picture_kind("--plot", plot) if plot else ""
    require_writable([plot] if plot else [], force=force)
    states, runs = sweeps.read_states(werner, state, twirl), list["Sampled"]()
    if compilation.fit_noise and len(states) > 1:
        raise InputError("--fit-noise chooses circuits for one state, not for a range")
    rates = compilation.errors()
    givens = [read_given(source, keep, matrix_layout, encoder) for source in sources]
    protocols = [given.protocol for given in givens]
    for protocol, pairs in itertools.product(protocols, states):
        blocks = as_blocks(pairs, protocol.pairs)
        choice.require_fit(protocol, [block.weights for block in blocks], rates)
    with search._cluster(scheduler) as client, contextlib.suppress(KeyboardInterrupt):
        for given in givens:
            if compilation.given:
                circuits = compilation.compiled(given, states[0])
            else:  # Perfect gates give the same, however many they are.
                circuits = given.compiled(method="fast")
            for pairs in states:
                run = qd.sample(
                    circuits,
                    pairs,
                    rates,
                    decoder,
                    shots=shots,
                    seed=seed,
                    max_errors=max_errors,
                    max_weight=max_weight,
                    min_confidence=min_confidence,
                    workers=workers,
                    executor=client,
                    checkpoint=checkpoint,
                )
                runs.append(run)
                if run.interrupted:
                    raise KeyboardInterrupt
    if not runs:
        raise KeyboardInterrupt
    is_single = len(protocols) == len(states) == 1
    named = _named_runs(runs, protocols, sources, len(states))
    runs = runs if is_single else named
    if plot:
        write_files({plot: drawing.figure_bytes(qd.plot_samples(named), kind)}, force=force)
    files: Json = [str(plot)] if plot else []
    if as_json:
        fields = _fields(runs[0]) if is_single else {"runs": [_fields(run) for run in runs]}
        printing.print_json({**fields, "files": files})
        return
    if is_single or curve:
        for run in runs:
            _print_run(run, curve)
    else:
        _print_runs(runs)
    notes = [note for run in runs for note in run.notes]
    for protocol, pairs in itertools.product(protocols, states):
        notes += printing.untwirled_text(protocol, pairs)
    print("In brackets: 99% intervals.")
    for note in dict.fromkeys(notes):
        printing.print_wrapped(note)
    if plot:
        printing.print_wrapped(str(plot), "Wrote: ")


def _named_runs(
    runs: list[Sampled], protocols: list[qd.Protocol], sources: list[str], each: int
) -> list[Sampled]:
    """The runs under names that tell their protocols apart. A checkpoint keeps their own."""
    from qdistill.api.sweeping import comparison_names
    from qdistill.model.protocol import renamed

    names = comparison_names(protocols, sources)
    return [
        replace(run, protocol=renamed(run.protocol, names[k // each])) for k, run in enumerate(runs)
    ]


def _fields(run: Sampled) -> dict[str, Json]:
    curve: Json = [
        {"threshold": cut.threshold, **_named(cut.estimate, _ESTIMATE)} for cut in run.curve
    ]
    protocol = _named(run.protocol, "name pairs keep")
    return {**protocol, **_named(run, f"{_ESTIMATE} {_SAMPLED}"), "curve": curve}


def _named(value: Estimate | qd.Protocol, names: str) -> dict[str, Json]:
    return {name: _known(getattr(value, name)) for name in names.split()}


def _known(value: Json) -> Json:
    """JSON has no NaN."""
    if isinstance(value, tuple):
        return tuple(map(_known, value))
    return printing.finite(value)


def _print_run(run: Sampled, curve: bool) -> None:
    protocol = run.protocol
    printing.print_wrapped(
        f"{protocol.name or 'Protocol'}: {counted(protocol.pairs, 'pair')} in, {protocol.keep} kept"
    )
    given = [("input fidelity", f"{run.input_fidelity:.6g}"), ("decoder", run.decoder or "none")]
    printing.print_table([*given, *run._rows()])
    if curve:
        print()
        rows = ([f"{cut.threshold:.12g}", *_figures(cut.estimate)] for cut in run.curve)
        printing.print_table([["threshold", "fidelity", "success probability"], *rows])
    print()


def _print_runs(runs: list[Sampled]) -> None:
    rows = []
    for run in runs:
        name = printable(run.protocol.name or "")
        success = f"{run.success_probability:.4g}"
        rows.append([name, f"{run.input_fidelity:.6g}", _figures(run)[0], success, run.shots])
    titles = ["protocol", "input", "fidelity", "success", "shots"]
    if any(run.bell_fidelity not in (None, run.fidelity) for run in runs):
        titles.append("comes out as")
        for row, run in zip(rows, runs, strict=True):
            row.append(
                "-" if run.bell_state is None else f"{run.bell_state}, {run.bell_fidelity:.4f}"
            )
    printing.print_table([titles, *rows])


def _figures(estimate: Estimate) -> list[str]:
    return [text for _, text in qd.Estimate._rows(estimate)[:2]]
