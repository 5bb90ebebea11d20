import numpy as np
from problems.plain import assert_close
from scipy.sparse import csr_array

from arssn_bench.kernels.threads import use_threads
from arssn_bench.problems.build import as_matrix


def test_vectors_too_long_for_the_cache_give_scipys_products_on_any_threads():
    rng, n, d, entries = np.random.default_rng(0), 230_001, 160_000, 500_000
    places = rng.integers(n, size=entries), (d ** rng.random(entries)).astype(int)
    A, x, r = csr_array((rng.standard_normal(entries), places), shape=(n, d)), rng.random(d), rng.random(n)
    matrix, results = as_matrix(A), []
    for threads in (1, 3):
        with use_threads(threads):
            results.append(np.concatenate([matrix.times(x), matrix.transposed_times(r)]))
    assert_close(results[0], np.concatenate([A @ x, A.T @ r]))
    assert np.array_equal(*results)
