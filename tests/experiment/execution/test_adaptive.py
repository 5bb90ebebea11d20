"""The adaptive plan and --hours, on a clock that only the solvers move."""

import itertools
import math
import re
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from arssn_bench import reporting
from arssn_bench.experiment.config.settings import Stop
from arssn_bench.experiment.execution import deadline
from arssn_bench.experiment.execution.edges import EdgeRule
from arssn_bench.experiment.timing import clock
from arssn_bench.problems.optimum import find_optimum
from arssn_bench.solvers.first_order.agd import Agd
from arssn_bench.solvers.first_order.svrg import Svrg
from arssn_bench.solvers.paper.arssn import Arssn

ARSSN, AGD, SVRG = SOLVERS = [
    {"name": "arssn", "gamma": 2, "momentum": "paper"},
    {"name": "agd", "step": 1},
    {"name": "svrg", "step": 1},
]
CONFIG = {
    "plan": "adaptive",
    "sample_size": "1%",
    "solvers": [ARSSN, AGD],
    "stop": {"suboptimality": 1e-10, "seconds": 1000},
}
STEP = 0.1  # seconds


@pytest.fixture
def arriving(bench, monkeypatch):
    """Scripts solvers to reach the target after about so many seconds of their own."""
    time = SimpleNamespace(now=0.0)
    monkeypatch.setattr(clock, "now", lambda: time.now)
    monkeypatch.setattr(deadline, "time", SimpleNamespace(time=lambda: time.now, monotonic=lambda: time.now))
    bench.write_data(rows=200)

    def script(solver, seconds):
        def iterate(self, problem, rng):
            x_star = find_optimum(problem)
            for step in itertools.count(1):
                time.now += STEP
                yield x_star * (1 - math.exp(-10.8 * step * STEP / seconds))

        monkeypatch.setattr(solver, "iterate", iterate)

    def set_up(arssn, agd, svrg=1e4):
        for solver, seconds in ((Arssn, arssn), (Agd, agd), (Svrg, svrg)):
            script(solver, seconds)
        return time

    return set_up


def hours(seconds):
    return "--hours", seconds / 3600


def edges(rows):
    """Checks that each curve ends at the target or at its panel's edge, and gives the edge of each panel."""
    found = {}
    for row in rows:
        edge = found.setdefault((row["dataset"], row["lambda"]), float(row["budget_seconds"]))
        assert float(row["budget_seconds"]) == edge
        assert row["status"] == "converged" or edge - 1e-6 <= float(row["seconds"]) <= edge + STEP + 1e-6
    return list(found.values())


@pytest.mark.parametrize(("given", "multiple"), [({}, 11), ({"edge": 5}, 5)])
def test_the_edge_is_a_multiple_of_the_first_arrival_and_arrivals_get_three_seeds(bench, arriving, given, multiple):
    arriving(arssn=3, agd=500, svrg=8)
    errors = bench.run(**CONFIG | given | {"solvers": SOLVERS[::-1]}).stderr
    rows = bench.rows()
    assert [(row["solver"], row["status"], row["seed"]) for row in rows] == [
        *(("svrg", "converged", seed) for seed in "012"),
        ("agd", "budget", "0"),
        *(("arssn", "converged", seed) for seed in "012"),
    ]
    assert re.findall(r"(SVRG|ARSSN).*seed (\d)", errors) == [(name, s) for s in "12" for name in ("SVRG", "ARSSN")]
    assert edges(rows) == [pytest.approx(multiple * float(rows[-1]["seconds"]))]
    assert "0 run now, 7 reused" in bench.run(*hours(1e5), **CONFIG | given | {"solvers": SOLVERS}).stdout


def test_a_farther_edge_reruns_only_the_curves_that_ended_at_the_nearer_one(bench, arriving):
    arriving(arssn=3, agd=500)
    bench.run(**CONFIG | {"edge": 2})
    assert "1 run now, 3 reused" in bench.run(**CONFIG | {"edge": 4}).stdout
    first, *_, agd = bench.rows()
    assert edges([first, agd]) == [pytest.approx(4 * float(first["seconds"]))]
    assert "0 run now" in bench.run(**CONFIG | {"edge": 2}).stdout
    assert "edge" in bench.run(**CONFIG | {"edge": 0.5}, status=2).stderr


