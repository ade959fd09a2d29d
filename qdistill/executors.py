"""The executors that spread work over several machines, and the cores of this one."""

import os
import typing
from concurrent.futures import Executor

from qdistill.errors import InputError, shown


class Client(typing.Protocol):
    """What is used of a Dask `Client`."""

    def get_executor(self, *, pure: bool) -> Executor: ...


def as_executor(executor: Executor | Client | None) -> Executor | None:
    """The executor of a Dask client, or the executor itself."""
    if executor is not None and hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(f"executor must be a Dask Client or an Executor, not {shown(executor)}")
    return executor


def is_lost(error: Exception) -> bool:
    """Whether the executor gave up, as opposed to a task raising."""
    names = {kind.__name__ for kind in type(error).__mro__}
    if names & {"CancelledError", "BrokenExecutor", "ClosedClientError", "CommClosedError"}:
        return True
    return "after shutdown" in str(error) or "after closing" in str(error)


def cores() -> int:
    """The processors that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
