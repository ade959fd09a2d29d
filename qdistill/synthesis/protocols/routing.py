"""Fitting given gates to a small node: when each pair arrives, and where it is meanwhile."""

import itertools
from collections.abc import Iterator, Sequence

from qdistill.algebra.generator import Generator, relabelled
from qdistill.model.program import (
    Arrival,
    Measurement,
    Move,
    Operation,
    Program,
    Step,
    as_operation,
    qubits_of,
    swap_generators,
)
from qdistill.synthesis.node import Node

_MAX_REORDERED = 300_000  # Pairs² times gates, up to which another order of the gates is tried.


def peak(program: Program) -> int:
    """The most pairs that are alive at once."""
    alive = most = 0
    for step in program.steps:
        alive += isinstance(step, Arrival) - isinstance(step, Measurement)
        most = max(most, alive)
    return most


def fits(program: Program, node: Node) -> bool:
    """Whether the program can run on the node as it stands."""
    couplers = set(node.edges or ())
    return all(
        max(qubits := qubits_of(step)) < node.size
        and (not isinstance(step, Arrival) or step.qubit in node.links)
        and (len(qubits) < 2 or node.edges is None or tuple(sorted(qubits)) in couplers)
        for step in program.steps
    )


def schedules(
    generators: Sequence[Generator], outputs: Sequence[int], keep: int
) -> Iterator[Program]:
    """Programs, pair j on qubit j, in which each qubit sees these very gates in this order.

    A pair arrives when a two-qubit gate first needs it, and is measured straight after its last.
    """
    gates = [g for g in generators if len(g.qubits) == 2]
    # The one-qubit gates that follow gate k on a qubit; with k = -1, those before any.
    turns: dict[tuple[int, int], list[Step]] = {}
    last, number = dict.fromkeys(outputs, -1), 0
    for generator in generators:
        if len(generator.qubits) == 1:
            (qubit,) = generator.qubits
            turns.setdefault((last[qubit], qubit), []).append(as_operation(generator))
        else:
            last |= dict.fromkeys(generator.qubits, number)
            number += 1
    measured = set(outputs[keep:])

    def program(order: Sequence[int]) -> Program:
        steps: list[Step] = []
        waiting, clbits = set(outputs), iter(range(len(measured)))

        def after(gate: int, qubit: int) -> None:
            if gate < 0:
                waiting.remove(qubit)
                steps.append(Arrival(qubit, qubit))
            steps.extend(turns.get((gate, qubit), ()))
            if qubit in measured and last[qubit] == gate:
                steps.append(Measurement(qubit, next(clbits)))

        for qubit in sorted(measured):
            if last[qubit] < 0:
                after(-1, qubit)
        for gate in order:
            for qubit in gates[gate].qubits:
                if qubit in waiting:
                    after(-1, qubit)
            steps.append(as_operation(gates[gate]))
            for qubit in gates[gate].qubits:
                after(gate, qubit)
        for qubit in sorted(waiting):
            after(-1, qubit)
        return Program(len(outputs), tuple(steps), tuple(outputs[:keep]))

    yield program(range(len(gates)))
    ends = sorted({last[qubit] for qubit in measured} - {-1})
    if len(outputs) ** 2 * len(gates) <= 100 * _MAX_REORDERED:
        for first in ends if len(outputs) ** 2 * len(gates) <= _MAX_REORDERED else ends[:1]:
            yield program(_soonest_first(gates, ends, first))


def _soonest_first(gates: Sequence[Generator], ends: Sequence[int], first: int) -> list[int]:
    """The gates up to `first`, then up to whichever of `ends` needs the fewest new pairs."""
    pasts: list[tuple[int, int]] = []  # The gates and the pairs that each gate depends on.
    latest: dict[int, tuple[int, int]] = {}
    for number, gate in enumerate(gates):
        a, b = (latest.get(qubit, (0, 1 << qubit)) for qubit in gate.qubits)
        pasts.append((a[0] | b[0] | 1 << number, a[1] | b[1]))
        latest |= dict.fromkeys(gate.qubits, pasts[-1])
    order: list[int] = []
    done = present = 0
    waiting = [first]
    while waiting:
        needed, pairs = pasts[min(waiting, key=lambda end: (pasts[end][1] & ~present).bit_count())]
        order += [number for number in range(len(gates)) if (needed & ~done) >> number & 1]
        done, present = done | needed, present | pairs
        waiting = [end for end in ends if not done >> end & 1]
    return order + [number for number in range(len(gates)) if not done >> number & 1]


def routed(plain: Program, node: Node) -> Program:
    """A program that has pair j on qubit j, on a node with at least `peak(plain)` qubits.

    Pairs move onto free qubits, or change places by three gates. The signs are those of `plain`.
    """
    held: dict[int, int] = {}
    places = [0] * plain.width
    steps: list[Step] = []

    def exchange(source: int, target: int) -> None:
        pair = held.pop(source)
        if target in held:
            steps.extend(map(as_operation, swap_generators(source, target, node.size)))
            held[source] = held[target]
            places[held[source]] = source
        else:
            steps.append(Move(source, target))
        held[target], places[pair] = pair, target

    for step in plain.steps:
        if isinstance(step, Arrival):
            options = node.landings(lambda qubit: qubit not in held)
            moves, link = min(options, key=lambda option: len(option[0]))
            for move in moves:
                exchange(move.source, move.target)
            held[link], places[step.pair] = step.pair, link
            steps.append(Arrival(step.pair, link))
        elif isinstance(step, Measurement):
            del held[places[step.qubit]]
            steps.append(Measurement(places[step.qubit], step.clbit))
        elif isinstance(step, Operation):
            if node.edges and len(step.qubits) == 2:
                path = node.path(places[step.qubits[0]], [places[step.qubits[1]]])
                for source, target in itertools.pairwise(path[:-1]):
                    exchange(source, target)
            steps += [as_operation(relabelled(g, places, node.size)) for g in step.generators]
    return Program(node.size, tuple(steps), tuple(places[pair] for pair in plain.kept))
