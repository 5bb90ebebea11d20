"""Before the kernels are compiled, small fits go through NumPy, and give the same coefficients."""

import os
import subprocess
import sys

import numpy as np
import pytest
from estimators import test_same_meaning, test_units
from scipy.sparse import csr_array
from sklearn.exceptions import ConvergenceWarning

from arssn_bench import LogisticRegression, Ridge
from arssn_bench.estimators import compiling, fitting
from arssn_bench.kernels import dense, sparse

each_layout = pytest.mark.parametrize("layout", [np.asarray, csr_array])

FIRST_FITS = """
import numpy as np, scipy.sparse
from arssn_bench import LogisticRegression, LogisticRegressionCV, Ridge

X = np.random.default_rng(0).random((40, 5))
for model in LogisticRegression(), LogisticRegressionCV(2, cv=2), Ridge():
    for data in X, scipy.sparse.csr_array(X):
        model.fit(data, np.arange(40) % 2)
"""


def test_small_fits_in_a_new_environment_compile_nothing(tmp_path):
    script = f"from arssn_bench.estimators import compiling\ncompiling.patience_seconds = 1e9\n{FIRST_FITS}"
    subprocess.run([sys.executable, "-c", script], env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, check=True)
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.parametrize(
    ("layout", "kernel"),
    [
        (np.asarray, dense.weighted_column_norms),
        (np.asfortranarray, dense.column_sums),
        (csr_array, sparse.weighted_column_norms),
    ],
)
def test_kernels_that_an_earlier_process_compiled_are_found(layout, kernel, monkeypatch):
    LogisticRegression().fit(X := layout(np.eye(3)), [0, 1, 1])
    assert kernel.signatures
    monkeypatch.setattr(kernel, "overloads", {})
    assert compiling.is_compiled(X)


def test_a_fit_that_outlasts_the_patience_is_left_to_the_compiled_solver(in_numpy, monkeypatch):
    X, y = test_same_meaning.small()
    in_time = LogisticRegression().fit(X, y)
    monkeypatch.setattr(compiling, "patience_seconds", 1e-12)
    late = LogisticRegression().fit(X, y)
    assert not compiling.is_put_off(X)
    np.testing.assert_array_equal(late.coef_, LogisticRegression().fit(X, y).coef_)
    np.testing.assert_allclose(late.coef_, in_time.coef_, rtol=1e-7)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", ["logistic_regression", "ridge"])
def test_the_coefficients_are_scikit_learns(in_numpy, kind, seed, monkeypatch):
    monkeypatch.setattr(test_same_meaning, "CLASS_COUNTS", [2])
    monkeypatch.setattr(fitting, "Descent", None)
    getattr(test_same_meaning, f"test_{kind}")(seed)


@each_layout
@pytest.mark.parametrize("model", [LogisticRegression, Ridge])
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("shape", [(80, 300, 3), (300, 20, 2)])
def test_columns_of_timestamps(in_numpy, model, layout, intercept, shape):
    test_units.test_columns_of_millisecond_timestamps(model, layout, intercept, *shape)


@pytest.mark.parametrize("model", [LogisticRegression, Ridge])
@pytest.mark.parametrize("seed", range(8))
def test_columns_in_any_units(in_numpy, model, seed):
    rng, X, y = test_units.gaussian(*[(300, 20), (30, 60)][seed % 2], seed)
    X[:, :3] = (X[:, :3] + 1000) * 10.0 ** rng.integers(-12, 12, 3)
    test_units.assert_right(model, np.asarray, X, y, intercept=seed < 4)


def test_a_fit_that_falls_short_is_left_to_the_compiled_solver(in_numpy, monkeypatch):
    X, y = test_same_meaning.small()
    with pytest.warns(ConvergenceWarning):
        first = LogisticRegression(max_iter=1).fit(X, y)
        monkeypatch.setattr(compiling, "patience_seconds", 0.0)
        later = LogisticRegression(max_iter=1).fit(X, y)
    np.testing.assert_array_equal(first.coef_, later.coef_)
