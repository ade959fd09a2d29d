"""Options that several commands share, and their parsers."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypedDict

import typer

from qdistill.errors import InputError, require_int, shown

if TYPE_CHECKING:
    from qdistill.model.inputs import State
    from qdistill.model.noise import Noise
    from qdistill.model.protocol import Protocol

Source = Annotated[
    str,
    typer.Argument(
        metavar="PROTOCOL",
        help=(
            "A built-in name (see 'qdistill list'), or a file with a protocol, a matrix, a code "
            "or Alice's circuit. HX,HZ is a CSS code in two files, and FILE#NAME one code of many."
        ),
        show_default=False,
    ),
]
Keep = Annotated[
    int | None,
    typer.Option("--keep", metavar="M", help="Pairs to keep, where the input does not say."),
]
MatrixLayout = Annotated[
    str | None,
    typer.Option(
        "--matrix-layout",
        metavar="NAME",
        help="Of a matrix or check matrix: paper (the default), or xz for Qiskit's.",
    ),
]
Encoder = Annotated[
    bool, typer.Option("--encoder", help="The circuit is a code's encoder; Alice runs its inverse.")
]
Werner = Annotated[
    str | None, typer.Option("--werner", metavar="F", help="Werner pairs of fidelity F.")
]
StateText = Annotated[
    str | None,
    typer.Option(
        "--state",
        metavar="WEIGHTS|FILE",
        help=(
            "p00,p01,p10,p11 (Phi+, Psi+, Phi-, Psi-), or a file with weights, a row per pair or "
            "a density matrix."
        ),
    ),
]
Twirl = Annotated[
    bool,
    typer.Option("--twirl", help="First make each pair a Werner pair, as BBPSSW does."),
]
NoiseText = Annotated[
    str | None,
    typer.Option(
        "--noise",
        metavar="RATES",
        help=(
            "As in two_qubit=0.01,readout=0.02. Also one_qubit, idle, pair_probability, and in "
            "s, ms, us or ns: t1, t2, pair_time, two_qubit_time, readout_time. A:B gives Alice's "
            "and Bob's figure."
        ),
    ),
]
Coupling = Annotated[
    str | None,
    typer.Option(
        "--coupling-map", metavar="GRAPH", help="line, ring, star, or edges as in 0-1,1-2,1-3."
    ),
]
MaxQubits = Annotated[
    int | None,
    typer.Option(
        "--max-qubits", metavar="N", help="Qubits per node: pairs arrive in turn and reuse them."
    ),
]
LinkQubits = Annotated[
    str | None,
    typer.Option(
        "--link-qubits", metavar="QUBITS", help="The only qubits on which pairs arrive, as in 0,2."
    ),
]
Exact = Annotated[
    bool, typer.Option("--exact", help="Realise the matrix itself, pair j on qubit j.")
]
Method = Annotated[
    str,
    typer.Option(
        "--method", metavar="NAME", help="auto, fast, paper, or given for the protocol's own gates."
    ),
]
Layout = Annotated[
    str | None,
    typer.Option(
        "--layout",
        metavar="LAYOUT",
        help=(
            "Pairs in a two-party circuit: halves, interleaved, nested, or listed as in 0:5,1:4. "
            "By default the file's own, or halves, or for check the one that fits."
        ),
    ),
]
Basis = Annotated[
    str | None,
    typer.Option("--basis", metavar="NAME", help="cx shows and writes each generator as a CNOT."),
]
Formats = Annotated[
    list[str] | None,
    typer.Option(
        "--format",
        metavar="NAME",
        help=(
            "For --out: qasm2 (the default), qasm3, qpy, stim, text, png, svg or pdf. May "
            "be repeated."
        ),
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Out = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Write the circuits to this folder.")
]
Force = Annotated[bool, typer.Option("--force", help="Overwrite files that exist.")]


class NodeOptions(TypedDict):
    coupling_map: list[tuple[int, int]] | None
    max_qubits: int | None
    link_qubits: list[int] | None


def read_protocol(
    source: str, keep: int | None, matrix_layout: str | None, encoder: bool = False
) -> Protocol:
    """The protocol that the PROTOCOL argument names."""
    from qdistill.io.reading.protocols import load

    return load(source, keep=keep, matrix_layout=matrix_layout, encoder=encoder)


def read_state(werner: str | float | None, state: str | None, twirl: bool = False) -> State:
    """A `BellDiagonal`, a list of them, or a density matrix."""
    if twirl:
        from qdistill.model.werner import werner_twirl

        return werner_twirl(read_state(werner, state))
    if (werner is None) == (state is None):
        raise InputError("give the input pairs either as --werner F or as --state p00,p01,p10,p11")
    if state is None:
        from qdistill.model.state import BellDiagonal

        return BellDiagonal.werner(read_number("--werner", str(werner)))
    from qdistill.io.reading.states import load_state, parse_state

    is_file = os.path.exists(state) or re.fullmatch(r"[^=]*\.[A-Za-z]{2,5}", state)
    return load_state(state) if is_file else parse_state(state)


def read_optional_state(werner: str | None, state: str | None, twirl: bool) -> State | None:
    """The same for a command that can do without one."""
    if werner is None and state is None and not twirl:
        return None
    return read_state(werner, state, twirl)


def read_formats(formats: list[str] | None, out: Path | None, default: str = "qasm2") -> list[str]:
    """The formats of --format, which may be repeated or list several."""
    if formats and out is None:
        raise InputError("--format describes files, so give --out DIR too")
    return ",".join(formats or [default]).split(",")


def read_noise(text: str | None) -> Noise | None:
    """The noise that --noise describes."""
    if text is None:
        return None
    from qdistill.model.noise import NAMES, Noise

    rates: dict[str, Any] = {}
    for item in text.split(","):
        name, _, value = (part.strip() for part in item.partition("="))
        name = name.replace("-", "_")
        if name not in NAMES or not value or name in rates:
            raise InputError(
                f"--noise takes each of {', '.join(NAMES)} at most once, as in "
                f"two_qubit=0.01,readout=0.02, not {shown(item)}"
            )
        both = tuple(reader_of(name)(name, part) for part in value.split(":"))
        rates[name] = both[0] if len(both) == 1 else both
    return Noise(**rates)


def reader_of(name: str) -> Callable[[str, str], float]:
    """What reads one value of this figure of --noise."""
    from qdistill.model.noise import DURATIONS, LIFETIMES

    return _seconds if name in DURATIONS + LIFETIMES else read_number


def read_node(
    coupling_map: str | None, max_qubits: int | None, link_qubits: str | None, pairs: int
) -> NodeOptions:
    """The arguments of `compile` and `search` that describe a party's node."""
    size = pairs if max_qubits is None else require_int("max_qubits", max_qubits, 2)
    return {
        "coupling_map": read_coupling(coupling_map, size),
        "max_qubits": max_qubits,
        "link_qubits": read_qubits("--link-qubits", link_qubits),
    }


