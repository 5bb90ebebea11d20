"""From a user's arrays to coefficients."""

from collections.abc import Sequence
from concurrent.futures import CancelledError
from functools import cached_property
from itertools import islice
from threading import Event
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from arssn_bench.estimators.beside_constant import centred_copy
from arssn_bench.estimators.intercept import Centred, Constant, has_small_offsets, with_constant_column
from arssn_bench.estimators.stopping import StoppingRule
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.problems.build import as_matrix, make_problem
from arssn_bench.problems.losses.interface import Loss
from arssn_bench.problems.objective import find_objective
from arssn_bench.solvers.auto.choice import Descent
from arssn_bench.solvers.auto.newton_cg import newton
from arssn_bench.solvers.auto.newton_cg.hessian import RoughMatrix
from arssn_bench.solvers.auto.newton_cg.objective import Objective
from arssn_bench.solvers.auto.units import outsize_columns, with_columns

_MOST_PLAIN_ITERATIONS = 50  # about twice what hard data takes. Beyond it, the compiled solver is worth the wait


class Settings(NamedTuple):
    tol: float
    max_iter: int
    seed: int
    abandoned: Event  # Ctrl-C reaches only the main thread, which tells the others by this
    plain: bool = False  # try NumPy first, since the kernels are not compiled yet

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
        self._X, self._lam = X, lam

    def fit(self, targets: Sequence[Vector], lam: float, settings: Settings, start: Fit | None = None) -> list[Fit]:
        if settings.plain:
            loss, brief = (
                self._objective.loss,
                settings._replace(max_iter=min(settings.max_iter, _MOST_PLAIN_ITERATIONS)),
            )
            fits = [self._plain.fit(loss, labels, loss.mu(lam), brief, start) for labels in targets]
            if not any(fit.shortfall for fit in fits):
                return [fit._replace(coefficients=fit.coefficients[0], intercept=fit.intercept[0]) for fit in fits]
        problem = make_problem(self._objective, self._for_kernels[0], targets[0], lam)
        problem.weights = self._weights
        with np.errstate(over="ignore", under="ignore"):
            descent = Descent(problem, runs=len(targets))
            return [self._fit_one(descent, labels, settings, start) for labels in targets]

    @cached_property
    def _plain(self) -> "PlainDesign":
        return PlainDesign(self._X, self._weights, self._objective.intercept, self._objective.loss.mu(self._lam))

    @cached_property
    def _for_kernels(self) -> tuple[Matrix, Constant | None]:
        X, loss = self._X, self._objective.loss
        if self._objective.intercept:
            return with_constant_column(X, self._weights, loss.mu(self._lam) / (loss.largest_curvature or 1))
        # Storing a sparse matrix by columns too would take longer than many a whole fit.
        return as_matrix(X, once=scipy.sparse.issparse(X)), None

    def _fit_one(self, descent: Descent, labels: Vector, settings: Settings, start: Fit | None) -> Fit:
        settings.stop_if_abandoned()
        point, constant = descent.origin(labels), self._for_kernels[1]
        rule = StoppingRule(point, descent.units.sizes, settings.tol)
        if start:
            x = constant.join(start.coefficients, start.intercept) if constant else start.coefficients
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
        coefficients, intercept = constant.split(x) if constant else (x, 0.0)
        return Fit(coefficients, intercept, iterations, rule.shortfall(u, iterations == settings.max_iter))


