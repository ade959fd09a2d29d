"""A `Noise` as channels among a process's actions, by following a clock on every qubit."""

from collections import Counter
from collections.abc import Iterator

from qdistill.circuits.channels import is_noise
from qdistill.model.noise import Noise, decays, lifetimes, rate
from qdistill.simulation.actions import is_frame
from qdistill.simulation.channels import Depolarize, Relax, Retry
from qdistill.simulation.logic import TRUE
from qdistill.simulation.process import Action, Read


class Nodes:
    """Both parties' qubits, from one arrival to the next.

    `seconds` has the length of each stretch that has been run.
    """

    def __init__(
        self, noise: Noise, party: dict[int, int], twirled: bool, reads_last: bool
    ) -> None:
        self._noise, self._party = noise, party
        self._twirled, self._reads_last = twirled, reads_last
        self._stored: dict[int, None] = {}
        self.seconds: list[float] = []

    def run(self, arrival: Action, steps: list[Action]) -> Iterator[Action]:
        """The wait for a pair, its arrival, and `steps` with their noise.

        A step under a condition has its error only if it happens, but always takes its time.
        """
        noise, stored = self._noise, self._stored
        for qubit in arrival.qubits:
            stored.pop(qubit, None)
        if stored and noise.pair_time and decays(noise):
            attempt = tuple(self._relax(qubit, noise.pair_time) for qubit in stored)
            if noise.pair_probability < 1:
                yield Action(Retry(noise.pair_probability, attempt), tuple(stored))
            else:
                yield from (Action(wait, (q,)) for q, wait in zip(stored, attempt, strict=True))
        yield arrival
        stored |= dict.fromkeys(arrival.qubits)
        layer, clock = Counter[int](), dict[int, float]()
        depths = [0, 0]
        for step in steps:
            if is_noise(step.operation) or is_frame(step) or not step.qubits:
                yield step
                continue
            qubits, is_read = step.qubits, isinstance(step.operation, Read)
            side, start = self._party[qubits[0]], max(clock.get(qubit, 0.0) for qubit in qubits)
            level = depths[side] if is_read and self._reads_last else max(layer[q] for q in qubits)
            for qubit in qubits:
                yield from self._wait(qubit, level - layer[qubit], start - clock.get(qubit, 0.0))
            yield step
            if is_read:
                if step.when == TRUE:
                    stored.pop(qubits[0], None)
                clock[qubits[0]] = start + noise.readout_time
                continue
            if step.operation.name not in ("rz", "reset"):
                errors = self._depolarize(("one_qubit", "two_qubit")[len(qubits) - 1], qubits)
                yield from (error._replace(when=step.when) for error in errors)
            for qubit in qubits if len(qubits) == 2 else ():
                stored[qubit] = None  # Either may now hold the pair.
                layer[qubit], clock[qubit] = level + 1, start + noise.two_qubit_time
                depths[side] = max(depths[side], level + 1)
                yield from self._wait(qubit, 0, noise.two_qubit_time)
        self.seconds.append(end := max(clock.values(), default=0.0))
        for qubit in stored if steps else ():
            layers = depths[self._party[qubit]] - layer[qubit]
            yield from self._wait(qubit, layers, end - clock.get(qubit, 0.0))

    def _wait(self, qubit: int, layers: int, seconds: float) -> Iterator[Action]:
        if qubit in self._stored:
            for _ in range(layers):
                yield from self._depolarize("idle", (qubit,))
            if seconds and decays(self._noise):
                yield Action(self._relax(qubit, seconds), (qubit,))

    def _relax(self, qubit: int, seconds: float) -> Relax:
        return Relax(*lifetimes(self._noise, self._party[qubit]), seconds, self._twirled)

    def _depolarize(self, name: str, qubits: tuple[int, ...]) -> Iterator[Action]:
        if strength := rate(self._noise, name, self._party[qubits[0]]):
            yield Action(Depolarize(strength), qubits)
