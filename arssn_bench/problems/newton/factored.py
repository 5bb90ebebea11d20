"""Newton directions by conjugate gradients (CG) on the exact Hessian, with a Cholesky factor as the preconditioner.

This is the thorough way, by which the reference optimum is found for a loss with one score a row.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from arssn_bench.kernels.cholesky import Cholesky
from arssn_bench.kernels.gram import shifted_gram_solver
from arssn_bench.kernels.krylov import Operator, conjugate_gradients
from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Point

_MOST_CG_STEPS = 5000
_STALE_AFTER_CG_STEPS = 40
_THOROUGH_AFTER_CG_STEPS = 200
_STALE_AFTER_CURVATURE_CHANGE = 0.1
_FLAT = 1e-12
_LOOSEST_SOLVE, _TIGHTEST_SOLVE = 0.1, 1e-4
_MOST_DENSE_FACTOR_SIDE = 10_000
_MOST_SPARSE_FACTOR_SIDE = 2500
_MOST_HEAVY_COLUMNS = 5000  # 200 MB
_LEAST_SHIFT = 1e-13  # of the trace, so that rounding can't make a Gram matrix indefinite


class FactoredSolve:
    """A function from a point to its Newton direction, which keeps its preconditioner for as long as that serves.

    No solve takes its residual far below `gradient_norm`. `on_step` is called before each factor and each Hessian
    product.
    """

    def __init__(self, gradient_norm: float, on_step: Callable[[], object]) -> None:
        self._gradient_norm, self._on_step = gradient_norm, on_step
        self._cg_steps, self._is_thorough = 0, False
        self._last: Point | None = None
        self._factor: tuple[Operator, Point] | None = None  # with the point at which it was made

    def __call__(self, point: Point) -> Vector:
        enough = max(self._accuracy(point) * float(np.linalg.norm(point.gradient)), self._gradient_norm / 2)
        times, precondition = partial(self._hessian_times, point), self._preconditioner(point)
        direction, self._cg_steps = conjugate_gradients(times, -point.gradient, enough, _MOST_CG_STEPS, precondition)
        self._last = point
        return direction

    def _accuracy(self, point: Point) -> float:
        """Return the share of the gradient's norm that CG may leave as its residual.

        A solve need be no more exact than the quadratic model just proved to be (Eisenstat and Walker's first choice).
        """
        if (last := self._last) is None:
            return _LOOSEST_SOLVE
        unforeseen = point.gradient - last.gradient - last.hessian_times(point.x - last.x)
        share = float(np.linalg.norm(unforeseen) / np.linalg.norm(last.gradient))
        return min(_LOOSEST_SOLVE, max(_TIGHTEST_SOLVE, share))

    def _preconditioner(self, point: Point) -> Operator:
        if self._cg_steps > _THOROUGH_AFTER_CG_STEPS and not self._is_thorough:
            self._factor, self._is_thorough = None, True
        if self._factor and self._cg_steps > _STALE_AFTER_CG_STEPS and _bends_differently(point, self._factor[1]):
            self._factor = None
        if self._factor is None:
            self._on_step()
            self._factor = _factored(point, thorough=self._is_thorough), point
        return self._factor[0]

    def _hessian_times(self, point: Point, v: Vector) -> Vector:
        self._on_step()
        product, mu = point.hessian_times(v), point.problem.mu
        if point.problem.intercept and point.curvatures.sum() < _FLAT * mu:  # no row bends, as Huber's loss far out
            product[-1] += mu * v[-1]
        return product


def _bends_differently(point: Point, other: Point) -> bool:
    change = np.abs(point.curvatures - other.curvatures).sum()
    return bool(change > _STALE_AFTER_CURVATURE_CHANGE * point.curvatures.sum())


def _factored(point: Point, *, thorough: bool) -> Operator:
    """Return an approximate inverse Hessian. A `thorough` one may take the time of several passes."""
    matrix = point.problem.matrix
    shift = max(point.problem.mu, _LEAST_SHIFT * float(point.factor_row_norms.sum()))
    if min(matrix.shape) <= (_MOST_SPARSE_FACTOR_SIDE if matrix.is_sparse else _MOST_DENSE_FACTOR_SIDE):
        return _whole_factor(point, shift)
    factor_entries = 8 * matrix.entries if thorough else matrix.entries // 2
    return _heavy_columns_factor(point, shift, min(_MOST_HEAVY_COLUMNS, math.isqrt(factor_entries)))


def _whole_factor(point: Point, shift: float) -> Operator:
    rows = np.flatnonzero(point.factor_row_norms > 1e-3 * point.problem.mu)
    return shifted_gram_solver(point.factor_rows(rows, 1.0), shift)


def _heavy_columns_factor(point: Point, shift: float, count: int) -> Operator:
    """Return an approximate inverse Hessian: exact on the `count` columns that curve most, and diagonal on the rest.

    In text and one-hot data a few columns hold most entries, and their near dependence is what makes CG slow.
    """
    matrix = point.problem.matrix
    diagonal = matrix.gram_diagonal(point.curvatures)
    heaviest_first = np.argsort(-diagonal, kind="stable")
    heavy, heaviest_left = np.sort(heaviest_first[:count]), diagonal[heaviest_first[count:]].max(initial=0)
    factor = Cholesky(matrix.gram_block(heavy, point.curvatures), shift)
    # The bare diagonal would undo the clustering of eigenvalues at μ that CG feeds on, so a constant is added.
    diagonal += shift + heaviest_left

    def solve(v: Vector) -> Vector:
        solution = v / diagonal
        solution[heavy] = factor.solve(v[heavy])
        return solution

    return solve
