"""One state of glibc's allocator for every job, wherever it runs.

A solver makes and frees the same vectors at each iteration. If their pages go back to the system each time, page faults
can cost more than the arithmetic. glibc learns to keep them, unless MALLOC_TRIM_THRESHOLD_ is set, as Dask's nanny
does, and it is quicker to give them up outside the main thread, where a Dask worker runs its tasks.
"""

import ctypes
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

_MIB = 1 << 20


class _Setting(NamedTuple):
    option: int  # of mallopt
    variable: str
    during_job: int
    afterwards: int  # unless the variable says otherwise


# The thresholds are the highest that glibc would learn. With a pad as large as a thread's heap, it keeps an empty one.
_SETTINGS = (
    _Setting(-1, "MALLOC_TRIM_THRESHOLD_", 64 * _MIB, 64 * _MIB),
    _Setting(-2, "MALLOC_TOP_PAD_", 64 * _MIB, _MIB // 8),
    _Setting(-3, "MALLOC_MMAP_THRESHOLD_", 32 * _MIB, 32 * _MIB),
)


@contextmanager
def keeping_freed_memory() -> Iterator[None]:
    """Make glibc keep freed memory for reuse during the block, and give it back to the system at the end.

    With another C library this does nothing.
    """
    if platform.libc_ver()[0] != "glibc":
        yield
        return
    libc = ctypes.CDLL(None)
    for setting in _SETTINGS:
        libc.mallopt(setting.option, setting.during_job)
    try:
        yield
    finally:
        for setting in _SETTINGS:
            with suppress(ValueError):
                libc.mallopt(setting.option, int(os.environ.get(setting.variable, setting.afterwards)))
        libc.malloc_trim(0)
