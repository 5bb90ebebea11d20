import csv
import errno
import itertools
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from experiment.harness import FIXED, files_of

from arssn_bench.experiment.execution import plan
from arssn_bench.experiment.timing import clock
from arssn_bench.experiment.timing.machine import ContentionWatch
from arssn_bench.results.records import Records
from arssn_bench.solvers.first_order.agd import Agd

AGD, ARSSN = FIXED["solvers"]
OUT = Path("results/c")


def test_a_second_run_changes_nothing(bench):
    assert "2 run now, 0 reused" in bench.run().stdout
    before = files_of(OUT)
    assert "0 run now, 2 reused" in bench.run().stdout
    assert files_of(OUT) == before


@pytest.mark.parametrize(
    ("changes", "ran", "reused"),
    [
        ({"lambda_": ["1/n", 0.5]}, 2, 2),
        ({"solvers": [AGD, ARSSN, {"name": "svrg", "step": 0.5}]}, 1, 2),
        ({"seeds": [0, 1]}, 2, 2),
        ({"sample_size": ["20%", "50%"]}, 1, 2),
        ({"problem": ["logistic", "ridge"]}, 2, 2),
        ({"sample_size": 12, "lambda_": "1/60", "solvers": [ARSSN, AGD | {"label": "Renamed", "step": 1.0}]}, 0, 2),
        ({"solvers": [AGD | {"step": 1.5}, ARSSN]}, 1, 1),
        ({"stop": FIXED["stop"] | {"iterations": 9}}, 2, 0),
        ({"stop": FIXED["stop"] | {"seconds": 500}}, 2, 0),
        ({"stop": FIXED["stop"] | {"suboptimality": 1e-13}}, 2, 0),
        ({"datasets": {"path": "mine.svm", "rows": 50}}, 2, 0),
    ],
)
def test_a_change_costs_only_the_runs_that_it_touches(bench, changes, ran, reused):
    bench.run()
    assert f"{ran} run now, {reused} reused" in bench.run(**changes).stdout
    assert len(bench.rows()) == ran + reused


def test_changed_data_reuses_no_trace_choice_or_optimum(bench):
    config = {"solvers": "agd", "lambda_": 0.1}
    bench.run(**config)
    (old,) = bench.rows()
    bench.write_data(seed=1)
    result = bench.run(**config)
    (new,) = bench.rows()
    assert all(old[column] != new[column] for column in ("trace", "tuning", "f_star", "data_hash"))
    assert "leave the summary (1)" in result.stderr
    bench.write_data(seed=0)
    assert "0 run now, 1 reused" in bench.run(**config).stdout
    assert bench.rows() == [old]


def test_a_new_version_of_a_solver_makes_only_its_runs_stale(bench, monkeypatch):
    bench.run()
    monkeypatch.setattr(Agd, "version", Agd.version + 1)
    assert "1 run now, 1 reused" in bench.run().stdout


def test_a_new_tuner_makes_only_tuned_runs_stale(bench, monkeypatch):
    bench.run(solvers=["agd", ARSSN])
    monkeypatch.setattr(plan, "TUNER_VERSION", plan.TUNER_VERSION + 1)
    assert "1 run now, 1 reused" in bench.run(solvers=["agd", ARSSN]).stdout


@pytest.mark.parametrize("missing", [["runs", "plans", "tuning"], ["runs"], ["plans"]])
def test_a_folder_copied_without_its_records_keeps_every_row(bench, missing):
    config = {"solvers": ["agd", ARSSN | {"label": "=odd"}], "seeds": [0, 1]}
    bench.run(**config)
    before = bench.rows()
    for name in missing:
        shutil.rmtree(OUT / name)
    bench.write_data("other.svm", seed=2)
    bench.run(datasets="other.svm")
    assert bench.rows()[:4] == before and len(bench.rows()) == 6
    assert "0 run now, 4 reused" in bench.run(**config).stdout


def test_a_summary_with_nothing_behind_it_is_not_emptied(bench):
    bench.run()
    for name in ("runs", "plans", "traces"):
        shutil.rmtree(OUT / name)
    before = files_of(OUT)
    assert "lists 2 runs whose traces and records are gone" in bench.run(status=2).stderr
    assert files_of(OUT) == before
    assert "2 run now" in bench.run("--force").stdout


