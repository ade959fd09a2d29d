"""The gates by which a circuit makes its own pairs, and the noise that follows them.

A preparation begins with a gate that entangles two fresh qubits. One-qubit gates follow on each
qubit, and nothing need mark which of them complete the Bell state and which begin the protocol.
A *cut* is the number of gates on each qubit that belong to the preparation.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from qiskit.circuit import Barrier, Reset
from qiskit.circuit.library import CXGate, CZGate, ECRGate, HGate, UnitaryGate, XGate, YGate, ZGate
from qiskit.quantum_info import DensityMatrix

from qdistill.circuits.channels import FRAME, PAIRS_MADE, is_noise
from qdistill.circuits.operations import is_standard
from qdistill.model.density import BELL_BASIS, Complexes, bell_weights
from qdistill.simulation.actions import is_gate, is_joining, is_rotation, unitary_of
from qdistill.simulation.evolution import as_map
from qdistill.simulation.locc.dependence import histories
from qdistill.simulation.logic import TRUE
from qdistill.simulation.process import Action, Couple, Read

# Where a preparation ends: at the first Bell state, at the last one, or at the entangling gate,
# with one party turning the pair into a Bell state.
PREPARATIONS = ("shortest", "longest", "alice", "bob")

_ONE_SIDED = ["alice", "bob"]
_ROUNDING = 1e-9
_MOST_GATES = 24  # On each qubit after the entangling gate, to reach a Bell state.
# The amplitudes of Φ+, Ψ+, Φ− and Ψ−, times √2. They are also the four Paulis, up to a phase.
_BELL = np.sign(BELL_BASIS.T).reshape(4, 2, 2)

_Cut = tuple[int, int]


@dataclass(frozen=True)
class Preparation:
    """The actions at `places` turn |00⟩ on `qubits` into a pair; the one at `moment` entangles.

    Attributes:
        shared: the places of channels that follow and also touch other pairs.
        reaches_bell: whether some cut gives a Bell state.
        other_endings: those of `PREPARATIONS` that the circuit does not rule out.
        completer: the qubit whose gates complete the pair, if a transpiler seems to have merged
            them with the protocol's.
        frames: for each qubit, a gate that turns the expected Bell state into the pair that is
            made. They are there only if one party is to complete the pair.
        is_reset: false if the qubits were only measured before.
    """

    qubits: Couple
    moment: int
    places: tuple[int, ...]
    shared: tuple[int, ...]
    reaches_bell: bool
    other_endings: Sequence[str]
    completer: int | None = None
    frames: tuple[Action, ...] = ()
    is_reset: bool = True


def state_of(actions: Iterable[Action], couple: Couple) -> Complexes:
    """What `actions` make of |00⟩, with the couple's first qubit on the left."""
    rho = DensityMatrix.from_label("00")
    for action in actions:
        rho = rho.evolve(as_map(action), [1 - couple.index(qubit) for qubit in action.qubits])
    return np.asarray(rho.data)


def bell_index(actions: Iterable[Action], couple: Couple) -> int | None:
    """Which Bell state the gates among `actions` make of |00⟩, if any."""
    weights = bell_weights(state_of(filter(is_gate, actions), couple))
    return int(weights.argmax()) if weights.max() > 1 - _ROUNDING else None


def find_preparations(actions: Sequence[Action], expected: int, ending: str) -> list[Preparation]:
    """Every gate that entangles two qubits on which nothing but their own gates has yet run.

    A couple that held such a pair may also get the next after a measurement, without a reset.
    `expected` numbers the likeliest Bell state of the input, and `ending` is in `PREPARATIONS`.
    """
    fresh: dict[int, list[int] | None] = defaultdict(list)
    history, found = histories(actions), []
    links, measured = set[frozenset[int]](), set[int]()
    for place, action in enumerate(actions):
        operation, qubits = action.operation, action.qubits
        is_certain = action.when == TRUE
        pasts = [past for qubit in qubits if (past := fresh[qubit]) is not None]
        if isinstance(operation, Barrier) or (is_noise(operation) and len(qubits) > 1):
            continue
        if (
            is_certain
            and len(qubits) == len(pasts) == 1
            and (is_gate(action) or is_noise(operation))
        ):
            pasts[0].append(place)
            continue
        if len(qubits) == 1 and is_gate(action) and qubits[0] in measured and pasts == [[]]:
            continue  # A reset by feed-forward.
        is_blank = measured.isdisjoint(qubits) or frozenset(qubits) in links
        if is_certain and is_blank and len(qubits) == len(pasts) == 2 and is_joining(action):
            start = _Start(actions, sorted([*pasts[0], *pasts[1], place]), history)
            if start.is_entangled:
                made = start.preparation(expected, ending)
                found.append(replace(made, is_reset=measured.isdisjoint(qubits)))
                links.add(frozenset(qubits))
        for qubit in qubits:
            is_cleared = is_certain and isinstance(operation, Reset | Read)
            fresh[qubit] = [] if is_cleared else None
            (measured.add if isinstance(operation, Read) else measured.discard)(qubit)
    return found


