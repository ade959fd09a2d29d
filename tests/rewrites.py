"""Seeded two-party programs in the styles that people write, each rewritten in four ways.

`check` gets no options. It must give the author's figures for every form, or else warn.

    python tests/rewrites.py 500
"""

import sys
import warnings
from collections import Counter
from typing import NamedTuple

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit.classical import expr
from qiskit.quantum_info import DensityMatrix, Operator, partial_trace

import qdistill as qd

SOUND = {"right", "right, with a warning", "listed in a warning"}
BASES = (["cx", "rz", "sx", "x"], ["cz", "rz", "sx", "x"], ["ecr", "rz", "sx", "x"], ["cx", "u"])
CONJUGATES = {"h": "h", "s": "sdg", "sdg": "s", "sx": "sxdg", "t": "tdg", "cx": "cx", "cz": "cz"}
BELL = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [1, 0, 0, -1], [0, 1, -1, 0]]) / np.sqrt(2)


class Program(NamedTuple):
    circuit: QuantumCircuit
    state: qd.BellDiagonal
    figures: tuple[float, float]  # The fidelity and the success probability that were meant.
    style: dict[str, str]


def _meant(gates, pairs, state):
    """The figures by plain density matrices, with pair k on qubits 2k, 2k + 1 and pair 0 kept."""
    one = DensityMatrix(np.einsum("k,ka,kb->ab", state.weights, BELL, BELL))
    rho, circuit = one, QuantumCircuit(2 * pairs)
    for _ in range(pairs - 1):
        rho = rho.tensor(one)
    _both(circuit, gates, [(2 * k, 2 * k + 1) for k in range(pairs)])
    rho = rho.evolve(Operator(circuit))
    for k in range(1, pairs):
        rho = rho.evolve(Operator(np.diag([1, 0, 0, 1])), [2 * k, 2 * k + 1])
    kept = partial_trace(rho, range(2, 2 * pairs)).data.real
    return BELL[0] @ kept @ BELL[0] / np.trace(kept), np.trace(kept)


def _both(circuit, gates, couples):
    for name, *on in gates:
        for side, own in enumerate((name, CONJUGATES[name])):
            getattr(circuit, own)(*(couples[pair][side] for pair in on))


def _protocol(rng, pairs, state):
    """Gates that join all pairs and raise the fidelity of the first."""
    turns = ["h", "s", "sdg", "sx"] + ["t"] * (rng.random() < 0.15)
    while True:
        gates = []
        for pair in [*range(pairs - 1, 0, -1)] + [1] * (rng.random() < 0.2):
            on = rng.permutation([pair, rng.integers(pair)]).tolist()
            gates += [(str(rng.choice(turns)), k) for k in on if rng.random() < 0.5]
            gates.append((str(rng.choice(["cx", "cx", "cz"])), *on))
        gates += [(str(rng.choice(turns[:4])), k) for k in range(pairs) if rng.random() < 0.3]
        figures = _meant(gates, pairs, state)
        if figures[0] > state.weights[0] + 1e-3:
            return gates, figures


def draw(seed):
    rng = np.random.default_rng(seed)
    choices = {
        "layout": ["halves", "interleaved", "nested"],
        "pairs": ["given", "given", "reset", "cx", "cx, barrier", "cz", "cz, barrier"],
        "success": ["compare", "compare", "assigned", "fed forward", "unmeasured"],
        "read-out": ["none", "none", "z", "x", "y", "angles", "bell"],
    }
    style = {name: str(rng.choice(options)) for name, options in choices.items()}
    pairs, fidelity = int(rng.choice([2, 2, 3, 3, 4])), rng.uniform(0.75, 0.9)
    state = qd.BellDiagonal(fidelity, *(1 - fidelity) * rng.dirichlet([3, 3, 3]))
    gates, figures = _protocol(rng, pairs, state)
    couples = {
        "halves": [(k, pairs + k) for k in range(pairs)],
        "interleaved": [(2 * k, 2 * k + 1) for k in range(pairs)],
        "nested": [(k, 2 * pairs - 1 - k) for k in range(pairs)],
    }[style["layout"]]
    couples = [couples[k] for k in rng.permutation(pairs)]
    circuit = QuantumCircuit(2 * pairs, 2 * pairs + 1)
    for a, b in couples:
        if style["pairs"] == "reset":
            circuit.reset([a, b])
        elif style["pairs"].startswith("cx"):
            circuit.h(a), circuit.cx(a, b)
        elif style["pairs"].startswith("cz"):
            circuit.h([a, b]), circuit.cz(a, b), circuit.h(b)
    if "barrier" in style["pairs"]:
        circuit.barrier()
    _both(circuit, gates, couples)
    if style["success"] != "unmeasured":
        _compare(circuit, couples, style["success"])
        _read_out(circuit, *couples[0], style["read-out"])
    return Program(circuit, state, figures, style)


