"""Each rival against its step in plain NumPy, with the same random numbers."""

import numpy as np
import pytest
from problems.plain import assert_close, each_layout, iterates
from scipy.linalg import hadamard
from scipy.sparse.linalg import cg
from solvers.textbook import Textbook, each_textbook

from arssn_bench.solvers.interface import Shape
from arssn_bench.solvers.line_search import armijo
from arssn_bench.solvers.registry import BUILT_IN


def agree(F, name, plain, count, tolerance=1e-9, **parameters):
    run = plain(F, np.random.default_rng(0))
    expected = np.array([next(run) for _ in range(count)])
    assert_close(iterates(BUILT_IN[name](**parameters), F.problem, count), expected, tolerance)


def draw(F, size, rng):
    return rng.choice(F.n, size, replace=False, shuffle=False)


def sampled(F, x, size, rng):
    """The sampled Hessian of the loss."""
    B = F.factor(x)[draw(F, size, rng)]
    return B.T @ B * F.n / size


def backtrack(F, x, p, share, shrink):
    length = 1.0
    while F.value(x + length * p) > F.value(x) + share * length * F.gradient(x) @ p:
        length *= shrink
    return length


@each_textbook
def test_ssn_cg(case):
    def plain(F, rng):
        x = F.zero
        while True:
            p = -cg(sampled(F, x, 10, rng) + F.mu * np.eye(F.d), F.gradient(x), rtol=0.1, maxiter=3)[0]
            x = x + backtrack(F, x, p, 1e-4, 0.5) * p
            yield x

    agree(Textbook(*case), "ssn-cg", plain, 8, sample_size=10, cg_steps=3)


@each_textbook
@pytest.mark.parametrize("size", [1, 25])
def test_ssn_cg_by_row_norms_keeps_each_row_independently(case, size):
    def plain(F, rng):
        x = F.zero
        while True:
            B = F.factor(x)
            chances = np.minimum(1, size * (B**2).sum(axis=1) / (B**2).sum())
            kept = rng.random(len(B)) < chances
            hessian = B[kept].T @ (B[kept] / chances[kept, None]) + F.mu * np.eye(F.d)
            p = -cg(hessian, F.gradient(x), rtol=0.1, maxiter=2)[0]
            x = x + backtrack(F, x, p, 1e-4, 0.5) * p
            yield x

    agree(Textbook(*case), "ssn-cg", plain, 6, sample_size=size, cg_steps=2, sketch="row-norm")


@each_textbook
@pytest.mark.parametrize("size", [8, 30])
def test_newton_sketch(case, size):
    def sketch(F, rng):
        if F.sparse:
            signs = rng.choice([-1.0, 1.0], F.n)
            return np.eye(size)[:, rng.integers(size, size=F.n)] * signs
        return hadamard(64)[rng.choice(64, size, replace=False), : F.n] * rng.choice([-1.0, 1.0], F.n) / np.sqrt(size)

    def plain(F, rng):
        x = F.zero
        while True:
            B = sketch(F, rng) @ F.factor(x)
            H = B.T @ B + F.mu * np.eye(F.d)
            p = -np.linalg.solve(H, F.gradient(x))
            x = x + backtrack(F, x, p, 0.1, 0.5) * p
            yield x

    agree(Textbook(*case), "newton-sketch", plain, 6, sketch_size=size, subsolver="woodbury" if size == 8 else "auto")


def plain_newsamp(size, rank):
    def plain(F, rng):
        x = F.zero
        while True:
            values, U = np.linalg.eigh(sampled(F, x, size, rng) + F.mu * np.eye(F.d))
            x = x - 0.25 * U @ (F.gradient(x) @ U / np.maximum(values, values[-rank - 1]))
            yield x

    return plain


@each_textbook
@pytest.mark.parametrize("size", [10, 30])
def test_newsamp(case, size):
    agree(Textbook(*case), "newsamp", plain_newsamp(size, 3), 6, sample_size=size, rank=3, step=0.25)


