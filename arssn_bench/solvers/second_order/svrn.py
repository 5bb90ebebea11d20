"""SVRN-HA (Dereziński, arXiv 2206.02702) is stochastic variance-reduced Newton with Hessian averaging.

It takes variance-reduced steps on large batches, preconditioned by the mean of the Hessians sampled so far.
"""

import math
from collections.abc import Iterator
from itertools import count
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveInt

from arssn_bench.kernels.krylov import Operator
from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Point, Problem
from arssn_bench.solvers.interface import Shape, Solver
from arssn_bench.solvers.line_search import armijo
from arssn_bench.solvers.second_order.mean_hessian import MeanHessian, MeanSubsolver, mean_obstacle


class Svrn(Solver):
    label = "SVRN"
    origin = "rival"
    multinomial = False
    version = 2

    sample_size: PositiveInt
    inner_steps: PositiveInt | None = None
    subsolver: MeanSubsolver = "auto"
    residual: Annotated[float, Field(gt=0, lt=1)] = 0.1

    def iterate(self, problem: Problem, rng: np.random.Generator) -> Iterator[Vector]:
        mean = MeanHessian(problem, self.sample_size, self.subsolver, self.residual)
        point, length = problem.at(np.zeros(problem.features)), 0.0
        for t in count():
            solve = mean.add(point, t / (t + 1), rng)
            # A line search that took the whole step is the sign that the optimum is near.
            step = self._stage(point, solve, rng) if length == 1 else -solve(point.gradient)
            point, length = armijo(point, step, share=0.3, shrink=0.8)
            yield point.x

    def obstacle(self, shape: Shape) -> str | None:
        return mean_obstacle(self.subsolver, shape)

    def _stage(self, anchor: Point, solve: Operator, rng: np.random.Generator) -> Vector:
        """Take the variance-reduced inner steps from `anchor`, and return their sum, a vector of length d.

        The steps share one batch of rows. `solve` multiplies a vector by the inverse of the mean Hessian.
        """
        problem, n = anchor.problem, anchor.problem.rows
        steps = self.inner_steps or max(2, int(math.log2(n / problem.features)))
        batch = problem.batch(np.sort(rng.choice(n, max(1, n // steps), replace=False, shuffle=False)))
        offset, move = anchor.gradient - batch.gradient(anchor.x), -solve(anchor.gradient)
        for _ in range(steps - 1):
            move = move - solve(batch.gradient(anchor.x + move) + offset)
        return move
