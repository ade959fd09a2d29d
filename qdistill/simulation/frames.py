"""Pauli errors on many shots at once, followed through both parties' gates.

A Pauli is the code 2z + x, so products are XORs.
"""

import itertools
from collections import defaultdict

import numpy as np

from qdistill.algebra import gf2
from qdistill.algebra.gf2 import Bits, Floats, Ints
from qdistill.algebra.pauli import LETTERS, from_codes, to_codes
from qdistill.circuits.reading import generators_of
from qdistill.model.protocol import Protocol
from qdistill.simulation.channels import Depolarize, PauliChannel, Relax
from qdistill.simulation.process import Action, Process


def digits(blocks: Ints, pairs: int) -> Bits:
    """One row of Pauli codes for each pair of a block, pair 0 first."""
    return np.array([blocks >> 2 * (pairs - 1 - pair) & 3 for pair in range(pairs)], np.uint8)


def by_matrix(protocol: Protocol, errors: Bits) -> Bits:
    """The errors on the outputs of a round for which no circuits were made."""
    outputs = gf2.matmul(from_codes(errors.T), protocol.matrix.T)
    return np.ascontiguousarray(to_codes(outputs).T)


def channel_weights(action: Action) -> Floats | None:
    """The chance of each Pauli on the action's qubits, if it is a Pauli channel."""
    operation, size = action.operation, 4 ** len(action.qubits)
    if isinstance(operation, Depolarize):
        each = operation.strength / size
        return np.array([1 - each * (size - 1), *[each] * (size - 1)])
    if isinstance(operation, Relax):
        return operation.chances()
    return np.array(operation.weights) if isinstance(operation, PauliChannel) else None


def misreadings(process: Process) -> list[tuple[int, float]]:
    """Each measured qubit, with the chance that its result is flipped."""
    return [
        (qubit, 0.0 if read.confusion is None else float(read.confusion[0, 1]))
        for read, (qubit,), *_ in itertools.chain(*process.comparisons())
    ]


class Frames:
    """`errors[qubit][shot]`. At first, each input pair has its row of `inputs` on Bob's half."""

    def __init__(self, process: Process, inputs: Bits) -> None:
        self._process = process
        self.errors: dict[int, Bits] = defaultdict(lambda: np.zeros(inputs.shape[1], np.uint8))
        self.errors |= {
            bob: row.copy() for (_, bob), row in zip(process.inputs, inputs, strict=True)
        }

    def apply_gate(self, gate: Action) -> None:
        """A generator multiplies an error that anticommutes with it by its own Pauli."""
        for generator in generators_of(gate.operation, gate.qubits, max(gate.qubits) + 1):
            rows = [self.errors[qubit] for qubit in generator.qubits]
            codes = [np.uint8(LETTERS.index(letter)) for letter in generator.letters]
            clash = np.zeros(len(rows[0]), bool)
            for row, code in zip(rows, codes, strict=True):
                clash ^= (row != 0) & (row != code)
            for row, code in zip(rows, codes, strict=True):
                row ^= clash * code

    def outputs(self) -> Bits:
        """The errors on the kept pairs, then on the measured. Either half has the same effect."""
        measured = [(a.qubits[0], b.qubits[0]) for a, b in self._process.comparisons()]
        couples = (*self._process.kept, *measured)
        return np.array([self.errors[alice] ^ self.errors[bob] for alice, bob in couples])
