import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from problems.generic import Case, each_intercept, each_loss, objective
from problems.plain import assert_close, each_layout
from sklearn.svm import LinearSVC

import arssn_bench
from arssn_bench.problems.losses import LOSSES
from arssn_bench.problems.losses.checking import loss_faults
from arssn_bench.problems.optimum import find_optimum
from arssn_bench.problems.reference import Reference

EXACT = {
    "logistic": lambda z, b: mpmath.log1p(mpmath.exp(-b * z)),
    "ridge": lambda z, b: (z - b) ** 2,
    "squared-hinge": lambda z, b: max(0, 1 - b * z) ** 2,
    "poisson": lambda z, b: mpmath.exp(z) - b * z,
}


def exact_value(case, x):
    x = [mpmath.mpf(float(entry)) for entry in x]
    w, c = (x[:-1], x[-1]) if case.intercept else (x, 0)
    total = sum(EXACT[case.loss](mpmath.fdot(a.tolist(), w) + c, float(b)) for a, b in zip(case.A, case.b, strict=True))
    penalty = case.lam * mpmath.fdot(w, w)
    return total + penalty if case.loss == "ridge" else total / len(case.b) + penalty / 2


@pytest.mark.parametrize("name", LOSSES)
def test_a_built_in_loss_passes_the_checks_of_a_users(name):
    assert loss_faults(LOSSES[name]) == []


@each_loss
@each_intercept
@each_layout
def test_the_optimum_is_that_of_another_library(loss, intercept, sparse):
    case = Case.random(loss, intercept)
    problem = case.problem(sparse)
    reference = Reference(problem, find_optimum(problem))
    assert_close(reference.optimum.x, case.optimum(), 1e-7)
    assert reference.f_star == pytest.approx(float(exact_value(case, reference.optimum.x)), rel=1e-13)
    assert reference.floor < 1e-18


@pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(3))
def test_squared_hinge_is_linear_svcs(seed):
    case = Case.random("squared-hinge", False)
    # At a tolerance of 1e-12, LinearSVC stalls far from the optimum on one seed in four.
    settings = {"fit_intercept": False, "dual": True, "tol": 1e-11, "max_iter": 10**5, "random_state": seed}
    model = LinearSVC(C=1 / (case.lam * len(case.b)), **settings)
    assert_close(find_optimum(case.problem()), model.fit(case.A, case.b).coef_[0], 1e-9)


@each_loss
@each_intercept
@pytest.mark.parametrize("distance", [1, 1e-2, 1e-4, 1e-6, 1e-8])
def test_the_error_keeps_its_digits_near_the_optimum(loss, intercept, distance):
    case = Case.random(loss, intercept, n=30, d=3)
    x_star = find_optimum(case.problem())
    x = x_star + distance * np.random.default_rng(1).standard_normal(len(x_star))
    with mpmath.workdps(50):
        expected = float(exact_value(case, x) - exact_value(case, x_star))
    assert Reference(case.problem(), x_star).suboptimality(x) == pytest.approx(expected, rel=1e-5, abs=0)


@each_loss
@given(seed=st.integers(0, 99), digits=st.floats(0, 5), shift=st.floats(0, 30), lam=st.sampled_from([1e-3, 1, 1e3]))
def test_the_certificate_bounds_the_error_with_an_intercept(loss, seed, digits, shift, lam):
    """At a large λ, ‖∇F‖²/(2μ) is far too small, since nothing holds the intercept so tightly."""
    case = Case.random(loss, True, n=40, d=3, seed=seed)
    case.A, case.lam = case.A + shift, lam
    problem = case.problem()
    best = Reference(problem, find_optimum(problem))
    x = best.optimum.x + 10.0**-digits * np.random.default_rng(seed).standard_normal(4) * [0.01, 0, 0, 1]
    assert best.suboptimality(x) <= Reference(problem, x).certificate * (1 + 1e-6)


def test_an_intercept_with_no_best_value_is_not_certified():
    problem = arssn_bench.make_problem("logistic", [[1.0], [2.0]], [1, 1], 1, intercept=True)
    assert not Reference(problem, np.array([0.0, 5.0])).reaches(0, 1e-3)


class Huber(arssn_bench.Loss):
    largest_curvature = 1.0

    def value(self, z, b):
        return np.where(np.abs(z - b) < 1, (z - b) ** 2 / 2, np.abs(z - b) - 0.5)

    @staticmethod
    def slope(z, b):
        return np.where(np.abs(z - b) < 1, z - b, np.sign(z - b))

    def curvature(self, z, b):
        return 1.0 * (np.abs(z - b) < 1)


@each_layout
def test_a_class_in_memory_with_a_static_slope_and_no_curvature_at_the_start(sparse):
    case = Case.random("ridge", True)
    problem = arssn_bench.make_problem(Huber, case.problem(sparse).data[:, :-1], case.b + 50, 0.01, intercept=True)
    solution = arssn_bench.solve(problem, "arssn-auto", iterations=200)
    w, c = solution.x[:-1], solution.x[-1]
    slopes = np.clip(case.A @ w + c - case.b - 50, -1, 1) / len(case.b)
    assert solution.status == "converged"
    assert np.abs([*(case.A.T @ slopes + 0.01 * w), slopes.sum()]).max() < 1e-4


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"slope": lambda self, z, b: np.exp(z) + b}, "`slope` is not the derivative of `value`: at z = "),
        ({"curvature": lambda self, z, b: 2 * np.exp(z)}, "`curvature` is not the derivative of `slope`"),
        ({"slope": lambda self, z, b: self.curvature(z, b) - b}, "Numba can't compile `slope`"),
        ({"value": lambda self, z, b: np.sum(np.exp(z) - b * z)}, "a number for each row"),
        ({"value": lambda self, z, b: 1 / 0}, r"test_losses.py, line \d+: ZeroDivisionError"),
        ({"largest_curvature": 1}, "`curvature` reaches"),
        ({"labels": "counts"}, "`labels` is"),
        (
            {
                "value": lambda self, z, b: np.sin(z),
                "slope": lambda self, z, b: np.cos(z),
                "curvature": lambda self, z, b: -np.sin(z),
            },
            "not convex",
        ),
    ],
)
def test_a_faulty_loss_is_refused_with_its_cause(changes, cause):
    faulty = type("Mine", (type(objective("poisson").loss),), changes)
    with pytest.raises(arssn_bench.InputError, match=f"the loss Mine can't be used: .*{cause}"):
        arssn_bench.make_problem(faulty, [[1.0]], [1.0], 1)
