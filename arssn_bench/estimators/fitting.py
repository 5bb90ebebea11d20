"""From a user's arrays to coefficients."""

from collections.abc import Sequence
from concurrent.futures import CancelledError
from itertools import islice
from threading import Event
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from arssn_bench.estimators.intercept import Constant, with_constant_column
from arssn_bench.estimators.stopping import StoppingRule
from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.build import as_matrix, make_problem
from arssn_bench.problems.objective import find_objective
from arssn_bench.solvers.auto.choice import Descent


class Settings(NamedTuple):
    tol: float
    max_iter: int
    seed: int
    abandoned: Event  # Ctrl-C reaches only the main thread, which tells the others by this

    def stop_if_abandoned(self) -> None:
        if self.abandoned.is_set():
            raise CancelledError


class Fit(NamedTuple):
    coefficients: Vector
    intercept: Any  # a number, or one for each row of `coefficients`
    iterations: int = 0
    shortfall: str | None = None  # why it is not within `tol`


class Design:
    """Data made ready for any number of fits of Σ weights·loss + the penalty. `lam` is about the λ that they use."""

    def __init__(self, kind: str, X: Any, weights: Vector, intercept: bool, lam: float) -> None:
        self._objective, self._weights = find_objective(kind, intercept=bool(intercept)), weights
        self._constant: Constant | None = None
        if intercept:
            loss = self._objective.loss
            self._matrix, self._constant = with_constant_column(
                X, weights, loss.mu(lam) / (loss.largest_curvature or 1)
            )
        else:
            # Storing a sparse matrix by columns too would take longer than many a whole fit.
            self._matrix = as_matrix(X, once=scipy.sparse.issparse(X))

    def fit(self, targets: Sequence[Vector], lam: float, settings: Settings, start: Fit | None = None) -> list[Fit]:
        problem = make_problem(self._objective, self._matrix, targets[0], lam)
        problem.weights = self._weights
        with np.errstate(over="ignore", under="ignore"):
            descent = Descent(problem, runs=len(targets))
            return [self._fit_one(descent, labels, settings, start) for labels in targets]

    def _fit_one(self, descent: Descent, labels: Vector, settings: Settings, start: Fit | None) -> Fit:
        settings.stop_if_abandoned()
        point = descent.origin(labels)
        rule = StoppingRule(point, descent.units.sizes, settings.tol)
        if start:
            x = self._constant.join(start.coefficients, start.intercept) if self._constant else start.coefficients
            warm = point.problem.at(descent.units.from_x(np.asarray(x, dtype=np.float64)))
            point = warm if warm.value < point.value else point
        u, iterations = point.x, 0
        if not rule.holds_at(point):
            for step in islice(descent.steps(point, np.random.default_rng(settings.seed)), settings.max_iter):
                settings.stop_if_abandoned()
                u, iterations = step.x, iterations + 1
                if rule.holds_after(step):
                    break
        x = descent.units.to_x(u)
        coefficients, intercept = self._constant.split(x) if self._constant else (x, 0.0)
        return Fit(coefficients, intercept, iterations, rule.shortfall(u, iterations == settings.max_iter))
