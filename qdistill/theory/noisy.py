"""The exact outcome under Pauli noise, without a simulator.

The output is fixed by the expectations of 2^(n+m) Paulis: any Pauli on the kept pairs, times
any Zs on the measured ones. Carried back through a party's gates, such a Pauli is damped by
1 − λ at each depolarizing channel that it touches, and at the input it reads off the paper's s.
What it is at each place depends linearly on what it is at the output, so the whole sum is
again a sum of products over cosets.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from qdistill.algebra import gf2, pauli
from qdistill.algebra.gf2 import Floats
from qdistill.model.noise import Noise, rate
from qdistill.model.protocol import accepted_errors, logical_rows, stabilizer_rows
from qdistill.model.schedule import PartySchedule, Schedule
from qdistill.theory.cosets import coset_sums, pauli_transform
from qdistill.theory.theorem2 import require_evaluable

# Bits of the Pauli at one place, each as the set of output basis Paulis that have that bit.
_Place = tuple[int, ...]


def noisy_weights(schedule: Schedule, blocks: Sequence[Floats], noise: Noise) -> Floats:
    """The 4^m unnormalised output weights; their sum is the success probability."""
    protocol = schedule.protocol
    errors = accepted_errors(protocol)
    require_evaluable(protocol, len(errors))
    keep, size = protocol.keep, protocol.pairs + protocol.keep
    damping: dict[_Place, float] = {}
    for index, party in enumerate((schedule.alice, schedule.bob)):
        for bits, factor in _channels(party, keep, noise, index):
            # Only whether all the bits are zero matters, so any basis of them will do.
            if factor != 1 and (place := tuple(gf2.echelon(bits))):
                damping[place] = damping.get(place, 1.0) * factor
    tables = [pauli_transform(block) for block in blocks]
    tables += [
        np.array([1.0] + [factor] * (2 ** len(place) - 1)) for place, factor in damping.items()
    ]
    tables.append(np.array([1.0, -1.0]))
    inputs = np.vstack([logical_rows(protocol)[np.arange(2 * keep) ^ 1], stabilizer_rows(protocol)])
    places = gf2.from_ints([bit for place in damping for bit in place], size).T
    expectations = np.zeros(4**keep)
    for error in errors:
        rows = np.hstack([inputs, places, pauli.anticommutation(inputs, error[None])])
        expectations += coset_sums(tables, rows[2 * keep :], rows[: 2 * keep], 0 * rows[:1])
    weights = pauli_transform(expectations) / 2**size
    # The signed sum leaves rounding error where the true weight is zero.
    return np.where((weights > 0) & (weights.sum() > 1e-15), weights, 0.0)


def _channels(
    party: PartySchedule, keep: int, noise: Noise, index: int
) -> Iterator[tuple[_Place, float]]:
    """Each noisy place of one party, last first, with its damping factor."""
    z, x = dict.fromkeys(party.outputs, 0), dict.fromkeys(party.outputs, 0)
    for pair, qubit in enumerate(party.outputs):
        if pair < keep:
            z[qubit], x[qubit] = 1 << 2 * pair, 2 << 2 * pair
        else:
            z[qubit] = 1 << (keep + pair)
            yield (z[qubit],), 1 - 2 * rate(noise, "readout", index)
    survival = [1 - rate(noise, name, index) for name in ("idle", "one_qubit", "two_qubit")]
    layers, clock = [], dict.fromkeys(party.outputs, 0)
    for operation in party.operations:
        layers.append(max(clock[qubit] for qubit in operation.qubits) + len(operation.qubits) - 1)
        clock.update(dict.fromkeys(operation.qubits, layers[-1]))
    clock = dict.fromkeys(party.outputs, max(layers, default=0))
    for operation, layer in zip(reversed(party.operations), reversed(layers), strict=True):
        qubits = operation.qubits
        if len(qubits) == 2:
            for qubit in qubits:
                yield (z[qubit], x[qubit]), survival[0] ** (clock[qubit] - layer)
                clock[qubit] = layer - 1
        if operation.noisy:
            yield tuple(bit for q in qubits for bit in (z[q], x[q])), survival[len(qubits)]
        for generator in reversed(operation.generators):
            factors = list(zip(generator.qubits, generator.letters, strict=True))
            anticommuting = 0
            for qubit, letter in factors:
                anticommuting ^= (z[qubit] if letter != "Z" else 0) ^ (
                    x[qubit] if letter != "X" else 0
                )
            for qubit, letter in factors:
                z[qubit] ^= anticommuting if letter != "X" else 0
                x[qubit] ^= anticommuting if letter != "Z" else 0
    for qubit, waited in clock.items():
        yield (z[qubit], x[qubit]), survival[0] ** waited
