"""Reaching a Dask cluster, and surviving the loss of its workers."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING
from uuid import uuid4

from joblib import parallel_config
from joblib.parallel import AutoBatchingMixin, ParallelBackendBase

from .errors import InputError

if TYPE_CHECKING:
    from distributed import Client, Future

# Seconds that a scheduler has to answer, and then to find a worker.
PATIENCE = 10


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
        raise InputError('A Dask cluster needs the extra `dask`. In the checkout: pip install ".[dask]"') from error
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


def sturdier_backend(active: ParallelBackendBase) -> ParallelBackendBase | None:
    """Our backend if joblib's for Dask is active, and otherwise None, which leaves the choice to joblib."""
    return _ClusterBackend(active.client) if type(active).__name__ == "DaskDistributedBackend" else None


class _ClusterBackend(AutoBatchingMixin, ParallelBackendBase):
    """Stands in for joblib's Dask backend, on the same client.

    That one works locally when the cluster has a single thread, scatters data that a dying worker takes with it,
    and waits for ever on a task that the scheduler has given up.
    """

    supports_retrieve_callback = True

    def __init__(self, client: "Client") -> None:
        super().__init__(nesting_level=0)
        self._client = client
        self._pending: set[Future] = set()

    def effective_n_jobs(self, n_jobs: int | None) -> int:
        return max(2, sum(self._client.nthreads().values()))

    def submit(self, func: Callable[[], object], callback: Callable[["Future"], None]) -> "Future":
        future = self._client.submit(func, key=f"vineko-{uuid4().hex}")
        self._pending.add(future)
        future.add_done_callback(callback)
        return future

    apply_async = submit  # Its name before joblib 1.5.

    def retrieve_result_callback(self, future: "Future") -> object:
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
