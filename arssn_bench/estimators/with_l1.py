"""Logistic regression with an L1 term, by the proximal Newton method of problems/newton/proximal.py.

F is convex, so for its least subgradient v, F(x) − F* ≤ vᵀ(x − x*). Both ρ‖x‖₁ and ρ‖x*‖₁ are at most F(x), so the
coefficients add at most 2·F(x)·max|vⱼ|/ρ to that gap. No column's unit and no outlier can fool this bound, as they can
one that goes by the curvature. A fit therefore ends when max|vⱼ| is down to `tol` times the penalty's slope.
"""

import math
from itertools import islice
from typing import Any

import numpy as np

from arssn_bench.estimators.fitting import Fit, FitSettings
from arssn_bench.estimators.offsets import without_offsets
from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.certificate import duality_gap
from arssn_bench.problems.newton import proximal
from arssn_bench.problems.objective import find_objective
from arssn_bench.problems.problem import Point, Problem

_GOOD_DESPITE_ROUNDING, _GOOD_GAP = 1e-6, 1e-12
_RESOLVED = 1e-14  # the share of F below which its fall may be rounding
_MOST_STALLS = 6  # rounds with no progress. It can take a few to free a column from one huge cell


class L1Design:
    """Data with labels of ±1, made ready for any number of fits of Σ weights·loss + (λ/2)‖w‖² + ρ‖w‖₁."""

    def __init__(self, X: Any, signs: Vector, weights: Vector, intercept: bool) -> None:
        self._objective, self._signs, self._weights = (
            find_objective("logistic", intercept=bool(intercept)),
            signs,
            weights,
        )
        self._matrix, self._constant = without_offsets(X, intercept)
        self._log_odds = math.log(weights @ (signs > 0)) - math.log(weights @ (signs < 0)) if intercept else 0.0

    @np.errstate(over="ignore", under="ignore", invalid="ignore")  # data that overflows ends in a warning
    def fit(self, lam: float, rho: float, settings: FitSettings, start: Fit | None = None) -> Fit:
        problem = Problem(self._objective, self._matrix, self._signs, lam, self._weights, l1=rho)
        point, tol, rounds, stalls = self._first_point(problem, start), settings.tol, 0, 0
        error = least = _error(point)
        lowest = point.value
        steps = proximal.descend(point, np.random.default_rng(settings.seed), settings.stop_if_due, tol * rho)
        for reached in islice(steps, 0 if error <= tol else settings.max_iter):
            point, error, rounds = reached, _error(reached), rounds + 1
            if error < least / 2 or point.value < (1 - _RESOLVED) * lowest:
                least, lowest, stalls = error, min(lowest, point.value), 0
            else:
                stalls += 1
            if error <= tol or stalls >= (1 if error <= _GOOD_DESPITE_ROUNDING else _MOST_STALLS):
                break
        shortfall = None if error <= tol else _shortfall(point, tol, rounds == settings.max_iter)
        return Fit(*self._constant.split(point.x), rounds, shortfall)

    def _first_point(self, problem: Problem, start: Fit | None) -> Point:
        """Return the best point with no coefficients, or `start` if that is lower."""
        x = self._constant.join(np.zeros(len(self._constant.centre)), self._log_odds)
        empty = Point(problem, x, np.full(problem.rows, self._log_odds))
        if start is None:
            return empty
        warm = problem.at(self._constant.join(start.coefficients, start.intercept))
        return warm if warm.value < empty.value else empty


def _error(point: Point) -> float:
    """Return the least subgradient's largest entry over the penalty's largest slope, or the intercept's over F."""
    problem, residual = point.problem, np.abs(point.least_subgradient)
    own = slice(problem.features - problem.intercept)
    of_coefficients = residual[own].max() / (problem.l1 + problem.mu * np.abs(point.x[own]).max())
    return float(np.maximum(of_coefficients, residual[-1] / point.value) if problem.intercept else of_coefficients)


def _shortfall(point: Point, tol: float, out_of_iterations: bool) -> str | None:
    """Return the warning for a fit that ended short of the tolerance, or None if it is proven good enough."""
    if out_of_iterations:
        return f"the fit did not reach tol={tol} in max_iter iterations"
    if _error(point) <= _GOOD_DESPITE_ROUNDING or duality_gap(point) <= max(tol, _GOOD_GAP) * point.value:
        return None
    return (
        f"rounding errors kept the fit from reaching tol={tol}, so the coefficients may be inexact. "
        "Scale the columns, or strengthen the penalty"
    )
