"""Submitting a run's circuits to a sampler, and collecting what comes back."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit.primitives import BasePrimitiveJob, BaseSamplerV2
from qiskit.transpiler import Target

from qdistill.circuits.compiled import Compiled
from qdistill.circuits.reading import indexed
from qdistill.errors import InputError, shown
from qdistill.simulation.runs.estimation import RunEstimate, estimate_of
from qdistill.simulation.runs.records import Pub, Results, design_of, record_of


class RunError(InputError):
    """A run that went wrong. It holds the `circuits`, and any `job` and `results` so far."""

    circuits: Sequence[Pub] | None = None
    job: BasePrimitiveJob | None = None
    results: Results | None = None


def sampler_target(sampler: BaseSamplerV2) -> Target | None:
    """The device behind `sampler`, if it tells. A simulator without a coupling map is none."""
    backend = getattr(sampler, "backend", None) or getattr(sampler, "_backend", None)
    if callable(backend):  # A method in qiskit-ibm-runtime, and a property in Qiskit.
        backend = backend()
    target = getattr(backend, "target", None)
    if not isinstance(target, Target):
        return None
    return target if target.build_coupling_map() is not None else None


def _require_fit(pubs: Sequence[Pub], target: Target) -> None:
    """Samplers need not check this, and a simulator runs a stray gate without its noise."""
    for circuit, _, _ in pubs:
        for operation, qubits, _ in indexed(circuit):
            name = operation.name
            if name != "barrier" and not target.instruction_supported(name, tuple(qubits)):
                error = RunError(
                    f"the circuits do not fit the sampler's device, which has no {shown(name)} on "
                    f"qubits {qubits}; a device needs compile(protocol, backend=...)"
                )
                error.circuits = pubs
                raise error


def submitted(sampler: BaseSamplerV2, pubs: Sequence[Pub], compiled: Compiled) -> BasePrimitiveJob:
    """The job that runs `pubs`."""
    if (target := sampler_target(sampler)) is not None:
        _require_fit(pubs, target)
    try:
        return sampler.run(pubs)
    except Exception as cause:  # Each provider has errors of its own.
        hint = "; a device needs compile(protocol, backend=...)" * (compiled.target is None)
        error = RunError(f"the sampler refused the circuits: {_told(cause)}{hint}")
        error.circuits = pubs
        raise error from cause


def collected(job: BasePrimitiveJob, pubs: Sequence[Pub] | None) -> RunEstimate:
    """The figures of a job, once it has ended."""
    results = None
    try:
        results = job.result()
        return estimate_of(record_of(results, None if pubs is None else design_of(pubs)))
    except Exception as cause:
        if results is not None and isinstance(cause, Warning):
            raise
        name = f" {job.job_id()}" if callable(getattr(job, "job_id", None)) else ""
        lead = "failed" if results is None else "ended, but gives no estimate"
        error = RunError(f"the sampler's job{name} {lead}: {_told(cause)}")
        error.circuits, error.job, error.results = pubs, job, results
        raise error from cause


def _told(cause: Exception) -> str:
    text = " ".join(str(cause).split())
    text = text[:400] + "..." * (len(text) > 400)
    return text if isinstance(cause, InputError) else f"{type(cause).__name__}: {text}"
