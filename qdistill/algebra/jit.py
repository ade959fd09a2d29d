"""Numba kernels that load Numba only when they first run.

Loading Numba takes longer than importing Qiskit and Aer together, so a small job is quicker
if the very same source is interpreted. `Kernel.sized` makes that choice.

Numba stamps cached machine code with the kernel's own file, but kernels use helpers and constants
from other files, and pip leaves the cache behind on an upgrade. So the stamp here covers every
source file of the package.
"""

import functools
import hashlib
import math
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Generic, ParamSpec, TypeVar, cast

import numpy as np

from qdistill.errors import interrupt_behind
from qdistill.interrupts import interrupts_put_off

P = ParamSpec("P")
R = TypeVar("R")

# Inner-loop steps that a kernel may interpret in one process (about 0.2 s) before it is compiled.
_INTERPRETED_STEPS = 300_000

# Each is called with a kernel's name just before it is compiled, which can take seconds.
compilation_listeners: list[Callable[[str], None]] = []

kernels: list["Kernel[..., object]"] = []  # Those of the modules that are loaded so far.

_PACKAGE, _LOADED = Path(__file__).parents[1], time.time()
_lock = threading.Lock()
_unregistered: list[tuple[Callable[..., object], bool]] = []  # Helpers, and whether to inline them.


def helper(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a plain function as callable from kernels."""
    _unregistered.append((function, False))
    return function


def inline_helper(function: Callable[P, R]) -> Callable[P, R]:
    """A `helper` that is always copied into its caller, which takes longer to compile.

    That pays in a hot loop that passes many arrays, since each is seven words.
    """
    _unregistered.append((function, True))
    return function


def popcount(word: int | np.integer) -> int:
    """The number of set bits in a 64-bit word; one machine instruction inside a kernel."""
    return (int(word) & 0xFFFF_FFFF_FFFF_FFFF).bit_count()


@helper
def lowest_bit(word: int | np.int64) -> int:
    """The position of the lowest set bit of a nonzero int64."""
    return popcount(~word & (word - 1))


@functools.cache
def _teach_popcount() -> None:
    import numba
    import numba.extending

    def signature(
        context: numba.core.typing.Context, word: numba.types.Type
    ) -> tuple[numba.core.typing.Signature, Callable[..., object]]:
        return numba.int64(numba.int64), lambda context, builder, _, words: builder.ctpop(words[0])

    instruction = numba.extending.intrinsic(signature)
    numba.extending.overload(popcount, strict=False)(
        lambda word: lambda word: instruction(np.int64(word))
    )


def _register_helpers() -> None:
    import numba.extending

    try:
        from qdistill.algebra.helper_compiler import HelperCompiler
    except ImportError:  # Numba's private API has changed, so compiling takes longer.
        register = numba.extending.register_jitable
    else:
        register = functools.partial(
            numba.extending.register_jitable, pipeline_class=HelperCompiler
        )
    while _unregistered:
        function, inline = _unregistered.pop()
        register(error_model="numpy", forceinline=inline)(function)


@functools.cache
def _sources_stamp() -> bytes | None:
    """A digest of the package's sources; None if they are missing, or newer than this process."""
    digest, paths = hashlib.sha256(), sorted(_PACKAGE.rglob("*.py"))
    for path in paths:
        if _LOADED < path.stat().st_mtime <= time.time():
            return None
        digest.update(path.relative_to(_PACKAGE).as_posix().encode() + b"\0" + path.read_bytes())
    return digest.digest() if paths else None


class Kernel(Generic[P, R]):
    """A function compiled on first call, cached on disk where possible, releasing the GIL.

    A kernel may call `helper` functions and `popcount`, but not other kernels.
    """

    _allocates = True

    def __init__(self, function: Callable[P, R]) -> None:
        self._function = function
        self._compiled: Callable[P, R] | None = None
        self._steps = 0.0
        self.module = function.__module__
        kernels.append(cast("Kernel[..., object]", self))

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        compiled = self._compiled or self._compile()
        try:
            return compiled(*args, **kwargs)
        except SystemError as error:
            raise interrupt_behind(error) from None

    def interpreted(self, *args: P.args, **kwargs: P.kwargs) -> R:
        """Run the source in Python. Integers wrap around, as they do when compiled."""
        with np.errstate(over="ignore"):
            return self._function(*args, **kwargs)

    def sized(self, steps: float) -> Callable[P, R]:
        """The quicker way to run a job of about `steps` inner-loop steps."""
        self._steps += steps
        if self._compiled is None and self._steps <= _INTERPRETED_STEPS:
            return self.interpreted
        return self

    def stop_interpreting(self) -> None:
        """Run even the smallest job as machine code from now on."""
        self._steps = math.inf

    @property
    def versions(self) -> int:
        """The sets of argument types for which this process has its machine code."""
        return len(getattr(self._compiled, "signatures", ()))

    def _compile(self) -> Callable[P, R]:
        with interrupts_put_off():  # A half-loaded Numba could never be used again.
            import numba.extending

        with _lock:
            _teach_popcount()
            _register_helpers()
            if self._compiled is None:
                options = {"no_cfunc_wrapper": True, "_nrt": self._allocates}
                dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(self._function)
                if dispatcher is not self._function:  # NUMBA_DISABLE_JIT leaves it as it is.
                    self._cache(dispatcher)
                self._compiled = dispatcher
            return self._compiled

    def _cache(self, dispatcher: Callable[P, R]) -> None:
        try:
            from qdistill.algebra.kernel_cache import attach_cache

            attach_cache(dispatcher, _sources_stamp(), self._announce)
        except Exception:  # Numba's private API has changed, so the kernel is compiled each time.
            self._announce()

    def _announce(self) -> None:
        for listener in compilation_listeners:
            listener(self._function.__name__)


class InPlaceKernel(Kernel[P, R]):
    """A kernel that neither makes nor returns an array, and whose helpers do not either.

    It counts no references, which makes it quicker both to compile and to run.
    """

    _allocates = False
