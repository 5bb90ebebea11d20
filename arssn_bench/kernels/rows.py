"""Work on one row of a dense or CSR matrix, so that a kernel that goes row by row is written once."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import overload
from numpy.typing import NDArray

from arssn_bench.kernels.jit import REORDER_SUMS
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.sparse import Csr

Storage = NDArray | Csr


def _by_storage(dense: Callable[..., Any], sparse: Callable[..., Any]) -> Callable[..., Any]:
    """A function for compiled code alone, where the type of its first argument picks the body."""

    def either(A: Any, i: Any, u: Any, v: Any) -> Any:
        return dense if isinstance(A, types.Array) else sparse

    overload(either, jit_options={"fastmath": REORDER_SUMS}, strict=False)(either)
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


def _dense_add(A: NDArray, i: int, factor: float, v: Vector) -> None:
    a = A[i]
    for j in range(len(a)):
        v[j] += factor * a[j]


def _sparse_add(A: Csr, i: int, factor: float, v: Vector) -> None:
    for k in range(A.starts[i], A.starts[i + 1]):
        v[A.columns[k]] += factor * A.values[k]


row_dots = _by_storage(_dense_dots, _sparse_dots)
add_row = _by_storage(_dense_add, _sparse_add)
