"""A dense matrix, less a centre, with one more column of a constant, for which the data is not copied."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.dense_matrix import DenseMatrix
from arssn_bench.kernels.losses import Vector, weighted_slopes
from arssn_bench.kernels.matrix import Matrix


class BesideConstant(Matrix):
    is_sparse = False

    def __init__(self, data: DenseMatrix, height: float, centre: Vector) -> None:
        self._data, self._height, self._centre, self.usage = data, height, centre, data.usage
        self.shape, self.entries = (data.shape[0], data.shape[1] + 1), data.entries + data.shape[0]

    def times(self, x: Vector) -> Vector:
        return self._data.times(x[:-1]) + self._offset(x)

    def transposed_times(self, r: Vector) -> Vector:
        return self._completed(self._data.transposed_times(r), r.sum())

    def gradient(self, x: Vector, loss: int, labels: Vector, weights: Vector) -> tuple[Vector, Vector]:
        z, gradient = self._data.gradient(x[:-1], loss, labels, weights, self._offset(x))
        slopes = np.empty(self.shape[0])
        weighted_slopes(loss, z, labels, weights, slopes)
        return z, self._completed(gradient, slopes.sum())

    def take(self, rows: NDArray, scales: Vector) -> Any:
        block = self._widened(self._data.take(rows, np.ones(len(rows))).as_array())
        block *= scales[:, None]
        return DenseMatrix(block, usage=self.usage)

    def row_gram(self) -> NDArray:
        return DenseMatrix(self.as_array()).row_gram()

    def column_gram(self) -> NDArray:
        return DenseMatrix(self.as_array()).column_gram()

    def gram_diagonal(self, weights: Vector) -> Vector:
        sizes, total = self._data.gram_diagonal(weights), weights.sum()
        if self._centre.any():
            sizes += self._centre * (total * self._centre - 2 * self._data.transposed_times(weights))
        return np.append(np.maximum(sizes, 0), self._height**2 * total)

    def gram_block(self, columns: NDArray, weights: Vector) -> NDArray:
        return DenseMatrix(self.as_array()).gram_block(columns, weights)

    def as_array(self) -> NDArray:
        return self._widened(self._data.as_array())

    def _measure_rows(self) -> Vector:
        norms = self._data.squared_row_norms
        if self._centre.any():
            norms = np.maximum(norms - 2 * self._data.times(self._centre) + self._centre @ self._centre, 0)
        return norms + self._height**2

    def _offset(self, x: Vector) -> float:
        return self._height * x[-1] - self._centre @ x[:-1]

    def _completed(self, product: Vector, total: float) -> Vector:
        """From the data's transpose times a vector with that sum."""
        return np.append(product - total * self._centre, self._height * total)

    def _widened(self, rows: NDArray) -> NDArray:
        return centred_copy(rows, self._centre, self._height)


def centred_copy(X: NDArray, centre: Vector, height: float, dtype: type = np.float64) -> NDArray:
    wider: NDArray = np.empty((len(X), X.shape[1] + 1), dtype)
    np.subtract(X, centre, out=wider[:, :-1])
    wider[:, -1] = height
    return wider
