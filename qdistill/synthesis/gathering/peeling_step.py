"""One random step of Steiner elimination on a graph, for use inside `peeling_beam`'s kernel.

A step takes a light stabilizer, or at the end the logicals of one pair, and gathers it along a
spanning tree on a qubit that the graph can spare. That qubit then leaves the game.

A pair gets its qubit only when a step first needs it, so the first stabilizers cost no more than
they would if all qubits were coupled.
"""

from typing import NamedTuple

import numpy as np

from qdistill.algebra.gf2 import Ints
from qdistill.algebra.jit import inline_helper, lowest_bit, popcount
from qdistill.synthesis.codes.tableau import STALE, WEIGHT, apply_move
from qdistill.synthesis.codes.terrain import Terrain, spread, widened
from qdistill.synthesis.frontier import draw, pack, uniform

Z_BITS, X_BITS = range(2)  # Lines of a tableau. On a graph, each is one word.
IN_PLAY, UNPLACED, LENGTH = range(3)  # Columns of `States.counts`. The first two are bits.
PAIR, CLOCK = range(2)  # Lines of `States.qubits`: the pair that starts there, and its layer.
_BLUR = 2.0  # The weight by which a Pauli may be heavier than the lightest, and still be taken.
_PARTNER = 0.7  # How much the weight of a pair's second logical counts, since it will change.
_ANY_LETTER = 0


class States(NamedTuple):
    """Unfinished circuits, one in each slot of these arrays."""

    tableaus: Ints
    paths: Ints  # Packed moves.
    qubits: Ints
    counts: Ints


@inline_helper
def finish_a_qubit(
    states: States,
    slot: int,
    logicals: int,
    size: int,
    spare: int,
    pinned: bool,
    terrain: Terrain,
    rng: Ints,
) -> bool:
    """Finish one of the `spare` qubits, or return False.

    The tableau has `size` Paulis, of which so many are `logicals`. A finished stabilizer gives its
    place to the last one, and a finished logical becomes the identity.
    """
    tableau, counts = states.tableaus[slot], states.counts[slot]
    pauli, root = _choose(tableau, logicals, size, counts, spare, pinned, terrain, rng)
    letter = _ANY_LETTER
    for _ in range(1 if size > logicals else 2):
        _place(tableau, size, pauli, root, counts, states.qubits[slot, PAIR], terrain, rng)
        if not _gather(states, slot, size, pauli, root, letter, terrain, rng):
            return False
        if size == logicals:
            letter, pauli = _letter(tableau, pauli, root), _partner(pauli)
    for line in (Z_BITS, X_BITS):
        if size > logicals:
            tableau[line, pauli] = tableau[line, size - 1]
        for k in range(size):
            tableau[line, k] &= ~(1 << root)  # At most, that multiplies the stabilizer in.
    for k in range(size):
        tableau[STALE, k] = 1  # Weights depend on the qubits in play.
    counts[IN_PLAY] ^= 1 << root
    counts[UNPLACED] &= ~(1 << root)
    return True


@inline_helper
def _choose(
    tableau: Ints,
    logicals: int,
    size: int,
    counts: Ints,
    spare: int,
    pinned: bool,
    terrain: Terrain,
    rng: Ints,
) -> tuple[int, int]:
    """A Pauli that is cheap to gather, and the qubit to gather it on."""
    lowest, pauli, best_root = np.inf, 0, 0
    partner_share = 0.0 if size > logicals else _PARTNER
    for k in range(logicals if size > logicals else 0, size):
        support, weight = tableau[Z_BITS, k] | tableau[X_BITS, k], tableau[WEIGHT, k]
        extra = _BLUR * uniform(rng)
        if partner_share:
            extra += partner_share * tableau[WEIGHT, _partner(k)]
        if support and weight + extra < lowest:
            roots = spare & 1 << k // 3 if pinned else spare
            price, root = _best_root(support, weight, roots, counts, terrain, rng)
            if price + extra < lowest:
                lowest, pauli, best_root = price + extra, k, root
    return pauli, best_root


@inline_helper
def _best_root(
    support: int, weight: int, roots: int, counts: Ints, terrain: Terrain, rng: Ints
) -> tuple[float, int]:
    """The Pauli's lowest weight with one of `roots`, and that root. Ties are broken at random."""
    inside = roots & support & ~counts[UNPLACED]
    if inside:
        return float(weight), _random_bit(inside, rng)
    lowest, best = np.inf, 0
    while roots:
        root = lowest_bit(roots)
        roots &= roots - 1
        blurred = max(weight, _weight_at(support, root, counts, terrain)) + 0.1 * uniform(rng)
        if blurred < lowest:
            lowest, best = blurred, root
    return lowest, best


