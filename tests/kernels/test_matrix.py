import weakref

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from problems.plain import assert_close, densified, each_layout, each_stored_type, random_array
from scipy.sparse import coo_array, csc_matrix, csr_array
from scipy.special import expit

from arssn_bench.kernels import dense_matrix
from arssn_bench.kernels.losses import LOGISTIC, SQUARED
from arssn_bench.kernels.threads import use_threads
from arssn_bench.problems.build import as_matrix


def inputs(rng, n, d):
    rows = rng.integers(n, size=1 + n // 2)
    x, r, labels = rng.standard_normal(d) / 64, rng.standard_normal(n), rng.choice([-1.0, 1.0], n)
    return x, r, labels, rng.random(n), rows, rng.standard_normal(len(rows))


def answers(matrix, x, r, labels, weights, rows, scales):
    taken = matrix.take(rows, scales)
    found = {
        "times": matrix.times(x),
        "transposed_times": matrix.transposed_times(r),
        "gram_times": matrix.gram_times(x),
        "weighted gram_times": matrix.gram_times(x, weights),
        "gram_diagonal": matrix.gram_diagonal(weights),
        "gram_block": np.tril(matrix.gram_block(np.arange(0, len(x), 2), weights)),
        "squared_row_norms": matrix.squared_row_norms,
        "row_gram": np.tril(matrix.row_gram()),
        "column_gram": np.tril(matrix.column_gram()),
        "as_array": densified(matrix.as_array()),
        "take": densified(taken.as_array()),
        "take, times": taken.times(x),
        "take, transposed_times": taken.transposed_times(scales),
        "take, gram_times": taken.gram_times(x),
        "take, row_gram": np.tril(taken.row_gram()),
        "take, column_gram": np.tril(taken.column_gram()),
    }
    for name, loss in (("logistic", LOGISTIC), ("squared", SQUARED)):
        found[f"{name} predictions"], found[f"{name} gradient"] = matrix.gradient(x, loss, labels, weights)
    return found


def numpy_answers(A, x, r, labels, weights, rows, scales):
    z, B = A @ x, scales[:, None] * A[rows]
    return {
        "times": z,
        "transposed_times": A.T @ r,
        "gram_times": A.T @ z,
        "weighted gram_times": A.T @ (weights * z),
        "gram_diagonal": weights @ A**2,
        "gram_block": np.tril((A[:, ::2].T * weights) @ A[:, ::2]),
        "squared_row_norms": np.sum(A**2, axis=1),
        "row_gram": np.tril(A @ A.T),
        "column_gram": np.tril(A.T @ A),
        "as_array": A,
        "take": B,
        "take, times": B @ x,
        "take, transposed_times": B.T @ scales,
        "take, gram_times": B.T @ (B @ x),
        "take, row_gram": np.tril(B @ B.T),
        "take, column_gram": np.tril(B.T @ B),
        "logistic predictions": z,
        "logistic gradient": A.T @ (-weights * labels * expit(-labels * z)),
        "squared predictions": z,
        "squared gradient": A.T @ (2 * weights * (z - labels)),
    }


def assert_all_close(found, expected):
    assert found.keys() == expected.keys()
    for name, wanted in expected.items():
        assert found[name].shape == wanted.shape, name
        assert found[name].dtype == np.float64, name
        assert np.abs(found[name] - wanted).max() <= 1e-11 * np.abs(wanted).max(), name


@each_layout
@each_stored_type
@given(
    n=st.integers(1, 41),
    d=st.integers(1, 70),
    density=st.sampled_from([1.0, 0.4, 0.05]),
    once=st.booleans(),
    seed=st.integers(0, 1000),
)
@example(n=1, d=9, density=1.0, once=False, seed=0)
@example(n=9, d=1, density=1.0, once=False, seed=0)
@example(n=7, d=5, density=0.0, once=False, seed=0)
def test_every_method_agrees_with_numpy(sparse, stored, n, d, density, once, seed):
    rng = np.random.default_rng(seed)
    A, given_to_both = random_array(rng, n, d, stored, density), inputs(rng, n, d)
    matrix = as_matrix(csr_array(A) if sparse else A, once=once)
    assert (matrix.shape, matrix.is_sparse) == ((n, d), sparse)
    assert_all_close(answers(matrix, *given_to_both), numpy_answers(A, *given_to_both))


@pytest.mark.parametrize(
    ("sparse", "n", "d", "density", "stored"),
    [
        (False, 1103, 1031, 1.0, "int8"),
        (False, 1601, 499, 1.0, "float32"),
        (False, 499, 1601, 1.0, "float64"),
        (True, 1103, 1031, 0.27, "int8"),
        (True, 1601, 499, 0.4, "float32"),
        (True, 499, 1601, 0.4, "float64"),
    ],
)
def test_threads_change_no_bit(sparse, n, d, density, stored):
    rng = np.random.default_rng(1)
    A, given_to_both = random_array(rng, n, d, stored, density), inputs(rng, n, d)
    A[:20], A[-20:], A[:, -9:] = 0, 0, 0
    found = {}
    for threads in (1, 2, 3):
        with use_threads(threads):
            found[threads] = answers(as_matrix(csr_array(A) if sparse else A), *given_to_both)
    with use_threads(1):
        assert_all_close(found[1], numpy_answers(A, *given_to_both))
    differing = [(t, name) for t in (2, 3) for name in found[1] if not np.array_equal(found[t][name], found[1][name])]
    assert not differing


@each_layout
@pytest.mark.parametrize(("n", "d"), [(2, 500_001), (500_001, 2)])
def test_a_thin_matrix_with_work_for_more_threads_than_it_has_lines(sparse, n, d):
    rng = np.random.default_rng(2)
    A, x, labels = random_array(rng, n, d), rng.standard_normal(d), np.ones(n)
    with use_threads(3):
        z, gradient = as_matrix(csr_array(A) if sparse else A).gradient(x, SQUARED, labels, labels)
    assert_close(z, A @ x)
    assert_close(gradient, 2 * A.T @ (A @ x - 1))


@each_layout
@pytest.mark.parametrize("value", [127.0, 128.0, -128.0, -129.0, 0.5, 0.1, 2.0**24 + 1, 1e-60, 1e60])
def test_narrow_storage_loses_nothing(sparse, value):
    A = np.ones((5, 3))
    A[4, 2] = value
    matrix = as_matrix(csr_array(A) if sparse else A)
    assert matrix.times(np.array([0, 0, 1.0]))[4] == value
    assert matrix.squared_row_norms[4] == pytest.approx(2 + value**2, rel=1e-15)


def test_a_wide_value_far_into_the_data_is_kept():
    A = np.ones((1100, 1000))
    A[-1, -1] = 0.1
    assert as_matrix(A).transposed_times(np.arange(1100) == 1099)[-1] == 0.1


@pytest.mark.parametrize(
    "form",
    [
        np.asfortranarray,
        lambda A: np.repeat(A, 2, axis=1)[:, ::2],
        lambda A: A.astype(np.int16),
        lambda A: A.astype(">f8"),
        np.ndarray.tolist,
        csc_matrix,
        coo_array,
        lambda A: csr_array(A.astype(np.int8)),
    ],
)
def test_any_form_of_array_is_read(form):
    rng = np.random.default_rng(3)
    A, given_to_both = random_array(rng, 11, 6, "int8", 0.6), inputs(rng, 11, 6)
    assert_all_close(answers(as_matrix(form(A)), *given_to_both), numpy_answers(A, *given_to_both))


def test_unsorted_and_repeated_columns_are_summed_in_a_copy():
    data = csr_array(([1.0, 2.0, 3.0, 0.0], [2, 0, 2, 1], [0, 3, 4]), shape=(2, 3))
    given_to_both = inputs(np.random.default_rng(4), 2, 3)
    expected = numpy_answers(np.array([[2.0, 0, 4], [0, 0, 0]]), *given_to_both)
    assert_all_close(answers(as_matrix(data), *given_to_both), expected)
    assert data.indices.tolist() == [2, 0, 2, 1]


@each_layout
@each_stored_type
@pytest.mark.parametrize("loss", [LOGISTIC, SQUARED])
def test_nan_in_a_vector_is_not_hidden(sparse, stored, loss):
    A = np.abs(random_array(np.random.default_rng(5), 13, 9, stored)).clip(1, 100)
    matrix, x, ones = as_matrix(csr_array(A) if sparse else A), np.zeros(9), np.ones(13)
    x[4] = np.nan
    for result in (matrix.times(x), matrix.gram_times(x), *matrix.gradient(x, loss, ones, ones)):
        assert np.isnan(result).all()
    assert np.isnan(matrix.transposed_times(np.where(np.arange(13) == 12, np.nan, 1))).all()


@each_layout
def test_nan_in_the_data_is_not_hidden(sparse):
    A = np.ones((6, 3))
    A[4, 1] = np.nan
    matrix = as_matrix(csr_array(A) if sparse else A)
    assert np.flatnonzero(np.isnan(matrix.times(np.ones(3)))).tolist() == [4]
    assert np.isnan(matrix.gradient(np.ones(3), LOGISTIC, np.ones(6), np.ones(6))[1]).all()


@each_layout
def test_the_logistic_slope_is_right_at_any_margin(sparse):
    margins = np.concatenate([np.linspace(-60, 60, 481), [-1e300, -1e4, -745, -700, 700, 745, 1e4, 1e300]])
    identity, ones = np.eye(len(margins)), np.ones(len(margins))
    slopes = as_matrix(csr_array(identity) if sparse else identity).gradient(margins, LOGISTIC, ones, ones)[1]
    np.testing.assert_allclose(slopes, -expit(-margins), rtol=1e-14, atol=1e-300)


@each_layout
def test_a_vector_of_the_wrong_length_is_refused(sparse):
    matrix = as_matrix(csr_array(np.ones((4, 3))) if sparse else np.ones((4, 3)))
    for method, length in ((matrix.times, 4), (matrix.transposed_times, 3), (matrix.gram_times, 2)):
        with pytest.raises(ValueError, match="expected a vector"):
            method(np.ones(length))


@each_layout
def test_passes_count_the_rows_read_and_start_afresh(sparse):
    matrix = as_matrix(csr_array(np.ones((8, 3))) if sparse else np.ones((8, 3)))
    matrix.gradient(np.ones(3), SQUARED, np.ones(8), np.ones(8))
    assert matrix.passes == 1
    matrix.take(np.array([0, 5]), np.ones(2)).times(np.ones(3))
    assert matrix.passes == 1.5
    assert matrix.squared_row_norms.tolist() == [3] * 8
    unused = matrix.fresh()
    assert unused.passes == 0
    assert unused.squared_row_norms.tolist() == [3] * 8
    assert (unused.passes, matrix.passes) == (1, 2.5)


@each_stored_type
def test_the_gram_of_taken_rows_stays_right_once_it_is_gathered(stored):
    rng = np.random.default_rng(6)
    A = random_array(rng, 20, 30, stored)
    matrix = as_matrix(A)
    for _ in range(40):  # far more products than AAᵀ has
        rows, scales = rng.integers(20, size=9), rng.standard_normal(9)
        B = scales[:, None] * A[rows]
        assert_close(np.tril(matrix.take(rows, scales).row_gram()), np.tril(B @ B.T))


def test_runs_each_build_the_full_gram_and_then_keep_one_copy(monkeypatch):
    built = []

    def recorded(M):
        gram = M @ M.T
        built.extend([weakref.ref(gram)] * (len(M) == 20))
        return gram

    monkeypatch.setattr(dense_matrix, "gram_of_rows", recorded)
    matrix = as_matrix(random_array(np.random.default_rng(6), 20, 30))
    runs = [matrix.fresh(), matrix.fresh().fresh(), matrix.fresh()]
    for run in runs * 10:
        run.take(np.arange(9), np.ones(9)).row_gram()
    assert [gram() is not None for gram in built] == [True, False, False]
    del runs, run
    assert built[0]() is None
