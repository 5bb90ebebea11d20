"""Each verdict, flipped by traces that are built to flip it."""

import numpy as np
import pytest
from reporting.builder import FIXED, Folder, race

from arssn_bench.reporting.claims.panels import authors_panels
from arssn_bench.reporting.claims.verdicts import claims_rows, judge, tally

ONE_SECOND = [0.95, 1.0, 1.05]
RIDGE = {"problem": "ridge", "lam": "1", "target": 1e-14}


def ending(status):
    """A run that is out of budget has gained so little that no looser error decides for it."""
    return {"status": status} | ({"errors": [0.5, 0.4]} if status == "budget" else {})


def finding(folder, claim):
    (found,) = [one for one in judge(folder.instances()) if one.claim.number == claim]
    return found


def verdict(folder, claim):
    return finding(folder, claim).verdict


def evidence(folder, claim):
    return " ".join(check.evidence for check in finding(folder, claim).checks)


def csv_rows(folder):
    headers, *rows = claims_rows(judge(folder.instances()))
    return [dict(zip(headers, row, strict=True)) for row in rows]


MUCH_FASTER_CASES = [
    ([2.2, 3, 4], "converged", "holds"),
    ([1.5, 1.6, 1.8], "converged", "fails"),
    ([0.1, 0.2, 0.3], "converged", "fails"),
    ([1.9, 3, 4], "converged", "too close"),
    ([30, 30, 30], "budget", "holds"),
    ([0.1, 0.1, 0.1], "budget", "inconclusive"),
    ([1.5, 1.5, 1.5], "budget", "holds"),  # at a looser error
    ([0.1, 0.1, 0.1], "diverged", "inconclusive"),
    ([20, 20, 20], "diverged", "holds"),
    ([3, 3, 3], ["converged", "converged", "failed"], "inconclusive"),
]


@pytest.mark.parametrize(("seconds", "status", "expected"), MUCH_FASTER_CASES)
@pytest.mark.parametrize(("claim", "cells"), [(1, RIDGE), (5, {"dataset": "a9a", "paper_data": False})])
def test_claims_1_and_5_against_rssn_at_each_size(gisette, claim, cells, seconds, status, expected):
    gisette.add("arssn", ONE_SECOND, size=1, **cells).add("rssn", [9, 9, 9], size=1, **cells)
    gisette.add("arssn", ONE_SECOND, size=5, **cells).add("rssn", seconds, size=5, **ending(status), **cells)
    assert verdict(gisette, claim) == expected
    assert verdict(gisette, 6 - claim) == "not tested"


@pytest.mark.parametrize(
    ("at_10", "at_5", "cells", "expected"),
    [
        ([2500, 3500], [5000, 7000], {}, "holds"),
        ([2500, 3500], [13000, 14000], {}, "fails"),
        ([500, 600], [5000, 7000], {}, "fails"),
        ([2500, 6500], [5000, 7000], {}, "too close"),
        ([8000], [8000], {"status": "budget"}, "fails"),
        ([3000], [6000], {"status": "budget"}, "inconclusive"),
        ([3000], [6000], {"floor": 1e-12}, "inconclusive"),
        ([3000], [], {}, "inconclusive"),
        ([3000], [6000], {"target": 1e-10}, "not tested"),
        ([3000], [6000], {"lam": "0.1"}, "not tested"),
    ],
)
def test_claim_2_iteration_counts(gisette, at_10, at_5, cells, expected):
    for size, iterations in ((10, at_10), (5, at_5)):
        gisette.add("arssn", [1] * len(iterations), size=size, iterations=iterations, **RIDGE | cells)
    assert verdict(gisette, 2) == expected


@pytest.mark.parametrize(
    ("at_10", "expected"),
    [([300, 399], "holds"), ([501, 600], "fails"), ([300, 450], "too close"), ([300, 400], "too close")],
)
def test_claim_3_fewer_iterations(gisette, at_10, expected):
    for size, iterations in ((1, [900, 1000]), (5, [400, 500]), (10, at_10)):
        gisette.add("arssn", [size, size], size=size, iterations=iterations, **RIDGE)
    assert verdict(gisette, 3) == expected


