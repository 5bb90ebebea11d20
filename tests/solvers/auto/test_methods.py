"""Each of arssn-auto's methods alone, so that the search can't make up for a fault in another."""

from itertools import islice, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from problems.plain import assert_close, each_layout, iterates
from scipy.sparse import csr_array

from arssn_bench import Loss, make_problem
from arssn_bench.kernels.cholesky import Cholesky
from arssn_bench.problems import build
from arssn_bench.problems.objective import Objective
from arssn_bench.problems.optimum import find_optimum
from arssn_bench.problems.reference import Reference
from arssn_bench.solvers.auto import ArssnAuto, dual, easy, factors, quadratic, search
from arssn_bench.solvers.auto.choice import Descent
from arssn_bench.solvers.auto.sweep import CURVATURE, FIELDS, plan
from arssn_bench.solvers.auto.units import even_units


class Poisson(Loss):
    def value(self, z, b):
        return np.exp(z) - b * z

    def slope(self, z, b):
        return np.exp(z) - b

    def curvature(self, z, b):
        return np.exp(z)


each_loss = pytest.mark.parametrize("loss", ["logistic", "ridge", "squared-hinge", Poisson])
each_intercept = pytest.mark.parametrize("intercept", [False, True])


def arrays(n, d, density=1.0, seed=0):
    rng = np.random.default_rng(seed)
    A = (rng.standard_normal((n, d)) + 0.5) * (rng.random((n, d)) < density) / np.sqrt(density * d)
    return A, np.where(A @ rng.standard_normal(d) + rng.standard_normal(n) > 0, 1.0, -1.0)


def problem_of(loss, A, b, strength=1.0, *, intercept=False, sparse=True):
    lam = strength if loss == "ridge" else strength / len(b)
    return make_problem(loss, csr_array(A) if sparse else A, b + (loss is Poisson), lam, intercept=intercept)


def origin(problem):
    return problem.at(np.zeros(problem.features))


def last(steps):
    return list(steps)[-1].x


@each_layout
@each_intercept
@pytest.mark.parametrize(
    ("loss", "strength"),
    [*product(["logistic", "ridge", "squared-hinge", Poisson], [1.0]), ("logistic", 0.02), ("ridge", 0.02)],
)
def test_dual_descent_reaches_the_optimum(loss, sparse, intercept, strength):
    problem = problem_of(loss, *arrays(150, 200, 0.05), strength, intercept=intercept, sparse=sparse)
    assert_close(last(dual.descend(origin(problem), np.random.default_rng(0), 400)), find_optimum(problem), 1e-8)


def sweeps_to(problem, start=None):
    """An error of 1e-10."""
    reference, rng = Reference(problem, find_optimum(problem)), np.random.default_rng(0)
    steps = dual.descend(start or origin(problem), rng, 1000)
    return next(count for count, step in enumerate(steps, 1) if reference.suboptimality(step.x) < 1e-10)


@each_intercept
@pytest.mark.parametrize("shape", [(200, 400), (600, 60)])
def test_an_offset_of_dense_rows_costs_few_sweeps(intercept, shape):
    A, b = arrays(*shape)
    plain, offset = (sweeps_to(problem_of("logistic", M, b, intercept=intercept, sparse=False)) for M in (A, A + 3))
    assert offset <= 2 * plain <= 30


@each_layout
def test_wide_separable_data_takes_a_few_sweeps_at_any_scale(sparse):
    A, b = arrays(100, 3000, 0.01)
    assert max(sweeps_to(problem_of("logistic", A * unit, b, 0.01, sparse=sparse)) for unit in (1, 10, 100)) <= 12


@each_layout
@each_intercept
def test_dual_descent_keeps_a_warm_start(sparse, intercept):
    problem = problem_of("logistic", *arrays(300, 100), 0.01, intercept=intercept, sparse=sparse)
    assert sweeps_to(problem, problem.at(find_optimum(problem))) == 1


@pytest.mark.parametrize("unit", [1e-30, 1e30, 1e60])
def test_data_beyond_float32_is_solved_all_the_same(unit):
    A, b = arrays(150, 400)
    scaled, plain = (build.make_problem("logistic", A * u, b, u * u / 150) for u in (unit, 1.0))
    with np.errstate(over="ignore", invalid="ignore"):
        assert_close(unit * iterates(ArssnAuto(), scaled, 100)[-1], find_optimum(plain), 1e-7)


def test_dual_descent_hands_a_loss_nothing_writable():
    class Scribbles(Poisson):
        def curvature(self, z, b):
            curvatures = np.exp(z)
            if z.flags.writeable:
                z[:] = np.nan
            return curvatures

    A, b = arrays(150, 200, 0.05)
    start = origin(build.make_problem(Objective("mine", Scribbles, False), csr_array(A), b + 1, 0.01))
    next(dual.descend(start, np.random.default_rng(0), 400))
    assert not start.predictions.any()