@inline_helper
def _weight_at(support: int, root: int, counts: Ints, terrain: Terrain) -> int:
    """About one more than the moves that gather a Pauli on `root`."""
    unplaced, bit = counts[UNPLACED], 1 << root
    loose, extra = support & unplaced, 0 if support & bit else 1
    if loose and bit & unplaced:  # One loose pair starts there, and the others fill gaps.
        support, extra = support ^ loose, 1 - popcount(loose)
    region = counts[IN_PLAY], unplaced & ~bit
    return spread(support | bit, region, terrain.around, terrain.memory) + extra


@inline_helper
def _place(
    tableau: Ints,
    size: int,
    pauli: int,
    root: int,
    counts: Ints,
    pairs: Ints,
    terrain: Terrain,
    rng: Ints,
) -> None:
    """Give each unplaced pair of the Pauli the free qubit that keeps its tree smallest."""
    region = counts[IN_PLAY], 0
    while True:
        support, free = tableau[Z_BITS, pauli] | tableau[X_BITS, pauli], counts[UNPLACED]
        if not support & free:
            return
        tree, lowest, new = support & ~free | 1 << root, np.inf, root
        offers = 0 if free >> root & 1 else free
        while offers:
            qubit = lowest_bit(offers)
            offers &= offers - 1
            weight = spread(tree | 1 << qubit, region, terrain.around, terrain.memory)
            blurred = weight + uniform(rng)
            if blurred < lowest:
                lowest, new = blurred, qubit
        old = _random_bit(support & free, rng)
        for line in (Z_BITS, X_BITS):
            for k in range(size):
                differ = (tableau[line, k] >> old ^ tableau[line, k] >> new) & 1
                tableau[line, k] ^= differ << old | differ << new
        pairs[old], pairs[new] = pairs[new], pairs[old]
        counts[UNPLACED] ^= 1 << new


@inline_helper
def _gather(
    states: States,
    slot: int,
    size: int,
    pauli: int,
    root: int,
    letter: int,
    terrain: Terrain,
    rng: Ints,
) -> bool:
    """Bring the Pauli to `root` by random moves that each lower its weight, or return False.

    The moves have `letter` on the root, so that they leave that Pauli there alone.
    """
    tableau, counts, clock = states.tableaus[slot], states.counts[slot], states.qubits[slot, CLOCK]
    while True:
        support = tableau[Z_BITS, pauli] | tableau[X_BITS, pauli]
        if support == 1 << root:
            return True
        useful = _useful_qubits(support, root, counts[IN_PLAY], terrain)
        if not useful or counts[LENGTH] == states.paths.shape[1]:
            return False
        i = _random_bit(useful, rng)
        j = _random_bit(widened(1 << i, terrain.around) & support & ~(1 << i), rng)
        # Any other letter on j makes the move act. It then clears qubit i, or spreads to it.
        p = _letter(tableau, pauli, i) or 1 + draw(rng, 3)
        q = (_letter(tableau, pauli, j) + draw(rng, 2)) % 3 + 1
        if j == root and letter != _ANY_LETTER:
            q = letter
        apply_move(tableau, size, i, p, j, q)
        states.paths[slot, counts[LENGTH]] = pack(0, 0, i, p, j, q)
        clock[i] = clock[j] = max(clock[i], clock[j]) + 1
        counts[LENGTH] += 1
        counts[UNPLACED] &= ~(1 << i | 1 << j)


@inline_helper
def _useful_qubits(support: int, root: int, in_play: int, terrain: Terrain) -> int:
    """The qubits that one move can clear or spread to, and so leave fewer moves to `root`."""
    around, memory, region, bit = terrain.around, terrain.memory, (in_play, 0), 1 << root
    weight, useful = spread(support | bit, region, around, memory), 0
    rest = widened(support, around) & in_play & ~(support & bit)
    while rest:
        qubit = rest & -rest
        rest ^= qubit
        if widened(qubit, around) & support & ~qubit and (
            qubit == bit or spread(support ^ qubit | bit, region, around, memory) < weight
        ):
            useful |= qubit
    return useful


@inline_helper
def _letter(tableau: Ints, pauli: int, qubit: int) -> int:
    return int((tableau[Z_BITS, pauli] >> qubit & 1) << 1 | tableau[X_BITS, pauli] >> qubit & 1)


@inline_helper
def _partner(logical: int) -> int:
    """The next of the same pair's three logicals."""
    return logical - logical % 3 + (logical + 1) % 3


@inline_helper
def _random_bit(bits: int, rng: Ints) -> int:
    for _ in range(draw(rng, popcount(bits))):
        bits &= bits - 1
    return lowest_bit(bits)
