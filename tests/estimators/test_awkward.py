"""On awkward data a fit is right, or it warns. awkward.py draws the problems, and solves them in extended precision."""

import tracemalloc
import warnings

import numpy as np
import pytest
from estimators.awkward import STORAGES, WIDE, Awkward, Exact, draw
from sklearn.datasets import load_digits
from sklearn.exceptions import ConvergenceWarning

from arssn_bench import LogisticRegression
from arssn_bench.problems.newton import rough_hessian

pytestmark = pytest.mark.skipif(np.finfo(WIDE).eps == np.finfo(float).eps, reason="no extended precision")
each_route = pytest.mark.parametrize("route", ["default_routes", "iterative", "in_numpy"])


def assert_right(case, model, tol=1e-10):
    with np.errstate(all="ignore"):
        in_value, in_coefficients, _ = Exact(case).errors(model)
    assert in_value < 10 * tol, case.traits
    assert in_coefficients < 10 * np.sqrt(tol), case.traits


def assert_right_in_silence(case, **options):
    with warnings.catch_warnings(action="error"):
        model = case.fit(**options)
    assert_right(case, model, model.tol)
    return model


def plain(classes, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((100, 4))
    y = (X @ rng.standard_normal((4, classes)) + rng.gumbel(size=(100, classes))).argmax(axis=1)
    return Awkward(X, y, np.ones(100), classes)


def assert_right_or_warned(case):
    """Only a huge cell may excuse a fit."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        model = case.fit()
    if said:
        assert case.traits["huge cells"], case.traits
        assert [warning.category for warning in said] == [ConvergenceWarning]
        assert "column" in str(said[0].message)
    else:
        assert_right(case, model)


@each_route
@pytest.mark.parametrize("classes", [0, 2], ids=["ridge", "two classes"])
def test_awkward_problems_with_one_score(classes, route, request):
    request.getfixturevalue(route)
    for seed in range(20):
        assert_right_or_warned(draw(seed + 100 * len(route), classes, columns=(1, 3, 10, 45)))


@pytest.mark.parametrize("factor", ["whole", "blocks"])
def test_awkward_problems_with_many_classes(factor, monkeypatch):
    if factor == "blocks":
        monkeypatch.setattr(rough_hessian, "_MOST_IN_WHOLE", 0)
    for seed in range(16):
        assert_right_or_warned(draw(seed + 100 * len(factor), 3 + seed % 2, rows=(12, 60), columns=(1, 3, 10)))


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize(("classes", "route"), [(2, "default_routes"), (2, "iterative"), (3, "default_routes")])
def test_a_huge_cell_in_a_row_that_is_classified_rightly_changes_nothing(classes, route, storage, request):
    request.getfixturevalue(route)
    case = plain(classes)
    case.storage, case.weights[0] = storage, 0
    without = case.fit()
    slopes = np.append(0, without.coef_[0, 0]) if classes == 2 else without.coef_[:, 0]
    for code, tol in (99999, 1e-4), (1e12, 1e-10), (-1e20, 1e-10), (1e37, 1e-10):
        case.X[0, 0], case.y[0], case.weights[0] = code, np.argmax(code * slopes), 1
        with warnings.catch_warnings(action="error"):
            np.testing.assert_allclose(case.fit(tol=tol).coef_, without.coef_, rtol=0, atol=100 * tol)


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("code", [1e12, 1e20])
def test_a_huge_cell_in_a_row_of_any_class(classes, code):
    case = plain(classes)
    for case.y[0] in range(classes):
        case.X[0, 0] = code
        assert_right_in_silence(case)


@pytest.mark.parametrize("code", [1e12, 1e20, -3e38])
def test_a_huge_cell_in_wide_ridge(code):
    rng = np.random.default_rng(0)
    case = Awkward(rng.standard_normal((12, 40)), rng.standard_normal(12), np.ones(12), classes=0, intercept=False)
    case.X[3, 5] = code
    assert_right_in_silence(case)


@pytest.mark.parametrize("seed", range(4))
def test_an_optimum_that_float64_cannot_hold_gets_a_warning_that_names_the_column(seed):
    """Two classes' coefficients would have to differ by less than their last digit."""
    case = plain(3, seed)
    order = np.argsort(case.fit().coef_[:, 2])
    case.X[:6, 2], case.y[:6] = 1e20, order[[1, 1, 2, 2, 2, 2]]
    with pytest.warns(ConvergenceWarning, match="column 2"):
        case.fit()


def test_heavy_rows_that_contradict_each_other_do_not_hide_the_rest():
    case = plain(2)
    case.X[1], case.y[:2], case.weights[:2] = case.X[0], [0, 1], 1e9
    case.intercept, heavier = False, case.weights * np.where(case.weights > 1, 100, 1)
    expected = case.fit().coef_
    case.weights = heavier
    np.testing.assert_allclose(case.fit().coef_, expected, rtol=0, atol=1e-4)


def test_separable_classes_at_a_very_large_C():
    X, y = load_digits(return_X_y=True)
    case = Awkward(X[:150, 18:30], y[:150] % 5, np.ones(150), 5, C=1e10)
    case.y = LogisticRegression(100).fit(case.X, case.y).predict(case.X)
    assert assert_right_in_silence(case).n_iter_[0] < 150


def test_many_classes_take_a_few_arrays_of_rows_by_classes():
    rng, (n, d, classes) = np.random.default_rng(0), (4000, 6, 40)
    X = rng.standard_normal((n, d))
    y = (X @ rng.standard_normal((d, classes)) + rng.gumbel(size=(n, classes))).argmax(axis=1)
    tracemalloc.start()
    LogisticRegression().fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 7 * 8 * n * classes
