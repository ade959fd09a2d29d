"""A party's node: which qubits it has, how they are coupled, and where pairs arrive."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from qdistill.errors import InputError, require_int, shown
from qdistill.model.program import Move, Program
from qdistill.synthesis import graphs
from qdistill.synthesis.graphs import MAX_DEVICE_QUBITS, Coupling, Edge


@dataclass(frozen=True)
class Node:
    """Some `qubits` out of `width`. All else is in terms of indices into them.

    Attributes:
        edges: the couplers, or None if every two qubits are coupled.
        links: the qubits on which pairs can arrive.
        width: the qubits of the coupling map, or None if there is no map.
    """

    qubits: tuple[int, ...]
    edges: tuple[Edge, ...] | None
    links: tuple[int, ...]
    width: int | None = None

    @property
    def size(self) -> int:
        return len(self.qubits)

    @cached_property
    def graph(self) -> graphs.Neighbours:
        """The neighbours of each qubit."""
        return graphs.neighbours(range(self.size), self.edges or graphs.all_edges(self.size))

    def landings(self, is_free: Callable[[int], bool]) -> Iterator[tuple[list[Move], int]]:
        """The ways to take a pair: any moves that clear a link qubit, and that qubit."""
        if free := [link for link in self.links if is_free(link)]:
            yield from (([], link) for link in (free if self.edges else free[:1]))
            return
        for link in self.links:
            parents, queue, found = {link: link}, [link], 0
            for qubit in queue:
                if not is_free(qubit):
                    fresh = [other for other in self.graph[qubit] if other not in parents]
                    parents |= dict.fromkeys(fresh, qubit)
                    queue += fresh
                elif self.edges or not found:
                    found, moves = 1, []
                    while qubit != link:
                        moves.append(Move(parents[qubit], qubit))
                        qubit = parents[qubit]
                    yield moves, link

    def placed(self, program: Program) -> Program:
        """A program for this node, in the qubit numbers of its device."""
        width = self.width or 1 + max(self.qubits[qubit] for qubit in program.qubits)
        return program.moved(self.qubits, width)

    def local(self, program: Program) -> Program | None:
        """The inverse of `placed`; None if the program uses qubits outside this node."""
        index = {qubit: place for place, qubit in enumerate(self.qubits)}
        if not index.keys() >= set(program.qubits):
            return None
        return program.moved([index.get(qubit, 0) for qubit in range(program.width)], self.size)

    def path(self, source: int, goals: Iterable[int]) -> list[int]:
        """A shortest path from `source` to the nearest of `goals`, both ends included."""
        parents = graphs.walk(self.graph, goals, {source})
        path = [source]
        while parents[path[-1]] != path[-1]:
            path.append(parents[path[-1]])
        return path


@dataclass(frozen=True)
class Limits:
    """`max_qubits` and `link_qubits`, checked as far as they can be without the node."""

    most: int | None
    links: tuple[int, ...] | None


def as_limits(max_qubits: int | None, link_qubits: Iterable[int] | None) -> Limits | None:
    """What a user passed; None if the node has a qubit and a link for every pair."""
    if max_qubits is not None:
        max_qubits = require_int("max_qubits", max_qubits, 2, MAX_DEVICE_QUBITS)
    if link_qubits is None:
        return None if max_qubits is None else Limits(max_qubits, None)
    if isinstance(link_qubits, str) or not isinstance(link_qubits, Iterable):
        raise InputError(f"link_qubits must be a list of qubit numbers, not {shown(link_qubits)}")
    links = [require_int("a link qubit", q, 0, MAX_DEVICE_QUBITS - 1) for q in link_qubits]
    if not links:
        raise InputError("link_qubits is empty, so no pair could arrive")
    if len(set(links)) < len(links):
        raise InputError(f"link_qubits names a qubit twice: {shown(links)}")
    return Limits(max_qubits, tuple(sorted(links)))


def node_for(coupling_map: Coupling | None, pairs: int, limits: Limits) -> Node:
    """The node that a party has to itself, for up to `pairs` pairs."""
    if coupling_map is not None:
        edges, width = graphs.as_edges(coupling_map)
        _require_inside(limits.links or (), width, "the coupling map")
        return node_within(edges, width, range(width), pairs, limits, "the coupling map")
    size = limits.most or pairs
    _require_inside(limits.links or (), size, "the node")
    links = (limits.links or range(size))[:pairs]
    others = [qubit for qubit in range(min(size, 2 * pairs)) if qubit not in links]
    qubits = sorted([*links, *others[: pairs - len(links)]])
    return Node(tuple(qubits), None, tuple(map(qubits.index, links)))


def node_within(
    edges: Sequence[Edge], width: int, qubits: Sequence[int], pairs: int, limits: Limits, owner: str
) -> Node:
    """A connected node among `qubits` of a device, around its link qubits."""
    size = min(limits.most or pairs, pairs, len(qubits))
    if limits.links is None:
        chosen: Sequence[int] = graphs.choose_region(edges, size, qubits, owner)
    else:
        graph = graphs.neighbours(qubits, edges)
        if not (own := [link for link in limits.links if link in graph]):
            raise InputError(f"{owner} has none of the link qubits {shown(list(limits.links))}")
        parts = {link: list(graphs.walk(graph, [link])) for link in own}
        for link, part in parts.items():
            if len(part) < max(size, *map(len, parts.values())):
                raise InputError(
                    f"link qubit {link} is cut off from the rest of {owner}: it is joined to "
                    f"qubits {shown(sorted(part))} only"
                )
        chosen = sorted(max((p[:size] for p in parts.values()), key=lambda p: len({*p} & {*own})))
    return _node_on(edges, width, chosen, limits.links)


def region_within(
    edges: Sequence[Edge], width: int, qubits: Sequence[int], pairs: int, owner: str
) -> Node:
    """A node among `qubits` of a device that has a qubit and a link for every pair."""
    return _node_on(edges, width, graphs.choose_region(edges, pairs, qubits, owner), None)


def region_for(coupling_map: Coupling, pairs: int, qubits: Sequence[int] | None = None) -> Node:
    """`region_within` for a user's coupling map, by default among all its qubits."""
    edges, width = graphs.as_edges(coupling_map)
    among = range(width) if qubits is None else qubits
    return region_within(edges, width, among, pairs, "the coupling map")


def _node_on(
    edges: Sequence[Edge], width: int, qubits: Sequence[int], links: Sequence[int] | None
) -> Node:
    inner, size = graphs.induced(edges, qubits), len(qubits)
    own = tuple(k for k, qubit in enumerate(qubits) if links is None or qubit in links)
    return Node(tuple(qubits), inner if 2 * len(inner) < size * (size - 1) else None, own, width)


def _require_inside(links: Sequence[int], size: int, owner: str) -> None:
    for link in links:
        if link >= size:
            raise InputError(
                f"link qubit {link} is outside {owner}, which has qubits 0 to {size - 1}"
            )
