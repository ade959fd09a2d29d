import numpy as np
import pytest

import qdistill as qd
from qdistill.discovery.planner import codes
from qdistill.discovery.planner.gates import as_given, robust
from qdistill.discovery.planner.sources import Batch, Source, Workshop
from qdistill.theory.rounds import Rounds

STATE = qd.BellDiagonal(0.85, 0.02, 0.09, 0.04)
RAW = Source(np.array(STATE.weights), 1, 1.0, 1, STATE.infidelity)


@pytest.mark.parametrize(
    "noise", [None, qd.Noise(two_qubit=(0.02, 0.01), one_qubit=0.01, idle=0.005, readout=0.03)]
)
def test_the_batches_agree_with_rounds_built_and_evaluated_one_by_one(noise):
    workshop = Workshop(Rounds(STATE), noise)
    single = Batch(workshop, codes.parity(2), (0, 0), [(RAW,)]).source(4)
    block = Batch(workshop, codes.parity(3), (0, 0, 0), [(single,)]).source(2)
    batches = [
        Batch(workshop, qd.load("double-selection"), (0, 1, 1), [(single, RAW), (RAW, single)]),
        Batch(workshop, codes.repetition(3), (0, 0, 0), [(RAW,), (single,)], correct=True),
        Batch(workshop, codes.side_by_side(codes.parity(2), 2), (0, 0), [(block,)]),
    ]
    for batch in batches:
        for index in range(0, len(batch.costs), 5):
            source = batch.source(index)
            step = workshop.built(source).steps[-1]
            assert source.weights == pytest.approx(step.outcome.probabilities, abs=1e-13)
            assert (source.cost, source.qubits) == pytest.approx((step.cost, step.qubits))
            assert source.infidelity == pytest.approx(step.state.infidelity)


def test_double_selection_gets_the_order_that_catches_faults():
    protocol, noise = qd.load("double-selection"), qd.Noise(two_qubit=1e-4)
    fixed = robust(protocol, noise)
    assert qd.evaluate(fixed, STATE).probabilities == pytest.approx(
        qd.evaluate(protocol, STATE).probabilities
    )
    # Of the 16 Paulis after each party's first gate, at most 4 do harm and pass both checks.
    left = qd.evaluate(as_given(fixed), qd.BellDiagonal.werner(1), noise=noise)
    assert left.infidelity <= 2 * 4 / 16 * 1e-4 * 1.01


def test_the_codes_have_their_distances():
    faint = qd.BellDiagonal.werner(1 - 1e-6)
    distances = {
        code.name: round(np.log10(qd.evaluate(code, faint).infidelity) / -6)
        for code in codes.block_output()
        if code.name.startswith("[[")
    }
    assert distances == {"[[4,2,2]]": 2, "[[6,4,2]]": 2, "[[8,6,2]]": 2, "[[8,3,3]]": 3}
