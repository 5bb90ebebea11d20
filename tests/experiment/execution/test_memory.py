from pathlib import Path

from arssn_bench.experiment.execution.jobs import out_of_memory
from arssn_bench.solvers.interface import Shape


def write_wide(features):
    Path("mine.svm").write_text(f"1 1:0.5 {features}:1\n0 2:1.5 7:1\n1 3:1\n0 1:2\n")


def test_lbfgs_on_a_wide_file_is_refused_before_any_work(bench):
    write_wide(21_000_000)
    errors = bench.run(solvers=["lbfgs"], status=2).stderr
    assert "21,000,000 features" in errors and "the limit is 4 GB" in errors and "`rows" not in errors
    assert not Path("results").exists()


def test_compare_leaves_out_a_default_solver_that_is_past_the_limit(bench, monkeypatch):
    monkeypatch.setattr("arssn_bench.solvers.interface.MOST_DENSE_ENTRIES", 100)
    result = bench.cli("compare", "mine.svm", "--seconds", "0.01")
    assert "L-BFGS (SciPy) is left out: its workspace" in result.stderr
    assert {"agd", "lbfgs"} & set(result.stdout.lower().split()) == {"agd"}


def test_a_solver_that_runs_out_of_memory_is_told_which_side_to_cut(bench):
    write_wide(1000)
    errors = bench.run(solvers=[bench.write_solver(before="np.empty(2**58)")], status=1).stderr
    assert "descent.py, line" in errors and "With 1,000 features" in errors and "`rows:`" not in errors
    assert "`rows:`" in out_of_memory(Shape(1000, 4, sparse=True))
