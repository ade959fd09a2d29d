"""What a backend reports about its qubits and couplers, as plain numbers."""

from __future__ import annotations

import functools
import itertools
import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from qiskit.circuit import Gate
from qiskit.transpiler import InstructionProperties, Target

from qdistill.synthesis.graphs import Edge

# Native gates that are one generator each, up to one-qubit gates.
ENTANGLERS = ("cz", "cx", "ecr", "cy")
_FLOOR = 1e-6  # The error of a gate without one, so that fewer gates are still better.
_WORST = 1 - 1e-6
# Where others of its kind report a figure and one does not, it is taken to be so bad that it is
# a last resort: with this error, or a lifetime this much shorter than the shortest.
_UNKNOWN_ERROR, _UNKNOWN_DECAY = 0.25, 10


class Cost(NamedTuple):
    """Noise that shrinks the Paulis which it touches by exp(−rate), and a duration."""

    rate: float
    seconds: float


class Qubit(NamedTuple):
    """One qubit's figures. `relaxation` is 1/T1 and `dephasing` 1/T2."""

    gate: Cost
    readout: Cost
    reset: Cost
    relaxation: float
    dephasing: float


@dataclass(frozen=True)
class Calibration:
    """The qubits that work, and the cost of a CNOT with its one-qubit gates on each coupler."""

    qubits: dict[int, Qubit]
    couplers: dict[Edge, Cost]
    can_reset: bool

    @cached_property
    def graph(self) -> dict[int, dict[int, Cost]]:
        """Each qubit's neighbours, with the cost of the coupler."""
        graph: dict[int, dict[int, Cost]] = {qubit: {} for qubit in self.qubits}
        for (i, j), cost in self.couplers.items():
            graph[i][j] = graph[j][i] = cost
        return graph

    @cached_property
    def gate_seconds(self) -> float:
        """The usual duration of a CNOT."""
        return statistics.median([cost.seconds for cost in self.couplers.values()] or [0.0])

    @cached_property
    def readout_seconds(self) -> float:
        """The usual duration of a measurement."""
        return statistics.median([q.readout.seconds for q in self.qubits.values()] or [0.0])


def is_broken(qubits: tuple[int, ...] | None, properties: InstructionProperties | None) -> bool:
    """Devices report a broken two-qubit gate as error 1."""
    return len(qubits or ()) == 2 and _figure(properties, "error") >= 1


def is_calibrated(target: Target) -> bool:
    """Whether the target reports any error rate or lifetime."""
    known = (properties for name in target for properties in target[name].values())
    lives = (
        _figure(qubit, name) for qubit in target.qubit_properties or () for name in ("t1", "t2")
    )
    return any(lives) or any(_figure(properties, "error") for properties in known)


def entangling_gates(target: Target) -> list[str]:
    """The two-qubit gates from which a CZ can be made, those that need only one use first."""
    names = [name for name in _gates(target, 2) if name != "swap"]
    return sorted(names, key=lambda name: (name not in ENTANGLERS, name))


def working_couplers(target: Target, *parties: Sequence[int]) -> dict[Edge, tuple[float, float]]:
    """The error and duration of a CZ wherever one can be made.

    A gate that may go anywhere couples the qubits within each of `parties`.
    """
    couplers: dict[Edge, tuple[float, float]] = {}
    for name in entangling_gates(target):
        uses = 1 if name in ENTANGLERS or target.operation_from_name(name).params else 2
        worst = _stand_ins(target[name].values())
        for qubits, properties in target[name].items():
            if not is_broken(qubits, properties):
                error, seconds = _figures(properties, worst)
                cost = uses * error, uses * seconds
                anywhere = (e for party in parties for e in itertools.combinations(party, 2))
                for edge in anywhere if qubits is None else [qubits]:
                    couplers.setdefault((min(edge), max(edge)), cost)
    return couplers


