"""Independent tasks through joblib: in this process, on local processes or on a Dask cluster, with equal results."""

import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache, partial
from typing import Any, TextIO, TypeVar
from uuid import uuid4

import numpy as np
from joblib import Parallel, delayed, parallel_config, wrap_non_picklable_objects
from joblib.parallel import AutoBatchingMixin, ParallelBackendBase, get_active_backend
from threadpoolctl import ThreadpoolController

from .errors import InputError
from .progress import track
from .threads import count_workers

T = TypeVar("T")
R = TypeVar("R")
Note = tuple[type[Warning], str, str, int]  # A warning's category, text, file and line.

# Seconds that a scheduler has to answer, and then to find a worker.
PATIENCE = 10


def run_tasks(function: Callable[[T], R], tasks: Sequence[T], n_jobs: int | None, label: str) -> Iterator[R]:
    """Yield `function(task)` for each task, in order, as they finish.

    The backend is the one that `joblib.parallel_config` or `use_cluster` has made active, or else `n_jobs` local
    processes. A task's linear algebra has one thread, because the last digits of a sum depend on how it is split.
    Each distinct warning is raised here once, and an error arrives as itself.
    """
    count_workers(n_jobs)
    if isinstance(function, partial):
        keywords = {name: _as_sent(value) for name, value in function.keywords.items()}
        function = partial(function.func, *map(_as_sent, function.args), **keywords)
    # The wrapper gives every backend the same pickle, so arrays never arrive as read-only views or memory maps.
    calls = (delayed(_run)(wrap_non_picklable_objects(partial(function, _as_sent(task)))) for task in tasks)
    active = get_active_backend()[0]
    backend = _ClusterBackend(active.client) if type(active).__name__ == "DaskDistributedBackend" else None
    streams = active.supports_return_generator
    seen: set[tuple[type[Warning], str]] = set()
    with _pools(len(sys.modules)).limit(limits=1):
        outputs = Parallel(n_jobs, backend=backend, return_as="generator" if streams else "list")(calls)
        try:
            for result, notes in track(outputs, label, len(tasks)):
                for category, text, file, line in notes:
                    if (category, text) not in seen:
                        seen.add((category, text))
                        warnings.warn_explicit(text, category, file, line)
                yield result
        finally:
            if streams:
                with suppress(_Abandoned):
                    outputs.throw(_Abandoned())


@contextmanager
def use_cluster(address: str | None) -> Iterator[None]:
    """Within this block, `run_tasks` uses the Dask scheduler at `address`. None changes nothing."""
    if address is None:
        yield
        return
    try:
        import dask
        from distributed import Client
    except ImportError as error:
        raise InputError('A Dask cluster needs the extra `dask`: pip install "vineko-bridge[dask]".') from error
    try:
        client = Client(address, timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Give the address that `dask scheduler` prints."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=PATIENCE)
        except TimeoutError as error:
            raise InputError(f"The Dask scheduler has no workers. Start one: `dask worker {address}`.") from error
        # Dask advises scattering large arguments, but scattered data dies with its worker.
        quiet = {"distributed.admin.large-graph-warning-threshold": "1 TB"}
        with dask.config.set(quiet), parallel_config(backend="dask", client=client):
            yield


class _ClusterBackend(AutoBatchingMixin, ParallelBackendBase):
    """Stands in for joblib's Dask backend, on the same client.

    That one works locally when the cluster has a single thread, scatters data that a dying worker takes with it,
    and waits for ever on a task that the scheduler has given up.
    """

    supports_retrieve_callback = True

    def __init__(self, client: Any) -> None:
        super().__init__(nesting_level=0)
        self._client = client
        self._pending: set[Any] = set()

    def effective_n_jobs(self, n_jobs: int | None) -> int:
        return max(2, sum(self._client.nthreads().values()))

    def submit(self, func: Callable[[], Any], callback: Callable[[Any], None]) -> Any:
        future = self._client.submit(func, key=f"vineko-{uuid4().hex}")
        self._pending.add(future)
        future.add_done_callback(callback)
        return future

    apply_async = submit  # Its name before joblib 1.5.

    def retrieve_result_callback(self, future: Any) -> Any:
        from distributed import CancelledError, KilledWorker

        self._pending.discard(future)
        try:
            return future.result()
        except KilledWorker as error:
            raise InputError("Several Dask workers died on the same task. They may need more memory.") from error
        except CancelledError as error:
            raise InputError("The Dask scheduler dropped a task. Check that it is still running.") from error

    def abort_everything(self, ensure_ready: bool = True) -> None:
        while self._pending:
            self._pending.pop().release()


class _Abandoned(Exception):
    """Makes joblib cancel the remaining tasks. Closing its generator would too, but with a warning."""


def _as_sent(value: Any) -> Any:
    """Lay out a strided array as pickling does, since the order of a sum follows the layout."""
    return np.ascontiguousarray(value) if type(value) is np.ndarray and not value.flags.forc else value


class _ThisThread(threading.local):
    notes: dict[Note, None] | None = None


class _MatchesInTask(type):
    def __subclasscheck__(cls, subclass: type) -> bool:
        return _thread.notes is not None


class _TaskWarning(Warning, metaclass=_MatchesInTask):
    """As a filter's category, this matches all warnings of a thread that runs a task, and no others."""


class _WarningHook:
    """Diverts the warnings of tasks. The hook is process-wide, so it stays until the last running task ends."""

    def __init__(self) -> None:
        self._lock, self._running, self._undo = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._running:
                self._undo.enter_context(warnings.catch_warnings(action="always", category=_TaskWarning))
                warnings.showwarning = partial(_keep_warning, warnings.showwarning)
            self._running += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._running -= 1
            if not self._running:
                self._undo.close()


_thread = _ThisThread()
_warning_hook = _WarningHook()


@lru_cache(maxsize=1)
def _pools(modules_loaded: int) -> ThreadpoolController:
    """The BLAS and OpenMP libraries. Finding them takes milliseconds, so it is repeated only after an import."""
    return ThreadpoolController()


def _keep_warning(
    show: Callable[..., None],
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: TextIO | None = None,
    line: str | None = None,
) -> None:
    if _thread.notes is None:
        show(message, category, filename, lineno, file, line)
    else:
        _thread.notes[category, str(message), filename, lineno] = None


def _run(call: Callable[[], R]) -> tuple[R, list[Note]]:
    # A worker keeps the limit: lifting it would also lift it for the tasks in the worker's other threads.
    _pools(len(sys.modules)).limit(limits=1)
    notes: dict[Note, None] = {}
    outer, _thread.notes = _thread.notes, notes
    try:
        with _warning_hook:
            return call(), list(notes)
    finally:
        _thread.notes = outer
