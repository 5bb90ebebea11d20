import numpy as np
import pytest
from scipy.sparse import csr_array
from sklearn import linear_model
from sklearn.datasets import load_breast_cancer, load_diabetes, load_iris
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from arssn_bench import LogisticRegression, LogisticRegressionCV, Ridge

variants = pytest.mark.parametrize(
    ("sparse", "intercept", "weighted"),
    [(s, i, w) for s in (False, True) for i in (False, True) for w in (False, True)],
)


def data(weighted):
    rng = np.random.default_rng(0)
    X = (rng.standard_normal((150, 12)) + 2) * (rng.random((150, 12)) < 0.6)
    return X, X @ rng.standard_normal(12) + rng.standard_normal(150), rng.integers(0, 4, 150) if weighted else None


@parametrize_with_checks([LogisticRegression(), LogisticRegressionCV(Cs=[0.1, 10], cv=2), Ridge()])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


@variants
@pytest.mark.parametrize("C", [1e-6, 0.3, 1e3])
def test_logistic_coefficients_are_scikit_learns(sparse, intercept, weighted, C):
    X, score, weights = data(weighted)
    y = np.where(score > np.quantile(score, 0.7), "no", "yes")
    ours = LogisticRegression(C, fit_intercept=intercept).fit(csr_array(X) if sparse else X, y, weights)
    theirs = linear_model.LogisticRegression(C=C, fit_intercept=intercept, solver="newton-cholesky", tol=1e-12)
    theirs.fit(X, y, weights)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, rtol=0, atol=1e-6 * np.abs(theirs.coef_).max())
    np.testing.assert_allclose(ours.intercept_, theirs.intercept_, rtol=1e-6)
    np.testing.assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-6)
    assert list(ours.classes_) == list(theirs.classes_)


@variants
@pytest.mark.parametrize(("alpha", "targets"), [(1e-4, None), (2.0, 1), (1e6, 3)])
def test_ridge_coefficients_are_scikit_learns(sparse, intercept, weighted, alpha, targets):
    X, y, weights = data(weighted)
    y = y + 1000 if targets is None else y[:, None] ** np.arange(1, targets + 1)
    ours = Ridge(alpha, fit_intercept=intercept).fit(csr_array(X) if sparse else X, y, weights)
    theirs = linear_model.Ridge(alpha, fit_intercept=intercept, solver="svd").fit(X, y, weights)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, rtol=0, atol=1e-7 * np.abs(theirs.coef_).max())
    np.testing.assert_allclose(ours.intercept_, theirs.intercept_, rtol=1e-7)
    np.testing.assert_allclose(ours.predict(X), theirs.predict(X), rtol=1e-6, atol=1e-6)


def test_columns_in_very_different_units_need_no_scaling():
    X, y = load_breast_cancer(return_X_y=True)
    theirs = linear_model.LogisticRegression(solver="newton-cholesky", tol=1e-12).fit(X, y)
    np.testing.assert_allclose(LogisticRegression().fit(X, y).coef_, theirs.coef_, atol=1e-5)


@pytest.mark.parametrize(
    ("ours", "theirs", "key", "load"),
    [
        (LogisticRegression(), linear_model.LogisticRegression(tol=1e-10), "logisticregression__C", load_breast_cancer),
        (Ridge(), linear_model.Ridge(), "ridge__alpha", load_diabetes),
    ],
)
def test_a_grid_search_over_a_pipeline_agrees(ours, theirs, key, load):
    searches = [
        GridSearchCV(make_pipeline(StandardScaler(), model), {key: [0.01, 1, 10]}, cv=3).fit(*load(return_X_y=True))
        for model in (ours, theirs)
    ]
    np.testing.assert_allclose(*(search.cv_results_["mean_test_score"] for search in searches), rtol=1e-7)


def test_more_classes_may_go_through_one_against_the_rest():
    X, y = load_iris(return_X_y=True)
    assert OneVsRestClassifier(LogisticRegression()).fit(X, y).score(X, y) > 0.9


@pytest.mark.parametrize("model", [LogisticRegression(C=0), LogisticRegression(C=np.inf), Ridge(0), Ridge(np.nan)])
def test_a_missing_penalty_is_refused(model):
    with pytest.raises(ValueError, match=r"C|alpha"):
        model.fit([[0.0], [1.0]], [0, 1])


def test_running_out_of_iterations_warns():
    with pytest.warns(ConvergenceWarning):
        LogisticRegression(max_iter=1).fit(*load_breast_cancer(return_X_y=True))
