"""The result of `check`."""

from dataclasses import dataclass

from qdistill.circuits.compiled import Compiled
from qdistill.model.columns import with_columns
from qdistill.model.display import html_table
from qdistill.model.outcome import Outcome, outcome_rows
from qdistill.model.protocol import Protocol
from qdistill.simulation.actions import listed

IN_DOUBT = "In doubt:"  # The start of the note that repeats the warning of other readings.


@dataclass(frozen=True)
class OtherReading:
    """Another way to read a circuit, which explains it as well as the one that `check` used.

    Attributes:
        options: the arguments of `check` that select it, beside those that were given.
        outcome: its figures; None if a simulation would have taken long.
    """

    options: dict[str, str | list[tuple[int, int]]]
    outcome: Outcome | None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
@with_columns("fidelity", "success_probability", "bell_state", "bell_fidelity")
class Check:
    """What `check` found.

    Attributes:
        simulated: the outcome in Aer, with any noise.
        layout: (Alice's qubit, Bob's qubit) for each input pair, as it was given or found.
        kept: the same for the outputs, at the end of the circuit.
        success: the rule of success that was used, in words.
        method: "aer"; or "formula" for a stabilizer protocol too wide for Aer, without noise.
            Then `simulated` is `analytic`.
        local: whether no gate joins Alice and Bob.
        crossing: the first gate that does, in words.
        conjugate: whether Bob's half acts as the complex conjugate of Alice's on the kept pairs
            and the measured bits, apart from a shift that the circuit records or that suits the
            input. None where that cannot be told, as for a circuit that is not Clifford.
        protocol: its matrix and shift, if it is a stabilizer protocol. If Bob's half is the
            conjugate only up to Paulis, they are the shift.
        analytic: Theorem 2 for that protocol, with ideal gates.
        two_qubit_count: of the costlier party, as CZs, if the circuit is local and Clifford.
        shorter: circuits with the same outcome and fewer two-qubit gates, if any were found.
        ok: the circuit is local, can succeed, is not known to break conjugacy, and agrees with
            Theorem 2 where that applies. Paulis that only change which Bell state comes out do
            not count against it, unless a compiled circuit records another.
        other_readings: those that explain the circuit as well, and give other figures. A warning
            lists them too.
        notes: the findings, and every guess, in words.
        fidelity, success_probability, bell_state, bell_fidelity: those of `simulated`.
    """

    simulated: Outcome
    local: bool
    crossing: str | None
    conjugate: bool | None
    protocol: Protocol | None
    analytic: Outcome | None
    two_qubit_count: int | None
    shorter: Compiled | None
    ok: bool
    notes: tuple[str, ...]
    layout: tuple[tuple[int, int], ...] = ()
    kept: tuple[tuple[int, int], ...] = ()
    success: str = ""
    method: str = "aer"
    other_readings: tuple[OtherReading, ...] = ()

    @property
    def fidelity(self) -> float:
        return self.simulated.fidelity

    @property
    def success_probability(self) -> float:
        return self.simulated.success_probability

    @property
    def bell_state(self) -> str:
        return self.simulated.bell_state

    @property
    def bell_fidelity(self) -> float:
        return self.simulated.bell_fidelity

    def __bool__(self) -> bool:
        return self.ok

    def _repr_html_(self) -> str:
        rows: list[list[object]] = [
            ["pairs", listed(self.layout, " ")],
            ["kept", listed(self.kept, " ")],
            ["success", self.success],
            ["local", self.local],
            ["conjugate", self.conjugate],
            *outcome_rows([self.simulated]),
        ]
        return html_table(f"Check {'passed' if self.ok else 'FAILED'}", rows, self.notes)

    def __repr__(self) -> str:
        return (
            f"Check(ok={self.ok}, local={self.local}, conjugate={self.conjugate}, "
            f"layout={self.layout}, kept={self.kept}, success={self.success!r}, "
            f"simulated={self.simulated}, notes={self.notes})"
        )
