import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems.extended import ROW_LOSSES, Sparsifying
from problems.generic import POISSON, each_intercept
from problems.plain import assert_close, each_layout
from sklearn.linear_model import ElasticNet

import arssn_bench
from arssn_bench.problems.optimum import find_optimum
from arssn_bench.problems.reference import Reference

each_loss = pytest.mark.parametrize("loss", ROW_LOSSES)
each_penalty = pytest.mark.parametrize("elastic", [False, True], ids=["l1", "elastic-net"])


@each_loss
@each_intercept
def test_the_value_has_the_term_and_the_gradient_does_not(loss, intercept):
    case = Sparsifying(loss, intercept, elastic=True)
    problem, x = case.problem(), np.random.default_rng(0).standard_normal(7 + intercept)
    assert problem.value(x) == pytest.approx(case.value(x), rel=1e-13) == problem.at(x).value
    assert_close(problem.gradient(x), case.smooth(x)[1])


def test_the_proximal_step_spares_the_intercept():
    problem = arssn_bench.make_problem("ridge", np.eye(3), [9, 0, 0], 0, intercept=True, l1=0.5)
    assert problem.prox(np.array([3.0, -0.7, -1.5, 0.2]), 2.0).tolist() == [2.0, 0.0, -0.5, 0.2]
    assert arssn_bench.make_problem("ridge", np.eye(2), [1, 0], 1).prox(np.array([3.0, -1.0]), 2.0).tolist() == [3, -1]


@each_loss
@each_intercept
def test_the_first_coefficient_leaves_zero_just_below_the_largest_strength(loss, intercept):
    case = Sparsifying(loss, intercept, share="99.9%")
    assert np.count_nonzero(find_optimum(case.problem())[:7]) == 1
    case.l1 = case.l1 * 1.002
    assert not case.optimum()[:7].any()
    with pytest.raises(arssn_bench.InputError, match="not below ρ_max"):
        arssn_bench.make_problem(loss, case.A, case.b, 0, intercept=intercept, l1=case.l1[0])


@each_loss
@each_intercept
@each_penalty
@each_layout
@pytest.mark.parametrize(("shape", "share"), [((80, 7), "30%"), ((60, 300), "3%")])
def test_the_optimum_is_scipys_and_is_certified(shape, share, loss, intercept, elastic, sparse):
    case = Sparsifying(loss, intercept, elastic, share, shape)
    problem = case.problem(sparse)
    reference = Reference(problem, find_optimum(problem, target=1e-10))
    assert -1e-9 <= reference.f_star / case.value(case.optimum()) - 1 <= 1e-14
    assert reference.floor <= 1e-14


def test_the_elastic_net_is_scikit_learns():
    case = Sparsifying("ridge", True, elastic=True, share="5%", shape=(50, 120))
    rho, mu = case.l1[0], 2 * case.lam
    model = ElasticNet((rho + mu) / 100, l1_ratio=rho / (rho + mu), tol=1e-14, max_iter=10**5).fit(case.A, case.b)
    x = find_optimum(case.problem())
    assert_close(x, np.append(model.coef_, model.intercept_), 1e-9)
    assert np.array_equal(x[:-1] == 0, model.coef_ == 0)


@each_loss
@each_layout
def test_equal_and_empty_columns_are_no_obstacle(loss, sparse):
    case = Sparsifying(loss, True, share="5%")
    case.A[:, 1], case.A[:, 2] = case.A[:, 0], 0
    problem = case.problem(sparse)
    assert Reference(problem, find_optimum(problem)).floor <= 1e-11


@settings(max_examples=60)
@given(st.sampled_from(list(ROW_LOSSES)), st.booleans(), st.booleans(), st.integers(0, 7), st.integers(0, 99))
def test_the_certificate_bounds_the_true_error(loss, intercept, elastic, digits, seed):
    case, rng = Sparsifying(loss, intercept, elastic, seed=seed), np.random.default_rng(seed)
    problem = case.problem()
    best = find_optimum(problem)
    x = best + 10.0**-digits * rng.standard_normal(len(best)) * (seed % 2 or best != 0) * (rng.random(len(best)) < 0.8)
    error = Reference(problem, best).suboptimality(x)
    assert error == pytest.approx(case.value(x) - case.value(best), abs=1e-13)
    assert error <= Reference(problem, x).certificate + 1e-20


@pytest.mark.parametrize(
    ("kind", "lam", "l1", "cause"),
    [
        ("logistic", 0, 0, "greater than 0"),
        ("logistic", 0, "0%", "greater than 0"),
        ("logistic", 1, "100%", "below 100%"),
        ("logistic", 1, -1, "ρ must be"),
        ("logistic", 1, "some%", "as ρ"),
        ("multinomial", 1, "10%", "one score a row"),
        (POISSON, 0, "10%", "certified"),
    ],
)
def test_a_penalty_that_makes_no_problem_is_refused(kind, lam, l1, cause):
    with pytest.raises(arssn_bench.InputError, match=cause):
        arssn_bench.make_problem(kind, np.eye(2), [-1, 1] if kind == "logistic" else [0, 1], lam, l1=l1)
