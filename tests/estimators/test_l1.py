"""L1 and elastic-net fits, against SciPy's bound-constrained solver and the conditions for an optimum."""

import warnings

import numpy as np
import pytest
from estimators import awkward
from estimators.test_options import data, each_layout
from estimators.test_same_meaning import STORAGES, draw_rows, pick
from problems.extended import with_l1
from scipy.sparse import csr_array
from scipy.special import expit
from sklearn.datasets import load_breast_cancer
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.utils.class_weight import compute_sample_weight

from arssn_bench import LogisticRegression, LogisticRegressionCV
from arssn_bench.problems.newton import proximal

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=["by columns", "by the Gram matrix"])
def each_model(request, monkeypatch):
    monkeypatch.setattr(
        proximal, *(("_MOST_GRAM_SIDE", 0) if request.param == "by columns" else ("_FIRST_PASSES", 1e99))
    )


def by_scipy(X, y, weights, C, ratio, intercept):
    """Return the coefficients, and then the intercept. The columns are centred and scaled for L-BFGS-B's sake."""
    signs, centre = np.where(y, 1, -1), X.mean(axis=0) * intercept
    A = np.column_stack([X - centre, np.full(len(X), float(intercept))])
    scales = np.linalg.norm(A, axis=0) + 1e-3
    A, penalized = A / scales, np.append(np.ones(X.shape[1]), 0) / scales

    def smooth(u):
        margins, held = signs * (A @ u), (1 - ratio) / C * penalized**2 * u
        return weights @ np.logaddexp(0, -margins) + held @ u / 2, held - (weights * signs * expit(-margins)) @ A

    x = with_l1(smooth, ratio / C * penalized) / scales
    return np.append(x[:-1], x[-1] - centre @ x[:-1])


def assert_optimal(model, expected, atol=1e-4):
    np.testing.assert_allclose(np.append(model.coef_, model.intercept_), expected, atol=atol)
    np.testing.assert_array_equal(model.coef_[0] == 0, expected[:-1] == 0)


@pytest.mark.parametrize("seed", range(20))
def test_the_coefficients_and_their_zeros_are_scipys(seed, each_model):
    rng = np.random.default_rng(seed)
    X, weights = draw_rows(rng)
    scores = X @ rng.standard_normal(X.shape[1]) + 5 * rng.logistic(size=len(X))
    y, by_class = scores > np.quantile(scores, 0.6), pick(rng, [None, {True: 3.0}])
    C, ratio, intercept = 10 ** rng.uniform(-2, 0.5), pick(rng, [1, 1, 0.5, 0.01]), pick(rng, [True, False])
    model = LogisticRegression(C, l1_ratio=ratio, fit_intercept=intercept, class_weight=by_class)
    model.fit(pick(rng, STORAGES)(X), y, weights)
    weights = compute_sample_weight(by_class, y) * (1 if weights is None else weights)
    assert_optimal(model, by_scipy(X, y, weights, C, ratio, intercept))


def wide():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((200, 900)) * (rng.random((200, 900)) < 0.1)
    return X, X[:, :150].sum(axis=1) > 0


@each_layout
def test_a_support_that_outgrows_the_first_working_set(layout, each_model):
    X, y = wide()
    model = LogisticRegression(20, l1_ratio=1).fit(layout(X), y)
    assert np.count_nonzero(model.coef_) > proximal._FIRST_COLUMNS
    pull, w = 20 * (y - model.predict_proba(X)[:, 1]) @ X, model.coef_[0]
    np.testing.assert_allclose(pull[w != 0], np.sign(w[w != 0]), atol=1e-9)
    assert np.abs(pull).max() < 1 + 1e-9


def test_a_strong_penalty_leaves_only_the_intercept():
    X, y = data()
    model = LogisticRegression(1e-9, l1_ratio=1).fit(X, y)
    assert not model.coef_.any()
    np.testing.assert_allclose(model.predict_proba(X)[:, 1], np.mean(y == "rare"))


@each_layout
@pytest.mark.parametrize("ratio", [1, 0.5])
@pytest.mark.parametrize("code", [1e6, 1e12, 1e20])
def test_a_huge_cell_in_a_row_that_is_classified_rightly_changes_nothing(layout, ratio, code):
    X, y = data()
    right = LogisticRegression(l1_ratio=ratio).fit(X[1:], y[1:])
    column = right.coef_[0].argmax()
    X[0, column], y[0] = code, "rare"
    np.testing.assert_allclose(LogisticRegression(l1_ratio=ratio).fit(layout(X), y).coef_, right.coef_, atol=1e-7)