def read_coupling(text: str | None, pairs: int) -> list[tuple[int, int]] | None:
    """The edges that --coupling-map describes; a named shape has `pairs` qubits."""
    if text is None:
        return None
    from qdistill.algebra.symplectic import require_size

    require_size(pairs)
    line = [(qubit, qubit + 1) for qubit in range(pairs - 1)]
    shapes = {
        "line": line,
        "ring": [*line, (0, pairs - 1)] if pairs > 2 else line,
        "star": [(0, qubit) for qubit in range(1, pairs)],
    }
    if text in shapes:
        return shapes[text]
    return _couples(text, "-", "--coupling-map takes line, ring, star, or edges as in 0-1,1-2")


def read_layout(text: str | None) -> str | list[tuple[int, int]] | None:
    """The layout that --layout describes."""
    if text is None or text.isalpha():
        return text
    return _couples(text, ":", "--layout takes halves, interleaved, nested, or pairs as in 0:5,1:4")


def read_kept(text: str | None) -> list[tuple[int, int]] | None:
    """The couples that --kept lists."""
    return None if text is None else _couples(text, ":", "--kept takes pairs as in 1:2 or 0:5,1:4")


def read_qubits(option: str, text: str | None) -> list[int] | None:
    """A list of qubits such as 0,1,2."""
    if text is not None and not re.fullmatch(r" *[0-9]{1,9} *(, *[0-9]{1,9} *)*", text):
        raise InputError(f"{option} takes qubit numbers as in 0,1,2, not {shown(text)}")
    return None if text is None else [int(qubit) for qubit in text.split(",")]


def _couples(text: str, separator: str, rule: str) -> list[tuple[int, int]]:
    couples = []
    for item in text.split(","):
        if not (match := re.fullmatch(rf" *([0-9]{{1,9}}){separator}([0-9]{{1,9}}) *", item)):
            raise InputError(f"{rule}, not {shown(item)}")
        couples.append((int(match[1]), int(match[2])))
    return couples


def _seconds(name: str, text: str) -> float:
    """A time, with or without a unit."""
    units = {"": 1, "s": 1, "ms": 1e3, "us": 1e6, "µs": 1e6, "μs": 1e6, "ns": 1e9}
    number = text.strip().rstrip("smunµμ")
    try:
        return float(number) / units[text.strip().removeprefix(number)]
    except (ValueError, KeyError):
        raise InputError(
            f"{name} must be a time such as 0.002, 2ms or 2000us, not {shown(text)}"
        ) from None


def read_number(name: str, text: str) -> float:
    """A decimal, a fraction or a percentage."""
    top, slash, bottom = text.strip().removesuffix("%").partition("/")
    try:
        return (
            float(top)
            / (float(bottom) if slash else 1)
            / (100 if text.strip().endswith("%") else 1)
        )
    except (ValueError, ZeroDivisionError):
        raise InputError(
            f"{name} must be a number such as 0.8, 4/5 or 80%, not {shown(text)}"
        ) from None
