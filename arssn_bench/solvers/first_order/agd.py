"""Accelerated gradient descent: Nesterov's constant-step scheme, whose momentum grows from 0 to its limit.

With an L1 term each step is a proximal one, which makes it FISTA (Beck and Teboulle 2009).
"""

import math
from collections.abc import Iterator

import numpy as np

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Problem
from arssn_bench.solvers.interface import Ladder, Solver, tuned
from arssn_bench.solvers.paper.damping import squared_norm_at_start


class Agd(Solver):
    label = "AGD"
    origin = "baseline"
    version = 2
    proximal = True

    # In units of 1/L. L overstates the curvature near the optimum, so tuning looks upward.
    step: float = tuned(1.0, low=1.0)

    def iterate(self, problem: Problem, rng: np.random.Generator) -> Iterator[Vector]:
        L = (squared_norm_at_start(problem) + problem.mu) / self.step
        q, a = min(1.0, problem.mu / L), 1.0
        x = y = np.zeros(problem.features)
        while True:
            previous, x = x, problem.prox(y - problem.gradient(y) / L, 1 / L)
            yield x
            next_a = (q - a * a + math.sqrt((q - a * a) ** 2 + 4 * a * a)) / 2  # solves r² = (1 − r)·a² + q·r
            theta, a = a * (1 - a) / (a * a + next_a), next_a
            y = x + theta * (x - previous)

    def search_space(self, problem: Problem) -> dict[str, Ladder]:
        """Return the step's ladder. If the loss's curvature has no bound, L is a guess, and it goes downward too."""
        space = super().search_space(problem)
        if "step" in space and problem.loss.largest_curvature is None:
            space["step"] = Ladder.geometric(1.0, 2.0, 1e-9, 1e6)
        return space
