"""Simulated annealing on circuits, with the noisy outcome computed inside the kernel."""

import math
from typing import Any

import numpy as np

from qdistill.algebra.jit import Kernel, helper, lowest_bit, popcount
from qdistill.discovery.searcher.words import carried, span, support

FIDELITY, SUCCESS, RATE = range(3)


@helper
def _draw(state: Any, bound: int) -> Any:
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return ((state[0] >> 33) & 0x7FFF_FFFF) * bound >> 31


@helper
def _product(table: Any, word: Any) -> Any:
    """A product over all pairs, from a table for each half of them."""
    half = popcount(table.shape[1] - 1)
    return table[0, np.uint64(word & (table.shape[1] - 1))] * table[1, np.uint64(word >> half)]


@helper
def _damp(words: Any, values: Any, mask: int, factor: float) -> None:
    if factor != 1:
        for index in range(len(words)):
            values[index] *= factor if words[index] & mask else 1.0


@helper
def _figures(
    gates: Any, outputs: Any, keep: int, tables: Any, survival: Any, words: Any, values: Any
) -> tuple[float, float, float]:
    """Fidelity, success probability and hashing gain; the last only if `words` holds all cosets."""
    pairs = len(outputs)
    length = 1 << (pairs - keep)
    noisy = survival[0] != 1 or survival[1] != 1 or survival[2] != 1 or survival[3] != 1
    span(gates[: 0 if noisy else len(gates)], outputs, keep, words)
    if len(words) == length:
        good = success = 0.0
        for word in words:
            good += _product(tables[0], word)
            success += _product(tables[1], word)
        return good * length / success, success / length, 0.0
    for index in range(len(words)):
        values[index] = survival[4 + popcount(index & (length - 1))]
    if noisy:
        clock, layers = np.zeros(pairs, np.int64), np.zeros(len(gates), np.int64)
        depth = 0
        for place in range(len(gates)):
            ends = support(gates[place])
            other = ends & (ends - 1)
            if other:
                a, b = lowest_bit(ends) // 2, lowest_bit(other) // 2
                clock[a] = clock[b] = layers[place] = max(clock[a], clock[b]) + 1
                depth = max(depth, layers[place])
        for q in range(pairs):
            clock[q] = depth
        for place in range(len(gates) - 1, -1, -1):
            gate, sites = gates[place], support(gates[place])
            factor = survival[2] if layers[place] else survival[1]
            for q in range(pairs if layers[place] and survival[0] != 1 else 0):
                if sites >> 2 * q & 1:
                    _damp(words, values, 3 << 2 * q, survival[0] ** (clock[q] - layers[place]))
                    clock[q] = layers[place] - 1
            _damp(words, values, 3 * sites, factor)
            for index in range(len(words)):
                words[index] = carried(words[index], gate)
        for q in range(pairs):
            _damp(words, values, 3 << 2 * q, survival[0] ** clock[q])
    rows = len(words) // length
    for row in range(rows):
        total = 0.0
        for index in range(row * length, (row + 1) * length):
            total += values[np.uint64(index)] * _product(tables[1], words[np.uint64(index)])
        values[row] = total / len(words)
    success = values[0] * rows
    if success < 1e-12:
        return 0.0, 1e-12, -1.0 * keep
    for bit in range(2 * keep):
        for row in range(rows):
            if row >> bit & 1:
                low, high = values[row ^ 1 << bit], values[row]
                values[row ^ 1 << bit], values[row] = low + high, low - high
    good, gain = 0.0, keep * success
    for row in range(rows):
        good = max(good, values[row])
        if values[row] > 0:
            gain += values[row] * math.log2(values[row] / success)
    return good / success, success, gain


