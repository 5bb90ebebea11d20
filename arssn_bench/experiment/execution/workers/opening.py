"""Starting a local cluster, or joining a user's."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import dask
import distributed

from arssn_bench.errors import BenchError, InputError
from arssn_bench.experiment.execution.deadline import Deadline
from arssn_bench.experiment.execution.interrupts import postponing_interrupts
from arssn_bench.experiment.execution.workers.cluster import Cluster
from arssn_bench.experiment.timing.accelerate import THREADS_VARIABLE
from arssn_bench.kernels.threads import available_cores

_CONNECT_SECONDS = 10
_ADDRESS_HINT = "Give an address such as tcp://host:8786"


@contextmanager
def open_cluster(threads: int | None, jobs: int, scheduler: str | None, deadline: Deadline) -> Iterator[Cluster]:
    with ExitStack() as stack:
        stack.enter_context(distributed.utils.silence_logging_cmgr(logging.CRITICAL))
        if scheduler is None:
            with postponing_interrupts():
                local = stack.enter_context(_local_cluster(jobs, threads or max(1, available_cores() // jobs)))
            scheduler = local.scheduler_address
        cluster = Cluster(stack.enter_context(_connect(scheduler)), threads, deadline)
        stack.callback(cluster.release)
        yield cluster


@contextmanager
def _local_cluster(workers: int, threads: int) -> Iterator[Any]:
    # A worker's own profiler and clock would take the GIL from a solver over a hundred times a second.
    quiet = {"distributed.worker.profile.enabled": False, "distributed.admin.tick.interval": "1s"}
    environment = dict(os.environ)
    os.environ[THREADS_VARIABLE] = str(threads)
    try:
        with (
            dask.config.set(quiet),
            distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=threads,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            ) as cluster,
        ):
            yield cluster
    finally:
        # A nanny sets its workers' variables in our process, where they would slow whatever the caller starts next.
        for name in os.environ.keys() - environment.keys():
            del os.environ[name]
        os.environ.update(environment)


def _connect(scheduler: str) -> Any:
    if not scheduler.strip():  # Dask would start a cluster of its own
        raise InputError(f"--scheduler is empty. {_ADDRESS_HINT}")
    try:
        return distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"--scheduler {scheduler}: {error}. {_ADDRESS_HINT}") from error
    except OSError as error:
        raise BenchError(f"no Dask scheduler answers at {scheduler}") from error
