"""Native one-qubit gates that are Clifford one by one, as the formula and Stim need them.

For some bases, such as `r`, Qiskit splits a one-qubit Clifford into rotations by odd angles. For
others it misses a quarter turn in the last digit, which Aer's stabilizer method refuses.
"""

import functools
import heapq
import itertools
import math

import numpy as np
from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit, Qubit
from qiskit.transpiler import Target

from qdistill.algebra.frames import frames, match
from qdistill.circuits.operations import is_standard, standard_gate
from qdistill.circuits.recognition import is_eighth_turn, standard_form

_ANGLES = [math.pi * k / 4 for k in (2, -2, 4, 0, 1, -1)]
_VIRTUAL = frozenset({"rz", "p", "u1"})  # These take no pulse.

_Word = tuple[tuple[str, tuple[float, ...]], ...]  # Gates by name and angles, in time order.


def in_quarter_turns(circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
    """`circuit` up to a global phase, with runs of odd one-qubit rotations made Clifford."""
    runs: list[list[int]] = []
    latest: dict[Qubit, list[int]] = {}
    items = list(circuit.data)
    for place, item in enumerate(items):
        if item.is_standard_gate() and len(item.qubits) == 1:
            if item.qubits[0] not in latest:
                runs.append(latest.setdefault(item.qubits[0], []))
            latest[item.qubits[0]].append(place)
        else:
            for qubit in item.qubits:
                latest.pop(qubit, None)
    replaced: dict[int, list[CircuitInstruction]] = {}
    for run in runs:
        gates, qubits = [items[place] for place in run], items[run[0]].qubits
        if all(_is_clifford_by_angles(gate.name, *gate.params) for gate in gates):
            for place, gate in zip(run, gates, strict=True):
                exact = [round(angle / math.pi * 4) * math.pi / 4 for angle in gate.params]
                if exact != gate.params:
                    replaced[place] = [CircuitInstruction(standard_gate(gate.name, *exact), qubits)]
            continue
        matrix = functools.reduce(np.matmul, [gate.matrix for gate in reversed(gates)])
        found = match(matrix, frames().matrices)
        words = _words(_free_gates(target, circuit.find_bit(qubits[0]).index))
        if found is not None and found[0] in words:
            replaced |= {place: [] for place in run}
            replaced[run[0]] = [
                CircuitInstruction(standard_gate(name, *angles), qubits)
                for name, angles in words[found[0]]
            ]
    if not replaced:
        return circuit
    result = circuit.copy_empty_like()
    for place, item in enumerate(items):
        for new in replaced.get(place, [item]):
            result._append(new)
    return result


def _is_clifford_by_angles(name: str, *angles: float) -> bool:
    return all(map(is_eighth_turn, angles)) and standard_form(name, *angles) is not None


def _free_gates(target: Target, qubit: int) -> tuple[tuple[str, int], ...]:
    """The standard gates that `qubit` has at every angle, and how many angles each takes."""
    operations = {name: target.operation_from_name(name) for name in sorted(target.operation_names)}
    return tuple(
        (name, len(gate.params))
        for name, gate in operations.items()
        if isinstance(gate, Gate) and gate.num_qubits == 1 and gate.name == name
        if is_standard(gate) and (not gate.params or gate.is_parameterized())
        if target.instruction_supported(name, (qubit,))
    )


@functools.cache
def _words(gates: tuple[tuple[str, int], ...]) -> dict[int, _Word]:
    """For each frame that `gates` reach, a word with the fewest pulses and then fewest gates."""
    letters = [
        (name, angles, form.frames[0])
        for name, count in gates
        for angles in itertools.product(_ANGLES, repeat=count)
        if (form := standard_form(name, *angles))
    ]
    words: dict[int, _Word] = {}
    queue: list[tuple[int, int, int, _Word]] = [(0, 0, 0, ())]
    while queue:
        pulses, length, frame, word = heapq.heappop(queue)
        if frame not in words:
            words[frame] = word
            for name, angles, turn in letters:
                after, cost = frames().products[turn][frame][0], pulses + (name not in _VIRTUAL)
                heapq.heappush(queue, (cost, length + 1, after, (*word, (name, angles))))
    return words
