"""Threads over blocks of work. The blocks never depend on the number of threads, so neither do the results."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from numbers import Integral
from typing import Protocol, TypeVar

from joblib import effective_n_jobs

from .errors import InputError
from .progress import track

T = TypeVar("T")
R = TypeVar("R")


class Map(Protocol):
    def __call__(self, work: Callable[[T], R], items: Iterable[T], /) -> Iterator[R]: ...


class Meanwhile(Protocol):
    def __call__(self, work: Callable[[], R], /) -> Callable[[], R]: ...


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


@contextmanager
def spare_threads(n_jobs: int | None) -> Iterator[Meanwhile]:
    """Yield a function that starts some work on the threads beside this one, and returns a function for its result.

    That suits long calls that need no interpreter. Work that has not started is done by whoever asks for its result,
    also after the block has ended.
    """
    if (workers := count_workers(n_jobs)) == 1:
        yield later
        return
    pool = ThreadPoolExecutor(workers - 1)
    try:
        yield lambda work: partial(_result, pool.submit(work), work)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def later(work: Callable[[], R]) -> Callable[[], R]:
    """The `Meanwhile` that has no thread."""
    return work


def _result(future: Future[R], work: Callable[[], R]) -> R:
    return work() if future.cancel() else future.result()
