"""arssn-auto's approximate Hessian: how many rows to sample, how to damp and factor them, and when to do it anew.

Costs are counted in dense entries read, never in seconds, so one seed always gives the same iterates.
"""

import bisect

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.gram import PRODUCTS_PER_ENTRY, Cholesky, woodbury_solver
from arssn_bench.kernels.krylov import Operator
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.row_cache import RowCache
from arssn_bench.kernels.sparse_matrix import DENSE_ENTRIES_PER_ENTRY
from arssn_bench.problems.problem import Point, Problem

# |S| is the most that this many iterations' cost could factor. It grows, so a slow run ends as Newton's method.
_FIRST_ALLOWANCE = 2.0
_ALLOWANCE_PER_ITERATION = 0.4
# Factoring may take this share of the time that iterating does.
_FACTORING_SHARE = 1.5
_STALE = 0.15  # the relative change in the rows' curvatures that calls for a new factor
_GAMMA = 0.2
_NEGLIGIBLE = 0.05  # in units of μ: a row with less curvature than this need not be in the sample for sure
_MOST_FACTOR_SIDE = 12_000
_ROUNDING = 1e-13
_ITERATION_OVERHEAD = 200_000


class HessianModel:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._matrix = problem, problem.matrix
        # Drawn once. The sample then changes only as the curvatures do, and most of its Gram matrix can be kept.
        self._luck = 1 / (1 - rng.random(problem.rows))
        self._cache = RowCache(problem.matrix)
        entry = DENSE_ENTRIES_PER_ENTRY if problem.matrix.is_sparse else 1
        self._iteration_cost = 2 * entry * problem.matrix.entries + 20 * problem.rows + _ITERATION_OVERHEAD
        self._iterations, self._credit = 0, 0.0
        self._solve: Operator | None = None
        self._norms = np.zeros(problem.rows)  # ‖Bᵢ‖² when the model was made
        self._size = 0  # |S| then, n if it was not binding, and 0 for a diagonal model

    def direction(self, point: Point) -> Vector:
        self._iterations += 1
        self._credit += _FACTORING_SHARE * self._iteration_cost
        if self._credit >= 0:
            self._renew_if_it_pays(point)
        assert self._solve is not None
        return self._solve(point.gradient)

    def _renew_if_it_pays(self, point: Point) -> None:
        norms, n = point.factor_row_norms, self._problem.rows
        allowance = (_FIRST_ALLOWANCE + _ALLOWANCE_PER_ITERATION * self._iterations) * self._iteration_cost
        size = bisect.bisect_right(range(1, n + 1), allowance, key=self._cost_of_factoring)
        priorities, least = norms * self._luck, _NEGLIGIBLE * self._problem.mu
        if size >= np.count_nonzero(priorities > least):
            size = n
        elif self._matrix.is_sparse:
            size = 0  # a sample of sparse rows misses most columns, and does worse than the diagonal
        stale = np.abs(norms - self._norms).sum() > _STALE * norms.sum()
        if self._solve and not stale and not (size > 1.5 * self._size or size == n > self._size):
            return
        self._norms, self._size, self._credit = norms, size, 0.0
        if size == 0:
            self._solve = self._diagonal(point)
            self._credit -= 2 * self._iteration_cost
        else:
            threshold = least if size == n else np.partition(priorities, -size - 1)[-size - 1]
            self._solve = self._sampled(point, np.flatnonzero(priorities > threshold), threshold)

    def _diagonal(self, point: Point) -> Operator:
        diagonal = self._matrix.gram_diagonal(point.curvatures) + self._problem.mu
        # The penalty gives many eigenvalues at μ. A constant keeps them together, where the bare diagonal would not.
        inverse = 1 / (diagonal + min(diagonal.mean(), 4 * np.exp(np.log(diagonal[:: 1 + len(diagonal) // 2000]).mean())))
        return lambda g: inverse * g

    def _sampled(self, point: Point, rows: NDArray, threshold: float) -> Operator:
        """Priority sampling (Duffield, Lund and Thorup): unbiased, and exact for each row above the threshold."""
        norms, mu = self._norms, self._problem.mu
        weights = np.maximum(1.0, threshold / norms[rows])
        alpha = _GAMMA * float(norms[norms < threshold].sum()) / max(1, len(rows))
        if len(rows) >= self._problem.features:
            self._credit -= self._cost_of_factoring(len(rows))
            gram = point.factor_rows(rows, weights).column_gram()
            # Damping each column in proportion to its own size makes the columns' units harmless.
            return Cholesky(gram, mu + gram.diagonal() * (_ROUNDING * len(gram) + alpha * len(gram) / gram.trace())).solve
        shift = max(mu + alpha, _ROUNDING * float(norms.sum()))
        if self._matrix.is_sparse:
            self._credit -= self._cost_of_factoring(len(rows))
            return woodbury_solver(point.factor_rows(rows, weights), shift)
        self._credit -= (self._cache.hold(rows) + len(rows) ** 3 / 3) / PRODUCTS_PER_ENTRY
        return self._cache.woodbury_solver(rows, np.sqrt(weights * point.curvatures[rows]), shift)

    def _cost_of_factoring(self, size: int) -> float:
        n, d = self._matrix.shape
        side, length = min(size, d), max(size, d)
        if side > _MOST_FACTOR_SIDE:
            return np.inf
        cholesky = side**3 / 3 / PRODUCTS_PER_ENTRY
        if not self._matrix.is_sparse:
            return cholesky + side**2 * length / 2 / PRODUCTS_PER_ENTRY
        per_row = self._matrix.entries / n
        return cholesky + side**2 + size * per_row * (per_row if size >= d else size / 8)
