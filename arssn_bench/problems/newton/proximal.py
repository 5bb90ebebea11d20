"""Proximal Newton steps on a working set, for a problem with an L1 term. proximal_model.py finds each step.

Most coefficients stay at 0, so each round copies out the columns that may matter, and works on those alone. This is
the scheme of newGLMNET (Yuan, Ho and Lin 2012) with the working sets of skglm (Bertrand et al. 2022).
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.gram import PRODUCTS_PER_ENTRY, gram_of_rows
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.kernels.pieces import pieces
from arssn_bench.kernels.sparse import DENSE_ENTRIES_PER_ENTRY
from arssn_bench.problems.newton.proximal_model import ColumnModel, GramModel
from arssn_bench.problems.problem import Point, Problem

_FIRST_COLUMNS, _GROWTH = 100, 2  # the working set has at most this many times as many columns as x has non-zeros
_NEARLY = 0.8  # a column whose gradient is below this share of ρ is left out
# A round ends once its columns' least subgradient has fallen to the first share, or the second if it lacks no column.
_ROUGH_ROUND, _FULL_ROUND = 0.1, 0.01
_MOST_STEPS_IN_A_ROUND = 12
_COLUMN_ACCURACY, _GRAM_ACCURACY = 3e-3, 1e-5  # shares of a model's first squared residual
_FIRST_PASSES = 16  # that a model is expected to take
_PASSES_TO_SCALE, _ENTRIES_PER_GRAM_ENTRY, _MOST_GRAM_SIDE = 2, 30, 3000
_LEAST_ROWS_IN_A_PIECE = 1024  # with fewer, adding up the pieces' Gram matrices would take longer than making them
_STALE = 0.1  # the relative change in the rows' curvatures that calls for a new Gram matrix
_LEAST_FALL = 4  # of the subgradient in a step, or a Gram matrix is not used again
_ARMIJO, _MOST_HALVINGS = 0.01, 60
_SAFE_CURVING = 0.72  # over a safe move, a loss rises above its tangent by at most this times curvature·move²
_RESOLVED = 1e-15  # the share of F that rounding hides


def descend(
    point: Point, rng: np.random.Generator, on_step: Callable[[], object] = lambda: None, enough: float = 0.0
) -> Iterator[Point]:
    """Yield the point after each round, until rounding leaves no way down. `on_step` is called before each step.

    A round ends early once no entry of its least subgradient is above `enough`.
    """
    problem, working = point.problem, None
    while True:
        columns, is_complete = _columns_that_matter(point)
        if working is None or not working.serves_for(columns):
            working = _WorkingSet(problem, columns, working.expected_passes if working else _FIRST_PASSES)
        reached = first = working.narrowed(point)
        residual = _residual(first)
        goal = max(enough, residual * (_FULL_ROUND if is_complete else _ROUGH_ROUND))
        for _ in range(_MOST_STEPS_IN_A_ROUND):
            on_step()
            if not (step := working.newton_step(reached, rng)):
                break
            (reached, gain), before = step, residual
            residual = _residual(reached)
            if residual > before / _LEAST_FALL:
                working.forget_gram()
            if residual <= goal or (residual > before / 2 and gain < _RESOLVED * abs(reached.value)):
                break
        if reached is first:
            return
        yield (point := working.widened(reached))


def _residual(point: Point) -> float:
    return float(np.abs(point.least_subgradient).max())


def _columns_that_matter(point: Point) -> tuple[NDArray, bool]:
    """Return, in order, the columns that have a coefficient or no penalty, and those that pull hardest to have one.

    Also return whether those are all that pull hard enough.
    """
    penalty, pulls = point.problem.regularizer, np.abs(point.gradient)
    pulls[is_free := penalty.is_smooth_at(point.x)] = np.inf
    size = max(_FIRST_COLUMNS, int(_GROWTH * np.count_nonzero(is_free)))
    columns = np.flatnonzero(pulls >= min(_NEARLY * point.problem.l1, pulls.max()))
    if len(columns) <= size:
        return columns, True
    order = np.argpartition(-pulls[columns], size)
    return np.sort(columns[order[:size]]), pulls[columns[order[size]]] <= point.problem.l1


class _WorkingSet:
    """The problem on some of its columns.

    A model is minimized by sweeps over those columns, until that costs more than their Gram matrix would. Then models
    use that matrix, and `expected_passes` tells later working sets what sweeps would cost.
    """

    def __init__(self, problem: Problem, columns: NDArray, expected_passes: float) -> None:
        self._whole, self._columns, self.expected_passes = problem, columns, expected_passes
        self._matrix = problem.matrix.take_columns(columns)
        self._matrix.count_pass()  # for copying it out
        self._narrow, self._price = problem.on(self._matrix, problem.regularizer.on(columns)), _gram_price(self._matrix)
        self._transposed: Matrix | None = None
        self._gram: tuple[NDArray, Vector] | None = None  # with the curvatures that it was made from

    def serves_for(self, columns: NDArray) -> bool:
        return 2 * len(columns) > len(self._columns) and bool(np.isin(columns, self._columns, kind="table").all())

    def narrowed(self, point: Point) -> Point:
        narrow = Point(self._narrow, point.x[self._columns], point.predictions, point.gradient[self._columns])
        narrow.terms = point.terms
        return narrow

    def widened(self, point: Point) -> Point:
        x = np.zeros(self._whole.features)
        x[self._columns] = point.x
        predictions = self._narrow.predict(point.x)  # anew, so that rounding errors don't pile up
        for matrix in filter(None, (self._matrix, self._transposed)):
            self._whole.matrix.count_use_of(matrix)
            matrix.usage.rows = 0
        return self._whole.at_known(x, predictions)

    def forget_gram(self) -> None:
        self._gram = None

    def newton_step(self, point: Point, rng: np.random.Generator) -> tuple[Point, float] | None:
        """Return a lower point on the way to the model's minimum, and about how much lower, if there is one."""
        problem, step = self._narrow, self._towards_minimum(point, rng)
        shift = problem.predict(step)
        promised = float(point.gradient @ step) + problem.regularizer.l1_rise(point.x, step)
        for _ in range(_MOST_HALVINGS if promised < 0 else 0):
            if _is_surely_lower(point, step, shift, promised) or point.rise(step, shift) <= _ARMIJO * promised:
                return Point(problem, point.x + step, point.predictions + shift), -promised
            step, shift, promised = step / 2, shift / 2, promised / 2
        return None

    def _towards_minimum(self, point: Point, rng: np.random.Generator) -> Vector:
        price, curvatures = self._price, point.curvatures
        if self.expected_passes < price:
            self._transposed = self._transposed or self._matrix.transposed()
            model = ColumnModel(point, self._transposed)
            step = model.minimize(rng, _COLUMN_ACCURACY, price)
            self.expected_passes = 4 * price if model.passes > price else model.passes
            return step
        if self._gram is None or np.abs(curvatures - self._gram[1]).sum() > _STALE * curvatures.sum():
            self._gram = _gram(self._matrix, curvatures), curvatures
        return GramModel(point, self._gram[0]).minimize(rng, _GRAM_ACCURACY)


