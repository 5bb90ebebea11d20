"""The compiled matrices and those in NumPy give the same products, for one column or K."""

import numpy as np
import pytest
from problems.plain import assert_close, densified, each_layout, random_array
from scipy.sparse import csr_array

from arssn_bench.kernels.cholesky import Cholesky
from arssn_bench.kernels.constant import Constant
from arssn_bench.kernels.pieces import pieces
from arssn_bench.kernels.plain_matrix import PlainDense, plain_matrix
from arssn_bench.kernels.threads import use_threads
from arssn_bench.problems.build import as_matrix

each_back_end = pytest.mark.parametrize("make", [as_matrix, plain_matrix])


def assert_products(matrix, A, tolerance=1e-12):
    rng, dtype = np.random.default_rng(1), getattr(matrix, "dtype", np.float64)
    for columns in (), (3,), (8,):
        x, r = (rng.standard_normal((side, *columns)).astype(dtype) for side in A.shape[::-1])
        products = []
        for threads in (1, 2):
            with use_threads(threads):
                products.append((matrix.times(x), matrix.transposed_times(r)))
        assert all(map(np.array_equal, *products))
        assert_close(products[0][0], A @ x, tolerance)
        assert_close(products[0][1], A.T @ r, tolerance)
        assert products[0][0].dtype == products[0][1].dtype == dtype


@each_back_end
@each_layout
@pytest.mark.parametrize("shape", [(9, 4), (2500, 260)])
def test_products(shape, sparse, make):
    A = random_array(np.random.default_rng(0), *shape, density=0.5)
    matrix = make(csr_array(A) if sparse else A)
    assert_products(matrix, A)
    assert matrix.passes == 12
    assert_products(matrix.in_numpy(np.float32), A, 1e-5)
    assert matrix.passes == 24


@pytest.mark.parametrize("offset", [0, 1e6])
@pytest.mark.parametrize("layout", [np.asarray, np.asfortranarray, np.float32])
def test_large_centred_data_is_read_where_it_lies(layout, offset):
    X = layout(np.random.default_rng(0).standard_normal((2500, 260)) + offset)
    centre = X.mean(axis=0, dtype=float)
    matrix, A = PlainDense(X, Constant(centre, 2.0)), np.column_stack([X - centre, np.full(2500, 2.0)])
    assert_products(matrix, A)
    assert_products(matrix.in_numpy(np.float32), A, 1e-5)
    assert_close(matrix.gram_diagonal(np.ones(2500)), np.sum(A**2, axis=0))
    assert_close(matrix.squared_row_norms, np.sum(A**2, axis=1))


@each_back_end
@each_layout
def test_parts_and_gram_matrices(sparse, make):
    A, columns, weights = random_array(np.random.default_rng(0), 9, 6, density=0.6), np.array([0, 3, 4]), np.arange(9.0)
    A[:, 2] = 0
    matrix = make(csr_array(A) if sparse else A)
    part = matrix.take_columns(columns)
    assert np.array_equal(densified(part.transposed().as_array()), A[:, columns].T)
    part.times(np.ones(3))
    matrix.count_use_of(part)
    assert matrix.passes == pytest.approx(part.entries / matrix.entries)
    narrower, kept = matrix.without_empty_columns()
    assert np.array_equal(densified(narrower.as_array()), A[:, kept]) and (2 in kept) != sparse
    assert_close(np.tril(matrix.row_gram()), np.tril(A @ A.T))
    assert_close(np.tril(matrix.gram_block(columns, weights)), np.tril(A[:, columns].T * weights @ A[:, columns]))
    assert_close(matrix.gram_times(np.ones(6), weights), A.T * weights @ A.sum(axis=1))


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-12), (np.float32, 1e-4)])
def test_cholesky(dtype, tolerance):
    rng = np.random.default_rng(0)
    B, sides = rng.standard_normal((9, 5)), rng.standard_normal((2, 5))
    shifted = B.T @ B + np.diag(np.arange(5.0))
    factor = Cholesky(np.tril(B.T @ B).astype(dtype), np.arange(5.0))
    assert_close(factor.solve(1e-60 * sides[0]), np.linalg.solve(shifted, 1e-60 * sides[0]), tolerance)
    assert_close(factor.solve_each(sides), np.linalg.solve(shifted, sides.T).T, tolerance)
    assert_close(factor.lower_factor(), np.linalg.cholesky(shifted), tolerance)
    assert_close(np.triu(factor.into_inverse()), np.triu(np.linalg.inv(shifted)), tolerance)
    with pytest.raises(np.linalg.LinAlgError):
        Cholesky(np.ones((2, 2), dtype), 1e-5, least_pivot=1e-4)


@pytest.mark.parametrize("rows", [0, 1, 64, 65])
def test_pieces_cover_the_rows_once(rows):
    cuts = pieces(rows, 10, entries=100)
    assert cuts and [row for cut in cuts for row in range(cut.start, cut.stop)] == list(range(rows))
