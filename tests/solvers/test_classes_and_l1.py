"""Each solver reaches the optimum with many classes and with an L1 term, or says beforehand that it can't."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from problems.extended import ROW_LOSSES, Classes, Sparsifying, with_l1
from problems.generic import each_intercept
from problems.plain import assert_close, densified, each_layout, iterates
from scipy.sparse import csr_array
from scipy.special import softmax

import arssn_bench
from arssn_bench.kernels.threads import use_threads
from arssn_bench.solvers.first_order.svrg import Svrg
from arssn_bench.solvers.interface import Shape, refusal
from arssn_bench.solvers.paper.arssn import Arssn
from arssn_bench.solvers.paper.proximal import proximal_step
from arssn_bench.solvers.registry import BUILT_IN

pytestmark = pytest.mark.filterwarnings("ignore")  # the libraries warn when a tolerance is out of reach

OURS = {
    "arssn": {"sample_size": 40, "gamma": 8, "momentum": 0.3},
    "rssn": {"sample_size": 40, "gamma": 8},
    "agd": {"step": 1},
    "agd-restart": {},
    "svrg": {"step": 0.1},
    "arssn-auto": {},
}


def solved(problem, name):
    solution = arssn_bench.solve(problem, name, parameters=OURS.get(name), suboptimality=1e-12, iterations=2000)
    assert solution.status == "converged", name
    return solution


@each_intercept
@each_layout
@pytest.mark.parametrize("count", [2, 3])
def test_many_classes(count, intercept, sparse):
    case = Classes(count, intercept)
    problem = case.problem(sparse)
    for name in (*OURS, "lbfgs"):
        solution = solved(problem, name)
        assert case.value(solution.x) == pytest.approx(solution.f_star, abs=2e-12)
    for name in ("newton-cg", "newton-cholesky", "saga"):
        x = BUILT_IN[name]().prepare(problem, 0, 1)(1e-13, 5000)[0]
        assert case.value(x) == pytest.approx(solution.f_star, abs=1e-8), name


@each_intercept
@each_layout
@pytest.mark.parametrize("elastic", [False, True])
@pytest.mark.parametrize("loss", ROW_LOSSES)
def test_an_l1_term(loss, elastic, intercept, sparse):
    case = Sparsifying(loss, intercept, elastic)
    problem, optimum = case.problem(sparse), case.optimum()
    for name in OURS:
        solution = solved(problem, name)
        assert_close(solution.x, optimum, 1e-4)
        assert solution.trace["nonzeros"].iloc[-1] == np.count_nonzero(optimum[:7]) < 7, name
    for name in ("saga", "coordinate-descent", "liblinear-primal"):
        solver = BUILT_IN[name]()
        if solver.installed_release() and not refusal(solver, Shape.of_problem(problem)):
            assert_close(solver.prepare(problem, 0, 1)(1e-10, 5000)[0], optimum, 1e-4)


@pytest.mark.parametrize("loss", ["logistic", "ridge"])
def test_skglm_minimizes_the_same_function(loss, monkeypatch):
    """Its loops are left uncompiled, since compiling takes longer than all of these tests."""
    if not BUILT_IN["skglm"].installed_release():
        pytest.skip("skglm is in the extra 'peers'")
    script = f"""
from problems.extended import Sparsifying
from problems.plain import assert_close
from arssn_bench.problems.build import make_problem
from arssn_bench.problems.objective import find_objective
from arssn_bench.solvers.outside.skglm import Skglm
from scipy.sparse import csr_array
from skglm.penalties import separable

separable.bool_ = bool  # NumPy does not know the type of Numba's that it has there
for intercept, elastic, layout in (False, False, csr_array), (True, True, lambda A: A):
    case = Sparsifying({loss!r}, intercept, elastic)
    case.l1 = {6.0 if loss == "ridge" else 0.03} * case.penalized
    problem = make_problem(find_objective(case.loss, intercept=intercept), layout(case.A), case.b, case.lam, case.l1[0])
    assert_close(Skglm().prepare(problem, 0, 1)(1e-8, 100)[0], case.optimum(), 1e-4)
