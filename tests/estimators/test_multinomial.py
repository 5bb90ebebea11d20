"""Three or more classes, on data that is hard for the solver. test_same_meaning.py draws the options."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.special import log_softmax, softmax
from sklearn import linear_model
from sklearn.datasets import load_digits, load_wine
from sklearn.exceptions import ConvergenceWarning

from arssn_bench import LogisticRegression, LogisticRegressionCV
from arssn_bench.problems.newton import rough, rough_hessian
from arssn_bench.solvers.auto import newton

pytestmark = pytest.mark.filterwarnings("error")
each_layout = pytest.mark.parametrize("layout", [np.asarray, csr_array])


@pytest.fixture(autouse=True, params=["whole Hessian if small", "CG"])
def directions(request, monkeypatch):
    if request.param == "CG":
        monkeypatch.setattr(rough, "_FEW_PRODUCTS", 0)


def exact(**options):
    return linear_model.LogisticRegression(solver="newton-cholesky", tol=1e-12, **options)


def assert_same(ours, theirs):
    np.testing.assert_allclose(ours.coef_, theirs.coef_, rtol=0, atol=1e-6 * np.abs(theirs.coef_).max())
    np.testing.assert_allclose(ours.intercept_, theirs.intercept_, rtol=1e-5, atol=1e-6)


def gaussian(n, d, classes=3, density=1.0, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, d)) * (rng.random((n, d)) < density)
    y = (X @ rng.standard_normal((d, classes)) + rng.gumbel(size=(n, classes))).argmax(axis=1)
    y[:classes] = np.arange(classes)
    return X, y


def newton_step(model, X, y):
    """The change in the scores that an exact Newton step would still make, by least squares on columns of norm 1."""
    (classes, d), W = model.coef_.shape, model.coef_.T
    p = softmax(X @ W + model.intercept_, axis=1)
    A = np.column_stack([X - X.mean(axis=0), np.ones(len(X))]) if model.fit_intercept else X
    roots = np.sqrt(p)[:, :, None] * (np.eye(classes) - p[:, None, :])
    B = np.einsum("ij,iak->iajk", A, roots).reshape(p.size, -1)
    B = np.vstack([B, np.eye(d * classes, B.shape[1]) / np.sqrt(model.C)])
    residuals = np.append((p - np.eye(classes)[y]) / np.sqrt(p + 1e-300), W / np.sqrt(model.C))
    norms = np.linalg.norm(B, axis=0)
    step = np.linalg.lstsq(B / norms, residuals, rcond=1e-12)[0] / norms
    change = A @ step.reshape(-1, classes)
    return np.abs(change - change.mean(axis=1, keepdims=True)).max()


@each_layout
def test_digits_take_few_iterations(layout):
    X, y = load_digits(n_class=5, return_X_y=True)
    ours = LogisticRegression().fit(layout(X), y)
    assert_same(ours, exact().fit(X, y))
    assert ours.n_iter_[0] <= 25


@each_layout
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("C", [1e-30, 1e-6, 1, 1e6])
def test_unscaled_columns_at_any_penalty(layout, intercept, C):
    X, y = load_wine(return_X_y=True)
    assert newton_step(LogisticRegression(C, fit_intercept=intercept).fit(layout(X), y), X, y) < 1e-5


@each_layout
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_columns_in_any_units(layout, intercept, seed):
    rng = np.random.default_rng(seed)
    X, y = gaussian(*[(90, 12), (30, 50)][seed % 2], seed=seed)
    X *= 10 ** rng.uniform(-3, 3, X.shape[1])
    X[:, : seed % 3] = 1.7e12 + rng.uniform(0, 3e10, (len(X), 1)) + rng.uniform(0, 1e6, (len(X), seed % 3))
    assert newton_step(LogisticRegression(fit_intercept=intercept).fit(layout(X), y), X, y) < 1e-4


@pytest.mark.parametrize("seed", range(8))
def test_rows_with_little_curvature_still_count_where_no_others_span_them(seed):
    X, y = gaussian(30, 35, density=0.3, seed=seed)
    X *= 10 ** np.random.default_rng(seed).uniform(-4, 4, 35)
    assert newton_step(LogisticRegression(fit_intercept=False, max_iter=60).fit(X, y), X, y) < 1e-4


@pytest.mark.parametrize("intercept", [False, True])
def test_data_too_wide_for_blocks_and_with_empty_columns(intercept, monkeypatch):
    monkeypatch.setattr(rough_hessian, "_FREE_ENTRIES", 0)
    X, y = gaussian(60, 150, density=0.03)
    options = {"C": 100, "fit_intercept": intercept}
    assert_same(LogisticRegression(**options).fit(csr_array(X), y), exact(**options).fit(X, y))


@each_layout
def test_with_no_data_the_probabilities_are_the_classes_shares(layout):
    X, y = layout(np.zeros((4, 2))), [0, 1, 2, 2]
    model = LogisticRegression().fit(X, y, [1e-9, 1, 1, 1])
    np.testing.assert_allclose(model.predict_proba(X)[0], np.array([1e-9, 1, 2]) / (3 + 1e-9), rtol=0.01)
    assert not LogisticRegression(fit_intercept=False).fit(X, y).coef_.any()


@each_layout
def test_a_warm_start_saves_iterations_and_changes_no_answer(layout):
    X, y = gaussian(100, 6)
    model = LogisticRegression(warm_start=True).fit(layout(X + 1), y)
    cold = model.n_iter_[0]
    assert model.fit(layout(X + 1), y).n_iter_[0] == 0
    assert model.set_params(C=1.001).fit(layout(X + 1), y).n_iter_[0] < cold
    for spoiled in (model.coef_ + 0.1, -1e6 * model.coef_):
        model.coef_ = spoiled
        assert_same(model.set_params(C=5).fit(layout(X + 1), y), exact(C=5).fit(X + 1, y))
    with pytest.raises(ValueError, match="warm_start needs the 3 classes"):
        model.fit(X, y == 0)


def test_nearly_uncorrelated_columns_need_no_hessian(monkeypatch):
    X, y = gaussian(3000, 30)
    y[::2] = np.arange(1500) % 3  # so that the rows' curvatures stay alike
    monkeypatch.setattr(rough, "RoughHessian", None)
    assert_same(LogisticRegression().fit(X, y), exact().fit(X, y))


def test_a_training_fold_may_lack_classes():
    (X, y), rows = gaussian(80, 3, classes=4), np.arange(80)
    folds, seen = [(rows[y != 1], rows), (rows[y == 2], rows)], []
    LogisticRegressionCV([1], cv=folds, n_jobs=1, scoring=lambda model, X, y: seen.append(model) or 0).fit(X, y)
    without = exact().fit(X[y != 1], y[y != 1]).predict_proba(X)
    np.testing.assert_allclose(seen[0].predict_proba(X), np.insert(without, 1, 0, axis=1), atol=1e-7)
    np.testing.assert_array_equal(seen[1].predict(X), 2)


def test_tiny_probabilities_keep_their_logarithms():
    X, y = gaussian(50, 3)
    model = LogisticRegression().fit(X, y)
    np.testing.assert_allclose(model.predict_log_proba(1e4 * X), log_softmax(model.decision_function(1e4 * X), axis=1))


@each_layout
def test_shortfalls_and_overflow_are_reported(layout, monkeypatch):
    X, y = gaussian(50, 4)
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        LogisticRegression(max_iter=1).fit(layout(X), y)
    assert LogisticRegression(tol=0).fit(layout(X), y).n_iter_[0] < 60
    monkeypatch.setattr(newton, "_LEAST_FALL", np.inf)  # no L-BFGS, whose steps are cheaper and more
    assert LogisticRegression(tol=0).fit(layout(X), y).n_iter_[0] < 30
    X[:, 1], X[3, 2] = 0, 1e200
    with pytest.raises(ValueError, match="column 2 of X"):
        LogisticRegression().fit(layout(X), y)
