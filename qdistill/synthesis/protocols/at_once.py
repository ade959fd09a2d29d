"""Protocol-aware synthesis for a node with a qubit for every pair, so that all arrive at once.

A protocol fixes only the group of its stabilizers, and its logicals up to stabilizers. The
basis of the group, the rest of the matrix, the qubits on which outputs land and, on a coupling
graph, those on which inputs start are all free.
"""

import contextlib
import itertools
from collections.abc import Iterator

import numpy as np

from qdistill.algebra import symplectic
from qdistill.algebra.generator import matrix_of
from qdistill.algebra.gf2 import Bits
from qdistill.algebra.moves import from_generators, on_qubits
from qdistill.errors import InputError
from qdistill.model.program import Program
from qdistill.model.protocol import Protocol, output_places
from qdistill.synthesis import graphs, layers
from qdistill.synthesis.decomposition import close, merged
from qdistill.synthesis.graphs import Edge
from qdistill.synthesis.matrices.decomposing import best_moves
from qdistill.synthesis.options import Options
from qdistill.synthesis.protocols import searches
from qdistill.synthesis.task import Circuit, Task

# Where the parties' graphs differ: the pairs up to which one follows the other's routed circuit and
# nothing else is tried, and those up to which that is tried at all.
_SHORT_ROUTES, _ROUTED_AGAIN = 12, 18
_WANDER = 60  # Windows per move between one variant of a circuit and the next.

Edges = tuple[Edge, ...] | None


def program_matrix(program: Program) -> Bits:
    """The matrix from input pairs to output pairs, of a program with a qubit for each pair."""
    rows = symplectic.select_outputs(matrix_of(program.width, program.generators), program.outputs)
    return symplectic.select_outputs(rows.T, program.inputs).T


def program_cost(program: Program, objective: str) -> tuple[int, ...]:
    """The key that sorts the best program first."""
    return layers.cost(from_generators(program.generators), objective)


def _as_circuit(program: Program) -> Circuit:
    """The same up to a last layer of one-qubit gates."""
    moves = from_generators(merged(program.width, program.generators))
    return Circuit(np.array(program.inputs), moves)


def synthesize(protocol: Protocol, edges: Edges, exact: bool, options: Options) -> Program:
    """The best circuit found for `protocol`: for its very matrix, if `exact`."""
    if options.method == "given":
        return _given(protocol, edges, exact, may_move=True)
    pairs, matrix = protocol.pairs, protocol.matrix
    found = []
    if options.method == "auto" and protocol.generators is not None:
        with contextlib.suppress(InputError):  # They are a hint, and may not fit the graph.
            found.append(_given(protocol, edges, exact, may_move=False))
    if exact or options.method == "paper":
        moves = best_moves(matrix, edges, exact, options)
        found.append(_exactly(matrix, protocol.keep, Circuit(np.arange(pairs), moves)))
    else:
        task = searches.task_for(protocol, edges, options.any_logicals and protocol.keep > 1)
        hints = map(_as_circuit, found)
        found.append(
            _realising(protocol, task, searches.free_circuit(protocol, task, options, hints))
        )
    if len(found) == 1:
        return found[0]
    return min(found, key=lambda program: program_cost(program, options.objective)[:1])


def synthesize_both(
    protocol: Protocol, alice: Edges, bob: Edges, exact: bool, options: Options
) -> tuple[Program, Program]:
    """A circuit on each party's graph. Both measure and keep the very same Paulis."""
    pairs = protocol.pairs
    if alice == bob or options.method == "given":
        return (ours := synthesize(protocol, alice, exact, options)), (
            ours if alice == bob else _given(protocol, bob, exact, may_move=True)
        )
    leads = [alice, bob]  # Either party may lead, and the other then copies or matches it.
    if pairs > _SHORT_ROUTES:
        # A routed circuit is dear to route again, so both may also follow one that needs no graph.
        copied = [
            ours for ours, theirs in (leads, leads[::-1]) if _places(pairs, ours, theirs, exact)
        ]
        leads = copied[:1] or [*(leads if pairs <= _ROUTED_AGAIN else []), None]
    found = []
    # A better leader may be harder to follow.
    for step, lead in ((step, lead) for step in options.efforts() for lead in dict.fromkeys(leads)):
        leader = synthesize(protocol, lead, exact, step)
        ours, theirs = (
            leader if edges == lead else _following(leader, edges, exact, step)
            for edges in (alice, bob)
        )
        found.append((ours, theirs))
    return min(
        found,
        key=lambda both: sorted(
            (program_cost(program, options.objective) for program in both), reverse=True
        ),
    )


