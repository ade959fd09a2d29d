"""`decompose`: which searches to run on a whole matrix, and the best of their answers."""

from collections.abc import Iterator

import numpy as np

from qdistill.algebra import symplectic
from qdistill.algebra.gf2 import BitMatrix, Bits, Ints
from qdistill.algebra.moves import as_moves, on_qubits
from qdistill.errors import InputError
from qdistill.model.protocol import Protocol
from qdistill.synthesis import graphs, layers
from qdistill.synthesis.decomposition import Decomposition, close
from qdistill.synthesis.gathering.driver import gather_along, is_thorough
from qdistill.synthesis.graphs import Coupling, Edge
from qdistill.synthesis.improving.driver import WINDOWS, best_circuit
from qdistill.synthesis.matrices import block_beam, optimal
from qdistill.synthesis.matrices.elimination import eliminate
from qdistill.synthesis.matrices.line import sort_along
from qdistill.synthesis.matrices.proof import follow_proof
from qdistill.synthesis.node import region_within
from qdistill.synthesis.options import Options, as_options, showing_progress
from qdistill.synthesis.residuals import residual, restore_order
from qdistill.synthesis.task import Circuit, Task

_GENERATIONS = 3  # At the default effort, where they are worth it.
# Without a graph, the usual search takes milliseconds up to this many pairs. A generation would
# take ten times as long for a few percent, and only a short look at the depth is in proportion.
_WIDE_BEAM, _QUICK_WINDOWS = 12, 30
_MOST_ANSWERS = 256
_CORE = 48  # Past the beam's reach, elimination leaves it this many pairs.


def decompose(
    matrix: BitMatrix,
    *,
    method: str = "auto",
    up_to_permutation: bool = False,
    coupling_map: Coupling | None = None,
    effort: float = 1,
    objective: str = "gates",
    progress: bool | None = None,
) -> Decomposition:
    """Write a P-orthogonal matrix as a product of generators exp(iπ/4·σ) on one or two qubits.

    Args:
        matrix: 2n × 2n bits in the paper's layout, for up to 1024 pairs.
        method: "auto" searches for a short product. It is repeatable, never worse than "fast",
            and has the fewest two-qubit generators possible up to three pairs. "fast" is
            elimination alone, with about 0.3·n² of them. "paper" follows the proof of Theorem 1.
        up_to_permutation: let output pair j end on any qubit, `permutation[j]`. Otherwise
            it ends on qubit j, and any SWAPs are part of the count.
        coupling_map: a `CouplingMap` or list of edges that connects qubits 0 to n − 1.
            Two-qubit generators then act on its edges only.
        effort: scales the work of "auto". From 1 upwards, more never gives a worse product.
        objective: "gates" or "depth", both counting two-qubit generators.
        progress: show a bar on standard error; by default, on a terminal once a run is slow.

    The matrix fixes a Clifford only up to a Pauli, which Bob's conjugate cancels.

    >>> decompose(["1010", "0100", "0010", "0101"])
    Decomposition(pairs=2, two_qubit_count=1, depth=1)
    """
    options = as_options(method, effort, objective)
    protocol = getattr(matrix, "protocol", matrix)
    bits = protocol.matrix if isinstance(protocol, Protocol) else symplectic.as_matrix(matrix)
    pairs, edges = len(bits) // 2, None
    if coupling_map is not None:
        known, width = graphs.as_edges(coupling_map)
        owner = (
            "the coupling map" if width <= pairs else f"the coupling map on qubits 0 to {pairs - 1}"
        )
        edges = region_within(known, width, range(min(pairs, width)), pairs, owner).edges
    with showing_progress(options, progress) as options:
        return close(bits, best_moves(bits, edges, not up_to_permutation, options), pairs)


def best_moves(
    matrix: Bits, edges: tuple[Edge, ...] | None, pinned: bool, options: Options
) -> Ints:
    """The best moves found for `matrix`: exactly if `pinned`, else up to an output permutation."""
    task = Task.for_matrix(matrix, edges, pinned)

    def search(options: Options) -> Circuit:
        return task.in_place(matrix_moves(matrix, edges, pinned, options))

    def generations(first: Circuit) -> int:
        if edges is not None:
            return 0 if is_thorough(task) else _GENERATIONS
        core = _core(matrix, False)[1]
        pays = len(core) > 2 * _WIDE_BEAM and (
            options.objective == "depth" or _has_structure(core, len(first.moves), pinned)
        )
        return _GENERATIONS if pays else 0

    windows = _QUICK_WINDOWS if edges is None else WINDOWS
    first = search(options.usual())
    return best_circuit(task, first, options, generations, wider=search, windows=windows).moves


