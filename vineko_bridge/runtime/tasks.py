"""Independent tasks through joblib, with what it lacks: equal digits everywhere, progress and workers' warnings."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import TypeVar
from uuid import uuid4

from joblib import Parallel, delayed, wrap_non_picklable_objects
from joblib.parallel import ThreadingBackend, get_active_backend

from .blas import has_one_blas_thread, one_blas_thread, threaded_libraries
from .cluster import sturdier_backend
from .progress import track
from .threads import count_workers, share, team_size, threads

T = TypeVar("T")
R = TypeVar("R")
Note = tuple[str, type[Warning], str, int]  # A warning's text, category, file and line.
_PROCESS = uuid4().hex  # Process numbers repeat between the machines of a cluster.


def run_tasks(
    function: Callable[[T], R], tasks: Sequence[T], n_jobs: int | None, label: str, prefer: str | None = None
) -> Iterator[R]:
    """Yield `function(task)` for each task, in order, as they finish.

    The backend is the one that `joblib.parallel_config` or `use_cluster` has made active, or else `n_jobs` local
    processes, or threads if those are preferred. A task's linear algebra has one thread, because the last digits of
    a sum depend on how it is split.
    """
    count_workers(n_jobs)
    if prefer == "threads" and _takes_threads():
        # Unlike joblib's threads, which it polls, these cost a short run nothing.
        with threads(n_jobs), one_blas_thread():
            results = list(track(share(function, tasks), label, len(tasks)))
        yield from results
        return
    active = get_active_backend()[0]
    returns = "generator" if active.supports_return_generator else "list"
    # The wrapper gives every backend the same pickle, so arrays never arrive as read-only views or memory maps.
    calls = (delayed(_run)(wrap_non_picklable_objects(partial(function, task)), _PROCESS) for task in tasks)
    parallel = Parallel(n_jobs, sturdier_backend(active), return_as=returns, prefer=prefer)
    seen: set[Note] = set()
    with one_blas_thread(), threaded_libraries().select(user_api="openmp").limit(limits=1):
        for result, notes in track(parallel(calls), label, len(tasks)):
            for note in [note for note in notes if note not in seen]:
                seen.add(note)
                warnings.warn_explicit(*note)
            yield result


def begin_tasks(function: Callable[[T], R], tasks: Sequence[T], n_jobs: int | None, label: str) -> Iterable[R]:
    """`run_tasks` on threads. If the caller already has those, they work on while it does something else."""
    if 1 < team_size() == count_workers(n_jobs) and has_one_blas_thread() and _takes_threads():
        return track(share(function, tasks), label, len(tasks))
    return list(run_tasks(function, tasks, n_jobs, label, "threads"))


def _takes_threads() -> bool:
    return isinstance(get_active_backend("threads")[0], ThreadingBackend)


def _run(call: Callable[[], R], caller: str) -> tuple[R, list[Note]]:
    """In the caller's process, warnings take their usual way. A worker elsewhere sends them back with the result."""
    if caller == _PROCESS:
        return call(), []
    # A worker keeps the limit: lifting it would also lift it for the tasks in the worker's other threads.
    threaded_libraries().limit(limits=1)
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = call()
    return result, list(dict.fromkeys((str(w.message), w.category, w.filename, w.lineno) for w in caught))
