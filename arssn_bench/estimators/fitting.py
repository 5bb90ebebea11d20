"""From a user's arrays to coefficients."""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from functools import cached_property, partial
from itertools import islice
from threading import Event
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from arssn_bench.estimators import compiling, normal_equations
from arssn_bench.estimators.intercept import Centred, Constant, KernelData, centre_of
from arssn_bench.estimators.stopping import StoppingRule
from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.losses.interface import Loss
from arssn_bench.problems.objective import find_objective
from arssn_bench.problems.problem import Problem
from arssn_bench.solvers.auto.choice import Descent
from arssn_bench.solvers.auto.newton_cg import newton
from arssn_bench.solvers.auto.newton_cg.matrices import ENTRIES_IN_CACHE, RoughMatrix
from arssn_bench.solvers.auto.newton_cg.objective import Objective
from arssn_bench.solvers.auto.step import Step
from arssn_bench.solvers.auto.units import outsize_columns, with_columns

# Up to this side, float32 saves less on a Gram matrix than the passes cost that it then takes for each target.
_DIRECT_SIDE_PER_TARGET = 150
_DIRECT_PRODUCTS_PER_SECOND = 2e10


class Settings(NamedTuple):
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
    coefficients: Vector
    intercept: Any  # a number, or one for each row of `coefficients`
    iterations: int = 0
    shortfall: str | None = None  # why it is not within `tol`


class Design:
    """Data made ready for any number of fits of Σ weights·loss + the penalty. `lam` is the least λ that they use."""

    def __init__(self, kind: str, X: Any, weights: Vector, intercept: bool, lam: float) -> None:
        self._objective, self._weights = find_objective(kind, intercept=bool(intercept)), weights
        self._X, self._loss, self._lam = X, self._objective.loss, lam

    @np.errstate(over="ignore", under="ignore", invalid="ignore")  # data that overflows is refused further on
    def fit(self, targets: NDArray, lam: float, settings: Settings, start: Fit | None = None) -> list[Fit]:
        """`targets` has a row for each fit. For ridge with an intercept, their weighted means must be 0."""
        X, side = self._X, min(self._X.shape)
        can_be_direct = self._loss.quadratic and not scipy.sparse.issparse(X)
        is_direct = can_be_direct and side <= _DIRECT_SIDE_PER_TARGET * len(targets)
        if is_direct and (fits := self._fit_directly(targets, lam)):
            return fits
        if _suits_newton(X) and (fits := self._fit_plainly(targets, lam, settings, start)):
            return fits
        if compiling.is_put_off(X):
            with compiling.patience() as deadline:
                in_time = X.size * side / 2 < _DIRECT_PRODUCTS_PER_SECOND * compiling.patience_seconds
                fits = self._fit_directly(targets, lam) if can_be_direct and not is_direct and in_time else []
                if fits := fits or self._fit_plainly(targets, lam, settings._replace(deadline=deadline), start):
                    return fits
        return self._fit_compiled(targets, lam, settings, start)

    @cached_property
    def _plain(self) -> "PlainDesign":
        return PlainDesign(self._X, self._weights, self._objective.intercept, self._loss.mu(self._lam))

    @cached_property
    def _for_kernels(self) -> KernelData:
        return KernelData(self._X, self._weights, self._objective.intercept)

    def _fit_directly(self, targets: NDArray, alpha: float) -> list[Fit]:
        centre = centre_of(self._X, self._weights, self._objective.intercept)
        found = normal_equations.solve(self._X, centre, self._weights, targets, alpha)
        return [] if found is None else [Fit(coefficients, 0.0 - centre @ coefficients, 1) for coefficients in found]

    def _fit_plainly(self, targets: NDArray, lam: float, settings: Settings, start: Fit | None) -> list[Fit]:
        fits = [self._plain.fit(self._loss, labels, self._loss.mu(lam), settings, start) for labels in targets]
        if any(fit.shortfall for fit in fits):
            return []
        return [Fit(fit.coefficients[0], fit.intercept[0], fit.iterations) for fit in fits]

    def _fit_compiled(self, targets: NDArray, lam: float, settings: Settings, start: Fit | None) -> list[Fit]:
        matrix, constant = self._for_kernels.with_constant(self._loss.mu(lam) / (self._loss.largest_curvature or 1))
        descent, fits = Descent(Problem(self._objective, matrix, targets[0], lam, self._weights), len(targets)), []
        warm = start and descent.units.from_x(constant.join(start.coefficients, start.intercept))
        for labels in targets:
            u, steps, shortfall = _descend(descent.steps, descent.origin(labels), descent.units.sizes, warm, settings)
            fits.append(Fit(*constant.split(descent.units.to_x(u)), steps, shortfall))
        return fits


