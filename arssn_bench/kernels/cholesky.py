"""The Cholesky factor of a symmetric positive definite matrix, by LAPACK, in float64 or float32."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

from arssn_bench.kernels.losses import Vector


class Cholesky:
    """A factor that solves systems with gram + diag(shift). It reads the lower triangle of `gram`, and overwrites it.

    It raises `LinAlgError` if that matrix is not positive definite, or if a pivot is less than `least_pivot` times its
    diagonal entry. A solution has lost about as many digits as that share has leading zeros.
    """

    def __init__(self, gram: NDArray, shift: float | Vector, least_pivot: float = 0.0) -> None:
        gram.flat[:: len(gram) + 1] += shift
        least_pivots = least_pivot * gram.diagonal() if least_pivot else None
        self._is_single = gram.dtype == np.float32
        # The transpose is in Fortran order, so LAPACK works in place.
        factor = lapack.spotrf if self._is_single else lapack.dpotrf
        self._upper, failure = factor(gram.T, lower=False, overwrite_a=True, clean=False)
        if failure or (least_pivots is not None and not np.all(self._upper.diagonal() ** 2 / least_pivots >= 1)):
            raise np.linalg.LinAlgError("the shifted Gram matrix is singular to working precision")

    def solve(self, v: Vector) -> Vector:
        """Return the solution for one right side, in float64."""
        if not len(v):
            return v
        if not self._is_single:
            return blas.dtrsv(self._upper, blas.dtrsv(self._upper, v, trans=1), overwrite_x=True)
        unit = np.abs(v).max() or 1.0  # keeps a small residual within float32's range
        solved = blas.strsv(self._upper, blas.strsv(self._upper, (v / unit).astype(np.float32), trans=1))
        return solved.astype(np.float64) * unit

    def solve_each(self, sides: NDArray) -> NDArray:
        """Return a row of solutions for each row of `sides`."""
        return (lapack.spotrs if self._is_single else lapack.dpotrs)(self._upper, sides.T)[0].T

    def lower_factor(self) -> NDArray:
        """Return the lower triangular L for which LLᵀ is the shifted matrix."""
        return np.tril(self._upper.T)

    def into_inverse(self) -> NDArray:
        """Overwrite the factor with the upper triangle of the inverse, in Fortran order, and return that."""
        return (lapack.spotri if self._is_single else lapack.dpotri)(self._upper, lower=False, overwrite_c=True)[0]
