"""Whether Bob's half of a program is the complex conjugate of Alice's."""

import operator

import numpy as np

from qdistill.algebra import gf2, pauli
from qdistill.algebra.gf2 import Bits
from qdistill.model.protocol import Protocol
from qdistill.model.state import BELL_NAMES
from qdistill.simulation.locc.inputs import likeliest_error
from qdistill.simulation.locc.meaning import Meaning


def conjugacy(meaning: Meaning) -> tuple[bool | None, list[str]]:
    """Whether Bob's half is the conjugate of Alice's, if that can be told, with notes."""
    analysis, known = meaning.analysis, meaning.reading.known
    lead = "Bob's half is not the complex conjugate of Alice's"
    if analysis.fault:
        return False, [f"{lead}: {analysis.fault}."]
    if (protocol := analysis.protocol) is None:
        return None, [f"Theorem 2 does not apply: {analysis.obstacle}."] * bool(analysis.obstacle)
    kept, error = 2 * protocol.keep, likeliest_error(meaning.reading.inputs.blocks)
    stray = protocol.shift.copy()
    if known:
        known.confirm(protocol)
        stray ^= known.frame.shift if len(known.frame.shift) == len(stray) else 0
        stray[kept::2] = 0  # A Z before a measurement does nothing.
        syndrome = next(iter(protocol.accept))
        if syndrome in known.frame.accept:  # A correction of every result is found as a shift.
            fixes = [own.accept[syndrome] for own in (protocol, known.frame)]
            stray[:kept] ^= np.bitwise_xor(*pauli.from_labels("corrections", fixes))
    is_suited = _suits(protocol, error) or _suits(protocol, meaning.reading.inputs.prepared)
    notes = []
    if _on_input(protocol, error)[0] is None and not known:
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


def only_changes_bell_state(meaning: Meaning) -> bool:
    """Whether Bob's stray Paulis let the likeliest input pass, and no record forbids them."""
    protocol, reading = meaning.analysis.protocol, meaning.reading
    if protocol is None or reading.known:
        return False
    return _on_input(protocol, likeliest_error(reading.inputs.blocks))[0] is not None


def _suits(protocol: Protocol, product: Bits) -> bool:
    """Whether Bob's Paulis serve this Bell product or, for all Φ+, just the rule of success."""
    fix, output = _on_input(protocol, product)
    return fix is not None and bool(product.any() or output == fix)


def _on_input(protocol: Protocol, error: Bits) -> tuple[str | None, str]:
    """Bob's correction on this Bell product, unless it is rejected; and the output before that."""
    image = gf2.matmul(protocol.matrix, error[:, None])[:, 0] ^ protocol.shift
    kept = 2 * protocol.keep
    syndrome = "".join(map(str, image[kept + 1 :: 2]))
    return protocol.accept.get(syndrome), pauli.to_label(image[:kept])
