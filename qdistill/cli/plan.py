"""`qdistill plan`."""

from __future__ import annotations

import dataclasses
import math
from collections import Counter
from typing import TYPE_CHECKING, Annotated, Any

import typer

import qdistill as qd
from qdistill.cli import devices, options, printing
from qdistill.cli.compilation import read_noise_or_backend
from qdistill.errors import InputError, counted, require_choice, require_int, warn
from qdistill.model.display import printable

if TYPE_CHECKING:
    from qdistill.circuits.noise_models import AnyNoise
    from qdistill.model.inputs import State
    from qdistill.model.plans import Plan, Step

_SHOTS = 1_000_000
_VERDICTS = {
    "confirmed": "OK: they agree.",
    "replayed": "Replayed: the figures follow from the plan. It has no rounds to sample.",
    "inconclusive": "Inconclusive: nothing was found false, but not everything was checked.",
    "refuted": "FAILED: the plan does not do what it says.",
}


def plan(
    werner: options.Werner = None,
    state: options.StateText = None,
    target_fidelity: Annotated[
        float | None, typer.Option(metavar="F", help="Plan finite rounds up to this fidelity.")
    ] = None,
    target_infidelity: Annotated[
        float | None, typer.Option(metavar="E", help="The same as 1 - F, as in 1e-12.")
    ] = None,
    noise: options.NoiseText = None,
    backend: devices.Backend = None,
    max_qubits: Annotated[
        int | None, typer.Option(metavar="N", help="Qubits per node, with a target.")
    ] = None,
    effort: Annotated[float, typer.Option(metavar="X", help="Scales the width of the search.")] = 1,
    objective: Annotated[
        str, typer.Option(metavar="NAME", help="cost, or throughput with a pair_time in --noise.")
    ] = "cost",
    scheme: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FILE",
            help="Do not search: repeat dehaene, dejmps, bbpssw or any protocol, then hash.",
        ),
    ] = None,
    keep: options.Keep = None,
    rounds: Annotated[
        int | None, typer.Option(metavar="N", help="With --scheme: exactly this many rounds.")
    ] = None,
    prepare: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="For a density matrix: twirl, filter or epl. By default the best."
        ),
    ] = None,
    verify: Annotated[
        bool,
        typer.Option("--verify", help="Test every claim of the plan, by simulation and replay."),
    ] = False,
    shots: Annotated[int, typer.Option(metavar="N", help="Attempts at each round.")] = _SHOTS,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed for those attempts.")] = 0,
    tree: Annotated[bool, typer.Option("--tree", help="Show every decision of hashing.")] = False,
    out: options.Out = None,
    formats: options.Formats = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Find the rounds that make good pairs from the fewest raw ones.

    Without a target, the rounds end in hashing and the rate is asymptotic.

    \b
    Example:
      qdistill plan --werner 0.9875 --target-infidelity 1e-12 --max-qubits 10
    """
    from qdistill.discovery.planner.planning import with_circuits
    from qdistill.files import require_writable, write_files
    from qdistill.io.writing.export import SUFFIXES
    from qdistill.io.writing.plan_files import plan_fields, plan_files
    from qdistill.simulation.monte_carlo import MAX_SHOTS, MIN_SHOTS
    from qdistill.theory.rates import obstacle

    kinds = [require_choice("format", k, SUFFIXES) for k in options.read_formats(formats, out)]
    require_writable([out / "plan.json"] if out else [], force=force)
    require_int("--shots", shots, MIN_SHOTS, MAX_SHOTS)
    require_int("--seed", seed, 0)
    if not verify and (shots, seed) != (_SHOTS, 0):
        warn("--shots and --seed have no effect without --verify")
    errors = read_noise_or_backend(noise, backend)
    searching: dict[str, Any] = {
        "target_fidelity": target_fidelity,
        "target_infidelity": target_infidelity,
        "max_qubits": max_qubits,
    }
    given = options.read_state(werner, state)
    pairs = _prepared(given, prepare, errors)
    if scheme is None:
        if rounds is not None or keep is not None:
            raise InputError("--rounds and --keep describe a scheme, so give --scheme too")
        found = qd.plan(pairs, **searching, noise=errors, effort=effort, objective=objective)
    elif objective != "cost" or any(value is not None for value in searching.values()):
        raise InputError(
            "--scheme ends in hashing, so it takes no target or --max-qubits; "
            "--rounds N shows the fidelity and cost after each of its rounds"
        )
    else:
        if effort != 1:
            warn("--effort has no effect with --scheme, which searches nothing")
        found = _repeated(pairs, scheme, keep, rounds, errors)
    if found.reason:
        found = dataclasses.replace(found, reason=obstacle(found.state, given) or found.reason)
    if out or verify:
        found = with_circuits(found)
    checks = _checks(found, shots, seed) if verify else {}
    files = plan_files(found, out, kinds) if out else {}
    write_files(files, force=force)
    if as_json:
        printing.print_json(plan_fields(found) | checks | {"files": list(map(str, files))})
    else:
        _print_plan(found, tree)
        if checks:
            _print_checks(checks, bool(found.steps))
        if out:
            printing.print_wrapped(f"{counted(len(files), 'file')} in {out}", "Wrote: ")
    if checks and checks["monte_carlo"]["verdict"] == "refuted":
        raise typer.Exit(1)


def _prepared(pairs: State, prepare: str | None, noise: AnyNoise | None) -> State:
    from qdistill.model.inputs import as_blocks
    from qdistill.theory.filters import local_filter

    if prepare is None:
        return pairs
    if isinstance(pairs, list):
        raise InputError("a schedule takes identical raw pairs: give one state, not one per pair")
    rho = as_blocks(pairs, 1)[0].density_matrix()
    if require_choice("--prepare", prepare, ("twirl", "filter", "epl")) == "filter":
        return local_filter(rho)
    return (
        qd.epl(rho, noise=noise) if prepare == "epl" else qd.BellDiagonal.from_density_matrix(rho)
    )


def _repeated(
    pairs: State, scheme: str, keep: int | None, rounds: int | None, noise: AnyNoise | None
) -> Plan:
    from qdistill.model.inputs import is_matrix
    from qdistill.theory.recurrence import SCHEMES

    if is_matrix(pairs):
        warn("the density matrix is twirled; --prepare filter would filter it")
        pairs = qd.BellDiagonal.from_density_matrix(pairs)
    if scheme in SCHEMES and keep is None:
        return qd.recurrence(pairs, scheme, rounds=rounds, noise=noise)
    return qd.recurrence(
        pairs, options.read_protocol(scheme, keep, None), rounds=rounds, noise=noise
    )


def _checks(found: Plan, shots: int, seed: int) -> dict[str, Any]:
    from qdistill.simulation.filter_check import verify_filter
    from qdistill.simulation.monte_carlo import verify_plan

    report = verify_plan(found, shots=shots, seed=seed)
    sampled = dataclasses.asdict(report) | {"verdict": report.verdict}
    for estimate in (sampled["infidelity"], sampled["cost"]):
        if math.isnan(estimate["sampled"]):  # JSON has no NaN.
            estimate.update(sampled=None, error=None)
    error = verify_filter(found.filtering).max_error if found.filtering else None
    return {"ok": report.ok, "monte_carlo": sampled, "filter_max_error": error}


def _print_plan(found: Plan, tree: bool) -> None:
    from qdistill.model.filtering import TwoPairFiltering
    from qdistill.model.noise import rates_in, takes_time
    from qdistill.model.outcome import TWIRLED
    from qdistill.model.plans import is_untwirled
    from qdistill.model.state import BELL_NAMES
    from qdistill.theory.rates import upper_bound

    if found.filtering and found.filtering.is_unitary:
        print(
            "Rotate each raw pair locally first"
            + ("." if is_untwirled(found) else ", and then twirl it.")
        )
    elif isinstance(found.filtering, TwoPairFiltering):
        printing.print_wrapped(
            "Apply a bilateral CNOT to two raw pairs first, and keep the control if Alice reads {} "
            "and Bob {}; that has probability {:.6g}.".format(
                *found.filtering.reads, found.filtering.success_probability
            )
        )
    elif found.filtering:
        chance = found.filtering.success_probability
        print(f"Filter each raw pair first; that succeeds with probability {chance:.6g}.")
    states = [["state", *BELL_NAMES]]
    for number, pair in enumerate([found.state, *(step.state for step in found.steps)]):
        states.append([f"round {number}" if number else "raw", *(f"{w:.8g}" for w in pair.weights)])
    if found.steps:
        rows = [["round", "protocol", "pairs", "from", "reorder", "success", "cost", "qubits"]]
        printing.print_table(rows + [_row(*numbered) for numbered in enumerate(found.steps, 1)])
        print()
    for number, step in enumerate(found.steps, 1):
        if step.apart:
            printing.print_wrapped(
                f"Round {number} takes each pair from a different block, in "
                f"{len(step.lane_successes)} lanes; its figures are those of the worst."
            )
    printing.print_table(states)
    print()
    if found.interrupted:
        print("The search was interrupted, so this is only the best that it had found.")
    if found.twirled:
        printing.print_wrapped(TWIRLED)
    if found.reason:
        printing.print_wrapped(found.reason + ".", "Rate 0: ")
        return
    if found.hashing is None:
        qubits = f"{counted(found.qubits, 'qubit')} per node"
        print(f"Every output pair has infidelity {found.infidelity:.3g} or less, with {qubits}.")
    else:
        count = found.hashing.decisions
        how = f"Adaptive hashing ({count} decisions)" if count else "Hashing"
        how = f"One-way hashing from {found.one_way.title()}, untwirled," if found.one_way else how
        if found.hashing.action == "bisect":
            how = f"Bisection of the Hamming weights of {found.hashing.pairs} pairs"
        print(f"{how} then yields {found.hashing.rate:.6g} perfect pairs per pair.")
        if tree:
            print(found.hashing.describe())
    print(f"Rate {found.rate:.8g}: {found.cost:.6g} raw pairs per output pair.")
    if takes_time(rates_in(found.noise)):
        print(f"That is {found.pairs_per_second:.6g} output pairs per second.")
    if found.hashing is not None and not is_untwirled(found):
        print(f"No protocol on these Bell-diagonal pairs exceeds {upper_bound(found.state):.6g}.")


def _row(number: int, step: Step) -> list[str]:
    words = [""] * step.protocol.pairs
    for generator in step.reordering:
        words[generator.qubits[0]] += generator.letters
    reorder = ",".join(word or "-" for word in (words if len(set(words)) > 1 else words[:1]))
    name = printable(step.protocol.name or "protocol")[:20]
    accepted = len(step.protocol.accept)
    sources = Counter(f"#{source}" if source else "raw" for source in step.sources)
    return [
        str(number),
        name + f" +{accepted - 1}" * (accepted > 1),
        f"{step.protocol.pairs}->{step.protocol.keep}",
        ",".join(sources),
        "twirl" if step.twirl else reorder,
        f"{step.success_probability:.6f}",
        f"{step.cost:.5g}",
        str(step.qubits),
    ]


def _print_checks(checks: dict[str, Any], has_rounds: bool) -> None:
    report = checks["monte_carlo"]
    print()
    if has_rounds and report["cost"]["sampled"] is not None:
        print(f"Monte Carlo, {report['shots']} attempts at each round:")
        rows = [["after the rounds", "planned", "sampled", "standard error"]]
        for name in ("infidelity", "cost"):
            planned, value, error = (report[name][key] for key in ("planned", "sampled", "error"))
            rows.append([name, f"{planned:.6g}", f"{value:.6g}", f"{error:.2g}"])
        printing.print_table(rows)
    if checks["filter_max_error"] is not None:
        print(f"In Aer, the filters differ from the formula by {checks['filter_max_error']:.1e}.")
    for title, key in (
        ("Checked: ", "checked"),
        ("Not checked: ", "unchecked"),
        ("False: ", "failures"),
    ):
        if report[key]:
            printing.print_wrapped("; ".join(report[key]) + ".", title)
    print(_VERDICTS[report["verdict"]])
