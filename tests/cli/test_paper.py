"""The shipped configs, from download to figures."""

import json
import math
import os
import re
from pathlib import Path

import pytest
import yaml
from experiment.harness import ROOT, files_of
from loopback import serve, write_tiny_paper_files

from arssn_bench.experiment.config.loading import load_config
from arssn_bench.experiment.execution.forecast import forecast
from arssn_bench.experiment.execution.plan import plan_cells
from arssn_bench.experiment.execution.request import make_request

SETS = ["gisette", "sido0", "svhn", "rcv1", "real-sim", "avazu"]
LOGREG, RIDGE, REFEREE = (ROOT / f"configs/{name}.yaml" for name in ("logreg", "ridge", "referee"))


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    write_tiny_paper_files(tmp_path / "mirror")
    with serve(tmp_path / "mirror") as url:
        monkeypatch.setenv("ARSSN_BENCH_MIRROR", url)
        yield tmp_path / "mirror"


def names_in(folder):
    return {path.name for path in folder.iterdir()}


def worst_seconds(config, **options):
    return forecast(make_request(load_config(config, **options), None, [], [], False), math.inf).worst_seconds


def test_the_papers_configs_reach_all_seven_figures(bench, mirror):
    bench.draw_for_real()
    assert bench.cli("run", RIDGE, LOGREG, "--seconds", 0.002).stdout.count(", 0 failed") == 2
    names = [f"logreg/figures/figure{number}-{name}" for number, name in enumerate(SETS, 2)]
    for name in ["ridge/figures/figure1-gisette", *names]:
        assert Path(f"results/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert Path(f"results/{name}.png").read_bytes().startswith(b"\x89PNG")
    rows = bench.rows("results/logreg")
    assert {(row["dataset"], row["solver"]) for row in rows} >= {
        (name, solver) for name in SETS for solver in ("arssn", "rssn", "agd", "svrg")
    }
    assert {row["paper_data"] for row in rows} == {"false"}
    manifest = json.loads(Path("results/logreg/manifest.json").read_text(encoding="utf-8"))
    assert {file for facts in manifest["datasets"].values() for file in facts["files"]} == names_in(mirror)


def test_without_a_network_the_message_says_what_to_do(bench):
    result = bench.cli("run", LOGREG, status=1)
    for advice in (os.environ["ARSSN_BENCH_MIRROR"], os.environ["ARSSN_BENCH_DATA"], "run demo", "--stand-in"):
        assert advice in result.stderr
    assert f"Not finished: {', '.join(SETS)}." in result.stderr
    assert result.stdout == "" and not Path("results").exists()


def test_a_set_that_cannot_be_had_stops_no_other(bench, mirror):
    (mirror / "gisette_scale.bz2").unlink()
    result = bench.run(datasets=["gisette", "rcv1"], problem=["logistic", "ridge"], status=1)
    assert result.stderr.count("Could not download gisette") == 1
    assert [row["dataset"] for row in bench.rows()] == ["rcv1"] * 4


def test_stand_ins_need_no_download_and_say_what_they_are(bench):
    bench.run("--stand-in", datasets={"name": "rcv1", "rows": 100})
    assert {(row["dataset"], row["data_kind"]) for row in bench.rows()} == {("rcv1-standin", "stand-in")}


def test_the_worst_case_is_the_hours_or_follows_the_seconds(bench):
    assert "Worst-case time: 2 h 0 min" in bench.cli("run", LOGREG, "--dry-run").stdout
    assert "Worst-case" not in bench.cli("run", LOGREG, "--dry-run", "--passes", 9).stdout
    assert worst_seconds(LOGREG, seconds=2) == pytest.approx(2 * worst_seconds(LOGREG, seconds=1))


@pytest.mark.parametrize("shipped", [LOGREG, RIDGE, REFEREE], ids=["logreg", "ridge", "referee"])
def test_the_published_configs_change_only_the_data_sets(shipped):
    ours, published = (
        yaml.safe_load(path.read_bytes()) for path in (shipped, ROOT / "configs/published" / shipped.name)
    )
    assert published | {key: ours[key] for key in ("datasets", "reuse") if key in ours} == ours


def test_the_referee_has_every_run_of_the_papers_figures():
    def identities(path):
        config = load_config(path)
        return {cell.identity for cell in plan_cells(config, config.objectives[0], "gisette", 6000, "")}

    assert len(identities(LOGREG)) == 3 * 5 and identities(LOGREG) < identities(REFEREE)


def test_a_dry_run_lists_runs_and_downloads_and_writes_nothing(bench, mirror, tmp_path):
    before = files_of(tmp_path)
    output = bench.cli("run", "logreg", "--dry-run").stdout
    assert {url.rsplit("/", 1)[1] for url in re.findall(r"Would download (\S+)", output)} == names_in(mirror)
    assert f"{len(re.findall(r'to do$', output, re.MULTILINE))} runs, " in output and "Worst-case time: " in output
    assert files_of(tmp_path) == before


def test_a_dry_run_knows_what_is_done(bench):
    bench.run()
    output = bench.run("--dry-run", seeds=[0, 1]).stdout
    assert "4 runs, 2 to do" in output and "Worst-case time: 24 min 0 s" in output
    assert "2 runs, 2 to do" in bench.run("--dry-run", "--force").stdout


def test_the_smoke_config_covers_both_problems_and_both_storages(bench):
    bench.cli("run", "smoke", "--seconds", 0.02)
    rows = bench.rows("results/smoke")
    assert len({(row["problem"], row["dataset"], row["solver"]) for row in rows}) == len(rows) == 2 * 2 * 4
    assert "failed" not in {row["status"] for row in rows}