@pytest.mark.parametrize(
    ("momenta", "expected"),
    [
        ([0.99, 0.95, 0.9], "holds"),
        ([0.99, 0.9, 0.9], "holds"),
        ([0.99, 0.9, 0.95], "fails"),
        ([0.9, 0.9, 0.9], "too close"),
        (["t/(t+30)", "t/(t+16)", "t/(t+8)"], "not tested"),
    ],
)
def test_claim_4_from_tuned_momentum(gisette, momenta, expected):
    for size, momentum in zip((1, 5, 10), momenta, strict=True):
        gisette.add("arssn", size=size, tuned={"momentum": momentum}, **RIDGE)
    assert verdict(gisette, 4) == expected


@pytest.mark.parametrize(
    ("at_10", "expected"), [((100, 200, 300), "holds"), ((300, 200, 100), "fails"), ((100, 105, 300), "too close")]
)
def test_claim_4_from_a_sweep(gisette, at_10, expected):
    for size, counts in ((1, (900, 500, 900)), (10, at_10)):
        gisette.add("arssn", size=size, iterations=5, status="diverged", swept={"momentum": 0.999}, **RIDGE)
        for momentum, count in zip((0.5, 0.9, 0.99), counts, strict=True):
            gisette.add(
                "arssn", [1, 1], size=size, iterations=[count, count + 10], swept={"momentum": momentum}, **RIDGE
            )
    assert verdict(gisette, 4) == expected


@pytest.mark.parametrize(("seconds", "status", "expected"), MUCH_FASTER_CASES)
def test_claim_6_against_agd_at_a_small_size(svhn, seconds, status, expected):
    svhn.add("arssn", [0.001] * 3, size=0.5).add("arssn", ONE_SECOND, size=1).add("arssn", [0.001] * 3, size=5)
    assert verdict(svhn.add("agd", seconds, **ending(status)), 6) == expected


@pytest.mark.parametrize(
    ("seconds", "lam", "expected"),
    [
        ([1.1, 1.2], "0.01/n", "holds"),
        ([0.8, 0.9], "0.01/n", "fails"),
        ([1.0, 1.2], "0.01/n", "too close"),
        ([1.1, 1.2], "1e-6", "holds"),
        ([1.1, 1.2], "0.1/n", "not tested"),
    ],
)
def test_claim_7_beats_svrg(svhn, seconds, lam, expected):
    svhn.add("arssn", [7, 8], size=1, lam=lam).add("arssn", ONE_SECOND, size=5, lam=lam)
    assert verdict(svhn.add("svrg", seconds, lam=lam), 7) == expected


@pytest.mark.parametrize(
    ("dataset", "seconds", "expected"),
    [
        ("gisette", [3, 4], "holds"),
        ("svhn", [1, 1.5], "fails"),
        ("rcv1", [0.7, 1.5], "holds"),
        ("rcv1", [3, 4], "holds"),
        ("sido0", [0.2, 0.3], "fails"),
        ("avazu", [0.4, 3], "too close"),
    ],
)
def test_claim_8_comparable_or_much_better(svhn, dataset, seconds, expected):
    cells = {"dataset": dataset, "lam": "0.1/n"}
    assert verdict(svhn.add("arssn", ONE_SECOND, size=5, **cells).add("svrg", seconds, **cells), 8) == expected


@pytest.mark.parametrize(
    ("dataset", "svrg", "status", "expected"),
    [
        # In a straight line, 1e-8 is passed between 75% and 80% of the time to 1e-10.
        ("svhn", [1.6, 1.7], "converged", "holds"),
        ("svhn", [1.0, 1.1], "converged", "fails"),
        ("svhn", [1.3, 1.5], "converged", "too close"),
        ("svhn", [1.1, 1.1], "budget", "holds"),
        ("svhn", [0.9, 0.9], "budget", "inconclusive"),
        ("svhn", [], "converged", "inconclusive"),
        ("rcv1", [3, 4], "converged", "not tested"),
    ],
)
def test_claim_9_every_other_method_does_poorly(svhn, dataset, svrg, status, expected):
    cells = {"dataset": dataset, "lam": "0.01/n"}
    svhn.add("arssn", ONE_SECOND, size=1, **cells).add("rssn", 30, size=1, status="budget", **cells)
    svhn.add("agd", 30, status="budget", **cells).add("svrg", svrg, **ending(status), **cells)
    assert verdict(svhn, 9) == expected


