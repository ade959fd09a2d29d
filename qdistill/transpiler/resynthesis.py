"""The pass that rewrites the Clifford parts of any circuit."""

import math
from collections.abc import Sequence

from qiskit.dagcircuit import DAGCircuit

from qdistill.circuits.devices import as_parties
from qdistill.errors import InputError, shown
from qdistill.synthesis.budget import Search
from qdistill.synthesis.graphs import MAX_DEVICE_QUBITS, Coupling, as_edges, neighbours
from qdistill.synthesis.options import as_options
from qdistill.transpiler import blocks
from qdistill.transpiler.base import Pass
from qdistill.transpiler.shortening import shortened
from qdistill.transpiler.steps import count_wires, to_dag, to_steps

_STEPS_PER_GATE, _STEPS = 20, 500_000  # The work that may go unrewarded, at effort 1.


class SynthesizeGenerators(Pass):
    """Rewrite each block of Clifford gates as generators, where that saves two-qubit gates.

    Blocks are found by what gates do, not by their names, and a SWAP counts as three. Each is
    tried whole and in narrow windows; depth is not limited. Only plain unitary gates are
    rewritten, and the global phase is kept. All else stays as it is: labelled gates, parameters,
    delays, measurements, barriers, `BellPair`s, sub-circuits that hold any of these, and control
    flow with its bodies.

    Args:
        alice: the indices of one party's qubits.
        bob: those of the other. No block then spans two parties (the remaining qubits are a
            third), so gates between them stay and no new one appears.
        coupling_map: for a circuit that is already routed; new gates keep to its edges.
        method: as for `decompose`.
        effort: as for `decompose`.

    >>> from qiskit import QuantumCircuit
    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.cx(0, 1), circuit.swap(0, 1), circuit.t(0)
    >>> SynthesizeGenerators()(circuit).num_nonlocal_gates()
    2
    """

    def __init__(
        self,
        *,
        alice: Sequence[int] = (),
        bob: Sequence[int] = (),
        coupling_map: Coupling | None = None,
        method: str = "auto",
        effort: float = 1,
    ) -> None:
        super().__init__()
        self._parties = as_parties(alice, bob, MAX_DEVICE_QUBITS)
        self._edges = None if coupling_map is None else as_edges(coupling_map)[0]
        self._options = as_options(method, effort, "gates")

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Run the pass on `dag`."""
        parties = as_parties(*self._parties, dag.num_qubits())
        for node in dag.op_nodes():
            if any(isinstance(angle, float) and math.isnan(angle) for angle in node.params):
                qubit = dag.find_bit(node.qargs[0]).index if node.qargs else "none"
                raise InputError(f"{shown(node.name)} on qubit {qubit} has the angle NaN")
        sides = {qubit: side for side, party in enumerate(parties) for qubit in party}
        steps = to_steps(dag, sides=sides)
        graph = None if self._edges is None else neighbours(range(dag.num_qubits()), self._edges)
        allowance = max(1, self._options.effort) * (_STEPS + _STEPS_PER_GATE * len(steps))
        new = shortened(steps, count_wires(dag), Search(self._options, graph), allowance)
        return to_dag(dag, new, None) if blocks.cost(new) < blocks.cost(steps) else dag
