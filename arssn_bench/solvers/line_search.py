"""Tests of a step that subtract no two values of F, and so still work where F − F* is below F's rounding."""

import bisect
import math

import numpy as np

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Point, row_sums

_SHORTEST = 1e-30


def bend(point: Point, step: Vector, shift: Vector) -> float:
    """Return F(x + step) − F(x) − ∇F(x)ᵀstep without the L1 term, given shift = A·step.

    The linear term is cancelled row by row, which keeps the digits.
    """
    with np.errstate(all="ignore"):
        return float(
            np.sum(point.rises(shift) - row_sums(point.slopes * shift)) + (point.problem.penalty * step) @ step / 2
        )


def armijo(point: Point, step: Vector, share: float, shrink: float) -> tuple[Point, float]:
    """Shorten the step until F falls by `share` of what the slope promises, and return the point and the length.

    The length is the first of 1, shrink, shrink², … that does so. The search costs one pass if that is 1, and two if
    not. A step that does not point downhill gets the length 0.
    """
    problem, promised = point.problem, -float(point.gradient @ step)
    if not 0 < promised < math.inf:
        return point, 0.0
    whole = problem.at(point.x + step)
    shift = whole.predictions - point.predictions

    def gains(cuts: int) -> bool:
        length = shrink**cuts
        return bend(point, length * step, length * shift) <= (1 - share) * length * promised

    if gains(0):
        return whole, 1.0
    # F is convex, so every length after the first that gains does too, and that one can be found by bisection.
    most = 1
    while not gains(most):
        if shrink**most < _SHORTEST:
            return point, 0.0
        most *= 2
    length = shrink ** bisect.bisect_left(range(most), True, lo=most // 2 + 1, key=gains)
    return problem.at_known(point.x + length * step, point.predictions + length * shift), length
