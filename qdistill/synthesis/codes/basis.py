"""A light basis of a stabilizer group, whatever basis and numbering it came in."""

import numpy as np

from qdistill.algebra import gf2, pauli
from qdistill.algebra.gf2 import Bits

_WORK = 1e6  # Row operations, some 0.1 s.
_MOST_TRIES = 48


def light_basis(stabilizers: Bits) -> Bits:
    """The lightest independent rows, as codes, among these and some random echelon forms.

    The rows of an echelon form avoid each other's pivots, so a light element of the group soon
    turns up as one of them. Of equally light rows the given ones come first: a circuit that follows
    them has faults that upset few of them.
    """
    rank, pairs = stabilizers.shape
    even = (4**pairs - 1) // 3
    rng = np.random.default_rng(0)
    rows = gf2.to_ints(pauli.from_codes(stabilizers))
    given, pool = set(rows), set(rows)
    for _ in range(min(_MOST_TRIES, 1 + int(_WORK / (1 + rank**2)))):
        rows = _echelon(rows, rng.permutation(pairs).tolist())
        pool.update(rows)
    basis: list[int] = []
    pivots: dict[int, int] = {}
    for row in sorted(
        pool, key=lambda row: (((row | row >> 1) & even).bit_count(), row not in given, row)
    ):
        rest = row
        while rest.bit_length() in pivots:
            rest ^= pivots[rest.bit_length()]
        if rest:
            pivots[rest.bit_length()] = rest
            basis.append(row)
            if len(basis) == rank:
                break
    return pauli.to_codes(gf2.from_ints(basis, 2 * pairs))


def _echelon(rows: list[int], qubits: list[int]) -> list[int]:
    """The reduced echelon form with pivots on the earliest of `qubits`."""
    done: list[int] = []
    for bit in (1 << 2 * qubit + half for qubit in qubits for half in (0, 1)):
        if pivot := next((row for row in rows if row & bit), 0):
            rows = [row ^ pivot if row & bit else row for row in rows if row != pivot]
            done = [row ^ pivot if row & bit else row for row in done] + [pivot]
    return done
