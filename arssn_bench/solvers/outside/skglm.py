"""skglm, which solves problems with an L1 term by coordinate descent on a working set."""

import warnings
from typing import Any, ClassVar

import numpy as np

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Problem
from arssn_bench.solvers.interface import Shape
from arssn_bench.solvers.outside.restarted import Attempt, RestartedSolver, cost, fitted_x, l1_ratio, library_data

_ROWS_TO_COMPILE_ON = 20


class Skglm(RestartedSolver):
    label = "skglm"
    distribution = "skglm"
    proximal = True
    # The data fit, the solver that skglm's own estimators use for it, and its multiple of our loss.
    losses: ClassVar = {"logistic": ("Logistic", "ProxNewton", 1.0), "ridge": ("Quadratic", "AndersonCD", 0.5)}

    def obstacle(self, shape: Shape) -> str | None:
        return super().obstacle(shape) or (None if shape.l1 else "it is for problems with an L1 term")

    def prepare(self, problem: Problem, seed: int, threads: int) -> Attempt:
        from skglm import GeneralizedLinearEstimator, datafits, penalties, solvers

        data, labels = library_data(problem, by_columns=True), np.array(problem.labels)
        datafit, method, multiple = self.losses[problem.kind]
        strength = multiple / (cost(problem) * problem.rows)

        def fit(X: Any, y: Vector, tolerance: float, most_iterations: int) -> Any:
            penalty = penalties.L1_plus_L2(strength, l1_ratio(problem)) if problem.mu else penalties.L1(strength)
            solver = getattr(solvers, method)(tol=tolerance, max_iter=most_iterations, fit_intercept=problem.intercept)
            return GeneralizedLinearEstimator(getattr(datafits, datafit)(), penalty, solver).fit(X, y)

        def attempt(tolerance: float, most_iterations: int) -> tuple[Vector, int | None]:
            model = fit(data, labels, tolerance * strength, most_iterations)
            return fitted_x(model, problem), int(model.n_iter_)

        # It compiles in every process, for far longer than a solve takes, and that must not be on its clock.
        some = data[:_ROWS_TO_COMPILE_ON]
        with warnings.catch_warnings(action="ignore"):
            fit(
                some if problem.matrix.is_sparse else np.asfortranarray(some),
                np.resize([1.0, -1.0], some.shape[0]),
                0.0,
                2,
            )
        return attempt
