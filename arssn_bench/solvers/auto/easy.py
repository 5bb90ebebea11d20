"""L-BFGS with whole steps, for tall dense data whose columns are nearly uncorrelated.

There the Hessian is close to its diagonal, and a few gradients of one pass each cost less than any factor. On other
data the first step overshoots, and the trial has cost one pass.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Point
from arssn_bench.solvers.auto.step import Step, Steps

MEMORY = 6  # which is about as many steps as it takes where it is the right method
_LEAST_FALL = 4  # of the error in a step. Any slower, and a factor would end sooner


def descend(point: Point, shares: Vector) -> Steps:
    """Yield L-BFGS steps while each cuts the error fast, and return the last x.

    `shares` has each column's mean square.
    """
    problem, pairs = point.problem, deque[tuple[Vector, Vector]](maxlen=MEMORY)
    while True:
        diagonal = point.rough_diagonal(shares) + problem.penalty
        if not diagonal.all():
            return point.x
        ahead = problem.at(point.x - lbfgs_direction(point.gradient, diagonal, pairs))
        before, after = (float(one.gradient @ (one.gradient / diagonal)) / 2 for one in (point, ahead))
        move, change = ahead.x - point.x, ahead.gradient - point.gradient
        if not (_LEAST_FALL * after < before and move @ change > 0):
            return point.x
        pairs.append((move, change))
        point = ahead
        yield Step(point.x, after, point)


def lbfgs_direction(gradient: Vector, diagonal: Vector, pairs: Sequence[tuple[Vector, Vector]]) -> Vector:
    """Return L-BFGS's estimate of the inverse Hessian times the gradient, by the two-loop recursion.

    `diagonal` is the first guess at the Hessian. `pairs` has each move with its change of gradient, oldest first.
    """
    if not pairs:
        return gradient / diagonal
    *older, (move, change) = pairs
    along = np.vdot(move, gradient) / np.vdot(move, change)
    rest = lbfgs_direction(gradient - along * change, diagonal, older)
    return rest + (along - np.vdot(change, rest) / np.vdot(move, change)) * move