@each_intercept
@pytest.mark.parametrize("loss", ["squared-hinge", Poisson])
def test_dual_descent_converges_or_soon_hands_over_where_curvatures_swing(loss, intercept):
    problem = problem_of(loss, *arrays(150, 200, 0.05), 0.02, intercept=intercept)
    x = last(steps := list(dual.descend(origin(problem), np.random.default_rng(0), 400)))
    assert len(steps) < 200 or Reference(problem, find_optimum(problem)).suboptimality(x) < 1e-12
    *_, x = islice(ArssnAuto().iterate(problem, np.random.default_rng(0)), 600)
    assert_close(x, find_optimum(problem), 1e-6)


@each_intercept
@pytest.mark.parametrize("loss", ["logistic", "ridge"])
def test_uncorrelated_columns_of_any_units_take_a_few_passes(loss, intercept):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((3000, 30))
    b = np.sign(A @ rng.standard_normal(30) / 6 + rng.logistic(size=3000))
    problem = problem_of(loss, A * np.geomspace(1, 20, 30), b, intercept=intercept, sparse=False)
    units = even_units(problem)
    start, before = origin(units.problem), problem.matrix.passes
    x = last(islice(easy.descend(start, units.shares), 12))
    assert problem.matrix.passes == before + 12
    assert_close(units.to_x(x), find_optimum(problem), 1e-8)


def test_correlated_columns_cost_the_easy_method_one_pass():
    problem = problem_of("logistic", *arrays(3000, 100), sparse=False)
    assert list(easy.descend(origin(problem), even_units(problem).shares)) == []
    assert problem.matrix.passes == 3


def test_a_plan_visits_rows_by_their_curvature_and_leaves_none_out():
    rng, rows, credits = np.random.default_rng(0), np.ones((4, FIELDS)), np.zeros((2, 4))
    rows[:, CURVATURE], order = (0, 0.5, 1.5, 4), np.zeros(12, np.uint32)

    def plans(count):
        return [order[: plan(rows, 1.0, 0.25, credits, rng.random(12), order)].copy() for _ in range(count)]

    first = plans(100)
    assert list(np.bincount(np.concatenate(first))) == [25, 50, 150, 400]
    assert {visits[0] for visits in first} == {0, 1, 2, 3}
    rows[3, CURVATURE] = 0
    soon, _, late = (np.count_nonzero(np.concatenate(plans(count)) == 3) for count in (8, 40, 8))
    assert soon > 2 * late == 4


@each_layout
@each_intercept
@pytest.mark.parametrize(("n", "d"), [(150, 70), (70, 150), (9, 3), (3, 9)])
@pytest.mark.parametrize("lam", [1.0, 1e-7])
def test_one_factor_solves_weighted_ridge(sparse, intercept, n, d, lam):
    A, b = arrays(n, d)
    problem = problem_of("ridge", A, b, lam, intercept=intercept, sparse=sparse)
    problem.weights = (np.arange(n) + 1.0) % 3
    roots, full = np.sqrt(problem.weights), np.column_stack([A, np.ones(n)]) if intercept else A
    stacked = np.vstack([roots[:, None] * full, np.sqrt(lam) * np.eye(d, full.shape[1])])
    expected = np.linalg.lstsq(stacked, np.append(roots * b, np.zeros(d)))[0]
    steps = list(quadratic.Factored(problem).descend(origin(problem)))
    assert len(steps) <= 8
    assert_close(steps[-1].x, expected, 1e-7)


def test_conjugate_gradients_finish_an_easy_problem_and_soon_give_up_a_hard_one():
    A, b = arrays(400, 30)
    easy, hard = (problem_of("ridge", M, b, 1e-6, sparse=False) for M in (A, np.cumsum(np.cumsum(A, 1), 1)))
    assert_close(last(quadratic.without_factor(origin(easy), 20)), find_optimum(easy), 1e-9)
    assert len(list(quadratic.without_factor(origin(hard), 20))) <= 5


@each_intercept
def test_wide_sparse_ridge_needs_no_factor_whatever_its_rows_sizes(intercept):
    A, b = arrays(60, 2000, 0.01)
    problem = problem_of("ridge", A * np.geomspace(1, 100, 60)[:, None], b, intercept=intercept)
    assert_close(last(islice(quadratic.without_factor(origin(problem), 30), 20)), find_optimum(problem), 1e-8)


