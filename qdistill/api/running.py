"""`run`: compiled circuits on a sampler, with the pairs made on the device."""

from qiskit.primitives import BaseSamplerV2

from qdistill.algebra.seeds import Seed, as_seed
from qdistill.api.arguments import AnyProtocol, as_compiled, as_problem
from qdistill.errors import InputError, shown
from qdistill.model.inputs import State
from qdistill.simulation.runs.estimation import RunEstimate
from qdistill.simulation.runs.pubs import pubs_for
from qdistill.simulation.runs.records import Pub
from qdistill.simulation.runs.running import collected, sampler_target, submitted


def run(
    compiled: AnyProtocol,
    sampler: BaseSamplerV2,
    state: State | None = None,
    *,
    shots: int = 10_000,
    seed: Seed = 0,
    correct_readout: bool = False,
) -> RunEstimate:
    """Measure what the circuits make of real pairs, and the raw pairs too, in one job.

    The pairs are made between the regions, behind a barrier; nothing else joins the parties.
    The kept pairs are measured in XX, YY and ZZ, and the shots that succeeded give their weights.

    Args:
        compiled: as for `evaluate`; for a device, the result of `compile(protocol, backend=...)`.
            If it brings no circuits, it is compiled for the sampler's device.
        sampler: any `SamplerV2`. Aer's gives shot i the seed `seed + i`, so runs to be averaged
            need sampler seeds that are far apart, or none.
        state: noise to add to the pairs, by random Paulis. By default none is added.
        shots: the total, for all circuits and settings. It is rounded down if it does not divide.
        seed: for the random Paulis. Runs to be averaged need different ones; None draws one.
        correct_readout: also calibrate the readout of the pairs, and report `corrected`.

    If the sampler fails, the `InputError` has the attributes `circuits`, `job` and `results`.

    >>> import qdistill as qd
    >>> from qiskit_aer.primitives import SamplerV2
    >>> compiled = qd.compile(qd.load("dejmps"))
    >>> estimate = qd.run(compiled, SamplerV2(seed=1), qd.BellDiagonal.werner(0.75), shots=40_000)
    >>> round(estimate.fidelity, 1), estimate.gain_interval[0] > 0
    (0.8, True)
    """
    if isinstance(sampler, type) or not callable(getattr(sampler, "run", None)):
        raise InputError(f"sampler must be a SamplerV2 object, not {shown(sampler)}")
    if hasattr(sampler, "target"):
        raise InputError("this is a backend, not a sampler: pass SamplerV2(backend)")
    circuits = as_compiled(compiled, sampler_target(sampler))
    pubs = run_circuits(circuits, state, shots=shots, seed=seed, correct_readout=correct_readout)
    return collected(submitted(sampler, pubs, circuits), pubs)


def run_circuits(
    compiled: AnyProtocol,
    state: State | None = None,
    *,
    shots: int = 10_000,
    seed: Seed = 0,
    correct_readout: bool = False,
) -> list[Pub]:
    """The first half of `run`, with its arguments: what to pass to a sampler's `run`.

    Each item is a circuit, its parameter values and the shots for each row of those. The first
    circuit's metadata holds all that `run_estimate` needs, and samplers copy it to their results.
    """
    problem = as_problem(compiled, 1.0 if state is None else state).bell_diagonal()
    return pubs_for(problem.compiled, problem.weights, shots, as_seed(seed), correct_readout)
