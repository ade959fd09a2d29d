"""The `Protocol` that a program is, if it is a stabilizer protocol."""

import contextlib
import itertools
from dataclasses import dataclass

import numpy as np

from qdistill.algebra import pauli
from qdistill.algebra.completion import complete
from qdistill.algebra.gf2 import Bits
from qdistill.errors import InputError
from qdistill.model.protocol import Protocol
from qdistill.simulation.actions import is_read
from qdistill.simulation.locc.flows import Flows, NotStabilizerError, Parity, syndrome
from qdistill.simulation.locc.question import Choice
from qdistill.simulation.logic import TRUE

MAX_SYNDROMES = 4096


@dataclass(frozen=True)
class Analysis:
    """The `protocol`; or how Bob's half differs from Alice's; or why the theory does not apply.

    `is_clifford` tells whether the program is, with Paulis as its only feed-forward.
    """

    protocol: Protocol | None = None
    fault: str | None = None
    obstacle: str | None = None
    is_clifford: bool = True


def analyse(choice: Choice, party: dict[int, int]) -> Analysis:
    """What a local program is."""
    process = choice.whole
    try:
        flows = Flows(process, [qubit for couple in process.kept for qubit in couple])
    except NotStabilizerError as error:
        return Analysis(obstacle=str(error), is_clifford=False)
    random = set(flows.random)

    def is_random(formula: int) -> bool:
        return not random.isdisjoint(flows.diagrams.support(flows.diagrams.of(formula)))

    is_plain = flows.is_plain and all(action.when == TRUE for action in choice.process.actions)
    outputs = []
    for (pair, couple), letter in itertools.product(enumerate(process.kept), "XZ"):
        if (parity := flows.output(letter, *couple)) is not None and not is_random(parity.known):
            outputs.append(parity)
        elif is_plain:
            used = [flows.used_for_output(letter, qubit) for qubit in couple]
            return _differing(f"{letter} on kept pair {pair}", used)
        else:
            return Analysis(obstacle=f"the inputs do not decide the Bell state of kept pair {pair}")
    for pair, results in enumerate(choice.rule.compared if is_plain else ()):
        if is_random(process.logic.parity(map(process.logic.result, results))):
            return _differing(f"measured pair {pair}", list(map(flows.used_for_result, results)))
    sides = [party.get(action.qubits[0]) for action in process.actions if is_read(action)]
    if is_random(process.success):
        if is_plain and sides.count(0) == sides.count(1) < len(random):
            return Analysis(fault="the parties measure different Paulis")
        return Analysis(
            obstacle="success depends on single results, and not only on their parities"
        )
    try:
        return Analysis(_protocol(choice, flows, outputs))
    except (NotStabilizerError, InputError) as error:
        return Analysis(obstacle=str(error))


def _differing(what: str, used: list[Bits]) -> Analysis:
    alice, bob = map(pauli.to_label, used)
    if alice == bob:
        return Analysis(obstacle=f"a measurement disturbs {what}")
    return Analysis(fault=f"for {what}, Alice uses the Pauli {alice} and Bob {bob}")


def _protocol(choice: Choice, flows: Flows, outputs: list[Parity]) -> Protocol:
    process, diagrams = choice.process, flows.diagrams
    pairs, keep = len(process.inputs), len(process.kept)
    rank = {result: place for place, both in enumerate(choice.rule.compared) for result in both}
    order = sorted(flows.checks, key=lambda result: rank.get(result, pairs))
    checks, numbers = [flows.checks[result] for result in order], list(map(syndrome, order))
    unseen = pairs - keep - len(checks)  # Pairs that are dropped without a comparison.
    found = diagrams.solutions(diagrams.of(process.success), numbers)
    accepted = list(itertools.islice(found, MAX_SYNDROMES + 1))
    if not 0 < len(accepted) << unseen <= MAX_SYNDROMES:
        raise NotStabilizerError(
            f"it accepts more than {MAX_SYNDROMES} syndromes" if accepted else "it accepts nothing"
        )
    accept = {}
    for values in accepted:
        fix = [
            diagrams.at(diagrams.of(x.known), zip(numbers, values, strict=True)) for x in outputs
        ]
        for rest in itertools.product((0, 1), repeat=unseen):
            accept["".join(map(str, values + rest))] = pauli.to_label(np.array(fix, np.uint8))
    shift = [x.offset for x in outputs] + [bit for x in checks for bit in (0, x.offset)]
    shift += [0, 0] * unseen
    logicals = np.array([parity.pauli for parity in outputs])
    stabilizers = np.array([parity.pauli for parity in checks], np.uint8).reshape(-1, 2 * pairs)
    if unseen:
        rows = pauli.times_p(complete(np.vstack([stabilizers, logicals[1::2]])))[1 : 2 * unseen : 2]
        rows ^= pauli.anticommutation(rows, logicals[::2]) @ logicals[1::2] & 1
        stabilizers = np.vstack([stabilizers, rows])
    else:  # Where Alice's gates are one Clifford on her qubits, its own matrix is the natural one.
        alice = {result: both[0] for both in choice.rule.compared for result in both}
        partners = [flows.used_for_result(alice.get(result, result), "X") for result in order]
        rows = np.array([*logicals, *itertools.chain(*zip(partners, stabilizers, strict=True))])
        with contextlib.suppress(InputError):
            return Protocol(pauli.times_p(rows), keep, shift, accept=accept)
    return Protocol(complete(stabilizers, logicals), keep, shift, accept=accept)
