import numpy as np
import pytest

import qdistill as qd
from qdistill.theory.filters import aligned, local_filter

BELL = qd.BellDiagonal(1, 0, 0, 0).to_density_matrix()


def random_state(rank, seed):
    root = np.random.default_rng(seed).normal(size=(4, rank, 2)) @ [1, 1j]
    return root @ root.conj().T / np.linalg.norm(root) ** 2


def concurrence(rho):
    flip = np.fliplr(np.diag([-1, 1, 1, -1]))
    roots = np.sqrt(np.sort(np.abs(np.linalg.eigvals(rho @ flip @ rho.conj() @ flip))))
    return max(0, roots[3] - roots[:3].sum())


def filtered(rho, alice, bob):
    both = np.kron(alice, bob)
    return both @ rho @ both.conj().T


@pytest.mark.parametrize("rank", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", range(5))
def test_the_filters_give_the_promised_bell_diagonal_state(rank, seed):
    rho = random_state(rank, seed)
    result = local_filter(rho)
    promised = result.success_probability * result.state.to_density_matrix()
    assert filtered(rho, result.alice, result.bob) == pytest.approx(promised, abs=1e-10)
    assert [np.linalg.norm(f, 2) for f in (result.alice, result.bob)] == pytest.approx([1, 1])
    assert (np.diff(result.state.weights) < 1e-9).all()


def test_no_other_filter_leaves_more_entanglement():
    rho, rng = random_state(3, 1), np.random.default_rng(0)
    result = local_filter(rho)
    best = 2 * result.state.fidelity - 1
    assert best > concurrence(rho) > 0
    for _ in range(100):
        alice, bob = np.eye(2) + 0.1 * rng.normal(size=(2, 2, 2, 2)) @ [1, 1j]
        other = filtered(rho, alice @ result.alice, bob @ result.bob)
        assert concurrence(other / np.trace(other)) < best + 1e-7


def test_a_disguised_state_is_recovered():
    hidden = qd.BellDiagonal(0.7, 0.2, 0.07, 0.03)
    rho = filtered(hidden.to_density_matrix(), [[1, 2j], [0, 0.5]], [[0.3, 0], [1, 1]])
    assert local_filter(rho / np.trace(rho)).state.weights == pytest.approx(hidden.weights)


@pytest.mark.parametrize("noise", [0, 1e-9, 1e-6])
def test_nearly_degenerate_states_converge(noise):
    rho = (1 - noise) * (0.7 * BELL + np.diag([0.3, 0, 0, 0])) + noise * np.eye(4) / 4
    assert local_filter(rho).state.fidelity == pytest.approx((1 + (7 / 13) ** 0.5) / 2, abs=1e-5)


def test_a_bell_diagonal_state_is_only_rotated():
    result = local_filter(qd.BellDiagonal(0.1, 0.2, 0.05, 0.65).to_density_matrix())
    assert result.is_unitary and result.success_probability == pytest.approx(1)
    assert result.state.weights == pytest.approx((0.65, 0.2, 0.1, 0.05))


def test_rotating_before_twirling_saves_a_turned_bell_state():
    rho = filtered(BELL, np.array([[1, 1], [1, -1]]) / 2**0.5, np.eye(2))
    assert max(qd.BellDiagonal.from_density_matrix(rho).weights) == pytest.approx(0.5)
    assert aligned(rho).state.fidelity == pytest.approx(1)


@pytest.mark.parametrize(
    "rho", [0.7 * BELL + np.diag([0, 0.3, 0, 0]), np.diag([1, 0, 0, 0]), np.diag([0.5, 0.5, 0, 0])]
)
def test_states_without_a_normal_form_are_refused(rho):
    with pytest.raises(qd.InputError, match="no Bell-diagonal normal form"):
        local_filter(rho)
