"""Sub-sampled Newton-CG solves for a Newton step on a sampled Hessian by conjugate gradients, then searches along it.

The method is from Byrd, Chin, Neveitt and Nocedal 2011, and Roosta-Khorasani and Mahoney 2019. Sampling by row norms is
from Xu, Yang, Roosta, Ré and Mahoney 2016, who keep each row independently of the others.
"""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, PositiveInt

from arssn_bench.kernels.krylov import conjugate_gradients
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.problems.problem import Problem
from arssn_bench.solvers.interface import Ladder, Solver
from arssn_bench.solvers.line_search import armijo
from arssn_bench.solvers.paper.sketches import independently, uniformly

_CG_STEPS = Ladder((1, 2, 3, 5, 10, 20, 40, 80, 160, 320, 640), start=4, caution=1)


class SsnCg(Solver):
    label = "SSN-CG"
    version = 2
    origin = "rival"
    multinomial = False
    tuned_by_passes = False

    sample_size: PositiveInt
    cg_steps: Annotated[PositiveInt, _CG_STEPS] = 10
    residual: Annotated[float, Field(gt=0, lt=1)] = 0.1
    sketch: Literal["uniform", "row-norm"] = "uniform"

    def iterate(self, problem: Problem, rng: np.random.Generator) -> Iterator[Vector]:
        point = problem.at(np.zeros(problem.features))
        draw = independently if self.sketch == "row-norm" else uniformly
        while True:
            B = draw(point, self.sample_size, rng)
            point, _ = armijo(point, -self._solve(B, problem.mu, point.gradient), share=1e-4, shrink=0.5)
            yield point.x

    def _solve(self, B: Matrix, mu: float, g: Vector) -> Vector:
        enough = self.residual * float(np.linalg.norm(g))
        return conjugate_gradients(lambda v: B.gram_times(v) + mu * v, g, enough, self.cg_steps)[0]
