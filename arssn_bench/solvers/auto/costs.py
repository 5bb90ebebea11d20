"""What work costs, counted in dense entries read and never in seconds, so one seed always gives the same iterates."""

import math

from arssn_bench.kernels.gram import PRODUCTS_PER_ENTRY
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.kernels.sparse import DENSE_ENTRIES_PER_ENTRY
from arssn_bench.solvers.interface import MOST_DENSE_ENTRIES

_MOST_FACTOR_SIDE = math.isqrt(MOST_DENSE_ENTRIES // 4)
# The loss's exponentials, which a sweep can't find for many rows at once, and Python's own time.
_PER_ROW, _PER_ROW_SWEPT, _PER_ITERATION = 20, 200, 200_000


def one_pass(matrix: Matrix) -> float:
    return matrix.entries * (DENSE_ENTRIES_PER_ENTRY if matrix.is_sparse else 1)


def iteration(matrix: Matrix) -> float:
    """Estimate the cost of one iteration of the Newton search, leaving out the work on its Hessian."""
    return 2 * one_pass(matrix) + _PER_ROW * matrix.shape[0] + _PER_ITERATION


def sweep(matrix: Matrix) -> float:
    """Estimate the cost of one sweep of dual coordinate descent."""
    return 2 * one_pass(matrix) + _PER_ROW_SWEPT * matrix.shape[0] + _PER_ITERATION


def factoring(matrix: Matrix, rows: int, *, by_columns: bool = False) -> float:
    """Estimate the cost of making and factoring the Gram matrix of that many rows. It is infinite if that won't fit.

    The Gram matrix is the smaller of BBᵀ and BᵀB, or with `by_columns` always BᵀB.
    """
    n, d = matrix.shape
    by_columns |= rows >= d
    side, length = (d, rows) if by_columns else (rows, d)
    if side > _MOST_FACTOR_SIDE:
        return math.inf
    if not matrix.is_sparse:
        return cholesky(side) + side**2 * length / 2 / PRODUCTS_PER_ENTRY
    per_row = matrix.entries / n
    # Two sparse rows are taken to share a quarter of their columns.
    return cholesky(side) + side**2 + rows * per_row * (per_row if by_columns else rows / 8)


def cholesky(side: int) -> float:
    return side**3 / 3 / PRODUCTS_PER_ENTRY