class PlainDesign:
    """As `Design`, for the solver that needs no kernels. Its fits have a row of coefficients for each score."""

    def __init__(self, X: Any, weights: Vector, intercept: bool, lam: float) -> None:
        self._weights, self._intercept = weights, bool(intercept)
        self._centre, self._kept = np.zeros(X.shape[1]), np.arange(X.shape[1])
        if scipy.sparse.issparse(X):
            # Work on the coefficients of empty columns can outweigh the passes over a very wide matrix.
            self._kept = np.union1d(np.flatnonzero(np.bincount(X.indices)), [0])
            self._matrix = X[:, self._kept] if len(self._kept) < X.shape[1] else X
            if intercept:
                ones = scipy.sparse.csr_array(np.ones((len(weights), 1)))
                self._matrix = scipy.sparse.hstack([self._matrix, ones], format="csr")
        elif not intercept:
            self._matrix = np.ascontiguousarray(X)
        with np.errstate(over="ignore", under="ignore", invalid="ignore"):
            if intercept and not scipy.sparse.issparse(X):
                self._centre = weights @ X / weights.sum()
                self._matrix, self._rough = _centred(X, self._centre, weights, lam)
            else:
                self._rough = RoughMatrix(self._matrix, weights, lam)
        for column in self._kept[~np.isfinite(self._rough.sizes[: len(self._kept)])][:1]:
            raise np.linalg.LinAlgError(f"the squares of column {column} of X overflow. Scale it down")
        self._outsize, self._rotation = np.empty(0, int), np.empty((0, 0))
        if self._rough.dtype is np.float64:  # otherwise no column is large enough to matter
            self._part_outsize_columns(lam)

    def _part_outsize_columns(self, lam: float) -> None:
        """Nearly equal huge columns, such as two dates, would hide their difference from the stopping rule.

        A rotation parts them, and leaves the penalty as it is.
        """
        matrix, weights = self._matrix, self._weights
        self._outsize = outsize_columns(self._rough.sizes[: len(self._kept)], len(weights), matrix.size, lam)
        if not len(self._outsize):
            return
        columns = matrix[:, self._outsize]
        columns = columns.toarray() if scipy.sparse.issparse(columns) else columns
        means = weights @ columns / weights.sum() * self._intercept
        self._centre[self._kept[self._outsize]] += means
        self._rotation = np.linalg.svd(np.sqrt(weights)[:, None] * (columns - means), full_matrices=False)[2].T
        self._matrix = with_columns(matrix, self._outsize, (columns - means) @ self._rotation)
        self._rough = RoughMatrix(self._matrix, weights, lam)

    def fit(self, loss: Loss | int, labels: NDArray, lam: float, settings: Settings, start: Fit | None) -> Fit:
        settings.stop_if_abandoned()
        problem = Objective(loss, self._matrix, labels, self._weights, lam, self._intercept)
        with np.errstate(over="ignore", under="ignore"):
            point, iterations = problem.origin(), 0
            curvature = point.curvatures[0, 0] / self._weights[0]  # at the origin, every row's and class's is the same
            rule = StoppingRule(point, curvature * self._rough.sizes[:, None], settings.tol)
            if start:
                warm = problem.at(self._joined(start))
                point = warm if warm.value < point.value else point
            if not rule.holds_at(point):
                steps = newton.descend(point, self._rough, np.random.default_rng(settings.seed))
                for point in islice(steps, settings.max_iter):
                    settings.stop_if_abandoned()
                    iterations += 1
                    if rule.holds_at(point):
                        break
            return Fit(*self._split(point.x), iterations, rule.shortfall(point.x, iterations == settings.max_iter))

    def _joined(self, fit: Fit) -> NDArray:
        x = np.atleast_2d(fit.coefficients).T[self._kept].astype(np.float64)
        x[self._outsize] = self._rotation.T @ x[self._outsize]
        if self._intercept:
            x = np.vstack([x, fit.intercept + fit.coefficients @ self._centre])
        return newton.centred(np.ascontiguousarray(x))

    def _split(self, x: NDArray) -> tuple[NDArray, Vector]:
        coefficients = np.zeros((x.shape[1], len(self._centre)))
        coefficients[:, self._kept] = x[: len(self._kept)].T
        coefficients[:, self._kept[self._outsize]] = (self._rotation @ x[self._outsize]).T
        return coefficients, x[-1] - coefficients @ self._centre if self._intercept else np.zeros(x.shape[1])


def _centred(X: NDArray, centre: Vector, weights: Vector, lam: float) -> tuple[Any, RoughMatrix]:
    """Where float32 serves for the Hessian, that is the only copy of the data."""
    if has_small_offsets(X):
        rough = RoughMatrix(centred_copy(X, centre, 1.0, np.float32), weights, lam)
        if rough.dtype is np.float32:
            return Centred(X, centre), rough
    matrix = centred_copy(X, centre, 1.0)
    return matrix, RoughMatrix(matrix, weights, lam)