@helper
def _mutate(gates: Any, size: int, outputs: Any, moves: Any, local: bool, state: Any) -> int:
    """Change the circuit at random; its new length."""
    kind, pairs = _draw(state, 16) if size else 0, len(outputs)
    place, gate = _draw(state, size), moves[_draw(state, len(moves))]
    a, b = 2 * _draw(state, pairs), 2 * _draw(state, pairs)
    if 3 <= kind < 9:  # Take a gate out. It may come back elsewhere, or changed.
        old, size = gates[place], size - 1
        for index in range(place, size):
            gates[index] = gates[index + 1]
        if kind < 5:
            return size
        if kind == 5:
            gate, place = old, _draw(state, size + 1)
        for _ in range(50 if kind > 6 else 0):
            if support(gate) & support(old) and popcount(gate & old) + kind > 8:
                break
            gate = moves[_draw(state, len(moves))]
    elif kind < 3:
        place = _draw(state, size + 1) if kind else 0
        if local and _draw(state, 3) == 0:
            gate, place = (1 + _draw(state, 3)) << a, 0
    if kind < 9:
        if size == len(gates):
            return size
        for index in range(size, place, -1):
            gates[index] = gates[index - 1]
        gates[place] = gate
        return size + 1
    if kind < 12:  # Relabel one pair's Paulis in all earlier gates.
        turn = (1 + _draw(state, 3)) << a
        for index in range(place + 1):
            gates[index] = carried(gates[index], turn)
    elif kind < 14:  # Exchange two pairs in all earlier gates.
        for index in range(place + 1):
            differ = (gates[index] >> a ^ gates[index] >> b) & 3
            gates[index] ^= differ << a | differ << b
    elif kind == 14:  # Change one letter.
        sites = support(gates[place])
        site = sites & -sites if _draw(state, 2) or popcount(sites) == 1 else sites & (sites - 1)
        gates[place] = gates[place] & ~(3 * site) | site * (1 + _draw(state, 3))
    else:
        outputs[a // 2], outputs[b // 2] = outputs[b // 2], outputs[a // 2]
    return size


@Kernel
def anneal(
    start: Any,
    moves: Any,
    neighbours: Any,
    tables: Any,
    survival: Any,
    words: Any,
    kept: Any,
    settings: tuple[int, int, int, int, int],
    levels: tuple[float, float],
    local: bool,
) -> None:
    """Leave in `kept[g]` the best circuit seen with g two-qubit gates.

    A circuit is a row: its length, its outputs, then its gates. `survival` holds the damping by
    idling, one-qubit gates, two-qubit gates and readout, then the powers of the last.
    """
    keep, goal, steps, seed, pairs = settings
    floor, heat = levels
    state, values = np.empty(1, np.int64), np.empty(len(words))
    state[0] = seed
    current, trial, records = start, np.empty_like(start), np.empty(len(kept))
    level = -math.inf
    for step in range(steps):
        for index in range(len(current)):
            trial[index] = current[index]
        outputs, gates = trial[1 : pairs + 1], trial[pairs + 1 :]
        for _ in range(1 + (_draw(state, 4) == 0) if step else 0):
            trial[0] = _mutate(gates, trial[0], outputs, moves, local, state)
        count = 0
        for gate in gates[: trial[0]]:
            sites = support(gate)
            other = sites & (sites - 1)
            if other:
                count += 1 if neighbours[lowest_bit(sites) // 2] & other else len(kept)
        if count >= len(kept):
            continue
        fidelity, success, gain = _figures(
            gates[: trial[0]], outputs, keep, tables, survival, words, values
        )
        quality = -math.log(max(1 - fidelity, 1e-15))
        value = quality + 1e-6 * math.log(success)
        if goal == SUCCESS:
            value = math.log(success)
        elif goal == RATE:
            value = 8 * gain if gain > 0 else 8 * gain / success
        if fidelity < floor:
            value = quality - 100
        if kept[count, 0] < 0 or value > records[count]:
            records[count] = value
            for index in range(len(trial)):
                kept[count, index] = trial[index]
        value -= 0.1 * heat * trial[0] * (1 - step / steps)
        chance = (_draw(state, 1 << 30) + 1) / (1 << 30)
        if value >= level + heat * (1.02 - step / steps) * math.log(chance):
            current, trial, level = trial, current, value
