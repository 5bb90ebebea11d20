"""Logistic regression at one C, and what it shares with cross-validation."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray
from scipy.special import log_softmax, softmax
from sklearn.base import ClassifierMixin
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from arssn_bench.estimators import arguments
from arssn_bench.estimators.arguments import DEPRECATED, check_choice, check_flag, check_strength
from arssn_bench.estimators.fitting import Design, Fit, FitSettings
from arssn_bench.estimators.linear_model import (
    MOST_ITERATIONS,
    LinearModel,
    checked_weights,
    rows_with_weight,
    warn_of_shortfalls,
)
from arssn_bench.estimators.with_l1 import L1Design
from arssn_bench.kernels.threads import use_threads

# The intercept of a class with no weight is −∞ at the optimum. Metrics refuse that, and exp of this is 0 too.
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
    class_weight: Any
    solver: str
    intercept_scaling: float
    dual: bool
    multi_class: str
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

    def sparsify(self) -> Self:
        """Store `coef_` as a sparse matrix, which saves memory if an L1 term has left most of it 0."""
        check_is_fitted(self)
        self.coef_ = scipy.sparse.csr_matrix(self.coef_)
        return self

    def densify(self) -> Self:
        """Store `coef_` as an array again."""
        check_is_fitted(self)
        self.coef_ = _dense(self.coef_)
        return self

    def _likeliest(self, scores: NDArray) -> NDArray:
        return self.classes_[(scores[:, 0] > 0).astype(np.intp) if scores.shape[1] == 1 else scores.argmax(axis=1)]

    def _read(self, X: ArrayLike, y: ArrayLike, sample_weight: Any, has_l1: bool) -> Examples:
        """Check the arguments that both classifiers have, check the data, weigh its rows and set `classes_`."""
        check_choice(self.solver, "solver", arguments.LOGISTIC_SOLVERS)
        check_choice(self.multi_class, "multi_class", ("auto", "ovr", "multinomial", DEPRECATED))
        check_flag(self.dual, "dual")
        matrix, labels = self._checked(X, y)
        weights = checked_weights(sample_weight, len(labels))
        self.classes_ = _classes(labels[weights > 0])
        if len(self.classes_) < 2:  # as when bagging has drawn no row of a rare class
            self.classes_ = _classes(labels)
        if len(self.classes_) < 2:
            raise ValueError("the data holds only one class, and two are needed")
        arguments.check_classes(len(self.classes_), self.solver, self.multi_class, has_l1)
        if self.class_weight is not None:
            _weigh_by_class(self.class_weight, labels, weights)
        return Examples(matrix, labels, weights)

    @property
    def _penalizes_intercept(self) -> bool:
        return bool(self.fit_intercept) and self.solver == "liblinear"

    def _fitter(self, examples: Examples, largest_C: float, l1_ratio: float, settings: FitSettings) -> Fitter:
        matrix, labels, weights = rows_with_weight(*examples)
        if len(self.classes_) > 2:
            return self._multinomial_fitter(Examples(matrix, labels, weights), largest_C, settings)
        signs = np.where(labels == self.classes_[1], 1.0, -1.0)

        def on(matrix: Any, intercept: bool) -> Fitter:
            if l1_ratio:
                with_l1 = L1Design(matrix, signs, weights, intercept)
                return lambda C, start: with_l1.fit((1 - l1_ratio) / C, l1_ratio / C, settings, start)
            design = Design("logistic", matrix, weights, intercept, 1 / largest_C)
            return lambda C, start: design.fit(signs[None], 1 / C, settings, start)[0]

        if self._penalizes_intercept:
            check_strength(height := self.intercept_scaling, "intercept_scaling")
            return _intercept_from_last_column(on(_beside_constant(matrix, height), False), height)
        if self.fit_intercept and np.all(signs == signs[0]):
            return lambda C, start: Fit(np.zeros(matrix.shape[1]), -_NEVER * signs[0])
        return on(matrix, self.fit_intercept)

    def _multinomial_fitter(self, examples: Examples, largest_C: float, settings: FitSettings) -> Fitter:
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


def _classes(labels: NDArray) -> NDArray:
    # The check is slow, and whole numbers always pass it.
    if labels.dtype.kind not in "biu" and not (labels.dtype.kind == "f" and np.all(labels % 1 == 0)):
        check_classification_targets(labels)
    return np.unique(labels)


def _weigh_by_class(class_weight: Any, labels: NDArray, weights: NDArray) -> None:
    """Multiply each row's weight by its class's, in place."""
    counted, given = weights > 0, class_weight
    classes, codes = np.unique(labels[counted], return_inverse=True)
    if isinstance(given, dict):  # it may name a class whose rows all have the weight 0
        absent = set(labels[~counted].tolist()) - set(classes.tolist())
        given = {label: weight for label, weight in given.items() if label not in absent}
    by_class = compute_class_weight(given, classes=classes, y=labels[counted], sample_weight=weights[counted])
    if not (np.all((by_class >= 0) & (by_class < np.inf)) and by_class.any()):
        raise ValueError(f"class_weight must be finite, never negative and not 0 for every row, not {class_weight}")
    weights[counted] *= by_class[codes]


def _beside_constant(matrix: Any, height: float) -> Any:
    column = np.full((matrix.shape[0], 1), float(height))
    if scipy.sparse.issparse(matrix):
        return scipy.sparse.hstack([matrix, scipy.sparse.csr_array(column)], "csr")
    return np.hstack([matrix, column])


def _intercept_from_last_column(fitter: Fitter, height: float) -> Fitter:
    """Return a fitter of LIBLINEAR's model, whose intercept is a constant column that is penalized like any other."""

    def fit(C: float, start: Fit | None) -> Fit:
        found = fitter(C, start and Fit(np.append(start.coefficients, start.intercept / height), 0.0))
        return found._replace(coefficients=found.coefficients[:-1], intercept=height * found.coefficients[-1])

    return fit


