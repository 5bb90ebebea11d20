from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.sparse import csr_array
from sklearn import linear_model
from sklearn.model_selection import GridSearchCV
from threadpoolctl import threadpool_info, threadpool_limits

from arssn_bench import LogisticRegression, LogisticRegressionCV, Ridge
from arssn_bench.estimators import lockstep, paths
from arssn_bench.estimators.fitting import Design
from arssn_bench.kernels.threads import available_cores, thread_count

each_layout = pytest.mark.parametrize("layout", [np.asarray, csr_array])


def data(n=120, d=10, density=0.6):
    rng = np.random.default_rng(0)
    X = (rng.standard_normal((n, d)) + 1) * (rng.random((n, d)) < density)
    score = X @ rng.standard_normal(d) + 2 * rng.standard_normal(n)
    return X, np.where(score > np.quantile(score, 0.7), "rare", "common")


def exact(**options):
    return linear_model.LogisticRegression(solver="newton-cholesky", tol=1e-12, **options)


def assert_same(ours, theirs):
    np.testing.assert_allclose(ours.coef_, theirs.coef_, rtol=0, atol=1e-6 * np.abs(theirs.coef_).max())
    np.testing.assert_allclose(ours.intercept_, theirs.intercept_, rtol=1e-6)


@pytest.mark.parametrize("weights", [None, np.arange(120) % 4])
@pytest.mark.parametrize("by_class", ["balanced", {"rare": 5}, {"rare": 2, "common": 0.1}])
def test_class_weights_are_scikit_learns(by_class, weights):
    X, y = data()
    ours, theirs = LogisticRegression(class_weight=by_class), exact(class_weight=by_class)
    assert_same(ours.fit(X, y, weights), theirs.fit(X, y, weights))


@pytest.mark.parametrize(("layout", "shape"), [(np.asarray, (120, 10, 0.6)), (csr_array, (600, 700, 0.005))])
def test_a_warm_start_saves_iterations_and_changes_no_answer(layout, shape):
    X, y = data(*shape)
    model = LogisticRegression(warm_start=True).fit(layout(X), y)
    cold = model.n_iter_[0]
    assert model.fit(layout(X), y).n_iter_[0] == 0
    assert model.set_params(C=1.001).fit(layout(X), y).n_iter_[0] < cold
    assert_same(model.set_params(C=20).fit(layout(X), y), exact(C=20).fit(X, y))
    model.coef_ *= -1e6
    assert_same(model.fit(layout(X), y), exact(C=20).fit(X, y))
    with pytest.raises(ValueError, match="warm_start needs"):
        model.fit(X[:, 1:], y)


@each_layout
@pytest.mark.parametrize(("scoring", "n_jobs"), [(None, 1), ("neg_log_loss", 2), ("roc_auc", -1)])
def test_cross_validation_agrees_with_a_grid_search(layout, scoring, n_jobs):
    (X, y), Cs = data(), [10, 0.01, 1, 0.1]
    ours = LogisticRegressionCV(Cs, cv=3, scoring=scoring, n_jobs=n_jobs).fit(layout(X), y)
    theirs = GridSearchCV(exact(), {"C": Cs}, cv=3, scoring=scoring).fit(X, y)
    by_fold = [theirs.cv_results_[f"split{fold}_test_score"] for fold in range(3)]
    np.testing.assert_allclose(ours.scores_, by_fold, rtol=1e-6)
    assert theirs.best_params_["C"] == ours.C_
    assert_same(ours, theirs.best_estimator_)
    assert ours.score(X, y) == pytest.approx(theirs.score(X, y))


def test_each_fit_of_a_path_starts_from_the_last():
    counts = LogisticRegressionCV([1, 1.0001], cv=2).fit(*data()).n_iter_
    assert np.all(counts[:, 1] < counts[:, 0])


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (LogisticRegression(class_weight={"rare": 0, "common": 0}), "class_weight"),
        (LogisticRegression(class_weight={"rare": -1}), "class_weight"),
        (LogisticRegression(class_weight={"rare": np.nan}), "class_weight"),
        (LogisticRegression(class_weight="even"), "class_weight"),
        (LogisticRegression(n_jobs=0), "n_jobs"),
        (LogisticRegression(tol=np.nan), "tol"),
        (LogisticRegressionCV(0), "Cs"),
        (LogisticRegressionCV(0.5), "Cs"),
        (LogisticRegressionCV([]), "Cs"),
        (LogisticRegressionCV([1, -1]), "Cs"),
        (LogisticRegressionCV(cv=[]), "no folds"),
        (LogisticRegressionCV(scoring=["f1", "recall"]), "scoring"),
        (LogisticRegression(fit_intercept="False"), "fit_intercept"),
        (LogisticRegressionCV(fit_intercept=None), "fit_intercept"),
        (LogisticRegression(warm_start="no"), "warm_start"),
    ],
)
def test_bad_options_are_refused(model, message):
    X, y = data()
    with pytest.raises(ValueError, match=message):
        model.fit(X, np.sort(y))


