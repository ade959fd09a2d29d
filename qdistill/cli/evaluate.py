"""`qdistill evaluate`."""

import dataclasses
from typing import Annotated, Any

import typer

import qdistill as qd
from qdistill.cli import options, printing
from qdistill.errors import InputError


def evaluate(
    source: options.Source,
    werner: options.Werner = None,
    state: options.StateText = None,
    keep: options.Keep = None,
    matrix_layout: options.MatrixLayout = None,
    noise: options.NoiseText = None,
    exact: options.Exact = False,
    method: options.Method = "auto",
    coupling_map: options.Coupling = None,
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
    as_json: options.Json = False,
) -> None:
    """Compute a protocol's output exactly, by formula.

    With --noise the protocol is compiled first, as --exact, --method and --coupling-map say, and
    the break-even gate error is shown.

    \b
    Example:
      qdistill evaluate dehaene4 --werner 0.8 --noise two_qubit=0.01
    """
    from qdistill.theory.theorem2 import require_evaluable

    if sum([noise is not None, fidelity_only, polynomials, syndromes]) > 1:
        raise InputError(
            "give at most one of --noise, --fidelity-only, --polynomials and --syndromes"
        )
    protocol = options.read_protocol(source, keep, matrix_layout)
    edges = options.read_coupling(coupling_map, protocol.pairs)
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
    if not polynomials or werner is not None or state is not None:
        pairs, rates = options.read_state(werner, state), options.read_noise(noise)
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
        elif rates is None:
            outcome = qd.evaluate(protocol, pairs)
        else:
            require_evaluable(protocol, len(protocol.accept))
            compiled = qd.compile(protocol, exact=exact, method=method, coupling_map=edges)
            outcome, even = (
                qd.evaluate(compiled, pairs, noise=rates),
                qd.break_even(compiled, pairs, noise=rates),
            )
            fields |= {
                "two_qubit_count": compiled.two_qubit_count,
                "break_even": dataclasses.asdict(even),
            }
            gates = f"Two-qubit gates per party: {compiled.two_qubit_count}."
            lines = [f"{gates} {printing.break_even_text(even)}"]
            lines += printing.recompiled_text(compiled)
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
