"""Sweeps over a circuit that replace its Clifford blocks by shorter ones."""

import math
from collections.abc import Callable

from qdistill.algebra import forms, symplectic
from qdistill.algebra.forms import Form
from qdistill.circuits.recognition import standard_form
from qdistill.circuits.resynthesis import swaps_home
from qdistill.synthesis.budget import Search
from qdistill.synthesis.graphs import MAX_COUPLED_PAIRS
from qdistill.synthesis.windows import Shortener, Slack
from qdistill.transpiler.blocks import Block, Step, advance, cost, find_blocks, may_gain

_PIECE = 32  # Windows are sought in blocks of at most this many qubits.
_SWEEPS = 4

_Tactic = Callable[[Shortener], None]


def shortened(
    steps: list[Step], wires: int, search: Search, allowance: float, limit: float = math.inf
) -> list[Step]:
    """The same circuit with no more two-qubit gates, and a depth within `limit` or no greater.

    Wide blocks are tried whole. Then they are cut into pieces, from each end of the circuit in turn
    while that gains. The `allowance` of work is spread evenly over the blocks.
    """
    widest = symplectic.MAX_PAIRS if search.graph is None else MAX_COUPLED_PAIRS
    blocks = find_blocks(steps, wires, widest)
    if not any(map(may_gain, blocks)):
        return steps
    if any(len(block.qubits) > _PIECE for block in blocks):
        steps = _sweep(blocks, wires, search, allowance / 2, limit, Shortener.whole)
    for sweep in range(_SWEEPS):
        backwards, before = sweep % 2 == 1, cost(steps)
        blocks = find_blocks(steps[::-1] if backwards else steps, wires, _PIECE)
        if backwards:
            blocks.reverse()
            for block in blocks:
                block.steps.reverse()
        tactic = Shortener.whole_and_windows
        steps = _sweep(blocks, wires, search, allowance / 2, limit, tactic, backwards=backwards)
        if sweep and cost(steps) == before:
            break
    return steps


def reordered(
    steps: list[Step], wires: int, search: Search, allowance: float, limit: float
) -> list[Step]:
    """Like `shortened`, but blocks may end in SWAPs that cost nothing, since they are elided."""
    blocks = find_blocks(steps, wires, symplectic.MAX_PAIRS)
    return _sweep(blocks, wires, search, allowance, limit, Shortener.in_any_order)


def _sweep(
    blocks: list[Block],
    wires: int,
    search: Search,
    allowance: float,
    limit: float,
    tactic: _Tactic,
    *,
    backwards: bool = False,
) -> list[Step]:
    times, afters = [0] * wires, {}
    for block in reversed(blocks):
        if may_gain(block):
            afters[block] = {qubit: times[qubit] for qubit in sorted(block.qubits)}
        advance(times, block.steps[::-1])
    total = sum(block.moves for block in afters)
    times, result = [0] * wires, []
    for block in blocks:
        steps = block.steps
        if after := afters.get(block):
            search.steps += allowance * block.moves / total
            slack = Slack([times[qubit] for qubit in after], [*after.values()], limit)
            steps = _shorter(steps, [*after], search, slack, tactic, backwards)
        advance(times, steps)
        result += steps
    return result


def _shorter(
    steps: list[Step],
    qubits: list[int],
    search: Search,
    slack: Slack,
    tactic: _Tactic,
    backwards: bool,
) -> list[Step]:
    places = {qubit: place for place, qubit in enumerate(qubits)}
    parts = [(step.form, [places[q] for q in step.wires]) for step in steps if step.form]
    old = forms.composed(len(qubits), parts)
    if backwards:
        old, slack = forms.inverse(old), Slack(slack.after, slack.before, slack.limit)
    tactic(shortener := Shortener([move[:4] for move in old.moves], qubits, search, slack))
    if len(shortener.moves) == len(old.moves):
        return steps
    if (swaps := swaps_home(shortener.ends)) and (swap := standard_form("swap")):
        old = forms.composed(len(qubits), [*parts, *((swap, [*ends]) for ends in swaps[::-1])])
    new = forms.with_moves(old, shortener.moves)
    new = forms.inverse(new) if backwards else new
    phases = [new.phase] + [0.0] * (len(qubits) - 1)
    return [
        *(
            Step((qubits[i], qubits[j]), Form(((0, p, 1, q, sign),), (0, 0)), 1)
            for i, p, j, q, sign in new.moves
        ),
        *(
            Step((qubit,), Form((), (frame,), phase), 0)
            for qubit, frame, phase in zip(qubits, new.frames, phases, strict=True)
        ),
        *(Step((qubits[i], qubits[j]), None, 0) for i, j in swaps),
    ]
