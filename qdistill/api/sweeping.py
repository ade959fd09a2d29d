"""`sweep`: several protocols evaluated over ranges of input states and of noise."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar, cast

from qdistill.api.arguments import AnyProtocol, Given, Problem, as_given, as_problem
from qdistill.api.evaluating import throughput_for
from qdistill.errors import InputError, NeverSucceeds
from qdistill.model.inputs import State, input_pairs, is_matrix
from qdistill.model.noise import Noise, rates_in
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
    items = _as_protocols(protocols)
    inputs = _as_states(states)
    noises = [noise] if hasattr(noise, "operation_names") else _listed("noise", noise)
    if len(noises) > 1 and not all(isinstance(own, Noise | None) for own in noises):
        raise InputError("a list of noise must hold Noise values, whose figures label the points")
    require_points(len(items) * len(inputs) * len(noises))
    names = [item.protocol.name or f"protocol {k + 1}" for k, item in enumerate(items)]
    points, bell_states, twirled = [], [], False
    for number, (item, name) in enumerate(zip(items, names, strict=True)):
        label = f"{name} ({number + 1})" if names.count(name) > 1 else name
        for own, state in itertools.product(noises, inputs):
            problem = as_problem(item, state, own)
            if problem.noise is not None:  # Compile it once.
                item = replace(item, circuits=problem.compiled)
            points.append(_point(label, problem, spent := _spent(problem)))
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


def _as_protocols(protocols: AnyProtocol | Iterable[AnyProtocol]) -> list[Given]:
    """A matrix, a circuit or a library's list of Paulis is one protocol."""
    is_one = any(hasattr(protocols, name) for name in ("shape", "num_qubits", "protocol"))
    listed = [protocols] if is_one else _listed("protocols", protocols)
    return [as_given(cast("AnyProtocol", item)) for item in listed]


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
