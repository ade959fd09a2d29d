"""The claims of a plan that need no sampling. Each function yields those that are false, in words.

None of this calls the formula. Costs and qubits are counted afresh from the documented rules.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Operator

from qdistill.algebra.gf2 import Floats
from qdistill.circuits.filters import filter_circuits
from qdistill.circuits.reading import indexed, is_idle
from qdistill.errors import InputError, counted
from qdistill.model.filtering import Filtering, raw_cost, reads_of
from qdistill.model.plans import Plan, Step, in_lanes, is_program, raw_qubits
from qdistill.model.state import BellDiagonal
from qdistill.model.werner import werner_weights
from qdistill.simulation.emitted import from_compiled
from qdistill.simulation.sampler.flows import first_flaw

_ROUNDING = 1e-9


def _differ(first: ArrayLike, second: ArrayLike) -> bool:
    """Whether they are further apart than rounding explains."""
    has_same_shape = np.shape(first) == np.shape(second)
    return not (has_same_shape and np.allclose(first, second, rtol=_ROUNDING, atol=1e-300))


def wiring_flaws(plan: Plan) -> Iterator[str]:
    """Whether each round's sources give it the pairs that it takes, as independent as it says."""
    for number, step in enumerate(plan.steps, 1):
        if not step.sources or not all(0 <= source < number for source in step.sources):
            yield f"round {number} must draw on raw pairs or on earlier rounds"
            return
        earlier = [plan.steps[source - 1] for source in step.sources if source]
        lanes, given = 1, len(step.sources) + sum(source.keep - 1 for source in earlier)
        if step.apart:
            lanes, given = len(_pairs_of(plan, step.sources[0])), len(step.sources)
        if in_lanes(step) and len(set(step.sources)) > 1:
            yield f"round {number} is scored on identical pairs, but has several sources"
        elif not step.apart and (in_lanes(step) or is_program(step)) and given > len(step.sources):
            yield f"round {number} is scored on independent pairs, but takes correlated blocks"
        elif not step.apart and any(map(in_lanes, earlier)):
            yield f"round {number} takes whole blocks from a round whose joint state is not known"
        elif is_program(step) and (earlier or step.apart):
            yield f"round {number} is a program, and so must take raw pairs"
        elif given != step.pairs:
            yield f"round {number} takes {step.pairs} pairs, but its sources give {given}"
        elif (step.lanes, len(step.marginals)) != (lanes, lanes * step.keep):
            yield f"round {number} must have figures for {lanes} × {step.keep} outputs"
        elif step.outcome.keep not in (1, 1 if step.apart else step.keep):
            yield f"round {number} has an outcome for {step.outcome.keep} pairs"


def circuit_flaws(plan: Plan) -> Iterator[str]:
    """Whether both parties' circuits carry out each round's protocol, signs included."""
    for number, step in enumerate(plan.steps, 1):
        if step.compiled is None:
            continue
        try:
            process = from_compiled(step.compiled)
            flaw = first_flaw(process, step.protocol) or first_flaw(process, step.compiled.realised)
        except InputError as error:
            flaw = str(error)
        except (IndexError, ValueError):
            flaw = "their inputs, outputs or arrivals do not fit their qubits"
        if flaw:
            yield f"the circuits of round {number} are wrong: {flaw}"


def ledger_flaws(plan: Plan) -> Iterator[str]:
    """Whether each round's figures follow from those of its sources."""
    if plan.filtering and _differ(plan.state.weights, plan.filtering.state.weights):
        yield "the first round's pairs are not those that the filters leave"
    # For each source: how many of each of its pairs one raw pair gives.
    yields = [np.array([1 / raw_cost(plan.filtering)])]
    for number, step in enumerate(plan.steps, 1):
        if _has_other_inputs(plan, step):
            yield f"the inputs of round {number} are not what its sources leave"
        if _has_other_outcome(step):
            yield f"the outcome of round {number} does not match its marginals and lanes"
        successes = np.array(step.lane_successes)
        if step.apart:
            yields.append(np.repeat(yields[step.sources[0]] * successes / step.pairs, step.keep))
        elif is_program(step):  # It may stop early, so only sampling can tell.
            yields.append(np.full(step.keep, 1 / (step.cost * step.keep) if step.cost else 0))
        else:
            yields.append(
                np.full(step.keep, successes[0] / sum(1 / yields[s][0] for s in step.sources))
            )
        if not yields[-1].all() or _differ(step.cost, cost := 1 / yields[-1].sum()):
            shown = f"{cost:.6g}" if yields[-1].all() else "infinitely many"
            yield f"round {number} costs {shown} raw pairs per pair, not {step.cost:.6g}"
            return
        is_routed = step.compiled is not None and step.compiled.target is not None
        qubits = _qubits(plan, step)
        if not (step.qubits == qubits or (is_routed and step.qubits > qubits)):
            yield f"round {number} takes {counted(qubits, 'qubit')} per node, not {step.qubits}"


