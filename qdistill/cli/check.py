"""`qdistill check`."""

import re
from pathlib import Path
from typing import Annotated

import typer

import qdistill as qd
from qdistill.cli import options, printing
from qdistill.cli.compilation import read_noise_or_backend


def check(
    circuit: Annotated[
        Path,
        typer.Argument(
            metavar="CIRCUIT",
            help="Both parties' program, as OpenQASM 2 or 3, QPY or Stim.",
        ),
    ],
    werner: options.Werner = None,
    state: options.StateText = None,
    twirl: options.Twirl = False,
    layout: options.Layout = None,
    keep: options.Keep = None,
    kept: Annotated[
        str | None,
        typer.Option(metavar="PAIRS", help="The outputs, as Alice's qubit:Bob's, as in 1:2."),
    ] = None,
    flag: Annotated[
        str | None,
        typer.Option(metavar="BIT", help="Success if this clbit, as in 2 or c[2], ends as 0."),
    ] = None,
    accept: Annotated[
        str | None,
        typer.Option(
            metavar="RULE",
            help="Success as patterns, clbit 0 first, as in 00x,11x; or as in 'c[0] == c[1]'.",
        ),
    ] = None,
    preparation: Annotated[
        str | None,
        typer.Option(
            metavar="END",
            help="Where the making of a pair ends: shortest, longest, alice or bob.",
        ),
    ] = None,
    final_rotations: Annotated[
        str | None,
        typer.Option(
            metavar="PART",
            help="Whose the gates before the outputs' measurement are: read-out or protocol.",
        ),
    ] = None,
    noise: options.NoiseText = None,
    backend: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The noise of a device such as fake_torino, for a circuit transpiled for it.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the shorter circuits here, if there are any."),
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Say what a two-party circuit of your own does.

    What you leave out is inferred, and printed. A circuit that makes its own pairs needs no state.
    The status is 1 if it is not local, or if Bob's half is not the conjugate of Alice's in a way
    that does more than change the Bell state that comes out.

    \b
    Example:
      qdistill check joint.qasm --werner 0.8 --layout nested --flag 2
    """
    from qdistill.model.outcome import bell_state_remarks
    from qdistill.simulation.actions import listed
    from qdistill.simulation.locc.report import IN_DOUBT

    pairs = options.read_optional_state(werner, state, twirl)
    places, errors = options.read_layout(layout), read_noise_or_backend(noise, backend)
    result = qd.check(
        circuit,
        pairs,
        layout=places,
        keep=keep,
        kept=options.read_kept(kept),
        flag=int(flag) if flag and re.fullmatch(r"-?[0-9]{1,9}", flag) else flag,
        accept=accept,
        noise=errors,
        preparation=preparation,
        final_rotations=final_rotations,
    )
    files = []
    if out and result.shorter:
        if (
            places is None
            and len(set(result.layout)) == len(result.layout) == result.shorter.qubits
        ):
            places = list(result.layout)
        files = qd.export(result.shorter, out, layout=places, force=force)
    protocol = result.protocol
    rows = ["".join(map(str, row)) for row in protocol.matrix.tolist()] if protocol else []
    if as_json:
        names = (
            "ok",
            "local",
            "crossing",
            "conjugate",
            "fidelity",
            "success_probability",
            "two_qubit_count",
            "notes",
            "layout",
            "kept",
            "success",
            "method",
        )
        printing.print_json(
            {name: getattr(result, name) for name in names}
            | {
                "simulated": printing.outcome_fields(result.simulated),
                "analytic": result.analytic and printing.outcome_fields(result.analytic),
                "protocol": protocol
                and {**printing.protocol_fields(protocol), "matrix": rows, "shift": protocol.shift},
                "shorter": result.shorter and printing.compiled_fields(result.shorter),
                "other_readings": [
                    {
                        "options": other.options,
                        "outcome": other.outcome and printing.outcome_fields(other.outcome),
                    }
                    for other in result.other_readings
                ],
                "files": list(map(str, files)),
            }
        )
    else:
        printing.print_wrapped(
            listed(result.layout, " ") + " (Alice's qubit:Bob's)", "Pairs on:    "
        )
        printing.print_wrapped(listed(result.kept, " "), "Kept on:     ")
        printing.print_wrapped(result.success, "Success:     ")
        print()
        if result.local:
            print("The circuit is local: no gate joins Alice and Bob.")
        if result.conjugate:
            shifted = ", followed by the shift" * bool(protocol and protocol.shift.any())
            print(f"Bob's half is the complex conjugate of Alice's{shifted}.")
        for note in result.notes:
            # The first follow the table, and the warning has said the second.
            if note not in bell_state_remarks(result.simulated) and not note.startswith(IN_DOUBT):
                printing.print_wrapped(note)
        if protocol:
            print()
            printing.print_protocol(protocol)
            print("Matrix:      " + ("\n" + " " * 13).join(rows))
        if result.shorter:
            printing.print_wrapped(
                " ".join(map(str, result.shorter.generators)) or "no gates", "Shorter:     "
            )
        if out:
            printing.print_wrapped(
                " ".join(map(str, files)) or "nothing; no shorter circuit was found",
                "Wrote:       ",
            )
        print()
        printing.print_outcomes(
            ({"Theorem 2": result.analytic} if result.analytic else {})
            | ({"Aer (exact)": result.simulated} if result.method == "aer" else {})
        )
        if result.other_readings:
            print("\nThe circuit has other readings, with other figures: see the warning above.")
    if not result.ok:
        raise typer.Exit(1)
