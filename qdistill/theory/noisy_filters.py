"""What a filter's circuits leave under `Noise`, on the whole density matrix.

Nothing is twirled here. Relaxation moves weight towards |0⟩, and a filter can tell that from a
Pauli error. A channel is a matrix that acts on a density matrix, read row by row.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from qdistill.algebra.gf2 import Floats
from qdistill.model.density import Complexes, bell_weights
from qdistill.model.filter_gates import FilterGate, filter_gates
from qdistill.model.filtering import Filtering, TwoPairFiltering
from qdistill.model.noise import Noise, lifetimes, rate
from qdistill.model.state import BellDiagonal

_Filtering = TypeVar("_Filtering", bound=Filtering)
_NOTHING = np.eye(4)


def under_noise(filtering: _Filtering, noise: Noise | None) -> _Filtering:
    """The same filter, with the state and the success probability that it has under `noise`."""
    if not noise:
        return filtering
    left, success = filtered_under(filtering, noise)
    state, success = BellDiagonal(*bell_weights(left)), min(success, 1.0)
    return replace(filtering, state=state, success_probability=success, twirled=True, noise=noise)


def filtered_under(filtering: Filtering, noise: Noise) -> tuple[Complexes, float]:
    """The pair that passes, and the chance of that."""
    rho, gates = filtering.density_matrix, filter_gates(filtering)
    if isinstance(filtering, TwoPairFiltering):
        return passed(two_pairs(rho, noise), gates, filtering.reads, noise)
    return passed(_by_party(rho, np.diag([1, 0, 0, 0j])), gates, (0, 0), noise)


def two_pairs(rho: Complexes, noise: Noise) -> Complexes:
    """Two raw pairs, of which the first has waited for the second."""
    attempt = _on_both(*(_relaxation(noise, party, noise.pair_time) for party in (0, 1)))
    chance = noise.pair_probability
    # Σ chance · (1 − chance)^(k−1) · attempt^k, over the number k of attempts.
    series = np.eye(16) - attempt + chance * attempt
    waited = np.linalg.solve(series, chance * attempt @ rho.ravel())
    return _by_party(np.asarray(waited, np.complex128), rho)


def passed(
    qubits: Complexes, gates: Sequence[list[FilterGate]], reads: tuple[int, int], noise: Noise
) -> tuple[Complexes, float]:
    """The pair that is left when the parties report `reads`, and the chance of that.

    `qubits` has a row for each entry of Alice's density matrix, and a column for each of Bob's.
    """
    measures = [any(len(gate.qubits) == 2 for gate in own) for own in gates]
    channels = []
    for party, own in enumerate(gates):
        read = reads[party] if measures[party] else None
        channel = _ending(noise, party, read, any(measures)).astype(np.complex128)
        for gate in reversed(own):
            channel = channel @ _error(noise, party, gate.qubits) @ _unitary(gate)
        channels.append(channel)
    left = (channels[0] @ qubits @ channels[1].T).reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4)
    success = float(np.trace(left).real)
    return np.asarray(left / max(success, 1e-300), np.complex128), success


def _by_party(first: Complexes, second: Complexes) -> Complexes:
    tensors = first.reshape(2, 2, 2, 2), second.reshape(2, 2, 2, 2)
    return np.asarray(np.einsum("abcd,efgh->aecgbfdh", *tensors).reshape(16, 16))


def _on_both(first: Floats | Complexes, second: Floats | Complexes) -> Complexes:
    """The channel on two qubits, from one on each."""
    tensors = first.reshape(2, 2, 2, 2), second.reshape(2, 2, 2, 2)
    return np.asarray(np.einsum("abcd,efgh->aebfcgdh", *tensors).reshape(16, 16), np.complex128)


def _on(qubit: int, channel: Floats | Complexes) -> Complexes:
    return _on_both(_NOTHING, channel) if qubit else _on_both(channel, _NOTHING)


def _unitary(gate: FilterGate) -> Complexes:
    size = gate.matrix.size
    channel = np.einsum("ac,bd->abcd", gate.matrix, gate.matrix.conj()).reshape(size, size)
    return np.asarray(channel) if len(gate.qubits) == 2 else _on(gate.qubits[0], channel)


@functools.lru_cache(maxsize=64)
def _error(noise: Noise, party: int, qubits: tuple[int, ...]) -> Complexes:
    """What follows a gate."""
    if len(qubits) == 1:
        return _on(qubits[0], _depolarizing(rate(noise, "one_qubit", party), 2))
    wait = _relaxation(noise, party, noise.two_qubit_time)
    return _on_both(wait, wait) @ _depolarizing(rate(noise, "two_qubit", party), 4)


@functools.lru_cache(maxsize=64)
def _ending(noise: Noise, party: int, read: int | None, anyone_measures: bool) -> Floats:
    """From two qubits to the kept one. A party that reads nothing waits for the other."""
    if read is None:
        chances = np.ones(2)
        seconds = noise.two_qubit_time + noise.readout_time if anyone_measures else 0.0
    else:
        flip, seconds = rate(noise, "readout", party), noise.readout_time
        chances = np.array([flip, 1 - flip] if read else [1 - flip, flip])
    kept = np.einsum("ac,be,df->abcdef", np.eye(2), np.eye(2), np.diag(chances)).reshape(4, 16)
    return np.asarray(_relaxation(noise, party, seconds) @ kept)


def _depolarizing(strength: float, size: int) -> Floats:
    mixed = np.outer(np.eye(size), np.eye(size)) / size
    return np.asarray((1 - strength) * np.eye(size**2) + strength * mixed)


def _relaxation(noise: Noise, party: int, seconds: float) -> Floats:
    excited, coherent = (math.exp(-seconds / time) for time in lifetimes(noise, party))
    channel = np.diag([1, coherent, coherent, excited])
    channel[0, 3] = 1 - excited
    return channel