@each_layout
def test_an_offset_changes_only_the_intercept(layout):
    X, y = data()
    X = np.round(1024 * X) / 1024
    moved = LogisticRegression(l1_ratio=1).fit(layout(X + 2.0**33 * (np.arange(10) < 4)), y)
    np.testing.assert_allclose(moved.coef_, LogisticRegression(l1_ratio=1).fit(X, y).coef_, atol=1e-8)


def room_to_fall(case, model):
    """Return the share by which F falls from the model's, in extended precision, under independent moves.

    Those are Newton steps on the non-zero coefficients, and moves of one coefficient by every power of 10. If none of
    them gains, the model is optimal.
    """
    exact = awkward.Exact(case)
    A, x, weights, signs = exact.A, exact.variables(model)[:, 0], exact.weights[:, 0], 2 * exact.y - 1
    rho, mu = model.l1_ratio * exact.penalty[:, 0], (1 - model.l1_ratio) * exact.penalty[:, 0]
    lengths = 10.0 ** np.arange(-16, 2)[:, None]

    def values(xs):
        return np.logaddexp(0, -signs * (xs @ A.T)) @ weights + abs(xs) @ rho + xs**2 @ mu / 2

    first = values(x)
    for _ in range(2):
        wrong, free, newton = expit(-signs * (A @ x)), (x != 0) | (rho == 0), 0 * x
        downhill = (weights * signs * wrong) @ A - mu * x - rho * np.sign(x)
        hessian = (A[:, free].T * weights * wrong * expit(signs * (A @ x))) @ A[:, free] + np.diag(mu[free])
        newton[free] = awkward._solve(hessian, downhill[free])
        trials = np.vstack([x, *(x + lengths * move for move in (newton, *np.diag(np.sign(downhill))))])
        x = trials[np.nanargmin(values(trials))]
    return float(1 - values(x) / first)


def fit_awkward(seed):
    case = awkward.draw(seed, 2, rows=(12, 60))
    with warnings.catch_warnings(record=True, action="always") as said:
        model = case.fit(l1_ratio=[1, 0.5][seed % 2])
    with np.errstate(all="ignore"):
        return room_to_fall(case, model), [warning.category for warning in said]


def test_awkward_data_ends_at_the_optimum_or_with_a_warning():
    outcomes = [fit_awkward(seed) for seed in range(40)]
    assert all(room < 1e-9 if not said else said == [ConvergenceWarning] for room, said in outcomes)
    assert sum(bool(said) for _, said in outcomes) <= 4


@pytest.mark.parametrize("C", [1, 1e4])
def test_unscaled_columns_give_no_warning(C):
    X, y = load_breast_cancer(return_X_y=True)
    model = LogisticRegression(C, l1_ratio=1).fit(X, y)
    assert room_to_fall(awkward.Awkward(X, y, np.ones(len(y)), 2, C), model) < 1e-10


def test_running_out_of_iterations_warns():
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        LogisticRegression(l1_ratio=1, max_iter=1).fit(*data())


def test_a_warm_start_saves_iterations_and_changes_no_answer():
    X, y = wide()
    model = LogisticRegression(5, l1_ratio=1, warm_start=True).fit(csr_array(X), y)
    cold, expected = model.n_iter_[0], model.coef_
    assert model.set_params(C=5.001).fit(csr_array(X), y).n_iter_[0] < cold
    model.coef_ = np.full_like(expected, 1e3)
    np.testing.assert_allclose(model.set_params(C=5).fit(csr_array(X), y).coef_, expected, atol=1e-7)


@each_layout
def test_cross_validation_agrees_with_a_grid_search(layout):
    (X, y), Cs, ratios = data(), [1, 0.03, 0.2], [1, 0, 0.5]
    ours = LogisticRegressionCV(Cs, l1_ratios=ratios, cv=2, scoring="neg_log_loss", n_jobs=2).fit(layout(X), y)
    search = GridSearchCV(LogisticRegression(), {"C": Cs, "l1_ratio": ratios}, cv=2, scoring="neg_log_loss").fit(X, y)
    np.testing.assert_allclose(ours.scores_.mean(axis=0).T.ravel(), search.cv_results_["mean_test_score"], rtol=1e-7)
    assert search.best_params_ == {"C": ours.C_, "l1_ratio": ours.l1_ratio_}
    assert_optimal(ours, by_scipy(X, y == "rare", np.ones(120), ours.C_, ours.l1_ratio_, True))
