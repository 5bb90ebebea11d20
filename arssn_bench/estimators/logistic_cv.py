"""Logistic regression with C chosen by cross-validation."""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.metrics import check_scoring
from sklearn.model_selection import check_cv
from sklearn.utils import _safe_indexing, check_scalar
from sklearn.utils.metadata_routing import MetadataRouter

from arssn_bench.estimators import scoring
from arssn_bench.estimators.classifier import Examples, LogisticModel
from arssn_bench.estimators.fitting import Fit, Settings
from arssn_bench.estimators.linear_model import check_strength, checked_weights, warn_of_shortfalls
from arssn_bench.estimators.logistic import LogisticRegression
from arssn_bench.kernels.threads import use_threads

_FITS_TO_EXTRAPOLATE = 3


class LogisticRegressionCV(LogisticModel):
    """`LogisticRegression` at the best of `Cs`. Each fold goes up through them, with warm starts.

    `Cs`, `cv` and `scoring` are as in scikit-learn. Folds share the `n_jobs` threads.
    """

    def __init__(
        self,
        Cs: int | ArrayLike = 10,
        *,
        cv: Any = None,
        scoring: Any = None,
        fit_intercept: bool = True,
        tol: float = 1e-10,
        max_iter: int = 1000,
        random_state: Any = 0,
        class_weight: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.Cs = Cs
        self.cv = cv
        self.scoring = scoring
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state
        self.class_weight = class_weight
        self.n_jobs = n_jobs

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None, **metadata: Any) -> Self:
        """`metadata` is `groups` for the splitter, or anything that scikit-learn's routing sends on."""
        self.Cs_ = _grid(self.Cs)
        settings, threads = self._settings(), self._threads()
        examples = self._read(X, y, sample_weight)
        if sample_weight is not None:
            sample_weight = checked_weights(sample_weight, len(examples.labels))
        for_splitter, for_scorer = scoring.routed(self, "fit", sample_weight=sample_weight, **metadata)
        splitter = check_cv(self.cv, examples.labels, classifier=True)
        folds = list(splitter.split(examples.matrix, examples.labels, **for_splitter))
        if not folds:
            raise ValueError("cv gives no folds")
        at_once, every_row = min(threads, len(folds)), np.arange(len(examples.labels))

        def try_fold(fold: tuple[NDArray, NDArray]) -> tuple[list[Fit], list[float]]:
            train, test = (every_row[np.asarray(rows)] for rows in fold)
            with use_threads(threads // at_once):
                path = self._path(examples.take(train), settings)
                return path, self._scores(path, examples, test, for_scorer)

        with use_threads(threads), ThreadPoolExecutor(at_once) as pool:
            try:
                paths, scores = zip(*(pool.map if at_once > 1 else map)(try_fold, folds), strict=True)
            except BaseException:
                settings.abandoned.set()
                raise
            self.scores_ = np.array(scores)
            if np.isnan(self.scores_).any():
                raise ValueError("a fold's score is NaN, so C can't be chosen")
            best = int(np.argmax(self.scores_.sum(axis=0)))
            self.C_ = float(self.Cs_[best])
            fit = self._fitter(examples, self.C_, settings)(self.C_, paths[0][best])
        self._keep(fit)
        self.n_iter_ = np.array([[fit.iterations for fit in path] for path in paths])
        warn_of_shortfalls([*(fit for path in paths for fit in path), fit])
        return self

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None, **metadata: Any) -> float:
        """By `scoring`, as in scikit-learn."""
        given = scoring.routed(self, "score", sample_weight=sample_weight, **metadata).for_scorer
        return self._scorer()(self, X, y, **given)

    def get_metadata_routing(self) -> MetadataRouter:
        return scoring.router(self, self.cv, self._scorer())

    def _scorer(self) -> Any:
        if not (self.scoring is None or isinstance(self.scoring, str) or callable(self.scoring)):
            raise ValueError(f"scoring is one scorer or its name, not {self.scoring!r}")
        return check_scoring(self, "accuracy" if self.scoring is None else self.scoring)

    def _path(self, examples: Examples, settings: Settings) -> list[Fit]:
        if not len(examples.labels):
            raise ValueError("a fold has no row with weight to train on")
        fitter = self._fitter(examples, self.Cs_.max(), settings)
        fits: dict[float, Fit] = {}
        for C in np.unique(self.Cs_):
            fits[C] = fitter(C, _extrapolated(fits, C))
        return [fits[C] for C in self.Cs_]

    def _scores(self, path: list[Fit], examples: Examples, rows: NDArray, metadata: dict[str, Any]) -> list[float]:
        if "sample_weight" in metadata:
            rows = rows[np.asarray(metadata["sample_weight"])[rows] != 0]
        if not len(rows):
            raise ValueError("a fold has no row with weight to score")
        scorer = scoring.accuracy if self.scoring is None else scoring.knowing_classes(self._scorer(), self.classes_)
        given = {
            name: _safe_indexing(value, rows) if np.shape(value)[:1] == examples.labels.shape else value
            for name, value in metadata.items()
        }
        matrix, labels = examples.matrix[rows], examples.labels[rows]
        return [scorer(self._as_model(*at), matrix, labels, **given) for at in zip(self.Cs_, path, strict=True)]

    def _as_model(self, C: float, fit: Fit) -> LogisticRegression:
        model = LogisticRegression(C, fit_intercept=self.fit_intercept)
        model.classes_, model.n_features_in_ = self.classes_, self.n_features_in_
        model._keep(fit)
        return model


def _extrapolated(fits: dict[float, Fit], C: float) -> Fit | None:
    """By a polynomial in log C through the last fits. Far beyond them it would be wild, so it goes one step at most."""
    if not fits:
        return None
    known = list(fits)[-_FITS_TO_EXTRAPOLATE:]
    at = [math.log(c) for c in known]
    step = min((later - earlier for earlier, later in pairwise(at)), default=math.inf)
    if not step:  # two values of C so close that their logarithms are equal
        return fits[known[-1]]
    place = min(math.log(C), at[-1] + step)
    shares = [math.prod((place - other) / (own - other) for other in at if other != own) for own in at]
    coefficients: Any = sum(share * fits[c].coefficients for share, c in zip(shares, known, strict=True))
    return Fit(coefficients, sum(share * fits[c].intercept for share, c in zip(shares, known, strict=True)))


def _grid(Cs: Any) -> NDArray:
    if isinstance(Cs, Integral):
        return np.logspace(-4, 4, check_scalar(Cs, "Cs", Integral, min_val=1))
    if np.ndim(Cs) != 1 or not len(Cs):
        raise ValueError(f"Cs is a count or a list of values of C, not {Cs!r}")
    for C in Cs:
        check_strength(C, "each of Cs")
    return np.array(Cs, dtype=np.float64)
