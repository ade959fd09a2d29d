"""The result of `compile`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import Target

from qdistill.algebra.generator import Generator
from qdistill.circuits import joint
from qdistill.circuits.joint import Couples
from qdistill.circuits.layouts import PairLayout
from qdistill.circuits.programs import is_staged, program_of, resets_at_barriers
from qdistill.model.columns import with_columns
from qdistill.model.display import abridged, html_table
from qdistill.model.inputs import State
from qdistill.model.protocol import Protocol
from qdistill.model.schedule import Schedule


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
@with_columns("name", "pairs", "keep", "qubits", "two_qubit_count", "depth")
class Compiled:
    """Alice's and Bob's circuits for a protocol. It succeeds when clbit j agrees for every j.

    Attributes:
        protocol: what was compiled.
        alice: Alice's circuit. If qubits are reused, a barrier and a reset mark each arrival.
        bob: Bob's circuit: the complex conjugate, followed by the protocol's shift.
        inputs: for each input pair, its qubit in `alice` and its qubit in `bob`. A qubit
            that is reused stands here several times.
        kept: the same for each output pair.
        measured: the same for the pair measured into each clbit.
        generators: Alice's generators in time order.
        realised: a protocol with the same outcome, whose matrix the circuits follow bit for bit.
        shared_device: whether both circuits use the qubit numbers of one device.
        target: that device, if the circuits are in its native gates.
        arrivals: the input pairs in the order in which they arrive.
        basis: "cx" if each generator is written as a CNOT between one-qubit gates.
        interrupted: whether Ctrl-C cut the search for these circuits short.
        name, pairs, keep: those of `protocol`.
        qubits: the qubits per node that hold a pair at some time.
        two_qubit_count: two-qubit gates per party. A move is one.
        depth: layers of two-qubit gates per party.

    Where the parties' regions differ, the last three are the larger party's.
    """

    protocol: Protocol
    alice: QuantumCircuit
    bob: QuantumCircuit
    inputs: Couples
    kept: Couples
    measured: Couples
    generators: tuple[Generator, ...]
    realised: Protocol
    shared_device: bool = False
    target: Target | None = None
    arrivals: tuple[int, ...] = ()
    basis: str | None = None
    interrupted: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "arrivals", tuple(self.arrivals or range(len(self.inputs))))
        for party in ("alice", "bob"):
            object.__setattr__(self, party, resets_at_barriers(getattr(self, party)))

    @property
    def name(self) -> str | None:
        return self.protocol.name

    @property
    def pairs(self) -> int:
        return len(self.inputs)

    @property
    def keep(self) -> int:
        return len(self.kept)

    @property
    def qubits(self) -> int:
        return self._qubits

    @property
    def two_qubit_count(self) -> int:
        return self._two_qubit_count

    @property
    def depth(self) -> int:
        return self._depth

    @cached_property
    def reuses_qubits(self) -> bool:
        """Whether the pairs come one at a time, each marked by a barrier and a reset."""
        return is_staged(self.alice)

    @cached_property
    def _qubits(self) -> int:
        if not self.reuses_qubits:
            return len(self.inputs)
        return max(len(self.blueprint.alice.qubits), len(self.blueprint.bob.qubits))

    @cached_property
    def _two_qubit_count(self) -> int:
        return max(int(circuit.num_nonlocal_gates()) for circuit in (self.alice, self.bob))

    @cached_property
    def _depth(self) -> int:
        return max(
            int(c.depth(lambda item: len(item.qubits) == 2 and item.name != "barrier"))
            for c in (self.alice, self.bob)
        )

    @property
    def accept(self) -> dict[str, str]:
        """The accepted syndromes of these circuits, each with Bob's correction of the kept pairs.

        Character j of a syndrome is 1 if the parties' clbits j differ.
        """
        return self.realised.accept

    @cached_property
    def schedule(self) -> Schedule:
        """Each party's program as plain values, which is what `evaluate` reads under noise."""
        programs = (
            program_of(
                circuit, [c[side] for c in self.inputs], [c[side] for c in self.kept], self.arrivals
            )
            for side, circuit in enumerate((self.alice, self.bob))
        )
        return Schedule(self.realised, *programs)

    @cached_property
    def blueprint(self) -> Schedule:
        """`schedule` before translation into CNOTs or a backend's gates."""
        return self.schedule

    def joint(
        self, state: State | None = None, *, layout: PairLayout | None = None, dynamic: bool = False
    ) -> QuantumCircuit:
        """Both parties in one circuit, measuring into the registers `alice` and `bob`.

        Args:
            state: if given, the input pairs are prepared as they arrive, behind a barrier. A
                noisy pair is Φ+ followed by a Pauli channel, which only a simulator can run.
            layout: where each party's qubit k goes: "halves" (k and n + k, the default),
                "interleaved" (2k and 2k + 1), "nested" (k and 2n − 1 − k), or a list of n
                couples. Circuits for one device keep its qubit numbers and take no layout.
            dynamic: add a one-bit register `success`, computed from the measured bits, and
                apply Bob's corrections if several syndromes are accepted. On a backend without
                `store` the bit is measured off a spent qubit, where readout error can flip it;
                `postselect` computes it anew. OpenQASM 2 cannot express this form.
        """
        return joint.join(self, state, layout, dynamic)

    def _repr_html_(self) -> str:
        rows = [
            ("Alice's generators", abridged(self.generators)),
            ("two-qubit gates per party", self.two_qubit_count),
            ("depth", self.depth),
            ("qubits per node", self.qubits),
            ("inputs (Alice's qubit, Bob's)", abridged(self.inputs)),
            ("kept", abridged(self.kept)),
        ]
        return html_table(f"{self.protocol.name or 'Protocol'}, compiled", rows)

    def __repr__(self) -> str:
        name = f"name={self.protocol.name!r}, " if self.protocol.name else ""
        qubits = f"qubits={self.qubits}, " * self.reuses_qubits
        interrupted = ", interrupted=True" if self.interrupted else ""
        return (
            f"Compiled({name}pairs={len(self.inputs)}, keep={len(self.kept)}, {qubits}"
            f"two_qubit_count={self.two_qubit_count}, depth={self.depth}{interrupted})"
        )
