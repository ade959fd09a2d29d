"""An error model as a graph, in which each error is one edge or a few.

The checks are the nodes, and errors of the input pairs the first edges. A fault of a gate or a
measurement acts like an error on many input pairs. Stim's own decomposition gives up on those,
so they are taken apart along the first edges here.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import stim

from qdistill.algebra import gf2
from qdistill.simulation.sampler.decoding import Error

RARE = 1e-15  # The chance of an input error that the state rules out.
# The share of an error's chance for which its edges come together. With all of it, a Werner pair's
# X makes its Z weigh nothing, and matching cannot tell a short chain of such edges from a long one.
_TOGETHER = 0.75
_LONGEST = 16  # The most edges that come together. PyMatching's work goes with their square.


class Edge(NamedTuple):
    """One or two detectors, and the observables, as bits."""

    detectors: int
    observables: int


Split = tuple[float, Sequence[Edge]]


def members(bits: int) -> Iterator[int]:
    """The positions of the set bits."""
    while bits:
        yield (bits & -bits).bit_length() - 1
        bits &= bits - 1


def as_model(splits: Iterable[Split], checks: int, bits: int) -> stim.DetectorErrorModel:
    """The model of errors that are made of these edges."""
    names: dict[Edge, str] = {}
    lines = [f"detector D{checks - 1}"] * (checks > 0) + [f"logical_observable L{bits - 1}"]
    for chance, edges in splits:
        for edge in edges:
            if edge not in names:
                targets = [f"D{k}" for k in members(edge.detectors)]
                names[edge] = " ".join(targets + [f"L{k}" for k in members(edge.observables)])
        lines.append(f"error({min(chance, 0.5)!r}) {' ^ '.join(map(names.__getitem__, edges))}")
    return stim.DetectorErrorModel("\n".join(lines))


def decomposed(
    errors: Iterable[Error], inputs: Sequence[Sequence[Edge]], checks: int, bits: int
) -> list[Split]:
    """Each error that a check can see, as edges. `inputs` has the edges of each input pair."""
    graph = _Graph(inputs, checks, bits)
    splits: list[Split] = [(RARE, [edge]) for edges in inputs for edge in edges]
    splits += [(error.chance, graph.edges_of(error)) for error in errors if error.detectors]
    return _unified(splits)


def tuned(splits: Iterable[Split], inputs: Sequence[Sequence[Edge]]) -> list[Split]:
    """The same errors, in the edges from which correlated matching guesses best.

    A fault that upsets one check in each of two parts, as a misread bit may, joins them. Two new
    edges to the boundary would make it look as rare as two faults.
    """
    plain, result = {edge for edges in inputs for edge in edges}, list[Split]()
    apart: dict[Edge, float] = defaultdict(float)
    for chance, edges in splits:
        lone = [edge for edge in edges if edge.detectors.bit_count() == 1 and edge not in plain]
        if len(lone) == 2:
            edges = [*(edge for edge in edges if edge not in lone), _sum(*lone)]
        if len(edges) > _LONGEST:
            for edge in edges:
                apart[edge] += chance
            continue
        if len(edges) > 1:
            result += [((1 - _TOGETHER) * chance, [edge]) for edge in edges]
            chance *= _TOGETHER
        result.append((chance, edges))
    return _unified(result + [(chance, [edge]) for edge, chance in apart.items()])


def _sum(first: Edge, second: Edge) -> Edge:
    return Edge(first.detectors ^ second.detectors, first.observables ^ second.observables)


def _unified(splits: Sequence[Split]) -> list[Split]:
    """Where edges join the same checks, all take the observables of the likeliest."""
    totals: dict[Edge, float] = defaultdict(float)
    for chance, edges in splits:
        for edge in edges:
            totals[edge] += chance
    likeliest = {edge.detectors: edge for edge in sorted(totals, key=totals.__getitem__)}
    return [(chance, [likeliest[edge.detectors] for edge in edges]) for chance, edges in splits]


class _Graph:
    """The edges of the input pairs, and the connected parts that they form."""

    def __init__(self, inputs: Sequence[Sequence[Edge]], checks: int, bits: int) -> None:
        import pymatching

        self._edges = {edge.detectors: edge for edges in inputs for edge in edges}
        self._checks, self._known = checks, dict[tuple[int, int], Sequence[Edge]]()
        for first, second in (edges for edges in inputs if len(edges) == 2):
            self._known[_sum(first, second)] = first, second
        self._known |= {edge: [edge] for edges in inputs for edge in edges}
        self._parts: list[Edge] = []  # All the detectors and observables that each one touches.
        for nodes, reach in self._edges.values():
            for part in [part for part in self._parts if part.detectors & nodes]:
                self._parts.remove(part)
                nodes, reach = nodes | part.detectors, reach | part.observables
            self._parts.append(Edge(nodes, reach))
        # PyMatching scales weights by the heaviest edge, and never returns from a path that is 128
        # times as heavy. So a very heavy edge hangs on a spare node.
        splits = [(0.4, [edge]) for edge in self._edges.values()]
        even = as_model([*splits, (1e-100, [Edge(1 << checks, 0)])], checks + 1, bits)
        self._matching = pymatching.Matching.from_detector_error_model(even)
        self._paths: dict[int, tuple[list[Edge], int]] = {}

    def edges_of(self, error: Error) -> Sequence[Edge]:
        """One edge in each part where the error upsets at most two checks, or else a path."""
        if (known := self._known.get(error[1:])) is not None:
            return known
        found = [(p, nodes) for p in self._parts if (nodes := p.detectors & error.detectors)]
        edges, rest = [], error.observables
        for _, nodes in found:
            rest ^= self._path(nodes)[1]
        for part, nodes in found:
            path, flips = self._path(nodes)
            own = rest if len(found) == 1 else rest & part.observables
            edges += path if nodes.bit_count() > 2 else [Edge(nodes, flips ^ own)]
            rest ^= own
        return edges

    def _path(self, nodes: int) -> tuple[list[Edge], int]:
        """The fewest edges that upset these checks, and the observables that they flip."""
        if nodes not in self._paths:
            syndrome = gf2.from_ints([nodes], self._checks + 1)[0]
            ends = self._matching.decode_to_edges_array(syndrome).tolist()
            path, flips = [self._edges[sum(1 << k for k in two if k >= 0)] for two in ends], 0
            for edge in path:
                flips ^= edge.observables
            self._paths[nodes] = path, flips
        return self._paths[nodes]


def gauge(edges: Iterable[Edge]) -> dict[int, int]:
    """Observables for each check, such that an edge's are the sum of those at its ends.

    That holds along a spanning forest, in which each tree has at most one edge to the boundary.
    """
    near: dict[int, list[tuple[int, int]]] = defaultdict(list)
    roots: dict[int, int] = {}
    for nodes, flips in edges:
        first, *others = members(nodes)
        if not others:
            roots[first] = flips
        for other in others:
            near[first].append((other, flips))
            near[other].append((first, flips))
    values: dict[int, int] = {}
    for start in [*roots, *near]:
        waiting = [(start, roots.get(start, 0))]
        while waiting:
            node, value = waiting.pop()
            if node not in values:
                values[node] = value
                waiting += [(other, value ^ flips) for other, flips in near.get(node, ())]
    return values
