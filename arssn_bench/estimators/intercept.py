"""The intercept as one more feature, whose column is a constant of the height that suits the solver."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from arssn_bench.estimators.beside_constant import BesideConstant, centred_copy
from arssn_bench.kernels.dense_matrix import DenseMatrix
from arssn_bench.kernels.jit import jit
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.kernels.sparse import Csr
from arssn_bench.kernels.sparse_matrix import SparseMatrix
from arssn_bench.problems.build import as_matrix
from arssn_bench.solvers.auto.units import intercept_size

_ROWS_TO_JUDGE = 200
_NEARLY_CENTRED = 0.1
_MOST_OFFSET = 10  # in standard deviations. Taking a larger mean off a product would cost it over a digit
_ONE = np.uint64(1)


class Constant(NamedTuple):
    height: float
    centre: Vector  # what was taken off the other columns

    def split(self, x: Vector) -> tuple[Vector, float]:
        return x[:-1], float(self.height * x[-1] - self.centre @ x[:-1])

    def join(self, coefficients: Vector, intercept: float) -> Vector:
        return np.append(coefficients, (intercept + self.centre @ coefficients) / self.height)


def with_constant_column(X: Any, weights: Vector, mu: float) -> tuple[Matrix, Constant]:
    """`mu` is the penalty in units of the loss's curvature."""
    (n, d), sparse = X.shape, scipy.sparse.issparse(X)

    def height(squared_row_norm: float) -> float:
        return math.sqrt(intercept_size(X.shape, sparse, squared_row_norm, mu / weights.sum()))

    if sparse:
        rows = as_matrix(X, once=True).storage
        constant = Constant(height(rows.values @ rows.values / n), np.zeros(d))
        return SparseMatrix(_appended(rows, d, constant.height), d + 1), constant
    some = X[:: 1 + n // _ROWS_TO_JUDGE]
    spread = float(some.var(axis=0).sum())
    if np.sum(some.mean(axis=0) ** 2) <= _NEARLY_CENTRED * spread:
        constant = Constant(height(spread), np.zeros(d))
        return BesideConstant(DenseMatrix(X), *constant), constant
    constant = Constant(height(spread), weights @ X / weights.sum())
    if has_small_offsets(X):
        return BesideConstant(DenseMatrix(X), *constant), constant
    return as_matrix(centred_copy(X, constant.centre, constant.height), once=True), constant


def has_small_offsets(X: NDArray) -> bool:
    """Whether the columns' means can be taken off each product with X, which saves a centred copy."""
    some = X[:: 1 + len(X) // _ROWS_TO_JUDGE]
    return bool(np.all(np.abs(some.mean(axis=0)) <= _MOST_OFFSET * some.std(axis=0)))


class Centred:
    """Multiplies blocks as the array [X − centre, 1] would, which is never made."""

    def __init__(self, X: NDArray, centre: Vector, transposed: bool = False) -> None:
        self._X, self._centre, self._transposed = X, centre, transposed
        self.shape, self.size = (len(X), X.shape[1] + 1)[:: -1 if transposed else 1], X.size + len(X)

    @property
    def T(self) -> "Centred":
        return Centred(self._X, self._centre, not self._transposed)

    def __matmul__(self, block: NDArray) -> NDArray:
        if not self._transposed:
            return self._X @ block[:-1] + (block[-1] - self._centre @ block[:-1])
        totals = np.ones(len(block)) @ block
        return np.vstack([self._X.T @ block - np.outer(self._centre, totals), totals])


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
