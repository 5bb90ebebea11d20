import json

import loopback
import pytest
from click.testing import CliRunner

from arssn_bench.cli import main
from arssn_bench.datasets import data_folder, names


def data(*arguments):
    return CliRunner().invoke(main, ["data", *map(str, arguments)], catch_exceptions=False)


def test_list_shows_every_set_and_writes_nothing():
    lines = {line.split()[0]: line for line in data("list").stdout.splitlines() if line.strip()}
    assert set(names()) <= set(lines)
    assert "to download" in lines["rcv1"]
    assert not data_folder().exists()


def test_info_as_json(tmp_path):
    (tmp_path / "mine.svm").write_text("1 1:1 9:2\n2 2:1\n2\n")
    summary = json.loads(data("info", tmp_path / "mine.svm", "--json").stdout)
    assert [summary[key] for key in ("rows", "features", "nonzeros", "labels")] == [3, 9, 3, {"-1": 1, "+1": 2}]


def test_info_takes_a_configs_options_and_keeps_names_as_text(tmp_path):
    path = tmp_path / "[bold]=1+1 é.csv"
    path.write_text("id,kind,x\nk,a,1\nl,b,2\nm,c,3\n")
    result = data("info", path, "--label-column", "kind", "--ignore-column", "id", "--classes", "a", "c")
    assert path.name in result.stdout
    assert "-1: 1, +1: 1" in result.stdout


def test_info_on_real_valued_targets(tmp_path):
    (tmp_path / "mine.svm").write_text("0.5 1:1\n2 1:2\n7 1:3\n")
    assert data("info", tmp_path / "mine.svm").exit_code == 2
    summary = json.loads(data("info", tmp_path / "mine.svm", "--regression", "--json").stdout)
    assert summary["labels"] == {"distinct": 3, "min": 0.5, "max": 7}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["info", "digits", "--rows", "0"], "--rows"),
        (["info", "nothing.svm"], "no such file"),
        (["fetch", "digits", "gisete"], "Did you mean 'gisette'"),
    ],
)
def test_bad_usage_exits_with_2_before_any_work(arguments, message):
    result = data(*arguments)
    assert (result.exit_code, message in result.stderr, data_folder().exists()) == (2, True, False)


def test_fetch_goes_on_past_a_set_that_cannot_be_had(tmp_path, monkeypatch):
    loopback.write_tiny_paper_files(tmp_path / "mirror")
    with loopback.serve(tmp_path / "mirror") as url:
        monkeypatch.setenv("ARSSN_BENCH_MIRROR", url)
        result = data("fetch", "a9a", "RCV1")
    assert result.exit_code == 1
    assert result.stdout == "rcv1: ready, 150 × 120\n"
    assert "Could not download a9a" in result.stderr
