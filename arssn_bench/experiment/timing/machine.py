"""What a run's time depends on: the machine, the libraries, and whatever else was running."""

import importlib.metadata
import os
import platform
import socket
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import psutil
from threadpoolctl import threadpool_info

from arssn_bench import __version__
from arssn_bench.experiment.timing import clock
from arssn_bench.experiment.timing.accelerate import accelerate_threads
from arssn_bench.kernels.threads import available_cores

_LIBRARIES = (
    "numpy",
    "scipy",
    "numba",
    "scikit-learn",
    "liblinear-official",
    "cyanure",
    "glum",
    "snapml",
    "distributed",
)
# The system counts processor time in ticks, and is never quite idle.
_IDLE_CORES = 0.3
_TICK_NOISE_SECONDS = 0.05  # in one block. The errors of several mostly cancel
_SHARE_WAITED, _WAKING_SECONDS = 0.25, 0.0005


def host_name() -> str:
    return os.environ.get("ARSSN_BENCH_HOST") or socket.gethostname()


@cache
def describe_machine() -> dict[str, Any]:
    versions = {"arssn-bench": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(importlib.metadata.PackageNotFoundError):
            versions[library] = importlib.metadata.version(library)
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    blas = {f"{pool['internal_api']} {pool['version']} ({pool.get('architecture')})" for pool in pools}
    if threads := accelerate_threads():
        blas.add(f"accelerate (threads fixed at {threads})")
    return {
        "cpu": _cpu_name(),
        "cores": available_cores(),
        "memory_gib": round(psutil.virtual_memory().total / 2**30),
        "platform": f"{platform.system()} {platform.machine()}",
        "blas": sorted(blas),
        "versions": versions,
    }


class ContentionWatch:
    """A context manager that detects whether a timing was disturbed. It may be entered many times.

    `saw_any` tells whether the watched blocks were suspended, or lost cores that they needed to other processes.
    """

    def __init__(self, threads: int) -> None:
        self._cores = available_cores()
        self._spare_cores = max(0, self._cores - threads)
        self._seconds = self._computed = self._used_by_others = self._waited = self._blocks = 0.0
        self._suspended_before, self._was_suspended = 0.0, False

    def __enter__(self) -> None:
        self._blocks += 1
        clock.suspensions.__enter__()
        self._suspended_before = clock.suspensions.seconds
        self._read(-1)

    def __exit__(self, *_: object) -> None:
        self._read(1)
        self._was_suspended |= clock.suspensions.seconds > self._suspended_before
        clock.suspensions.__exit__()

    def saw_any(self) -> bool:
        noise = _TICK_NOISE_SECONDS * max(1.0, self._blocks**0.5 / 2)
        was_crowded = self._used_by_others > (self._spare_cores + _IDLE_CORES) * self._seconds + noise
        # Ticks are too coarse for a brief run, and waiting is exact. A wait for our own threads is no contention.
        waited = min(self._waited, self._cores * self._seconds - self._computed)
        return was_crowded or waited > _SHARE_WAITED * self._seconds + _WAKING_SECONDS or self._was_suspended

    def _read(self, sign: int) -> None:
        self._seconds += sign * time.perf_counter()
        self._computed += sign * time.process_time()
        self._used_by_others += sign * _seconds_used_by_others()
        self._waited += sign * _seconds_waited_for_a_core()


def _seconds_waited_for_a_core() -> float:
    """Return how long this thread has been ready to run without a core. Only Linux tells, and elsewhere it is 0."""
    with suppress(OSError, ValueError, IndexError):
        return 1e-9 * int(Path("/proc/thread-self/schedstat").read_bytes().split()[1])
    return 0.0


def _seconds_used_by_others() -> float:
    cores = psutil.cpu_times(percpu=True)
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(len(cores))
    busy = (getattr(cores[i], use, 0.0) for i in allowed if i < len(cores) for use in ("user", "nice", "system"))
    return sum(busy) - time.process_time()


def _cpu_name() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
