"""A proven bound on F(x) − min F, from the point x alone. It trusts nothing about the solver that found x."""

import math
from typing import Any, Self

import numpy as np
from scipy.special import softmax

from arssn_bench.kernels.krylov import conjugate_gradients
from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Point, Problem

FLOOR_OVER_CERTIFICATE = 100

_TARGET_OVER_FLOOR = 1e4
_CORRECTION_ACCURACY, _MOST_CORRECTION_STEPS = 1e-8, 300
_TINY = float(np.finfo(float).tiny)


def certificate(point: Point) -> float:
    """Return the bound. Strong convexity gives ‖v‖²/(2μ) for the least subgradient v, but an intercept c has no μ.

    G(w) = min over c of F(w, c) is strongly convex, so it is enough to know how far c is from its best value, and how
    much the coefficients' gradient can change on the way there.
    """
    problem, residual = point.problem, point.least_subgradient
    if not problem.mu:
        return duality_gap(point)
    if not problem.intercept:
        return float(residual @ residual) / (2 * problem.mu)
    slope = float(np.linalg.norm(residual[-problem.scores :]))
    if problem.scores == 1:  # the rows' slopes all change in one direction, and by ∂F/∂c in all
        distance, change_of_slopes = _distance_to_best_intercept(point), slope
    else:  # a row's probabilities change by at most half as much as its scores
        distance = _distance_to_best_intercepts(point, slope)
        change_of_slopes = distance * float(problem.weights.sum()) / 2
    gradient_norm = float(np.linalg.norm(residual[: -problem.scores])) + change_of_slopes * _longest_row(problem)
    return slope * distance + gradient_norm**2 / (2 * problem.mu)


class ConvexityBound:
    """The bound of strong convexity, Σ gⱼ²/μⱼ, which costs no pass, for a penalty that may vary by feature.

    An intercept has no μ. Its part is what moving it to its best would gain, and would add to the others' gradient.
    Both are taken to first order, so this is an estimate, and `certificate` is the proof. `squared_means` has at least
    the square of each column's mean, with the rows weighted by their curvatures.
    """

    def __init__(self, problem: Problem, squared_means: Vector) -> None:
        self._scores, self._has_intercept = problem.scores, problem.intercept
        self._own = slice(problem.features - problem.scores * problem.intercept)
        penalty = problem.penalty
        self._inverse: Any = 1 / (penalty[self._own] if isinstance(penalty, np.ndarray) else penalty)
        if problem.intercept:
            self._height = math.sqrt(squared_means[-1])
            self._spread = float(squared_means[:-1] @ np.asarray(self._inverse)[:: problem.scores])

    @classmethod
    def at(cls, point: Point) -> Self:
        """Return the bound with the exact means at that point, which cost a pass if there is an intercept."""
        problem = point.problem
        if not problem.intercept:
            return cls(problem, np.empty(0))
        means = problem.matrix.transposed_times(point.curvatures) / (point.total_curvatures + _TINY)
        return cls(problem, np.max(means.reshape(len(means), -1) ** 2, axis=1) + _TINY)

    def __call__(self, point: Point, gradient: Vector) -> float:
        own = gradient[self._own]
        bound = float(own @ (own * self._inverse))
        if self._has_intercept:
            slopes = gradient[-self._scores :] / self._height
            bound += float(np.sum(slopes**2 * (1 / (point.total_curvatures + _TINY) + self._spread)))
        return bound


def sufficient_gradient_norm(problem: Problem, target: float) -> float:
    """Return the ‖∇F(x*)‖ at which the floor is so far below `target` that polishing x* would change no result."""
    norm = math.sqrt(2 * problem.mu * target / (_TARGET_OVER_FLOOR * FLOOR_OVER_CERTIFICATE))
    if not problem.intercept:
        return norm
    # The intercept of a rare class has little curvature.
    rarest = 1.0 if problem.scores == 1 else max(1, np.bincount(problem.labels.astype(int)).min()) / problem.rows
    return norm / (1 + _longest_row(problem.fresh()) / rarest)


def _distance_to_best_intercept(point: Point) -> float:
    """Return a bound on the distance: a move downhill past which ∂F/∂c has changed its sign."""
    uphill = float(np.sign(point.gradient[-1]))
    for distance in 4.0 ** np.arange(-30, 20):
        if not uphill or uphill * point.problem.slopes(point.predictions - uphill * distance).sum() < 0:
            return float(distance)
    return math.inf


def _distance_to_best_intercepts(point: Point, slope: float) -> float:
    """Return a bound on the distance for K classes, where `slope` is ‖∂F/∂c‖.

    Over a move of length t, the intercepts' Hessian shrinks by a factor of exp(−√2·t) at most. Its least eigenvalue,
    apart from the 0 for moving all classes alike, therefore says by when the slope has changed its sign.
    """
    probabilities, weights = softmax(point.predictions, axis=1), point.problem.weights
    hessian = np.diag(weights @ probabilities) - (weights * probabilities.T) @ probabilities
    least = float(np.linalg.eigvalsh(hessian)[1])
    return -math.log1p(-math.sqrt(2) * slope / least) / math.sqrt(2) if math.sqrt(2) * slope < least else math.inf


def duality_gap(point: Point) -> float:
    """Return the bound for an L1 term, and a loss that is never negative.

    The rows' slopes at x are a dual point whose gap is of first order in the subgradient. So the slopes are first
    corrected by a Newton step δ on the non-zero coefficients. That costs at most 2δᵀHδ, provided that no row loses half
    of its curvature over 2δ. What is left of the subgradient counts with ‖x − x*‖₁, and ρ‖x*‖₁ is at most F(x).
    """
    problem, is_free = point.problem, point.problem.regularizer.is_smooth_at(point.x)
    residual, diagonal = is_free * point.least_subgradient, problem.matrix.gram_diagonal(point.curvatures)
    inverse = np.divide(is_free, diagonal, out=np.zeros(len(diagonal)), where=diagonal > 0)
    enough = _CORRECTION_ACCURACY * float(np.linalg.norm(residual))
    solved, _ = conjugate_gradients(
        lambda v: is_free * point.hessian_times(v), -residual, enough, _MOST_CORRECTION_STEPS, lambda r: inverse * r
    )

    def gap(step: np.ndarray) -> float:
        if problem.intercept:  # nothing bounds the intercept, so its slope must be cancelled in full
            step[-1] -= (residual[-1] + point.hessian_times(step)[-1]) / diagonal[-1]
        shift, change = problem.predict(step), point.hessian_times(step)
        if not np.all(problem.curvatures(point.predictions + 2 * shift) >= point.curvatures / 2):
            return math.inf
        left = np.where(is_free, residual + change, problem.prox(point.gradient + change, 1.0))
        coefficients = slice(problem.features - problem.intercept)
        reach = float(np.abs(point.x[coefficients]).sum()) + point.value / problem.l1
        curving = float(point.curvatures @ shift**2 + (problem.penalty * step) @ step)
        return 2 * curving + float(np.abs(left[coefficients]).max()) * reach

    with np.errstate(all="ignore"):
        return float(np.fmin.reduce([math.inf, gap(solved), gap(np.zeros(problem.features))]))


def _longest_row(problem: Problem) -> float:
    return math.sqrt(problem.matrix.squared_row_norms.max())
