"""The routes that a fit takes by default, which the other tests here switch off so as to reach the compiled solver."""

import numpy as np
import pytest
from estimators import test_same_meaning, test_units
from scipy.sparse import csr_array

from arssn_bench import LogisticRegression, Ridge
from arssn_bench.estimators.fitting import Design

pytestmark = pytest.mark.usefixtures("default_routes")


@pytest.mark.parametrize(
    ("model", "classes", "shape", "layout", "route"),
    [
        (LogisticRegression, 3, (400, 200), csr_array, "_by_newton"),
        (Ridge, 2, (400, 100), np.asarray, "_directly"),
        (LogisticRegression, 2, (5000, 40), np.asarray, "_by_newton"),
        (LogisticRegression, 2, (50, 100), np.asarray, "_by_newton"),
        (LogisticRegression, 2, (400, 200), np.asarray, "_compiled"),
        (LogisticRegression, 2, (50, 4), csr_array, "_compiled"),
        (Ridge, 2, (400, 200), np.asarray, "_compiled"),
    ],
)
def test_the_route_is_the_one_that_the_manual_states(model, classes, shape, layout, route, monkeypatch):
    taken = []
    for name in ("_directly", "_by_newton", "_compiled"):
        real = getattr(Design, name)
        monkeypatch.setattr(Design, name, lambda *given, name=name, real=real: taken.append(name) or real(*given))
    model().fit(layout(np.random.default_rng(0).standard_normal(shape)), np.arange(shape[0]) % classes)
    assert taken == [route]


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::sklearn.exceptions.UndefinedMetricWarning")
@pytest.mark.parametrize("seed", range(100, 125))
@pytest.mark.parametrize("kind", ["logistic_regression", "cross_validation"])
def test_the_coefficients_are_scikit_learns(kind, seed, monkeypatch):
    monkeypatch.setattr(test_same_meaning, "CLASS_COUNTS", [2])
    getattr(test_same_meaning, f"test_{kind}")(seed)


@pytest.mark.parametrize("model", [LogisticRegression, Ridge])
@pytest.mark.parametrize("seed", range(24))
def test_columns_in_any_units_and_at_any_offset(model, seed):
    rng, X, y = test_units.gaussian(*[(300, 20), (30, 60), (90, 5)][seed % 3], seed)
    X[:, :3] = (X[:, :3] + 1000 * (seed % 2)) * 10.0 ** rng.integers(-12, 12, 3)
    test_units.assert_right(model, np.asarray, X, y, intercept=seed < 12)


@pytest.mark.parametrize("model", [LogisticRegression, Ridge])
@pytest.mark.parametrize("intercept", [False, True])
def test_columns_of_timestamps(model, intercept):
    test_units.test_columns_of_millisecond_timestamps(model, np.asarray, intercept, 300, 20, 2)
