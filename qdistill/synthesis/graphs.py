"""Coupling graphs: checking them, choosing a region, and the trees that moves run along."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

import numpy as np

from qdistill.algebra.gf2 import Ints
from qdistill.errors import InputError, require_int, shown

MAX_COUPLED_PAIRS = 256
MAX_DEVICE_QUBITS = 65536

Edge = tuple[int, int]
Neighbours = Mapping[int, Sequence[int]]


class CouplingMapLike(Protocol):
    """What is used of a Qiskit `CouplingMap`."""

    @property
    def physical_qubits(self) -> Sequence[int]:
        """Every qubit, coupled or not."""

    def get_edges(self) -> Iterable[Sequence[int]]:
        """The couples of qubits that a gate may join."""


Coupling = CouplingMapLike | Iterable[Sequence[int]] | Ints


def all_edges(pairs: int) -> tuple[Edge, ...]:
    """The edges of the complete graph."""
    return tuple(itertools.combinations(range(pairs), 2))


def as_edges(coupling_map: object) -> tuple[list[Edge], int]:
    """The undirected edges and the width of a Qiskit `CouplingMap` or a list of qubit couples."""
    width = 0
    if hasattr(getattr(coupling_map, "target", coupling_map), "build_coupling_map"):
        raise InputError("this is a backend or Target, not a coupling map; compile takes backend=")
    if hasattr(coupling_map, "get_edges") and hasattr(coupling_map, "physical_qubits"):
        width = max(coupling_map.physical_qubits, default=-1) + 1
        coupling_map = coupling_map.get_edges()
    if isinstance(coupling_map, str) or not isinstance(coupling_map, Iterable):
        raise InputError(
            f"a coupling map must be a CouplingMap or a list of edges, not {shown(coupling_map)}"
        )
    edges = set()
    for edge in coupling_map:
        ends = list(edge) if isinstance(edge, Iterable) else []
        qubits = sorted({require_int("a qubit", end, 0, MAX_DEVICE_QUBITS - 1) for end in ends})
        if len(ends) != 2 or len(qubits) != 2:
            raise InputError(f"an edge must join two different qubits, not {shown(edge)}")
        edges.add((qubits[0], qubits[1]))
    return sorted(edges), max([width, 1, *(j + 1 for _, j in edges)])


def choose_region(
    edges: Sequence[Edge], pairs: int, qubits: Sequence[int], owner: str
) -> tuple[int, ...]:
    """The qubits for `pairs` pairs: all of `qubits` in order, or a well-connected part of them."""
    if pairs > MAX_COUPLED_PAIRS:
        raise InputError(
            f"{pairs} pairs is past the limit of {MAX_COUPLED_PAIRS} on a coupling map"
        )
    if len(qubits) < pairs:
        raise InputError(f"{owner} is too small: it has {len(qubits)} qubits for {pairs} pairs")
    graph = neighbours(qubits, edges)
    if len(qubits) == pairs:
        chosen, reached = list(qubits), walk(graph, [qubits[0]])
        if apart := [qubit for qubit in qubits if qubit not in reached]:
            raise InputError(
                f"{owner} is disconnected: no path inside it joins qubit {qubits[0]} to "
                f"qubit {apart[0]}"
            )
    else:
        seeds = sorted(qubits, key=lambda qubit: -len(graph[qubit]))[: 2**16 // pairs**2 + 1]
        grown = [_grow(graph, seed, pairs) for seed in [*seeds, min(_largest_part(graph))]]
        chosen = sorted(max(grown, key=functools.partial(_merit, graph)))
        if len(chosen) < pairs:
            raise InputError(
                f"{owner} is disconnected: its largest connected part, qubits "
                f"{shown(chosen)}, is too small to hold {pairs} pairs at once"
            )
    return tuple(chosen)


def _merit(graph: Neighbours, part: set[int]) -> tuple[int, int, int]:
    """Larger, then better connected, then lower-numbered parts are preferred."""
    return len(part), sum(len(part.intersection(graph[qubit])) for qubit in part), -sum(part)


def _largest_part(graph: Neighbours) -> set[int]:
    left, largest = set(graph), set[int]()
    for qubit in graph:
        if qubit in left:
            part = set(walk(graph, [qubit]))
            left, largest = left - part, max(largest, part, key=len)
    return largest


def _grow(graph: Neighbours, seed: int, size: int) -> set[int]:
    """Up to `size` connected qubits, each time adding the one with most edges to the others."""
    part: set[int] = set()
    links = {seed: 0}
    while links and len(part) < size:
        qubit = max(links, key=links.__getitem__)
        part.add(qubit)
        del links[qubit]
        links.update(
            {other: links.get(other, 0) + 1 for other in graph[qubit] if other not in part}
        )
    return part


def induced(edges: Iterable[Edge], qubits: Sequence[int]) -> tuple[Edge, ...]:
    """The edges within `qubits`, as indices into it."""
    index = {qubit: place for place, qubit in enumerate(qubits)}
    ends = ((index[i], index[j]) for i, j in edges if i in index and j in index)
    return tuple(sorted((min(edge), max(edge)) for edge in ends))


def connecting_edges(coupling_map: object, qubits: Sequence[int]) -> tuple[Edge, ...] | None:
    """The `induced` edges of a coupling map if they connect `qubits`, and otherwise None."""
    edges = induced(as_edges(coupling_map)[0], qubits)
    return edges if len(walk(neighbours(range(len(qubits)), edges), [0])) == len(qubits) else None


def neighbours(qubits: Iterable[int], edges: Iterable[Edge]) -> dict[int, list[int]]:
    """The neighbours of each of `qubits` among them."""
    graph: dict[int, list[int]] = {qubit: [] for qubit in qubits}
    for i, j in edges:
        if i in graph and j in graph:
            graph[i].append(j)
            graph[j].append(i)
    return graph


def walk(
    graph: Neighbours, sources: Iterable[int], goals: set[int] | None = None
) -> dict[int, int]:
    """Each qubit's parent in breadth-first order from `sources`, up to the first of `goals`."""
    parents = {source: source for source in sources}
    queue = list(parents)
    for qubit in queue:
        for other in graph[qubit]:
            if other not in parents:
                parents[other] = qubit
                if goals and other in goals:
                    return parents
                queue.append(other)
    return parents


