"""Fitting coefficients to a user's arrays, by the route that suits their shape."""

import math
import time
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import cached_property
from itertools import islice
from threading import Event
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from arssn_bench.estimators import compiling, normal_equations
from arssn_bench.estimators.finishing import finish, lower, shortfall
from arssn_bench.estimators.intercept import CentredData
from arssn_bench.estimators.stopping import StoppingRule
from arssn_bench.kernels.constant import Constant
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.problems.newton import rough
from arssn_bench.problems.objective import find_objective
from arssn_bench.problems.problem import Point, Problem
from arssn_bench.solvers.auto.choice import Descent
from arssn_bench.solvers.auto.newton import NewtonDescent

# Up to this side, float32 saves less on a Gram matrix than the passes cost that it then takes for each target.
_DIRECT_SIDE_PER_TARGET = 150
_DIRECT_PRODUCTS_PER_SECOND = 2e10
_MOST_COMPILED_STEPS, _MOST_NEWTON_STEPS = 400, 60  # before the careful method takes over. Few fits need a third


class FitSettings(NamedTuple):
    tol: float
    max_iter: int
    seed: int
    abandoned: Event  # Ctrl-C reaches only the main thread, which tells the others by this
    deadline: float = math.inf

    def stop_if_due(self) -> None:
        if self.abandoned.is_set():
            raise CancelledError
        if time.perf_counter() > self.deadline:
            raise compiling.PastDeadlineError


class Fit(NamedTuple):
    coefficients: NDArray  # a vector, or a row for each class
    intercept: Any  # a number, or one for each row of `coefficients`
    iterations: int = 0
    shortfall: str | None = None  # why it is not within `tol`


