import tracemalloc

import numpy as np
import pytest
from problems.plain import assert_close, densified
from scipy.sparse import csr_array
from scipy.special import expit, softmax

from arssn_bench import LogisticRegression, Ridge
from arssn_bench.estimators.intercept import CentredData


def single(X):
    return X.astype(np.float32)


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize(
    ("layout", "offset"), [(np.asarray, 0), (np.asarray, 1e9), (np.asfortranarray, 1e9), (single, 1000), (csr_array, 5)]
)
@pytest.mark.parametrize("back_end", ["compiled", "in_numpy"])
def test_the_matrix_is_the_data_less_its_centre_and_a_constant(back_end, layout, offset, intercept):
    rng, d = np.random.default_rng(0), 7 + intercept
    X = layout(rng.standard_normal((90, 7)) * (rng.random((90, 7)) < 0.5) + offset)
    data = CentredData(X, np.ones(90), intercept)
    matrix, constant = data.compiled(1.0) if back_end == "compiled" else data.in_numpy()
    X = densified(X)
    A = np.column_stack([X - constant.centre, np.full(90, constant.height)])[:, :d]
    x, r, rows, columns = rng.standard_normal(d), rng.random(90), np.array([4, 2]), np.array([1, d - 1])
    assert_close(densified(matrix.as_array()), A)
    assert_close(matrix.times(x), A @ x)
    assert_close(matrix.transposed_times(r), r @ A)
    assert_close(matrix.gram_times(x, r), A.T * r @ A @ x)
    assert_close(matrix.gram_diagonal(r), r @ A**2)
    assert_close(matrix.squared_row_norms, np.sum(A**2, axis=1))
    assert_close(densified(matrix.take(rows, r[:2]).as_array()), r[:2, None] * A[rows])
    assert_close(np.tril(matrix.row_gram()), np.tril(A @ A.T))
    assert_close(np.tril(matrix.column_gram()), np.tril(A.T @ A))
    assert_close(np.tril(matrix.gram_block(columns, r)), np.tril(A[:, columns].T * r @ A[:, columns]))
    coefficients, constant_term = constant.split(x)
    assert_close(X @ coefficients + constant_term, A @ x, 1e-12 * (1 + offset))
    assert_close(constant.join(coefficients, constant_term), x, 1e-12 * (1 + offset))


@pytest.mark.parametrize(
    ("layout", "offset"), [(np.asarray, 0), (np.asfortranarray, 1000), (single, 0), (single, 1000)]
)
@pytest.mark.parametrize(("model", "classes"), [(Ridge, 2), (LogisticRegression, 2), (LogisticRegression, 3)])
def test_a_fit_adds_less_than_the_size_of_the_data_and_keeps_its_digits(model, classes, layout, offset):
    X, y = layout(np.random.default_rng(0).random((12_000, 160)) + offset), np.arange(12_000) % classes
    model().fit(X[::9].copy("K"), y[: len(X[::9])])  # compiling takes memory too
    tracemalloc.start()
    try:
        fitted = model().fit(X, y)
        assert tracemalloc.get_traced_memory()[1] < X.nbytes
    finally:
        tracemalloc.stop()
    scores = (centred := X - X.mean(axis=0, dtype=float)) @ fitted.coef_.T
    scores += fitted.intercept_ + X.mean(axis=0, dtype=float) @ fitted.coef_.T
    if model is Ridge:
        residuals = scores - y
    else:
        residuals = softmax(scores, axis=1) - np.eye(3)[y] if classes == 3 else expit(scores) - y[:, None]
    assert_close(-centred.T @ residuals, fitted.coef_.T, 1e-6)
