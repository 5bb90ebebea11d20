"""Logistic regression at one C."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from arssn_bench.estimators.classifier import LogisticModel
from arssn_bench.estimators.fitting import Fit
from arssn_bench.estimators.linear_model import check_flag, check_strength, warn_of_shortfalls
from arssn_bench.kernels.threads import use_threads


class LogisticRegression(LogisticModel):
    """Minimizes C·Σ sᵢ·log(1 + exp(−yᵢ(xᵢᵀw + b))) + ½‖w‖², where s is `sample_weight` times `class_weight`.

    It takes two classes. For more, wrap it in `OneVsRestClassifier`. `n_jobs` is a number of threads.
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
        if self.coef_.size != self.n_features_in_:
            raise ValueError(
                f"warm_start needs the {self.coef_.size} features of the last fit, and X has {self.n_features_in_}"
            )
        return Fit(np.ravel(self.coef_), float(np.ravel(getattr(self, "intercept_", 0.0))[0]))
