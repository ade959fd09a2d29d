"""Counting the work that a program asks for, so that too much is refused before it is done."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

from qdistill.io.reading.circuit_limits import require_gates, require_operations


class Work:
    """What has been written out so far, and what the loops that are under way must still add.

    In the first round of a loop each step is foreseen for all its rounds, unless they may differ.
    """

    def __init__(self, most_operations: int | None) -> None:
        self.most_operations = most_operations
        self._spent, self._foreseen, self._repeats = _Count(), _Count(), 1

    def spend(self, weight: int, operations: int = 0) -> None:
        """Count a step that takes as long as `weight` gates, and adds so many `operations`."""
        self._spent.weight += weight
        self._spent.operations += operations
        self._foreseen.weight += weight * self._repeats
        self._foreseen.operations += operations * self._repeats
        require_gates(max(self._spent.weight, self._foreseen.weight))
        require_operations(
            max(self._spent.operations, self._foreseen.operations), self.most_operations
        )

    @contextlib.contextmanager
    def repeated(self, times: int, *, is_certain: bool = True) -> Iterator[None]:
        """Foresee what follows so many `times`; for each outer round too, if that `is_certain`."""
        outer = self._repeats
        self._repeats = times * (outer if is_certain else min(outer, 1))
        try:
            yield
        finally:
            self._repeats = outer


@dataclass
class _Count:
    weight: int = 0
    operations: int = 0
