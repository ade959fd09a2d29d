"""The circuits that can run one code as a round, each with the output errors that it leaves."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

from qdistill.discovery.planner import gates
from qdistill.discovery.planner.columns import Column
from qdistill.discovery.planner.standard_form import StandardForm
from qdistill.model.noise import Noise, decays
from qdistill.model.protocol import Protocol
from qdistill.theory.noisy_marginals import NoisyMarginals, flips_of
from qdistill.theory.waiting import round_marginals, round_seconds, within_round

_SMALL = 8  # On so few pairs, the shortest circuit often lets the fewest faults by as well.


class Variant(NamedTuple):
    """A protocol with one choice of gates.

    Attributes:
        floor: about the infidelity that the noise alone leaves on the worst output.
        faults: about the chance of any fault in one attempt.
    """

    marginals: NoisyMarginals
    seconds: float = 0.0
    floor: float = 0.0
    faults: float = 0.0

    @property
    def protocol(self) -> Protocol:
        return self.marginals.protocol


class RoundCode:
    """The code of `columns`, for pairs whose errors are, likeliest first, `letters`."""

    def __init__(
        self, columns: Sequence[Column], letters: Sequence[int], name: str, noise: Noise | None
    ) -> None:
        self._form, self._noise = StandardForm(columns, letters, name), noise

    @functools.cached_property
    def ideal(self) -> Variant:
        """With perfect gates."""
        protocol = self._form.protocol()
        return Variant(NoisyMarginals(protocol, flips_of((), protocol.keep, 0)))

    @functools.cached_property
    def lowest_floor(self) -> Variant:
        """With the gates that let the fewest faults by."""
        if self._noise is None:
            return self.ideal
        variants = [self._scored(self._form.with_gates())]
        if self._noise.idle or decays(within_round(self._noise)):
            variants.append(self._scored(self._form.with_gates(finish_together=True)))
        if variants[0].protocol.pairs <= _SMALL:
            variants.append(self.short)
        return min(variants, key=lambda variant: (float(f"{variant.floor:.3e}"), variant.faults))

    @functools.cached_property
    def short(self) -> Variant:
        """With few gates, so that fewer attempts fail."""
        if self._noise is None:
            return self.ideal
        return self._scored(gates.with_gates_of(gates.quickest(self.ideal.protocol)))

    def _scored(self, protocol: Protocol) -> Variant:
        assert self._noise is not None
        schedule = gates.own_schedule(protocol)
        marginals = round_marginals(schedule, self._noise)
        floor, faults = marginals.flips.undetected().max(), marginals.flips.rates.sum()
        return Variant(marginals, round_seconds(schedule, self._noise), floor, faults)
