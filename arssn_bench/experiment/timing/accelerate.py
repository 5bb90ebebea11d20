"""Apple's Accelerate, the BLAS of NumPy and SciPy on recent Macs. threadpoolctl can neither see nor limit it.

Its threads are fixed for the whole process by a variable, which must be set before NumPy is loaded.
"""

import os
import sys
from functools import cache

THREADS_VARIABLE = "VECLIB_MAXIMUM_THREADS"


def limit_accelerate(threads: int) -> None:
    """Limit Accelerate to this many threads, unless NumPy is already loaded.

    By then it is too late, and setting the variable would only mislead `accelerate_threads`.
    """
    if "numpy" not in sys.modules:
        os.environ[THREADS_VARIABLE] = str(threads)


def accelerate_threads() -> int | None:
    """Return the most threads that Accelerate may use, or None if NumPy and SciPy use another BLAS."""
    if not _is_in_use():
        return None
    cores, limit = os.cpu_count() or 1, os.environ.get(THREADS_VARIABLE, "")
    return min(cores, int(limit) or cores) if limit.isdecimal() else cores


def threads_in_effect(asked: int) -> int:
    return max(asked, accelerate_threads() or 1)


@cache
def _is_in_use() -> bool:
    import numpy
    import scipy

    builds = (library.show_config(mode="dicts").get("Build Dependencies", {}) for library in (numpy, scipy))
    return any("accelerate" in build.get("blas", {}).get("name", "").lower() for build in builds)