def _gram_price(matrix: Matrix) -> float:
    """Return about how many passes take as long as making the Gram matrix and minimizing a model with it."""
    side, one_pass = matrix.shape[1], max(1, matrix.entries) * (DENSE_ENTRIES_PER_ENTRY if matrix.is_sparse else 1)
    to_solve = side**2 * (_ENTRIES_PER_GRAM_ENTRY + side / 3 / PRODUCTS_PER_ENTRY) / one_pass
    if matrix.is_sparse:
        lengths = np.diff(matrix.storage.starts).astype(np.float64)
        to_make = float(lengths @ lengths) / 2 / max(1, matrix.entries)
    else:
        to_make = side / 2 / PRODUCTS_PER_ENTRY
    return _PASSES_TO_SCALE + to_make + to_solve if side <= _MOST_GRAM_SIDE else np.inf


def _gram(matrix: Matrix, weights: Vector) -> NDArray:
    """Return both triangles of Aᵀ diag(weights) A."""
    lower: Any
    if matrix.is_sparse:
        lower = matrix.gram_block(np.arange(matrix.shape[1]), weights)
    else:
        rows, roots = np.arange(len(weights)), np.sqrt(weights)
        cuts = pieces(*matrix.shape, least_rows=_LEAST_ROWS_IN_A_PIECE)
        lower = sum(gram_of_rows(matrix.take(rows[own], roots[own]).as_array().T) for own in cuts)
    return np.where(np.tri(len(lower), dtype=bool), lower, lower.T)


def _is_surely_lower(point: Point, step: Vector, shift: Vector, promised: float) -> bool:
    """Return whether a bound on the curvature shows that F falls enough, which saves evaluating the losses."""
    if not np.abs(shift).max() <= point.problem.loss.safe_move:
        return False
    curving = _SAFE_CURVING * (point.curvatures @ shift**2) + (point.problem.penalty * step) @ step / 2
    return bool(promised + curving <= _ARMIJO * promised)
