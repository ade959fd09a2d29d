"""The layout and the outputs that a circuit's author meant, where nobody has said."""

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from qdistill.circuits.layouts import LAYOUTS, PairLayout, as_couples
from qdistill.circuits.placement import recorded
from qdistill.errors import InputError, shown, warn
from qdistill.model.inputs import as_blocks
from qdistill.simulation.actions import is_joining, listed
from qdistill.simulation.density import DensityRun, as_outcome
from qdistill.simulation.locc.delivery import delivered, without_spares
from qdistill.simulation.locc.parties import (
    first_uses,
    named_layout,
    other_layouts,
    prepared_layout,
)
from qdistill.simulation.locc.question import Choice, Question
from qdistill.simulation.locc.reading import Reading
from qdistill.simulation.locc.stabilizers import Analysis, analyse
from qdistill.simulation.process import Couple

_PROBE = 0.9  # The fidelity of the Werner pairs on which choices of output are compared.
_QUICK = 10  # Qubits up to which that is done by simulation.
_ALIKE = "is local, and treats both parties alike"


@dataclass(frozen=True)
class Meaning:
    """A reading with one choice of outputs."""

    reading: Reading
    choice: Choice

    @cached_property
    def analysis(self) -> Analysis:
        """What protocol it is, if it is local."""
        if self.choice.crossing:
            return Analysis(is_clifford=False)
        return analyse(self.choice, self.reading.supply.party)

    @property
    def fits(self) -> bool:
        """Whether it is local, and both parties do the same as far as can be told."""
        if self.choice.crossing or self.analysis.fault:
            return False
        return self.analysis.protocol is not None or self.makes_pairs or self.reading.is_mirrored

    @property
    def makes_pairs(self) -> bool:
        """Whether some of its gates are taken as the preparation of pairs."""
        return any(self.reading.supply.preparations)

    @property
    def is_doubtful(self) -> bool:
        """Whether another layout may make it a stabilizer protocol, or one without a read-out."""
        if self.analysis.protocol is None and (self.makes_pairs or self.analysis.is_clifford):
            return True
        may_make = bool(self.reading.question.made) and not self.makes_pairs
        return may_make and self.reading.reads_out_jointly

    @property
    def is_plainly_mirrored(self) -> bool:
        """Whether both sides join and measure the same pairs, and no gate is left out."""
        reading = self.reading
        is_plain = not (self.makes_pairs or reading.reads_out_jointly or self.choice.crossing)
        return is_plain and reading.has_mirrored_gates and reading.is_mirrored

    def gain(self) -> float:
        """How much the largest weight grows on Werner pairs; 0 if that would take long."""
        process = self.choice.whole
        blocks = as_blocks(_PROBE, len(process.inputs))
        with contextlib.suppress(InputError):
            if self.analysis.protocol:
                outcome = self.reading.question.formula(self.analysis.protocol, blocks)
                return outcome.bell_fidelity - _PROBE
            if (run := DensityRun(process, blocks)).qubits <= _QUICK:
                return float(as_outcome(run.run())[0].probabilities.max()) - _PROBE
        return 0


def meaning_of(question: Question, layout: PairLayout | None) -> Meaning:
    """What the circuit means. SWAPs between the parties may be how it delivers its own pairs."""
    if not question.made or recorded(question.circuit):
        return _laid_out(question, layout)
    question = question.after(
        without_spares, "Pairs that are made last, and never used, were left out."
    )
    moved = question.after(
        delivered, "The SWAPs before a pair's first use were taken as its delivery."
    )
    if moved is not question and not _if_local(question, layout):
        return _if_local(moved, layout) or _laid_out(question, layout)
    return _laid_out(question, layout)


def _if_local(question: Question, layout: PairLayout | None) -> Meaning | None:
    with contextlib.suppress(InputError):
        meaning = _laid_out(question, layout)
        return None if meaning.choice.crossing else meaning
    return None


def _laid_out(question: Question, layout: PairLayout | None) -> Meaning:
    """The circuit under `layout`, or under its own, the default, or the first other that fits."""
    circuit, known = question.circuit, recorded(question.circuit)
    if known and known.part != "joint":
        raise InputError(
            f"this is {known.part.title()}'s circuit alone; check takes the joint circuit, and "
            "evaluate and verify take one party's"
        )
    if layout is None and not known:
        return _with_outputs(_guessed(question))
    own = list(dict.fromkeys((a, b) for a, b in known.inputs)) if known else []
    if layout is None:
        couples = own
    elif isinstance(layout, str):
        couples = named_layout(circuit, layout)
    else:
        couples = as_couples(layout, 0, circuit.num_qubits)
    if known and known.arrivals is not None and set(own) <= set(couples):
        couples = own
    if known and own != couples:
        warn(
            f"the circuit was written for input pairs on {shown(own)}, but the layout given puts "
            f"them on {shown(couples)}; leave the layout out to use the circuit's own"
        )
        known = known._replace(checksum=None) if set(own) == set(couples) else None
    reading = Reading(question, couples, known)
    return _with_outputs(Meaning(reading, reading.first_choice()))