def _has_structure(matrix: Bits, moves: int, pinned: bool) -> bool:
    """Whether the usual search, which took `moves`, is likely to be beaten soon.

    It is not on a matrix that is nearly finished, nor on a random one. That takes some 0.27·n²
    moves and 0.45·n more to restore the order, and 15 of 16 of its blocks are nonzero.
    """
    pairs = len(matrix) // 2
    filled = matrix.reshape(pairs, 2, pairs, 2).any(axis=(1, 3)).mean()
    is_short = moves < pairs * (0.24 * pairs + 0.45 * pinned)
    return moves >= 2 * pairs and (is_short or bool(filled < 0.8))


def matrix_moves(
    matrix: Bits, edges: tuple[Edge, ...] | None, pinned: bool, options: Options
) -> Ints:
    """`best_moves` by the searches that start from nothing, with no attempt to improve on them."""
    pairs = len(matrix) // 2
    if options.method == "paper":
        if edges is not None:
            raise InputError("method 'paper' needs every two qubits coupled; use 'auto' or 'fast'")
        return follow_proof(matrix)
    if options.method == "auto" and pairs <= optimal.MAX_PAIRS:  # Here depth equals count.
        return optimal.shortest(matrix, edges or graphs.all_edges(pairs), not pinned)
    if edges is not None:
        task = Task.for_matrix(matrix, edges, pinned)
        found = [gather_along(task, options).moves]
        sorting = options.method == "auto" and (pairs > 8 or options.objective == "depth")
        if sorting and (path := graphs.long_path(graphs.neighbours(range(pairs), edges))):
            found.append(sort_along(task.logicals, path))
        return layers.best(found, options.objective)

    def finished(moves: Ints) -> Ints:
        return restore_order(matrix, moves) if pinned else moves

    fast = finished(eliminate(matrix))
    if options.method == "fast" or not len(fast):
        return fast
    found = [finished(moves) for moves in _searches(matrix, len(fast), pinned, options)]
    if options.objective == "depth":
        return layers.best([layers.compact(moves) for moves in [*found, fast]], "depth")
    return layers.compact(layers.best([*found, fast], "gates"))


def _searches(matrix: Bits, limit: int, pinned: bool, options: Options) -> Iterator[Ints]:
    """Moves for `matrix` up to a permutation, from each search that suits its size."""
    if options.objective == "depth":
        yield from (eliminate(matrix, partners=1024, hurry=hurry) for hurry in (16, 64, 400))
    head = as_moves([])
    qubits, core = _core(matrix, pinned)
    if len(qubits) > block_beam.MAX_PAIRS:
        heads = [
            eliminate(matrix, leave=_CORE, partners=partners, hurry=hurry)
            for partners in (64, 256)
            for hurry in (0, 1, 2)
        ]
        head, pinned = min(heads, key=len), False
        qubits, core = _core(residual(matrix, head), pinned)
    for moves in _beams(core, limit, pinned, options):
        yield np.vstack([head, on_qubits(moves, qubits)])


def _core(matrix: Bits, pinned: bool) -> tuple[Ints, Bits]:
    """The input qubits that are not yet finished, and the matrix on them."""
    pairs = len(matrix) // 2
    codes = matrix[0::2] | matrix[1::2]
    blocks = codes[:, 0::2] | codes[:, 1::2]
    inputs, outputs = blocks.sum(axis=0) > 1, blocks.sum(axis=1) > 1
    if pinned:
        inputs = outputs = inputs | (blocks.diagonal() == 0)
    if inputs.all():
        return np.arange(pairs), matrix
    return np.flatnonzero(inputs), matrix[np.ix_(outputs.repeat(2), inputs.repeat(2))]


def _beams(matrix: Bits, limit: int, pinned: bool, options: Options) -> Iterator[Ints]:
    pairs = len(matrix) // 2
    if not pairs:
        return
    if pairs <= optimal.MAX_PAIRS:
        yield optimal.shortest(matrix, graphs.all_edges(pairs), not pinned)
        return
    # One level costs n² per state and there are about 0.3·n² levels.
    width = options.width(min(max(min(2 * pairs - 6, 16), 4e4 / pairs**4), 3e7 / pairs**4))
    if options.effort > 1:  # Once time is no object, small matrices repay a much wider beam.
        width = max(width, options.width(min(1e4 / pairs**2, 4.0**pairs / 8, 3e7 / pairs**4)))
    # A longer answer may leave a permutation that is cheaper to undo.
    answers = min(width // 4 + 1, _MOST_ANSWERS) if pinned and options.effort > 1 else 1
    # A structured matrix may need a gentler score.
    yield from block_beam.thin_out(
        matrix, width, limit, 24, answers=answers
    ) or block_beam.thin_out(matrix, width, limit, 4, answers=answers)
    if pinned:
        yield from block_beam.thin_out(matrix, width, limit, 24, pinned=True)
    if options.objective == "depth":
        for power in [24, 8, 40, 4, 16, 2, 12, 32, 6, 1, 3, 20][: options.width(6)]:
            yield from block_beam.thin_out(matrix, 1, 3 * limit, power, pinned=pinned, layered=True)
