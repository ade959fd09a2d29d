"""Aer as the sampler of a run: with perfect gates, a `Noise`, or a fake backend's noise."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from qiskit.quantum_info import Kraus
from qiskit_aer.noise import depolarizing_error, pauli_error
from qiskit_aer.primitives import SamplerV2

from qdistill.algebra.pauli import LETTERS
from qdistill.circuits.compiled import Compiled
from qdistill.circuits.joint import wires
from qdistill.circuits.noise_models import AerError, device_model
from qdistill.circuits.reading import indexed
from qdistill.errors import InputError
from qdistill.model.noise import Noise
from qdistill.simulation.channels import Depolarize, PauliChannel, Relax, Retry
from qdistill.simulation.emitted import from_compiled
from qdistill.simulation.noise import with_noise
from qdistill.simulation.process import Arrive, Read
from qdistill.simulation.runs.records import Pub

MAX_EXACT_QUBITS = 6  # Past this a density matrix for each row of values takes minutes.
TWIRL_NOTE = "For speed, the fake backend's gate errors were replaced by their Pauli twirl."


def local_sampler(
    compiled: Compiled, pubs: Sequence[Pub], seed: int, is_noisy: bool = True
) -> tuple[SamplerV2, bool]:
    """A sampler for `pubs`, and whether it twirls the backend's errors.

    Unless it `is_noisy`, it leaves those out.
    """
    items = [item for circuit, _, _ in pubs for item in indexed(circuit)]
    width, backend = len({q for _, qubits, _ in items for q in qubits}), compiled.target
    # With measurements on the way, Aer would evolve a density matrix for every shot.
    is_large = width > MAX_EXACT_QUBITS or compiled.reuses_qubits
    options = {"method": "stabilizer" if backend is None or is_large else "density_matrix"}
    if is_large and backend is not None and "rz" not in backend.operation_names:
        options["method"] = "automatic"  # Its gates are u1, u2 and u3.
    if backend is not None and is_noisy:
        change = _twirl if is_large else None
        options["noise_model"] = device_model(backend, items, resets=True, change=change)
    # Aer counts its shots' seeds up from this one, so neighbouring seeds must end far apart.
    spread = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0] >> 2)
    sampler = SamplerV2(seed=spread, options={"backend_options": options})
    return sampler, is_large and backend is not None and is_noisy


def _twirl(error: AerError) -> AerError:
    return _pauli_error(PauliChannel.twirl_of(Kraus(error).data)[0].weights)


def _pauli_error(weights: Sequence[float]) -> AerError:
    labels = itertools.product(LETTERS, repeat=len(weights).bit_length() // 2)
    return pauli_error([("".join(x)[::-1], w) for x, w in zip(labels, weights, strict=True)])


def with_pauli_errors(compiled: Compiled, noise: Noise) -> tuple[Compiled, bool]:
    """The circuits with `noise` among their gates as Aer's errors, and if that is its twirl."""
    process = with_noise(from_compiled(compiled), noise, twirled=True)
    halves = [compiled.alice.copy_empty_like(), compiled.bob.copy_empty_like()]
    own = {site: qubit for qubit, sites in enumerate(wires(compiled)) for site in sites}
    nodes = [[own[q] for q, owner in process.party.items() if owner == side] for side in (0, 1)]
    for operation, sites, *_ in process.actions:
        half, qubits = halves[process.party[sites[0]]], [own[site] for site in sites]
        if isinstance(operation, Retry):
            raise InputError(
                "a sampler has no wait of random length, so a run takes no pair_probability where "
                "qubits decay; sample has it"
            )
        if isinstance(operation, Arrive):
            for party, node, qubit in zip(halves, nodes, qubits, strict=True):
                if process.is_staged:
                    party.barrier(node)
                    party.reset(qubit)
        elif isinstance(operation, Read):
            if operation.confusion is not None:
                half.append(_pauli_error([*operation.confusion[0], 0, 0]), qubits)
            half.measure(qubits, [operation.clbit // 2])
        elif isinstance(operation, Depolarize):
            half.append(depolarizing_error(operation.strength, len(qubits)), qubits)
        elif isinstance(operation, Relax):
            half.append(_pauli_error(operation.chances().tolist()), qubits)
        else:
            half.append(operation, qubits)
    noisy = replace(compiled, alice=halves[0], bob=halves[1])
    vars(noisy)["blueprint"] = compiled.blueprint
    return noisy, process.is_twirled
