"""Each solver reaches the optimum of each problem, or says beforehand that it can't."""

import numpy as np
import pytest
from problems.generic import Case, each_intercept, each_loss
from problems.plain import assert_close, each_layout

import arssn_bench
from arssn_bench.solvers.interface import Shape, refusal
from arssn_bench.solvers.outside.restarted import RestartedSolver
from arssn_bench.solvers.registry import BUILT_IN

pytestmark = pytest.mark.filterwarnings("ignore")  # the libraries warn when a tolerance is out of reach

OURS = {
    "arssn": {"sample_size": 40, "gamma": 8, "momentum": 0.3},
    "rssn": {"sample_size": 40, "gamma": 8},
    "agd": {"step": 1},
    "svrg": {"step": 0.1},
    "katyusha": {"step": 0.3},
    "arssn-auto": {},
    "lbfgs": {},
}
OUTSIDE = [name for name, solver in BUILT_IN.items() if issubclass(solver, RestartedSolver)]


@each_loss
@each_intercept
@each_layout
def test_the_solvers_on_our_kernels_take_every_loss(loss, intercept, sparse):
    case = Case.random(loss, intercept)
    problem, optimum = case.problem(sparse), case.optimum()
    for name, parameters in OURS.items():
        if (name, loss) != ("agd", "poisson"):  # its step must be below 1, which only tuning gives it
            solution = arssn_bench.solve(problem, name, parameters=parameters, suboptimality=1e-13, iterations=999)
            assert solution.status == "converged", name
            assert_close(solution.x, optimum, 1e-5)


@pytest.mark.parametrize("name", OUTSIDE)
@each_loss
@each_intercept
@each_layout
def test_an_outside_solver_is_right_or_refused(name, loss, intercept, sparse):
    solver, case = BUILT_IN[name](), Case.random(loss, intercept)
    if solver.installed_release() is None:
        pytest.skip(f"{name} is in the extra 'peers'")
    problem = case.problem(sparse)
    if obstacle := refusal(solver, Shape.of_problem(problem)):
        assert "intercept" in obstacle or "L1" in obstacle or f"no loss {problem.kind}" in obstacle
    else:
        assert_close(solver.prepare(problem, 0, 1)(1e-13, 5000)[0], case.optimum(), 1e-4)


@pytest.mark.parametrize("name", ["arssn", "rssn", "agd", "svrg"])
def test_tuning_copes_with_a_curvature_that_grows(name):
    case = Case.random("poisson", True)
    case.b *= 20
    solution = arssn_bench.solve(case.problem(), name, parameters={"sample_size": 40} if "ssn" in name else {})
    assert solution.status == "converged" and solution.f_star < 0
    assert np.allclose(solution.x, case.optimum(), atol=1e-4)
