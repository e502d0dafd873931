"""Holding the linear algebra libraries to one thread."""

import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import lru_cache

from threadpoolctl import ThreadpoolController

# NumPy and SciPy each bring threads that spin after a call. Where short calls alternate between the two, those
# threads get in each other's way, and a selection takes up to three times as long as on one.
_MOST_NARROW_COLUMNS = 1000
_lock, _limits, _holders = threading.Lock(), ExitStack(), list[None]()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit holds for the whole process, so it is lifted only when the last of these blocks ends."""
    with _lock:
        if not _holders:
            _limits.enter_context(threaded_libraries().select(user_api="blas").limit(limits=1))
        _holders.append(None)
    try:
        yield
    finally:
        with _lock:
            _holders.pop()
            if not _holders:
                _limits.close()


def has_one_blas_thread() -> bool:
    """Whether such a block is open."""
    return bool(_holders)


def blas_threads_for(columns: int) -> AbstractContextManager[None]:
    """One thread, unless a table is wide enough to keep several busy."""
    return one_blas_thread() if columns <= _MOST_NARROW_COLUMNS else nullcontext()


def threaded_libraries() -> ThreadpoolController:
    return _found(len(sys.modules))


@lru_cache(maxsize=1)
def _found(modules_loaded: int) -> ThreadpoolController:
    """Finding the BLAS and OpenMP libraries takes milliseconds, so it is repeated only after an import."""
    return ThreadpoolController()
