"""The seam between a run's jobs and the machines that do them."""

import importlib.util
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Protocol

from arssn_bench.errors import InputError
from arssn_bench.experiment.execution.crashes import has_crashed, noting_a_crash, perform_apart
from arssn_bench.experiment.execution.deadline import Deadline
from arssn_bench.experiment.execution.interrupts import honouring_interrupts
from arssn_bench.experiment.execution.jobs import Job, Results, Seat, Workload, perform
from arssn_bench.experiment.timing.allocator import keeping_freed_memory
from arssn_bench.kernels.threads import available_cores


class Executor(Protocol):
    seats: int  # how many jobs it can do at once

    def run(self, workload: Workload, jobs: Iterable[Job]) -> Iterator[tuple[Job, Results]]:
        """Gives results as they come. It takes a job only when it can start it, so a job may build on earlier ones."""


class Serial:
    seats = 1

    def __init__(self, threads: int, on_step: Callable[[], None]) -> None:
        self._seat = Seat(threads, on_step=on_step, around_users_solver=noting_a_crash)

    def run(self, workload: Workload, jobs: Iterable[Job]) -> Iterator[tuple[Job, Results]]:
        for job in jobs:
            with honouring_interrupts(), keeping_freed_memory():
                result = (perform_apart if has_crashed(job) else perform)(job, workload, self._seat)
            yield job, result


def open_executor(
    threads: int | None, jobs: int, scheduler: str | None, deadline: Deadline, on_step: Callable[[], None]
) -> AbstractContextManager[Executor]:
    if scheduler is not None and jobs > 1:
        raise InputError("give --jobs or --scheduler, not both")
    if scheduler is None and jobs == 1:
        return nullcontext(Serial(threads or available_cores(), on_step))
    if importlib.util.find_spec("distributed") is None:
        raise InputError(
            "--jobs and --scheduler need the extra 'dask'. Install it with `pip install distributed`, "
            "or in a checkout with `pip install '.[dask]'`"
        )
    from arssn_bench.experiment.execution.workers.opening import open_cluster

    return open_cluster(threads, jobs, scheduler, deadline)
