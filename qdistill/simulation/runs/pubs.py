"""The circuits of a run. Bases and random Paulis are angles, so there are at most three."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from qiskit import transpile
from qiskit.circuit import (
    ClassicalRegister,
    ParameterVector,
    QuantumCircuit,
    QuantumRegister,
    Qubit,
)

from qdistill.algebra.gf2 import Floats
from qdistill.circuits import joint
from qdistill.circuits.calibration import calibration_of
from qdistill.circuits.compiled import Compiled
from qdistill.circuits.devices import native
from qdistill.circuits.lowering import lowered
from qdistill.circuits.siting.delivery import Action, Courier, with_resets
from qdistill.circuits.siting.prediction import Predictor
from qdistill.errors import InputError, require_int
from qdistill.simulation.runs import design as plan
from qdistill.simulation.runs.design import DISTILLED, RAW, READOUT, Codes, Design, Part
from qdistill.simulation.runs.records import KEY, Pub, design_fields

# Quarter turns a and b, so that rz(a), sx, rz(b), sx brings this setting's +1 state to |0⟩.
_TURNS = {"X": (0, 1), "Y": (1, 3), "Z": (0, 2), "0": (0, 2), "1": (0, 0)}
_ROTATIONS = ("r", "rx", "ry", "p", "u", "u1", "u2", "u3", "sx", "h")
_ANGLE = "qdistill-angle-"  # Starts the label of a barrier that stands for a parameter's rz.


def pubs_for(
    compiled: Compiled, blocks: Sequence[Floats], shots: int, seed: int, correct_readout: bool
) -> list[Pub]:
    """What to pass to a sampler, for pairs with these weights."""
    if (keep := len(compiled.kept)) > plan.MAX_KEEP:
        raise InputError(
            f"{keep} kept pairs is past the limit of {plan.MAX_KEEP} for a run, which measures "
            "them in every combination of bases"
        )
    shots = require_int("shots", shots, 1, plan.MAX_SHOTS)
    kinds = [DISTILLED, RAW, *[READOUT] * bool(correct_readout)]
    each, parts, paulis = plan.spend(shots, kinds, keep, blocks, seed)
    maker = _Maker(compiled, is_noisy=any(block[1:].any() for block in blocks))
    name, accept = compiled.protocol.name, dict(compiled.accept)
    design = Design("", name, maker.inputs, maker.kept, accept, each, parts)
    bodies = [maker.distilled(), maker.raw()]
    bodies += [maker.readout(design.read_qubits)] if correct_readout else []
    values = [maker.values(*both) for both in zip(parts, paulis, strict=True)]
    digest = hashlib.sha256(repr(design).encode())
    for body, rows in zip(bodies, values, strict=True):
        gates = [(i.name, i.params, [body.find_bit(q).index for q in i.qubits]) for i in body.data]
        digest.update(
            str([(n, list(map(str, p)), q) for n, p, q in gates]).encode() + rows.tobytes()
        )
    design, pubs = replace(design, tag=digest.hexdigest()[:10]), list[Pub]()
    for kind, body, rows in zip(kinds, bodies, values, strict=True):
        register = ClassicalRegister(*design.register(kind)[::-1])
        circuit = QuantumCircuit(*body.qregs, register, name=kind).compose(body)
        circuit.metadata = {} if pubs else {KEY: design_fields(design)}
        pubs.append((circuit, rows.tolist(), each))
    return pubs


class _Maker:
    """Builds the circuits. Parameters are two turns per basis, after Z and X for each pair."""

    def __init__(self, compiled: Compiled, is_noisy: bool) -> None:
        self.compiled, self.target = compiled, compiled.target
        self.wires = list(zip(*joint.wires(compiled), strict=True))
        self.inputs, self.kept = (
            [(self.wires[0][a], self.wires[1][b]) for a, b in couples]
            for couples in (compiled.inputs, compiled.kept)
        )
        self.register = QuantumRegister(1 + max(map(max, self.wires)), "q")
        self.paulis = 2 * len(self.inputs) * is_noisy
        self.angles = ParameterVector("t", self.paulis + 2 * len(self.kept))
        self.is_staged = compiled.reuses_qubits
        batches = [[k] for k in compiled.arrivals] if self.is_staged else [list(compiled.arrivals)]
        self.batches = self.fresh = [
            [Action("make", self.inputs[k], k) for k in b] for b in batches
        ]
        if self.target is not None:
            schedule = compiled.blueprint
            places = {qubit: qubit for qubit in (*schedule.alice.qubits, *schedule.bob.qubits)}
            courier = Courier(
                calibration := calibration_of(self.target, self.register.size, places)
            )
            predictor = Predictor(schedule, calibration, courier)
            self.batches = self.fresh = predictor.predict(places, places).deliveries
            if self.is_staged:  # A raw pair is read at once, so nothing is stored meanwhile.
                self.fresh, used = [], set[int]()
                for pair in compiled.arrivals:
                    used.difference_update(self.inputs[pair])
                    self.fresh += with_resets(
                        courier.deliveries({pair: self.inputs[pair]}, ()), (), used
                    )

    def distilled(self) -> QuantumCircuit:
        """Clbits: Alice's comparisons, Bob's, and then the two halves of each kept pair."""
        circuit, checks = self._empty(2 * len(self.inputs)), len(self.compiled.measured)
        halves = [self.compiled.alice, self.compiled.bob]
        batches = iter(self.batches)

        def deliver(numbers: Sequence[int], couples: Sequence[tuple[Qubit, Qubit]]) -> None:
            self._deliver(circuit, next(batches))

        joint.add_parties(
            circuit,
            self.compiled,
            halves if self.target is not None else list(map(lowered, halves)),
            [[self.register[qubit] for qubit in party] for party in self.wires],
            [circuit.clbits[:checks], circuit.clbits[checks : 2 * checks]],
            deliver,
        )
        qubits = [qubit for couple in self.kept for qubit in couple]
        firsts = [self.paulis + place - place % 2 for place in range(len(qubits))]
        self._read(circuit, qubits, firsts, range(2 * checks, circuit.num_clbits))
        return circuit

    def raw(self) -> QuantumCircuit:
        """Clbits: the two halves of each input pair."""
        circuit = self._empty(2 * len(self.inputs))
        everyone = sorted({q for batch in self.fresh for action in batch for q in action.qubits})
        for actions in self.fresh:
            pairs = [action.pair for action in actions if action.kind == "make"]
            qubits = [qubit for pair in pairs for qubit in self.inputs[pair]]
            if self.is_staged:
                circuit.barrier(everyone)
                circuit.reset(qubits)
            self._deliver(circuit, actions)
            circuit.barrier(everyone)
            clbits = [2 * pair + side for pair in pairs for side in (0, 1)]
            self._read(circuit, qubits, [self.paulis] * len(qubits), clbits)
        return circuit

    def readout(self, qubits: list[int]) -> QuantumCircuit:
        """Clbits: one for each of `qubits`."""
        circuit = self._empty(len(qubits))
        self._read(circuit, qubits, [self.paulis] * len(qubits), range(len(qubits)))
        return circuit

    def values(self, part: Part, paulis: Codes) -> Floats:
        """A row of angles for each of the part's settings."""
        turns = [
            [turn for letter in setting for turn in _TURNS[letter]] for setting in part.settings
        ]
        flips = np.stack([paulis >> 1, paulis & 1], axis=2).reshape(len(paulis), -1)
        used = self.paulis * (part.kind != READOUT)
        return np.hstack([2 * flips[:, :used], turns]) * math.pi / 2

    def _empty(self, clbits: int) -> QuantumCircuit:
        return QuantumCircuit(self.register, ClassicalRegister(clbits, "c"))

    def _deliver(self, circuit: QuantumCircuit, actions: list[Action]) -> None:
        piece = QuantumCircuit(self.register)
        for kind, qubits, pair in actions:
            if kind == "make":
                piece.h(qubits)
                for side in range(2 * bool(self.paulis)):  # After the H, the second Z is an X.
                    piece.barrier(qubits[side], label=f"{_ANGLE}{2 * pair + side}")
                piece.cz(*qubits)
            elif kind == "cx":
                piece.h(qubits[1])
                piece.cz(*qubits)
            getattr(piece, "reset" if kind == "reset" else "h")(qubits[-1])
        self._append(circuit, piece)

    def _read(
        self, circuit: QuantumCircuit, qubits: list[int], firsts: list[int], clbits: Sequence[int]
    ) -> None:
        piece = QuantumCircuit(self.register)
        for qubit, first in zip(qubits, firsts, strict=True):
            for angle in (first, first + 1):
                piece.barrier(qubit, label=f"{_ANGLE}{angle}")
                piece.sx(qubit)
        self._append(circuit, piece)
        circuit.measure(qubits, clbits)

    def _append(self, circuit: QuantumCircuit, piece: QuantumCircuit) -> None:
        """Translate `piece`, and only then put the rotations in, so that none is resynthesised."""
        for item in (lowered(piece) if self.target is None else native(piece, self.target)).data:
            if item.name != "barrier":
                circuit._append(item)
                continue
            turn = QuantumCircuit(1)
            turn.rz(self.angles[int(item.label.removeprefix(_ANGLE))], 0)
            if self.target is not None and "rz" not in self.target.operation_names:
                basis = [name for name in _ROTATIONS if name in self.target.operation_names]
                turn = transpile(turn, basis_gates=basis, optimization_level=0)
                turn.global_phase = 0
            circuit.compose(turn, item.qubits, inplace=True)
