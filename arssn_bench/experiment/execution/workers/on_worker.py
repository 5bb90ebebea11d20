"""What runs on a Dask worker. Dask itself fills in each argument called `dask_worker`."""

import gc
import pickle
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import distributed

from arssn_bench import __version__
from arssn_bench.datasets.limits import memory_bytes
from arssn_bench.errors import BenchError
from arssn_bench.experiment.execution.jobs import Failure, Results, Seat, Workload, perform
from arssn_bench.experiment.execution.workers.parcel import Assembly, Contents, Piece
from arssn_bench.experiment.timing.machine import host_name

# A worker may have many task slots, and other clients, but two timed jobs must not share its cores.
_one_at_a_time = threading.Lock()


@dataclass
class _Delivery:
    assembly: Assembly

    @cached_property
    def workload(self) -> Workload:
        return self.assembly.value()


# By the worker's address, since a process may hold several, and the client's name for its data.
_deliveries: dict[tuple[str, str], _Delivery] = {}


def make_room(name: str, contents: Contents, version: str, workers_on_host: dict[str, int], dask_worker: Any) -> None:
    """Allocate this worker's memory for the data that is about to be sent.

    Raises `BenchError` if the worker has another version of arssn-bench, if the data would make Dask pause it, or if
    its machine can't hold a copy of the data for each worker there.
    """
    if version != __version__:
        raise BenchError(f"it has arssn-bench {__version__}, and needs {version}")
    memory, used = dask_worker.memory_manager, dask_worker.monitor.get_process_memory()
    allowed = (memory.memory_limit or 0) * (memory.memory_pause_fraction or memory.memory_terminate_fraction or 0)
    if allowed and used + contents.size > allowed:
        raise BenchError(
            f"the data's {gigabytes(contents.size)} and the {gigabytes(used)} in use are more than the "
            f"{gigabytes(allowed)} that Dask lets it work with. Start workers with a higher --memory-limit"
        )
    if (copies := workers_on_host[dask_worker.address]) * contents.size > memory_bytes():
        raise BenchError(
            f"its machine has {gigabytes(memory_bytes())} of memory, and the data takes {gigabytes(contents.size)} "
            f"for each worker there, of which there are {copies}. Start fewer workers, or take fewer `rows`"
        )
    _deliveries[dask_worker.address, name] = _Delivery(Assembly(contents))


def receive(name: str, piece: Piece, dask_worker: Any) -> None:
    _deliveries[dask_worker.address, name].assembly.add(piece)


def discard(name: str, dask_worker: Any) -> None:
    if _deliveries.pop((dask_worker.address, name), None):
        gc.collect()  # the next data set may need the room


def has_started(key: str, dask_worker: Any) -> bool:
    task = dask_worker.state.tasks.get(key)
    return task is not None and task.state in ("executing", "memory", "error")


def perform_job(pickled_job: bytes, name: str, threads: int | None, shared: bool) -> Results | None:
    """Do a job on this worker with the data that was sent under `name`, and return its results.

    Returns None if the data is not here, as after the worker restarts at the same address.
    """
    worker, job = distributed.get_worker(), pickle.loads(pickled_job)
    for method in (planned.cell.variant.method for planned in job.runs):
        if not method.is_the_same_here():
            return [Failure(f"the worker on {host_name()} has another version of {method.name}")] * len(job.runs)
    if (delivery := _deliveries.get((worker.address, name))) is None:
        return None
    share = worker.state.nthreads
    with _one_at_a_time, _without_profiling(worker):
        return perform(job, delivery.workload, Seat(min(threads or share, share), shared))


@contextmanager
def _without_profiling(worker: Any) -> Iterator[None]:
    """Turn off the worker's profiler during the block, so that it does not slow the solver being timed.

    Dask walks a task's stack a hundred times a second, and holds the GIL while it does.
    """
    profiler = worker.periodic_callbacks.get("profile")
    if profiler is None:
        yield
        return
    worker.loop.add_callback(profiler.stop)
    try:
        yield
    finally:
        worker.loop.add_callback(profiler.start)


def gigabytes(size: float) -> str:
    return f"{size / 1e9:,.2f} GB"