@pytest.mark.parametrize(("size", "features"), [(410, 430), (430, 410)])
def test_newsamp_by_lanczos(size, features):
    F = Textbook("logistic", sparse=True, n=450, features=features)
    agree(F, "newsamp", plain_newsamp(size, 3), 1, 1e-3, sample_size=size, rank=3, step=0.25)


@each_textbook
@pytest.mark.parametrize("terms", [0.25, 2.0])
def test_lissa(case, terms):
    def plain(F, rng):
        x, norms = F.zero, np.sum(F.factor(F.zero) ** 2, axis=1)
        for _ in range(5):
            x = x - F.gradient(x) / (norms.sum() + F.mu)
            yield x
        while True:
            B, g, v = F.factor(x), F.gradient(x), F.zero
            for i in rng.integers(F.n, size=int(np.ceil(terms * F.n))):
                v = v + 0.5 / (F.n * norms.max() + F.mu) * (g - F.n * B[i] * (B[i] @ v) - F.mu * v)
            x = x - v
            yield x

    agree(Textbook(*case), "lissa", plain, 8, step=0.5, terms=terms)


@each_textbook
@pytest.mark.parametrize(("averaging", "subsolver"), [("weighted", "cg"), ("uniform", "direct")])
def test_hessian_averaging(case, averaging, subsolver):
    def plain(F, rng):
        x, samples = F.zero, []
        while True:
            samples.append(sampled(F, x, 10, rng))
            t = np.arange(len(samples) + 1)
            H = np.average(samples, axis=0, weights=np.diff(t ** np.log(t + 2) if averaging == "weighted" else t))
            p = -np.linalg.solve(H + F.mu * np.eye(F.d), F.gradient(x))
            x = x + backtrack(F, x, p, 0.3, 0.8) * p
            yield x

    options = {"averaging": averaging, "subsolver": subsolver, "residual": 1e-13}
    agree(Textbook(*case), "hessian-averaging", plain, 7, sample_size=10, **options)


