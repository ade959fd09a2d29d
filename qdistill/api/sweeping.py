"""`sweep`: several protocols evaluated over ranges of input states and of noise."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar, cast

from qdistill.api.arguments import AnyProtocol, Given, Problem, as_given, as_problem
from qdistill.api.evaluating import throughput_for
from qdistill.errors import InputError, NeverSucceeds
from qdistill.model.inputs import State, input_pairs, is_matrix
from qdistill.model.noise import Noise, rates_in
from qdistill.model.protocol import Protocol
from qdistill.model.state import input_fidelity
from qdistill.model.sweep import Point, Sweep
from qdistill.model.throughput import Throughput

if TYPE_CHECKING:
    from qdistill.circuits.noise_models import AnyNoise

T = TypeVar("T")

MAX_POINTS = 100_000


def sweep(
    protocols: AnyProtocol | Iterable[AnyProtocol],
    states: State | Iterable[State],
    *,
    noise: AnyNoise | Iterable[Noise] | None = None,
) -> Sweep:
    """`evaluate` and `throughput` for every combination of the arguments, each one or a list.

    A list here means one point after another, unlike in `evaluate`. For unequal pairs, or a CSS
    code as [hx, hz], put that list inside a list.

    Args:
        protocols: as for `evaluate`. Under noise, any without circuits are compiled with the
            defaults.
        states: the inputs, where a number stands for Werner pairs of that fidelity.
        noise: what `evaluate` takes, or a list of `Noise`.

    >>> import qdistill as qd
    >>> table = qd.sweep([qd.load("dejmps"), qd.load("dehaene4")], [0.7, 0.8])
    >>> [round(point.fidelity, 3) for point in table.points]
    [0.735, 0.838, 0.864, 0.953]
    """
    # A matrix, a circuit or a library's list of Paulis is one protocol.
    is_one = any(hasattr(protocols, name) for name in ("shape", "num_qubits", "protocol"))
    listed = cast("list[AnyProtocol]", [protocols] if is_one else _listed("protocols", protocols))
    items = list(map(as_given, listed))
    paths = [os.fspath(x) if isinstance(x, str | os.PathLike) else None for x in listed]
    return named_sweep(items, comparison_names([x.protocol for x in items], paths), states, noise)


def comparison_names(protocols: Sequence[Protocol], paths: Sequence[str | None]) -> list[str]:
    """A different name for each: its own, or else that of its file, or else its number."""
    files = [",".join(map(os.path.basename, path.split(","))) if path else None for path in paths]
    numbers = [f"protocol {k}" for k in range(1, len(protocols) + 1)]
    names = [x.name or file or k for x, file, k in zip(protocols, files, numbers, strict=True)]
    for better in (files, paths):
        names = [
            other if other and names.count(name) > 1 else name
            for name, other in zip(names, better, strict=True)
        ]
    return [f"{name} ({k})" if names.count(name) > 1 else name for k, name in enumerate(names, 1)]


def named_sweep(
    items: Sequence[Given],
    names: Sequence[str],
    states: State | Iterable[State],
    noise: AnyNoise | Iterable[Noise] | None,
) -> Sweep:
    """`sweep`, with these names in its rows."""
    inputs = _as_states(states)
    noises = [noise] if hasattr(noise, "operation_names") else _listed("noise", noise)
    if len(noises) > 1 and not all(isinstance(own, Noise | None) for own in noises):
        raise InputError("a list of noise must hold Noise values, whose figures label the points")
    require_points(len(items) * len(inputs) * len(noises))
    points, bell_states, twirled = [], [], False
    for item, name in zip(items, names, strict=True):
        for own, state in itertools.product(noises, inputs):
            problem = as_problem(item, state, own)
            if problem.noise is not None:  # Compile it once.
                item = replace(item, circuits=problem.compiled)
            points.append(_point(name, problem, spent := _spent(problem)))
            bell_states.append(None if spent is None else spent.outcome.bell_state)
            twirled |= spent is not None and spent.twirled
    return Sweep(tuple(points), twirled, tuple(bell_states))


def require_points(count: int) -> None:
    """Refuse a sweep that is too large."""
    if count > MAX_POINTS:
        raise InputError(f"{count} points is past the limit of {MAX_POINTS} for a sweep")


def _as_states(states: State | Iterable[State]) -> list[State]:
    """An array is one density matrix, unless it has one dimension and so lists fidelities."""
    one = cast("State", states)
    if is_matrix(one) and getattr(one, "ndim", 2) == 2:
        return [one]
    return cast("list[State]", _listed("states", states))


def _listed(name: str, values: T | Iterable[T]) -> list[T]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    if not (items := list(itertools.islice(values, MAX_POINTS + 1))):
        raise InputError(f"the list of {name} is empty")
    return items


def _spent(problem: Problem) -> Throughput | None:
    """None if the protocol never succeeds, which should not end a whole sweep."""
    try:
        return throughput_for(problem.bell_diagonal())
    except NeverSucceeds:
        return None


def _point(name: str, problem: Problem, spent: Throughput | None) -> Point:
    lead = name, max(map(input_fidelity, input_pairs(problem.blocks))), rates_in(problem.noise)
    if spent is None:
        return Point(*lead, math.nan, math.nan, 0.0, math.inf, None)
    outcome, speed = spent.outcome, spent.pairs_per_second if spent.seconds_per_pair else None
    worst = min(pair.bell_fidelity for pair in outcome.marginals)
    return Point(*lead, outcome.fidelity, worst, outcome.success_probability, spent.cost, speed)