@pytest.mark.parametrize(
    ("arssn", "agd", "expected"),
    [
        ("budget", "budget", "inconclusive"),
        ("budget", "converged", "fails"),
        ("diverged", "converged", "fails"),
        ("diverged", "diverged", "inconclusive"),
        ("failed", "diverged", "inconclusive"),
    ],
)
def test_when_arssn_does_not_arrive(svhn, arssn, agd, expected):
    assert verdict(svhn.add("arssn", 20, size=1, **ending(arssn)).add("agd", 30, **ending(agd)), 6) == expected


@pytest.mark.parametrize(
    ("solver", "cells", "counts"),
    [
        ("arssn", {"configured": {"momentum": "t/(t+16)", "sketch": "row-norm", "gamma": 1}}, True),
        ("arssn", {"configured": {"momentum": "paper", "alpha": "tuned"}}, True),
        ("arssn", {"configured": {"momentum": "t/(t+30)"}}, False),
        ("arssn", {"configured": {"momentum": 0}}, False),
        ("arssn", {"configured": {"sketch": "uniform"}}, False),
        ("arssn", {"configured": {"alpha": "theory"}}, False),
        ("arssn", {"configured": {"restart": True}}, False),
        ("arssn", {"swept": {"gamma": 1}}, False),
        ("arssn-auto", {"label": "ARSSN"}, False),
    ],
)
def test_only_the_papers_method_counts(svhn, solver, cells, counts):
    svhn.add(solver, size=1, **cells).add("agd", 10)
    assert verdict(svhn, 6) == ("holds" if counts else "not tested")


@pytest.mark.parametrize(
    ("cells", "expected", "remark"),
    [
        ({"cpu": "Another CPU", "host": "node2"}, "inconclusive", "2 different machines"),
        ({"threads": 1}, "inconclusive", "thread counts (1, 2)"),
        ({"host": "node2"}, "holds", "2 different machines"),
        ({"contended": True}, "inconclusive", "contention"),
    ],
)
def test_doubtful_timings(svhn, cells, expected, remark):
    svhn.add("arssn", size=1).add("agd", 10, **cells)
    assert verdict(svhn, 6) == expected
    assert remark in evidence(svhn, 6)


def test_a_short_or_loose_rerun_does_not_cloud_the_full_one(svhn):
    svhn.add("arssn", size=1).add("agd", 10)
    svhn.add("agd", 0.5, status="budget", budget_seconds=0.5).add("agd", 0.7, target=1e-3)
    assert verdict(svhn, 6) == "holds"


def test_different_targets_are_compared_at_the_looser(svhn):
    svhn.add("arssn", 4, size=1, errors=[1, 1e-5, 1e-8, 1e-9, 1e-11]).add("agd", 3, target=1e-4)
    assert "to 1e-4 in place of 1e-10: ARSSN, |S| = 1%: 1 s" in evidence(svhn, 6)
    assert (finding(svhn, 6).text, finding(svhn, 6).loosened) == ("holds at 1e-4", True)


def test_the_evidence_gives_the_numbers_of_the_traces(svhn):
    svhn.add("arssn", [1, 2, 4], size=1).add("agd", [30, 31, 32], status="budget")
    assert evidence(svhn, 6) == (
        "Logistic, λ = 1/n, to 1e-10: ARSSN, |S| = 1%: 2 s (3 seeds, 1–4) against "
        "AGD: > 31 s (3 seeds, no sooner than 30 s, ended at 1e-4). Ratio > 7.5, needs at least 2."
    )


def test_an_early_divergence_decides_nothing_for_either_side(svhn):
    svhn.add("arssn", 0.5, size=1, status="diverged").add("agd", 3)
    assert verdict(svhn, 6) == "inconclusive"
    assert "diverged (1 seed, no sooner than 0.5 s) against AGD: 3 s (1 seed). Ratio < 6," in evidence(svhn, 6)


def test_each_data_set_has_its_own_verdict(svhn):
    svhn.add("arssn", size=1).add("agd", 10).add("arssn", size=5, dataset="rcv1").add("agd", dataset="rcv1")
    rows = [(row["dataset"], row["verdict"]) for row in csv_rows(svhn) if row["claim"] == "6"]
    assert rows == [("svhn", "holds"), ("rcv1", "fails")]


