"""Each output pair of a large round on its own, when gates are noisy or inputs wait.

After a Walsh transform, independent faults multiply. So an output's weights are a sum over the
4·2^r *parities* of its two error bits and the r compared bits. Each term is the mean sign of that
parity: one factor for each input pair, and one for each fault. A fault is a product of independent
Pauli flips, so the logarithm of all those factors is one more Walsh transform, however many gates
there are.

Such a sum has signs, and loses digits. It is therefore taken only of what the noise changes, and
added to the positive sum of `marginals`.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qdistill.algebra import gf2
from qdistill.algebra.gf2 import Bits, Floats, Ints
from qdistill.algebra.jit import Kernel
from qdistill.errors import OutOfReach
from qdistill.model.protocol import Protocol
from qdistill.theory.cosets import walsh_transform
from qdistill.theory.faults import Fault, Mixture
from qdistill.theory.marginals import marginal_weights

ROUNDING = 1e-15  # Of `estimate`, per input error in the round.
_WORD = 62  # Pairs in one integer. Its sign stays clear, for shifts and counts of bits.
_SIGNS = np.array([[1, 1, 1, 1], [1, -1, 1, -1], [1, 1, -1, -1], [1, -1, -1, 1]], np.float64)
_CLASHES = np.array([[0, 0, 1, 1], [0, 1, 0, 1], [0, 1, 1, 0]], np.float64)  # With X, Z and Y.


class Flips(NamedTuple):
    """Independent Paulis, each with its syndrome, its error on every output, and its rate.

    A flip of rate r happens with probability (1 − exp(−2r)) / 2, which is about r.
    """

    syndromes: Ints
    errors: Bits
    rates: Floats

    def undetected(self) -> Floats:
        """For each output, about the chance that one flip harms it and passes every check."""
        silent = self.syndromes == 0
        return np.asarray(self.rates[silent] @ (self.errors[silent] > 0))


def flips_of(faults: Iterable[Fault | Mixture], keep: int, checks: int) -> Flips:
    """The flips that have the same effect as `faults`."""
    by_size: dict[int, list[Fault]] = defaultdict(list)
    for fault in faults:
        assert isinstance(fault, Fault), "a round whose inputs are all there waits for no pair"
        by_size[len(fault.effects)].append(fault)
    parts = [Flips(np.zeros(0, np.int64), np.zeros((0, keep), np.uint8), np.zeros(0))]
    for size, group in by_size.items():
        index = np.arange(1 << size)
        is_odd = np.bitwise_count(index[:, None] & index) & 1
        clashes = np.array([fault.weights for fault in group]) @ is_odd
        if clashes.max() >= 0.5:
            raise OutOfReach("a round in lanes needs gates and readout that beat a coin toss")
        rates = np.log1p(-2 * clashes) @ (1 - 2.0 * is_odd) / len(index)
        effects = [effect for fault in group for effect in reversed(fault.effects)]
        bits = gf2.from_ints(effects, 2 * keep + checks).reshape(len(group), size, -1)
        sums = gf2.span(bits.swapaxes(0, 1)).swapaxes(0, 1)
        results = sums[:, 1:].reshape(-1, bits.shape[2])
        errors = (results[:, : 2 * keep : 2] + 2 * results[:, 1 : 2 * keep : 2])[:, ::-1]
        syndromes = results[:, 2 * keep :] @ (1 << np.arange(checks))
        parts.append(Flips(syndromes, errors, rates[:, 1:].ravel()))
    return Flips(*map(np.concatenate, zip(*parts, strict=True)))


class _Terms(NamedTuple):
    """Parities grouped by how many Xs, Zs and Ys they read on the inputs, which are `counts`.

    `plain[group, output, error]` is a group's factor without noise, and `noisy` what noise adds.
    """

    counts: Floats
    plain: Floats
    noisy: Floats


class NoisyMarginals:
    """A round that accepts "all agree", with the `flips` of its circuits.

    All of a round's inputs are in one state, whose weight on Φ+ is above 1/2. The protocol's shift
    is left out. Results are by [state, output, error], and add up to the success probability.
    """

    def __init__(self, protocol: Protocol, flips: Flips) -> None:
        self.protocol, self.flips = protocol, flips
        self._checks = protocol.pairs - protocol.keep
        self._remembered: dict[tuple[int, ...], _Terms] = {}

    @cached_property
    def _unshifted(self) -> Protocol:
        protocol = self.protocol
        return Protocol(protocol.matrix, protocol.keep) if protocol.shift.any() else protocol

    def ideal(self, states: Floats, outputs: Sequence[int] | None = None) -> Floats:
        """The exact weights without noise."""
        return marginal_weights(self._unshifted, states, outputs)

    def change(self, states: Floats, outputs: Sequence[int]) -> Floats:
        """What the flips add to `ideal`."""
        if not len(self.flips.rates):
            return np.zeros((len(states), len(outputs), 4))
        counts, _, noisy = self._terms(tuple(outputs))
        return np.tensordot(np.exp(_log_signs(states) @ counts), noisy, 1)

    def exact(self, states: Floats) -> Floats:
        """The weights of every output."""
        changes = [self.change(states, [output]) for output in range(self.protocol.keep)]
        return np.maximum(self.ideal(states) + np.concatenate(changes, axis=1), 0)

    def estimate(self, states: Floats, outputs: Sequence[int]) -> Floats:
        """The same to within `ROUNDING`, by the signed sum alone, which is far quicker."""
        counts, plain, noisy = self._terms(tuple(outputs))
        losses = np.expm1(_log_signs(states) @ counts)
        weights = np.tensordot(losses, plain, 1) + np.tensordot(1 + losses, noisy, 1)
        weights[..., 0] += 1
        return weights

    def after_waiting(self, state: Floats, waits: Floats) -> Floats:
        """Weights by [output, error], for inputs in one `state` that arrive one after another.

        `waits[a, b, pauli]` is the logarithm of the factor by which the making of a pair changes
        a parity that reads `pauli` on it, an X or Y on a earlier pairs, and a Z on b of them.
        """
        weights, logs = self.ideal(state[None])[0], _log_signs(state[None])[0]
        waits = np.ascontiguousarray(waits)
        for output in range(self.protocol.keep):
            xs, zs = self._paulis(output)
            noise, size = self._log_flips(output), xs[..., 0].size
            _add_waits.sized(size * self.protocol.pairs)(
                xs.reshape(size, -1), zs.reshape(size, -1), waits, noise.reshape(size)
            )
            signs = np.exp(np.tensordot(logs, _letter_counts(xs, zs), 1))
            weights[output] += _SIGNS @ (signs * np.expm1(noise)).mean(axis=1) / 4
        return np.asarray(np.maximum(weights, 0))

    def _terms(self, outputs: tuple[int, ...]) -> _Terms:
        if outputs not in self._remembered:
            counts = np.stack([_letter_counts(*self._paulis(output)) for output in outputs], axis=1)
            shape = counts.reshape(3, -1).max(axis=1) + 1
            codes = (counts[0] * shape[1] + counts[1]) * shape[2] + counts[2]
            occurs = np.zeros(shape.prod(), bool)
            occurs[codes] = True
            distinct = np.flatnonzero(occurs)
            groups, size = (occurs.cumsum() - 1)[codes], len(distinct)
            plain, noisy = np.zeros((2, size, len(outputs), 4))
            for place, output in enumerate(outputs):
                for row, own in enumerate(groups[place]):
                    plain[:, place, row] = np.bincount(own, None, size)
                if len(self.flips.rates):
                    for row, change in enumerate(np.expm1(self._log_flips(output))):
                        noisy[:, place, row] = np.bincount(groups[place, row], change, size)
            back = _SIGNS / (4 << self._checks)
            letters = np.array(np.unravel_index(distinct, shape), np.float64)
            self._remembered = {outputs: _Terms(letters, plain @ back, noisy @ back)}
        return self._remembered[outputs]

    def _paulis(self, output: int) -> tuple[Ints, Ints]:
        """By [output bits, compared bits, word]: the inputs on which a parity reads an X, a Z."""
        own = gf2.span(self._rows[[2 * output + 1, 2 * output]])
        both = own[:, None] ^ self._stabilizers
        return np.ascontiguousarray(both[:, :, 0]), np.ascontiguousarray(both[:, :, 1])

    @cached_property
    def _rows(self) -> Ints:
        """The matrix's rows as Paulis on the inputs, by [row, X or Z, word]."""
        matrix, pairs = self.protocol.matrix, self.protocol.pairs
        bits = np.zeros((len(matrix), 2, -(-pairs // _WORD) * _WORD), np.int64)
        bits[:, 0, :pairs], bits[:, 1, :pairs] = matrix[:, 0::2], matrix[:, 1::2]
        return bits.reshape(len(matrix), 2, -1, _WORD) @ (1 << np.arange(_WORD))

    @cached_property
    def _stabilizers(self) -> Ints:
        return gf2.span(self._rows[2 * self.protocol.keep + 1 :: 2])

    def _log_flips(self, output: int) -> Floats:
        """By [output bits, compared bits]: the logarithm of the flips' factor."""
        errors = self.flips.errors[:, output]
        harmful = np.array([self._transformed(errors == error) for error in (1, 2, 3)])
        return np.asarray(self._log_checks + (_SIGNS[:, 1:] - 1) @ harmful)

    @cached_property
    def _log_checks(self) -> Floats:
        spectrum = self._transformed(self.flips.syndromes != 0)
        return np.asarray(spectrum - spectrum[0])

    def _transformed(self, chosen: Bits) -> Floats:
        syndromes, _, rates = self.flips
        histogram = np.bincount(syndromes[chosen], rates[chosen], 1 << self._checks)
        return walsh_transform(histogram.astype(np.float64))


def _letter_counts(xs: Ints, zs: Ints) -> Ints:
    """The numbers of Xs, of Zs and of Ys, along a new first axis."""
    counts = np.zeros((3, *xs.shape[:-1]), np.int64)
    for word in range(xs.shape[-1]):
        x, z = xs[..., word], zs[..., word]
        for count, bits in zip(counts, (x, z, x & z), strict=True):
            count += np.bitwise_count(bits)
    counts[:2] -= counts[2]
    return counts


def _log_signs(states: Floats) -> Floats:
    """For each state, the logarithms of the mean signs of X, Z and Y."""
    return np.asarray(np.log1p(-2 * states @ _CLASHES.T))


@Kernel
def _add_waits(xs: Ints, zs: Ints, waits: Floats, logs: Floats) -> None:
    """Add to each parity's logarithm the `waits` along its Pauli string."""
    for parity in range(len(logs)):
        across, along, total = 0, 0, 0.0
        for word in range(xs.shape[1]):
            x, z = xs[parity, word], zs[parity, word]
            for _ in range(min(_WORD, len(waits) - word * _WORD)):
                total += waits[across, along, (x & 1) + 2 * (z & 1)]
                across += x & 1
                along += z & ~x & 1
                x, z = x >> 1, z >> 1
        logs[parity] += total
