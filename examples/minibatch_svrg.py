"""SVRG on mini-batches, on the public interface alone. It works for every loss, and all of its passes are counted."""

import math

import numpy as np
from pydantic import PositiveInt

from arssn_bench import Problem, Solver, tuned


class MinibatchSvrg(Solver):
    label = "Mini-batch SVRG"

    step: float = tuned(0.5)  # in units of 1/L
    batch_size: PositiveInt = 64

    def iterate(self, problem: Problem, rng: np.random.Generator):
        def draw() -> Problem:
            return problem.batch(rng.integers(problem.rows, size=self.batch_size))

        x, step = np.zeros(problem.features), self.step / smoothness(draw(), rng)
        while True:
            anchor, full_gradient = x, problem.gradient(x)
            for _ in range(math.ceil(problem.rows / self.batch_size)):
                batch = draw()
                x = x - step * (batch.gradient(x) - batch.gradient(anchor) + full_gradient)
            yield x


def smoothness(problem: Problem, rng: np.random.Generator) -> float:
    """L, the Hessian's largest eigenvalue at x = 0, by the power method."""
    start, v = problem.at(np.zeros(problem.features)), rng.standard_normal(problem.features)
    for _ in range(10):
        v = start.hessian_times(v / np.linalg.norm(v))
    return float(np.linalg.norm(v))
