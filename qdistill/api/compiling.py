"""`compile`: from a protocol to Alice's and Bob's circuits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qdistill.api.arguments import AnyProtocol, as_given, as_problem
from qdistill.circuits.any_noise import target_of
from qdistill.circuits.assembly import asked_with_own_gates
from qdistill.circuits.choosing import Judge
from qdistill.circuits.cnots import BASES, compiled_in_basis
from qdistill.circuits.compiled import Compiled
from qdistill.circuits.compiler import compile_protocol
from qdistill.circuits.devices import find_device
from qdistill.errors import InputError, require_choice
from qdistill.model.catalogue import built_in, catalogue
from qdistill.model.inputs import State
from qdistill.model.protocol import Protocol
from qdistill.synthesis.graphs import Coupling
from qdistill.synthesis.node import as_limits
from qdistill.synthesis.options import METHODS, as_options, showing_progress, stopping_on_interrupt

if TYPE_CHECKING:  # Importing it loads Aer.
    from qdistill.circuits.noise_models import AnyNoise


def compile(
    protocol: AnyProtocol,
    *,
    exact: bool = False,
    coupling_map: Coupling | None = None,
    backend: BackendV2 | Target | None = None,
    alice: Sequence[int] | None = None,
    bob: Sequence[int] | None = None,
    max_qubits: int | None = None,
    link_qubits: Sequence[int] | None = None,
    method: str = "auto",
    effort: float = 1,
    objective: str = "gates",
    any_logicals: bool = False,
    noise: AnyNoise | None = None,
    state: State | None = None,
    basis: str | None = None,
    progress: bool | None = None,
) -> Compiled:
    """Short circuits that carry out `protocol`.

    Ctrl-C during a long search returns the best circuits so far, with `interrupted` set.

    Args:
        protocol: what to compile, as for `evaluate`.
        exact: realise the matrix itself, with pair j on a party's j-th qubit throughout. By
            default any circuit with the same outcome for every input state will do; `inputs`
            and `kept` of the result say where the pairs are.
        coupling_map: a `CouplingMap` or a list of edges. On its own it describes each party's
            node; with `alice` and `bob` it describes one device that holds both.
        backend: a backend or `Target` that holds both parties. The circuits are then in its
            native gates and ready for `run`. Its calibration decides which qubits they use.
        alice: the qubits that Alice may use on that device; by default, any of a backend's.
        bob: Bob's qubits, which may form another shape.
        max_qubits: the qubits per node. Pairs then arrive one at a time, in an order that lets
            them be measured early, and measured qubits are used again. A barrier and a reset
            mark each arrival.
        link_qubits: the only qubits on which pairs can arrive; on one device, both parties'.
            Moving a pair from there to a free qubit is one `swap`.
        method: as for `decompose`, or "given" for the protocol's own generators as they are,
            on their qubits and with their arrivals. "auto" also emits those generators unless it
            finds fewer two-qubit gates.
        effort: scales the work of "auto"; see docs/synthesis.md.
        objective: "gates" or "depth", both counting two-qubit gates.
        any_logicals: let the circuits keep the pairs in any basis, which changes neither fidelity
            nor success probability. `protocol` of the result has the logicals that were chosen.
        noise: as for `evaluate`. Of the short circuits found, and the orders of their commuting
            gates, take the one with the best fidelity under this noise.
        state: the input pairs for that comparison; by default, perfect ones.
        basis: "cx" writes each generator as a CNOT between one-qubit gates.
        progress: show a bar on standard error; by default, on a terminal once a run is slow.

    >>> import qdistill as qd
    >>> compiled = qd.compile(qd.load("dehaene4"), exact=True)
    >>> [generator.label for generator in compiled.generators]
    ['IXZI', 'ZIYI', 'XIIX', 'ZXII']
    >>> qd.compile(qd.load("five-qubit"), max_qubits=4).qubits
    4
    """
    given = as_given(protocol)
    options = as_options(method, effort, objective, (*METHODS, "given"))
    if any_logicals:
        if exact:
            raise InputError("exact=True fixes the logicals, so it takes no any_logicals")
        options = replace(options, any_logicals=True)
    if basis is not None:
        require_choice("basis", basis, BASES)
    problem = as_problem(given, 1.0 if state is None else state, noise).bell_diagonal()
    limits = as_limits(max_qubits, link_qubits)
    if limits is not None and exact:
        raise InputError(
            "exact=True keeps pair j on qubit j, so it takes no max_qubits or link_qubits"
        )
    if backend is None and coupling_map is None:
        backend = target_of(problem.noise)
    device, judge = find_device(coupling_map, backend, alice, bob), None
    if problem.noise is not None:
        judge = Judge(problem.weights, problem.simulated_noise, device, basis)
    chosen = given.protocol
    if method == "given" and given.circuits is not None:
        chosen = asked_with_own_gates(given.circuits)
    elif method == "given" and not exact and _is_bare_built_in(chosen):
        chosen = asked_with_own_gates(given.compiled())
    with showing_progress(options, progress) as options, stopping_on_interrupt(options):
        compiled = compile_protocol(
            chosen,
            options,
            exact=exact,
            coupling_map=coupling_map,
            device=device,
            limits=limits,
            judge=judge,
        )
    return compiled_in_basis(compiled, basis)


def _is_bare_built_in(protocol: Protocol) -> bool:
    """Whether the catalogue gives it by stabilizers. Its own gates are then the default ones."""
    if protocol.generators is not None or protocol.program is not None:
        return False
    return protocol.name in catalogue() and protocol == built_in(str(protocol.name))
