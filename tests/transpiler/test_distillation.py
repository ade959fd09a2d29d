import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

import qdistill as qd
from qdistill.transpiler import BellPair, DistillBellPairs, postselect

LINK = qd.BellDiagonal(0.7, 0.15, 0.1, 0.05)
EXACT = {"backend_options": {"method": "density_matrix"}}  # One run serves all the shots.


def teleportation(link):
    """Teleport half of a perfect pair, then measure that pair: 00 has the link's fidelity."""
    circuit = QuantumCircuit(QuantumRegister(4, "q"), ClassicalRegister(2, "bell"))
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.append(link, [2, 3])
    circuit.cx(1, 2)
    circuit.h(1)
    circuit.cx(2, 3)
    circuit.cz(1, 3)
    circuit.cx(0, 3)
    circuit.h(0)
    circuit.measure([3, 0], [0, 1])
    return circuit


@pytest.mark.parametrize("own_state", [True, False])
def test_teleportation_gains_what_theorem_2_predicts(own_state):
    protocol = qd.load("double-selection")
    circuit = teleportation(BellPair(LINK) if own_state else BellPair())
    distilled = DistillBellPairs(protocol, state=None if own_state else LINK)(circuit)
    kept = postselect(SamplerV2(seed=1, options=EXACT).run([distilled], shots=100_000).result())
    expected = qd.evaluate(protocol, LINK)
    assert kept.success_probability == pytest.approx(expected.success_probability, abs=0.006)
    weights = [kept.counts[key] / sum(kept.counts.values()) for key in ("00", "01", "10", "11")]
    assert weights == pytest.approx(expected.probabilities, abs=0.008)


def test_an_undistilled_link_is_one_raw_pair():
    simulator = AerSimulator(seed_simulator=1)
    circuit = teleportation(BellPair(LINK)).decompose("bell_pair")
    assert simulator.run(circuit, shots=20_000).result().get_counts()["00"] == pytest.approx(
        14_000, abs=260
    )


def test_two_links_and_counts():
    circuit = QuantumCircuit(4)
    circuit.append(BellPair(LINK), [0, 1])
    circuit.append(BellPair(), [3, 2])
    circuit.measure_all()
    simulator = AerSimulator(seed_simulator=1)
    distilled = transpile(DistillBellPairs(qd.load("bbpssw"))(circuit), simulator)
    kept = postselect(simulator.run(distilled, shots=20_000).result().get_counts(), distilled)
    assert kept.success_probability == pytest.approx(0.68, abs=0.015)
    assert {key[:2] for key in kept.counts} == {"00", "11"}


def test_error_correction_always_succeeds():
    flips = qd.BellDiagonal(0.8, 0.2, 0, 0)
    code = qd.Protocol.from_stabilizers(["ZZI", "ZIZ"], logicals=["XXX", "ZII"])
    protocol = code.accepting({"00": "I", "01": "I", "10": "I", "11": "X"})
    distilled = DistillBellPairs(protocol)(teleportation(BellPair(flips)))
    kept = postselect(SamplerV2(seed=1).run([distilled], shots=3000).result()[0])
    assert kept.success_probability == 1
    assert kept.counts["00"] / 3000 == pytest.approx(0.8**3 + 3 * 0.8**2 * 0.2, abs=0.02)


def test_bad_input():
    with pytest.raises(qd.InputError, match="4 into 2"):
        DistillBellPairs(qd.load("four-two-two"))
    distil, circuit = DistillBellPairs(qd.load("dejmps")), QuantumCircuit(2, 1)
    with pytest.warns(qd.InputWarning, match="no BellPair"):
        distil(circuit)
    with pytest.raises(qd.InputError, match="no herald"):
        postselect({"0": 1}, circuit)
    with pytest.raises(qd.InputError, match="not 1 bits"):
        postselect({"00": 1}, circuit)
    with circuit.for_loop(range(2)):
        circuit.append(BellPair(), [0, 1])
    with pytest.raises(qd.InputError, match="for_loop"):
        distil(circuit)
