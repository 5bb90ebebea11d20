"""Folds that advance together reach the fits that each would reach alone."""

import warnings

import numpy as np
import pytest
from estimators import awkward
from estimators.test_options import data, each_layout, exact
from scipy.sparse import csr_array
from sklearn.model_selection import KFold

from arssn_bench import LogisticRegressionCV
from arssn_bench.estimators import lockstep
from arssn_bench.kernels.lane_matrix import LaneMatrix
from arssn_bench.kernels.lanes import as_lanes
from arssn_bench.kernels.threads import use_threads
from arssn_bench.problems.build import as_matrix

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("default_routes")]


@each_layout
@pytest.mark.parametrize("shape", [(1, 1), (6, 3), (7, 20), (9001, 50)])
def test_the_products_are_numpys_on_any_number_of_threads(layout, shape):
    rng, (n, d) = np.random.default_rng(0), shape
    A, l2 = rng.standard_normal(shape) * (rng.random(shape) < 0.7), rng.random(d)
    matrix, v, r = LaneMatrix(as_matrix(layout(A), once=True)), *(as_lanes(rng.random((k, 8)), k) for k in (d, n))
    results = []
    for threads in (1, 2):
        with use_threads(threads):
            results.append(np.vstack([matrix.times(v), matrix.transposed_times(r), matrix.hessian_times(v, r, l2)]))
    np.testing.assert_allclose(
        results[0], np.vstack([A @ v, A.T @ r, A.T @ (r * (A @ v)) + l2[:, None] * v]), atol=1e-10
    )
    np.testing.assert_array_equal(*results)


def assert_paths_are_scikit_learns(model, X, y, weights, folds):
    for path, (train, _) in zip(model.coefs_paths_, folds, strict=True):
        for found, C in zip(path, model.Cs_, strict=True):
            theirs = exact(C=C, fit_intercept=model.fit_intercept).fit(X[train], y[train], weights[train])
            expected = np.append(theirs.coef_, theirs.intercept_)[: found.size]
            np.testing.assert_allclose(found[0], expected, atol=1e-6 * np.abs(expected).max())


@each_layout
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize(("shape", "count"), [((120, 10), 9), ((60, 150, 0.1), 3)])
def test_every_fit_of_every_fold_is_made_in_lockstep(layout, intercept, shape, count, monkeypatch):
    (X, y), rng = data(*shape), np.random.default_rng(0)
    weights, folds = rng.integers(0, 4, len(y)), list(KFold(count).split(X))
    folds[0] = rng.integers(len(y), size=len(y)), folds[0][1]  # with rows that repeat
    monkeypatch.setattr(LogisticRegressionCV, "_fitter", None)
    model = LogisticRegressionCV([10, 0.01, 0.5], cv=folds, fit_intercept=intercept, refit=False)
    assert_paths_are_scikit_learns(model.fit(layout(X), y, weights), X, y, weights, folds)


@each_layout
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("ratio", [0, 1])
def test_data_that_is_all_zero_gives_no_coefficients(layout, intercept, ratio):
    model = LogisticRegressionCV(2, cv=2, fit_intercept=intercept, l1_ratios=[ratio])
    model.fit(layout(np.zeros((12, 3))), np.arange(12) % 3 == 0)
    assert not model.coef_.any()
    np.testing.assert_allclose(model.intercept_, -np.log(2) * intercept)


def test_a_path_that_is_given_up_is_finished_fold_by_fold(monkeypatch):
    (X, y), solve = data(), lockstep.Lockstep._solve
    monkeypatch.setattr(
        lockstep.Lockstep, "_solve", lambda self, lam, *rest: solve(self, lam, *rest) if lam > 1 else None
    )
    folds = list(KFold(3).split(X))
    model = LogisticRegressionCV([0.01, 0.1, 10, 100], cv=folds).fit(csr_array(X), y)
    assert_paths_are_scikit_learns(model, X, y, np.ones(120), folds)


@pytest.mark.parametrize("seed", range(16))
def test_on_awkward_data_a_fold_is_right_or_there_is_a_warning(seed):
    case = awkward.draw(seed, 2, rows=(60,))
    rows = np.arange(60)
    trains = [rows[(rows < 2) | (rows % 3 != k)] for k in range(2)]
    model = LogisticRegressionCV(
        [case.C / 10, case.C], cv=[(train, rows) for train in trains], fit_intercept=case.intercept
    )
    with warnings.catch_warnings(record=True, action="always") as said:
        model.fit(awkward.STORAGES[case.storage](case.X), case.y, case.weights)
    found, features = model.coefs_paths_[1, 1], case.X.shape[1]
    model.coef_, model.intercept_ = found[:, :features], found[:, features:].sum(axis=1)
    case.weights = case.weights * np.isin(rows, trains[1])
    with np.errstate(all="ignore"):
        assert said or awkward.Exact(case).errors(model)[0] < 1e-8
