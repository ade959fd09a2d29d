"""The options that describe a node, its noise and the compilation.

They are one group. A command that compiles declares one parameter of type `Compilation`, and
`app` gives it all of these options. So the same options give the same circuits in every command.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Annotated

import typer

import qdistill as qd
from qdistill.cli import devices, options
from qdistill.errors import InputError, warn

if TYPE_CHECKING:
    from qdistill.api.arguments import Given
    from qdistill.circuits.compiled import Compiled
    from qdistill.circuits.noise_models import AnyNoise
    from qdistill.model.inputs import State
    from qdistill.model.noise import Noise

Effort = Annotated[float, typer.Option(metavar="X", help="Scales the work of the search.")]
Objective = Annotated[str, typer.Option(metavar="NAME", help="gates or depth.")]
AnyLogicals = Annotated[
    bool, typer.Option("--any-logicals", help="Keep the pairs in whichever basis is cheapest.")
]
FitNoise = Annotated[
    bool | None,
    typer.Option(
        "--fit-noise/--no-fit-noise",
        help=(
            "Take the circuits with the best fidelity under the noise, not just the shortest. "
            "By default only 'compile --noise' does."
        ),
        show_default=False,
    ),
]


@dataclass(frozen=True)
class Compilation:
    """The values of the group's options."""

    noise: options.NoiseText = None
    coupling_map: options.Coupling = None
    max_qubits: options.MaxQubits = None
    link_qubits: options.LinkQubits = None
    backend: devices.Backend = None
    alice: devices.Qubits = None
    bob: devices.Qubits = None
    exact: options.Exact = False
    method: options.Method = "auto"
    effort: Effort = 1
    objective: Objective = "gates"
    any_logicals: AnyLogicals = False
    basis: options.Basis = None
    fit_noise: FitNoise = None

    @property
    def given(self) -> list[str]:
        """The options that are not at their defaults."""
        changed = (x.name for x in fields(self) if getattr(self, x.name) != x.default)
        return ["--" + name.replace("_", "-") for name in changed]

    @cached_property
    def rates(self) -> Noise | None:
        """The noise of --noise."""
        return options.read_noise(self.noise)

    @cached_property
    def device(self) -> devices.DeviceOptions:
        """The arguments of `compile` for --backend, --alice and --bob."""
        return devices.read_device(self.backend, self.alice, self.bob)

    def errors(self) -> AnyNoise | None:
        """What the circuits run under: --noise, or else the noise of --backend."""
        if self.noise is None:
            return self.device["backend"]
        if self.backend is not None:
            warn("--noise replaces all of the backend's own noise")
        return self.rates

    def compiled(
        self,
        given: Given,
        state: State | None,
        *,
        is_run: bool = True,
        fits: bool = False,
        is_last: bool = False,
    ) -> Compiled:
        """The circuits that the options describe.

        Args:
            given: the protocol.
            state: the pairs for which --fit-noise chooses.
            is_run: whether they are then run or scored, under a backend's noise if there is one.
            fits: what holds without --fit-noise and --no-fit-noise.
            is_last: whether the command does no long work after this. If it does, Ctrl-C ends it.
        """
        fits, basis = fits if self.fit_noise is None else self.fit_noise, self.basis
        if fits and self.noise is None and self.backend is None:
            raise InputError("--fit-noise needs noise to fit: give --noise or --backend")
        if basis == "cx" and is_run and self.backend is not None and self.noise is None:
            warn("--basis was set aside: a backend's noise acts on its own gates, which are kept")
            basis = None
        idle = {"given": ("--effort", "--objective"), "fast": ("--effort",), "paper": ("--effort",)}
        for option in idle.get(self.method, ()):
            if option in self.given and not fits:
                warn(f"{option} has no effect with --method {self.method}")
        pairs = given.protocol.pairs
        compiled = qd.compile(
            given.protocol,
            exact=self.exact,
            **options.read_node(self.coupling_map, self.max_qubits, self.link_qubits, pairs),
            **self.device,
            method=self.method,
            effort=self.effort,
            objective=self.objective,
            any_logicals=self.any_logicals,
            noise=(self.device["backend"] if self.noise is None else self.rates) if fits else None,
            state=state if fits else None,
            basis=basis,
        )
        if compiled.interrupted and not is_last:
            raise KeyboardInterrupt
        if self.method != "given":
            given.note_recompiled(compiled)
        return compiled


DEFAULTS = Compilation()


def read_noise_or_backend(noise: str | None, backend: str | None) -> AnyNoise | None:
    """The noise of a command that compiles no given protocol, and so takes only one of the two."""
    if noise is not None and backend is not None:
        raise InputError("give either --noise or --backend, not both")
    return options.read_noise(noise) if backend is None else devices.named(backend)


def read_given(source: str, keep: int | None, matrix_layout: str | None, encoder: bool) -> Given:
    """The protocol that the PROTOCOL argument names, and its file if it has one."""
    from qdistill.api.arguments import Given, file_of

    return Given(options.read_protocol(source, keep, matrix_layout, encoder), path=file_of(source))
