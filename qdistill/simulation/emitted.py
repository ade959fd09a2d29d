"""Reading Alice's and Bob's compiled circuits into a `Process`, which the simulators run.

Everything here is read off the circuits themselves. Nothing comes from the protocol's matrix.
"""

from collections.abc import Sequence

from qiskit.circuit import ControlFlowOp, QuantumCircuit, Reset

from qdistill.circuits.compiled import Compiled
from qdistill.circuits.joint import wires
from qdistill.circuits.reading import has_values, indexed, is_idle, measured_last
from qdistill.errors import InputError, shown
from qdistill.simulation.logic import Logic
from qdistill.simulation.process import Action, Arrive, Process, Read

_NAMES = ("Alice", "Bob")


def from_compiled(compiled: Compiled) -> Process:
    """Both circuits on the qubits of `joint()`. Clbit k of a party is result 2k + party."""
    places, is_staged = wires(compiled), compiled.reuses_qubits
    alice, bob = (
        _stretches(compiled, side, circuit, [couple[side] for couple in places])
        for side, circuit in enumerate((compiled.alice, compiled.bob))
    )
    inputs, kept = (
        [(places[a][0], places[b][1]) for a, b in c] for c in (compiled.inputs, compiled.kept)
    )
    actions = alice[0] + bob[0]
    if is_staged:
        for pair, ours, theirs in zip(compiled.arrivals, alice[1:], bob[1:], strict=True):
            inputs[pair] = ours[0].qubits[0], theirs[0].qubits[0]
            actions += [Action(Arrive(pair), inputs[pair]), *ours[1:], *theirs[1:]]
    else:
        actions.sort(key=lambda a: a.operation.clbit if isinstance(a.operation, Read) else -1)
        actions[:0] = [Action(Arrive(pair), inputs[pair]) for pair in compiled.arrivals]
    party = {couple[side]: side for couple in inputs for side in (0, 1)}
    for side, stretches in enumerate((alice, bob)):
        party |= {qubit: side for stretch in stretches for a in stretch for qubit in a.qubits}
    return Process(
        Logic(),
        tuple(actions),
        tuple(inputs),
        tuple(kept),
        party=party,
        is_staged=is_staged,
        compared=tuple((2 * k, 2 * k + 1) for k in range(len(compiled.measured))),
        accept=compiled.accept,
    )


def _stretches(
    compiled: Compiled, side: int, circuit: QuantumCircuit, sites: Sequence[int]
) -> list[list[Action]]:
    """One party's actions up to its first arrival, and then from each arrival's reset on."""
    if circuit.num_qubits > len(sites):
        raise InputError(f"a party's circuit has {circuit.num_qubits} qubits, not {len(sites)}")
    items = [(op, [sites[q] for q in qubits], clbits) for op, qubits, clbits in indexed(circuit)]
    stretches, written = [list[Action]()], []
    for operation, qubits, clbits in items if compiled.reuses_qubits else measured_last(items):
        if is_idle(operation):
            continue
        if compiled.reuses_qubits and isinstance(operation, Reset):
            stretches.append([])
        elif operation.name == "measure" and clbits:
            written.append(clbits[0])
            operation = Read(2 * clbits[0] + side)
        elif clbits or not qubits or isinstance(operation, ControlFlowOp):
            raise InputError(
                f"{shown(operation.name)} on qubits {qubits} uses classical bits; only gates "
                "followed by measurements can be simulated exactly"
            )
        elif not has_values(operation):
            raise InputError(
                f"{shown(operation.name)} on qubits {qubits} has an unbound parameter, or "
                "one that is not finite"
            )
        stretches[-1].append(Action(operation, tuple(qubits)))
    if sorted(written) != list(range(len(compiled.measured))):
        raise InputError(
            f"{_NAMES[side]}'s circuit must measure into clbits 0 to {len(compiled.measured) - 1}, "
            f"but measures into {sorted(written)}"
        )
    if compiled.reuses_qubits and len(stretches) - 1 != len(compiled.inputs):
        raise InputError(
            f"{_NAMES[side]}'s circuit has {len(stretches) - 1} resets, not {len(compiled.inputs)}"
        )
    return stretches
