"""The forms in which the solver reads the data."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from arssn_bench.kernels.losses import Vector

ENTRIES_IN_CACHE = 2**16
# A product's relative error is about ε times the root of the condition number, so float32 keeps a digit up to here.
_RANGE_OF_FLOAT32 = 1e12


def pieces(rows: int, columns: int, least_rows: int = 1) -> list[slice]:
    step = max(least_rows, ENTRIES_IN_CACHE // columns)
    return [slice(start, start + step) for start in range(0, max(1, rows), step)]


class InPieces:
    """Multiplies as a dense array does, but is never held whole: `make` gives any of its rows."""

    def __init__(self, make: Callable[[Any], NDArray], shape: tuple[int, int], dtype: type = np.float64) -> None:
        self._make, self.shape, self.size, self.dtype = make, shape, shape[0] * shape[1], dtype

    def __getitem__(self, rows: slice | NDArray) -> NDArray:
        return self._make(rows)

    def __matmul__(self, block: NDArray) -> NDArray:
        return np.concatenate([self[own] @ block for own in pieces(*self.shape)])

    def transposed_times(self, block: NDArray) -> Any:
        return sum(self[own].T @ block[own] for own in pieces(*self.shape))

    @property
    def T(self) -> Any:
        return _Transposed(self)


class _Transposed:
    def __init__(self, matrix: InPieces) -> None:
        self._matrix = matrix

    def __matmul__(self, block: NDArray) -> NDArray:
        return self._matrix.transposed_times(block)


class RoughMatrix:
    """The data in the least precision that serves. `lam` is the least λ that it is to serve for."""

    def __init__(self, matrix: Any, weights: Vector, lam: float) -> None:
        for dtype in np.float32, np.float64:
            self.dtype, self.matrix = dtype, matrix if matrix.dtype == dtype else matrix.astype(dtype)
            squares = squared(self.matrix)
            self.sizes = squares.T @ weights
            scales = np.array([1.0, lam, weights.sum(), self.sizes.sum()])
            if scales.max() < _RANGE_OF_FLOAT32 * scales.min():
                break
        # A row with a rare feature is alone in giving it curvature, so each entry counts by its share of its column.
        shares = np.array([np.ones_like(self.sizes), 1 / (self.sizes + lam)], self.dtype)
        self.squared_row_norms, self.leverages = (squares @ shares.T).T.astype(np.float64, order="C")


def squared(matrix: Any) -> Any:
    """Entry by entry."""
    if scipy.sparse.issparse(matrix):
        return type(matrix)((matrix.data**2, matrix.indices, matrix.indptr), matrix.shape)
    return InPieces(lambda rows: np.square(matrix[rows]), matrix.shape)
