"""One cheapest circuit for each class of codes under pair permutations and local Cliffords.

A breadth-first walk from the trivial code tells codes apart by a hashed invariant. Codes with
different hashes are certainly inequivalent. The mass formula then proves that no two classes
shared a hash: the orbits of those found must add up to the number of all isotropic subspaces.
"""

import contextlib
import functools
import itertools
import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from qdistill.algebra.jit import Kernel, helper
from qdistill.discovery.searcher import storage
from qdistill.discovery.searcher.contraction import group
from qdistill.discovery.searcher.words import span

Gates = tuple[int, ...]
_KIND = "qdistill-classes"
_known: dict[tuple[Path, int, int], list[Gates]] = {}


def subspace_count(pairs: int, keep: int) -> int:
    """The number of isotropic subspaces of dimension pairs − keep."""
    rows = range(pairs - keep)
    bases = math.prod((1 << 2 * (pairs - i)) - 1 for i in rows)
    return bases // math.prod((2 << i) - 1 for i in rows)


def estimated_count(pairs: int, keep: int) -> float:
    """Roughly how many classes there are: most have few symmetries, but some have many."""
    generic = subspace_count(pairs, keep) / (6**pairs * math.factorial(pairs))
    return float(4 * generic + 3 ** (pairs - 2))


