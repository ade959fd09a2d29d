"""Output that several commands share. It is plain text for 80 columns, piped or not."""

from __future__ import annotations

import json
import math
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from qdistill.errors import counted

if TYPE_CHECKING:
    from qdistill.api.break_even import BreakEven
    from qdistill.api.verification import Verification
    from qdistill.circuits.compiled import Compiled
    from qdistill.model.inputs import State
    from qdistill.model.outcome import Outcome
    from qdistill.model.protocol import Protocol
    from qdistill.model.throughput import Throughput

T = TypeVar("T")

WIDTH = 79
_SHOWN_GATES, _SHOWN_STEPS = 60, 200


def print_json(fields: Mapping[str, Any]) -> None:
    """Print one JSON object; NumPy values become plain ones."""
    print(json.dumps(fields, allow_nan=False, default=lambda value: value.tolist()))


def finite(value: T) -> T | None:
    """None in place of NaN or infinity, which JSON lacks."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_wrapped(text: str, lead: str = "", *, error: bool = False) -> None:
    """Print a paragraph, indented under its `lead`, on standard output or standard error."""
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
    lines = textwrap.wrap(
        text,
        WIDTH,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_on_hyphens=False,
        break_long_words=False,
    )
    print("\n".join(lines) or lead.rstrip(), file=sys.stderr if error else sys.stdout)


def print_warning(text: str) -> None:
    """Print a warning on standard error, with each of its lines as a paragraph."""
    first, *rest = text.split("\n")
    print_wrapped(first, lead := "warning: ", error=True)
    for line in rest:
        print_wrapped(line, " " * len(lead), error=True)


def print_table(rows: Iterable[Sequence[object]]) -> None:
    """Print rows in left-aligned columns."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def number(value: float) -> str:
    """Twelve decimals, or scientific notation where those would hide the value."""
    return f"{value:.12f}" if value >= 1e-4 or value == 0 else f"{value:.8e}"


def protocol_fields(protocol: Protocol) -> dict[str, Any]:
    """A protocol for --json."""
    return {
        "name": protocol.name,
        "pairs": protocol.pairs,
        "keep": protocol.keep,
        "stabilizers": protocol.stabilizers,
    }


def outcome_fields(outcome: Outcome) -> dict[str, Any]:
    """An outcome for --json."""
    from qdistill.model.outcome import likeliest

    weight, paulis = likeliest(outcome)
    return {
        "success_probability": outcome.success_probability,
        "fidelity": outcome.fidelity,
        "infidelity": outcome.infidelity,
        "probabilities": outcome.probabilities,
        "bell_state": outcome.bell_state,
        "bell_fidelity": outcome.bell_fidelity,
        "largest": {"weight": weight, "paulis": paulis},
        "twirled": outcome.twirled,
        "marginals": [pair.weights for pair in outcome.marginals]
        if outcome.success_probability
        else [],
    }


def compiled_fields(compiled: Compiled) -> dict[str, Any]:
    """Compiled circuits for --json. Past 64 qubits, generators come without labels."""
    return {
        **protocol_fields(compiled.protocol),
        "two_qubit_count": compiled.two_qubit_count,
        "depth": compiled.depth,
        "qubits": compiled.qubits,
        "arrivals": compiled.arrivals,
        "inputs": compiled.inputs,
        "kept": compiled.kept,
        "measured": compiled.measured,
        "accept": compiled.accept,
        "generators": [
            {
                **({"label": g.label} if g.pairs <= 64 else {}),
                "sign": g.sign,
                "qubits": g.qubits,
                "letters": g.letters,
            }
            for g in compiled.generators
        ],
    }


def throughput_fields(spent: Throughput) -> dict[str, float | None]:
    """The cost and the speed for --json."""
    speed = spent.pairs_per_second if spent.seconds_per_pair else None
    return {"cost": spent.cost, "pairs_per_second": speed}


def throughput_text(spent: Throughput) -> str:
    """The cost and the speed in a sentence."""
    speed = (
        f", and {spent.pairs_per_second:.6g} are made per second" if spent.seconds_per_pair else ""
    )
    return f"Each output pair costs {spent.cost:.6g} raw pairs{speed}."


def verdict_text(report: Verification) -> str:
    """Whether formula and simulation agree."""
    verdict = "OK: they agree" if report.ok else "FAILED: they disagree"
    if report.reference == "twirl" and report.shots is None:
        return f"{verdict} on the twirl; relaxation itself differs by {report.max_error:.1e}."
    if report.reference == "ideal" and report.ok:
        return f"{verdict} without the noise, which changes them by {report.max_error:.1e}."
    return f"{verdict}; the largest difference is {report.max_error:.1e}."


