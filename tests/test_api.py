from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from experiment.harness import FIXED, bench, small_data  # noqa: F401
from sklearn.linear_model import LogisticRegression

import arssn_bench
from arssn_bench import InputError, Solver, load_dataset, make_problem, read_results, run, solve, tuned
from arssn_bench.results.layout import TRACE_COLUMNS

pytestmark = pytest.mark.usefixtures("bench")

MATRIX, LABELS = small_data()


class Descent(Solver):
    step: float = tuned(1.0)

    def iterate(self, problem, rng):
        x = np.zeros(problem.features)
        while True:
            x -= self.step * problem.gradient(x)
            yield x


@pytest.fixture
def problem():
    return make_problem("logistic", MATRIX, LABELS, "1/n")


@pytest.mark.parametrize("solver", ["arssn", "SVRG", "lbfgs", "newton-cg", Descent])
def test_solve_finds_scikit_learns_optimum(problem, solver):
    expected = LogisticRegression(fit_intercept=False, solver="newton-cholesky", tol=1e-14).fit(MATRIX, LABELS).coef_[0]
    solution = solve(problem, solver, suboptimality=1e-12, seconds=600, iterations=2000)
    assert solution.status == "converged" and tuple(solution.trace.columns) == TRACE_COLUMNS
    np.testing.assert_allclose(solution.x, expected, atol=1e-4)
    assert solution.f_star == pytest.approx(problem.value(expected), abs=1e-14)


@pytest.mark.parametrize(
    "form", [np.asfortranarray, np.ndarray.tolist, pd.DataFrame, scipy.sparse.coo_matrix, scipy.sparse.csc_array]
)
def test_every_form_of_matrix_makes_the_same_problem(form):
    counts, x = (10 * MATRIX).astype(int), np.arange(6.0)
    gradient = make_problem("ridge", form(counts), list(LABELS), 2).gradient(x)
    np.testing.assert_allclose(gradient, 2 * counts.T @ (counts @ x - LABELS) + 4 * x)


def test_solve_and_run_give_the_same_iterates():
    data = load_dataset(Path("mine.svm"))
    np.testing.assert_array_equal(data.matrix, MATRIX)
    parameters = {"gamma": 2, "momentum": 0.3, "sample_size": "20%"}
    problem = make_problem("logistic", data.matrix, data.labels, "1/n")
    solution = solve(problem, "arssn", parameters=parameters, suboptimality=0, iterations=8, seed=3)
    results = run(FIXED | {"seeds": 3}, solvers="arssn")
    assert solution.parameters["sample_size"] == 12
    assert results.trace(0)["objective"].iloc[-1] == solution.trace["objective"].iloc[-1]
    pd.testing.assert_frame_equal(results.summary, read_results("results/config").summary)


def test_run_takes_numpy_values_and_classes_and_prints_nothing(capsys):
    config = FIXED | {"lambda": np.logspace(-2, -1, 2), "seeds": np.arange(2), "datasets": Path("mine.svm")}
    config["solvers"] = {"name": Descent, "step": 0.5}
    first = run(config, "out").summary
    assert first["lambda"].tolist() == [0.01, 0.01, 0.1, 0.1] and set(first["label"]) == {"Descent"}
    assert capsys.readouterr().out == ""
    assert not set(first["run_id"]) & set(run(config, "out").summary["run_id"])


def test_run_raises_for_missing_data_once_the_rest_has_run():
    with pytest.raises(InputError, match=r"absent\.svm"):
        run(FIXED | {"datasets": ["absent.svm", "mine.svm"]}, "out")
    assert len(read_results("out").summary) == 2


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda _: load_dataset("digit"), "Did you mean 'digits'"),
        (lambda _: load_dataset("digits", row=5), "Did you mean 'rows'"),
        (lambda _: make_problem("lasso", MATRIX, LABELS, 1), "unknown problem"),
        (lambda _: make_problem("ridge", MATRIX, LABELS[1:], 1), "shape"),
        (lambda _: make_problem("ridge", MATRIX * np.nan, LABELS, 1), "NaN"),
        (lambda _: make_problem("ridge", MATRIX, ["a"] * 60, 1), "must hold numbers"),
        (lambda _: make_problem("ridge", MATRIX, LABELS, 0), "greater than 0"),
        (lambda _: make_problem("logistic", MATRIX, LABELS > 0, 1), "−1 or"),
        (lambda problem: solve(problem, "arsn"), "Did you mean 'arssn'"),
        (lambda problem: solve(problem, Descent()), "not an instance"),
        (lambda problem: solve(problem, "agd", parameters={"stp": 1}), "Did you mean 'step'"),
        (lambda problem: solve(problem, "arssn", parameters={"sample_size": 61}), "more than the 60 rows"),
        (lambda problem: solve(problem, seconds=0), "greater than 0"),
        (lambda problem: solve(problem, seed=-1), "seed must be"),
        (lambda _: run(FIXED, jobs=0), "jobs must be"),
        (lambda _: run("absent.yaml"), "no such file"),
    ],
)
def test_bad_arguments_raise_input_errors(problem, call, cause):
    with pytest.raises(InputError, match=cause):
        call(problem)


def test_private_names_are_not_exported():
    assert set(dir(arssn_bench)) == {*arssn_bench.__all__, "__version__"}
    assert not hasattr(arssn_bench, "load_config")


def test_solve_warns_of_an_optimum_that_cannot_be_certified(caplog):
    matrix = np.random.default_rng(0).standard_normal((30, 3))
    solve(make_problem("ridge", matrix, 1e12 * matrix[:, 0] ** 2, 1), iterations=3)
    assert "can't be certified" in caplog.text
