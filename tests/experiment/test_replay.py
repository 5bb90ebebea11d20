"""A results folder that is sent to someone else."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from experiment.harness import FIXED, files_of

from arssn_bench.experiment.replay import running


@pytest.fixture
def sent(bench, monkeypatch, tmp_path):
    """The folder, where neither the code nor the data nor their cache is."""
    loss = bench.write_loss()
    Path("helper.py").write_text("STEP = 0.25\n")
    solver = bench.write_solver(step="tuned(STEP)")
    Path("descent.py").write_text("from helper import STEP" + Path("descent.py").read_text())
    solvers = [solver, "arssn", {"name": "svrg", "step": [0.25, 0.5]}, "lbfgs"]
    data = {"path": "mine.svm", "test": "20%"}
    bench.run(problem=["logistic", loss], intercept=True, datasets=data, solvers=solvers, seeds=[3, 4])
    shutil.move("results/c", tmp_path / "elsewhere/paper")
    (tmp_path / "elsewhere/paper/data").mkdir()
    shutil.move("mine.svm", tmp_path / "elsewhere/paper/data/renamed.svm")
    shutil.rmtree(tmp_path / "data-folder")
    monkeypatch.chdir(tmp_path / "elsewhere")
    shutil.rmtree(tmp_path / "work")
    return Path("paper")


def test_a_moved_folder_replays_from_its_own_code_and_stays_as_it_is(bench, sent):
    before = files_of(sent)
    result = bench.cli("replay", sent)
    assert result.stdout == "20 of 20 runs came out the same.\n"
    assert "This runs code from the folder" in result.stderr and "helper.py" in result.stderr
    assert files_of(sent) == before


def test_a_curve_that_differs_is_named(bench, sent):
    for path in sent.glob("replay/*/descent.py"):
        path.write_text(path.read_text().replace("x - self.step", "x - 0.9 * self.step"))
    lines = bench.cli("replay", sent, status=1).stdout.splitlines()
    assert lines[0].startswith("mine.svm logistic, λ = 1/n, Descent, seed 3: differs: at iteration 1, F − F* is ")
    assert lines[4:] == ["16 of 20 runs came out the same."]


def test_data_that_is_missing_or_changed_is_asked_for(bench, sent):
    bench.write_data(sent / "data/renamed.svm", seed=1)
    bench.write_data("mine.svm", seed=1)
    output = bench.cli("replay", sent, status=1).stdout
    assert "not replayed (20): it needs the file mine.svm with the SHA-256 " in output
    assert f"Put it in {sent / 'data'}" in output


def test_a_library_must_reach_the_target_again(bench):
    bench.run(solvers="newton-cholesky", stop={"seconds": 600})
    assert "1 of 1" in bench.cli("replay", "results/c").stdout


def test_a_folder_of_an_earlier_release_replays_what_it_can(bench):
    bench.run(solvers=[*FIXED["solvers"], bench.write_solver()])
    shutil.rmtree("results/c/replay")
    output = bench.cli("replay", "results/c", status=1).stdout
    assert "2 of 3 runs" in output and "not replayed (1): can't read the file" in output


def test_passes_and_the_summary_are_checked_too_and_runs_can_be_picked(bench):
    bench.run(solvers=[bench.write_solver(), "agd"])
    (code,) = Path("results/c").glob("replay/*/descent.py")
    code.write_text(code.read_text().replace("x = x -", "problem.gradient(x); x = x -"))
    assert "at iteration 1, it has made 2 passes, and had made 1" in bench.cli("replay", "results/c", status=1).stdout
    assert "1 of 1" in bench.cli("replay", "results/c", "--solver", "AGD", "--dataset", "mine.svm").stdout
    assert "Did you mean 'agd'" in bench.cli("replay", "results/c", "--solver", "adg", status=2).stderr

    summary = pd.read_csv("results/c/summary.csv", dtype=str)
    summary.assign(seconds="1e-9").to_csv("results/c/summary.csv", index=False)
    output = bench.cli("replay", "results/c", "--solver", "agd", status=1).stdout
    assert "summary.csv has 1e-09 for its seconds, and its trace" in output
    summary.assign(status="converged").to_csv("results/c/summary.csv", index=False)
    assert "says that it converged" in bench.cli("replay", "results/c", "--solver", "agd", status=1).stdout


@pytest.mark.parametrize("hiding", ["outside", "link"])
def test_code_that_the_folder_does_not_keep_in_the_open_is_named_and_not_run(bench, hiding):
    bench.run(solvers=[bench.write_solver(), "agd"])
    (code,), (config,) = Path("results/c").glob("replay/*/descent.py"), Path("results/c").glob("replay/*.yaml")
    code.write_text("open('ran', 'w')" + code.read_text())
    code.parent.rename("results/c/hidden")
    if hiding == "link":
        code.parent.symlink_to("../hidden")
    else:
        config.write_text(config.read_text().replace(code.parent.name, "../hidden"))
    output = bench.cli("replay", "results/c", status=1).stdout
    assert ("is a link" if hiding == "link" else "hidden/descent.py, and only code in") in output
    assert "1 of 2 runs" in output and not Path("ran").exists()


def test_a_dry_run_lists_just_the_code_of_the_picked_runs(bench):
    marks = "open('ran', 'w').close()"
    bench.run(solvers=[bench.write_solver(before=marks), "agd"])
    Path("ran").unlink()
    (code,) = Path("results/c").absolute().glob("replay/*/descent.py")
    assert bench.cli("replay", "results/c", "--dry-run").stdout == f"{code}\n"
    assert "runs no code" in bench.cli("replay", "results/c", "--dry-run", "--solver", "agd").stdout
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("line", "cause"),
    [("sum(range(10**15))", "it did not end within 1 s"), ("import os; os._exit(1)", "it killed its process")],
    ids=["a hang that holds the GIL", "a crash"],
)
def test_a_hang_or_a_crash_fails_only_its_own_run(bench, monkeypatch, line, cause):
    bench.run(solvers=[bench.write_solver(), "agd"])
    (code,) = Path("results/c").glob("replay/*/descent.py")
    bench.write_solver(code, before=line)
    monkeypatch.setattr(running, "_SECONDS_TO_COMPILE", 0.9)
    monkeypatch.setattr(running, "_SLOWDOWN", 0)
    lines = bench.cli("replay", "results/c", status=1).stdout.splitlines()
    assert lines[0].endswith(f"Descent, seed 0: differs: {cause}") and lines[1:] == ["1 of 2 runs came out the same."]
