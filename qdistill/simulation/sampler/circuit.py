"""A process as a Stim circuit: pairs, gates, noise, detectors and observables."""

import functools
import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import stim
from qiskit.circuit import Instruction
from qiskit.exceptions import QiskitError

from qdistill.algebra.gf2 import Bits, Floats
from qdistill.algebra.pauli import LETTERS
from qdistill.circuits.gates import GeneratorGate
from qdistill.errors import InputError, shown
from qdistill.model.inputs import block_pairs
from qdistill.simulation.actions import unitary_of
from qdistill.simulation.channels import Depolarize, PauliChannel, Relax, Retry
from qdistill.simulation.process import Action, Arrive, Process, Read, rewired
from qdistill.simulation.sampler.shots import Script, Wait

_STIM_ORDER = [LETTERS.index(letter) for letter in "IXYZ"]
_ENTANGLERS = ("CZ", "CX", "CY", "XCX", "XCY", "XCZ", "YCX", "YCY", "YCZ", "SWAP")


def script_of(
    process: Process,
    blocks: Sequence[Floats],
    checks: Bits | None = None,
    reference: Bits | None = None,
) -> Script:
    """The process on input blocks with these weights. A reused qubit gets a new number.

    Detector j is the parity of the comparisons in row j of `checks`, by default comparison j
    alone. Observables 2k and 2k + 1 are the phase bit and the parity bit of kept pair k.

    Gates make the Bell product `reference`, by default all Φ+, and channels then turn it into
    the blocks. Stim counts detectors and observables from a run without those channels. A
    `reference` is for a file, so a TICK then also marks where the kept pairs are read out.
    """
    process = rewired(process, reads_last=True)
    if reference is not None:
        blocks = _relative_to(reference, blocks)
    lines = itertools.chain(
        _pauli_gates(reference, process.inputs),
        [bell_pairs(process.inputs)],
        _input_errors(process.inputs, blocks),
        _after_arrival(process, checks),
        [] if reference is None else ["TICK"],
        _read_out(process.kept),
    )
    parts: list[str | Wait] = []
    for is_text, group in itertools.groupby(lines, lambda line: isinstance(line, str)):
        run = list(group)
        parts += ["\n".join(map(str, run))] if is_text else run
    return Script(tuple(parts), 2 * len(process.inputs))


def bell_pairs(couples: Sequence[tuple[int, int]]) -> str:
    """The instructions that make Φ+ on each couple."""
    return f"H {_listed([a for a, _ in couples])}\nCX {_listed([q for c in couples for q in c])}"


def _pauli_gates(product: Bits | None, couples: Sequence[tuple[int, int]]) -> Iterator[str]:
    """Before `bell_pairs`, an X on Alice's qubit sets the phase bit, and on Bob's the other."""
    if product is not None and product.any():
        yield f"X {_listed(np.ravel(couples)[product.astype(bool)].tolist())}"


def _relative_to(product: Bits, blocks: Sequence[Floats]) -> list[Floats]:
    bits, shifted = iter(product.tolist()), []
    for block in blocks:
        own = int("".join(str(next(bits)) for _ in range(2 * block_pairs(block))), 2)
        shifted.append(block[np.arange(len(block)) ^ own])
    return shifted


def _listed(targets: Sequence[int | str]) -> str:
    return " ".join(map(str, targets))


def _input_errors(couples: Sequence[tuple[int, int]], blocks: Sequence[Floats]) -> Iterator[str]:
    bobs = iter(bob for _, bob in couples)
    for weights in blocks:
        qubits = [next(bobs) for _ in range(block_pairs(weights))]
        yield from [_channel(weights, *qubits)] if len(qubits) == 1 else _chain(weights, qubits)


def _channel(weights: Floats, qubit: int) -> str:
    _, x, z, y = weights.tolist()
    if x == y == z <= 1 / 4:
        return f"DEPOLARIZE1({3 * x!r}) {qubit}"
    return f"PAULI_CHANNEL_1({x!r}, {y!r}, {z!r}) {qubit}"


def _pauli_channel(weights: Floats, qubits: Sequence[int]) -> Iterator[str]:
    if len(qubits) == 1:
        yield _channel(weights, *qubits)
    elif len(qubits) == 2:
        chances = weights.reshape(4, 4)[np.ix_(_STIM_ORDER, _STIM_ORDER)].ravel()[1:]
        yield f"PAULI_CHANNEL_2({', '.join(map(repr, chances.tolist()))}) {_listed(qubits)}"
    else:
        yield from _chain(weights, qubits)


def _chain(weights: Floats, qubits: Sequence[int]) -> Iterator[str]:
    """One of the Pauli errors on `qubits`, each given that none before it occurred."""
    name, left = "CORRELATED_ERROR", np.cumsum(weights)
    for index in np.flatnonzero(weights[1:])[::-1] + 1:
        letters = (LETTERS[index >> 2 * k & 3] for k in reversed(range(len(qubits))))
        targets = [f"{p}{q}" for q, p in zip(qubits, letters, strict=True) if p != "I"]
        yield f"{name}({min(1.0, float(weights[index] / left[index]))!r}) {_listed(targets)}"
        name = "ELSE_CORRELATED_ERROR"


