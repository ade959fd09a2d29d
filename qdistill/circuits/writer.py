"""The gate writer: Clifford gates in, and standard gates out, with few one-qubit gates among them.

Each qubit has a *pending* one-qubit Clifford that is not yet written. One-qubit gates only change
it. A two-qubit generator is written in one of three ways:

- by its definition, after the pending gates. The qubits are then in the same state at every CZ as
  under the `GeneratorGate`, which matters for errors that prefer an axis;
- as a CZ or a CNOT ahead of the pending gates, which takes the fewest one-qubit gates;
- as a `GeneratorGate` ahead of them.

The caller must `flush` wherever no gate may cross, such as at the arrival of a pair.
"""

import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Literal

from qiskit.circuit import Gate

from qdistill.algebra.forms import Form, SignedMove
from qdistill.algebra.frames import X, Y, Z, frames, quarter_turn
from qdistill.algebra.pauli import LETTERS
from qdistill.circuits.gates import GeneratorGate, standard_gates
from qdistill.circuits.operations import standard_gate

Write = Callable[[Gate, Sequence[int]], None]
Entangler = Literal["definition", "cz", "cx", "generator"]
Word = tuple[str, ...]  # The names of one-qubit gates, in time order.
BasisChanges = Mapping[tuple[int, int], Word]  # Gates that turn one Pauli into another, up to sign.

FEWEST_GATES: BasisChanges = {(X, Z): ("h",), (Z, X): ("h",), (Y, Z): ("sx",), (Y, X): ("s",)}
WITHOUT_SX: BasisChanges = {**FEWEST_GATES, (Y, Z): ("s", "h")}
WITHOUT_H: BasisChanges = {**FEWEST_GATES, (X, Z): ("s", "sx"), (Z, X): ("sx", "s")}

_CONJUGATES = {"s": "sdg", "sdg": "s", "sx": "sxdg", "sxdg": "sx"}
_gate = functools.cache(standard_gate)
_generator = functools.cache(GeneratorGate)


class GateWriter:
    """Hands standard gates to `write`. With the pending gates and `phase`, they equal its input.

    Args:
        write: takes each gate with its qubits.
        entangler: the way to write a two-qubit generator.
        changes: the one-qubit gates that may come before a CZ or a CNOT.
        mirrored: spell every one-qubit gate as the complex conjugate of the usual spelling, so
            that Bob's circuit mirrors Alice's. `phase` is then not exact.
        lateness: where either qubit could be a CNOT's control, the one with the higher value is.
    """

    def __init__(
        self,
        write: Write,
        entangler: Entangler = "definition",
        *,
        changes: BasisChanges = FEWEST_GATES,
        mirrored: bool = False,
        lateness: Callable[[int], int] = lambda qubit: 0,
    ) -> None:
        self.write, self.entangler, self.phase = write, entangler, 0.0
        self.pending: dict[int, int] = {}
        self._changes = {key: _mirror(x) for key, x in changes.items()} if mirrored else changes
        self._words = _mirrored_words() if mirrored else frames().words
        self._lateness = lateness

    def add(self, form: Form, qubits: Sequence[int]) -> None:
        """Take a Clifford gate on `qubits`."""
        for i, p, j, q, sign in form.moves:
            self._add_generator((qubits[i], p, qubits[j], q, sign))
        for qubit, frame in zip(qubits, form.frames, strict=True):
            if frame:
                self._turn(qubit, frame, 0.0)
        self.phase += form.phase

    def flush(self, qubits: Iterable[int] | None = None) -> None:
        """Write the pending gates of these qubits, or of all."""
        for qubit in sorted(self.pending) if qubits is None else qubits:
            for name in self._words[self.pending.pop(qubit, 0)]:
                self.write(_gate(name), (qubit,))

    def _turn(self, qubit: int, frame: int, phase: float, *, first: bool = False) -> None:
        """Add a frame after the pending one, or else `first`."""
        pending = self.pending.get(qubit, 0)
        left, right = (pending, frame) if first else (frame, pending)
        self.pending[qubit], angle = frames().products[left][right]
        self.phase = (self.phase + phase + angle) % math.tau

    def _add_generator(self, move: SignedMove) -> None:
        i, p, j, q, sign = move
        if self.entangler == "definition":
            self._by_definition(move)
            return
        (first, left), (second, right) = self._pulled(i, p), self._pulled(j, q)
        if self.entangler == "generator":
            self.write(_generator(LETTERS[first] + LETTERS[second], sign * left * right), (i, j))
            return
        target = Z if self.entangler == "cz" else X

        def cost(control: int, on_control: int, on_target: int) -> tuple[int, int]:
            changes = (self._changes.get(key, ()) for key in ((on_control, Z), (on_target, target)))
            return sum(map(len, changes)), -self._lateness(control)

        if cost(j, second, first) < cost(i, first, second):
            i, p, j, q = j, q, i, p
        sign *= self._align(i, p, Z) * self._align(j, q, target)
        self.write(_gate(self.entangler), (i, j))
        # exp(sign·iπ/4·Z⊗T) is controlled-T, then the same rotation about Z and about T alone.
        self._turn(i, *quarter_turn(Z, sign), first=True)
        self._turn(j, *quarter_turn(target, sign), first=True)
        self.phase -= sign * math.pi / 4

    def _by_definition(self, move: SignedMove) -> None:
        i, p, j, q, sign = move
        for name, wires in standard_gates(LETTERS[p] + LETTERS[q], sign):
            if name == "cz":
                self.flush((i, j))
                self.write(_gate(name), (i, j))
            else:
                self._turn(j if wires[0] else i, frames().named[name], 0.0)
        self.phase += sign * math.pi / 4

    def _pulled(self, qubit: int, code: int) -> tuple[int, int]:
        return frames().pulled[self.pending.get(qubit, 0)][code]

    def _align(self, qubit: int, code: int, wanted: int) -> int:
        """Write gates until the pending frame pulls `code` to `wanted`; the sign of that."""
        for name in self._changes.get((self._pulled(qubit, code)[0], wanted), ()):
            self.write(_gate(name), (qubit,))
            self._turn(qubit, *frames().inverses[frames().named[name]], first=True)
        return self._pulled(qubit, code)[1]


def _mirror(word: Word) -> Word:
    return tuple(_CONJUGATES.get(name, name) for name in word)


@functools.cache
def _mirrored_words() -> list[Word]:
    """For each frame, the complex conjugate of the usual word for its complex conjugate."""
    tables, words = frames(), {}
    for word in map(_mirror, tables.words):
        frame = 0
        for name in word:
            frame = tables.products[tables.named[name]][frame][0]
        words[frame] = word
    return [words[frame] for frame in range(len(words))]
