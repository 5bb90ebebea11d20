"""A mistake in a user's solver or loss fails its own runs, and spoils no other."""

import json
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from experiment.harness import COMMAND, FIXED, PATIENCE

import arssn_bench
from arssn_bench.errors import BenchError
from arssn_bench.experiment.execution import deadline

AGD = FIXED["solvers"][0]
BRIEF = {"seconds": 0.2, "iterations": 8}


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(deadline, "_PATIENCE_SECONDS", 0.3)
    monkeypatch.setattr(deadline, "_POLL_SECONDS", 0.05)


@pytest.mark.parametrize("line", ["while True: x = x + 0", "import time; time.sleep(600)"])
def test_a_solver_that_hangs_fails_with_its_line(bench, impatient, line):
    if "sleep" in line and os.name != "posix":
        pytest.skip("needs POSIX signals")
    result = bench.run(solvers=[bench.write_solver(before=line), AGD], stop=BRIEF, status=1)
    assert "descent.py, line 10: NoIterate: it gave no iterate in" in result.stderr
    assert "raise `stop.seconds`" in result.stderr
    assert [row["status"] for row in bench.rows()] == ["failed", "budget"]


@pytest.mark.parametrize(
    ("line", "longest", "remedy"),
    [
        ("import time; time.sleep(0.5)", 600, None),
        ("while True: problem.gradient(x)", 600, "raise `stop.passes`"),
        ("while True: x = x + 0", 0.1, "set `stop.seconds` too"),
    ],
)
def test_under_a_limit_on_passes_a_slow_set_up_is_no_hang(bench, impatient, monkeypatch, line, longest, remedy):
    monkeypatch.setattr(deadline, "_LONGEST_SILENCE", longest)
    bench.run(solvers=bench.write_solver(before=line), stop={"passes": 8}, status=int(bool(remedy)))
    (row,) = bench.rows()
    assert remedy in row["message"] if remedy else row["status"] == "budget"


def test_a_hang_is_ended_outside_the_main_thread_too(bench, impatient):
    config = FIXED | {"solvers": bench.write_solver(before="while True: x = x + 0"), "stop": BRIEF}
    with ThreadPoolExecutor(1) as pool:
        (message,) = pool.submit(arssn_bench.run, config, "out").result(PATIENCE).summary["message"]
    assert "descent.py, line 10: NoIterate: it gave no iterate in" in message


def test_a_hang_does_not_outlast_the_hours(bench):
    config = FIXED | {"solvers": bench.write_solver(before="while True: x = x + 0")}
    with pytest.raises(BenchError, match="ended before any run did"):
        arssn_bench.run(config, "out", hours=0.3 / 3600)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_solver_that_kills_the_process_fails_alone_on_resume(bench):
    killer = bench.write_solver("killer.py", before="import os; os.kill(os.getpid(), 9)")
    bench.write_config(solvers=[bench.write_solver(), {"name": killer, "label": "Killer"}, AGD], plan="adaptive")
    assert subprocess.run([*COMMAND, "run", "c.yaml"], capture_output=True, timeout=PATIENCE).returncode == -9
    assert "Killer, seed 0 failed: it killed its process" in bench.cli("run", "c.yaml", status=1).stderr
    assert [row["status"] for row in bench.rows() if row["seed"] == "0"] == ["budget", "failed", "budget"]


def test_a_loss_that_raises_fails_only_its_own_problem(bench):
    loss = bench.write_loss('if np.size(z) == 60 and np.abs(z).max() > 0:\n    raise RuntimeError("out of range")')
    result = bench.run(problem=[loss, "logistic"], status=1)
    assert "loss.py, line 8: RuntimeError: out of range" in result.stderr
    assert {row["problem"] for row in bench.rows()} == {"logistic"}


def test_an_error_below_zero_fails_the_run(bench, monkeypatch):
    measure = arssn_bench.problems.reference.Reference.measure

    def too_low(self, x):
        objective, error, *rest = measure(self, x)
        return objective, -6e-6 if x.any() else error, *rest

    monkeypatch.setattr("arssn_bench.problems.reference.Reference.measure", too_low)
    assert "F − F* fell to -6.0e-06" in bench.run(solvers=AGD, status=1).stderr


def test_a_stored_run_with_an_error_below_zero_is_not_reused(bench):
    bench.run(solvers=AGD)
    (path,) = Path("results/c/runs").iterdir()
    record = json.loads(path.read_text())
    record["columns"] |= {"suboptimality": -0.3, "floor": 9.0, "passes_counted": None}
    path.write_text(json.dumps(record))
    assert "1 run now" in bench.run(solvers=AGD).stdout
    assert float(bench.rows()[0]["suboptimality"]) > 0
