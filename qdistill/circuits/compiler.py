"""The compiler: from a protocol to Alice's and Bob's circuits."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qdistill.algebra import pauli, symplectic
from qdistill.algebra.completion import complete
from qdistill.algebra.gf2 import Bits
from qdistill.circuits import signs
from qdistill.circuits.assembly import as_its_gates_have_it, assemble, realised_by
from qdistill.circuits.choosing import Judge, most_faithful
from qdistill.circuits.compiled import Compiled
from qdistill.circuits.devices import Device
from qdistill.circuits.siting.choosing import sited
from qdistill.errors import InputError
from qdistill.model.program import Program, unrolled
from qdistill.model.protocol import (
    Protocol,
    from_program,
    logical_rows,
    stabilizer_rows,
    with_program,
)
from qdistill.model.schedule import Schedule, schedule_of
from qdistill.synthesis.graphs import Coupling
from qdistill.synthesis.node import (
    Limits,
    node_for,
    node_within,
    region_for,
    region_within,
)
from qdistill.synthesis.options import Options
from qdistill.synthesis.protocols.at_once import program_matrix, synthesize_both, variants
from qdistill.synthesis.protocols.staging import stage_both, stagings


def compile_protocol(
    protocol: Protocol,
    options: Options,
    *,
    exact: bool = False,
    coupling_map: Coupling | None = None,
    device: Device | None = None,
    limits: Limits | None = None,
    judge: Judge | None = None,
) -> Compiled:
    """`compile`, on converted arguments. A `judge` chooses among the circuits found."""
    asked, own = protocol, protocol.program
    if not exact:
        protocol = as_its_gates_have_it(protocol)
    as_it_stands = options.method == "given" and limits is None and not exact
    if as_it_stands and own is not None and own.staged:
        limits = Limits(max(2, len(own.qubits) if device else own.width), None)

    def build(place: Device | None) -> Iterator[Schedule]:
        if as_it_stands and own is not None and place is None and coupling_map is None:
            realised = realised_by(protocol, from_program(own).matrix, own, as_given=True)
            return iter([schedule_of(realised, own, own)])
        if limits is None:
            return _at_once(protocol, coupling_map, place, exact, options)
        return _staged(protocol, coupling_map, place, limits, options)

    if device is None:
        schedules = build(None)
    else:
        most, links = (limits.most, limits.links) if limits else (None, None)
        size = min(most or protocol.pairs, protocol.pairs)
        in_order = exact or options.method == "given"
        schedules = sited(device, size, build, links=links, in_order=in_order)
    best = next(schedules) if judge is None else most_faithful(schedules, judge, options)
    if options.any_logicals and protocol.keep > 1:
        asked = realised_by(asked, complete(stabilizer_rows(asked), logical_rows(best.protocol)))
    return assemble(asked, best, device, interrupted=options.stop.is_set())


def _at_once(
    protocol: Protocol,
    coupling_map: Coupling | None,
    device: Device | None,
    exact: bool,
    options: Options,
) -> Iterator[Schedule]:
    """Programs for nodes with a qubit for every pair: the best, then others on demand."""
    pairs, nodes = protocol.pairs, None
    if device is not None:
        nodes = device.regions(
            lambda qubits, owner: region_within(device.edges, device.width, qubits, pairs, owner)
        )
    elif coupling_map is not None:
        nodes = (node := region_for(coupling_map, pairs)), node
    first, second = (None, None) if nodes is None else (nodes[0].edges, nodes[1].edges)
    whole, order = protocol, None
    if (own := protocol.program) is not None and not own.staged:
        order, local = own.arrivals, None if nodes is None else nodes[0].local(own)
        protocol = with_program(whole, local or unrolled(own))

    def schedule(ours: Program, theirs: Program) -> Schedule:
        realised = (
            whole
            if exact
            else realised_by(whole, program_matrix(ours), as_given=options.method == "given")
        )
        fix = _sign_fix(realised, ours, theirs, exact)
        if order is not None:
            ours, theirs = ours.arriving(order), theirs.arriving(order)
        if nodes is not None:
            ours, theirs = nodes[0].placed(ours), nodes[1].placed(theirs)
        return schedule_of(realised, ours, theirs, fix)

    yield schedule(*(best := synthesize_both(protocol, first, second, exact, options)))
    if options.method != "auto":
        return
    other = replace(options, objective="gates" if options.objective == "depth" else "depth")
    yield schedule(*(rival := synthesize_both(protocol, first, second, exact, other)))
    if first == second and pairs > 2:
        walks = [variants(protocol, start[0], first, exact, options) for start in (best, rival)]
        for program in itertools.chain.from_iterable(zip(*walks, strict=True)):
            yield schedule(program, program)


def _staged(
    protocol: Protocol,
    coupling_map: Coupling | None,
    device: Device | None,
    limits: Limits,
    options: Options,
) -> Iterator[Schedule]:
    """Programs for nodes that take their pairs one at a time, the best first."""
    useful = max(protocol.pairs, protocol.program.width if protocol.program else 0)
    if device is None:
        node = node_for(coupling_map, useful, limits)
        for program in map(node.placed, stagings(protocol, node, options)):
            yield _schedule_for(protocol, program, program, program)
        return
    if device.target is not None and "reset" not in device.target.operation_names:
        raise InputError("the backend has no reset instruction, which marks an arrival")
    for link in set(limits.links or ()).difference(*device.parties):
        raise InputError(f"link qubit {link} is outside both Alice's and Bob's qubits")
    nodes = device.regions(
        lambda qubits, owner: node_within(device.edges, device.width, qubits, useful, limits, owner)
    )
    for ours, theirs in stage_both(protocol, *nodes, options):
        yield _schedule_for(protocol, ours, nodes[0].placed(ours), nodes[1].placed(theirs))


def _schedule_for(protocol: Protocol, own: Program, ours: Program, theirs: Program) -> Schedule:
    """The parties run `ours` and `theirs`, which are `own` on their qubits."""
    return schedule_of(realised_by(protocol, from_program(own).matrix, own), ours, theirs)


def _sign_fix(realised: Protocol, ours: Program, theirs: Program, exact: bool) -> Bits:
    """The Pauli on the outputs that gives Bob's circuit, if it differs, the signs of Alice's."""
    pairs, kept = realised.pairs, 2 * (realised.pairs if exact else realised.keep)
    if ours == theirs:
        return np.zeros(2 * pairs, np.uint8)
    rows = [*range(kept), *range(kept + 1, 2 * pairs, 2)]
    paulis = pauli.times_p(realised.matrix[rows])
    differ = np.zeros(2 * pairs, np.uint8)
    for program in (ours, theirs):
        placed = symplectic.select_outputs(paulis.T, np.argsort(program.inputs).tolist()).T
        differ[rows] ^= signs.carried(placed, program.generators)[1]
    return differ  # Row 2k ends as X on pair k, and entry 2k is the Z that flips its sign.
