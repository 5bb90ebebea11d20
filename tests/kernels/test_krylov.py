import numpy as np
import pytest
from problems.plain import assert_close

from arssn_bench.kernels.krylov import conjugate_gradients, largest_eigenvalue


def with_spectrum(eigenvalues, seed=0):
    Q = np.linalg.qr(np.random.default_rng(seed).standard_normal((len(eigenvalues),) * 2))[0]
    return (Q * eigenvalues) @ Q.T


def test_cg_takes_a_step_for_each_distinct_eigenvalue():
    H, g = with_spectrum(np.repeat([1.0, 5.0, 20.0], 10)), np.arange(30.0)
    x, steps = conjugate_gradients(H.dot, g, 1e-9, 100)
    assert steps == 3
    assert_close(x, np.linalg.solve(H, g))


def test_an_exact_preconditioner_needs_one_step():
    """With the step length that the paper prints, it would not."""
    H, g = with_spectrum(np.geomspace(1, 1e3, 30)), np.arange(30.0)
    x, steps = conjugate_gradients(H.dot, g, 1e-8, 100, np.linalg.inv(H).dot)
    assert steps == 1
    assert_close(x, np.linalg.solve(H, g), 1e-10)


@pytest.mark.parametrize(
    "spectrum",
    [[3.0], [0.0, 0.0], [1.0, 2.0], np.linspace(0, 1, 200), np.geomspace(1e-6, 1, 200), [*[1.0] * 199, 1.2]],
    ids=["one", "zero", "two", "even", "decaying", "one above a cluster"],
)
def test_the_largest_eigenvalue_is_bounded_closely_from_above(spectrum):
    found = largest_eigenvalue(with_spectrum(spectrum).dot, len(spectrum))
    assert max(spectrum) * (1 - 1e-12) <= found <= max(spectrum) * 1.002
