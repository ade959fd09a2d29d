"""The circuits of a plan's rounds."""

import functools

import numpy as np

from qdistill.algebra.generator import Generator, relabelled
from qdistill.circuits.choosing import Judge, in_best_order
from qdistill.circuits.compiled import Compiled
from qdistill.circuits.compiler import compile_protocol
from qdistill.model.inputs import as_weights
from qdistill.model.noise import Noise
from qdistill.model.program import Program
from qdistill.model.protocol import Protocol, output_places
from qdistill.model.schedule import Schedule, schedule_of
from qdistill.model.state import BellDiagonal
from qdistill.synthesis.options import Options

_MOST_SEARCHED = 12  # For more pairs, the shortest circuit takes longer to find than the plan.


def shortest(protocol: Protocol) -> Compiled:
    """`compile(protocol)`, remembered."""
    return _shortest(protocol, protocol.name, protocol.generators)


@functools.lru_cache(maxsize=512)
def _shortest(protocol: Protocol, name: str | None, own: tuple[Generator, ...] | None) -> Compiled:
    """The name and the gates are arguments since equality ignores them."""
    return compile_protocol(
        protocol, Options("auto" if protocol.pairs <= _MOST_SEARCHED else "fast")
    )


def as_given(protocol: Protocol) -> Compiled:
    """The circuits of the protocol's own generators."""
    return compile_protocol(protocol, Options("given"))


def own_schedule(protocol: Protocol) -> Schedule:
    """The same as plain values, which is quicker."""
    assert protocol.generators is not None
    pairs, outputs = protocol.pairs, output_places(protocol.matrix, protocol.generators)
    party = Program.at_once(pairs, protocol.generators, range(pairs), outputs, protocol.keep)
    return schedule_of(protocol, party, party)


def with_gates_of(found: Compiled) -> Protocol:
    """The protocol that `found` realises, with its generators on pair j's own qubit j."""
    places = np.argsort([alice for alice, _ in found.inputs]).tolist()
    generators = [relabelled(generator, places, found.pairs) for generator in found.generators]
    return Protocol(found.realised.matrix, found.keep, name=found.name, generators=generators)


@functools.lru_cache(maxsize=256)
def robust(protocol: Protocol, noise: Noise) -> Protocol:
    """An equivalent protocol whose generators are a short circuit, ordered to let few faults by."""
    schedule = own_schedule(short := with_gates_of(shortest(protocol)))
    judge = Judge(as_weights(BellDiagonal(1, 0, 0, 0), protocol.pairs), noise, None)
    best = in_best_order(schedule, judge, len(schedule.alice.generators) ** 2).alice
    return Protocol(short.matrix, short.keep, name=protocol.name, generators=best.generators)


def quickest(protocol: Protocol) -> Compiled:
    """Fairly short circuits, found at once."""
    return compile_protocol(protocol, Options("fast"))
