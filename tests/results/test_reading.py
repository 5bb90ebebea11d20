import json
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from reporting.builder import Folder, race

from arssn_bench import read_results
from arssn_bench.errors import InputError
from arssn_bench.reporting import closing_table
from arssn_bench.reporting.analysis.curves import instances
from arssn_bench.results.row import COLUMNS, REQUIRED_COLUMNS


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def curves_of(*folders):
    return [curve for instance in instances(read_results(*folders)) for curve in instance.curves]


def test_summary_traces_and_manifests(folder):
    errors = [0.5, 0.1 + 0.2, -3e-17]
    folder.add("arssn", [1, 2], size=1, errors=errors).add("agd", status="failed")
    results = read_results(folder.write(manifest={"name": "mine"}))

    assert results.summary["sample_size"].isna().tolist() == [False, False, True]
    assert results.trace(0)["suboptimality"].tolist() == errors
    assert results.trace(results.summary.iloc[1])["seconds"].tolist() == [0, 1, 2]
    assert results.trace(2).empty
    assert results.traces().groupby(["run", "solver", "seed"]).size().to_dict() == {
        (0, "arssn", 0): 3,
        (1, "arssn", 1): 3,
    }
    assert results.manifests[folder.path]["name"] == "mine"


def test_reading_loads_neither_matplotlib_nor_the_solvers(folder):
    script = (
        "import sys; from arssn_bench import read_results; from arssn_bench.reporting import closing_table;"
        "read_results(sys.argv[1]).traces(); closing_table(sys.argv[1]); print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, folder.add("agd").write()]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "pandas" in loaded
    assert not {"matplotlib", "numba", "arssn_bench.solvers"} & set(loaded)


@pytest.mark.parametrize("name", ["NA", "nan", "007", "=1+1", "'quoted", 'a,"b"\nc'])
def test_names_come_back_as_written(folder, name):
    summary = read_results(folder.add("agd", dataset=name, label=name).write()).summary
    assert summary.loc[0, ["dataset", "label"]].tolist() == [name, name]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_summary_saved_by_a_spreadsheet(gisette, encoding):
    path = gisette.add("arssn", size=1, note="λ").write(columns=(*COLUMNS, "note")) / "summary.csv"
    text = path.read_text(encoding="utf-8").replace("true", "TRUE").replace(",100,", ",100.0,")
    path.write_text(text + ",,,\n\n", encoding=encoding)
    (row,) = read_results(gisette.path).summary.to_dict("records")
    assert (row["paper_data"], row["sample_size"], row["note"]) == (True, 100, "λ")


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("summary.csv", "f_star", "fstar", "line 1: the header lacks f_star"),
        ("summary.csv", "message", "seed", "line 1: the header repeats seed"),
        ("summary.csv", "0.0001,", "tiny,", "line 2, column 'lambda': expected a number, found 'tiny'"),
        ("summary.csv", "0.0001,", ",", "line 2, column 'lambda': the cell is empty"),
        ("summary.csv", "converged", "done", "line 2, column 'status': expected one of"),
        ("summary.csv", ",converged", "", "line 2: .* cells, but the header has"),
        ("summary.csv", "AGD", '"AGD', "line 2: damaged CSV"),
        ("summary.csv", '""step""', "step", "line 2, column 'tuned': expected a JSON object"),
        ("summary.csv", "traces/0.csv", "../0.csv", "line 2, column 'trace': expected a path within"),
        ("summary.csv", "traces/0.csv", "/traces/0.csv", "line 2, column 'trace': expected a path within"),
        ("traces/0.csv", "50,100,0.5", "50,100,soon", "line 3, column 'seconds'"),
        ("traces/0.csv", "100,200,1.0", "70,200,1.0", "line 4: the trace is cut off at iteration 70"),
        ("manifest.json", ": 1", ": 2", "key 'format_version': .* Upgrade"),
        ("manifest.json", "}", "", "line 1: not valid JSON"),
        ("manifest.json", "}", ', "machines": [1]}', "key 'machines'"),
    ],
)
def test_damage_is_reported_with_its_place(folder, file, old, new, message):
    edit(folder.add("agd", points=3, tuned={"step": 2}).write(manifest={}) / file, old, new)
    with pytest.raises(InputError, match=message) as caught:
        read_results(folder.path).traces()
    assert str(folder.path / file) in str(caught.value)


def test_missing_files_are_named(folder):
    with pytest.raises(InputError, match="no such folder"):
        read_results(folder.path / "nowhere")
    with pytest.raises(InputError, match=r"it has no summary\.csv"):
        read_results(folder.path)
    (folder.add("agd").write() / "traces/0.csv").unlink()
    with pytest.raises(InputError, match=r"0\.csv: summary\.csv lists this trace"):
        read_results(folder.path).traces()


