"""The data with its columns' means subtracted, and the intercept as one more column. Dense data is not copied."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from arssn_bench.kernels.constant import Constant
from arssn_bench.kernels.dense_matrix import DenseMatrix
from arssn_bench.kernels.jit import jit
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.kernels.plain_matrix import PlainDense, PlainSparse, some_rows
from arssn_bench.kernels.sparse import Csr
from arssn_bench.kernels.sparse_matrix import SparseMatrix
from arssn_bench.problems.build import as_matrix
from arssn_bench.solvers.auto.units import intercept_size

_ONE = np.uint64(1)


def centre_of(X: Any, weights: Vector, intercept: bool) -> Vector:
    """Return the columns' weighted means, which an intercept can take over, or zeros if there is no intercept.

    Sparse data gets zeros too, since subtracting its means would fill it in.
    """
    if not intercept or scipy.sparse.issparse(X):
        return np.zeros(X.shape[1])
    # NumPy would convert all of a float32 X for the product.
    return (weights @ X if X.dtype == np.float64 else PlainDense(X).transposed_times(weights)) / weights.sum()


def column_ranges(X: Any) -> tuple[Vector, Vector]:
    """Return each column's least value, and each column's greatest."""
    X = X.tocsc() if scipy.sparse.issparse(X) else X
    low, high = (ends.toarray() if scipy.sparse.issparse(X) else ends for ends in (X.min(axis=0), X.max(axis=0)))
    return low.ravel().astype(np.float64), high.ravel().astype(np.float64)


class CentredData:
    """A user's X as a `Matrix` on either back end, each with the `Constant` that leads back to X's coefficients."""

    def __init__(self, X: Any, weights: Vector, intercept: bool) -> None:
        self._X, self._intercept, self._weight = X, intercept, weights.sum()
        self.centre = centre_of(X, weights, intercept)

    def in_numpy(self) -> tuple[Matrix, Constant]:
        return self._in_numpy(self.centre)

    def with_every_digit(self) -> tuple[Matrix, Constant]:
        """Return the matrix in NumPy, with a centre that makes no value larger.

        One huge value makes a column's mean huge, and subtracting that leaves nothing of the other values. This centre
        is the value nearest to 0 in a column of one sign, and otherwise 0. So it fills in no sparse column either.
        """
        return self._in_numpy(np.clip(0.0, *column_ranges(self._X)) if self._intercept else self.centre)

    def _in_numpy(self, centre: Vector) -> tuple[Matrix, Constant]:
        X, constant = self._X, Constant(centre, float(self._intercept))
        if isinstance(X, np.ndarray):
            return PlainDense(X, constant if self._intercept else None), constant
        if self._intercept:
            X = scipy.sparse.hstack([X, scipy.sparse.csr_array(np.ones((X.shape[0], 1)))], "csr")
        if centre.any():
            X.sum_duplicates()
            X.data -= np.append(centre, 0)[X.indices]
        return PlainSparse(X), constant

    def compiled(self, mu: float) -> tuple[Matrix, Constant]:
        """Return the matrix for the compiled solver, and its constant, whose height is chosen to suit that solver.

        `mu` is the penalty in units of the loss's curvature.
        """
        matrix, d = self._for_kernels, len(self.centre)
        if not self._intercept:
            return matrix, Constant(self.centre)
        height = math.sqrt(intercept_size(matrix.shape, matrix.is_sparse, self._squared_row_norm, mu / self._weight))
        if matrix.is_sparse:
            return SparseMatrix(_appended(matrix.storage, d, height), d + 1), Constant(self.centre, height)
        return BesideConstant(matrix, height), Constant(self.centre, height)

    @cached_property
    def _for_kernels(self) -> Any:
        X = self._X
        if scipy.sparse.issparse(X):  # storing it by columns too would take longer than many a whole fit
            return as_matrix(X, once=True)
        if not self._intercept and X.dtype == np.float64 and X.flags.c_contiguous:
            return _Remembering(X, narrow=True)
        return _Remembering(X, centre=self.centre)

    @cached_property
    def _squared_row_norm(self) -> float:
        X, sparse = self._X, scipy.sparse.issparse(self._X)
        some = X.data if sparse else some_rows(X) - self.centre
        return float(np.linalg.norm(some) ** 2 / (X.shape[0] if sparse else len(some)))


def beside_ones(X: Any, centre: Vector | None) -> Matrix:
    """Return X for the kernels, with a last column of ones. Dense X has `centre` taken off, and is not copied."""
    if not scipy.sparse.issparse(X):
        return BesideConstant(DenseMatrix(X, centre=centre), 1.0)
    return SparseMatrix(_appended(as_matrix(X, once=True).storage, X.shape[1], 1.0), X.shape[1] + 1)


class _Remembering(DenseMatrix):
    """A dense matrix that keeps its first weighted column sums, and its first of squares, to return them again.

    The fits along a path of penalties all begin with those same two passes, at x = 0.
    """

    @cached_property
    def _first(self) -> dict[bool, tuple[Vector, Vector]]:
        return {}

    def _column_sums(self, weights: Vector, squared: bool) -> Vector:
        if squared not in self._first:
            self._first[squared] = weights.copy(), super()._column_sums(weights, squared)
        known, sums = self._first[squared]
        return sums.copy() if np.array_equal(known, weights) else super()._column_sums(weights, squared)


class BesideConstant(Matrix):
    """A dense matrix with one more column, whose entries are all `height`, for the compiled solver."""

    is_sparse = False

    def __init__(self, data: DenseMatrix, height: float) -> None:
        self._data, self._height, self.usage = data, height, data.usage
        self.shape, self.entries = (data.shape[0], data.shape[1] + 1), data.entries + data.shape[0]

    def times(self, x: Vector) -> Vector:
        return self._data.times(x[:-1]) + self._height * x[-1]

    def transposed_times(self, r: Vector) -> Vector:
        return np.append(self._data.transposed_times(r), self._height * r.sum())

    def gradient(self, x: Vector, loss: int, labels: Vector, weights: Vector) -> tuple[Vector, Vector]:
        z, gradient = self._data.offset_gradient(x[:-1], self._height * x[-1], (loss, labels, weights))
        gradient[-1] *= self._height
        return z, gradient

    def take(self, rows: NDArray, scales: Vector) -> Any:
        block = np.empty((len(rows), self.shape[1]))
        self.take_into(rows, scales, block)
        return DenseMatrix(block, usage=self.usage)

    def take_into(self, rows: NDArray, scales: Vector, block: NDArray) -> None:
        self._data.take_into(rows, scales, block)
        block[:, -1] = self._height * scales

    def take_columns(self, columns: NDArray) -> Matrix:
        block, own = np.empty((self.shape[0], len(columns))), columns[columns < self._data.shape[1]]
        self._data.take_columns_into(own, block)
        block[:, len(own) :] = self._height
        return DenseMatrix(block)

    def gram_diagonal(self, weights: Vector) -> Vector:
        return np.append(self._data.gram_diagonal(weights), self._height**2 * weights.sum())

    def like(self, data: Any) -> Matrix:
        return self._data.like(data)

    def _measure_rows(self) -> Vector:
        return self._data.squared_row_norms + self._height**2


@jit()
def _appended(A: Csr, column: int, value: float) -> Csr:
    """Return A with one more column, whose entries are all `value`. SciPy's `hstack` takes several times as long."""
    starts, columns, values = A
    rows = len(starts) - 1
    new_starts: NDArray = np.zeros(rows + 1, np.uint64)
    new_columns, new_values = np.empty(len(columns) + rows, np.uint32), np.empty(len(columns) + rows)
    for i in range(rows):
        place = new_starts[i]
        for k in range(starts[i], starts[i + 1]):
            new_columns[place], new_values[place] = columns[k], values[k]
            place += _ONE
        new_columns[place], new_values[place], new_starts[i + 1] = column, value, place + _ONE
    return Csr(new_starts, new_columns, new_values)