def _layouts(question: Question) -> Iterator[list[Couple]]:
    circuit, actions = question.circuit, question.program.actions
    moments = {frozenset(made.qubits): made.moment for made in reversed(question.made)}

    def as_made(couples: list[Couple]) -> list[Couple]:
        if all(frozenset(couple) in moments for couple in couples):
            return sorted(couples, key=lambda couple: moments[frozenset(couple)])
        return couples

    with contextlib.suppress(InputError):
        yield as_made(named_layout(circuit, "halves"))
    if question.made:
        yield as_made(prepared_layout(actions, question.made))
    yield from map(as_made, other_layouts(circuit, actions))


def _guessed(question: Question) -> Meaning:
    tried: list[Meaning | InputError] = []
    doubtful: list[Meaning] = []
    for couples in filter(None, dict.fromkeys(map(tuple, _layouts(question)))):
        try:
            reading = Reading(question, list(couples), None)
            tried.append(meaning := Meaning(reading, reading.first_choice()))
        except InputError as error:
            tried.append(error)
            continue
        # Another layout must leave a protocol, and not just pairs that are made and read out.
        is_busy = any(map(is_joining, meaning.choice.process.actions))
        if meaning.fits and (is_busy or len(tried) == 1):
            if not meaning.is_doubtful:
                return _explained(meaning, _ALIKE)
            doubtful.append(meaning)
    meanings = [x for x in tried if isinstance(x, Meaning)]
    # Parties that mirror each other, if not exactly, are likelier than pairs that are no use.
    mirrored = [x for x in meanings if x.is_plainly_mirrored]
    if doubtful and not mirrored:
        return _explained(max(doubtful, key=lambda meaning: meaning.makes_pairs), _ALIKE)
    mirrored.sort(key=lambda meaning: not meaning.fits)
    if question.rule:
        mirrored += [x for x in meanings if x.reading.has_mirrored_gates]
    if mirrored:
        return _explained(mirrored[0], "has the same two-qubit gates on both sides")
    return _least_wrong(question, tried)


def _least_wrong(question: Question, tried: list[Meaning | InputError]) -> Meaning:
    """Where no layout fits: the one that shows best what is wrong with the circuit."""
    made = [x for x in tried if isinstance(x, Meaning) and x.makes_pairs]
    is_local = isinstance(first := next(iter(tried), None), Meaning) and not first.choice.crossing
    used = len(first_uses(question.program.actions))
    for meaning in () if is_local else made:
        if not meaning.choice.crossing:
            return _explained(meaning, "is local")
        if isinstance(first, InputError) or 2 * len(meaning.reading.couples) == used:
            return meaning
    if not (question.made and tried):
        named_layout(question.circuit, "halves")  # Without a default, its refusal says what to do.
    if isinstance(tried[0], InputError):
        raise tried[0]
    return tried[0]


def _explained(meaning: Meaning, why: str) -> Meaning:
    reading, names = meaning.reading, []
    with contextlib.suppress(InputError):
        circuit = reading.question.circuit
        names = [name for name in LAYOUTS if named_layout(circuit, name) == reading.couples]
    if "halves" not in names and not meaning.makes_pairs:
        reading.notes.append(
            f"No layout was given. The circuit {why} with its pairs on {listed(reading.couples)}"
            f"{''.join(f' ({name})' for name in names[:1])}, so that was used."
        )
    return meaning


def _with_outputs(first: Meaning) -> Meaning:
    """`first`; or, if it distils nothing and the choice of output is open, the one that does."""
    reading, question, kept = first.reading, first.reading.question, first.choice.process.kept
    others = [Meaning(reading, choice) for choice in itertools.islice(reading.choices(), 1, None)]
    joined = {qubit for a in filter(is_joining, first.choice.process.actions) for qubit in a.qubits}
    busy = [couple for couple in kept if not joined.isdisjoint(couple)]
    if question.kept is None and not reading.known and 0 < len(busy) < len(kept):
        reading.notes.append(
            f"The fidelity is that of all {len(kept)} unmeasured pairs together, although some "
            f"take no part; kept (--kept {listed(busy)}) leaves those out."
        )
    if not others:
        return first
    best = max(others, key=Meaning.gain) if first.gain() < 1e-9 else first
    if best is first or best.gain() < 1e-9:
        if question.keep is None:
            reading.notes.append(
                f"Nothing marks the output, so {listed(kept)} was taken; --kept names another."
            )
        return first
    better = listed(best.choice.process.kept)
    if question.keep is None:
        reading.notes.append(
            f"Nothing marks the output. The circuit distils the pair on {better}, and not the "
            "first, so that was taken; kept (--kept) names another."
        )
        return best
    reading.notes.append(
        f"keep takes the first pair, on {listed(kept)}, which this circuit does not distil. It "
        f"distils the one on {better}: give kept (--kept {better})."
    )
    return first
