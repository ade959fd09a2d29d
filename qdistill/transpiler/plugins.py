"""The entry points named "qdistill".

Every `transpile()` call imports this module, so the rest of the package loads only on use.
"""

from collections.abc import Sequence
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Clifford
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin
from qiskit.transpiler.preset_passmanagers.plugin import (
    PassManagerStagePlugin,
    PassManagerStagePluginManager,
)


class CliffordSynthesisPlugin(HighLevelSynthesisPlugin):  # type: ignore[misc]
    """`HLSConfig(clifford=["qdistill"])`: a `Clifford`, signs included, in CZ and one-qubit gates.

    The options `method`, `effort` and `objective` are those of `decompose`, as in
    `HLSConfig(clifford=[("qdistill", {"effort": 4})])`. After layout it keeps to the coupling map.
    With `up_to_permutation` the circuit is shorter but ends in SWAPs, which optimisation levels
    2 and 3 remove for free.
    """

    def run(
        self,
        high_level_object: object,
        coupling_map: object = None,
        target: Any = None,
        qubits: Sequence[int] | None = None,
        **options: object,
    ) -> QuantumCircuit | None:
        """The circuit, or None for anything but a `Clifford`."""
        from qdistill.circuits.lowering import lowered
        from qdistill.circuits.resynthesis import synthesize_clifford
        from qdistill.synthesis.graphs import connecting_edges
        from qdistill.synthesis.options import as_options

        if not isinstance(high_level_object, Clifford):
            return None
        chosen = as_options(
            options.get("method", "auto"),
            options.get("effort", 1),
            options.get("objective", "gates"),
        )
        if coupling_map is None and target is not None:
            coupling_map = target.build_coupling_map()
        # Before layout Qiskit passes the map but no qubits, and the map does not apply.
        edges = (
            None
            if qubits is None or coupling_map is None
            else connecting_edges(coupling_map, qubits)
        )
        swaps = bool(options.get("up_to_permutation")) and edges is None
        return lowered(synthesize_clifford(high_level_object, chosen, edges, swaps=swaps))


class InitStagePlugin(PassManagerStagePlugin):  # type: ignore[misc]
    """`transpile(..., init_method="qdistill")`: the usual stage, then `SynthesizeGenerators`."""

    def pass_manager(
        self, pass_manager_config: Any, optimization_level: int | None = None
    ) -> PassManager:
        """The stage. A plugin replaces the default one, so that is included."""
        from qdistill.transpiler.resynthesis import SynthesizeGenerators

        default = PassManagerStagePluginManager().get_passmanager_stage(
            "init", "default", pass_manager_config, optimization_level
        )
        stage = PassManager() if default is None else default
        stage.append(SynthesizeGenerators())
        return stage
