"""Threads over blocks of work. The blocks never depend on the number of threads, so neither do the results."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from numbers import Integral
from typing import Protocol, TypeVar

from joblib import effective_n_jobs

from .errors import InputError
from .progress import track

T = TypeVar("T")
R = TypeVar("R")


class Map(Protocol):
    def __call__(self, work: Callable[[T], R], items: Iterable[T], /) -> Iterator[R]: ...


def blocks(length: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def count_workers(n_jobs: int | None) -> int:
    """scikit-learn's convention: None is one, and -1 is every core."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise InputError(f"n_jobs must be a whole number other than 0 (-1 uses every core), not {n_jobs!r}.")
    return 1 if n_jobs is None else int(effective_n_jobs(n_jobs))


@contextmanager
def thread_pool(n_jobs: int | None) -> Iterator[Map]:
    """Yield a function like `map`. On Ctrl-C, work that has not started is dropped."""
    if (workers := count_workers(n_jobs)) == 1:
        yield map
        return
    pool = ThreadPoolExecutor(workers)
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)


def map_threads(work: Callable[[T], R], items: Sequence[T], n_jobs: int | None, label: str = "") -> list[R]:
    """Apply `work` to each item, in order. With a label, show progress."""
    with thread_pool(n_jobs if len(items) > 1 else 1) as run:
        results = run(work, items)
        return list(track(results, label, len(items)) if label else results)
