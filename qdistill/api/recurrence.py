"""`recurrence`: repeat one protocol, and then hash."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from qdistill.api.arguments import AnyProtocol, as_given
from qdistill.circuits.any_noise import as_noise
from qdistill.errors import InputError, shown
from qdistill.model.catalogue import catalogue
from qdistill.model.inputs import State
from qdistill.model.noise import Noise
from qdistill.model.plans import Plan
from qdistill.theory.recurrence import SCHEMES, Scheme, best_repetition, named_scheme

if TYPE_CHECKING:
    from qdistill.circuits.noise_models import AnyNoise


def recurrence(
    state: State,
    scheme: AnyProtocol = "dejmps",
    *,
    rounds: int | None = None,
    noise: AnyNoise | None = None,
) -> Plan:
    """Repeat one protocol, and switch to hashing at the best moment.

    A round costs n / (m · success) pairs per pair, and hashing yields m − H(weights) per block.

    Args:
        state: the raw pairs, or the result of `local_filter`.
        scheme: "dejmps" runs 2 → 1 rounds and "dehaene" the paper's 4 → 1 rounds, perhaps with
            a last 2 → 1 round; both sort the weights before each round. "bbpssw" twirls to a
            Werner state instead. Any other protocol, as for `evaluate`, gets the order of the
            weights that gives it the highest fidelity. If it keeps m > 1 pairs, they feed the
            next round as a correlated block; that needs m to divide n, or there is one round.
        rounds: run exactly this many rounds before hashing.
        noise: as for `plan`, on each step's `compiled`. Those take all their pairs at once, and
            have the generators of any circuits that the scheme brings, or else the shortest
            found. Twirls and hashing are perfect.

    >>> from qdistill import BellDiagonal
    >>> result = recurrence(BellDiagonal.werner(0.7), "dejmps")
    >>> result
    Plan(rate=0.02355, rounds=3)
    >>> [round(step.fidelity, 4) for step in result.steps]
    [0.7353, 0.8459, 0.9344]
    """
    given, noise = None, as_noise(noise)
    if isinstance(scheme, str) and scheme in SCHEMES:
        chosen = named_scheme(scheme)
    elif isinstance(scheme, str) and scheme.isidentifier() and not _is_known(scheme):
        names = ", ".join(dict.fromkeys([*SCHEMES, *catalogue()]))
        raise InputError(f"scheme must be a protocol or one of {names}, not {shown(scheme)}")
    else:
        chosen = Scheme((given := as_given(scheme)).protocol)
    if noise is None:
        return best_repetition(state, chosen, rounds)
    from qdistill.circuits.assembly import with_own_gates
    from qdistill.circuits.cnots import compiled_in_basis
    from qdistill.discovery.planner import gates, rescoring

    rates = rescoring.guiding_rates(noise)
    chosen = chosen._replace(noise=rates, compiler=gates.shortest)
    if given is not None and given.circuits is not None:
        basis = given.circuits.basis
        chosen = chosen._replace(
            protocol=with_own_gates(given.circuits),
            compiler=lambda whole: compiled_in_basis(gates.as_given(whole), basis),
        )
    rescoring.note_perfect_filters(state, rates)
    found = best_repetition(state, chosen, rounds)
    return found if isinstance(noise, Noise) else rescoring.rescored(found, noise)


def _is_known(name: str) -> bool:
    return name.lower() in catalogue() or os.path.exists(name)
