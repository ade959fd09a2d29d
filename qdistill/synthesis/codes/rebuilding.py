"""Improve a circuit by tearing out some moves with all that depends on them, and finishing anew.

This judges each choice by the whole circuit that it leads to, not by the potential. On a sparse
code most of the circuit stays, so each part of it is improved on its own.
"""

import numpy as np

from qdistill.algebra.gf2 import Bits, Ints
from qdistill.algebra.jit import InPlaceKernel, helper
from qdistill.algebra.moves import as_moves
from qdistill.synthesis.codes.descent import (
    LENGTH,
    SIZE,
    Beam,
    Shortlists,
    Style,
    advance,
    descend,
    shortlists_for,
)
from qdistill.synthesis.codes.gains import Scratch, scratch_for
from qdistill.synthesis.codes.tableau import as_tableau, lighten, retire
from qdistill.synthesis.codes.terrain import WHOLE_GRAPH, Terrain, terrain_for
from qdistill.synthesis.frontier import draw, pack, seen_table, unpack
from qdistill.synthesis.graphs import Edge
from qdistill.synthesis.task import with_ys

_ANY_LETTER = 4
_PRESENT, _BEST = range(2)
_SLACK = 0.04  # The share by which the strain may grow from one circuit to the next.


def rebuild(
    stabilizers: Bits,
    logicals: Bits,
    edges: tuple[Edge, ...] | None,
    moves: Ints | None,
    style: Style,
    limits: tuple[int, int],
    work: float,
    seed: int,
) -> Ints | None:
    """The best circuit met in about `work` steps, starting from `moves` or from nothing.

    `limits` are the most moves and, for a layered style, the most layers. At least one search
    runs. Without `moves`, None says that none got through.
    """
    pairs, slots = stabilizers.shape[1], 2 * style.width * style.children
    start = as_tableau(np.vstack([with_ys(logicals), stabilizers]))
    beam = Beam(
        fixed=start.shape[1] - len(stabilizers),
        tableaus=np.empty((slots, *start.shape), np.int64),
        paths=np.empty((slots, limits[0]), np.int64),
        clocks=np.empty((slots, pairs), np.int64),
        counts=np.empty((slots, 2), np.int64),
        potentials=np.empty((slots, 2)),
        seen=seen_table(style.width, 1),
    )
    paths = np.zeros((2, limits[0]), np.int64)
    if moves is not None:
        paths[:, : len(moves)] = pack(0, 0, *moves.T)
    terrain = terrain_for(pairs, edges)
    scratch = scratch_for(pairs, start.shape[1], len(terrain.edges))
    shortlists = shortlists_for(style)
    known, rng = -1 if moves is None else len(moves), np.array([seed], np.int64)
    length = _rebuild(
        start, paths, known, limits[1], int(work), beam, style, terrain, scratch, shortlists, rng
    )
    if length < 0:
        return None
    return as_moves([unpack(move)[2:] for move in paths[_BEST, :length].tolist()])


@InPlaceKernel
def _rebuild(
    start: Ints,
    paths: Ints,
    length: int,
    depth: int,
    budget: int,
    beam: Beam,
    style: Style,
    terrain: Terrain,
    scratch: Scratch,
    shortlists: Shortlists,
    rng: Ints,
) -> int:
    """`paths` holds the present circuit and the best. Returns the length of the best, or −1."""
    strain, record, work = np.inf, (1 << 30, -1), 0
    if length >= 0:
        depth, strain = _measure(paths[_PRESENT], length, scratch.counts)
        record = depth if style.layered else 0, length
    while not work or work < budget:
        work += _replay(start, paths[_PRESENT], max(length, 0), beam, terrain, scratch, rng)
        longest = paths.shape[1] if length < 0 else length + (draw(rng, 5) == 0)
        limit = depth if style.layered else min(longest, paths.shape[1])
        slot, steps = descend(beam, limit, style, terrain, scratch, shortlists, rng)
        work += steps
        if slot < 0:
            continue
        path, count = beam.paths[slot], beam.counts[slot, LENGTH]
        layers, load = _measure(path, count, scratch.counts)
        if not style.layered or load <= strain * (1 + _SLACK):
            length, depth, strain = count, layers, load
            for k in range(count):
                paths[_PRESENT, k] = path[k]
        if (layers if style.layered else 0, count) <= record:
            record = layers if style.layered else 0, count
            for k in range(count):
                paths[_BEST, k] = path[k]
    return record[1]


@helper
def _measure(path: Ints, length: int, clock: Ints) -> tuple[int, float]:
    """The depth of a circuit, and its strain: the sum over its moves of 2^layer."""
    for qubit in range(len(clock)):
        clock[qubit] = 0
    depth, strain = 0, 0.0
    for k in range(length):
        _, _, i, _, j, _ = unpack(path[k])
        clock[i] = clock[j] = max(clock[i], clock[j]) + 1
        depth, strain = max(depth, clock[i]), strain + 2.0 ** min(clock[i], 1000)
    return depth, strain


@helper
def _replay(
    start: Ints, path: Ints, length: int, beam: Beam, terrain: Terrain, scratch: Scratch, rng: Ints
) -> int:
    """Put in slot 0 the circuit without two random moves and those that cannot pass them."""
    tableau, size = beam.tableaus[0], start.shape[1]
    torn = scratch.counts  # The letter that the torn moves have on each qubit.
    for line in range(len(start)):
        for k in range(size):
            tableau[line, k] = start[line, k]
    for qubit in range(len(torn)):
        torn[qubit] = beam.clocks[0, qubit] = 0
    beam.counts[0, SIZE], beam.counts[0, LENGTH] = size, 0
    first = draw(rng, length)
    second = first + draw(rng, length - first)
    period = 1 if len(terrain.edges) else 2 + len(torn) // 8
    for k in range(length + 1):
        if k % period == 0 or k == length:
            lighten(tableau, beam.fixed, size, terrain, WHOLE_GRAPH, scratch.cursors, rng)
        if k == length:
            break
        _, _, i, p, j, q = unpack(path[k])
        passes_i, passes_j = torn[i] in (0, p), torn[j] in (0, q)
        if passes_i and passes_j and k != first and k != second:
            advance(beam.tableaus, beam.paths, beam.clocks, beam.counts, 0 * k, path[k])
        else:
            torn[i], torn[j] = p if passes_i else _ANY_LETTER, q if passes_j else _ANY_LETTER
    if not len(terrain.edges):
        beam.counts[0, SIZE] = retire(tableau, beam.fixed, size)
    return int(200 + beam.counts[0, LENGTH] * (20 + 4 * size))
