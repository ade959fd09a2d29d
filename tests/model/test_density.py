import numpy as np
import pytest
from qiskit.quantum_info import DensityMatrix

import qdistill as qd
from qdistill.model.density import as_density_matrix, bell_weights

WERNER = qd.BellDiagonal.werner(0.7).to_density_matrix()


@pytest.mark.parametrize(
    ("ket", "index"), [([1, 0, 0, 1], 0), ([0, 1, 1, 0], 1), ([1, 0, 0, -1], 2), ([0, 1, -1, 0], 3)]
)
def test_bell_states_are_in_the_papers_order(ket, index):
    assert bell_weights(as_density_matrix(np.outer(ket, ket) / 2)) == pytest.approx(
        np.eye(4)[index]
    )


def test_twirling_is_the_average_over_bilateral_paulis():
    root = np.random.default_rng(0).normal(size=(4, 4, 2)) @ [1, 1j]
    rho = root @ root.conj().T / np.linalg.norm(root) ** 2
    x, z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
    both = [np.kron(pauli, pauli) for pauli in (np.eye(2), x, z, x @ z)]
    average = sum(pauli @ rho @ pauli.T for pauli in both) / 4
    assert qd.BellDiagonal.from_density_matrix(rho).to_density_matrix() == pytest.approx(average)


def test_qiskits_qubit_zero_is_alice():
    assert as_density_matrix(DensityMatrix.from_label("01"))[2, 2] == 1


@pytest.mark.parametrize(
    ("rho", "cause"),
    [
        (WERNER + 0.1 * np.eye(4, k=1), "not Hermitian"),
        (1.5 * WERNER, "trace 1.5"),
        (np.diag([0.7, 0.5, 0, -0.2]), "eigenvalue -0.2"),
        (np.eye(3) / 3, "4 x 4"),
        ("rho", "4 x 4"),
        (np.full((4, 4), np.nan), "NaN"),
        (np.full((4, 4), 1e308), "far above 1"),
    ],
)
def test_bad_matrices_are_refused_with_the_cause(rho, cause):
    with pytest.raises(qd.InputError, match=cause):
        as_density_matrix(rho)


@pytest.mark.parametrize(
    ("rho", "cause", "nearest"),
    [
        (np.diag([0.6, 0.41, 0, -0.01]), "not positive", np.diag([0.595, 0.405, 0, 0])),
        (WERNER + 0.001 * np.eye(4), "trace", WERNER),
        (WERNER + 0.001 * (np.eye(4, k=1) - np.eye(4, k=-1)), "not Hermitian", WERNER),
    ],
)
def test_small_defects_are_projected_away(rho, cause, nearest):
    with pytest.warns(qd.InputWarning, match=cause):
        assert as_density_matrix(rho) == pytest.approx(nearest)
