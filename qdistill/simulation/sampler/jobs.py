"""From compiled circuits, a state and a choice of decoder to the job that samples them."""

from __future__ import annotations

import typing
from collections.abc import Sequence

import numpy as np

from qdistill.algebra import gf2, pauli
from qdistill.algebra.gf2 import Bits, Floats
from qdistill.circuits.compiled import Compiled
from qdistill.circuits.programs import is_staged
from qdistill.errors import InputError, require_int, require_real, shown, warn
from qdistill.model.inputs import State, as_weights, block_pairs
from qdistill.model.noise import Noise, relaxes
from qdistill.model.protocol import check_rows, is_plain
from qdistill.simulation.emitted import from_compiled
from qdistill.simulation.noise import with_noise
from qdistill.simulation.process import Process
from qdistill.simulation.sampler.bposd import BpOsd
from qdistill.simulation.sampler.circuit import script_of
from qdistill.simulation.sampler.decoding import Decoder, Foreign, require_extra
from qdistill.simulation.sampler.judging import Correction, Job, Postselection
from qdistill.simulation.sampler.matching import Matching, input_edges
from qdistill.simulation.sampler.optimal import Optimal
from qdistill.simulation.sampler.shots import Wait, packed

if typing.TYPE_CHECKING:
    import sinter

DECODERS = {"matching": ("pymatching",), "bposd": ("ldpc",), "optimal": ()}


class Choice:
    """A user's decoder and thresholds, checked."""

    def __init__(
        self,
        decoder: str | sinter.Decoder | None,
        max_weight: int | None,
        min_confidence: float | None,
    ) -> None:
        self.decoder, self.name = decoder, _decoder_name(decoder)
        if decoder is None and (max_weight is not None or min_confidence is not None):
            raise InputError("max_weight and min_confidence limit what is decoded: give a decoder")
        if min_confidence is not None:
            min_confidence = require_real("min_confidence", min_confidence)
            if not isinstance(decoder, str):
                raise InputError(
                    "a sinter.Decoder does not say how sure it is; give max_weight in place of "
                    f"min_confidence, or use one of {', '.join(DECODERS)}"
                )
        self.max_weight = None if max_weight is None else require_int("max_weight", max_weight, 0)
        self.min_confidence = min_confidence


def _decoder_name(decoder: str | sinter.Decoder | None) -> str | None:
    if decoder is None:
        return None
    if isinstance(decoder, str) and decoder in DECODERS:
        require_extra(f"the decoder {decoder!r}", *DECODERS[decoder])
        return decoder
    if not isinstance(decoder, type) and hasattr(decoder, "compile_decoder_for_dem"):
        return type(decoder).__name__
    raise InputError(
        f"decoder must be one of {', '.join(DECODERS)}, or an instance of sinter.Decoder, not "
        f"{shown(decoder)}"
    )


def as_noise(noise: Noise | None) -> Noise:
    """`noise`, if Stim can sample it."""
    if noise is not None and not isinstance(noise, Noise):
        raise InputError(
            "Stim takes a qdistill.Noise, and no Aer noise model or backend; noise cannot be "
            f"{shown(noise)}"
        )
    return noise or Noise()


def job_of(compiled: Compiled, blocks: Sequence[Floats], noise: Noise, choice: Choice) -> Job:
    """The circuit to run, and the rule that judges its shots."""
    experiment = _experiment(compiled, noise)
    if choice.decoder is None:
        rule = Postselection(compiled.accept, is_staged(compiled.alice))
        return Job(script_of(experiment, blocks), rule)
    realised, checks = compiled.realised, _parities(compiled)
    script, kept = script_of(experiment, blocks, checks), 2 * realised.keep
    # A decoder takes errors to be rare, so it counts them from each block's likeliest product.
    likeliest, centred = _centred(blocks)
    model = script_of(experiment, centred, checks) if likeliest.any() else script
    decoder: Decoder
    if not isinstance(choice.decoder, str):
        decoder = Foreign(choice.decoder, model)
    elif choice.decoder == "optimal":
        decoder = Optimal(compiled.schedule, centred, noise, checks)
    elif choice.decoder == "bposd":
        decoder = BpOsd(model, choice.min_confidence is not None)
    else:
        seen = pauli.times_p(check_rows(compiled.protocol))
        edges = input_edges(seen, realised.matrix[:kept], _possible(centred, noise))
        decoder = Matching(model, edges, choice.min_confidence is not None)
    outputs = gf2.matmul(realised.matrix, likeliest) ^ realised.shift
    expected = packed(gf2.matmul(checks, outputs[kept + 1 :: 2])), packed(outputs[:kept])
    return Job(script, Correction(decoder, expected, choice.max_weight, choice.min_confidence))


def stim_text(compiled: Compiled, state: State, noise: Noise | None) -> str:
    """The whole experiment as a file for Stim and sinter."""
    blocks, noise = as_weights(state, compiled.protocol.pairs), as_noise(noise)
    script = script_of(_experiment(compiled, noise), blocks, _parities(compiled))
    comments = [
        "Detector j is check j of the code, which Alice and Bob compare.",
        "Observables 2k and 2k + 1 are a Z and an X error on kept pair k.",
    ]
    if not is_plain(compiled.accept.items()) or compiled.realised.shift.any():
        comments.append(
            "Both count from a run on perfect pairs, whatever the protocol accepts and corrects."
        )
    if not is_plain(compiled.accept.items()):
        warn("joint.stim holds neither the protocol's other accepted syndromes nor its corrections")
    comments += ["Each arrival takes new qubits."] * is_staged(compiled.alice)
    comments += ["Relaxation stands here as its Pauli twirl."] * relaxes(noise)
    if any(isinstance(part, Wait) for part in script.parts):
        comments.append("Each random wait stands here as its mean channel on each qubit.")
        warn(
            "Stim has no wait of random length, so the file has each qubit's mean channel and "
            "lacks their correlation; sample has both"
        )
    return "".join(f"# {comment}\n" for comment in comments) + str(script)


def _experiment(compiled: Compiled, noise: Noise) -> Process:
    clean = from_compiled(compiled)
    return with_noise(clean, noise, twirled=True)


def _parities(compiled: Compiled) -> Bits:
    """For each of the user's checks, the comparisons that add up to it."""
    images = gf2.matmul(check_rows(compiled.protocol), compiled.realised.matrix.T)
    return images[:, 2 * compiled.protocol.keep :: 2]


def _centred(blocks: Sequence[Floats]) -> tuple[Bits, tuple[Floats, ...]]:
    """The likeliest input error, and the blocks once it is undone."""
    bests = [int(block.argmax()) for block in blocks]
    both = list(zip(blocks, bests, strict=True))
    bits = "".join(format(best, f"0{2 * block_pairs(block)}b") for block, best in both)
    centred = tuple(block[np.arange(len(block)) ^ best] for block, best in both)
    return gf2.as_bits("error", bits), centred


def _possible(blocks: Sequence[Floats], noise: Noise) -> Bits:
    """For each pair, whether X, Z and Y can strike it. A faulty gate can act like any of them."""
    marginals = [
        block.reshape(4**pair, 4, -1).sum(axis=(0, 2))[1:]
        for block in blocks
        for pair in range(block_pairs(block))
    ]
    return ((np.array(marginals) > 0) | bool(noise)).astype(np.uint8)
