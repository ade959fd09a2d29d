"""What a circuit's author meant, where nobody has said.

Every layout, choice of outputs and read-out that the circuit allows is a candidate. `_FLAWS` puts
them in order, by what they do and never by the order of the text. The best is used, and those
that are just as good are its rivals.
"""

import contextlib
import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from qdistill.circuits.layouts import LAYOUTS, PairLayout, as_couples
from qdistill.circuits.placement import Placement, recorded
from qdistill.errors import InputError, shown, warn
from qdistill.simulation.actions import is_joining, listed
from qdistill.simulation.locc.delivery import delivered, without_spares
from qdistill.simulation.locc.inputs import are_alike
from qdistill.simulation.locc.layouts import named_layout, possible_layouts
from qdistill.simulation.locc.meaning import Meaning
from qdistill.simulation.locc.question import Question
from qdistill.simulation.locc.reading import Outputs, Reading
from qdistill.simulation.process import Couple

Candidate = list[Meaning]  # One choice of outputs, as variants that stand or fall together.

# Each decides only between the candidates that those before it leave. Less is better.
_FLAWS: tuple[Callable[[Meaning], int], ...] = (
    lambda meaning: len(meaning.choice.crossings),
    lambda meaning: not meaning.treats_parties_alike,
    lambda meaning: not meaning.joins_pairs,
    lambda meaning: meaning.unexplained,
    lambda meaning: meaning.analysis.protocol is None,
)


class Guess(NamedTuple):
    """The meaning that is used; those that explain the circuit as well; and notes on the choice.

    It `is_unaided` if neither an option nor a record helped.
    """

    meaning: Meaning
    rivals: list[Meaning]
    notes: list[str]
    is_unaided: bool


def guess(question: Question, layout: PairLayout | None) -> Guess:
    """What the circuit means under `layout`, or under the layout that explains it best."""
    known = recorded(question.circuit)
    is_guessed = layout is None and not known
    readings = [_recorded(question, layout, known)] if known else _readings(question, layout)
    best = _best_candidates(readings)
    if best[0][0].choice.crossing:  # It fails, whichever way it is read.
        best = [best[0][:1]]
    else:
        groups = itertools.groupby(best, lambda candidate: candidate[0].reading)
        best = [x for _, own in groups for x in _with_variants(list(own), is_guessed)]
    meaning, *rivals = itertools.chain(*best)
    notes = _layout_notes(meaning) if is_guessed else []
    options = question.kept, question.rule, question.preparation, question.final_rotations
    is_unaided = is_guessed and all(option is None for option in options)
    return Guess(meaning, rivals, notes + _output_notes(meaning), is_unaided)


def _readings(question: Question, layout: PairLayout | None) -> list[Reading | InputError]:
    """The circuit under each layout that is open, or why it has none. The default comes first."""
    circuit = question.circuit
    if question.made:
        note = "Pairs that are made last, and never used, were left out."
        question = question.after(without_spares, note)
    note = "The SWAPs before a pair's first use were taken as its delivery."
    moved = question.after(delivered, note) if question.made else question
    readings: list[Reading | InputError] = []
    if layout is None and not question.made:
        try:
            named_layout(circuit, "halves")
        except InputError as error:
            readings.append(error)
    for asked in [question] if moved is question else [question, moved]:
        if layout is None:
            layouts = possible_layouts(circuit, asked.program.actions, asked.made)
        else:
            layouts = [_couples(question, layout)]
        for couples in layouts:
            try:
                reading = Reading(asked, couples, None)
            except InputError as error:
                readings.append(error)
                continue
            # Where pairs are made on other couples than these, the layout with those says it all.
            arrivals = set(reading.supply.inputs)
            if arrivals == set(couples) or arrivals not in map(set, layouts):
                readings.append(reading)
    return readings or [InputError("no layout suits the circuit; list its pairs as the layout")]


def _couples(question: Question, layout: PairLayout) -> list[Couple]:
    if isinstance(layout, str):
        return named_layout(question.circuit, layout)
    return as_couples(layout, 0, question.circuit.num_qubits)


def _recorded(question: Question, layout: PairLayout | None, known: Placement) -> Reading:
    """A compiled circuit under its own layout, unless the user gives another."""
    if known.part != "joint":
        raise InputError(
            f"this is {known.part.title()}'s circuit alone; check takes the joint circuit, and "
            "evaluate and verify take one party's"
        )
    own = list(dict.fromkeys((a, b) for a, b in known.inputs))
    couples = own if layout is None else _couples(question, layout)
    if couples == own or (known.arrivals is not None and set(own) <= set(couples)):
        return Reading(question, own, known)
    warn(
        f"the circuit was written for input pairs on {shown(own)}, but the layout given puts "
        f"them on {shown(couples)}; leave the layout out to use the circuit's own"
    )
    is_renumbered = set(own) == set(couples)
    return Reading(question, couples, known._replace(checksum=None) if is_renumbered else None)


