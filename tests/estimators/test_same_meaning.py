"""Whatever the options, labels and storage, the result is scikit-learn's."""

import threading
import time

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import sklearn
from sklearn import linear_model, metrics
from sklearn.model_selection import GroupKFold, KFold, LeaveOneOut, StratifiedKFold
from sklearn.pipeline import make_pipeline

from arssn_bench import LogisticRegression, LogisticRegressionCV, Ridge
from arssn_bench.estimators import lockstep
from arssn_bench.estimators.stopping import StoppingRule

pytestmark = [
    pytest.mark.filterwarnings("ignore::FutureWarning"),
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.UndefinedMetricWarning"),
    pytest.mark.filterwarnings("error:.*the fit (did not|from) reach"),
]

EXACT = {"solver": "newton-cholesky", "tol": 1e-12, "max_iter": 1000}
CLASS_COUNTS = [2, 3, 5]
LABELS = [
    np.arange(5),
    np.arange(1, 6),
    np.array([-1.0, 1, 3, 7, 8]),
    np.array([9, 4, 200, 0, 1], np.uint8),
    np.array(["yes", "no", "maybe", "é", ""]),
    np.array(["b", "a", "e", "d", "c"], object),
]
STORAGES = [
    np.asarray,
    np.asfortranarray,
    np.ndarray.tolist,
    lambda X: X.astype(np.float32),
    lambda X: X.astype(np.int16),
    lambda X: np.repeat(X, 2, axis=1)[:, ::2],
    pd.DataFrame,
    scipy.sparse.csr_matrix,
    scipy.sparse.csc_array,
    lambda X: scipy.sparse.coo_array(X.astype(np.float32)),
    lambda X: with_each_entry_in_two_halves(scipy.sparse.csr_array(X)),
]


def with_each_entry_in_two_halves(X):
    return scipy.sparse.csr_array((np.repeat(X.data / 2, 2), np.repeat(X.indices, 2), 2 * X.indptr), X.shape)


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def draw_rows(rng):
    """Whole numbers, which every storage holds exactly. The first 15 rows have weight."""
    n, d = rng.integers(30, 70), pick(rng, [1, 4, 9, 40])
    X = np.round(3 * rng.standard_normal((n, d)) + pick(rng, [0, 5])) * (rng.random((n, d)) < pick(rng, [0.4, 1]))
    some_zero = np.where(np.arange(n) < 15, 1, rng.integers(0, 3, n))
    return X, pick(rng, [None, rng.uniform(0.1, 3, n), some_zero])


def draw_classes(rng, X):
    """The first 15 rows hold each class three times or more."""
    count = pick(rng, CLASS_COUNTS)
    codes = (X @ rng.standard_normal((X.shape[1], count)) + 5 * rng.gumbel(size=(len(X), count))).argmax(axis=1)
    codes[:15] = np.arange(15) % count
    names = pick(rng, LABELS + [np.array([False, True])] * (count == 2))
    by_class = pick(rng, [None, "balanced", {names.tolist()[1]: 3.0}])
    return names[codes], {"class_weight": by_class, "fit_intercept": pick(rng, [True, np.False_])}


