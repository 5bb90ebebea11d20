"""Columns in any units give the right coefficients, or a warning."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning

from arssn_bench import LogisticRegression, Ridge

each_model = pytest.mark.parametrize("model", [LogisticRegression, Ridge])
each_layout = pytest.mark.parametrize("layout", [np.asarray, csr_array])


def optimum(model, X, y, intercept):
    """Damped Newton steps, by QR on columns of norm 1 with the penalty as further rows. Gives w and the predictions."""
    n, d = X.shape
    A = np.column_stack([X - X.mean(axis=0), np.ones(n)]) if intercept else X
    norms = np.sqrt(np.sum(A**2, axis=0) + 1)
    A, P, u = A / norms, np.eye(d, len(norms)) / norms, np.zeros(len(norms))

    def value(u):
        return np.logaddexp(0, -y * (A @ u)).sum() + np.sum((P @ u) ** 2) / 2

    for _ in range(200):
        z = A @ u
        slope, curvature = (z - y, np.ones(n)) if model is Ridge else (-y * expit(-y * z), expit(z) * expit(-z))
        R = np.linalg.qr(np.vstack([np.sqrt(curvature)[:, None] * A, P]), mode="r")
        step = np.linalg.solve(R, np.linalg.solve(R.T, A.T @ slope + P.T @ (P @ u)))
        while model is not Ridge and value(u - step) > value(u) * (1 + 1e-12):
            step /= 2
        u = u - step
        if np.linalg.norm(step) <= 1e-9 * np.linalg.norm(u):
            return (u / norms)[:d], A @ u
    raise AssertionError("the test's own solver did not converge")


def assert_right(model, layout, X, y, intercept):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fitted = model(fit_intercept=intercept).fit(layout(X), y)
    w, z = optimum(model, X, y, intercept)
    found, spread = fitted.coef_.ravel(), X.std(axis=0)
    np.testing.assert_allclose(found, w, rtol=0, atol=1e-5 * np.abs(w).max())
    np.testing.assert_allclose(found * spread, w * spread, rtol=0, atol=1e-5 * np.abs(w * spread).max())
    np.testing.assert_allclose(X @ found + fitted.intercept_, z, rtol=0, atol=1e-5 * np.abs(z).max())


def gaussian(n, d, seed, density=1.0):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, d)) * (rng.random((n, d)) < density)
    y = np.where(X @ rng.standard_normal(d) / np.sqrt(d) + rng.logistic(size=n) > 0, 1.0, -1.0)
    y[:2] = -1, 1
    return rng, X, y


@each_model
@each_layout
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize(("n", "d", "dates"), [(80, 300, 1), (80, 300, 3), (300, 20, 2)])
def test_columns_of_millisecond_timestamps(model, layout, intercept, n, d, dates):
    rng, X, y = gaussian(n, d, seed=dates)
    X[:, :dates] = 1.7e12 + rng.uniform(0, 3e10, (n, 1)) + rng.uniform(0, 1e7, (n, dates))
    assert_right(model, layout, X, y, intercept)


@each_model
@each_layout
@given(
    n=st.integers(20, 90),
    d=st.integers(2, 90),
    digits=st.lists(st.integers(-12, 12), min_size=1, max_size=4),
    offset=st.sampled_from([0, 1000]),
    density=st.sampled_from([0.3, 1.0]),
    intercept=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_a_few_columns_in_any_units(model, layout, n, d, digits, offset, density, intercept, seed):
    _, X, y = gaussian(n, d, seed, density)
    X[:, : len(digits)] = (X[:, : len(digits)] + offset) * 10.0 ** np.array(digits[:d])
    assert_right(model, layout, X, y, intercept)


@each_model
@each_layout
@given(
    n=st.integers(20, 90),
    d=st.integers(2, 90),
    digits=st.integers(0, 4),
    intercept=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_every_column_in_a_unit_of_its_own(model, layout, n, d, digits, intercept, seed):
    rng, X, y = gaussian(n, d, seed)
    assert_right(model, layout, X * 10 ** rng.uniform(-digits, digits, d), y, intercept)


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("offset", [0, 1000])
@pytest.mark.parametrize("shape", [(90, 200), (900, 200), (3000, 30)])
def test_dense_ridge_directly_and_by_iterations(shape, offset, intercept, request, monkeypatch):
    rng, X, y = gaussian(*shape, seed=0)
    X = X * 10 ** rng.uniform(-1, 1, shape[1]) + offset
    monkeypatch.setattr("arssn_bench.estimators.fitting._DIRECT_SIDE_PER_TARGET", 200)
    assert_right(Ridge, np.asarray, X, y, intercept)
    request.getfixturevalue("iterative")
    assert_right(Ridge, np.asarray, X, y, intercept)


@each_model
def test_a_fit_that_rounding_defeats_says_so(model, iterative, monkeypatch):
    """The solvers are made to give up at once, as they do when they find no way down."""
    monkeypatch.setattr("arssn_bench.problems.newton.careful.descend", lambda *_: iter(()))
    monkeypatch.setattr("arssn_bench.solvers.auto.choice.Descent.steps", lambda *_: iter(()))
    with pytest.warns(ConvergenceWarning, match="rounding"):
        model().fit(*gaussian(30, 5, 0)[1:])


@each_model
@each_layout
def test_values_whose_squares_overflow_are_refused(model, layout):
    _, X, y = gaussian(30, 5, 0)
    X[3, 2] = 1e200
    with pytest.raises(ValueError, match="column 2 of X"):
        model().fit(layout(X), y)
