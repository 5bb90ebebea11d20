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