@pytest.mark.parametrize(
    ("cells", "role", "claim_8", "claim_9"),
    [
        ({"dataset": "mine", "stands_for": "svhn"}, "In place of svhn", "fails", "inconclusive"),
        ({"dataset": "mine", "stands_for": "sido0"}, "In place of sido0", "holds", "inconclusive"),
        ({"dataset": "mine", "stands_for": "rcv1 real-sim"}, "In place of real-sim", "holds", "not tested"),
        ({"dataset": "avazu-standin"}, "In place of avazu", "holds", "not tested"),
        ({"dataset": "digits"}, "In place of gisette", "fails", "inconclusive"),
        ({"dataset": "flights", "rows": 327_346, "features": 95_111}, "In place of avazu", "holds", "not tested"),
        ({"dataset": "flights"}, "Other data", "not tested", "not tested"),
    ],
)
def test_a_substitute_gets_the_claims_of_the_set_that_it_stands_for(tmp_path, cells, role, claim_8, claim_9):
    folder = Folder(tmp_path, **cells)
    for times_rows in (0.1, 0.01):
        lam = {"lam": repr(times_rows / cells.get("rows", 10_000))}
        folder.add("arssn", size=5, **lam).add("svrg", 1.5, **lam)
    rows = {row["claim"]: row for row in csv_rows(folder) if row["dataset"]}
    assert [rows[claim]["verdict"] for claim in "789"] == ["holds", claim_8, claim_9]
    assert rows["7"]["evidence"].startswith(f"{role}. ")


@pytest.mark.parametrize(
    "cells",
    [
        {"dataset": "digits"},
        {"dataset": "gisette"},
        {"dataset": "rcv1-standin", "data_kind": "stand-in", "paper_data": True},
    ],
)
def test_other_data_gives_no_verdict_on_the_paper(tmp_path, cells):
    rows = csv_rows(race(Folder(tmp_path, **cells, **FIXED), sizes=[10]))
    assert {row["paper_data"] for row in rows} == {"false"}
    assert [row["claim"] for row in rows if not row["dataset"] and row["verdict"] == "not tested"] == list("123456789")
    assert [row["verdict"] for row in rows if row["dataset"] and row["claim"] == "5"] == ["holds"]


def test_our_scaled_alpha_stands_beside_the_verdict_and_is_not_counted(svhn):
    svhn.add("arssn", 8, size=1).add("arssn", 1, size=1, configured={}, label="ARSSN scaled α").add("agd", 10)
    assert tally(judge(svhn.instances())).endswith("at the target, 1 fails.")
    assert [curve.label for curve in svhn.instances()[0].curves] == ["ARSSN", "ARSSN scaled α", "AGD"]
    rows = [(row["alpha"], row["verdict"]) for row in csv_rows(svhn) if row["claim"] == "6"]
    assert rows == [("fixed", "fails"), ("scaled", "holds")]


def test_our_scaled_alpha_alone_gives_no_verdict_on_the_paper(svhn):
    svhn.add("arssn", size=1, configured={}).add("agd", 10)
    untested, ours = (row for row in csv_rows(svhn) if row["claim"] == "6")
    assert (untested["verdict"], ours["verdict"], ours["alpha"]) == ("not tested", "holds", "scaled")
    assert ours["evidence"].startswith("With our scaled α, which is not the authors' method.")


@pytest.mark.parametrize("configured", [{}, {"alpha": "tuned", "sketch": "row-norm"}])
def test_only_the_authors_rssn_meets_their_arssn(svhn, configured):
    svhn.add("arssn", 1, size=1).add("rssn", 9, size=1, configured=configured)
    assert (verdict(svhn, 5), finding(svhn, 5).beside) == ("not tested", {})


@pytest.mark.parametrize(
    ("svrg", "expected"),
    [(0.97, "too close"), (1.2, "too close"), (0.79, "fails"), (1.26, "holds"), ([0.96, 0.97, 0.98], "too close")],
)
def test_one_run_decides_only_by_a_margin(svhn, svrg, expected):
    assert verdict(svhn.add("arssn", 1, size=1, lam="0.01/n").add("svrg", svrg, lam="0.01/n"), 7) == expected
    assert "SVRG's inner loop has one thread" in evidence(svhn, 7)


def test_a_size_that_the_authors_did_not_plot_stands_beside_the_verdict(tmp_path):
    folder = Folder(tmp_path, dataset="gisette", paper_data=True, **FIXED)
    found = finding(folder.add("arssn", 9, size=1).add("arssn", 1, size=5).add("arssn", 9, size=10).add("agd", 5), 6)
    assert (found.verdict, found.checks[0].case, found.checks[0].ratio) == ("holds", "at |S| = 5%", "5")
    assert {name: one.verdict for name, one in found.beside.items()} == {"with other |S| added": "fails"}


