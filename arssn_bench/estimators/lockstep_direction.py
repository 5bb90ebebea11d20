"""Newton directions for folds in lockstep, by conjugate gradients (CG) in each lane.

CG starts with a diagonal preconditioner. Whenever a new factor of the folds' mean Hessian would have spared as much
work as it takes, one is made. So wide or easy data never pays for one, and factors take at most about half of the time.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels import lanes
from arssn_bench.kernels.cholesky import Cholesky
from arssn_bench.kernels.gram import gram_of_rows
from arssn_bench.kernels.lane_matrix import LaneMatrix
from arssn_bench.kernels.lanes import LANES, as_lanes
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.kernels.pieces import pieces
from arssn_bench.solvers.auto import costs

Preconditioner = Callable[[NDArray], NDArray]

_TIGHTEST, _LOOSE, _LOOSEST = 1e-3, 0.1, 0.3  # shares of the residual that CG may leave
_STEPS = 12, 300  # CG is cut short once it has cost as much as a factor, within these bounds
_CHEAP_FACTOR = 6  # one that costs no more than this many products is made at once
_STEPS_WITH_A_FACTOR = 3  # that even a new one leaves, since the folds differ
_SHARE_OF_DIAGONAL = 0.3  # the whole diagonal would scatter the many eigenvalues that wide data has at λ
_DAMPING = 10  # times the Gram matrix's rounding error
_MOST_COLUMNS_IN_FLOAT64 = 200
_TINY = 1e-300


class Directions:
    """The source of directions along one path. `constant` is the intercept's column, which is the matrix's last.

    Costs are counted in products with the Hessian.
    """

    def __init__(self, matrix: Matrix, folds: int, constant: Vector | None) -> None:
        self._matrix, self._lanes, self._constant = matrix, LaneMatrix(matrix, rough=True), constant
        self._mean, product = (np.arange(LANES) < folds) / folds, costs.one_pass(matrix) or 1
        self._price = costs.factoring(matrix, matrix.shape[0], by_columns=True) / product
        self._factored_step = 1 + 2 * matrix.shape[1] ** 2 / product
        self._factor: Preconditioner | None = None
        self._diagonal: tuple[Vector, Preconditioner] | None = None  # with the penalty that it was made for
        self._spared = float(_CHEAP_FACTOR)  # the work that a new factor would have spared so far

    def towards_minimum(
        self, curvatures: NDArray, penalty: Vector, gradient: NDArray, values: Vector, enough: float
    ) -> NDArray:
        """Return the Newton directions. They need not leave less than the share `enough` of the gradient."""
        precondition = self._preconditioner(curvatures, penalty)
        x, residual = as_lanes(0, len(gradient)), as_lanes(-gradient, len(gradient))
        direction = as_lanes(precondition(residual), len(gradient))
        sizes, steps = lanes.dots(residual, direction), 0
        # Far from the optimum the quadratic model is poor, and an exact direction would be wasted.
        share = max(_TIGHTEST, min(_LOOSEST, enough), min(_LOOSE, math.sqrt(np.abs(sizes / values).max())))
        goal, most_steps = share**2 * sizes.max(), np.clip(self._price, *_STEPS)
        while steps < most_steps:
            product, steps = self._lanes.hessian_times(direction, curvatures, penalty), steps + 1
            lengths = sizes / (lanes.dots(direction, product) + _TINY)
            lanes.combine(lengths, direction, x, x)
            lanes.combine(-lengths, product, residual, residual)
            solved, last = precondition(residual), sizes
            sizes = lanes.dots(residual, solved)
            if not sizes.max() > goal:
                break
            lanes.combine(sizes / (last + _TINY), direction, solved, direction)
        work = steps * (self._factored_step if self._factor else 1)
        self._spared += max(0, work - _STEPS_WITH_A_FACTOR * self._factored_step)
        return x

    def _preconditioner(self, curvatures: NDArray, penalty: Vector) -> Preconditioner:
        if self._spared > self._price:
            self._factor, self._spared = self._by_factor(curvatures @ self._mean, penalty), 0.0
        if self._factor:
            return self._factor
        if self._diagonal is None or self._diagonal[0] is not penalty:
            self._diagonal = penalty, self._by_diagonal(curvatures @ self._mean, penalty)
        return self._diagonal[1]

    def _by_factor(self, curvatures: Vector, penalty: Vector) -> Preconditioner | None:
        d = len(penalty)
        dtype: type = np.float64 if d <= _MOST_COLUMNS_IN_FLOAT64 else np.float32
        gram: Any
        if self._matrix.is_sparse:
            gram = self._matrix.gram_block(np.arange(d), curvatures).astype(dtype, copy=False)
        else:
            rows, roots = self._lanes.storage, np.sqrt(curvatures, dtype=dtype)[:, None]
            cuts = pieces(len(rows), d, least_rows=2 * d)
            gram = sum(gram_of_rows((roots[own] * rows[own]).T, dtype) for own in cuts)
        try:
            factor = Cholesky(gram, penalty + _DAMPING * np.finfo(dtype).eps * gram.diagonal())
        except np.linalg.LinAlgError:
            return None

        def solve(residual: NDArray) -> NDArray:
            unit = np.abs(residual).max() or 1.0  # keeps a small residual within float32's range
            return unit * np.ascontiguousarray(factor.solve_each((residual / unit).T).T, np.float64)

        return solve

    def _by_diagonal(self, curvatures: Vector, penalty: Vector) -> Preconditioner:
        """With an intercept, the preconditioner centres the columns, which parts them from it."""
        sizes, centre = self._matrix.gram_diagonal(curvatures), np.zeros(len(penalty))
        if self._constant is not None:
            centre[:-1] = self._matrix.transposed_times(curvatures * self._constant)[:-1] / sizes[-1]
        inverse = 1 / (_SHARE_OF_DIAGONAL * np.maximum(sizes - sizes[-1] * centre**2, 0) + penalty)
        if self._constant is not None:
            inverse[-1] = 1 / sizes[-1]
        solved = lanes.empty_lanes(len(penalty))

        def solve(residual: NDArray) -> NDArray:
            lanes.solve_centred(inverse, centre, residual, solved)
            return solved

        return solve
