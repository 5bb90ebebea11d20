"""Logistic regression with C chosen by cross-validation."""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise, repeat
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.metrics import check_scoring
from sklearn.model_selection import check_cv
from sklearn.utils import _safe_indexing, check_scalar
from sklearn.utils.metadata_routing import MetadataRouter

from arssn_bench.estimators import scoring
from arssn_bench.estimators.fitting import Fit, Settings
from arssn_bench.estimators.linear_model import check_strength, checked_weights, warn_of_shortfalls
from arssn_bench.estimators.logistic import Examples, LogisticModel, LogisticRegression
from arssn_bench.kernels.threads import use_threads

_FITS_TO_EXTRAPOLATE = 3

Path = dict[float, Fit]  # by rising C


class LogisticRegressionCV(LogisticModel):
    """Fits `LogisticRegression` at the one of `Cs` that scores best in cross-validation.

    Each fold goes up through `Cs`, with warm starts. `Cs`, `cv` and `scoring` are as in scikit-learn. Folds share the
    `n_jobs` threads.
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
        """Choose C by cross-validation, and then fit all the rows at that C.

        `metadata` is `groups` for the splitter, or anything that scikit-learn's routing sends on.
        """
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
        at_once, every_row = min(threads, max(1, len(folds) - 1)), np.arange(len(examples.labels))

        def try_fold(fold: tuple[NDArray, NDArray], guide: Path | None = None) -> tuple[Path, list[float]]:
            train, test = (every_row[np.asarray(rows)] for rows in fold)
            with use_threads(threads // at_once if guide else threads):
                path = self._path(examples.take(train), settings, guide)
                return path, self._scores(path, examples, test, for_scorer)

        with use_threads(threads), ThreadPoolExecutor(at_once) as pool:
            try:
                first = try_fold(folds[0])
                others = (pool.map if at_once > 1 else map)(try_fold, folds[1:], repeat(first[0]))
                paths, scores = zip(first, *others, strict=True)
            except BaseException:
                settings.abandoned.set()
                raise
            self.scores_ = np.array(scores)
            if np.isnan(self.scores_).any():
                raise ValueError("a fold's score is NaN, so C can't be chosen")
            best = int(np.argmax(self.scores_.sum(axis=0)))
            self.C_ = float(self.Cs_[best])
            fit = self._fitter(examples, self.C_, settings)(self.C_, paths[0][self.C_])
        self._keep(fit)
        self.n_iter_ = np.array([[path[C].iterations for C in self.Cs_] for path in paths])
        warn_of_shortfalls([*(fit for path in paths for fit in path.values()), fit])
        return self

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None, **metadata: Any) -> float:
        """Return the model's score on X and y by `scoring`, which as in scikit-learn is accuracy by default."""
        given = scoring.routed(self, "score", sample_weight=sample_weight, **metadata).for_scorer
        return self._scorer()(self, X, y, **given)

    def get_metadata_routing(self) -> MetadataRouter:
        return scoring.router(self, self.cv, self._scorer())

    def _scorer(self) -> Any:
        if not (self.scoring is None or isinstance(self.scoring, str) or callable(self.scoring)):
            raise ValueError(f"scoring is one scorer or its name, not {self.scoring!r}")
        return check_scoring(self, "accuracy" if self.scoring is None else self.scoring)

    def _path(self, examples: Examples, settings: Settings, guide: Path | None) -> Path:
        if not len(examples.labels):
            raise ValueError("a fold has no row with weight to train on")
        fitter = self._fitter(examples, self.Cs_.max(), settings)
        fits: Path = {}
        for C in np.unique(self.Cs_).tolist():
            fits[C] = fitter(C, _guess(fits, C, guide))
        return fits

    def _scores(self, path: Path, examples: Examples, rows: NDArray, metadata: dict[str, Any]) -> list[float]:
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
        return [scorer(self._as_model(C, path[C]), matrix, labels, **given) for C in self.Cs_]

    def _as_model(self, C: float, fit: Fit) -> LogisticRegression:
        model = LogisticRegression(C, fit_intercept=self.fit_intercept)
        model.classes_, model.n_features_in_ = self.classes_, self.n_features_in_
        model._keep(fit)
        return model


def _guess(fits: Path, C: float, guide: Path | None) -> Fit | None:
    """Guess the fit at C, as a warm start, by a polynomial in log C through the last fits.

    Far beyond them the polynomial would be wild, so it goes one step at most. Another fold's path bends in much the
    same way, so the error that the polynomial makes on that `guide` is taken off.
    """
    known = dict(list({math.log(c): c for c in fits}.items())[-_FITS_TO_EXTRAPOLATE:])
    step = min((later - earlier for earlier, later in pairwise(known)), default=math.inf)
    place, terms = min(math.log(C), max(known, default=0) + step), [(1.0, guide[C])] if guide else []
    for own, c in known.items():
        share = math.prod((place - other) / (own - other) for other in known if other != own)
        terms += [(share, fits[c]), (-share, guide[c])] if guide else [(share, fits[c])]
    coefficients: Any = sum(share * fit.coefficients for share, fit in terms)
    return Fit(coefficients, sum(share * fit.intercept for share, fit in terms)) if terms else None


def _grid(Cs: Any) -> NDArray:
    if isinstance(Cs, Integral):
        return np.logspace(-4, 4, check_scalar(Cs, "Cs", Integral, min_val=1))
    if np.ndim(Cs) != 1 or not len(Cs):
        raise ValueError(f"Cs is a count or a list of values of C, not {Cs!r}")
    for C in Cs:
        check_strength(C, "each of Cs")
    return np.array(Cs, dtype=np.float64)
