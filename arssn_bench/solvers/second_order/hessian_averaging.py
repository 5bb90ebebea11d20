"""This is stochastic Newton with Hessian averaging (Na, Dereziński and Mahoney 2023).

Each iteration samples a Hessian, and takes a Newton step, with a line search, on the mean of all the samples so far.
"""

import math
from collections.abc import Iterator
from itertools import count
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, PositiveInt

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Problem
from arssn_bench.solvers.interface import Shape, Solver
from arssn_bench.solvers.line_search import armijo
from arssn_bench.solvers.second_order.mean_hessian import MeanHessian, MeanSubsolver, mean_obstacle


class HessianAveraging(Solver):
    label = "Hessian averaging"
    origin = "rival"
    multinomial = False

    sample_size: PositiveInt
    averaging: Literal["weighted", "uniform"] = "weighted"
    subsolver: MeanSubsolver = "auto"
    residual: Annotated[float, Field(gt=0, lt=1)] = 0.1

    def iterate(self, problem: Problem, rng: np.random.Generator) -> Iterator[Vector]:
        mean = MeanHessian(problem, self.sample_size, self.subsolver, self.residual)
        point = problem.at(np.zeros(problem.features))
        for t in count():
            solve = mean.add(point, self._weight(t) / self._weight(t + 1), rng)
            point, _ = armijo(point, -solve(point.gradient), share=0.3, shrink=0.8)
            yield point.x

    def obstacle(self, shape: Shape) -> str | None:
        return mean_obstacle(self.subsolver, shape)

    def _weight(self, samples: int) -> float:
        """Return the total weight that the first `samples` sampled Hessians have in the mean, before normalizing."""
        return samples ** math.log(samples + 2) if self.averaging == "weighted" else samples
