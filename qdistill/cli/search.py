"""`qdistill search`."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from qdistill.cli import devices, options, printing
from qdistill.cli.compilation import read_noise_or_backend
from qdistill.errors import InputError, shown, warn

if TYPE_CHECKING:
    from qdistill.api.verification import Verification
    from qdistill.discovery.searcher.arguments import Client
    from qdistill.discovery.searcher.results import Found
    from qdistill.model.inputs import State


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


Pairs = Annotated[
    int | None, _option("--pairs", "N", "The most input pairs, unless --state lists them.")
]
Keep = Annotated[int, _option("--keep", "M", "Pairs to keep.")]
Objective = Annotated[
    str,
    _option(
        "--objective",
        "NAME",
        "fidelity, rate (with hashing), or at a floor success, cost or throughput.",
    ),
]
Floor = Annotated[float | None, _option("--min-fidelity", "F", "A floor on the output fidelity.")]
Gates = Annotated[int | None, _option("--max-gates", "G", "The most two-qubit gates per party.")]
Method = Annotated[str, _option("--method", "NAME", "auto, exhaustive or heuristic.")]
Budget = Annotated[int | None, _option("--budget", "B", "Circuits that the heuristic tries.")]
Seed = Annotated[int, _option("--seed", "S", "Fixes the heuristic's choices.")]
Workers = Annotated[int | None, _option("--workers", "W", "Threads; all cores by default.")]
Scheduler = Annotated[str | None, _option("--scheduler", "ADDRESS", "Run on this Dask cluster.")]
Checkpoint = Annotated[
    Path | None, _option("--checkpoint", "FILE", "Record progress here, and resume from it.")
]
Save = Annotated[Path | None, _option("--save", "FILE", "Write the protocol as JSON.")]
Plot = Annotated[Path | None, _option("--plot", "FILE", "Draw the front: .png, .pdf or .svg.")]


def search(
    werner: options.Werner = None,
    state: options.StateText = None,
    pairs: Pairs = None,
    keep: Keep = 1,
    objective: Objective = "fidelity",
    min_fidelity: Floor = None,
    max_gates: Gates = None,
    noise: options.NoiseText = None,
    coupling_map: options.Coupling = None,
    max_qubits: options.MaxQubits = None,
    link_qubits: options.LinkQubits = None,
    backend: devices.Backend = None,
    basis: options.Basis = None,
    method: Method = "auto",
    budget: Budget = None,
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    save: Save = None,
    plot: Plot = None,
    out: options.Out = None,
    formats: options.Formats = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Find the best protocol for given pairs.

    With --max-qubits or --link-qubits, the circuits are shown and verified in simulation. Ctrl-C
    stops the search and prints the best so far.

    \b
    Example:
      qdistill search --state 0.7,0.15,0.1,0.05 --pairs 5
    """
    from qdistill.api.saving import saved_text
    from qdistill.discovery.searcher import searching
    from qdistill.files import require_writable, write_files
    from qdistill.io.pictures import drawing
    from qdistill.io.pictures.front_plot import plot_front
    from qdistill.io.writing import export

    kind = drawing.picture_kind("--plot", plot) if plot else "png"
    kinds = options.read_formats(formats, out)
    errors = read_noise_or_backend(noise, backend)
    targets = [*(export.paths(out, kinds) if out else []), *(path for path in (save, plot) if path)]
    named = [path.resolve() for path in (*targets, checkpoint) if path]
    if len(set(named)) < len(named):
        raise InputError("--save, --plot, --checkpoint and --out must name different files")
    require_writable(targets, force=force)
    given = options.read_state(werner, state)
    if pairs is None:
        if not isinstance(given, list):
            raise InputError("say how many input pairs to use, as in --pairs 4")
        pairs = len(given)
    with _cluster(scheduler) as client:
        found = searching.search(
            given,
            pairs,
            keep,
            objective=objective,
            min_fidelity=min_fidelity,
            max_gates=max_gates,
            noise=errors,
            **options.read_node(coupling_map, max_qubits, link_qubits, pairs),
            basis=basis,
            method=method,
            budget=budget,
            seed=seed,
            workers=workers,
            executor=client,
            checkpoint=checkpoint,
        )
    files: dict[Path, str | bytes] = {save: saved_text(found)} if save else {}
    if out is not None:
        files |= export.compiled_files(found.compiled, out, formats=kinds)
    if plot is not None:
        files[plot] = drawing.figure_bytes(plot_front(found), kind)
    write_files(files, force=force)
    report = None
    if found.compiled.reuses_qubits and not found.interrupted:
        report = _verified(found, given)
    if as_json:
        fields = {
            "objective": objective,
            "files": [*map(str, files)],
            "ok": None if report is None else report.ok,
        }
        printing.print_json(_fields(found) | fields)
    else:
        _print(found, objective, report)
        if files:
            printing.print_wrapped(" ".join(map(str, files)), "Wrote: ")
    if report is not None and not report.ok:
        raise typer.Exit(1)