def test_no_work_is_done_twice_and_the_further_seeds_fit_in_the_hours(bench, arriving):
    time = arriving(arssn=3, agd=500)
    bench.run(*hours(30), **CONFIG)
    assert len(bench.rows()) == 4 and 25 < time.now <= 30
    assert time.now == pytest.approx(sum(float(row["seconds"]) for row in bench.rows()) + 4 * STEP)


def test_more_hours_lengthen_only_the_panels_that_their_share_cut_short(bench, arriving):
    time = arriving(arssn=2, agd=500)
    bench.run(*hours(30), **CONFIG | {"lambda_": 1})
    (whole,) = edges(before := bench.rows())
    arriving(arssn=20, agd=500)
    config, time.now = CONFIG | {"lambda_": [1, 0.1], "seeds": 0}, 0
    bench.run(*hours(100), **config)
    assert 0.9 * 100 < time.now <= 100
    _, cut = edges(bench.rows())
    assert 20 < cut < 60
    for seconds in (100, 30):
        assert "0 run now" in bench.run(*hours(seconds), **config).stdout
    assert "1 run now, 7 reused" in bench.run(*hours(600), **config).stdout
    assert edges(row for row in bench.rows() if row["seed"] == "0") == [whole, pytest.approx(11 * 20, rel=0.1)]
    assert bench.rows()[:4] == before


def test_the_cheapest_data_set_goes_first_is_drawn_at_once_and_leaves_its_time(bench, arriving, monkeypatch):
    time, drawn = arriving(arssn=1, agd=500), []
    bench.write_data("large.svm", rows=900)
    slow = {"name": "svrg", "step": 1}
    solvers = [ARSSN | {"datasets": "mine.svm"}, AGD, slow | {"datasets": "large.svm"}]
    monkeypatch.setattr(reporting, "draw_figures", lambda _, datasets: drawn.append((*datasets, time.now)) or [])
    bench.run(*hours(100), **CONFIG | {"datasets": ["large.svm", "mine.svm"], "solvers": solvers})
    assert drawn[:2] == [("mine.svm", pytest.approx(14, abs=2)), ("large.svm", pytest.approx(97, abs=3))]
    assert edges(bench.rows())[1] > 40


def test_a_solver_that_joins_later_runs_to_the_panels_edge_and_gets_more_with_it(bench, arriving):
    arriving(arssn=1e4, agd=1e4)
    bench.run(*hours(20), **CONFIG)
    (edge,) = edges(bench.rows())
    mine = bench.write_solver(
        step="1e-9",
        before="from arssn_bench.solvers.first_order.agd import Agd\nyield from Agd().iterate(problem, rng)",
    )
    config = CONFIG | {"solvers": [ARSSN, AGD, mine]}
    assert "1 run now, 2 reused" in bench.run(*hours(20), **config).stdout
    assert edges(bench.rows()) == [edge]
    bench.run(*hours(90), "--solver", "agd", **config)
    assert edges(bench.rows()) == [edge]
    assert "3 run now" in bench.run(*hours(90), **config).stdout
    assert edges(bench.rows())[0] > 2.5 * edge


def test_a_call_that_ends_within_a_round_keeps_the_edge_before_and_the_next_goes_on(bench, arriving):
    time = arriving(arssn=1e4, agd=1e4)
    bench.run(*hours(100), **CONFIG | {"solvers": ARSSN})
    before, time.now = bench.rows(), 0
    bench.run(*hours(20), **CONFIG)
    arssn, agd = bench.rows()
    assert time.now <= 21 and arssn == before[0]
    assert 5 < float(agd["budget_seconds"]) <= float(agd["seconds"]) <= float(agd["budget_seconds"]) + 1
    assert "1 run now" in bench.run(*hours(100), **CONFIG).stdout
    assert edges(bench.rows()) == edges(before)


def test_the_configs_seeds_all_fit_and_follow_a_farther_edge(bench, arriving):
    time, config = arriving(arssn=4, agd=1e4), CONFIG | {"seeds": [5, 6, 7]}
    bench.run(*hours(60), **config)
    assert time.now <= 60 and [row["seed"] for row in bench.rows()] == list("567567")
    assert "3 run now" in bench.run(*hours(600), **config).stdout
    assert edges(row for row in bench.rows() if row["solver"] == "agd") == [pytest.approx(44, rel=0.1)]


