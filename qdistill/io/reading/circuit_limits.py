"""The limits that all circuit readers share, and the guard around Qiskit's importers."""

import contextlib
import io
import warnings
from collections.abc import Callable, Iterator

from qdistill.errors import InputError
from qdistill.io.reading.decoding import require_within

MAX_WIRES = 4096  # Qubits, and clbits: both parties of the largest protocol, and as many again.
MAX_GATES = 1_000_000  # With definitions and repeats written out.

# A conditioned gate is a circuit of its own, so it counts as this many gates.
CONDITION_WEIGHT = 100


def require_wires(qubits: int, clbits: int) -> None:
    """Refuse a circuit that is too wide."""
    require_within(qubits, MAX_WIRES, "qubits in a circuit")
    require_within(clbits, MAX_WIRES, "clbits in a circuit")


def require_gates(count: int) -> None:
    """Refuse a circuit that is too long."""
    require_within(count, MAX_GATES, "gates, with definitions and repeats written out")


def require_operations(count: int, most: int | None) -> None:
    """Refuse at once a circuit that is too long for the caller, who can take `most` operations."""
    if most is not None and count > most:
        raise InputError(
            f"the circuit is past the limit of {most} gates for a check, with loops and "
            "definitions written out"
        )


@contextlib.contextmanager
def importing(explain: Callable[[BaseException], str]) -> Iterator[None]:
    """Turn whatever an importer raises into an `InputError`, and keep it from printing."""
    try:
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stderr(io.StringIO()):
            yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in Qiskit's Rust code is not an `Exception`.
        raise InputError(" ".join(explain(error).split())[:300]) from None
