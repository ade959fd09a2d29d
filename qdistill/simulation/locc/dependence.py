"""The order of dependence: what must come before what, however the text lists the actions."""

import graphlib
import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence

from qiskit.circuit import Barrier

from qdistill.simulation.logic import Logic
from qdistill.simulation.process import Action, Read


def histories(actions: Sequence[Action]) -> dict[int, list[int]]:
    """The places of each qubit's actions."""
    places = defaultdict(list)
    for place, action in enumerate(actions):
        for qubit in action.qubits:
            places[qubit].append(place)
    return places


def side_by_side(
    actions: Sequence[Action],
    logic: Logic,
    twins: Mapping[int, int],
    times: Sequence[tuple[int, int]],
) -> list[int] | None:
    """The places in an order that does the same, with each key of `twins` just before its value.

    What is free to go first does so in the order of `times`. There may be no such order.
    """
    leader = {second: first for first, second in twins.items()}
    graph = graphlib.TopologicalSorter[int]()
    on_qubit, of_result = dict[int, int](), dict[int, int]()
    for place, action in enumerate(actions):
        node = leader.get(place, place)
        qubits = () if isinstance(action.operation, Barrier) else action.qubits
        graph.add(node, *(on_qubit[qubit] for qubit in qubits if qubit in on_qubit))
        graph.add(node, *(of_result[result] for result in logic.results_in([action.when])))
        on_qubit |= dict.fromkeys(qubits, node)
        if isinstance(action.operation, Read):
            of_result[action.operation.clbit] = node
    try:
        graph.prepare()
    except graphlib.CycleError:
        return None
    order, ready = [], list[tuple[tuple[int, int], int]]()
    while graph.is_active():
        for node in graph.get_ready():
            heapq.heappush(ready, (times[node], node))
        node = heapq.heappop(ready)[1]
        order += [node, twins[node]] if node in twins else [node]
        graph.done(node)
    return order
