"""The data less a centre, with the intercept as one more feature. Dense data is not copied for that."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from arssn_bench.kernels.dense_matrix import DenseMatrix
from arssn_bench.kernels.jit import jit
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.kernels.sparse import Csr
from arssn_bench.kernels.sparse_matrix import SparseMatrix
from arssn_bench.problems.build import as_matrix
from arssn_bench.solvers.auto.newton_cg.matrices import InPieces, pieces
from arssn_bench.solvers.auto.units import intercept_size

_ROWS_TO_JUDGE = 200
_MOST_OFFSET = 10  # in standard deviations. Taking a larger mean off a product would cost it over a digit
_ONE = np.uint64(1)


class Constant(NamedTuple):
    """Stands for the matrix [X − centre, height]. With a height of 0 there is no last column, and no intercept."""

    centre: Vector
    height: float = 0.0

    def split(self, x: NDArray) -> tuple[NDArray, Any]:
        """Into X's coefficients and the intercept. x may have a column for each class."""
        own, last = x[: len(self.centre)], x[-1]
        return own, self.height * last - self.centre @ own

    def join(self, own: NDArray, intercept: Any) -> NDArray:
        return np.concatenate([own, [(intercept + self.centre @ own) / self.height]]) if self.height else own


def centre_of(X: Any, weights: Vector, intercept: bool) -> Vector:
    """The columns' means, which an intercept can take over. Sparse data would fill in, so it keeps them."""
    if not intercept or scipy.sparse.issparse(X):
        return np.zeros(X.shape[1])
    # NumPy would convert all of a float32 X for the product.
    return weights @ (X if X.dtype == np.float64 else InPieces(X.__getitem__, X.shape)) / weights.sum()


def _some_rows(X: NDArray) -> NDArray:
    return X[:: 4 + len(X) // _ROWS_TO_JUDGE]


class KernelData:
    """The data as the compiled solver takes it."""

    def __init__(self, X: Any, weights: Vector, intercept: bool) -> None:
        self._centre, self._intercept, self._weight = centre_of(X, weights, intercept), intercept, weights.sum()
        n, sparse = len(weights), scipy.sparse.issparse(X)
        if sparse:  # storing it by columns too would take longer than many a whole fit
            self._matrix: Any = as_matrix(X, once=True)
        elif not intercept and X.dtype == np.float64 and X.flags.c_contiguous:
            self._matrix = _Remembering(X, narrow=True)
        else:
            self._matrix = _Remembering(X, centre=self._centre)
        if intercept:
            some = X.data if sparse else _some_rows(X) - self._centre
            self._squared_row_norm = np.linalg.norm(some) ** 2 / (n if sparse else len(some))

    def with_constant(self, mu: float) -> tuple[Matrix, Constant]:
        """Of the height that suits the solver. `mu` is the penalty in units of the loss's curvature."""
        matrix, d = self._matrix, len(self._centre)
        if not self._intercept:
            return matrix, Constant(self._centre)
        height = math.sqrt(intercept_size(matrix.shape, matrix.is_sparse, self._squared_row_norm, mu / self._weight))
        if matrix.is_sparse:
            return SparseMatrix(_appended(matrix.storage, d, height), d + 1), Constant(self._centre, height)
        return BesideConstant(matrix, height), Constant(self._centre, height)


class _Remembering(DenseMatrix):
    """The fits along a path all begin with the same two passes, at x = 0."""

    @cached_property
    def _first(self) -> dict[bool, tuple[Vector, Vector]]:
        return {}

    def _column_sums(self, weights: Vector, squared: bool) -> Vector:
        if squared not in self._first:
            self._first[squared] = weights.copy(), super()._column_sums(weights, squared)
        known, sums = self._first[squared]
        return sums.copy() if np.array_equal(known, weights) else super()._column_sums(weights, squared)


class BesideConstant(Matrix):
    """A dense matrix with one more column, for the compiled solver."""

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

    def gram_diagonal(self, weights: Vector) -> Vector:
        return np.append(self._data.gram_diagonal(weights), self._height**2 * weights.sum())

    def _measure_rows(self) -> Vector:
        return self._data.squared_row_norms + self._height**2


class Centred(InPieces):
    """Dense data with its constant, for the solver in NumPy. Products are in `dtype`."""

    def __init__(self, X: NDArray, constant: Constant, dtype: type = np.float64) -> None:
        super().__init__(self._rows, (len(X), X.shape[1] + bool(constant.height)), dtype)
        self._X, self._constant, some = X, constant, _some_rows(X)
        self._uncentred = InPieces(X.__getitem__, X.shape)
        self._is_direct = X.dtype == dtype and np.all(np.abs(constant.centre) <= _MOST_OFFSET * some.std(axis=0))

    def __matmul__(self, block: NDArray) -> NDArray:
        if not self._is_direct:
            return super().__matmul__(block)
        own, intercept = self._constant.split(block)
        return self._uncentred @ own + intercept.astype(self.dtype)

    def __rmatmul__(self, block: NDArray) -> Any:
        if not self._is_direct:
            return super().__rmatmul__(block)
        (centre, height), totals = self._constant, block.sum(axis=1, keepdims=True)
        product = np.hstack([block @ self._uncentred - totals * centre, totals * height])
        return product[:, : self.shape[1]].astype(self.dtype)

    def astype(self, dtype: type) -> Any:
        """It is made whole if that takes less memory than X."""
        other = Centred(self._X, self._constant, dtype)
        return other[:] if np.dtype(dtype).itemsize < self._X.itemsize else other

    def _rows(self, rows: slice | NDArray) -> NDArray:
        (centre, height), numbers = self._constant, rows if isinstance(rows, np.ndarray) else range(len(self._X))[rows]
        block: NDArray = np.empty((len(numbers), self.shape[1]), self.dtype)
        for own in pieces(*block.shape):
            some = self._X[rows][own] if isinstance(rows, slice) else self._X[rows[own]]
            np.subtract(some, centre, out=block[own, : len(centre)])
        block[:, len(centre) :] = height
        return block


@jit()
def _appended(A: Csr, column: int, value: float) -> Csr:
    """SciPy's `hstack` takes several times as long."""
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
