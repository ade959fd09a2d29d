"""The one conversion of what a user gives as `noise`: a `Noise`, an Aer noise model or a backend.

Aer is loaded only for the last two.
"""

from __future__ import annotations

import math
import statistics
from typing import TYPE_CHECKING

from qdistill.errors import warn
from qdistill.model.noise import Noise, takes_time

if TYPE_CHECKING:
    from qiskit.transpiler import Target

    from qdistill.circuits.noise_models import AnyNoise

_NO_PULSE = ("id", "delay", "reset", "measure", "rz", "p", "u1")


def as_noise(noise: AnyNoise | None) -> AnyNoise | None:
    """`noise` if it is any of the three kinds; None for a `Noise` without a figure."""
    if noise is None:
        return None
    if not isinstance(noise, Noise):
        from qdistill.circuits.noise_models import model_of

        model_of(noise)
        return noise
    if (noise.t1, noise.t2) != (None, None) and not takes_time(noise):
        warn(
            "nothing decays, since nothing takes time: give the noise a pair_time or a gate's time"
        )
    return noise or None


def target_of(noise: AnyNoise | None) -> Target | None:
    """The device, if `noise` is a backend's. Circuits must then be compiled for it."""
    if noise is None or isinstance(noise, Noise):
        return None
    from qdistill.circuits.noise_models import model_of

    return getattr(noise, "target", noise) if model_of(noise) is None else None


def as_rates(noise: AnyNoise | None) -> Noise | None:
    """A `Noise` as it is, or else the depolarizing errors that are as strong on average.

    They steer searches whose circuits have no qubits yet. A generator counts as a two-qubit gate
    with a one-qubit gate on each of its qubits.
    """
    if noise is None or isinstance(noise, Noise):
        return noise
    if (target := target_of(noise)) is None:
        gate, readout = _model_rates(noise)
    else:
        from qdistill.circuits.calibration import calibration_of

        known = calibration_of(target, target.num_qubits or 2)
        gates = [cost.rate for cost in known.couplers.values()]
        reads = [qubit.readout.rate for qubit in known.qubits.values()]
        gate, misread = (-math.expm1(-statistics.median(x or [0.0])) for x in (gates, reads))
        readout = misread / 2
    return Noise(two_qubit=round(min(gate, 1.0), 14), readout=round(readout, 14))


def _model_rates(noise: AnyNoise) -> tuple[float, float]:
    """λ of a generator, and the chance of a wrong readout."""
    from qdistill.circuits.noise_models import all_errors, model_of
    from qdistill.circuits.twirling import pauli_weights

    errors, confusions = all_errors(model_of(noise))
    losses: dict[int, list[float]] = {1: [], 2: []}
    for name, error in errors:
        if name not in _NO_PULSE and error.num_qubits in losses:
            losses[error.num_qubits].append(float(pauli_weights(error)[0][1:].sum()))
    one, two = (statistics.fmean(losses[size] or [0.0]) for size in (1, 2))
    flips = [float(confusion[0, 1] + confusion[1, 0]) / 2 for confusion in confusions]
    return (two + 2 * one) * 16 / 15, statistics.fmean(flips or [0.0])
