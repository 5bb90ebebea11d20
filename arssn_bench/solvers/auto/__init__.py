"""arssn-auto: our own variant of ARSSN, which has nothing to tune and can't diverge. It is not in the paper.

ARSSN's fixed step and momentum become a search over the span of the Newton direction, the last steps and x itself.
Its |S|, α and sub-solver follow from the data and from the work done so far.
"""

from collections.abc import Iterator

import numpy as np

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Point, Problem
from arssn_bench.solvers.auto.gradient import RunningGradient
from arssn_bench.solvers.auto.hessian import HessianModel
from arssn_bench.solvers.auto.subspace import Subspace
from arssn_bench.solvers.interface import Solver


class ArssnAuto(Solver):
    label = "arssn-auto (ours)"
    origin = "ours"

    def iterate(self, problem: Problem, rng: np.random.Generator) -> Iterator[Vector]:
        return (point.x for point in descend(problem, rng))


def descend(problem: Problem, rng: np.random.Generator) -> Iterator[Point]:
    """Ends when rounding leaves no way down."""
    hessian, subspace, gradient = HessianModel(problem, rng), Subspace(problem), RunningGradient(problem)
    point = gradient.at(np.zeros(problem.features), np.zeros(problem.rows), gain=0)
    while True:
        if lower := subspace.minimize(point, hessian.direction(point), gradient.lag):
            x, predictions = lower
            point = gradient.at(x, predictions, gain=float(point.gradient @ (point.x - x)))
            yield point
        elif gradient.lag is None:
            return
        else:
            point = gradient.at(point.x, point.predictions, gain=0)
