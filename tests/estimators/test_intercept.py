import tracemalloc

import numpy as np
import pytest
from problems.plain import assert_close, densified
from scipy.sparse import csr_array

from arssn_bench import LogisticRegression, Ridge
from arssn_bench.estimators.beside_constant import BesideConstant
from arssn_bench.estimators.intercept import with_constant_column


@pytest.mark.parametrize(
    ("layout", "offset", "copied"),
    [(np.asarray, 0, False), (np.asarray, 5, False), (np.asarray, 1000, True), (csr_array, 5, True)],
)
def test_the_matrix_is_the_data_less_its_centre_and_a_constant(layout, offset, copied):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((90, 7)) * (rng.random((90, 7)) < 0.5) + offset
    matrix, constant = with_constant_column(layout(X), np.ones(90), 1.0)
    assert isinstance(matrix, BesideConstant) != copied
    A = np.column_stack([X - constant.centre, np.full(90, constant.height)])
    x, r, rows, columns = rng.standard_normal(8), rng.random(90), np.array([4, 2]), np.array([1, 7])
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
    coefficients, intercept = constant.split(x)
    assert_close(X @ coefficients + intercept, A @ x)
    assert_close(constant.join(coefficients, intercept), x)


@pytest.mark.parametrize(("model", "classes"), [(Ridge, 2), (LogisticRegression, 2), (LogisticRegression, 3)])
def test_a_fit_of_uncentred_data_adds_less_than_its_size(model, classes):
    X, y = np.random.default_rng(0).random((6000, 300)), np.arange(6000) % classes
    model().fit(X, y)  # compiling takes memory too
    tracemalloc.start()
    try:
        model().fit(X, y)
        assert tracemalloc.get_traced_memory()[1] < X.nbytes
    finally:
        tracemalloc.stop()
