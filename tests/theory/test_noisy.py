import oracle
import pytest
from qiskit import QuantumCircuit

import qdistill as qd


def expedient():
    """The five-pair circuit of Krastanov, Albert and Jiang (2019)."""
    alice = QuantumCircuit(5, 4)
    alice.cz([1, 2], [0, 1])
    alice.cx(3, 0)
    alice.cz(4, 3)
    alice.h(range(1, 5))
    alice.measure(range(1, 5), range(4))
    return qd.compile(qd.from_circuit(alice), method="given")


# Figures from an independent density-matrix simulation in Aer.
@pytest.mark.parametrize(
    ("name", "werner", "two_qubit", "readout", "success", "fidelity"),
    [
        ("dehaene4", 0.8, 0, 0.05, 0.338097093, 0.92144577756135),
        ("dehaene4", 0.8, 0.01, 0.01, 0.39103106680717, 0.92894584575031),
        ("expedient", 0.9, 0.01, 0.01, 0.52499178075618, 0.9804997001487),
    ],
)
def test_known_noisy_outcomes(name, werner, two_qubit, readout, success, fidelity):
    compiled = expedient() if name == "expedient" else qd.compile(qd.load(name), exact=True)
    noise = qd.Noise(two_qubit=two_qubit, readout=readout)
    outcome = qd.evaluate(compiled, qd.BellDiagonal.werner(werner), noise=noise)
    assert (outcome.success_probability, outcome.fidelity) == pytest.approx(
        (success, fidelity), abs=1e-12
    )


def test_double_selection_checks_its_first_gate_with_its_second():
    protocol, noise = qd.load("double-selection"), qd.Noise(two_qubit=0.01, readout=0.01)
    assert (protocol.stabilizers, protocol.logicals) == (("ZZZ", "IXX"), ("XXI", "ZII"))
    assert (
        qd.evaluate(qd.compile(protocol), qd.BellDiagonal.werner(1), noise=noise).infidelity < 0.005
    )


def test_depolarizing_one_half_costs_three_quarters():
    compiled = qd.compile(qd.Protocol.from_generators(["X"]), exact=True)
    outcome = qd.evaluate(compiled, qd.BellDiagonal.werner(1), noise=qd.Noise(one_qubit=(0.2, 0)))
    assert outcome.fidelity == pytest.approx(1 - 3 * 0.2 / 4)


def test_idle_noise_counts_the_layers_a_qubit_sits_out():
    protocol = qd.Protocol.from_generators(["IZZ", "IXZ"], keep=3)
    compiled = qd.compile(protocol, method="given")
    outcome = qd.evaluate(compiled, qd.BellDiagonal.werner(1), noise=qd.Noise(idle=0.1))
    assert [pair.fidelity for pair in outcome.marginals] == pytest.approx(
        [(1 + 3 * 0.9**4) / 4, 1, 1]
    )


def test_twenty_pairs_approach_the_ideal_outcome(rng):
    compiled = qd.compile(oracle.random_protocol(20, 1, rng), method="fast")
    states = oracle.random_states(20, rng)
    noisy = qd.evaluate(compiled, states, noise=qd.Noise(two_qubit=1e-13))
    assert oracle.same_outcome(noisy, qd.evaluate(compiled, states), 1e-9)


def test_break_even_is_where_the_gain_ends():
    compiled, state = qd.compile(qd.load("dehaene4")), qd.BellDiagonal.werner(0.9)
    even = qd.break_even(compiled, state, noise=qd.Noise(two_qubit=0.2, readout=0.01))
    assert (even.gains, even.input_fidelity) == (False, pytest.approx(0.9))
    at = qd.evaluate(compiled, state, noise=qd.Noise(two_qubit=even.two_qubit, readout=0.01))
    assert at.fidelity == pytest.approx(0.9, abs=1e-8)


def test_break_even_is_against_the_best_input():
    states = [qd.BellDiagonal.werner(0.6), qd.BellDiagonal.werner(0.9)]
    even = qd.break_even(qd.compile(qd.load("dejmps")), states)
    assert (even.gains, even.two_qubit, even.input_fidelity) == (False, None, pytest.approx(0.9))


def test_break_even_knows_that_a_pauli_is_free():
    singlets = qd.BellDiagonal(0.05, 0.1, 0.05, 0.8)
    result = qd.break_even(qd.compile(qd.load("dejmps")), singlets, noise=qd.Noise(two_qubit=0.5))
    assert (result.input_fidelity, result.gains) == (0.8, False)
