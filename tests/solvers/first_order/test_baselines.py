import numpy as np
import pytest
from problems.plain import Plain, assert_close, each_kind, each_layout, each_stored_type, iterates

from arssn_bench.solvers.first_order.agd import Agd
from arssn_bench.solvers.first_order.katyusha import Katyusha
from arssn_bench.solvers.first_order.svrg import Svrg

each_shape = pytest.mark.parametrize(("n", "d", "density"), [(61, 13, 0.5), (23, 70, 0.1), (1, 5, 1.0), (7, 1, 1.0)])


def plain_agd(plain, L, steps):
    """The scheme of estimate sequences in Nesterov's lectures, with γ = L, after one gradient step."""
    x = v = -plain.gradient(plain.zero) / L
    gamma, mu = L, plain.mu
    for _ in range(steps):
        yield x
        alpha = np.roots([L, gamma - mu, -gamma]).max()
        next_gamma = (1 - alpha) * gamma + alpha * mu
        y = (alpha * gamma * v + next_gamma * x) / (gamma + alpha * mu)
        g = plain.gradient(y)
        x, v, gamma = y - g / L, ((1 - alpha) * gamma * v + alpha * mu * y - alpha * g) / next_gamma, next_gamma


def plain_svrg(plain, step, epochs):
    rng, n, x = np.random.default_rng(0), len(plain.A), plain.zero
    step /= plain.worst_row_smoothness()
    for _ in range(epochs):
        anchor, full = x, plain.gradient(x)
        for i in rng.integers(n, size=2 * n):
            x = x - step * (plain.row_gradient(i, x) - plain.row_gradient(i, anchor) + plain.mu * (x - anchor) + full)
        yield x


def plain_katyusha(plain, step, epochs):
    """Allen-Zhu's algorithm 1 with option I, the penalty as its proximal term."""
    rng, n = np.random.default_rng(0), len(plain.A)
    L, sigma, m = plain.worst_row_smoothness() / step, plain.mu, 2 * n
    tau1, tau2 = min(np.sqrt(m * sigma / (3 * L)), 0.5), 0.5
    alpha = 1 / (3 * tau1 * L)
    y = z = anchor = plain.zero
    for _ in range(epochs):
        full, ys = plain.gradient(anchor) - sigma * anchor, []
        for i in rng.integers(n, size=m):
            x = tau1 * z + tau2 * anchor + (1 - tau1 - tau2) * y
            estimate = full + plain.row_gradient(i, x) - plain.row_gradient(i, anchor)
            z = (z / alpha - estimate) / (1 / alpha + sigma)
            y = (3 * L * x - estimate) / (3 * L + sigma)
            ys.append(y)
        anchor = np.average(ys, axis=0, weights=(1 + alpha * sigma) ** np.arange(m))
        yield anchor


@each_kind
@each_layout
@pytest.mark.parametrize("step", [1.0, 1.25])
def test_agd_is_nesterovs_general_scheme(kind, sparse, step):
    plain = Plain.random(kind)
    found = iterates(Agd(step=step), plain.product(sparse), 40)
    L = np.linalg.norm(plain.gradient(plain.zero)) / np.linalg.norm(found[0])  # the product's estimate
    assert 1 - 1e-12 <= L * step / np.linalg.eigvalsh(plain.hessian(plain.zero))[-1] <= 1.002
    assert_close(found, np.array([*plain_agd(plain, L, 40)]), 1e-11)


@each_kind
@pytest.mark.parametrize("lam", [1e-6, 1e-2])
def test_agd_keeps_within_nesterovs_bound(kind, lam):
    plain = Plain.random(kind, lam=lam)
    best = plain.optimum()
    L, k = 1.002 * np.linalg.eigvalsh(plain.hessian(plain.zero))[-1], np.arange(200)
    errors = [plain.value(x) - plain.value(best) for x in iterates(Agd(), plain.product(sparse=False), len(k))]
    bounds = L * (best @ best) * np.minimum((1 - np.sqrt(plain.mu / L)) ** k, 4 / (k + 2) ** 2)
    assert np.all(errors <= bounds + 1e-12)


@each_kind
@each_layout
@each_stored_type
@each_shape
def test_just_in_time_svrg_is_the_plain_loop(kind, sparse, stored, n, d, density):
    plain = Plain.random(kind, n, d, stored=stored, density=density)
    assert_close(iterates(Svrg(step=0.5), plain.product(sparse), 3), np.array([*plain_svrg(plain, 0.5, 3)]), 1e-11)


def test_sparse_svrg_with_more_features_than_a_cache_holds():
    plain = Plain.random("logistic", 20, 70_000, density=0.001)
    assert_close(iterates(Svrg(step=0.5), plain.product(sparse=True), 2), np.array([*plain_svrg(plain, 0.5, 2)]), 1e-11)


@each_layout
@pytest.mark.parametrize(("lam", "step"), [(10.0, 1.0), (1e-12, 1.0), (100.0, 1.5)])
def test_svrg_where_the_shrinking_underflows_or_vanishes_or_is_negative(sparse, lam, step):
    plain = Plain.random("logistic", 700, 9, lam=lam)
    assert_close(iterates(Svrg(step=step), plain.product(sparse), 2), np.array([*plain_svrg(plain, step, 2)]), 1e-10)


@each_kind
@each_layout
@each_stored_type
@each_shape
def test_katyusha_is_the_plain_loop(kind, sparse, stored, n, d, density):
    plain = Plain.random(kind, n, d, stored=stored, density=density)
    expected = np.array([*plain_katyusha(plain, 2.0, 3)])
    assert_close(iterates(Katyusha(step=2.0), plain.product(sparse), 3), expected, 1e-11)


@each_kind
@pytest.mark.parametrize("lam", [1e-6, 0.1])
def test_lazy_katyusha_catches_up_over_long_gaps(kind, lam):
    plain = Plain.random(kind, 700, 300, lam=lam, density=0.005)
    expected = np.array([*plain_katyusha(plain, 1.0, 2)])
    assert_close(iterates(Katyusha(step=1.0), plain.product(sparse=True), 2), expected, 1e-10)


@each_layout
@pytest.mark.parametrize("solver", [Svrg(), Katyusha()], ids=["svrg", "katyusha"])
def test_an_epoch_counts_as_three_passes(sparse, solver):
    problem = Plain.random("logistic").product(sparse)
    epochs = solver.iterate(problem, np.random.default_rng(0))
    next(epochs)
    before = problem.matrix.passes
    next(epochs)
    assert problem.matrix.passes - before == pytest.approx(3)
