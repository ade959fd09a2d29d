"""Programs for nodes that reuse their qubits: which candidates to make, and the best of them."""

import heapq
from collections.abc import Iterator
from dataclasses import replace

from qdistill.algebra import pauli
from qdistill.errors import InputError
from qdistill.model.program import Measurement, Operation, Program, Step, qubits_of, unrolled
from qdistill.model.protocol import (
    Protocol,
    from_program,
    logical_rows,
    output_places,
    stabilizer_rows,
)
from qdistill.synthesis import graphs
from qdistill.synthesis.node import Node
from qdistill.synthesis.options import Options
from qdistill.synthesis.protocols import routing
from qdistill.synthesis.protocols.arrivals import good_orders
from qdistill.synthesis.protocols.at_once import synthesize
from qdistill.synthesis.protocols.streaming import streamed

_STREAM_WORK = 30_000  # Orders times beam width times pairs times qubits², at effort 1.
_MAX_ORDERS = 12
_MAX_WIDTH = 24
_FREE_PAIRS = 24  # Past this, a circuit made without a cap rarely fits one, and is slow to find.


def stage_both(
    protocol: Protocol, alice: Node, bob: Node, options: Options
) -> Iterator[tuple[Program, Program]]:
    """Programs on each node, the best first. Both have the same gates between the pairs."""
    if (alice.size, alice.edges, alice.links) == (bob.size, bob.edges, bob.links):
        return ((program, program) for program in stagings(protocol, alice, options))
    found = []  # Either party may lead, if the other can then follow.
    if alice.size <= bob.size:
        found.append((ours, _following(ours, bob)) for ours in stagings(protocol, alice, options))
    if bob.size <= alice.size:
        found.append((_following(its, alice), its) for its in stagings(protocol, bob, options))
    return heapq.merge(
        *found, key=lambda both: sorted((_cost(p, options) for p in both), reverse=True)
    )


def stagings(protocol: Protocol, node: Node, options: Options) -> Iterator[Program]:
    """The programs found for `protocol` on `node`, the best first. Its own gates win a tie."""
    own = protocol.program if options.method in ("auto", "given") else None
    found = [placed] if own is not None and (placed := _on_node(own, node)) else []
    if found and options.method == "given":
        yield found[0]
        return
    runs = [_candidates(protocol, node, found, step) for step in options.efforts()]
    found += [program for programs, _ in runs for program in programs]
    if not found:
        whose = "with its gates as they are, " * (options.method in ("given", "paper"))
        raise InputError(
            f"the protocol does not fit in {node.size} qubits per node: {whose}the fewest found "
            f"is {min(fewest for _, fewest in runs)}"
        )
    is_loose = options.any_logicals and protocol.keep > 1 and options.method != "given"
    if is_loose:
        found = [_without_last_gates(program) for program in found]
    for program in sorted(found, key=lambda program: _cost(program, options)):
        _confirm(program, protocol, is_loose)
        yield program


def _candidates(
    protocol: Protocol, node: Node, known: list[Program], options: Options
) -> tuple[list[Program], int]:
    """Programs on `node` beside those `known`, and the fewest qubits that any was seen to need."""
    found, fewest = [*known], protocol.pairs
    for plain in _rescheduled(protocol, node, options):
        fewest = min(fewest, needed := routing.peak(plain))
        if needed <= node.size:
            found.append(routing.routed(plain, node))
    # Each stabilizer of weight two or more takes a gate, so that many cannot be beaten.
    is_least = found and min(p.two_qubit_count for p in found) <= protocol.pairs - protocol.keep
    if options.method in ("auto", "fast") and not (is_least and protocol.pairs > _FREE_PAIRS):
        rows = stabilizer_rows(protocol)
        own = protocol.program if options.method == "auto" else None
        hints = [program.arrivals for program in (own, *found[:3]) if program]
        orders = good_orders(rows, hints, node.size, options.effort)
        fewest = min(fewest, orders[0].peak)
        work = _STREAM_WORK * options.effort * (options.method == "auto")
        work /= protocol.pairs * orders[0].peak ** 2
        usable = [order for order in orders if order.peak <= node.size]
        usable = usable[: max(1, min(int(work**0.5), round(_MAX_ORDERS * options.effort)))]
        for order in usable:
            width = max(1, min(int(work / len(usable)), round(_MAX_WIDTH * options.effort)))
            found.append(streamed(rows, logical_rows(protocol), order.pairs, node, width, options))
            if options.stop.is_set():
                break
    return found[len(known) :], fewest


def _without_last_gates(program: Program) -> Program:
    """The program without the gates that no measurement follows, which only change the logicals."""
    steps: list[Step] = []
    watched: set[int] = set()
    for step in reversed(program.steps):
        qubits = qubits_of(step)
        if isinstance(step, Measurement) or not watched.isdisjoint(qubits):
            watched.update(qubits)
        elif isinstance(step, Operation):
            continue
        steps.append(step)
    return replace(program, steps=tuple(steps[::-1]))


def _on_node(program: Program, node: Node) -> Program | None:
    """A program in the device's qubit numbers as it stands, if the node can run it so."""
    local = node.local(replace(program, staged=True))
    return local if local is not None and routing.fits(local, node) else None


def _rescheduled(protocol: Protocol, node: Node, options: Options) -> Iterator[Program]:
    """Circuits that were made without a cap, with late arrivals and early measurements."""
    if options.method in ("auto", "given") and protocol.generators is not None:
        if protocol.program is not None:
            yield replace(unrolled(protocol.program), staged=True)
        outputs = output_places(protocol.matrix, protocol.generators)
        yield from routing.schedules(protocol.generators, outputs, protocol.keep)
    is_roomy = protocol.pairs <= max(_FREE_PAIRS, node.size)
    if options.method == "paper" or (
        protocol.generators is None if options.method == "given" else is_roomy
    ):
        plain = synthesize(protocol, None, False, options)
        yield from routing.schedules(plain.generators, plain.outputs, protocol.keep)


def _following(leader: Program, node: Node) -> Program:
    """The leader's program on another node: relabelled if it fits, and otherwise routed."""
    used = {tuple(sorted(q)) for step in leader.steps if len(q := qubits_of(step)) == 2}
    couplers = [(first, second) for first, second in used]
    places = graphs.embedding(node.size, couplers, node.edges or graphs.all_edges(node.size), False)
    for option in (places, places and [node.size - 1 - place for place in places]):
        if option and routing.fits(moved := leader.moved(option, node.size), node):
            return moved
    return routing.routed(unrolled(leader), node)


def _cost(program: Program, options: Options) -> tuple[int, ...]:
    if options.objective != "depth":
        return (program.two_qubit_count,)
    return program.depth, program.two_qubit_count


def _confirm(program: Program, protocol: Protocol, any_logicals: bool) -> None:
    """Check that the program measures the protocol's stabilizers and keeps its logicals."""
    made = from_program(program)
    checks, logicals = stabilizer_rows(protocol), logical_rows(protocol)
    # Exactly the stabilizers commute with all stabilizers and logicals.
    differences = [stabilizer_rows(made), logical_rows(made) ^ logicals]
    for rows in differences[: 2 - any_logicals]:
        if any(pauli.anticommutation(rows, known).any() for known in (checks, logicals)):
            raise RuntimeError("synthesis did not reproduce the protocol; please report this input")
