"""`qdistill evaluate`."""

import dataclasses
from typing import TYPE_CHECKING, Annotated, Any

import typer

import qdistill as qd
from qdistill.cli import options, printing, sweeps
from qdistill.cli.compilation import DEFAULTS, Compilation, read_given
from qdistill.errors import InputError, warn

if TYPE_CHECKING:
    from qdistill.circuits.compiled import Compiled


def evaluate(
    source: Annotated[
        list[str],
        typer.Argument(
            metavar="PROTOCOL...", help="One or more, each as for compile.", show_default=False
        ),
    ],
    werner: options.Werner = None,
    state: options.StateText = None,
    twirl: options.Twirl = False,
    keep: options.Keep = None,
    matrix_layout: options.MatrixLayout = None,
    encoder: options.Encoder = False,
    compilation: Compilation = DEFAULTS,
    fidelity_only: Annotated[
        bool,
        typer.Option(
            "--fidelity-only", help="The cheaper sum, for protocols that keep many pairs."
        ),
    ] = False,
    polynomials: Annotated[
        bool, typer.Option("--polynomials", help="The exact polynomials in F for Werner pairs.")
    ] = False,
    syndromes: Annotated[
        bool,
        typer.Option("--syndromes", help="Every measurement result, with its best correction."),
    ] = False,
    csv: sweeps.Csv = None,
    plot: sweeps.Plot = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Compute a protocol's output exactly, by formula.

    With any option of the node, the noise or the compilation, the protocol is compiled first, and
    its cost is shown. A backend brings its noise, unless --noise gives another.

    --werner and each figure of --noise also take lists and ranges, as in 0.6,0.7 or 0.6:0.95:8.
    Those, or several protocols, give a table.

    \b
    Example:
      qdistill evaluate dehaene4 --werner 0.8 --noise two_qubit=0.01
      qdistill evaluate dejmps dehaene4 --werner 0.6:0.95:8 --plot sweep.png
    """
    from qdistill.api.arguments import as_given
    from qdistill.api.sweeping import comparison_names, named_sweep
    from qdistill.model.outcome import TWIRLED
    from qdistill.theory.theorem2 import require_evaluable

    special = {
        "--fidelity-only": fidelity_only,
        "--polynomials": polynomials,
        "--syndromes": syndromes,
    }
    is_special, noise = any(special.values()), compilation.noise
    if sum([(noise, compilation.backend) != (None, None), *special.values()]) > 1:
        raise InputError(
            "give at most one of --noise or --backend, --fidelity-only, --polynomials and "
            "--syndromes"
        )
    givens = [read_given(s, keep, matrix_layout, encoder) for s in source]
    protocols = [given.protocol for given in givens]
    is_bare = polynomials and werner is None and state is None
    states = [] if is_bare else sweeps.read_states(werner, state, twirl)
    noises = sweeps.read_noises(noise)
    sweeps.require_outputs(csv, plot, force)
    if compilation.fit_noise and max(len(states), len(noises)) > 1:
        raise InputError(
            "--fit-noise chooses circuits for one state and one noise, not for a range"
        )
    if noise is not None and compilation.backend is not None:
        warn("--noise replaces all of the backend's own noise")
    errors = [compilation.device["backend"]] if noise is None else noises
    is_ideal = not compilation.given

    def compile(number: int) -> "Compiled":
        if compilation.max_qubits is None and not is_special:
            require_evaluable(protocols[number])
        return compilation.compiled(givens[number], states[0] if states else None)

    if is_special and not is_ideal:
        compile(0)  # This refuses what is wrong with the options.
        name = next(option for option, is_given in special.items() if is_given)
        warn(
            f"{name} is the same for all circuits, so {', '.join(compilation.given)} had no effect"
        )
    if csv or plot or max(len(protocols), len(states), len(noises)) > 1:
        if is_special:
            raise InputError(
                "--fidelity-only, --polynomials and --syndromes are for one protocol and one "
                "state, and make no table"
            )
        items = protocols if is_ideal else map(compile, range(len(protocols)))
        names = comparison_names(protocols, source)
        swept = named_sweep(list(map(as_given, items)), names, states, errors)
        sweeps.report(swept, csv, plot, force, as_json)
        return
    protocol = protocols[0]
    fields: dict[str, Any] = printing.protocol_fields(protocol)
    lines: list[str] = []
    rows: list[list[str]] = []
    outcome = None
    if polynomials:
        found = qd.werner_polynomials(protocol)
        fields["polynomials"] = {
            name: list(map(str, terms)) for name, terms in dataclasses.asdict(found).items()
        }
        lines = str(found).splitlines()
    for pairs in states:
        if fidelity_only:
            fields["fidelity"] = qd.fidelity(protocol, pairs)
            lines = [f"fidelity  {printing.number(fields['fidelity'])}"]
        elif syndromes:
            table = qd.syndromes(protocol, pairs)
            fields["syndromes"] = [
                {
                    "syndrome": s.syndrome,
                    "correction": s.correction,
                    **printing.outcome_fields(s.outcome),
                }
                for s in table
            ]
            rows = [["syndrome", "correction", "probability", "fidelity"]]
            rows += [
                [s.syndrome, s.correction, *map(printing.number, (s.probability, s.fidelity))]
                for s in table
            ]
        elif is_ideal:
            outcome = qd.evaluate(protocol, pairs)
        else:
            compiled = compile(0)
            spent = qd.throughput(compiled, pairs, noise=errors[0])
            outcome, gates, qubits = spent.outcome, compiled.two_qubit_count, compiled.qubits
            fields |= printing.throughput_fields(spent) | {
                "two_qubit_count": gates,
                "qubits": qubits,
                "inputs": compiled.inputs,
            }
            size = f"Two-qubit gates per party: {gates}, on {qubits} qubits."
            even = qd.break_even(compiled, pairs, noise=errors[0])
            fields["break_even"] = dataclasses.asdict(even)
            lines = [f"{size} {printing.break_even_text(even)}", printing.throughput_text(spent)]
            if compiled.target is not None:
                places = " ".join(f"{a}:{b}" for a, b in compiled.inputs)
                lines += [f"The pairs arrive on {places} (Alice's qubit:Bob's) in the state given."]
            lines += printing.recompiled_text(compiled) + [TWIRLED] * outcome.twirled
        lines += printing.untwirled_text(protocol, pairs)
    if as_json:
        printing.print_json(fields | (printing.outcome_fields(outcome) if outcome else {}))
        return
    printing.print_protocol(protocol)
    print()
    if outcome:
        printing.print_outcomes({"": outcome})
        print("\n" * bool(lines or rows), end="")
    printing.print_table(rows)
    for line in lines:
        printing.print_wrapped(line)
