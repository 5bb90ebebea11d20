"""Work on one row of a dense or CSR matrix, so that a kernel that goes row by row is written once."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload
from numpy.typing import NDArray

from arssn_bench.kernels.jit import REORDER_SUMS, jit
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.prefetch import CACHE_LINE, prefetch
from arssn_bench.kernels.sparse import Csr

Storage = NDArray | Csr

# How many picks ahead a row is asked for, and the facts about it, which say where a sparse one is.
ROWS_AHEAD, FACTS_AHEAD = 8, 16

_MOST_DENSE_LINES_AHEAD = np.uint64(8)  # by then the processor sees that a row is being read
_ONE, _VALUES_PER_LINE, _COLUMNS_PER_LINE = map(np.uint64, (1, CACHE_LINE // 8, CACHE_LINE // 4))


def _by_storage(dense: Callable[..., Any], sparse: Callable[..., Any]) -> Callable[..., Any]:
    """Return a function that runs `dense` or `sparse`, as the type of its first argument decides.

    Only compiled code can call it.
    """

    def either(A: Any, i: Any, u: Any, v: Any) -> Any:
        return dense if isinstance(A, types.Array) else sparse

    overload(either, jit_options={"fastmath": REORDER_SUMS, "error_model": "numpy"}, strict=False)(either)
    return either


def _dense_dots(A: NDArray, i: int, u: Vector, v: Vector) -> tuple[float, float]:
    a, along_u, along_v = A[i], 0.0, 0.0
    for j in range(len(a)):
        along_u += a[j] * u[j]
        along_v += a[j] * v[j]
    return along_u, along_v


def _sparse_dots(A: Csr, i: int, u: Vector, v: Vector) -> tuple[float, float]:
    along_u = along_v = 0.0
    for k in range(A.starts[i], A.starts[i + 1]):
        along_u += A.values[k] * u[A.columns[k]]
        along_v += A.values[k] * v[A.columns[k]]
    return along_u, along_v


def _dense_weighted_dot(A: NDArray, i: int, weights: Vector, v: Vector) -> float:
    a, total = A[i], 0.0
    for j in range(len(a)):
        total += a[j] * weights[j] * v[j]
    return total


def _sparse_weighted_dot(A: Csr, i: int, weights: Vector, v: Vector) -> float:
    total = 0.0
    for k in range(A.starts[i], A.starts[i + 1]):
        total += A.values[k] * weights[A.columns[k]] * v[A.columns[k]]
    return total


def _dense_moments(A: NDArray, i: int, u: Vector, v: Vector) -> tuple[float, float]:
    a, first, second = A[i], 0.0, 0.0
    for j in range(len(a)):
        first += u[j] * a[j]
        second += v[j] * a[j] * a[j]
    return first, second


def _sparse_moments(A: Csr, i: int, u: Vector, v: Vector) -> tuple[float, float]:
    first = second = 0.0
    for k in range(A.starts[i], A.starts[i + 1]):
        first += u[A.columns[k]] * A.values[k]
        second += v[A.columns[k]] * A.values[k] * A.values[k]
    return first, second


def _dense_add(A: NDArray, i: int, factor: float, v: Vector) -> None:
    a = A[i]
    for j in range(len(a)):
        v[j] += factor * a[j]


def _sparse_add(A: Csr, i: int, factor: float, v: Vector) -> None:
    for k in range(A.starts[i], A.starts[i + 1]):
        v[A.columns[k]] += factor * A.values[k]


def _dense_look_ahead(A: NDArray, picks: NDArray, t: int, later: np.uint64) -> None:
    width, per_line = np.uint64(A.shape[1]), np.uint64(CACHE_LINE) // np.uint64(A.itemsize)
    k = ahead(picks, t, ROWS_AHEAD) * width
    last = k + min(width, _MOST_DENSE_LINES_AHEAD * per_line) - _ONE
    while k < last:
        prefetch(A, k)
        k += per_line
    prefetch(A, last)


def _sparse_look_ahead(A: Csr, picks: NDArray, t: int, later: np.uint64) -> None:
    prefetch(A.starts, later)
    soon = ahead(picks, t, ROWS_AHEAD)
    prefetch_entries(A.columns, A.values, A.starts[soon], A.starts[soon + _ONE])


look_ahead_in = _by_storage(_dense_look_ahead, _sparse_look_ahead)
row_dots = _by_storage(_dense_dots, _sparse_dots)
weighted_row_dot = _by_storage(_dense_weighted_dot, _sparse_weighted_dot)
row_moments = _by_storage(_dense_moments, _sparse_moments)
add_row = _by_storage(_dense_add, _sparse_add)


@jit(inline=True)
def look_ahead(A: Storage, picks: NDArray, t: int, first: Vector, second: Vector, third: Vector) -> None:
    """At step t, start loading into the cache a row that is picked later, and its entries of three vectors."""
    later = ahead(picks, t, FACTS_AHEAD)
    prefetch(first, later)
    prefetch(second, later)
    prefetch(third, later)
    look_ahead_in(A, picks, t, later)


@jit(inline=True)
def ahead(picks: NDArray, t: int, steps: int) -> np.uint64:
    """Return the row that is picked that many steps after step t, or the last pick if there are fewer left."""
    return np.uint64(picks[np.uint64(min(t + steps, len(picks) - 1))])


@jit(inline=True)
def prefetch_entries(columns: NDArray, values: NDArray, k: np.uint64, end: np.uint64) -> None:
    while k < end:
        prefetch(columns, k)
        prefetch(values, k)
        prefetch(values, k + _VALUES_PER_LINE)
        k += _COLUMNS_PER_LINE
    prefetch(columns, end)
    prefetch(values, end)
