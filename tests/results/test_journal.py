"""The authors' curves, read as results, and the check of our data against their start."""

import math

import pytest
from reporting.builder import Folder

from arssn_bench import read_results
from arssn_bench.datasets.named.registry import ENTRIES
from arssn_bench.results import journal
from arssn_bench.results.reading import read_journal, runs_of

LAMBDAS = ("1/n", "0.1/n", "0.01/n")
STARTS = {
    "gisette": (0.6893, 0.6925, 0.6931),
    "sido0": (0.6907, 0.6928, 0.6931),
    "svhn": (0.0727, 0.0885, 0.1098),
    "rcv1": (0.4899, 0.6143, 0.6700),
    "real-sim": (0.5479, 0.6317, 0.6708),
    "avazu": (0.3861, 0.3908, 0.3932),
}


@pytest.mark.parametrize("dataset", STARTS)
def test_each_panel_starts_at_the_authors_error_and_has_their_sample_sizes(dataset):
    for lam, start in zip(LAMBDAS, STARTS[dataset], strict=True):
        larger = dataset in ("gisette", "rcv1") or (dataset == "avazu" and lam != "1/n")
        sizes = [journal.sample_sizes("logistic", dataset, lam, solver) for solver in ("arssn", "rssn", "agd")]
        assert sizes == ([("5%", "10%"), ("10%",), ()] if larger else [("1%", "5%"), ("1%",), ()])
        assert journal.start_error("logistic", dataset, lam) == pytest.approx(start, abs=5e-5)


def test_figure_1_has_three_sizes_and_no_start_and_other_panels_have_neither():
    assert journal.sample_sizes("ridge", "gisette", "1", "rssn") == ("1%", "5%", "10%")
    assert journal.sample_sizes("ridge", "rcv1", "1", "rssn") == ()
    for panel in (("ridge", "gisette", "1"), ("logistic", "a9a", "1/n"), ("logistic", "rcv1", "10/n")):
        assert journal.start_error(*panel) is None
        assert journal.start_mismatch(*panel, 123.0) is None


def test_a_start_is_doubted_beyond_half_a_percent_and_not_for_the_precision_of_the_reading():
    theirs = journal.start_error("logistic", "rcv1", "1/n")
    for factor in (1, 10**0.002, 10**-0.002, 1.0049, 0.9951, math.nan):
        assert journal.start_mismatch("logistic", "rcv1", "1/n", factor * theirs) is None
    assert journal.start_mismatch("logistic", "rcv1", "1/n", 0.9949 * theirs)
    warning = journal.start_mismatch("logistic", "rcv1", "1/n", 0.494)
    assert "at λ = 1/n, F(0) − F* is 0.4940 here and 0.4899 in their figure, which is 0.8% apart" in warning
    assert "another version of the file" in warning


@pytest.mark.parametrize(("dataset", "other"), [("svhn", "SVHN.xz"), ("avazu", "avazu-site.bz2")])
def test_a_warning_names_the_file_that_we_guessed_and_the_other_choices(dataset, other):
    warning = journal.start_mismatch("logistic", dataset, "1/n", 0.2)
    assert f"{ENTRIES[dataset].file_names[0]} is our guess" in warning and other in warning


def test_the_curves_are_ordinary_results_with_nothing_invented():
    results = read_results("jmlr")
    summary, runs = results.summary, runs_of(results)
    assert len(runs) == 96 and all(run.is_authors for run in runs)
    assert all(run.rows == ENTRIES[run.dataset].rows for run in runs)
    assert summary[["passes", "objective", "f_star", "seed", "threads"]].isna().all().all()
    assert all((run.status == "converged") == (run.trace["suboptimality"].min() <= 1e-10) for run in runs)

    points = results.traces()
    known = points.groupby("problem")[["iteration", "seconds", "passes", "objective", "grad_norm"]].count() > 0
    assert known.loc["ridge"].tolist() == [True, False, False, False, False]
    assert known.loc["logistic"].tolist() == [False, True, False, False, False]
    assert results.trace(0)["iteration"].tolist()[:2] == [1, 101]

    svrg = summary.query("dataset == 'rcv1' and solver == 'svrg' and lambda_text == '0.1/n'").iloc[0]
    assert (svrg["lambda"], svrg["seconds"]) == (0.1 / 20_242, 3.812)
    assert results.trace(svrg)["suboptimality"].iloc[0] == pytest.approx(0.6143, abs=5e-5)


def test_a_local_folder_comes_first_but_never_for_the_shipped_curves(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ours = Folder("ours").add("agd").write()
    assert [run.is_authors for run in runs_of(read_results(ours, "jmlr", journal.FOLDER))] == [False] + [True] * 96
    ours.rename("jmlr")
    assert [run.is_authors for run in runs_of(read_results("jmlr"))] == [False]
    assert len(read_journal().summary) == 96