def _after_arrival(process: Process, checks: Bits | None) -> Iterator[str | Wait]:
    yield "TICK"
    known: dict[int, str] = {}  # A circuit holds each kind of gate once, many times over.
    for step in process.actions:
        operation, qubits = step.operation, step.qubits
        if isinstance(operation, Depolarize):
            others = 1 - 4.0 ** -len(qubits)  # Aer's λ includes the identity; Stim's p does not.
            yield f"DEPOLARIZE{len(qubits)}({operation.strength * others!r}) {_listed(qubits)}"
        elif isinstance(operation, PauliChannel):
            yield from _pauli_channel(np.array(operation.weights), qubits)
        elif isinstance(operation, Relax):
            yield _channel(operation.chances(), *qubits)
        elif isinstance(operation, Retry):
            yield Wait(operation, qubits)
        elif not isinstance(operation, Arrive | Read):
            if id(operation) not in known:
                known[id(operation)] = _gates_of(step)
            yield known[id(operation)].format(*qubits)
    yield "TICK"
    for read, (qubit,), *_ in itertools.chain(*process.comparisons()):
        flip = 0 if read.confusion is None else float(read.confusion[0, 1])
        yield f"M({flip!r}) {qubit}" if flip else f"M {qubit}"
    compared = len(process.compared)
    for row in np.eye(compared, dtype=np.uint8) if checks is None else checks:
        backs = (2 * (compared - j) - side for j in np.flatnonzero(row) for side in (0, 1))
        yield f"DETECTOR {_listed([f'rec[-{back}]' for back in backs])}"


def _read_out(kept: Sequence[tuple[int, int]]) -> Iterator[str]:
    """A perfect Bell measurement of each kept pair."""
    for pair, (alice, bob) in enumerate(kept):
        yield f"CX {alice} {bob}\nH {alice}\nM {alice} {bob}"
        yield f"OBSERVABLE_INCLUDE({2 * pair}) rec[-2]\nOBSERVABLE_INCLUDE({2 * pair + 1}) rec[-1]"


def _gates_of(step: Action) -> str:
    """Stim's gates for the step, with {k} for its k-th qubit."""
    operation = step.operation
    try:
        if type(operation) is GeneratorGate:
            return _generator_gates(operation.letters, operation.sign)
        return _gates_by_matrix(operation)
    except (ValueError, QiskitError):
        raise InputError(
            f"Stim cannot sample {shown(operation.name)} on qubits {list(step.qubits)}: "
            "it is not a Clifford gate"
        ) from None


@functools.cache
def _generator_gates(letters: str, sign: int) -> str:
    return _gates_by_matrix(GeneratorGate(letters, sign))


def _gates_by_matrix(operation: Instruction) -> str:
    return _matrix_gates(unitary_of(operation).astype(complex).tobytes(), operation.num_qubits)


@functools.lru_cache(maxsize=256)
def _matrix_gates(entries: bytes, width: int) -> str:
    matrix = np.frombuffer(entries, complex).reshape(2**width, -1).copy()
    tableau = stim.Tableau.from_unitary_matrix(matrix, endian="little")
    overlap = abs(np.vdot(tableau.to_unitary_matrix(endian="little"), matrix)) / len(matrix)
    if overlap < 1 - 1e-6:  # Stim rounds a nearly Clifford gate silently.
        raise ValueError
    if (short := _one_qubit_gates(tableau)) is not None:
        return short
    for name in _ENTANGLERS if width == 2 else ():  # Each is its own inverse.
        if (rest := _one_qubit_gates(stim.Tableau.from_named_gate(name).then(tableau))) is not None:
            return f"{name} {{0}} {{1}}\n{rest}".rstrip()
    return "\n".join(
        f"{gate.name} {_listed([f'{{{target.value}}}' for target in gate.targets_copy()])}"
        for gate in tableau.to_circuit()
    )


def _one_qubit_gates(tableau: stim.Tableau) -> str | None:
    """A gate for each qubit, if the tableau is a product of such."""
    lines = []
    for qubit in range(len(tableau)):
        images = tableau.x_output(qubit), tableau.z_output(qubit)
        if any(image.pauli_indices() != [qubit] for image in images):
            return None
        name = _names()[tuple((image.sign, image[qubit]) for image in images)]
        lines += [f"{name} {{{qubit}}}"] * (name != "I")
    return "\n".join(lines)


@functools.cache
def _names() -> dict[tuple[tuple[complex, int], ...], str]:
    """Stim's name for each one-qubit Clifford, by the images of X and Z."""
    names = {}
    for name, gate in stim.gate_data().items():
        if gate.is_unitary and gate.is_single_qubit_gate:
            images = gate.tableau.x_output(0), gate.tableau.z_output(0)
            names[tuple((image.sign, image[0]) for image in images)] = name
    return names