def test_a_summary_that_another_program_holds_stops_no_run(bench, monkeypatch):
    bench.run()
    replace = Path.replace

    def replace_unless_locked(path, target):
        if target.name == "summary.csv":
            raise PermissionError(errno.EACCES, "in use")
        return replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", replace_unless_locked)
        assert bench.run(seeds=[0, 1]).stderr.count("is locked") == 1
    assert (len(bench.rows()), len(bench.objectives())) == (2, 4)
    assert "0 run now" in bench.run(seeds=[0, 1]).stdout
    assert len(bench.rows()) == 4 and not (OUT / "summary.pending.csv").exists()


def test_a_contended_run_is_timed_again(bench, monkeypatch):
    answers = (not any(OUT.glob("runs/*")) for _ in itertools.count())
    monkeypatch.setattr(ContentionWatch, "saw_any", lambda self: next(answers))
    errors = bench.run().stderr
    assert "Warning" not in errors and errors.count("AGD, seed 0") == 2
    assert [row["contended"] for row in bench.rows()] == ["false", "false"]
    answers = itertools.repeat(True)
    assert "2 runs in results/c were timed while other work" in bench.run("--force").stderr
    answers = itertools.repeat(False)
    assert "2 run now, 0 reused" in bench.run().stdout
    assert [row["contended"] for row in bench.rows()] == ["false", "false"]
    assert len(list((OUT / "traces").iterdir())) == 2


def test_under_passes_two_calls_agree_whatever_the_threads_and_the_load(bench, monkeypatch):
    config = {"solvers": ["arssn", "rssn", "agd", "svrg"], "seeds": [0, 1], "stop": {"seconds": 1e-9}}
    bench.run("--passes", 70, "--threads", 1, "--out", "idle", **config)
    ticks = np.random.default_rng(0)
    monkeypatch.setattr(clock, "now", itertools.accumulate(iter(lambda: 99 * ticks.random() ** 9, None)).__next__)
    monkeypatch.setattr(ContentionWatch, "saw_any", lambda self: True)
    result = bench.run("--passes", 70, "--threads", 2, "--out", "busy", **config)
    assert result.stderr.count("AGD, seed 0") == 1 and "Warning" not in result.stderr
    bench.assert_same_iterates("idle", "busy")
    assert [row["tuned"] for row in bench.rows("idle")] == [row["tuned"] for row in bench.rows("busy")]
    assert {(row["budget_passes"], row["budget_seconds"]) for row in bench.rows("busy")} == {("70.0", "")}
    assert "0 run now" in bench.run("--passes", 70, "--out", "busy", **config).stdout


def test_a_selection_keeps_the_other_runs_listed(bench):
    bench.write_data("other.svm", seed=2)
    both = {"datasets": ["mine.svm", "other.svm"]}
    assert "1 run now" in bench.run("--dataset", "other.svm", "--solver", "AGD", **both).stdout
    assert "2 run now" in bench.run("--solver", "arssn", **both).stdout
    result = bench.run(**both)
    assert "1 run now, 3 reused" in result.stdout and "Warning" not in result.stderr
    assert "Did you mean 'arssn'" in bench.run("--solver", "arsn", status=2).stderr
    assert "Did you mean 'mine.svm'" in bench.run("--dataset", "mine.sv", status=2).stderr


def test_an_added_seed_shares_the_stored_choice(bench):
    bench.run(solvers="agd")
    choices = files_of(OUT / "tuning")
    assert "1 run now, 1 reused" in bench.run(solvers="agd", seeds=[0, 1]).stdout
    assert files_of(OUT / "tuning") == choices
    assert len({row["tuned"] for row in bench.rows()}) == 1


def test_seeds_never_keep_values_that_tuning_has_replaced(bench):
    """As after a --force that was interrupted between tuning and the runs."""
    bench.run(solvers="agd", seeds=[0, 1])
    (path,) = (OUT / "tuning").iterdir()
    record = json.loads(path.read_text())
    record["choice"]["values"] = {"step": 1.25}
    path.write_text(json.dumps(record))
    assert "2 run now" in bench.run(solvers="agd", seeds=[0, 1]).stdout
    assert [json.loads(row["tuned"]) for row in bench.rows()] == [{"step": 1.25}] * 2
    path.unlink()
    assert "1 run now" in bench.run(solvers="agd", seeds=[0, 1, 2]).stdout
    assert len({row["tuned"] for row in bench.rows()}) == 1
    assert len(list((OUT / "traces").iterdir())) == 3


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(path.read_bytes()[:150])])
@pytest.mark.parametrize(
    ("pattern", "ran"), [("traces/*", 1), ("runs/*", 1), ("plans/*", 0), ("summary.csv", 0), ("manifest.json", 0)]
)
def test_a_lost_or_cut_file_is_made_again(bench, pattern, ran, damage):
    bench.run()
    shutil.copytree(OUT, "whole")
    damage(next(OUT.glob(pattern)))
    ran = 0 if (pattern, damage) == ("runs/*", Path.unlink) else ran  # the summary's row stands in for a lost record
    assert f"{ran} run now" in bench.run().stdout
    bench.assert_same_iterates(OUT, "whole")


