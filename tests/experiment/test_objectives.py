"""Other losses and the intercept, from a config to the figure."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from experiment.harness import ROOT
from problems.generic import Case

POISSON = {"problem": "poisson.py:Poisson", "datasets": "counts.csv", "lambda": 0.05, "intercept": True}
TO_THE_END = {"stop": {"suboptimality": 1e-10, "seconds": 5, "iterations": 999}}


@pytest.fixture
def counts(bench):
    case = Case.random("poisson", True)
    np.savetxt(
        "counts.csv", np.column_stack([case.A, case.b]), delimiter=",", header="a,b,c,d,e,f,g,label", comments=""
    )
    shutil.copy(ROOT / "examples/poisson.py", ".")
    return case


def test_a_users_loss_is_tuned_drawn_and_run_on_workers(bench, counts):
    pytest.importorskip("distributed")
    bench.draw_for_real()
    bench.run("--jobs", 2, solvers=["svrg", "arssn-auto"], **POISSON, **TO_THE_END)
    best = counts.problem().value(counts.optimum())
    for row in bench.rows():
        assert (row["problem"], row["intercept"], row["status"]) == ("poisson.py:Poisson", "true", "converged")
        assert float(row["f_star"]) == pytest.approx(best, abs=1e-12)
    assert len(bench.rows()) == 2 and list(Path("results/c/figures").glob("*poisson*.png"))


def test_an_edited_loss_gets_new_runs_and_a_new_optimum(bench, counts):
    bench.run(**POISSON)
    before = float(bench.rows()[0]["f_star"])
    assert "0 run now" in bench.run(**POISSON).stdout
    Path("poisson.py").write_text(Path("poisson.py").read_text().replace("- b * z", "- b * z + 3"))
    assert "0 reused" in bench.run(**POISSON).stdout
    assert float(bench.rows()[0]["f_star"]) == pytest.approx(before + 3)


def test_the_intercept_is_part_of_a_runs_identity(bench):
    bench.run()
    without = float(bench.rows()[0]["f_star"])
    assert "0 reused" in bench.run(intercept=True).stdout
    assert float(bench.rows()[0]["f_star"]) < without
    assert "0 run now" in bench.run(intercept=False).stdout


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"problem": "squared-hinge", "solvers": "newton-cg"}, "it has no loss squared-hinge, only logistic and ridge"),
        (POISSON | {"solvers": ["agd", "saga"]}, "it has no loss poisson.py:Poisson"),
        (POISSON | {"datasets": "mine.svm"}, "can't take its labels: counts can't be negative"),
        ({"problem": "poisson.py:Poison"}, "c.yaml, line 1.* has no class 'Poison'.*Poisson"),
        ({"problem": "poisson.py:np"}, "not a subclass of arssn_bench.Loss"),
        ({"problem": "poisson.py"}, "name the class too"),
        ({"problem": "hinge-squared"}, "unknown problem"),
    ],
)
def test_what_can_not_run_is_refused_before_any_work(bench, counts, changes, cause):
    assert re.search(cause, " ".join(bench.run(status=2, **changes).stderr.split()))
    assert not list(Path().glob("results/c/traces/*"))


def test_compare_leaves_out_the_solvers_that_lack_the_loss(bench):
    result = bench.cli("compare", "mine.svm", "--problem", "squared-hinge", "--intercept", "--seconds", 0.02)
    solvers = {row["solver"] for row in bench.rows("results/compare-mine")}
    assert "newton-cg (scikit-learn) is left out" in result.stderr
    assert {"arssn", "lbfgs"} <= solvers and not {"newton-cg", "liblinear-dual"} & solvers


def test_an_optimum_that_tests_worse_than_the_larger_class_is_explained(bench):
    Path("mine.svm").write_text("-1 1:1\n-1 1:2 2:1\n+1 2:3\n" * 20 + "-1\n" * 140)
    data = {"path": "mine.svm", "test": "50%"}
    errors = bench.run(datasets=data).stderr
    assert errors.count("always naming the larger class gives") == 1 and "of its rows are empty" in errors
    assert "larger class" not in bench.run(datasets=data, intercept=True).stderr
