"""When a fit ends. The measure is the gradient, with each entry divided by the root of the Hessian's diagonal there.

No column's unit sways that. It is also taken relative to the root of F, since on separable data the gradient and F are
both tiny long before the coefficients settle.
"""

import numpy as np

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Point
from arssn_bench.solvers.auto.step import Step

_NOISE = 4 * float(np.finfo(float).eps)
_GOOD_DESPITE_ROUNDING = 1e-6
_MOST_UNCHECKED = 50


class StoppingRule:
    """The test of whether a fit is within `tol`. It compares squares of the measure throughout.

    `origin` is the point x = 0, and `shares` has each column's mean square.
    """

    def __init__(self, origin: Point, shares: Vector, tol: float) -> None:
        self._problem, self._shares, self._tol = origin.problem, shares, tol
        self._point, self._measured = origin, self._measure_anew(origin)
        self._allowed = tol**2 * self._measured[0] / (origin.value or 1.0)
        self._due, self._unchecked = self._allowed * origin.value, 0

    def holds_at(self, point: Point) -> bool:
        """Return whether the gradient at that point is within the tolerance, or is down to its rounding error."""
        return self._excess(point) <= 1

    def holds_after(self, step: Step) -> bool:
        """Return whether the fit may end after this step.

        The exact gradient costs a pass, so it is found only when the method's own guess at its error says that it may
        do, or when many steps have gone unchecked.
        """
        self._unchecked += 1
        if step.error > self._due and self._unchecked < _MOST_UNCHECKED:
            return False
        excess = self._excess(step.point or self._problem.at(step.x))
        self._due, self._unchecked = step.error / max(1.0, excess), 0
        return excess <= 1

    def shortfall(self, x: Vector, out_of_iterations: bool) -> str | None:
        """Return the warning for a fit that ended at x short of the tolerance, or None if x is good enough."""
        point = self._point if np.array_equal(x, self._point.x) else self._problem.at(x)
        if out_of_iterations and not self.holds_at(point):
            return f"the fit did not reach tol={self._tol} in max_iter iterations"
        if self._measure(point)[0] <= max(self._allowed, _GOOD_DESPITE_ROUNDING**2) * point.value:
            return None
        return (
            f"rounding errors kept the fit from reaching tol={self._tol}, so the coefficients may be inexact. "
            "Scale the columns, or strengthen the penalty"
        )

    def _excess(self, point: Point) -> float:
        measure, noise = self._measure(point)
        return measure and measure / max(self._allowed * point.value, noise, np.finfo(float).tiny)

    def _measure(self, point: Point) -> tuple[float, float]:
        if point is not self._point:
            self._point, self._measured = point, self._measure_anew(point)
        return self._measured

    def _measure_anew(self, point: Point) -> tuple[float, float]:
        """Return the squared measure at that point, and the part of it that rounding alone could explain."""
        curved = point.rough_diagonal(self._shares)
        diagonal = np.maximum(curved + self._problem.penalty, np.finfo(float).tiny)
        noise = _NOISE**2 * np.sum(curved / diagonal) * (np.vdot(point.x, diagonal * point.x) + point.value)
        return float(np.vdot(point.gradient, point.gradient / diagonal)), float(noise)
