"""The warnings of `check` that list a circuit's other readings, with figures and options."""

import shlex
from collections.abc import Callable, Sequence
from typing import TypeAlias

from qdistill.errors import counted
from qdistill.model.outcome import Outcome
from qdistill.simulation.actions import is_joining, is_read, listed, named
from qdistill.simulation.locc.meaning import Meaning
from qdistill.simulation.locc.report import OtherReading
from qdistill.simulation.logic import FALSE, TRUE, Diagrams
from qdistill.simulation.process import Couple

_MOST_RIVALS = 32  # That are worked out.

_SAME = 1e-9

Setting: TypeAlias = str | list[Couple]

# What each option of `check` would have to be. Each is settled within those before it.
_OPTIONS: dict[str, Callable[[Meaning], Setting]] = {
    "layout": lambda meaning: meaning.reading.couples,
    "preparation": lambda meaning: meaning.reading.question.preparation or "shortest",
    "kept": lambda meaning: meaning.outputs.kept,
    "final_rotations": lambda meaning: meaning.final_rotations,
    "accept": lambda meaning: meaning.choice.rule.accept,
}


def doubts(
    used: Meaning,
    outcome: Outcome,
    rivals: Sequence[Meaning],
    figures: Callable[[Meaning], Outcome | None],
) -> tuple[list[OtherReading], str]:
    """The rivals whose `figures` differ from `outcome` and each other's, and a warning of them."""
    meanings, others = [used, *rivals], list[OtherReading]()
    for number, rival in enumerate(rivals):
        own = figures(rival) if number < _MOST_RIVALS else None
        seen = [outcome, *(other.outcome for other in others if other.outcome is not None)]
        if own is None or not any(_are_same(own, known) for known in seen):
            others.append(OtherReading(_options(rival, meanings), own))
    if not others:
        return [], ""
    lines = [
        f"the circuit has {counted(len(others), 'other reading')}; give the options of the one "
        "that you mean.",
        f"Used: {_in_words(OtherReading(_options(used, meanings), outcome))}.",
        *(f"Or: {_in_words(other)}." for other in others),
    ]
    return others, "\n".join(lines)


def implausibility(used: Meaning, outcome: Outcome) -> str:
    """A warning, if even the best reading is unlikely to be what was meant."""
    reading, process, kept = used.reading, used.choice.process, listed(used.outputs.kept)
    diagrams, logic = Diagrams(process.logic), process.logic
    conditioned = (a for a in process.actions if a.when != TRUE and is_joining(a))
    never = (a for a in conditioned if diagrams.of(logic.both(a.when, process.success)) == FALSE)
    is_entangled = any(pair.bell_fidelity > 0.5 + _SAME for pair in outcome.marginals)
    was_entangled = all(block.weights.max() > 0.5 + _SAME for block in reading.inputs.blocks)
    is_lost = was_entangled and not is_entangled and any(map(is_read, reading.supply.actions))
    if unused := next(never, None):
        fault = f"{named(unused)} runs only when the protocol fails"
    elif used.choice.unexplained and not used.distils:
        fault = f"{kept} is read out by one parity, and nothing is distilled"
    elif is_lost and used.analysis.protocol is None:
        fault = f"the output on {kept} is no Bell pair"
    else:
        return ""
    return (
        f"in the best reading of the circuit, {fault}; if that is not what you mean, give kept "
        "(--kept) and accept (--accept)"
    )


def _are_same(first: Outcome, second: Outcome) -> bool:
    names = "fidelity", "bell_fidelity", "success_probability"
    return all(abs(getattr(first, name) - getattr(second, name)) < _SAME for name in names)


def _options(meaning: Meaning, among: Sequence[Meaning]) -> dict[str, Setting]:
    """The options that tell `meaning` from the others."""
    options = {}
    for name, setting in _OPTIONS.items():
        alike = [other for other in among if setting(other) == setting(meaning)]
        if len(alike) < len(among):
            options[name], among = setting(meaning), alike
    return options


def _in_words(reading: OtherReading) -> str:
    flags = " ".join(
        f"--{name.replace('_', '-')} {shlex.quote(x) if isinstance(x, str) else listed(x)}"
        for name, x in reading.options.items()
    )
    if (outcome := reading.outcome) is None:
        return f"{flags}, which was not simulated, since that would take long"
    other = ""
    if outcome.bell_fidelity > outcome.fidelity + _SAME:
        other = f" ({outcome.bell_fidelity:.6f} to {outcome.bell_state})"
    return (
        f"{flags} gives fidelity {outcome.fidelity:.6f}{other}, success probability "
        f"{outcome.success_probability:.6f}"
    )
