"""Logistic regression at one C, and what it shares with cross-validation."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import log_softmax, softmax
from sklearn.base import ClassifierMixin
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets

from arssn_bench.estimators.fitting import Design, Fit, Settings
from arssn_bench.estimators.linear_model import (
    LinearModel,
    check_flag,
    check_strength,
    checked_weights,
    rows_with_weight,
    warn_of_shortfalls,
)
from arssn_bench.kernels.threads import use_threads

# The intercept of a class that a fold lacks is −∞ at the optimum. Metrics refuse that, and exp of this is 0 too.
_NEVER = -1000.0

# From C and a start, if there is one, to the fit.
Fitter = Callable[[float, Fit | None], Fit]


class Examples(NamedTuple):
    matrix: Any
    labels: NDArray
    weights: NDArray  # each row's times its class's

    def take(self, rows: NDArray) -> "Examples":
        rows = rows[self.weights[rows] > 0]
        return Examples(self.matrix[rows], self.labels[rows], self.weights[rows])


class LogisticModel(ClassifierMixin, LinearModel):
    class_weight: Any = None
    classes_: NDArray

    def decision_function(self, X: ArrayLike) -> NDArray:
        scores = self._linear(X)
        return scores.ravel() if scores.shape[1] == 1 else scores

    def predict(self, X: ArrayLike) -> NDArray:
        return self._likeliest(self._linear(X))

    def predict_proba(self, X: ArrayLike) -> NDArray:
        return softmax(_for_each_class(self._linear(X)), axis=1)

    def predict_log_proba(self, X: ArrayLike) -> NDArray:
        return log_softmax(_for_each_class(self._linear(X)), axis=1)

    def _likeliest(self, scores: NDArray) -> NDArray:
        return self.classes_[_for_each_class(scores).argmax(axis=1)]

    def _read(self, X: ArrayLike, y: ArrayLike, sample_weight: Any) -> Examples:
        """Check the data and weigh its rows. Set `classes_` to the labels of the rows that have weight."""
        matrix, labels = self._checked(X, y)
        weights = checked_weights(sample_weight, len(labels))
        counted = weights > 0
        # The check is slow, and whole numbers always pass it.
        if labels.dtype.kind not in "biu" and not (labels.dtype.kind == "f" and np.all(labels[counted] % 1 == 0)):
            check_classification_targets(labels[counted])
        classes = np.unique(labels[counted])
        if len(classes) < 2:
            raise ValueError("the data holds only one class, and two are needed")
        if self.class_weight is not None:
            by_class = compute_class_weight(
                self.class_weight, classes=classes, y=labels[counted], sample_weight=weights[counted]
            )
            if not np.all((by_class > 0) & (by_class < np.inf)):
                raise ValueError(f"class_weight must be positive and finite for every class, not {self.class_weight}")
            weights[counted] *= by_class[np.searchsorted(classes, labels[counted])]
        self.classes_ = classes
        return Examples(matrix, labels, weights)

    def _fitter(self, examples: Examples, largest_C: float, settings: Settings) -> Fitter:
        matrix, labels, weights = rows_with_weight(*examples)
        if len(self.classes_) > 2:
            return self._multinomial_fitter(Examples(matrix, labels, weights), largest_C, settings)
        signs = np.where(labels == self.classes_[1], 1.0, -1.0)
        if self.fit_intercept and np.all(signs == signs[0]):
            return lambda C, start: Fit(np.zeros(matrix.shape[1]), -_NEVER * signs[0])
        design = Design("logistic", matrix, weights, self.fit_intercept, 1 / largest_C)
        return lambda C, start: design.fit(signs[None], 1 / C, settings, start)[0]

    def _multinomial_fitter(self, examples: Examples, largest_C: float, settings: Settings) -> Fitter:
        (matrix, labels, weights), classes = examples, len(self.classes_)
        codes = np.searchsorted(self.classes_, labels)
        fitted = np.unique(codes) if self.fit_intercept else np.arange(classes)
        codes = np.searchsorted(fitted, codes)
        design = Design("multinomial", matrix, weights, self.fit_intercept, 1 / largest_C, len(fitted))

        def fit(C: float, start: Fit | None) -> Fit:
            coefficients, intercepts = np.zeros((classes, matrix.shape[1])), np.full(classes, _NEVER)
            if len(fitted) == 1:
                intercepts[fitted] = 0
                return Fit(coefficients, intercepts)
            start = start and Fit(start.coefficients[fitted], start.intercept[fitted])
            found = design.fit(codes[None], 1 / C, settings, start)[0]
            coefficients[fitted], intercepts[fitted] = found.coefficients, found.intercept
            return found._replace(coefficients=coefficients, intercept=intercepts)

        return fit

    def _keep(self, fit: Fit) -> None:
        self.coef_, self.intercept_ = np.atleast_2d(fit.coefficients), np.atleast_1d(fit.intercept)


def _for_each_class(scores: NDArray) -> NDArray:
    """Return scores with a column for each class. Two classes come with one column, which is the second's lead."""
    return np.minimum(scores * [-1, 1], 0) if scores.shape[1] == 1 else scores


class LogisticRegression(LogisticModel):
    """Minimizes C·Σ sᵢ·log(1 + exp(−yᵢ(xᵢᵀw + b))) + ½‖w‖², where s is `sample_weight` times `class_weight`.

    With three or more classes the loss is the multinomial one, and each class has its own w and b. `n_jobs` is a
    number of threads.
    """

    warm_start: bool = False

    def __init__(
        self,
        C: float = 1.0,
        *,
        fit_intercept: bool = True,
        tol: float = 1e-10,
        max_iter: int = 1000,
        random_state: Any = 0,
        class_weight: Any = None,
        warm_start: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self.C = C
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state
        self.class_weight = class_weight
        self.warm_start = warm_start
        self.n_jobs = n_jobs

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        check_strength(self.C, "C")
        check_flag(self.warm_start, "warm_start")
        C, settings, threads = float(self.C), self._settings(), self._threads()
        examples = self._read(X, y, sample_weight)
        with use_threads(threads):
            fit = self._fitter(examples, C, settings)(C, self._last_fit())
        self._keep(fit)
        self.n_iter_ = np.array([fit.iterations])
        warn_of_shortfalls([fit])
        return self

    def _last_fit(self) -> Fit | None:
        if not (self.warm_start and hasattr(self, "coef_")):
            return None
        coefficients, scores = (
            np.array(self.coef_, np.float64, ndmin=2),
            len(self.classes_) if len(self.classes_) > 2 else 1,
        )
        if coefficients.shape != (scores, self.n_features_in_):
            raise ValueError(
                f"warm_start needs the {max(2, len(coefficients))} classes and {coefficients.shape[1]} features of the "
                f"last fit, and the data has {len(self.classes_)} and {self.n_features_in_}"
            )
        intercepts = np.full(scores, getattr(self, "intercept_", 0.0), dtype=np.float64)
        return Fit(coefficients, intercepts) if scores > 1 else Fit(coefficients[0], intercepts[0])
