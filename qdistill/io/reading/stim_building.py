"""Stim's instructions, one by one, in Qiskit's."""

import functools
import re

import stim
from qiskit.circuit import Gate, Instruction, Measure, QuantumCircuit, Reset
from qiskit.circuit.library import get_standard_gate_name_mapping

from qdistill.circuits.channels import BASIS, DETECTORS, FLIPS, OBSERVABLES, PRODUCT
from qdistill.errors import InputError
from qdistill.io.reading.stim_noise import Chain, chances_of, channel

IDLE = {"TICK", "I", "II", "I_ERROR", "II_ERROR", "QUBIT_COORDS", "SHIFT_COORDS"}

_NAMES = {
    **{name: name.lower() for name in ("X", "Y", "Z", "H", "S", "CX", "CY", "CZ", "SWAP", "ISWAP")},
    **{"S_DAG": "sdg", "SQRT_X": "sx", "SQRT_X_DAG": "sxdg"},
}
_COLLAPSING = re.compile(r"(MR|M|R)([XY]?)")
_TO_Z = {"": None, "Z": None, "X": "H", "Y": "H_YZ"}  # Each is its own inverse.

Targets = list[stim.GateTarget]


@functools.cache
def _gate(name: str) -> Gate:
    """Qiskit's own gate, or one defined from Stim's tableau."""
    if name in _NAMES:
        return get_standard_gate_name_mapping()[_NAMES[name]]
    tableau = stim.Tableau.from_named_gate(name)
    definition = QuantumCircuit(len(tableau), name=f"stim_{name.lower()}")
    for step in tableau.to_circuit("elimination"):
        for group in step.target_groups() if step.name != "I" else ():
            definition.append(_gate(step.name), [target.value for target in group])
    return definition.to_gate()


@functools.cache
def _turn(name: str) -> Gate:
    """A gate that is part of a measurement."""
    gate = _gate(name).to_mutable()
    gate.label = BASIS
    return gate


@functools.lru_cache(maxsize=1024)
def _product(kind: str, letters: str, is_inverted: bool) -> Instruction:
    """A Pauli product gathered on its last qubit, and measured ("M") or turned ("S", "S_DAG")."""
    last = len(letters) - 1
    steps = [(name, [k]) for k, letter in enumerate(letters) if (name := _TO_Z[letter])]
    steps += [("CX", [k, last]) for k in range(last)] + [("X", [last])] * is_inverted
    circuit = QuantumCircuit(
        len(letters), int(kind == "M"), name=PRODUCT if kind == "M" else "stim_spp"
    )
    for name, qubits in [*steps, (kind, [last]), *steps[::-1]]:
        circuit.measure(last, 0) if name == "M" else circuit.append(_gate(name), qubits)
    return circuit.to_instruction(label=letters) if kind == "M" else circuit.to_gate()


