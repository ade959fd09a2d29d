"""`qdistill precompile`."""

import multiprocessing
import signal
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import Annotated

import typer

from qdistill.cli import options, printing
from qdistill.errors import InputError, require_int
from qdistill.executors import cores
from qdistill.progress import progress_bar

_STAGE = "Compiling kernels"


def precompile(
    workers: Annotated[
        int | None, typer.Option(metavar="W", help="Processes; by default one for each core.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Compile all of the package's kernels now, so that no later command has to.

    Run it once after installing or upgrading, on the kind of processor that will do the work.

    \b
    Example:
      qdistill precompile
    """
    from qdistill.cli.warm_ups import WARM_UPS, warm_up

    count = min(cores() if workers is None else require_int("--workers", workers, 1), len(WARM_UPS))
    others = set(multiprocessing.active_children())
    # Numba compiles one kernel at a time in a process. On Ctrl-C the workers end without a word.
    pool = ProcessPoolExecutor(
        count, multiprocessing.get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_DFL)
    )
    try:
        with progress_bar(None) as report:
            report(_STAGE, 0)
            futures = [pool.submit(warm_up, number) for number in range(len(WARM_UPS))]
            if futures[0].result() and warm_up(0):  # This process should have found it on disk.
                raise InputError(
                    "the compiled kernels cannot be saved; set NUMBA_CACHE_DIR to a folder that "
                    "can be written to, now and for later commands"
                )
            for done, future in enumerate(as_completed(futures), 1):
                future.result()
                report(_STAGE, done / len(futures))
    except BrokenProcessPool:
        raise InputError("a worker was killed, perhaps for memory; try fewer --workers") from None
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        pool.shutdown(cancel_futures=True)
    is_new = any(future.result() for future in futures)
    if as_json:
        printing.print_json({"was_compiled": not is_new})
    else:
        print("All kernels are now compiled." if is_new else "All kernels were already compiled.")
