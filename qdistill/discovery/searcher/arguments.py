"""The checks of what `search` is given, and its limits."""

from __future__ import annotations

import itertools
import math
import typing
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qdistill.circuits.any_noise import as_noise, target_of
from qdistill.discovery.searcher import exhaustive
from qdistill.discovery.searcher.chains import GOALS
from qdistill.discovery.searcher.question import Objective, Question
from qdistill.discovery.searcher.realiser import Realiser
from qdistill.errors import InputError, require_choice, require_int, require_real
from qdistill.executors import Client as Client
from qdistill.executors import as_executor as as_executor
from qdistill.model.inputs import Block, State, as_blocks, is_list, weights_of
from qdistill.model.noise import Noise, takes_time
from qdistill.model.state import BellDiagonal
from qdistill.model.throughput import NO_TIME
from qdistill.synthesis import graphs
from qdistill.synthesis.graphs import Coupling
from qdistill.synthesis.node import Limits, Node, as_limits, node_for, region_for
from qdistill.theory.reordering import centred

if typing.TYPE_CHECKING:
    from qiskit.transpiler import Target

    from qdistill.circuits.noise_models import AnyNoise

MAX_PAIRS = 20
MAX_NODE_QUBITS = 6
MAX_NODE_PAIRS = 64
MAX_KEEP = 8
MAX_PAIRS_PLUS_KEEP = 24
MAX_EXHAUSTIVE_PAIRS = 9
# Estimated processor time of an exhaustive search: on this machine, and with an executor.
MAX_LOCAL_SECONDS = 1_800
MAX_CLUSTER_SECONDS = 100_000
MAX_BUDGET = 10**9
MAX_WORKERS = 1024


def as_realiser(
    state: State,
    pairs: int | None,
    keep: int,
    noise: AnyNoise | None,
    coupling_map: Coupling | None,
    max_qubits: int | None,
    link_qubits: Sequence[int] | None,
) -> Realiser:
    """The user's pairs, node and noise."""
    limits = as_limits(max_qubits, link_qubits)
    noise, is_backend = as_noise(noise), target_of(noise) is not None
    blocks = _as_blocks(state, pairs, MAX_PAIRS if limits is None else MAX_NODE_PAIRS)
    pairs = len(blocks)
    if is_backend:
        coupling_map = _shape_on(target_of(noise), coupling_map, pairs, limits)
    node = _as_node(coupling_map, pairs, limits)
    most = (
        min(pairs - 1, MAX_KEEP, MAX_PAIRS_PLUS_KEEP - pairs) if limits is None else node.size - 1
    )
    keep = require_int("keep", keep, 1, most)
    if not (noise is None or is_backend or isinstance(noise, Noise)):
        from qdistill.circuits.noise_models import for_both, model_of

        model = model_of(noise)
        assert model is not None
        width = node.width or (limits and limits.most) or pairs
        if max(model.noise_qubits, default=0) >= width:
            raise InputError(
                f"search takes a noise model for one node, with qubits 0 to {width - 1}, but this "
                f"one has errors on qubit {max(model.noise_qubits)}"
            )
        node, noise = Node(node.qubits, node.edges, node.links, width), for_both(model, width)
    return Realiser(blocks, keep, node, limits is not None, is_list(state), noise)


def _shape_on(
    target: Target, coupling_map: Coupling | None, pairs: int, limits: Limits | None
) -> Coupling | None:
    """The shape of a node on a backend: the user's, or a line unless all qubits are coupled."""
    if limits is not None and limits.links is not None:
        raise InputError(
            "under a backend's noise the qubits are chosen after the search, so it takes no "
            "link_qubits; compile the result with backend= and link_qubits="
        )
    size = min(pairs, limits.most or pairs) if limits else pairs
    device = target.build_coupling_map()
    if coupling_map is not None or device is None:
        return coupling_map
    edges, width = graphs.as_edges(device)
    return None if 2 * len(edges) == width * (width - 1) else list(itertools.pairwise(range(size)))


def _as_node(coupling_map: Coupling | None, pairs: int, limits: Limits | None) -> Node:
    qubits = tuple(range(pairs))
    if limits is None:
        if coupling_map is None:
            return Node(qubits, None, qubits)
        return region_for(coupling_map, pairs)
    node = node_for(coupling_map, pairs, limits)
    if node.size > MAX_NODE_QUBITS:
        raise InputError(
            f"a search that reuses qubits takes max_qubits up to the limit of {MAX_NODE_QUBITS}, "
            f"but this node has {node.size}; without max_qubits and link_qubits it takes "
            f"{MAX_PAIRS} pairs at once"
        )
    return node


def _as_blocks(state: State, pairs: int | None, most: int) -> tuple[Block, ...]:
    if pairs is None:
        if not is_list(state):
            raise InputError("say how many input pairs to use, as in pairs=4")
        pairs = len(state)
    blocks = as_blocks(state, require_int("pairs", pairs, 2, most))
    weights = weights_of(blocks)
    if any(block.pairs > 1 for block in blocks):
        raise InputError("search takes independent pairs, not an outcome of several kept pairs")
    if (largest := max(float(own.max()) for own in weights)) <= 0.5:
        raise InputError(
            f"the input's Bell-diagonal part is separable, so it is not distillable by any "
            f"protocol searched here: its largest weight is "
            f"{largest:g}, and must be above 1/2"
        )
    return tuple(replace(b, weights=np.array(BellDiagonal(*b.weights).weights)) for b in blocks)


def as_question(
    realiser: Realiser, objective: Objective, min_fidelity: float | None, max_gates: int | None
) -> Question:
    """What is asked of those pairs."""
    noise = realiser.noise
    if not callable(objective):
        require_choice("objective", objective, GOALS)
    if objective in ("success", "cost", "throughput") and min_fidelity is None:
        raise InputError(f"the objective {objective!r} needs a floor: give min_fidelity")
    if objective == "throughput" and not (isinstance(noise, Noise) and takes_time(noise)):
        raise InputError(NO_TIME)
    return Question(
        tuple(tuple(centred(np.array(state.weights))[1].tolist()) for state in realiser.states),
        realiser.keep,
        objective,
        0.0 if min_fidelity is None else require_real("min_fidelity", min_fidelity),
        None if max_gates is None else require_int("max_gates", max_gates, 0),
        noise,
        realiser.node,
        realiser.staged,
    )


def is_exhaustive(question: Question, method: str, budget: int | None, cluster: bool) -> bool:
    """Whether the search will be exhaustive; an error if that is meant, but too large."""
    require_choice("method", method, ("auto", "exhaustive", "heuristic"))
    has_map = question.node is not None and question.node.width is not None
    if question.noise or has_map or question.staged or budget is not None:
        if method == "exhaustive":
            raise InputError(
                "an exhaustive search takes no noise, coupling map, max_qubits or budget"
            )
        return False
    if method == "heuristic":
        return False
    seconds = exhaustive.estimated_seconds(question)
    possible = question.pairs <= MAX_EXHAUSTIVE_PAIRS and seconds <= MAX_CLUSTER_SECONDS
    if possible and (cluster or seconds <= MAX_LOCAL_SECONDS):
        return True
    hours = seconds / 3600
    raise InputError(
        f"an exhaustive search from {question.pairs} pairs to {question.keep} is too large: about "
        f"{round(hours, 1 - math.floor(math.log10(hours))):g} processor hours; use "
        "method='heuristic' (--method heuristic)"
        + (", or a cluster with executor= (--scheduler)" if possible else "")
    )
