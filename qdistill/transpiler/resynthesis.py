"""The pass that rewrites the Clifford parts of any circuit."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.dagcircuit.collect_blocks import BlockCollector
from qiskit.quantum_info import Clifford, Statevector
from qiskit.transpiler import TransformationPass

from qdistill.circuits.devices import as_parties
from qdistill.circuits.lowering import in_standard_gates
from qdistill.circuits.reading import as_clifford, two_qubit_cost
from qdistill.circuits.resynthesis import synthesize_clifford
from qdistill.errors import InputError, shown
from qdistill.synthesis.graphs import MAX_DEVICE_QUBITS, as_edges, connecting_edges
from qdistill.synthesis.options import as_options
from qdistill.transpiler.distillation import LINK

MAX_PHASE_QUBITS = 14


class _TakesArrays(type(TransformationPass)):  # type: ignore[misc]
    """Qiskit compares a pass's arguments with ==, which fails for arrays, so they become lists."""

    def __call__(cls, *args: Any, **options: Any) -> Any:
        lists = {key: x.tolist() for key, x in options.items() if isinstance(x, np.ndarray)}
        return super().__call__(*args, **options | lists)


class SynthesizeGenerators(TransformationPass, metaclass=_TakesArrays):  # type: ignore[misc]
    """Rewrite each block of Clifford gates as generators, where that saves two-qubit gates.

    Blocks are found by what gates do, not by their names, and a SWAP counts as three. All else
    stays as it is: other gates, parameters, measurements, barriers, `BellPair`s, and control flow
    with its bodies. The global phase is kept for blocks of up to 14 qubits.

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
        coupling_map: object = None,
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
        for node in dag.op_nodes():  # Qiskit cannot find such a node again.
            if any(isinstance(angle, float) and math.isnan(angle) for angle in node.params):
                qubit = dag.find_bit(node.qargs[0]).index if node.qargs else "none"
                raise InputError(f"{shown(node.name)} on qubit {qubit} has the angle NaN")
        side = {
            dag.qubits[index]: number for number, party in enumerate(parties) for index in party
        }

        def fits(node: DAGOpNode) -> bool:
            is_local = len({side.get(qubit) for qubit in node.qargs}) == 1
            return (
                is_local
                and node.name != LINK
                and not node.is_directive()
                and not node.is_control_flow()
                and as_clifford(node.op) is not None
            )

        for block in BlockCollector(dag).collect_all_matching_blocks(fits, min_block_size=1):
            self._rewrite(dag, block)
        return dag

    def _rewrite(self, dag: DAGCircuit, block: list[DAGOpNode]) -> None:
        cost = sum(two_qubit_cost(node.op) for node in block)
        if cost < 2:
            return
        indices = sorted({dag.find_bit(qubit).index for node in block for qubit in node.qargs})
        edges = None if self._edges is None else connecting_edges(self._edges, indices)
        if self._edges is not None and edges is None:
            return
        wires = {dag.qubits[index]: place for place, index in enumerate(indices)}
        old = QuantumCircuit(len(wires))
        for node in block:
            old.append(node.op, [wires[qubit] for qubit in node.qargs])
        new = synthesize_clifford(Clifford(in_standard_gates(old)), self._options, edges)
        if new.num_nonlocal_gates() < cost:
            if len(wires) <= MAX_PHASE_QUBITS:
                new.global_phase = float(np.angle(Statevector(new).inner(Statevector(old))))
            node = dag.replace_block_with_op(
                block, Gate("block", len(wires), []), wires, cycle_check=False
            )
            dag.substitute_node_with_dag(node, circuit_to_dag(new))
