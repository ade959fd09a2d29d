"""Whether circuits carry out a protocol, for any number of pairs and any input state.

Without noise the circuits are Clifford, so what they do to Φ+ pairs, and to an X and a Z on each
of those, settles what they do to every product of Bell states.
"""

import numpy as np
import stim

from qdistill.algebra import gf2, pauli
from qdistill.algebra.gf2 import Bits
from qdistill.model.protocol import Protocol, accepted_errors, logical_rows, stabilizer_rows
from qdistill.simulation.process import Process, rewired
from qdistill.simulation.sampler.circuit import script_of
from qdistill.simulation.sampler.judging import Accepted
from qdistill.simulation.sampler.shots import Source, packed, unpacked

_RUNS = 128  # A random bit looks fixed in all of them with chance 2^−127.


def first_flaw(process: Process, protocol: Protocol) -> str | None:
    """The first way in which a noiseless process differs from `protocol`, in words."""
    compared, kept = len(process.compared), 2 * len(process.kept)
    if (len(process.inputs), len(process.kept)) != (protocol.pairs, protocol.keep):
        return "the circuits take or keep another number of pairs"
    source = Source(script_of(process, [np.array([1.0, 0, 0, 0])] * protocol.pairs))
    detectors, observables = source.draw(_RUNS, np.random.default_rng(0))
    results, outputs = unpacked(detectors, compared), unpacked(observables, kept)
    for clbit in np.flatnonzero((results != results[0]).any(axis=0)):
        return f"Alice and Bob measure different Paulis into clbit {clbit}"
    for bit in np.flatnonzero((outputs != outputs[0]).any(axis=0)):
        return f"Alice and Bob keep different logicals on pair {bit // 2}"
    inputs = rewired(process, reads_last=True).inputs
    measured, logicals = _responses(source.circuit, [bob for _, bob in inputs])
    stabilizers = gf2.to_ints(pauli.times_p(stabilizer_rows(protocol)))
    if (row := _first_outside(stabilizers, measured)) is not None:
        return f"clbit {row} does not measure a stabilizer"
    if len(gf2.independent(gf2.to_ints(measured))) < len(stabilizers):
        return "the clbits leave a stabilizer unmeasured"
    differences = logicals ^ pauli.times_p(logical_rows(protocol))
    if (row := _first_outside(stabilizers, differences)) is not None:
        return f"kept pair {row // 2} has the wrong logical {'XZ'[row % 2]}"
    errors = accepted_errors(protocol)
    passed, left = Accepted(process.accept).applied(
        packed(gf2.matmul(errors, measured.T) ^ results[0]),
        packed(gf2.matmul(errors, logicals.T) ^ outputs[0]),
    )
    if not passed.all() or len(process.accept) != len(errors):
        return "a stabilizer has the wrong sign, so other results are accepted"
    for bit in np.flatnonzero(unpacked(left, kept).any(axis=0)):
        return f"the logical {'XZ'[bit % 2]} of kept pair {bit // 2} has the wrong sign"
    return None


def _responses(circuit: stim.Circuit, qubits: list[int]) -> tuple[Bits, Bits]:
    """The detectors and observables that Z, and then X, on each input pair flip, as columns."""
    frames = stim.FlipSimulator(
        batch_size=2 * len(qubits),
        num_qubits=circuit.num_qubits,
        disable_stabilizer_randomization=True,
    )
    for pair, qubit in enumerate(qubits):
        for column, letter in enumerate("ZX", 2 * pair):
            frames.set_pauli_flip(letter, qubit_index=qubit, instance_index=column)
    start = next(k for k, instruction in enumerate(circuit) if instruction.name == "TICK")
    frames.do(circuit[start:])
    flips = frames.get_detector_flips(), frames.get_observable_flips()
    return flips[0].astype(np.uint8), flips[1].astype(np.uint8)


def _first_outside(basis: list[int], rows: Bits) -> int | None:
    """The first of `rows` that is no sum of the independent vectors in `basis`."""
    new = gf2.independent([*basis, *gf2.to_ints(rows)])[len(basis) :]
    return new[0] - len(basis) if new else None