def _best_candidates(readings: Sequence[Reading | InputError]) -> list[Candidate]:
    """All that are equally good. A poor layout is not worked out if a good one has no flaw."""

    def promise(reading: Reading) -> tuple[bool, bool]:
        return not reading.may_be_local, not (reading.is_mirrored or reading.made)

    best: list[Candidate] = []
    refusals: dict[Reading, InputError] = {}
    usable = sorted((x for x in readings if isinstance(x, Reading)), key=promise)
    for (is_crossing, _), tier in itertools.groupby(usable, promise):
        if best and is_crossing and not best[0][0].choice.crossing:
            break
        for reading in tier:
            try:
                found = _candidates(reading)
            except InputError as error:
                refusals[reading] = error
                continue
            best += [x for x in found if reading is readings[0] or _is_plausible(x[0])]
        for flaw in _FLAWS:
            best = _least(best, flaw)
        if best and len(usable) > 1 and not any(flaw(best[0][0]) for flaw in _FLAWS):
            break
    if not best:
        raise refusals[readings[0]] if isinstance(readings[0], Reading) else readings[0]
    if best[0][0].unexplained:  # A refusal is better than a figure for half of the circuit.
        for reading, refusal in refusals.items():
            is_sound = reading.may_be_local and reading.is_mirrored and reading.has_mirrored_gates
            if is_sound and not reading.leaves_gates_unexplained:
                raise refusal
    return _likeliest(best)


def _least(candidates: list[Candidate], flaw: Callable[[Meaning], int]) -> list[Candidate]:
    if len(candidates) < 2:
        return candidates
    flaws = [min(map(flaw, candidate)) for candidate in candidates]
    return [x for x, own in zip(candidates, flaws, strict=True) if own == min(flaws)]


def _likeliest(candidates: list[Candidate]) -> list[Candidate]:
    """Among those that explain the circuit: the ones that distil, to the usual Bell state."""
    candidates = _least(candidates, lambda meaning: not meaning.distils)
    candidates.sort(key=lambda candidate: not candidate[0].reading.made)
    # Only final rotations are judged by the Bell state. Other outputs may have any.
    same_outputs = itertools.groupby(candidates, lambda x: (x[0].reading, x[0].outputs.kept))
    first, *others = (
        candidate
        for _, group in same_outputs
        for candidate in _least(list(group), lambda meaning: not meaning.gives_usual_state)
    )
    if not others or (first[0].gain > 0 and first[0].outputs == first[0].reading.outputs[0]):
        return [first, *others]
    own = [x for x in [first, *others] if x[0].reading is first[0].reading]
    return sorted(own, key=lambda x: -max(x[0].gain, 0)) + [x for x in others if x not in own]


def _is_plausible(meaning: Meaning) -> bool:
    """Whether there is a reason to prefer this layout to the default."""
    reading = meaning.reading
    if reading.has_mirrored_gates and (reading.is_mirrored or reading.question.rule):
        return True
    return bool(reading.made or (meaning.joins_pairs and meaning.analysis.protocol))


def _candidates(reading: Reading) -> list[Candidate]:
    """Each choice of outputs that `keep` leaves open, with each way to read them out."""
    _ = reading.inputs  # A missing state is refused first.
    try:
        first, *others = reading.outputs
        found = _read_outs(reading, first)
    except InputError as error:
        raise reading.explained(error) from None
    if reading.question.keep is None:
        for outputs in others:
            with contextlib.suppress(InputError):
                found += _read_outs(reading, outputs)
    if (spare := reading.measured_outputs()) and not found[0][0].distils:
        for outputs in spare:
            with contextlib.suppress(InputError):
                own = _read_outs(reading, outputs)
                found += [candidate for candidate in own if candidate[0].distils]
    return found


def _read_outs(reading: Reading, outputs: Outputs) -> list[Candidate]:
    """A candidate for each way to take the final rotations of these outputs."""
    ways = reading.final_rotations(outputs)
    found = [_candidate(reading, outputs, way) for way in ways]
    is_open = reading.question.final_rotations is None and not reading.known
    ends_in_paulis = is_open and "read-out" not in ways and reading.turns_bell_state(outputs)
    if ends_in_paulis and not found[0][0].gives_usual_state:
        # They may be what a transpiler left of the protocol's last gates and a change of basis.
        found[0] += _candidate(reading, outputs, "read-out")
    return found


