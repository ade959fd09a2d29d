"""Between a Qiskit DAG and a list of steps."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from qiskit.circuit import Gate, ParameterExpression, Store
from qiskit.circuit.library import UnitaryGate
from qiskit.dagcircuit import DAGCircuit, DAGOpNode

from qdistill.algebra.forms import Form
from qdistill.circuits.operations import standard_gate
from qdistill.circuits.recognition import matrix_form, plain_form, standard_form
from qdistill.circuits.writer import WITHOUT_H, WITHOUT_SX, GateWriter
from qdistill.transpiler.blocks import Step

_NEVER_CLIFFORD = frozenset({"measure", "reset", "barrier", "delay"})


def count_wires(dag: DAGCircuit) -> int:
    """Qubits, clbits, and one wire for all classical variables."""
    return int(dag.num_qubits() + dag.num_clbits() + 1)


def to_steps(
    dag: DAGCircuit,
    nodes: Iterable[DAGOpNode] | None = None,
    sides: Mapping[int, int] | None = None,
) -> list[Step]:
    """The steps of `dag`, or of some of its `nodes`. No gate between two `sides` has a form."""
    index = {bit: wire for wire, bit in enumerate([*dag.qubits, *dag.clbits])}
    classical = range(dag.num_qubits(), count_wires(dag))
    steps = []
    for node in dag.topological_op_nodes() if nodes is None else nodes:
        wires = [index[qubit] for qubit in node.qargs]
        form, layers = _form(node) if wires else None, min(len(wires) - 1, 6)
        if form is not None:
            layers = len(form.moves) if len(wires) < 3 else _layers(form)
            if sides and len({sides.get(wire) for wire in wires}) > 1:
                form = None
        elif not node.is_standard_gate():
            layers = 0 if node.is_directive() else layers
            if node.is_control_flow() or (not wires and isinstance(node.op, Store)):
                wires += classical
            else:
                wires += [index[clbit] for clbit in node.cargs]
        steps.append(Step(wires, form, max(layers, 0), node))
    return steps


def _form(node: DAGOpNode) -> Form | None:
    """`plain_form`, without building the Python gate where the node tells enough."""
    if node.is_standard_gate():
        if node.label is not None:
            return None
        angles = node.params
        if angles and any(isinstance(angle, ParameterExpression) for angle in angles):
            return plain_form(node.op)
        return standard_form(node.name, *angles)
    if node.name in _NEVER_CLIFFORD or node.is_control_flow():
        return None
    operation = node.op
    if type(operation) is UnitaryGate and operation.label is None and node.num_qubits <= 2:
        return matrix_form(operation.params[0])
    return plain_form(operation)


def _layers(form: Form) -> int:
    times = [0] * len(form.frames)
    for i, _, j, _, _ in form.moves:
        times[i] = times[j] = max(times[i], times[j]) + 1
    return max(times)


def to_dag(like: DAGCircuit, steps: Sequence[Step], basis: Collection[str] | None) -> DAGCircuit:
    """`steps` on the wires of `like`, with the exact global phase.

    New moves become `GeneratorGate`s or, given a `basis`, CX or CZ gates that suit it.
    """
    dag, qubits = like.copy_empty_like(), like.qubits

    def write(gate: Gate, wires: Sequence[int]) -> None:
        dag.apply_operation_back(gate, [qubits[wire] for wire in wires], (), check=False)

    if basis is None:
        writer = GateWriter(write, "generator")
    else:
        changes = WITHOUT_H if "sx" in basis else WITHOUT_SX
        writer = GateWriter(write, "cz" if "cz" in basis else "cx", changes=changes)
    for wires, form, _, node in steps:
        if node is not None:
            writer.flush(wires)
            dag.apply_operation_back(node.op, node.qargs, node.cargs, check=False)
        elif form is None:
            writer.flush(wires)
            write(standard_gate("swap"), wires)
        else:
            writer.add(form, wires)
    writer.flush()
    dag.global_phase += writer.phase
    return dag
