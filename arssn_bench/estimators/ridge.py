"""Ridge regression."""

from typing import Any, Self

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray
from sklearn.base import RegressorMixin

from arssn_bench.estimators.arguments import (
    RIDGE_SOLVERS,
    check_choice,
    check_flag,
    check_strength,
    with_defaults_on_class,
)
from arssn_bench.estimators.fitting import Design, Fit
from arssn_bench.estimators.linear_model import (
    MOST_ITERATIONS,
    LinearModel,
    checked_weights,
    rows_with_weight,
    warn_of_shortfalls,
)
from arssn_bench.kernels.threads import use_threads


@with_defaults_on_class
class Ridge(RegressorMixin, LinearModel):
    """Minimizes Σ sᵢ·(yᵢ − xᵢᵀw − b)² + alpha·‖w‖² for each target, where s is `sample_weight`.

    `alpha` is a number, or one for each target. `n_jobs` is a number of threads. `solver` and `copy_X` are ignored,
    and `positive` must be false.
    """

    def __init__(
        self,
        alpha: float | ArrayLike = 1.0,
        *,
        fit_intercept: bool = True,
        tol: float = 1e-10,
        max_iter: int | None = MOST_ITERATIONS,
        random_state: Any = 0,
        n_jobs: int | None = None,
        solver: str = "auto",
        copy_X: bool = True,
        positive: bool = False,
    ) -> None:
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.solver = solver
        self.copy_X = copy_X
        self.positive = positive

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        check_choice(self.solver, "solver", RIDGE_SOLVERS)
        check_flag(self.copy_X, "copy_X")
        check_flag(self.positive, "positive")
        if self.positive:
            raise ValueError("positive=True is not supported: the coefficients can't be held to one sign")
        with self._all_or_nothing():
            warn_of_shortfalls(self._fit(X, y, sample_weight))
        return self

    def _fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None) -> list[Fit]:
        settings, threads = self._settings(), self._threads()
        matrix, values = self._checked(X, y, multi_output=True, y_numeric=True)
        if scipy.sparse.issparse(values):
            raise TypeError("y is sparse, and Ridge needs dense targets")
        matrix, values, weights = rows_with_weight(matrix, values, checked_weights(sample_weight, len(values)))
        targets = np.atleast_2d(values.T).astype(np.float64)
        # A large mean would pass for most of the first gradient, and so loosen `tol`.
        means = (targets * weights).sum(axis=1) / weights.sum() * self.fit_intercept
        centred, alphas = np.ascontiguousarray(targets - means[:, None]), _for_each_target(self.alpha, len(targets))
        by_target: dict[int, Fit] = {}
        with use_threads(threads):
            for alpha in set(alphas.tolist()):  # targets with the same alpha share a factor
                sharing = np.flatnonzero(alphas == alpha).tolist()
                design = Design("ridge", matrix, weights, self.fit_intercept, alpha)
                by_target.update(zip(sharing, design.fit(centred[sharing], alpha, settings), strict=True))
        fits = [by_target[target] for target in range(len(targets))]
        coefficients, intercepts = np.array([fit.coefficients for fit in fits]), means + [fit.intercept for fit in fits]
        self.coef_ = coefficients if len(targets) > 1 else coefficients[0]
        self.intercept_ = intercepts if values.ndim > 1 else float(intercepts[0])
        self.n_iter_ = np.array([fit.iterations for fit in fits])
        return fits

    def predict(self, X: ArrayLike) -> NDArray:
        return self._linear(X)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags


def _for_each_target(alpha: Any, targets: int) -> NDArray:
    if np.shape(alpha) not in ((), (1,), (targets,)):
        raise ValueError(
            f"alpha has shape {np.shape(alpha)}, and must be one number or one for each of {targets} targets"
        )
    for value in np.ravel(alpha):
        check_strength(value, "alpha")
    return np.full(targets, alpha, dtype=np.float64)
