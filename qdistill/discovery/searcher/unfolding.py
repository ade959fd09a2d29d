"""From a circuit's genes to its tape: where pairs arrive, how they move, when they are measured."""

from typing import NamedTuple

import numpy as np

from qdistill.algebra.gf2 import Ints
from qdistill.algebra.jit import helper, lowest_bit
from qdistill.algebra.words import LOW_BITS, X, Z, carried, support
from qdistill.discovery.searcher.circuit import KIND, READ, REST, SHIFT, Circuit
from qdistill.synthesis.node import Node
from qdistill.theory.tapes import ARRIVE, GATE, MEASURE, MOVE, TURN, fields, packed

INVALID = -1
# The rows of the room that `unfold` needs, with an entry for each qubit: what its X and Z have
# been turned into, and the turns that wait for a pair to arrive, three bits each.
_X_AS, _Z_AS, _PENDING = range(3)
_MAX_PENDING = 3


class Layout(NamedTuple):
    """A node for kernels.

    Attributes:
        neighbours: for each qubit, the support of those that it is coupled to.
        routes: [free qubits, qubit] is the path by which a pair reaches it, link first, three
            bits a qubit under a leading 1; or 0. It is empty if all pairs are there at once.
    """

    neighbours: Ints
    routes: Ints


def layout_of(node: Node, staged: bool) -> Layout:
    """`node` for kernels."""
    neighbours = np.array([sum(4**other for other in node.graph[q]) for q in range(node.size)])
    routes = np.zeros((staged << node.size, node.size), np.int64)
    for free, row in enumerate(routes):
        paths = [[link] for link in node.links if free >> link & 1]
        for path in paths:
            if not row[path[-1]]:
                row[path[-1]] = sum(qubit << 3 * k for k, qubit in enumerate([*path, 1]))
                paths += [[*path, other] for other in node.graph[path[-1]] if free >> other & 1]
    return Layout(neighbours, routes)


def tape_room(genes: int, qubits: int) -> int:
    """The longest tape that so many genes can make."""
    return (genes + qubits) * (3 + 2 * min(qubits, 6))


@helper
def unfold(
    genes: Ints, count: int, outputs: Ints, keep: int, layout: Layout, room: Ints, tape: Ints
) -> int:
    """Write the program of `count` genes to `tape`. Returns its length, or `INVALID`."""
    staged, qubits = len(layout.routes) > 0, len(outputs)
    size = live = 0
    for qubit in range(qubits):
        room[_X_AS, qubit], room[_Z_AS, qubit], room[_PENDING, qubit] = X, Z, 0
    if not staged:
        used = spent(genes, count, outputs, keep)
        for qubit in range(qubits):
            if used >> 2 * qubit & 1:
                tape[size], size, live = (
                    packed(ARRIVE, qubit, qubit, 0),
                    size + 1,
                    live | 1 << qubit,
                )
    for place in range(count):
        gene = genes[place]
        kind, sites = gene & KIND, support(gene)
        first, other = lowest_bit(sites) >> 1, sites & (sites - 1)
        if not other:
            if kind == READ:
                size = _measure(first, live, staged, room, tape, size)
                live &= ~(1 << first)
            elif live >> first & 1:
                size = _turn(first, kind == REST, gene >> 2 * first & 3, room, tape, size)
            elif staged and room[_PENDING, first] >> 3 * (_MAX_PENDING - 1):
                return INVALID
            elif staged:
                room[_PENDING, first] = room[_PENDING, first] << 3 | (kind == REST) << 2
                room[_PENDING, first] |= gene >> 2 * first & 3
            continue
        second = lowest_bit(other) >> 1
        if not layout.neighbours[first] & other:
            return INVALID
        needed = 1 << first | 1 << second
        if kind == SHIFT:
            if gene >> 2 * first & 3 != X:
                first, second = second, first
            needed = 1 << first
        if needed & ~live:
            size, live = _deliver(needed, live, layout.routes, room, tape, size), live | needed
        if size == INVALID or (kind == SHIFT and live >> second & 1):
            return INVALID
        if kind == SHIFT:
            tape[size], live = packed(MOVE, first, second, 0), live ^ (1 << first | 1 << second)
            room[_X_AS, second], room[_Z_AS, second] = room[_X_AS, first], room[_Z_AS, first]
            room[_PENDING, second] = 0
        else:
            own = _physical(first, gene >> 2 * first & 3, room)
            tape[size] = packed(
                GATE, first, second, own | _physical(second, gene >> 2 * second & 3, room) << 2
            )
        size += 1
    return _finish(outputs, keep, live, layout.routes, room, tape, size)