def test_threads_follow_n_jobs_or_else_the_users_limits(monkeypatch):
    seen, fit = [], Design.fit
    monkeypatch.setattr(Design, "fit", lambda *arguments: seen.append(thread_count()) or fit(*arguments))
    X, y = data()
    with threadpool_limits(1):
        for n_jobs in (None, 3, -1, -1000):
            Ridge(n_jobs=n_jobs).fit(X, y == "rare")
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    LogisticRegression().fit(X, y)
    assert seen == [1, 3, available_cores(), 1, 1]


def test_fits_on_several_threads_leave_blas_as_it_was():
    X, y = data()
    alone, before = LogisticRegression().fit(X, y), threadpool_info()
    with ThreadPoolExecutor(4) as pool:
        for model in pool.map(lambda _: LogisticRegression().fit(X, y), range(12)):
            assert_same(model, alone)
    assert threadpool_info() == before


@pytest.mark.parametrize("Cs", [np.logspace(-2, 1, 10), [1e-3, 1, 1 + 1e-9, 1e3], [1e3, np.nextafter(1e3, 2e3), 1e4]])
def test_extrapolating_along_a_path_changes_no_answer(Cs):
    X, y = data()
    ours = LogisticRegressionCV(Cs, cv=3, scoring="neg_log_loss").fit(X, y)
    theirs = GridSearchCV(exact(), {"C": Cs}, cv=3, scoring="neg_log_loss").fit(X, y)
    np.testing.assert_allclose(ours.scores_.mean(axis=0), theirs.cv_results_["mean_test_score"], rtol=1e-6)


@pytest.mark.parametrize("together", [False, True])
def test_extrapolating_saves_iterations(together, monkeypatch):
    monkeypatch.setattr(lockstep, "suits", lambda X: together)
    (X, y), model = data(600, 700, 0.005), LogisticRegressionCV(np.logspace(-2, 0, 10), cv=2, tol=1e-5)
    extrapolated = model.fit(csr_array(X), y).n_iter_.sum()
    monkeypatch.setattr(paths, "_FITS_TO_EXTRAPOLATE", 1)
    assert extrapolated < 0.9 * model.fit(csr_array(X), y).n_iter_.sum()


def test_an_intercept_does_not_slow_a_strongly_penalized_sparse_fit():
    X, y = data(600, 700, 0.005)
    model = LogisticRegression(1e-3).fit(csr_array(X), y)
    assert_same(model, exact(C=1e-3).fit(X, y))
    assert model.n_iter_[0] <= 25


@each_layout
@pytest.mark.parametrize("model", [LogisticRegression, Ridge])
def test_float64_arrays_are_checked_like_any_other_input(model, layout):
    X, names = data()
    y = np.where(names == "rare", 1.0, 0.0)
    assert_same(model().fit(layout(X), y), model().fit(X.tolist(), y.tolist()))
    for bad, message in (np.nan, "NaN"), (np.inf, "infinity"):
        with pytest.raises(ValueError, match=f"X contains {message}"):
            model().fit(layout(np.where(X > 3, bad, X)), y)
        with pytest.raises(ValueError, match=f"y contains {message}"):
            model().fit(layout(X), np.append(y[1:], bad))
    for rows, labels, message in (
        (X, y[1:], "inconsistent"),
        (X[:0], y[:0], "0 sample"),
        (X[:, :0], y, "0 feat"),
    ):
        with pytest.raises(ValueError, match=message):
            model().fit(layout(rows), labels)


@pytest.mark.parametrize("shape", [(200, 30), (30, 200)])
def test_many_targets_are_solved_together(shape, monkeypatch):
    monkeypatch.setattr("arssn_bench.estimators.fitting.Descent", None)
    X, rng = data(*shape)[0], np.random.default_rng(1)
    Y, weights = rng.standard_normal((len(X), 4)), rng.random(len(X))
    assert_same(Ridge().fit(X, Y, weights), linear_model.Ridge(solver="svd").fit(X, Y, weights))


def test_data_in_fortran_order_gives_the_same_bits_on_any_number_of_threads():
    X, y = data(4000, 150)
    one, two = (LogisticRegression(n_jobs=threads).fit(np.asfortranarray(X), y) for threads in (1, 2))
    np.testing.assert_array_equal(one.coef_, two.coef_)
    assert_same(one, exact().fit(X, y))
