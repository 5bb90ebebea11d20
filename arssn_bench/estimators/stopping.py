"""Decides when a fit ends.

The measure is the gradient, with each entry divided by the root of the Hessian's diagonal there, so that no column's
unit sways it. It is also taken relative to the root of F, since on separable data the gradient and F are both tiny
long before the coefficients settle.

That measure is only an estimate. One huge value in a column, or columns that are nearly equal, can make it tiny far
from the optimum. So a fit is accepted only once a bound on F − F* is within `tol` as well. The bound is seldom tight,
which is why it gets `tol` and not its square.
"""

import math
from typing import NamedTuple

import numpy as np

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.certificate import ConvexityBound
from arssn_bench.problems.problem import Point
from arssn_bench.solvers.auto.step import Step

_NOISE = 4 * float(np.finfo(float).eps)
_TINY = float(np.finfo(float).tiny)
_LEAST_TOL_FOR_BOUND = 1e-14
_MOST_UNCHECKED = 50


class _Measured(NamedTuple):
    measure: float  # squared
    noise: float  # the part of that which rounding alone could explain
    bound: float  # on F − F*


class StoppingRule:
    """The test of whether a fit is within `tol`. It compares squares of the measure throughout.

    `origin` is the point x = 0, and `shares` has each column's mean square.
    """

    def __init__(self, origin: Point, shares: Vector, tol: float) -> None:
        self._problem, self._shares, self._bound = origin.problem, shares, ConvexityBound(origin.problem, shares)
        self._point, self._measured = origin, self._measure_anew(origin)
        first, weights = self._measured.measure / (origin.value or 1.0), origin.problem.weights
        self._allowed, self._tol_for_bound = tol**2 * first, max(tol, _LEAST_TOL_FOR_BOUND)
        # Most of F may be beyond any model's reach, or be due to a few heavy rows, and must not hide the rest.
        self._share_at_stake = min(1.0, first) * weights.min() / weights.mean()
        self._due, self._unchecked = self._allowed * origin.value, 0
        self._steps, self._last_step = 0, math.inf

    def holds_at(self, point: Point) -> bool:
        """Return whether that point is within the tolerance, or its gradient is down to its rounding error."""
        return self.excess(point) <= 1

    def holds_after(self, step: Step) -> bool:
        """Return whether the method should end after this step. `accepts` then says whether it has succeeded.

        The exact gradient costs a pass, so it is found only when the method's own guess at its error says that it may
        do, or when many steps have gone unchecked. Once the measure is small, the bound gets as many steps again.
        """
        self._steps, self._unchecked = self._steps + 1, self._unchecked + 1
        if self._steps > self._last_step:
            return True
        if step.error > self._due and self._unchecked < _MOST_UNCHECKED:
            return False
        excess = self.excess(step.point or self._problem.at(step.x))
        self._due, self._unchecked = step.error / max(1.0, excess), 0
        if self._measured.measure <= self._allowed * self._point.value:
            self._last_step = min(self._last_step, 2 * self._steps)
        return excess <= 1

    def accepts(self, x: Vector) -> bool:
        """Return whether the rule holds at x, and the bound shows that it was not fooled."""
        point = self._point if x is self._point.x or np.array_equal(x, self._point.x) else self._problem.at(x)
        return self.holds_at(point) and self._measure(point).bound <= self.allowed_bound(point)

    def allowed_bound(self, point: Point) -> float:
        """Return the bound on F − F* that will do at a point, which may be in any variables."""
        return self._tol_for_bound * max(self._share_at_stake * point.value, point.problem.regularizer.value(point.x))

    def excess(self, point: Point) -> float:
        """Return the factor by which the error at that point must still fall. The rule holds if it is at most 1."""
        measure, noise, bound = self._measure(point)
        if not measure:
            return 0.0
        wanted = max(measure / (self._allowed * point.value + _TINY), bound / (self.allowed_bound(point) + _TINY))
        return min(measure / (noise + _TINY), wanted)

    def _measure(self, point: Point) -> _Measured:
        if point is not self._point:
            self._point, self._measured = point, self._measure_anew(point)
        return self._measured

    def _measure_anew(self, point: Point) -> _Measured:
        curved, gradient = point.rough_diagonal(self._shares), point.gradient
        diagonal = curved + (self._problem.penalty + _TINY)
        inverse = 1 / diagonal
        noise = _NOISE**2 * (curved @ inverse) * (point.x @ (diagonal * point.x) + point.value)
        return _Measured(float(gradient @ (gradient * inverse)), float(noise), self._bound(point, gradient))
