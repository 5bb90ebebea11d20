"""What the report says first: the sentences, the grid of claims, the winners and the test set."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from reporting.builder import Folder, race

from arssn_bench import read_results
from arssn_bench.reporting.analysis.plateaus import plateau
from arssn_bench.reporting.analysis.ranking import standings
from arssn_bench.reporting.claims.scope import is_about_the_paper
from arssn_bench.reporting.claims.verdicts import judge
from arssn_bench.reporting.pages import answers, tables
from arssn_bench.reporting.pages.interactive import chart_data
from arssn_bench.reporting.plots.charts import charts
from arssn_bench.reporting.plots.palette import METHODS

LAMBDAS, SIZES = ("1/n", "0.1/n", "0.01/n"), (1, 5, 10)
ERRORS = [0.5, 1e-2, 1e-4, 1e-7, 1e-11]


@pytest.mark.parametrize(
    ("rssn", "text"),
    [
        ({}, "holds at 1e-10, all 9 comparisons"),
        ({("1/n", size): 1.1 for size in SIZES}, "fails at 1e-10, at λ = 1/n"),
        ({(lam, 5): 1.1 for lam in LAMBDAS}, "fails at 1e-10, at |S| = 5%"),
        ({("0.1/n", 5): 1.1}, "fails at 1e-10, at λ = 0.1/n at |S| = 5%"),
        ({("1/n", 1): 1.1, ("0.1/n", 5): 1.1}, "fails at 1e-10, 2 of 9 comparisons"),
        ({("1/n", 1): [1.9, 2.1], ("0.1/n", 5): [1.9, 2.1]}, "too close at 1e-10, 2 of 9 comparisons"),
        ({(lam, size): 1.1 for lam in LAMBDAS for size in SIZES}, "fails at 1e-10, all 9 comparisons"),
    ],
)
def test_a_cell_gives_the_verdict_its_error_and_its_cause(tmp_path, rssn, text):
    folder = Folder(tmp_path, dataset="a9a")
    for lam in LAMBDAS:
        for size in SIZES:
            folder.add("arssn", size=size, lam=lam, points=3)
            folder.add("rssn", rssn.get((lam, size), 4), size=size, lam=lam, points=3)
    (cell,) = list(answers.claims_grid(judge(folder.instances())).values())[4]
    assert (cell.anchor, f"{cell.headline}, {cell.detail}") == ("claim-5-a9a", text)
    assert [check.verdict for check in cell.checks].count("holds") == 9 - len(rssn)


def test_the_sentences_on_the_claims(svhn):
    svhn.add("arssn", size=1, lam="0.01/n").add("agd", 10, lam="0.01/n").add("svrg", 3, lam="0.01/n")
    svhn.add("rssn", 0.5, size=1, lam="0.01/n").add("svrg-importance", 0.5, lam="0.01/n")
    svhn.add("arssn", size=1, dataset="w8a", paper_data=False).add("agd", dataset="w8a", paper_data=False)
    svhn.add("arssn", size=10, dataset="rcv1").add("rssn", size=10, dataset="rcv1")
    assert answers.claim_answers(judge(svhn.instances())) == [
        "On the paper's svhn: claims 6 and 7 hold; claims 5 and 9 fail.",
        "On the paper's rcv1: claim 5 is overstated.",
        "There is no verdict on the paper's gisette, sido0, real-sim or avazu.",
        "Verdicts, one for a claim and a data set: at the target, 2 hold, 3 fail and 1 is overstated.",
        "The sentence overstates the authors' own figure, which misses our threshold too: claim 5 on rcv1.",
        "What fails at the target: claim 6 on w8a.",
        "What holds, but fails against stronger baselines: claim 7 on svhn.",
    ]


def test_the_sentences_count_what_is_still_open(svhn):
    found = svhn.add("arssn", size=1).add("agd", 0.01, status="budget", errors=[1, 0.9]).instances()
    assert answers.claim_answers(judge(found))[2].endswith("; 1 is inconclusive.")


def test_the_tuned_values_come_with_those_that_were_given_up(folder):
    folder.add("arssn", [1, 1], size=1, tuned={"alpha": 0.4}, given_up={"alpha": [0.1, 0.2]})
    table = tables.parameter_table(*charts(folder.add("agd", tuned={"step": 2}).instances()))
    assert [row[2] for row in table.rows] == ["alpha=0.4 (given up: alpha=[0.1, 0.2])", "step=2"]


def test_a_table_is_split_where_its_text_is_too_wide_for_the_page():
    rows = [["AGD", "0.101 (0.0998–0.115)", "9", "0.2", "8", "0.3", "7"]]
    table = tables.Table("", ["solver", *["s", "k"] * 3], rows, groups=["", *"aabbcc"])
    assert table.on_pages(60) == [[table]]
    assert [part.rows[0][1:] for part in table.on_pages(40)[0]] == [rows[0][1:3], rows[0][3:]]


def test_the_pages_charts_have_the_figures_colours(folder):
    (chart,) = charts(folder.add("arssn", size=1).add("agd").instances())
    assert [entry["colour"] for entry in chart_data(chart)["legend"]] == [METHODS[n].colour for n in ("arssn", "agd")]


def test_the_pages_charts_say_whether_a_band_is_an_interval_or_a_range(folder):
    (chart,) = charts(folder.add("agd", [1] * 6, points=3).add("svrg", [1] * 5, points=3).instances())
    assert [line["rangeName"] for line in chart_data(chart)["views"][0]["seconds"]["lines"][0]] == ["95% CI ", ""]


@pytest.mark.parametrize(
    ("solver", "path", "cells", "expected"),
    [
        ("arssn-auto", None, {}, True),
        ("agd-restart", None, {}, True),
        ("mine.py:Mine", None, {}, False),
        ("agd", "digits.csv", {}, False),
        ("agd", None, {"problem": "squared-hinge"}, False),
    ],
)
def test_the_claims_come_first_unless_the_data_or_a_solver_is_the_users(tmp_path, solver, path, cells, expected):
    folder = race(Folder(tmp_path, **cells), lambdas=["1/n"]).add(solver, lam="0.1/n")
    results = read_results(folder.write(manifest={"config": {"datasets": [{"name": "digits", "path": path}]}}))
    found = folder.instances()
    assert is_about_the_paper(results, found, judge(found)) == expected


def test_who_won_by_how_much_and_where(folder):
    folder.add("arssn", 9, size=1).add("arssn", 1, size=5).add("agd", 3).add("mine", 5)
    folder.add("arssn", 2, size=1, lam="0.1/n").add("agd", 30, lam="0.1/n", status="budget")
    folder.add("mine", 40, lam="0.1/n", status="budget")
    folder.add("arssn", 2.2, size=1, lam="0.01/n").add("mine", 2, lam="0.01/n")
    found = folder.add("arssn", 0.1, size=1, swept={"gamma": 1}).instances()
    assert answers.race_answers(standings(found), found) == [
        "ARSSN was fastest to 1e-10 on 2 of 3 problems (λ = 1/n; λ = 0.1/n). "
        "The next fastest, AGD, took 3 times as long. On 1 of these no other got there, given at least 15 times as "
        "long.",
        "mine was fastest to 1e-10 on 1 of 3 problems (λ = 0.01/n). The next fastest, ARSSN, took 1.1 times as long. "
        "That lead is in doubt.",
        "Against the winner, on 2 of 3 problems (λ = 1/n; λ = 0.1/n), your mine took 5 to over 20 times as long and "
        "was stopped short on 1.",
    ]
    assert tables.winners_table(standings(found)).rows[1] == [
        *("digits", "0.1/n", "1e-10", "ARSSN, |S| = 1%", "no other got there", "2", "", "> 15")
    ]


@pytest.mark.parametrize(
    ("other", "clear"),
    [
        ({"seconds": [1.3, 1.4]}, True),
        ({"seconds": [1.05, 3]}, False),
        ({"seconds": 1.3}, False),
        ({"seconds": 1.4}, True),
        ({"seconds": [0.5, 0.5], "status": "diverged"}, True),
        ({"seconds": [9, 9], "contended": True}, False),
        ({"seconds": [9, 9], "threads": 1}, False),
        ({"seconds": [9, 9], "status": "failed"}, False),
    ],
)
def test_a_lead_is_clear_only_if_nothing_could_overturn_it(folder, other, clear):
    (standing,) = standings(folder.add("agd", [1, 1.1]).add("svrg", **other).instances())
    assert (standing.winner.label, standing.is_clear) == ("AGD", clear)
    if other.get("status") != "failed":
        assert isinstance(tables.cost_table(folder.instances(), "seconds").rows[0][1], tables.Best) == clear


def test_no_winner_is_named_over_a_solver_that_had_less_time_than_it_took(folder):
    folder.add("arssn", 3, size=1).add("rssn", 9, size=1)
    found = folder.add("rssn", 1, size=5, status="budget", budget_seconds=1).instances()
    assert answers.race_answers(standings(found), found) == [
        "No winner is known on digits at λ = 1/n: a solver was stopped before the first got there."
    ]
    assert tables.winners_table(standings(found)).rows[0][3:] == ["not known", "", "", "", ""]


def test_no_second_is_named_among_solvers_that_all_stopped_short(folder):
    found = folder.add("arssn", 1, size=1).add("agd", 4, status="budget").add("svrg", 5, status="budget").instances()
    assert "No other got there, given at least 4 times as long." in answers.race_answers(standings(found), found)[0]
    assert tables.winners_table(standings(found)).rows[0][4] == "no other got there"


def test_the_next_is_one_that_arrived_and_one_seed_has_no_median(folder):
    table = tables.winners_table(
        standings(folder.add("agd").add("svrg", 2, status="budget").add("mine", 5).instances())
    )
    assert table.rows[0][3:] == ["AGD", "mine", "1", "5", "5"]
    assert table.notes[0] == "One seed."


def test_where_none_arrived_the_race_is_to_half_of_the_digits(folder):
    folder.add("agd", 2, errors=[1, 1e-6, 1e-7], status="budget").add("svrg", 2, status="budget")
    found = folder.instances()
    assert answers.race_answers(standings(found), found)[0].startswith("AGD was fastest to 1e-5 on digits at λ = 1/n.")


def test_the_table_of_when_the_test_error_stopped_improving(folder):
    def metrics(*test_errors):
        return {"errors": ERRORS, "metrics": {"test_loss": [1] * 5, "test_error": test_errors}}

    folder.add("agd", 4, **metrics(0.5, 0.103, 0.1, 0.11, 0.11)).add(
        "svrg", 8, status="diverged", **metrics(*[0.5] * 5)
    )
    folder.add("cut", 4, status="budget", **metrics(0.5, 0.3, 0.2, 0.2, 0.2) | {"errors": [0.5] * 5}).add("bare", 7)
    found = folder.instances()
    table = tables.plateau_table(*charts(found))
    assert [row[2:] for row in table.rows] == [
        ["1", "0.103 (0.11)", "4"],
        ["diverged", "", "8"],
        ["> 2", "0.2 (0.2)", "> 4"],
        ["no record", "", "7"],
    ]
    assert table.title.endswith("test error") and "99% of the fall" in " ".join(table.notes)
    assert "test error stopped improving after 25% of the time" in answers.race_answers([], found)[-1]


def test_the_test_loss_stands_in_for_an_error_and_no_test_set_gives_no_table(folder):
    folder.add("agd", errors=ERRORS, problem="ridge", metrics={"test_loss": [9, 2, 1, 1, 1]}).add("agd")
    without, ridge = map(tables.plateau_table, charts(folder.instances()))
    assert without is None and ridge.title.endswith("test loss")


@given(st.lists(st.floats(0, 1), min_size=3, max_size=8), st.integers(2, 8))
def test_a_run_that_was_cut_off_gives_a_true_bound(tmp_path_factory, values, kept):
    folder = Folder(tmp_path_factory.mktemp("plateau"))
    for solver, shown, status in (("agd", values, "converged"), ("svrg", values[:kept], "budget")):
        steps = len(shown) - 1
        folder.add(
            solver, steps, iterations=steps, errors=[1] * len(shown), status=status, metrics={"test_loss": shown}
        )
    whole, cut = (plateau(curve, "test_loss").seconds for curve in folder.instances()[0].curves)
    assert cut.low <= whole.low == whole.high <= cut.high
