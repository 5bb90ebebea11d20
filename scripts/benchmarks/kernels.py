"""One gradient, one ARSSN iteration and one SVRG pass, each beside what a user would otherwise write or call."""

import itertools
import warnings
from collections.abc import Iterator

import numpy as np
import scipy.linalg
from scipy.special import expit
from side_by_side import THREADS, Row, in_turn, speed_row

from arssn_bench import Problem, load_dataset, make_problem
from arssn_bench.solvers.first_order.svrg import STEPS_PER_ROW, Svrg
from arssn_bench.solvers.outside.scikit_learn import Saga
from arssn_bench.solvers.paper.arssn import Arssn

_GAMMA = 2.0
_SAGA_PASSES = 8


def measure() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    values, labels = rng.uniform(-1, 1, (6000, 5000)), rng.choice([-1.0, 1.0], 6000)
    dense = make_problem("logistic", values, labels, "1/n")
    yield from _dense_gradient("float64", dense, 1 / 1.2)
    yield from _dense_gradient("exact in float32", make_problem("logistic", values.astype("f4"), labels, "1/n"), 1)
    yield from _dense_gradient("exact in int8", make_problem("logistic", values > 0, labels, "1/n"), 1)
    for name in ("rcv1-standin", "real-sim-standin", "avazu-standin"):
        yield from _sparse_gradient(name, _problem(name))
    yield from _arssn_iteration(dense)
    yield from _svrg_pass("6000×5000", dense)
    yield from _svrg_pass("rcv1-standin", _problem("rcv1-standin"))


def _problem(name: str) -> Problem:
    dataset = load_dataset(name)
    return make_problem("logistic", dataset.matrix, dataset.labels, "1/n")


def _dense_gradient(stored: str, problem: Problem, speedup: float) -> Iterator[Row]:
    A, x = problem.data, np.random.default_rng(1).standard_normal(problem.features) / 100
    for threads in THREADS:
        times = in_turn(lambda: problem.gradient(x), lambda: A @ x, threads, calls=9)
        yield speed_row(f"dense gradient, 6000×5000 {stored}", threads, *times, "one BLAS product", speedup)


def _sparse_gradient(name: str, problem: Problem) -> Iterator[Row]:
    A, b, x = problem.data.copy(), problem.labels, np.random.default_rng(1).standard_normal(problem.features)

    def by_scipy() -> np.ndarray:
        return A.T @ (-b * expit(-b * (A @ x)) / len(b)) + problem.lam * x

    np.testing.assert_allclose(problem.gradient(x), by_scipy(), atol=1e-13)
    for threads, speedup in zip(THREADS, (1, 1.5), strict=True):
        times = in_turn(lambda: problem.gradient(x), by_scipy, threads, calls=3 if A.nnz > 1e7 else 21)
        yield speed_row(f"CSR gradient, {name}", threads, *times, "SciPy", speedup)


def _arssn_iteration(problem: Problem) -> Iterator[Row]:
    size = problem.rows // 100
    for threads in THREADS:
        ours = Arssn(sample_size=size, gamma=_GAMMA).iterate(problem.fresh(), np.random.default_rng(0))
        plain = _numpy_arssn(problem.data, problem.labels, problem.lam, size)
        times = in_turn(ours.__next__, plain.__next__, threads, calls=9)
        yield speed_row("ARSSN iteration, 6000×5000, sample of 1%", threads, *times, "NumPy", 1.7)


def _numpy_arssn(A: np.ndarray, b: np.ndarray, lam: float, size: int) -> Iterator[np.ndarray]:
    (n, d), rng = A.shape, np.random.default_rng(0)
    row_norms = np.einsum("ij,ij->i", A, A)
    x = previous = np.zeros(d)
    for t in itertools.count():
        y = x + t / (t + 16) * (x - previous)
        sigma = expit(-b * (A @ y))
        g = A.T @ (-b * sigma / n) + lam * y
        norms = sigma * (1 - sigma) / n * row_norms
        rows = rng.choice(n, size, p=norms / norms.sum())
        B = A[rows] * np.sqrt(norms.sum() / (size * row_norms[rows]))[:, None]
        a = _GAMMA * norms.sum() / size + lam
        q = scipy.linalg.solve(B @ B.T + a * np.eye(size), B @ g, assume_a="pos", check_finite=False)
        previous, x = x, y - (g - B.T @ q) / a
        yield x


def _svrg_pass(name: str, problem: Problem) -> Iterator[Row]:
    """A pass is n steps of one row each. Ours is charged its half of the epoch's full gradient too."""
    for threads in THREADS:
        epochs = Svrg().iterate(problem.fresh(), np.random.default_rng(0))
        saga = Saga().prepare(problem, 0, threads)
        with warnings.catch_warnings(action="ignore"):
            epoch, fit = in_turn(epochs.__next__, lambda saga=saga: saga(0, _SAGA_PASSES), threads, calls=1)
        yield speed_row(f"SVRG pass, {name}", threads, epoch / STEPS_PER_ROW, fit / _SAGA_PASSES, "SAGA", 1)
