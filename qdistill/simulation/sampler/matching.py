"""Minimum-weight matching, by PyMatching, with the correlations between an error's edges."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from qdistill.algebra import gf2
from qdistill.algebra.gf2 import Bits, Floats
from qdistill.errors import InputError
from qdistill.simulation.sampler import decoding, graphs
from qdistill.simulation.sampler.decoding import Decode, Guesses
from qdistill.simulation.sampler.graphs import Edge, Split
from qdistill.simulation.sampler.lookup import with_lookup
from qdistill.simulation.sampler.shots import Script, unpacked

_OTHERS = "use the decoder 'bposd', or 'optimal' for a small code"


def input_edges(checks: Bits, logicals: Bits, possible: Bits) -> tuple[tuple[Edge, ...], ...]:
    """For each pair, the two of X, Z and Y that upset the fewest checks; the third is their sum.

    Columns 2j and 2j + 1 of `checks` and `logicals` say what Z and X on pair j flip, and
    `possible[j]` whether X, Z and Y can strike it.
    """
    columns = list(map(Edge, gf2.to_ints(checks.T), gf2.to_ints(logicals.T)))
    pairs = []
    for pair, (z, x) in enumerate(zip(columns[::2], columns[1::2], strict=True)):
        errors = x, z, Edge(x.detectors ^ z.detectors, x.observables ^ z.observables)
        sizes = [error.detectors.bit_count() for error in errors]
        order = sorted(range(3), key=sizes.__getitem__)
        if sizes[order[1]] > 2:
            for code in order:
                if sizes[code] > 2 and possible[pair, code]:
                    raise InputError(
                        "matching needs errors that upset at most two checks each, but "
                        f"{'XZY'[code]} on pair {pair} upsets {sizes[code]}; {_OTHERS}"
                    )
        pairs.append(tuple(errors[code] for code in order[:2] if 0 < sizes[code] <= 2))
    return tuple(pairs)


def is_graph_exact(checks: Bits, logicals: Bits) -> bool:
    """Whether the checks on X and on Z make two graphs, in which each edge has one meaning.

    The arguments are as for `input_edges`.
    """
    if (checks[:, ::2].any(axis=1) & checks[:, 1::2].any(axis=1)).any():
        return False
    edges = set(map(Edge, gf2.to_ints(checks.T), gf2.to_ints(logicals.T))) | {Edge(0, 0)}
    return len(edges) == len({edge.detectors for edge in edges})


@dataclass(frozen=True)
class Matching:
    """Matches on the graph of the user's checks. With `is_rated` it finds the nearest rival too.

    `is_exact` says that only single pairs have errors, and that `is_graph_exact` holds. Otherwise
    the graph only approximates the errors, and the likeliest are looked up.
    """

    script: Script
    inputs: tuple[tuple[Edge, ...], ...]
    is_rated: bool
    is_exact: bool
    batch: int = 1 << 16

    def built(self) -> Decode:
        """The function from packed detectors to guesses."""
        import pymatching

        model = decoding.error_model(self.script)
        checks, bits = model.num_detectors, model.num_observables
        errors = decoding.errors_of(model)
        splits = graphs.decomposed(errors, self.inputs, checks, bits)
        matching = pymatching.Matching.from_detector_error_model(
            graphs.as_model(graphs.tuned(splits, self.inputs), checks, bits),
            enable_correlations=True,
        )
        gaps = _gaps(splits, self.inputs, checks, bits) if self.is_rated else None

        def decode(detectors: Bits) -> Guesses:
            try:
                flips = matching.decode_batch(
                    detectors,
                    bit_packed_shots=True,
                    bit_packed_predictions=True,
                    enable_correlations=True,
                )
            except ValueError:
                raise InputError(
                    "the circuits gave a syndrome that no error explains; verify them"
                ) from None
            if gaps is None:
                return Guesses(flips)
            nearest = gaps(unpacked(detectors, checks), unpacked(flips, bits))
            return Guesses(flips, decoding.confidence_of(nearest))

        return decode if self.is_exact else with_lookup(decode, errors, checks, bits, self.is_rated)


def _gaps(
    splits: Sequence[Split], inputs: Sequence[Sequence[Edge]], checks: int, bits: int
) -> Callable[[Bits, Bits], Floats]:
    """The function that gives how much heavier the lightest matching with other flips is.

    Adding checks to an observable moves it onto edges at the boundary. Those then end on a node
    of their own, which forces the observable either way.
    """
    import pymatching

    plain = [edge for edges in inputs for edge in edges]
    values = graphs.gauge(plain)

    def moved(edge: Edge) -> Edge:
        flips = edge.observables
        for node in graphs.members(edge.detectors):
            flips ^= values[node]
        return Edge(edge.detectors, flips)

    ends = {edge.detectors: edge for edge in plain}.values()
    if any(_is_long(moved(edge)) for edge in ends):
        raise InputError(
            "matching can rate a correction only if the logical errors end on a boundary, as in "
            f"a surface code; give max_weight in place of min_confidence, or {_OTHERS}"
        )
    # A fault that spans half the code joins two checks the long way round, and is left out.
    splits = [*splits, *((graphs.RARE, [edge]) for edge in ends)]
    shifted = [(p, list(map(moved, own))) for p, own in splits]
    shifted = [(p, own) for p, own in shifted if not any(map(_is_long, own))]
    rivals = {}
    for bit in range(bits):
        if any(edge.observables >> bit & 1 for _, own in shifted for edge in own):
            forced = (
                (chance, [Edge(nodes | (flips >> bit & 1) << checks, 0) for nodes, flips in own])
                for chance, own in shifted
            )
            rivals[bit] = pymatching.Matching.from_detector_error_model(
                graphs.as_model(forced, checks + 1, 1), enable_correlations=True
            )
    added = gf2.from_ints([values.get(node, 0) for node in range(checks)], bits)

    def gaps(syndromes: Bits, flips: Bits) -> Floats:
        nearest, chosen = np.full(len(flips), np.inf), flips ^ gf2.matmul(syndromes, added)
        for bit, matching in rivals.items():
            own, other = (
                matching.decode_batch(
                    np.column_stack([syndromes, side]),
                    return_weights=True,
                    enable_correlations=True,
                )[1]
                for side in (chosen[:, bit], chosen[:, bit] ^ 1)
            )
            nearest = np.minimum(nearest, other - own)
        return nearest

    return gaps


def _is_long(edge: Edge) -> bool:
    return edge.detectors.bit_count() == 2 and edge.observables != 0
