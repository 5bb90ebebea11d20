import numpy as np
import pytest
from problems.generic import Case, each_intercept, each_loss
from problems.plain import Plain, assert_close, densified, each_kind, each_layout, each_stored_type

from arssn_bench.kernels.threads import use_threads

ROWS = np.array([5, 0, 5, 60, 2, 17, 33, 5, 41, 8, 9])
ROW_LOSSES = {
    "logistic": lambda z, b: np.log(1 + np.exp(-b * z)),
    "ridge": lambda z, b: (z - b) ** 2,
    "squared-hinge": lambda z, b: np.maximum(0, 1 - b * z) ** 2,
    "poisson": lambda z, b: np.exp(z) - b * z,
}


def derivative(function, x):
    return np.array([function(x + step) - function(x - step) for step in 1e-6 * np.eye(len(x))]) / 2e-6


@each_loss
@each_intercept
@each_layout
def test_a_batch_is_the_mean_of_its_rows_terms(loss, intercept, sparse):
    case = Case.random(loss, intercept)
    (n, d), batch = case.A.shape, case.problem(sparse).batch(ROWS)

    def value(x):
        mean = np.mean(ROW_LOSSES[loss](case.A[ROWS] @ x[:d] + x[d:].sum(), case.b[ROWS]))
        return n * mean + case.lam * x[:d] @ x[:d] if loss == "ridge" else mean + case.lam / 2 * x[:d] @ x[:d]

    x, v = np.random.default_rng(1).standard_normal((2, d + intercept)) / 2
    point, hessian = batch.at(x), derivative(batch.gradient, x)
    B = densified(point.hessian_rows(np.arange(batch.rows)))
    assert (batch.rows, batch.features, batch.intercept) == (len(ROWS), len(x), intercept)
    assert batch.value(x) == pytest.approx(value(x), rel=1e-12)
    assert point.value == pytest.approx(value(x), rel=1e-12)
    assert_close(point.gradient, derivative(value, x), 1e-7)
    assert_close(point.hessian_times(v), hessian @ v, 1e-7)
    assert_close(B.T @ B + batch.penalty * np.eye(len(x)), hessian, 1e-7)


@each_kind
@each_layout
@each_stored_type
def test_batches_are_unbiased(kind, sparse, stored):
    plain = Plain.random(kind, 60, stored=stored)
    problem, rng = plain.product(sparse), np.random.default_rng(1)
    x, v = rng.standard_normal((2, problem.features))
    points = [problem.batch(rows).at(x) for rows in rng.permutation(60).reshape(5, 12)]
    assert np.mean([point.value for point in points]) == pytest.approx(plain.value(x), rel=1e-12)
    assert_close(np.mean([point.gradient for point in points], axis=0), plain.gradient(x))
    assert_close(np.mean([point.hessian_times(v) for point in points], axis=0), plain.hessian(x) @ v)


@each_layout
def test_a_batch_counts_its_share_of_a_pass_for_each_use(sparse):
    problem = Plain.random("logistic").product(sparse)
    batch, x = problem.batch(ROWS), np.ones(problem.features)
    assert problem.matrix.passes == 0
    batch.gradient(x), batch.value(x), batch.value(x), batch.at(x).hessian_times(x)
    assert problem.matrix.passes == 5 * len(ROWS) / problem.rows
    batch.fresh().value(x)
    batch.batch([0, 1]).gradient(x)
    assert problem.matrix.usage.rows == 5 * len(ROWS) + 2
    assert not problem.matrix.usage.escaped


@each_layout
def test_a_batchs_data_is_its_rows_and_escapes_the_count(sparse):
    plain = Plain.random("logistic")
    problem = plain.product(sparse)
    batch = problem.batch(ROWS)
    assert np.array_equal(batch.labels, plain.b[ROWS])
    assert np.array_equal(densified(batch.data), plain.A[ROWS])
    assert problem.matrix.usage.escaped


@each_layout
@pytest.mark.parametrize(
    "rows", [[3, -1], 4, range(3, 9), slice(1, 9, 3), np.arange(11) % 3 == 0, np.array([7, 2], np.uint8)], ids=str
)
def test_rows_are_selected_as_numpy_selects_them(sparse, rows):
    plain = Plain.random("logistic")
    x, chosen = np.ones(plain.A.shape[1]), np.atleast_1d(ROWS[rows])
    expected = Plain("logistic", plain.A[chosen], plain.b[chosen], plain.lam).gradient(x)
    assert_close(plain.product(sparse).batch(ROWS).batch(rows).gradient(x), expected)


def test_a_batch_keeps_its_rows_when_the_callers_array_changes():
    problem, rows = Plain.random("logistic").product(), ROWS.copy()
    batch, x = problem.batch(rows), np.ones(problem.features)
    rows[:] = 10**9
    assert np.array_equal(batch.gradient(x), problem.batch(ROWS).gradient(x))


@pytest.mark.parametrize(
    ("rows", "error"),
    [([61], IndexError), ([-62], IndexError), ([0.5], IndexError), ([], ValueError), ([[0, 1]], ValueError)],
)
def test_bad_rows_are_refused(rows, error):
    with pytest.raises(error):
        Plain.random("logistic").product().batch(rows)


@each_layout
def test_a_large_batch_is_the_same_on_any_number_of_threads(sparse):
    plain = Plain.random("logistic", 300, 1000)
    rows, x = np.random.default_rng(1).integers(300, size=2001), np.full(1000, 0.01)
    gradients = []
    for threads in (1, 3):
        with use_threads(threads):
            gradients.append(plain.product(sparse).batch(rows).gradient(x))
    assert np.array_equal(*gradients)
    assert_close(gradients[0], Plain("logistic", plain.A[rows], plain.b[rows], plain.lam).gradient(x))
