"""`export` and `draw`: circuits as files for other tools, and as pictures."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from qiskit.circuit import QuantumCircuit

from qdistill.api.arguments import AnyProtocol, Given, as_compiled, as_given, as_problem
from qdistill.circuits.any_noise import target_of
from qdistill.circuits.cnots import compiled_in_basis, in_basis
from qdistill.circuits.layouts import PairLayout
from qdistill.errors import InputError
from qdistill.files import require_writable, write_files
from qdistill.io.pictures.drawing import picture_of
from qdistill.io.writing.export import as_formats, compiled_files, paths
from qdistill.model.inputs import State

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from qdistill.circuits.noise_models import AnyNoise


def export(
    compiled: AnyProtocol,
    directory: str | os.PathLike[str],
    *,
    formats: str | Iterable[str] = "qasm2",
    layout: PairLayout | None = None,
    dynamic: bool = False,
    state: State | None = None,
    noise: AnyNoise | None = None,
    basis: str | None = None,
    force: bool = False,
) -> list[Path]:
    """Write `alice`, `bob` and `joint` to `directory`, and return the paths.

    Args:
        compiled: as for `evaluate`. If it brings no circuits, it is compiled first.
        directory: created if need be.
        formats: "qasm2", "qasm3", "qpy", "stim", or for drawings "text", "png", "svg", "pdf".
        layout: of the joint circuit, as for `Compiled.joint`.
        dynamic: give the joint circuit a success bit. OpenQASM 2 and Stim cannot express that.
        state: makes `joint.stim` the whole experiment, ready for `sinter collect`: these pairs,
            a detector for each of the protocol's `checks`, and two observables for each kept pair.
        noise: of the gates, the readout and the waits in that experiment. What is not Pauli
            noise stands there as its twirl, with a comment.
        basis: "cx" writes each generator as a CNOT between one-qubit gates.
        force: overwrite files. Otherwise nothing is written if any of them exists.
    """
    given, kinds = as_given(compiled), as_formats(formats)
    require_writable(paths(directory, kinds), force=force)
    if state is None and noise is not None:
        raise InputError("noise is written only with the pairs that it acts on: give a state too")
    circuits = compiled_in_basis(given.compiled(target_of(noise)), basis)
    files = exported_files(
        replace(given, circuits=circuits),
        directory,
        kinds,
        layout=layout,
        dynamic=dynamic,
        state=state,
        noise=noise,
    )
    write_files(files, force=force)
    return list(files)


def exported_files(
    source: AnyProtocol | Given,
    directory: str | os.PathLike[str],
    formats: Iterable[str],
    *,
    layout: PairLayout | None = None,
    dynamic: bool = False,
    state: State | None = None,
    noise: AnyNoise | None = None,
) -> dict[Path, str | bytes]:
    """The contents of the files that `export` writes."""
    problem = as_problem(source, 1.0 if state is None else state, noise).bell_diagonal()
    return compiled_files(
        problem.compiled,
        directory,
        formats=formats,
        layout=layout,
        dynamic=dynamic,
        blocks=None if state is None else problem.weights,
        noise=problem.simulated_noise,
    )


def draw(circuit: AnyProtocol, *, basis: str | None = None) -> Figure:
    """A Matplotlib figure of both parties' circuits, or of any one `QuantumCircuit`.

    A protocol that brings no circuits is compiled first. A generator is two joined letters with
    its sign. With `basis="cx"` it is a CNOT instead.
    """
    if isinstance(circuit, QuantumCircuit):
        return picture_of(in_basis(circuit, basis))
    return picture_of(compiled_in_basis(as_compiled(circuit), basis).joint())
