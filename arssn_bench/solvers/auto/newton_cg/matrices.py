"""The forms in which the solver reads the data."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from arssn_bench.kernels.losses import Vector

ENTRIES_IN_CACHE = 2**16
# A product's relative error is about ε times the root of the condition number, so float32 keeps a digit up to here.
_RANGE_OF_FLOAT32 = 1e12
_FEW_VECTORS = 5  # BLAS repacks a matrix to multiply it by a block. That takes as long as this many products in cache


def pieces(rows: int, columns: int, least_rows: int = 32) -> list[slice]:
    step = max(least_rows, ENTRIES_IN_CACHE // columns)
    return [slice(start, start + step) for start in range(0, max(1, rows), step)]


class InPieces:
    """Multiplies as a dense array does, but is never held whole: `make` gives any of its rows."""

    __array_ufunc__ = None  # so that NumPy leaves `array @ self` to this class

    def __init__(self, make: Callable[[Any], NDArray], shape: tuple[int, int], dtype: type = np.float64) -> None:
        self._make, self.shape, self.size, self.dtype = make, shape, shape[0] * shape[1], dtype

    def __getitem__(self, rows: slice | NDArray) -> NDArray:
        return self._make(rows)

    def __matmul__(self, block: NDArray) -> NDArray:
        return np.concatenate([_times(self[own], block) for own in pieces(*self.shape)], axis=-1).T

    def __rmatmul__(self, block: NDArray) -> Any:
        return sum(_times(self[own].T, block.T[own]) for own in pieces(*self.shape))


def _times(piece: NDArray, block: NDArray) -> Any:
    """The product's transpose."""
    return (piece @ block.T[..., None])[..., 0] if block.size <= _FEW_VECTORS * len(block) else block.T @ piece.T


class RoughMatrix:
    """The data in the least precision that serves. `lam` is the least λ that it is to serve for."""

    def __init__(self, matrix: Any, weights: Vector, lam: float) -> None:
        self._exact, self._lam, self.sizes = matrix, lam, weights @ squared(matrix)
        scales = np.array([1.0, lam, weights.sum(), self.sizes.sum()])
        self.dtype = np.float32 if scales.max() < _RANGE_OF_FLOAT32 * scales.min() else np.float64

    @cached_property
    def matrix(self) -> Any:
        return self._exact if self._exact.dtype == self.dtype else self._exact.astype(self.dtype)

    @cached_property
    def row_measures(self) -> NDArray:
        """Their squared norms, and their leverages.

        A row with a rare feature is alone in giving it curvature, so each entry counts by its share of its column.
        """
        shares = np.array([np.ones_like(self.sizes), 1 / (self.sizes + self._lam)], self.dtype)
        return (squared(self.matrix) @ shares.T).T.astype(np.float64, order="C")


def squared(matrix: Any) -> Any:
    """Entry by entry."""
    if scipy.sparse.issparse(matrix):
        return type(matrix)((matrix.data**2, matrix.indices, matrix.indptr), matrix.shape)
    return InPieces(lambda rows: np.square(matrix[rows]), matrix.shape)
