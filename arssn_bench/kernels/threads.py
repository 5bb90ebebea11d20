"""How many threads the kernels get, and how work is split among them.

Kernels release the GIL and are split here, not by Numba's `prange`: our pool sleeps when idle, so it does not fight
BLAS or another job for a core, and it is safe to use from several threads and after a fork.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

import joblib
from threadpoolctl import ThreadpoolController

from arssn_bench.kernels.pool import Work, run_parts

# Waking a thread takes about as long as reading this many matrix entries.
_ENTRIES_PER_THREAD = 250_000

T = TypeVar("T")

_limit: ContextVar[int | None] = ContextVar("threads", default=None)
_locks: dict[int, threading.Lock] = {}


@cache
def available_cores() -> int:
    """Count the cores that this process may use, given its affinity and its container's quota."""
    return joblib.cpu_count()


def thread_count() -> int:
    return _limit.get() or available_cores()


def permitted_threads() -> int:
    """Return the number of cores, or a lower limit that threadpoolctl, joblib or the environment puts on threads."""
    limits = [library.num_threads for library in _find_libraries().lib_controllers]
    settings = (os.environ.get(name, "").split(",")[0].strip() for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"))
    limits += [int(setting) for setting in settings if setting.isdecimal()]
    return min([available_cores(), *filter(None, limits)])


@contextmanager
def use_threads(count: int, *, in_libraries: bool = False) -> Iterator[None]:
    """Give the kernels `count` threads. BLAS and OpenMP get one unless asked, since theirs spin when idle."""
    token = _limit.set(count)
    try:
        with _limited(_libraries(in_libraries), count if in_libraries else 1):
            yield
    finally:
        _limit.reset(token)


def threads_for(entries: float) -> int:
    """Return the number of threads that work on that many matrix entries can use."""
    return max(1, min(thread_count(), int(entries // _ENTRIES_PER_THREAD)))


def in_parallel(work: Work, entries: float) -> None:
    """Call `work(part, parts)` for every part, on as many threads as work on `entries` matrix entries can use."""
    if (threads := threads_for(entries)) > 1:
        run_parts(work, threads, threads - 1)
    else:
        work(0, 1)


def for_each(job: Callable[[int], T], count: int, entries: float) -> list[T]:
    """Return `job(k)` for each k below `count`. Whole jobs go to the threads, so no job splits its own work."""
    if (threads := min(count, threads_for(entries))) == 1:
        return [job(k) for k in range(count)]
    results: dict[int, T] = {}

    def alone(k: int, _: int) -> None:
        token = _limit.set(1)
        try:
            results[k] = job(k)
        finally:
            _limit.reset(token)

    run_parts(alone, count, threads - 1)
    return [results[k] for k in range(count)]


def share(count: int, part: int, parts: int) -> tuple[int, int]:
    """Split `count` items evenly into `parts`, and return the first and one past the last that fall to `part`."""
    return count * part // parts, count * (part + 1) // parts


@contextmanager
def _limited(libraries: ThreadpoolController, count: int) -> Iterator[None]:
    """Limit the libraries to `count` threads within the block, and afterwards restore only the limits that it changed.

    BLAS has one limit for the whole process, so the limit that is found here may be another caller's.
    """
    lock = _locks.setdefault(os.getpid(), threading.Lock())  # a forked child can't wait for its parent's threads
    changes = ExitStack()
    try:
        with lock:
            for library in libraries.lib_controllers:  # threadpoolctl's `limit` would show in the time of a small fit
                if (before := library.num_threads) != count:
                    changes.callback(library.set_num_threads, before)
                    library.set_num_threads(count)
        yield
    finally:
        with lock:
            changes.close()


def _libraries(look_again: bool) -> ThreadpoolController:
    if look_again:  # an outside solver may have brought a thread pool of its own
        _find_libraries.cache_clear()
    return _find_libraries()


@cache
def _find_libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  SciPy has its own copy of BLAS, which must be loaded to be found

    return ThreadpoolController()
