"""`qdistill run`."""

from __future__ import annotations

import io
import json
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import qdistill as qd
from qdistill.cli import devices, options, printing
from qdistill.cli.compilation import DEFAULTS, Compilation, read_given
from qdistill.errors import InputError, shown

if TYPE_CHECKING:
    from qdistill.simulation.runs.estimation import RunEstimate
    from qdistill.simulation.runs.records import Json, Pub

_SHOTS = 10_000
_FILES = ("circuits.qpy", "run.json")
_FIGURES = (
    *("fidelity", "fidelity_interval", "success_probability", "success_interval", "shots"),
    *("successes", "marginal_intervals", "gain", "gain_interval", "p_value", "notes"),
    *("bell_state", "bell_fidelity"),
)


def run(
    source: Annotated[
        str | None, typer.Argument(metavar="PROTOCOL", help="As for compile.", show_default=False)
    ] = None,
    werner: options.Werner = None,
    state: options.StateText = None,
    twirl: options.Twirl = False,
    keep: options.Keep = None,
    matrix_layout: options.MatrixLayout = None,
    encoder: options.Encoder = False,
    compilation: Compilation = DEFAULTS,
    shots: Annotated[int, typer.Option(metavar="N", help="The total for all circuits.")] = _SHOTS,
    seed: Annotated[int, typer.Option(metavar="N", help="For random Paulis and simulators.")] = 0,
    correct_readout: Annotated[
        bool, typer.Option("--correct-readout", help="Also report figures without readout errors.")
    ] = False,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the counts, for --results.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the circuits, and run nothing.")
    ] = None,
    results: Annotated[
        str | None, typer.Option(metavar="FILE", help="Estimate from stored counts.")
    ] = None,
    circuits: Annotated[
        str | None, typer.Option(metavar="DIR", help="The --out that the results must be from.")
    ] = None,
    job: Annotated[
        str | None, typer.Option(metavar="ID", help="Estimate from a job of your IBM account.")
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Make the pairs on a device, distil them, and measure the gain.

    Without --backend, Aer runs the circuits, with perfect gates unless --noise is given. --werner
    or --state adds noise to the pairs. A real backend's job keeps its place in the queue if you
    stop waiting.

    \b
    Example:
      qdistill run dejmps --backend fake_torino --werner 0.8
    """
    from qdistill.circuits.any_noise import as_noise
    from qdistill.files import require_writable
    from qdistill.model.outcome import TWIRLED
    from qdistill.simulation.runs import local, running

    if [source, results, job].count(None) != 2:
        raise InputError("give one of PROTOCOL, --results FILE and --job ID")
    of_run = (werner, state, keep, matrix_layout, out)
    flags = (correct_readout, twirl, encoder, compilation.given, shots != _SHOTS, seed)
    if source is None and (any(flags) or any(option is not None for option in of_run)):
        raise InputError("the run has been made, so only --save, --circuits and --json still apply")
    if (circuits and results is None) or (out and save):
        raise InputError("--circuits goes with --results, and --out leaves nothing to --save")
    require_writable([out / n for n in _FILES] if out else filter(None, [save]), force=force)
    fields: dict[str, Json] = {}
    if results is not None:
        is_folder = circuits is not None and Path(circuits).is_dir()
        estimate = qd.run_estimate(
            results, Path(f"{circuits}", _FILES[1]) if is_folder else circuits
        )
    elif source is None:
        found = devices.from_account(f"the job {shown(job)}", lambda service: service.job(job))
        estimate = running.collected(found, None)
    else:
        pairs, backend = options.read_optional_state(werner, state, twirl), compilation.backend
        is_local = out is None and not devices.is_real(backend)
        if compilation.noise is not None and not (is_local or compilation.fit_noise):
            raise InputError(
                "a device brings its own noise, so with a real backend or --out, --noise serves "
                "only --fit-noise"
            )
        if compilation.basis is not None and backend is not None:
            raise InputError("a backend runs its own gates, so a run on one takes no --basis")
        compiled = compilation.compiled(read_given(source, keep, matrix_layout, encoder), pairs)
        noisy, is_twirled = compiled, False
        if is_local and isinstance(rates := as_noise(compilation.errors()), qd.Noise):
            noisy, is_twirled = local.with_pauli_errors(compiled, rates)
        pubs = qd.run_circuits(
            noisy, pairs, shots=shots, seed=seed, correct_readout=correct_readout
        )
        fields = printing.compiled_fields(compiled) | {"backend": backend}
        if not as_json:
            printing.print_compiled(compiled, circuits=False)
            print(flush=True)
        if out is not None:
            _write(pubs, out, force, fields if as_json else None)
            return
        if devices.is_real(backend):
            sampler = devices.runtime().SamplerV2(compilation.device["backend"])
        else:
            sampler, twirls = local.local_sampler(compiled, pubs, seed, compilation.noise is None)
            is_twirled |= twirls
        waiting = running.submitted(sampler, pubs, compiled)
        fields["twirled"] = is_twirled
        if devices.is_real(backend):
            fields["job"] = name = waiting.job_id()
            print(f"Submitted. If you stop waiting: qdistill run --job {name}", file=sys.stderr)
        estimate = running.collected(waiting, pubs)
    try:
        if as_json:
            printing.print_json(fields | _fields(estimate))
        else:
            _print(estimate)
            if fields.get("twirled"):
                printing.print_wrapped(local.TWIRL_NOTE if compilation.noise is None else TWIRLED)
    finally:  # A closed pipe must not cost the counts.
        if save is not None:
            _save(estimate, save, force)


def _write(pubs: list[Pub], out: Path, force: bool, fields: dict[str, Json] | None) -> None:
    from qiskit import qpy

    from qdistill.files import write_files
    from qdistill.simulation.runs.records import KEY

    qpy.dump([circuit for circuit, _, _ in pubs], buffer := io.BytesIO())
    design = pubs[0][0].metadata[KEY] | {"values": [values for _, values, _ in pubs]}
    paths = [out / name for name in _FILES]
    write_files({paths[0]: buffer.getvalue(), paths[1]: json.dumps(design) + "\n"}, force=force)
    if fields is None:
        printing.print_wrapped(" ".join(map(str, paths)), "Wrote:       ")
    else:
        printing.print_json(fields | {"files": list(map(str, paths))})


def _save(estimate: RunEstimate, path: Path, force: bool) -> None:
    """Counts that took a queue to get are not given up for a path that has gone bad meanwhile."""
    try:
        estimate.save(path, force=force)
    except InputError as error:
        estimate.save(spare := Path(tempfile.mkdtemp(prefix="qdistill-"), "results.json"))
        raise InputError(f"{error}; the counts are in {spare} instead") from None


def _fields(estimate: RunEstimate) -> dict[str, Json]:
    raw = estimate.raw
    return {
        **{name: printing.finite(getattr(estimate, name)) for name in _FIGURES},
        "marginals": [pair.weights for pair in estimate.marginals],
        "raw_marginals": [pair.weights for pair in estimate.raw_marginals],
        "raw": {"fidelity": raw.fidelity, "fidelity_interval": raw.fidelity_interval},
        "corrected": _fields(estimate.corrected) if estimate.corrected else None,
    }


def _print(estimate: RunEstimate) -> None:
    from qdistill.simulation.runs.estimation import figures_of

    both = [estimate, *filter(None, [estimate.corrected])]
    columns = [dict(figures_of(own)) for own in both]
    titles = ["", "as measured (99% interval)", "readout corrected"][: 1 + len(both)]
    rows = ([name, *(column.get(name, "-") for column in columns)] for name in columns[0])
    printing.print_table([titles, *rows])
    low, high = estimate.gain_interval
    verdict = "beat" if low > 0 else "fall short of" if high < 0 else "cannot be told from"
    print(f"\nIn {estimate.shots} shots, the distilled pairs {verdict} the best raw pair.")
