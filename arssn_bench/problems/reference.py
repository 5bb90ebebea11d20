"""The reference optimum, from a damped Newton method that is in no race, and the measure of error that it allows."""

from typing import NamedTuple

import numpy as np

from arssn_bench.kernels.gram import shifted_gram_solver
from arssn_bench.kernels.krylov import Operator, conjugate_gradients
from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Point, Problem

_EPSILON = float(np.finfo(float).eps)
_MOST_NEWTON_STEPS = 200
_MOST_CG_STEPS = 5000
_STALE_AFTER_CG_STEPS = 40
_MOST_DENSE_FACTOR_SIDE = 10_000
_MOST_SPARSE_FACTOR_SIDE = 2500


class Measurement(NamedTuple):
    objective: float
    suboptimality: float
    grad_norm: float


class Reference:
    """Measures iterates against x*, on a copy of the problem of its own, so that no solver is charged the passes."""

    def __init__(self, problem: Problem, x_star: Vector) -> None:
        self._problem = problem.fresh()
        self._optimum = self._problem.at(x_star)
        self.f_star = self._optimum.value
        # Strong convexity gives F(x*) − min F ≤ ‖∇F(x*)‖²/(2μ).
        self.certificate = float(self._optimum.gradient @ self._optimum.gradient) / (2 * problem.mu)
        self.floor = max(100 * self.certificate, self._rounding())

    def reaches(self, suboptimality: float, target: float) -> bool:
        """A target below the floor can't be shown to be reached."""
        return self.floor <= target and suboptimality <= target

    def suboptimality(self, x: Vector) -> float:
        error = x - self._optimum.x
        return self._problem.excess(self._optimum, error, self._problem.matrix.times(error))

    def measure(self, x: Vector) -> Measurement:
        error = x - self._optimum.x
        shift = self._problem.matrix.times(error)
        gap = self._problem.excess(self._optimum, error, shift)
        gradient = self._problem.at_known(x, self._optimum.predictions + shift).gradient
        return Measurement(self.f_star + gap, gap, float(np.linalg.norm(gradient)))

    def _rounding(self) -> float:
        """The error left by rounding x* to float64, or by the terms of first order that must cancel in `excess`."""
        size = float(self._optimum.x @ self._optimum.x)
        trace = float(self._optimum.factor_row_norms.sum()) + self._problem.mu
        return max(100 * _EPSILON**2 * size * trace, _EPSILON**1.5 * self.f_star)


def find_optimum(problem: Problem) -> Vector:
    """Newton steps by preconditioned CG, until rounding stops the gradient from falling."""
    problem = problem.fresh()
    best = point = problem.at(np.zeros(problem.features))
    first_norm = best_norm = norm = float(np.linalg.norm(point.gradient))
    precondition, cg_steps, stalls = None, 0, 0
    for _ in range(_MOST_NEWTON_STEPS):
        if norm == 0 or stalls == 2:
            break
        if precondition is None or cg_steps > _STALE_AFTER_CG_STEPS or not _can_factor(problem):
            precondition = _preconditioner(point)
        accuracy = min(0.1, max(1e-4, (norm / first_norm) ** 0.5))
        step, cg_steps = conjugate_gradients(
            point.hessian_times, -point.gradient, accuracy * norm, _MOST_CG_STEPS, precondition
        )
        near = -(point.gradient @ step) < 1e-13 * abs(point.value)
        point = problem.at(point.x + (step if near else _damped(point, step)))
        norm = float(np.linalg.norm(point.gradient))
        stalls += bool(near and norm > best_norm / 2)
        if norm < best_norm or not near:
            best, best_norm = point, norm
    return best.x


def _damped(point: Point, step: Vector) -> Vector:
    problem, shift, descent = point.problem, point.problem.matrix.times(step), point.gradient @ step
    length = 1.0
    while length > 1e-12:
        value = problem.value_from(point.x + length * step, point.predictions + length * shift)
        if value <= point.value + 1e-4 * length * descent:
            break
        length /= 2
    return length * step


def _can_factor(problem: Problem) -> bool:
    matrix = problem.matrix
    return min(matrix.shape) <= (_MOST_SPARSE_FACTOR_SIDE if matrix.is_sparse else _MOST_DENSE_FACTOR_SIDE)


def _preconditioner(point: Point) -> Operator:
    problem, norms = point.problem, point.factor_row_norms
    if not _can_factor(problem):
        # The full diagonal undoes the clustering at μ that CG feeds on where d > n, so it is mixed with a constant.
        diagonal = problem.matrix.gram_diagonal(point.curvatures)
        diagonal += problem.mu + np.mean(diagonal)
        return lambda v: v / diagonal
    rows = np.flatnonzero(norms > 1e-3 * problem.mu)
    return shifted_gram_solver(point.factor_rows(rows, 1.0), max(problem.mu, 1e-13 * float(norms.sum())))
