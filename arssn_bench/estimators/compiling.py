"""Whether a fit should wait for Numba to compile the kernels, which takes seconds in a new environment."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from scipy.sparse import issparse

from arssn_bench.kernels import dense, sparse

# What a process may still spend in NumPy. Half a compile's time, since that is paid once for all later processes.
patience_seconds = 3.0


class PastDeadlineError(Exception):
    """A fit in NumPy has used up its time. It is not a `TimeoutError`, since the user's own code may raise those."""


def is_put_off(X: Any) -> bool:
    return patience_seconds > 0 and not is_compiled(X)


@contextmanager
def patience() -> Iterator[float]:
    """Yield the deadline for work in NumPy, and take the time spent in the block off `patience_seconds`.

    Past the deadline the work is to raise `PastDeadlineError`, which ends the block and goes no further.
    """
    global patience_seconds
    began = time.perf_counter()
    try:
        with suppress(PastDeadlineError):
            yield began + patience_seconds
    finally:
        patience_seconds -= time.perf_counter() - began


def is_compiled(X: Any) -> bool:
    """Guess whether the kernels for such data are compiled, from one that every compiled fit of it calls.

    A wrong guess costs only time.
    """
    by_rows = sparse.weighted_column_norms if issparse(X) else dense.weighted_column_norms
    return is_cached(dense.column_sums if not issparse(X) and X.flags.fnc else by_rows)


def is_cached(kernel: Any) -> bool:
    """Return whether that kernel has been compiled for some types, by this process or an earlier one."""
    if getattr(kernel, "signatures", True):  # with Numba switched off, it is a plain function
        return True
    folder, files = kernel.stats.cache_path, f"{kernel.__module__.split('.')[-1]}.{kernel.__name__}-*"
    return folder is not None and any(Path(folder).glob(files))
