"""What a synthesis is asked to minimise, and how hard it tries."""

from collections.abc import Collection
from dataclasses import dataclass

from qdistill.errors import require_choice, require_real

METHODS = ("auto", "fast", "paper")
OBJECTIVES = ("gates", "depth")
MAX_EFFORT = 1000


@dataclass(frozen=True)
class Options:
    """Checked options. Work is counted in steps, never in time, so results are repeatable."""

    method: str = "auto"
    effort: float = 1.0
    objective: str = "gates"

    def width(self, usual: float) -> int:
        """The beam width for a search whose width at effort 1 is `usual`."""
        return max(1, min(round(usual * self.effort), 200_000))


def as_options(
    method: object, effort: object, objective: object, methods: Collection[str] = METHODS
) -> Options:
    """Options from what a user passed."""
    return Options(
        require_choice("method", method, methods),
        require_real("effort", effort, 0, MAX_EFFORT),
        require_choice("objective", objective, OBJECTIVES),
    )
