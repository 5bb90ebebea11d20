"""Jobs on Dask workers, local or on a cluster. Workers get their data from the scheduler, and need no shared disk."""

import asyncio
import logging
import math
import queue
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import cloudpickle
import distributed

from arssn_bench.errors import BenchError, InputError
from arssn_bench.experiment.execution.deadline import Deadline
from arssn_bench.experiment.execution.jobs import Failure, Job, Results, Workload
from arssn_bench.experiment.execution.workers import on_worker
from arssn_bench.experiment.execution.workers.on_worker import gigabytes
from arssn_bench.experiment.execution.workers.scheduler import Worker, call, list_workers, workers_on_host
from arssn_bench.experiment.execution.workers.sending import WorkersData

_POLL_SECONDS = 0.5
_MOST_ATTEMPTS = 3
_LONGEST_PAUSE_SECONDS = 10  # a worker that can free memory does so well within this

_logger = logging.getLogger("arssn_bench")


class _Attempt(NamedTuple):
    job: Job
    number: int = 1


class _Running(NamedTuple):
    attempt: _Attempt
    worker: Worker
    future: Any


class Cluster:
    """An executor that runs jobs on Dask workers, one job on a worker at a time.

    We place each job ourselves. Dask would move a lost one to a busy worker, and blame both jobs for a crash.
    """

    def __init__(self, client: Any, threads: int | None, deadline: Deadline) -> None:
        self.seats = 1
        self._client, self._threads, self._deadline = client, threads, deadline
        self._data = WorkersData(client, deadline)
        self._results: queue.SimpleQueue[tuple[str, str, Results | None]] = queue.SimpleQueue()
        self._paused_since: dict[str, float] = {}
        self._started_before_pause: set[str] = set()

    def run(self, workload: Workload, jobs: Iterable[Job]) -> Iterator[tuple[Job, Results]]:
        self._data.change_to(workload)
        new, again = map(_Attempt, jobs), deque[_Attempt]()
        running: dict[str, _Running] = {}
        while True:
            workers = self._workers(self._deadline.with_grace if running else self._deadline)
            placed = {}
            for address, worker in workers.items():
                is_free = not (address in running or worker.paused or address in self._data.refusals)
                if is_free and (attempt := again.popleft() if again else next(new, None)):
                    placed[address] = attempt
            if not (placed or running):
                if not (attempt := again.popleft() if again else next(new, None)):
                    return
                self._deadline.check()
                again.appendleft(attempt)
                self._wait_for_a_fit_worker(workers)
                continue

            self._data.send(placed.keys(), workers)
            lost = []
            for address, attempt in placed.items():
                if address in self._data.holders:
                    running[address] = _Running(attempt, workers[address], self._submit(attempt.job, address, workers))
                elif address in self._data.refusals:
                    again.append(attempt)
                else:
                    lost.append((attempt, workers[address]))
            self._deadline.with_grace.check()
            for address, result in self._ended(running, workers).items():
                attempt, worker, future = running.pop(address)
                if result is None:
                    future.cancel()
                    lost.append((attempt, worker))
                else:
                    yield attempt.job, result
            for address in [address for address in running if self._is_held_up(running[address])]:
                attempt, _, future = running.pop(address)
                future.cancel()
                again.append(attempt)
            for (job, number), worker in lost:
                self._data.holders.discard(worker.address)
                if number < _MOST_ATTEMPTS:
                    _logger.warning("%s: the worker at %s is lost, so another takes the job", job, worker.address)
                    again.append(_Attempt(job, number + 1))
                else:
                    yield job, [_deaths(number, worker)] * len(job.runs)

    def release(self) -> None:
        self._data.change_to(None)

    def _ended(self, running: dict[str, _Running], workers: dict[str, Worker]) -> dict[str, Results | None]:
        """Return the results of the jobs that have ended, by worker's address, with None for a lost job.

        It waits for a moment at most, so that workers that have just joined get jobs.
        """
        ended: dict[str, Results | None] = dict.fromkeys(running.keys() - workers.keys())
        with suppress(queue.Empty):
            while running:
                address, key, result = self._results.get(block=not ended, timeout=_POLL_SECONDS)
                if address in running and running[address].future.key == key:
                    ended[address] = result
        return ended

    def _workers(self, deadline: Deadline) -> dict[str, Worker]:
        """Return the workers by address, and note which of them are paused.

        While there is no worker it waits, up to the deadline, since a batch queue may take long to start one.
        """
        told = False
        while not (workers := list_workers(self._client, deadline)):
            deadline.check()
            if not told:
                _logger.info("Waiting for a Dask worker.")
            told = True
            time.sleep(_POLL_SECONDS)
        self.seats = len(workers)
        paused = [worker for worker in workers.values() if worker.paused]
        for worker in paused:
            if worker.address not in self._paused_since:
                _logger.warning("the worker at %s gets no job for now: %s", worker.address, _why_paused(worker))
        now = time.monotonic()
        self._paused_since = {worker.address: self._paused_since.get(worker.address, now) for worker in paused}
        return workers

    def _stays_paused(self, address: str) -> bool:
        return time.monotonic() - self._paused_since.get(address, math.inf) >= _LONGEST_PAUSE_SECONDS

    def _is_held_up(self, running: _Running) -> bool:
        """Return whether a job has yet to start on a worker that Dask has long kept paused for lack of memory.

        A pause keeps a job from starting, but one that has started goes on.
        """
        address, key = running.worker.address, running.future.key
        if key in self._started_before_pause or not self._stays_paused(address):
            return False
        if call(self._client, self._deadline.with_grace, [address], on_worker.has_started, key).get(address) is False:
            return True
        self._started_before_pause.add(key)
        return False

    def _wait_for_a_fit_worker(self, workers: dict[str, Worker]) -> None:
        refusals = self._data.refusals
        if all(address in refusals or self._stays_paused(address) for address in workers):
            address, worker = next(iter(workers.items()))
            cause = refusals.get(address) or _why_paused(worker)
            raise BenchError(f"no Dask worker can take a job. The one at {address}: {cause}")
        time.sleep(_POLL_SECONDS)

    def _submit(self, job: Job, address: str, workers: dict[str, Worker]) -> Any:
        # As bytes, so that the scheduler need not load the solver.
        arguments = _pickled(job), self._data.name, self._threads, workers_on_host(workers)[address] > 1
        future = self._client.submit(on_worker.perform_job, *arguments, workers=[address], pure=False)
        # The wait may never end if the worker dies or the client closes, so it must not hold up us or our exit.
        threading.Thread(
            target=lambda: self._results.put((address, future.key, _result(future, job))), daemon=True
        ).start()
        return future


def _why_paused(worker: Worker) -> str:
    return (
        f"Dask has paused it, with {gigabytes(worker.memory)} in use and a limit of {gigabytes(worker.memory_limit)}. "
        "Start workers with a higher --memory-limit"
    )


def _deaths(count: int, last: Worker) -> Failure:
    limit = f". Dask ends a worker near its --memory-limit, here {gigabytes(last.memory_limit)}"
    return Failure(f"each of the {count} workers that took this job died{limit if last.memory_limit else ''}")


def _pickled(job: Job) -> bytes:
    for planned in job.runs:
        try:
            cloudpickle.dumps(planned)
        except Exception as error:
            name = planned.cell.variant.method.name
            raise InputError(f"{name} can't be sent to a worker ({error}). Name it as file.py:{name}") from error
    return cloudpickle.dumps(job)


def _result(future: Any, job: Job) -> Results | None:
    """Wait for a job and return its results, or None if the job was lost, as when the cluster is restarted."""
    try:
        return future.result()
    except (asyncio.CancelledError, distributed.CancelledError, distributed.KilledWorker):
        return None
    except Exception as error:
        return [Failure(f"the worker failed: {type(error).__name__}: {error}")] * len(job.runs)