class Design:
    """Data made ready for any number of fits of Σ weights·loss + the penalty. `lam` is the least λ that they use.

    A fit takes the first of these routes that applies and reaches the tolerance:

        several classes                        Newton-CG in NumPy
        dense ridge with a short side          the normal equations
        dense, and tiny or narrow              Newton's method in NumPy
        the kernels are not compiled yet       either of those two, for as long as compiling.py allows
        any other                              arssn-auto, compiled

    If an iterative route ends with no bound on its error, or takes too many steps, a careful Newton's method goes on.
    """

    def __init__(self, kind: str, X: Any, weights: Vector, intercept: bool, lam: float, scores: int = 1) -> None:
        self._objective, self._weights = find_objective(kind, intercept=bool(intercept)), weights
        self._X, self._loss, self._lam, self._scores = X, self._objective.loss, lam, scores
        self._origin: Point | None = None

    @np.errstate(over="ignore", under="ignore", invalid="ignore")  # data that overflows is refused further on
    def fit(self, targets: NDArray, lam: float, settings: FitSettings, start: Fit | None = None) -> list[Fit]:
        """Return a fit at that λ for each row of `targets`, which has the shape (fits, n).

        For ridge with an intercept, each row's weighted mean must be 0.
        """
        if self._scores > 1:
            return self._by_newton(targets, lam, settings, start)
        X, side = self._X, min(self._X.shape)
        can_be_direct = self._loss.quadratic and not scipy.sparse.issparse(X)
        is_direct = can_be_direct and side <= _DIRECT_SIDE_PER_TARGET * len(targets)
        if is_direct and _are_done(fits := self._directly(targets, lam)):
            return fits
        if _suits_newton(X) and _are_done(fits := self._by_newton(targets, lam, settings, start)):
            return fits
        if compiling.is_put_off(X):
            with compiling.patience() as deadline:
                in_time = X.size * side / 2 < _DIRECT_PRODUCTS_PER_SECOND * compiling.patience_seconds
                fits = self._directly(targets, lam) if can_be_direct and not is_direct and in_time else []
                if _are_done(
                    fits := fits or self._by_newton(targets, lam, settings._replace(deadline=deadline), start)
                ):
                    return fits
        return self._compiled(targets, lam, settings, start)

    @cached_property
    def _data(self) -> CentredData:
        return CentredData(self._X, self._weights, self._objective.intercept)

    @cached_property
    def _newton(self) -> tuple[NewtonDescent, Constant]:
        matrix, constant = self._data.in_numpy()
        return NewtonDescent(self._problem(matrix, np.zeros(len(self._weights)), self._lam)), constant

    def _problem(self, matrix: Matrix, labels: Vector, lam: float) -> Problem:
        return Problem(self._objective, matrix, labels, lam, self._weights, scores=self._scores)

    def _directly(self, targets: NDArray, alpha: float) -> list[Fit]:
        centre = self._data.centre
        found = normal_equations.solve(self._X, centre, self._weights, targets, alpha)
        return [] if found is None else [Fit(coefficients, 0.0 - centre @ coefficients, 1) for coefficients in found]

    def _by_newton(self, targets: NDArray, lam: float, settings: FitSettings, start: Fit | None) -> list[Fit]:
        descent, constant = self._newton
        origins = (self._origin_of(descent.units.problem.varied(labels, lam)) for labels in targets)
        return [self._descend(descent, constant, origin, settings, start) for origin in origins]

    def _origin_of(self, problem: Problem) -> Point:
        """Return the point x = 0. λ changes nothing there, so that of an earlier fit of the same labels is reused."""
        if self._origin is None or not np.array_equal(self._origin.problem.labels, problem.labels):
            self._origin = problem.origin()
        self._origin.problem = problem
        return self._origin

    def _compiled(self, targets: NDArray, lam: float, settings: FitSettings, start: Fit | None) -> list[Fit]:
        matrix, constant = self._data.compiled(self._loss.mu(lam) / (self._loss.largest_curvature or 1))
        descent = Descent(self._problem(matrix, targets[0], lam), len(targets))
        origins = (descent.units.problem.varied(labels, lam).origin() for labels in targets)
        return [self._descend(descent, constant, origin, settings, start) for origin in origins]

    def _descend(
        self,
        descent: Descent | NewtonDescent,
        constant: Constant,
        point: Point,
        settings: FitSettings,
        start: Fit | None,
    ) -> Fit:
        """Change variables, solve and change back. Start from the origin `point`, or from `start` if that is lower."""
        settings.stop_if_due()
        problem, units = point.problem, descent.units
        rule = StoppingRule(point, units.shares, settings.tol)
        if start:
            point = lower(point, units.from_x(constant.join(start.coefficients.T, start.intercept)))
        u, iterations = point.x, 0
        if not rule.holds_at(point):
            steps = descent.steps(point, np.random.default_rng(settings.seed))
            most_steps = _MOST_NEWTON_STEPS if isinstance(descent, NewtonDescent) else _MOST_COMPILED_STEPS
            with suppress(np.linalg.LinAlgError):
                for step in islice(steps, min(settings.max_iter, most_steps)):
                    settings.stop_if_due()
                    u, iterations = step.x, iterations + 1
                    if rule.holds_after(step):
                        break
        fit = _as_fit(units.to_x(u), constant, problem.scores, iterations)
        if rule.accepts(u):
            return fit
        if iterations == settings.max_iter:
            return fit._replace(shortfall=shortfall(self._X, settings.tol, out_of_iterations=True))
        return self._carefully(problem.labels, problem.lam, rule, settings, fit)

    def _carefully(self, labels: Vector, lam: float, rule: StoppingRule, settings: FitSettings, start: Fit) -> Fit:
        """Go on from a fit that the rule does not accept, with the data as it was given."""
        matrix, constant = self._data.with_every_digit()
        problem, x = self._problem(matrix, labels, lam), constant.join(start.coefficients.T, start.intercept)
        found = finish(problem, x, rule.allowed_bound, settings.max_iter - start.iterations, settings.stop_if_due)
        fit = _as_fit(found.point.x, constant, problem.scores, start.iterations + found.iterations)
        if found.is_proven:
            return fit
        return fit._replace(shortfall=shortfall(self._X, settings.tol, fit.iterations == settings.max_iter))


def _are_done(fits: list[Fit]) -> bool:
    return bool(fits) and not any(fit.shortfall for fit in fits)


def _suits_newton(X: Any) -> bool:
    """Return whether X is dense and so small or narrow that exact Newton steps in NumPy are the quickest way.

    They then take less time than the compiled solver's bookkeeping.
    """
    return isinstance(X, np.ndarray) and rough.is_exact(len(X), X.shape[1] + 1)


def _as_fit(x: Vector, constant: Constant, scores: int, iterations: int) -> Fit:
    coefficients, intercept = constant.split(x if scores == 1 else x.reshape(-1, scores))
    return Fit(coefficients.T, intercept, iterations)
