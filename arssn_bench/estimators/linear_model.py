"""What the estimators share: their checks, their threads and their predictions."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from threading import Event
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_array, check_random_state, check_scalar
from sklearn.utils.extmath import safe_sparse_dot
from sklearn.utils.validation import check_is_fitted, validate_data

from arssn_bench.estimators.arguments import check_flag
from arssn_bench.estimators.fitting import Fit, FitSettings
from arssn_bench.kernels.threads import available_cores, permitted_threads

MOST_ITERATIONS = 1000

_FLOATS = np.float64, np.float32  # any other type becomes the first
_AS_MATRIX = {"accept_sparse": "csr", "dtype": _FLOATS}


class LinearModel(BaseEstimator):
    """The base class of the estimators."""

    fit_intercept: bool
    tol: float
    max_iter: int | None
    random_state: Any
    n_jobs: int | None
    coef_: NDArray
    intercept_: Any

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    @contextmanager
    def _all_or_nothing(self) -> Iterator[None]:
        """Put the attributes back as they were if the block raises, so that no model is half of two fits."""
        before = vars(self).copy()
        try:
            yield
        except BaseException:
            self.__dict__ = before
            raise

    def _settings(self) -> FitSettings:
        check_flag(self.fit_intercept, "fit_intercept")
        check_scalar(self.tol, "tol", Real, min_val=0)
        if np.isnan(self.tol):
            raise ValueError("tol is NaN")
        max_iter = MOST_ITERATIONS if self.max_iter is None else self.max_iter
        check_scalar(max_iter, "max_iter", Integral, min_val=1)
        seed = self.random_state
        if not (isinstance(seed, Integral) and 0 <= int(seed) < 2**32):
            seed = check_random_state(seed).randint(2**31 - 1)
        return FitSettings(float(self.tol), int(max_iter), int(seed), Event())

    def _checked(self, X: Any, y: Any, **options: bool) -> tuple[Any, NDArray]:
        """Validate X and y, and return them as the solvers take them.

        scikit-learn's checks take a fifth of a small fit, so plain arrays that need no conversion skip them.
        """
        if _is_ready(X, y):
            self.n_features_in_ = X.shape[1]
            self.__dict__.pop("feature_names_in_", None)
        else:
            X, y = validate_data(self, X, y, **_AS_MATRIX, **options)
        return X.astype(np.float64, copy=False) if scipy.sparse.issparse(X) else X, y

    def _threads(self) -> int:
        if self.n_jobs is None:
            return permitted_threads()
        check_scalar(self.n_jobs, "n_jobs", Integral)
        if self.n_jobs == 0:
            raise ValueError("n_jobs is a number of threads, or -1 for all cores, and can't be 0")
        return int(self.n_jobs if self.n_jobs > 0 else max(1, available_cores() + 1 + self.n_jobs))

    def _linear(self, X: ArrayLike) -> NDArray:
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, **_AS_MATRIX)
        return safe_sparse_dot(X, self.coef_.T, dense_output=True) + self.intercept_


def _is_ready(X: Any, y: Any) -> bool:
    values = X.data if type(X) in (scipy.sparse.csr_matrix, scipy.sparse.csr_array) else X
    if not (type(values) is type(y) is np.ndarray and values.dtype in _FLOATS and y.dtype.kind in "bif"):
        return False
    with np.errstate(all="ignore"):  # `einsum` adds twice as fast as `sum`
        total = np.einsum(values, range(values.ndim), []) + y.sum()
    return X.ndim == 2 and 0 not in X.shape and y.shape == X.shape[:1] and np.isfinite(total)


def warn_of_shortfalls(fits: Iterable[Fit]) -> None:
    for shortfall in dict.fromkeys(fit.shortfall for fit in fits if fit.shortfall):
        warnings.warn(shortfall, ConvergenceWarning, stacklevel=3)


def checked_weights(sample_weight: Any, rows: int) -> NDArray:
    if sample_weight is None:
        return np.ones(rows)
    if np.isscalar(sample_weight):
        sample_weight = np.full(rows, sample_weight)
    weights = check_array(sample_weight, ensure_2d=False, dtype=np.float64, copy=True, input_name="sample_weight")
    if weights.shape != (rows,):
        raise ValueError(f"sample_weight has shape {weights.shape}, and the data has {rows} rows")
    if weights.min() < 0 or weights.max() == 0:
        raise ValueError("sample_weight must have no negative value, and at least one non-zero weight")
    return weights


def rows_with_weight(matrix: Any, y: NDArray, weights: NDArray) -> tuple[Any, NDArray, NDArray]:
    """Return the data without its rows of weight 0. Such a weight would not cancel a huge fill value in the row."""
    if weights.all():
        return matrix, y, weights
    rows = np.flatnonzero(weights)
    return matrix[rows], y[rows], weights[rows]