class _Start:
    """The actions at `places`, which end in a gate on two fresh qubits, and what follows them."""

    def __init__(
        self, actions: Sequence[Action], places: list[int], history: dict[int, list[int]]
    ) -> None:
        self._actions, self._places, self._history = actions, places, history
        first, second = actions[places[-1]].qubits
        self._couple = first, second
        pure = state_of(filter(is_gate, (actions[k] for k in places)), self._couple)
        column = int(pure.diagonal().real.argmax())
        # A row for each value of the first qubit. It is unitary if the pair is fully entangled.
        self._amplitudes = pure[:, column].reshape(2, 2) * np.sqrt(2 / pure[column, column].real)
        self.is_entangled = abs(np.linalg.det(self._amplitudes)) ** 2 > 4 * _ROUNDING

    def preparation(self, expected: int, ending: str) -> Preparation:
        """The preparation that ends as `ending` says."""
        later = [[k for k in self._history[q] if k > self._places[-1]] for q in self._couple]
        runs, has_barrier = self._runs(later)
        turns = [self._products(run) for run in runs]
        states = np.einsum("iab,bc,jdc->ijad", turns[0], self._amplitudes, turns[1])
        cuts = {(int(i), int(j)): int(bell) for i, j, bell in np.argwhere(_is_bell(states))}
        fence = (len(runs[0]), len(runs[1])) if has_barrier else None
        cut, frames, others = (0, 0), list[Action](), list[str]()
        is_full = abs(np.linalg.det(self._amplitudes)) > 1 - _ROUNDING
        if cuts and ending == "shortest":
            cut = _shortest(cuts, turns, fence, expected)
            others = self._other_endings(runs, cuts, cut, fence, expected)
        elif cuts and ending == "longest":
            cut = max(cuts, key=lambda cut: (cut == fence, cuts[cut] == expected, sum(cut)))
        elif is_full and ending in _ONE_SIDED:
            frames = self._frames(expected)
        elif is_full:
            others = _ONE_SIDED
        places = [*self._places, *runs[0][: cut[0]], *runs[1][: cut[1]]]
        own, shared = self._noise(places, later)
        return Preparation(
            self._couple,
            self._places[-1],
            tuple(sorted({*places, *own})),
            tuple(sorted(shared)),
            bool(cuts),
            others,
            self._completer(turns, cut, cuts.get(cut) == expected) if "bob" in others else None,
            tuple(frames),
        )

    def _runs(self, later: list[list[int]]) -> tuple[list[list[int]], bool]:
        """Each qubit's next one-qubit gates, and whether a barrier ends both runs."""
        runs, ends = [], []
        for places in later:
            steps = [k for k in places if not is_noise(self._actions[k].operation)]
            run = itertools.takewhile(lambda k: is_rotation(self._actions[k]), steps[:_MOST_GATES])
            runs.append(list(run))
            ends += [self._actions[k].operation for k in steps[len(runs[-1]) :][:1]]
        return runs, len(ends) == 2 and all(isinstance(end, Barrier) for end in ends)

    def _products(self, run: list[int]) -> Complexes:
        """The matrix of none, one, two, … of these gates."""
        gates = (unitary_of(self._actions[k].operation) for k in run)
        one: Complexes = np.eye(2, dtype=complex)
        return np.array(list(itertools.accumulate(gates, lambda a, b: b @ a, initial=one)))

    def _other_endings(
        self, runs: list[list[int]], cuts: dict[_Cut, int], cut: _Cut, fence: _Cut | None, aim: int
    ) -> list[str]:
        """Where else than at `cut` the preparation may end.

        A transpiler merges neighbouring gates, so only barriers, H and Paulis are taken at their
        word. After a CX or a CZ, one party's gates are enough to complete a pair.
        """
        gates = [[self._actions[k].operation for k in runs[side][: cut[side]]] for side in (0, 1)]
        turns = [[g for g in own if not isinstance(g, XGate | YGate | ZGate)] for own in gates]
        entangler = self._actions[self._places[-1]].operation
        is_usual = isinstance(entangler, CXGate | CZGate) or not is_standard(entangler)
        if cut == fence and not all(turns):
            return []
        if fence in cuts and not is_usual:
            return ["longest"]
        first = min(cuts, key=sum)
        is_unique = all(i >= first[0] and j >= first[1] for i, j in cuts)
        is_written_out = all(isinstance(g, HGate) for g in turns[0] + turns[1]) and not all(turns)
        if is_usual and is_unique and is_written_out and cuts[cut] == aim:
            return []
        return ["longest", *_ONE_SIDED]

    def _completer(self, turns: list[Complexes], cut: _Cut, is_expected: bool) -> int | None:
        """Qiskit writes a CNOT as a CZ with H on its target, or as an ECR with X on its control."""
        entangler = self._actions[self._places[-1]].operation
        side = 1 if isinstance(entangler, CZGate) else 0 if isinstance(entangler, ECRGate) else None
        if side is None or (
            is_expected and abs(np.trace(turns[1 - side][cut[1 - side]])) > 2 - _ROUNDING
        ):
            return None
        return self._couple[side]

    def _frames(self, expected: int) -> list[Action]:
        undo = _BELL[expected].T
        matrices = self._amplitudes @ undo, (undo @ self._amplitudes).T
        return [
            Action(UnitaryGate(matrix, label=FRAME, check_input=False), (qubit,))
            for matrix, qubit in zip(matrices, self._couple, strict=True)
        ]

    def _noise(self, places: list[int], later: list[list[int]]) -> tuple[set[int], set[int]]:
        """The channels up to the next gate: those on this pair alone, and the others."""
        actions, noise = self._actions, set()
        for rest in later:
            for k in rest:
                if is_noise(actions[k].operation) and actions[k].when == TRUE:
                    noise.add(k)
                elif k not in places and _ends_noise(actions[k]):
                    break
        own = {k for k in noise if set(actions[k].qubits) <= set(self._couple)}
        # A channel on both qubits counts only if neither has had a gate of the protocol before it.
        first = min(
            (k for rest in later for k in rest if k not in places and is_gate(actions[k])),
            default=len(actions),
        )
        own = {k for k in own if len(actions[k].qubits) == 1 or k < first}
        return own, noise - own


