"""A Monte Carlo run of a whole schedule, which shares no logic with the formulas.

Each attempt draws Pauli errors for its input pairs and for every gate and measurement, and
follows them through both parties' gates. A round draws its inputs from what the sampled attempts
of its sources left. Errors are drawn more often than they occur and weighted down to match, so an
infidelity of 1e-12 is resolved as well as one of 1e-2. Independent repeats of the whole schedule
give the error bars.
"""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qdistill.algebra.gf2 import Floats, Ints
from qdistill.errors import InputError, require_int, shown
from qdistill.model.noise import RATES, Noise, rate
from qdistill.model.plans import Plan, Step
from qdistill.model.schedule import PartySchedule

MIN_SHOTS = 20_000
MAX_SHOTS = 100_000_000
_REPEATS = 20
_SIGMAS = 5  # With 19 degrees of freedom, a true figure falls outside once in 12,000 checks.
_CODES = {"I": 0, "X": 1, "Z": 2, "Y": 3}


@dataclass(frozen=True)
class Estimate:
    """A sampled figure with its standard error, beside the plan's own."""

    planned: float
    sampled: float
    error: float
    ok: bool


@dataclass(frozen=True)
class PlanReport:
    """The worst output pair's infidelity, and the raw pairs per pair, after the last round."""

    infidelity: Estimate
    cost: Estimate
    shots: int

    @property
    def ok(self) -> bool:
        """Whether both figures are within five standard errors of the plan's."""
        return self.infidelity.ok and self.cost.ok

    @property
    def verdict(self) -> str:
        """One of "confirmed", "refuted", and "inconclusive" if more shots are needed to tell.

        Many rounds from near F = 1/2 amplify sampling errors until the repeats part ways, which
        shows in their costs. Such a run says nothing either way.
        """
        if self.cost.error > 0.1 * self.cost.sampled:
            return "inconclusive"
        if not self.ok:
            return "refuted"
        planned, sampled = self.infidelity.planned, self.infidelity.sampled
        sharp = self.infidelity.error < 0.2 * sampled or planned == sampled
        return "confirmed" if sharp else "inconclusive"


def verify_plan(plan: Plan, *, shots: int = 1_000_000, seed: int | None = None) -> PlanReport:
    """Sample every round of `plan` on its circuits, with `shots` attempts at each.

    Hashing is a limit of infinitely many pairs, so the run ends where it would begin. Filters are
    checked by `verify_filter`; here the raw pairs are those that passed them.

    >>> import qdistill as qd
    >>> verify_plan(qd.recurrence(qd.BellDiagonal.werner(0.7)), seed=1).ok
    True
    """
    if not isinstance(plan, Plan):
        raise InputError(f"expected the result of plan or recurrence, not {shown(plan)}")
    each = require_int("shots", shots, MIN_SHOTS, MAX_SHOTS) // _REPEATS
    rng = np.random.default_rng(seed if seed is None else require_int("seed", seed, 0))
    runs = [_run(plan, each, rng) for _ in range(_REPEATS)]
    infidelities, costs = np.array([run[0] for run in runs]), np.array([run[1] for run in runs])
    # Every pair is held to the plan, so the worst one cannot hide behind the scatter of the rest.
    pairs = plan.steps[-1].outcome.marginals if plan.steps else (plan.state,)
    estimates = [_estimate(p.infidelity, row) for p, row in zip(pairs, infidelities.T, strict=True)]
    raw = 1 / plan.filtering.success_probability if plan.filtering else 1.0
    return PlanReport(
        max(estimates, key=lambda estimate: (not estimate.ok, estimate.planned)),
        _estimate(plan.steps[-1].cost if plan.steps else raw, raw * costs),
        each * _REPEATS,
    )


def _estimate(planned: float, samples: Floats) -> Estimate:
    """Rounds multiply their errors, so positive figures are averaged as logarithms."""
    if planned > 0 and samples.min() > 0:
        logs = np.log(samples)
        mean, spread = float(logs.mean()), float(logs.std(ddof=1)) / math.sqrt(len(logs))
        ok = abs(mean - math.log(planned)) <= _SIGMAS * spread + 1e-9
        return Estimate(planned, math.exp(mean), math.exp(mean) * spread, ok)
    mean, spread = float(samples.mean()), float(samples.std(ddof=1)) / math.sqrt(len(samples))
    return Estimate(planned, mean, spread, abs(mean - planned) <= _SIGMAS * spread + 1e-15)


def _run(plan: Plan, shots: int, rng: np.random.Generator) -> tuple[list[float], float]:
    """One pass over the schedule: each output pair's infidelity, and the cost per pair."""
    tallies, costs, keep = [np.array(plan.state.weights)], [1.0], 1  # Costs are per block.
    for number, step in enumerate(plan.steps, 1):
        attempts = _Attempts(shots, rng)
        tally = attempts.run(step, [tallies[source] for source in step.sources], plan.noise)
        if not tally.any():
            raise InputError(f"round {number} never succeeded in {shots} attempts: use more shots")
        success = tally.sum() / attempts.weights.sum()
        costs.append(sum(costs[source] for source in step.sources) / success)
        tallies.append(tally / tally.sum())
        keep = step.protocol.keep
    wrong = _digits(np.arange(4**keep), keep) > 0
    return (wrong @ tallies[-1]).tolist(), costs[-1] / keep


