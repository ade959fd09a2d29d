"""A node's noise as tables for annealing, measured one step at a time with the evaluator."""

import dataclasses
import itertools
from collections.abc import Callable, Sequence

import numpy as np

from qdistill.algebra.gf2 import Floats
from qdistill.errors import InputError
from qdistill.model.noise import RATES, Noise, decays, rate
from qdistill.model.outcome import Outcome
from qdistill.model.program import Program
from qdistill.synthesis.node import Node
from qdistill.theory import channels, tapes
from qdistill.theory.cosets import pauli_transform
from qdistill.theory.sweeps import Tables
from qdistill.theory.tapes import ARRIVE, GATE, MEASURE, MOVE, TURN, Clock, packed

Probe = Callable[[Program], Outcome]  # The outcome of a program on perfect pairs.
_FULL_DAMPING = -1e3  # Stands for the logarithm of 0.


def timeless(noise: Noise) -> Noise:
    """The errors of the steps themselves, without those of waiting."""
    return dataclasses.replace(Noise(**{name: getattr(noise, name) for name in RATES}), idle=0.0)


def clock_of(noise: Noise) -> Clock:
    """The durations in `noise`."""
    mean = noise.pair_time / noise.pair_probability
    durations = noise.pair_time, mean, noise.two_qubit_time, noise.readout_time
    return Clock(*durations, bool(noise.idle), decays(noise))


def tables_of(
    weights: Sequence[Sequence[float]], node: Node, probe: Probe | None, alike: bool, waits: Noise
) -> Tables:
    """The tables for pairs with these `weights`. If all qubits are `alike`, two stand for all."""
    size = 1 if alike else node.size
    turns, gates = np.ones((size, 4, 4)), np.ones((size, size, 16, 16))
    moves, readout = np.ones((size, size, 4)), np.ones(size)

    def signs(step: int, present: Sequence[int], kept: Sequence[int]) -> Floats:
        assert probe is not None
        arrivals = [packed(ARRIVE, qubit, qubit, pair) for pair, qubit in enumerate(present)]
        steps = tapes.unpacked(np.array([*arrivals, step]), node.size)
        try:
            outcome = probe(Program(node.size, tuple(steps), tuple(kept)))
        except InputError:  # The bits never agree.
            return np.zeros(4 ** len(kept))
        return outcome.success_probability * pauli_transform(outcome.probabilities)

    for qubit in range(size if probe else 0):
        other = int(qubit == 0)
        readout[qubit] = 2 * signs(packed(MEASURE, qubit, qubit, 0), [qubit, other], [other])[0] - 1
        for code in (1, 2, 3):
            turns[qubit, code] = signs(packed(TURN, qubit, qubit, code), [qubit], [qubit])
    couplers = [(0, 1)] if alike else [(a, b) for a in node.graph for b in node.graph[a] if a < b]
    for a, b in couplers if probe else ():
        for own, other in itertools.product((1, 2, 3), repeat=2):
            code = own | other << 2
            gates[a, b % size, code] = signs(packed(GATE, a, b, code), [a, b], [b, a])
        for source, target in ((a, b), (b, a)):
            step = packed(MOVE, source, target, 0)
            moves[source % size, target % size] = signs(step, [source], [target])
    pairs = np.array([pauli_transform(np.array(row)) for row in weights])
    return Tables(pairs, turns, gates, moves, readout, *_waiting(waits, node.size))


def _waiting(noise: Noise, qubits: int) -> tuple[Floats, Floats]:
    """`Tables.waits` and `Tables.retries`."""
    logs = np.zeros((2, 2))
    for party in (0, 1):
        left = pauli_transform(np.array(channels.depolarizing(rate(noise, "idle", party), 1)))[1:3]
        logs[0] += [np.log(share) if share > 0 else _FULL_DAMPING for share in left]
        logs[1] -= channels.decay_rates(noise, party)
    counts = np.arange(qubits + 1)
    speeds = counts[:, None] * logs[1, 0] + counts * logs[1, 1]
    retries = np.ones(speeds.shape)
    for chance, seconds in channels.retry_ladder(noise):
        retries *= 1 - chance + chance * np.exp(speeds * seconds)
    return logs, retries
