from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from problems.plain import Plain, assert_close, each_kind, each_layout, iterates
from scipy.sparse import csr_array

from arssn_bench.kernels.row_cache import RowCache
from arssn_bench.kernels.skinny import solve_independent, weighted_products
from arssn_bench.kernels.threads import use_threads
from arssn_bench.problems.build import as_matrix, make_problem
from arssn_bench.problems.optimum import find_optimum
from arssn_bench.problems.reference import Reference
from arssn_bench.solvers.auto import ArssnAuto, factors, hessian


def errors(problem, count, seed=0):
    reference = Reference(problem, find_optimum(problem))
    path = [np.zeros(problem.features), *iterates(ArssnAuto(), problem, count, seed)]
    return np.array([reference.suboptimality(x) for x in path]), reference


@each_kind
@each_layout
@given(
    n=st.integers(1, 80),
    d=st.integers(1, 80),
    digits=st.integers(-8, 4),
    spread=st.sampled_from([0, 1, 3]),
    offset=st.sampled_from([0, 30]),
    seed=st.integers(0, 1000),
)
def test_it_never_rises_and_gets_to_the_optimum(kind, sparse, n, d, digits, spread, offset, seed):
    plain = Plain.random(kind, n, d, lam=10.0**digits, seed=seed)
    plain.A = (plain.A + offset) * 10 ** np.random.default_rng(seed).uniform(-spread, 0, d)
    gaps, reference = errors(plain.product(sparse), 150, seed)
    assert np.all(np.diff(gaps) <= 1e-12 * gaps[0] + reference.floor)
    assert gaps[-1] <= 1e-10 * gaps[0] + reference.floor


@each_kind
@pytest.mark.parametrize(
    ("n", "d", "sparse", "model"),
    [
        (600, 900, False, (RowCache, "woodbury_solver")),
        (3000, 200, False, (factors.Factoring, "by_columns")),
        (1500, 2500, True, (hessian, "mean_and_diagonal")),
    ],
)
def test_the_model_follows_the_shape_and_each_converges(kind, n, d, sparse, model, monkeypatch):
    monkeypatch.setattr("arssn_bench.solvers.auto.choice.Descent._openings", lambda *_: [])
    used, real = [], getattr(*model)
    monkeypatch.setattr(*model, lambda *arguments: used.append(model) or real(*arguments))
    plain = Plain.random(kind, n, d, lam=0.01 / n if kind == "logistic" else 1.0, density=0.01 if sparse else 1.0)
    plain.A /= np.arange(1, d + 1) ** (0.2 if sparse else 0.7)
    gaps, _ = errors(plain.product(sparse), 150)
    assert used
    assert gaps[-1] < 1e-10


@each_layout
def test_threads_do_not_change_the_iterates(sparse):
    problem = Plain.random("logistic", 900, 700, lam=1e-5).product(sparse)
    with use_threads(1):
        alone = iterates(ArssnAuto(), problem, 12)
    with use_threads(3):
        assert np.array_equal(iterates(ArssnAuto(), problem, 12), alone)


@each_kind
@each_layout
def test_it_stops_at_once_on_a_matrix_of_zeros(kind, sparse):
    zeros = np.zeros((5, 3))
    problem = make_problem(kind, csr_array(zeros) if sparse else zeros, [1, -1, 1, 1, -1], 0.1)
    assert list(islice(ArssnAuto().iterate(problem, np.random.default_rng(0)), 3)) == []


def test_a_priority_sample_is_unbiased():
    plain, rng = Plain.random("ridge", 30, 4), np.random.default_rng(0)
    point, total, draws = plain.product().at(np.zeros(4)), np.zeros((4, 4)), 4000
    for _ in range(draws):
        priorities = point.factor_row_norms / (1 - rng.random(30))
        rows, weights, _ = hessian.priority_sample(point.factor_row_norms, priorities, np.sort(priorities)[-9])
        total += 2 * plain.A[rows].T * weights @ plain.A[rows]
    assert_close(total / draws, 2 * plain.A.T @ plain.A, 0.03)


@given(st.lists(st.sets(st.integers(0, 39), max_size=25), min_size=1, max_size=6))
def test_the_row_cache_solves_as_a_dense_solve_after_any_changes(samples):
    rng = np.random.default_rng(0)
    A, g = rng.standard_normal((40, 30)), rng.standard_normal(30)
    cache = RowCache(as_matrix(A))
    for sample in samples:
        rows = np.array(sorted(sample), dtype=int)
        scales = rng.random(len(rows))
        cache.hold(rows)
        B = scales[:, None] * A[rows]
        assert_close(cache.woodbury_solver(rows, scales, 0.3)(g), np.linalg.solve(B.T @ B + 0.3 * np.eye(30), g), 1e-10)


def test_a_direction_that_others_span_is_left_out():
    rng = np.random.default_rng(0)
    V, weights, target = rng.standard_normal((5, 1300)), rng.random(1300), rng.standard_normal(1300)
    V[1], V[3] = 0, 1e-9 * (V[0] - V[2])
    gram = weighted_products(V, weights)
    assert_close(gram, V * weights @ V.T)
    c = solve_independent(gram, V @ target)
    assert c[1] == c[3] == 0
    assert_close(gram @ c, V @ target, 1e-10)