def _digits(blocks: Ints, pairs: int) -> NDArray[np.uint8]:
    """One row of Pauli codes for each pair of a block, pair 0 first."""
    return np.array([blocks >> 2 * (pairs - 1 - pair) & 3 for pair in range(pairs)], np.uint8)


class _Attempts:
    """Many weighted attempts at one round. A Pauli is the code 2z + x, so products are XORs."""

    def __init__(self, shots: int, rng: np.random.Generator) -> None:
        self.weights, self._rng = np.ones(shots), rng

    def run(self, step: Step, tallies: list[Floats], noise: Noise | None) -> Floats:
        """The summed weight of the successful attempts, by the error on their kept pairs."""
        errors = np.vstack([self._drawn(tally, len(tallies), step.twirl) for tally in tallies])
        protocol, keep = step.protocol, step.protocol.keep
        if step.compiled is None:  # No circuits were made: follow the matrix.
            bits = np.stack([errors >> 1, errors & 1], axis=1).reshape(2 * len(errors), -1)
            bits = protocol.matrix @ bits & 1
            errors = 2 * bits[0::2] + bits[1::2]
        else:
            schedule, noise = step.compiled.schedule, noise or Noise()
            protocol = schedule.protocol
            # An error on either half of a Bell pair has the same effect.
            alice, bob = ({name: rate(noise, name, side) for name in RATES} for side in (0, 1))
            errors = self._party(schedule.bob, errors, bob, keep)
            errors ^= self._party(schedule.alice, 0 * errors, alice, keep)
        errors ^= (2 * protocol.shift[0::2] + protocol.shift[1::2])[:, None]
        blocks = 4 ** np.arange(keep)[::-1] @ errors[:keep]
        tally = np.zeros(4**keep)
        for syndrome, correction in protocol.accept.items():
            wanted = np.array(list(syndrome), np.uint8)[:, None]
            hit = (errors[keep:] & 1 == wanted).all(axis=0)
            fix = sum(_CODES[letter] << 2 * place for place, letter in enumerate(correction[::-1]))
            tally += np.bincount(blocks[hit] ^ fix, self.weights[hit], len(tally))
        return tally

    def _drawn(self, tally: Floats, blocks: int, twirl: bool) -> NDArray[np.uint8]:
        """Errors for one input block, rare ones too, with the weights put right."""
        flat = (tally > 0) / np.count_nonzero(tally)
        share = min(0.3, 1.6 / blocks)
        bias = (1 - share) * tally + share * flat
        drawn = self._rng.choice(len(tally), len(self.weights), p=bias / bias.sum())
        self.weights *= tally[drawn] / bias[drawn]
        if twirl:  # A random rotation cycles the three Bell states other than the likeliest.
            centre = tally.argmax()
            turned = centre ^ self._rng.integers(1, 4, len(drawn))
            drawn = np.where(drawn == centre, drawn, turned)
        return _digits(drawn, len(tally).bit_length() // 2)

    def _party(
        self, party: PartySchedule, errors: NDArray[np.uint8], rates: dict[str, float], keep: int
    ) -> NDArray[np.uint8]:
        """The errors on the output pairs, after one party's gates and their faults."""
        frame = {qubit: row.copy() for qubit, row in zip(party.inputs, errors, strict=True)}
        boost = 0.25 / (len(party.operations) + len(frame))
        busy_until = Counter[int]()

        def depolarize(qubits: tuple[int, ...], chance: float) -> None:
            struck = self._struck(chance, boost)
            for qubit in qubits:
                frame[qubit][struck] ^= self._rng.integers(0, 4, len(struck), np.uint8)

        def wait(qubit: int, layer: int) -> None:
            for _ in range(layer - busy_until[qubit]):
                depolarize((qubit,), rates["idle"])

        for qubits, generators, noisy in party.operations:
            if len(qubits) == 2:
                layer = max(busy_until[qubit] for qubit in qubits)
                for qubit in qubits:
                    wait(qubit, layer)
                    busy_until[qubit] = layer + 1
            for generator in generators:
                # A generator multiplies an error that anticommutes with it by its own Pauli.
                codes = {qubit: _CODES[generator.label[qubit]] for qubit in generator.qubits}
                clash = np.zeros(len(self.weights), bool)
                for qubit, code in codes.items():
                    clash ^= (frame[qubit] != 0) & (frame[qubit] != code)
                for qubit, code in codes.items():
                    frame[qubit] ^= clash * np.uint8(code)
            if noisy:
                depolarize(qubits, rates["two_qubit" if len(qubits) == 2 else "one_qubit"])
        for qubit in frame:
            wait(qubit, max(busy_until.values(), default=0))
        for qubit in party.outputs[keep:]:
            frame[qubit][self._struck(rates["readout"], boost)] ^= 1
        return np.array([frame[qubit] for qubit in party.outputs])

    def _struck(self, chance: float, boost: float) -> Ints:
        """The attempts in which a fault occurs, drawn with a chance of at least `boost`."""
        if not chance:
            return np.zeros(0, np.int64)
        struck = self._rng.random(len(self.weights)) < max(chance, boost)
        if chance < boost:
            self.weights *= np.where(struck, chance / boost, (1 - chance) / (1 - boost))
        return np.flatnonzero(struck)
