"""The protocols from which schedules are built."""

import functools

from qdistill.model.catalogue import built_in
from qdistill.model.protocol import Protocol


def parity(pairs: int) -> Protocol:
    """n → n − 1: compare Y on every pair at once."""
    if pairs == 2:
        return built_in("dejmps")
    return Protocol.from_stabilizers(["Y" * pairs], name=f"parity-{pairs}")


def repetition(pairs: int) -> Protocol:
    """n → 1: compare Y on the first pair with Y on each of the others."""
    checks = ["Y" + "I" * gap + "Y" + "I" * (pairs - gap - 2) for gap in range(pairs - 1)]
    return Protocol.from_stabilizers(checks, name=f"repetition-{pairs}")


def detection(pairs: int) -> Protocol:
    """n → n − 2 for even n: compare X and Z on every pair, which finds any single error."""
    return Protocol.from_stabilizers(["X" * pairs, "Z" * pairs], name=f"[[{pairs},{pairs - 2},2]]")


def side_by_side(protocol: Protocol, copies: int) -> Protocol:
    """One copy of `protocol` for each position in blocks of `copies` pairs; all must succeed.

    Errors that strike several pairs of one block together meet different copies, one each.
    """
    checks = [
        "".join("I" * place + letter + "I" * (copies - place - 1) for letter in check)
        for place in range(copies)
        for check in protocol.stabilizers
    ]
    return Protocol.from_stabilizers(checks, name=f"{copies} x {protocol.name}")


@functools.cache
def single_output() -> tuple[Protocol, ...]:
    """Protocols that keep one pair, 2 → 1 first."""
    names = ("double-selection", "dehaene4", "five-qubit", "steane")
    return (parity(2), repetition(3), *map(built_in, names))


@functools.cache
def block_output() -> tuple[Protocol, ...]:
    """Protocols that keep several pairs."""
    others = {
        "hamming-7": "IIIYYYY IYYIIYY YIYIYIY",
        "[[8,3,3]]": "XXXXXXXX ZZZZZZZZ IXIXYZYZ IXZYIXZY IYXZXZIY",
    }
    return (
        *map(parity, (3, 4, 5, 6)),
        *map(detection, (4, 6, 8)),
        *(Protocol.from_stabilizers(checks.split(), name=name) for name, checks in others.items()),
    )
