"""SciPy's L-BFGS-B, on our kernels."""

from collections.abc import Callable, Iterator

import numpy as np
from pydantic import PositiveInt

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Problem
from arssn_bench.solvers.interface import Shape, Solver, too_large

_NO_LIMIT = 2**31 - 1


class Lbfgs(Solver):
    label = "L-BFGS (SciPy)"
    origin = "outside"

    memory: PositiveInt = 10

    def drive(self, problem: Problem, rng: np.random.Generator, emit: Callable[[Vector], None]) -> None:
        from scipy.optimize import minimize

        def value_and_gradient(x: Vector) -> tuple[float, Vector]:
            point = problem.at(x)
            return point.value, point.gradient

        options = {"maxcor": self.memory, "ftol": 0, "gtol": 0, "maxiter": _NO_LIMIT, "maxfun": _NO_LIMIT, "maxls": 50}
        start = np.zeros(problem.features)
        minimize(value_and_gradient, start, jac=True, method="L-BFGS-B", callback=emit, options=options)

    def obstacle(self, shape: Shape) -> str | None:
        # SciPy's one array holds 2m + 5 vectors and eleven m × m matrices.
        vectors, length = 2 * self.memory + 5, shape.features * shape.scores
        obstacle = too_large(f"its workspace for {length:,} features", vectors, length)
        obstacle = obstacle or too_large("its workspace", 11 * self.memory, self.memory)
        return (
            obstacle
            and f"{obstacle}. Give it a `memory` below {self.memory}, or use fewer `features` or `empty_columns: drop`"
        )

    def iterate(self, problem: Problem, rng: np.random.Generator) -> Iterator[Vector]:
        raise TypeError("L-BFGS reports its iterates through `drive`")