def variants(
    protocol: Protocol, program: Program, edges: Edges, exact: bool, options: Options
) -> Iterator[Program]:
    """An endless walk from `program` through other circuits for `protocol` that are no longer."""
    from qdistill.synthesis.rewriting.annealing import anneal  # Most runs never need it.

    task = searches.task_for(protocol, edges, options.any_logicals and protocol.keep > 1)
    if exact:
        task = Task.for_matrix(protocol.matrix, edges, True)
    circuit = _as_circuit(program)
    for seed in itertools.count():
        circuit = anneal(task, circuit, "any", _WANDER * len(circuit.moves), seed)
        yield _realising(protocol, task, circuit)


def _places(pairs: int, used: Edges, edges: Edges, exact: bool) -> list[int] | None:
    """A relabelling that puts all of `used` on `edges`."""
    needs, offers = (graphs.all_edges(pairs) if graph is None else graph for graph in (used, edges))
    return (
        graphs.embedding(pairs, needs, offers, fixed=exact) if len(needs) <= len(offers) else None
    )


def _following(leader: Program, edges: Edges, exact: bool, options: Options) -> Program:
    """A circuit on another graph that measures and keeps the very same Paulis as `leader`."""
    pairs, keep = leader.pairs, leader.keep
    if places := _places(pairs, _couplers(leader), edges, exact):
        return leader.moved(places, pairs)
    matrix, (start, moves) = program_matrix(leader), _as_circuit(leader)
    if exact:
        return _exactly(matrix, keep, Circuit(start, best_moves(matrix, edges, True, options)))
    sketch = on_qubits(moves, np.argsort(start))
    circuit = searches.matching_circuit(matrix, keep, sketch, edges, options)
    return _closed(matrix, keep, circuit, fixed=keep, same_basis=True)


def _couplers(program: Program) -> tuple[Edge, ...]:
    return tuple({(g.qubits[0], g.qubits[1]) for g in program.generators if len(g.qubits) == 2})


def _realising(protocol: Protocol, task: Task, circuit: Circuit) -> Program:
    if task.pinned:
        return _exactly(protocol.matrix, protocol.keep, circuit)
    matrix = protocol.matrix if len(task.logicals) else searches.matrix_for(task, circuit)
    return _closed(matrix, protocol.keep, circuit, fixed=protocol.keep, same_basis=False)


def _exactly(matrix: Bits, keep: int, circuit: Circuit) -> Program:
    return _closed(matrix, keep, circuit, fixed=len(matrix) // 2, same_basis=True)


def _closed(matrix: Bits, keep: int, circuit: Circuit, *, fixed: int, same_basis: bool) -> Program:
    """`circuit` with the last one-qubit gates that give its first `fixed` outputs exactly."""
    placed = symplectic.select_outputs(matrix.T, np.argsort(circuit.start).tolist()).T
    found, inputs = close(placed, circuit.moves, fixed, same_basis), circuit.start.tolist()
    return Program.at_once(len(inputs), found.generators, inputs, found.permutation, keep)


def _given(protocol: Protocol, edges: Edges, exact: bool, may_move: bool) -> Program:
    """The protocol's own gates: on its own qubits, with pair j on qubit j, or wherever they fit."""
    if protocol.generators is None:
        raise InputError(
            "method 'given' needs a protocol made from generators, or from a circuit whose gates "
            "are Clifford one by one and, SWAPs apart, touch only qubits that hold a pair"
        )
    pairs, own = protocol.pairs, protocol.program
    outputs = output_places(protocol.matrix, protocol.generators)
    if exact and outputs != tuple(range(pairs)):
        raise InputError("the protocol's own generators reorder the pairs, so they are not exact")
    plain = Program.at_once(pairs, protocol.generators, range(pairs), outputs, protocol.keep)
    options = [plain]
    if own is not None and not own.staged and own.width == pairs and not exact:
        options.insert(0, plain.moved(own.inputs, pairs))
    for program in options:
        if edges is None or set(_couplers(program)) <= set(edges):
            return program
    if may_move and (places := _places(pairs, _couplers(plain), edges, exact)):
        return plain.moved(places, pairs)
    stray = next(
        g for g in plain.generators if len(g.qubits) == 2 and g.qubits not in (edges or ())
    )
    raise InputError(f"the protocol's generator {stray} is not on an edge of the coupling map")
