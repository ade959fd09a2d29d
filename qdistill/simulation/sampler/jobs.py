"""From compiled circuits, a state and a choice of decoder to the job that samples them."""

from __future__ import annotations

import typing
from collections.abc import Sequence

import numpy as np

from qdistill.algebra import gf2, pauli
from qdistill.algebra.gf2 import Bits, Floats
from qdistill.circuits.compiled import Compiled
from qdistill.errors import InputError, require_int, require_real, shown
from qdistill.model.inputs import block_pairs
from qdistill.model.protocol import Protocol, check_rows
from qdistill.simulation.process import Process
from qdistill.simulation.sampler.bposd import BpOsd, require_size
from qdistill.simulation.sampler.circuit import script_of
from qdistill.simulation.sampler.decoding import Decoder, Foreign, require_extra
from qdistill.simulation.sampler.judging import Correction, Job, Postselection
from qdistill.simulation.sampler.matching import Matching, input_edges, is_graph_exact
from qdistill.simulation.sampler.optimal import Optimal, require_reach
from qdistill.simulation.sampler.shots import packed

if typing.TYPE_CHECKING:
    import sinter

    from qdistill.circuits.noise_models import AnyNoise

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

    def require_fit(
        self, protocol: Protocol, blocks: Sequence[Floats], noise: AnyNoise | None
    ) -> None:
        """Refuse a code that the decoder cannot take, where that is clear before compiling it."""
        if self.decoder == "optimal":
            require_reach(protocol)
        elif self.decoder == "matching":
            checks, possible = check_rows(protocol), _possible(centred_blocks(blocks)[1], noise)
            input_edges(pauli.times_p(checks), protocol.matrix[: 2 * protocol.keep], possible)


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


def job_of(
    compiled: Compiled,
    process: Process,
    blocks: Sequence[Floats],
    noise: AnyNoise | None,
    choice: Choice,
) -> Job:
    """The circuit to run, and the rule that judges its shots. `process` has the twirled `noise`."""
    if choice.decoder is None:
        rule = Postselection(compiled.accept, compiled.reuses_qubits)
        return Job(script_of(process, blocks), rule)
    realised, checks = compiled.realised, check_parities(compiled)
    script, kept = script_of(process, blocks, checks), 2 * realised.keep
    # A decoder takes errors to be rare, so it counts them from each block's likeliest product.
    likeliest, centred = centred_blocks(blocks)
    model = script_of(process, centred, checks) if likeliest.any() else script
    decoder: Decoder
    if not isinstance(choice.decoder, str):
        decoder = Foreign(choice.decoder, model)
    elif choice.decoder == "optimal":
        decoder = Optimal.for_circuits(compiled, centred, noise, checks)
    elif choice.decoder == "bposd":
        if noise is not None:
            require_size(compiled.two_qubit_count, len(checks))
        decoder = BpOsd(model, choice.min_confidence is not None)
    else:
        seen = pauli.times_p(check_rows(compiled.protocol))
        edges = input_edges(seen, realised.matrix[:kept], _possible(centred, noise))
        is_independent = noise is None and all(block_pairs(block) == 1 for block in blocks)
        is_exact = is_independent and is_graph_exact(seen, realised.matrix[:kept])
        decoder = Matching(model, edges, choice.min_confidence is not None, is_exact)
    outputs = gf2.matmul(realised.matrix, likeliest) ^ realised.shift
    expected = packed(gf2.matmul(checks, outputs[kept + 1 :: 2])), packed(outputs[:kept])
    return Job(script, Correction(decoder, expected, choice.max_weight, choice.min_confidence))


def looks_up(decoder: Decoder) -> bool:
    """Whether a table of the likeliest errors answers before `decoder` does."""
    return isinstance(decoder, BpOsd) or (isinstance(decoder, Matching) and not decoder.is_exact)


def check_parities(compiled: Compiled) -> Bits:
    """For each of the user's checks, the comparisons that add up to it."""
    images = gf2.matmul(check_rows(compiled.protocol), compiled.realised.matrix.T)
    return images[:, 2 * compiled.protocol.keep :: 2]


def centred_blocks(blocks: Sequence[Floats]) -> tuple[Bits, tuple[Floats, ...]]:
    """The likeliest input error, and the blocks once it is undone."""
    bests = [int(block.argmax()) for block in blocks]
    both = list(zip(blocks, bests, strict=True))
    bits = "".join(format(best, f"0{2 * block_pairs(block)}b") for block, best in both)
    centred = tuple(block[np.arange(len(block)) ^ best] for block, best in both)
    return gf2.as_bits("error", bits), centred


def _possible(blocks: Sequence[Floats], noise: AnyNoise | None) -> Bits:
    """For each pair, whether X, Z and Y can strike it. A faulty gate can act like any of them."""
    marginals = [
        block.reshape(4**pair, 4, -1).sum(axis=(0, 2))[1:]
        for block in blocks
        for pair in range(block_pairs(block))
    ]
    return ((np.array(marginals) > 0) | (noise is not None)).astype(np.uint8)