@pytest.mark.parametrize(
    ("at_1", "at_01", "expected"), [(1.1, 4, "overstated"), (1.1, 1.1, "fails"), (4, 4, "holds"), (2, 4, "too close")]
)
def test_a_miss_that_their_own_figure_shares_is_an_overstatement(tmp_path, at_1, at_01, expected):
    folder = Folder(tmp_path, dataset="rcv1", paper_data=True, **FIXED)
    for lam, seconds in (("1/n", at_1), ("0.1/n", at_01)):
        folder.add("arssn", size=10, lam=lam).add("rssn", seconds, size=10, lam=lam)
    (row,) = (row for row in csv_rows(folder) if row["claim"] == "5")
    assert (row["verdict"], row["paper_dataset"], row["paper_verdict"]) == (expected, "rcv1", "fails")
    assert row["paper_evidence"].startswith(
        "The sentence overstates the authors' own figure. [fails] Logistic, λ = 1/n"
    )
    assert "Ratio 1.22, needs at least 2" in row["paper_evidence"]


def test_what_the_rules_give_on_the_authors_own_curves():
    found = {(one.claim.number, one.dataset.name): one for one in judge(authors_panels()) if one.checks}
    assert len(found) == 30
    assert {key: one.their_verdict for key, one in found.items() if one.their_verdict != "holds"} == {
        (1, "gisette"): "inconclusive",
        (2, "gisette"): "inconclusive",
        **dict.fromkeys([(5, "rcv1"), (5, "real-sim"), (5, "avazu"), (6, "real-sim")], "fails"),
    }
    # At 1% their ARSSN ends at 5e-3, which is too large an error to judge by.
    assert [check.verdict for check in found[1, "gisette"].checks] == ["inconclusive", "holds", "holds"]


def test_the_iteration_counts_of_gisette_are_not_judged_on_other_data(tmp_path):
    folder = Folder(tmp_path).add("arssn", size=5, **RIDGE).add("arssn", size=10, **RIDGE)
    assert finding(folder, 2).evidence == "Claimed of gisette itself."


def stopped_at(error, start=0.5):
    return {"status": "budget", "errors": np.geomspace(start, error, 101).tolist()}


def test_an_unreached_target_gives_way_to_the_smallest_error_that_decides(svhn):
    svhn.add("arssn", [25, 25], size=1, **stopped_at(5e-9)).add("agd", [25, 25], **stopped_at(5e-2))
    assert verdict(svhn, 6) == "holds"
    assert "to 1e-4 in place of 1e-10: ARSSN, |S| = 1%: 11.8 s" in evidence(svhn, 6)


def test_a_verdict_at_a_looser_error_is_never_counted_with_those_at_the_target(svhn):
    svhn.add("arssn", size=1).add("agd", 10)
    svhn.add("arssn", [25, 25], size=1, lam="0.1/n", **stopped_at(5e-9))
    svhn.add("agd", [25, 25], lam="0.1/n", **stopped_at(5e-2))
    assert [row["verdict"] for row in csv_rows(svhn) if row["claim"] == "6"] == ["holds at 1e-4"]
    assert tally(judge(svhn.instances())).endswith("at the target, none is decided; only at a looser error, 1 holds.")

    svhn.add("arssn", size=1, lam="0.01/n").add("agd", lam="0.01/n")
    assert (finding(svhn, 6).text, finding(svhn, 6).loosened) == ("fails at 1e-10", False)


def test_a_large_error_decides_nothing_however_far_below_the_start(gisette):
    gisette.add("arssn", 1, size=1, **RIDGE, **stopped_at(1, start=1e6))
    assert verdict(gisette.add("rssn", 25, size=1, **RIDGE, **stopped_at(1e5, start=1e6)), 1) == "inconclusive"


def test_an_error_near_the_start_decides_nothing(svhn):
    svhn.add("arssn", 1, size=1, **stopped_at(2e-3)).add("agd", 25, **stopped_at(0.4))
    assert verdict(svhn, 6) == "inconclusive"


def test_an_early_lead_that_was_lost_later_decides_nothing(svhn):
    quick_start = [0.5, *np.geomspace(1e-4, 2e-6, 100)]
    svhn.add("arssn", 20, size=1).add("agd", 12, status="budget", errors=quick_start)
    assert verdict(svhn, 6) == "inconclusive"
