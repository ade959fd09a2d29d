"""From both parties' programs to a `Compiled`."""

from collections.abc import Sequence

import numpy as np

from qdistill.algebra import gf2, pauli, symplectic
from qdistill.algebra.gf2 import Bits
from qdistill.circuits import placement
from qdistill.circuits.compiled import Compiled
from qdistill.circuits.devices import Device, native
from qdistill.circuits.programs import to_party_circuit
from qdistill.model.program import Program, one_generator_each, unrolled
from qdistill.model.program_text import to_lines
from qdistill.model.protocol import (
    Protocol,
    accepted_errors,
    from_program,
    own_checks,
    reuses_qubits,
    with_program,
)
from qdistill.model.schedule import Schedule, mirrored_parts


def realised_by(
    protocol: Protocol, matrix: Bits, program: Program | None = None, *, as_given: bool = False
) -> Protocol:
    """`protocol` in terms of an equivalent matrix, and so of the bits that its circuit measures.

    A Z just before a measurement does nothing. It stays only `as_given`, with the very same matrix.
    """
    kept = 2 * protocol.keep
    shift = gf2.matmul(matrix, gf2.matmul(symplectic.inverse(protocol.matrix), protocol.shift))
    if not (as_given and np.array_equal(matrix, protocol.matrix)):
        shift[kept::2] = 0
    accept = {
        "".join(map(str, output[kept + 1 :: 2].tolist())): pauli.to_label(output[:kept])
        for output in gf2.matmul(accepted_errors(protocol), matrix.T) ^ shift
    }
    name, checks = protocol.name, own_checks(protocol)
    return Protocol(
        matrix, protocol.keep, shift, name=name, accept=accept, program=program, checks=checks
    )


def assemble(
    protocol: Protocol,
    schedule: Schedule,
    device: Device | None = None,
    *,
    interrupted: bool = False,
) -> Compiled:
    """The circuits of `schedule`, on a `device` that holds both parties if there is one."""
    programs, circuits = (schedule.alice, schedule.bob), []
    target = device.target if device else None
    for part, program in zip(placement.PARTS, programs, strict=False):
        node: Sequence[int] = range(program.width)
        if device and program.staged:
            node = program.qubits
        circuit = to_party_circuit(program, part, node)
        circuits.append(circuit if target is None else native(circuit, target))
        circuits[-1].metadata = placement.metadata(
            part,
            schedule.protocol,
            program.inputs,
            program.outputs,
            program.arrivals,
            program.staged,
        )
    outputs = tuple(zip(schedule.alice.outputs, schedule.bob.outputs, strict=True))
    compiled = Compiled(
        protocol=protocol,
        alice=circuits[0],
        bob=circuits[1],
        inputs=tuple(zip(schedule.alice.inputs, schedule.bob.inputs, strict=True)),
        kept=outputs[: protocol.keep],
        measured=outputs[protocol.keep :],
        generators=schedule.alice.generators,
        realised=schedule.protocol,
        shared_device=device is not None,
        target=target,
        arrivals=schedule.alice.arrivals,
        interrupted=interrupted,
    )
    vars(compiled)["blueprint"] = schedule
    if target is None:  # Only what Qiskit has translated needs reading back.
        vars(compiled)["schedule"] = schedule
    return compiled


def own_program(compiled: Compiled) -> Program:
    """Alice's program, in generators whatever gates the circuits were then translated into."""
    program = one_generator_each(compiled.blueprint.alice)
    if compiled.shared_device:
        return program.moved(range(program.width), 1 + max(program.qubits))
    return program


def with_own_gates(compiled: Compiled) -> Protocol:
    """The `realised` protocol with `own_program`, which `method="given"` emits again."""
    return as_its_gates_have_it(with_program(compiled.realised, own_program(compiled)))


def asked_with_own_gates(compiled: Compiled) -> Protocol:
    """The same in terms of the protocol that was compiled, less any Z that the circuits drop."""
    asked, realised = compiled.protocol, compiled.realised
    is_same = np.array_equal(asked.matrix, realised.matrix)  # Only then would such a Z come back.
    return with_program(realised if is_same else asked, own_program(compiled))


def as_its_gates_have_it(protocol: Protocol) -> Protocol:
    """`protocol` with its program's own matrix, where the two only have the same outcome."""
    if (program := protocol.program) is None or protocol.generators is not None:
        return protocol
    return with_program(realised_by(protocol, from_program(program).matrix), program)


def keeps_own_gates(compiled: Compiled) -> bool:
    """Whether the circuits have the very gates that the protocol came with, if it had any."""
    own = as_its_gates_have_it(compiled.protocol)
    if own.generators is None:
        return True
    emitted = with_own_gates(compiled)
    if reuses_qubits(own) or reuses_qubits(emitted):
        return _lines(own) == _lines(emitted)
    return own.generators == emitted.generators


def _lines(protocol: Protocol) -> list[str] | None:
    return None if protocol.program is None else to_lines(protocol.program)


def is_mirrored(compiled: Compiled) -> bool:
    """Whether Bob has Alice's gates and moves, on whichever qubits."""
    ours, theirs = compiled.blueprint.alice, mirrored_parts(compiled.blueprint)[0]
    is_alike = ours.two_qubit_count == theirs.two_qubit_count
    return is_alike and unrolled(ours).generators == unrolled(theirs).generators
