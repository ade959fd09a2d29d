"""Exact simulation by branches, with Aer's density-matrix method.

Aer applies the gates and channels. Nothing is sampled: between its runs, each measurement cuts
the density matrix into the blocks of its results. A branch is known by what is left of the success
rule and of the conditions to come, so branches that nothing later tells apart are added up.
"""

import contextlib
import itertools
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from qdistill.errors import InputError
from qdistill.model.density import Complexes
from qdistill.model.inputs import Block
from qdistill.model.outcome import Outcome
from qdistill.simulation.channels import Retry
from qdistill.simulation.evolution import Map, as_map, evolve, evolve_quickly
from qdistill.simulation.logic import FALSE, TRUE, Diagrams
from qdistill.simulation.matrices import in_bell_basis, projected, tensor, traced
from qdistill.simulation.process import Action, Process, rewired, with_corrections
from qdistill.simulation.stages import Stage, plans, relevant

MAX_USUAL_QUBITS = 12  # Alive at once: seconds.
MAX_QUBITS = 14  # Minutes.
MAX_BRANCHES = 4096  # At once.
MAX_BRANCH_STAGES = 30_000  # Summed over the stages; each may start Aer.

_COPIES = 5.5  # Of the widest density matrix, at the peak of memory.
_NARROW = 6  # Qubits up to which no other order is tried.

_Branch = tuple[int, ...]  # The diagram of success, then that of each condition.