def _candidate(reading: Reading, outputs: Outputs, final_rotations: str) -> Candidate:
    choices = reading.choices(outputs, final_rotations)
    meanings = [Meaning(reading, outputs, final_rotations, choice) for choice in choices]
    usual = [meaning for meaning in meanings if not meaning.choice.rule.is_last_resort]
    if usual == meanings or any(meaning.removes_errors for meaning in usual):
        return usual
    return [meaning for meaning in meanings if meaning in usual or meaning.distils]


def _with_variants(own: list[Candidate], may_renumber: bool) -> list[Candidate]:
    """One reading's candidates, and those with the given state at other gates or on other pairs."""
    reading, question = own[0][0].reading, own[0][0].reading.question
    if question.state is None or reading.known:
        return own
    questions, layouts = [question], [reading.couples]
    if question.preparation is None:
        endings = dict.fromkeys(ending for made in reading.made for ending in made.other_endings)
        questions += [replace(question, preparation=ending) for ending in endings]
    is_in_order_made = may_renumber and reading.made and not reading.supply.is_staged
    if is_in_order_made and not are_alike(reading.inputs.blocks):
        layouts += [x for x in [sorted(reading.couples)] if x != reading.couples]
    variants = [own]
    for asked, couples in list(itertools.product(questions, layouts))[1:]:
        with contextlib.suppress(InputError):
            variants.append(_best_candidates([Reading(asked, couples, None)]))
    if len(questions) > 1:
        sides = [reading.supply.party[x.completer] for x in reading.made if x.completer is not None]
        likely = ("alice", "bob")[sides[0]] if sides else None
        variants.sort(key=lambda x: x[0][0].reading.question.preparation != likely)
        variants.sort(key=lambda x: not x[0][0].gives_usual_state)
    return list(itertools.chain(*variants))


def _layout_notes(meaning: Meaning) -> list[str]:
    reading, names = meaning.reading, []
    is_in_turn = reading.supply.is_staged and reading.question.state is not None
    if is_in_turn and not are_alike(reading.inputs.blocks):
        warn(
            "the states were given to the pairs in the order in which the text lets them "
            f"arrive: {listed(reading.supply.inputs, ' ')}; give the layout to confirm that"
        )
    with contextlib.suppress(InputError):
        circuit = reading.question.circuit
        names = [name for name in LAYOUTS if named_layout(circuit, name) == reading.couples]
    if "halves" in names or reading.made:
        return []
    name = f" ({names[0]})" if names else ""
    return [
        f"No layout was given. Pairs on {listed(reading.couples)}{name} explain the circuit best, "
        "so that was used."
    ]


def _output_notes(meaning: Meaning) -> list[str]:
    reading, question, kept = meaning.reading, meaning.reading.question, meaning.outputs.kept
    gates = filter(is_joining, meaning.choice.process.actions)
    joined = {qubit for gate in gates for qubit in gate.qubits}
    busy, notes = [couple for couple in kept if not joined.isdisjoint(couple)], []
    if question.kept is None and not reading.known and 0 < len(busy) < len(kept):
        notes.append(
            f"The fidelity is that of all {len(kept)} unmeasured pairs together, although some "
            f"take no part; kept (--kept {listed(busy)}) leaves those out."
        )
    first, *others = reading.outputs
    if kept not in [outputs.kept for outputs in reading.outputs]:
        notes.append(
            f"The circuit distils the pair on {listed(kept)}, and nothing that it leaves "
            "unmeasured, so that was taken; kept (--kept) names another."
        )
    elif others and question.keep is None and kept == first.kept:
        notes.append(
            f"Nothing marks the output, so {listed(kept)} was taken; --kept names another."
        )
    elif others and question.keep is None:
        notes.append(
            f"Nothing marks the output. The circuit distils the pair on {listed(kept)}, and not "
            "the first, so that was taken; kept (--kept) names another."
        )
    elif others and not meaning.distils and (better := _distilled(reading, others)):
        notes.append(
            f"keep takes the first pair, on {listed(kept)}, which this circuit does not distil. It "
            f"distils the one on {listed(better)}: give kept (--kept {listed(better)})."
        )
    return notes


def _distilled(reading: Reading, choices: list[Outputs]) -> list[Couple] | None:
    for outputs in choices:
        with contextlib.suppress(InputError):
            if _read_outs(reading, outputs)[0][0].distils:
                return outputs.kept
    return None