def _verified(found: Found, state: State) -> Verification | None:
    """A simulation of the circuits, unless they succeed too rarely for one."""
    from qdistill.api.verification import verify

    # Past five pairs alive at once, Aer takes longer than the search.
    simulator = "stim" if found.compiled.qubits > 5 else "auto"
    try:
        return verify(found, state, noise=found.noise, simulator=simulator)
    except InputError as error:
        warn(f"the circuits were not simulated: {error}")
        return None


@contextlib.contextmanager
def _cluster(address: str | None) -> Iterator[Client | None]:
    if address is None:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install ".[cluster]"') from None
    connect: Any = distributed.Client
    try:
        client = connect(address, timeout=5, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {shown(address)}: {error}") from None
    with client:
        if not client.nthreads():
            printing.print_wrapped("Waiting for a worker: start one with dask worker.", error=True)
        yield client


def _fields(found: Found) -> dict[str, Any]:
    names = ("fidelity", "success_probability", "two_qubit_count", "pairs", "cost")
    return {
        **printing.compiled_fields(found.compiled),
        **printing.outcome_fields(found.outcome),
        "value": found.value if math.isfinite(found.value) else None,
        "cost": found.cost,
        "exhaustive": found.exhaustive,
        "interrupted": found.interrupted,
        "notes": found.notes,
        "front": [{name: getattr(point, name) for name in names} for point in found.front],
    }


def _print(found: Found, objective: str, report: Verification | None) -> None:
    from qdistill.model.outcome import TWIRLED

    printing.print_compiled(found.compiled, circuits=found.compiled.reuses_qubits)
    print()
    if report is None or report.simulated is None:
        printing.print_outcomes({"output": found.outcome})
        notes = [TWIRLED] * found.outcome.twirled
    else:
        title = "Aer (exact)" if report.shots is None else f"Stim ({report.shots} shots)"
        printing.print_outcomes({"formula": found.outcome, title: report.simulated})
        notes = [*report.notes, printing.verdict_text(report)]
    print(f"\nEach output pair costs {found.cost:.6g} raw pairs.")
    if objective == "rate":
        print(f"Rate with hashing: {printing.number(found.value)} per input pair")
    elif objective == "throughput":
        print(f"Throughput: {found.value:.6g} output pairs per second")
    for note in notes:
        printing.print_wrapped(note)
    print(f"\nBest fidelity by gate count, of {len(found.front)} points on the Pareto front:")
    rows: list[tuple[int, int, str, str, str]] = []
    for point in found.front:
        if not rows or point.two_qubit_count < rows[-1][0]:
            figures = printing.number(point.fidelity), printing.number(point.success_probability)
            rows.append((point.two_qubit_count, point.pairs, *figures, f"{point.cost:.6g}"))
    titles = "two-qubit gates", "pairs", "fidelity", "success probability", "cost"
    printing.print_table([titles, *rows[::-1]])
    if found.exhaustive:
        print("\nThe search was exhaustive: this protocol is optimal.")
    elif found.notes and not found.interrupted:
        print()
        printing.print_wrapped(" ".join(found.notes))
    else:
        cause = "was interrupted" if found.interrupted else "was heuristic"
        print(f"\nThe search {cause}, so it is not exhaustive: a better one may exist.")
