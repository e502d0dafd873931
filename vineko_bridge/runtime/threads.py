"""Threads over blocks of work. The blocks never depend on the number of threads, so neither do the results."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from numbers import Integral
from typing import Generic, TypeVar

from joblib import effective_n_jobs

from .errors import InputError
from .progress import track

T = TypeVar("T")
R = TypeVar("R")
# The number of threads, and the pool of those beside the caller's.
_team: ContextVar[tuple[int, ThreadPoolExecutor | None]] = ContextVar("team", default=(1, None))


def blocks(length: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def count_workers(n_jobs: int | None) -> int:
    """scikit-learn's convention: None is one, and -1 is every core."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise InputError(f"n_jobs must be a whole number other than 0 (-1 uses every core), not {n_jobs!r}.")
    return 1 if n_jobs is None else int(effective_n_jobs(n_jobs))


@contextmanager
def threads(n_jobs: int | None) -> Iterator[None]:
    """Within this block, `share` and `meanwhile` have this many threads. Work that has not started is then dropped."""
    if (workers := count_workers(n_jobs)) == _team.get()[0]:
        yield
        return
    pool = ThreadPoolExecutor(workers - 1) if workers > 1 else None
    token = _team.set((workers, pool))
    try:
        yield
    finally:
        _team.reset(token)
        if pool:
            pool.shutdown(cancel_futures=True)


def meanwhile(work: Callable[[], R]) -> Callable[[], R]:
    """Offer some work to another thread, and return a function for its result, which does it if no thread has."""
    pool = _team.get()[1]
    return _Task(pool, work).result if pool else work


def share(work: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    """Like `map`, and in its order. This pays where the work is mostly long calls that need no interpreter.

    The other threads start at once, and the caller joins them when it asks for the results.
    """
    if len(items) < 2 or not (pool := _team.get()[1]):
        return map(work, items)
    return _results(deque(_Task(pool, partial(work, item)) for item in items))


def one_ahead(work: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    """Like `map`, strictly in turn. While the caller uses one result, another thread may work on the next."""
    coming = meanwhile(partial(work, items[0]))
    for item in items[1:]:
        result, coming = coming(), meanwhile(partial(work, item))
        yield result
    yield coming()


def team_size() -> int:
    return _team.get()[0]


def map_threads(work: Callable[[T], R], items: Sequence[T], n_jobs: int | None, label: str = "") -> list[R]:
    """`share`, among threads of its own. With a label, show progress."""
    with threads(n_jobs):
        results = share(work, items)
        return list(track(results, label, len(items)) if label else results)


def _results(tasks: "deque[_Task[R]]") -> Iterator[R]:
    unclaimed = deque(tasks)
    try:
        while tasks:
            while unclaimed and (unclaimed[0] is tasks[0] or not tasks[0].future.done()):
                unclaimed.popleft().claim()
            yield tasks.popleft().result()
    finally:
        for task in tasks:
            task.future.cancel()


class _Task(Generic[R]):
    """Work for the pool or for the caller, whichever comes to it first. It shares nothing out in its turn."""

    def __init__(self, pool: ThreadPoolExecutor, work: Callable[[], R]) -> None:
        context = copy_context()
        context.run(_team.set, (1, None))
        self._work: Callable[[], R] = lambda: context.run(work)
        self.future = pool.submit(self._work)

    def claim(self) -> None:
        """Do the work in this thread, unless another has begun it."""
        if self.future.cancel():
            self.future = Future()
            try:
                self.future.set_result(self._work())
            except Exception as error:
                self.future.set_exception(error)

    def result(self) -> R:
        self.claim()
        return self.future.result()
