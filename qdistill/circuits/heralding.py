"""Classical control flow that turns both parties' measured bits into one success bit."""

import contextlib
import functools
from collections.abc import Mapping, Sequence

from qiskit.circuit import Clbit, QuantumCircuit
from qiskit.circuit.classical import expr

from qdistill.errors import InputError

MAX_DYNAMIC_SYNDROMES = 256


def _has_syndrome(alice: Sequence[Clbit], bob: Sequence[Clbit], syndrome: str) -> expr.Expr:
    differences = [expr.bit_xor(a, b) for a, b in zip(alice, bob, strict=True)]
    tests = [
        d if bit == "1" else expr.logic_not(d) for d, bit in zip(differences, syndrome, strict=True)
    ]
    return functools.reduce(expr.logic_and, tests)


def correct(
    circuit: QuantumCircuit,
    alice: Sequence[Clbit],
    bob: Sequence[Clbit],
    accept: Mapping[str, str],
    kept: Sequence[object],
) -> None:
    """Apply to Bob's `kept` qubits the correction for whichever accepted syndrome was measured."""
    if len(accept) > MAX_DYNAMIC_SYNDROMES:
        raise InputError(
            f"{len(accept)} accepted syndromes is past the limit of {MAX_DYNAMIC_SYNDROMES} "
            "for control flow"
        )
    for syndrome, correction in accept.items():
        if correction.strip("I"):
            test = (
                circuit.if_test(_has_syndrome(alice, bob, syndrome))
                if syndrome
                else contextlib.nullcontext()
            )
            with test:
                for qubit, letter in zip(kept, correction, strict=True):
                    if letter != "I":
                        getattr(circuit, letter.lower())(qubit)


def herald(
    circuit: QuantumCircuit,
    alice: Sequence[Clbit],
    bob: Sequence[Clbit],
    accept: Mapping[str, str],
    spent: object,
    success: Clbit,
) -> None:
    """Set `success` by way of a measured qubit, since devices cannot assign to a clbit."""
    accepted = functools.reduce(expr.logic_or, [_has_syndrome(alice, bob, s) for s in accept])
    circuit.reset(spent)
    with circuit.if_test(accepted):
        circuit.x(spent)
    circuit.measure(spent, success)
