import itertools
import signal
import threading

import numpy as np
import oracle
import pytest
from qiskit.synthesis import synth_clifford_depth_lnn
from qiskit.transpiler import CouplingMap

import qdistill as qd
from qdistill.algebra.generator import matrix_of
from qdistill.algebra.moves import QUBITS, as_moves, to_generators
from qdistill.synthesis import graphs, layers
from qdistill.synthesis.gathering.driver import gather_along
from qdistill.synthesis.gathering.peeling_beam import peel
from qdistill.synthesis.improving.attempts import Attempts, Result, Tactic
from qdistill.synthesis.improving.driver import best_circuit
from qdistill.synthesis.improving.population import Population
from qdistill.synthesis.matrices.line import sort_along
from qdistill.synthesis.node import region_for
from qdistill.synthesis.options import Options, stopping_on_interrupt
from qdistill.synthesis.protocols.searches import task_for
from qdistill.synthesis.rewriting import tables
from qdistill.synthesis.rewriting.annealing import anneal
from qdistill.synthesis.routing.router import routed
from qdistill.synthesis.task import Task

RING = region_for(CouplingMap.from_ring(7), 7).edges
STAR = tuple((0, k) for k in range(1, 7))
KITE = (*RING, (0, 2), (2, 4))


def assert_does(task, circuit):
    """By the dense product of the generators."""
    pairs = task.pairs
    product = oracle.product(pairs, [g.label for g in to_generators(circuit.moves, pairs)])

    def after(rows):
        labels = ["".join("IXZY"[c] for c in row[np.argsort(circuit.start)]) for row in rows]
        images = np.array([product @ oracle.vector(label) % 2 for label in labels])
        return images.reshape(len(rows), pairs, 2).any(axis=2)

    measured = after(task.stabilizers).any(axis=0)
    assert measured.sum() == len(task.stabilizers)
    supports = after(task.logicals) & ~measured
    assert (supports.sum(axis=1) == 1).all()
    if task.pinned:
        assert supports.argmax(axis=1).tolist() == np.arange(pairs).repeat(2).tolist()
    if not task.place or task.edges is None:
        assert circuit.start.tolist() == list(range(pairs))
    used = {tuple(sorted(edge)) for edge in circuit.moves[:, QUBITS].tolist()}
    assert task.edges is None or used <= set(task.edges)


def tasks(edges, rng):
    protocols = [oracle.random_protocol(7, keep, rng) for keep in (1, 3, 5)]
    return [
        *(task_for(protocol, edges, loose) for protocol in protocols for loose in (False, True)),
        *(Task.for_matrix(protocols[0].matrix, edges, pinned) for pinned in (False, True)),
    ]


@pytest.mark.parametrize("objective", ["gates", "depth"])
@pytest.mark.parametrize("edges", [None, RING, STAR, KITE])
def test_annealing_shortens_and_keeps_to_the_task(edges, objective, rng):
    for task in tasks(edges, rng):
        slow = Task(task.stabilizers, task.logicals, edges or RING, task.pinned)
        before = gather_along(slow, Options("fast"))
        after = anneal(task, before, objective, 1e4, 1)
        assert_does(task, after)
        assert layers.cost(after.moves, objective) <= layers.cost(before.moves, objective)
        assert edges or len(after.moves) < len(before.moves)


@pytest.mark.parametrize("objective", ["gates", "depth"])
@pytest.mark.parametrize("edges", [RING, STAR, KITE])
def test_routing_keeps_to_the_task(edges, objective, rng):
    for task in tasks(edges, rng):
        free = Task(task.stabilizers, task.logicals, graphs.all_edges(7))
        moves = gather_along(free, Options("fast")).moves
        start = rng.permutation(7) if task.place else np.arange(7)
        assert_does(task, routed(task, moves, start, objective, 1e5, rng))


@pytest.mark.parametrize("edges", [RING, STAR, KITE])
def test_the_peeling_beam_keeps_to_the_task(edges, rng):
    value = np.tile(np.sqrt(np.maximum(np.arange(50) - 1, 0)), (2, 1))
    saved = 0
    for task in tasks(edges, rng):
        found = peel(task, value, 0.2, 100, 1e5, 1)
        assert_does(task, found)
        assert peel(task, value, 0.2, 1, 1e5, 1) is None
        saved += len(gather_along(task, Options("fast")).moves) - len(found.moves)
    assert saved > 0


@pytest.mark.parametrize("edges", [None, RING])
def test_annealing_for_a_shallow_circuit_adds_no_gates(edges, rng):
    saved = 0
    for task in tasks(edges, rng):
        before = gather_along(
            Task(task.stabilizers, task.logicals, RING, task.pinned), Options("fast")
        )
        after = anneal(task, before, "shallow", 1e4, 1)
        assert_does(task, after)
        assert layers.cost(after.moves, "gates") <= layers.cost(before.moves, "gates")
        saved += layers.depth(before.moves) - layers.depth(after.moves)
    assert saved > 0


def test_the_default_is_near_the_best_on_twelve_pairs():
    """Release c3e7a31 took 171 gates and 78 layers, and at effort 10, 102 and 31."""
    protocols = [qd.Protocol(qd.random_matrix(12, seed=seed), keep=3) for seed in (70, 71, 72)]
    found = [qd.compile(protocol, coupling_map=oracle.line(12)) for protocol in protocols]
    assert sum(compiled.two_qubit_count for compiled in found) <= 105
    assert sum(compiled.depth for compiled in found) <= 39


