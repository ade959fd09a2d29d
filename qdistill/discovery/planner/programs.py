"""Programs from `search` on the node itself, as first rounds or as whole schedules."""

import math
import warnings

from qdistill.circuits.evaluation import throughput_under
from qdistill.discovery.searcher.arguments import MAX_NODE_QUBITS
from qdistill.discovery.searcher.searching import search
from qdistill.errors import InputWarning
from qdistill.model.inputs import as_blocks
from qdistill.model.noise import Noise
from qdistill.model.plans import Step
from qdistill.theory.rounds import Rounds

_PAIRS = 13  # At effort 1.
_BUDGET = 4000  # Times the cube of the pairs.
_TRIAL = 32  # A first search has this much less, and is the last if it ends far from the target.
_FAR = 1.5


def programs(
    start: Rounds,
    target: float,
    noise: Noise | None,
    qubits: int,
    limit: float,
    effort: int,
    by_time: bool,
) -> list[Step]:
    """Rounds on raw pairs in `qubits` qubits: the best found for `target`, and each cheaper one.

    A program spends at least its pairs, so none has more than the cost `limit`.
    """
    pairs, qubits = int(min(_PAIRS + 3 * (effort - 1), limit)), min(qubits, MAX_NODE_QUBITS)
    if qubits < 2 or pairs < 3:
        return []
    chosen = []
    for share in (_TRIAL, 1):
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # See `reason`.
            found = search(
                start.state,
                pairs,
                objective="throughput" if by_time else "cost",
                min_fidelity=1 - target,
                noise=noise,
                max_qubits=qubits,
                budget=effort * _BUDGET * pairs**3 // (share * max(1, 4 ** (qubits - 4))),
                progress=False,
            )
        chosen.append(found.compiled)
        if found.outcome.infidelity > _FAR * target:
            break
        if found.outcome.infidelity <= target:  # Many more pairs will not be cheaper.
            pairs = min(pairs, len(found.compiled.inputs) + 1)
    cheapest = math.inf
    for point in found.front:  # The best fidelity comes first.
        if point.pairs > 2 and point.cost < cheapest:
            chosen.append(point.compiled)
            cheapest = point.cost
    steps = []
    for compiled in chosen:
        size = compiled.pairs
        spent = throughput_under(compiled, as_blocks(start.state, size), noise)
        waiting = spent.cost * noise.pair_time / noise.pair_probability if noise else 0
        step = Step(
            protocol=compiled.protocol,
            reordering=(),
            sources=(0,) * size,
            inputs=(start.block(0),) * size,
            outcome=spent.outcome,
            cost=spent.cost * start.cost(0),
            qubits=compiled.qubits - 1 + start.qubits(0),
            compiled=compiled,
            gate_seconds=max(0.0, (spent.seconds_per_pair or 0) - waiting),
        )
        steps.append(step)
    return steps
