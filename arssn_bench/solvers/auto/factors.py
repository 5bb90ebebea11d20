"""Cholesky factors of Gram matrices, in float32 where that is good enough for a preconditioner."""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.cholesky import Cholesky
from arssn_bench.kernels.gram import gram_of_rows
from arssn_bench.kernels.krylov import Operator
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.kernels.pieces import pieces

ROUNDING = 1e-13  # of a Gram matrix's diagonal, so that rounding can't make it indefinite

_LEAST_SINGLE_PIVOT = 1e-4  # of its diagonal entry. Below this, too few of float32's digits are left
_LEAST_DOUBLE_PIVOT = 1e-100  # which only NaN fails
_LEAST_SINGLE_SIZE = 1e-30
_LEAST_SIDE_FOR_SINGLE = 64
_ENTRIES_AT_A_TIME = 500_000


class Factoring:
    """A maker of solvers for the Gram matrices of B, which is some rows of a matrix, each times its scale.

    With `single` it tries float32 first. Once that has failed, it is not tried again.
    """

    def __init__(self, matrix: Matrix, single: bool = True) -> None:
        self._matrix = matrix
        self._single = single and min(matrix.shape) >= _LEAST_SIDE_FOR_SINGLE

    def by_columns(self, rows: NDArray, scales: Vector, shift: float | Vector, damping: float = 0.0) -> Operator:
        """Return a function that solves systems with BᵀB + diag(shift), plus damping.

        The damping adds `damping` to an average column's diagonal entry, and is shared out by the columns' sizes.
        """
        return self._solver(rows, scales, shift, damping, of_rows=False)

    def by_rows(self, rows: NDArray, scales: Vector, shift: float) -> Operator:
        """Return a function that solves systems with BBᵀ + shift·I."""
        return self._solver(rows, scales, shift, 0.0, of_rows=True)

    def _solver(self, rows: NDArray, scales: Vector, shift: float | Vector, damping: float, of_rows: bool) -> Operator:
        gram = None
        if self._single:
            # Data beyond float32's range fails the test of the pivots.
            with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
                gram = self._gram(rows, scales, of_rows, np.float32)
                if not gram.diagonal().max() < _LEAST_SINGLE_SIZE:
                    return _factored(gram, shift, damping, np.float32, _LEAST_SINGLE_PIVOT)
            self._single = False
        if gram is None or not self._matrix.is_sparse:
            gram = self._gram(rows, scales, of_rows, np.float64)
        return _factored(gram, shift, damping, np.float64, _LEAST_DOUBLE_PIVOT)

    def _gram(self, rows: NDArray, scales: Vector, of_rows: bool, dtype: type) -> NDArray:
        if self._matrix.is_sparse:
            B = self._matrix.take(rows, scales)
            return B.row_gram() if of_rows else B.column_gram()
        if of_rows:
            return gram_of_rows(self._dense_rows(rows, scales, dtype))
        features = self._matrix.shape[1]  # with fewer rows than this, adding up the pieces would show in the time
        first, *others = pieces(len(rows), features, entries=_ENTRIES_AT_A_TIME + features, least_rows=3 * features + 1)
        gram = gram_of_rows(self._dense_rows(rows[first], scales[first], dtype).T)
        for own in others:
            gram += gram_of_rows(self._dense_rows(rows[own], scales[own], dtype).T)
        return gram

    def _dense_rows(self, rows: NDArray, scales: Vector, dtype: type) -> NDArray:
        B: NDArray = np.empty((len(rows), self._matrix.shape[1]), dtype)
        self._matrix.take_into(rows, scales, B)
        return B


def _factored(gram: NDArray, shift: float | Vector, damping: float, dtype: type, least_pivot: float) -> Operator:
    """Return a solver from the lower triangle of `gram`, which it may overwrite if it has that type already."""
    sizes = gram.diagonal().astype(np.float64)
    diagonal = shift + sizes * (1 + len(gram) * (ROUNDING + damping / (sizes.sum() or 1.0)))
    diagonal[diagonal == 0] = 1.0  # a feature with neither curvature nor penalty
    shifted: NDArray = gram.astype(dtype, copy=False)
    np.fill_diagonal(shifted, diagonal)
    return Cholesky(shifted, 0.0, least_pivot).solve