def calibration_of(target: Target, width: int, needed: Iterable[int] = ()) -> Calibration:
    """The figures of qubits 0 to `width` − 1. Broken ones are left out, unless `needed`."""
    turns = [name for name in _gates(target, 1) if name != "id"]
    qubits, needed = {}, set(needed)
    stand_ins = functools.cache(lambda name: _stand_ins(target[name].values()))
    lifetimes = [_lifetimes(target, name, width) for name in ("t1", "t2")]

    def figures(name: str, qubit: int) -> tuple[float, float]:
        """The error and the duration of an instruction on one qubit."""
        if name not in target.operation_names:
            return 0.0, 0.0
        return _figures(target[name].get((qubit,), target[name].get(None)), stand_ins(name))

    for number in range(width):
        own = [figures(name, number) for name in turns if _has(target, name, number)]
        error, seconds = (max((both[k] for both in own), default=0.0) for k in (0, 1))
        misread, reading = figures("measure", number)
        is_read = _has(target, "measure", number) or "measure" not in target.operation_names
        if number not in needed and not (own and is_read and error < 1 and misread < 1):
            continue
        t1, t2 = (each[number] for each in lifetimes)
        relaxation, dephasing = 1 / t1, 1 / min(t2, 2 * t1)
        unset, resetting = figures("reset", number)
        qubits[number] = Qubit(
            Cost(max(_rate(2 * error), seconds * (relaxation + 2 * dephasing) / 3), seconds),
            Cost(_rate(2 * misread), reading),
            Cost(_rate(2 * (unset or misread)), resetting),  # A reset is a readout and a flip.
            relaxation,
            dephasing,
        )
    couplers = {}
    for edge, (error, seconds) in working_couplers(target, list(qubits)).items():
        if edge[0] in qubits and edge[1] in qubits:
            ends = [qubits[end] for end in edge]
            # A reported error includes decay. A one-qubit error touches 12 of the 15 Paulis.
            decay = 0.8 * seconds * sum(q.relaxation + 2 * q.dephasing for q in ends) / 3
            rate = max(_rate(4 * error / 3), decay, _FLOOR) + 0.8 * sum(q.gate.rate for q in ends)
            couplers[edge] = Cost(rate, seconds + max(q.gate.seconds for q in ends))
    return Calibration(qubits, couplers, "reset" in target.operation_names)


def _gates(target: Target, size: int) -> list[str]:
    operations = ((name, target.operation_from_name(name)) for name in target.operation_names)
    return [name for name, gate in operations if isinstance(gate, Gate) and gate.num_qubits == size]


def _has(target: Target, name: str, qubit: int) -> bool:
    return name in target.operation_names and (None in target[name] or (qubit,) in target[name])


def is_uncalibrated(target: Target, name: str, qubits: tuple[int, ...]) -> bool:
    """Whether an instruction reports no error on these qubits, although it does on others."""
    known = target[name] if name in target.operation_names else {}
    error = getattr(known.get(qubits, known.get(None)), "error", None)
    return not is_reported(error) and _stand_ins(known.values())[0] > 0


def _stand_ins(kind: Iterable[InstructionProperties | None]) -> tuple[float, float]:
    """The error and the duration to assume where an instruction of this kind reports none."""
    both = [(_figure(own, "error"), _figure(own, "duration")) for own in kind]
    error = max((error for error, _ in both if error < 1), default=0.0)
    seconds = max((seconds for _, seconds in both), default=0.0)
    return max(error, _UNKNOWN_ERROR) if error else 0.0, seconds


def _figures(
    properties: InstructionProperties | None, stand_ins: tuple[float, float]
) -> tuple[float, float]:
    """The error and the duration as reported, or else their `stand_ins`."""
    error, seconds = (
        _figure(properties, name) if is_reported(getattr(properties, name, None)) else guess
        for name, guess in zip(("error", "duration"), stand_ins, strict=True)
    )
    return error, seconds


def _lifetimes(target: Target, name: str, width: int) -> list[float]:
    """Each qubit's T1 or T2. If no qubit reports one, nothing decays."""
    known = [_figure(qubit, name) for qubit in target.qubit_properties or ()]
    guess = min(filter(None, known), default=math.inf) / _UNKNOWN_DECAY
    return [own or guess for own in known] + [guess] * (width - len(known))


def is_reported(value: float | None) -> bool:
    """Devices give None, and some NaN, for a figure that was not calibrated."""
    return value is not None and not math.isnan(value)


def _figure(properties: InstructionProperties | None, name: str) -> float:
    """A reported number, or 0 where there is none."""
    value = getattr(properties, name, None)
    return float(value) if value is not None and value > 0 else 0.0


def _rate(loss: float) -> float:
    return -math.log1p(-min(loss, _WORST))