def print_protocol(protocol: Protocol) -> None:
    """Print a protocol's name, size, stabilizers and shift."""
    from qdistill.algebra.pauli import to_label

    print_wrapped(
        f"{protocol.name or 'Protocol'}: {counted(protocol.pairs, 'pair')} in, {protocol.keep} kept"
    )
    if protocol.keep < protocol.pairs <= 32:
        print_wrapped(" ".join(protocol.stabilizers), "Stabilizers: ")
    if protocol.shift.any() and protocol.pairs <= 32:
        print(f"Shift:       {to_label(protocol.shift)} (Bob's Paulis on the outputs)")


def print_compiled(compiled: Compiled, *, circuits: bool = True) -> None:
    """Print the generators, the cost, where the pairs are and, if they are small, both circuits."""
    from qdistill.io.pictures.drawing import as_text
    from qdistill.model.protocol import is_plain

    print_protocol(compiled.protocol)
    small = len(compiled.generators) <= _SHOWN_GATES and compiled.qubits <= 32
    if small and compiled.alice.num_qubits <= 32:
        print_wrapped(" ".join(map(str, compiled.generators)) or "none", "Generators:  ")
    gates = counted(compiled.two_qubit_count, "two-qubit gate")
    print(f"Per party:   {gates}, depth {compiled.depth}")
    if compiled.reuses_qubits:
        order = " ".join(map(str, compiled.arrivals[:64])) + " ..." * (len(compiled.arrivals) > 64)
        print_wrapped(f"{compiled.qubits} per node; the pairs arrive as {order}", "Qubits:      ")
    elif list(compiled.arrivals) != sorted(compiled.arrivals):
        print_wrapped(" ".join(map(str, compiled.arrivals)), "Arrivals:    ")
    for lead, couples in (("Inputs on:   ", compiled.inputs), ("Kept on:     ", compiled.kept)):
        if len(couples) <= 32:
            print_wrapped(" ".join(f"{a}:{b}" for a, b in couples) + " (Alice's qubit:Bob's)", lead)
    if not is_plain(compiled.accept.items()):
        print_wrapped(
            " ".join(f"{s}:{fix}" for s, fix in compiled.accept.items()) + " (syndrome:correction)",
            "Accepts:     ",
        )
    if circuits and small and max(len(compiled.alice), len(compiled.bob)) <= _SHOWN_STEPS:
        for owner, circuit in (("Alice", compiled.alice), ("Bob", compiled.bob)):
            text = as_text(circuit, WIDTH, sys.stdout.encoding, owner == "Bob")
            print(f"\n{owner}\n{text}")
    elif circuits:
        print("The circuits are too large to show; 'qdistill compile --out DIR' writes them.")


def break_even_text(even: BreakEven) -> str:
    """Break-even in a sentence or two."""
    figures = [f"{even.output_fidelity:.6f}", f"{even.input_fidelity:.6f}"]
    if {even.output_state, even.input_state} != {"Phi+"}:
        figures = [f"{figures[0]} to {even.output_state}", f"{figures[1]} to {even.input_state}"]
    verdict = (
        f"The output {'beats' if even.gains else 'does not beat'} the best input pair "
        f"({' against '.join(figures)})."
    )
    if even.two_qubit is None:
        return f"{verdict} Perfect two-qubit gates would not change that."
    return f"{verdict} It breaks even at two_qubit={even.two_qubit:.4g}."


def print_outcomes(columns: Mapping[str, Outcome]) -> None:
    """Print outcomes side by side, under their titles, and remark on another Bell state."""
    from qdistill.model.outcome import bell_state_remarks, outcome_rows

    rows = [
        [title, *map(number, values)] for title, *values in outcome_rows(list(columns.values()))
    ]
    print_table([["", *columns], *rows] if any(columns) else rows)
    for remark in bell_state_remarks([*columns.values()][-1]):
        print_wrapped(remark)


def recompiled_text(compiled: Compiled) -> list[str]:
    """A sentence, if noise was applied to other gates than those the protocol came with."""
    from qdistill.circuits.assembly import keeps_own_gates

    if keeps_own_gates(compiled):
        return []
    return ["The circuit was recompiled; --method given keeps the protocol's own gates."]


def untwirled_text(protocol: Protocol, state: State) -> list[str]:
    """A sentence, if BBPSSW runs on pairs that its twirl would have changed."""
    from qdistill.model.inputs import as_blocks
    from qdistill.model.werner import werner_weights

    if protocol.name != "bbpssw":
        return []
    blocks = (block.weights for block in as_blocks(state, protocol.pairs))
    if all(abs(weights - werner_weights(weights)).max() < 1e-12 for weights in blocks):
        return []
    return ["bbpssw is the CNOT alone. The original protocol twirls the pairs first: give --twirl."]
