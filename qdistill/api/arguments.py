"""Converting the protocol, state and noise that users pass to any public function.

The state is converted in `model.inputs`, and the noise in `circuits.any_noise`. Qiskit is loaded
only once circuits are needed.
"""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias, cast

from qdistill.algebra.gf2 import Floats
from qdistill.circuits.any_noise import as_noise, target_of
from qdistill.errors import InputError, shown, warn
from qdistill.model.catalogue import catalogue
from qdistill.model.inputs import Block, State, as_blocks, behind_filters, is_list, weights_of
from qdistill.model.plans import Plan, Step
from qdistill.model.protocol import Protocol
from qdistill.model.werner import werner_twirl

if TYPE_CHECKING:
    from qiskit.providers import BackendV2
    from qiskit.transpiler import Target

    from qdistill.circuits.compiled import Compiled
    from qdistill.circuits.noise_models import AnyNoise
    from qdistill.discovery.searcher.results import Found, Tradeoff
    from qdistill.io.reading.protocols import Loadable

AnyProtocol: TypeAlias = "Protocol | Compiled | Found | Tradeoff | Step | Loadable"


@dataclass(frozen=True)
class Given:
    """What a user passed as a protocol.

    Attributes:
        circuits: those that came with it, if any.
        path: the file that it was read from, if any.
        is_found: whether `search` found it, which may have spent only the first of its pairs.
        twirls: whether it is a step of a plan that first makes each input a Werner pair.
    """

    protocol: Protocol
    circuits: Compiled | None = None
    path: str | None = None
    is_found: bool = False
    twirls: bool = False

    def compiled(self, backend: BackendV2 | Target | None = None, method: str = "auto") -> Compiled:
        """Its own circuits, or else those that `compile` makes by default, for any `backend`."""
        if self.circuits is not None:
            return self.circuits
        from qdistill.circuits.compiler import compile_protocol
        from qdistill.circuits.devices import find_device
        from qdistill.synthesis.options import Options

        device = find_device(None, backend, None, None)
        compiled = compile_protocol(self.protocol, Options(method), device=device)
        self.note_recompiled(compiled)
        return compiled

    def note_recompiled(self, compiled: Compiled) -> None:
        """Warn if the program that a file holds has given way to other circuits."""
        from qdistill.circuits.assembly import keeps_own_gates

        if self.path and self.protocol.program is not None and not keeps_own_gates(compiled):
            warn(
                f"{self.path} holds its own steps, but the protocol is compiled afresh; "
                "method='given' (--method given) runs those steps"
            )


def as_given(source: AnyProtocol) -> Given:
    """The protocol in `source`, and any circuits that it brings."""
    if isinstance(source, Protocol):
        return Given(source)
    if isinstance(source, Plan):
        raise InputError("a plan has several rounds: pass one of its .steps, or use verify_plan")
    if isinstance(protocol := getattr(source, "protocol", None), Protocol):
        circuits = source if hasattr(source, "realised") else getattr(source, "compiled", None)
        is_found = hasattr(source, "two_qubit_count") and circuits is not source
        twirls = isinstance(source, Step) and source.twirl
        return Given(protocol, cast("Compiled | None", circuits), None, is_found, twirls)
    if hasattr(source, "protocol"):
        raise InputError(f"this {type(source).__name__} holds no protocol: {shown(source)}")
    from qdistill.io.reading.protocols import load

    return Given(load(source), path=file_of(source))


def file_of(source: AnyProtocol) -> str | None:
    """The path, if `source` is one and not a built-in name."""
    is_name = isinstance(source, str) and source.lower() in catalogue()
    return os.fspath(source) if isinstance(source, str | os.PathLike) and not is_name else None


def as_protocol(source: AnyProtocol) -> Protocol:
    """The protocol alone."""
    return as_given(source).protocol


def as_compiled(source: AnyProtocol, backend: BackendV2 | Target | None = None) -> Compiled:
    """The circuits that `source` brings, or else the default ones, for any `backend`."""
    return as_given(source).compiled(backend)


@dataclass(frozen=True)
class Problem:
    """A protocol on its input pairs under noise, which is None if there is none."""

    given: Given
    blocks: list[Block]
    noise: AnyNoise | None

    @property
    def protocol(self) -> Protocol:
        return self.given.protocol

    @property
    def weights(self) -> list[Floats]:
        """The Bell weights of each block."""
        return [block.weights for block in self.blocks]

    @cached_property
    def compiled(self) -> Compiled:
        """The circuits that the noise acts on."""
        target = target_of(self.noise)
        compiled = self.given.compiled(target)
        if target is not None and compiled.target is None:
            from qdistill.circuits.noise_models import NOT_NATIVE

            raise InputError(NOT_NATIVE)
        return compiled

    @property
    def simulated_noise(self) -> AnyNoise | None:
        """`noise` with the filters in its waits, for a simulator, which sees only passed pairs."""
        return behind_filters(self.noise, self.blocks)

    def bell_diagonal(self) -> Problem:
        """The same with the Bell weights alone, and a warning if that leaves anything out."""
        weights_of(self.blocks)
        return replace(self, blocks=[replace(block, coherent=None) for block in self.blocks])


def as_problem(source: AnyProtocol | Given, state: State, noise: AnyNoise | None = None) -> Problem:
    """The three arguments, converted."""
    given = source if isinstance(source, Given) else as_given(source)
    if given.is_found and is_list(state) and given.circuits and given.circuits.reuses_qubits:
        state = state[: given.protocol.pairs]
    if given.twirls:
        state = werner_twirl(state)
    return Problem(given, as_blocks(state, given.protocol.pairs), as_noise(noise))
