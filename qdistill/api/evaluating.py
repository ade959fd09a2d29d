"""The public functions that work by formula alone."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qdistill.api.arguments import AnyProtocol, as_problem, as_protocol
from qdistill.circuits.any_noise import as_noise, as_rates
from qdistill.circuits.evaluation import ideal_outcome, outcome_under, throughput_under
from qdistill.errors import warn
from qdistill.model.filtering import TwoPairFiltering
from qdistill.model.inputs import State, as_one_pair, raw_costs
from qdistill.model.outcome import Outcome
from qdistill.model.throughput import Throughput
from qdistill.theory.polynomials import WernerPolynomials, polynomials_of
from qdistill.theory.syndromes import Syndromes, syndrome_table
from qdistill.theory.theorem2 import fidelity_alone

if TYPE_CHECKING:
    from qdistill.api.arguments import Problem
    from qdistill.circuits.noise_models import AnyNoise


def evaluate(protocol: AnyProtocol, state: State, *, noise: AnyNoise | None = None) -> Outcome:
    """The exact output state and success probability, by Theorem 2.

    Args:
        protocol: a `Protocol`; the result of `compile` or `search`, a point of its front, or a step
            of a plan; or a name, a path or anything else that `load` takes.
        state: a Werner fidelity, a `BellDiagonal`, a density matrix or a filter's result for all
            pairs, or a list with one per pair. The `Outcome` of an earlier round stands for a
            block of correlated pairs.
        noise: a `Noise`; an Aer `NoiseModel` on the qubits of `joint()`; or a backend. It acts on
            the circuits that `protocol` brings, or else on those that `compile` makes by default.
            What is not Pauli noise is replaced by its twirl, and `twirled` says so.

    The cost is linear in n, times 4^r for r live qubits or 2^w for the w stabilizers that span a
    cut in the best order found; and never more than 2^(n+m) terms per accepted syndrome. Every
    weight has full relative accuracy, except for a dense code under noise: there the error is
    about 1e-16 divided by the success probability.

    >>> import qdistill as qd
    >>> qd.evaluate("dehaene4", 0.8)
    Outcome(keep=1, fidelity=0.953488372093, success_probability=0.430637037037)
    """
    problem = as_problem(protocol, state, noise).bell_diagonal()
    if problem.noise is None:
        return ideal_outcome(problem.protocol, problem.blocks)
    return outcome_under(problem.compiled, problem.blocks, problem.noise)


def throughput(compiled: AnyProtocol, state: State, *, noise: AnyNoise | None = None) -> Throughput:
    """The raw pairs and the time per output pair, with the arguments of `evaluate`.

    A run ends at the first comparison that fails, before another pair is made, and starts
    afresh. Classical communication takes no time; count it in `readout_time`. If the input is a
    filter's result, the pairs and the time that the filter spends count too.

    >>> import qdistill as qd
    >>> compiled = qd.compile(qd.load("expedient"), max_qubits=3)
    >>> noise = qd.Noise(two_qubit=0.01, readout=0.01, pair_time=0.001)
    >>> qd.throughput(compiled, qd.BellDiagonal.werner(0.9), noise=noise)
    Throughput(fidelity=0.980500, cost=8.448, pairs_per_second=118.371)
    """
    return throughput_for(as_problem(compiled, state, noise).bell_diagonal())


def throughput_for(problem: Problem) -> Throughput:
    """`throughput`. Without noise, all circuits that take their pairs at once cost the same."""
    if problem.noise is not None or problem.given.circuits is not None:
        return throughput_under(problem.compiled, problem.blocks, problem.noise)
    outcome = ideal_outcome(problem.protocol, problem.blocks)
    made = outcome.keep * outcome.success_probability
    return Throughput(outcome, float(raw_costs(problem.blocks).sum()) / made, None)


def fidelity(protocol: AnyProtocol, state: State) -> float:
    """The fidelity alone, by the paper's cheaper route: 2^(n−m) Σ_S p / Σ_S s.

    It never lists the 4^m weights, so it reaches protocols that keep hundreds of pairs. It takes
    2^(n−m) terms, or fewer where few stabilizers span a cut. For infidelities near 1e-16 and
    below, use `evaluate`.

    >>> import qdistill as qd
    >>> round(qd.fidelity(qd.load("dehaene4"), qd.BellDiagonal.werner(0.8)), 12)
    0.953488372093
    """
    problem = as_problem(protocol, state).bell_diagonal()
    return fidelity_alone(problem.protocol, problem.weights)


def syndromes(protocol: AnyProtocol, state: State) -> Syndromes:
    """Every result that the measurements can give, with its best correction, for ideal gates.

    Results of probability zero are left out, and `protocol.accept` plays no part. The cost is
    4^n terms.

    >>> import qdistill as qd
    >>> state = qd.BellDiagonal.werner(0.95)
    >>> table = syndromes(qd.load("five-qubit"), state)
    >>> len(table), table[0].syndrome, table[0].correction
    (16, '0000', 'I')
    >>> corrected = qd.evaluate(table.accepting(), state)
    >>> round(corrected.success_probability, 12), round(corrected.fidelity, 4)
    (1.0, 0.9777)
    """
    problem = as_problem(protocol, state).bell_diagonal()
    return syndrome_table(problem.protocol, problem.weights)


def werner_polynomials(protocol: AnyProtocol) -> WernerPolynomials:
    """Theorem 2 for Werner pairs in rational arithmetic.

    It takes 2^(n−m) terms, or fewer where few stabilizers span a cut.

    >>> import qdistill as qd
    >>> print(qd.werner_polynomials(qd.load("bbpssw")))
    success probability = (8 F^2 - 4 F + 5)/9
    fidelity * success probability = (10 F^2 - 2 F + 1)/9
    """
    return polynomials_of(as_protocol(protocol))


def epl(rho: State, *, noise: AnyNoise | None = None) -> TwoPairFiltering:
    """The best filter found that spends two raw pairs, in two qubits per node.

    It has the bases and the results that leave the lowest infidelity. Like the result of
    `local_filter`, it can be given to `plan`, `filter_circuits` and `verify_filter`.

    Args:
        rho: the 4 × 4 state of a raw pair, with Alice's bit on the left.
        noise: errors of the gates and the readout. With lifetimes, the first pair decays while
            the second is made, and both do during the gates; relaxation is not twirled. Of a
            noise model or a backend, the mean rates are taken, with a warning.

    >>> import numpy as np
    >>> bell = np.outer([0, 1, 1, 0], [0, 1, 1, 0]) / 2
    >>> epl(0.6 * bell + np.diag([0, 0, 0, 0.4]))
    Filtering(pairs=2, fidelity=1, success_probability=0.18)
    """
    from qdistill.theory.epl import best_two_pair_filter  # It loads SciPy's optimisers.

    given = as_noise(noise)
    rates = as_rates(given)
    if rates is not given:
        warn(f"epl takes the mean error rates of a noise model or a backend, here {rates}")
    return best_two_pair_filter(as_one_pair(rho), rates)
