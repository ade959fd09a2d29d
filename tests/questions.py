"""Seeded questions for the test of all routes: a protocol, a node, a state and noise."""

import warnings
from dataclasses import dataclass

import numpy as np
import oracle
from qiskit_aer.noise import NoiseModel, ReadoutError, amplitude_damping_error, pauli_error

import qdistill as qd


@dataclass
class Question:
    """`source` brings the circuits `compiled`. `node` has the arguments of `compile` for it."""

    source: qd.Compiled | qd.Found
    compiled: qd.Compiled
    node: dict
    states: list
    noise: qd.Noise
    model: NoiseModel
    rng: np.random.Generator

    @property
    def is_form_free(self):
        """Whether the noise is blind to how each gate is spelt; see docs/limits.md."""
        return not (self.noise.one_qubit or (self.noise.t2 and self.noise.two_qubit_time))


def draw(seed):
    rng = np.random.default_rng([18, seed])
    pairs = int(rng.choice([2, 3, 3, 4, 4]))
    keep = int(rng.integers(1, min(pairs, 3)))
    leading = rng.integers(0, 4, pairs) if rng.random() < 0.4 else [rng.integers(4)] * pairs
    states = [pair_state(rng, code) for code in leading]
    noise, node = some_noise(rng), some_node(rng, pairs, keep)
    if rng.random() < 0.3:
        source = searched(rng, states, keep, noise, node)
        compiled = source.compiled
    else:
        source = compiled = some_circuits(rng, pairs, keep, node, states, noise)
    return Question(source, compiled, node, states[: compiled.pairs], noise, some_model(rng), rng)


def pair_state(rng, leading):
    fidelity = rng.uniform(0.6, 0.95)
    weights = np.append(fidelity, (1 - fidelity) * rng.dirichlet([2, 2, 2]))
    return qd.BellDiagonal(*weights[np.arange(4) ^ leading])


def some_noise(rng):
    def rate(most):
        return tuple(rng.uniform(0, most, 2)) if rng.random() < 0.3 else rng.uniform(0, most)

    figures = {"two_qubit": rate(0.04), "readout": rate(0.03)}
    figures |= {name: rate(0.02) for name in ("one_qubit", "idle") if rng.random() < 0.2}
    if rng.random() < 0.75:
        figures |= {"t2": rng.uniform(0.5, 2), "pair_time": rng.uniform(0.01, 0.05)}
        figures |= {
            x: rng.uniform(0, 0.03)
            for x in ("two_qubit_time", "readout_time")
            if rng.random() < 0.3
        }
        figures |= {"pair_probability": rng.uniform(0.6, 1)} if rng.random() < 0.15 else {}
        figures |= {"t1": rng.uniform(1, 3)} if rng.random() < 0.15 else {}
    return qd.Noise(**figures)


def some_model(rng):
    """Errors that prefer an axis, and sometimes ones that are not Pauli noise."""
    model, chance = NoiseModel(), rng.uniform(0, 0.04)
    error = pauli_error([("II", 1 - 1.5 * chance), ("XZ", chance), ("IY", chance / 2)])
    is_pauli = rng.random() < 0.6
    if not is_pauli:
        error = error.compose(amplitude_damping_error(chance).tensor(amplitude_damping_error(0.01)))
    model.add_all_qubit_quantum_error(error, "cx")
    model.add_all_qubit_quantum_error(pauli_error([("I", 0.99), ("Z", 0.01)]), ["sx", "h"])
    other = 0.02 if is_pauli else 0.05
    model.add_all_qubit_readout_error(ReadoutError([[0.98, 0.02], [other, 1 - other]]))
    return model


def some_node(rng, pairs, keep):
    kind, size = rng.integers(5), int(rng.integers(keep + 1, pairs + 1))
    return [
        {},
        {"coupling_map": oracle.line(pairs + int(rng.integers(2)))},
        {"max_qubits": size},
        {"max_qubits": size, "link_qubits": [int(rng.integers(size))]},
        {"max_qubits": size, "link_qubits": [0], "coupling_map": oracle.line(size)},
    ][kind]


def searched(rng, states, keep, noise, node):
    options = {"noise": noise, "budget": 300, **node} if node or rng.random() < 0.6 else {}
    if rng.random() < 0.4:
        options |= {"objective": str(rng.choice(["success", "cost"])), "min_fidelity": 0.7**keep}
    if rng.random() < 0.3:
        options["max_gates"] = int(rng.integers(1, 3))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "fidelity .* was not reached")
        return qd.search(states, keep=keep, seed=rng, workers=1, **options)


def some_circuits(rng, pairs, keep, node, states, noise):
    while True:
        extras = {"shift": rng.random() < 0.6, "syndromes": int(rng.choice([0, 0, 1, 2, 3]))}
        protocol = oracle.random_protocol(pairs, keep, rng, **extras)
        options = {"effort": 0.2, "exact": "max_qubits" not in node and rng.random() < 0.25}
        if rng.random() < 0.15:
            options |= {"noise": noise, "state": states, "effort": 0.02}
        try:
            return qd.compile(protocol, **node, **options)
        except qd.InputError as error:
            assert "does not fit" in str(error)
