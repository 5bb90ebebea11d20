"""Small problems with many classes or an L1 term, and their optima by scikit-learn and SciPy."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from problems.generic import Case
from scipy.optimize import minimize
from scipy.sparse import csr_array
from scipy.special import log_softmax, softmax
from sklearn.linear_model import LogisticRegression

import arssn_bench


@dataclass
class Classes:
    count: int
    intercept: bool
    seed: int = 0
    lam: float = 0.05

    def __post_init__(self):
        rng = np.random.default_rng(self.seed)
        self.A = rng.standard_normal((80, 6)) * (rng.random((80, 6)) < 0.6)
        scores = self.A @ rng.standard_normal((6, self.count)) + np.arange(self.count) / 2
        self.b = (scores + rng.gumbel(size=scores.shape)).argmax(axis=1)
        self.b[: self.count] = np.arange(self.count)
        self.columns = np.column_stack([self.A, np.ones(80)]) if self.intercept else self.A
        self.penalty = np.repeat(self.lam * (np.arange(self.columns.shape[1]) < 6), self.count)

    def problem(self, sparse=False):
        data = csr_array(self.A) if sparse else self.A
        return arssn_bench.make_problem("multinomial", data, self.b, self.lam, intercept=self.intercept)

    def scores(self, x):
        return self.columns @ x.reshape(-1, self.count)

    def value(self, x):
        return -log_softmax(self.scores(x), axis=1)[np.arange(80), self.b].mean() + self.penalty @ x**2 / 2

    def row_hessian(self, i, x):
        p, a = softmax(self.scores(x)[i]), self.columns[i]
        return np.kron(np.outer(a, a), np.diag(p) - np.outer(p, p)) / 80

    def optimum(self):
        """For three or more classes."""
        options = {"solver": "newton-cholesky", "tol": 1e-13, "fit_intercept": self.intercept}
        with warnings.catch_warnings(action="ignore"):
            model = LogisticRegression(C=1 / (80 * self.lam), **options).fit(self.A, self.b)
        return np.append(model.coef_.T, model.intercept_) if self.intercept else model.coef_.T.ravel()


ROW_LOSSES = {
    "logistic": lambda z, b: (np.logaddexp(0, -b * z).mean(), -b / (1 + np.exp(b * z)) / len(b)),
    "ridge": lambda z, b: (np.sum((z - b) ** 2), 2 * (z - b)),
    "squared-hinge": lambda z, b: (np.mean(np.maximum(0, 1 - b * z) ** 2), -2 * b * np.maximum(0, 1 - b * z) / len(b)),
}


def with_l1(smooth, l1):
    """Minimize a smooth function plus Σ l1·|x| by L-BFGS-B, with x split into two parts of one sign each."""

    def split(parts):
        value, gradient = smooth(parts[: len(l1)] - parts[len(l1) :])
        return value + np.tile(l1, 2) @ parts, np.append(gradient, -gradient) + np.tile(l1, 2)

    options = {"ftol": 0, "gtol": 1e-13, "maxiter": 5000}
    found = minimize(split, np.zeros(2 * len(l1)), jac=True, bounds=[(0, None)] * 2 * len(l1), options=options)
    return found.x[: len(l1)] - found.x[len(l1) :]


@dataclass
class Sparsifying:
    loss: str
    intercept: bool
    elastic: bool = False
    share: str = "30%"
    shape: tuple = (80, 7)
    seed: int = 0

    def __post_init__(self):
        case = Case.random(self.loss, self.intercept, *self.shape, seed=self.seed)
        self.A, self.b, self.lam = case.A, case.b, case.lam * self.elastic
        self.columns = np.column_stack([self.A, np.ones(len(self.b))]) if self.intercept else self.A
        self.penalized = np.arange(self.columns.shape[1]) < self.shape[1]

    def problem(self, sparse=False):
        data = csr_array(self.A) if sparse else self.A
        return arssn_bench.make_problem(self.loss, data, self.b, self.lam, intercept=self.intercept, l1=self.share)

    @cached_property
    def l1(self):
        return self.problem().l1 * self.penalized

    def smooth(self, x):
        value, slopes = ROW_LOSSES[self.loss](self.columns @ x, self.b)
        held = (2 if self.loss == "ridge" else 1) * self.lam * self.penalized * x
        return value + held @ x / 2, slopes @ self.columns + held

    def value(self, x):
        return self.smooth(x)[0] + self.l1 @ np.abs(x)

    def optimum(self):
        return with_l1(self.smooth, self.l1)
