"""ARSSN with nothing to tune. It takes any problem to the end, and F can't rise.

ARSSN's fixed step and momentum become a search over the span of the Newton direction, the last steps and x itself.
Its |S|, α and sub-solver follow from the data and from the work done so far.
"""

import math

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.skinny import solve_independent, weighted_products
from arssn_bench.problems.problem import Point, Problem
from arssn_bench.solvers.auto.hessian import HessianModel
from arssn_bench.solvers.auto.step import Step, Steps

_MOST_REMEMBERED_STEPS = 8
_MOST_NEWTON_STEPS, _ENOUGH = 10, 0.02  # within the span. They end when one gains this share of what the first did
_STEPS_BETWEEN_EXACT = 40
_SLACK = 0.3  # the rows left out of date in the gradient may cost about this share of the last step's gain
_NEWTON, _X, _FIRST_STEP = range(3)


def descend(point: Point, rng: np.random.Generator, diagonal: Vector) -> Steps:
    """Yield steps until rounding leaves no way down, and return the last x. `diagonal` is roughly the Hessian's."""
    problem = point.problem
    hessian, subspace, gradient = HessianModel(problem, rng), Subspace(problem), RunningGradient(point)
    while True:
        if lower := subspace.minimize(point, hessian.direction(point), gradient.lag):
            x, predictions = lower
            point = gradient.at(x, predictions, gain=float(point.gradient @ (point.x - x)))
            yield Step(x, float(point.gradient @ (point.gradient / diagonal)) / 2)
        elif gradient.lag is None:
            return point.x
        else:
            point = gradient.at(point.x, point.predictions, gain=0)


class Subspace:
    """The few directions in whose span the next step is sought.

    Their products with A are kept, so a trial point in their span costs O(n), not a pass.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        # The search costs (n + d)·size², which must stay small beside a pass.
        entries_per_unknown = problem.matrix.entries / (problem.rows + problem.features)
        self._memory = max(1, min(_MOST_REMEMBERED_STEPS, int(math.sqrt(entries_per_unknown) / 2) - 1))
        self._directions = np.empty((_FIRST_STEP + self._memory, problem.features))
        self._products = np.empty((_FIRST_STEP + self._memory, problem.rows))
        self._penalty = np.full(problem.features, problem.penalty)
        self._steps = 0

    def minimize(self, point: Point, direction: Vector, lag: Vector | None) -> tuple[Vector, Vector] | None:
        """Return an x with a lower F, and its Ax, or None if the span has none.

        The present x is one of the directions, since its length is slow to learn.
        """
        self._directions[_NEWTON], self._products[_NEWTON] = direction, self._problem.matrix.times(direction)
        self._directions[_X], self._products[_X] = point.x, point.predictions
        size = _FIRST_STEP + min(self._steps, self._memory)
        V, AV = self._directions[:size], self._products[:size]
        slope = V @ point.gradient if lag is None else V @ point.gradient + AV @ lag
        step, shift = _newton_search(point, V, AV, slope, self._penalty)
        x = point.x + step
        if np.array_equal(x, point.x):
            return None
        oldest = _FIRST_STEP + self._steps % self._memory
        self._directions[oldest], self._products[oldest] = step, shift
        self._steps += 1
        return x, point.predictions + shift


def _newton_search(
    point: Point, V: NDArray, AV: NDArray, first_slope: Vector, penalty: Vector
) -> tuple[Vector, Vector]:
    """Take damped Newton steps on c ↦ F(x + Vᵀc), and return the move Vᵀc and its product with A."""
    problem, safe = point.problem, point.problem.loss.safe_move
    penalty_hessian = weighted_products(V, penalty)
    penalty_slope = penalty_hessian[_X]
    c, shift = np.zeros(len(V)), np.zeros(problem.rows)
    slope, curvatures, first_gain = first_slope, point.curvatures, 0.0

    def value(c: Vector, shift: Vector) -> float:
        return problem.loss_from(point.predictions + shift) + float(c @ (penalty_slope + penalty_hessian @ c / 2))

    for _ in range(_MOST_NEWTON_STEPS):
        move = -solve_independent(weighted_products(AV, curvatures) + penalty_hessian, slope)
        gain = float(-slope @ move)
        if not 0 < gain < math.inf:
            break
        first_gain = first_gain or gain
        change = move @ AV
        reach = 0.0 if problem.loss.quadratic else float(np.abs(change).max())
        length, before = 1.0, value(c, shift) if reach > safe else 0.0
        while length * reach > safe and not value(c + length * move, shift + length * change) < before:
            length /= 2
        c, shift = c + length * move, shift + length * change
        if reach <= safe or gain <= _ENOUGH * first_gain:
            break
        predictions = point.predictions + shift
        slope = first_slope + AV @ (problem.slopes(predictions) - point.slopes) + penalty_hessian @ c
        curvatures = problem.curvatures(predictions)
    return c @ V, shift


class RunningGradient:
    """A gradient that is updated only in the rows whose slopes have moved enough. The others catch up later."""

    def __init__(self, start: Point) -> None:
        self.lag: Vector | None = None  # the latest gradient falls short by Aᵀ·lag
        self._problem = start.problem
        self._counted = start.slopes  # the slopes that the sum now holds
        self._sum = start.gradient - start.problem.penalty * start.x
        self._steps = 0

    def at(self, x: Vector, predictions: Vector, gain: float) -> Point:
        """Return the point x, with the updated gradient.

        `gain` is about how far F fell on the way to x. If it is 0, the gradient is exact.
        """
        problem, matrix = self._problem, self._problem.matrix
        self._steps += 1
        if self._steps % _STEPS_BETWEEN_EXACT == 0:  # rounding errors must not pile up
            predictions, gain = matrix.times(x), 0.0
        slopes = problem.slopes(predictions)
        if matrix.is_sparse or gain <= 0:
            self.lag, self._counted, self._sum = None, slopes, matrix.transposed_times(slopes)
        else:
            change = slopes - self._counted
            moved = change**2 * matrix.squared_row_norms >= _SLACK * problem.mu * gain / problem.rows
            self.lag, self._counted = change * ~moved, np.where(moved, slopes, self._counted)
            self._sum += matrix.transposed_times(change * moved)
        point = Point(problem, x, predictions, self._sum + problem.penalty * x)
        point.slopes = slopes
        return point
