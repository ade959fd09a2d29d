"""A slow twin of finite plans under noise and decay, from the fields of `plan.json` alone.

A source is a table of chances by [time, error]. Time is counted in ticks of `pair_time`, so the
gates' times must be multiples of it. Every fault is carried forward through the gates that follow
it, and added to the table on its own. Both parties have the same noise, and none is `idle`.
"""

import itertools

import numpy as np
from scipy.signal import fftconvolve

CODES = {"I": 0, "X": 1, "Z": 2, "Y": 3}


class Node:
    def __init__(self, noise, ticks):
        self.noise, self.ticks = noise, ticks
        assert not noise["idle"]
        self.tick = noise["pair_time"] if ticks > 1 else 0
        self.gate, self.read = (
            round(noise[name] / self.tick) if self.tick else 0
            for name in ("two_qubit_time", "readout_time")
        )

    def decay(self, ticks):
        """One party's chances of I, X, Z and Y, along the last axis."""
        t1 = self.noise["t1"] or np.inf
        along, across = (np.exp(-ticks * self.tick / t) for t in (t1, self.noise["t2"] or 2 * t1))
        sums = [1 + along + 2 * across, 1 - along, 1 + along - 2 * across, 1 - along]
        return np.stack(sums, axis=-1) / 4

    def tries(self):
        chance = self.noise["pair_probability"]
        if not self.tick:
            return np.ones(1)
        return np.append(0, chance * (1 - chance) ** np.arange(self.ticks - 1))


class Circuit:
    """A step's lines. A result has the `outputs`' errors in its low bits, then the comparisons."""

    def __init__(self, step, outputs):
        assert not step["shift"].strip("I")
        self.lines = [line.split() for line in step["circuit"] if not line.startswith("keep")]
        kept = [int(line.split()[1]) for line in step["circuit"] if line.startswith("keep")]
        self.kept, self.outputs = kept, [kept[j] for j in outputs]
        self.size = 4 ** len(outputs) << step["pairs"] - step["keep"]

    def effect(self, start, frame):
        """The result of the Paulis in `frame`, by qubit, just before line `start`."""
        frame, result = dict(frame), 0
        bit = 4 ** len(self.outputs) << sum(line[0] == "measure" for line in self.lines[:start])
        for line in self.lines[start:]:
            if line[0] == "measure":
                result, bit = result | bit * (frame.pop(int(line[1]), 0) & 1), 2 * bit
            elif line[0] != "pair":
                gate = gate_of(line)
                if sum(frame.get(q, 0) not in (0, code) for q, code in gate.items()) % 2:
                    frame |= {q: frame.get(q, 0) ^ code for q, code in gate.items()}
        return result | sum(frame.get(q, 0) << 2 * k for k, q in enumerate(self.outputs[::-1]))

    def effects(self, start, qubits):
        paulis = itertools.product(range(4), repeat=len(qubits))
        return [self.effect(start, zip(qubits, codes, strict=True)) for codes in paulis]


def gate_of(line):
    return {int(word.lstrip("+-")[1:]): CODES[word.lstrip("+-")[0]] for word in line}


def struck(table, effects, chances):
    """`table` after a fault on both sides. `chances` may differ from one time to the next."""
    index, chances = np.arange(table.shape[1]), np.atleast_2d(chances)
    for _ in range(2 if chances[:, 1:].any() else 0):
        table = sum(chances[:, [k]] * table[:, index ^ x] for k, x in enumerate(effects))
    return table


def delayed(table, ticks):
    return np.pad(table, ((ticks, 0), (0, 0)))[: len(table)]


def with_input(table, effects, law):
    """`table` with one more block, whose time adds to the table's."""
    index = np.arange(table.shape[1])
    parts = (fftconvolve(table[:, index ^ x], law[:, [k]], axes=0) for k, x in enumerate(effects))
    return sum(parts)[: len(table)]


def through_gates(table, circuit, node, first, last, stored):
    """The faults of lines `first` to `last`, and the time that they take."""
    clock = dict.fromkeys(stored, 0)
    for number, line in list(enumerate(circuit.lines))[first:last]:
        qubits = [int(line[1])] if line[0] == "measure" else list(gate_of(line))
        start = max(clock[qubit] for qubit in qubits)
        for qubit in qubits:
            table = struck(
                table, circuit.effects(number, [qubit]), node.decay(start - clock[qubit])
            )
            clock[qubit] = start
        if line[0] == "measure":
            flip = node.noise["readout"]
            table = struck(table, circuit.effects(number, qubits), [1 - flip, flip, 0, 0])
            clock[qubits[0]] += node.read
            stored.remove(qubits[0])
            continue
        rate, size = node.noise[("one_qubit", "two_qubit")[len(qubits) - 1]], 4 ** len(qubits)
        chances = rate / size + (1 - rate) * np.eye(size)[0]
        table = struck(table, circuit.effects(number + 1, qubits), chances)
        for qubit in qubits if len(qubits) == 2 else ():
            table = struck(table, circuit.effects(number + 1, [qubit]), node.decay(node.gate))
            clock[qubit] += node.gate
    end = max(clock.values())
    for qubit in stored:
        table = struck(table, circuit.effects(last, [qubit]), node.decay(end - clock[qubit]))
    return delayed(table, end)