class Builder:
    """What follows a measurement waits for the qubit's next gate, so a last one stays last."""

    def __init__(self, qubits: int, clbits: int) -> None:
        self._circuit = QuantumCircuit(qubits, clbits) if qubits else QuantumCircuit()
        self._results = 0
        self._waiting: dict[int, list[Instruction]] = {}
        self._detectors: list[list[int]] = []
        self._observed: set[int] = set()
        self._flips: list[tuple[int, float]] = []
        self._chain: Chain | None = None

    def finished(self) -> QuantumCircuit:
        """The circuit."""
        self._end_chain()
        facts = {
            DETECTORS: self._detectors,
            OBSERVABLES: sorted(self._observed),
            FLIPS: self._flips,
        }
        self._circuit.metadata = {key: value for key, value in facts.items() if value}
        return self._circuit

    def barrier(self, label: str) -> None:
        """Append a barrier across all qubits."""
        self._end_chain()
        self._circuit.barrier(label=label)

    def add(self, step: stim.CircuitInstruction) -> None:
        """Append one instruction."""
        name, targets, chances = step.name, step.targets_copy(), step.gate_args_copy()
        data, flip = stim.gate_data(name), sum(chances)
        if name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            clbits = [self._recorded(t) for t in targets if t.is_measurement_record_target]
            self._detectors.append(clbits) if name == "DETECTOR" else self._observed.update(clbits)
            return
        if name != "ELSE_CORRELATED_ERROR":
            self._end_chain()
        if name in ("E", "ELSE_CORRELATED_ERROR"):
            if self._chain is None and name != "E":
                raise InputError(f"{name} must follow its E, or another {name}, directly")
            self._chain = self._chain or Chain()
            self._chain.add(flip, *_factors(targets)[:2])
            return
        for group in step.target_groups():
            qubits = [target.value for target in group]
            if match := _COLLAPSING.fullmatch(name):
                self._collapse(match[1], _TO_Z[match[2]], group[0], flip)
            elif name == "MPAD":
                self._constant(qubits[0], flip)
            elif name.startswith("HERALDED"):
                clbit = self._constant(0, flip := min(flip, 1))
                if flip:
                    self._if(clbit, channel(chances_of(name, chances)), qubits[0])
            elif data.produces_measurements or data.takes_pauli_targets:
                self._on_product(name, group, flip)
            elif data.is_noisy_gate:
                if flip:
                    self._apply(channel(chances_of(name, chances)), qubits)
            elif all(target.is_qubit_target for target in group):
                self._apply(_gate(name), qubits)
            else:
                self._feed_back(name, *group)

    def _end_chain(self) -> None:
        if self._chain and self._chain.qubits:
            self._apply(self._chain.channel(), self._chain.qubits)
        self._chain = None

    def _apply(self, operation: Instruction | None, qubits: list[int], *clbits: int) -> None:
        for qubit in qubits:
            for waiting in self._waiting.pop(qubit, ()):
                self._circuit.append(waiting, [qubit], copy=False)
        if operation is not None:
            self._circuit.append(operation, qubits, clbits, copy=False)

    def _next_result(self, flip: float) -> int:
        self._flips += [(self._results, flip)] * bool(flip)
        self._results += 1
        return self._results - 1

    def _recorded(self, target: stim.GateTarget) -> int:
        if not 1 <= -target.value <= self._results:
            raise InputError(f"rec[{target.value}] lies before the first measurement")
        return int(self._results + target.value)

    def _constant(self, value: int, flip: float) -> int:
        self._circuit.store(self._circuit.clbits[clbit := self._next_result(flip)], bool(value))
        return clbit

    def _collapse(self, kind: str, basis: str | None, target: stim.GateTarget, flip: float) -> None:
        qubit, back = [target.value], [_gate(basis)] if basis else []
        if kind == "R":
            for operation in [Reset(), *back]:
                self._apply(operation, qubit)
            return
        before = [_turn(name) for name in (basis, "X" * target.is_inverted_result_target) if name]
        for operation in before:
            self._apply(operation, qubit)
        self._apply(Measure(), qubit, self._next_result(flip))
        self._waiting[target.value] = [Reset(), *back] if kind == "MR" else before[::-1]

    def _on_product(self, name: str, group: Targets, flip: float) -> None:
        qubits, letters, sign = _factors(group, name[-1])
        if sign not in (1, -1):
            raise InputError("a product of Paulis must be Hermitian")
        if name.startswith("SPP"):
            if qubits:
                self._apply(_product(name.replace("SPP", "S"), letters, sign == -1), qubits)
        elif qubits:
            self._apply(_product("M", letters, sign == -1), qubits, self._next_result(flip))
        else:
            self._constant(sign == -1, flip)

    def _if(self, clbit: int, operation: Instruction, qubit: int) -> None:
        self._apply(None, [qubit])
        with self._circuit.if_test((self._circuit.clbits[clbit], 1)):
            self._circuit.append(operation, [qubit])

    def _feed_back(self, name: str, control: stim.GateTarget, target: stim.GateTarget) -> None:
        if name in ("XCZ", "YCZ") or (name == "CZ" and control.is_qubit_target):
            name, control, target = "C" + name[0].replace("C", "Z"), target, control
        if name == "CZ" and not target.is_qubit_target:
            return
        if control.is_qubit_target or not target.is_qubit_target:
            raise InputError(
                f"{name} must be controlled by a qubit or a result, and act on a qubit"
            )
        if not control.is_sweep_bit_target:  # As in Stim, those are 0 unless they are given.
            self._if(self._recorded(control), _gate(name[1]), target.value)


def _factors(targets: Targets, letter: str = "I") -> tuple[list[int], str, complex]:
    """The qubits, letters and sign of a product. Plain qubits have `letter`."""
    targets = [target for target in targets if not target.is_combiner]
    qubits = list(dict.fromkeys(target.value for target in targets))
    product = stim.PauliString(len(qubits))
    for target in targets:
        factor = stim.PauliString(len(qubits))
        factor[qubits.index(target.value)] = target.pauli_type.replace("I", letter)
        product *= -factor if target.is_inverted_result_target else factor
    used = product.pauli_indices()
    return [qubits[k] for k in used], "".join("IXYZ"[product[k]] for k in used), product.sign
