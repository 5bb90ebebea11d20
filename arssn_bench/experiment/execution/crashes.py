"""A user's solver that kills the process. It leaves a note, and its next run gets a process of its own.

The note can't tell a crash from a kill by the user or a batch queue. The second try does.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from arssn_bench.datasets import data_folder
from arssn_bench.experiment.execution.interrupts import postponing_interrupts
from arssn_bench.experiment.execution.jobs import Curve, Failure, Job, Results, Seat, Workload, perform
from arssn_bench.experiment.timing.allocator import keeping_freed_memory

_DIED = Failure("it killed its process, as a fault in native code or a lack of memory does")


@contextmanager
def noting_a_crash(run_id: str) -> Iterator[None]:
    note = _note(run_id)
    with suppress(OSError):
        note.parent.mkdir(parents=True, exist_ok=True)
        note.touch()
    try:
        yield
    finally:
        with suppress(OSError):
            note.unlink()


def has_crashed(job: Job) -> bool:
    return bool(_suspects(job))


def perform_apart(job: Job, workload: Workload, seat: Seat) -> Results:
    for curve in _suspects(job):
        with suppress(OSError):
            _note(curve.run_id).unlink()
    pool = ProcessPoolExecutor(1)
    try:
        with postponing_interrupts():
            results = pool.submit(_perform, job, workload, seat.threads)
        return results.result()
    except BrokenProcessPool:
        culprits = _suspects(job) or job.curves
    finally:
        pool.shutdown(kill_workers=True)
    others = tuple(curve for curve in job.curves if curve not in culprits)
    theirs = iter(perform_apart(replace(job, curves=others), workload, seat) if others else [])
    return [_DIED if curve in culprits else next(theirs) for curve in job.curves]


def _perform(job: Job, workload: Workload, threads: int) -> Results:
    with keeping_freed_memory():
        return perform(job, workload, Seat(threads, around_users_solver=noting_a_crash))


def _suspects(job: Job) -> tuple[Curve, ...]:
    return tuple(curve for curve in job.curves if _note(curve.run_id).exists())


def _note(run_id: str) -> Path:
    return data_folder() / "running" / run_id