@given(st.sampled_from(["summary.csv", "traces/0.csv"]), st.floats(0, 1), st.integers(0, 40), st.binary(max_size=4))
def test_any_damage_is_read_or_refused_cleanly(tmp_path_factory, file, place, cut, inserted):
    path = Folder(tmp_path_factory.mktemp("damaged")).add("arssn", size=1, points=4).write()
    content = (path / file).read_bytes()
    start = int(place * len(content))
    (path / file).write_bytes(content[:start] + inserted + content[start + cut :])
    try:
        points = read_results(path).traces()
        _, rows = closing_table(path)
    except InputError as error:
        assert str(path) in str(error)
    else:
        assert len(points) <= 4 and len(rows) <= 1


def test_a_run_in_two_folders_counts_once(tmp_path):
    first = Folder(tmp_path / "a").add("agd", [1, 2]).write()
    second = Folder(tmp_path / "b").add("agd", [1, 2, 3]).write()
    (curve,) = curves_of(first, second, first)
    assert [run.seed for run in curve.runs] == [0, 1, 2]


def test_a_finished_run_replaces_its_failed_twin(tmp_path):
    first = Folder(tmp_path / "a").add("agd", status="failed", run_id="x").write()
    second = Folder(tmp_path / "b").add("agd", run_id="x").write()
    assert read_results(first, second).summary["status"].tolist() == ["converged"]


@pytest.mark.parametrize(
    ("difference", "label"),
    [
        ({"configured": {"step": 4}}, "AGD [step=4]"),
        ({"target": 1e-6}, "AGD [target=1e-06]"),
        ({"budget_seconds": 60}, "AGD [seconds=60]"),
        ({"tuned": {"step": 8}}, "AGD [step=8]"),
    ],
)
def test_different_settings_are_different_curves(folder, difference, label):
    curves = curves_of(folder.add("agd", [1, 2]).add("agd", [3, 4], **difference).write())
    assert [len(curve.runs) for curve in curves] == [2, 2]
    assert curves[1].label == label != curves[0].label


def test_different_iteration_limits_are_different_curves(tmp_path):
    folders = [Folder(tmp_path / str(limit)).add("agd", limit, budget_iterations=limit).write() for limit in (100, 200)]
    assert [curve.label for curve in curves_of(*folders)] == ["AGD [iterations=100]", "AGD [iterations=200]"]


def test_different_data_under_one_name_is_kept_apart(gisette):
    found = gisette.add("agd").add("agd", data_hash="cccc3333", paper_data=False).instances()
    assert [(one.dataset.title, one.dataset.paper_data) for one in found] == [
        ("gisette [aaaa1111]", True),
        ("gisette [cccc3333]", False),
    ]


def test_rows_added_by_hand_join_the_panel_of_their_data(tmp_path):
    ours = Folder(tmp_path / "ours").add("agd").write()
    theirs = Folder(tmp_path / "theirs").add("mine").write(columns=REQUIRED_COLUMNS)
    (instance,) = instances(read_results(ours, theirs))
    assert [(curve.label, curve.origin) for curve in instance.curves] == [("AGD", "baseline"), ("mine", "user")]
    assert instance.tolerance() == 1e-10


@pytest.mark.parametrize("label", ["Auto", "Auto (ours)"])
def test_no_label_calls_our_method_ours(folder, label):
    assert folder.add("arssn-auto", label=label).curve().label == "Auto"


def test_closing_table_has_a_row_for_each_curve(folder):
    folder.add("arssn", [1, 2, 9], size=1, iterations=[10, 20, 90]).add("svrg", status="failed")
    folder.add("agd", [0.01, 4, 6], status=["diverged", "converged", "converged"]).add("mine", errors=[1, -1e-17])
    assert closing_table(folder.write())[1] == [
        ["digits", "1/n", "ARSSN", "1%", "converged", "20", "2", "9e-11"],
        ["digits", "1/n", "SVRG", "", "failed", "", "", ""],
        ["digits", "1/n", "AGD", "", "2 converged, 1 diverged", "100", "5", "9e-11"],
        ["digits", "1/n", "mine", "", "converged", "100", "1", "≤ 1e-16"],
    ]


def test_closing_table_fits_a_terminal(folder):
    headers, rows = closing_table(race(folder, dataset="real-sim-standin").write())
    assert sum(2 + max(map(len, column)) for column in zip(headers, *rows, strict=True)) <= 100


def test_parameters_compare_equal_however_they_are_spelled(folder):
    folder.add("agd", configured=json.dumps({"a": 1, "b": 2})).add("agd", 2, configured='{"b":2,"a":1}', seed=1)
    assert len(folder.curve().runs) == 2