def assert_same(ours, theirs):
    np.testing.assert_allclose(ours.coef_, theirs.coef_, rtol=0, atol=1e-6 * np.abs(theirs.coef_).max(), strict=True)
    np.testing.assert_allclose(ours.intercept_, theirs.intercept_, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("seed", range(60))
def test_logistic_regression(seed):
    rng = np.random.default_rng(seed)
    X, weights = draw_rows(rng)
    (y, options), C, stored = draw_classes(rng, X), 10 ** rng.uniform(-3, 2), pick(rng, STORAGES)(X)
    ours = LogisticRegression(C, **options).fit(stored, y, weights)
    theirs = linear_model.LogisticRegression(C=C, **options, **EXACT).fit(X, y, weights)
    assert_same(ours, theirs)
    np.testing.assert_array_equal(ours.classes_, theirs.classes_, strict=True)
    np.testing.assert_array_equal(ours.predict(stored), theirs.predict(X), strict=True)
    for method in ("decision_function", "predict_proba"):
        np.testing.assert_allclose(getattr(ours, method)(stored), getattr(theirs, method)(X), atol=1e-5, strict=True)
    np.testing.assert_allclose(np.exp(ours.predict_log_proba(stored)), theirs.predict_proba(X), atol=1e-5)


@pytest.mark.parametrize("seed", range(40))
def test_cross_validation(seed):
    rng = np.random.default_rng(seed)
    X, weights = draw_rows(rng)
    y, options = draw_classes(rng, X)
    scorers = ["f1", "recall", "precision", "neg_brier_score"] if len(set(y)) == 2 else ["f1_macro", "recall_weighted"]
    options |= {"Cs": [1, 0.003, 0.05], "scoring": pick(rng, [None, "neg_log_loss", "balanced_accuracy", *scorers])}
    halves = np.arange(len(y)) % 30 < 7
    options["cv"] = pick(rng, [2, StratifiedKFold(2, shuffle=True, random_state=0), [(~halves, halves)]])
    ours = LogisticRegressionCV(**options, n_jobs=pick(rng, [1, 2])).fit(pick(rng, STORAGES)(X), y, weights)
    theirs = linear_model.LogisticRegressionCV(**options, **EXACT).fit(X, y, weights)
    np.testing.assert_allclose(ours.scores_, next(iter(theirs.scores_.values())), rtol=1e-5)
    assert theirs.C_[0] == ours.C_
    assert_same(ours, theirs)


@pytest.mark.parametrize("seed", range(40))
def test_ridge(seed):
    rng = np.random.default_rng(seed)
    (X, weights), targets = draw_rows(rng), pick(rng, [(), (1,), (3,)])
    y = (X @ rng.standard_normal((X.shape[1], *targets)) + 20).astype(pick(rng, [float, int]))
    alpha = pick(rng, [0.5, np.float32(30), np.array([2]), rng.choice([0.01, 7.0], targets or 1)])
    intercept, stored = pick(rng, [True, False]), pick(rng, STORAGES)(X)
    ours = Ridge(alpha, fit_intercept=intercept).fit(stored, y, weights)
    theirs = linear_model.Ridge(alpha, fit_intercept=intercept, solver="svd").fit(X, y, weights)
    assert_same(ours, theirs)
    np.testing.assert_allclose(ours.predict(stored), theirs.predict(X), atol=1e-5, strict=True)


@pytest.mark.parametrize("alpha", [[1, 2], [[1, 2, 3]], [1, 0, 1], [1, np.nan, 1]])
def test_alphas_that_do_not_fit_the_targets_are_refused(alpha):
    with pytest.raises(ValueError, match="alpha"):
        Ridge(alpha).fit(np.eye(3), np.eye(3))


def small(classes=2, n=24, d=30):
    rng = np.random.default_rng(0)
    y = np.arange(n) % classes
    return rng.standard_normal((n, d)) + y[:, None] / 3, y


@pytest.mark.parametrize("classes", CLASS_COUNTS)
@pytest.mark.parametrize("layout", [np.asarray, scipy.sparse.csr_array])
@pytest.mark.parametrize(
    "model", [Ridge(), LogisticRegression(class_weight="balanced"), LogisticRegressionCV([0.1, 1])]
)
def test_a_row_of_weight_zero_has_no_effect(model, layout, classes):
    (X, y), model, rows = small(classes), sklearn.clone(model), np.arange(24)
    folds = {"cv": [(rows[:12], rows[12:])], "scoring": "neg_log_loss"} if hasattr(model, "cv") else {}
    without = sklearn.clone(model.set_params(**folds)).fit(layout(X), y, np.ones(24))
    if folds:
        model.set_params(cv=[(np.append(rows[:12], 24), np.append(rows[12:], 24))])
    model.fit(layout(np.vstack([X, np.full(30, 1e308)])), np.append(y, -999), np.append(np.ones(24), 0))
    np.testing.assert_array_equal(model.coef_, without.coef_)
    np.testing.assert_array_equal(getattr(model, "scores_", 0), getattr(without, "scores_", 0))


def test_a_positive_label_that_the_scorer_names_is_kept():
    X, y = small(n=40, d=2)
    named = LogisticRegressionCV(3, scoring=metrics.make_scorer(metrics.recall_score, pos_label="a"))
    np.testing.assert_allclose(
        named.fit(X, np.array(["b", "a"])[y]).scores_, LogisticRegressionCV(3, scoring="recall").fit(X, y).scores_
    )


def test_a_test_fold_may_hold_one_class():
    X, y = small(n=8, d=2)
    ours = LogisticRegressionCV([1], cv=LeaveOneOut(), scoring="neg_log_loss").fit(X, y)
    for score, (train, (row,)) in zip(ours.scores_, LeaveOneOut().split(X), strict=True):
        theirs = linear_model.LogisticRegression(**EXACT).fit(X[train], y[train])
        assert score == pytest.approx(theirs.predict_log_proba(X)[row, y[row]])


@pytest.mark.parametrize("intercept", [False, True])
def test_a_training_fold_may_hold_one_class(intercept):
    X, y = small()[0], np.arange(24) >= 20
    options = {"Cs": [0.1, 10], "cv": KFold(3), "fit_intercept": intercept}
    theirs = linear_model.LogisticRegressionCV(**options, tol=1e-10).fit(X, y)
    np.testing.assert_allclose(LogisticRegressionCV(**options).fit(X, y).scores_, theirs.scores_[True])


def test_groups_reach_the_splitter_and_weights_the_scorer():
    (X, y), groups, weights = small(), np.arange(24) // 5, np.arange(1.0, 25)
    folds, scorer = list(GroupKFold(3).split(X, y, groups)), metrics.get_scorer("neg_log_loss")
    expected = LogisticRegressionCV(2, cv=folds, scoring=scorer).fit(X, y, weights).scores_
    model = LogisticRegressionCV(2, cv=GroupKFold(3), scoring=scorer)
    np.testing.assert_array_equal(model.fit(X, y, weights, groups=groups).scores_, expected)
    with pytest.raises(ValueError, match="group'"):
        model.fit(X, y, group=groups)
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(sklearn.clone(model).set_fit_request(sample_weight=True))
        np.testing.assert_array_equal(pipeline.fit(X, y, groups=groups, sample_weight=weights)[0].scores_, expected)
        assert pipeline.score(X, y) == model.score(X, y)
        scorer.set_score_request(sample_weight=False)
        assert not np.allclose(model.fit(X, y, weights, groups=groups).scores_, expected)


def test_a_seed_may_be_any_kind_of_integer():
    assert len({Ridge(random_state=seed)._settings().seed for seed in (7, np.int64(7), np.uint8(7))}) == 1


def test_an_interrupt_ends_the_folds_on_other_threads(monkeypatch):
    """One fold is interrupted while another is in a fit that would take 1000 slow steps."""
    (X, y), steps, under_way = small(), [], threading.Event()
    first, second, rows = np.arange(10), np.arange(10, 24), np.arange(24)

    def step_slowly(rule, step):
        if len(rule._problem.labels) == len(rows):  # the fold that goes ahead of the others
            return True
        if len(rule._problem.labels) == len(first):
            under_way.wait(10)
            raise KeyboardInterrupt
        under_way.set()
        steps.append(time.sleep(0.01))
        return False

    monkeypatch.setattr(lockstep, "suits", lambda X: False)
    monkeypatch.setattr(StoppingRule, "holds_after", step_slowly)
    with pytest.raises(KeyboardInterrupt):
        LogisticRegressionCV(100, cv=[(rows, rows), (first, second), (second, first)], n_jobs=2).fit(X, y)
    assert len(steps) < 100