@helper
def spent(genes: Ints, count: int, outputs: Ints, keep: int) -> int:
    """The support of the qubits that are kept or meet a two-qubit gate."""
    used = 0
    for place in range(count):
        sites = support(genes[place])
        used |= sites if sites & (sites - 1) else 0
    for place in range(keep):
        used |= 1 << 2 * outputs[place]
    return used & LOW_BITS


@helper
def _finish(
    outputs: Ints, keep: int, live: int, routes: Ints, room: Ints, tape: Ints, size: int
) -> int:
    """Measure what is not kept, fetch what is kept and missing, and number the arrivals."""
    staged, kept = len(routes) > 0, 0
    for place in range(keep):
        kept |= 1 << outputs[place]
    for place in range(keep, len(outputs)):
        if live >> outputs[place] & 1:
            size = _turn(outputs[place], True, Z, room, tape, size)
    for place in range(keep, len(outputs)):
        size = _measure(outputs[place], live, staged, room, tape, size)
    if kept & ~live:
        size = _deliver(kept, live & kept, routes, room, tape, size)
    pair = 0
    for place in range(size):
        kind, qubit, _, _ = fields(tape[place])
        if kind == ARRIVE:
            tape[place], pair = packed(ARRIVE, qubit, qubit, pair if staged else qubit), pair + 1
    return size


@helper
def _physical(qubit: int, code: int, room: Ints) -> int:
    """The Pauli that a gene's `code` has become through the turns for waiting."""
    return int(room[_X_AS, qubit] * (code & 1) ^ room[_Z_AS, qubit] * (code >> 1))


@helper
def _turn(qubit: int, is_rest: bool, code: int, room: Ints, tape: Ints, size: int) -> int:
    code = _physical(qubit, code, room)
    if is_rest:
        if code == Z:
            return size
        code ^= Z
        room[_X_AS, qubit] = carried(room[_X_AS, qubit], code)
        room[_Z_AS, qubit] = carried(room[_Z_AS, qubit], code)
    tape[size] = packed(TURN, qubit, qubit, code)
    return size + 1


@helper
def _measure(qubit: int, live: int, staged: bool, room: Ints, tape: Ints, size: int) -> int:
    """Measure a pair, if there is one; where qubits are reused, straight after its last gate."""
    room[_PENDING, qubit] = 0
    if not live >> qubit & 1:
        return size
    size = _turn(qubit, True, Z, room, tape, size)
    tape[size], moving, place = packed(MEASURE, qubit, qubit, 0), 1, size
    while staged:  # The `moving` steps from `place` on are its last turns and its measurement.
        kind, first, second, _ = fields(tape[place - 1])
        if first != qubit and second != qubit:
            passed = tape[place - 1]
            for index in range(place, place + moving):
                tape[index - 1] = tape[index]
            tape[place + moving - 1] = passed
        elif kind == TURN:
            moving += 1
        else:
            break
        place -= 1
    return size + 1


@helper
def _deliver(needed: int, live: int, routes: Ints, room: Ints, tape: Ints, size: int) -> int:
    """Bring a pair to each of the `needed` qubits that has none, the farthest from a link first."""
    while needed & ~live:
        route = qubit = 0
        for other in range(routes.shape[1]):
            if (needed & ~live) >> other & 1:
                path = routes[~live & (len(routes) - 1), other]
                if not path:
                    return INVALID
                if path >> 3 > route >> 3 or not route:
                    route, qubit = path, other
        tape[size], size, live = (
            packed(ARRIVE, route & 7, route & 7, 0),
            size + 1,
            live | 1 << qubit,
        )
        while route >> 6:
            tape[size], size, route = (
                packed(MOVE, route & 7, route >> 3 & 7, 0),
                size + 1,
                route >> 3,
            )
        room[_X_AS, qubit], room[_Z_AS, qubit] = X, Z
        for shift in range(3 * (_MAX_PENDING - 1), -1, -3):
            pending = room[_PENDING, qubit] >> shift & 7
            if pending:
                size = _turn(qubit, pending > 3, pending & 3, room, tape, size)
        room[_PENDING, qubit] = 0
    return size


def tape_of(circuit: Circuit, keep: int, layout: Layout) -> Ints | None:
    """The circuit's program, if it can run on the node."""
    tape = np.zeros(tape_room(len(circuit.gates), len(circuit.outputs)), np.int64)
    genes, outputs = np.array(circuit.gates, np.int64), np.array(circuit.outputs, np.int64)
    room = np.zeros((3, len(outputs)), np.int64)
    size = unfold(genes, len(genes), outputs, keep, layout, room, tape)
    return None if size == INVALID else tape[:size]