def test_an_edge_in_iterations(bench, arriving):
    arriving(arssn=3, agd=500)
    bench.run(**CONFIG | {"stop": {"iterations": 200, "seconds": 1000}})
    assert {(row["budget_iterations"], row["budget_seconds"]) for row in bench.rows()} == {("200", "1000.0")}
    assert bench.rows()[-1]["iterations"] == "200"


def test_a_failing_curve_stops_no_other_in_its_panel(bench, arriving):
    arriving(arssn=1, agd=500)
    solvers = [bench.write_solver(before="yield x; yield x; 1 / 0"), ARSSN, AGD]
    assert "line 10: ZeroDivisionError" in bench.run(**CONFIG | {"solvers": solvers}, status=1).stderr
    assert [row["status"] for row in bench.rows() if row["seed"] == "0"] == ["failed", "converged", "budget"]


def test_a_library_that_cannot_pause_shares_the_edge(bench):
    bench.run(**CONFIG | {"solvers": ["lbfgs", "newton-cholesky"]})
    assert "converged" in {row["status"] for row in bench.rows()} and len(bench.rows()) == 6
    assert len({row["budget_seconds"] for row in bench.rows()}) == 1


def test_a_config_reuses_the_runs_of_a_folder_beside_its_own(bench, arriving):
    arriving(arssn=1, agd=500)
    bench.run("--out", "results/main", **CONFIG | {"solvers": [ARSSN, "agd"]})
    config = CONFIG | {"solvers": [ARSSN | {"label": "Renamed"}, "agd", SVRG], "reuse": ["absent", "main"]}
    assert "1 run now, 4 reused" in bench.run(**config).stdout
    assert edges(bench.rows()) == edges(bench.rows("results/main"))
    assert bench.rows()[0]["label"] == "Renamed"
    assert bench.objectives("results/main").items() <= bench.objectives().items()
    assert Path("results/c", bench.rows()[3]["tuning"]).is_file() and not Path("results/absent").exists()


def test_configs_share_the_hours_but_not_a_data_set_in_one_folder(bench, arriving):
    time = arriving(arssn=1e4, agd=1e4)
    bench.write_config(**CONFIG)
    Path("d.yaml").write_text(Path("c.yaml").read_text().replace("1/n", "0.5/n"))
    assert "left in all" in bench.cli("run", "c.yaml", "d.yaml", *hours(100)).stderr
    assert edges(bench.rows()) == pytest.approx(edges(bench.rows("results/d")), rel=0.15) and time.now <= 100
    assert "can't share the folder x" in bench.cli("run", "c.yaml", "d.yaml", "--out", "x", status=2).stderr


def test_a_flat_run_that_the_deadline_cuts_is_not_stored(bench, arriving):
    time = arriving(arssn=1, agd=500)
    assert "The same command goes on" in bench.run(*hours(10), **CONFIG | {"plan": "flat"}).stderr
    assert time.now < 10.5
    assert [row["solver"] for row in bench.rows()] == ["arssn"]


def test_no_run_passes_the_configs_seconds_and_seconds_makes_the_plan_flat(bench, arriving):
    arriving(arssn=300, agd=500)
    for most in (2, 4):
        bench.run(**CONFIG | {"stop": {"seconds": most}})
        assert edges(bench.rows()) == [most]
    bench.run("--seconds", 0.01, **CONFIG)
    assert edges(bench.rows()) == [0.01]


@pytest.mark.parametrize("hours", ["0", "-1", "nan"])
def test_hours_must_be_positive(bench, hours):
    assert "above 0" in bench.run("--hours", hours, status=2).stderr


@given(st.floats(1, 1e4), st.floats(1, 30), st.floats(0.01, 1e4))
def test_rounds_use_most_of_a_share_and_no_more(share, cost, arrival):
    """`cost` is the seconds that a panel takes for each second of its edge."""
    rule, edge, rounds = EdgeRule(Stop(seconds=1e7), share=share), 0.0, 0
    while (farther := rule.after(edge, arrival if edge >= arrival else math.inf, cost * edge)) > edge:
        edge, rounds = farther, rounds + 1
    assert cost * edge <= share and edge <= 11 * arrival and rounds < 30
    assert edge == 11 * arrival or cost * edge > 0.95 * share