def test_a_disk_that_fills_at_any_write_loses_no_finished_run(bench, monkeypatch):
    config = {"solvers": [AGD, ARSSN]}
    bench.run("--out", "whole", **config)
    flush = os.fsync
    for allowed in itertools.count():
        writes = itertools.count()

        def flush_until_full(descriptor, writes=writes, allowed=allowed):
            if next(writes) >= allowed:
                raise OSError(errno.ENOSPC, "No space left on device")
            flush(descriptor)

        out = Path(f"full{allowed}")
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", flush_until_full)
            result = bench.run("--out", out, status=None, **config)
        if result.exit_code == 0:
            break
        assert result.exit_code == 1 and f"Error: {out}" in result.stderr and "No space left" in result.stderr
        assert not list(out.rglob("*.partial"))
        finished = len(list(out.glob("runs/*")))
        assert f"{2 - finished} run now, {finished} reused" in bench.run("--out", out, **config).stdout
        bench.assert_same_iterates(out, "whole")
    assert allowed > 8


def test_a_failing_run_stops_no_other_and_is_tried_again(bench):
    solvers = [bench.write_solver(before="open('needed')"), AGD]
    result = bench.run(solvers=solvers, status=1)
    assert "descent.py, line 10: FileNotFoundError" in result.stderr and "Traceback" not in result.output
    assert [row["status"] for row in bench.rows()] == ["failed", "budget"]
    Path("needed").touch()
    assert "1 run now, 1 reused, 0 failed" in bench.run(solvers=solvers).stdout
    Path("needed").unlink()
    bench.run("--force", solvers=solvers, status=1)
    assert [row["status"] for row in bench.rows()] == ["budget", "budget"]


def test_divergence_is_a_result_and_not_a_failure(bench):
    bench.run(problem="ridge", solvers=bench.write_solver(step="1e3"))
    assert [row["status"] for row in bench.rows()] == ["diverged"]


def test_force_runs_again_and_leaves_one_trace_for_each_run(bench):
    bench.run()
    before = {row["trace"] for row in bench.rows()}
    assert "2 run now, 0 reused" in bench.run("--force").stdout
    after = {row["trace"] for row in bench.rows()}
    assert not before & after
    assert after == {f"traces/{path.name}" for path in (OUT / "traces").iterdir()}


@pytest.mark.parametrize("name", ["summary.csv", "manifest.json", "report.md", "figures/logistic-mine.svm.png"])
def test_a_foreign_folder_is_left_alone_without_force(bench, name):
    path = Path("theirs", name)
    path.parent.mkdir(parents=True)
    path.write_text("my own work")
    assert "--force" in bench.run("--out", "theirs", status=2).stderr
    assert files_of("theirs") == {path: b"my own work"}
    bench.run("--out", "theirs", "--force")
    assert len(bench.rows("theirs")) == 2


def test_out_must_be_a_folder_of_a_known_format(bench):
    assert "is a file" in bench.run("--out", "mine.svm", status=2).stderr
    bench.run()
    (OUT / "manifest.json").write_text('{"format_version": 99}')
    assert "needs a newer arssn-bench" in bench.run("--force", status=2).stderr


