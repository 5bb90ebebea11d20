"""Whether a fit should wait for Numba to compile the kernels, which takes seconds in a new environment."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import scipy.sparse

from arssn_bench.kernels import dense, sparse

_MOST_ENTRIES = 2e7  # over all of a call's fits. Beyond this, NumPy would take about as long as the compile
_PER_SPARSE_ENTRY, _PER_ROW = 4, 20  # in dense entries

# What a process may still spend in NumPy. Half a compile's time, since that is paid once for all later processes.
patience_seconds = 3.0


@contextmanager
def put_off(matrix: Any, fits: int) -> Iterator[bool]:
    """Says whether that many fits should go through NumPy, and if so charges their time."""
    global patience_seconds
    is_sparse = scipy.sparse.issparse(matrix)
    entries = matrix.size * (_PER_SPARSE_ENTRY if is_sparse else 1) + _PER_ROW * matrix.shape[0]
    plain = patience_seconds > 0 and fits * entries <= _MOST_ENTRIES and not is_compiled(is_sparse)
    began = time.perf_counter()
    yield plain
    patience_seconds -= plain * (time.perf_counter() - began)


def is_compiled(is_sparse: bool) -> bool:
    """Judged by a kernel that every compiled fit calls. A wrong guess costs only time."""
    kernel: Any = (sparse if is_sparse else dense).weighted_column_norms
    if getattr(kernel, "signatures", True):  # with Numba switched off, it is a plain function
        return True
    folder, files = kernel.stats.cache_path, f"{'sparse' if is_sparse else 'dense'}.{kernel.__name__}-*"
    return folder is not None and any(Path(folder).glob(files))
