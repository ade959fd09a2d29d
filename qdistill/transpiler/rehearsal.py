"""Running the stages that follow init on a copy, to see what a rewrite would come to."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from dataclasses import dataclass

from qiskit.circuit import QuantumCircuit
from qiskit.converters import dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import FlowControllerLinear, PassManagerState, PropertySet, WorkflowStatus
from qiskit.passmanager.base_tasks import Task
from qiskit.transpiler import (
    CouplingMap,
    Layout,
    PassManager,
    PassManagerConfig,
    StagedPassManager,
    generate_preset_pass_manager,
)
from qiskit.transpiler.passes import ElidePermutations
from qiskit.transpiler.preset_passmanagers.common import generate_unroll_3q

from qdistill.errors import InputError
from qdistill.synthesis import graphs
from qdistill.synthesis.node import region_for

_PERMUTATION = "virtual_permutation_layout"
_SETTINGS = (
    "target",
    "coupling_map",
    "initial_layout",
    "layout_method",
    "routing_method",
    "translation_method",
    "optimization_method",
    "scheduling_method",
    "approximation_degree",
    "seed_transpiler",
    "unitary_synthesis_method",
    "unitary_synthesis_plugin_config",
    "hls_config",
    "qubits_initially_zero",
)


@dataclass(frozen=True)
class Draft:
    """A circuit part of the way through the pipeline, and what the passes know about it."""

    dag: DAGCircuit
    properties: PropertySet

    def after(self, tasks: Iterable[Task]) -> Draft:
        """A copy that has been through `tasks`."""
        known = PropertySet({key: copy.copy(value) for key, value in self.properties.items()})
        start = PassManagerState(WorkflowStatus(), known)
        dag, state = FlowControllerLinear(tasks).execute(copy.deepcopy(self.dag), start)
        return Draft(dag, state.property_set)

    def routed(self, tasks: Iterable[Task]) -> Draft:
        """`after`, with layouts that tell of routing alone; Qiskit may fold in elided SWAPs."""
        return Draft(self.dag, PropertySet(self.properties | {_PERMUTATION: None})).after(tasks)

    @property
    def is_permuted(self) -> bool:
        """Whether SWAPs have been elided."""
        return self.properties[_PERMUTATION] is not None

    def permuted(self, dag: DAGCircuit, moved: Layout) -> Draft:
        """The draft for `dag`, which leaves on qubit q what this one leaves on `moved[q]`."""
        if self.is_permuted:
            moved = moved.compose(self.properties[_PERMUTATION], dag.qubits)
        return Draft(dag, PropertySet(self.properties | {_PERMUTATION: moved}))

    def elided(self) -> Draft:
        """Without its SWAPs. Qiskit 2.1 would compose a second permutation wrongly."""
        alone = Draft(self.dag, PropertySet()).after([ElidePermutations()])
        return (
            self.permuted(alone.dag, alone.properties[_PERMUTATION]) if alone.is_permuted else self
        )


@dataclass(frozen=True, order=True)
class Size:
    """The gates on several qubits, their depth, that of all operations, and those with labels."""

    gates: int
    depth: int
    total_depth: int
    labelled: int


def size(circuit: QuantumCircuit) -> Size:
    """The size of a finished circuit. Every body of its control flow counts once."""
    gates, times = 0, dict.fromkeys([*circuit.qubits, *circuit.clbits], 0)
    for item in circuit.data:
        wires = item.qubits + item.clbits
        if len(wires) > 1:
            layers = int(len(item.qubits) > 1 and not item.is_directive())
            if item.is_control_flow():
                bodies = [size(body) for body in item.operation.blocks]
                gates += sum(body.gates for body in bodies)
                layers = max((body.depth for body in bodies), default=0)
            else:
                gates += layers
            times.update(dict.fromkeys(wires, max(times[wire] for wire in wires) + layers))
    labelled = sum(item.label is not None for item in circuit.data)
    return Size(gates, max(times.values(), default=0), circuit.depth(), labelled)


def has_more_swaps(routed: Draft, draft: Draft) -> bool:
    """Whether routing has added any."""
    return bool(routed.dag.count_ops().get("swap", 0) > draft.dag.count_ops().get("swap", 0))


def usual_pipeline(config: PassManagerConfig, level: int) -> StagedPassManager:
    """What `transpile` would run without our stage."""
    settings = {name: getattr(config, name) for name in _SETTINGS}
    basis = config.basis_gates if config.target is None else None
    return generate_preset_pass_manager(level, basis_gates=basis, **settings)


def tasks_of(*stages: PassManager | None) -> list[Task]:
    """The tasks of these stages in order."""
    return [task for stage in stages if stage for task in stage.to_flow_controller().tasks]


def unrolling(config: PassManagerConfig) -> list[Task]:
    """The tasks that turn wide gates into gates on one or two qubits."""
    return tasks_of(
        generate_unroll_3q(
            config.target,
            config.basis_gates,
            config.approximation_degree,
            config.unitary_synthesis_method,
            config.unitary_synthesis_plugin_config,
            config.hls_config,
            config.qubits_initially_zero,
        )
    )


class Rehearsal:
    """The rest of the usual pipeline."""

    def __init__(self, config: PassManagerConfig, level: int) -> None:
        self._config, self._level = config, level
        usual = usual_pipeline(config, level)
        self._routing = tasks_of(usual.layout, usual.routing)
        self._finishing = tasks_of(usual.translation, usual.optimization, usual.scheduling)

    def run(self, draft: Draft) -> tuple[Draft, Size]:
        """The draft once it is routed, and its size once it is finished."""
        routed = draft.routed(self._routing)
        return routed, size(dag_to_circuit(routed.after(self._finishing).dag, False))

    def unrouted(self, draft: Draft, routed: Draft) -> tuple[Draft, list[graphs.Edge]] | None:
        """The routed circuit on the qubits of `draft`, and the device's edges among those.

        The layout stage will find that it fits as it is. None if no SWAP was needed, or if the
        circuit needs more qubits of the device than it has itself.
        """
        device, width = self._config.coupling_map, draft.dag.num_qubits()
        if device is None or not has_more_swaps(routed, draft):
            return None
        starts = [routed.properties["layout"][qubit] for qubit in draft.dag.qubits]
        idle = set(routed.dag.idle_wires())
        used = {k for k, qubit in enumerate(routed.dag.qubits) if qubit not in idle}
        edges = graphs.as_edges(device)[0]
        if not used.issubset(starts):
            if self._config.initial_layout is not None:
                return None
            try:
                region = region_for(edges, width, sorted(used.union(starts)))
            except InputError:
                return None
            edges = list(region.edges or graphs.all_edges(region.size))
            part = CouplingMap(edges)
            part.make_symmetric()
            seed = self._config.seed_transpiler
            narrow = generate_preset_pass_manager(
                self._level, coupling_map=part, seed_transpiler=seed
            )
            routed = draft.routed(tasks_of(narrow.layout, narrow.routing))
            starts = [routed.properties["layout"][qubit] for qubit in draft.dag.qubits]
        dag = draft.dag.copy_empty_like()
        dag.global_phase = routed.dag.global_phase
        physical, virtual = routed.dag.qubits, dag.qubits
        wires = {physical[start]: qubit for start, qubit in zip(starts, virtual, strict=True)}
        for node in routed.dag.topological_op_nodes():
            dag.apply_operation_back(
                node.op, [wires[q] for q in node.qargs], node.cargs, check=False
            )
        final = routed.properties["final_layout"]
        ends = [
            wires[physical[start if final is None else final[physical[start]]]] for start in starts
        ]
        return draft.permuted(dag, Layout(dict(enumerate(ends)))), [*graphs.induced(edges, starts)]
