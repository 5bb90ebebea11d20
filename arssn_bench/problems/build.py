"""Making a problem from arrays. This is where the dense or the sparse kernels are chosen."""

from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from arssn_bench.kernels.dense_matrix import DenseMatrix
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.kernels.sparse_matrix import SparseMatrix
from arssn_bench.problems.objective import Objective, find_objective
from arssn_bench.problems.problem import Problem


def as_matrix(data: Any, *, once: bool = False, intercept: bool = False) -> Matrix:
    """Return a NumPy or SciPy array as a `Matrix`, with a last column of ones if there is an `intercept`.

    A matrix that is used only `once` is not worth storing in a faster form, and so is not.
    """
    ones = np.ones((data.shape[0], 1), dtype=data.dtype) if intercept else None
    if scipy.sparse.issparse(data):
        data = scipy.sparse.hstack([data, scipy.sparse.csr_array(ones)], format="csr") if intercept else data
        return SparseMatrix.from_scipy(data, for_speed=not once)
    return DenseMatrix(np.asarray(data) if ones is None else np.hstack([data, ones]), narrow=not once)


def make_problem(objective: Objective | str, data: Any, labels: ArrayLike, lam: float, l1: float = 0.0) -> Problem:
    """Return the problem of that loss on that data, with the L2 strength `lam` and the L1 strength `l1`.

    `data` that is already a `Matrix` must hold the intercept's column, if there is to be one.
    """
    objective = find_objective(objective) if isinstance(objective, str) else objective
    matrix = data if isinstance(data, Matrix) else as_matrix(data, intercept=objective.intercept)
    return Problem(objective, matrix, labels, lam, l1=l1)
