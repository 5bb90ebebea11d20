"""Each of scikit-learn's arguments is ignored, honoured, or refused by name."""

import inspect
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from estimators.test_options import assert_same, data, each_layout, exact
from scipy.sparse import csr_array, issparse
from sklearn import clone, linear_model
from sklearn.datasets import load_iris
from sklearn.ensemble import BaggingClassifier
from sklearn.exceptions import ConvergenceWarning, NotFittedError

from arssn_bench import LogisticRegression, LogisticRegressionCV, Ridge
from arssn_bench.estimators import scoring
from arssn_bench.estimators.fitting import Design

pytestmark = [pytest.mark.filterwarnings("ignore::FutureWarning"), pytest.mark.usefixtures("default_routes")]

each_class = pytest.mark.parametrize("ours", [LogisticRegression, LogisticRegressionCV, Ridge])


def numbered():
    X, names = data()
    return X, (names == "rare").astype(int)


def three_classes():
    X, y = load_iris(return_X_y=True)
    return X - X.mean(axis=0), y


@each_class
def test_every_argument_of_scikit_learns_is_taken_with_its_default(ours):
    theirs = getattr(linear_model, ours.__name__)
    assert inspect.signature(theirs).parameters.keys() <= inspect.signature(ours).parameters.keys()
    defaults, (X, y) = theirs().get_params(), numbered()
    model = ours(**defaults)
    assert defaults.items() <= clone(model).get_params().items()
    np.testing.assert_allclose(model.fit(X, y).coef_, ours().fit(X, y).coef_, atol=1e-3)


@each_class
def test_only_the_first_argument_is_positional_as_in_earlier_releases(ours):
    positional = [one.name for one in inspect.signature(ours).parameters.values() if one.kind != one.KEYWORD_ONLY]
    assert positional == [{LogisticRegression: "C", LogisticRegressionCV: "Cs", Ridge: "alpha"}[ours]]


@each_class
def test_a_pickle_that_lacks_the_new_arguments_has_their_defaults(ours):
    old = ours.__new__(ours)
    assert pickle.loads(pickle.dumps(old)).get_params() == ours().get_params()


