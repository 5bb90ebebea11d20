import json
import shlex

import loopback
import pytest
from click.testing import CliRunner

from arssn_bench.cli import main
from arssn_bench.datasets import data_folder, names
from arssn_bench.experiment.config.loading import load_config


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


def test_what_was_read_is_said_once_a_process_and_also_from_the_cache(tmp_path, monkeypatch):
    path = tmp_path / "mine.csv"
    path.write_text("# note\nsick,a,male\n0,1,0\n1,2,1\n1,3,0\n")
    said = data("info", path).stderr.partition("Read mine.csv: ")[2]
    assert said.startswith("3 rows, 2 features; labels from column 3 ('male'): 0 as -1 in 2 rows, 1 as +1 in 1 row")
    assert ("comment lines skipped: 1" in said, "--label-column sick" in said) == (True, True)
    assert data("info", path).stderr == ""
    monkeypatch.setattr("arssn_bench.datasets.dataset._announced", set())
    assert data("info", path).stderr == f"Read mine.csv: {said}"


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ("39, Clerk, 40, <=50K\n50, ?, 13, >50K\n38, Chef, 40, >50K\n", "--missing drop --categories one-hot"),
        (
            "id,click,site,slot\n901,0,1ab2,7\n902,1,c0ffee,8\n903,0,1ab2,9\n",
            "--label-column click --ignore-column id --categories one-hot",
        ),
        ("a,y\nred,0.5\nblue,1.5\nred,2.5\n", "--regression --categories one-hot"),
        ("a,y\n1,0.5\n2,1.5\n3,2.5\n", "--regression"),
        ("1,a b\n2,c\n3,d\n", "--classes 'a b' c"),
        ("7,7\n1,2,0\n3,4,1\n", "--skip-rows 1"),
        ("1 54000000:1\n0 1:1\n", "--empty-columns drop"),
    ],
)
def test_a_refusal_prints_the_command_that_works(content, flags, tmp_path):
    path = tmp_path / "my data.txt"
    path.write_text(content)
    refused = data("info", path)
    command = shlex.split(refused.stderr.splitlines()[-1])
    assert (refused.exit_code, command) == (2, ["arssn-bench", "data", "info", str(path), *shlex.split(flags)])
    assert data(*command[2:]).exit_code == 0


def test_compare_is_advised_with_its_own_flags(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.csv").write_text("a,y\nred,0.5\nblue,1.5\nred,2.5\n")
    result = CliRunner().invoke(main, ["compare", "mine.csv", "--solver", "agd", "--header"])
    expected = "arssn-bench compare mine.csv --solver agd --problem ridge --header --categories one-hot"
    assert result.stderr.splitlines()[-1].strip() == expected


def test_a_file_with_a_sets_name_is_never_passed_over_in_silence(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "heart_scale").write_text("1 1:1\n-1 2:1\n")
    result = data("info", "heart_scale", "--json")
    assert (json.loads(result.stdout)["rows"], "from the file in this folder" in result.stderr) == (2, True)
    config = load_config({"problem": "logistic", "datasets": "heart_scale", "lambda": 1})
    assert (config.datasets[0].path, "write ./heart_scale" in caplog.text) == (None, True)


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
