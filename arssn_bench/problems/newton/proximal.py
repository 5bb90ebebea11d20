"""Proximal Newton steps with coordinate descent on a working set, for a problem with an L1 term.

Most coefficients stay at 0, so each round copies out the columns that may matter, and works on those alone. This is
the scheme of newGLMNET (Yuan, Ho and Lin 2012) with the working sets of skglm (Bertrand et al. 2022). Coordinate
descent is slow where columns are correlated, so it takes turns with conjugate gradients on the non-zero coefficients.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels import coordinates
from arssn_bench.kernels.cholesky import Cholesky
from arssn_bench.kernels.krylov import ConjugateGradients
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.problems.problem import Point

_FIRST_COLUMNS, _GROWTH = 100, 2  # the working set has this many times as many columns as x has non-zeros
_ROUND_ACCURACY = 0.01  # a round ends once its columns' least subgradient has fallen to this share
_MOST_STEPS_IN_A_ROUND = 12
_MODEL_ACCURACY = 1e-3  # the share of its first squared residual at which a model counts as solved
_SWEEPS_IN_A_TURN, _CG_STEPS_IN_A_TURN, _MOST_TURNS = 8, 40, 20
_ROWS_PER_COLUMN_TO_FACTOR, _MOST_COLUMNS_TO_FACTOR = 3, 600
_DAMPING = 1e-11  # of the Hessian's diagonal, so that equal columns don't make a model singular
_ARMIJO, _MOST_HALVINGS = 0.01, 60


def descend(point: Point, rng: np.random.Generator, on_step: Callable[[], object] = lambda: None) -> Iterator[Point]:
    """Yield the point after each round, until rounding leaves no way down. `on_step` is called before each step."""
    problem = point.problem
    while True:
        columns = _working_set(point)
        narrow = problem.on(problem.matrix.take_columns(columns), problem.regularizer.on(columns))
        reached = first = Point(narrow, point.x[columns], point.predictions, point.gradient[columns])
        enough = _ROUND_ACCURACY * np.linalg.norm(first.least_subgradient)
        for _ in range(_MOST_STEPS_IN_A_ROUND):
            on_step()
            if np.linalg.norm(reached.least_subgradient) <= enough or not (lower := _newton_step(reached, rng)):
                break
            reached = lower
        if reached is first:
            return
        x = np.zeros(problem.features)
        x[columns] = reached.x
        predictions = narrow.predict(reached.x)  # anew, so that rounding errors don't pile up
        narrow.matrix.count_pass()  # for copying it out
        problem.matrix.count_use_of(narrow.matrix)
        yield (point := problem.at_known(x, predictions))


def _working_set(point: Point) -> NDArray:
    """Return, in order, the columns that have a coefficient or no penalty, and those that pull hardest to have one."""
    is_free = point.problem.regularizer.is_smooth_at(point.x)
    size = max(_FIRST_COLUMNS, _GROWTH * int(np.count_nonzero(is_free)))
    if size >= len(is_free):
        return np.arange(len(is_free))
    return np.sort(np.argpartition(np.where(is_free, -np.inf, -np.abs(point.gradient)), size)[:size])


def _newton_step(point: Point, rng: np.random.Generator) -> Point | None:
    """Return a lower point, on the way to the minimum of the quadratic model plus the L1 term, if there is one."""
    problem = point.problem
    step = _Model(point).minimize(rng) - point.x
    shift = problem.predict(step)
    promised = float(point.gradient @ step) + problem.regularizer.l1_rise(point.x, step)
    for _ in range(_MOST_HALVINGS if promised < 0 else 0):
        if point.rise(step, shift) <= _ARMIJO * promised:
            return Point(problem, point.x + step, point.predictions + shift)
        step, shift, promised = step / 2, shift / 2, promised / 2
    return None


class _Model:
    """The function gᵀ(z − x) + ½‖B(z − x)‖² + ½Σ mⱼ(zⱼ − xⱼ)² plus the L1 term of z, where m is about μ."""

    def __init__(self, point: Point) -> None:
        problem = point.problem
        self._matrix, self._x, self._gradient, self._penalty = (
            problem.matrix,
            point.x,
            point.gradient,
            problem.regularizer,
        )
        B = point.factor_rows(np.flatnonzero(point.curvatures), 1.0)
        rows, width = B.shape
        self._is_factor = not B.is_sparse and width <= min(_MOST_COLUMNS_TO_FACTOR, rows / _ROWS_PER_COLUMN_TO_FACTOR)
        self._columns: Matrix = B.like(_square_root(B.column_gram())).fresh() if self._is_factor else B.transposed()
        self._sizes = self._columns.squared_row_norms
        l2, self._l1 = self._penalty.as_vectors(width)
        # A column on which no row curves would get a step of any length.
        self._l2 = l2 + np.where(self._sizes + l2 > 0, _DAMPING * self._sizes, self._sizes.max() or 1.0)
        self._terms = self._gradient - self._l2 * self._x, self._l2, self._l1

    def minimize(self, rng: np.random.Generator) -> Vector:
        z, shift, first = self._x.copy(), np.zeros(self._columns.shape[1]), 0.0
        for _ in range(_MOST_TURNS):
            for _ in range(_SWEEPS_IN_A_TURN):
                moved = self._sweep(z, shift, rng)
                first = first or moved
                if not moved > _MODEL_ACCURACY * first:
                    return self._counted(z)
            self._step_on_support(z, shift, _MODEL_ACCURACY * first / 10)
        return self._counted(z)

    def _counted(self, z: Vector) -> Vector:
        if not self._is_factor:
            self._matrix.count_use_of(self._columns)
        return z

    def _sweep(self, z: Vector, shift: Vector, rng: np.random.Generator) -> float:
        self._columns.count_pass()
        return coordinates.sweep(self._columns.storage, rng.permutation(len(z)), self._sizes, self._terms, z, shift)

    def _step_on_support(self, z: Vector, shift: Vector, enough: float) -> None:
        """Move z and its shift towards the minimum for z's signs. A coefficient that would cross 0 stops there."""
        columns, is_free = self._columns, self._penalty.is_smooth_at(z)
        slope = self._gradient + columns.times(shift) + self._l2 * (z - self._x)
        inverse = is_free / (self._sizes + self._l2)
        solver = ConjugateGradients(
            lambda v: columns.times(columns.transposed_times(v)) + self._l2 * v,
            -(slope + self._l1 * np.sign(z)),
            lambda r: inverse * r,
        )
        while solver.size() > enough and solver.steps < _CG_STEPS_IN_A_TURN and solver.step():
            pass
        for length in (1, 1 / 2, 1 / 4, 1 / 16):
            step = length * solver.x
            step = np.where((z * (z + step) < 0) & (self._l1 > 0), -z, step)
            change = columns.transposed_times(step)
            if slope @ step + (change @ change + self._l2 @ step**2) / 2 + self._penalty.l1_rise(z, step) < 0:
                z += step
                shift += change
                return


def _square_root(gram: NDArray) -> NDArray:
    """Return an L with LLᵀ = gram, but for damping. Its rows stand in for B's columns, and are much shorter."""
    sizes = gram.diagonal().copy()
    root = Cholesky(gram, np.where(sizes > 0, _DAMPING * sizes, 1.0)).lower_factor()
    root[sizes == 0] = 0
    return root
