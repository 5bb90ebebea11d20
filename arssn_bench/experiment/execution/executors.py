"""Executors, which take a run's jobs and do them, either in this process or on Dask workers."""

import importlib.util
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from arssn_bench.datasets import data_folder
from arssn_bench.errors import InputError
from arssn_bench.experiment.execution.apart import ProcessLost, messages_from
from arssn_bench.experiment.execution.deadline import Deadline
from arssn_bench.experiment.execution.interrupts import honouring_interrupts
from arssn_bench.experiment.execution.jobs import Failure, Job, PlannedRun, Results, Seat, Workload, perform
from arssn_bench.kernels.threads import available_cores
from arssn_bench.shell import install_command

_DIED = Failure("it killed its process, as a fault in native code or a lack of memory does")


class Executor(Protocol):
    seats: int  # how many jobs it can do at once

    def run(self, workload: Workload, jobs: Iterable[Job]) -> Iterator[tuple[Job, Results]]:
        """Do the jobs, and yield each with its results as it finishes.

        A job is taken from `jobs` only when it can be started, so a job may build on the results of earlier ones.
        """


class Serial:
    """An executor that does one job at a time in this process.

    A marker file exists while a user's solver runs. If the solver kills the process, the file stays, and the next
    attempt at that run gets a process of its own. The file can't tell a crash from a kill by the user or by a batch
    queue, but the second attempt does.
    """

    seats = 1

    def __init__(self, threads: int, on_step: Callable[[], None]) -> None:
        self._seat = Seat(threads, on_step=on_step, around_users_solver=_noting_a_crash)

    def run(self, workload: Workload, jobs: Iterable[Job]) -> Iterator[tuple[Job, Results]]:
        for job in jobs:
            with honouring_interrupts():
                result = (_perform_apart if _suspects(job) else perform)(job, workload, self._seat)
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
            f"or in a checkout with `{install_command('.[dask]')}`"
        )
    from arssn_bench.experiment.execution.workers.opening import open_cluster

    return open_cluster(threads, jobs, scheduler, deadline)


@contextmanager
def _noting_a_crash(run_id: str) -> Iterator[None]:
    note = _note(run_id)
    with suppress(OSError):
        note.parent.mkdir(parents=True, exist_ok=True)
        note.touch()
    try:
        yield
    finally:
        with suppress(OSError):
            note.unlink()


def _perform_apart(job: Job, workload: Workload, seat: Seat) -> Results:
    for planned in _suspects(job):
        with suppress(OSError):
            _note(planned.run_id).unlink()
    its_seat = Seat(seat.threads, around_users_solver=_noting_a_crash)
    try:
        (results,) = messages_from(lambda tell: tell(perform(job, workload, its_seat)))
        return results
    except ProcessLost:
        culprits = _suspects(job) or job.runs
    others = tuple(planned for planned in job.runs if planned not in culprits)
    theirs = iter(_perform_apart(replace(job, runs=others), workload, seat) if others else [])
    return [_DIED if planned in culprits else next(theirs) for planned in job.runs]


def _suspects(job: Job) -> tuple[PlannedRun, ...]:
    return tuple(planned for planned in job.runs if _note(planned.run_id).exists())


def _note(run_id: str) -> Path:
    return data_folder() / "running" / run_id
