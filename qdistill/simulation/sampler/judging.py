"""From shots to counts: which succeed, and which of those hold an error."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from qdistill.algebra import pauli
from qdistill.algebra.gf2 import Bits, Ints
from qdistill.simulation.sampler.decoding import Decoder, confidence_of
from qdistill.simulation.sampler.shots import Script, Source, keys, packed, unpacked

Flags = np.typing.NDArray[np.bool_]
# Counts add up over batches, and fit sinter's `custom_counts`. Beside "shots", "successes" and
# "errors" there are, for a number k:
#   "wrong k"   successes in which kept pair k is not Φ+
#   "product k" successes that left Bell product k, other than 0; for few kept pairs only
#   "failed k"  shots that failed after k comparisons had passed
#   "level k", "level errors k"   decoded shots, by syndrome weight or by index in CONFIDENCES
Tally = Counter[str]

MAX_LISTED_KEEP = 4
CONFIDENCES = np.append(0.0, confidence_of(np.arange(-20, 101) / 4))


class Accepted:
    """The accepted syndromes, each with Bob's correction."""

    def __init__(self, accept: Mapping[str, str]) -> None:
        self.compared = len(next(iter(accept)))
        rows = np.array([list(map(int, syndrome)) for syndrome in accept], np.uint8)
        order = np.argsort(keys(packed(rows)))
        self._keys = keys(packed(rows))[order]
        self._fixes = packed(pauli.from_labels("corrections", accept.values()))[order]
        self._by_start = np.sort(keys(np.packbits(rows, axis=1)))

    def applied(self, detectors: Bits, observables: Bits) -> tuple[Flags, Bits]:
        """Which shots succeed, and the corrected observables of those."""
        seen = keys(detectors)
        index = np.minimum(np.searchsorted(self._keys, seen), len(self._keys) - 1)
        passed = self._keys[index] == seen
        return passed, observables[passed] ^ self._fixes[index[passed]]

    def passes(self, detectors: Bits) -> Ints:
        """For each failed shot, the most comparisons in which it begins like an accepted one."""
        if not len(detectors):
            return np.zeros(0, np.int64)
        bits, starts = unpacked(detectors, self.compared), self._by_start
        index = np.searchsorted(starts, keys(np.packbits(bits, axis=1)))
        table = np.unpackbits(starts[:, None].view(np.uint8), axis=1, count=self.compared)
        sides = (table[np.clip(side, 0, len(table) - 1)] for side in (index - 1, index))
        return np.asarray(np.maximum(*((bits ^ side).argmax(axis=1) for side in sides)))


@dataclass(frozen=True)
class Postselection:
    """Keep what the protocol accepts. With `is_staged`, note where each other shot failed."""

    accept: dict[str, str]
    is_staged: bool


@dataclass(frozen=True)
class Correction:
    """Correct each shot, and discard those past a threshold.

    `expected` has the detectors and the observables, packed, of the likeliest input and no fault.
    """

    decoder: Decoder
    expected: tuple[Bits, Bits]
    max_weight: int | None
    min_confidence: float | None


@dataclass(frozen=True)
class Job:
    """All that a worker needs."""

    script: Script
    rule: Postselection | Correction

    @property
    def batch(self) -> int:
        """The most shots to take between two reports."""
        if isinstance(self.rule, Postselection):
            return self.script.batch
        return min(self.script.batch, self.rule.decoder.batch)


class Runner:
    """A job that is ready to run. Only one thread may use it."""

    def __init__(self, job: Job) -> None:
        self._job, self._source = job, Source(job.script)
        self._bits = self._source.circuit.num_observables
        if isinstance(job.rule, Correction):
            self._decode = job.rule.decoder.built()
        else:
            self._accepted = Accepted(job.rule.accept)

    def run(self, shots: int, seed: tuple[int, ...] | None) -> Tally:
        """The counts of one batch."""
        detectors, observables = self._source.draw(shots, np.random.default_rng(seed))
        tally, rule = Counter(shots=shots), self._job.rule
        if isinstance(rule, Correction):
            left = self._corrected(rule, detectors, observables, tally)
        else:
            passed, left = self._accepted.applied(detectors, observables)
            if rule.is_staged:
                _add(tally, "failed", np.bincount(self._accepted.passes(detectors[~passed])))
        wrong = unpacked(left[left.any(axis=1)], self._bits)
        _add(tally, "wrong", (wrong[:, ::2] | wrong[:, 1::2]).sum(axis=0, dtype=np.int64))
        if self._bits <= 2 * MAX_LISTED_KEEP:
            _add(tally, "product", np.bincount(wrong @ (1 << np.arange(self._bits)[::-1])))
        return tally + Counter(successes=len(left), errors=len(wrong))

    def _corrected(
        self, rule: Correction, detectors: Bits, observables: Bits, tally: Tally
    ) -> Bits:
        """What is left on the kept pairs of the shots that succeed."""
        guesses = self._decode(detectors ^ rule.expected[0])
        left = observables ^ rule.expected[1] ^ guesses.flips
        levels = np.bitwise_count(detectors).sum(axis=1, dtype=np.int64)
        counted = np.ones(len(left), bool) if guesses.refused is None else ~guesses.refused
        passed = counted if rule.max_weight is None else counted & (levels <= rule.max_weight)
        if rule.min_confidence is not None and guesses.confidence is not None:
            counted, passed = passed, passed & (guesses.confidence >= rule.min_confidence)
            levels = np.searchsorted(CONFIDENCES, guesses.confidence, "right") - 1
        _add(tally, "level", np.bincount(levels[counted]))
        _add(tally, "level errors", np.bincount(levels[counted & left.any(axis=1)]))
        return np.asarray(left[passed])


def _add(tally: Tally, name: str, counts: Ints) -> None:
    tally.update({f"{name} {k}": count for k, count in enumerate(counts.tolist()) if count})


def histogram(tally: Tally, name: str) -> dict[int, int]:
    """The counts called `name`, by their number."""
    items = ((key.rpartition(" "), count) for key, count in tally.items())
    return {int(number): count for (head, _, number), count in items if head == name}
