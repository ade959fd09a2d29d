"""One protocol applied to many candidate inputs at once.

The kept pairs' error and the syndrome are a linear function of the input error, plus an
independent term from the noise. Their joint distribution is therefore a convolution, with one
factor for each input block. Without noise it is summed directly, so tiny weights stay accurate.
Noise fills every entry, and then a product of Walsh-Hadamard transforms is far quicker.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qdistill.algebra.gf2 import Floats
from qdistill.discovery.planner.parities import span, tables
from qdistill.model.noise import Noise
from qdistill.model.protocol import Protocol
from qdistill.model.schedule import Schedule
from qdistill.theory.noisy import noisy_weights
from qdistill.theory.syndromes import syndrome_label

_ROUNDING = 1e-18


class Template:
    """A protocol without a shift, and the noise of the circuits in `schedule`, if any."""

    def __init__(
        self, protocol: Protocol, schedule: Schedule | None = None, noise: Noise | None = None
    ) -> None:
        self.protocol = protocol
        keep, measured = protocol.keep, protocol.pairs - protocol.keep
        rows = np.vstack([protocol.matrix[2 * keep + 1 :: 2], protocol.matrix[: 2 * keep]])
        self._images = (1 << np.arange(len(rows)))[::-1] @ rows
        self._faults: Floats | None = None
        if schedule is not None and noise:
            perfect = [np.array([1.0, 0, 0, 0])] * protocol.pairs
            variants = (
                protocol.accepting({syndrome_label(number, measured): "I" * keep})
                for number in range(2**measured)
            )
            faults = [
                noisy_weights(replace(schedule, protocol=v), perfect, noise) for v in variants
            ]
            self._faults = _transform(np.concatenate(faults)[None])

    def apply(self, blocks: Sequence[Floats], *, every_syndrome: bool = False) -> Floats:
        """Weights by [candidate, syndrome, kept error]; each block has one row per candidate.

        Unless `every_syndrome` is asked for, the only one is "all agree".
        """
        count, kept = len(blocks[0]), 2 * self.protocol.keep
        size = 2 ** (self.protocol.pairs + self.protocol.keep)
        edges = np.cumsum([block.shape[1].bit_length() - 1 for block in blocks])[:-1]
        if self._faults is not None:
            spectrum, bits = self._faults, np.arange(size.bit_length() - 1)
            for block, part in zip(blocks, np.split(self._images, edges), strict=True):
                reads = (1 << np.arange(len(part))) @ (part[::-1, None] >> bits & 1)
                spectrum = spectrum * _transform(block)[:, span(reads[None])[0]]
            if not every_syndrome:
                spectrum = spectrum.reshape(count, -1, 1 << kept).sum(axis=1)
            noisy: Floats = np.maximum(_transform(spectrum) / size, _ROUNDING)
            return noisy.reshape(count, -1, 1 << kept)
        images = [span(part[None, ::-1])[0] for part in np.split(self._images, edges)]
        # wanted[j]: the results after block j that the later blocks can still make count.
        wanted = [np.arange(size >> kept) < (size if every_syndrome else 1)]
        for later in images[:0:-1]:
            moved = np.unique(later >> kept)[:, None] ^ np.arange(size >> kept)
            wanted.insert(0, wanted[0][moved].sum(axis=0) > 0)
        live, joint = np.zeros(1, np.int64), np.ones((1, count))
        for block, shifts, syndromes in zip(blocks, images, wanted, strict=True):
            targets = shifts[:, None] ^ live
            useful = syndromes[targets >> kept]
            before, joint = joint, np.zeros((size, count))
            for rows, chosen, weights in zip(targets, useful, block.T, strict=True):
                joint[rows[chosen]] += before[chosen] * weights
            if syndromes is not wanted[-1]:
                live = np.flatnonzero(np.bincount(targets[useful]))
                joint = joint[live]
        return joint[: size if every_syndrome else 1 << kept].T.reshape(count, -1, 1 << kept)


def _transform(rows: Floats) -> Floats:
    """The Walsh-Hadamard transform of each row, as two small matrix products."""
    bits = rows.shape[1].bit_length() - 1
    if bits <= 6:
        return rows @ tables(1 << bits)[1]
    high, low = (tables(1 << part)[1] for part in (bits // 2, bits - bits // 2))
    return np.asarray(high @ rows.reshape(len(rows), len(high), -1) @ low).reshape(rows.shape)


def after_dejmps(weights: Floats) -> tuple[Floats, Floats]:
    """The state and success probability after a 2 → 1 round on sorted weights, for rows of 4."""
    d, c, b, a = np.moveaxis(np.sort(weights, axis=-1), -1, 0)
    result = np.stack([a * a + d * d, b * b + c * c, 2 * a * d, 2 * b * c], axis=-1)
    success = result.sum(axis=-1)
    return result / success[..., None], success