def _shortest(cuts: dict[_Cut, int], turns: list[Complexes], fence: _Cut | None, aim: int) -> _Cut:
    """The first Bell state, with later Paulis if a barrier ends them or they lead to `aim`."""
    first = min(cuts, key=sum)

    def adds_paulis(cut: _Cut) -> bool:
        return all(
            after >= before and is_pauli(turn[after] @ turn[before].conj().T)
            for turn, before, after in zip(turns, first, cut, strict=True)
        )

    if fence is not None and fence in cuts and adds_paulis(fence):
        return fence
    aimed = [cut for cut, bell in cuts.items() if bell == aim and adds_paulis(cut)]
    return min(aimed, key=sum, default=first)


def is_pauli(matrix: Complexes) -> bool:
    """Whether a one-qubit unitary is a Pauli or the identity, up to a phase."""
    return bool(_is_bell(matrix).any())


def _is_bell(amplitudes: Complexes) -> np.typing.NDArray[np.bool_]:
    """Along a new last axis, whether these 2 × 2 matrices are each of `_BELL`, up to a phase."""
    return np.asarray(np.abs(np.einsum("...ab,kab->...k", amplitudes, _BELL)) > 2 - _ROUNDING)


def _ends_noise(action: Action) -> bool:
    """Whether channels after this action are no longer part of a pair's state."""
    return not isinstance(action.operation, Barrier) or action.operation.label == PAIRS_MADE
