import mpmath
import numpy as np
import pytest
from problems.extended import Classes
from problems.generic import each_intercept
from problems.plain import assert_close, densified, each_layout

import arssn_bench
from arssn_bench.problems import metrics
from arssn_bench.problems.optimum import find_optimum
from arssn_bench.problems.reference import Reference


@each_layout
@each_intercept
@pytest.mark.parametrize("count", [2, 4])
def test_the_value_gradient_and_hessian(count, intercept, sparse):
    case, rng = Classes(count, intercept), np.random.default_rng(0)
    problem = case.problem(sparse)
    x, v = rng.standard_normal((2, problem.features))
    point = problem.at(x)
    assert (problem.scores, problem.features, problem.matrix.passes) == (count, count * (6 + intercept), 1)
    assert point.value == pytest.approx(case.value(x), rel=1e-13) == problem.value(x)
    steps = 1e-6 * np.eye(len(x))
    assert_close(point.gradient, np.array([case.value(x + e) - case.value(x - e) for e in steps]) / 2e-6, 1e-7)
    hessian = sum(case.row_hessian(i, x) for i in range(80)) + np.diag(case.penalty)
    assert_close(point.hessian_times(v), hessian @ v)
    assert_close(point.hessian_times(v), (problem.gradient(x + 1e-6 * v) - problem.gradient(x - 1e-6 * v)) / 2e-6, 1e-7)
    assert_close(point.factor_row_norms, np.array([np.trace(case.row_hessian(i, x)) for i in range(80)]))

    rows, weights = np.array([5, 3, 70]), np.array([1.0, 2.0, 0.5])
    B = densified(point.hessian_rows(rows))
    assert_close(B.T @ B, sum(case.row_hessian(i, x) for i in rows))
    sample = point.factor_rows(rows, weights)
    weighted, r = densified(sample.as_array()), rng.standard_normal(3 * count)
    assert_close(sample.gram_times(v), sum(w * case.row_hessian(i, x) for i, w in zip(rows, weights, strict=True)) @ v)
    assert_close(sample.times(v), weighted @ v)
    assert_close(sample.transposed_times(r), r @ weighted)


@each_layout
def test_batches_are_unbiased_and_count_their_rows(sparse):
    problem = Classes(3, True).problem(sparse)
    x = np.random.default_rng(0).standard_normal(problem.features)
    gradients = [problem.batch(rows).gradient(x) for rows in np.split(np.arange(80), 4)]
    assert problem.matrix.passes == 1
    assert_close(np.mean(gradients, axis=0), problem.gradient(x))


@each_layout
@each_intercept
@pytest.mark.parametrize("whole_hessian", [False, True])
def test_the_optimum_is_scikit_learns_and_is_certified(whole_hessian, intercept, sparse, monkeypatch):
    monkeypatch.setattr("arssn_bench.problems.newton.rough._FEW_PRODUCTS", np.inf if whole_hessian else 0)
    case = Classes(4, intercept, lam=1e-3)
    problem = case.problem(sparse)
    reference = Reference(problem, find_optimum(problem, target=1e-10))
    assert_close(reference.optimum.x, case.optimum(), 1e-7)
    assert reference.f_star == pytest.approx(case.value(case.optimum()), abs=1e-14)
    assert reference.floor <= 1e-14


@each_intercept
@pytest.mark.parametrize("seed", range(6))
def test_the_certificate_bounds_the_true_error(seed, intercept):
    case, rng = Classes(3, intercept, seed), np.random.default_rng(seed)
    x = case.optimum() + 10.0**-seed * rng.standard_normal(len(case.penalty)) * (seed % 2 or case.penalty == 0)
    certificate = Reference(case.problem(), x).certificate
    assert case.value(x) - case.value(case.optimum()) <= certificate + 1e-15
    assert certificate < np.inf or seed < 2


@pytest.mark.parametrize("distance", [1e-9, 1e-3, 50])
def test_the_error_keeps_its_digits(distance):
    case = Classes(3, True)
    x_star = find_optimum(case.problem())
    x = x_star + distance * np.random.default_rng(0).standard_normal(len(x_star))

    def exactly(x):
        scores = mpmath.matrix(case.columns) * mpmath.matrix(x.reshape(-1, 3))
        losses = (mpmath.log(sum(map(mpmath.exp, scores[i, :]))) - scores[i, int(k)] for i, k in enumerate(case.b))
        return (
            sum(losses) / 80 + sum(mpmath.mpf(m) * mpmath.mpf(v) ** 2 for m, v in zip(case.penalty, x, strict=True)) / 2
        )

    with mpmath.workdps(50):
        expected = float(exactly(x) - exactly(x_star))
    assert Reference(case.problem(), x_star).suboptimality(x) == pytest.approx(expected, rel=1e-6, abs=0)


def test_a_tie_between_classes_counts_as_a_draw_by_lot():
    scores, labels = np.array([[1.0, 0, 0], [1, 0, 0], [2, 2, 0], [0, 0, 0]]), np.array([0.0, 1, 1, 2])
    error = metrics.test_error(Classes(3, False).problem().loss, scores, labels)
    assert error == pytest.approx((0 + 1 + 1 / 2 + 2 / 3) / 4)


@pytest.mark.parametrize("labels", [[0, 1, 3], [1, 2, 3], [-1, 1, 1], [0, 0.5, 1], [0, 0, 0]])
def test_labels_that_do_not_number_the_classes_are_refused(labels):
    with pytest.raises(arssn_bench.InputError, match="number"):
        arssn_bench.make_problem("multinomial", np.eye(3), labels, 1)
