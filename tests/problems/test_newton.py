import numpy as np
import pytest
from problems.plain import Plain, assert_close, each_kind, each_layout
from scipy.sparse import csr_array

from arssn_bench.kernels.threads import use_threads
from arssn_bench.problems.build import make_problem
from arssn_bench.problems.certificate import sufficient_gradient_norm
from arssn_bench.problems.newton import factored
from arssn_bench.problems.optimum import find_optimum, newton_iterates
from arssn_bench.problems.reference import Reference


@pytest.fixture
def too_large_to_factor(monkeypatch):
    monkeypatch.setattr(factored, "_MOST_DENSE_FACTOR_SIDE", 0)
    monkeypatch.setattr(factored, "_MOST_SPARSE_FACTOR_SIDE", 0)


def nested_fields(lam, n=20_000):
    """One-hot fields of which some determine others, as a flight's number does its airline."""
    rng = np.random.default_rng(0)
    leaves = np.minimum(rng.zipf(1.4, (n, 3)), 1000) - 1
    columns = np.hstack([leaves, leaves // 4, leaves // 50]) + 1000 * np.arange(9)
    A = csr_array((np.full(columns.size, 1 / 3), columns.ravel(), 9 * np.arange(n + 1)), shape=(n, 9000))
    labels = np.where(A @ rng.standard_normal(9000) + rng.standard_normal(n) > 0, 1.0, -1.0)
    return make_problem("logistic", A, labels, lam / n)


def passes(problem, target, start=None):
    problem = problem.fresh()
    list(newton_iterates(problem, sufficient_gradient_norm(problem, target), start, lambda: None))
    return problem.matrix.passes


@each_kind
@each_layout
@pytest.mark.parametrize(("n", "d"), [(61, 13), (13, 61), (9, 1), (1, 1)])
def test_the_heavy_columns_lead_to_the_same_optimum(kind, sparse, n, d, too_large_to_factor):
    plain = Plain.random(kind, n, d, density=0.8)
    assert_close(find_optimum(plain.product(sparse)), plain.optimum(), 1e-11)


@each_layout
def test_equal_heavy_columns_at_a_tiny_lambda_are_no_obstacle(sparse, too_large_to_factor):
    plain = Plain.random("logistic", 200, 13, lam=1e-20)
    plain.A[:, :4] = 1
    assert np.linalg.norm(plain.gradient(find_optimum(plain.product(sparse)))) < 1e-12


@each_kind
@pytest.mark.parametrize("target", [1e-2, 1e-6, 1e-10])
def test_the_floor_is_far_below_the_target_and_above_the_true_error(kind, target, too_large_to_factor):
    plain = Plain.random(kind)
    x = find_optimum(plain.product(), target=target)
    rough, exact = Reference(plain.product(), x), Reference(plain.product(), plain.optimum())
    assert exact.suboptimality(x) <= rough.certificate < rough.floor <= target / 1e4


@pytest.mark.parametrize("entry", [np.nan, np.inf, 1e300, 1e3])
@pytest.mark.filterwarnings("error")
def test_a_start_that_is_worse_than_zero_is_dropped(entry):
    problem = Plain.random("logistic").product()
    assert np.array_equal(find_optimum(problem, start=np.full(13, entry)), find_optimum(problem))


def test_a_target_a_warm_start_and_the_heavy_columns_each_save_passes(monkeypatch):
    problem = nested_fields(0.01)
    cold = passes(problem, 1e-10)
    assert cold < 0.8 * passes(problem, 0)
    assert passes(problem, 1e-10, find_optimum(nested_fields(0.1), target=1e-10)) < cold
    monkeypatch.setattr(factored, "_MOST_HEAVY_COLUMNS", 1)
    assert cold < passes(problem, 1e-10) / 2


def test_where_cg_stays_slow_more_columns_are_factored(monkeypatch):
    rng = np.random.default_rng(0)
    left, right = (np.linalg.qr(rng.standard_normal((150, 150)))[0] for _ in range(2))
    problem = make_problem("ridge", left * np.geomspace(1, 1e-4, 150) @ right, rng.standard_normal(150), 1e-8)
    monkeypatch.setattr(factored, "_MOST_DENSE_FACTOR_SIDE", 0)
    monkeypatch.setattr(factored, "_THOROUGH_AFTER_CG_STEPS", 20)
    widened = passes(problem, 1e-10)
    monkeypatch.setattr(factored, "_THOROUGH_AFTER_CG_STEPS", np.inf)
    assert widened < passes(problem, 1e-10) / 2


def test_the_optimum_is_the_same_on_any_number_of_threads():
    problem, found = nested_fields(1), []
    for threads in (1, 2):
        with use_threads(threads):
            found.append(find_optimum(problem, target=1e-10))
    assert np.array_equal(*found)


@each_layout
@pytest.mark.parametrize("code", [1e12, 1e20])
def test_a_huge_cell_in_a_row_that_is_classified_rightly_does_not_sway_the_optimum(sparse, code):
    plain = Plain.random("logistic")
    plain.A[0] = 0
    without = plain.optimum()
    plain.A[0, 0] = code * np.sign(without[0] * plain.b[0])
    assert_close(find_optimum(plain.product(sparse)), without, 1e-9)
