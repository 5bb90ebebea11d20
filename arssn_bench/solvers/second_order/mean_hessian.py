"""This module keeps a running weighted mean of sampled Hessians, and solves linear systems with it."""

from typing import Literal

import numpy as np

from arssn_bench.kernels.cholesky import Cholesky
from arssn_bench.kernels.krylov import Operator, conjugate_gradients
from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Point, Problem
from arssn_bench.solvers.interface import Shape
from arssn_bench.solvers.paper.subsolvers import subsolver_obstacle

MeanSubsolver = Literal["auto", "direct", "cg"]

_MOST_FEATURES_TO_FACTOR = 1000
_MOST_CG_STEPS = 1000
_SHARE_WORTH_COPYING = 0.25  # of the rows


class MeanHessian:
    """This is a weighted mean of the Hessians that have been sampled so far.

    The `direct` sub-solver keeps it as a d × d matrix, and factors that. For `cg` the mean is written as Aᵀ diag(c) A +
    μI, where A is the data, and only the n row weights c are kept.
    """

    def __init__(self, problem: Problem, sample_size: int, subsolver: MeanSubsolver, residual: float) -> None:
        self._problem, self._size, self._residual = problem, min(sample_size, problem.rows), residual
        self._direct = _is_direct(subsolver, problem.features)
        self._mean = np.zeros((problem.features, problem.features) if self._direct else problem.rows)

    def add(self, point: Point, kept: float, rng: np.random.Generator) -> Operator:
        """Sample a Hessian at `point`, and mix it into the mean, in which the old mean keeps the share `kept`.

        Return a function that takes a vector g of length d, and solves (new mean)·p = g for p.
        """
        n = self._problem.rows
        rows, weight = np.sort(rng.choice(n, self._size, replace=False, shuffle=False)), (1 - kept) * n / self._size
        self._mean *= kept
        if self._direct:
            self._mean += point.factor_rows(rows, weight).column_gram()
            return Cholesky(self._mean.copy(), self._problem.mu).solve
        self._mean[rows] += weight * point.curvatures[rows]
        return self._by_conjugate_gradients()

    def _by_conjugate_gradients(self) -> Operator:
        matrix, weights, seen = self._problem.matrix, self._mean, np.flatnonzero(self._mean)
        if 0 < len(seen) <= _SHARE_WORTH_COPYING * len(weights):
            matrix, weights = matrix.take(seen, np.ones(len(seen))), weights[seen]

        def times(v: Vector) -> Vector:
            return matrix.gram_times(v, weights) + self._problem.mu * v

        return lambda g: conjugate_gradients(times, g, self._residual * float(np.linalg.norm(g)), _MOST_CG_STEPS)[0]


def mean_obstacle(subsolver: MeanSubsolver, shape: Shape) -> str | None:
    return subsolver_obstacle("direct", 0, shape) if _is_direct(subsolver, shape.features) else None


def _is_direct(subsolver: MeanSubsolver, features: int) -> bool:
    return features <= _MOST_FEATURES_TO_FACTOR if subsolver == "auto" else subsolver == "direct"
