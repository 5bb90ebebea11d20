import tomllib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse
from packaging.requirements import Requirement
from problems.plain import Plain, assert_close, densified, each_kind, each_layout

import arssn_bench
from arssn_bench.solvers.interface import Shape
from arssn_bench.solvers.outside import cyanure
from arssn_bench.solvers.outside.lbfgs import Lbfgs
from arssn_bench.solvers.outside.restarted import RestartedSolver
from arssn_bench.solvers.registry import BUILT_IN

pytestmark = pytest.mark.filterwarnings("ignore")  # the libraries warn when a tolerance is out of reach

NEED_L1 = ("coordinate-descent", "skglm")  # tests/solvers/test_classes_and_l1.py tries those
each_restarted = pytest.mark.parametrize(
    "name", [name for name, solver in BUILT_IN.items() if issubclass(solver, RestartedSolver) and name not in NEED_L1]
)
each_first_label = pytest.mark.parametrize("first_label", [1.0, -1.0])


def starting_with(label, kind):
    """Libraries number the classes in the order that they meet them, and drop empty columns at the end."""
    plain = Plain.random(kind)
    plain.b[0], plain.A[:, -1] = label, 0
    return plain


def prepared(name, problem, seed=0):
    if BUILT_IN[name].installed_release() is None:
        pytest.skip(f"{name} is in the extra 'peers'")
    return BUILT_IN[name]().prepare(problem, seed, 1)


@each_restarted
@each_kind
@each_layout
@each_first_label
def test_an_outside_solver_reaches_our_optimum(name, kind, sparse, first_label):
    plain = starting_with(first_label, kind)
    x, _ = prepared(name, plain.product(sparse))(1e-12, 2000)
    assert_close(x, plain.optimum(), 1e-5)


@each_restarted
@each_layout
def test_ridge_targets_need_not_be_labels(name, sparse):
    plain = Plain.random("ridge")
    plain.b = np.random.default_rng(0).normal(3, 2, len(plain.b))
    assert_close(prepared(name, plain.product(sparse))(1e-12, 2000)[0], plain.optimum(), 1e-5)


@each_restarted
@each_kind
@each_layout
def test_an_attempt_gains_nothing_from_the_one_before_and_spares_the_data(name, kind, sparse):
    plain = Plain.random(kind)
    problem = Plain.random(kind).product(sparse)
    attempt = prepared(name, problem)
    rough = attempt(0.1, 3)[0].copy()
    attempt(1e-10, 1000)
    assert_close(attempt(0.1, 3)[0], rough)
    assert np.array_equal(densified(problem.data), plain.A)
    assert np.array_equal(problem.labels, plain.b)


@each_kind
@each_layout
@each_first_label
def test_lbfgs_reaches_our_optimum(kind, sparse, first_label):
    plain, found = starting_with(first_label, kind), []
    Lbfgs().drive(plain.product(sparse), np.random.default_rng(0), lambda x: found.append(x.copy()))
    assert_close(found[-1], plain.optimum(), 1e-6)
    assert np.all(np.diff([plain.value(x) for x in found]) < 1e-13)


@each_restarted
@pytest.mark.parametrize("seed", [np.int64(3), np.uint8(255), 2**31 - 1, 2**70])
def test_a_seed_may_be_any_whole_number(name, seed):
    problem = Plain.random("logistic").product()
    assert_close(prepared(name, problem, seed)(0.1, 3)[0], prepared(name, problem, int(seed))(0.1, 3)[0])


@pytest.mark.parametrize("name", ["liblinear-primal", "liblinear-dual"])
@each_kind
def test_liblinear_counts_its_iterations_and_is_bound_by_them(name, kind, capfd):
    problem = Plain.random(kind).product()
    attempt = prepared(name, problem)
    assert 0 < attempt(0.1, 1)[1] < attempt(1e-8, 1)[1]
    free = arssn_bench.solve(problem, name, threads=np.int64(1), seed=np.int64(0))
    needed = free.trace["iteration"].iloc[-1]
    bound = arssn_bench.solve(problem, name, iterations=int(needed) // 2)
    assert (free.status, bound.status) == ("converged", "budget")
    assert 0 < bound.trace["iteration"].iloc[-1] <= needed // 2
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("name", ["snapml-primal", "snapml-dual"])
def test_snap_ml_runs_in_the_harness_and_is_refused_an_intercept(name):
    plain = Plain.random("logistic")
    prepared(name, plain.product())
    assert arssn_bench.solve(plain.product(), name, threads=np.int64(1)).status == "converged"
    assert np.float64(1e-300) * 1e-10 > 0  # the library flushes such numbers to zero, and other solvers must not
    with pytest.raises(arssn_bench.InputError, match="would penalize the intercept"):
        arssn_bench.solve(arssn_bench.make_problem("logistic", plain.A, plain.b, 0.1, intercept=True), name)


def test_cholesky_takes_a_wide_ridge_problem_but_no_wide_logistic_one():
    matrix = scipy.sparse.random_array((20, 30_000), density=0.01, rng=np.random.default_rng(0))
    ridge, logistic = (arssn_bench.make_problem(kind, matrix, [1, -1] * 10, 1) for kind in ("ridge", "logistic"))
    assert arssn_bench.solve(ridge, "newton-cholesky").status == "converged"
    with pytest.raises(arssn_bench.InputError, match=r"30,000 × 30,000 matrix of 7\.2 GB.*Use newton-cg"):
        arssn_bench.solve(logistic, "newton-cholesky")


@pytest.mark.parametrize(
    ("name", "parameters", "features", "cause"),
    [
        ("lbfgs", {}, 20_000_000, None),
        ("lbfgs", {}, 30_000_000, "30,000,000 features is a dense 25 × 30,000,000 matrix of 6.0 GB"),
        ("lbfgs", {"memory": 5}, 30_000_000, None),
        ("lbfgs", {"memory": 10_000}, 10, "`memory` below 10000"),
        ("cyanure", {}, 13_000_000, "Use `method: catalyst-miso`"),
        ("cyanure", {"method": "catalyst-miso"}, 30_000_000, None),
    ],
)
def test_a_history_past_the_limit_is_an_obstacle(name, parameters, features, cause):
    obstacle = BUILT_IN[name](**parameters).obstacle(Shape(4, features, sparse=True))
    assert cause in obstacle if cause else obstacle is None


@pytest.mark.parametrize(
    ("minor", "machine", "has_wheel"),
    [(12, "x86_64", True), (11, "arm64", True), (13, "x86_64", False), (12, "aarch64", False), (12, "ARM64", False)],
)
def test_cyanure_is_required_and_advised_only_where_it_installs(monkeypatch, minor, machine, has_wheel):
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    [marker] = [Requirement(text).marker for text in project["optional-dependencies"]["peers"] if "cyanure" in text]
    monkeypatch.setattr(cyanure, "sys", SimpleNamespace(version_info=(3, minor, 0)))
    monkeypatch.setattr(cyanure, "platform", SimpleNamespace(machine=lambda: machine))
    assert marker.evaluate({"python_version": f"3.{minor}", "platform_machine": machine}) == has_wheel
    assert ("`pip install cyanure`" in cyanure.Cyanure.how_to_install()) == has_wheel
