import mpmath
import numpy as np
import pytest
from problems.plain import Plain, assert_close, each_kind, each_layout, each_stored_type
from scipy.sparse import csr_array
from sklearn.linear_model import LogisticRegression, Ridge

from arssn_bench.problems.build import make_problem
from arssn_bench.problems.optimum import find_optimum
from arssn_bench.problems.reference import Reference


def solved(problem):
    x_star = find_optimum(problem)
    return x_star, Reference(problem, x_star)


def scikit_learn_optimum(plain):
    if plain.kind == "ridge":
        model = Ridge(alpha=plain.lam, fit_intercept=False, solver="sparse_cg", tol=1e-14)
    else:
        C = 1 / (plain.lam * len(plain.b))
        model = LogisticRegression(C=C, fit_intercept=False, solver="newton-cg", tol=1e-12, max_iter=500)
    return model.fit(plain.A, plain.b).coef_.ravel()


@each_kind
@each_layout
@each_stored_type
@pytest.mark.parametrize(("n", "d"), [(61, 13), (13, 61), (1, 5), (9, 1), (1, 1)])
def test_the_optimum_is_that_of_dense_newton_steps(kind, sparse, stored, n, d):
    plain = Plain.random(kind, n, d, stored=stored, density=0.8)
    x_star, reference = solved(plain.product(sparse))
    assert_close(x_star, plain.optimum(), 1e-11)
    assert reference.f_star == pytest.approx(plain.value(x_star), rel=1e-13)
    assert reference.certificate <= reference.floor < 1e-18


@each_kind
@each_layout
@pytest.mark.parametrize(("n", "d", "lam"), [(300, 40, 1 / 300), (300, 40, 0.01 / 300), (80, 200, 0.01 / 80)])
@pytest.mark.filterwarnings("ignore")
def test_f_star_is_scikit_learns(kind, sparse, n, d, lam):
    plain = Plain.random(kind, n, d, lam=lam)
    assert solved(plain.product(sparse))[1].f_star == pytest.approx(plain.value(scikit_learn_optimum(plain)), abs=1e-12)


@each_kind
@pytest.mark.parametrize("n", [300, 2600], ids=["factored", "too large to factor"])
@pytest.mark.filterwarnings("ignore")
def test_a_million_sparse_features(kind, n):
    rng = np.random.default_rng(0)
    rows, columns = np.repeat(np.arange(n), 12), rng.integers(3000, size=12 * n)
    narrow = csr_array((rng.random(12 * n) / 3, (rows, columns)), shape=(n, 3000))
    spread = np.sort(rng.choice(10**6, 3000, replace=False))
    wide = csr_array((narrow.data, spread[narrow.indices], narrow.indptr), shape=(n, 10**6))
    narrow.indices, narrow.indptr = narrow.indices.astype(np.int32), narrow.indptr.astype(np.int32)
    plain = Plain(kind, narrow, rng.choice([-1.0, 1.0], n), 1 / n if kind == "logistic" else 1.0)
    x_star, reference = solved(make_problem(kind, wide, plain.b, plain.lam))
    assert reference.f_star == pytest.approx(plain.value(scikit_learn_optimum(plain)), abs=1e-12, rel=1e-14)
    assert not np.delete(x_star, spread).any()
    assert reference.floor < 1e-16


@each_kind
@each_layout
def test_data_of_zeros_has_its_optimum_at_zero(kind, sparse):
    plain = Plain(kind, np.zeros((5, 3)), np.array([1.0, -1, 1, 1, -1]), 0.1)
    x_star, reference = solved(plain.product(sparse))
    assert not x_star.any()
    assert reference.f_star == pytest.approx(plain.value(x_star), rel=1e-15)


def exact_gap(plain, x, x_star):
    """F(x) − F(x*) to 60 digits."""

    def value(point):
        point = [mpmath.mpf(entry) for entry in point]
        pairs = [(mpmath.fdot(row.tolist(), point), float(b)) for row, b in zip(plain.A, plain.b, strict=True)]
        penalty = plain.lam * mpmath.fdot(point, point)
        if plain.kind == "ridge":
            return mpmath.fsum((z - b) ** 2 for z, b in pairs) + penalty
        return mpmath.fsum(mpmath.log1p(mpmath.exp(-b * z)) for z, b in pairs) / len(pairs) + penalty / 2

    with mpmath.workdps(60):
        return float(value(x) - value(x_star))


@each_kind
@each_layout
@each_stored_type
def test_suboptimality_agrees_with_extended_precision(kind, sparse, stored):
    plain = Plain.random(kind, 30, 7, stored=stored)
    x_star, reference = solved(plain.product(sparse))
    direction = np.random.default_rng(1).standard_normal(7)
    direction /= np.sqrt(direction @ plain.hessian(x_star) @ direction / 2)
    for gap in (1e8, 1e2, 1.0, 1e-2, 1e-6, 1e-10, 1e-14, 1e-16):
        x = x_star + np.sqrt(gap) * direction
        exact = pytest.approx(exact_gap(plain, x, x_star), rel=1e-12 + 1e-14 / np.sqrt(gap), abs=0)
        assert reference.suboptimality(x) == exact
        measured = reference.measure(x)
        assert measured.suboptimality == exact
        assert measured.objective == pytest.approx(plain.value(x), rel=1e-12)
        assert measured.grad_norm == pytest.approx(np.linalg.norm(plain.gradient(x)), rel=1e-5, abs=0)
    assert reference.suboptimality(x_star) == 0


@each_layout
@pytest.mark.filterwarnings("error")
def test_suboptimality_where_the_optimum_has_huge_margins(sparse):
    plain = Plain.random("logistic", 30, 7, lam=1e-6, density=1.0)
    plain.b = np.where(plain.A[:, 0] > 0, 1.0, -1.0)
    plain.A[:4] *= 1000
    x_star, reference = solved(plain.product(sparse))
    assert np.max(plain.b * (plain.A @ x_star)) > 800  # its exponential overflows
    noise = np.random.default_rng(2).standard_normal(7)
    for x in (0 * x_star, -x_star, -1e3 * x_star, 1e3 * x_star, x_star + noise, x_star + 1e-4 * noise):
        assert reference.suboptimality(x) == pytest.approx(exact_gap(plain, x, x_star), rel=1e-8, abs=0)


@each_kind
def test_a_poor_optimum_raises_the_floor_above_its_error(kind):
    plain = Plain.random(kind)
    x_star = plain.optimum()
    poor = x_star + 1e-4
    reference = Reference(plain.product(), poor)
    assert reference.floor > reference.certificate >= exact_gap(plain, poor, x_star)
    assert not reference.reaches(0.0, reference.floor / 2)
    assert reference.reaches(0.0, reference.floor)


@each_kind
@each_layout
def test_a_nan_iterate_reaches_no_target(kind, sparse):
    reference = solved(Plain.random(kind).product(sparse))[1]
    with np.errstate(all="ignore"):
        measured = reference.measure(np.where(np.arange(13) == 1, np.nan, 0))  # in the empty column
    assert np.isnan([measured.objective, measured.suboptimality, measured.grad_norm]).all()
    assert not reference.reaches(measured.suboptimality, 1e3)


@each_kind
def test_the_reference_charges_no_passes_to_the_problem(kind):
    problem = Plain.random(kind).product()
    solved(problem)[1].measure(np.ones(13))
    assert problem.matrix.passes == 0
