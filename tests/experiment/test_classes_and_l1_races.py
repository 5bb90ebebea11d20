"""Races with many classes and with an L1 term, through the commands."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from loopback import libsvm_text
from problems.extended import Classes

from arssn_bench import read_results

QUICK = "--passes", 30, "--suboptimality", 1e-4
PROXIMAL = """
import numpy as np
from arssn_bench import Solver, tuned

class Mine(Solver):
    proximal = True
    step: float = tuned(1.0)

    def iterate(self, problem, rng):
        x = np.zeros(problem.features)
        while True:
            x = {step}
            yield x
"""


def test_compare_offers_many_classes_and_its_command_works(bench):
    case = Classes(3, False)
    Path("three.svm").write_bytes(libsvm_text(case.A, case.b + 1))
    refused = bench.cli("compare", "three.svm", "--intercept", "--test", "20%", *QUICK, status=2).stderr
    offered = next(line for line in refused.splitlines() if "arssn-bench" in line and "multinomial" in line)
    bench.cli(*shlex.split(offered)[1:])
    results = read_results("results/compare-three")
    assert {"arssn", "rssn", "agd", "svrg", "arssn-auto", "lbfgs", "newton-cg"} <= set(results.summary["solver"])
    assert "failed" not in set(results.summary["status"])
    errors = results.trace(0)["test_error"]
    assert errors.iloc[0] == pytest.approx(2 / 3) and errors.iloc[-1] < 0.6


def test_a_users_gradient_method_runs_on_many_classes_and_is_replayed(bench):
    solver = bench.write_solver()
    bench.run(problem="multinomial", solvers=[solver])
    assert float(bench.rows()[0]["objective"]) < np.log(2)
    assert "1 of 1" in bench.cli("replay", "results/c").stdout
    assert "passes" in bench.cli("check", solver, "--problem", "multinomial").stdout


def test_a_grid_over_the_l1_term_is_run_drawn_reported_resumed_and_replayed(bench):
    grid = {"lambda_": [0, "1/n"], "l1": ["50%", 0.01], "intercept": True, "solvers": ["agd", "svrg", "arssn"]}
    bench.run(**grid)
    results = read_results("results/c")
    assert len(results.summary) == 12 and results.summary["f_star"].nunique() == 4
    assert set(results.summary["l1_text"]) == {"50%", "0.01"} and results.summary["l1"].nunique() == 2
    assert all(results.trace(row)["nonzeros"].iloc[0] == 0 for row in range(12))
    assert "0 run now, 12 reused" in bench.run(**grid).stdout
    assert "12 of 12" in bench.cli("replay", "results/c").stdout
    bench.draw_for_real()
    bench.cli("report", "results/c")
    report = Path("results/c/report.md").read_text(encoding="utf-8")
    assert "with an L1 term and an intercept" in report and "ρ = 50% of ρmax" in report
    assert "The paper does not treat this problem" in report


def test_an_l1_term_of_zero_keeps_the_runs_identities(bench):
    bench.run()
    assert "2 run now, 2 reused" in bench.run(l1=[0, "10%"]).stdout


def test_compare_with_an_l1_term_has_no_l2_term_unless_asked(bench):
    bench.cli("compare", "mine.svm", "--l1", "10%", "--problem", "squared-hinge", *QUICK)
    summary = read_results("results/compare-mine").summary
    assert set(summary["lambda"]) == {0} and "agd-restart" in set(summary["solver"])
    assert "failed" not in set(summary["status"])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"l1": "10%", "solvers": ["agd", "lbfgs"]}, "L-BFGS (SciPy) can't run on mine.svm"),
        ({"l1": "10%", "solvers": ["descent.py:Descent"]}, "`proximal = True`"),
        ({"problem": "multinomial", "solvers": ["agd", "lissa"]}, "one score a row"),
        ({"problem": "multinomial", "l1": "10%"}, "one score a row"),
        ({"lambda_": 0, "l1": [0, "10%"]}, "λ must be greater than 0"),
        ({"l1": 50}, "not below ρ_max"),
        ({"l1": "150%"}, "below 100%"),
    ],
)
def test_what_cannot_run_is_refused_before_anything_does(bench, changes, cause):
    bench.write_solver()
    message = bench.run(status=2, **changes).stderr
    assert cause in message and "c.yaml, line" in message
    assert not list(Path().glob("results/c/traces/*"))


@pytest.mark.parametrize(("step", "status"), [("problem.prox({}, self.step)", 0), ("{}", 1)])
def test_check_tries_a_proximal_solver_on_an_l1_term(bench, step, status):
    Path("mine.py").write_text(PROXIMAL.format(step=step.format("x - self.step * problem.gradient(x)")))
    output = bench.cli("check", "mine.py:Mine", "--problem", "logistic", status=status).stdout
    assert ("with an L1 term: it ignores the L1 term" in output) == bool(status)
