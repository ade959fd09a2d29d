"""A compiled protocol as plain values, so that noise can be computed without Qiskit."""

from dataclasses import dataclass, replace

from qdistill.algebra import pauli
from qdistill.algebra.generator import Generator
from qdistill.algebra.gf2 import Bits
from qdistill.model.program import Flip, Measurement, Program, Step
from qdistill.model.protocol import Protocol


@dataclass(frozen=True)
class Schedule:
    """Both parties' programs, and the protocol that they realise bit for bit.

    The programs have the same arrivals and comparisons in the same order. Their gates may differ.
    """

    protocol: Protocol
    alice: Program
    bob: Program


def schedule_of(
    realised: Protocol, ours: Program, theirs: Program, fix: Bits | None = None
) -> Schedule:
    """Alice runs `ours`. Bob conjugates `theirs`, and adds the shift and `fix` on the outputs."""
    letters = pauli.to_label(realised.shift if fix is None else realised.shift ^ fix)
    bob = theirs.with_generators(Generator.conjugate)
    if not letters.strip("I"):
        return Schedule(realised, ours, bob)
    flips = [
        [Flip(q, letter)] * (letter != "I") for q, letter in zip(bob.outputs, letters, strict=True)
    ]
    steps: list[Step] = []
    if bob.staged:
        for step in bob.steps:
            steps += flips[realised.keep + step.clbit] if isinstance(step, Measurement) else []
            steps.append(step)
        steps += [flip for own in flips[: realised.keep] for flip in own]
    else:
        cut = len(bob.steps) - (realised.pairs - realised.keep)
        steps += [*bob.steps[:cut], *(flip for own in flips for flip in own), *bob.steps[cut:]]
    return Schedule(realised, ours, replace(bob, steps=tuple(steps)))


def mirrored_parts(schedule: Schedule) -> tuple[Program, Bits]:
    """The `theirs` and the `fix` from which `schedule_of` makes Bob's program."""
    bob, protocol = schedule.bob, schedule.protocol
    letters, waiting = ["I"] * protocol.pairs, dict[int, str]()
    for step in bob.steps:
        if isinstance(step, Flip):
            waiting[step.qubit] = step.letter
        elif isinstance(step, Measurement):
            letters[protocol.keep + step.clbit] = waiting.pop(step.qubit, "I")
    letters[: protocol.keep] = (waiting.get(qubit, "I") for qubit in bob.kept)
    gates = replace(bob, steps=tuple(step for step in bob.steps if not isinstance(step, Flip)))
    (paulis,) = pauli.from_labels("Paulis", ["".join(letters)])
    return gates.with_generators(Generator.conjugate), paulis ^ protocol.shift
