"""`compile`: from a protocol to Alice's and Bob's circuits."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qdistill.algebra import pauli, symplectic
from qdistill.algebra.completion import complete
from qdistill.algebra.gf2 import Bits
from qdistill.circuits import signs
from qdistill.circuits.assembly import assemble, realised_by
from qdistill.circuits.choosing import Judge, most_faithful
from qdistill.circuits.compiled import Compiled
from qdistill.circuits.devices import Device, find_device
from qdistill.circuits.siting.choosing import sited
from qdistill.errors import InputError
from qdistill.model.inputs import State, as_weights
from qdistill.model.noise import Noise
from qdistill.model.program import Program, unrolled
from qdistill.model.protocol import (
    Protocol,
    from_program,
    logical_rows,
    require_protocol,
    stabilizer_rows,
    with_circuit,
)
from qdistill.model.schedule import Schedule, schedule_of
from qdistill.model.state import BellDiagonal
from qdistill.synthesis.graphs import Coupling
from qdistill.synthesis.node import (
    Limits,
    as_limits,
    node_for,
    node_within,
    region_for,
    region_within,
)
from qdistill.synthesis.options import METHODS, Options, as_options, showing_progress
from qdistill.synthesis.protocols.at_once import program_matrix, synthesize_both, variants
from qdistill.synthesis.protocols.staging import stage_both, stagings

if TYPE_CHECKING:  # Importing it loads Aer.
    from qdistill.circuits.noise_models import AnyNoise


def compile(
    protocol: Protocol,
    *,
    exact: bool = False,
    coupling_map: Coupling | None = None,
    backend: BackendV2 | Target | None = None,
    alice: Sequence[int] | None = None,
    bob: Sequence[int] | None = None,
    max_qubits: int | None = None,
    link_qubits: Sequence[int] | None = None,
    method: str = "auto",
    effort: float = 1,
    objective: str = "gates",
    any_logicals: bool = False,
    noise: AnyNoise | None = None,
    state: State | None = None,
    progress: bool | None = None,
) -> Compiled:
    """Short circuits that carry out `protocol`.

    Args:
        protocol: what to compile.
        exact: realise the matrix itself, with pair j on a party's j-th qubit throughout. By
            default any circuit with the same outcome for every input state will do; `inputs`
            and `kept` of the result say where the pairs are.
        coupling_map: a `CouplingMap` or a list of edges. On its own it describes each party's
            node; with `alice` and `bob` it describes one device that holds both.
        backend: a backend or `Target` that holds both parties. The circuits are then in its
            native gates and ready for `run`. Its calibration decides which qubits they use.
        alice: the qubits that Alice may use on that device; by default, any of a backend's.
        bob: Bob's qubits, which may form another shape.
        max_qubits: the qubits per node. Pairs then arrive one at a time, in an order that lets
            them be measured early, and measured qubits are used again. A barrier and a reset
            mark each arrival.
        link_qubits: the only qubits on which pairs can arrive; on one device, both parties'.
            Moving a pair from there to a free qubit is one `swap`.
        method: as for `decompose`, or "given" for the protocol's own generators as they are,
            with its arrivals if it has any. "auto" also emits those unless it finds fewer
            two-qubit gates.
        effort: scales the work of "auto"; see docs/synthesis.md.
        objective: "gates" or "depth", both counting two-qubit gates.
        any_logicals: let the circuits keep the pairs in any basis, which changes neither fidelity
            nor success probability. `protocol` of the result has the logicals that were chosen.
        noise: as for `evaluate`. Of the short circuits found, and the orders of their commuting
            gates, take the one with the best fidelity under this noise.
        state: the input pairs for that comparison; by default, perfect ones.
        progress: show a bar on standard error; by default, on a terminal once a run is slow.

    >>> import qdistill as qd
    >>> compiled = qd.compile(qd.load("dehaene4"), exact=True)
    >>> [generator.label for generator in compiled.generators]
    ['IXZI', 'ZIYI', 'XIIX', 'ZXII']
    >>> qd.compile(qd.load("five-qubit"), max_qubits=4).qubits
    4
    """
    protocol = require_protocol(protocol)
    options = as_options(method, effort, objective, (*METHODS, "given"))
    if any_logicals:
        if exact:
            raise InputError("exact=True fixes the logicals, so it takes no any_logicals")
        options = replace(options, any_logicals=True)
    is_judged = noise is not None and noise != Noise()
    if is_judged or state is not None:
        blocks = as_weights(BellDiagonal(1, 0, 0, 0) if state is None else state, protocol.pairs)
    limits, own = as_limits(max_qubits, link_qubits), protocol.program
    if limits is not None and exact:
        raise InputError(
            "exact=True keeps pair j on qubit j, so it takes no max_qubits or link_qubits"
        )
    device = find_device(coupling_map, backend, alice, bob)
    as_it_stands = method == "given" and limits is None and not exact
    if as_it_stands and own is not None and own.staged:
        limits = Limits(max(2, len(own.qubits) if device else own.width), None)
    with showing_progress(options, progress) as options:

        def build(place: Device | None) -> Iterator[Schedule]:
            if as_it_stands and own is not None and place is None and coupling_map is None:
                return iter([_schedule_for(protocol, own, own, own)])
            if limits is None:
                return _at_once(protocol, coupling_map, place, exact, options)
            return _staged(protocol, coupling_map, place, limits, options)

        if device is None:
            drafts = build(None)
        else:
            most, links = (limits.most, limits.links) if limits else (None, None)
            size, in_order = min(most or protocol.pairs, protocol.pairs), exact or method == "given"
            drafts = sited(device, size, build, links=links, in_order=in_order)
        if noise is not None and is_judged:
            draft = most_faithful(drafts, Judge(blocks, noise, device), options)
        else:
            draft = next(drafts)
    if any_logicals and protocol.keep > 1:
        matrix = complete(stabilizer_rows(protocol), logical_rows(draft.protocol))
        protocol = realised_by(protocol, matrix)
    return assemble(protocol, draft, device)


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
        protocol = with_circuit(whole, from_program(local or unrolled(own)))

    def draft(ours: Program, theirs: Program) -> Schedule:
        realised = whole if exact else realised_by(whole, program_matrix(ours))
        fix = _sign_fix(realised, ours, theirs, exact)
        if order is not None:
            ours, theirs = ours.arriving(order), theirs.arriving(order)
        if nodes is not None:
            ours, theirs = nodes[0].placed(ours), nodes[1].placed(theirs)
        return schedule_of(realised, ours, theirs, fix)

    yield draft(*(best := synthesize_both(protocol, first, second, exact, options)))
    if options.method != "auto":
        return
    other = replace(options, objective="gates" if options.objective == "depth" else "depth")
    yield draft(*(rival := synthesize_both(protocol, first, second, exact, other)))
    if first == second and pairs > 2:
        walks = [variants(protocol, start[0], first, exact, options) for start in (best, rival)]
        for program in itertools.chain.from_iterable(zip(*walks, strict=True)):
            yield draft(program, program)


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