class PlainDesign:
    """As `Design`, for the solver that needs no kernels. Its fits have a row of coefficients for each score."""

    @np.errstate(over="ignore", under="ignore", invalid="ignore")
    def __init__(self, X: Any, weights: Vector, intercept: bool, lam: float) -> None:
        self._weights, self._features, self._kept = weights, X.shape[1], np.arange(X.shape[1])
        centre = centre_of(X, weights, intercept)
        if scipy.sparse.issparse(X):
            # Work on the coefficients of empty columns can outweigh the passes over a very wide matrix.
            self._kept = np.union1d(np.flatnonzero(np.bincount(X.indices)), [0])
            X, ones = X[:, self._kept] if len(self._kept) < X.shape[1] else X, np.ones((len(weights), 1))
            matrix = scipy.sparse.hstack([X, scipy.sparse.csr_array(ones)], "csr") if intercept else X
        self._constant = Constant(centre[self._kept], float(intercept))
        if isinstance(X, np.ndarray):  # small data is quicker to use whole
            matrix = Centred(X, self._constant)[:] if X.size <= 4 * ENTRIES_IN_CACHE else Centred(X, self._constant)
        self._matrix, self._rough = matrix, RoughMatrix(matrix, weights, lam)
        sizes = self._rough.sizes[: len(self._kept)]
        for column in self._kept[~np.isfinite(sizes)][:1]:
            raise np.linalg.LinAlgError(f"the squares of column {column} of X overflow. Scale it down")
        self._outsize, self._rotation = np.empty(0, int), np.empty((0, 0))
        self._origin: Any = None
        if self._rough.dtype is np.float64:  # otherwise no column is large enough to matter
            self._outsize = outsize_columns(sizes, len(weights), matrix.size, lam)
        if len(self._outsize):
            self._part_outsize_columns()
            self._rough = RoughMatrix(self._matrix, weights, lam)

    def _part_outsize_columns(self) -> None:
        """Nearly equal huge columns, such as two dates, would hide their difference from the stopping rule.

        A rotation parts them, and leaves the penalty as it is.
        """
        matrix = self._matrix[:]
        columns = matrix[:, self._outsize]
        columns = columns.toarray() if scipy.sparse.issparse(columns) else columns
        means = centre_of(columns, self._weights, bool(self._constant.height))
        self._constant.centre[self._outsize] += means
        self._rotation = np.linalg.svd(np.sqrt(self._weights)[:, None] * (columns - means), full_matrices=False)[2].T
        self._matrix = with_columns(matrix, self._outsize, (columns - means) @ self._rotation)

    @np.errstate(over="ignore", under="ignore")
    def fit(self, loss: Loss | int, labels: NDArray, lam: float, settings: Settings, start: Fit | None) -> Fit:
        problem = Objective(loss, self._matrix, labels, self._weights, lam, bool(self._constant.height))
        origin = self._origin = problem.origin(like=self._origin)
        curvature = origin.curvatures[0, 0] / self._weights[0]  # at the origin, every row's and class's is the same
        warm = start and self._constant.join(np.atleast_2d(start.coefficients).T[self._kept], np.ravel(start.intercept))
        if warm is not None:
            warm[self._outsize] = self._rotation.T @ warm[self._outsize]
            newton.centred(warm)
        steps, sizes = partial(newton.descend, self._rough), curvature * self._rough.sizes[:, None]
        x, iterations, shortfall = _descend(steps, origin, sizes, warm, settings)
        x[self._outsize] = self._rotation @ x[self._outsize]
        (kept, intercepts), coefficients = self._constant.split(x), np.zeros((x.shape[1], self._features))
        coefficients[:, self._kept] = kept.T
        return Fit(coefficients, intercepts, iterations, shortfall)


def _suits_newton(X: Any) -> bool:
    """On small or narrow data, exact steps in NumPy take less time than the compiled solver's bookkeeping."""
    return isinstance(X, np.ndarray) and newton.is_exact(len(X), X.shape[1] + 1)


def _descend(
    steps: Callable[..., Iterator[Step]], point: Any, sizes: Vector, warm: NDArray | None, settings: Settings
) -> tuple[NDArray, int, str | None]:
    """From `point`, which is the origin, or from `warm` if that is lower. Gives x, the iterations and any shortfall."""
    settings.stop_if_due()
    rule = StoppingRule(point, sizes, settings.tol)
    if warm is not None and (other := point.problem.at(warm)).value < point.value:
        point = other
    x, iterations = point.x, 0
    if not rule.holds_at(point):
        for step in islice(steps(point, np.random.default_rng(settings.seed)), settings.max_iter):
            settings.stop_if_due()
            x, iterations = step.x, iterations + 1
            if rule.holds_after(step):
                break
    return x, iterations, rule.shortfall(x, iterations == settings.max_iter)