@each_textbook
def test_svrn(case):
    stages = []

    def plain(F, rng):
        x, samples, length = F.zero, [], 0
        while True:
            samples.append(sampled(F, x, 100, rng))
            H, g = np.mean(samples, axis=0) + F.mu * np.eye(F.d), F.gradient(x)
            y = x - np.linalg.solve(H, g)
            if length == 1:
                stages.append(rows := draw(F, F.n // 3, rng))
                for _ in range(2):  # log₂(n/d) is 3, and the first step is the one above
                    change = F.n * (F.row_gradients(y) - F.row_gradients(x))[rows].mean(axis=0)
                    y = y - np.linalg.solve(H, change + F.penalty * (y - x) + g)
            length = backtrack(F, x, y - x, 0.3, 0.8)
            x = x + length * (y - x)
            yield x

    agree(Textbook(*case, n=130), "svrn", plain, 5, sample_size=100)
    assert stages


def plain_sketchy_saga(preconditioner, rho, batch_size):
    def plain(F, rng):
        x, table, size, P = F.zero, np.zeros((F.n, F.d)), int(F.n**0.5), None
        unit = F.weight * np.sum(F.A**2)
        shift = max(rho * unit, F.mu)
        while True:
            if P is None or F.kind != "ridge":
                H = sampled(F, x, size, rng)
                if preconditioner == "nystrom":
                    test = rng.standard_normal((F.d, 2))
                    H = H @ test @ np.linalg.pinv(test.T @ H @ test) @ test.T @ H
                P = H + shift * np.eye(F.d)
                L = np.linalg.eigvals(np.linalg.solve(P, sampled(F, x, size, rng))).real.max() + F.mu / shift
                step = max(1 / (2 * (F.n * F.mu / unit + L)), 1 / (3 * L))
            batches = -(-F.n // batch_size)
            for rows in np.split(rng.permutation(F.n), F.n * np.arange(1, batches) // batches):
                latest = F.row_gradients(x)[rows]
                g = table.sum(axis=0) + F.n * (latest - table[rows]).mean(axis=0) + F.penalty * x
                x, table[rows] = x - step * np.linalg.solve(P, g), latest
            yield x

    return plain


@pytest.fixture
def exact_step(monkeypatch):
    """Lanczos's iteration is right to 0.1%, which would hide a small fault elsewhere."""
    monkeypatch.setattr("arssn_bench.kernels.krylov._LANCZOS_TOLERANCE", 1e-12)


@each_textbook
@pytest.mark.parametrize("preconditioner", ["nystrom", "ssn"])
def test_sketchy_saga(exact_step, case, preconditioner):
    options = {"preconditioner": preconditioner, "rho": 0.05, "batch_size": 8}
    agree(Textbook(*case), "sketchy-saga", plain_sketchy_saga(**options), 3, 1e-7, rank=2, **options)


def test_sketchy_saga_where_the_shrinking_underflows(exact_step):
    options = {"preconditioner": "ssn", "rho": 1e-3, "batch_size": 1}
    F = Textbook("ridge", sparse=True, n=900, features=3, lam=1e6)
    agree(F, "sketchy-saga", plain_sketchy_saga(**options), 1, 1e-7, **options)


@each_textbook
def test_the_line_search_tells_steps_apart_below_the_rounding_of_f(case):
    F = Textbook(*case)
    x = F.zero
    for _ in range(12):
        x = x - np.linalg.solve(F.hessian(x), F.gradient(x))
    point = F.problem.at(x + 1e-10)
    newton = -np.linalg.solve(F.hessian(x), point.gradient)
    # On a quadratic, a multiple m of Newton's step gains 1 − m/2 of what its slope promises.
    for multiple in (1, 1.5, 10, 1000):
        expected = next(0.8**cuts for cuts in range(99) if 0.8**cuts * multiple <= 1.4)
        assert armijo(point, multiple * newton, 0.3, 0.8)[1] == expected
    assert armijo(point, -newton, 0.3, 0.8) == (point, 0)


@each_layout
@pytest.mark.parametrize(
    ("name", "parameters", "passes"),
    [
        ("agd-restart", {}, {1, 2}),
        ("svrg-importance", {}, {3}),
        ("ssn-cg", {"sample_size": 16, "cg_steps": 1}, {1.5, 2.5}),  # the sample is drawn, and read once more
        ("newton-sketch", {"sketch_size": 32}, {2, 3}),
        ("newsamp", {"sample_size": 16}, {1.25}),
        ("lissa", {"terms": 2, "gradient_steps": 0}, {3}),
        ("hessian-averaging", {"sample_size": 16}, {1.25, 2.25}),
    ],
)
def test_the_passes_of_an_iteration(sparse, name, parameters, passes):
    problem = Textbook("logistic", sparse=sparse, n=64).problem
    run = BUILT_IN[name](**parameters).iterate(problem, np.random.default_rng(0))
    counts = [(next(run), problem.matrix.passes)[1] for _ in range(6)]
    assert set(np.diff(counts)) <= passes


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("newton-sketch", {"sketch": "srht"}),
        ("newton-sketch", {"subsolver": "direct"}),
        ("newsamp", {"sample_size": 40_000, "rank": 10_000}),
        ("hessian-averaging", {"sample_size": 9, "subsolver": "direct"}),
        ("svrn", {"sample_size": 9, "subsolver": "direct"}),
        ("sketchy-saga", {"rank": 700, "preconditioner": "nystrom"}),
    ],
)
def test_wide_data_is_taken_by_default_and_refused_past_the_memory_limit(name, parameters):
    shape, size = Shape(2_000_000, 1_000_000, sparse=True), {k: v for k, v in parameters.items() if k == "sample_size"}
    assert BUILT_IN[name](**size).obstacle(shape) is None
    assert "the limit is 4 GB" in BUILT_IN[name](**parameters).obstacle(shape)