def test_rows_and_columns_added_to_the_summary_survive(bench):
    bench.run()
    rows = [row | {"note": "checked"} for row in bench.rows()]
    rows.append(rows[0] | {"run_id": "", "solver": "elsewhere", "note": ""})
    with (OUT / "summary.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    bench.run(seeds=[0, 1])
    assert len(bench.rows()) == 5 and all(row in bench.rows() for row in rows)


def test_no_stale_figure_or_report_stays_in_place(bench):
    for name in ("a", "a-b"):
        bench.write_data(name)
    bench.run(datasets=["a", "a-b"])
    (OUT / "figures").mkdir()
    untouched = ["logistic-a-b.png", "logistic-a-my-notes.png"]
    for name in [*untouched, "logistic-a.png", "logistic-a-sweep-step-sensitivity.pdf"]:
        (OUT / "figures" / name).write_text("old")
    bench.draw_for_real()
    bench.cli("figures", OUT, "--x", "passes", "--format", "svg")
    (OUT / "report.md").write_text("old")

    result = bench.run(datasets="a", seeds=[0, 1])
    current = {path.name for path in (OUT / "figures").iterdir()}
    assert current == {*untouched, "logistic-a-b-by-passes.svg", "logistic-a.png", "logistic-a.pdf"}
    assert (OUT / "figures/logistic-a.png").read_bytes().startswith(b"\x89PNG")
    moved = {"report.md", "logistic-a-by-passes.svg", "logistic-a-sweep-step-sensitivity.pdf"}
    assert {path.name for path in (OUT / "outdated").iterdir()} == moved
    assert all(name in result.stderr for name in moved) and not (OUT / "report.md").exists()


def test_a_report_stays_while_the_runs_do(bench):
    bench.run()
    (OUT / "report.md").write_text("current")
    bench.run()
    assert (OUT / "report.md").exists() and not (OUT / "outdated").exists()


def test_a_damaged_optimum_is_found_again(bench):
    bench.run()
    (optimum,) = Path(os.environ["ARSSN_BENCH_DATA"], "optima").iterdir()
    optimum.write_bytes(optimum.read_bytes()[:-30])
    bench.run("--out", "again")
    assert [row["f_star"] for row in bench.rows("again")] == [row["f_star"] for row in bench.rows()]


def test_a_folder_of_format_1_opens_and_resumes(bench, monkeypatch):
    """The fixture was written by release 0.1.0. Never make it anew: users have such folders."""
    shutil.copytree(Path(__file__).parent / "format-1", "old")
    monkeypatch.setattr(Agd, "version", 1)
    before = bench.objectives("old/results")
    bench.cli("report", "old/results")
    assert "Descent" in Path("old/results/report.md").read_text(encoding="utf-8")
    # Descent's step came from the tuner of that release, so it alone is done again.
    result = bench.cli("run", "old/config.yaml", "--out", "old/results")
    assert "1 run now, 1 reused" in result.stdout and "leave the summary (1)" in result.stderr
    config = Path("old/config.yaml")
    config.write_text(config.read_text().replace("seeds: [0]", "seeds: [0, 1]"))
    result = bench.cli("run", config, "--out", "old/results")
    assert "2 run now, 2 reused" in result.stdout
    after = bench.objectives("old/results")
    assert [before[run] == after[run] for run in before.keys() & after.keys()] == [True]
    assert set(files_of(Path(__file__).parent / "format-1/results/traces").values()) <= set(files_of("old").values())
    bench.cli("report", "old/results")
    assert "Descent" in Path("old/results/report.md").read_text(encoding="utf-8")


def test_an_adaptive_folder_of_f0a4066_reports_whole_and_gets_common_edges(bench, monkeypatch):
    """The fixture was written by that release, with a budget for each curve. Never make it anew."""
    shutil.copytree(Path(__file__).parent / "format-1-adaptive", "old")
    monkeypatch.setattr(Agd, "version", 1)
    before = bench.rows("old/results")
    assert len({row["budget_seconds"] for row in before}) > 1
    bench.cli("report", "old/results")
    assert all(row["label"] in Path("old/results/report.md").read_text(encoding="utf-8") for row in before)
    assert [row.trace_file for row in Records(Path("old/results")).rows()] == [row["trace"] for row in before]
    bench.cli("run", "old/config.yaml", "--out", "old/results")
    after = bench.rows("old/results")
    assert len({row["budget_seconds"] for row in after}) == 1
    assert {row["trace"] for row in before if row["status"] == "converged"} <= {row["trace"] for row in after}


@pytest.mark.parametrize(("last", "status"), [("pass", 0), ("raise KeyboardInterrupt", 130)])
def test_however_a_call_ends_the_summary_lists_every_run(bench, monkeypatch, last, status):
    monkeypatch.setattr("arssn_bench.results.writing._ROWS_PER_STORED_RUN", 0)
    bench.run(solvers=[AGD, ARSSN, bench.write_solver(before=last)], status=status)
    assert len(bench.rows()) == (2 if status else 3)
