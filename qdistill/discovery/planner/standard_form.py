"""A code's logicals and circuits, from its standard form.

Each check has a *pivot*: a pair that is used up, and one Pauli on it. Each output is one of the
other pairs, with those Paulis on some of the pivots. A circuit then needs one controlled gate
between an output and each such pivot, and a few between the pivots.

In these circuits nearly every fault is caught, except in an output's last two gates. So an
output suffers about as much as in double selection, however large the code is.
"""

import itertools
from collections.abc import Sequence

from qdistill.algebra import gf2, pauli
from qdistill.algebra.generator import Generator
from qdistill.discovery.planner.columns import Column, check_bits
from qdistill.model.program import Program
from qdistill.model.protocol import Protocol, from_program
from qdistill.theory.reordering import WORDS, lookups

Site = tuple[int, int]  # A pair, and the code of a Pauli on it.
Controlled = tuple[Site, Site]  # Either Pauli is applied if the other has the value −1.

_X, _Z = 1, 2
_WORD_OF = {
    tuple(row.argsort().tolist()): word for row, word in zip(lookups(1), WORDS, strict=True)
}


class StandardForm:
    """The code of commuting `columns`, for pairs whose errors are, likeliest first, `letters`.

    A pivot's Pauli is the likeliest error wherever it can be, since it commutes with all logicals.
    """

    def __init__(self, columns: Sequence[Column], letters: Sequence[int], name: str) -> None:
        self._columns, self._name = columns, name
        self._outputs, self._pivots = list(range(len(columns))), list[Site]()
        self._basis: dict[int, tuple[int, int]] = {}  # By highest bit: a syndrome, and its pivots.
        for letter in letters:
            for pair in self._outputs[::-1]:
                rest, pivots = self._reduced((pair, letter))
                if rest:
                    self._basis[rest.bit_length()] = rest, pivots | 1 << len(self._pivots)
                    self._pivots.append((pair, letter))
                    self._outputs.remove(pair)

    def _reduced(self, site: Site) -> tuple[int, int]:
        """What is left of an error's syndrome by the errors on some pivots, and those as bits."""
        (x, z), pivots = self._columns[site[0]], 0
        syndrome = (0, x, z, x ^ z)[site[1]]
        while (bit := syndrome.bit_length()) in self._basis:
            syndrome, pivots = syndrome ^ self._basis[bit][0], pivots ^ self._basis[bit][1]
        return syndrome, pivots

    def protocol(self) -> Protocol:
        """The protocol, without a circuit."""
        pairs, logicals = len(self._columns), []
        for letter, output in itertools.product((_X, _Z), self._outputs):
            used = self._reduced((output, letter))[1]
            codes = dict(site for k, site in enumerate(self._pivots) if used >> k & 1)
            codes[output] = letter
            logicals.append("".join(pauli.LETTERS[codes.get(pair, 0)] for pair in range(pairs)))
        syndromes = [syndrome for column in self._columns for syndrome in column]
        rows = gf2.from_ints(syndromes, check_bits(self._columns)).T
        checks = map(pauli.to_label, gf2.from_ints(gf2.echelon(gf2.to_ints(rows)), 2 * pairs))
        return Protocol.from_stabilizers(checks, logicals=logicals, name=self._name)

    def with_gates(self, *, finish_together: bool = False) -> Protocol:
        """The same with generators, which finish the outputs one by one.

        To `finish_together` lets a few more faults by, but leaves no output waiting unchecked.
        """
        # For each pivot, the syndrome that an error other than its Pauli has by now.
        others = [self._reduced((pair, letter % 3 + 1))[1] for pair, letter in self._pivots]
        gates = [self._gates_of(output, others) for output in self._outputs]
        between = [
            (self._pivots[a], self._pivots[b])
            for a, b in itertools.combinations(range(len(others)), 2)
            if others[a] >> b & 1
        ]
        early, late = list[Controlled](), list[Controlled]()
        for own in gates:
            early += own[:-2] if finish_together else own
            late += own[-2:] if finish_together else []
        measured = [
            (pair, (letter % 3 + 1) ^ letter * (others[k] >> k & 1))
            for k, (pair, letter) in enumerate(self._pivots)
        ]
        return self._as_generators([*early, *between, *late], measured)

    def _gates_of(self, output: int, others: list[int]) -> list[Controlled]:
        """An output's gates, each chosen to let the fewest faults by. It updates `others`."""
        x, z = (self._reduced((output, letter))[1] for letter in (_X, _Z))
        gates = []
        while x | z:
            pivots = [pivot for pivot in range(len(others)) if (x | z) >> pivot & 1]
            pivot = min(pivots, key=lambda k: _exposure(*_after_gate(x, z, k, others[k]), 1 << k))
            gates.append(((output, _letter(x, z, pivot)), self._pivots[pivot]))
            x, z, others[pivot] = _after_gate(x, z, pivot, others[pivot])
        return gates

    def _as_generators(self, gates: list[Controlled], measured: list[Site]) -> Protocol:
        """A controlled gate is a generator and two one-qubit gates. Those all go to the front."""
        pairs = len(self._columns)
        # What the one-qubit gates so far make of each Pauli.
        frames: list[tuple[int, ...]] = [(0, 1, 2, 3)] * pairs
        for pair, letter in measured:
            frames[pair] = next(frame for frame in _WORD_OF if frame[letter] == _Z)
        generators = []
        for gate in reversed(gates):
            qubits, letters = zip(*sorted(gate), strict=True)
            word = "".join(
                pauli.LETTERS[frames[q][c]] for q, c in zip(qubits, letters, strict=True)
            )
            generators.append(Generator(pairs, qubits, word))
            for pair, letter in gate:
                frames[pair] = tuple(
                    frames[pair][code if code in (0, letter) else code ^ letter]
                    for code in range(4)
                )
        turns = [Generator(pairs, (q,), x) for q in range(pairs) for x in _WORD_OF[frames[q]]]
        outputs = [*self._outputs, *(pair for pair, _ in measured)]
        program = Program.at_once(
            pairs, [*turns, *generators[::-1]], range(pairs), outputs, len(self._outputs)
        )
        return from_program(program, self._name)


def _letter(x: int, z: int, pivot: int) -> int:
    """The Pauli of the gate that takes `pivot` out of the syndromes of an output's X and Z."""
    return (z >> pivot & 1) + 2 * (x >> pivot & 1)


def _after_gate(x: int, z: int, pivot: int, other: int) -> tuple[int, int, int]:
    """Those two syndromes after that gate, and that of the pivot's other error."""
    return x & ~(1 << pivot), z & ~(1 << pivot), other ^ (0, x, z, x ^ z)[_letter(x, z, pivot)]


def _exposure(x: int, z: int, other: int, own: int) -> int:
    """How bad the faults are that no check sees, after a gate that leaves these syndromes."""
    errors = 0, x, z, x ^ z
    spreading = errors.count(other) + errors.count(other ^ own)  # They reach all later outputs.
    # An error of the output that is unseen now stays so through all its remaining gates.
    return spreading + 2 * (errors.count(0) - 1) * (x | z).bit_count()
