"""Newton-CG in NumPy: arssn-auto's method for many classes, and the estimators' where they can't wait for a compile.

On dense data L-BFGS goes first, while it gains fast. problems/newton/rough.py finds the directions after that.
"""

from collections import deque
from collections.abc import Generator, Iterator

import numpy as np

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.newton import loop
from arssn_bench.problems.newton.rough import RoughData, RoughSolve, is_tiny
from arssn_bench.problems.problem import Point, Problem
from arssn_bench.solvers.auto.easy import MEMORY, lbfgs_direction
from arssn_bench.solvers.auto.step import Step
from arssn_bench.solvers.auto.units import even_units

_FLAT_FOR_LBFGS = 0.3  # its line search ends at this share of its first slope
_LEAST_FALL = 3  # of L-BFGS's error in a step. It falls unevenly, so that is judged on average over the steps


class NewtonDescent:
    """Newton-CG on one data set. Its points and steps are in the variables of `units`.

    One instance serves any labels, and any λ from the problem's own upwards.
    """

    def __init__(self, problem: Problem) -> None:
        self.units = even_units(problem, for_newton=True)
        self._data = RoughData(self.units.problem, self.units.shares * problem.weights.sum())

    def steps(self, point: Point, rng: np.random.Generator) -> Iterator[Step]:
        """Yield steps until rounding leaves no way down. Each has its gradient, so its error needs no guess."""
        matrix = point.problem.matrix
        if not matrix.is_sparse and not is_tiny(*matrix.shape, point.problem.scores):
            point = yield from self._while_easy(point)
        for reached in loop.descend(point, RoughSolve(self._data, rng)):
            yield Step(reached.x, 0.0, reached)

    def _while_easy(self, point: Point) -> Generator[Step, None, Point]:
        """Yield L-BFGS steps for as long as they gain fast, and return the point reached.

        Where the columns are nearly uncorrelated, the Hessian is close to its diagonal, and gradients alone will do.
        """
        scores, pairs, due = point.problem.scores, deque[tuple[Vector, Vector]](maxlen=MEMORY), 0.0
        # A step moves the classes apart, and there the loss curves more than along any one of them.
        shares = self.units.shares * scores / max(1, scores - 1)
        while True:
            diagonal = point.rough_diagonal(shares) + point.problem.penalty + np.finfo(float).tiny
            direction = loop.centred(-lbfgs_direction(point.gradient, diagonal, pairs), scores)
            if not (reached := loop.line_search(point, direction, _FLAT_FOR_LBFGS)):
                return point
            yield Step(reached.x, 0.0, reached)
            due = (due or float(point.gradient @ (point.gradient / diagonal))) / _LEAST_FALL
            if not reached.gradient @ (reached.gradient / diagonal) < due:
                return reached
            pairs.append((reached.x - point.x, reached.gradient - point.gradient))
            point = reached
