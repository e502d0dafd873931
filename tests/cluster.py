"""A real Dask cluster on loopback. Use it with `from cluster import cluster`, or `with local_cluster() as ...`."""

from contextlib import contextmanager

import psutil
import pytest


@contextmanager
def local_cluster(n_workers=2, threads_per_worker=1):
    """Worker processes that can import the test files, and that are started again when killed."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=n_workers,
        threads_per_worker=threads_per_worker,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
        silence_logs=50,
    ) as started:
        yield started


@pytest.fixture(scope="module")
def cluster():
    """Pass its `scheduler_address` to `use_cluster` or `--scheduler`."""
    with local_cluster() as started:
        yield started


def worker_pids(cluster):
    return [nanny.pid for nanny in cluster.workers.values()]


def kill_worker(cluster):
    """Kill one worker without notice, as the system does when memory runs out."""
    psutil.Process(worker_pids(cluster)[0]).kill()
