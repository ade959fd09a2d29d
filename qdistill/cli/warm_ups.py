"""Small jobs that between them run every kernel, for `qdistill precompile`.

Numba compiles a kernel for the types of the arguments that it meets. The tests hold each kernel to
one set of types, so a job that reaches it once has compiled all that any command needs.
"""

import importlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

import qdistill as qd
from qdistill.algebra import jit
from qdistill.discovery.planner import code_lengths, columns, polishing
from qdistill.discovery.searcher.invariants import invariants
from qdistill.simulation.sampler.osd import OrderedStatistics
from qdistill.synthesis.gathering.driver import gather_along
from qdistill.synthesis.improving.attempts import Attempts, Tactic
from qdistill.synthesis.options import Options
from qdistill.synthesis.protocols.searches import task_for
from qdistill.theory.cosets import coset_sums
from qdistill.theory.noisy_marginals import NoisyMarginals, flips_of

_STATE = qd.BellDiagonal(0.7, 0.15, 0.1, 0.05)
_ATTEMPT_WORK = 2e4


class WarmUp(NamedTuple):
    """A job, and the modules whose kernels it runs."""

    job: Callable[[], None]
    modules: tuple[str, ...]


def _evaluation() -> None:
    qd.evaluate("dejmps", _STATE, noise=qd.Noise(two_qubit=0.01))


def _hashing() -> None:
    qd.plan(0.9, effort=0.01, progress=False)


def _search_on_a_node() -> None:
    noise = qd.Noise(two_qubit=0.01)
    qd.search(_STATE, 3, noise=noise, max_qubits=2, budget=100, workers=1, progress=False)


def _exhaustive_search() -> None:
    qd.search(_STATE, 2, workers=1, progress=False)
    invariants(np.array([0]), np.array([0]), 2, 1, 1)  # The search skips it if its cache is full.


def _attempt(tactic: Tactic) -> None:
    line = tuple((qubit, qubit + 1) for qubit in range(4))
    task = task_for(qd.load("five-qubit"), line, any_logicals=True)
    known = gather_along(task, Options("fast"))
    attempt = Attempts(replace(task, sketch=known.moves), "gates", known, _ATTEMPT_WORK)
    attempt(tactic, known, 0)


def _protocol() -> None:
    qd.compile(qd.Protocol.from_stabilizers(["XXXX", "ZZZZ"]), progress=False)


def _matrix() -> None:
    qd.decompose(qd.random_matrix(5, seed=0), progress=False)


def _dense_sums() -> None:
    rows = np.eye(2, dtype=np.uint8)
    coset_sums([np.array(_STATE.weights)], rows[:1], rows[1:], 0 * rows[:1])
    qd.werner_polynomials("dejmps")


def _large_rounds() -> None:
    weights = np.array([0.97, 0.01, 0.01, 0.01])
    code_lengths.longest_codes(weights, 8, 1e-3)
    polishing.polished(columns.grown(3, weights, 5, 0), 3, weights, 0)
    NoisyMarginals(qd.load("dejmps"), flips_of([], 1, 1)).after_waiting(
        weights, np.zeros((2, 2, 4))
    )


def _ordered_statistics() -> None:
    one = np.ones((1, 1), np.uint8)
    OrderedStatistics(one, np.ones(1)).solve(one[0], np.zeros(1, np.int64))


# The quickest comes first, and then the slowest, so that the cores finish together.
WARM_UPS = (
    WarmUp(_evaluation, ("theory.trellis",)),
    WarmUp(_hashing, ("discovery.planner.deepening", "discovery.planner.parities")),
    WarmUp(_search_on_a_node, ("discovery.searcher.annealing",)),
    WarmUp(partial(_attempt, Tactic.ANNEAL), ("synthesis.rewriting.annealing",)),
    WarmUp(partial(_attempt, Tactic.DESCEND), ("synthesis.codes.rebuilding",)),
    WarmUp(partial(_attempt, Tactic.PEEL), ("synthesis.gathering.peeling_beam",)),
    WarmUp(
        _matrix,
        ("synthesis.residuals", "synthesis.matrices.elimination", "synthesis.matrices.block_beam"),
    ),
    WarmUp(_exhaustive_search, ("discovery.searcher.invariants", "discovery.searcher.contraction")),
    WarmUp(
        _large_rounds,
        (
            "discovery.planner.code_lengths",
            "discovery.planner.columns",
            "discovery.planner.polishing",
            "theory.noisy_marginals",
        ),
    ),
    WarmUp(
        partial(_attempt, Tactic.ROUTE), ("synthesis.routing.placing", "synthesis.routing.swaps")
    ),
    WarmUp(_protocol, ("synthesis.gathering.support_beam",)),
    WarmUp(_dense_sums, ("theory.cosets", "theory.polynomials")),
    WarmUp(_ordered_statistics, ("simulation.sampler.osd",)),
)


def warm_up(number: int) -> int:
    """Run one of `WARM_UPS` as machine code. Returns how many kernels that had to compile."""
    job, modules = WARM_UPS[number]
    names = [importlib.import_module(f"qdistill.{module}").__name__ for module in modules]
    for kernel in jit.kernels:
        if kernel.module in names:
            kernel.stop_interpreting()
    compiled: list[str] = []
    jit.compilation_listeners.append(compiled.append)
    try:
        job()
    finally:
        jit.compilation_listeners.remove(compiled.append)
    return len(compiled)
