"""Converting a user's `seed` into a number or a random generator."""

import secrets

import numpy as np

from qdistill.errors import require_int

Seed = int | np.random.Generator | None


def as_seed(seed: Seed) -> int:
    """A whole number from 0 up as it is; or one drawn from a generator, or for None afresh."""
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    return secrets.randbits(64) if seed is None else require_int("seed", seed, 0)


def as_rng(seed: Seed) -> np.random.Generator:
    """The generator itself, or a new one from `as_seed`."""
    return seed if isinstance(seed, np.random.Generator) else np.random.default_rng(as_seed(seed))
