"""On one of the paper's sets, `run` checks that the error starts where the authors' curves do."""

import math
from dataclasses import replace

import pytest

from arssn_bench import datasets, load_dataset
from arssn_bench.results import journal

CONFIG = {"datasets": {"name": "svhn", "source": "svhn"}, "lambda_": "1/(10n)", "solvers": {"name": "agd", "step": 1}}


@pytest.fixture
def taken_for_svhn(bench, monkeypatch):
    """Hands out a small file as if it were the whole of svhn, and returns its F(0) − F*."""
    bench.run("--out", "own", **CONFIG | {"datasets": "mine.svm"})
    mine = replace(load_dataset("mine.svm"), name="svhn", paper_data=True)
    monkeypatch.setattr(datasets, "load", lambda *_, **__: mine)
    return math.log(2) - float(bench.rows("own")[0]["f_star"])


def test_other_data_is_warned_of_once_with_both_numbers_and_still_runs(bench, taken_for_svhn):
    errors = bench.run(**CONFIG).stderr
    assert errors.count("svhn may not be the authors' data") == 1
    assert f"{taken_for_svhn:#.4g} here and 0.088" in errors and "SVHN.xz" in errors
    assert [row["status"] for row in bench.rows()] == ["budget"]


def test_the_authors_own_start_and_another_objective_bring_no_warning(bench, taken_for_svhn, monkeypatch):
    assert "Warning" not in bench.run(**CONFIG, intercept=True).stderr
    monkeypatch.setattr(journal, "start_error", lambda *_: 1.004 * taken_for_svhn)
    assert "Warning" not in bench.run("--out", "again", **CONFIG).stderr
