import numpy as np
import pytest
from problems.plain import Plain, assert_close, densified, each_kind, each_layout

from arssn_bench.solvers.outside.lbfgs import Lbfgs
from arssn_bench.solvers.outside.restarted import RestartedSolver
from arssn_bench.solvers.registry import BUILT_IN

pytestmark = pytest.mark.filterwarnings("ignore")  # the libraries warn when a tolerance is out of reach

each_restarted = pytest.mark.parametrize(
    "name", [name for name, solver in BUILT_IN.items() if issubclass(solver, RestartedSolver)]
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
