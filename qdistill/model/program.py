"""A program: what one party does, in time order, as plain values.

A pair arrives, a gate runs, a pair moves, a pair is measured. The paper's experiment is the case
in which all arrivals come first and all measurements last.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from qdistill.algebra.generator import Generator, relabelled
from qdistill.errors import InputError, shown


@dataclass(frozen=True, slots=True)
class Arrival:
    """The link delivers input pair `pair` on `qubit`."""

    pair: int
    qubit: int


class Operation(NamedTuple):
    """One physical gate on `qubits`, equal to `generators` up to a Pauli, then its noise."""

    qubits: tuple[int, ...]
    generators: tuple[Generator, ...]
    noisy: bool = True


@dataclass(frozen=True, slots=True)
class Flip:
    """The Pauli gate `letter` on `qubit`."""

    qubit: int
    letter: str


@dataclass(frozen=True, slots=True)
class Move:
    """One SWAP that takes the pair on `source` to the free qubit `target`."""

    source: int
    target: int


@dataclass(frozen=True, slots=True)
class Measurement:
    """`qubit` is measured in Z, for comparison number `clbit`, and is then free."""

    qubit: int
    clbit: int


@dataclass(frozen=True, slots=True)
class PauliError:
    """A random Pauli on `qubits`, with 4^k `weights`; the first qubit is most significant."""

    qubits: tuple[int, ...]
    weights: tuple[float, ...]


Step = Arrival | Operation | Flip | Move | Measurement | PauliError


@dataclass(frozen=True, repr=False)
class Program:
    """One party's `steps` on `width` qubits, which leave output pair j on `kept[j]`.

    If it is `staged`, its circuit marks each arrival by a barrier and a reset. Otherwise all
    arrivals come first and have no mark.
    """

    width: int
    steps: tuple[Step, ...]
    kept: tuple[int, ...]
    staged: bool = True

    @classmethod
    def at_once(
        cls,
        width: int,
        generators: Iterable[Generator],
        inputs: Sequence[int],
        outputs: Sequence[int],
        keep: int,
        order: Iterable[int] | None = None,
    ) -> Program:
        """All pairs arrive on `inputs`, each generator is one gate, and measurements come last.

        The pairs arrive in this `order`, by default that of their numbers.
        """
        steps: tuple[Step, ...] = (
            *(Arrival(pair, inputs[pair]) for pair in order or range(len(inputs))),
            *map(as_operation, generators),
            *(Measurement(qubit, clbit) for clbit, qubit in enumerate(outputs[keep:])),
        )
        return cls(width, steps, tuple(outputs[:keep]), staged=False)

    @cached_property
    def _arrivals(self) -> dict[int, int]:
        return {step.pair: step.qubit for step in self.steps if isinstance(step, Arrival)}

    @property
    def pairs(self) -> int:
        """The number of input pairs."""
        return len(self._arrivals)

    @property
    def keep(self) -> int:
        """The number of output pairs."""
        return len(self.kept)

    @property
    def arrivals(self) -> tuple[int, ...]:
        """The input pairs in the order in which they arrive."""
        return tuple(self._arrivals)

    @property
    def inputs(self) -> tuple[int, ...]:
        """The qubit on which each input pair arrives."""
        return tuple(qubit for _, qubit in sorted(self._arrivals.items()))

    @cached_property
    def outputs(self) -> tuple[int, ...]:
        """The qubits of the kept pairs, and then of the measured ones by clbit."""
        read = {step.clbit: step.qubit for step in self.steps if isinstance(step, Measurement)}
        return (*self.kept, *(read[clbit] for clbit in sorted(read)))

    @property
    def operations(self) -> tuple[Operation, ...]:
        """Every gate, with Paulis and moves written as operations too."""
        return tuple(filter(None, (gate_of(step, self.width) for step in self.steps)))

    @cached_property
    def generators(self) -> tuple[Generator, ...]:
        """The generators of the gates, without the moves."""
        return tuple(g for s in self.steps if isinstance(s, Operation) for g in s.generators)

    @property
    def two_qubit_count(self) -> int:
        """Gates on two qubits. A move is one."""
        return sum(len(qubits_of(s)) == 2 and not isinstance(s, PauliError) for s in self.steps)

    @property
    def depth(self) -> int:
        """Layers of gates on two qubits. None reaches across an arrival."""
        ready: dict[int, int] = {}
        opened = 0
        for step in self.steps:
            if isinstance(step, Arrival):
                opened, ready = max(ready.values(), default=opened), {}
            elif len(qubits := qubits_of(step)) == 2 and not isinstance(step, PauliError):
                ready |= dict.fromkeys(qubits, 1 + max(ready.get(q, opened) for q in qubits))
        return max(ready.values(), default=opened)

    @property
    def qubits(self) -> tuple[int, ...]:
        """The qubits that it uses, in ascending order."""
        return tuple(sorted({qubit for step in self.steps for qubit in qubits_of(step)}))

    def moved(self, places: Sequence[int], width: int) -> Program:
        """The same program with qubit q at `places[q]`, out of `width` qubits."""
        steps = tuple(_moved(step, places, width) for step in self.steps)
        return Program(width, steps, tuple(places[qubit] for qubit in self.kept), self.staged)

    def arriving(self, order: Sequence[int]) -> Program:
        """The same gates, if all arrivals come first, with the pairs arriving in this order."""
        first = (Arrival(pair, self._arrivals[pair]) for pair in order)
        return replace(self, steps=(*first, *self.steps[len(order) :]))

    def with_generators(self, change: Callable[[Generator], Generator]) -> Program:
        """The same program with each generator changed."""
        steps = (
            Operation(step.qubits, tuple(map(change, step.generators)), step.noisy)
            if isinstance(step, Operation)
            else step
            for step in self.steps
        )
        return replace(self, steps=tuple(steps))

    def __repr__(self) -> str:
        return (
            f"Program(pairs={self.pairs}, keep={self.keep}, "
            f"qubits={self.qubits}, two_qubit_count={self.two_qubit_count})"
        )


def as_operation(generator: Generator) -> Operation:
    """The gate that is one generator."""
    return Operation(generator.qubits, (generator,))


def one_generator_each(program: Program) -> Program:
    """The program in which each generator is a gate, and clbits count the measurements."""
    steps: list[Step] = []
    clbits = itertools.count()
    for step in program.steps:
        if isinstance(step, Operation):
            steps += map(as_operation, step.generators)
        elif isinstance(step, Measurement):
            steps.append(Measurement(step.qubit, next(clbits)))
        else:
            steps.append(step)
    return replace(program, steps=tuple(steps))


def swap_generators(first: int, second: int, width: int) -> tuple[Generator, ...]:
    """Three generators whose product is a SWAP, up to a global phase."""
    qubits = min(first, second), max(first, second)
    return tuple(Generator(width, qubits, letter * 2) for letter in "XYZ")


def gate_of(step: Step, width: int) -> Operation | None:
    """The step as an operation, if it is a gate of any kind."""
    if isinstance(step, Move):
        return Operation(qubits_of(step), swap_generators(step.source, step.target, width))
    if isinstance(step, Flip):
        return Operation((step.qubit,), ())
    return step if isinstance(step, Operation) else None


def qubits_of(step: Step) -> tuple[int, ...]:
    """The qubits on which a step acts."""
    if isinstance(step, Operation | PauliError):
        return step.qubits
    return (step.source, step.target) if isinstance(step, Move) else (step.qubit,)


def _moved(step: Step, places: Sequence[int], width: int) -> Step:
    if isinstance(step, Operation):
        generators = tuple(relabelled(generator, places, width) for generator in step.generators)
        return Operation(tuple(sorted(places[q] for q in step.qubits)), generators, step.noisy)
    if isinstance(step, PauliError):
        return PauliError(tuple(places[qubit] for qubit in step.qubits), step.weights)
    if isinstance(step, Move):
        return Move(places[step.source], places[step.target])
    return replace(step, qubit=places[step.qubit])


_AT_ONCE: dict[type[Step], int] = {Arrival: 0, Measurement: 2}  # Gates come between.


def unrolled(program: Program) -> Program:
    """The program without its moves, on a node so large that pair j stays on qubit j.

    This also checks that each step finds its qubits free or filled, as it needs them.
    """
    pairs = sum(isinstance(step, Arrival) for step in program.steps)
    if sorted(program.arrivals) != list(range(pairs)):
        raise InputError(f"each of the pairs 0 to {pairs - 1} must arrive once")
    stages = [_AT_ONCE.get(type(step), 1) for step in program.steps]
    if not program.staged and (stages != sorted(stages) or Move in map(type, program.steps)):
        raise InputError(
            "a program whose pairs come at once has its arrivals first, its measurements last, "
            "and no move"
        )
    held: list[int] = [-1] * program.width
    steps: list[Step] = []
    for number, step in enumerate(program.steps, 1):
        filling = isinstance(step, Arrival | Move)
        for qubit in (qubits := qubits_of(step)):
            if (held[qubit] < 0) != (filling and qubit == qubits[-1]):
                state = "no pair" if held[qubit] < 0 else "another pair"
                raise InputError(f"step {number} of the program finds {state} on qubit {qubit}")
        if isinstance(step, Move):
            held[step.target], held[step.source] = held[step.source], -1
            continue
        if isinstance(step, Arrival):
            held[step.qubit] = step.pair
        steps.append(_moved(step, held, pairs))
        if isinstance(step, Measurement):
            held[step.qubit] = -1
    if sorted(program.kept) != (left := [q for q, pair in enumerate(held) if pair >= 0]):
        raise InputError(
            f"the program leaves pairs on qubits {shown(left)}, but keeps {shown(program.kept)}"
        )
    return Program(pairs, tuple(steps), tuple(held[q] for q in program.kept), program.staged)
