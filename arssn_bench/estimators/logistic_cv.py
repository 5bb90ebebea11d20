"""Logistic regression with C chosen by cross-validation."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from itertools import repeat
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.metrics import check_scoring
from sklearn.model_selection import check_cv
from sklearn.utils import check_scalar
from sklearn.utils.metadata_routing import MetadataRouter

from arssn_bench.estimators import arguments, compiling, cv_attributes, lockstep, scoring
from arssn_bench.estimators.arguments import CHANGING, DEPRECATED, check_flag, check_strength, is_unset
from arssn_bench.estimators.fitting import Fit, FitSettings
from arssn_bench.estimators.linear_model import MOST_ITERATIONS, checked_weights, rows_with_weight, warn_of_shortfalls
from arssn_bench.estimators.logistic import Examples, LogisticModel, LogisticRegression
from arssn_bench.estimators.paths import Path, guess
from arssn_bench.kernels.lanes import LANES
from arssn_bench.kernels.threads import thread_count, use_threads


@arguments.with_defaults_on_class
class LogisticRegressionCV(LogisticModel):
    """Fits `LogisticRegression` at the one of `Cs`, and of `l1_ratios`, that scores best in cross-validation.

    Each fold goes up through `Cs`, with warm starts. `Cs`, `l1_ratios`, `cv`, `scoring` and `refit` are as in
    scikit-learn. `n_jobs` is a number of threads.

    By default `C_` is a number, and `scores_` has the shape (folds, Cs), or (folds, l1_ratios, Cs) if those are given.
    With `use_legacy_attributes` set to True or False, the attributes have scikit-learn's shapes for that value.
    """

    def __init__(
        self,
        Cs: int | ArrayLike = 10,
        *,
        cv: Any = None,
        scoring: Any = None,
        fit_intercept: bool = True,
        tol: float = 1e-10,
        max_iter: int = MOST_ITERATIONS,
        random_state: Any = 0,
        class_weight: Any = None,
        n_jobs: int | None = None,
        l1_ratios: ArrayLike | None = None,
        refit: bool = True,
        use_legacy_attributes: bool | str | None = None,
        penalty: str | None = DEPRECATED,
        solver: str = "lbfgs",
        intercept_scaling: float = 1.0,
        dual: bool = False,
        multi_class: str = DEPRECATED,
        verbose: int = 0,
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
        self.l1_ratios = l1_ratios
        self.refit = refit
        self.use_legacy_attributes = use_legacy_attributes
        self.penalty = penalty
        self.solver = solver
        self.intercept_scaling = intercept_scaling
        self.dual = dual
        self.multi_class = multi_class
        self.verbose = verbose

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None, **metadata: Any) -> Self:
        """Choose C by cross-validation, and then fit all the rows at that C.

        `metadata` is `groups` for the splitter, or anything that scikit-learn's routing sends on.
        """
        check_flag(self.refit, "refit")
        legacy, given = _legacy(self.use_legacy_attributes), _listed(self.l1_ratios)
        ratios = arguments.l1_shares(self.penalty, given, "l1_ratios")
        settings, threads = self._settings(), self._threads()
        with self._all_or_nothing(), use_threads(threads):
            self.Cs_, self.l1_ratios_ = _grid(self.Cs), np.array([None] if given is None else ratios)
            examples = self._read(X, y, sample_weight, any(ratios))
            self._scorer()  # so that a bad one is refused before the fits
            if sample_weight is not None:
                sample_weight = checked_weights(sample_weight, len(examples.labels))
            for_splitter, for_scorer = scoring.routed(self, "fit", sample_weight=sample_weight, **metadata)
            folds = self._folds(examples, for_splitter)
            paths = [self._paths(examples, [train for train, _ in folds], ratio, settings) for ratio in ratios]
            fits = [[[path[k][C] for C in self.Cs_] for path in paths] for k in range(len(folds))]
            scores = np.array(
                [
                    self._scores(own, ratios, examples, test, for_scorer)
                    for own, (_, test) in zip(fits, folds, strict=True)
                ]
            )
            if np.isnan(scores).any():
                raise ValueError("a fold's score is NaN, so C can't be chosen")
            C, ratio, fit = self._choose(scores, fits, ratios)
            if self.refit:
                fit = self._fitter(examples, C, ratio, settings)(C, paths[ratios.index(ratio)][-1].get(C, fit))
            self._keep(fit)
            every_fit = [one for by_ratio in fits for by_C in by_ratio for one in by_C]
            search = cv_attributes.Search(scores, *self._tables(every_fit, scores.shape), C, ratio)
            self.__dict__.update(cv_attributes.attributes(search, self.classes_, legacy, given is not None))
            warn_of_shortfalls([*every_fit, fit])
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
        return check_scoring(self, "accuracy" if is_unset(self.scoring) else self.scoring)

    def _folds(self, examples: Examples, metadata: dict[str, Any]) -> list[tuple[NDArray, NDArray]]:
        """Return the numbers of each fold's rows to train on and to score."""
        splitter, every_row = check_cv(self.cv, examples.labels, classifier=True), np.arange(len(examples.labels))
        splits = splitter.split(examples.matrix, examples.labels, **metadata)
        folds = [(every_row[np.asarray(train)], every_row[np.asarray(test)]) for train, test in splits]
        if not folds:
            raise ValueError("cv gives no folds")
        if not all(examples.weights[train].any() for train, _ in folds):
            raise ValueError("a fold has no row with weight to train on")
        return folds

    def _paths(self, examples: Examples, trains: list[NDArray], l1_ratio: float, settings: FitSettings) -> list[Path]:
        """Return each fold's path. One more may follow, of fits to all the rows, from which a refit can start."""
        Cs, paths = np.unique(self.Cs_).tolist(), [Path() for _ in trains]
        suits = len(self.classes_) == 2 and not l1_ratio and not self._penalizes_intercept and len(trains) > 1
        suits = suits and lockstep.suits(examples.matrix)
        is_put_off = suits and lockstep.is_put_off(examples.matrix)
        if suits and not is_put_off:
            paths = self._in_lockstep(examples, trains, Cs, settings) or paths
        with compiling.patience() if is_put_off else nullcontext():
            self._complete(paths, examples, trains, l1_ratio, settings)
        return paths

    def _in_lockstep(
        self, examples: Examples, trains: list[NDArray], Cs: list[float], settings: FitSettings
    ) -> list[Path]:
        counts = [np.bincount(train, minlength=len(examples.labels)) for train in trains]
        counts += [np.ones(len(examples.labels), int)] * bool(
            self.refit and len(trains) % LANES
        )  # in a lane that is spare
        kept = examples.weights > 0
        matrix, labels, weights = rows_with_weight(*examples)
        signs, paths = np.where(labels == self.classes_[1], 1.0, -1.0), []
        weights_by_fold = [weights * count[kept] for count in counts]
        if any(np.ptp(signs[own > 0]) == 0 for own in weights_by_fold):
            return []
        for first in range(0, len(counts), LANES):
            together = lockstep.Lockstep(matrix, signs, weights_by_fold[first : first + LANES], self.fit_intercept)
            paths += together.paths(Cs, settings)
        return paths

    def _complete(
        self, paths: list[Path], examples: Examples, trains: list[NDArray], l1_ratio: float, settings: FitSettings
    ) -> None:
        """Add the fits that the paths lack. The first fold goes ahead as a guide, and the others share the threads."""
        threads, Cs = thread_count(), np.unique(self.Cs_).tolist()
        at_once = min(threads, max(1, len(trains) - 1))

        def follow(fits: Path, train: NDArray, guide: Path | None = None) -> None:
            if len(fits) == len(Cs):
                return
            with use_threads(threads // at_once if guide else threads):
                fitter = self._fitter(examples.take(train), Cs[-1], l1_ratio, settings)
                for C in Cs[len(fits) :]:
                    # A polynomial would fill in the zeros of an L1 term.
                    fits[C] = fitter(C, next(reversed(fits.values()), None) if l1_ratio else guess(fits, C, guide))

        with ThreadPoolExecutor(at_once) as pool:
            try:
                follow(paths[0], trains[0])
                list((pool.map if at_once > 1 else map)(follow, paths[1:], trains[1:], repeat(paths[0])))
            except BaseException:
                settings.abandoned.set()
                raise

    def _scores(
        self, fits: list[list[Fit]], ratios: list[float], examples: Examples, rows: NDArray, metadata: dict[str, Any]
    ) -> list[list[float]]:
        """Return the scores on those rows of one fold's fits, which are listed by L1 ratio and then by C."""
        if "sample_weight" in metadata:
            rows = rows[np.asarray(metadata["sample_weight"])[rows] != 0]
        if not len(rows):
            raise ValueError("a fold has no row with weight to score")
        scorer = scoring.accuracy if is_unset(self.scoring) else scoring.knowing_classes(self._scorer(), self.classes_)
        given = {name: scoring.on_rows(value, rows, len(examples.labels)) for name, value in metadata.items()}
        matrix, labels = examples.matrix[rows], examples.labels[rows]
        return [
            [
                scorer(self._as_model(C, ratio, fit), matrix, labels, **given)
                for C, fit in zip(self.Cs_, path, strict=True)
            ]
            for ratio, path in zip(ratios, fits, strict=True)
        ]

    def _as_model(self, C: float, l1_ratio: float, fit: Fit) -> LogisticRegression:
        model = LogisticRegression(C, fit_intercept=self.fit_intercept, l1_ratio=l1_ratio)
        model.classes_, model.n_features_in_ = self.classes_, self.n_features_in_
        model._keep(fit)
        return model

    def _choose(self, scores: NDArray, fits: list[list[list[Fit]]], ratios: list[float]) -> tuple[float, float, Fit]:
        """Return the best C and L1 ratio, and a fit there from which to refit.

        With no refit, each fold has its own best, and the result is their mean. Of equal scores, the earlier C wins.
        """
        tables = scores.sum(axis=0, keepdims=True) if self.refit else scores
        at_C, at_ratio = np.divmod([table.T.argmax() for table in tables], len(ratios))
        best = [own[i][j] for own, i, j in zip(fits, at_ratio, at_C, strict=False)]
        mean = Fit(
            np.mean([fit.coefficients for fit in best], axis=0), np.mean([fit.intercept for fit in best], axis=0)
        )
        return float(self.Cs_[at_C].mean()), float(np.take(ratios, at_ratio).mean()), mean

    def _tables(self, fits: list[Fit], shape: tuple[int, ...]) -> tuple[NDArray, NDArray]:
        """Return those fits' counts of iterations in that shape, and their coefficients with two more axes."""
        (rows, features), columns = self.coef_.shape, self.n_features_in_ + bool(self.fit_intercept)
        coefficients = np.empty((len(fits), rows, columns))
        for own, fit in zip(coefficients, fits, strict=True):
            own[:, :features], own[:, features:] = fit.coefficients, np.reshape(fit.intercept, (-1, 1))
        return np.reshape([fit.iterations for fit in fits], shape), coefficients.reshape(*shape, rows, columns)


def _legacy(value: Any) -> bool | None:
    if isinstance(value, str) and value == CHANGING:  # which scikit-learn takes as True
        return True
    if value is not None:
        check_flag(value, "use_legacy_attributes")
    return None if value is None else bool(value)


def _listed(l1_ratios: Any) -> list[Any] | None:
    if is_unset(l1_ratios):
        return None
    if np.ndim(l1_ratios) != 1 or not len(l1_ratios):
        raise ValueError(f"l1_ratios is a list of numbers from 0 to 1, not {l1_ratios!r}")
    return list(l1_ratios)


def _grid(Cs: Any) -> NDArray:
    if isinstance(Cs, Integral):
        return np.logspace(-4, 4, check_scalar(Cs, "Cs", Integral, min_val=1))
    if np.ndim(Cs) != 1 or not len(Cs):
        raise ValueError(f"Cs is a count or a list of values of C, not {Cs!r}")
    for C in Cs:
        check_strength(C, "each of Cs")
    return np.array(Cs, dtype=np.float64)
