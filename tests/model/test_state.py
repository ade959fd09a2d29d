import numpy as np
import pytest

import qdistill as qd


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        ((1.1, -0.1, 0, 0), "psi_plus must not be negative"),
        ((np.nan, 0, 0, 1), "NaN"),
        ((np.inf, 0, 0, 1), "finite"),
        ((0.7, 0.1, 0.1, 0.05), "sum to 0.95"),
        ((70, 10, 10, 10), "sum to 100"),
        (("0.7", 0.1, 0.1, 0.1), "number"),
    ],
)
def test_bad_weights(weights, cause):
    with pytest.raises(qd.InputError, match=cause):
        qd.BellDiagonal(*weights)


def test_rounded_weights_are_renormalised_with_a_warning():
    with pytest.warns(qd.InputWarning, match="0.9999"):
        state = qd.BellDiagonal(0.7, 0.1, 0.1, 0.0999)
    assert state.fidelity == pytest.approx(0.7 / 0.9999, abs=1e-15)


def test_weights_are_never_sorted_and_follow_the_papers_order():
    state = qd.BellDiagonal(0.1, 0.6, 0, 0.3)
    expected = [[0.05, 0, 0, 0.05], [0, 0.45, 0.15, 0], [0, 0.15, 0.45, 0], [0.05, 0, 0, 0.05]]
    assert np.allclose(state.to_density_matrix(), expected)
    assert qd.BellDiagonal.from_density_matrix(expected).weights == pytest.approx(
        (0.1, 0.6, 0, 0.3)
    )


@pytest.mark.parametrize(
    ("rates", "cause"),
    [
        ({"two_qubit": 1.5}, "two_qubit"),
        ({"readout": (0.1, -1)}, "readout"),
        ({"idle": (0, 0, 0)}, "idle"),
    ],
)
def test_bad_noise(rates, cause):
    with pytest.raises(qd.InputError, match=cause):
        qd.Noise(**rates)
