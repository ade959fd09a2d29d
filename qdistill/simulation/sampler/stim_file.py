"""The whole experiment as a file for Stim and sinter.

Stim counts detectors and observables from a run without noise, in which a Pauli gate cancels out.
So the file's gates make an input that the protocol accepts and turns into Φ+. A quiet detector then
means success, and a quiet observable Φ+, whatever Paulis Bob applies.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from qdistill.algebra import gf2, pauli
from qdistill.algebra.gf2 import Bits, Floats
from qdistill.circuits.channels import EXPERIMENT, EXPERIMENT_KEYS
from qdistill.circuits.compiled import Compiled
from qdistill.circuits.operations import standard_gate
from qdistill.errors import warn
from qdistill.model.protocol import Protocol, accepted_errors
from qdistill.simulation.emitted import from_compiled
from qdistill.simulation.noise import with_noise
from qdistill.simulation.process import Action, rewired
from qdistill.simulation.sampler.circuit import script_of
from qdistill.simulation.sampler.jobs import centred_blocks, check_parities
from qdistill.simulation.sampler.shots import Wait

if TYPE_CHECKING:
    from qdistill.circuits.noise_models import AnyNoise


def stim_text(compiled: Compiled, blocks: Sequence[Floats], noise: AnyNoise | None) -> str:
    """The file for these circuits, on input blocks with these weights."""
    process = with_noise(from_compiled(compiled), noise, twirled=True)
    syndrome, reference = _reference(compiled.realised, centred_blocks(blocks)[0])
    corrections = (
        Action(standard_gate(letter.lower()), (bob,))
        for letter, (_, bob) in zip(compiled.accept[syndrome], process.kept, strict=True)
        if letter != "I"
    )
    process = replace(process, actions=(*process.actions, *corrections))
    script = script_of(process, blocks, check_parities(compiled), reference)
    comments = [EXPERIMENT, "Observables 2k and 2k + 1 are a Z and an X error on kept pair k."]
    if reference.any():
        comments.append("The first gates make the Bell states on which all of those are quiet.")
    if len(compiled.accept) > 1:
        comments.append(f"Quiet detectors stand for the syndrome {syndrome} alone.")
        warn(
            f"joint.stim holds only one of the protocol's {len(compiled.accept)} accepted "
            f"syndromes, {syndrome}, since a detector is a single parity; sample has them all"
        )
    if process.is_staged:
        comments.append("Each arrival takes new qubits.")
    if process.is_twirled:
        comments.append("The noise stands here as its Pauli twirl.")
    if any(isinstance(part, Wait) for part in script.parts):
        comments.append("Each random wait stands here as its mean channel on each qubit.")
        warn(
            "Stim has no wait of random length, so the file has each qubit's mean channel and "
            "lacks their correlation; sample has both"
        )
    wires = rewired(process, reads_last=True)
    for key, couples in zip(EXPERIMENT_KEYS, (wires.inputs, wires.kept), strict=True):
        comments.append(f"{key}: {json.dumps(couples)}")
    return "".join(f"# {comment}\n" for comment in comments) + str(script)


def _reference(protocol: Protocol, likeliest: Bits) -> tuple[str, Bits]:
    """An accepted syndrome, and an input that gives it and ends as Φ+.

    All Φ+ is tried first, and then the `likeliest` input, which keeps errors rare for a decoder.
    """
    kept, accept = 2 * protocol.keep, protocol.accept
    for product in (0 * likeliest, likeliest):
        output = gf2.matmul(protocol.matrix, product) ^ protocol.shift
        syndrome = "".join(map(str, output[kept + 1 :: 2].tolist()))
        if accept.get(syndrome) == pauli.to_label(output[:kept]):
            return syndrome, product
    return next(iter(accept)), accepted_errors(protocol)[0]
