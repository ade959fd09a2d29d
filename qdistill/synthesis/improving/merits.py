"""Sharing the attempts among the tactics, by what each has lately gained for the same work."""

import itertools
import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from qdistill.synthesis.improving.attempts import Tactic

_REMEMBERED = 12  # Attempts, for each tactic.
_PRIOR = 0.1  # The merit of one more attempt, imagined, so that no tactic dies out.
_REACH = 0.05  # A circuit that costs this share more than the best has 1/e of the merit.
# The merit of a new circuit, of one that beat its parent, and of one that did not.
_FRESH, _GAINED, _STOOD = 0.5, 1.0, 0.2


class Merits:
    """The recent merits of each tactic. With `starts_fresh`, all the first circuits are new."""

    def __init__(self, tactics: Sequence[Tactic], starts_fresh: bool) -> None:
        self._starts_fresh = starts_fresh
        self._merits = {tactic: deque[float](maxlen=_REMEMBERED) for tactic in tactics}

    def drawn(self, count: int, rng: np.random.Generator) -> list[Tactic]:
        """Tactics for so many attempts: the untried ones, then others by their mean merit."""
        tactics = list(self._merits)
        untried = [tactic for tactic in tactics if not self._merits[tactic]]
        if len(untried) == len(tactics) and self._starts_fresh:
            return list(itertools.islice(itertools.cycle(t for t in tactics if t.is_fresh), count))
        untried = untried[:count]
        means = np.array([(_PRIOR + sum(own)) / (1 + len(own)) for own in self._merits.values()])
        others = rng.choice(len(tactics), count - len(untried), p=means / means.sum())
        return untried + [tactics[number] for number in others]

    def note_failure(self, tactic: Tactic) -> None:
        """Count an attempt that should have made a new circuit, and found none."""
        self._merits[tactic].append(0.0)

    def note(self, tactic: Tactic, parent: int, child: int, record: int) -> None:
        """Count an attempt, by the cost of its parent, of its result, and of the best so far."""
        closeness = math.exp((record - child) / (_REACH * record + 0.5))
        merit = _FRESH if tactic.is_fresh else _GAINED if child < parent else _STOOD
        self._merits[tactic].append(merit * closeness)