def embedding(
    pairs: int, used: Iterable[Edge], edges: Iterable[Edge], fixed: bool
) -> list[int] | None:
    """A place for each qubit that puts all of `used` on `edges`, if a short search finds one.

    With `fixed`, only staying in place is tried.
    """
    needs, offers = neighbours(range(pairs), used), neighbours(range(pairs), edges)
    if all(set(needs[qubit]) <= set(offers[qubit]) for qubit in needs):
        return list(range(pairs))
    order = list(dict.fromkeys(other for qubit in needs for other in walk(needs, [qubit])))
    stack: list[dict[int, int]] = [] if fixed else [{}]
    for _ in range(2000):
        if not stack:
            break
        places = stack.pop()
        if len(places) == pairs:
            return [places[qubit] for qubit in range(pairs)]
        qubit = order[len(places)]
        free = set(offers).difference(places.values())
        free.intersection_update(
            *(offers[places[other]] for other in needs[qubit] if other in places)
        )
        stack += [
            {**places, qubit: place}
            for place in sorted(free)
            if len(offers[place]) >= len(needs[qubit])
        ]
    return None


def spare_qubits(graph: Neighbours) -> list[int]:
    """Qubits whose removal keeps the graph connected: the leaves of a spanning tree."""
    far = next(reversed(walk(graph, [min(graph)])))
    parents = walk(graph, [far])
    inner = set(parents.values())
    return sorted({far, *(qubit for qubit in parents if qubit not in inner)})


def long_path(graph: Neighbours) -> list[int] | None:
    """A path through every qubit, if always stepping to the one with fewest ways on finds it."""
    for first in sorted(graph, key=lambda qubit: len(graph[qubit]))[:8]:
        path, left = [first], set(graph) - {first}
        while onward := sorted(left.intersection(graph[path[-1]])):
            path.append(min(onward, key=lambda qubit: len(left.intersection(graph[qubit]))))
            left.remove(path[-1])
        if not left:
            return path
    return None


def steiner_tree(graph: Neighbours, root: int, terminals: Iterable[int]) -> list[Edge]:
    """(child, parent) edges of a small tree from `root` to all `terminals`, leaves first."""
    tree, missing = {root: root}, set(terminals) - {root}
    while missing:
        parents = walk(graph, tree, missing)
        path = [next(reversed(parents))]
        while parents[path[-1]] not in tree:
            path.append(parents[path[-1]])
        tree.update({qubit: parents[qubit] for qubit in reversed(path)})
        missing.discard(path[0])
    return list(tree.items())[:0:-1]


@functools.lru_cache(maxsize=16)
def gathering_costs(pairs: int, edges: tuple[Edge, ...]) -> Ints:
    """For each support, as a bit mask: 1 + the moves that gather such a Pauli on one qubit.

    That is one for each qubit of the support and two for each that is needed to connect it.
    """
    masks = np.arange(1 << pairs)
    around = np.zeros(1, np.int64)
    for qubit, others in neighbours(range(pairs), edges).items():
        around = np.concatenate([around, around | sum(1 << other for other in [qubit, *others])])
    reached = masks & -masks
    for _ in range(pairs):
        reached = around[reached] & masks
    counts = np.bitwise_count(masks).astype(np.int64)
    sizes = np.where(reached == masks, counts, pairs)
    for qubit in range(pairs):
        halves = sizes.reshape(-1, 2, 1 << qubit)
        np.minimum(halves[:, 0], halves[:, 1], out=halves[:, 0])
    return np.asarray(2 * sizes - counts, np.int64)


@functools.lru_cache(maxsize=4)
def distances(pairs: int, edges: tuple[Edge, ...] | None) -> Ints:
    """The fewest edges between every two qubits of a connected graph; None is the complete one."""
    table = 1 - np.eye(pairs, dtype=np.int64)
    if edges is not None:
        graph = neighbours(range(pairs), edges)
        for source in graph:
            row = {source: -1}
            for qubit, parent in walk(graph, [source]).items():
                row[qubit] = row[parent] + 1
            table[source, list(row)] = list(row.values())
    return table
