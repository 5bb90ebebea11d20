"""Small data sets, and the two problems in plain NumPy, which share no code with the product."""

from dataclasses import dataclass
from itertools import islice

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.special import expit

from arssn_bench.problems.build import make_problem

STORED_TYPES = ("int8", "float32", "float64")

each_kind = pytest.mark.parametrize("kind", ["logistic", "ridge"])
each_layout = pytest.mark.parametrize("sparse", [False, True], ids=["dense", "csr"])
each_stored_type = pytest.mark.parametrize("stored", STORED_TYPES)


def random_array(rng, n, d, stored="float64", density=1.0):
    """Float64 numbers that `stored` holds exactly."""
    values = rng.integers(-128, 128, (n, d)) if stored == "int8" else rng.standard_normal((n, d)).astype(stored)
    return values.astype(float) * (rng.random((n, d)) < density)


def densified(array):
    return array if isinstance(array, np.ndarray) else array.toarray()


def assert_close(found, expected, tolerance=1e-12):
    """Relative to the largest entry, since an entry near zero is the difference of larger terms."""
    assert np.shape(found) == np.shape(expected)
    assert np.max(np.abs(found - expected), initial=0) <= tolerance * np.max(np.abs(expected), initial=0)


def iterates(solver, problem, count, seed=0):
    return np.array([x.copy() for x in islice(solver.iterate(problem.fresh(), np.random.default_rng(seed)), count)])


@dataclass
class Plain:
    kind: str
    A: np.ndarray
    b: np.ndarray
    lam: float

    @classmethod
    def random(cls, kind, n=61, d=13, *, lam=None, stored="float64", density=0.5, seed=0):
        """Rows of unequal length, with an empty row and an empty column where there is room."""
        rng = np.random.default_rng(seed)
        A = random_array(rng, n, d, stored, density)
        A = np.trunc(A / 40) if stored == "int8" else A * 2.0 ** rng.integers(-2, 1, (n, 1))
        if min(n, d) > 3:
            A[2], A[:, 1] = 0, 0
        b = np.where(A @ rng.standard_normal(d) + rng.standard_normal(n) > 0, 1.0, -1.0)
        return cls(kind, A, b, lam or (0.01 if kind == "logistic" else 0.7))

    def product(self, sparse=False):
        return make_problem(self.kind, csr_array(self.A) if sparse else self.A, self.b, self.lam)

    @property
    def mu(self):
        return self.lam if self.kind == "logistic" else 2 * self.lam

    def value(self, x):
        if self.kind == "ridge":
            return np.sum((self.A @ x - self.b) ** 2) + self.lam * x @ x
        return np.mean(np.logaddexp(0, -self.b * (self.A @ x))) + self.lam / 2 * x @ x

    def row_gradient(self, i, x):
        """Of the ith of the n losses whose mean, with the penalty, is F."""
        a, b = self.A[i], self.b[i]
        return 2 * len(self.A) * (a @ x - b) * a if self.kind == "ridge" else -b * expit(-b * (a @ x)) * a

    def gradient(self, x):
        return np.mean([self.row_gradient(i, x) for i in range(len(self.A))], axis=0) + self.mu * x

    def factor(self, x):
        if self.kind == "ridge":
            return np.sqrt(2) * self.A
        z = self.A @ x
        return np.sqrt(expit(z) * expit(-z) / len(z))[:, None] * self.A

    def hessian(self, x):
        return self.factor(x).T @ self.factor(x) + self.mu * np.eye(len(x))

    def worst_row_smoothness(self):
        return len(self.A) * np.max(np.sum(self.factor(self.zero) ** 2, axis=1)) + self.mu

    @property
    def zero(self):
        return np.zeros(self.A.shape[1])

    def optimum(self):
        x = self.zero
        for _ in range(40):
            x = x - np.linalg.solve(self.hessian(x), self.gradient(x))
        assert np.linalg.norm(self.gradient(x)) < 1e-11
        return x