def orbit_size(gates: Gates, pairs: int, keep: int) -> int:
    """The number of codes equivalent to this circuit's."""
    import igraph

    words = np.zeros(2 ** (pairs - keep), np.int64)
    group(np.array(gates, np.int64), np.arange(pairs), keep, words)
    letters = words[:, None] >> 2 * np.arange(pairs) & 3
    word, qubit = np.nonzero(letters)
    ends = 4 * pairs + word, 3 * qubit + letters[word, qubit] - 1
    edges = list(zip(ends[0].tolist(), ends[1].tolist(), strict=True))
    edges += [(letter, 3 * pairs + letter // 3) for letter in range(3 * pairs)]
    colours = [0] * 3 * pairs + [1] * pairs + [2] * len(words)
    symmetries = igraph.Graph(len(colours), edges).count_automorphisms(color=colours)
    return int(6**pairs * math.factorial(pairs) // symmetries)


def classes(
    pairs: int, keep: int, workers: int = 1, report: Callable[[float], None] = lambda done: None
) -> list[Gates]:
    """Every class as its two-qubit generators in time order, cheapest first."""
    folder = Path(os.environ.get("QDISTILL_CACHE_DIR") or platformdirs.user_cache_dir("qdistill"))
    if (key := (folder, pairs, keep)) not in _known:
        path = folder / f"classes-{pairs}-{keep}.json"
        content = storage.load(path, _KIND)
        if not isinstance(content, dict) or content.get("size") != [pairs, keep]:
            content = {"size": [pairs, keep], "circuits": _generate(pairs, keep, workers, report)}
            with contextlib.suppress(OSError):  # The cache only saves time.
                storage.save(path, _KIND, content)
        _known[key] = [tuple(gates) for gates in content["circuits"]]
    return _known[key]


def _generate(pairs: int, keep: int, workers: int, report: Callable[[float], None]) -> list[Gates]:
    moves = [
        a << 2 * i | b << 2 * j
        for i, j in itertools.combinations(range(pairs), 2)
        for a, b in itertools.product((1, 2, 3), repeat=2)
    ]
    total, steps = subspace_count(pairs, keep), np.array([0, *moves])

    def neighbours(care: int, gates: Gates) -> list[int]:
        hashes: list[int] = _hashes(np.array((0, *gates)), steps, pairs, keep, care).tolist()
        return hashes

    pool = ThreadPoolExecutor(workers)
    try:
        for care in (1, 4, pairs):
            found: list[Gates] = [()]
            seen, done, mass = {neighbours(care, ())[0]}, 0, orbit_size((), pairs, keep)
            while done < len(found) and mass < total:
                batch = found[done : done + 64]
                done += len(batch)
                results = pool.map(functools.partial(neighbours, care), batch)
                for gates, hashes in zip(batch, results, strict=True):
                    for move, value in zip(moves, hashes[1:], strict=True):
                        if value not in seen:
                            seen.add(value)
                            found.append((move, *gates))
                            mass += orbit_size(found[-1], pairs, keep)
                report(done / max(len(found), estimated_count(pairs, keep)))
            if mass == total:
                return found
    finally:
        pool.shutdown(cancel_futures=True)
    raise RuntimeError(f"the classes of {pairs} to {keep} codes fail the mass formula")


@helper
def _mix(value: Any) -> Any:
    value = (value ^ value >> 31) * 0x2545F4914F6CDD1D + 0x632BE59BD9B4E019
    return (value ^ value >> 29) * 0x1B03738712FAD5C9


@helper
def _refine(words: Any, pairs: int, colours: Any, sums: Any, rounds: int) -> Any:
    """Colour each word by its letters, and each letter of each pair by its words, in turn."""
    total = 0
    for _ in range(rounds):
        for index in range(4 * pairs):
            sums[index] = 0
        for word in words:
            colour = 0
            for q in range(pairs):
                colour += colours[np.uint64(4 * q + (word >> 2 * q & 3))]
            colour = _mix(colour)
            total += colour
            for q in range(pairs):
                sums[np.uint64(4 * q + (word >> 2 * q & 3))] += colour
        for q in range(pairs):
            whole = 0
            for index in range(4 * q, 4 * q + 4):
                colours[index] = _mix(sums[index] + 3 * colours[index])
                whole += colours[index]
            for index in range(4 * q, 4 * q + 4):
                colours[index] = _mix(colours[index] + whole)
    return total


@helper
def _couple(words: Any, pairs: int, colours: Any, cells: Any, shades: Any) -> Any:
    """Colour each two letters on two pairs by their words, then the words by those colours.

    This tells one cycle of pairs from two, which `_refine` cannot.
    """
    count = np.uint64(len(words))
    for i in range(count):
        colour = 0
        for q in range(pairs):
            colour += colours[np.uint64(4 * q + (words[i] >> 2 * q & 3))]
        shades[0, i], shades[1, i] = _mix(colour), 0
    for q in range(pairs):
        for r in range(q):
            for cell in range(16):
                cells[cell] = 0
            for i in range(count):
                cells[np.uint64((words[i] >> 2 * q & 3) << 2 | words[i] >> 2 * r & 3)] += shades[
                    0, i
                ]
            for cell in range(16):
                cells[cell] = _mix(
                    cells[cell] + colours[4 * q + cell // 4] + colours[4 * r + cell % 4]
                )
            for i in range(count):
                shades[1, i] += cells[
                    np.uint64((words[i] >> 2 * q & 3) << 2 | words[i] >> 2 * r & 3)
                ]
    total = 0
    for i in range(count):
        total += _mix(shades[1, i])
    return total


@Kernel
def _hashes(gates: Any, steps: Any, pairs: int, keep: int, care: int) -> Any:
    """The invariant with each step as first gate. Codes with at most `care` kinds of pair are
    so regular that each letter is also singled out in turn."""
    hashes, words = np.empty(len(steps), np.int64), np.empty(1 << (pairs - keep), np.int64)
    colours, marked = np.empty(4 * pairs, np.int64), np.empty(4 * pairs, np.int64)
    sums, outputs = np.empty(4 * pairs, np.int64), np.arange(pairs)
    cells, shades = np.empty(16, np.int64), np.empty((2, len(words)), np.int64)
    for step in range(len(steps)):
        gates[0] = steps[step]
        span(gates, outputs, keep, words)
        for index in range(4 * pairs):
            colours[index] = 1 if index & 3 else 0
        total = _refine(words, pairs, colours, sums, 3)
        total += _couple(words, pairs, colours, cells, shades)
        kinds = 0
        for q in range(pairs):
            fresh = 1
            for other in range(q):
                if colours[4 * other] == colours[4 * q]:
                    fresh = 0
            kinds += fresh
        if kinds <= care:
            for chosen in range(4 * pairs):
                if chosen & 3:
                    for index in range(4 * pairs):
                        marked[index] = colours[index] + (index == chosen)
                    total += _mix(_refine(words, pairs, marked, sums, 3))
        hashes[step] = total
    return hashes
