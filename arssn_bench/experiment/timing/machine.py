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
    """Tells whether other processes used cores that this one's threads needed, during the blocks that it watched."""

    def __init__(self, threads: int) -> None:
        self._spare_cores = max(0, available_cores() - threads)
        self._seconds = self._used_by_others = self._blocks = 0.0

    def __enter__(self) -> None:
        self._blocks += 1
        self._seconds -= time.perf_counter()
        self._used_by_others -= _seconds_used_by_others()

    def __exit__(self, *_: object) -> None:
        self._seconds += time.perf_counter()
        self._used_by_others += _seconds_used_by_others()

    def saw_any(self) -> bool:
        noise = _TICK_NOISE_SECONDS * max(1.0, self._blocks**0.5 / 2)
        return self._used_by_others > (self._spare_cores + _IDLE_CORES) * self._seconds + noise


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