@pytest.mark.parametrize(
    ("closeness", "unit", "types"), [(1, 1, "f"), (1e-5, 1, "fd"), (1, 1e25, "fd"), (1, 1e-25, "d")]
)
def test_float32_is_kept_only_where_it_is_enough(closeness, unit, types, monkeypatch):
    tried = []
    monkeypatch.setattr(factors, "Cholesky", lambda gram, *rest: tried.append(gram.dtype.char) or Cholesky(gram, *rest))
    A, b = arrays(300, 70)
    A[:, 1] = A[:, 0] + closeness * A[:, 1]
    A *= unit
    matrix, x = problem_of("ridge", A, b, sparse=False).matrix, np.ones(70)
    solve = factors.Factoring(matrix).by_columns(np.arange(300), np.ones(300), 0.0)
    assert "".join(tried) == types
    assert_close(A @ solve(A.T @ (A @ x)), A @ x, 1e-4)


@pytest.mark.parametrize(
    ("loss", "shape", "sparse", "first"),
    [
        ("logistic", (1500, 2500, 0.004), True, (dual, "descend")),
        ("ridge", (1500, 2500, 0.004), True, (dual, "descend")),
        ("logistic", (3000, 30, 0.2), True, (search, "descend")),
        ("logistic", (300, 600, 1.0), False, (dual, "descend")),
        ("logistic", (100, 30, 1.0), False, (search, "descend")),
        ("ridge", (100, 300, 1.0), False, (quadratic.Factored, "descend")),
    ],
)
def test_the_shape_chooses_the_first_method(loss, shape, sparse, first, monkeypatch):
    used, real = [], getattr(*first)

    def watched(*arguments):
        for step in real(*arguments):
            used.append(step)
            yield step

    monkeypatch.setattr(*first, watched)
    iterates(ArssnAuto(), problem_of(loss, *arrays(*shape), sparse=sparse), 1)
    assert used


def test_the_search_takes_over_where_dual_descent_stalls(monkeypatch):
    monkeypatch.setattr("arssn_bench.solvers.auto.costs.sweep", lambda _: 1e-9)
    A, b = arrays(200, 60, 0.3)
    problem = problem_of("logistic", A * np.logspace(-2, 1, 60), b, 1e-7)
    assert_close(iterates(ArssnAuto(), problem, 200)[-1], find_optimum(problem), 1e-7)


def test_several_targets_share_one_factor(monkeypatch):
    made, real = [], factors.Factoring.by_columns
    monkeypatch.setattr(factors.Factoring, "by_columns", lambda *arguments: made.append(1) or real(*arguments))
    A, b = arrays(100, 20)
    descent = Descent(problem_of("ridge", A, b, sparse=False), runs=2)
    for labels in (b, np.arange(100.0)):
        x = last(islice(descent.steps(descent.units.problem.varied(labels, 1.0).origin(), np.random.default_rng(0)), 2))
        assert_close(x, np.linalg.solve(A.T @ A + np.eye(20), A.T @ labels), 1e-10)
    assert made == [1]


@each_layout
@each_intercept
@given(digits=st.lists(st.integers(0, 12), max_size=3), empty=st.sampled_from([0, 25]), seed=st.integers(0, 100))
def test_a_change_of_units_changes_no_value_of_f(sparse, intercept, digits, empty, seed):
    A, b = arrays(30, 40, 0.5, seed)
    A[:, : len(digits)] *= 10.0 ** np.array(digits)
    A[:, 5 : 5 + empty] = 0
    problem = problem_of("logistic", A, b, intercept=intercept, sparse=sparse)
    units = even_units(problem)
    u = np.random.default_rng(seed).standard_normal(units.problem.features)
    assert units.problem.value(u) == pytest.approx(problem.value(units.to_x(u)), rel=1e-9)
    assert_close(units.from_x(units.to_x(u)), u, 1e-6)
    assert_close(units.sizes, units.problem.matrix.gram_diagonal(problem.first_curvatures()))
    assert units.sizes.max() < 1e3 * np.median(units.sizes[units.sizes > 0])
    assert units.problem.features == problem.features - empty * sparse
    assert units.problem.matrix.usage is problem.matrix.usage


@each_loss
@each_layout
@each_intercept
def test_a_column_of_timestamps_costs_no_accuracy(loss, sparse, intercept):
    """At that size the column's penalty is nothing, so a problem with it at 1e5 has the same predictions."""
    A, b = arrays(60, 150)
    A[:, 0] = 1.7 + np.linspace(0, 0.3, 60)
    huge, mild = (
        problem_of(loss, A * np.append(unit, np.ones(149)), b, intercept=intercept, sparse=sparse)
        for unit in (1e12, 1e5)
    )
    x = iterates(ArssnAuto(), huge, 100)[-1]
    x[0] *= 1e7
    assert Reference(mild, find_optimum(mild)).suboptimality(x) < 1e-10
