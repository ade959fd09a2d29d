import dataclasses
import itertools

import numpy as np
import oracle
import pytest
from qiskit.transpiler import CouplingMap
from stim_check import assert_carries_out, assert_realises, css, hamming, surface

import qdistill as qd
from qdistill.algebra import pauli
from qdistill.algebra.jit import compilation_listeners
from qdistill.synthesis.codes.basis import light_basis
from qdistill.synthesis.codes.terrain import WHOLE_GRAPH, spread, terrain_for
from qdistill.synthesis.improving import attempts
from qdistill.synthesis.options import Options, showing_progress
from qdistill.synthesis.protocols.at_once import program_cost, synthesize

GRID = CouplingMap.from_grid(5, 5).get_edges()


# The best of mqt.qecc's table of encoders are 28 gates or 6 layers, and 32 gates or 5 layers.
@pytest.mark.parametrize(
    ("code", "size", "gates", "depth"), [(hamming, 4, 28, 6), (surface, 5, 32, 5)]
)
def test_codes_in_any_numbering_match_the_best_known(code, size, gates, depth):
    short, shallow = (
        qd.compile(code(size), any_logicals=True, objective=objective, effort=0.35)
        for objective in ("gates", "depth")
    )
    assert short.two_qubit_count <= gates and shallow.depth <= depth
    assert_carries_out(short)
    assert_carries_out(shallow)


@pytest.mark.parametrize(("objective", "edges"), [("depth", None), ("gates", oracle.line(15))])
def test_given_logicals_are_kept(objective, edges):
    protocol = hamming(4)
    compiled = qd.compile(protocol, objective=objective, coupling_map=edges, effort=0.17)
    assert compiled.protocol is protocol
    assert_carries_out(compiled, edges)


# Routing the all-to-all circuit with Qiskit at level 3 takes 44 gates or 16 layers.
def test_a_shuffled_surface_code_finds_its_place_on_a_grid():
    short, shallow = (
        qd.compile(surface(5), coupling_map=GRID, objective=objective, effort=0.2)
        for objective in ("gates", "depth")
    )
    assert short.two_qubit_count <= 38 and shallow.depth <= 10
    assert_carries_out(short, GRID)
    assert_carries_out(shallow, GRID)


@pytest.mark.parametrize(("pairs", "on_line"), [(64, False), (65, False), (64, True)])
def test_sizes_around_a_word(pairs, on_line):
    chain = [{k, k + 1} for k in range(pairs - 1) if k % 7 != 6]
    protocol = css([set(range(14))], chain, pairs)
    edges = oracle.line(pairs) if on_line else None
    options = {"objective": "depth", "any_logicals": True, "coupling_map": edges}
    compiled = qd.compile(protocol, effort=0.17, **options)
    assert compiled.depth < qd.compile(protocol, method="fast", **options).depth
    assert_carries_out(compiled, edges)


def test_two_parties_on_different_shapes():
    edges = [*CouplingMap.from_grid(3, 5).get_edges(), *((15, k) for k in range(16, 30))]
    compiled = qd.compile(
        hamming(4),
        coupling_map=edges,
        alice=range(15),
        bob=range(15, 30),
        effort=0.17,
        any_logicals=True,
    )
    assert_carries_out(compiled, edges)
    assert (
        qd.evaluate(compiled, qd.BellDiagonal(1, 0, 0, 0), noise=qd.Noise(readout=1e-9)).fidelity
        > 0.99
    )


@pytest.mark.parametrize("objective", ["gates", "depth"])
def test_more_effort_never_hurts_and_threads_change_nothing(objective, rng):
    protocol = oracle.random_protocol(7, 3, rng)
    runs = [Options(effort=effort, objective=objective, workers=3) for effort in (1, 1.5, 2)]
    programs = [synthesize(protocol, None, False, options) for options in runs]
    costs = [program_cost(program, objective) for program in programs]
    assert costs == sorted(costs, reverse=True)
    assert programs[-1] == synthesize(
        protocol, None, False, dataclasses.replace(runs[-1], workers=1)
    )