def _compare(circuit, couples, style):
    bits = circuit.clbits
    for k, (a, b) in enumerate(couples[1:], 1):
        circuit.measure(b, 2 * k + 1)
        if style == "fed forward":
            with circuit.if_test((bits[2 * k + 1], 1)):
                circuit.x(a)
        circuit.measure(a, 2 * k)
        if style == "assigned":
            differ = expr.bit_xor(bits[2 * k], bits[2 * k + 1])
            circuit.store(bits[-1], expr.bit_or(bits[-1], differ))


def _read_out(circuit, a, b, style):
    if style == "bell":
        circuit.cx(a, b), circuit.h(a)
    elif style == "angles":
        circuit.ry(0.3, a), circuit.ry(-np.pi / 4, b)
    elif style == "y":
        circuit.sdg([a, b]), circuit.h([a, b])
    elif style == "x":
        circuit.h([a, b])
    if style != "none":
        circuit.measure([a, b], [0, 1])


def reordered(circuit, rng):
    """The same operations, in a random order among those that share no wire."""
    left, result = list(circuit.data), circuit.copy_empty_like()
    while left:
        busy, free = set(), []
        for place, item in enumerate(left):
            wires = {*item.qubits, *(circuit.clbits if item.name == "store" else item.clbits)}
            free += [place] if busy.isdisjoint(wires) else []
            busy |= wires
        result.append(left.pop(rng.choice(free)))
    return result


def renamed(circuit, rng):
    """Other numbers for the qubits and the clbits, in registers with other names."""
    qubits, clbits = circuit.num_qubits, circuit.num_clbits
    result = QuantumCircuit(QuantumRegister(qubits, "node"), ClassicalRegister(clbits, "out"))
    return result.compose(
        circuit, rng.permutation(qubits).tolist(), rng.permutation(clbits).tolist()
    )


def forms(program, rng):
    circuit = program.circuit
    yield "as written", circuit
    yield "reordered", reordered(circuit, rng)
    yield "renamed", renamed(circuit, rng)
    basis = BASES[rng.integers(len(BASES))] + ["if_else", "reset"]
    for level in (0, 1):
        yield f"level {level}", transpile(circuit, basis_gates=basis, optimization_level=level)


def _has(outcome, figures):
    return np.allclose((outcome.fidelity, outcome.success_probability), figures, 0, 1e-9)


def verdict(circuit, program):
    """What `check` makes of one form. Each reading that it lists must be what its options give."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", qd.InputWarning)
        try:
            result = qd.check(circuit, program.state)
        except qd.InputError:
            return "refused"
        assert len(caught) == bool(result.other_readings)
        for other in result.other_readings:
            chosen = qd.check(circuit, program.state, **other.options)
            assert _has(chosen, (other.outcome.fidelity, other.outcome.success_probability))
            assert not chosen.other_readings
    if _has(result, program.figures):
        return "right, with a warning" if caught else "right"
    if any(_has(other.outcome, program.figures) for other in result.other_readings):
        return "listed in a warning"
    return "not listed in a warning" if caught else "WRONG" if result.ok else "failed"


def verdicts(seed):
    program = draw(seed)
    return {
        name: verdict(form, program) for name, form in forms(program, np.random.default_rng(seed))
    }


if __name__ == "__main__":
    totals = Counter()
    for seed in range(*map(int, sys.argv[1:])):
        totals.update((found := verdicts(seed)).items())
        if not set(found.values()) <= SOUND:
            print(seed, draw(seed).style, found, flush=True)
    for (name, kind), count in sorted(totals.items()):
        print(f"{name:12}{kind:26}{count}")