def _dense(coefficients: Any) -> NDArray:
    return coefficients.toarray() if scipy.sparse.issparse(coefficients) else coefficients


def _for_each_class(scores: NDArray) -> NDArray:
    """Return scores with a column for each class. Two classes come with one column, which is the second's lead."""
    return np.minimum(scores * [-1, 1], 0) if scores.shape[1] == 1 else scores


@arguments.with_defaults_on_class
class LogisticRegression(LogisticModel):
    """Minimizes C·Σ sᵢ·log(1 + exp(−yᵢ(xᵢᵀw + b))) + r·‖w‖₁ + ½(1 − r)·‖w‖².

    Here s is `sample_weight` times `class_weight`, and r is `l1_ratio`. With three or more classes the loss is the
    multinomial one, each class has its own w and b, and r must be 0. `n_jobs` is a number of threads.

    `dual` and `verbose` are ignored. So is `solver`, except that "liblinear" penalizes b, as it does in scikit-learn.
    """

    def __init__(
        self,
        C: float = 1.0,
        *,
        fit_intercept: bool = True,
        tol: float = 1e-10,
        max_iter: int = MOST_ITERATIONS,
        random_state: Any = 0,
        class_weight: Any = None,
        warm_start: bool = False,
        n_jobs: int | None = None,
        l1_ratio: float | None = 0.0,
        penalty: str | None = DEPRECATED,
        solver: str = "lbfgs",
        intercept_scaling: float = 1.0,
        dual: bool = False,
        multi_class: str = DEPRECATED,
        verbose: int = 0,
    ) -> None:
        self.C = C
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state
        self.class_weight = class_weight
        self.warm_start = warm_start
        self.n_jobs = n_jobs
        self.l1_ratio = l1_ratio
        self.penalty = penalty
        self.solver = solver
        self.intercept_scaling = intercept_scaling
        self.dual = dual
        self.multi_class = multi_class
        self.verbose = verbose

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        if isinstance(self.C, str | None):
            raise TypeError(f"C must be a number, not {self.C!r}. It is the first argument, so give penalty by name")
        check_strength(self.C, "C")
        check_flag(self.warm_start, "warm_start")
        (l1_ratio,) = arguments.l1_shares(self.penalty, None if self.l1_ratio is None else [self.l1_ratio], "l1_ratio")
        C, settings, threads = float(self.C), self._settings(), self._threads()
        with self._all_or_nothing():
            examples = self._read(X, y, sample_weight, l1_ratio > 0)
            with use_threads(threads):
                fit = self._fitter(examples, C, l1_ratio, settings)(C, self._last_fit())
            self._keep(fit)
            self.n_iter_ = np.array([fit.iterations])
            warn_of_shortfalls([fit])
        return self

    def _last_fit(self) -> Fit | None:
        if not (self.warm_start and hasattr(self, "coef_")):
            return None
        coefficients, scores = (
            np.array(_dense(self.coef_), np.float64, ndmin=2),
            len(self.classes_) if len(self.classes_) > 2 else 1,
        )
        if coefficients.shape != (scores, self.n_features_in_):
            raise ValueError(
                f"warm_start needs the {max(2, len(coefficients))} classes and {coefficients.shape[1]} features of the "
                f"last fit, and the data has {len(self.classes_)} and {self.n_features_in_}"
            )
        intercepts = np.full(scores, getattr(self, "intercept_", 0.0), dtype=np.float64)
        return Fit(coefficients, intercepts) if scores > 1 else Fit(coefficients[0], intercepts[0])
