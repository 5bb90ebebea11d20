"""From a user's arrays to the coefficients of a model with a score for each class."""

from itertools import islice
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from arssn_bench.estimators.fitting import Fit, Settings
from arssn_bench.estimators.stopping import StoppingRule
from arssn_bench.kernels.losses import Vector
from arssn_bench.solvers.auto.multinomial.hessian import RoughMatrix
from arssn_bench.solvers.auto.multinomial.newton import descend
from arssn_bench.solvers.auto.multinomial.objective import Multinomial


class MultinomialDesign:
    """Data made ready for any number of fits at `lam` or above. `labels` are among 0, 1, …, `classes` − 1."""

    def __init__(self, X: Any, labels: NDArray, classes: int, weights: Vector, intercept: bool, lam: float) -> None:
        self._labels, self._classes, self._weights, self._intercept = labels, classes, weights, bool(intercept)
        self._centre, self._kept = np.zeros(X.shape[1]), np.arange(X.shape[1])
        if scipy.sparse.issparse(X):
            # Work on the coefficients of empty columns can outweigh the passes over a very wide matrix.
            self._kept = np.union1d(np.flatnonzero(np.bincount(X.indices)), [0])
            self._matrix = X[:, self._kept] if len(self._kept) < X.shape[1] else X
            if intercept:
                ones = scipy.sparse.csr_array(np.ones((len(labels), 1)))
                self._matrix = scipy.sparse.hstack([self._matrix, ones], format="csr")
        elif intercept:
            self._centre, self._matrix = weights @ X / weights.sum(), np.empty((len(labels), X.shape[1] + 1))
            np.subtract(X, self._centre, out=self._matrix[:, :-1])
            self._matrix[:, -1] = 1
        else:
            self._matrix = np.ascontiguousarray(X)
        with np.errstate(over="ignore", under="ignore"):
            self._rough = RoughMatrix(self._matrix, weights, lam)
        for column in self._kept[~np.isfinite(self._rough.sizes[: len(self._kept)])][:1]:
            raise np.linalg.LinAlgError(f"the squares of column {column} of X overflow. Scale it down")

    def fit(self, lam: float, settings: Settings, start: Fit | None = None) -> Fit:
        settings.stop_if_abandoned()
        problem = Multinomial(self._matrix, self._labels, self._weights, lam, self._intercept)
        with np.errstate(over="ignore", under="ignore"):
            point, iterations = problem.origin(self._classes), 0
            curvature = (1 - 1 / self._classes) / self._classes  # of a row of weight 1, at the origin
            rule = StoppingRule(point, curvature * self._rough.sizes[:, None], settings.tol)
            if start:
                warm = problem.at(self._joined(start))
                point = warm if warm.value < point.value else point
            if not rule.holds_at(point):
                steps = descend(point, self._rough, np.random.default_rng(settings.seed))
                for point in islice(steps, settings.max_iter):
                    settings.stop_if_abandoned()
                    iterations += 1
                    if rule.holds_at(point):
                        break
            return Fit(*self._split(point.x), iterations, rule.shortfall(point.x, iterations == settings.max_iter))

    def _joined(self, fit: Fit) -> NDArray:
        x = fit.coefficients.T[self._kept].astype(np.float64)
        if self._intercept:
            x = np.vstack([x, fit.intercept + fit.coefficients @ self._centre])
        return x - x.mean(axis=1, keepdims=True)  # the steps never change the classes' sum

    def _split(self, x: NDArray) -> tuple[NDArray, Vector]:
        coefficients = np.zeros((self._classes, len(self._centre)))
        coefficients[:, self._kept] = x[: len(self._kept)].T
        return coefficients, x[-1] - coefficients @ self._centre if self._intercept else np.zeros(self._classes)
