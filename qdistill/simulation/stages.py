"""An order for a process that keeps few qubits alive at a time.

A pair joins the register when a gate first needs it, and a qubit leaves as soon as its last gate
has run. That changes no result, and each pair saved makes the state 16 times smaller.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from qdistill.simulation.process import Action, Process, Read

_WIDE = 10  # Qubits at which a gate takes longer than starting Aer does.
_LOOK_AHEAD = 64  # Measurements among which the next is chosen.

Needs = Mapping[int, set[int]]  # The results on which each condition depends.


@dataclass
class Stage:
    """Add the blocks `joining`, run `gates`, make the measurements `reads`, drop `leaving`."""

    joining: list[int] = field(default_factory=list)
    gates: list[Action] = field(default_factory=list)
    reads: list[Action] = field(default_factory=list)
    leaving: set[int] = field(default_factory=set)
    width: int = 0


def relevant(process: Process, needs: Needs) -> list[Action]:
    """The actions that bear on the kept pairs or on success. `needs` has what can ever happen."""
    wires = {wire for couple in process.kept for wire in couple}
    results, actions = set(needs.get(process.success, ())), []
    for action in reversed(process.actions):
        is_asked = isinstance(action.operation, Read) and action.operation.clbit in results
        if action.when in needs and (is_asked or not wires.isdisjoint(action.qubits)):
            wires.update(action.qubits)
            results |= needs[action.when]
            actions.append(action)
        elif is_asked:  # It never happens, and so reports 0.
            actions.append(action._replace(qubits=()))
    return actions[::-1]


def plans(
    actions: list[Action],
    blocks: Sequence[Sequence[int]],
    kept: set[int],
    needs: Needs,
    ranks: Mapping[int, int],
) -> Iterator[list[Stage]]:
    """Stages in a greedy order, then in the order written. Results close in `ranks` go together."""
    yield _staged(_greedy(actions, blocks, needs, ranks), blocks, kept, needs)
    yield _staged(actions, blocks, kept, needs)


def _greedy(
    actions: list[Action], blocks: Sequence[Sequence[int]], needs: Needs, ranks: Mapping[int, int]
) -> list[Action]:
    """Always make the measurement that needs fewest new qubits. Sets are bit masks."""
    masks = [sum(1 << wire for wire in block) for block in blocks]
    on_wire = {w: (mask, 0) for block, mask in zip(blocks, masks, strict=True) for w in block}
    waiting: dict[int, tuple[int, int]] = {}  # The wires and the actions that a result needs.
    reaches = []
    for number, action in enumerate(actions):
        wires, past = 0, 1 << number
        earlier = [waiting[result] for result in needs.get(action.when, ())]
        for more, before in [on_wire[wire] for wire in action.qubits] + earlier:
            wires, past = wires | more, past | before
        on_wire |= dict.fromkeys(action.qubits, (wires, past))
        reaches.append(wires)
        if isinstance(action.operation, Read):
            waiting[action.operation.clbit] = wires, past
    order, joined, done, rank = list[int](), 0, 0, -2

    def cost(result: int) -> tuple[int, bool, int]:
        wires, past = waiting[result]
        is_far = abs(ranks.get(result, -4) - rank) != 1
        return (wires & ~joined).bit_count(), is_far, (past & ~done).bit_count()

    while done.bit_count() < len(actions):
        result = min(itertools.islice(waiting, _LOOK_AHEAD), key=cost, default=-1)
        wires, past = waiting.pop(result, (sum(masks), (1 << len(actions)) - 1))
        now = list(_members(past & ~done))
        # The block on which the fewest actions depend joins last.
        new = [1 << wire for wire in _members(wires & ~joined)]
        last = min(new, key=lambda bit: sum(bool(reaches[k] & bit) for k in now), default=0)
        order += sorted(now, key=lambda k: bool(reaches[k] & last))
        joined, done, rank = joined | wires, done | past, ranks.get(result, rank)
    return [actions[number] for number in order]


def _members(mask: int) -> Iterator[int]:
    while mask:
        yield (lowest := mask & -mask).bit_length() - 1
        mask ^= lowest


def _staged(
    actions: list[Action], blocks: Sequence[Sequence[int]], kept: set[int], needs: Needs
) -> list[Stage]:
    """Cut `actions` wherever a result is needed, or a smaller state saves more than a cut costs."""
    block_of = {wire: index for index, block in enumerate(blocks) for wire in block}
    last = {wire: number for number, action in enumerate(actions) for wire in action.qubits}
    stages, alive = [Stage()], set[int]()

    def spent(now: int) -> set[int]:
        return {wire for wire in alive - kept if last.get(wire, -1) < now}

    def close(now: int) -> None:
        stages[-1].leaving, stages[-1].width = spent(now), len(alive)
        alive.difference_update(stages[-1].leaving)
        stages.append(Stage())

    for number, action in enumerate([*actions, Action(None, tuple(kept))]):
        stage, is_read = stages[-1], isinstance(action.operation, Read)
        new = sorted({block_of[wire] for wire in action.qubits if wire not in alive})
        is_wide = len(alive) + sum(len(blocks[block]) for block in new) >= _WIDE
        must_wait = any(
            read.operation.clbit in needs.get(action.when, ()) or read.qubits[:1] == (wire,)
            for read in stage.reads
            for wire in action.qubits
        )
        if (not is_read and stage.reads and (must_wait or is_wide)) or (
            new and (stage.reads or spent(number) or (is_wide and stage.gates))
        ):
            close(number)
        stages[-1].joining += new
        alive.update(wire for block in new for wire in blocks[block])
        if number < len(actions):
            (stages[-1].reads if is_read else stages[-1].gates).append(action)
    close(len(actions))
    return stages[:-1]
