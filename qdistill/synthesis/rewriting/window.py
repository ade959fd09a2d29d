"""A window: the last moves behind a cut that stay within three qubits, and their replacement."""

from typing import NamedTuple

import numpy as np

from qdistill.algebra.gf2 import Floats, Ints
from qdistill.algebra.jit import inline_helper
from qdistill.synthesis.frontier import draw
from qdistill.synthesis.rewriting.cut import HEAD, LINKS, NONE, ROLE, TOP, WHERE, WHO, Cut
from qdistill.synthesis.rewriting.tables import FREE, MEASURED, Tables, Z

LONGEST = 12
# Lines of `Window.trio`, by the window's own numbers 0 to 2: the qubit, its last move before the
# window, its wire ahead, that wire's role, and the number of the wire that ends there instead.
QUBIT, BELOW, WIRE, PART, HEIR = range(5)


class Window(NamedTuple):
    """Working space."""

    trio: Ints
    images: Ints  # [number, code]: what that Pauli, before the moves still needed, is at the cut.
    old: Ints  # Rows of the passed moves.
    new: Ints  # Moves, on the window's own numbers.
    options: Ints
    reach: Floats  # By number: the sum over the paths behind, with the new moves.


def new_window() -> Window:
    """Working space for one thread."""
    shapes = [(HEIR + 1, 3), (3, 4), LONGEST, (LONGEST, 4), 27]
    trio, images, old, new, options = (np.zeros(shape, np.int64) for shape in shapes)
    return Window(trio, images, old, new, options, np.zeros(3))


@inline_helper
def choose_trio(passed: Ints, wires: Ints, last: int, around: Ints, trio: Ints, rng: Ints) -> bool:
    """Take the qubits of move `last` and of one before it, or else a random neighbour.

    Row x of `around` has the number of x's neighbours, and then those.
    """
    leg = draw(rng, 2)
    end, hub, g = passed[last, 2 - 2 * leg], passed[last, 2 * leg], passed[last, LINKS + leg]
    while g != NONE and passed[g, 0] + passed[g, 2] == end + hub:
        g = passed[g, LINKS + (passed[g, 2] == hub)]
    third = passed[g, 0] + passed[g, 2] - hub
    if g == NONE or wires[TOP, third] != g:
        third = around[hub, 1 + draw(rng, around[hub, 0])]
    trio[QUBIT, 0], trio[QUBIT, 1], trio[QUBIT, 2] = end, hub, third
    return bool(third != end)


@inline_helper
def gather(cut: Cut, window: Window, ends: Ints, inner: int) -> tuple[int, int]:
    """Collect the window's moves. Returns their number, and the roles with two bits for each.

    A wire has the role `inner` unless it has ended.
    """
    passed, wires, trio, images = cut.passed, cut.wires, window.trio, window.images
    roles = 0
    for k in range(3):
        x = trio[QUBIT, k]
        w = wires[WHO, x]
        trio[BELOW, k], trio[WIRE, k] = wires[TOP, x], w
        trio[PART, k] = ends[w, ROLE] if wires[HEAD, w] == NONE else inner
        roles |= trio[PART, k] << 2 * k
        for code in range(1, 4):
            images[k, code] = cut.frame[x, code] << 2 * k
    for count in range(LONGEST):
        if trio[BELOW, 0] == trio[BELOW, 1] != NONE:
            i, j = 0, 1
        elif trio[BELOW, 1] == trio[BELOW, 2] != NONE:
            i, j = 1, 2
        elif trio[BELOW, 0] == trio[BELOW, 2] != NONE:
            i, j = 0, 2
        else:
            return count, roles
        g = window.old[count] = trio[BELOW, i]
        if passed[g, 0] != trio[QUBIT, i]:
            i, j = j, i
        _turn(images, i, passed[g, 1], j, passed[g, 3])
        trio[BELOW, i], trio[BELOW, j] = passed[g, LINKS], passed[g, LINKS + 1]
    return LONGEST, roles


