"""scikit-learn's solvers."""

from typing import Any, ClassVar

import numpy as np

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Problem
from arssn_bench.solvers.interface import Shape, too_large
from arssn_bench.solvers.outside.restarted import (
    Attempt,
    RestartedSolver,
    c_seed,
    cost,
    fitted_x,
    l1_ratio,
    library_data,
)


class _ScikitLearn(RestartedSolver):
    centres_sparse_data: ClassVar[bool] = False

    def obstacle(self, shape: Shape) -> str | None:
        if shape.problem == "ridge" and shape.intercept and shape.sparse and not self.centres_sparse_data:
            return "on sparse data it fits no intercept for ridge. Use newton-cg, or `storage: dense`"
        return super().obstacle(shape)

    def prepare(self, problem: Problem, seed: int, threads: int) -> Attempt:
        from sklearn import config_context
        from sklearn.linear_model import LogisticRegression, Ridge

        data = library_data(problem)
        shared = {"solver": self.losses[problem.kind], "fit_intercept": problem.intercept, "random_state": c_seed(seed)}

        def attempt(tolerance: float, most_iterations: int) -> tuple[Vector, int | None]:
            options = shared | {"tol": tolerance, "max_iter": most_iterations}
            if problem.kind == "ridge":
                # To fit an intercept it centres the data, and the next solve must not find it changed.
                model = Ridge(problem.lam, copy_X=problem.intercept, **options)
            else:
                # For two classes it fits the lead w, and the scores ∓w/2 have half of its penalty.
                C = cost(problem) * (2 if problem.scores == 2 else 1)
                model = LogisticRegression(C=C, **options, **_elastic_net(problem))
            with config_context(assume_finite=True, skip_parameter_validation=True):
                model.fit(data, problem.labels)
            return fitted_x(model, problem), None if model.n_iter_ is None else int(np.max(model.n_iter_))

        return attempt


def _elastic_net(problem: Problem) -> dict[str, Any]:
    """Return the arguments of `LogisticRegression` for the L1 term. Before 1.8 it also needed the penalty's name."""
    from sklearn.linear_model import LogisticRegression

    if not problem.l1:
        return {}
    return {"l1_ratio": l1_ratio(problem)} | (
        {"penalty": "elasticnet"} if LogisticRegression().l1_ratio is None else {}
    )


class NewtonCg(_ScikitLearn):
    label = "newton-cg (scikit-learn)"
    losses: ClassVar = {"logistic": "newton-cg", "ridge": "sparse_cg", "multinomial": "newton-cg"}
    centres_sparse_data = True


class NewtonCholesky(_ScikitLearn):
    label = "newton-cholesky (scikit-learn)"
    losses: ClassVar = {"logistic": "newton-cholesky", "ridge": "cholesky", "multinomial": "newton-cholesky"}

    def obstacle(self, shape: Shape) -> str | None:
        side = self.factor_side(shape)
        obstacle = too_large("the matrix that it factors", side, side)
        return super().obstacle(shape) or (obstacle and f"{obstacle}. Use newton-cg")

    @staticmethod
    def factor_side(shape: Shape) -> int:
        """Return the side of the matrix that it factors, which on ridge is the smaller of AᵀA and AAᵀ."""
        return min(shape.rows, shape.features) if shape.problem == "ridge" else shape.features * shape.scores


class Saga(_ScikitLearn):
    label = "SAGA (scikit-learn)"
    losses: ClassVar = {"logistic": "saga", "ridge": "saga", "multinomial": "saga"}
    proximal = True

    def obstacle(self, shape: Shape) -> str | None:
        if shape.l1 and shape.problem == "ridge":
            return "it takes no L1 term on ridge. Use coordinate-descent"
        return super().obstacle(shape)


class CoordinateDescent(RestartedSolver):
    label = "ElasticNet (scikit-learn)"
    losses: ClassVar = {"ridge": "ElasticNet"}
    proximal = True

    def obstacle(self, shape: Shape) -> str | None:
        return super().obstacle(shape) or (None if shape.l1 else "it is for problems with an L1 term")

    def prepare(self, problem: Problem, seed: int, threads: int) -> Attempt:
        from sklearn import config_context
        from sklearn.linear_model import ElasticNet

        data, strength = library_data(problem, by_columns=True), 1 / (2 * problem.rows * cost(problem))
        # To fit an intercept it centres the data, and the next solve must not find it changed.
        shared = {"l1_ratio": l1_ratio(problem), "fit_intercept": problem.intercept, "copy_X": problem.intercept}

        def attempt(tolerance: float, most_iterations: int) -> tuple[Vector, int | None]:
            model = ElasticNet(strength, tol=tolerance, max_iter=most_iterations, random_state=c_seed(seed), **shared)
            with config_context(assume_finite=True, skip_parameter_validation=True):
                model.fit(data, np.array(problem.labels))
            return fitted_x(model, problem), int(model.n_iter_)

        return attempt