@pytest.mark.parametrize(
    "options",
    [
        {"max_qubits": 6, "coupling_map": oracle.line(6)},
        {
            "coupling_map": [*oracle.line(6), *((6, k) for k in range(7, 12))],
            "alice": range(6),
            "bob": range(6, 12),
        },
    ],
)
def test_more_effort_never_hurts_on_small_nodes_or_unlike_graphs(options, rng):
    protocol = oracle.random_protocol(6, 2, rng)
    runs = [qd.compile(protocol, effort=effort, **options) for effort in (1, 2)]
    counts = [compiled.two_qubit_count for compiled in runs]
    assert counts == sorted(counts, reverse=True)


def test_small_jobs_and_random_matrices_need_no_attempts(monkeypatch):
    """Attempts take seconds, and on a first run far longer, to compile their kernels."""
    monkeypatch.setattr(attempts, "Attempts", lambda *_: pytest.fail("attempts were made"))
    for name in ("dehaene4", "steane", "stringent"):
        assert_carries_out(qd.compile(qd.Protocol.from_stabilizers(qd.load(name).stabilizers)))
    for pairs, seed, free in itertools.product((13, 16), range(3), (False, True)):
        matrix = qd.random_matrix(pairs, seed=seed)
        assert_realises(qd.decompose(matrix, up_to_permutation=free), matrix)
    chain = ["I" * k + "ZX" + "I" * (18 - k) for k in range(19)]
    assert qd.decompose(qd.Protocol.from_generators(chain)).two_qubit_count == 19


@pytest.mark.parametrize("edges", [None, GRID])
def test_the_numbering_changes_nothing(edges):
    runs = [
        qd.compile(hamming(4, seed), coupling_map=edges, any_logicals=True, effort=0.17)
        for seed in range(3)
    ]
    assert len({(compiled.two_qubit_count, compiled.depth) for compiled in runs}) == 1
    assert_carries_out(runs[-1], edges)


@pytest.mark.parametrize("edges", [None, oracle.line(13)])
def test_own_generators_are_improved_in_the_standard_numbering(edges, rng):
    labels = [
        "I" * k + "".join(rng.choice([*"XYZ"], 2)) + "I" * (11 - k)
        for k in [*range(0, 12, 2), *range(1, 12, 2)] * 3
    ]
    protocol = qd.Protocol.from_generators(labels, keep=3)
    compiled = qd.compile(protocol, coupling_map=edges, objective="depth", effort=0.17)
    assert compiled.depth <= 6
    assert_carries_out(compiled, edges)


def test_a_light_basis_is_found_behind_any_other(rng):
    rows = pauli.from_labels("checks", surface(7).stabilizers)
    mixed = (np.tril(rng.integers(2, size=(48, 48)), -1) + np.eye(48, dtype=int)) @ rows % 2
    weights = np.count_nonzero(light_basis(pauli.to_codes(mixed)), axis=1)
    assert weights.tolist() == [2] * 12 + [4] * 36


@pytest.mark.parametrize(
    ("qubits", "weight"), [([3], 1), ([3, 4], 2), ([0, 2], 4), ([1, 2, 9], 15)]
)
def test_the_weight_on_a_line(qubits, weight):
    terrain = terrain_for(10, tuple(oracle.line(10)))
    with np.errstate(over="ignore"):
        support = np.sum(1 << np.array(qubits))
        assert spread(support, WHOLE_GRAPH, terrain.around, terrain.memory) == weight


def test_progress_is_shown_only_if_asked_and_announces_kernels(capsys):
    qd.compile(hamming(3), effort=1.1)
    assert capsys.readouterr().err == ""
    qd.compile(hamming(3), effort=1.2, progress=True)
    assert "Improving [" in capsys.readouterr().err
    with showing_progress(Options(), True):
        compilation_listeners[-1]("_search")
    assert "Compiling" in capsys.readouterr().err and not compilation_listeners