"""
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1]), prepend=os.pathsep)
    subprocess.run([sys.executable, "-c", script], check=True)


def test_who_is_refused():
    def takers(problem):
        sized = {
            name: kind(**{"sample_size": 9} if "sample_size" in kind.model_fields else {})
            for name, kind in BUILT_IN.items()
        }
        return {name for name, solver in sized.items() if not refusal(solver, Shape.of_problem(problem))}

    assert takers(Classes(3, False).problem()) == {*OURS, "lbfgs", "newton-cg", "newton-cholesky", "saga"}
    assert takers(Sparsifying("logistic", False).problem()) == {*OURS, "saga", "liblinear-primal", "skglm"}
    assert takers(Sparsifying("ridge", False, elastic=True).problem()) == {*OURS, "coordinate-descent", "skglm"}
    with pytest.raises(arssn_bench.InputError, match=r"Katyusha can't .* no L1 term"):
        arssn_bench.solve(Sparsifying("logistic", False).problem(), "katyusha")
    for parameters in ({"sketch": "gaussian"}, {"subsolver": "woodbury"}):
        with pytest.raises(arssn_bench.InputError, match="one score a row"):
            arssn_bench.solve(Classes(3, False).problem(), "arssn", parameters=parameters)


@each_layout
@each_intercept
@pytest.mark.parametrize("shape", [(80, 7), (40, 150)])
def test_the_proximal_step_minimizes_its_model(shape, intercept, sparse):
    case, rng, a = Sparsifying("logistic", intercept, shape=shape), np.random.default_rng(0), 0.01
    problem = case.problem(sparse)
    at_y = problem.at(rng.standard_normal(problem.features) / 20)
    sample = at_y.factor_rows(np.arange(20), 4.0)
    B = densified(sample.as_array())

    def model(z):
        pulled = B.T @ (B @ (z - at_y.x)) + a * (z - at_y.x)
        return (at_y.gradient + pulled / 2) @ (z - at_y.x), at_y.gradient + pulled

    z, expected = at_y.x - proximal_step(sample, a, at_y, 1e-9, rng), with_l1(model, case.l1)
    assert_close(z, expected, 1e-5)
    assert np.array_equal(z == 0, expected == 0)


def test_with_a_vanishing_l1_term_the_proximal_arssn_is_the_papers():
    case, solver = Sparsifying("logistic", False, elastic=True, share=1e-30), Arssn(sample_size=5, gamma=4.0)
    smooth = arssn_bench.make_problem("logistic", case.A, case.b, case.lam)
    assert_close(iterates(solver, case.problem(), 20), iterates(solver, smooth, 20), 1e-10)


@each_layout
@each_intercept
@pytest.mark.parametrize("elastic", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_prox_svrg_takes_the_textbooks_steps(seed, elastic, intercept, sparse):
    case, rng = Sparsifying("logistic", intercept, elastic, "5%", (40, 30), seed), np.random.default_rng(0)
    case.A *= np.random.default_rng(seed).random(case.A.shape) < 0.15  # so that coordinates wait, and cross 0 meanwhile
    case.columns[:, :30] = case.A
    problem, x, expected = case.problem(sparse), np.zeros(30 + intercept), []
    step, l2 = 3 / problem.largest_row_smoothness(), case.lam * case.penalized

    def slopes(x):
        return ROW_LOSSES["logistic"](case.columns @ x, case.b)[1]

    for _ in range(4):
        at_anchor = slopes(x)
        for i in rng.integers(40, size=80):
            v = x - step * (40 * (slopes(x) - at_anchor)[i] * case.columns[i] + at_anchor @ case.columns)
            x = np.sign(v) * np.maximum(np.abs(v) - step * case.l1, 0) / (1 + step * l2)
        expected.append(x)
    assert_close(iterates(Svrg(step=3.0), problem, 4), np.array(expected), 1e-10)


@each_layout
def test_svrg_on_many_classes_takes_the_textbooks_steps(sparse):
    case, rng = Classes(3, False), np.random.default_rng(0)
    problem, x = case.problem(sparse), np.zeros(18)
    step = 1 / problem.largest_row_smoothness()

    def row_gradient(i, x):
        return np.outer(case.A[i], softmax(case.scores(x)[i]) - np.eye(3)[case.b[i]]).ravel() + case.lam * x

    for _ in range(2):
        anchor, full = x, np.mean([row_gradient(i, x) for i in range(80)], axis=0)
        for i in rng.integers(80, size=160):
            x = x - step * (row_gradient(i, x) - row_gradient(i, anchor) + full)
    assert_close(iterates(Svrg(), problem, 2)[-1], x, 1e-11)


@each_layout
def test_threads_change_no_bit_of_the_iterates(sparse):
    rng = np.random.default_rng(0)
    data = (csr_array if sparse else np.asarray)(rng.standard_normal((2001, 300)))
    for problem in (
        arssn_bench.make_problem("multinomial", data, np.arange(2001) % 7, 0.01, intercept=True),
        arssn_bench.make_problem("logistic", data, np.sign(rng.standard_normal(2001)), 0, l1="20%"),
    ):
        for solver in Arssn(sample_size=900, gamma=2.0), BUILT_IN["arssn-auto"]():
            runs = []
            for threads in (1, 2):
                with use_threads(threads):
                    runs.append(iterates(solver, problem, 3))
            assert np.array_equal(*runs), solver