def aim_flaws(plan: Plan) -> Iterator[str]:
    """Whether the rate follows from the last round and any hashing, and the target is met."""
    if plan.reason:
        if plan.rate:
            yield f"a plan that misses its aim has rate 0, not {plan.rate:.6g}"
        return
    cost = last_cost(plan)
    rate = (plan.hashing.rate if plan.hashing else 1.0) / cost if cost else math.inf
    if _differ(plan.rate, rate):
        yield f"the rate is {rate:.6g}, not {plan.rate:.6g}"
    worst = max(pair.infidelity for pair in _pairs_of(plan, len(plan.steps)))
    target = plan.target_infidelity
    # A target of 0.9 is met by a state of 0.9, although 1 − 0.9 is rounded.
    if target is not None and not worst <= target * (1 + _ROUNDING) + (
        2e-16 if target > 1e-14 else 0
    ):
        yield f"an output has infidelity {worst:.3g}, which misses the target {target:.3g}"


def has_other_operators(filtering: Filtering) -> bool:
    """Whether a party's operator differs, beyond a phase, from what its circuit does."""
    reads = reads_of(filtering)
    if not all(np.linalg.norm(x, 2) <= 1 + _ROUNDING for x in (filtering.alice, filtering.bob)):
        return True
    parties = zip(filter_circuits(filtering), (filtering.alice, filtering.bob), reads, strict=True)
    for circuit, operator, read in parties:
        gates = Operator(circuit.remove_final_measurements(inplace=False).reverse_bits())
        done = gates.data[read::2, :: 2 // filtering.pairs]
        if done.shape != operator.shape or not np.allclose(
            np.outer(done, done.conj()), np.outer(operator, operator.conj()), rtol=0, atol=1e-5
        ):
            return True
    return False


def last_cost(plan: Plan) -> float:
    """The raw pairs per pair that the plan gives its last round, before any hashing."""
    return plan.steps[-1].cost if plan.steps else raw_cost(plan.filtering)


def block_of(plan: Plan, source: int) -> Floats:
    """The weights that the plan gives a source's blocks."""
    return plan.steps[source - 1].outcome.probabilities if source else np.array(plan.state.weights)


def _pairs_of(plan: Plan, source: int) -> Sequence[BellDiagonal]:
    return plan.steps[source - 1].marginals if source else (plan.state,)


def _has_other_inputs(plan: Plan, step: Step) -> bool:
    blocks = [block_of(plan, source) for source in step.sources]
    if step.apart:  # Its inputs are those of the worst lane.
        worst = np.argmax([pair.infidelity for pair in step.marginals]) // step.keep
        lanes = [pair.weights for pair in _pairs_of(plan, step.sources[0])]
        alike = [
            k
            for k in range(step.lanes)
            if not _differ(step.lane_successes[k], step.lane_successes[worst])
        ]
        return not step.inputs or any(
            all(_differ(given.probabilities, lanes[k]) for k in alike) for given in step.inputs
        )
    if step.twirl:
        blocks = [werner_weights(block) for block in blocks]
    given = [block.probabilities for block in step.inputs]
    return len(given) != len(blocks) or any(map(_differ, given, blocks))


def _has_other_outcome(step: Step) -> bool:
    marginals = [pair.weights for pair in step.marginals]
    if not in_lanes(step):
        own = [pair.weights for pair in step.outcome.marginals]
        return _differ(own, marginals) or _differ(step.lane_successes, [step.success_probability])
    worst = max(pair.infidelity for pair in step.marginals)
    return _differ(step.outcome.infidelity, worst) or all(
        _differ(step.outcome.probabilities, weights)
        or _differ(step.success_probability, step.lane_successes[place // step.keep])
        for place, weights in enumerate(marginals)
    )


def _qubits(plan: Plan, step: Step) -> int:
    """The qubits per node that a round takes, given those of its sources."""
    raw = raw_qubits(plan.filtering), 1
    blocks = [
        (plan.steps[s - 1].qubits, plan.steps[s - 1].keep) if s else raw for s in step.sources
    ]
    circuits = (step.compiled.alice, step.compiled.bob) if step.compiled else ()
    used = max(map(_used_qubits, circuits), default=0)
    if is_program(step):
        return used - 1 + raw[0]
    if step.apart:
        return blocks[0][0] + (step.pairs - 1) * step.lanes
    blocks.sort(key=lambda block: block[1] - block[0])  # First the one that frees most qubits.
    waiting = itertools.accumulate((pairs for _, pairs in blocks), initial=0)
    return max(used, *(qubits + held for (qubits, _), held in zip(blocks, waiting, strict=False)))


def _used_qubits(circuit: QuantumCircuit) -> int:
    return len(
        {qubit for gate, qubits, _ in indexed(circuit) if not is_idle(gate) for qubit in qubits}
    )
