import collections

import numpy as np
import oracle
import pytest
from qiskit.quantum_info import random_clifford

import qdistill as qd


@pytest.mark.parametrize("pairs", [1, 2, 31, 32, 33, 64, 65])
def test_random_matrices_are_p_orthogonal_and_seeded(pairs):
    matrix = qd.random_matrix(pairs, seed=pairs).astype(int)
    p = np.kron(np.eye(pairs, dtype=int), [[0, 1], [1, 0]])
    assert np.array_equal(matrix.T @ p @ matrix % 2, p)
    assert np.array_equal(matrix, qd.random_matrix(pairs, seed=pairs))
    assert qd.is_p_orthogonal(matrix)
    matrix[:, 0] = matrix[:, 1]
    assert not qd.is_p_orthogonal(matrix)


def test_sampling_is_uniform(rng):
    counts = collections.Counter(qd.random_matrix(2, seed=rng).tobytes() for _ in range(14400))
    assert len(counts) == 720
    chi_squared = sum((count - 20) ** 2 / 20 for count in counts.values())
    assert abs(chi_squared - 719) < 4 * 38


def test_affine_maps_compose_and_invert(rng):
    first, second = qd.AffineMap.random(5, seed=1), qd.AffineMap.random(5, seed=2)
    for x in rng.integers(0, 2, (20, 10)):
        assert np.array_equal(first(x), (first.matrix @ x + first.shift) % 2)
        assert np.array_equal((second @ first)(x), second(first(x)))
        assert np.array_equal(first.inverse()(first(x)), x)
    with pytest.raises(qd.InputError, match="5 and 2 pairs"):
        first @ qd.AffineMap.random(2, seed=0)


def test_s6_isomorphism_on_all_720_matrices():
    group = oracle.two_pair_group()
    images = [qd.to_s6(matrix) for matrix in group]
    assert len(set(images)) == len(group) == 720
    # These five generate the group, so agreeing on them makes the map a homomorphism.
    generators = [oracle.product(2, [label]) for label in ("YI", "XI", "YX", "IY", "IX")]
    assert [qd.to_s6(g).index(k + 1) for k, g in enumerate(generators)] == [0, 1, 2, 3, 4]
    for matrix, image in zip(group, images, strict=True):
        assert np.array_equal(qd.from_s6(image), matrix)
        for generator in generators:
            swap = qd.to_s6(generator)
            assert qd.to_s6(generator @ matrix % 2) == tuple(swap[k] for k in image)


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ([], "square"),
        (np.eye(3), "square"),
        (np.ones((2, 4)), r"shape \(2, 4\)"),
        ([[1, 0], [0]], "different lengths"),
        ([[2, 0], [0, 1]], "row 1, column 1 is 2"),
        ([[1, 0], [0.5, 1]], "row 2, column 1 is 0.5"),
        ([[1, 0], [0, np.nan]], "nan"),
        ([[1, 0], [0, -1]], "is -1"),
        (["1x", "01"], "0 or 1"),
        (None, "0s and 1s"),
        ([[1, 1], [1, 1]], "columns 1 and 2 .* commute"),
        (["1000", "0110", "0010", "0001"], "columns 1 and 3 .* anticommute"),
        (np.eye(2050, dtype=np.uint8), "limit of 1024"),
    ],
)
def test_bad_matrices_name_the_cause(matrix, cause):
    with pytest.raises(qd.InputError, match=cause):
        qd.Protocol(matrix)


def test_a_matrix_in_qiskits_layout_is_recognised():
    with pytest.raises(qd.InputError, match=r"valid in Qiskit's \[x \| z\] layout"):
        qd.decompose(random_clifford(3, seed=1).symplectic_matrix)
