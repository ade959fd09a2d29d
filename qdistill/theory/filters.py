"""Local filtering to Bell-diagonal form (Verstraete, Dehaene and De Moor, 2001).

In the matrix R of Pauli correlations, a filter of determinant 1 acts as a Lorentz transformation.
The normal form has a diagonal R. Boosts bring each party's own state to I/2, and rotations then
diagonalise what is left by a singular value decomposition.
"""

import numpy as np

from qdistill.algebra.gf2 import Floats, frozen
from qdistill.errors import InputError
from qdistill.model.density import Complexes, bell_weights
from qdistill.model.filtering import Filtering
from qdistill.model.inputs import State, as_one_pair
from qdistill.model.state import BellDiagonal

MIN_FILTER_SUCCESS = 1e-6
PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_METRIC = np.diag([1.0, -1.0, -1.0, -1.0])
_BALANCED = 1e-11


def local_filter(rho: State) -> Filtering:
    """The local filters that make one pair Bell-diagonal, with its weights in descending order.

    No other operation on a single pair leaves more entanglement. `rho` is 4 × 4, with Alice's
    bit on the left. Some states only approach the normal form as the success probability goes
    to zero, and are refused; `BellDiagonal.from_density_matrix` twirls any state.

    >>> psi = np.array([0.8**0.5, 0, 0, 0.2**0.5])
    >>> local_filter(np.outer(psi, psi))
    Filtering(fidelity=1, success_probability=0.4)
    """
    return normal_form(as_one_pair(rho))


def normal_form(rho: Complexes) -> Filtering:
    """`local_filter` for a valid density matrix."""
    # Where the filters are not unique, as for a pure state, it matters who goes first.
    found = [_balanced(rho, first) for first in (0, 1)]
    results = [aligned(rho, *filters) for filters in found if filters]
    if not results:
        raise InputError(
            "this state has no Bell-diagonal normal form: local filters only approach one as "
            f"their success probability falls below {MIN_FILTER_SUCCESS:g}, as for a Bell state "
            "mixed with an orthogonal product state, or for a product state; twirl it instead"
        )
    return max(results, key=lambda result: result.success_probability)


def aligned(rho: Complexes, *filters: Complexes) -> Filtering:
    """Both parties' `filters`, if any, and then the rotations after which twirling loses least."""
    alice, bob = filters or (PAULIS[0], PAULIS[0])
    left, _, right = np.linalg.svd(correlations(filtered(rho, alice, bob)[0])[1:, 1:])
    # Descending weights have ⟨XX⟩ ≥ ⟨ZZ⟩ ≥ |⟨YY⟩|, and any negative sign goes on YY.
    turns = [left.T[[0, 2, 1]], right[[0, 2, 1]]]
    for turn in turns:
        turn[1] *= np.sign(np.linalg.det(turn))
    alice, bob = _unitary(turns[0]) @ alice, _unitary(turns[1]) @ bob
    result, success = filtered(rho, alice, bob)
    state = BellDiagonal(*bell_weights(result))
    return Filtering(
        frozen(rho.copy()),
        frozen(alice),
        frozen(bob),
        state,
        min(success, 1.0),
        twirled=not filters,
    )


def _balanced(rho: Complexes, first: int) -> list[Complexes] | None:
    """Filters after which each party's own state is I/2, if they succeed often enough."""
    filters = [PAULIS[0], PAULIS[0]]
    for sweep in range(60):
        for party in (first, 1 - first):
            current, success = filtered(rho, *filters)
            if success < MIN_FILTER_SUCCESS:
                return None
            matrix = correlations(current)
            if max(np.abs(matrix[0, 1:]).max(), np.abs(matrix[1:, 0]).max()) < _BALANCED:
                return filters
            matrix = matrix.T if party else matrix
            # Balancing the parties in turn is a power iteration, which squaring speeds up.
            power = np.eye(4)
            if sweep and party == first:
                power = matrix @ _METRIC @ matrix.T @ _METRIC
                for _ in range(min(sweep, 40)):
                    power = power @ power / max(np.abs(power).max() ** 2, 1e-300)
            values, vectors = np.linalg.eigh(np.tensordot(power @ matrix[:, 0], PAULIS, 1))
            if not values[0] > 1e-14 * values[1] > 0:
                return None
            product = (vectors / np.sqrt(values)) @ vectors.conj().T @ filters[party]
            filters[party] = product / np.linalg.norm(product, 2)
    return None


def filtered(rho: Complexes, alice: Complexes, bob: Complexes) -> tuple[Complexes, float]:
    """The state after both filters, and their success probability."""
    both = np.kron(alice, bob)
    result = both @ rho @ both.conj().T
    success = float(np.trace(result).real)
    return np.asarray(result / max(success, 1e-300), np.complex128), success


def correlations(rho: Complexes) -> Floats:
    """⟨σ_i ⊗ σ_j⟩ for i and j in I, X, Y, Z."""
    return np.asarray(np.einsum("abcd,ica,jdb->ij", rho.reshape(2, 2, 2, 2), PAULIS, PAULIS).real)


def sorted_weights(rho: Complexes) -> Floats:
    """The Bell weights after the rotations of `aligned`, largest first."""
    table = correlations(rho)[1:, 1:]
    x, z, y = np.linalg.svd(table, compute_uv=False)
    y = y if np.linalg.det(table) <= 0 else -y
    return np.maximum([1 + x + z + y, 1 + x - z - y, 1 - x + z - y, 1 - x - z + y], 0) / 4


def is_entangled(rho: Complexes) -> bool:
    """By the partial transpose, which decides it for two qubits."""
    return bool(
        np.linalg.eigvalsh(rho.reshape(2, 2, 2, 2).swapaxes(1, 3).reshape(4, 4))[0] < -1e-12
    )


def _unitary(rotation: Floats) -> Complexes:
    """The U that turns Bloch vectors by `rotation`: Σ_j Uσ_jU† M σ_j = 2 tr(U†M) U for any M."""
    images = [PAULIS[0], *np.tensordot(rotation.T, PAULIS[1:], 1)]
    multiples = np.einsum("jab,mbc,jcd->mad", images, PAULIS, PAULIS)
    norms = np.linalg.norm(multiples, 2, axis=(1, 2))
    return np.asarray(multiples[norms.argmax()] / norms.max(), np.complex128)
