"""One protocol applied to many candidate inputs at once, by the evaluator's trellis."""

from collections.abc import Sequence

import numpy as np

from qdistill.algebra.gf2 import Floats
from qdistill.model.noise import Noise
from qdistill.model.protocol import Protocol
from qdistill.model.schedule import Schedule
from qdistill.theory.faults import Fault, circuit_faults, input_faults
from qdistill.theory.trellis import Trellis
from qdistill.theory.waiting import round_seconds


class Template:
    """A protocol without a shift, and the noise of the circuits in `schedule`, if any."""

    def __init__(
        self, protocol: Protocol, schedule: Schedule | None = None, noise: Noise | None = None
    ) -> None:
        self.protocol, self._bits = protocol, protocol.pairs + protocol.keep
        self._trellises: dict[tuple[bool, int, int], Trellis] = {}
        self._noise: list[Fault] = []
        self.seconds = round_seconds(schedule, noise) if schedule and noise else 0.0
        if schedule is not None and noise:  # All its faults are summed once, and then act as one.
            total = Trellis(circuit_faults(schedule, noise), self._bits, 0).sums([0]).weights[0]
            effects = tuple(1 << bit for bit in reversed(range(self._bits)))
            self._noise.append(Fault(effects, total))

    def apply(self, blocks: Sequence[Floats], *, every_syndrome: bool = False) -> Floats:
        """Weights by [candidate, syndrome, kept error]; each block has one row per candidate.

        Unless `every_syndrome` is asked for, the only one is "all agree". In a syndrome's number,
        measured pair 0 is the least significant.
        """
        free = self._bits if every_syndrome else 2 * self.protocol.keep
        if (key := (every_syndrome, len(blocks), blocks[0].shape[1])) not in self._trellises:
            inputs = input_faults(self.protocol, [block[0] for block in blocks])
            self._trellises[key] = Trellis([*self._noise, *inputs], free, self._bits - free)
        trellis = self._trellises[key]
        rows = np.tile(trellis.weights, (len(blocks[0]), 1))
        for number, block in enumerate(blocks, len(self._noise)):
            rows[:, trellis.columns[number] :][:, : block.shape[1]] = block
        return trellis.sums([0], rows).weights.reshape(len(rows), -1, 4**self.protocol.keep)


def after_dejmps(weights: Floats) -> tuple[Floats, Floats]:
    """The state and success probability after a 2 → 1 round on sorted weights, for rows of 4."""
    a, b, c, d = np.moveaxis(weights, -1, 0)  # The largest goes to a, and the smallest to d.
    a, b, c, d = np.maximum(a, b), np.minimum(a, b), np.maximum(c, d), np.minimum(c, d)
    a, c, b, d = np.maximum(a, c), np.minimum(a, c), np.maximum(b, d), np.minimum(b, d)
    result = np.stack([a * a + d * d, b * b + c * c, 2 * a * d, 2 * b * c], axis=-1)
    success = result.sum(axis=-1)
    return result / success[..., None], success
