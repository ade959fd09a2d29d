"""The options that name a backend and the parties' qubits on it."""

from __future__ import annotations

import difflib
import importlib
from types import ModuleType
from typing import TYPE_CHECKING, Annotated, TypedDict, TypeVar

import typer

from qdistill.cli.options import read_qubits
from qdistill.errors import InputError, shown

if TYPE_CHECKING:
    from collections.abc import Callable

    from qiskit.providers import BackendV2
    from qiskit_ibm_runtime import QiskitRuntimeService

T = TypeVar("T")

Backend = Annotated[
    str | None,
    typer.Option(
        "--backend",
        metavar="NAME",
        help=(
            "One device for both parties, whose calibration picks their qubits: a local model such "
            "as fake_torino, or a real one of your saved IBM account, such as ibm_torino."
        ),
    ),
]
Qubits = Annotated[
    str | None,
    typer.Option(
        metavar="QUBITS", help="This party's qubits, as in 0,1,2, if one device holds both parties."
    ),
]


class DeviceOptions(TypedDict):
    backend: BackendV2 | None
    alice: list[int] | None
    bob: list[int] | None


def read_device(backend: str | None, alice: str | None, bob: str | None) -> DeviceOptions:
    """The arguments of `compile` that describe one device."""
    ours, theirs = read_qubits("--alice", alice), read_qubits("--bob", bob)
    return {"backend": None if backend is None else named(backend), "alice": ours, "bob": theirs}


def is_real(name: str | None) -> bool:
    """Only such a name ever reaches a service, so a misspelt fake one cannot."""
    return name is not None and name.startswith("ibm_")


def named(name: str) -> BackendV2:
    """The backend that --backend names."""
    if is_real(name):
        return from_account(f"the backend {shown(name)}", lambda service: service.backend(name))
    provider = runtime("fake_provider")
    fakes = {
        own: kind
        for kind in vars(provider).values()
        if isinstance(kind, type) and isinstance(own := getattr(kind, "backend_name", None), str)
    }
    for own, kind in fakes.items():
        if _bare(name) in (_bare(own), _bare(kind.__name__)):
            return kind()
    places = [own.removeprefix("fake_") for own in fakes]
    near = difflib.get_close_matches(_bare(name).removeprefix("fake"), places, 1, 0.7)
    raise InputError(
        f"there is no backend {shown(name)}: a local one has a name like "
        f"fake_{near[0] if near else 'torino'}, and a real one's starts with ibm_"
    )


def from_account(what: str, fetch: Callable[[QiskitRuntimeService], T]) -> T:
    """What `fetch` gets from the service of the user's saved account."""
    service = runtime().QiskitRuntimeService
    try:
        if service.saved_accounts():
            return fetch(service())
    except Exception as error:  # The network, the account and the service each have their own.
        raise InputError(f"cannot get {what}: {type(error).__name__}: {error}") from None
    raise InputError(
        f"{what} needs a saved IBM account; QiskitRuntimeService.save_account makes one"
    )


def runtime(part: str | None = None) -> ModuleType:
    """qiskit-ibm-runtime, or one of its modules."""
    try:
        return importlib.import_module("qiskit_ibm_runtime" + (f".{part}" if part else ""))
    except ImportError:
        raise InputError("--backend needs the extra: pip install 'qdistill[ibm]'") from None


def _bare(name: str) -> str:
    return name.lower().replace("_", "").replace("-", "")
