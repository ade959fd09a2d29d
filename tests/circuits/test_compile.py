import numpy as np
import oracle
import pytest
from qiskit.quantum_info import Clifford, Operator
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator

import qdistill as qd
from qdistill.circuits.lowering import lowered
from qdistill.transpiler import postselect


def unitary_part(circuit):
    return circuit.remove_final_measurements(inplace=False)


def matrix_of(compiled):
    """The matrix that Qiskit reads off Alice's circuit, kept pairs first."""
    matrix = qd.from_clifford(Clifford(unitary_part(compiled.alice)))
    return matrix[[2 * a + bit for a, _ in compiled.kept + compiled.measured for bit in (0, 1)]]


@pytest.mark.parametrize("method", ["auto", "fast", "paper"])
@pytest.mark.parametrize(
    ("pairs", "keep"), [(1, 1), (2, 1), (3, 3), (5, 2), (7, 1), (9, 6), (15, 2)]
)
def test_the_circuit_has_the_protocols_outcome(pairs, keep, method, rng):
    protocol, states = oracle.random_protocol(pairs, keep, rng), oracle.random_states(pairs, rng)
    compiled = qd.compile(protocol, method=method, effort=0.2)
    assert oracle.same_outcome(
        qd.evaluate(qd.Protocol(matrix_of(compiled), keep), states), qd.evaluate(protocol, states)
    )
    assert compiled.two_qubit_count == len(oracle.two_qubit_gates(compiled.bob))


def test_exact_realises_the_matrix_and_bob_its_conjugate_then_the_shift(rng):
    protocol = qd.Protocol(qd.random_matrix(4, seed=rng), 2, "XIZY")
    compiled = qd.compile(protocol, exact=True)
    alice, bob = unitary_part(compiled.alice), unitary_part(compiled.bob)
    assert np.array_equal(qd.from_clifford(Clifford(alice)), protocol.matrix)
    assert Operator(bob) == Operator(alice).conjugate().compose(Operator.from_label("YZIX"))
    assert compiled.inputs == compiled.kept + compiled.measured == ((0, 0), (1, 1), (2, 2), (3, 3))


@pytest.mark.parametrize(
    ("name", "gates"),
    [
        ("bbpssw", 1),
        ("double-selection", 2),
        ("dehaene4", 4),
        ("five-qubit", 6),
        ("best-werner-6", 7),
        ("best-werner-7", 9),
        ("best-werner-8", 10),
    ],
)
def test_best_werner_protocols_under_any_relabelling(name, gates, rng):
    source = qd.load(name)
    for _ in range(3):
        local = np.zeros_like(source.matrix)
        for pair, place in enumerate(rng.permutation(source.pairs)):
            local[2 * pair : 2 * pair + 2, 2 * place : 2 * place + 2] = qd.random_matrix(
                1, seed=rng
            )
        assert qd.compile(qd.Protocol(source.matrix @ local % 2)).two_qubit_count == gates


def test_own_generators_are_used_unless_beaten():
    wasteful = qd.Protocol.from_generators(["ZX", "XX", "XX"])
    assert qd.compile(wasteful, exact=True).two_qubit_count == 1
    assert qd.compile(wasteful, method="given").generators == wasteful.generators
    with pytest.raises(qd.InputError, match="made from generators"):
        qd.compile(qd.Protocol(wasteful.matrix), method="given")


def test_the_depth_objective(rng):
    protocol = oracle.random_protocol(8, 1, rng)
    assert (
        qd.compile(protocol, objective="depth").depth
        <= 4
        < qd.compile(protocol, method="fast").depth
    )


def test_a_protocol_past_the_beams_reach(rng):
    protocol = oracle.random_protocol(70, 3, rng)
    compiled = qd.compile(protocol, effort=0.2)
    assert (
        compiled.two_qubit_count < qd.decompose(protocol.matrix, method="fast").two_qubit_count / 2
    )
    # Each stabilizer and logical may have gained stabilizers, and nothing else.
    inverse = qd.AffineMap(protocol.matrix).inverse().matrix.astype(int)
    change = matrix_of(compiled) @ inverse % 2
    free = [*range(6), *range(6, 140, 2)]
    assert np.array_equal(change[:6][:, free], np.eye(6, len(free)))
    assert not change[7::2][:, free].any()


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(
    ("graph", "pairs", "keep"),
    [
        (CouplingMap.from_line(5), 5, 1),
        (CouplingMap.from_ring(5), 5, 2),
        (CouplingMap.from_heavy_hex(3), 5, 3),
    ],
)
def test_gates_stay_on_the_coupling_map(graph, pairs, keep, exact, rng):
    protocol = oracle.random_protocol(pairs, keep, rng, shift=True)
    compiled = qd.compile(protocol, coupling_map=graph, exact=exact, effort=0.2)
    assert set(oracle.two_qubit_gates(compiled.alice)) <= set(graph.get_edges())
    assert qd.verify(compiled, oracle.random_states(pairs, rng)).ok


@pytest.mark.parametrize(("pairs", "keep"), [(13, 1), (20, 2)])
def test_large_protocols_on_a_line(pairs, keep, rng):
    protocol, states = oracle.random_protocol(pairs, keep, rng), oracle.random_states(pairs, rng)
    compiled = qd.compile(protocol, coupling_map=oracle.line(pairs), effort=0.3)
    assert set(oracle.two_qubit_gates(compiled.alice)) <= set(oracle.line(pairs))
    by_qubit = [states[compiled.inputs.index((q, q))] for q in range(pairs)]
    assert oracle.same_outcome(
        qd.evaluate(qd.Protocol(matrix_of(compiled), keep), by_qubit), qd.evaluate(protocol, states)
    )


@pytest.mark.parametrize("dynamic", [False, True])
def test_the_joint_circuit_runs_shot_by_shot(dynamic):
    protocol = qd.load("double-selection").accepting({"00": "I", "01": "Z"} if dynamic else None)
    state = qd.BellDiagonal(0.7, 0.15, 0.1, 0.05)
    circuit = lowered(qd.compile(protocol).joint(state, layout="nested", dynamic=dynamic))
    counts = AerSimulator(seed_simulator=1).run(circuit, shots=4000).result().get_counts()
    expected = qd.evaluate(protocol, state).success_probability
    assert postselect(counts, circuit).success_probability == pytest.approx(expected, abs=0.03)