def test_an_attempt_that_finds_nothing_is_not_taken_for_a_new_circuit(monkeypatch):
    task = task_for(qd.load("five-qubit"), None, False)
    first = gather_along(task, Options("fast"), lambda logicals: as_moves([]))
    attempts, drawn = Attempts(task, "gates", first, 1e4), []
    monkeypatch.setattr("qdistill.synthesis.improving.attempts.rebuild", lambda *_: None)

    class Recorder:
        def map(self, attempt, tactics, *others):
            drawn.extend(tactics)
            return map(attempt, tactics, *others)

    population = Population(attempts, [first], lambda c: layers.cost(c.moves, "gates"), True)
    for _ in range(25):
        population.advance(Recorder())
    assert len(population.circuits) == 1 and population.lowest_new_cost == np.inf
    assert drawn.count(Tactic.DESCEND) < 25


@pytest.mark.parametrize(("is_ahead", "efforts"), [(False, []), (True, [2, 5])])
def test_a_search_is_widened_only_if_no_new_circuit_matches_it(is_ahead, efforts, monkeypatch):
    task = task_for(qd.load("five-qubit"), tuple(oracle.line(5)), False)
    first, widened = gather_along(task, Options()), []
    padded = first._replace(moves=np.vstack([first.moves, first.moves[-1:], first.moves[-1:]]))
    result = Result(padded if is_ahead else first, is_new=True)
    monkeypatch.setattr(Attempts, "__call__", lambda *_: result)

    def wider(options):
        widened.append(options.effort)
        return first

    best = best_circuit(task, first, Options(effort=5), lambda _: 1, wider=wider)
    assert sorted(widened) == efforts and len(best.moves) <= len(first.moves)


@pytest.mark.parametrize(("name", "gates", "depth"), [("steane", 9, 3), ("repetition-64", 63, 8)])
def test_of_equally_short_circuits_a_shallow_one_is_taken(name, gates, depth):
    """The least depths are 3 and 6. A chain of gates would have 63."""
    compiled = qd.compile(name)
    assert compiled.two_qubit_count == gates and compiled.depth <= depth


@pytest.mark.parametrize(
    ("keep", "options"),
    [(2, {}), (7, {}), (1, {"max_qubits": 8}), (1, {"noise": qd.Noise(two_qubit=0.01)})],
)
def test_ctrl_c_gives_the_best_circuit_so_far(keep, options):
    protocol = qd.Protocol(qd.random_matrix(9, seed=1), keep=keep)
    timer = threading.Timer(0.5, signal.raise_signal, [signal.SIGINT])
    timer.start()
    compiled = qd.compile(protocol, effort=1000, **options)
    timer.cancel()
    assert compiled.interrupted and "interrupted=True" in repr(compiled)
    assert qd.verify(compiled, 0.9).ok
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_still_ends_a_short_run_and_a_second_one_any_run():
    with pytest.raises(KeyboardInterrupt), stopping_on_interrupt(Options()):
        signal.raise_signal(signal.SIGINT)
    with stopping_on_interrupt(options := Options(effort=2)):
        signal.raise_signal(signal.SIGINT)
        assert options.stop.is_set()
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


def test_the_windows_distances_are_the_optima_of_three_pairs():
    exact, free = (
        tables.tables().distances[1, role * 0b010101] for role in (tables.PINNED, tables.MOVABLE)
    )
    assert (216 * np.bincount(exact)).tolist() == [216, 5832, 93312, 601344, 657072, 93312, 432]
    assert (216 * np.bincount(free)).tolist() == [1296, 34992, 524880, 874800, 15552]


def test_a_line_takes_half_the_depth_of_qiskits_method():
    matrix, line = qd.random_matrix(16, seed=3), oracle.line(16)
    found = qd.decompose(matrix, coupling_map=line, objective="depth", effort=0.5)
    peer = synth_clifford_depth_lnn(qd.to_clifford(matrix)).decompose()
    assert np.array_equal(matrix_of(16, found.generators), matrix)
    assert {g.qubits for g in found.generators if len(g.qubits) == 2} <= set(line)
    assert 2 * found.depth <= peer.depth(lambda gate: len(gate.qubits) == 2)
    assert 2 * found.two_qubit_count <= peer.count_ops()["cx"]


@pytest.mark.parametrize("pairs", [2, 3, 7])
def test_sorting_along_any_path(pairs, rng):
    path = rng.permutation(pairs).tolist()
    edges = tuple((min(e), max(e)) for e in itertools.pairwise(path))
    identity = np.eye(2 * pairs, dtype=np.uint8)
    assert not len(sort_along(Task.for_matrix(identity, edges, True).logicals, path))
    for matrix in (qd.random_matrix(pairs, seed=rng), identity[::-1]):
        task = Task.for_matrix(matrix, edges, True)
        assert_does(task, task.in_place(sort_along(task.logicals, path)))


def test_swaps_are_merged_into_a_few_gates(rng):
    """Seven gates, four of them followed by a SWAP, take at most eleven."""
    for _ in range(4):
        moves = []
        for gate in range(7):
            (i, j), (p, q) = rng.choice(6, 2, replace=False), rng.integers(1, 4, 2)
            moves += [(i, p, j, q), (i, p % 3 + 1, j, q % 3 + 1)][: 1 + (gate < 4)]
        matrix = matrix_of(6, to_generators(as_moves(moves), 6))
        found = qd.decompose(matrix, effort=2)
        assert np.array_equal(matrix_of(6, found.generators), matrix)
        assert found.two_qubit_count <= 11