class DensityRun:
    """A process planned for Aer. Planning allocates nothing.

    Attributes:
        qubits: the peak size, with four branches counting as one more qubit.
        refusal: why `run` would refuse, if it would.
    """

    def __init__(self, process: Process, blocks: Sequence[Block]) -> None:
        self._blocks, self.qubits = blocks, math.inf
        self.refusal: str | None = None
        try:
            self._plan(rewired(with_corrections(process)))
        except InputError as error:
            self.refusal = str(error)
        if MAX_QUBITS < self.qubits < math.inf:
            self.refusal = f"{self.size}, past the limit of {MAX_QUBITS} qubits"

    @property
    def size(self) -> str:
        """The peak size in words."""
        gigabytes = self._bytes / 1e9
        return f"Aer would hold {self.qubits:.3g} qubits at once, in about {gigabytes:.3g} GB"

    @property
    def _bytes(self) -> float:
        return _COPIES * 16 * math.pow(4, min(self.qubits, 200))

    def require_memory(self) -> None:
        """Refuse a run that the system would end without a word."""
        if not self.refusal and self._bytes > (most := _memory()):
            raise InputError(f"there is not enough memory: {self.size}, of {most / 1e9:.3g} GB")

    def _plan(self, process: Process) -> None:
        self._kept = [wire for couple in process.kept for wire in couple]
        self._diagrams = diagrams = Diagrams(process.logic)
        made = {x: diagrams.of(x) for x in (process.success, *(a.when for a in process.actions))}
        needs = {x: diagrams.support(diagram) for x, diagram in made.items() if diagram != FALSE}
        actions = relevant(process, needs)
        conditions = dict.fromkeys(action.when for action in actions)
        self._places = {when: place for place, when in enumerate(conditions, 1)}
        self._start = tuple(made[formula] for formula in (process.success, *conditions))
        inputs = [wire for couple in process.inputs for wire in couple]
        ends = np.cumsum([0] + [2 * block.pairs for block in self._blocks])
        used = {wire for action in actions for wire in action.qubits}.union(self._kept)
        self._wires = [inputs[start:end] for start, end in itertools.pairwise(ends)]
        self._wires += [[ancilla] for ancilla in sorted(used.difference(inputs))]
        refusal = None
        for stages in plans(actions, self._wires, set(self._kept), needs, diagrams.levels):
            try:
                qubits = self._peak(stages)
            except InputError as error:
                qubits, refusal = math.inf, error
            if qubits < self.qubits:
                self.qubits, self._stages = qubits, stages
            if self.qubits <= _NARROW:
                break
        if refusal and self.qubits == math.inf:
            raise refusal

    def _peak(self, stages: list[Stage]) -> float:
        """Follow the branches without their states."""
        peak: float = max(stage.width for stage in stages)
        if peak > MAX_QUBITS:
            return peak
        branches, work = {self._start}, 0
        for stage, over in zip(stages, self._over(stages), strict=True):
            peak = max(peak, stage.width + math.log2(len(branches) or 1) / 2)
            for read in stage.reads:
                branches = {new for old in branches for new, _ in self._after(old, read) if new[0]}
                if len(branches) > MAX_BRANCHES:
                    raise InputError(
                        f"the measurements open more than the limit of {MAX_BRANCHES} branches "
                        "that later steps tell apart"
                    )
            branches = {_without(branch, over) for branch in branches}
            if (work := work + len(branches)) > MAX_BRANCH_STAGES:
                raise InputError(
                    f"the branches, summed over all stages, pass the limit of {MAX_BRANCH_STAGES:,}"
                )
        return peak

    def _over(self, stages: list[Stage]) -> list[set[int]]:
        """For each stage, the places of the conditions that it is the last to use."""
        last = {a.when: k for k, stage in enumerate(stages) for a in stage.gates + stage.reads}
        over: list[set[int]] = [set() for _ in stages]
        for when, number in last.items():
            over[number].add(self._places[when])
        return over

    def _happens(self, action: Action, branch: _Branch) -> bool:
        return branch[self._places[action.when]] == TRUE

    def _after(self, branch: _Branch, read: Action) -> Iterator[tuple[_Branch, int]]:
        """The branch for each value that `read` may report."""
        for value in (0, 1) if self._happens(read, branch) else (0,):
            yield tuple(self._diagrams.given(x, read.operation.clbit, value) for x in branch), value

    def run(self, *, only_aer: bool = True) -> Complexes:
        """The kept pairs' state in the Bell basis; its trace is the success probability.

        Unless `only_aer`, NumPy applies long runs of gates to a wide state.
        """
        if self.refusal:
            raise InputError(self.refusal)
        try:
            return self._run(only_aer)
        except MemoryError:
            raise InputError(f"there is not enough memory: {self.size}") from None

    def _run(self, only_aer: bool) -> Complexes:
        known: dict[tuple[int, int], Map | Retry] = {}  # A model's errors recur many times.

        def map_of(action: Action) -> Map | Retry:
            operation = action.operation
            if (key := (id(operation), len(action.qubits))) not in known:
                known[key] = operation if isinstance(operation, Retry) else as_map(action)
            return known[key]

        alive: list[int] = []
        branches = {self._start: np.ones((1, 1), complex)} if self._start[0] else {}
        for stage, over in zip(self._stages, self._over(self._stages), strict=True):
            for index in stage.joining:
                is_pair = index < len(self._blocks)
                fresh = self._blocks[index].density_matrix() if is_pair else np.diag([1, 0])
                branches = {key: tensor(fresh, branches.pop(key)) for key in list(branches)}
                alive = self._wires[index] + alive
            maps = list(map(map_of, stage.gates))
            for key in branches:
                both = zip(maps, stage.gates, strict=True)
                steps = [(part, a.qubits) for part, a in both if self._happens(a, key)]
                branches[key] = (evolve if only_aer else evolve_quickly)(
                    branches[key], steps, alive
                )
            for number, read in enumerate(stage.reads, 1):
                later = {wire for other in stage.reads[number:] for wire in other.qubits}
                leaving = stage.leaving.intersection(read.qubits) - later
                branches = self._measured(branches, read, alive, bool(leaving))
                alive = [wire for wire in alive if wire not in leaving]
            merged: dict[_Branch, Complexes] = {}
            for key in list(branches):
                _add(merged, _without(key, over), traced(branches.pop(key), alive, stage.leaving))
            branches, alive = merged, [wire for wire in alive if wire not in stage.leaving]
        total = sum(branches.values(), np.zeros((2 ** len(alive),) * 2, complex))
        return in_bell_basis(total, [alive.index(wire) for wire in self._kept])

    def _measured(
        self, branches: dict[_Branch, Complexes], read: Action, alive: list[int], leaves: bool
    ) -> dict[_Branch, Complexes]:
        """The branches after `read`, which uses up `branches`."""
        confusion = np.eye(2) if read.operation.confusion is None else read.operation.confusion
        result: dict[_Branch, Complexes] = {}
        for old in list(branches):
            rho = branches.pop(old)
            for new, value in self._after(old, read):
                if new[0] == FALSE:
                    continue
                if not self._happens(read, old):
                    part = traced(rho, alive, set(read.qubits) if leaves else set())
                elif read.qubits:
                    part = projected(rho, alive.index(*read.qubits), confusion[:, value], leaves)
                else:
                    part = confusion[0, value] * rho
                if np.trace(part).real > 0:
                    _add(result, new, part)
        return result


def _memory() -> float:
    """The bytes that the machine, or a container on it, has; infinite where that is unknown."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limit for limit in limits if limit > 0)


def _without(branch: _Branch, places: set[int]) -> _Branch:
    return tuple(FALSE if place in places else x for place, x in enumerate(branch))


def _add(branches: dict[_Branch, Complexes], key: _Branch, rho: Complexes) -> None:
    branches[key] = branches[key] + rho if key in branches else rho


def as_outcome(unnormalised: Complexes) -> tuple[Outcome, Complexes]:
    """The outcome and the normalised state; both are all zero if the run never succeeds."""
    success = np.trace(unnormalised).real
    if success < 1e-15:
        return Outcome(0, np.zeros(len(unnormalised))), 0 * unnormalised
    rho = unnormalised / success
    return Outcome(min(success, 1), np.clip(rho.diagonal().real, 0, 1)), rho
