"""Jobs on Dask workers, local or on a cluster. Workers get their data from the scheduler, and need no shared disk."""

import logging
import threading
import time
import uuid
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import distributed

from arssn_bench import __version__
from arssn_bench.errors import BenchError, InputError
from arssn_bench.experiment.jobs import Failure, Job, Result, Seat, Workload, perform
from arssn_bench.kernels.threads import available_cores

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.5

_logger = logging.getLogger("arssn_bench")
# A worker may have many task slots, and other clients, but two timed jobs must not share its cores.
_one_at_a_time = threading.Lock()


@contextmanager
def open_cluster(threads: int | None, jobs: int, scheduler: str | None) -> Iterator["Cluster"]:
    with ExitStack() as stack:
        target = scheduler
        if scheduler is None:
            threads = threads or max(1, available_cores() // jobs)
            local = distributed.LocalCluster(
                n_workers=jobs,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
            target = stack.enter_context(local)
        try:
            client = stack.enter_context(distributed.Client(target, timeout=_CONNECT_SECONDS, set_as_default=False))
        except ValueError as error:
            raise InputError(f"--scheduler {scheduler}: {error}. Give an address such as tcp://host:8786") from error
        except OSError as error:
            raise BenchError(f"no Dask scheduler answers at {scheduler}") from error
        cluster = Cluster(client, threads)
        stack.callback(cluster.release)
        yield cluster


class Cluster:
    def __init__(self, client: Any, threads: int | None) -> None:
        self._client, self._threads = client, threads
        self._plugin = f"arssn-workload-{uuid.uuid4().hex}"
        self._workload: Workload | None = None

    def run(self, workload: Workload, jobs: Iterable[Job]) -> Iterator[tuple[Job, Result]]:
        waiting = iter(jobs)
        running: dict[Any, tuple[Job, str]] = {}
        lost: deque[Job] = deque()
        exhausted = False
        while running or lost or not exhausted:
            workers = self._workers()
            for address in workers.keys() - {address for _, address in running.values()}:
                job = lost.popleft() if lost else next(waiting, None)
                if job is None:
                    exhausted = True
                    break
                self._share(workload)
                running[self._submit(job, address, workers)] = job, address
            for future in _finished(list(running)):
                job, _ = running.pop(future)
                if future.cancelled():
                    lost.append(job)
                else:
                    yield job, _result(future)

    def release(self) -> None:
        if self._workload is not None:
            with suppress(OSError, ValueError, KeyError):
                self._client.unregister_worker_plugin(self._plugin)

    def _workers(self) -> dict[str, int]:
        """The threads of each worker. Waits while there is none, since a batch queue may take long to start one."""
        told = False
        while True:
            try:
                workers = self._client.nthreads()
            except (OSError, RuntimeError, AttributeError) as error:
                raise BenchError("the Dask scheduler is gone. What had finished is kept") from error
            if workers:
                return workers
            if not told:
                _logger.info("Waiting for a Dask worker.")
            told = True
            time.sleep(_POLL_SECONDS)

    def _share(self, workload: Workload) -> None:
        if workload is self._workload:
            return
        self.release()
        self._workload = workload
        try:
            self._client.register_plugin(_Holder(workload, __version__), name=self._plugin)
        except Exception as error:
            raise BenchError(f"a worker can't take the data ({error}). Each needs arssn-bench {__version__}") from error

    def _submit(self, job: Job, address: str, workers: dict[str, int]) -> Any:
        host = distributed.comm.get_address_host
        shared = sum(host(other) == host(address) for other in workers) > 1
        # If that worker is lost, the scheduler moves the job to another.
        return self._client.submit(
            _perform, job, self._plugin, self._threads, shared, workers=[address], allow_other_workers=True, pure=False
        )


class _Holder(distributed.WorkerPlugin):
    """The scheduler gives a plugin to each worker once, and also to those that join or restart later."""

    def __init__(self, workload: Workload, version: str) -> None:
        self.workload, self._version = workload, version

    def setup(self, worker: Any) -> None:
        if self._version != __version__:
            raise BenchError(f"it has version {__version__}")


def _perform(job: Job, plugin: str, threads: int | None, shared: bool) -> Result:
    worker = distributed.get_worker()
    seat = Seat(threads or worker.state.nthreads, shared)
    with _one_at_a_time:
        return perform(job, worker.plugins[plugin].workload, seat)


def _finished(futures: list[Any]) -> list[Any]:
    """Returns after a moment in any case, so that new workers get jobs."""
    if futures:
        with suppress(TimeoutError, distributed.CancelledError):
            distributed.wait(futures, timeout=_POLL_SECONDS, return_when="FIRST_COMPLETED")
    return [future for future in futures if future.done()]


def _result(future: Any) -> Result:
    try:
        return future.result()
    except distributed.KilledWorker:
        return Failure("every worker that took this job died")
    except Exception as error:
        return Failure(f"the worker failed: {type(error).__name__}: {error}")
