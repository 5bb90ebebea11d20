"""These limits and checks refuse a data set that is too large before it can use up the machine's memory."""

import functools
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from arssn_bench.datasets.messages import NeedsOptions, option
from arssn_bench.errors import InputError

# Thirty times avazu. A solver holds several vectors of this length, at 240 MB each.
MAX_FEATURES = 30_000_000
MAX_INDEX = 2**31 - 2  # in a file of which only some features are kept
MAX_LINE_BYTES = 64 << 20
BLOCK_ENTRIES = 1 << 20  # how much of a matrix is worked on at a time
READ_WHOLE = "Arrays are read whole; save a part, or use LIBSVM text or CSV."

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ASSUMED_MEMORY = 64 << 30
# A comparison of the default solvers holds about this many vectors as long as a row.
_VECTORS_HELD = 16
_WIDTH_WORTH_A_WARNING = 1_000_000


@functools.cache
def memory_bytes() -> int:
    """Return the machine's memory in bytes, or what its container or `ulimit -v` allows if that is less."""
    sizes = []
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for limit in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            sizes.append(int(Path(limit).read_text()))
    with suppress(ImportError):
        import resource

        if (allowed := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            sizes.append(allowed)
    return min(sizes, default=_ASSUMED_MEMORY)


def check_features(count: int, where: object) -> None:
    if count > MAX_FEATURES:
        raise InputError(f"{where}: {count:,} features are more than the limit of {MAX_FEATURES:,}.")


def check_width(matrix: Any, where: object) -> list[str]:
    """Raise NeedsOptions if the matrix has so many features that the solvers' vectors would not fit in memory.

    Otherwise return a list of warnings. It has one if the matrix is very wide and most of its columns must be empty.
    """
    if (features := matrix.shape[1]) <= _WIDTH_WORTH_A_WARNING:
        return []
    mostly_empty = not isinstance(matrix, np.ndarray) and features > 2 * matrix.nnz
    if (needed := 8 * _VECTORS_HELD * features) > memory_bytes():
        raise NeedsOptions(
            f"{where}: it is {features:,} features wide, so the solvers' vectors alone need about {needed / 1e9:,.1f} "
            f"GB, and there are {memory_bytes() / 1e9:,.1f} GB. Fewer rows would not help.",
            {"empty_columns": "drop"} if mostly_empty else {"features": memory_bytes() // (16 * _VECTORS_HELD)},
        )
    waste = f"most of the {features:,} features are empty, yet each costs the solvers time and memory"
    return [f"{waste}: {option('empty_columns', 'drop')} leaves them out"] if mostly_empty else []


def check_memory(size: int, where: object, advice: str = "Take a part with `rows:` or `features:`.") -> None:
    if size > memory_bytes():
        raise InputError(
            f"{where}: the data needs at least {size / 1e9:,.1f} GB, "
            f"more than this machine's {memory_bytes() / 1e9:,.1f} GB of memory. {advice}"
        )
