"""Compiled circuits as files for other tools."""

from __future__ import annotations

import io
import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from qiskit import qasm3, qpy
from qiskit.circuit import QuantumCircuit

from qdistill.algebra.gf2 import Floats
from qdistill.circuits.compiled import Compiled
from qdistill.circuits.layouts import PairLayout
from qdistill.circuits.placement import KEYS, PARTS
from qdistill.errors import InputError, require_choice, shown
from qdistill.io.pictures.drawing import as_picture, as_text
from qdistill.io.writing.gate_tables import to_qasm2, to_stim

if TYPE_CHECKING:
    from qdistill.circuits.noise_models import AnyNoise

SUFFIXES = {
    "qasm2": ".qasm",
    "qasm3": ".qasm3",
    "qpy": ".qpy",
    "stim": ".stim",
    "text": ".txt",
    "png": ".png",
    "svg": ".svg",
    "pdf": ".pdf",
}


def paths(directory: str | os.PathLike[str], formats: str | Iterable[str] = "qasm2") -> list[Path]:
    """The files that `export` writes."""
    if not isinstance(directory, str | os.PathLike):
        raise InputError(f"the directory must be a path, not {shown(directory)}")
    return [
        Path(directory, part + SUFFIXES[kind]) for kind in as_formats(formats) for part in PARTS
    ]


def compiled_files(
    compiled: Compiled,
    directory: str | os.PathLike[str],
    *,
    formats: str | Iterable[str] = "qasm2",
    layout: PairLayout | None = None,
    dynamic: bool = False,
    blocks: Sequence[Floats] | None = None,
    noise: AnyNoise | None = None,
) -> dict[Path, str | bytes]:
    """The contents of the files that `export` writes, for input `blocks` with these weights."""
    kinds = as_formats(formats)
    if dynamic and {"qasm2", "stim"} & set(kinds):
        raise InputError("OpenQASM 2 and Stim cannot express the dynamic form; use qasm3 or qpy")
    if blocks is not None and "stim" not in kinds:
        raise InputError("only Stim's format can hold noisy pairs, so a state needs format 'stim'")
    if blocks is not None and layout is not None:
        raise InputError(
            "the Stim circuit with noisy pairs numbers its own qubits; drop the layout"
        )
    circuits = compiled.alice, compiled.bob, compiled.joint(layout=layout, dynamic=dynamic)
    files = {
        Path(directory, part + SUFFIXES[kind]): serialise(circuit, kind)
        for part, circuit in zip(PARTS, circuits, strict=True)
        for kind in kinds
    }
    if blocks is not None:
        from qdistill.simulation.sampler.stim_file import stim_text

        files[Path(directory, "joint.stim")] = stim_text(compiled, blocks, noise)
    return files


def serialise(
    circuit: QuantumCircuit, kind: str, facts: dict[str, object] | None = None
) -> str | bytes:
    """One circuit in one format, with `facts` as comments or metadata.

    By default those are the circuit's placement, without any metadata that a user has added.
    """
    if facts is None:
        facts = {key: circuit.metadata[key] for key in KEYS if key in circuit.metadata}
    # JSON escapes line breaks and all that is not ASCII, so a user's name stays in its comment.
    comments = [f"{name}: {json.dumps(value)}\n" for name, value in facts.items()]
    if kind == "qpy":
        annotated = circuit.copy()
        annotated.metadata = facts
        qpy.dump(annotated, buffer := io.BytesIO())
        return buffer.getvalue()
    if kind == "stim":
        return "".join("# " + line for line in comments) + to_stim(circuit)
    if kind.startswith("qasm"):
        text = to_qasm2(circuit) if kind == "qasm2" else qasm3.dumps(circuit)
        version, include, body = text.split("\n", 2)
        return (
            f"{version}\n{include}\n{''.join('// ' + line for line in comments)}{body.rstrip()}\n"
        )
    return as_text(circuit) + "\n" if kind == "text" else as_picture(circuit, kind)


def as_formats(formats: str | Iterable[str]) -> list[str]:
    kinds = (
        list(formats)
        if isinstance(formats, Iterable) and not isinstance(formats, str)
        else [formats]
    )
    return list(dict.fromkeys(require_choice("format", kind, SUFFIXES) for kind in kinds))
