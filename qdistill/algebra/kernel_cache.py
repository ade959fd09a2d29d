"""Numba's disk cache, made harmless: whatever cannot be read or written is compiled afresh.

Numba touches its cache at a kernel's first call, and guards none of it. All of this is Numba's
private API, so `jit` does without a cache if any of it fails.
"""

import contextlib
import hashlib
import pickle
from collections.abc import Callable, Hashable

from numba.core.base import BaseContext
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.serialize import dumps

_Compiled = tuple[Hashable, ...]  # Numba's own record of the machine code.


class _CheckedFile:
    """Entries with a checksum, since damaged machine code would crash, or give wrong numbers.

    It covers the sources' stamp too: an upgrade or a full disk can leave old code behind.
    """

    def __init__(self, file: IndexDataCacheFile, stamp: Hashable) -> None:
        self._file, self._stamp = file, stamp
        self.flush = file.flush

    def _checksum(self, key: Hashable, code: bytes) -> bytes:
        return hashlib.sha256(repr((self._stamp, key)).encode() + code).digest()

    def save(self, key: Hashable, compiled: _Compiled) -> None:
        code = dumps(compiled)
        self._file.save(key, (self._checksum(key, code), code))

    def load(self, key: Hashable) -> _Compiled | None:
        checksum, code = self._file.load(key) or (b"", b"")
        return pickle.loads(code) if checksum == self._checksum(key, code) else None


class _ForgivingCache(NullCache):  # type: ignore[misc]
    def __init__(self, cache: FunctionCache | NullCache, on_miss: Callable[[], None]) -> None:
        self._cache, self._on_miss = cache, on_miss

    def load_overload(self, signature: Hashable, context: BaseContext) -> CompileResult | None:
        try:
            found = self._cache.load_overload(signature, context)
        except Exception:  # A damaged pickle can raise anything.
            found = None
            with contextlib.suppress(OSError):
                self._cache.flush()
        if found is None:
            self._on_miss()
        return found

    def save_overload(self, signature: Hashable, result: CompileResult) -> None:
        with contextlib.suppress(Exception):  # Saving reads the index too.
            self._cache.save_overload(signature, result)


def attach_cache(dispatcher: Dispatcher, stamp: bytes | None, on_miss: Callable[[], None]) -> None:
    """Cache `dispatcher` on disk where that works, and call `on_miss` before each compilation.

    Machine code counts only if it was saved under the same `stamp`. Without one, none is saved.
    """
    cache = NullCache()
    if stamp is not None:
        with contextlib.suppress(RuntimeError, OSError):  # There is no writable cache folder.
            on_disk = FunctionCache(dispatcher.py_func)
            own = on_disk._impl.locator.get_source_stamp()
            on_disk._cache_file = _CheckedFile(on_disk._cache_file, (own, stamp))
            cache = on_disk
    if not isinstance(dispatcher._cache, NullCache):
        raise TypeError("Numba keeps its cache in another way")
    dispatcher._cache = _ForgivingCache(cache, on_miss)
