import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from problems.plain import STORED_TYPES, Plain, assert_close, densified, each_kind, each_layout, each_stored_type


@each_kind
@each_layout
@given(n=st.integers(1, 30), d=st.integers(1, 20), stored=st.sampled_from(STORED_TYPES), seed=st.integers(0, 1000))
def test_a_point_agrees_with_the_formulas(kind, sparse, n, d, stored, seed):
    plain = Plain.random(kind, n, d, stored=stored, seed=seed)
    x, v = np.random.default_rng(seed + 1).standard_normal((2, d))
    problem = plain.product(sparse)
    point = problem.at(x)
    assert point.value == pytest.approx(plain.value(x), rel=1e-13)
    assert problem.value(x) == pytest.approx(plain.value(x), rel=1e-13)
    assert_close(point.gradient, plain.gradient(x))
    assert_close(problem.at_known(x, plain.A @ x).gradient, plain.gradient(x))
    assert_close(point.hessian_times(v), plain.hessian(x) @ v)
    assert_close(densified(point.hessian_rows([n - 1, 0, 0])), plain.factor(x)[[n - 1, 0, 0]])
    assert_close(point.factor_row_norms, np.sum(plain.factor(x) ** 2, axis=1))
    assert problem.largest_row_smoothness() == pytest.approx(plain.worst_row_smoothness(), rel=1e-13)


@each_kind
@each_layout
@each_stored_type
def test_derivatives_agree_with_finite_differences(kind, sparse, stored):
    problem = Plain.random(kind, stored=stored).product(sparse)
    x, v = np.random.default_rng(1).standard_normal((2, problem.features)) / 2
    h = 1e-5
    slopes = [(problem.value(x + h * e) - problem.value(x - h * e)) / (2 * h) for e in np.eye(len(x))]
    assert_close(problem.gradient(x), np.array(slopes), 1e-8)
    change = (problem.gradient(x + h * v) - problem.gradient(x - h * v)) / (2 * h)
    assert_close(problem.at(x).hessian_times(v), change, 1e-8)


@each_layout
@pytest.mark.filterwarnings("error")
def test_huge_margins_overflow_nothing(sparse):
    plain = Plain.random("logistic")
    x = 1e5 * np.random.default_rng(2).standard_normal(13)
    point = plain.product(sparse).at(x)
    assert point.value == pytest.approx(plain.value(x), rel=1e-14)
    assert_close(point.gradient, plain.gradient(x))
    assert_close(point.hessian_times(x), plain.hessian(x) @ x)


@each_kind
@each_layout
def test_nan_is_not_hidden(kind, sparse):
    point = Plain.random(kind).product(sparse).at(np.where(np.arange(13) == 5, np.nan, 0))
    assert np.isnan(point.value)
    assert np.isnan(point.gradient[[0, 5]]).all()


@each_kind
def test_labels_of_the_wrong_length_are_refused(kind):
    with pytest.raises(ValueError, match="expected a vector of 4"):
        Plain(kind, np.ones((4, 2)), np.ones(3), 1.0).product()
