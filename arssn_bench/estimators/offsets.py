"""The data for the solvers that deal with the columns' means themselves, and need only large offsets taken off."""

from typing import Any

import numpy as np
import scipy.sparse

from arssn_bench.estimators.intercept import beside_ones
from arssn_bench.kernels.constant import Constant
from arssn_bench.kernels.dense_matrix import DenseMatrix
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.problems.build import as_matrix

_ROWS_TO_JUDGE = 50


def without_offsets(X: Any, intercept: bool) -> tuple[Matrix, Constant]:
    """Return X for the kernels, with a column of ones for any intercept, and the way back to X's coefficients."""
    is_sparse, centre = scipy.sparse.issparse(X), _offsets(X) if intercept else np.zeros(X.shape[1])
    if not intercept:  # with a centre, dense data of any type and order is read in place
        return as_matrix(X, once=True) if is_sparse else DenseMatrix(X, centre=centre), Constant(centre)
    if is_sparse and centre.any():
        X = X.copy()
        X.sum_duplicates()
        X.data -= centre[X.indices]
    return beside_ones(X, centre), Constant(centre, 1.0)


def _offsets(X: Any) -> Vector:
    """Return the value nearest to 0 in each column that is far from 0 for its spread, and 0 for the other columns.

    Subtracting that costs no value a digit, as subtracting a mean would if one cell were huge, and fills in nothing.
    """
    some = X[:: 1 + X.shape[0] // _ROWS_TO_JUDGE]
    columns = np.arange(X.shape[1])
    if scipy.sparse.issparse(X):
        columns = np.flatnonzero(np.bincount(some.indices) >= some.shape[0])
    found = np.zeros(X.shape[1])
    if len(columns):
        low, high = _ends(some, columns)
        columns = columns[np.abs(np.clip(0, low, high)) > high - low]
    if len(columns):
        found[columns] = np.clip(0, *_ends(X, columns))
    return found


def _ends(X: Any, columns: np.ndarray) -> tuple[Vector, Vector]:
    block = X[:, columns].toarray() if scipy.sparse.issparse(X) else X if len(columns) == X.shape[1] else X[:, columns]
    return block.min(axis=0).astype(np.float64), block.max(axis=0).astype(np.float64)
