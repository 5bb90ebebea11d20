"""The search's approximate Hessian: which kind, from how many rows, and when it is renewed."""

import bisect
import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.gram import PRODUCTS_PER_ENTRY, woodbury_solver
from arssn_bench.kernels.krylov import Operator
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.row_cache import RowCache
from arssn_bench.problems.problem import Point, Problem
from arssn_bench.solvers.auto import costs
from arssn_bench.solvers.auto.factors import ROUNDING, Factoring

# |S| is the most whose factor costs this share of the iterations so far. So a slow run ends as Newton's method.
_ALLOWANCE = 0.12
_WORTH_OF_FULL_RANK = 7  # times as much may go to a sample that leaves no direction out
_GROWTH = 1.5  # a sample this much larger is worth a new factor
# The relative change in the rows' curvatures that calls for a new model.
_STALE_FULL_RANK, _STALE_ROUGH = 0.07, 0.3
_EASY = 0.12  # while two iterations shrink the gradient by this, a sample of fewer than d rows does not pay
_NEGLIGIBLE = 0.1  # in units of μ: a row with less curvature than this is never sure to be sampled
_GAMMA = 0.2  # far below what ARSSN can bear, since the search cuts back a step that is too long
# The penalty gives many eigenvalues at μ. Adding so many typical entries to a diagonal keeps those together.
_FLATTENING, _FLATTENING_IF_WIDE = 2, 5
_COLUMNS_FOR_TYPICAL, _DENSE_ROWS_FOR_DIAGONAL = 2000, 400  # every dense row has every column, so a few rows tell
_NO_SAMPLE = 0


class HessianModel:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._matrix = problem, problem.matrix
        # Drawn once. The sample then changes only as the curvatures do, and most of its Gram matrix can be kept.
        self._luck = 1 / (1 - rng.random(problem.rows))
        self._cache, self._cost_of_factoring = RowCache(problem.matrix), partial(costs.factoring, problem.matrix)
        self._factoring, self._iteration_cost = Factoring(problem.matrix), costs.iteration(problem.matrix)
        self._gradient_norms: list[float] = []
        self._is_easy = True
        self._debt = 0.0  # iterations pay off a model's cost before the next, so models take half the time at most
        self._solve: Operator | None = None
        self._norms = np.zeros(problem.rows)  # ‖Bᵢ‖² when the model was made
        self._size = _NO_SAMPLE  # |S| then, or n if the sample held every row that mattered

    def direction(self, point: Point) -> Vector:
        history = self._gradient_norms
        history.append(math.sqrt(point.gradient @ point.gradient))
        self._is_easy &= len(history) < 3 or history[-1] <= _EASY * history[-3]
        self._debt -= self._iteration_cost
        if self._debt <= 0:
            self._renew_if_it_pays(point)
        assert self._solve is not None
        return self._solve(point.gradient)

    def _renew_if_it_pays(self, point: Point) -> None:
        norms, n = point.factor_row_norms, self._problem.rows
        priorities, least = norms * self._luck, _NEGLIGIBLE * self._problem.mu
        rows_that_matter = int(np.count_nonzero(priorities > least))
        size = self._affordable_size(rows_that_matter)
        full_rank = min(size, rows_that_matter) >= self._problem.features
        stale = np.abs(norms - self._norms).sum() > (_STALE_FULL_RANK if full_rank else _STALE_ROUGH) * norms.sum()
        if self._solve and not (stale or size > _GROWTH * self._size or size == n > self._size):
            return
        self._norms, self._size, self._solve = norms, size, None
        if size == _NO_SAMPLE:
            self._solve, self._debt = mean_and_diagonal(point), 2 * self._iteration_cost
            return
        threshold = least if size == n else np.partition(priorities, -size - 1)[-size - 1]
        rows, weights, alpha = priority_sample(norms, priorities, threshold)
        scales = np.sqrt(weights * point.curvatures[rows])
        shift = max(self._problem.mu + alpha, ROUNDING * float(norms.sum()))
        self._debt = self._cost_of_factoring(len(rows))
        if len(rows) >= self._problem.features:
            self._solve = self._factoring.by_columns(rows, scales, self._problem.penalty, alpha)
        elif self._matrix.is_sparse:
            self._solve = woodbury_solver(self._matrix.take(rows, scales), shift)
        else:
            self._debt = self._cache.hold(rows) / PRODUCTS_PER_ENTRY + costs.cholesky(len(rows))
            self._solve = self._cache.woodbury_solver(rows, scales, shift)

    def _affordable_size(self, rows_that_matter: int) -> int:
        n, d = self._matrix.shape
        allowance = _ALLOWANCE * (len(self._gradient_norms) + 1) * self._iteration_cost
        if self._matrix.is_sparse:  # a sample of sparse rows misses most columns, and does worse than the diagonal
            return n if self._cost_of_factoring(rows_that_matter) <= _WORTH_OF_FULL_RANK * allowance else _NO_SAMPLE
        sizes = range(1, rows_that_matter + 1)
        size = bisect.bisect_right(sizes, _WORTH_OF_FULL_RANK * allowance, key=self._cost_of_factoring)
        if size <= d:
            size = bisect.bisect_right(sizes, allowance, key=self._cost_of_factoring)
        if size == rows_that_matter:
            return n
        return _NO_SAMPLE if size <= d and self._is_easy else size


def priority_sample(norms: Vector, priorities: Vector, threshold: float) -> tuple[NDArray, Vector, float]:
    """Return a priority sample's rows, their weights and the damping α (Duffield, Lund and Thorup).

    A row is drawn if its priority is above the threshold. One whose norm is above it too is exact, and needs no α.
    """
    rows = np.flatnonzero(priorities > threshold)
    alpha = _GAMMA * float(norms[norms < threshold].sum()) / max(1, len(rows))
    return rows, np.maximum(1.0, threshold / norms[rows]), alpha


def mean_and_diagonal(point: Point) -> Operator:
    """Return an approximate inverse Hessian, exact in the part due to the rows' weighted mean and diagonal in the rest.

    Data of one sign curves most along its mean.
    """
    matrix, curvatures = point.problem.matrix, point.curvatures
    if not matrix.is_sparse and (stride := len(curvatures) // _DENSE_ROWS_FOR_DIAGONAL) > 1:
        rows = np.arange(0, len(curvatures), stride)
        matrix, curvatures = matrix.take(rows, np.ones(len(rows))), stride * curvatures[rows]
    mean = matrix.transposed_times(curvatures) / np.sqrt(curvatures.sum() or 1.0)
    diagonal = np.maximum(matrix.gram_diagonal(curvatures) - mean**2, 0) + point.problem.mu
    typical = np.exp(np.log(diagonal[:: 1 + len(diagonal) // _COLUMNS_FOR_TYPICAL]).mean())
    flattening = _FLATTENING_IF_WIDE if point.problem.features > point.problem.rows else _FLATTENING
    inverse = 1 / (diagonal + flattening * typical + ROUNDING * len(mean) * mean**2)
    along = inverse * mean
    along /= np.sqrt(1 + along @ mean)
    return lambda g: inverse * g - (along @ g) * along