@inline_helper
def propose(window: Window, tables: Tables, edges: int, roles: int, detour: int, rng: Ints) -> int:
    """Draw new moves, `detour` more than the fewest. Returns their number, or −1 for none."""
    images, options, steps = window.images, window.options, tables.steps
    distances = tables.distances[edges - 2, roles]
    first, second = (
        tables.planes[images[0, 1], images[0, 2]],
        tables.planes[images[1, 1], images[1, 2]],
    )
    node = np.uint64(tables.nodes[first, second])
    length, barred = distances[node] + detour, NONE
    for count in range(length):
        found = 0
        for move in range(9 * edges):
            options[np.uint64(found)] = move
            closer = distances[np.uint64(steps[node, move])] == length - count - 1
            found += closer & (move // 9 != barred)
        if not found:
            return -1
        move = options[draw(rng, found)]
        edge, node = move // 9, np.uint64(steps[node, move])
        barred = edge if detour and not count else NONE  # Or the detour would undo itself.
        i, j = edge & 1, 1 + (edge > 0)
        p, q = _ranked(images, i, move // 3 % 3), _ranked(images, j, move % 3)
        _turn(images, i, p, j, q)
        window.new[count, 0], window.new[count, 1] = i, p
        window.new[count, 2], window.new[count, 3] = j, q
    return int(length)


@inline_helper
def find_heirs(trio: Ints, images: Ints) -> int:
    """Find the wire that the new moves leave on each qubit. Returns the bits that are measured."""
    checks = known = taken = 0
    for m in range(3):
        checks |= (Z if trio[PART, m] == MEASURED else 0) << 2 * m
        known |= (3 if trio[PART, m] < MEASURED else 0) << 2 * m
    for k in range(3):
        x, z = images[k, 1] & ~checks, images[k, 2] & ~checks
        role = MEASURED if x * z * (x ^ z) == 0 else FREE
        for m in range(3):
            if role == FREE and x & known:
                fits = x >> 2 * m & 3 != 0
            else:
                fits = trio[PART, m] == role and not taken >> m & 1
            if fits:
                trio[HEIR, k], taken = m, taken | 1 << m
                break
    return checks


@inline_helper
def added_paths(cut: Cut, window: Window, length: int, growth: float) -> float:
    """What the new moves would add to the sum over paths."""
    trio, reach, wires = window.trio, window.reach, cut.wires
    for k in range(3):
        reach[k] = cut.behind[trio[BELOW, k]]
    for count in range(length):
        i, j = window.new[count, 0], window.new[count, 2]
        reach[i] = reach[j] = growth * (reach[i] + reach[j])
    added = 0.0
    for k in range(3):
        added += reach[k] * cut.ahead[wires[HEAD, trio[WIRE, trio[HEIR, k]]]]
        added -= cut.behind[wires[TOP, trio[QUBIT, k]]] * cut.ahead[wires[HEAD, trio[WIRE, k]]]
    return added


@inline_helper
def replace(
    cut: Cut, window: Window, count: int, old: int, new: int, checks: int, growth: float
) -> int:
    """Put the new moves in the place of the old. `count` is the rows passed, and is returned."""
    _, passed, _, behind, wires, frame = cut
    trio, images = window.trio, window.images
    for k in range(old):
        passed[window.old[k], 0] = NONE
    while count and passed[count - 1, 0] == NONE:
        count -= 1
    for k in range(3):
        x, m, unused = trio[QUBIT, k], trio[HEIR, k], 1
        wires[TOP, x], wires[WHO, x], wires[WHERE, trio[WIRE, m]] = trio[BELOW, k], trio[WIRE, m], x
        for code in range(1, 4):
            if trio[PART, m] < MEASURED:
                frame[x, code] = images[k, code] >> 2 * m & 3
            elif trio[PART, m] == MEASURED:
                frame[x, code] = unused if images[k, code] & ~checks else Z
                unused += 2 * (frame[x, code] != Z)
    for k in range(new):
        for leg in range(2):
            x = trio[QUBIT, window.new[k, 2 * leg]]
            passed[count, 2 * leg], passed[count, 2 * leg + 1] = x, window.new[k, 2 * leg + 1]
            passed[count, LINKS + leg], wires[TOP, x] = wires[TOP, x], count
        behind[count] = growth * (behind[passed[count, LINKS]] + behind[passed[count, LINKS + 1]])
        count += 1
    return count


@inline_helper
def _turn(images: Ints, i: int, p: int, j: int, q: int) -> None:
    image = images[i, p] ^ images[j, q]
    for code in range(1, 4):
        images[i, code] ^= image if code != p else 0
        images[j, code] ^= image if code != q else 0


@inline_helper
def _ranked(images: Ints, k: int, rank: int) -> int:
    """The Pauli on qubit k whose image is the rank-th smallest, from 0."""
    x, z, y = images[k, 1], images[k, 2], images[k, 3]
    return 2 if int(z > x) + int(z > y) == rank else 3 if int(y > x) + int(y > z) == rank else 1