def restarted(lucky, failed):
    """The law of attempts that are repeated until one succeeds."""
    if len(lucky) == 1:
        return lucky / lucky.sum()
    law = lucky.copy()
    for time in range(1, len(law)):
        law[time] += failed[1 : time + 1] @ law[time - 1 :: -1]
    assert abs(law.sum() - 1) < 1e-10, "the time axis is too short"
    return law


def round_of(step, laws, order, outputs, node):
    """The law of some `outputs` of a round on blocks made in this `order`, and its success."""
    circuit, pairs = Circuit(step, outputs), step["pairs"]
    places = {int(line[1]): int(line[3]) for line in circuit.lines[:pairs]}
    table = np.zeros((node.ticks, circuit.size))
    table[0, 0] = 1
    firsts = np.cumsum([0, *(law.shape[1].bit_length() // 2 for law in laws)])
    for block in reversed(order):  # It waits for as long as the later ones have taken.
        qubits = [places[pair] for pair in range(firsts[block], firsts[block + 1])]
        for qubit in qubits:
            table = struck(
                table, circuit.effects(pairs, [qubit]), node.decay(np.arange(node.ticks))
            )
        table = with_input(table, circuit.effects(pairs, qubits), laws[block])
    table = through_gates(table, circuit, node, pairs, len(circuit.lines), list(places.values()))
    by_syndrome, lucky = table.reshape(node.ticks, -1, 4 ** len(outputs)), 0
    for syndrome, fix in step["accept"].items():
        move = int("".join(str(CODES[fix[j]]) for j in outputs), 4)
        errors = np.arange(by_syndrome.shape[2]) ^ move
        lucky = lucky + by_syndrome[:, int("0" + syndrome[::-1], 2), errors]
    return restarted(lucky, table.sum(axis=1) - lucky.sum(axis=1)), lucky.sum()


def program_of(step, raw, node):
    """The law of a program's output, and the raw pairs that it spends on each."""
    circuit, stored, spent, failed = Circuit(step, [0]), [], 0, 0
    table = np.zeros((node.ticks, circuit.size))
    table[0, 0] = 1
    arrivals = [number for number, line in enumerate(circuit.lines) if line[0] == "pair"]
    for first, last in itertools.pairwise([*arrivals, len(circuit.lines)]):
        spent, waited = spent + table.sum(), 0
        for ticks, chance in enumerate(node.tries()):
            if chance > 1e-14:
                own = table
                for qubit in stored:
                    own = struck(own, circuit.effects(first, [qubit]), node.decay(ticks))
                waited = waited + chance * delayed(own, ticks)
        stored.append(int(circuit.lines[first][3]))
        table = with_input(waited, circuit.effects(first + 1, stored[-1:]), raw[None])
        table = through_gates(table, circuit, node, first + 1, last, stored)
        compared = sum(line[0] == "measure" for line in circuit.lines[:last])
        differs = np.arange(circuit.size) // 4 % 2**compared > 0
        failed, table = failed + table[:, differs].sum(axis=1), table * ~differs
    return restarted(table[:, :4], failed), spent / table.sum()


def is_program(step):
    return any(not line.startswith("pair") for line in step["circuit"][: step["pairs"]])


def recomputed(plan, ticks=1, raw_law=None):
    """Every output's weights after the last round, and the cost. Decay needs many `ticks`."""
    node, raw = Node(plan["noise"], ticks), np.array(plan["state"])
    law = np.outer(node.tries(), raw) if raw_law is None else raw_law
    filtering = plan["filtering"] or {"pairs": 1, "success_probability": 1}
    per_raw = filtering["success_probability"] / filtering["pairs"]
    # For each source: its block's law, its pairs as (law, how many a raw pair gives), its qubits.
    sources = [(law, [(law, per_raw)], filtering["pairs"])]
    for step in plan["steps"]:
        own, pairs, keep = [sources[s] for s in step["sources"]], step["pairs"], step["keep"]
        if is_program(step):
            law, cost = program_of(step, raw, node)
            sources.append((law, [(law, per_raw / cost)], step["qubits"]))
        elif step["apart"] or len(step["probabilities"]) < 4**keep:
            singles = [
                (law, share * success / pairs)
                for lane, share in own[0][1]
                for j in range(keep)
                for law, success in [round_of(step, [lane] * pairs, range(pairs), [j], node)]
            ]
            sources.append((None, singles, step["qubits"]))
        else:
            order = sorted(range(len(own)), key=lambda k: len(own[k][1]) - own[k][2])
            law, success = round_of(step, [block for block, *_ in own], order, range(keep), node)
            share = success / sum(1 / singles[0][1] for _, singles, _ in own)
            laws = [law.reshape(ticks, 4**j, 4, -1).sum(axis=(1, 3)) for j in range(keep)]
            sources.append((law, [(single, share) for single in laws], step["qubits"]))
    singles = sources[-1][1]
    return np.array([law.sum(axis=0) for law, _ in singles]), 1 / sum(s for _, s in singles)
