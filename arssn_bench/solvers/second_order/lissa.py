"""LiSSA (Agarwal, Bullins and Hazan 2017) estimates Newton's step by a Neumann series for the inverse Hessian.

Each term of the series uses the Hessian of one random row.
"""

import math
from collections.abc import Iterator

import numpy as np
from pydantic import NonNegativeInt

from arssn_bench.kernels.losses import QUADRATIC, Vector
from arssn_bench.kernels.svrg import svrg_epoch
from arssn_bench.problems.problem import Problem
from arssn_bench.solvers.interface import Solver, tuned
from arssn_bench.solvers.paper.damping import squared_frobenius_at_start

_MOST_TERMS_PER_ROW = 16


class Lissa(Solver):
    label = "LiSSA"
    origin = "rival"
    multinomial = False

    # The series is that of the Hessian times step/L, where L is the smoothness of the worst row.
    step: float = tuned(1.0)
    # The length of the series, as a multiple of the number of rows.
    terms: float = tuned(1.0, low=1 / 64, high=_MOST_TERMS_PER_ROW)
    gradient_steps: NonNegativeInt = 5

    def iterate(self, problem: Problem, rng: np.random.Generator) -> Iterator[Vector]:
        matrix, n, mu = problem.matrix, problem.rows, problem.mu
        x, mean_smoothness = np.zeros(problem.features), squared_frobenius_at_start(problem) + mu
        for _ in range(self.gradient_steps):
            x = x - problem.gradient(x) / mean_smoothness
            yield x
        step, zeros = self.step / problem.largest_row_smoothness(), np.zeros(n)
        while True:
            point, picks = problem.at(x), rng.integers(n, size=math.ceil(self.terms * n))
            matrix.usage.rows += len(picks)
            # The recursion v ← v + step·(g − Hᵢv) is an epoch of SVRG on the quadratic model of F.
            x = x + svrg_epoch(
                matrix.storage, picks, QUADRATIC, problem.labels, point.curvatures, zeros, point.gradient, step, mu
            )
            yield x