@pytest.mark.parametrize(
    ("model", "options"),
    [
        *[(LogisticRegression(), {"solver": solver}) for solver in ("newton-cg", "newton-cholesky", "sag", "saga")],
        (LogisticRegression(), {"penalty": "l2", "l1_ratio": None, "verbose": 2, "intercept_scaling": 9}),
        (LogisticRegression(), {"penalty": "elasticnet", "l1_ratio": 0, "multi_class": "ovr"}),
        (LogisticRegression(fit_intercept=False), {"solver": "liblinear", "dual": True}),
        (LogisticRegressionCV(2), {"penalty": "l2", "l1_ratios": (0,), "solver": "saga", "scoring": "warn"}),
        (Ridge(), {"solver": "sparse_cg", "max_iter": None, "copy_X": False, "positive": False}),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_route_to_the_same_model_is_ignored(model, options):
    X, y = numbered()
    np.testing.assert_array_equal(clone(model).set_params(**options).fit(X, y).coef_, model.fit(X, y).coef_)
    np.testing.assert_array_equal(X, numbered()[0])


@pytest.mark.parametrize(
    ("model", "classes", "name"),
    [
        (LogisticRegression(penalty=None), 2, "penalty=None"),
        (LogisticRegression(penalty="L1"), 2, "penalty"),
        (LogisticRegression("l1"), 2, "penalty by name"),
        (LogisticRegression(penalty="elasticnet", l1_ratio=None), 2, "l1_ratio"),
        *[(LogisticRegression(l1_ratio=ratio), 2, "l1_ratio") for ratio in (-0.1, 2, np.nan, "1", [1])],
        (LogisticRegression(solver="adam"), 2, "solver"),
        (LogisticRegression(solver="liblinear", intercept_scaling=0), 2, "intercept_scaling"),
        (LogisticRegression(multi_class="multinomial"), 2, "multi_class"),
        (LogisticRegression(multi_class="ovr"), 3, "multi_class"),
        (LogisticRegression(solver="liblinear"), 3, "solver"),
        (LogisticRegression(l1_ratio=0.5), 3, "l1_ratio"),
        (LogisticRegressionCV(penalty="l1"), 3, "penalty"),
        *[(LogisticRegressionCV(l1_ratios=ratios), 2, "l1_ratios") for ratios in (0.5, [], [0, 1.5], "all")],
        (LogisticRegressionCV(penalty="elasticnet"), 2, "l1_ratios"),
        (LogisticRegressionCV(refit="no"), 2, "refit"),
        (LogisticRegressionCV(use_legacy_attributes="yes"), 2, "use_legacy_attributes"),
        (Ridge(positive=True), 2, "positive"),
        (Ridge(solver="liblinear"), 2, "solver"),
    ],
)
def test_what_we_lack_is_refused_by_name(model, classes, name):
    with pytest.raises((ValueError, TypeError), match=name):
        model.fit(data()[0], np.arange(120) % classes)


def test_penalty_overrules_the_ratio_with_a_warning():
    X, y = data()
    with pytest.warns(UserWarning, match="l1_ratio is ignored"):
        assert_same(LogisticRegression(penalty="l2", l1_ratio=0.5).fit(X, y), exact().fit(X, y))
    assert_same(LogisticRegression(0.1, penalty="l1").fit(X, y), LogisticRegression(0.1, l1_ratio=1).fit(X, y))


@each_layout
@pytest.mark.parametrize("penalty", ["l1", "l2"])
@pytest.mark.parametrize("scaling", [1, 0.3])
@pytest.mark.filterwarnings("ignore:Inconsistent values")
def test_liblinear_penalizes_the_intercept(layout, penalty, scaling):
    X, y = data()
    options = {"C": 0.5, "penalty": penalty, "solver": "liblinear", "intercept_scaling": scaling}
    theirs = linear_model.LogisticRegression(**options, tol=1e-9, max_iter=1000, random_state=0).fit(X + 1, y)
    ours = LogisticRegression(**options, warm_start=True).fit(layout(X + 1), y)
    np.testing.assert_allclose(
        np.append(ours.coef_, ours.intercept_), np.append(theirs.coef_, theirs.intercept_), atol=1e-5
    )
    assert ours.fit(layout(X + 1), y).n_iter_[0] == 0


def assert_same_attribute(ours, theirs):
    if isinstance(theirs, dict):
        assert list(ours) == list(theirs)
        ours, theirs = list(ours.values()), list(theirs.values())
    assert np.shape(ours) == np.shape(theirs)
    np.testing.assert_allclose(np.array(ours, float), np.array(theirs, float), atol=1e-4)


@pytest.mark.parametrize("legacy", [True, False])
@pytest.mark.parametrize(
    ("load", "options"),
    [
        (data, {}),
        (data, {"refit": False, "fit_intercept": False, "l1_ratios": [0]}),
        (three_classes, {}),
        (data, {"l1_ratios": np.array([0.9, 0.2]), "penalty": "elasticnet", "solver": "saga"}),
        (data, {"l1_ratios": np.array([0.9, 0.2]), "penalty": "elasticnet", "solver": "saga", "refit": False}),
    ],
)
def test_the_attributes_of_cross_validation_are_scikit_learns(legacy, load, options):
    if "use_legacy_attributes" not in linear_model.LogisticRegressionCV().get_params():
        pytest.skip("scikit-learn has had these shapes since 1.8")
    X, y = load()
    options = {"Cs": [0.6, 0.3, 1], "cv": 2, "scoring": "neg_log_loss", "solver": "newton-cholesky"} | options
    options["use_legacy_attributes"] = legacy
    ours = LogisticRegressionCV(**options).fit(X, y)
    theirs = linear_model.LogisticRegressionCV(**options, tol=1e-8, max_iter=5000, random_state=0).fit(X, y)
    for name in ("coef_", "intercept_", "Cs_", "C_", "l1_ratios_", "l1_ratio_", "scores_", "coefs_paths_"):
        assert_same_attribute(getattr(ours, name), getattr(theirs, name))
    assert ours.n_iter_.shape == theirs.n_iter_.shape


def test_by_default_the_attributes_keep_the_shapes_of_earlier_releases():
    model = LogisticRegressionCV(4, cv=3).fit(*data())
    assert type(model.C_) is float
    assert model.scores_.shape == model.n_iter_.shape == (3, 4)
    assert model.set_params(l1_ratios=[0, 1]).fit(*data()).scores_.shape == (3, 2, 4)


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("load", [numbered, three_classes])
def test_a_class_may_have_no_weight(load, intercept):
    (X, y), options = load(), {"class_weight": {1: 0}, "fit_intercept": intercept}
    with warnings.catch_warnings(action="ignore"):
        theirs = linear_model.LogisticRegression(**options, solver="newton-cg", tol=1e-12).fit(X, y)
    for model in (LogisticRegression(**options), LogisticRegressionCV([1], **options)):
        np.testing.assert_allclose(model.fit(X, y).predict_proba(X), theirs.predict_proba(X), atol=1e-6)


@pytest.mark.parametrize("options", [{}, {"class_weight": "balanced"}, {"class_weight": {0: 3}}, {"l1_ratio": 1}])
def test_bagging_may_draw_no_row_of_a_rare_class(options):
    X, y = data()[0], np.arange(120) > 2
    bag = BaggingClassifier(LogisticRegression(**options), n_estimators=8, max_samples=0.3, random_state=0).fit(X, y)
    lacking = [model for model, rows in zip(bag.estimators_, bag.estimators_samples_, strict=True) if y[rows].all()]
    assert 0 < len(lacking) < 8
    assert all(np.all(model.predict_proba(X) == [0, 1]) for model in lacking)
    assert bag.score(X, y) > 0.9
    assert np.isfinite(bag.decision_function(X)).all()


def test_bagging_may_lose_one_of_three_classes():
    X, y = (part[:102] for part in three_classes())
    bag = BaggingClassifier(LogisticRegression(class_weight={2: 2}), n_estimators=8, max_samples=0.3, random_state=0)
    assert bag.fit(X, y).score(X, y) > 0.95
    assert {len(model.classes_) for model in bag.estimators_} == {2, 3}


def interrupt(*_):
    raise KeyboardInterrupt


@each_class
@pytest.mark.parametrize("is_fitted", [False, True])
@pytest.mark.parametrize("fault", ["bad weights", "an interrupt", "a warning as an error"])
def test_a_fit_that_raises_leaves_the_model_as_it_was(ours, is_fitted, fault, monkeypatch):
    (X, y), model = numbered(), ours()
    if is_fitted:
        model.fit(pd.DataFrame(X).add_prefix("x"), y)
    if fault == "an interrupt":
        monkeypatch.setattr(Design, "fit", interrupt)
    if fault == "a warning as an error":
        monkeypatch.setattr(Design, "fit", lambda *given, fit=Design.fit: [fit(*given)[0]._replace(shortfall="short")])
    before, weights = pickle.dumps(model), np.full(120, -1.0 if fault == "bad weights" else 1.0)
    with warnings.catch_warnings(action="error"), pytest.raises((ValueError, KeyboardInterrupt, ConvergenceWarning)):
        model.fit(csr_array(X[:, 1:]), 5 + np.arange(120) % 3, weights)
    assert pickle.dumps(model) == before
    if not is_fitted:
        with pytest.raises(NotFittedError):
            model.predict(X)


def test_a_refused_warm_start_keeps_the_old_classes():
    X, y = three_classes()
    model = LogisticRegression(warm_start=True).fit(X[y > 0], y[y > 0])
    before = model.predict(X)
    with pytest.raises(ValueError, match="warm_start"):
        model.fit(X, y)
    np.testing.assert_array_equal(model.predict(X), before)


@each_layout
def test_sparse_coefficients_predict_the_same(layout):
    X, y = data()
    model = LogisticRegression(0.1, l1_ratio=1, warm_start=True).fit(X, y)
    expected = model.predict_proba(X)
    assert issparse(model.sparsify().coef_)
    np.testing.assert_allclose(model.predict_proba(layout(X)), expected)
    assert type(model.densify().coef_) is np.ndarray
    assert model.sparsify().fit(X, y).n_iter_[0] == 0


@pytest.mark.parametrize("kind", [list, tuple, np.array, lambda values: pd.Series(values, index=[2, 1, 0])])
def test_a_scorer_gets_the_metadata_of_its_own_rows(kind):
    assert list(scoring.on_rows(kind([7, 8, 9]), np.array([2, 0]), 3)) == [9, 7]
    assert list(scoring.on_rows(kind([7, 8, 9]), np.array([2, 0]), 4)) == [7, 8, 9]
