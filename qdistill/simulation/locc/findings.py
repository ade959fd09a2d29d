"""What follows from a program's analysis: whether its halves match, and a shorter equivalent."""

import contextlib
import operator

import numpy as np
from qiskit.circuit.library import SwapGate

from qdistill.algebra import gf2, pauli
from qdistill.algebra.gf2 import Bits
from qdistill.circuits.compiled import Compiled
from qdistill.circuits.compiler import compile
from qdistill.circuits.reading import two_qubit_cost
from qdistill.circuits.recognition import clifford_form
from qdistill.errors import InputError, counted
from qdistill.model.protocol import Protocol
from qdistill.model.state import BELL_NAMES
from qdistill.simulation.actions import is_joining
from qdistill.simulation.locc.guessing import Meaning
from qdistill.simulation.locc.inputs import likeliest_error


def conjugacy(meaning: Meaning) -> tuple[bool | None, list[str]]:
    """Whether Bob's half is the conjugate of Alice's, if that can be told, with notes."""
    analysis, known = meaning.analysis, meaning.reading.known
    lead = "Bob's half is not the complex conjugate of Alice's"
    if analysis.fault:
        return False, [f"{lead}: {analysis.fault}."]
    if (protocol := analysis.protocol) is None:
        return None, [f"Theorem 2 does not apply: {analysis.obstacle}."] * bool(analysis.obstacle)
    kept, error = 2 * protocol.keep, likeliest_error(meaning.reading.blocks)
    stray = protocol.shift.copy()
    if known:
        known.confirm(protocol)
        stray ^= known.frame.shift if len(known.frame.shift) == len(stray) else 0
        stray[kept::2] = 0  # A Z before a measurement does nothing.
    fix, output = _on_input(protocol, error)
    # Paulis are no fault where they suit another Bell state, or the rule of success.
    is_suited = fix is not None and (error.any() or output == fix)
    if (prepared := meaning.reading.prepared).any():
        is_suited |= _on_input(protocol, prepared)[0] is not None
    notes = []
    if fix is None and not known:
        notes = ["The likeliest input is rejected; if that is not meant, give accept (--accept)."]
    if not np.any(stray) or is_suited:
        return True, notes
    fault = f"it differs by the Paulis {pauli.to_label(stray)} on the outputs, kept pairs first"
    products = pauli.from_codes(np.repeat(np.arange(4, dtype=np.uint8)[:, None], protocol.pairs, 1))
    suited = [BELL_NAMES[k] for k in (1, 2, 3) if operator.eq(*_on_input(protocol, products[k]))]
    if suited:
        notes.append(
            f"It suits {' or '.join(suited)} pairs; if those are meant, give them (--state)."
        )
    return False, [f"{lead}: {fault}.", *notes]


def _on_input(protocol: Protocol, error: Bits) -> tuple[str | None, str]:
    """Bob's correction on this Bell product, unless it is rejected; and the output before that."""
    image, kept = (
        gf2.matmul(protocol.matrix, error[:, None])[:, 0] ^ protocol.shift,
        2 * protocol.keep,
    )
    syndrome = "".join(map(str, image[kept + 1 :: 2]))
    return protocol.accept.get(syndrome), pauli.to_label(image[:kept])


def shortened(meaning: Meaning) -> tuple[int | None, Compiled | None, list[str]]:
    """The costlier party's CZs; circuits with fewer for the same node, if found; and a note.

    Where pairs arrive in turn, a SWAP is a move and counts as one gate, as it does in `compile`.
    """
    supply, protocol = meaning.reading.supply, meaning.analysis.protocol
    gates = list(filter(is_joining, meaning.choice.process.actions))
    if not meaning.analysis.is_clifford or any(clifford_form(a.operation) is None for a in gates):
        return None, None, []
    costs = [0, 0]
    for operation, qubits, *_ in gates:
        is_move = supply.is_staged and isinstance(operation, SwapGate)
        costs[supply.party.get(qubits[0], 0)] += 1 if is_move else two_qubit_cost(operation)
    node = list(supply.party.values()).count(0) if supply.is_staged else None
    if protocol is not None and (count := max(costs)):
        with contextlib.suppress(InputError):  # No circuit was found for so small a node.
            if (best := compile(protocol, max_qubits=node)).two_qubit_count < count:
                fewer = counted(best.two_qubit_count, "two-qubit gate")
                return count, best, [f"The same outcome takes {fewer} per party, not {count}."]
    return max(costs), None, []
